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
from afim.codegen.quantities.spectrum import SPECTRUM
from afim.errors import InputError, unknown_name_message

QUANTITIES: dict[str, Quantity] = {
    quantity.name: quantity for quantity in (INFORMATION, COVARIANCE, IDENTIFICATION, SPECTRUM, GROEBNER)
}
MATRIX_QUANTITIES: dict[str, MatrixQuantity] = {
    name: quantity for name, quantity in QUANTITIES.items() if isinstance(quantity, MatrixQuantity)
}

_Q = TypeVar("_Q", bound=Quantity)


def get_quantity(name: str) -> Quantity:
    return _look_up(name, QUANTITIES)


def get_matrix_quantity(name: str) -> MatrixQuantity:
    return _look_up(name, MATRIX_QUANTITIES)


def _look_up(name: str, quantities: Mapping[str, _Q]) -> _Q:
    if not isinstance(name, str) or name not in quantities:
        raise InputError(unknown_name_message("quantity", name, quantities))
    return quantities[name]
