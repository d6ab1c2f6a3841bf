"""The information and the scores that one set of data shows at an estimate."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.evidence import Evidence
from afim.statespace.representation import StateSpace

_STEP = 1e-6


class Observed(NamedTuple):
    """The information is slopesᵀ slopes, as in least squares. `scores` has a row for each time."""

    slopes: Array
    scores: Array


def observed(
    process: Callable[[Array], StateSpace],
    point: Array,
    sizes: Array,
    evidence: Evidence,
    coefficients: Array,
) -> Observed:
    """With v a value's innovation and s its deviation, each adds (∂v/s)² + 2 (∂ log s)² (Harvey 1989).

    The columns are the point's entries, which change on the scale of `sizes`, and then the regression's.
    """
    weights = np.append(1, -coefficients)
    found = evidence.innovations(process(point))
    white = found.whitened @ weights

    def at(vector: Array) -> Array:
        other = evidence.innovations(process(vector))
        return np.array(
            [other.whitened @ weights * other.deviations / found.deviations, np.log(other.deviations)]
        )

    still = np.zeros((2, len(white)))
    changes = [
        (at(point + move) - at(point - move)) / (2 * move.sum()) if move.any() else still
        for move in np.diag(_STEP * sizes)
    ]
    errors, logs = np.stack(changes, axis=2)
    errors, logs = np.hstack([errors, -found.whitened[:, 1:]]), np.pad(logs, ((0, 0), (0, len(coefficients))))
    scores = (white**2 - 1)[:, None] * logs - white[:, None] * errors
    rows = np.flatnonzero(np.diff(found.places // evidence.series, prepend=-1))
    return Observed(np.vstack([errors, np.sqrt(2) * logs]), np.add.reduceat(scores, rows))


def curvature(height: Callable[[Array], float], point: Array, moves: Array) -> Array:
    """Minus the second differences of a log-likelihood, along the rows of `moves`."""
    top = height(point)

    def bend(move: Array) -> float:
        return 2 * top - height(point + move) - height(point - move)

    found = np.diag([bend(move) for move in moves])
    for i, j in zip(*np.triu_indices(len(moves), 1), strict=True):
        found[i, j] = found[j, i] = (bend(moves[i] + moves[j]) - found[i, i] - found[j, j]) / 2
    return found
