"""The parameter vector θ: dynamics, variances and means together."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from afim.algebra import formulas
from afim.algebra.threads import cached_property
from afim.model.form import CoefficientIndex, Form
from afim.model.record import MEASUREMENT_VARIANCE, noise_covariance_names
from afim.statespace.arrays import Array, Indices
from afim.statespace.balancing import system_scales
from afim.statespace.floats import floats


class Parameters:
    """The `names` and `values` of all that is estimated, in this order:

    1. the form's parameters;
    2. the lower triangle of the noise covariance Σ, if the form takes Σ as known;
    3. a measurement variance, if there is one;
    4. the `linear` regression coefficients.

    The first `nonlinear` entries are found by the optimiser, and the regression coefficients by generalised
    least squares. `scales` holds the size of a large change of each entry, and 0 for one that is `fixed`.
    """

    def __init__(self, form: Form, measurement_variance: float = 0.0, fixed: Collection[int] = ()) -> None:
        self.form = form
        covariance = floats(form.covariance)
        self._triangle = rows, columns = _lower_triangle(len(covariance) if form.is_innovations_form else 0)
        self._covariance_entries = slice(len(form.parameters), len(form.parameters) + len(rows))
        self.measurement_index = self._covariance_entries.stop if measurement_variance > 0 else None

        mean = form.mean.values
        self.linear = list(mean)
        taken = {*form.parameters, *mean}
        noise_names = noise_covariance_names(len(covariance), taken) if len(rows) else []
        measurement = {MEASUREMENT_VARIANCE: measurement_variance} if measurement_variance > 0 else {}
        self.names = [*form.parameters, *noise_names, *measurement, *mean]
        self.values: Array = np.concatenate(
            [
                floats(form.values),
                covariance[rows, columns],
                [*measurement.values(), *mean.values()],
            ]
        )
        self.nonlinear = len(self.names) - len(self.linear)

        self.scales: Array = np.where(self.values, np.abs(self.values), 1.0)
        deviations = np.sqrt(np.diag(covariance))
        self.scales[self._covariance_entries] = deviations[rows] * deviations[columns]
        self.scales[self.nonlinear :] = 1
        if not self.values[: len(form.parameters)].all():
            zeros = np.flatnonzero(self.values[: len(form.parameters)] == 0)
            self.scales[zeros] = self.units[zeros]
        self.scales[list(fixed)] = 0

    @cached_property
    def units(self) -> Array:
        """For each nonlinear entry, the change that moves a coefficient by 1 if the variables have size 1.

        These follow the units of the series even for a parameter that is 0, or next to it.
        """
        form, units = self.form, self.scales[: self.nonlinear].copy()
        if not form.time.is_discrete:
            return units
        covariance = floats(form.covariance)
        ar = ma = np.eye(len(covariance))[None]
        if not all(factor.first_lag for factor in form.ar):
            ar, ma = floats(form.ar[0].values), floats(form.ma[0].values)
        variables, equations, noises = system_scales(ar, ma, covariance)
        inputs = np.sqrt(np.diag(floats(form.input_covariance))) if form.exog else noises
        columns = {factor.key: variables for factor in form.ar} | {factor.key: noises for factor in form.ma}

        def cell_unit(cell: CoefficientIndex) -> float:
            if cell.key == "covariance":
                return float(noises[cell.row] * noises[cell.column])
            return float(equations[cell.row] / columns.get(cell.key, inputs)[cell.column])

        for index, cells in enumerate(form.jacobian):
            if rate := max((abs(float(floats(v))) / cell_unit(cell) for cell, v in cells.items()), default=0):
                units[index] = 1 / rate
        return units

    def step_scales(self) -> Array:
        """The nonlinear `scales` for finite differences, with a floor for tiny lag coefficients."""
        scales = self.scales[: self.nonlinear].copy()
        for index, cells in enumerate(self.form.jacobian if self.form.time.is_discrete else ()):
            if scales[index] and all(cell.key != "covariance" for cell in cells):
                scales[index] = max(scales[index], 1e-2 * self.units[index])
        return scales

    @property
    def fixed(self) -> list[int]:
        """The indices of the entries that are taken as known."""
        return [int(index) for index in np.flatnonzero(self.scales == 0)]

    def noise_covariance(self, vectors: Array) -> Array | None:
        """Σ at one vector or at several, or None if Σ is given by the form's formulas."""
        rows, columns = self._triangle
        if not len(rows):
            return None
        matrix = np.zeros((*vectors.shape[:-1], rows[-1] + 1, rows[-1] + 1), vectors.dtype)
        matrix[..., rows, columns] = matrix[..., columns, rows] = vectors[..., self._covariance_entries]
        return matrix

    @cached_property
    def covariance_blocks(self) -> list[Indices]:
        """The diagonal blocks of Σ whose entries are all distinct free parameters, as matrices of indices.

        So are those of the unit effects' covariance. A measurement variance counts as one more block.
        """
        whole = self.noise_covariance(np.arange(float(len(self.names))))
        blocks = [] if whole is None else [whole.astype(np.intp)]
        free = {name: index for index, name in enumerate(self.form.parameters) if self.scales[index]}
        taken: set[object] = set()
        for grid in (self.form.covariance_formulas, self.form.forcing.covariance_formulas):
            supports = [tuple(column for column, entry in enumerate(row) if entry != 0) for row in grid]
            for members in dict.fromkeys(supports):
                entries = [grid[row][column] for row in members for column in members]
                if not members or any(supports[row] != members for row in members):
                    continue
                if any(entry not in free for entry in entries):
                    continue
                block = np.array([free[str(entry)] for entry in entries]).reshape(len(members), -1)
                distinct = len(set(entries)) == len(members) * (len(members) + 1) // 2
                # One variance may serve several noises, as it does the two of a stochastic cycle.
                if distinct and taken.isdisjoint(entries):
                    blocks.append(block)
                    taken.update(entries)
        if self.measurement_index is not None:
            blocks.append(np.array([[self.measurement_index]]))
        return blocks


@lru_cache(maxsize=8)
def _lower_triangle(size: int) -> tuple[Indices, Indices]:
    return np.tril_indices(size)


def mean_parameters(form: Form) -> list[int]:
    """The indices of the parameters in the coefficients of the equations' constants and inputs."""
    terms = (term for term in form.forcing.terms if term.effect is None)
    names = {name for term in terms for name in formulas.names(term.coefficient)}
    return [index for index, name in enumerate(form.parameters) if name in names]
