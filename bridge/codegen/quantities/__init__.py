"""The quantities that scripts compute and engines are compared on, one record for each.

To add a quantity, add its record to `QUANTITIES`, write its templates, and list its name in the
`quantities` of each backend that has them. No other code tests a quantity's name.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from afim.codegen.quantities.base import Quantity
from afim.codegen.quantities.groebner import GROEBNER
from afim.codegen.quantities.matrices import COVARIANCE, IDENTIFICATION, INFORMATION, MatrixQuantity
from afim.codegen.quantities.sample import SAMPLE
from afim.codegen.quantities.spectrum import SPECTRUM
from afim.errors import InputError, unknown_name_message
from afim.model.model import Model, form_of

QUANTITIES: dict[str, Quantity] = {
    quantity.name: quantity
    for quantity in (INFORMATION, COVARIANCE, IDENTIFICATION, SAMPLE, SPECTRUM, GROEBNER)
}
MATRIX_QUANTITIES: dict[str, MatrixQuantity] = {
    name: quantity for name, quantity in QUANTITIES.items() if isinstance(quantity, MatrixQuantity)
}
SWEEP_QUANTITIES = {name: quantity for name, quantity in MATRIX_QUANTITIES.items() if quantity is not SAMPLE}
"""The matrices that depend on the model alone. A sweep varies designs through `check`."""

_Q = TypeVar("_Q", bound=Quantity)


def get_quantity(name: str) -> Quantity:
    return _look_up(name, QUANTITIES)


def get_matrix_quantity(name: str) -> MatrixQuantity:
    return _look_up(name, MATRIX_QUANTITIES)


def parameter_labels(model: Model, name: str) -> list[str]:
    return list(get_quantity(name).parameters(form_of(model)))


def get_sweep_quantity(name: str) -> MatrixQuantity:
    if name == SAMPLE.name:
        raise InputError("a sweep compares asymptotic matrices; for the quantity `sample`, use `compare`")
    return _look_up(name, SWEEP_QUANTITIES)


def _look_up(name: str, quantities: Mapping[str, _Q]) -> _Q:
    if not isinstance(name, str) or name not in quantities:
        raise InputError(unknown_name_message("quantity", name, quantities))
    return quantities[name]
