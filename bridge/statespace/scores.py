"""The likelihood's slope in every direction at once, from one pass of the filter and one pass back.

A stretch gives [values; x′] = R x + noise of covariance Q. The pass back is the smoother's. With u the
stretch's smoothed noise over Q, D the variance of u, x̂ the smoothed state before it and P the variance of the
predicted one, the log-likelihood has the derivatives

    by Q: ½ (u uᵀ − D),    by R: u x̂ᵀ − D R P.

Nothing is inverted but the innovations' covariance, so Q may be singular.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.filtering import Step, collected, steps
from afim.statespace.gains import gains


def nearby(system: BlockSystem, errors: Array, data: Array, *, scaled: bool) -> Array:
    """The log-likelihoods of models that are a nudge apart along the last of the leading axes.

    Only the first is filtered. The others' are right to first order in the differences of their matrices,
    which is all that a slope needs. The regression and the scale are at their best, so they may stay put.
    """
    pieces = list(system.stretches)
    first = system._replace(
        variance=system.variance[..., 0, :, :],
        stretches=[(StateSpaceBlock(*(part[..., 0, :, :] for part in own)), count) for own, count in pieces],
    )
    taken = list(steps(gains(first, errors), first, data))
    best = collected(taken, first, data)[0].profile(scaled=scaled)
    weights = np.insert(-best.coefficients, 0, 1, axis=-1) / np.sqrt(best.scale)[..., None]
    by_variance, by_piece = _slopes(taken, weights)

    def change(matrices: Array, slope: Array) -> Array:
        return np.asarray(np.einsum("...kij,...ij->...k", matrices - matrices[..., :1, :, :], slope))

    heights = best.log_likelihood[..., None] + change(system.variance, by_variance)
    for piece, slopes in by_piece.items():
        heights = heights + sum(map(change, pieces[piece][0], slopes))
    return heights


def _slopes(taken: Sequence[Step], weights: Array) -> tuple[Array, dict[int, StateSpaceBlock]]:
    """By the first state's variance, and by each piece's matrices. `weights` make the data's residual."""

    def residual(side_by_side: Array, count: int) -> Array:
        apart = side_by_side.reshape(*side_by_side.shape[:-1], count, weights.shape[-1])
        return np.asarray((apart @ weights[..., None, :, None])[..., 0])

    # The later values' log-likelihood has the slope `pull` in the predicted state, and the curvature `bend`.
    bend = np.zeros_like(taken[0].gain.variance)
    pull, found = np.zeros((*bend.shape[:-1], 1)), dict[int, StateSpaceBlock]()
    for gain, white, means, _ in reversed(taken):
        size, count, response = len(gain.kept), gain.count, gain.stretch.response
        separator = gain.separated(np.eye(response.shape[-2]))
        carried = separator @ response
        shown, passed = carried[..., :size, :], carried[..., size:, :]
        white = residual(white, count)
        told, learnt = transposed(shown) @ white, transposed(shown) @ shown
        pulls, bends = np.empty(told.shape), np.zeros_like(bend)
        for k in reversed(range(count)):
            pulls[..., k : k + 1], bends = pull, bends + bend
            pull = told[..., k : k + 1] + transposed(passed) @ pull
            bend = learnt + transposed(passed) @ bend @ passed
        u = transposed(separator) @ np.concatenate([white, pulls], axis=-2)
        weighted = np.concatenate([count * separator[..., :size, :], bends @ separator[..., size:, :]], -2)
        by_noise = u @ transposed(u) - transposed(separator) @ weighted
        by_response = u @ transposed(residual(means, count)) + by_noise @ response @ gain.variance
        so_far = found.get(gain.piece, (0, 0))
        found[gain.piece] = StateSpaceBlock(so_far[0] + by_response, so_far[1] + by_noise / 2)
    return (pull @ transposed(pull) - bend) / 2, found
