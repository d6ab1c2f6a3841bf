"""½ tr(Γ⁻¹ ∂ᵢΓ Γ⁻¹ ∂ⱼΓ) for a whole sample, in time linear in its length.

With v a stretch's innovations and S their covariance, it is the sum over the stretches of

    ½ tr(S⁻¹ ∂ᵢS S⁻¹ ∂ⱼS) + E[∂ᵢvᵀ S⁻¹ ∂ⱼv]

(Zadrozny 1989; Klein, Mélard and Zahaf 1998). The second term needs the covariance of every pair ∂ᵢx̂, ∂ⱼx̂
of derivatives of the predicted state. They all decay by the same matrix, so one pass backwards gathers the
weight N that the future gives to any of them. The pass forwards then needs only Π = Var x̂ and
Yᵢ = E[∂ᵢx̂ x̂ᵀ].
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.gains import Gain

COMPLEX_STEP = 2.0**-80
"""A derivative is the imaginary part, over this, of the system at a point moved by this times i.

Nothing is subtracted, so the step can be small enough to leave no error, and a power of 2 divides exactly.
"""
_SETTLED = 1e-11


def covariance_information(found: list[Gain], moved: BlockSystem) -> Array:
    """`found` are a system's gains. `moved` is that system moved in each direction, along a first axis."""
    weights = _future_weights(found)
    state = _Derivatives(moved.variance.imag / COMPLEX_STEP)
    pieces, piece = enumerate(moved.stretches), -1
    total = np.zeros((len(moved.variance),) * 2)
    for gain, ahead in zip(found, weights, strict=True):
        while piece < gain.piece:
            piece, (stretch, _) = next(pieces)
        # `ahead` runs backwards from the end of the run, and its last weight serves all earlier stretches.
        for left in range(gain.count, 0, -1):
            held = min(left, len(ahead))
            if state.advance(gain, stretch, again=left < gain.count):  # the rest differ only in their weights
                summed = np.sum(ahead[:held], axis=0) + (left - held) * ahead[held - 1]
                total += state.information(left, summed)
                break
            total += state.information(1, ahead[held - 1])
    return (total + total.T) / 2


def _future_weights(found: list[Gain]) -> Iterator[list[Array]]:
    """For each gain, N after the last stretch of its run, after the one before, … until it settles."""
    weight, runs = np.zeros_like(found[0].variance), []
    for gain in reversed(found):
        response, size, ahead = gain.separated(gain.stretch.response), len(gain.kept), []
        for _ in range(gain.count):
            ahead.append(weight)
            weight = response[:size].T @ response[:size] + response[size:].T @ weight @ response[size:]
            scale = np.sqrt(np.abs(np.diag(weight)))
            if (np.abs(weight - ahead[-1]) <= _SETTLED * np.outer(scale, scale)).all():
                break
        runs.append(ahead)
    return reversed(runs)


class _Derivatives:
    """The pass forwards. Whatever has a derivative holds one for each direction, along a first axis.

    Rows are as `Gain.separated` leaves them: the first `size` for the whitened values, and the rest for the
    next state's error. There, the derivative of an innovation or of that error is, but for its sign,
    `response` ∂x̂ + `slopes` x̂, with `slopes` the derivative of the response. `mixed` is its covariance
    with x̂, less half of the part from `slopes`, because the total is added to its transpose at the end.
    Only the `live` columns of `slopes` are not 0.
    """

    def __init__(self, variance: Array) -> None:
        self.variance = variance  # ∂ᵢP
        self.moments, self.cross = np.zeros_like(variance[0]), np.zeros_like(variance)  # Π and Yᵢ
        self.mixed = np.zeros(0)

    def advance(self, gain: Gain, moved: StateSpaceBlock, *, again: bool) -> bool:
        """Cross one stretch, which may be the same `again`. Says whether that left everything as it was."""
        self.size = size = len(gain.kept)
        if not again:
            self.response = gain.separated(gain.stretch.response)
            self.slopes = gain.separated(moved.response.imag / COMPLEX_STEP)
            half = self.slopes @ (gain.variance @ self.response.T)
            noise = gain.separated(transposed(gain.separated(moved.noise.imag / COMPLEX_STEP)))
            self.source = half + transposed(half) + noise
            # An unknown level has no bounded variance, but then nothing depends on the parameters through it.
            self.live = np.flatnonzero(self.slopes.any(axis=(0, 1)))
        # The joint covariance's derivative holds the whitened ∂S, ∂K times the root of S, and the next ∂P.
        self.joint = self.source + self.response @ self.variance @ self.response.T
        own = self.slopes @ self.moments
        mixed = self.response @ self.cross + own
        earlier, self.mixed = self.mixed, (mixed - own / 2)[..., self.live]
        variance, transition = self.joint[:, size:, size:], gain.contrasts(gain.stretch.response)[size:]
        spread = np.where(gain.spread > 0, gain.spread, 1)
        settled = (
            again
            and _still(variance, self.variance, spread[:, None] * spread)
            and _still(self.mixed, earlier, np.append(np.ones(size), spread)[:, None] * spread[self.live])
        )
        self.cross = mixed[:, size:] @ transition.T + self.joint[:, size:, :size] @ gain.weights.T
        self.moments = transition @ self.moments @ transition.T + gain.weights @ gain.weights.T
        self.variance = variance
        return settled

    def information(self, count: int, weight: Array) -> Array:
        """Of `count` such stretches, whose future weights add up to `weight`."""
        size, slopes = self.size, self.slopes[..., self.live]
        white, gained = self.joint[:, :size, :size], self.joint[:, size:, :size]
        now = count * _inner(slopes[:, :size], self.mixed[:, :size])
        later = _inner(weight @ slopes[:, size:], self.mixed[:, size:])
        # From ∂S; from ∂K, through all later predictions; and from the slopes, in this stretch and later.
        return count * _inner(white, white) / 2 + _inner(weight @ gained, gained) + 2 * (now + later)


def _still(now: Array, before: Array, units: Array) -> bool:
    """In each direction by its own size, but for one that is mere rounding beside the largest."""
    change, size = (np.abs(part / units).max(axis=(1, 2), initial=0) for part in (now - before, now))
    return bool((change <= _SETTLED * size + 1e-15 * size.max()).all())


def _inner(first: Array, second: Array) -> Array:
    """tr(firstᵢᵀ secondⱼ) for every pair. BLAS does half the work if it sees that the two are the same."""
    flat = first.reshape(len(first), -1)
    return flat @ (flat if second is first else second.reshape(len(second), -1)).T
