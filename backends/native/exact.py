"""For the native script of any linear model: the matrix exactly, as the other engines give it."""

from __future__ import annotations

from typing import Any

from afim.algebra.scalars import to_sympy
from afim.analysis.information.general import General
from afim.analysis.information.native import ENGINE, identification, route
from afim.analysis.information.result import Information
from afim.codegen.names import symbol_values
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of


def exact_matrix(model: Model, quantity: str, method: str) -> Information:
    """Unlike `afim.information`, it keeps the tangents of angles as symbols, and never gives decimals."""
    way = (identification if quantity == "identification" else route)(form_of(model))
    if not isinstance(way, General):
        return Information(model, way.unreduced(method), "native", method, ENGINE)
    if not way.splits:
        raise UnsupportedError(
            "this model's information matrix is not rational; `--quantity identification` gives one that is, "
            "with the same null space"
        )
    return Information(model, way.in_tangents(method), "native", method, ENGINE)


def printed_names(model: Model) -> dict[Any, Any]:
    """From SymPy's symbols and tangents to the names under which every engine prints them."""
    import sympy

    return {to_sympy(value): sympy.Symbol(name) for name, value in symbol_values(form_of(model)).items()}
