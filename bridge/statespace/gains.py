"""The Riccati recursion and the Kalman gains, by block. They do not depend on the observed values.

If the predicted state has variance P, a block's observations y and next state x′ have joint covariance

    response · P · responseᵀ + Var noise = [F  Mᵀ]
                                           [M  V ]

One step of block Cholesky factorisation gives F = C Cᵀ, the gain K = M C⁻ᵀ on the standardised innovations
C⁻¹v, and the next variance P′ = V − K Kᵀ. Missing observations are left out of y.

Diffuse initialisation is exact: the first observations that depend on a diffuse state are used to eliminate
it, and yield no innovation. See Durbin and Koopman (2012), chapters 4 and 5.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.cholesky import cholesky_and_inverse, root_and_pseudo_inverse
from afim.statespace.diffuse import eliminate_diffuse

_STEADY_STATE = 1e-13  # P has converged when its relative change is below this, which is rounding error


class Gain(NamedTuple):
    """The Kalman update for one block, or for `count` identical blocks in the steady state."""

    offset: int
    """The number of scalar observations before the block, missing ones included."""
    count: int  # type: ignore[assignment]
    block_index: int
    """The block's position in `BlockSystem.blocks`."""
    block: StateSpaceBlock
    present_rows: Indices | None
    """The rows of [y; x′] that are not missing, unless none is."""
    innovation_rows: Indices
    """The rows of y that yield an innovation: neither missing nor used for diffuse initialisation."""
    elimination: Array | None
    """Maps the present rows to contrasts free of the diffuse states. None if there are no such states."""
    cholesky: Array
    """C, where C Cᵀ = F. It is triangular unless F is singular."""
    inverse_cholesky: Array
    kalman_gain: Array
    """K, the covariance of the next state with the standardised innovations."""
    variance: Array
    """P, the variance of the predicted state before the block."""
    next_variance: Array
    prior_variance: Array
    """V, the variance of the next state before conditioning on the block's observations."""
    diffuse: Array
    """Its columns span the directions in which the next state is still diffuse."""

    @property
    def state_scale(self) -> Array:
        """√diag V."""
        return np.sqrt(np.abs(self.prior_variance.diagonal(axis1=-2, axis2=-1)))

    def contrasts(self, matrix: Array) -> Array:
        """Drop the missing rows of [y; x′] from a matrix, and eliminate the diffuse states."""
        present = matrix if self.present_rows is None else matrix.take(self.present_rows, axis=-2)
        return present if self.elimination is None else self.elimination @ present

    def decorrelate(self, matrix: Array) -> Array:
        """Transform rows for [y; x′] to rows for [C⁻¹y; x′ − K C⁻¹y], two parts that are uncorrelated."""
        matrix, size = self.contrasts(matrix), len(self.innovation_rows)
        whitened = self.inverse_cholesky @ matrix[..., :size, :]
        return np.concatenate([whitened, matrix[..., size:, :] - self.kalman_gain @ whitened], axis=-2)

    def decorrelation_matrix(self) -> Array:
        """The matrix by which `decorrelate` multiplies, for one model."""
        (states, size), rows = self.kalman_gain.shape, len(self.block.response)
        triangle = np.eye(size + states)
        triangle[:size, :size] = self.inverse_cholesky
        triangle[size:, :size] = -self.kalman_gain @ self.inverse_cholesky
        matrix = triangle if self.elimination is None else triangle @ self.elimination
        if self.present_rows is None:
            return matrix
        columns = np.zeros((rows, size + states))
        columns[self.present_rows] = matrix.T
        return columns.T


