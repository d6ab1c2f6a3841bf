"""The quantity `groebner`: the reduced basis of the equations whose zeros give the model's own process.

Python only renames here: each cosine, sine and reciprocal becomes an unknown. A script forms the equations.
"""

from __future__ import annotations

from flint import fmpq_mpoly

from afim.algebra.functions import Scalar, field, polynomial_text
from afim.algebra.ideals import canonical
from afim.algebra.matrices import Matrix
from afim.algebra.scalars import sympy_name
from afim.analysis.global_identification.problem import Statement
from afim.codegen.names import parameter_names
from afim.errors import EngineError


def unknown_names(stated: Statement) -> dict[str, str]:
    return parameter_names(stated.values)


def unknown_values(stated: Statement) -> dict[str, Scalar]:
    """What each name that an engine may print stands for."""
    functions = field(tuple(stated.values))
    return {safe: functions.symbol(name) for name, safe in unknown_names(stated).items()}


def _polynomials(stated: Statement, rows: Matrix) -> list[fmpq_mpoly]:
    parts = [field(tuple(stated.values)).parts(value) for (value,) in rows]
    if not all(bottom.is_one() for _, bottom in parts):
        raise EngineError("an entry of the basis is not a polynomial")
    return [top for top, _ in parts]


def in_order(stated: Statement, rows: Matrix) -> list[list[Scalar]]:
    """Engines may scale and order a reduced basis as they like, and nothing else. An empty one is a 0."""
    functions = field(tuple(stated.values))
    basis = canonical(_polynomials(stated, rows)) or [functions.one * 0]
    return [[functions.coprime(p, functions.one)] for p in basis]


def texts(stated: Statement, rows: Matrix) -> list[str]:
    """Multiplied out, as SymPy reads them."""
    return [
        polynomial_text(p, list(map(sympy_name, stated.values)), "**") for p in _polynomials(stated, rows)
    ]
