"""Transformation of observations to the stationary series that a model describes: logs, then differences."""

from __future__ import annotations

import numpy as np

from afim.errors import DataError
from afim.io.observations import Observations
from afim.model.sample import Sample
from afim.statespace.arrays import Array


def differenced(values: Array, sample: Sample) -> Array:
    for lag in sample.differences():
        values = values[lag:] - values[:-lag]
    return values


def undifferenced_values(series: Observations, sample: Sample) -> Array:
    """Return the undifferenced values, as logarithms if `sample.log` is set."""
    if not sample.log:
        return series.values
    nonpositive = np.argwhere(series.values <= 0)
    if nonpositive.size:
        row, column = nonpositive[0]
        raise DataError(
            f"{series.place(row, column)}: {series.cells[column][row]} has no logarithm; "
            "every value must be positive"
        )
    return np.log(series.values)


def stationary_values(
    series: Observations, sample: Sample, *, least: int = 2, values: Array | None = None
) -> Array:
    """Return the series after logarithms and differencing. The mean is not removed.

    Refuses fewer than `least` rows, and a constant column. `values`, if given, are differenced instead.
    """
    original = undifferenced_values(series, sample) if values is None else values
    values = differenced(original, sample)
    after = " after differencing" if sample.differences() else ""
    count = max(int(np.isfinite(original).sum(axis=0).min()) - sum(sample.differences()), 0)
    if count < least:
        raise DataError(
            f"{series.source}: too short: there are {count:,} observations{after}, "
            f"and this model needs at least {least:,}"
        )
    # Differences of a straight line vary only by rounding.
    rounding = 8 * np.finfo(float).eps * np.nanmax(np.abs(original), axis=0) * 2 ** len(sample.differences())
    ranges = np.fmax.reduce(values) - np.fmin.reduce(values)
    constant = np.flatnonzero((ranges <= rounding) & (np.isfinite(values).sum(axis=0) > 1))
    if constant.size:
        column = constant[0]
        raise DataError(f"{series.title(column)}: the series is constant{after}, so there is nothing to fit")
    return values
