"""Diagnostic tests of a series or of a fit's residuals: portmanteau, mean, diagonality and KPSS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from afim.algebra.scalars import to_count
from afim.statespace.arrays import Array

SIGNIFICANT = 0.01
_LEAST_PAIRS = 5  # of values, below which their mean product is far from normal


class ResidualTest(NamedTuple):
    """`p_value` is the upper tail of the statistic's distribution, which has these `degrees` of freedom."""

    statistic: float
    degrees: tuple[int, ...]
    p_value: float


class SeriesTest(NamedTuple):
    """A test of one series. `lags` is the number of autocovariances in the statistic."""

    statistic: float
    lags: int
    p_value: float


def _whitened(residuals: Array) -> Array:
    """The combinations of the columns whose mean outer product is the identity."""
    return np.asarray(np.linalg.qr(residuals)[0] * np.sqrt(len(residuals)))


def mean_test(residuals: Array) -> ResidualTest:
    """Hotelling's F test that the residuals have mean zero, with moments taken about zero."""
    white, (length, size) = _whitened(residuals), residuals.shape
    statistic = float((length - size) / size * np.sum(white.mean(axis=0) ** 2))
    return ResidualTest(
        statistic, (size, length - size), float(special.fdtrc(size, length - size, statistic))
    )


def portmanteau(residuals: Array, lags: int, parameters: int) -> ResidualTest:
    """Hosking's form of the Ljung–Box test that the residuals are uncorrelated up to some lag."""
    white, (length, size) = _whitened(residuals), residuals.shape
    statistic = sum(float(np.sum((white[k:].T @ white[:-k]) ** 2)) / (length - k) for k in range(1, lags + 1))
    return _chi_squared(statistic, size * size * lags - parameters)


def ljung_box(
    residuals: Array, parameters: int, lags: int | None, period: int = 0
) -> tuple[ResidualTest, int] | None:
    """The Ljung–Box test and its maximum lag: by default 10 or two seasons, and at most n/5.

    Where only some series are missing from a row, the `residuals` must be uncorrelated within rows.
    """
    present, size = np.isfinite(residuals), residuals.shape[1]
    observed = np.asarray(present.any(axis=1))
    count, least = int(observed.sum()), parameters // size**2 + 1
    if lags is not None:
        lags = to_count(lags, "--lags", least, max(count - 1, least))
    lags = lags or max(min(max(10, 2 * period), count // 5), least + 2)
    if count <= max(lags, size + 1):
        return None
    white = np.zeros_like(residuals)
    if complete := bool(present[observed].all()):
        white[observed] = _whitened(residuals[observed] - residuals[observed].mean(axis=0))
    else:
        for column in np.flatnonzero(present.sum(axis=0) > 1):
            values = residuals[present[:, column], column, None]
            white[present[:, column], column] = _whitened(values - values.mean())[:, 0]
    # Each lag and pair of series is a term of its own, since series of two frequencies meet at other rows.
    pairs, products = (
        np.array([series[k:].T @ series[:-k] for k in range(1, lags + 1)])
        for series in (1.0 * present, white)
    )
    used = pairs >= (1 if complete else _LEAST_PAIRS)
    # For several series this is Hosking's form, which has no such correction.
    statistic = float(np.sum(products[used] ** 2 / pairs[used])) * (1 + 2 / count * (size == 1))
    degrees = int(used.sum()) - parameters
    return (_chi_squared(statistic, degrees), lags) if degrees > 0 else None


def aliasing_warnings(levels: Array) -> list[str]:
    """Warn of aliasing if the distances between observed rows have a common divisor above 1."""
    step = int(np.gcd.reduce(np.diff(np.flatnonzero(np.isfinite(levels).any(axis=1)))))
    if step < 2:
        return []
    return [
        f"only rows a multiple of {step} apart have values, so other coefficients may fit just as well, "
        "with other signs. The standard errors leave that out."
    ]


def diagonality(residuals: Array) -> ResidualTest:
    """Breusch and Pagan's test that the series' residuals are uncorrelated with one another."""
    length, size = residuals.shape
    correlations = np.asarray(np.corrcoef(residuals.T))[np.triu_indices(size, 1)]
    return _chi_squared(length * float(correlations @ correlations), len(correlations))


def kpss(series: Array) -> SeriesTest:
    """Kwiatkowski, Phillips, Schmidt and Shin's test that one series is stationary about a constant.

    The long-run variance has Bartlett's weights, over as many lags as Newey and West's rule gives.
    """
    length, scaled = len(series), series / np.abs(series).max()
    centred = scaled - scaled.mean()

    def products(lags: int) -> Array:
        return np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)])

    squares, pilot = centred @ centred, products(int(length ** (2 / 9)))
    level, moment = squares + 2 * pilot.sum(), 2 * pilot @ np.arange(1, len(pilot) + 1)
    lags = int(min(1.1447 * (length * (moment / level) ** 2) ** (1 / 3), length - 1)) if level else length - 1
    long_run = squares + 2 * products(lags) @ (1 - np.arange(1, lags + 1) / (lags + 1))
    statistic = float(np.sum(np.cumsum(centred) ** 2) / length / long_run)
    return SeriesTest(statistic, lags, _bridge_tail(statistic))


def _bridge_tail(value: float) -> float:
    """P(∫B² > value) for a Brownian bridge B, from Anderson and Darling's series, to about 1e-15."""
    orders = np.arange(5 + int(5 * value**0.5))
    points = (4 * orders + 1) ** 2 / (16 * value)
    terms = abs(special.binom(-0.5, orders)) * np.sqrt(4 * orders + 1) * np.exp(-points)
    return max(1 - float(terms @ special.kv(0.25, points)) / (np.pi * float(np.sqrt(value))), 0.0)


def _chi_squared(statistic: float, degrees: int) -> ResidualTest:
    return ResidualTest(statistic, (degrees,), float(special.chdtrc(degrees, statistic)))


def probability_text(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else "> 0.9999" if value > 1 - 1e-4 else f"{value:.4f}"
