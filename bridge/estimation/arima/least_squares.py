"""Linear least squares: Hannan and Rissanen's starting values, and an autoregression given its first rows."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np

from afim.estimation.arima.structure import ArimaData, ArimaEstimate, ArmaCoefficients, LagStructure, lagged
from afim.inference.covariance import invert_information
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.rank import independent_columns

_ROWS_AT_ONCE = 2_000


def _least_squares(design: Array, targets: Array) -> Array:
    return np.asarray(np.linalg.lstsq(design, targets, rcond=None)[0])


def _lagged_regressors(
    structure: LagStructure, y: Array, noise: Array, x: Array, constant: Array
) -> tuple[Array, list[int]]:
    """Each equation's regressors after the presample, and the columns at which each group of them ends.

    The groups are the four factors, the inputs and the constant.
    """
    spacings = (1, 1, structure.period, structure.period)
    factors = zip((-y, noise, -y, noise), spacings, structure.lags, strict=True)
    groups = [[lagged(series, spacing * lag) for lag in lags] for series, spacing, lags in factors]
    groups += [[lagged(x, lag) for lag in structure.input_lags], [constant]]
    ends = accumulate(sum(block.shape[1] for block in group) for group in groups)
    return np.hstack([block for group in groups for block in group])[structure.presample :], list(ends)[:-1]


def _factors(structure: LagStructure, coefficients: list[Array], size: int) -> tuple[Array, ...]:
    factors = tuple(np.zeros((order, size, size)) for order in structure.orders)
    for factor, lags, group in zip(factors, structure.lags, coefficients, strict=False):
        factor[[lag - 1 for lag in lags]] = group.reshape(-1, size, size).swapaxes(1, 2)
    return factors


def hannan_rissanen(structure: LagStructure, data: ArimaData) -> ArmaCoefficients:
    """Regress the series on its own lags and on the lagged residuals of a long autoregression.

    The regression is first removed by ordinary least squares, and the gaps are filled with 0.
    """
    y, regressors, x = data.schedule.differenced(data.y), data.schedule.differenced(data.regressors), data.x
    complete = ~np.isnan(y).any(axis=1)
    y = np.nan_to_num(y - regressors @ _least_squares(regressors[complete], y[complete]))
    p, q, seasonal_p, seasonal_q = structure.orders
    noise, size = y, y.shape[1]
    if q or seasonal_q:
        order = p + q + (seasonal_p + 2 * seasonal_q) * structure.period + int(math.log(len(y)))
        lags = range(1, max(1, min(order, len(y) // (4 * size))) + 1)
        design = np.hstack([*(lagged(y, j) for j in lags), *(lagged(x, j) for j in structure.input_lags)])
        noise = y - design @ np.linalg.solve(design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T @ y)
    design, ends = _lagged_regressors(structure, y, noise, x, np.ones((len(y), min(regressors.shape[1], 1))))
    coefficients = _least_squares(design, y[structure.presample :])
    residuals = y[structure.presample :] - design @ coefficients
    # Where gaps leave few rows complete, the residuals say nothing about the noise.
    covariance = residuals.T @ residuals / len(residuals) if 2 * complete.sum() > len(y) else np.eye(size)
    factors = _factors(structure, np.split(coefficients, ends), size)
    return ArmaCoefficients(factors, operators.square_root(covariance))


class Autoregression:
    """The least-squares `estimate` of an autoregression with no gaps, with inputs and at most a mean."""

    def __init__(self, structure: LagStructure, data: ArimaData) -> None:
        y, size = data.schedule.differenced(data.y), data.y.shape[1]
        constant = np.ones((len(y), data.regressors.shape[1]))
        design, ends = _lagged_regressors(structure, y, y, data.x, constant)
        # The constant is kept first, so that an input which merely repeats it gets the coefficient 0.
        order = np.roll(np.arange(design.shape[1]), constant.shape[1])
        kept = order[independent_columns(design[:, order])] if structure.input_lags else order
        coefficients = np.zeros((design.shape[1], size))
        coefficients[kept] = _least_squares(design[:, kept], y[structure.presample :])
        residuals = y[structure.presample :] - design @ coefficients
        *groups, exog, intercept = np.split(coefficients, ends)
        factors = _factors(structure, groups, size)
        self._intercept_to_mean = np.linalg.pinv(np.eye(size) + factors[0].sum(axis=0))
        mean = intercept @ self._intercept_to_mean.T
        self._centred_design = _lagged_regressors(structure, y - mean.sum(axis=0), y, data.x, constant)[0]

        covariance = residuals.T @ residuals / len(residuals)
        per_row = size * math.log(2 * math.pi * math.e) + float(np.linalg.slogdet(covariance)[1])
        exog = exog.reshape(len(structure.input_lags), data.x.shape[1], size).swapaxes(1, 2)
        whitened = residuals @ np.linalg.pinv(operators.square_root(covariance)).T
        log_likelihood = -len(residuals) / 2 * per_row
        self.estimate = ArimaEstimate(factors, covariance, mean, exog, log_likelihood, residuals, whitened)

    def coefficient_covariance(self, *, robust: bool) -> tuple[Array, list[list[int]]]:
        """(XᵀX)⁻¹ ⊗ Σ, or White's sandwich if `robust`; and the sets of regressors that are collinear.

        The coefficients come regressor by regressor, with the mean last, and within that by equation.
        """
        design, residuals = self._centred_design, self.estimate.residuals
        (rows, size), (root, collinear) = residuals.shape, invert_information(design)
        if robust:
            matrix, weights = np.zeros((len(root) * size,) * 2), design @ root @ root.T
            for start in range(0, rows, _ROWS_AT_ONCE):
                some = slice(start, start + _ROWS_AT_ONCE)
                influence = (weights[some, :, None] * residuals[some, None, :]).reshape(-1, len(matrix))
                matrix += influence.T @ influence
        else:
            matrix = np.kron(root @ root.T, self.estimate.covariance)
        if len(self.estimate.regression):
            matrix[-size:] = self._intercept_to_mean @ matrix[-size:]
            matrix[:, -size:] = matrix[:, -size:] @ self._intercept_to_mean.T
        matrix *= rows / max(rows - root.shape[1], 1)
        return matrix, collinear
