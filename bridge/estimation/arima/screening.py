"""Whittle's approximation to the likelihood of one long series, which tells the search where to look.

It costs next to nothing whatever the gaps, and has the exact likelihood's maxima unless a root is near the
unit circle. No estimate comes from it.
"""

from __future__ import annotations

import numpy as np

from afim.estimation.arima.likelihood import Likelihood, Point
from afim.statespace import operators
from afim.statespace.arrays import Array

_MEMORIES, _VALUES = 30, 1000  # a long series has so many times its longest lag, and so many values


class Whittle:
    def __init__(self, likelihood: Likelihood) -> None:
        data, structure = likelihood.data, likelihood.structure
        y = data.schedule.differenced(np.where(data.schedule.errors == 0, data.y, np.nan))[:, 0]
        seen, columns = np.isfinite(y), data.schedule.differenced(data.columns)
        residuals = np.zeros(len(y))
        residuals[seen] = y[seen] - columns[seen] @ np.linalg.lstsq(columns[seen], y[seen])[0]
        # Each autocovariance is a mean over the pairs that were seen.
        count = min(len(y), max(_VALUES, _MEMORIES * _memory(likelihood)))
        products, pairs = (
            np.fft.irfft(np.abs(np.fft.rfft(part, 2 * len(y))) ** 2)[:count]
            for part in (residuals, 1.0 * seen)
        )
        self.values, self.pairs = likelihood.values, float(pairs[: _memory(likelihood) + 1].min())
        lags = products / pairs.clip(1) * (1 - np.arange(count) / len(y))
        self.periodogram = np.fft.hfft(np.append(lags, 0))[: count + 1] / count
        self.periodogram[[0, -1]] /= 2
        angles = np.linspace(0, np.pi, count + 1)
        periods = (1, 1, structure.period, structure.period)
        phases = (
            np.outer(period * np.arange(order + 1), angles)
            for order, period in zip(structure.orders, periods, strict=True)
        )
        self.waves = [np.cos(phase) for phase in phases]

    def heights(self, at: Point) -> Array:
        """As `Likelihood.heights`, up to a constant."""
        ratio = np.ones((len(at.root), len(self.periodogram)))
        for lags, waves, combine in zip(at.factors, self.waves, (np.multiply, np.divide) * 2, strict=True):
            if lags.size:
                combine(ratio, _cosine_weights(lags) @ waves, out=ratio)
        return np.asarray(-self.values / 2 * np.log(ratio @ self.periodogram))


def _cosine_weights(lags: Array) -> Array:
    """A factor's squared modulus on the unit circle is Σ weightₖ cos kω."""
    whole = operators.monic(lags)[..., 0, 0]
    count = whole.shape[1]
    return np.column_stack(
        [(whole[:, k:] * whole[:, : count - k]).sum(1) * (2 if k else 1) for k in range(count)]
    )


def whittle(likelihood: Likelihood) -> Whittle | None:
    """None unless the series is long enough for it."""
    enough = max(_VALUES, _MEMORIES * _memory(likelihood))
    if likelihood.past != "stationary" or likelihood.data.y.shape[1] > 1 or likelihood.values < enough:
        return None
    found = Whittle(likelihood)
    return found if found.pairs > enough / 3 else None


def _memory(likelihood: Likelihood) -> int:
    structure = likelihood.structure
    return max(structure.presample, structure.orders[1] + structure.orders[3] * structure.period)
