"""The coefficients of a matrix-valued model, in doubles.

    Y[t] = Σ left·Y[t−k]·right + E[t] + Σ left·E[t−k]·right

A series has a row vec Y[t] for each time, and is zero before its start.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array


class Terms(NamedTuple):
    """The `p` AR terms, then the MA terms, along the first axis of `left` and `right`."""

    p: int
    left: Array
    right: Array

    def vector(self) -> Array:
        """Every entry: the left factors, then the right ones."""
        return np.concatenate([self.left.ravel(), self.right.ravel()])

    def with_vector(self, vector: Array) -> Terms:
        left, right = np.split(vector, [self.left.size])
        return Terms(self.p, left.reshape(self.left.shape), right.reshape(self.right.shape))

    def lags(self) -> Array:
        """rightᵀ ⊗ left for each term."""
        count, size = len(self.left), self.left.shape[1] * self.right.shape[1]
        products = self.right.transpose(0, 2, 1)[:, :, None, :, None] * self.left[:, None, :, None, :]
        return products.reshape(count, size, size)

    def pivots(self) -> list[tuple[int, int]]:
        """The place of each right factor's entry of largest magnitude."""
        return [divmod(int(np.abs(right).argmax()), len(right)) for right in self.right]

    def normalised(self) -> Terms:
        """The same model, with 1 at each pivot."""
        scales = np.array([right[pivot] for right, pivot in zip(self.right, self.pivots(), strict=True)])
        return Terms(self.p, self.left * scales[:, None, None], self.right / scales[:, None, None])

    def residuals(self, series: Array, past: Array | None = None) -> Array:
        """`past` is `delayed(series, p)`, if that is at hand."""
        lags, past = self.lags(), delayed(series, self.p) if past is None else past
        return unwound(series - past @ _side_by_side(lags[: self.p]).T, lags[self.p :])

    def stationary(self) -> bool:
        return operators.radius(-self.lags()[: self.p]) < 1

    def invertible(self) -> bool:
        return operators.radius(self.lags()[self.p :]) < 1


def delayed(series: Array, count: int) -> Array:
    """Lags 1 to `count` of a series, side by side."""
    length, size = series.shape
    lags = np.zeros((length, count * size))
    for k in range(1, min(count, length) + 1):
        lags[k:, (k - 1) * size : k * size] = series[:-k]
    return lags


def _side_by_side(lags: Array) -> Array:
    return lags.transpose(1, 0, 2).reshape(lags.shape[1], -1)


def unwound(series: Array, lags: Array) -> Array:
    """The e with e[t] + Σ lagsₖ e[t−k] = series[t].

    Each pass doubles the span of the past that is summed, so that log N array operations do the work of a
    loop over time.
    """
    if not len(lags):
        return series
    size = series.shape[1]
    power = operators.transition(operators.monic(lags.swapaxes(1, 2)), len(lags) * size)
    states = np.zeros((len(series), len(power)))
    states[:, :size] = series
    span = 1
    while span < len(series) and np.abs(power).max() > 1e-20:
        states[span:] += states[:-span] @ power
        power, span = power @ power, 2 * span
    return states[:, :size]
