"""From observations to the stationary series that a model describes: logs, then differences."""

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


def levels(series: Observations, sample: Sample) -> Array:
    """The values, or their logarithms if the sample asks for them."""
    if not sample.log:
        return series.values
    for row, column in np.argwhere(series.values <= 0)[:1]:
        raise DataError(
            f"{series.place(row, column)}: {series.cells[column][row]} has no logarithm; "
            "every value must be positive"
        )
    return np.log(series.values)


def stationary(series: Observations, sample: Sample, *, least: int = 2, values: Array | None = None) -> Array:
    """The series after logs and differences, with its mean left in, ready for an estimator.

    Refuses fewer than `least` rows, and a column that does not vary. `values` stand for its `levels`.
    """
    original = levels(series, sample) if values is None else values
    values = differenced(original, sample)
    after = " after differencing" if sample.differences() else ""
    count = max(int(np.isfinite(original).sum(axis=0).min()) - sum(sample.differences()), 0)
    if count < least:
        raise DataError(
            f"{series.source}: too short: there are {count:,} observations{after}, "
            f"and this model needs at least {least:,}"
        )
    # Differences of a straight line vary only by rounding.
    noise = 8 * np.finfo(float).eps * np.nanmax(np.abs(original), axis=0) * 2 ** len(sample.differences())
    spans = np.fmax.reduce(values) - np.fmin.reduce(values)
    for column in np.flatnonzero((spans <= noise) & (np.isfinite(values).sum(axis=0) > 1))[:1]:
        raise DataError(f"{series.title(column)}: the series is constant{after}, so there is nothing to fit")
    return values
