"""Multistart minimisation of the MARMA loss, which is not convex, by preconditioned L-BFGS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from afim.errors import ConvergenceError
from afim.estimation.marma.criterion import MarmaLoss
from afim.estimation.marma.starts import starting_values
from afim.estimation.marma.terms import MarmaCoefficients
from afim.statespace.arrays import Array

_MAX_RESTARTS = 15
_MAX_ITERATIONS = 40
_COARSE, _FINE = 5e-3, 1e-5  # tolerances for the remaining Newton step, roughly in standard errors
_LOSS_TOLERANCE = 0.05  # two minima are treated as equal if N times their losses differ by less


class _LocalMinimum(NamedTuple):
    loss: float
    terms: MarmaCoefficients
    converged: bool


class MultistartResult(NamedTuple):
    """The best invertible minimum of a multistart search.

    Of `start_count` starting points, `reached` led to this minimum, and `rejected_lower` ended at a lower
    loss but were not invertible or did not converge.
    """

    terms: MarmaCoefficients
    start_count: int
    reached: int
    rejected_lower: int


def search(
    criterion: MarmaLoss, count: int, extra_starts: Sequence[MarmaCoefficients] = ()
) -> MultistartResult:
    """The best invertible minimum, normalised, from `count` generated starting points and `extra_starts`."""
    points = (*extra_starts, *islice(starting_values(criterion), count))
    trials = sorted(
        (_minimise_locally(criterion, point, _COARSE) for point in points), key=lambda trial: trial.loss
    )
    margin = _LOSS_TOLERANCE / len(criterion.series)
    rejected: list[_LocalMinimum] = []
    for trial in trials:
        best = _minimise_locally(criterion, trial.terms, _FINE) if trial.converged else trial
        if best.converged and best.terms.invertible():
            if not best.terms.stationary():
                raise ConvergenceError("the estimate is not stationary; difference the series")
            reached = sum(other.loss <= trial.loss + margin for other in trials[len(rejected) :])
            rejected_lower = sum(other.loss < best.loss - margin for other in rejected)
            return MultistartResult(best.terms, len(trials), reached, rejected_lower)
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


def _minimise_locally(criterion: MarmaLoss, terms: MarmaCoefficients, accuracy: float) -> _LocalMinimum:
    """Minimise locally by restarted L-BFGS, preconditioned at each restart by the Gauss–Newton Hessian.

    The pivots are chosen again at each restart, because an entry fixed at 1 may be tending to zero relative
    to the rest of its factor.
    """
    tolerance = accuracy / math.sqrt(len(criterion.series))
    loss, noninvertible_restarts = math.inf, 0
    for _ in range(_MAX_RESTARTS):
        terms = terms.normalised()
        previous_loss, (loss, gradient) = loss, criterion.evaluate(terms)
        if not math.isfinite(loss):
            break
        basis = _preconditioner(criterion, terms)
        # A stalled loss is accurate enough to rank starting points, but not for the final estimate.
        stalled = accuracy == _COARSE and previous_loss - loss < _LOSS_TOLERANCE / len(criterion.series)
        if stalled or np.abs(gradient @ basis).max() < 5 * tolerance:
            return _LocalMinimum(loss, terms, True)
        noninvertible_restarts = 0 if terms.invertible() else noninvertible_restarts + 1
        if noninvertible_restarts == 2:
            break
        updated = _run_lbfgs(criterion, terms, basis, loss, tolerance)
        if np.array_equal(updated.vector(), terms.vector()):
            break
        terms = updated
    return _LocalMinimum(loss, terms, False)


def _run_lbfgs(
    criterion: MarmaLoss, terms: MarmaCoefficients, basis: Array, initial_loss: float, tolerance: float
) -> MarmaCoefficients:
    origin = terms.vector()

    def objective(step: Array) -> tuple[float, Array]:
        loss, gradient = criterion.evaluate(terms.with_vector(origin + basis @ step))
        if loss > initial_loss + 1:
            # Outside the invertible region the loss explodes, and a line search cannot interpolate there.
            return 1 + float(step @ step), 2 * step
        return loss - initial_loss, gradient @ basis

    options = {"maxiter": _MAX_ITERATIONS, "maxcor": 20, "ftol": 0, "gtol": tolerance}
    step = minimize(objective, np.zeros(basis.shape[1]), jac=True, method="L-BFGS-B", options=options).x
    return terms.with_vector(origin + basis @ step)


def _preconditioner(criterion: MarmaLoss, terms: MarmaCoefficients) -> Array:
    """A basis of the directions that keep the pivots fixed, in which the Hessian is about the identity."""
    fixed = MarmaCoefficients(terms.p, np.zeros_like(terms.left), np.zeros_like(terms.right))
    for right, pivot in zip(fixed.right, terms.pivots(), strict=True):
        right[pivot] = 1
    hessian = criterion.hessian(terms)
    free = np.flatnonzero((fixed.vector() == 0) & (np.diag(hessian) > 0))
    scales = np.sqrt(np.diag(hessian)[free])
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] / np.outer(scales, scales))
    basis = np.zeros((len(hessian), len(free)))
    basis[free] = vectors / np.sqrt(np.maximum(values, 1e-8)) / scales[:, None]
    return basis
