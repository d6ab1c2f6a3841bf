"""Maximum likelihood for the parameters of any model, from starting values that may be far off."""

from __future__ import annotations

import math
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from afim.errors import DataError
from afim.inference.dataset import Dataset
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.starts import StartingValues
from afim.inference.transforms import IdentityTransform, SquareRootTransform
from afim.optimize.maximize import NEAR_BEST, Optimum, maximize
from afim.optimize.summary import SAME_MAXIMUM, SearchSummary, summarize
from afim.statespace.arrays import Array

NO_LIKELIHOOD = (
    "the model has no likelihood at its starting values, because they make some observation an exact "
    "function of the others. Give every series some noise, or start from other values"
)
_NEGLIGIBLE = 1e-6  # of log-likelihood
_COARSE = 1e-4  # the tolerance of a search from a further start, until it proves to be the best
_MA_RADIUS = 1 - 1e-4  # no model, and no information, exists on the boundary of invertibility
_RESTARTS = 10
_ROUNDING = 1e-13  # as a share of a series' largest value
_IMPRECISE = 0.12  # a coefficient's standard error, beyond which its likelihood is far from quadratic
_STARTS_FOR_CYCLE, _STARTS_IF_IMPRECISE, _STARTS_AT_BOUNDARY = 10, 8, 3


class Estimate(NamedTuple):
    """The whole parameter vector θ at a maximum, with the regression coefficients last.

    `other_maxima` are the nonlinear entries of θ at which other searches ended nearly as high, best first.
    """

    values: Array
    log_likelihood: float
    converged: bool
    search: SearchSummary | None = None
    other_maxima: tuple[Array, ...] = ()


def local_maximum(
    solver: Solver, dataset: Dataset, start: Array, tolerance: float = 1e-10, *, units: Array | None = None
) -> Optimum:
    """The maximum next to `start`. Both that and the optimum's point are the nonlinear entries of θ.

    `units` are the sizes of large changes of those entries, by default as the model's own values imply.
    """
    transform = SquareRootTransform(solver, start, units)
    problem = Problem(dataset, transform)
    optimum = maximize(problem, transform.to_coordinates(start), tolerance=tolerance, precise=False)
    return optimum._replace(point=transform.to_parameters(optimum.point))


def estimate_at(solver: Solver, dataset: Dataset, vector: Array, converged: bool) -> Estimate:
    """Complete the nonlinear entries of θ with the regression coefficients that go with them."""
    likelihood = Problem(dataset, IdentityTransform(solver)).likelihood(vector)
    return Estimate(np.append(vector, likelihood.coefficients), float(likelihood.log_likelihood), converged)


def maximum_likelihood(solver: Solver, dataset: Dataset, starts: int | None = None) -> Estimate:
    """The best maximum from so many `starts`. By default there are several only if several maxima are likely.

    Raises DataError if no starting point has a likelihood, or if the data cannot determine a maximum.
    """
    search = _Search(solver, dataset)
    if not (principal := search.starts.principal()):
        raise DataError(NO_LIKELIHOOD)
    search.require_informative_data(principal[0])
    best = search.refined(principal[0])
    count, optima = starts or search.default_starts(best), [best]
    for start in islice(chain(principal[1:], search.starts.further(best.point)), count - 1):
        optimum = local_maximum(solver, dataset, start, _COARSE, units=search.starts.units)
        # A coarse search can stop on a ridge, or where a variance only tends to 0.
        if optimum.value > best.value - NEAR_BEST and not any(_is_same(optimum, known) for known in optima):
            # Next to a unit root, a new search may be unable to take its first finite differences.
            refined = search.refined(optimum.point)
            optimum = refined if refined.value > optimum.value - _COARSE else optimum
        if optimum.value > best.value + _COARSE:
            best = optimum
        optima.append(optimum)
    vector = search.normalized(best)
    for share in 2.0 ** np.arange(-20, 1):
        if solver.is_admissible(vector, _MA_RADIUS):
            break
        vector = vector + share * (principal[0] - vector)
    others = (o for o in optima if o.value < best.value - SAME_MAXIMUM and search.is_separate_maximum(o))
    summary = summarize(best, others, count)
    ranked = sorted(optima, key=lambda optimum: -optimum.value)
    other_maxima = tuple(o.point for o in ranked if o is not best and o.value > best.value - NEAR_BEST)
    return estimate_at(solver, dataset, vector, summary.converged)._replace(
        search=summary, other_maxima=other_maxima
    )


