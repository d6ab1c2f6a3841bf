"""From the exact form to a process in floating point, at its own values or at others."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
from flint import fmpq

from afim.algebra.formulas import Formula
from afim.algebra.polynomials import numeric
from afim.algebra.scalars import to_float
from afim.algebra.stability import routh_parameters
from afim.errors import InputError
from afim.model.form import Factor, Form
from afim.model.roots import unit_root_factor
from afim.model.time import CONTINUOUS, DISCRETE, Time
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.representation import StateSpace
from afim.statespace.unit_roots import Layout

ENTRIES = 50_000_000


def floats(values: Any) -> Array:
    """Exact numbers, nested to any depth, as an array."""
    exact = np.array(values, dtype=object)
    array = np.array([to_float(value) for value in exact.flat]).reshape(exact.shape)
    if not np.isfinite(array).all():
        raise InputError("the model holds a number too large for floating point")
    return array


def _evaluated(formula: Formula, values: Mapping[str, Any]) -> Any:
    if isinstance(formula, fmpq | str):
        return values[formula] if isinstance(formula, str) else to_float(formula)
    operands = [_evaluated(operand, values) for operand in formula.operands]
    if formula.operator in ("cos", "sin"):
        return (np.cos if formula.operator == "cos" else np.sin)(operands[0])
    if formula.operator in "+*":
        return reduce(add if formula.operator == "+" else mul, operands)
    return -operands[0] if formula.operator == "-" else operands[0] ** formula.exponent


def unit_roots(form: Form) -> Array:
    """The factor of det A(z) that holds them, from lag 0."""
    return np.ones(1) if form.monic else floats(unit_root_factor(form).coeffs())


def _depths(form: Form, size: int) -> list[int]:
    """For each equation, its longest lag of a noise, or of a variable less one, whatever the values."""

    def longest(factor: Factor, row: int) -> int:
        lags = (j for j, grid in enumerate(factor.formulas) if any(entry != 0 for entry in grid[row]))
        return max(lags, default=0)

    (ar,), (ma,) = form.ar, form.ma
    return [max(longest(ar, row) - 1, longest(ma, row)) for row in range(size)]


class Floats:
    """A form without symbols. `values` may replace its parameters': any leading axes, and one for them."""

    def __init__(self, form: Form, values: Array | None = None, roots: Array | None = None) -> None:
        """`roots` are the form's `unit_roots`, if they are at hand."""
        self.roots = roots
        self.form, self.values = form, values
        self.named = (
            {} if values is None else dict(zip(form.parameters, np.moveaxis(values, -1, 0), strict=True))
        )

    def entries(self, exact: Any, formulas: Any, sign: int = 1) -> Array:
        """A matrix, or a list of them, from its exact values and its formulas."""
        array = floats(exact)
        if self.values is None:
            return array
        array = array + np.zeros_like(self.values, shape=(*self.values.shape[:-1], *array.shape))
        grids = formulas if array.ndim - self.values.ndim == 2 else [formulas]
        flat = array.reshape(*self.values.shape[:-1], -1)
        for place, formula in enumerate(entry for grid in grids for row in grid for entry in row):
            if not isinstance(formula, fmpq):
                flat[..., place] = sign * _evaluated(formula, self.named)
        return array

    def factor(self, factor: Factor) -> Array:
        """As an operator."""
        if len(factor.values) * factor.period * len(factor.values[0]) ** 2 > ENTRIES:
            raise InputError(f"series² × longest lag is beyond the limit of {ENTRIES:,}")
        lags = self.entries(factor.values, factor.formulas, factor.sign)
        return operators.monic(lags, factor.period) if factor.first_lag else lags

    def operator(self, factors: Sequence[Factor], size: int) -> Array:
        return reduce(operators.product, map(self.factor, factors)) if factors else operators.identity(size)

    def covariance(self) -> Array:
        return self.entries(self.form.covariance, self.form.covariance_formulas)

    def discrete(self, covariance: Array) -> DiscreteStateSpace:
        form = self.form
        ma = self.operator(form.ma, len(form.covariance))
        ar = self.operator(form.ar, ma.shape[-2])
        first = ar[..., 0, :, :]
        if not all(factor.first_lag for factor in form.ar):
            inverse = np.linalg.inv(ar[..., :1, :, :])
            ar, ma = inverse @ ar, inverse @ ma
        if form.exog is None:
            roots = unit_roots(form) if self.roots is None else self.roots
            factors = None
            if form.monic and form.dimension == 1:
                factors = tuple((self.factor(f)[..., :: f.period, 0, 0], f.period) for f in form.ma)
            return DiscreteStateSpace(
                ar,
                ma,
                covariance,
                form.observed,
                unit_roots=roots if len(roots) > 1 else None,
                ma_factors=factors,
                layout=Layout(first, _depths(form, ar.shape[-1])) if len(roots) > 1 else None,
            )
        own, size = Floats(form), len(form.input_covariance)
        inputs = (own.operator(form.input_ar, size), own.operator(form.input_ma, size))
        return DiscreteStateSpace(
            ar,
            ma,
            covariance,
            form.observed,
            self.factor(form.exog),
            DiscreteStateSpace(*inputs, floats(form.input_covariance)),
        )

    def continuous(self, covariance: Array) -> ContinuousStateSpace:
        alpha, beta = (self.operator(factors, 1)[..., 0, 0] for factors in (self.form.ar, self.form.ma))
        routh = None
        if self.values is None:
            routh = floats(routh_parameters(numeric(self.form.polynomials()[0]).coeffs()[::-1]))
        return ContinuousStateSpace(alpha[..., ::-1], beta, covariance[..., 0, 0], routh=routh)

    def process(self, covariance: Array | None = None) -> StateSpace:
        """With another `covariance` in place of the form's, if one is given."""
        return _PROCESSES[self.form.time](self, self.covariance() if covariance is None else covariance)


_PROCESSES: dict[Time, Callable[[Floats, Array], StateSpace]] = {
    DISCRETE: Floats.discrete,
    CONTINUOUS: Floats.continuous,
}
