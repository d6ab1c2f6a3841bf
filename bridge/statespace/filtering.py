"""The Kalman filter's pass over the data, and the Gaussian likelihood by prediction error decomposition.

With the gains of `gains.py`, and a block's response written as [Z; T], the predicted state a follows

    e = C⁻¹(y − Z a),    a′ = T a + K e

The standardised innovations e of n observations give the log-likelihood

    −½ (n log 2πσ² + Σ log det F + Σ eᵀe / σ²)

where σ² is a common factor of all variances. Regressors are filtered as further columns of the data, so that
generalised least squares becomes ordinary least squares. See Durbin and Koopman (2012), chapters 6 and 7.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import BlockSystem, transposed
from afim.statespace.gains import Gain, kalman_gains


class Innovations(NamedTuple):
    """The filter's output. Missing observations and those used for diffuse initialisation have no row.

    `whitened` holds the standardised innovations, with a column for each column of the data.
    `standard_deviations` are what they were divided by, and `indices` their positions in the flattened (time,
    series) array. `prediction_errors` are the one-step errors given earlier times only, if requested.
    If `restricted`, the likelihood is that of the contrasts that are free of the regression (REML).
    Where a few rows stand for many units with the same cross-products, `weights` says for how many each does.
    """

    whitened: Array
    standard_deviations: Array
    indices: Indices
    prediction_errors: Array | None = None
    restricted: bool = False
    weights: Array | None = None

    @property
    def observations(self) -> int:
        return len(self.indices) if self.weights is None else round(self.weights.sum())

    @property
    def log_determinant(self) -> Array:
        """log det of the observations' covariance matrix, which is Σ log det F."""
        logs = np.log(self.standard_deviations)
        return np.asarray(2 * (logs.sum(axis=-1) if self.weights is None else logs @ self.weights))

    def cross_products(self) -> CrossProducts:
        return CrossProducts(
            transposed(self.whitened) @ self.whitened, self.log_determinant, self.observations
        )

    def concentrate(self, *, scaled: bool = True) -> ConcentratedLikelihood:
        """Concentrate out the regression of the first column on the others and, if `scaled`, σ² too."""
        residuals, regressors = self.whitened[..., :1], self.whitened[..., 1:]
        coefficients = np.zeros((*regressors.shape[:-2], regressors.shape[-1], 1))
        count, log_determinant = self.observations, self.log_determinant
        if regressors.shape[-1]:
            basis, triangle = np.linalg.qr(regressors)
            projections = transposed(basis) @ residuals
            coefficients = np.linalg.solve(triangle, projections).astype(float)
            residuals = residuals - basis @ projections
            if self.restricted:
                diagonal = np.diagonal(triangle, axis1=-2, axis2=-1)
                count -= regressors.shape[-1]
                log_determinant = log_determinant + 2 * np.log(np.abs(diagonal)).sum(axis=-1)
        squares = np.square(residuals).sum(axis=(-2, -1))
        scale = squares / count if scaled else np.ones_like(squares)
        value = _gaussian_log_likelihood(count, log_determinant, squares, scale)
        return ConcentratedLikelihood(value, coefficients[..., 0], scale, residuals[..., 0])


class ConcentratedLikelihood(NamedTuple):
    """The log-likelihood at the GLS `coefficients` and σ² = `scale`. The `residuals` have variance σ²."""

    log_likelihood: Array
    coefficients: Array
    scale: Array
    residuals: Array


class CrossProducts(NamedTuple):
    """Sufficient statistics for the likelihood: Xᵀ Γ⁻¹ X, log det Γ and the number of observations.

    X holds the series and then its regressors, and Γ is the covariance matrix of the sample.
    """

    products: Array
    log_determinant: Array
    observations: int

    def integrate_out(self, count: int) -> CrossProducts:
        """Integrate out the last `count` columns' coefficients under a flat prior, as for missing values."""
        if not count:
            return self
        corner, border = self.products[..., -count:, -count:], self.products[..., -count:, :-count]
        products = self.products[..., :-count, :-count] - transposed(border) @ np.linalg.solve(corner, border)
        return CrossProducts(
            products, self.log_determinant + np.linalg.slogdet(corner)[1], self.observations - count
        )

    def log_likelihood(self, *, scaled: bool = True) -> Array:
        """The log-likelihood with the regression and, if `scaled`, σ² concentrated out."""
        squares = self.integrate_out(self.products.shape[-1] - 1).products[..., 0, 0]
        scale = squares / self.observations if scaled else 1.0
        return _gaussian_log_likelihood(self.observations, self.log_determinant, squares, scale)


def _gaussian_log_likelihood(
    count: int, log_determinant: Array, squares: Array, scale: Array | float
) -> Array:
    value: Array = -(count * np.log(2 * math.pi * scale) + log_determinant + squares / scale) / 2
    return value


class FinalState(NamedTuple):
    """The state predicted after the sample: a mean per data column, its variance and diffuse directions."""

    mean: Array
    variance: Array
    diffuse: Array


def kalman_filter(
    system: BlockSystem, errors: Array, data: Array, *, raw: bool = False, singular: bool = False
) -> tuple[Innovations, FinalState]:
    """Run the Kalman filter on `data`, whose axes are time, series and column.

    `errors` are the measurement variances. Where one is infinite the observation is missing, and is not read.
    `raw` requests the unstandardised prediction errors, and `singular` allows a singular F.
    """
    return apply_gains(kalman_gains(system, errors, singular=singular), system, data, raw=raw)


class FilterStep(NamedTuple):
    """The filter's output for one `Gain`. Repeated blocks lie side by side, each with all data columns."""

    gain: Gain
    whitened: Array
    predicted_states: Array
    """The predicted state before each block."""
    next_state: Array


