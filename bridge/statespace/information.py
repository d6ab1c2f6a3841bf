"""The exact Fisher information ½ tr(Γ⁻¹ ∂ᵢΓ Γ⁻¹ ∂ⱼΓ) of a sample with covariance Γ, in linear time.

With v a block's innovations and F their covariance, it is the sum over the blocks of

    ½ tr(F⁻¹ ∂ᵢF F⁻¹ ∂ⱼF) + E[∂ᵢvᵀ F⁻¹ ∂ⱼv]

(Zadrozny 1989; Klein, Mélard and Zahaf 1998). The second term involves the covariance of every pair ∂ᵢa, ∂ⱼa
of derivatives of the predicted state a. All are propagated by the same matrix L = T − K C⁻¹Z (see
`gains.py`), so their weight in all later terms is the matrix N of the smoother's backward recursion

    N ← Zᵀ F⁻¹ Z + Lᵀ N L

The forward pass then needs only ∂ᵢP, Π = Var a and Yᵢ = E[∂ᵢa aᵀ].
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.gains import Gain

COMPLEX_STEP = 2.0**-80
"""The step h of complex-step differentiation, f′(θ) = Im f(θ + ih)/h.

Nothing is subtracted, so h can be small enough to leave no truncation error. A power of 2 divides exactly.
"""
_STEADY_STATE = 1e-11


def covariance_information(gains: list[Gain], perturbed: BlockSystem) -> Array:
    """The information matrix from a system's gains and its complex-step perturbations.

    `perturbed` holds the system at θ + ih in each parameter direction, along a first axis.
    """
    weights = _smoother_weights(gains)
    recursion = _DerivativeRecursion(perturbed.variance.imag / COMPLEX_STEP)
    blocks, block_index = enumerate(perturbed.blocks), -1
    total = np.zeros((len(perturbed.variance),) * 2)
    for gain, run_weights in zip(gains, weights, strict=True):
        while block_index < gain.block_index:
            block_index, (block, _) = next(blocks)
            derivatives = StateSpaceBlock(*(part.imag / COMPLEX_STEP for part in block))
        # The weights go backwards from the run's end. The last has converged, and serves all earlier blocks.
        for remaining in range(gain.count, 0, -1):
            stored = min(remaining, len(run_weights))
            if recursion.advance(gain, derivatives, repeated=remaining < gain.count):
                # In the steady state, the remaining blocks differ only in N.
                summed = np.sum(run_weights[:stored], axis=0) + (remaining - stored) * run_weights[stored - 1]
                total += recursion.information(remaining, summed)
                break
            total += recursion.information(1, run_weights[stored - 1])
    return (total + total.T) / 2


def _smoother_weights(gains: list[Gain]) -> Iterator[list[Array]]:
    """For each gain, N after the last block of its run, after the one before, and so on until N converges."""
    weight, runs = np.zeros_like(gains[0].variance), []
    for gain in reversed(gains):
        response, size, run_weights = gain.decorrelate(gain.block.response), len(gain.innovation_rows), []
        for _ in range(gain.count):
            run_weights.append(weight)
            weight = response[:size].T @ response[:size] + response[size:].T @ weight @ response[size:]
            scale = np.sqrt(np.abs(np.diag(weight)))
            if (np.abs(weight - run_weights[-1]) <= _STEADY_STATE * np.outer(scale, scale)).all():
                break
        runs.append(run_weights)
    return reversed(runs)


class _DerivativeRecursion:
    """The forward pass. Each derivative has a first axis for the parameter directions.

    Rows are as `Gain.decorrelate` leaves them: the first `size` for the standardised innovations, and the
    rest for the next state's prediction error. Up to sign, the derivative of either is

        response · ∂a + d_response · a

    `covariance_with_state` is the covariance of that with a, less half of the second term's part, because the
    total is later added to its transpose. It keeps only the columns where `d_response` is not zero.
    """

    def __init__(self, d_variance: Array) -> None:
        self.d_variance = d_variance  # ∂ᵢP
        self.state_moments = np.zeros_like(d_variance[0])  # Π
        self.cross_moments = np.zeros_like(d_variance)  # Yᵢ
        self.covariance_with_state = np.zeros(0)

    def advance(self, gain: Gain, derivatives: StateSpaceBlock, *, repeated: bool) -> bool:
        """Advance by one block, and return whether the recursion has reached its steady state.

        `derivatives` are those of the block. `repeated` says that the gain is as in the previous call.
        """
        self.size = size = len(gain.innovation_rows)
        if not repeated:
            whitener = gain.decorrelation_matrix()
            self.response, self.d_response = whitener @ gain.block.response, whitener @ derivatives.response
            self.d_noise = whitener @ derivatives.noise @ whitener.T
            # A diffuse state has unbounded variance, but its column of the derivative is 0 and is left out.
            self.nonzero_columns = np.flatnonzero(np.abs(self.d_response).sum(axis=0).sum(axis=0))
        # The joint covariance's derivative holds C⁻¹ ∂F C⁻ᵀ, ∂(M F⁻¹) C and the next ∂P.
        half = self.d_response @ gain.variance + self.response @ self.d_variance / 2
        response = np.broadcast_to(self.response, half.shape)
        self.d_joint = np.concatenate([half, response], -1) @ transposed(np.concatenate([response, half], -1))
        self.d_joint += self.d_noise
        direct = self.d_response @ self.state_moments
        covariance = self.response @ self.cross_moments + direct
        previous = self.covariance_with_state
        self.covariance_with_state = (covariance - direct / 2)[..., self.nonzero_columns]
        d_variance, transition = self.d_joint[:, size:, size:], gain.contrasts(gain.block.response)[size:]
        if converged := repeated:
            scale = np.where(gain.state_scale > 0, gain.state_scale, 1)
            units = np.append(np.ones(size), scale)[:, None] * scale[self.nonzero_columns]
            converged = _has_converged(d_variance, self.d_variance, scale[:, None] * scale)
            converged = converged and _has_converged(self.covariance_with_state, previous, units)
        kalman_gain = gain.kalman_gain
        self.cross_moments = (
            covariance[:, size:] @ transition.T + self.d_joint[:, size:, :size] @ kalman_gain.T
        )
        self.state_moments = transition @ self.state_moments @ transition.T + kalman_gain @ kalman_gain.T
        self.d_variance = d_variance
        return converged

    def information(self, count: int, weight: Array) -> Array:
        """The contribution of `count` blocks like the current one, whose matrices N add up to `weight`."""
        size, d_response = self.size, self.d_response[..., self.nonzero_columns]
        d_innovation_variance, d_gain = self.d_joint[:, :size, :size], self.d_joint[:, size:, :size]
        now = count * _trace_products(d_response[:, :size], self.covariance_with_state[:, :size])
        later = _trace_products(weight @ d_response[:, size:], self.covariance_with_state[:, size:])
        # The terms from ∂F; from the gain, through all later predictions; and from the response's derivative.
        variance_term = count * _trace_products(d_innovation_variance, d_innovation_variance) / 2
        return variance_term + _trace_products(weight @ d_gain, d_gain) + 2 * (now + later)


def _has_converged(now: Array, before: Array, units: Array) -> bool:
    """Whether each direction's relative change is negligible, or is rounding error beside the largest."""
    change, size = (np.abs(part / units).max(axis=(1, 2), initial=0) for part in (now - before, now))
    return bool((change <= _STEADY_STATE * size + 1e-15 * size.max()).all())


def _trace_products(first: Array, second: Array) -> Array:
    """tr(firstᵢᵀ secondⱼ) for every pair. BLAS does half the work if it sees that the two are the same."""
    flat = first.reshape(len(first), -1)
    return flat @ (flat if second is first else second.reshape(len(second), -1)).T
