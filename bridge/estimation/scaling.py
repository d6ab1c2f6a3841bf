"""Centring and scaling series, so that a search does not depend on their units."""

from __future__ import annotations

import numpy as np

from afim.errors import DataError
from afim.statespace.arrays import Array


def centre_and_scale(values: Array, centred: bool) -> tuple[Array, Array]:
    """Each column's mean, or 0 unless it is to be `centred`; and its root mean square about that."""
    centre = np.nanmean(values, axis=0) * centred
    largest = np.nanmax(np.abs(values - centre), axis=0)
    if not largest.all():
        raise DataError("a series is constant after differencing, so there is nothing to fit")
    if not np.all((largest > 1e-140) & (largest < 1e140)):
        raise DataError(
            "the values are too large or too small for their variance to be a double: rescale them"
        )
    return centre, np.sqrt(np.nanmean((values - centre) ** 2, axis=0))


def rounded_means(means: Array, scales: Array) -> list[float]:
    """Each to about eight digits of its series' scale, which is far below its standard error."""
    return [round(float(mean), 7 - int(np.log10(scale))) for mean, scale in zip(means, scales, strict=True)]
