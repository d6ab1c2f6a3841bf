"""A formula in the parameters as a function of arrays of θ, in floating point."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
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


def evaluate_formula(formula: Formula, vectors: Array, positions: Mapping[str, int]) -> Any:
    """A formula's value at each θ along the last axis of `vectors`. `positions` maps names to indices."""
    if isinstance(formula, fmpq):
        return np.float64(to_float(formula))
    if isinstance(formula, str):
        is_pi = formula not in positions and formula in (formulas.PI, "pi")
        return np.float64(np.pi) if is_pi else vectors[..., positions[formula]]
    operands = [evaluate_formula(operand, vectors, positions) for operand in formula.operands]
    if formula.operator in ("+", "*"):
        return reduce(add if formula.operator == "+" else mul, operands)
    if formula.operator == "^":
        return operands[0] ** formula.exponent
    return _UNARY[formula.operator](operands[0])


class FormulaFunction:
    """A formula as a function of θ, whose entries have these `names` and lie along the last axis.

    It takes complex values, and is NaN at real ones where the formula has no value.
    """

    def __init__(self, formula: Formula, names: Sequence[str]) -> None:
        self.formula, self._names = formula, names
        self._positions = {name: index for index, name in enumerate(names)}

    def __call__(self, vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(
                evaluate_formula(self.formula, vectors, self._positions) + np.zeros(vectors.shape[:-1])
            )

    def reciprocal(self, origin: float) -> FormulaFunction:
        """1 / (the function − origin)."""
        shifted = Operation("+", (self.formula, -fmpq(*origin.as_integer_ratio())))
        return FormulaFunction(Operation("^", (shifted,), -1), self._names)

    def is_linear_in(self, names: Collection[str]) -> bool:
        """Whether it is a linear combination of these parameters, and depends on no others."""
        used = self._positions.keys() & formulas.names(self.formula)
        return used <= set(names) and formulas.degree(self.formula, used) == 1
