"""The seasonal VARMAX model with a regression that an ARIMA fit estimates, its data and its estimates.

    A(L) (y − regression) = C(L) x + B(L) ε

A is the product of a regular and a seasonal factor, and so is B.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.optimize.summary import SearchSummary
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.schedule import Schedule

FACTOR_NAMES = ("AR", "MA", "seasonal AR", "seasonal MA")


class LagStructure(NamedTuple):
    """`lags` holds the lags that are estimated in each of the factors, in the order of `FACTOR_NAMES`."""

    lags: tuple[tuple[int, ...], ...]
    period: int = 1
    input_lags: tuple[int, ...] = ()

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(max(lags, default=0) for lags in self.lags)

    @property
    def terms(self) -> int:
        """The number of coefficient matrices in A and B."""
        return sum(map(len, self.lags))

    @property
    def presample(self) -> int:
        """The longest lag of A(L) and C(L)."""
        return max([self.orders[0] + self.orders[2] * self.period, *self.input_lags])

    @property
    def longest_lag(self) -> int:
        return max(self.presample, self.orders[1] + self.orders[3] * self.period)

    @property
    def is_autoregression(self) -> bool:
        """Whether the residuals are linear in the coefficients."""
        return not any(self.lags[1:])


class ArimaData(NamedTuple):
    """The series `y` and the `regressors` before differencing, and the inputs `x` after it."""

    schedule: Schedule
    y: Array
    regressors: Array
    x: Array

    def after(self, rows: int) -> ArimaData:
        """Without the first rows."""
        schedule = self.schedule._replace(measurement_variances=self.schedule.measurement_variances[rows:])
        return ArimaData(schedule, self.y[rows:], self.regressors[rows:], self.x[rows:])


class ArmaCoefficients(NamedTuple):
    """`factors` holds the Mⱼ of I + Σ Mⱼ zʲ for each factor. Σ is a multiple of `noise_root` noise_rootᵀ."""

    factors: tuple[Array, ...]
    noise_root: Array


class ArimaEstimate(NamedTuple):
    """`regression` has a row for each regressor, and `exog` a matrix for each input lag.

    `residuals` and `whitened` have a row for each time from the first in the likelihood, and NaN in the gaps.
    """

    factors: tuple[Array, ...]
    covariance: Array
    regression: Array
    exog: Array
    log_likelihood: float
    residuals: Array
    whitened: Array
    search: SearchSummary | None = None
    restricted: bool = False

    @property
    def contrasts(self) -> Array:
        """For each series, the values in the likelihood, less its regressors if that is `restricted`."""
        return np.asarray(
            np.isfinite(self.whitened).sum(axis=0) - self.restricted * (self.regression != 0).sum(axis=0)
        )

    @property
    def values(self) -> int:
        """The number of values in the likelihood."""
        return int(np.isfinite(self.whitened).sum())


def lagged(series: Array, lag: int) -> Array:
    """The series shifted by a lag, with zeros before its start."""
    return operators.padded(np.vstack([np.zeros((lag, series.shape[1])), series]), len(series))
