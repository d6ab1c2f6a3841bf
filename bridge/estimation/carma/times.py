"""The gaps between a series' times, and the errors of its measurements."""

from __future__ import annotations

import decimal
from itertools import pairwise
from typing import Any

import numpy as np

from afim.algebra.scalars import to_float, to_rational
from afim.errors import DataError, InputError, quoted
from afim.io.observations import Observations
from afim.io.reading import DataSource
from afim.model.sample import Sample
from afim.statespace.arrays import Array


def read_time_scale(value: Any) -> float:
    scale = to_float(to_rational(value, "time scale"))
    if not 1e-100 < scale < 1e100:
        raise InputError(f"time scale: expected a positive number from 1e-100 to 1e100, not {quoted(value)}")
    return scale


def paired(times: Any, values: Any) -> Observations:
    """A series from two arrays of numbers."""
    arrays = []
    for name, given in (("time", times), ("data", values)):
        try:
            array = np.ma.asarray(given)
        except ValueError:  # rows of different lengths
            array = np.ma.asarray([])
        if array.ndim != 1 or not len(array) or array.dtype.kind not in "iuf":
            raise DataError(f"{name}: expected a list or a one-dimensional array of numbers")
        arrays.append(np.ma.filled(array.astype(float), np.nan))
        for row in np.flatnonzero(~np.isfinite(arrays[-1]))[:1]:
            raise DataError(f"{name}, row {row + 1}: the value is missing or not finite")
    times, values = arrays
    if len(times) != len(values):
        raise DataError(f"there are {len(times):,} times for {len(values):,} values")
    return Observations("data", ("1",), False, (values,), range(1, len(values) + 1), time_cells=times)


def read_gaps(series: Observations, time_scale: float) -> Array:
    """The time from each row to the next, over `time_scale`. Without times, rows are 1 apart."""
    if len(series.names) != 1:
        raise DataError(
            f"{series.source}: a CARMA model describes one series, and there are {len(series.names)} columns "
            f"({', '.join(series.names[:6])}); name the column of times and the column of values"
        )
    cells = range(len(series)) if series.time_cells is None else series.time_cells
    if len(cells) and isinstance(cells[0], str):
        # Subtract in decimal: doubles would lose the microseconds in a count of seconds since 1970.
        context = decimal.Context()
        pairs = pairwise(map(decimal.Decimal, cells))
        gaps: Array = np.array([float(context.subtract(later, earlier)) for earlier, later in pairs])
    else:
        gaps = np.diff(np.asarray(cells, dtype=float))
    for row in np.flatnonzero(~(gaps > 0))[:1]:
        cause = "is repeated" if gaps[row] == 0 else f"comes after {cells[row]}, so the times are not sorted"
        raise DataError(f"{series.place(row + 1)}: the time {cells[row + 1]} {cause}; times must increase")
    with np.errstate(all="ignore"):
        gaps = gaps / time_scale
    if not ((gaps > 1e-100) & (gaps < 1e100)).all():
        raise DataError(f"{series.source}: the gaps must lie between 1e-100 and 1e100; change the time scale")
    return gaps


def time_keys(series: Observations, gaps: Array) -> dict[str, Any]:
    """The `times` or the `spacing` of `[sample]`. Times too large for doubles are shifted to start at 0."""
    if series.times is None or (gaps == gaps[0]).all():
        return {"spacing": float(gaps[0])}
    accurate = np.allclose(np.diff(series.times), gaps, rtol=1e-6, atol=0)
    return {"times": (series.times if accurate else np.append(0, gaps.cumsum())).tolist()}


def read_errors(series: Observations, errors: Observations | None, *, log: bool) -> Array:
    """Each row's standard deviation of measurement; after a logarithm, the relative one."""
    if errors is None:
        return np.zeros(len(series))
    if len(errors.names) != 1:
        raise DataError(f"--error: expected one column, not {len(errors.names)}")
    if log and len(series.names) > 1:
        raise InputError("--error: after a logarithm, one column of errors cannot serve several series")
    values, observed = errors.values[:, 0], np.isfinite(series.values).any(axis=1)
    for row in np.flatnonzero(observed & ~(values >= 0))[:1]:
        cause = (
            f"{errors.cells[0][row]} is negative, and a standard deviation cannot be"
            if values[row] < 0
            else "the measurement error is missing"
        )
        raise DataError(f"{errors.place(row, 0)}: {cause}")
    with np.errstate(all="ignore"):
        return np.where(observed, values / np.abs(series.values[:, 0]) if log else values, 0)


def measurement_errors(sample: Sample, series: Observations, given: Observations | None) -> Array:
    """The variances, from a column of the data or else from the model; infinite where a value is missing."""
    deviations = read_errors(series, given, log=sample.log)
    if given is None and sample.measurement_error:
        if len(sample.measurement_error) not in (1, len(series)):
            raise InputError(
                f"the model has measurement errors for {len(sample.measurement_error):,} rows, and the data "
                f"have {len(series):,}; name their column with --error"
            )
        deviations = deviations + sample.measurement_error
    elif given is None and sample.error_column:
        raise InputError(
            f"the model was fitted with the measurement errors in {sample.error_column}; give them with "
            "--error"
        )
    return np.where(np.isnan(series.values), np.inf, np.square(deviations)[:, None])


def clock_of(sample: Sample, source: DataSource, time: str | int | None) -> str | int | None:
    """The column of times: the one named, or else the one that a fit used."""
    name = sample.time_column
    if time is None and name and (source.has([name]) or (name.isdecimal() and not source.named)):
        return name
    return time


def error_column(sample: Sample, source: DataSource, error: Any) -> Any:
    """The measurement errors to read: those that the user gave, or else the column that a fit used."""
    if error is None and sample.error_column and source.has([sample.error_column]):
        return sample.error_column
    return str(error) if isinstance(error, int) else error


def require_times(sample: Sample, series: Observations) -> None:
    if series.time_cells is None and (sample.time_column or sample.times):
        raise InputError(
            f"{series.source}: the model is of uneven times, and none were found; name their column with "
            "--time"
        )
