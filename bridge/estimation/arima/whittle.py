"""Whittle's approximate likelihood of one long series, which is used only to choose among starting values.

It is −n/2 · log Σ I(ω) / g(ω), for the periodogram I and the model's spectral density g with unit noise. Its
cost does not depend on the gaps, and it has the exact likelihood's maxima unless a root is near the unit
circle.
"""

from __future__ import annotations

import numpy as np

from afim.estimation.arima.likelihood import ArimaProblem
from afim.inference.problem import Problem
from afim.statespace import operators
from afim.statespace.arrays import Array

_LAG_MULTIPLE, _VALUES = 30, 1000  # a long series has so many times its longest lag, and so many values


class WhittleProblem(Problem):
    """`fewest_pairs` is the least number of observed pairs behind an autocovariance up to the longest lag."""

    def __init__(self, exact: ArimaProblem, lags: int) -> None:
        super().__init__(exact.dataset, exact.transform)
        self._transform, data, structure = exact.transform, exact.data, exact.structure
        y = data.schedule.differenced(np.where(data.schedule.measurement_variances == 0, data.y, np.nan))[
            :, 0
        ]
        observed, regressors = np.isfinite(y), data.schedule.differenced(data.regressors)
        coefficients = np.linalg.lstsq(regressors[observed], y[observed], rcond=None)[0]
        residuals = np.where(observed, y - regressors @ coefficients, 0)
        # Each autocovariance is a mean over the pairs that were observed.
        lags = min(len(y), lags)
        products, pairs = (
            np.fft.irfft(np.abs(np.fft.rfft(part, 2 * len(y))) ** 2)[:lags]
            for part in (residuals, 1.0 * observed)
        )
        self.fewest_pairs = float(pairs[: structure.longest_lag + 1].min())
        autocovariances = products / pairs.clip(1) * (1 - np.arange(lags) / len(y))
        self._periodogram = np.fft.hfft(np.append(autocovariances, 0))[: lags + 1] / lags
        self._periodogram[[0, -1]] /= 2
        frequencies = np.linspace(0, np.pi, lags + 1)
        periods = (1, 1, structure.period, structure.period)
        self._cosines = [
            np.cos(np.outer(period * np.arange(order + 1), frequencies))
            for order, period in zip(structure.orders, periods, strict=True)
        ]

    def values(self, points: Array) -> Array:
        """The approximate log-likelihoods, up to a constant."""
        coefficients, excess = self._transform.to_coefficients(points)
        inverse_density = np.ones((len(points), len(self._periodogram)))
        operations = (np.multiply, np.divide, np.multiply, np.divide)
        for lags, cosines, operation in zip(coefficients.factors, self._cosines, operations, strict=True):
            if lags.size:
                operation(inverse_density, _cosine_weights(lags) @ cosines, out=inverse_density)
        misfit = np.log(inverse_density @ self._periodogram) / 2 + np.log1p(excess**2)
        return np.asarray(-self.dataset.values * misfit)


def _cosine_weights(lags: Array) -> Array:
    """The wₖ for which a factor's squared modulus on the unit circle is Σ wₖ cos kω."""
    polynomial = operators.monic(lags)[..., 0, 0]
    count = polynomial.shape[1]
    return np.column_stack(
        [(polynomial[:, k:] * polynomial[:, : count - k]).sum(1) * (2 if k else 1) for k in range(count)]
    )


def whittle_problem(exact: ArimaProblem) -> WhittleProblem | None:
    """The approximation, or None unless the problem is the exact likelihood of one long series."""
    enough = max(_VALUES, _LAG_MULTIPLE * exact.structure.longest_lag)
    if not exact.dataset.takes_batches or exact.transform.size > 1 or exact.dataset.values < enough:
        return None
    approximate = WhittleProblem(exact, enough)
    return approximate if approximate.fewest_pairs > enough / 3 else None
