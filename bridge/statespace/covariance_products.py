"""Products with a sample's covariance matrix Γ, its inverse and its derivatives, in linear time.

Γ⁻¹x is the smoother's u (Durbin and Koopman 2012, section 4.5). With blocks [y; x′] = R x + noise of
covariance Q, the product Γ v takes a backward pass and a forward one:

    λ = Rᵀ [v; λ′],    x₀ = P₀ λ₀,    [Γv; x′] = R x + Q [v; λ′]

With diffuse states, Γ⁻¹ is that of the contrasts that are free of them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, transposed
from afim.statespace.filtering import apply_gains, filter_steps
from afim.statespace.gains import Gain
from afim.statespace.information import COMPLEX_STEP


def whitened_covariance_derivatives(
    gains: Sequence[Gain], system: BlockSystem, perturbed: BlockSystem, data: Array
) -> Array:
    """L⁻¹ ∂ᵢΓ Γ⁻¹ X, where Γ = L Lᵀ, with axes for the directions i, the innovations and the columns of X.

    `data` is X, by time, series and column. `perturbed` is the system at θ + ih, along a first axis.
    """
    products = (
        _covariance_times(perturbed, _inverse_covariance_times(gains, system, data)).imag / COMPLEX_STEP
    )
    side_by_side = products.transpose(1, 0, 2).reshape(*data.shape[:2], -1)
    whitened = apply_gains(gains, system, side_by_side)[0].whitened
    return whitened.reshape(len(whitened), len(products), -1).transpose(1, 0, 2)


def _inverse_covariance_times(gains: Sequence[Gain], system: BlockSystem, data: Array) -> Array:
    """Γ⁻¹X, with a row for each value. That of a missing value is 0."""
    columns = data.shape[-1]
    parts, r = [], np.zeros((len(system.variance), columns))
    for gain, whitened, _, _ in reversed(list(filter_steps(gains, system, data))):
        whitener = gain.decorrelation_matrix()
        for start in reversed(range(0, gain.count * columns, columns)):
            u = whitener.T @ np.concatenate([whitened[:, start : start + columns], r])
            parts.append(u[: gain.block.observations])
            r = gain.block.response.T @ u
    return np.concatenate(parts[::-1])


def _covariance_times(systems: BlockSystem, vectors: Array) -> Array:
    """Γ V for several systems along a first axis, without the known measurement variances."""
    blocks = [block for block, count in systems.blocks for _ in range(count)]
    adjoint = np.zeros((*systems.variance.shape[:-1], vectors.shape[1]), systems.variance.dtype)
    end, weights = len(vectors), []
    for block in reversed(blocks):
        rows = vectors[end - block.observations : end]
        weights.append(np.concatenate([np.broadcast_to(rows, (len(adjoint), *rows.shape)), adjoint], axis=1))
        adjoint, end = transposed(block.response) @ weights[-1], end - block.observations
    state, parts = systems.variance @ adjoint, []
    for block in blocks:
        joint = block.response @ state + block.noise @ weights.pop()
        parts.append(joint[:, : block.observations])
        state = joint[:, block.observations :]
    return np.concatenate(parts, axis=1)
