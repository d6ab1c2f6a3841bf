"""A model's study as arrays, at any length."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from flint import fmpq

from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.regressors import Regressor
from afim.model.sample import Gap, Sample
from afim.statespace.arrays import Array, Indices
from afim.statespace.extrapolation import continued, is_deterministic
from afim.statespace.floats import Floats, floats
from afim.statespace.schedule import Schedule

CELLS = 20_000_000


class TooLongError(UnsupportedError):
    """The file describes a study of no more than `rows`."""

    def __init__(self, message: str, rows: int) -> None:
        super().__init__(message)
        self.rows = rows


class Study(NamedTuple):
    """`columns` has axes for the rows, the series and the regression's coefficients.

    `inputs` are those observed, with their differences and their mean taken; None if they are left to chance.
    `assumptions` are sentences on what had to be made up.
    """

    schedule: Schedule
    columns: Array
    inputs: Array | None = None
    assumptions: tuple[str, ...] = ()


def _missing_before(hundreds: int, share: fmpq) -> int:
    """How many rows are missing among so many whole hundreds."""
    return int((100 * hundreds * share + fmpq(1, 2)).floor())


def _missing_at_random(share: fmpq, first: int, last: int) -> Indices:
    """Which rows are, in the hundreds from `first` up to `last`, counted from the start of those.

    It is one fixed pattern, which a longer study only extends, and each hundred rows have their share.
    """
    random = np.random.Generator(np.random.PCG64(0).advance(100 * first))
    order = random.random((last - first, 100)).argsort(axis=1)
    quotas = np.diff([_missing_before(hundreds, share) for hundreds in range(first, last + 1)])
    return np.flatnonzero(order < quotas[:, None])


def missing_count(sample: Sample, rows: int, series: int) -> int:
    """The values that are missing, counted without an array of them."""
    if not isinstance(sample.missing, fmpq):
        return sum(
            rows_in([gap for gap in sample.missing if gap.series in (0, own)], rows)
            for own in range(1, series + 1)
        )
    hundreds, rest = divmod(rows, 100)
    in_last = int((_missing_at_random(sample.missing, hundreds, hundreds + 1) < rest).sum())
    return series * (_missing_before(hundreds, sample.missing) + in_last)


def rows_in(gaps: Iterable[Gap], rows: int) -> int:
    """How many of the first `rows` lie in some gap."""
    count = reached = 0
    for first, last, _ in sorted(gaps):
        end = max(min(last, rows), reached)
        count += max(end - max(first - 1, reached), 0)
        reached = end
    return count


def _missing_values(sample: Sample, rows: int, series: int) -> Array:
    """Infinite where a value is missing, and otherwise 0."""
    errors = np.zeros((rows, series))
    if isinstance(sample.missing, fmpq):
        missing = _missing_at_random(sample.missing, 0, rows // 100 + 1)
        errors[missing[missing < rows]] = np.inf
    for first, last, which in sample.gaps():
        errors[first - 1 : last, slice(which - 1, which) if which else slice(None)] = np.inf
    return errors


def regressor_column(regressor: Regressor, rows: int, length: int | None = None) -> Array:
    """Its first `rows` values. A share is of the study's `length`, by default as many."""
    t, length = np.arange(1.0, rows + 1), length or rows
    if regressor.shape == "trend":
        return t**regressor.power
    if regressor.shape in ("values", "column"):
        return extended(np.array(regressor.values), rows, regressor.name)
    since = t - regressor.at.among(length)
    if regressor.shape == "pulse":
        return np.where((since >= 0) & (np.abs(since) % (regressor.every or np.inf) == 0), 1.0, 0.0)
    last = regressor.until.among(length) if regressor.until else rows
    step = np.where((since >= 0) & (t <= last), 1.0, 0.0)
    return step if regressor.shape == "step" else step.cumsum()


def extended(column: Array, rows: int, name: str) -> Array:
    if rows <= len(column):
        return column[:rows]
    if (more := continued(column, rows - len(column))) is None:
        if not len(column):
            raise UnsupportedError(f"the values of {name} are not in the file")
        raise TooLongError(
            f"the values of {name} stop at row {len(column):,} and follow no rule", len(column)
        )
    return np.concatenate([column, more])


def spread(columns: list[Array], rows: int, series: int) -> Array:
    """Each column once for each series."""
    stacked = np.array(columns).reshape(len(columns), rows).T
    return (stacked[:, None, :, None] * np.eye(series)[:, None, :]).reshape(
        rows, series, len(columns) * series
    )


def constant(schedule: Schedule, rows: int) -> Array:
    """The column that the differences turn into ones."""
    column = schedule.summed(np.ones(rows))
    if column[-1] > 2**53:
        raise UnsupportedError("a mean under so many differences of so many rows is beyond floating point")
    return column


def study_of(form: Form, sample: Sample, rows: int) -> Study:
    """Raises UnsupportedError if the file does not say enough for that length."""
    series, assumptions = form.dimension, []
    if rows * series * (1 + len(sample.regression())) > CELLS:
        raise TooLongError(
            f"rows × series × columns is limited to {CELLS:,}",
            CELLS // series // (1 + len(sample.regression())),
        )
    errors = _missing_values(sample, rows, series)
    if sample.measurement_error:
        errors += np.resize(np.square(sample.measurement_error), rows)[:, None]
    gaps = None
    if not form.time.in_rows:
        if not (sample.times[1:] or sample.spacing):
            raise UnsupportedError("the file gives no `times` and no `spacing` of the observations")
        intervals = np.diff(sample.times) if sample.times[1:] else sample.spacing
        gaps = np.resize(intervals, rows) / (sample.time_scale or 1)
    if rows > max(len(sample.times), len(sample.measurement_error)) > 1:
        assumptions.append("Beyond the rows in the file, their times and errors repeat.")
    if sample.gaps() and rows > (sample.length() or rows):
        assumptions.append("Beyond the rows in the file, none is missing.")
    schedule = Schedule(errors, sample.differences(), gaps)
    columns = [constant(schedule, rows)] if sample.mean else []
    columns += [regressor_column(regressor, rows) for regressor in sample.regressors]
    inputs = _inputs(form, sample, schedule, assumptions) if sample.inputs else None
    return Study(schedule, spread(columns, rows, series), inputs, tuple(assumptions))


def _inputs(form: Form, sample: Sample, schedule: Schedule, assumptions: list[str]) -> Array:
    rows, columns = len(schedule.errors), np.array(sample.inputs)
    mean = floats(sample.input_mean) if sample.input_mean else np.zeros(len(columns))
    found, drawn = [], None
    for k, column in enumerate(columns):
        if rows <= len(column) or is_deterministic(column):
            name = sample.input_columns[k] if sample.input_columns else f"input {k + 1}"
            found.append(schedule.differenced(extended(column, rows, name)) - mean[k])
            continue
        if drawn is None:
            own = Floats(form).discrete(floats(form.covariance)).inputs
            assert own is not None
            drawn = own.path(Schedule.unbroken(rows - len(column)), np.random.default_rng(0))
            assumptions.append("Beyond the rows in the file, the inputs are one draw from their own process.")
        found.append(np.concatenate([schedule.differenced(column) - mean[k], drawn[:, k]]))
    return np.array(found).T
