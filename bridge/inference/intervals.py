"""Confidence intervals and tests that hold their level in a short sample.

All are based on the restricted likelihood, which is the ordinary one if the mean has no parameters.

- A variance has the profile-likelihood interval, and the likelihood-ratio test at the boundary.
- A function that involves the mean has Kenward and Roger's t interval. In one series with several variance
  components, that is far too wide where its degrees of freedom are few, because a small variance's estimate
  is far from normal. The profile of the restricted likelihood is used there, and is cut where a t test with
  those degrees of freedom would reject.
- Any other function has Wald's interval, unless its profile is asked for.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.constrained import Function, LikelihoodSurface, Point, covariance_rows
from afim.inference.dataset import Dataset
from afim.inference.design import Design
from afim.inference.expected import LARGE_BUDGET
from afim.inference.formula_function import FormulaFunction
from afim.inference.kenward_roger import ContrastPrecision, RestrictedInformation
from afim.inference.maximum_likelihood import Estimate, maximum_likelihood
from afim.inference.profile import MultimodalProfile, Profile
from afim.inference.restricted import restricted_dataset
from afim.inference.solver import Solver
from afim.optimize.summary import SAME_MAXIMUM
from afim.statespace.arrays import Array
from afim.statespace.blocks import BLOCK_SIZE
from afim.statespace.information import COMPLEX_STEP

Estimand: TypeAlias = int | Function
"""The index of one entry of θ, or a smooth function of θ."""

KENWARD_ROGER, PROFILE, WALD, LOG_WALD = "Kenward-Roger", "profile likelihood", "Wald", "Wald, log scale"
BOUNDARY_TEST = "likelihood ratio at the boundary"
AMPLE_DEGREES = 30
"""The degrees of freedom from which the profile and Kenward and Roger's interval hardly differ."""
_MAX_ASYMMETRY = 20  # the ratio of an interval's two sides, beyond which the longer may have reached a pole
_MOST_MAXIMA = 5
_SAME_VARIANCE = 0.05  # of a variance, or of its standard error if that is larger
_WORK = 300_000  # for one refit, in values of a small model: several seconds


class Interval(NamedTuple):
    """A confidence interval about an `estimate`. An end is infinite if the data do not bound it.

    A t interval has the `standard_error` and the `degrees` of freedom that made it.
    """

    estimate: float
    lower: float
    upper: float
    method: str
    standard_error: float | None = None
    degrees: float | None = None


def as_function(estimand: Estimand) -> Function:
    return estimand if callable(estimand) else lambda values: values[..., estimand]


def gradient_of(estimand: Estimand, solver: Solver, values: Array) -> Array:
    scales = np.where(solver.parameters.scales, solver.parameters.scales, 1)
    return (
        np.asarray(as_function(estimand)(values + 1j * COMPLEX_STEP * np.diag(scales))).imag
        / COMPLEX_STEP
        / scales
    )


def has_variance_components(solver: Solver, designs: Sequence[Design]) -> bool:
    """Whether the data are one unit with more noises than series, so that a free variance may be 0."""
    form = solver.form
    noises = len(form.covariance) + (solver.parameters.measurement_index is not None)
    return (
        len(designs) == designs[0].units == 1 and noises > form.dimension and len(covariance_rows(solver)) > 1
    )


def refit_work(solver: Solver, values: int) -> float:
    """The cost of a fit to so many values, as a number of values of a small model."""
    count, states = solver.parameters.nonlinear, solver.state_space().filtered_states
    evaluations = max(count / 10, 1)  # in proportion to those of a search among a few parameters
    information = max(states / (2 * BLOCK_SIZE), 1) ** 2  # for a large state it costs more than the search
    return evaluations * information * values * (1 + count * (BLOCK_SIZE + states) ** 2 / 20_000)


def is_affordable(solver: Solver, values: int, *, profiles: int) -> bool:
    """Whether a refit by REML of so many values, and so many profile intervals, take no more than seconds."""
    return refit_work(solver, values) * (1 + 8 * profiles) < _WORK


def critical_deviance(level: float, degrees: float) -> float:
    """The deviance at which an exact t test rejects. With many `degrees` of freedom it is that of χ²₁."""
    from scipy.special import stdtrit

    return degrees * math.log1p(float(stdtrit(degrees, (1 + level) / 2)) ** 2 / degrees)


def boundary_p_value(deviance: float, block_size: int) -> float:
    """For a variance of 0, from equal parts of χ² with k − 1 and k degrees (Stram and Lee 1994)."""
    from scipy.special import chdtrc

    if deviance <= 0:
        return 1.0
    fewer = chdtrc(block_size - 1, deviance) if block_size > 1 else 0
    return float(fewer + chdtrc(block_size, deviance)) / 2


