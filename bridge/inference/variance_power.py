"""The power of the likelihood-ratio test that a variance is 0, and the width of its interval.

Both take the estimate of a variance t to be that from ν normal values whose variance is 1 + μt, so that it is
a shifted χ² variable. Its standard error, (1 + μt) √(2/ν) / |μ|, is linear in t, and the information at two
values of t determines ν and μ.

For the power, the second value lies on the way to the nearest null model, whose other parameters mimic the
missing noise. The information there can be far less than at the truth, which makes μ negative: a random
intercept, for one, is mimicked by an autoregression near its unit root.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.constrained import covariance_rows
from afim.inference.intervals import BOUNDARY_TEST, boundary_p_value
from afim.inference.kenward_roger import RestrictedInformation
from afim.inference.solver import Solver
from afim.statespace.arrays import Array

_CERTAIN = 8.0  # standard errors from 0, beyond which a variance is detected for certain
_REMAINING = 0.25  # the share of the true variance at which the information is typical of the test
_LEAST_DEGREES = 0.9  # one degree of freedom, with room for the approximation's error
_ITERATIONS = 8
_SETTLED = 0.003  # a squared step that ends the iterations, as a share of the squared distance to the null
_NORMAL = NormalDist()


class VarianceTest:
    """For the variance at `index` in θ, in a study that has the `information` at the true values.

    `information_at` gives that at any other θ.
    """

    method = BOUNDARY_TEST

    def __init__(
        self,
        solver: Solver,
        index: int,
        level: float,
        information: RestrictedInformation,
        information_at: Callable[[Array], RestrictedInformation],
    ) -> None:
        self._solver, self._index, self._level = solver, index, level
        self._true_information, self._information_at = information, information_at
        self._value, self._row = float(solver.parameters.values[index]), covariance_rows(solver)[index]
        self._error = float(np.linalg.norm(information.inverse.root[index]))

    @cached_property
    def score(self) -> float:
        """The normal quantile of the power. Beyond certainty it still grows with the study."""
        size, ratio = 1 - self._level, self._value / self._error
        if size < 0.499 and ratio < _CERTAIN:
            # The approximation fails for a variance that is all but confounded, whose power is the size.
            power = max(self._chi_squared_power() if ratio else 0, size)
            if power < 1 - 1e-9 and (power > 0.999 or self._has_likelihood_at_zero()):
                return _NORMAL.inv_cdf(power)
        return _CERTAIN + ratio

    @property
    def power(self) -> float:
        return _NORMAL.cdf(self.score)

    @cached_property
    def width(self) -> float:
        """That of the profile-likelihood interval, if the estimate is the true value."""
        further = self._with_variance(self._value + 2 * self._error)
        slope = max((np.linalg.norm(further.inverse.root[self._index]) / self._error - 1) / 2, 1e-3)
        deviance = _NORMAL.inv_cdf((1 + self._level) / 2) ** 2 * slope**2 / 2  # for each degree of freedom
        lower, upper = (np.expm1(-_log_ratio(deviance, side)) * self._error / slope for side in (1, -1))
        return float(upper - max(lower, -self._value))

    def _chi_squared_power(self) -> float:
        from scipy.optimize import brentq
        from scipy.special import chdtr, chdtrc, chdtri

        row, size = len(self._row), 1 - self._level
        critical = brentq(lambda deviance: boundary_p_value(deviance, row) - size, 1e-12, 1e3)
        # Each covariance of the noise adds about 1 to the deviance, whatever the variance is.
        critical = max(critical - (row - 1), 1e-3)
        at_truth = float(np.linalg.norm(self._step_to_null(self._true_information)))
        growth = self._distance_to_null() / at_truth
        excess = (growth - 1) / max(1 - growth * _REMAINING, 1e-12)  # μt
        excess = math.copysign(max(abs(excess), 1e-4), excess)
        degrees = 2 * (at_truth * (1 + excess) / excess) ** 2
        if not (degrees > _LEAST_DEGREES and growth * _REMAINING < 1 + 1e-6):
            # No χ² variable behaves so. The variance is all but confounded at one of the two points.
            return _NORMAL.cdf(at_truth * math.sqrt(growth) - math.sqrt(critical))
        if excess > 0:
            return float(
                chdtrc(degrees, degrees * math.exp(_log_ratio(critical / degrees, 1)) / (1 + excess))
            )
        return float(chdtr(degrees, chdtri(degrees, _NORMAL.cdf(math.sqrt(critical))) / (1 + excess)))

    def _with_variance(self, variance: float) -> RestrictedInformation:
        """At another value of the variance, with its correlations and the other parameters unchanged."""
        values = self._solver.parameters.values.copy()
        values[self._row] *= math.sqrt(variance / self._value) if self._value else 0
        values[self._index] = variance
        return self._information_at(values)

    def _has_likelihood_at_zero(self) -> bool:
        try:
            self._with_variance(0)
        except np.linalg.LinAlgError:
            return False
        return True

    def _step_to_null(self, information: RestrictedInformation) -> Array:
        """The shortest change of θ that removes the true variance and its covariances, in standard errors."""
        root = information.inverse.root[self._row]
        errors = np.linalg.norm(root, axis=1).clip(1e-300)
        changes = self._solver.parameters.values[self._row] / errors
        return -np.asarray(np.linalg.lstsq(root / errors[:, None], changes, rcond=None)[0])

    def _towards_null(self, information: RestrictedInformation) -> Array:
        """A θ most of the way from the truth to the null model that is nearest by some information."""
        solver = self._solver
        change = (1 - _REMAINING) * information.inverse.root @ self._step_to_null(information)
        in_row = np.isin(range(len(change)), self._row)
        for share in (1, 0.75, 0.5, 0.25, 0):  # the other parameters go as far as the valid models allow
            values: Array = solver.parameters.values + np.where(in_row, 1, share) * change
            if solver.is_admissible(values[: solver.parameters.nonlinear], 1):
                break
        return values

    def _distance_to_null(self) -> float:
        """The distance to the nearest null model, by the information on the way there.

        That information decides which model is nearest, so the two are found by fixed-point iteration.
        """
        values = self._towards_null(self._true_information)
        step = np.zeros_like(values)
        for _ in range(_ITERATIONS):
            information = self._information_at(values)
            distance = float(np.linalg.norm(self._step_to_null(information)))
            previous, step = information.factor @ step, self._towards_null(information) - values
            if np.square(whitened := information.factor @ step).sum() < _SETTLED * distance**2:
                break
            values = values + step / (2 if whitened @ previous < 0 else 1)  # it may oscillate
        return distance


def _log_ratio(deviance: float, side: int) -> float:
    """The log of the ratio r of a mean square to its expectation, of that sign, with r − 1 − log r given."""
    from scipy.optimize import brentq

    limit = math.log(2 * deviance + 4) if side > 0 else -deviance - 2
    return float(brentq(lambda log: math.expm1(log) - log - deviance, 0, limit))
