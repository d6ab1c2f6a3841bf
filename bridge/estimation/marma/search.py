"""Minimising a criterion. It is not convex, so the descent starts from several places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from afim.errors import ConvergenceError
from afim.estimation.marma.criterion import Criterion
from afim.estimation.marma.starts import starts
from afim.estimation.marma.terms import Terms
from afim.statespace.arrays import Array

_ROUNDS = 15
_STEPS = 40
_COARSE, _FINE = 5e-3, 1e-5  # of the step that is left, in standard errors, roughly
_SAME = 0.05  # of N times the loss, within which two minima count as one


class Minimum(NamedTuple):
    loss: float
    terms: Terms
    converged: bool


class Found(NamedTuple):
    """The best minimum, with how many of the descents `reached` it, and how many ended `lower` but unfit."""

    terms: Terms
    descents: int
    reached: int
    lower: int


def search(criterion: Criterion, count: int, hints: Sequence[Terms] = ()) -> Found:
    """The best invertible minimum, normalised, from `count` starting points and any `hints`."""
    points = (*hints, *islice(starts(criterion), count))
    trials = sorted((_descend(criterion, point, _COARSE) for point in points), key=lambda trial: trial.loss)
    margin = _SAME / len(criterion.series)
    rejected: list[Minimum] = []
    for trial in trials:
        best = _descend(criterion, trial.terms, _FINE) if trial.converged else trial
        if best.converged and best.terms.invertible():
            if not best.terms.stationary():
                raise ConvergenceError("the estimate is not stationary; difference the series")
            reached = sum(other.loss <= trial.loss + margin for other in trials[len(rejected) :])
            lower = sum(other.loss < best.loss - margin for other in rejected)
            return Found(best.terms, len(trials), reached, lower)
        rejected.append(best)
    if not any(minimum.terms.invertible() for minimum in rejected):
        raise ConvergenceError(
            "the MA part is not invertible at any minimum that was found; the order may be too high, "
            "or the series differenced too often"
        )
    raise ConvergenceError(
        f"the fit did not converge from any of {len(trials)} starting points; the order may be too high, "
        "or one series an exact function of the past"
    )


def _descend(criterion: Criterion, terms: Terms, closeness: float) -> Minimum:
    """Rounds of L-BFGS, each in coordinates in which the curvature at its start is the identity.

    Each round chooses the pivots anew, since an entry held at 1 may be on its way to zero.
    """
    tolerance = closeness / math.sqrt(len(criterion.series))
    loss, strays = math.inf, 0
    for _ in range(_ROUNDS):
        terms = terms.normalised()
        before, (loss, gradient) = loss, criterion.evaluate(terms)
        if not math.isfinite(loss):
            break
        basis = _basis(criterion, terms)
        # Creeping along a ridge is good enough to rank a trial, but not for an estimate.
        creeping = closeness == _COARSE and before - loss < _SAME / len(criterion.series)
        if creeping or np.abs(gradient @ basis).max() < 5 * tolerance:
            return Minimum(loss, terms, True)
        strays = 0 if terms.invertible() else strays + 1
        if strays == 2:
            break
        moved = _round(criterion, terms, basis, loss, tolerance)
        if np.array_equal(moved.vector(), terms.vector()):
            break
        terms = moved
    return Minimum(loss, terms, False)


def _round(criterion: Criterion, terms: Terms, basis: Array, start: float, tolerance: float) -> Terms:
    origin = terms.vector()

    def objective(step: Array) -> tuple[float, Array]:
        loss, gradient = criterion.evaluate(terms.with_vector(origin + basis @ step))
        if loss > start + 1:
            # Outside the invertible region the loss explodes, and a line search cannot interpolate there.
            return 1 + float(step @ step), 2 * step
        return loss - start, gradient @ basis

    options = {"maxiter": _STEPS, "maxcor": 20, "ftol": 0, "gtol": tolerance}
    step = minimize(objective, np.zeros(basis.shape[1]), jac=True, method="L-BFGS-B", options=options).x
    return terms.with_vector(origin + basis @ step)


def _basis(criterion: Criterion, terms: Terms) -> Array:
    """Directions that leave the pivots alone, and in which the curvature is about the identity."""
    held = Terms(terms.p, np.zeros_like(terms.left), np.zeros_like(terms.right))
    for right, pivot in zip(held.right, terms.pivots(), strict=True):
        right[pivot] = 1
    curvature = criterion.curvature(terms)
    free = np.flatnonzero((held.vector() == 0) & (np.diag(curvature) > 0))
    scales = np.sqrt(np.diag(curvature)[free])
    values, vectors = np.linalg.eigh(curvature[np.ix_(free, free)] / np.outer(scales, scales))
    basis = np.zeros((len(curvature), len(free)))
    basis[free] = vectors / np.sqrt(np.maximum(values, 1e-8)) / scales[:, None]
    return basis
