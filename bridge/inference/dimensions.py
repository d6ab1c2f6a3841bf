"""Dimensional analysis of a model: how its parameters change with the units of its series.

Let each variable, equation, noise and parameter be multiplied by a factor. The model keeps its form if every
coefficient changes as its row and column require, and if the terms of every sum change alike. These are
linear equations in the logarithms of the factors.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq

from afim.algebra.formulas import Formula
from afim.inference.parameters import Parameters
from afim.model.draft import FormulaMatrix
from afim.statespace.arrays import Array
from afim.statespace.rank import TOLERANCE


def unit_exponents(parameters: Parameters) -> Array:
    """A matrix with a row for each nonlinear parameter, and a column for each series and each input.

    If the series are multiplied by factors c, parameter i is multiplied by Π cⱼ^(entry i, j). Where the model
    cannot follow a change of units, as when two series share a variance, it follows the nearest one it can.
    """
    form, count = parameters.form, parameters.nonlinear
    size = len(form.ar[0].values[0]) if form.ar and form.ar[0].values else len(form.covariance)
    ends = np.cumsum(
        [count, size, size, len(form.covariance), len(form.input_covariance), len(form.forcing.effects)]
    )
    entries, variables, equations, noises, inputs, effects = np.split(np.eye(ends[-1]), ends[:-1])
    system = _Constraints(dict(zip(parameters.names, entries, strict=False)), ends[-1])
    for factors, columns in ((form.ar, variables), (form.ma, noises)):
        if all(factor.first_lag for factor in factors):  # the identity matrix stands at lag 0
            system.rows += list(equations - columns)
        for grid in (grid for factor in factors for grid in factor.formulas):
            system.require(grid, equations, -columns)
    for grid in form.exog.formulas if form.exog else ():
        system.require(grid, equations, -inputs)
    if (places := parameters.noise_covariance(np.arange(float(count)))) is None:
        system.require(form.covariance_formulas, noises, noises)
    else:
        system.rows += [entries[int(k)] - noises[r] - noises[c] for (r, c), k in np.ndenumerate(places)]
    series = variables[list(form.observed)]
    if parameters.measurement_index is not None:
        system.rows.append(entries[parameters.measurement_index] - 2 * series[0])
    for term in form.forcing.terms:  # the equations' inputs keep their own units
        effect = 0 * equations[:1] if term.effect is None else effects[[term.effect]]
        system.require(((term.coefficient,),), equations[[term.equation]], -effect)
    system.require(form.forcing.covariance_formulas, effects, effects)
    system.rows += list(entries[parameters.scales[:count] == 0])

    matrix = np.array(system.rows)
    values, vectors = np.linalg.eigh(matrix.T @ matrix)
    solutions = vectors[:, values < TOLERANCE * values[-1]]
    given = (np.vstack([series, inputs]) @ solutions).round(12)
    return np.asarray((solutions[:count] @ np.linalg.pinv(given, 1e-8)).round(9))


class _Constraints:
    """Linear forms in the logarithms of the factors, which must vanish."""

    def __init__(self, degrees: dict[str, Array], unknowns: int) -> None:
        self.degrees, self.zero = degrees, np.zeros(unknowns)
        self.rows: list[Array] = []

    def require(self, grid: FormulaMatrix, by_row: Array, by_column: Array) -> None:
        for r, row in enumerate(grid):
            for c, formula in enumerate(row):
                if (degree := self.degree(formula)) is not None:
                    self.rows.append(degree - by_row[r] - by_column[c])

    def degree(self, formula: Formula) -> Array | None:
        """The logarithm of the factor by which a formula changes. None for 0, which allows any."""
        if isinstance(formula, str):
            return self.degrees.get(formula, self.zero)
        if isinstance(formula, fmpq):
            return self.zero if formula else None
        parts = [part for part in map(self.degree, formula.operands) if part is not None]
        if formula.operator == "+":
            self.rows += [part - parts[0] for part in parts[1:]]
            return parts[0] if parts else None
        if formula.operator in ("*", "-", "^"):
            return sum(parts, self.zero) * formula.exponent if len(parts) == len(formula.operands) else None
        self.rows += parts  # the argument of a function has no unit
        return self.zero