def restricted_maximum_likelihood(solver: Solver, dataset: Dataset, starts: int | None = None) -> Estimate:
    """The REML estimate, as `maximum_likelihood` gives the ordinary one. No regressor may be collinear."""
    first = maximum_likelihood(solver, dataset, starts if solver.form.forcing.terms else 1)
    surface, count = SampleInference(solver, dataset, first.values).surface, solver.parameters.nonlinear
    estimate = maximum_likelihood(solver, surface.dataset, starts)
    point = surface.inside_valid_models(surface.at(estimate.values[:count]), first.values[:count])
    return estimate._replace(values=point.values, log_likelihood=point.log_likelihood)


class SampleInference:
    """Intervals and tests from a dataset under its exact likelihood. `values` is θ at or near its estimate.

    `designs` may list those of the units in fewer items, each with its count. `other_maxima` are the
    nonlinear entries of θ near other local maxima, which the profiles of variances and the mean include.

    Nothing is computed until it is asked for. Methods give None for what the data cannot estimate. They raise
    LinAlgError if Γ is singular, and OverBudgetError if an information matrix needs more than the `budget`.
    """

    def __init__(
        self,
        solver: Solver,
        dataset: Dataset,
        values: Array,
        budget: float = LARGE_BUDGET,
        designs: Sequence[Design] | None = None,
        other_maxima: Sequence[Array] = (),
    ) -> None:
        self.solver, self._dataset, self._start, self._budget = solver, dataset, values, budget
        self._designs = designs or [unit.design for unit in dataset.units]
        self._variances, self._other_maxima = covariance_rows(solver), other_maxima
        self._profiles: dict[Estimand, MultimodalProfile] = {}

    @cached_property
    def _initial_information(self) -> RestrictedInformation:
        return RestrictedInformation(self.solver, self._designs, self._start, self._budget)

    @cached_property
    def surface(self) -> LikelihoodSurface:
        solver, dataset, information = self.solver, self._dataset, self._initial_information
        kept = np.zeros(0, bool)
        if solver.parameters.linear:
            process = solver.state_space(self._start[: solver.parameters.nonlinear])
            dataset, kept = dataset.without_collinear_columns(process)
        dataset = restricted_dataset(solver, dataset, self._start, information.mean_only)
        errors = np.linalg.norm(information.inverse.root, axis=1)
        return LikelihoodSurface(solver, dataset, kept, np.where(errors > 0, errors, np.inf))

    @property
    def maximum(self) -> Point:
        """The restricted maximum-likelihood estimate."""
        return self._maxima[0]

    @cached_property
    def _maxima(self) -> list[Point]:
        """The maxima near the estimate and near `other_maxima` with other variances, the highest first."""
        variances, starts = list(self._variances), [self._start[: self.solver.parameters.nonlinear]]
        for other in self._other_maxima:
            sizes = np.maximum(other[variances], self.surface.errors[variances])
            if not any((np.abs(other - start)[variances] < _SAME_VARIANCE * sizes).all() for start in starts):
                starts.append(other)
        first, *others = map(self.surface.maximum, starts[:_MOST_MAXIMA])
        others = [point for point in others if math.isfinite(point.log_likelihood)]
        best = max(others, key=lambda point: point.log_likelihood, default=first)
        best = best if best.log_likelihood > first.log_likelihood + SAME_MAXIMUM else first
        return [best, *(point for point in (first, *others) if point is not best)]

    @cached_property
    def information(self) -> RestrictedInformation:
        """At the restricted maximum-likelihood estimate."""
        return RestrictedInformation(self.solver, self._designs, self.maximum.values, self._budget)

    def precision(self, estimand: Estimand) -> ContrastPrecision | None:
        if not math.isfinite(as_function(estimand)(self.maximum.values)):
            return None
        gradient = gradient_of(estimand, self.solver, self.maximum.values)
        precision = self.information.contrast(gradient)
        if precision is None and self.solver.form.monic and not self.involves_mean(estimand):
            # The maximum may have an MA root exactly on the unit circle, which a fit stays just short of.
            return self._initial_information.contrast(gradient)
        return precision

    def involves_mean(self, estimand: Estimand) -> bool:
        return bool(gradient_of(estimand, self.solver, self._start)[self._initial_information.in_mean].any())

    def method(self, estimand: Estimand) -> str:
        """The method of `interval` and `p_value`."""
        if estimand in self._variances:
            return PROFILE
        if not self.involves_mean(estimand):
            return WALD
        precision = self.precision(estimand)
        has_few_degrees = precision is not None and precision.degrees < AMPLE_DEGREES
        return (
            PROFILE
            if has_few_degrees and has_variance_components(self.solver, self._designs)
            else KENWARD_ROGER
        )

    def profile(self, estimand: Estimand) -> MultimodalProfile | None:
        if estimand not in self._profiles:
            if (precision := self.precision(estimand)) is None:
                return None
            gradient = gradient_of(estimand, self.solver, self.maximum.values)
            variance = estimand if isinstance(estimand, int) and estimand in self._variances else None
            # A coefficient may differ between maxima by a mere symmetry, such as the sign of a factor.
            maxima = self._maxima if variance is not None or self.involves_mean(estimand) else [self.maximum]
            self._profiles[estimand] = MultimodalProfile(
                [
                    Profile(
                        self.surface,
                        maximum,
                        as_function(estimand),
                        self._first_step(estimand, gradient, precision),
                        uses_regression=bool(gradient[self.solver.parameters.nonlinear :].any()),
                        variance=variance,
                    )
                    for maximum in maxima
                ]
            )
        return self._profiles[estimand]

    def _first_step(self, estimand: Estimand, gradient: Array, precision: ContrastPrecision) -> float:
        """A standard error, capped for a coefficient: at a unit MA root the expected information is 0."""
        if estimand in self._variances or self.involves_mean(estimand):
            return precision.adjusted_error
        units = self.solver.parameters.units
        return min(precision.adjusted_error, float(np.abs(gradient[: len(units)]) @ units) / 4)

    def critical_deviance(self, estimand: Estimand, level: float) -> float:
        """The deviance of the profile at the ends of its interval."""
        precision = self.precision(estimand)
        assert precision is not None
        return critical_deviance(level, precision.degrees)

    def interval(self, estimand: Estimand, level: float, method: str | None = None) -> Interval | None:
        """The interval by the method that suits the estimand, or by the `PROFILE` if that is asked for."""
        if (precision := self.precision(estimand)) is None:
            return None
        method, estimate = method or self.method(estimand), float(as_function(estimand)(self.maximum.values))
        if method == PROFILE and (profile := self.profile(estimand)):
            lower, upper = profile.interval(self.critical_deviance(estimand, level))
            if self._passes_through_infinity(estimand, lower, upper, level):
                lower, upper = -math.inf, math.inf
            return Interval(estimate, lower, upper, method)
        half, degrees = precision.half_width(level), precision.degrees if method == KENWARD_ROGER else None
        return Interval(estimate, estimate - half, estimate + half, method, precision.adjusted_error, degrees)

    def _passes_through_infinity(self, estimand: Estimand, lower: float, upper: float, level: float) -> bool:
        """Whether a ratio's confidence set returns from the other side, since its denominator may be 0.

        Only the whole line holds such a set (Fieller 1954). A reciprocal is smooth there, and changes sign.
        """
        if not isinstance(estimand, FormulaFunction):
            return False
        estimate = float(estimand(self.maximum.values))
        near, far = sorted((lower - estimate, upper - estimate), key=abs)
        if not 0 < _MAX_ASYMMETRY * abs(near) < abs(far):
            return False
        reciprocal = estimand.reciprocal(estimate + 2 * near)
        if (profile := self.profile(reciprocal)) is None:
            return False
        lower, upper = profile.interval(self.critical_deviance(reciprocal, level))
        return lower < 0 < upper

    def p_value(self, estimand: Estimand, null: float = 0.0, method: str | None = None) -> float | None:
        """That of the test that goes with `interval`. It is two-sided, except for a variance of 0."""
        from scipy.special import stdtr

        if (precision := self.precision(estimand)) is None:
            return None
        if (method or self.method(estimand)) != PROFILE or (profile := self.profile(estimand)) is None:
            distance = abs(float(as_function(estimand)(self.maximum.values)) - null)
            return 2 * float(stdtr(precision.degrees, -distance / precision.adjusted_error))
        deviance = profile.deviance(null)
        if isinstance(estimand, int) and estimand in self._variances and null == 0:
            return boundary_p_value(deviance, len(self._variances[estimand]))
        degrees = precision.degrees
        return 2 * float(stdtr(degrees, -math.sqrt(degrees * math.expm1(min(deviance / degrees, 700)))))

    def covers(self, estimand: Estimand, value: float, level: float, method: str | None = None) -> bool:
        """Whether the `interval` contains a value. This is quicker than finding its ends."""
        if (precision := self.precision(estimand)) is None:
            return True
        distance = value - float(as_function(estimand)(self.maximum.values))
        if (method or self.method(estimand)) != PROFILE or (profile := self.profile(estimand)) is None:
            return abs(distance) <= precision.half_width(level)
        critical = self.critical_deviance(estimand, level)
        if isinstance(estimand, int) and self._deviance_bound(estimand, distance, precision) <= critical:
            return True
        return profile.deviance(value) <= critical

    def _deviance_bound(self, index: int, distance: float, precision: ContrastPrecision) -> float:
        """The deviance of one point at which an entry of θ has moved so far. The profile's is no more."""
        if index >= (count := self.solver.parameters.nonlinear):
            return distance**2 / precision.variance
        root = self.information.inverse.root
        vector = (self.maximum.values + root @ root[index] * distance / precision.variance)[:count]
        vector[list(self._variances)] = vector[list(self._variances)].clip(0)
        return 2 * (self.maximum.log_likelihood - self.surface.at(vector).log_likelihood)

    def rejects(self, estimand: Estimand, null: float, level: float, method: str | None = None) -> bool:
        """Whether the `p_value` is below 1 − `level`."""
        if null or estimand not in self._variances:
            return not self.covers(estimand, null, level, method)
        p_value = self.p_value(estimand)
        return p_value is not None and p_value < 1 - level
