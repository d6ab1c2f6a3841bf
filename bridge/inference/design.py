"""The design of a study as arrays, at any length: observation times, gaps, regressors and inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from afim.errors import UnsupportedError
from afim.inference.batches import Batch
from afim.inference.inputs import TooLongError, extended, given_series, planned_values
from afim.inference.missing import missing_mask
from afim.model.form import Form
from afim.model.inputs import CONSTANT
from afim.model.mean import MeanTerm
from afim.model.record import Extension
from afim.model.sample import Sample
from afim.statespace.arrays import Array
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.extrapolation import is_deterministic
from afim.statespace.floats import floats
from afim.statespace.forcing import GivenSeries
from afim.statespace.schedule import Schedule

CELLS = 20_000_000


class Design(NamedTuple):
    """All that is known of a unit before its values are observed.

    `columns` is the design matrix of the linear regression, with axes for the rows, the series and the
    coefficients. `forcing` has the inputs of the equations by name, and under "" the constant 1. `inputs` are
    the observed inputs of an ARMAX model, differenced and centred, or None if they are random. `extensions`
    say what was assumed beyond the rows that the model file describes. A planned study has so many `units` of
    this design. If it describes a `batch` of units that differ, `forcing` holds the batch's basis inputs.
    """

    schedule: Schedule
    columns: Array
    inputs: Array | None = None
    forcing: Mapping[str, GivenSeries] = {}
    extensions: tuple[Extension, ...] = ()
    units: int = 1
    batch: Batch | None = None


def build_design(form: Form, sample: Sample, rows: int, input_process: DiscreteStateSpace | None) -> Design:
    """The design of so many rows. Random inputs are continued by a draw from `input_process`.

    Raises UnsupportedError if the model file does not say enough for that length.
    """
    if sample.groups:
        raise UnsupportedError("the study has groups, so its units do not share one design")
    most = CELLS // form.dimension // (1 + len(form.mean.terms))
    if form.forcing.terms:  # the response of every variable is differentiated by every parameter
        most //= len(form.parameters) * (1 + len(form.forcing.effects))
    if rows > most:
        raise TooLongError(f"rows × series × columns is limited to {CELLS:,}", most)
    schedule = _schedule(form, sample, rows)
    extensions: list[Extension] = []
    if rows > max(len(sample.times), len(sample.measurement_error)) > 1:
        extensions.append(Extension.TIMES_REPEAT)
    if sample.gaps() and rows > (sample.length() or rows):
        extensions.append(Extension.NO_MORE_GAPS)
    inputs = None
    if sample.inputs:
        assert input_process is not None
        inputs, simulated = _observed_inputs(sample, schedule, input_process)
        if simulated:
            extensions.append(Extension.INPUTS_SIMULATED)
    columns, repeated = _design_matrix(form.mean.terms, schedule, sample)
    if repeated:
        extensions.append(Extension.REGRESSORS_REPEAT)
    forcing = _forcing_inputs(form, sample, rows)
    return Design(schedule, columns, inputs, forcing, tuple(extensions), sample.units or 1)


def _forcing_inputs(form: Form, sample: Sample, rows: int) -> dict[str, GivenSeries]:
    inputs = {given.name: given for given in (CONSTANT, *sample.named_inputs)}
    longest_lags = {term.input: term.lag for term in sorted(form.forcing.terms, key=lambda term: term.lag)}
    return {
        name: given_series(inputs[name], rows, lag, skipped=sample.skipped_rows)
        for name, lag in longest_lags.items()
    }


def _schedule(form: Form, sample: Sample, rows: int) -> Schedule:
    variances = missing_mask(sample, rows, form.dimension)
    if sample.measurement_error:
        variances += np.resize(np.square(sample.measurement_error), rows)[:, None]
    if form.time.is_discrete:
        return Schedule(variances, sample.differences())
    if not (sample.times[1:] or sample.spacing):
        raise UnsupportedError("the file gives no `times` and no `spacing` of the observations")
    intervals = np.diff(sample.times) if sample.times[1:] else sample.spacing
    return Schedule(variances, sample.differences(), np.resize(intervals, rows) / (sample.time_scale or 1))


def _design_matrix(terms: Sequence[MeanTerm], schedule: Schedule, sample: Sample) -> tuple[Array, bool]:
    """The matrix, and whether some regressor's values had to be repeated. A group may have its own."""
    of_group = {given.name: given for given in sample.named_inputs}
    rows, series = schedule.measurement_variances.shape
    matrix, any_repeated = np.zeros((rows, series, len(terms))), False
    for index, (regressor, column, _) in enumerate(terms):
        values, repeated = (
            planned_values(of_group.get(regressor.name, regressor), rows, sample.skipped_rows)
            if regressor
            else (constant_column(schedule, rows), False)
        )
        matrix[:, column, index], any_repeated = values, any_repeated or repeated
    return matrix, any_repeated


def for_each_series(columns: Array, series: int) -> Array:
    """The design matrix in which each of some `columns` has a coefficient for each series."""
    rows, count = columns.shape
    return (columns[:, None, :, None] * np.eye(series)[:, None, :]).reshape(rows, series, count * series)


def constant_column(schedule: Schedule, rows: int) -> Array:
    """The column that the schedule's differences turn into ones."""
    column = schedule.integrated(np.ones(rows))
    if column[-1] > 2**53:
        raise UnsupportedError("a mean under so many differences of so many rows is beyond floating point")
    return column


def _observed_inputs(sample: Sample, schedule: Schedule, process: DiscreteStateSpace) -> tuple[Array, bool]:
    """The inputs, differenced and centred, and whether any had to be continued by simulation."""
    rows, columns = len(schedule.measurement_variances), np.array(sample.inputs)
    means = floats(sample.input_mean) if sample.input_mean else np.zeros(len(columns))
    inputs, draw = [], None
    for k, column in enumerate(columns):
        if rows <= len(column) or is_deterministic(column):
            name = sample.input_columns[k] if sample.input_columns else f"input {k + 1}"
            inputs.append(schedule.differenced(extended(column, rows, name)) - means[k])
            continue
        if draw is None:
            draw = process.simulate(Schedule.complete(rows - len(column)), np.random.default_rng(0))
        inputs.append(np.concatenate([schedule.differenced(column) - means[k], draw[:, k]]))
    return np.array(inputs).T, draw is not None
