"""What least squares gives outright: starting values, and an autoregression given its first rows."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np

from afim.estimation.arima.likelihood import Data, Point, Solution, Structure, lagged
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.inverting import Inverse, independent, inverse


def _design(
    structure: Structure, y: Array, noise: Array, x: Array, constant: Array
) -> tuple[Array, list[int]]:
    """The regressors of every equation after the presample, and where each factor's and the inputs' end."""
    sides = zip((-y, noise) * 2, (1, 1, structure.period, structure.period), structure.lags, strict=True)
    groups = [[lagged(series, spacing * lag) for lag in lags] for series, spacing, lags in sides]
    groups += [[lagged(x, lag) for lag in structure.input_lags], [constant]]
    ends = accumulate(sum(block.shape[1] for block in group) for group in groups)
    return np.hstack([block for group in groups for block in group])[structure.presample :], list(ends)[:-1]


def _factors(structure: Structure, parts: list[Array], size: int) -> tuple[Array, ...]:
    factors = tuple(np.zeros((order, size, size)) for order in structure.orders)
    for factor, lags, part in zip(factors, structure.lags, parts, strict=False):
        factor[[lag - 1 for lag in lags]] = part.reshape(-1, size, size).swapaxes(1, 2)
    return factors


def hannan_rissanen(structure: Structure, data: Data) -> Point:
    """From the series less its regression by ordinary least squares, with 0 in its gaps."""
    y, columns, x = data.schedule.differenced(data.y), data.schedule.differenced(data.columns), data.x
    whole = ~np.isnan(y).any(axis=1)
    y = np.nan_to_num(y - columns @ np.linalg.lstsq(columns[whole], y[whole])[0])
    p, q, seasonal_p, seasonal_q = structure.orders
    noise, size = y, y.shape[1]
    if q or seasonal_q:
        reach = p + q + (seasonal_p + 2 * seasonal_q) * structure.period + int(math.log(len(y)))
        long = range(1, max(1, min(reach, len(y) // (4 * size))) + 1)
        design = np.hstack([*(lagged(y, j) for j in long), *(lagged(x, j) for j in structure.input_lags)])
        noise = y - design @ np.linalg.solve(design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T @ y)
    design, ends = _design(structure, y, noise, x, np.ones((len(y), min(columns.shape[1], 1))))
    solution = np.linalg.lstsq(design, y[structure.presample :])[0]
    errors = y[structure.presample :] - design @ solution
    # Where gaps leave few rows whole, the residuals say nothing of the noise.
    covariance = errors.T @ errors / len(errors) if 2 * whole.sum() > len(y) else np.eye(size)
    return Point(_factors(structure, np.split(solution, ends), size), operators.square_root(covariance))


class Autoregression:
    """An unbroken autoregression with inputs and at most a mean, of any size."""

    def __init__(self, structure: Structure, data: Data) -> None:
        y, size = data.schedule.differenced(data.y), data.y.shape[1]
        constant = np.ones((len(y), data.columns.shape[1]))
        design, self.ends = _design(structure, y, y, data.x, constant)
        # The constant is kept first, so that an input which merely repeats it gets the coefficient 0.
        order = np.roll(np.arange(design.shape[1]), constant.shape[1])
        kept = order[independent(design[:, order])] if structure.input_lags else order
        weights = np.zeros((design.shape[1], size))
        weights[kept] = np.linalg.lstsq(design[:, kept], y[structure.presample :])[0]
        *parts, exog, level = np.split(weights, self.ends)
        factors, self.residuals = (
            _factors(structure, parts, size),
            y[structure.presample :] - design @ weights,
        )
        self.at_one = np.eye(size) + factors[0].sum(axis=0)
        mean = np.linalg.lstsq(self.at_one, level.T)[0].T
        self.design = _design(structure, y - mean.sum(axis=0), y, data.x, constant)[0]
        count = len(self.residuals)
        covariance = self.residuals.T @ self.residuals / count
        value = -count / 2 * float(size * math.log(2 * math.pi * math.e) + np.linalg.slogdet(covariance)[1])
        exog = exog.reshape(len(structure.input_lags), data.x.shape[1], size).swapaxes(1, 2)
        whitened = self.residuals @ np.linalg.pinv(operators.square_root(covariance)).T
        self.solution = Solution(factors, covariance, mean, exog, value, self.residuals, whitened)

    def errors(self, *, robust: bool) -> tuple[Array, Inverse]:
        """With a row for each regressor, the mean last, and a column for each equation."""
        found, count = inverse(self.design), len(self.design)

        def deviations(residuals: Array, rows: slice) -> Array:
            if not robust:
                return np.outer(found.errors()[rows], np.sqrt(np.square(residuals).mean(axis=0)))
            influence = self.design @ found.root @ found.root[rows].T
            errors = np.sqrt(np.square(influence).T @ np.square(residuals))
            return np.where(np.isnan(found.errors()[rows, None]), np.nan, errors)

        of_mean = np.linalg.lstsq(self.at_one, self.residuals.T)[0].T
        errors = [
            deviations(self.residuals, slice(self.ends[-1])),
            deviations(of_mean, slice(self.ends[-1], None)),
        ]
        return np.vstack(errors) * math.sqrt(count / max(count - found.root.shape[1], 1)), found
