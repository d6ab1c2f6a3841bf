"""The coefficients of a MARMA model in floating point, and its residual recursion.

    Y[t] = Σ left·Y[t−k]·right + E[t] + Σ left·E[t−k]·right

A series is stored with one row, vec Y[t], for each time. Presample values are taken as zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afim.statespace import operators
from afim.statespace.arrays import Array


class MarmaCoefficients(NamedTuple):
    """The factors of the `p` AR terms, then of the MA terms, stacked along the first axis."""

    p: int
    left: Array
    right: Array

    def vector(self) -> Array:
        """All entries of the left factors, followed by all entries of the right factors."""
        return np.concatenate([self.left.ravel(), self.right.ravel()])

    def with_vector(self, vector: Array) -> MarmaCoefficients:
        left, right = np.split(vector, [self.left.size])
        return MarmaCoefficients(self.p, left.reshape(self.left.shape), right.reshape(self.right.shape))

    def lags(self) -> Array:
        """The coefficient matrix rightᵀ ⊗ left of each term in the equivalent VARMA model."""
        count, size = len(self.left), self.left.shape[1] * self.right.shape[1]
        return np.reshape(np.einsum("skj,sab->sjakb", self.right, self.left), (count, size, size))

    def pivots(self) -> NDArray[np.bool_]:
        """A mask of each right factor's pivot: its first entry of largest magnitude."""
        entries = np.abs(self.right).reshape(len(self.right), -1)
        return np.reshape(np.arange(entries.shape[1]) == entries.argmax(axis=1)[:, None], self.right.shape)

    def normalised(self) -> MarmaCoefficients:
        """The same model with each pivot scaled to 1, which identifies the scale of the two factors."""
        scales = self.right[self.pivots()][:, None, None]
        return MarmaCoefficients(self.p, self.left * scales, self.right / scales)

    def residuals(self, series: Array, past: Array | None = None) -> Array:
        """The conditional residuals. Pass `past = lag_matrix(series, p)` to avoid recomputing it."""
        if past is None:
            past = lag_matrix(series, self.p)
        lags = self.lags()
        ar = lags[: self.p].transpose(1, 0, 2).reshape(series.shape[1], -1)
        return inverse_ma_filter(series - past @ ar.T, lags[self.p :])

    def stationary(self) -> bool:
        return operators.spectral_radius(-self.lags()[: self.p]) < 1

    def invertible(self) -> bool:
        return operators.spectral_radius(self.lags()[self.p :]) < 1


def lag_matrix(series: Array, count: int) -> Array:
    """The matrix whose column blocks are lags 1 to `count` of a series, padded with zeros."""
    length, size = series.shape
    lags = np.zeros((length, count * size))
    for k in range(1, min(count, length) + 1):
        lags[k:, (k - 1) * size : k * size] = series[:-k]
    return lags


def inverse_ma_filter(series: Array, lags: Array) -> Array:
    """Solve e[t] + Σ lagsₖ e[t−k] = series[t] for e, with zero presample values.

    Recursive doubling: each pass doubles the number of past terms summed, so log N array operations replace
    a loop over time.
    """
    if not len(lags):
        return series
    size = series.shape[1]
    power = operators.companion_matrix(operators.monic(lags.swapaxes(1, 2)), len(lags) * size)
    states = np.zeros((len(series), len(power)))
    states[:, :size] = series
    span = 1
    while span < len(series) and np.abs(power).max() > 1e-20:
        states[span:] += states[:-span] @ power
        power, span = power @ power, 2 * span
    return states[:, :size]
