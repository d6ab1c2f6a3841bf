"""Derivatives by finite differences, along directions that are about one standard error long."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from afim.statespace.arrays import Array

# In standard errors. Each balances truncation against the rounding error of a log-likelihood.
_FORWARD_STEP, _CENTRAL_STEP = 1e-5, 1e-4


def stencil(point: Array, axes: Array, *, central: bool) -> Array:
    """The point, then its perturbations along the columns of `axes`: forwards, and backwards if `central`."""
    if central:
        return np.concatenate([point[None], point + _CENTRAL_STEP * axes.T, point - _CENTRAL_STEP * axes.T])
    return np.concatenate([point[None], point + _FORWARD_STEP * axes.T])


def derivatives(values: Array, *, central: bool) -> Array:
    """The derivative along each axis, from a function's values at the rows of a `stencil`."""
    if central:
        forwards, backwards = np.split(values[1:], 2)
        return np.asarray((forwards - backwards) / (2 * _CENTRAL_STEP))
    return np.asarray((values[1:] - values[0]) / _FORWARD_STEP)


def negative_hessian(function: Callable[[Array], float], point: Array, axes: Array, step: float) -> Array:
    """Minus the second derivatives along the columns of `axes`, by central differences of size `step`."""
    centre, moves = function(point), step * axes.T

    def second_difference(move: Array) -> float:
        return 2 * centre - function(point + move) - function(point - move)

    matrix = np.diag([second_difference(move) for move in moves])
    for i, j in zip(*np.triu_indices(len(moves), 1), strict=True):
        mixed = second_difference(moves[i] + moves[j]) - matrix[i, i] - matrix[j, j]
        matrix[i, j] = matrix[j, i] = mixed / 2
    return matrix / step**2
