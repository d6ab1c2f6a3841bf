"""The functions that a native script calls for a model that is stated as a linear system."""

from __future__ import annotations

from typing import Any

from afim.algebra.scalars import to_sympy
from afim.analysis.information.native import ENGINE
from afim.analysis.information.result import Information
from afim.codegen.names import symbol_values
from afim.codegen.quantities import get_matrix_quantity
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of, sympy_symbols_of


def exact_matrix(model: Model, quantity: str, method: str) -> Information:
    """The matrix in the form that the other engines print.

    Unlike `afim.information`, this keeps the half-angle tangents as symbols, and never gives decimals.
    """
    record = get_matrix_quantity(quantity)
    algorithm = record.native_route(form_of(model))
    if not algorithm.rational_in_tangents:
        raise UnsupportedError(
            "this model's information matrix is not rational; `--quantity identification` gives one that is, "
            "with the same null space"
        )
    entries = algorithm.in_tangents(method)
    return Information(model, entries, "native", method, ENGINE)._with_request(record.request())


def printed_names(model: Model) -> dict[Any, Any]:
    """A substitution from SymPy's symbols and tangents to the identifiers that every engine prints."""
    import sympy

    return {
        to_sympy(value, sympy_symbols_of(model)): sympy.Symbol(name)
        for name, value in symbol_values(form_of(model)).items()
    }
