"""The score of the Gaussian log-likelihood, from one pass of the Kalman filter and one of the smoother.

A block of rows gives [y; x′] = R x + noise with covariance Q. Let u be the block's smoothed noise times Q⁻¹,
D the variance of u, x̂ the smoothed state before the block, and P the variance of the predicted state. Then

    ∂ℓ/∂Q = ½ (u uᵀ − D),    ∂ℓ/∂R = u x̂ᵀ − D R P.

The first is Koopman and Shephard's (1992) formula. Only the innovations' covariance is inverted, so Q may be
singular.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.filtering import FilterStep, Innovations, collect_innovations, filter_steps
from afim.statespace.gains import kalman_gains


def first_order_log_likelihoods(
    units: Sequence[tuple[BlockSystem, Array, Array]], *, scaled: bool, restricted: bool = False
) -> Array:
    """The concentrated log-likelihoods of a model and its small perturbations, which lie along a first axis.

    Each unit is its system, its measurement variances and its data. Only the first model is filtered. The
    others' values are right to first order in the differences of their matrices, which is all that a gradient
    needs. The regression coefficients and the scale are at their optimum, so their changes do not count.
    """
    passes, innovations = [], []
    for system, variances, data in units:
        blocks = list(system.blocks)
        first = system._replace(
            variance=system.variance[0],
            blocks=[(StateSpaceBlock(block.response[0], block.noise[0]), count) for block, count in blocks],
        )
        forward_steps = list(filter_steps(kalman_gains(first, variances), first, data))
        innovations.append(collect_innovations(forward_steps, first, data)[0])
        passes.append((system.variance, blocks, forward_steps))
    whitened, deviations, places = (np.concatenate([part[k] for part in innovations]) for k in range(3))
    likelihood = Innovations(whitened, deviations, places, None, restricted).concentrate(scaled=scaled)
    weights = np.append(1, -likelihood.coefficients)[:, None] / np.sqrt(likelihood.scale)
    if (
        restricted and len(weights) > 1
    ):  # −log det XᵀΓ⁻¹X changes as minus the squares of orthonormal regressors do
        orthonormalising = np.linalg.inv(np.linalg.qr(whitened[:, 1:], mode="r"))
        weights = np.hstack([weights, np.pad(orthonormalising, ((1, 0), (0, 0)))])

    values = likelihood.log_likelihood
    for initial_variance, blocks, forward_steps in passes:
        by_initial_variance, by_block = _smoother_scores(forward_steps, weights)
        values = values + _change(initial_variance, by_initial_variance)
        for index, score in by_block.items():
            values = values + sum(map(_change, blocks[index][0], score))
    return values


def _change(matrices: Array, score: Array) -> Array:
    """The first-order change of the log-likelihood from the first of the matrices to each."""
    return np.asarray((matrices - matrices[0]).reshape(len(matrices), -1) @ score.ravel())


def _smoother_scores(
    forward_steps: Sequence[FilterStep], weights: Array
) -> tuple[Array, dict[int, StateSpaceBlock]]:
    """The derivatives by the initial state's variance, and by the R and Q of each distinct block.

    Each column of `weights` combines the columns of the data into a series whose squares enter the
    likelihood. The first is the standardised residual of the regression. r and N are the smoother's, as in
    Durbin and Koopman (2012).
    """

    def residual(columns: Array, count: int) -> Array:
        return (columns.reshape(-1, len(weights)) @ weights).reshape(len(columns), count * width)

    width = weights.shape[1]
    n = np.zeros_like(forward_steps[0].gain.variance)
    r, scores = np.zeros((len(n), width)), dict[int, StateSpaceBlock]()
    for gain, whitened, means, _ in reversed(forward_steps):
        size, count, response = len(gain.innovation_rows), gain.count, gain.block.response
        whitener = gain.decorrelation_matrix()
        design, transition = whitener[:size] @ response, whitener[size:] @ response
        innovations = residual(whitened, count)
        r_terms, n_term = design.T @ innovations, design.T @ design
        later_r, later_n = np.empty(r_terms.shape), np.zeros(n.shape)
        for k in reversed(range(count)):
            place = slice(k * width, (k + 1) * width)
            later_r[:, place], later_n = r, later_n + n
            r = r_terms[:, place] + transition.T @ r
            n = n_term + transition.T @ n @ transition
        u = whitener.T @ np.concatenate([innovations, later_r])
        d = whitener.T @ np.concatenate([count * whitener[:size], later_n @ whitener[size:]])
        by_noise = u @ u.T - d
        by_response = u @ transposed(residual(means, count)) + by_noise @ response @ gain.variance
        earlier = scores.get(gain.block_index, (0, 0))
        scores[gain.block_index] = StateSpaceBlock(earlier[0] + by_response, earlier[1] + by_noise / 2)
    return (r @ r.T - n) / 2, scores