def apply_gains(
    block_gains: Iterable[Gain], system: BlockSystem, data: Array, *, raw: bool = False
) -> tuple[Innovations, FinalState]:
    """Filter the data with gains that are already computed."""
    return collect_innovations(filter_steps(block_gains, system, data), system, data, raw=raw)


def _initial_mean(system: BlockSystem, data: Array) -> Array:
    batch = np.broadcast_shapes(system.variance.shape[:-2], data.shape[:-3])
    return np.zeros((*batch, len(system.diffuse), data.shape[-1]))


def filter_steps(block_gains: Iterable[Gain], system: BlockSystem, data: Array) -> Iterator[FilterStep]:
    """Run the recursion for the predicted state, yielding a step for each gain."""
    state = _initial_mean(system, data)
    *batch, states, columns = state.shape
    flat = data.reshape(*data.shape[:-3], -1, columns)
    for gain in block_gains:
        count, width, size = gain.count, gain.block.observations, len(gain.innovation_rows)
        rows = flat[..., gain.offset : gain.offset + count * width, :]
        if count == 1:  # decorrelating [y − Z a; −T a] gives [e; −a′]
            errors = -(gain.block.response @ state)
            errors[..., :width, :] += rows
            errors, predicted_state = gain.decorrelate(errors), state
            state = -errors[..., size:, :]
            yield FilterStep(gain, errors[..., :size, :], predicted_state, state)
            continue
        # Decorrelating [y; 0] gives [C⁻¹y; −K C⁻¹y], and the response becomes [C⁻¹Z; T − K C⁻¹Z].
        transformed = np.zeros((*flat.shape[:-2], width + states, count, columns))
        rows = rows.reshape(*flat.shape[:-2], count, width, columns)
        transformed[..., :width, :, :] = rows.swapaxes(-3, -2)
        transformed = gain.decorrelate(transformed.reshape(*transformed.shape[:-2], -1))
        response = gain.decorrelate(gain.block.response)
        predicted_states = np.empty((*batch, states, count * columns))
        for start in range(0, count * columns, columns):
            predicted_states[..., start : start + columns] = state
            state = response[..., size:, :] @ state - transformed[..., size:, start : start + columns]
        whitened = transformed[..., :size, :] - response[..., :size, :] @ predicted_states
        yield FilterStep(gain, whitened, predicted_states, state)


def collect_innovations(
    filter_output: Iterable[FilterStep], system: BlockSystem, data: Array, *, raw: bool = False
) -> tuple[Innovations, FinalState]:
    """Assemble the filter's steps into the innovations of the whole sample and the final state."""
    series, columns = data.shape[-2:]
    final = FinalState(_initial_mean(system, data), system.variance, system.diffuse)
    parts, raw_parts = [final.mean[..., :0, :]], [np.zeros((0, columns))]
    indices = [np.zeros(0, np.intp)]
    deviations = [np.zeros((*system.variance.shape[:-2], 0))]
    for gain, whitened, _, next_state in filter_output:
        count, width = gain.count, gain.block.observations
        parts.append(_stack_blocks(whitened, count, columns))
        starts = np.arange(gain.offset, gain.offset + width * count, width)
        indices.append(np.add.outer(starts, gain.innovation_rows).ravel())
        if raw:
            same_time = gain.innovation_rows[:, None] // series == gain.innovation_rows // series
            raw_parts.append(_stack_blocks((gain.cholesky * same_time) @ whitened, count, columns))
        deviations.append(np.concatenate([gain.cholesky.diagonal(axis1=-2, axis2=-1)] * count, axis=-1))
        final = FinalState(next_state, gain.next_variance, gain.diffuse)
    result = Innovations(
        np.concatenate(parts, axis=-2), np.concatenate(deviations, axis=-1), np.concatenate(indices)
    )
    # A regressor collinear with the diffuse states leaves only rounding error, which is set to exactly 0.
    if system.diffuse.size and len(result.indices):
        sizes = result.standard_deviations
        if system.clustered_roots:  # the first predictions are wild extrapolations, of rounding error too
            sizes = sizes.copy()
            for rows in (result.indices % series == k for k in np.unique(result.indices % series)):
                sizes[..., rows] = sizes[..., rows].min(axis=-1, keepdims=True)
        largest = np.abs(result.whitened * sizes[..., None]).max(axis=-2, keepdims=True)
        result.whitened[...] *= largest > _rounding_threshold(system, data)[..., None, :]
    return result._replace(prediction_errors=np.concatenate(raw_parts) if raw else None), final


def _rounding_threshold(system: BlockSystem, data: Array) -> Array:
    """For each column, the rounding error that may remain if the diffuse states explain it entirely.

    Long runs of missing values leave more. The larger threshold applies only to a column that the unit-root
    polynomial annihilates, which never happens to the observed series.
    """
    size = np.fmax.reduce(np.abs(data), axis=(-3, -2))
    if (roots := system.unit_roots) is None or len(roots) > data.shape[-3]:
        return np.asarray(1e-12 * size)
    differenced = np.lib.stride_tricks.sliding_window_view(data, len(roots), axis=-3) @ roots[::-1]
    annihilated = np.abs(differenced).max(axis=(-3, -2)) <= 1e-14 * np.abs(roots).sum() * size
    return np.asarray(np.where(annihilated, 1e-8, 1e-12) * size)


def _stack_blocks(side_by_side: Array, count: int, columns: int) -> Array:
    """Rearrange `count` blocks that lie side by side into one above the other."""
    *batch, size, _ = side_by_side.shape
    blocks = side_by_side.reshape(*batch, size, count, columns).swapaxes(-3, -2)
    return blocks.reshape(*batch, count * size, columns)
