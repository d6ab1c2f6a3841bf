"""The dataset of many independent units. Short ones form batches, and each long one is filtered alone."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from afim.inference.batches import Batch, basis_and_weights, reduced_rows
from afim.inference.dataset import Dataset, Unit, UnitMean
from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.model.inputs import Input
from afim.model.sample import Sample
from afim.statespace.arrays import Array, Indices
from afim.statespace.cholesky import cholesky_and_inverse
from afim.statespace.contrasts import Contrasts
from afim.statespace.filtering import Innovations
from afim.statespace.representation import StateSpace

_BATCH_ENTRIES = 1_000_000  # of all the classes' covariance matrices in one batch
_MOST_ROWS, _MOST_INTEGRATED_ROWS = 256, 56  # beyond the latter, an integrated series' Γ is ill-conditioned


class StackedUnits(NamedTuple):
    """Units of one length, whose `values` have the axes (unit, row, series), with NaN where missing.

    The design's `columns`, and the values of its `forcing`, have a first axis for the units if they differ.
    """

    design: Design
    values: Array

    def inputs(self) -> list[Array]:
        """The regression's columns and then each input, with a row for each unit."""
        count, columns = len(self.values), self.design.columns
        flat = [columns.reshape(len(columns) if columns.ndim == 4 else 1, -1)]
        flat += [np.atleast_2d(series.values) for series in self.design.forcing.values()]
        return [np.broadcast_to(part, (count, part.shape[1])) for part in flat]

    def variances(self) -> Array:
        """The measurement variances by unit, row and series, which are infinite where a value is missing."""
        return np.where(np.isnan(self.values), np.inf, self.design.schedule.measurement_variances)

    def take(self, units: Indices | int) -> StackedUnits:
        design = self.design
        forcing = {
            name: series._replace(values=series.values[units]) if series.values.ndim > 1 else series
            for name, series in design.forcing.items()
        }
        columns = design.columns[units] if design.columns.ndim == 4 else design.columns
        return StackedUnits(design._replace(columns=columns, forcing=forcing, units=1), self.values[units])


class UnitGroup(NamedTuple):
    """The units with the indices `members`, which share the `rules` of some inputs and regressors.

    The others are `listed`, with a row of values for each member.
    """

    members: Indices
    rules: tuple[Input, ...]
    listed: Mapping[str, Array]

    def stacked(self, solver: Solver, sample: Sample, values: Array) -> StackedUnits:
        """`values` are those of all units. The sample gives the differences and the remaining inputs."""
        first = (Input(name, "values", values=tuple(x[0].tolist())) for name, x in self.listed.items())
        inputs = {given.name: given for given in (*sample.named_inputs, *self.rules, *first)}
        design = solver.design(
            sample._replace(groups=(), named_inputs=tuple(inputs.values())), values.shape[1]
        )
        forcing, columns = dict(design.forcing), design.columns
        for name in forcing.keys() & self.listed.keys():
            past = ((0, 0), (forcing[name].lead, 0))
            forcing[name] = forcing[name]._replace(values=np.pad(self.listed[name], past, "edge"))
        for index, (regressor, series, _) in enumerate(solver.form.mean.terms):
            if regressor and regressor.name in self.listed:
                columns = columns if columns.ndim == 4 else np.tile(columns, (len(self.members), 1, 1, 1))
                columns[..., series, index] = self.listed[regressor.name]
        return StackedUnits(design._replace(forcing=forcing, columns=columns), values[self.members])