def kalman_gains(system: BlockSystem, errors: Array, *, singular: bool = False) -> Iterator[Gain]:
    """Run the Riccati recursion. `errors` are the measurement variances, infinite for a missing value.

    Raises LinAlgError if the innovations' covariance F is singular, unless `singular` allows that.
    """
    variance, diffuse, offset, flat = system.variance, system.diffuse, 0, errors.reshape(-1)
    for index, (block, count) in enumerate(system.blocks):
        size = block.observations
        patterns = flat[offset : offset + count * size].reshape(count, size)
        # A steady state lasts only while the missing values and measurement variances repeat.
        changes = []
        if count > 1:
            changes = (np.flatnonzero((patterns[1:] != patterns[:-1]).any(axis=1)) + 1).tolist()
        begins = [0, *changes]
        for (begin, end), pattern in zip(
            pairwise([*begins, count]), _patterns(patterns[begins], len(diffuse)), strict=True
        ):
            while begin < end:
                gain = _riccati_step(
                    offset, index, block, pattern, variance, diffuse, singular, system.clustered_roots
                )
                if end - begin > 1 and not diffuse.size and _is_steady_state(gain):
                    gain = gain._replace(count=end - begin)
                yield gain
                variance, diffuse = gain.next_variance, gain.diffuse
                begin, offset = begin + gain.count, offset + gain.count * size


class _Pattern(NamedTuple):
    """A block's observed rows, their measurement variances if any, and `Gain.present_rows`."""

    observed: Indices
    errors: Array | None
    present_rows: Indices | None


def _patterns(variances: Array, states: int) -> Iterator[_Pattern]:
    """From a row of measurement variances for each block."""
    count, size = variances.shape
    if not variances.any():
        yield from [_Pattern(np.arange(size), None, None)] * count
        return
    is_present = np.ones((count, size + states), bool)
    is_present[:, :size] = variances < np.inf
    has_errors = variances[is_present[:, :size]].any()
    for row, mask in zip(variances, is_present, strict=True):
        present = mask.nonzero()[0]
        observed = present[: len(present) - states]
        yield _Pattern(observed, row[observed] if has_errors else None, present)


def _is_steady_state(gain: Gain) -> bool:
    """Whether P has converged, relative to V: P itself tends to 0 where the data determine a state."""
    scale = gain.state_scale
    tolerance = _STEADY_STATE * scale[..., :, None] * scale[..., None, :]
    return bool((np.abs(gain.next_variance - gain.variance) <= tolerance).all())


def _riccati_step(
    offset: int,
    block_index: int,
    block: StateSpaceBlock,
    pattern: _Pattern,
    variance: Array,
    diffuse: Array,
    singular: bool,
    orthogonal: bool,
) -> Gain:
    response, noise = block
    (kept, errors, present_rows), elimination = pattern, None
    if present_rows is not None:
        response = response.take(present_rows, axis=-2)
        noise = noise.take(present_rows, axis=-2).take(present_rows, axis=-1)
    joint = response @ variance @ transposed(response) + noise
    if errors is not None:
        joint[..., range(len(kept)), range(len(kept))] += errors
    if diffuse.size:
        # The diffuse states' effects do not depend on the parameters, so a batch's first model serves.
        first = response.reshape(-1, *response.shape[-2:])[0]
        elimination, pivots, diffuse = eliminate_diffuse(first, diffuse, len(kept), orthogonal=orthogonal)
        kept, joint = np.delete(kept, pivots), elimination @ joint @ elimination.T
    size = len(kept)
    factorize = root_and_pseudo_inverse if singular else cholesky_and_inverse
    cholesky, inverse_cholesky = factorize(joint[..., :size, :size])
    kalman_gain = joint[..., size:, :size] @ transposed(inverse_cholesky)
    prior_variance = joint[..., size:, size:]
    next_variance = prior_variance - kalman_gain @ transposed(kalman_gain)
    next_variance = (next_variance + transposed(next_variance)) / 2
    return Gain(
        offset,
        1,
        block_index,
        block,
        present_rows,
        kept,
        elimination,
        cholesky,
        inverse_cholesky,
        kalman_gain,
        variance,
        next_variance,
        prior_variance,
        diffuse,
    )
