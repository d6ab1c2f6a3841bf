"""A formula in the parameters as a function of arrays of θ, for profile likelihoods and tests."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import reduce
from operator import add, mul, neg
from typing import Any

import numpy as np
from flint import fmpq

from afim.algebra import formulas
from afim.algebra.formulas import Formula, Operation
from afim.algebra.scalars import to_float
from afim.statespace.arrays import Array

_UNARY: dict[str, Any] = {"-": neg, "acos": np.arccos, "atan": np.arctan} | {
    name: getattr(np, name) for name in ("exp", "log", "sqrt", "cos", "sin")
}


class FormulaFunction:
    """A formula as a function of θ, whose entries have these `names` and lie along the last axis.

    It takes complex values, and is NaN at real ones where the formula has no value.
    """

    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self.formula, self._names = formula, names
        self._positions = {name: index for index, name in enumerate(names)}

    def __call__(self, vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(self.formula, vectors) + np.zeros(vectors.shape[:-1]))

    def _evaluate(self, formula: Formula, vectors: Array) -> Any:
        if isinstance(formula, fmpq):
            return np.float64(to_float(formula))
        if isinstance(formula, str):  # the only name that is not a parameter is pi
            return vectors[..., self._positions[formula]] if formula in self._positions else np.float64(np.pi)
        operands = [self._evaluate(operand, vectors) for operand in formula.operands]
        if formula.operator in ("+", "*"):
            return reduce(add if formula.operator == "+" else mul, operands)
        if formula.operator == "^":
            return operands[0] ** formula.exponent
        return _UNARY[formula.operator](operands[0])

    def reciprocal(self, origin: float) -> FormulaFunction:
        """1 / (the function − origin)."""
        shifted = Operation("+", (self.formula, -fmpq(*origin.as_integer_ratio())))
        return FormulaFunction(Operation("^", (shifted,), -1), self._names)

    def is_linear_in(self, names: Collection[str]) -> bool:
        """Whether it is a linear combination of these parameters, and depends on no others."""
        used = self._positions.keys() & formulas.names(self.formula)
        return used <= set(names) and _degree(self.formula, used) == 1


def _degree(formula: Formula, names: Collection[str]) -> int:
    """Any value from 2 up means only that the formula is not linear in the names."""
    if not isinstance(formula, Operation):
        return int(formula in names)
    degrees = [_degree(operand, names) for operand in formula.operands]
    if formula.operator in ("+", "-", "*"):
        return sum(degrees) if formula.operator == "*" else max(degrees)
    return 2 * any(degrees)
