"""The power that the tests of `intervals.py` will have in a planned study, and the width of their intervals.

A test that involves the mean is described by the distribution of its interval's ends about the error of
generalised least squares, which is independent of them. With many degrees of freedom that gives the
noncentral t. With few, the ends vary with the estimated autocorrelation in a way that no formula follows, and
`likelihood_grid.py` integrates over that estimate. `variance_power.py` has the test of a variance.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.constrained import covariance_rows
from afim.inference.design import Design
from afim.inference.intervals import (
    AMPLE_DEGREES,
    KENWARD_ROGER,
    PROFILE,
    Estimand,
    gradient_of,
    has_variance_components,
    is_affordable,
)
from afim.inference.kenward_roger import ContrastPrecision, RestrictedInformation
from afim.inference.likelihood_grid import LikelihoodGrid
from afim.inference.replication import InformationCache, representative_designs
from afim.inference.solver import Solver
from afim.inference.variance_power import VarianceTest
from afim.statespace.arrays import Array

_EFFECTS = 2**44  # among which a detectable one is found by bisection
_NODES = 24  # of the Gauss–Hermite rule over the distribution of a standard error


class ContrastTest(NamedTuple):
    """The distribution of an interval about an estimate whose error is normal, of standard `deviation`.

    `lower` and `upper` hold the possible offsets of its ends, whose probabilities are the `weights`.
    """

    method: str
    deviation: float
    lower: Array
    upper: Array
    weights: Array

    def power(self, effect: float, *, right_sign: bool = False) -> float:
        """The probability of rejecting a value that is `effect` from the truth; if asked, on its side."""
        from scipy.special import ndtr

        above = (abs(effect) + self.lower) / self.deviation
        below = -(abs(effect) + self.upper) / self.deviation
        return min(float(self.weights @ (ndtr(above) + (not right_sign) * ndtr(below))), 1.0)

    def detectable(self, power: float) -> float:
        """The smallest effect that is detected, with the right sign, with this probability."""
        step = (10 * self.deviation - float(self.lower.min())) / _EFFECTS
        return step * bisect_left(range(_EFFECTS), power, key=lambda k: self.power(k * step, right_sign=True))

    @property
    def width(self) -> float:
        """The geometric mean of the interval's width."""
        return math.exp(self.weights @ np.log(self.upper - self.lower))


class PlannedTests:
    """The tests of size 1 − `level` in a study of some designs, if the solver's own values are true.

    `budget` bounds the operations of one information matrix. Raises LinAlgError and OverBudgetError as that
    does. A `cache` may be shared by studies that differ only in their numbers of units.
    """

    def __init__(
        self,
        solver: Solver,
        designs: Sequence[Design],
        level: float,
        budget: float,
        cache: InformationCache | None = None,
    ) -> None:
        self.solver, self._designs, self._level, self._budget = solver, designs, level, budget
        self._values, self._cache = solver.parameters.values, cache

    def _information_at(self, designs: Sequence[Design], values: Array) -> RestrictedInformation:
        expected = self._cache(values) if self._cache else None
        return RestrictedInformation(self.solver, designs, values, self._budget, expected)

    @cached_property
    def information(self) -> RestrictedInformation:
        return self._information_at(self._designs, self._values)

    @cached_property
    def _grid(self) -> LikelihoodGrid | None:
        return LikelihoodGrid.if_possible(self.solver, self._designs, self.information)

    def variance(self, index: int) -> VarianceTest | None:
        """The test that an entry of θ is 0. None unless that is a variance that the study can estimate."""
        if index not in covariance_rows(self.solver):
            return None
        if self.information.contrast(np.eye(len(self._values))[index]) is None:
            return None
        information_at = partial(self._information_at, representative_designs(self.solver, self._designs))
        return VarianceTest(self.solver, index, self._level, self.information, information_at)

    def contrast(self, estimand: Estimand) -> ContrastTest | None:
        """The test of a function of θ that involves the mean. None if it has no test but Wald's."""
        form = self.solver.form
        values = sum(design.schedule.measurement_variances.size for design in self._designs)
        if not (form.mean.values or form.forcing.terms) or not is_affordable(self.solver, values, profiles=0):
            return None
        gradient = gradient_of(estimand, self.solver, self._values)
        if (
            not gradient[self.information.in_mean].any()
            or (precision := self.information.contrast(gradient)) is None
        ):
            return None
        has_few_degrees = precision.degrees < AMPLE_DEGREES
        may_profile = has_variance_components(self.solver, self._designs)
        method = PROFILE if has_few_degrees and may_profile else KENWARD_ROGER
        grid = self._grid if has_few_degrees else None
        ends = grid.ends(gradient, precision, self._level, may_profile) if grid else None
        if ends is None:
            return _noncentral_t(precision, self._level, method)
        lower, upper = np.append(ends[0], -ends[1]), np.append(ends[1], -ends[0])  # −y is as likely as y
        return ContrastTest(
            method, math.sqrt(precision.variance), lower, upper, np.full(len(lower), 1 / len(lower))
        )


def _noncentral_t(precision: ContrastPrecision, level: float, method: str) -> ContrastTest:
    from scipy.special import chdtri, ndtr

    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    degrees = min(precision.degrees, 1e8)
    half = precision.half_width(level) * np.sqrt(
        chdtri(degrees, ndtr(nodes).clip(1e-15, 1 - 1e-15)) / degrees
    )
    return ContrastTest(method, precision.adjusted_error, -half, half, weights / weights.sum())