class _Search:
    def __init__(self, solver: Solver, dataset: Dataset) -> None:
        self.solver, self.dataset = solver, dataset
        self.starts = StartingValues(solver, dataset)
        self.problem = self.starts.problem
        self.variances = [int(block[0, 0]) for block in self.starts.blocks if len(block) == 1]

    def require_informative_data(self, vector: Array) -> None:
        """Refuse too few values, and a series that the regression and the diffuse states explain exactly."""
        innovations = self.starts.innovations(vector)
        count, unknowns = (
            innovations.observations,
            int(self.starts.free.sum()) + innovations.whitened.shape[1] - 1,
        )
        if count < unknowns:
            used = self.dataset.values - count
            raise DataError(
                f"too short: {count:,} values cannot determine {unknowns:,} parameters"
                + f"; {used:,} more are used to initialise the model" * (used > 0)
            )
        with np.errstate(all="ignore"):
            errors = np.abs(innovations.concentrate().residuals) * innovations.standard_deviations
        sizes = np.max([np.abs(unit.data[..., 0]).max(axis=0) for unit in self.dataset.units], axis=0)
        if (errors <= _ROUNDING * sizes[innovations.indices % len(sizes)]).all():
            raise DataError(
                "the data have no variation about the model's mean, trend and season, so there is no noise "
                "to model"
            )

    def refined(self, vector: Array) -> Optimum:
        """The local maximum to full precision, with each variance that tends to 0 set to 0."""
        units = self.starts.units
        for _ in range(_RESTARTS):
            optimum = local_maximum(self.solver, self.dataset, vector, units=units)
            vector, small = optimum.point, self._small_variances(optimum.point)
            zeros: list[int] = []
            for index in small:  # the search only approaches a maximum at 0
                if self._is_as_good(at_zero := _replaced(vector, index, 0), optimum):
                    vector, zeros = at_zero, [*zeros, index]
            optimum = optimum._replace(point=vector)
            # A square root has no gradient at 0, though the likelihood may rise at a larger variance.
            if (raised := self._raised(optimum, zeros)) is None:
                break
            vector = raised
        return optimum

    def _small_variances(self, vector: Array) -> list[int]:
        return [index for index in self.variances if vector[index] < 1e-3 * self.starts.units[index]]

    def _is_as_good(self, vector: Array, optimum: Optimum) -> bool:
        return self.problem.value(vector) > optimum.value - 10 * _NEGLIGIBLE

    def _raised(self, optimum: Optimum, zeros: list[int]) -> Array | None:
        """A better point, at which one of the variances that are 0 is positive."""
        for index in zeros:
            for size in self.starts.units[index] * 100.0 ** -np.arange(1, 8):
                gain = self.problem.value(probe := _replaced(optimum.point, index, size)) - optimum.value
                if gain > 10 * _NEGLIGIBLE:
                    return probe
                if gain > -0.01:  # the likelihood is linear from here to 0
                    break
        return None

    def default_starts(self, optimum: Optimum) -> int:
        """Cycles have many maxima. Imprecise coefficients and variances of 0 often come with a few."""
        if self.starts.frequencies:
            return _STARTS_FOR_CYCLE * len(self.starts.frequencies)
        if not optimum.is_maximum:
            return _STARTS_IF_IMPRECISE
        form, coefficients = self.solver.form, self.starts.coefficients
        is_autoregression = form.monic and not any(factor.formulas for factor in form.ma)
        if coefficients.any() and not (is_autoregression and form.time.is_discrete):
            assert optimum.standard_errors is not None
            if (optimum.standard_errors > _IMPRECISE * self.starts.units)[coefficients].any():
                return _STARTS_IF_IMPRECISE
        return 1 if optimum.point[self.variances].all() else _STARTS_AT_BOUNDARY

    def is_separate_maximum(self, optimum: Optimum) -> bool:
        """Whether a coarse search ended at a maximum, and not on a variance of 0 that should be positive."""
        small = self._small_variances(optimum.point)
        return (
            optimum.is_maximum and self._raised(optimum._replace(value=optimum.value + 0.01), small) is None
        )

    def normalized(self, optimum: Optimum) -> Array:
        """An equivalent point with its angles in [0, π], and damping factors signed as in the model."""
        vector, starts = optimum.point, self.starts
        for frequency in starts.frequencies:
            reflected = frequency.with_angle(vector, frequency.angle(vector) + math.pi)
            for index in np.flatnonzero(starts.coefficients & (vector * starts.given < 0)):
                candidate = _replaced(reflected, int(index), -vector[index])
                if index != frequency.place and self._is_as_good(candidate, optimum):
                    vector = candidate
                    break
            vector = next((v for v in frequency.aliases(vector) if self._is_as_good(v, optimum)), vector)
        return vector


def _is_same(optimum: Optimum, known: Optimum) -> bool:
    """Whether a coarse search reached a known maximum, or one that a symmetry makes equivalent."""
    return -_COARSE < known.value - optimum.value < 10 * _COARSE


def _replaced(vector: Array, index: int, value: float) -> Array:
    return np.where(np.arange(len(vector)) == index, value, vector)
