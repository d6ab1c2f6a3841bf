"""Exact diffuse initialisation, by contrasts of a block's rows that the diffuse states do not affect.

This generalises differencing. `effects` has a row for each observation and then each state, and a column for
each diffuse state.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array


class Elimination(NamedTuple):
    """`contrasts` has a row for each row of the effects, but for the observations that served as `pivots`.

    `remaining` holds the effects on the next state of the diffuse states that are left.
    """

    contrasts: Array
    pivots: list[int]
    remaining: Array


def eliminate_diffuse(response: Array, diffuse: Array, observations: int, *, orthogonal: bool) -> Elimination:
    """Eliminate each diffuse state with the first observation that depends on it.

    With `orthogonal`, the contrasts stay accurate however nearly collinear those first observations are.
    """
    effects, sizes = response @ diffuse, (np.abs(response) @ np.abs(diffuse)).max(axis=1)
    if not effects.size:
        return Elimination(np.eye(len(effects)), [], effects[observations:])
    return _elimination(effects.tobytes(), sizes.tobytes(), observations, orthogonal)


@lru_cache(maxsize=2)  # the effects are the same at every evaluation of a likelihood
def _elimination(effect_bytes: bytes, size_bytes: bytes, observations: int, orthogonal: bool) -> Elimination:
    sizes = np.frombuffer(size_bytes)
    effects = np.frombuffer(effect_bytes).reshape(len(sizes), -1)
    return (_orthogonal_elimination if orthogonal else _gaussian_elimination)(effects, sizes, observations)


def _gaussian_elimination(effects: Array, sizes: Array, observations: int) -> Elimination:
    """What is left of a dependent row is rounding error, which is judged by the row's former size."""
    contrasts, pivots = np.eye(len(effects)), []
    for row in range(observations):
        if not effects.size:  # no diffuse state is left
            break
        column = int(np.abs(effects[row]).argmax())
        if abs(effects[row, column]) > 1e-9 * sizes[row]:
            multipliers = effects[:, column, None] / effects[row, column]
            contrasts = contrasts - multipliers * contrasts[row]
            effects = np.delete(effects - multipliers * effects[row], column, axis=1)
            pivots.append(row)
    remaining = effects[observations:]
    remaining = remaining * (np.abs(remaining) > 1e-11 * sizes[observations:, None])
    return Elimination(np.delete(contrasts, pivots, axis=0), pivots, remaining)


def _orthogonal_elimination(effects: Array, sizes: Array, observations: int) -> Elimination:
    """The recursive residuals of the regression on the effects, and the states less their fitted values."""
    _, pivots, remaining = gaussian = _gaussian_elimination(effects, sizes, observations)
    if remaining.size:
        return gaussian
    order, count = np.append(pivots, np.delete(np.arange(observations), pivots)), len(pivots)
    weights = 1 / np.where(sizes > 0, sizes, 1)[order]
    basis, triangle = np.linalg.qr(effects[order] * weights[:, None], mode="complete")
    # An RQ factorisation makes each contrast end at its own observation.
    residuals = np.asarray(np.linalg.qr(basis[::-1, count:].T, mode="r"))[::-1, ::-1] * weights
    own = np.diagonal(residuals, count)
    contrasts = np.eye(len(effects))[count:]
    contrasts[: observations - count, order] = residuals / np.where(own, own, 1)[:, None]
    fitted = np.linalg.solve(triangle[:count], basis[:, :count].T) * weights
    contrasts[observations - count :, order] = -effects[observations:] @ fitted
    return Elimination(contrasts, pivots, remaining)
