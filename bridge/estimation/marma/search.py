"""Multistart minimisation of the MARMA loss, which is not convex."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from afim.errors import ConvergenceError
from afim.estimation.marma.criterion import MarmaLoss
from afim.estimation.marma.starts import starting_values
from afim.estimation.marma.terms import MarmaCoefficients
from afim.optimize.maximize import Objective, Optimum, maximize
from afim.optimize.summary import SearchSummary, summarize
from afim.statespace.arrays import Array

_COARSE, _FINE = 5e-4, 1e-10  # tolerances for N times the loss
_LOSS_TOLERANCE = 0.05  # two minima are treated as equal if N times their losses differ by less


class _LocalMinimum(NamedTuple):
    loss: float
    terms: MarmaCoefficients
    optimum: Optimum

    @property
    def converged(self) -> bool:
        return self.optimum.converged


class MultistartResult(NamedTuple):
    """The best invertible minimum of a multistart search.

    Of `start_count` starting points, `reached` led to this minimum, and `rejected_lower` ended at a lower
    loss but were not invertible or did not converge.
    """

    terms: MarmaCoefficients
    start_count: int
    reached: int
    rejected_lower: int
    summary: SearchSummary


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
            others = [o.optimum for o in trials if o.loss > trial.loss + margin and o.terms.invertible()]
            summary = summarize(best.optimum, others, len(trials))
            return MultistartResult(best.terms, len(trials), reached, rejected_lower, summary)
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


class _MarmaObjective(Objective):
    """Minus N times the loss, which is on the scale of a log-likelihood, in the coordinates of `vector`."""

    def __init__(self, criterion: MarmaLoss, template: MarmaCoefficients) -> None:
        self.criterion, self.template, self.length = criterion, template, len(criterion.series)

    def value_and_gradient(self, point: Array, axes: Array, *, precise: bool) -> tuple[float, Array]:
        loss, gradient = self.criterion.evaluate(self.template.with_vector(point))
        return -self.length * loss, -self.length * gradient @ axes

    def axes(self, point: Array) -> Array:
        try:
            return _preconditioner(self.criterion, self.template.with_vector(point)) / math.sqrt(self.length)
        except np.linalg.LinAlgError:  # the residuals explode, so the loss is infinite too
            return np.eye(len(point))

    def normalize(self, point: Array) -> Array:
        """Choose the pivots again, since an entry fixed at 1 may be tending to 0 relative to the others."""
        return self.template.with_vector(point).normalised().vector()

    def is_admissible(self, point: Array) -> bool:
        return self.template.with_vector(point).invertible()


def _minimise_locally(criterion: MarmaLoss, terms: MarmaCoefficients, tolerance: float) -> _LocalMinimum:
    optimum = maximize(_MarmaObjective(criterion, terms), terms.vector(), tolerance=tolerance)
    loss = -optimum.value / len(criterion.series)
    return _LocalMinimum(loss, terms.with_vector(optimum.point).normalised(), optimum)


def _preconditioner(criterion: MarmaLoss, terms: MarmaCoefficients) -> Array:
    """A basis of the directions that keep the pivots fixed, in which the Hessian is about the identity."""
    fixed = np.append(np.zeros(terms.left.size, bool), terms.pivots())
    hessian = criterion.hessian(terms)
    free = np.flatnonzero(~fixed & (np.diag(hessian) > 0))
    scales = np.sqrt(np.diag(hessian)[free])
    values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] / np.outer(scales, scales))
    basis = np.zeros((len(hessian), len(free)))
    basis[free] = vectors / np.sqrt(np.maximum(values, 1e-8)) / scales[:, None]
    return basis