class UnitBatch(Unit):
    """Short units that a `Dataset` treats as one. Their rows stand one after another in `data`.

    The units must be in order of their `classes`, which count from 0. If `reduced`, those of a large class
    are replaced by fewer with the same likelihood.
    """

    is_filtered = False

    def __init__(self, solver: Solver, units: StackedUnits, classes: Indices, *, reduced: bool) -> None:
        (count, rows, self.series), design = units.values.shape, units.design
        self.initialization, self.first_row, self.inputs, self.forcing = "stationary", 0, None, None
        self.schedule = design.schedule._replace(measurement_variances=np.zeros((rows, self.series)))
        variances, counts = units.variances().reshape(count, -1), np.bincount(classes)
        self.observed, self._values = int(np.isfinite(variances).sum()), units.values
        first = np.cumsum(counts) - counts
        contrasts = Contrasts.of(solver.state_space().system(self.schedule), variances[first])

        inputs = units.inputs()
        basis, weights = basis_and_weights(np.hstack(inputs))
        table = np.hstack([weights, np.nan_to_num(units.values).reshape(count, -1)])
        if reduced:
            table, classes = reduced_rows(table, classes)
        self.batch = Batch(contrasts, classes, counts, table[:, : len(basis)], weights[first])
        columns, *given = np.split(basis, np.cumsum([part.shape[1] for part in inputs[:-1]]), axis=1)
        self.rows = len(classes) * rows
        self.design = design._replace(
            schedule=self.schedule,
            columns=(self.batch.weights @ columns).reshape(self.rows, self.series, design.columns.shape[-1]),
            forcing={
                name: series._replace(values=values)
                for (name, series), values in zip(design.forcing.items(), given, strict=True)
            },
            units=count,
            batch=self.batch,
        )
        values = table[:, len(basis) :].reshape(self.rows, self.series, 1)
        self.data = self.batch.contrasts_of(values).reshape(values.shape)
        self.data = self.with_regressors(self.design.columns).data

    @property
    def size(self) -> int:
        used = self.batch.contrasts.used
        return self.data.size + used.size * int(used.shape[1])

    def with_regressors(self, columns: Array) -> Unit:
        unit = copy.copy(self)
        unit.data = np.concatenate([self.data, self.batch.regressors(columns).reshape(columns.shape)], axis=2)
        return unit

    def changes(self) -> list[Array]:
        by_series = (self._values[..., k].ravel() for k in range(self.series))
        return [np.diff(values[np.isfinite(values)]) for values in by_series]

    def innovations(
        self, process: StateSpace, mean: UnitMean | None = None, *, raw: bool = False
    ) -> Innovations:
        batch, used = self.batch, self.batch.used
        roots, inverses = cholesky_and_inverse(batch.covariances(process, self.schedule, mean))
        data = self.data.reshape(*used.shape, self.data.shape[2])
        if mean is not None:
            data = data - batch.contrasts_of(mean.fixed[..., None]) * np.eye(1, data.shape[2])[0]
        whitened, errors = batch.times(inverses, data), None
        if raw:
            time = np.arange(used.shape[1]) // self.series
            errors = batch.times(roots * (time[:, None] == time), whitened)[used]
        deviations = np.diagonal(roots, axis1=-2, axis2=-1)[..., batch.classes, :]
        weights = np.repeat((batch.counts / np.bincount(batch.classes))[batch.classes], used.sum(axis=1))
        return Innovations(
            whitened[..., used, :], deviations[..., used], np.flatnonzero(used), errors, weights=weights
        )


def split_units(solver: Solver, units: StackedUnits, *, reduced: bool) -> Iterator[tuple[Unit, Indices]]:
    """Batches or single units, whichever is quicker, each with the indices of the units that it holds."""
    count, rows, series = units.values.shape
    with_effects = {term.input for term in solver.form.forcing.terms if term.effect is not None}
    by_name = zip(units.design.forcing, units.inputs()[1:], strict=True)
    keys = np.hstack(
        [units.variances().reshape(count, -1), *(x for name, x in by_name if name in with_effects)]
    )
    numbers: dict[bytes, int] = {}
    classes = np.array([numbers.setdefault(key.tobytes(), len(numbers)) for key in keys])
    size = rows * series
    # The two sides are roughly the operations that dense matrices and the Kalman filter take as long for.
    if _allows_batches(solver, units.design) and len(numbers) * size**3 < (count - 1) * (5e5 + 1e4 * size):
        order, step = np.argsort(classes, kind="stable"), max(_BATCH_ENTRIES // size**2, 1)
        for first in range(0, len(numbers), step):
            members = order[(classes[order] >= first) & (classes[order] < first + step)]
            yield UnitBatch(solver, units.take(members), classes[members] - first, reduced=reduced), members
        return
    for index, variances in enumerate(units.variances()):
        design, values = units.take(index)
        schedule = design.schedule._replace(measurement_variances=variances)
        yield Unit(design._replace(schedule=schedule), values), np.array([index])


def _allows_batches(solver: Solver, design: Design) -> bool:
    schedule = design.schedule
    is_integrated = bool(schedule.differences) or solver.unit_roots is not None
    return (
        not (solver.moves_diffuse_states or solver.form.exog)
        and len(schedule.measurement_variances) <= (_MOST_INTEGRATED_ROWS if is_integrated else _MOST_ROWS)
        and schedule.measurement_variances.size**2 <= _BATCH_ENTRIES
        and schedule.differences.count(1) <= 2
    )


def stacked_dataset(solver: Solver, stacks: Sequence[StackedUnits], *, reduced: bool = True) -> Dataset:
    return Dataset([unit for stack in stacks for unit, _ in split_units(solver, stack, reduced=reduced)])


def unit_residuals(solver: Solver, units: StackedUnits, values: Array) -> Array:
    """The one-step prediction errors at θ, and the standardised innovations, each shaped as the values."""
    nonlinear, coefficients = np.split(values, [solver.parameters.nonlinear])
    process, weights = solver.state_space(nonlinear), np.append(1, -coefficients)
    residuals = np.full((2, *units.values.shape), np.nan)
    for unit, members in split_units(solver, units, reduced=False):
        innovations = unit.innovations(process, solver.mean(nonlinear, unit.design), raw=True)
        table = np.full((2, units.values[members].size), np.nan)
        places = innovations.indices + unit.first_row * unit.series
        table[:, places] = np.array([innovations.prediction_errors, innovations.whitened]) @ weights
        residuals[:, members] = table.reshape(2, len(members), *units.values.shape[1:])
    return residuals
