"""The power of the likelihood-ratio test that a variance is 0, and the width of its profile-likelihood
interval.

If the other parameters are known, the data are equivalent to independent normal values of variances 1 + t μ,
where t is the variance and the μ are eigenvalues. The information about t is then I(t) = ½ Σ μ² / (1 + t μ)².
Here the eigenvalues, with their multiplicities, are fitted to the information at several t, which the Kalman
filter gives in linear time. Near its threshold, the likelihood-ratio test is the most powerful test against
one value of t. That is a sum of χ² variables, and the saddlepoint approximation gives its distribution.

In one short series the other parameters are far from known, and `likelihood_grid.py` gives the power instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.design import Design
from afim.inference.intervals import BOUNDARY_TEST, boundary_p_value, critical_deviance
from afim.inference.kenward_roger import RestrictedInformation
from afim.inference.likelihood_grid import LikelihoodGrid
from afim.inference.solver import Solver
from afim.statespace.arrays import Array

CERTAIN = 7.0
"""A variance that is so many of its standard errors from 0 is detected for certain."""
_SHORT = 400  # values of one series
_NODES, _EIGENVALUES = 7, 80  # the values of t at which the information is computed, and the candidates for μ


class VarianceTest:
    """For the variance at `index` in θ, whose standard error at its true value is `error`.

    `information_at` gives the study's information at any θ. `grid` is called if the study is short enough to
    need one.
    """

    method = BOUNDARY_TEST

    def __init__(
        self,
        solver: Solver,
        designs: Sequence[Design],
        index: int,
        error: float,
        level: float,
        information_at: Callable[[Array], RestrictedInformation],
        grid: Callable[[], LikelihoodGrid | None],
    ) -> None:
        self._solver, self._designs, self._index = solver, designs, index
        self._information_at, self._grid = information_at, grid
        self._value, self._error, self._level = float(solver.parameters.values[index]), error, level
        blocks = solver.parameters.covariance_blocks()
        self._row = next(row for block in blocks for k, row in enumerate(block) if row[k] == index)

    def _information(self, variance: float) -> RestrictedInformation:
        """At another value of the variance, with its correlations unchanged."""
        values = self._solver.parameters.values.copy()
        values[self._row] *= math.sqrt(variance / self._value) if self._value else 0
        values[self._index] = variance
        return self._information_at(values)

    def _standard_error(self, variance: float) -> float:
        return float(np.linalg.norm(self._information(variance).inverse.root[self._index]))

    @cached_property
    def _is_certain(self) -> bool:
        """Whether the variance is far from 0, or the data would have no likelihood without it."""
        if self._value > CERTAIN * self._error:
            return True
        try:
            self._information(0)
        except np.linalg.LinAlgError:
            return True
        return False

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues μ and their multiplicities, with t measured in its standard error at the truth."""
        from scipy.optimize import nnls

        value = self._value / self._error
        if self._is_certain:  # the estimate is a multiple of a χ² variable
            return np.array([1e9 / value]), np.array([2 * value**2])
        # At 0 itself, the parameters of the variance's component would lose their information.
        least = self._standard_error(1e-7 * self._value) / self._error
        nodes = np.geomspace(least, 4 * (value + 3), _NODES) - least + 1e-7 * value
        variances = nodes[1:] * self._error
        if self._value and (len(self._designs) > 1 or self._designs[0].units > 1):
            # Powers of 2 times the true value serve every number of units, so a search can reuse them.
            variances = self._value * 2 ** np.unique(np.log2(variances / self._value).round())
            nodes = np.append(nodes[0], variances / self._error)
        errors = np.array([least, *(self._standard_error(t) / self._error for t in variances)])
        candidates = np.geomspace(1e-2 / nodes[-1], math.sqrt(2) / least, _EIGENVALUES)
        shares = np.square(errors[:, None] / (1 / candidates + nodes[:, None])) / 2
        lengths = np.linalg.norm(shares, axis=0)
        counts = nnls(shares / lengths, np.ones(len(nodes)), maxiter=50 * _EIGENVALUES)[0] / lengths
        return candidates[counts > 0], counts[counts > 0]

    def _deviance(self, estimate: float, value: float) -> float:
        """That of one t for data that are typical of another: twice the Kullback–Leibler divergence."""
        eigenvalues, counts = self._spectrum
        excess = (estimate - value) * eigenvalues / (1 + value * eigenvalues)
        return float(counts @ (excess - np.log1p(excess)))

    @cached_property
    def score(self) -> float:
        """The normal quantile of the power."""
        if self._is_certain or (size := 1 - self._level) >= 0.499:
            return CERTAIN + self._value / self._error
        from scipy.optimize import brentq

        # Each covariance of the noise adds about 1 to the deviance, whatever the variance is.
        critical = brentq(lambda d: boundary_p_value(d, len(self._row)) - size, 1e-12, 1e3) - (
            len(self._row) - 1
        )
        critical = max(critical, 1e-3)
        is_short = self._designs[0].schedule.measurement_variances.size <= _SHORT
        grid = self._grid() if is_short and len(self._row) == 1 else None
        if grid and (score := grid.boundary_score(self._index, critical)) is not None:
            return score
        eigenvalues, counts = self._spectrum
        if self._deviance(1e4, 0) <= critical:  # the variance is all but confounded, so the power is the size
            return NormalDist().inv_cdf(size)
        threshold = brentq(lambda t: self._deviance(t, 0) - critical, 0, 1e4) * eigenvalues
        weights = threshold * (1 + self._value / self._error * eigenvalues) / (1 + threshold)
        return _exceedance_score(weights, counts, critical + counts @ np.log1p(threshold))

    @property
    def power(self) -> float:
        return math.erfc(-self.score / math.sqrt(2)) / 2

    @cached_property
    def width(self) -> float:
        """That of the profile-likelihood interval, if the estimate is the true value."""
        from scipy.optimize import brentq

        value, critical = self._value / self._error, critical_deviance(self._level, 1e12)

        def excess(t: float) -> float:
            return self._deviance(value, t) - critical

        lower = brentq(excess, 0, value) if excess(0) > 0 else 0
        return float(brentq(excess, value, 1e12) - lower) * self._error if excess(1e12) > 0 else math.inf


def _exceedance_score(weights: Array, counts: Array, bound: float) -> float:
    """The normal quantile of P(Σ weight · χ²(count) > bound), by Barndorff-Nielsen's r*."""
    from scipy.optimize import brentq

    saddle = brentq(
        lambda s: counts @ (weights / (1 - s * weights)) - bound,
        -counts.sum() / bound,
        (1 - 1e-12) / weights.max(),
    )
    tilted = weights / (1 - saddle * weights)
    root = math.copysign(math.sqrt(max(saddle * bound + counts @ np.log1p(-saddle * weights), 0)), saddle)
    variance = 2 * counts @ tilted**2
    if abs(root) < 1e-3:  # r* is 0/0 at the mean, and tends to a sixth of the skewness
        return -float(root + 8 * counts @ tilted**3 / variance**1.5 / 6)
    return -(root + math.log(saddle / 2 * math.sqrt(variance) / root) / root)
