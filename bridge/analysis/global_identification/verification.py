"""An independent proof that a point gives the model's spectral density, without the equations or the solver.

The coefficients are evaluated at the point, and the two densities are compared exactly at more values of z
than their difference can have zeros.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import TypeAlias

from flint import fmpq

from afim.algebra.algebraic import Real, reduced_echelon_form
from afim.algebra.matrices import transpose
from afim.algebra.points import Point
from afim.analysis.global_identification.equations import PolynomialModel
from afim.analysis.global_identification.values import evaluate_formula
from afim.analysis.spectral_density.polynomial_form import PolynomialForm
from afim.model.draft import FormulaMatrix
from afim.model.form import Factor, Form
from afim.model.time import DISCRETE

_Matrix: TypeAlias = list[list[Real]]


class EquivalenceVerifier:
    """Compares the spectral density at a point with the model's."""

    def __init__(self, model: PolynomialModel) -> None:
        self.model = model
        self.form = PolynomialForm(model.unknowns.original, reciprocals=False).form
        if model.variance:
            self.form = self.form._replace(covariance_formulas=((model.variance,),))
        self._model_density_at = cache(_SpectralDensity(self.form, model.values).at)

    def is_equivalent(self, point: Point) -> bool:
        values = dict(zip(self.model.values, point, strict=True))
        angles = self.model.unknowns.angle_parameters.values()
        if any(values[angle.cosine] ** 2 + values[angle.sine] ** 2 != 1 for angle in angles):
            return False
        try:
            other = _SpectralDensity(self.form, values)
        except ZeroDivisionError:
            return False
        # Agreement at z implies agreement at its reflection. Each of the two determinants vanishes at no more
        # than `degree` values of z and as many reflections, so enough values remain.
        degree, agreed = _degree_bound(self.form), 0
        for z in map(fmpq, range(2, 6 * degree + 3)):
            if (expected := self._model_density_at(z)) is not None and (density := other.at(z)) is not None:
                if density != expected:
                    return False
                agreed += 1
                if agreed > 2 * degree:
                    return True
        return False


def _degree_bound(form: Form) -> int:
    """A bound on the degree of every minor of [A B C], including the inputs' equations, at any values."""

    def max_lag(factor: Factor, row: int | None = None) -> int:
        grids = (grid if row is None else [grid[row]] for grid in factor.formulas)
        lags = enumerate(grids, factor.first_lag)
        used = (lag for lag, grid in lags if any(v != 0 for entries in grid for v in entries))
        return max(used, default=0) * factor.period

    def row_degree(factors: Sequence[Factor], row: int) -> int:
        return sum(max_lag(factor, None if k else row) for k, factor in enumerate(factors))

    sides = (form.ar, form.ma, [form.exog] if form.exog else [])
    rows = len(form.ar[0].formulas[0]) if form.ar else form.dimension
    inputs = sum(
        max(row_degree(form.input_ar, r), row_degree(form.input_ma, r))
        for r in range(len(form.input_covariance))
    )
    return sum(max(row_degree(side, r) for side in sides) for r in range(rows)) + inputs


class _SpectralDensity:
    """The joint spectral density of the observed series and the inputs, up to a constant factor."""

    def __init__(self, form: Form, values: Mapping[str, Real]) -> None:
        def matrix(grid: FormulaMatrix) -> _Matrix:
            return [[evaluate_formula(entry, values) for entry in row] for row in grid]

        self.form = form
        self.terms = {
            factor.key: [
                (lag * factor.period, r, c, factor.sign * value)
                for lag, grid in enumerate(factor.formulas, factor.first_lag)
                for r, row in enumerate(matrix(grid))
                for c, value in enumerate(row)
                if value != 0
            ]
            for factor in form.factors
        }
        noise, inputs = matrix(form.covariance_formulas), matrix(form.input_covariance_formulas)
        self.covariance = [row + [fmpq()] * len(inputs) for row in noise]
        self.covariance += [[fmpq()] * len(noise) + row for row in inputs]

    def at(self, z: fmpq) -> _Matrix | None:
        """The density at z, or None where an AR determinant vanishes."""
        try:
            transfer = self._transfer_function(z)
            reflected = self._transfer_function(1 / z if self.form.time is DISCRETE else -z)
        except ZeroDivisionError:
            return None
        return _multiply(_multiply(transfer, self.covariance), transpose(reflected))

    def _transfer_function(self, z: fmpq) -> _Matrix:
        form = self.form
        if form.time is not DISCRETE:
            alpha = self._operator(form.ar, 1, 1 / z)[0][0] * z ** len(form.ar[0].formulas)
            return [[self._operator(form.ma, 1, z)[0][0] / alpha]]
        size, count = len(form.ar[0].formulas[0]) if form.ar else form.dimension, len(form.input_covariance)
        right, below = self._operator(form.ma, size, z), []
        if form.exog:
            inputs = _solve(self._operator(form.input_ar, count, z), self._operator(form.input_ma, count, z))
            driven = _multiply(self._operator([form.exog], size, z), inputs)
            right = [a + b for a, b in zip(right, driven, strict=True)]
            below = [[fmpq()] * size + row for row in inputs]
        rows = _solve(self._operator(form.ar, size, z), right)
        return [rows[r] for r in form.observed] + below

    def _operator(self, factors: Sequence[Factor], size: int, z: fmpq) -> _Matrix:
        parts: list[_Matrix] = []
        for factor in factors:
            width = len(factor.formulas[0][0])
            parts.append([[fmpq(factor.first_lag * (r == c)) for c in range(width)] for r in range(size)])
            for lag, r, c, value in self.terms[factor.key]:
                parts[-1][r][c] += value * z**lag
        if not parts:
            return [[fmpq(int(r == c)) for c in range(size)] for r in range(size)]
        return reduce(_multiply, parts)


def _multiply(first: _Matrix, second: _Matrix) -> _Matrix:
    used = [[(k, value) for k, value in enumerate(row) if value != 0] for row in first]
    return [[sum((v * second[k][c] for k, v in row), fmpq()) for c in range(len(second[0]))] for row in used]


def _solve(matrix: _Matrix, right: _Matrix) -> _Matrix:
    size = len(matrix)
    rows = reduced_echelon_form([a + b for a, b in zip(matrix, right, strict=True)])
    if any(column not in rows for column in range(size)):
        raise ZeroDivisionError
    return [rows[column][size:] for column in range(size)]
