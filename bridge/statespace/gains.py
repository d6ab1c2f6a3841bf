"""The half of the Kalman filter that needs no data: what each stretch of rows reveals."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed

_SETTLED = 1e-13  # a relative change in the state's variance that is only rounding
_SINGULAR = 1e-13  # the share of a value's variance left by those before it, below which they determine it


class Gain(NamedTuple):
    """One stretch, or a run of `count` that are alike once the filter has settled.

    `first` counts the values before it, and `piece` the system's stretches. Of the stretch's values and
    states, those `used` are the ones not missing. `mixing` takes from them the contrasts that an unknown
    start does not touch, which leaves one for each value that is `kept`. Their covariance is `root` rootᵀ.
    `weights` is the covariance of the next state with the whitened values.

    `variance` is that of the state before, and `following` of the state after. `spread` is what the
    standard deviations of that would be without these values, and `diffuse` the directions in which it
    is still wholly unknown.
    """

    first: int
    count: int  # type: ignore[assignment]
    piece: int
    stretch: StateSpaceBlock
    used: Indices | slice
    kept: Indices
    mixing: Array | None
    root: Array
    whitener: Array
    weights: Array
    variance: Array
    following: Array
    spread: Array
    diffuse: Array

    def contrasts(self, matrix: Array) -> Array:
        return matrix[..., self.used, :] if self.mixing is None else self.mixing @ matrix[..., self.used, :]

    def separated(self, matrix: Array) -> Array:
        """From rows for the values and the next state, to rows for the whitened values and its error."""
        matrix, size = self.contrasts(matrix), len(self.kept)
        top = self.whitener @ matrix[..., :size, :]
        return np.concatenate([top, matrix[..., size:, :] - self.weights @ top], axis=-2)


def gains(system: BlockSystem, errors: Array, *, singular: bool = False) -> Iterator[Gain]:
    """Raises LinAlgError if the past determines a value, unless the system may be `singular`."""
    variance, diffuse, first, flat = system.variance, system.diffuse, 0, errors.reshape(-1)
    for piece, (stretch, count) in enumerate(system.stretches):
        size = stretch.values
        patterns = flat[first : first + count * size].reshape(count, size)
        # Only among stretches with the same gaps and errors can the filter settle.
        changes = []
        if count > 1:
            changes = (np.flatnonzero((patterns[1:] != patterns[:-1]).any(axis=1)) + 1).tolist()
        for begin, end in pairwise([0, *changes, count]):
            while begin < end:
                gain = _gain(first, piece, stretch, patterns[begin], variance, diffuse, singular)
                if end - begin > 1 and not diffuse.size and _has_settled(gain):
                    gain = gain._replace(count=end - begin)
                yield gain
                variance, diffuse = gain.following, gain.diffuse
                begin, first = begin + gain.count, first + gain.count * size


def _has_settled(gain: Gain) -> bool:
    """The measure is the `spread`, since the variance itself falls to 0 where the data reveal a state."""
    allowed = _SETTLED * gain.spread[..., :, None] * gain.spread[..., None, :]
    return bool((np.abs(gain.following - gain.variance) <= allowed).all())


def _gain(
    first: int,
    piece: int,
    stretch: StateSpaceBlock,
    errors: Array,
    variance: Array,
    diffuse: Array,
    singular: bool,
) -> Gain:
    """A whole stretch is one update: a step of Cholesky on the joint covariance of values and next state."""
    response, noise = stretch
    joint = response @ variance @ transposed(response) + noise
    kept, mixing = np.arange(len(errors)), None
    used: Indices | slice = slice(None)
    if errors.any():
        kept = np.flatnonzero(errors < np.inf)
        joint[..., kept, kept] += errors[kept]
        used = np.concatenate([kept, np.arange(len(errors), response.shape[-2])])
        joint = joint[..., used[:, None], used]
    if diffuse.size:
        # No parameter moves the unknown levels, so the first model of several speaks for all.
        effects = response.reshape(-1, *response.shape[-2:])[0, used] @ diffuse
        mixing, spent, diffuse = _eliminated(effects, len(kept))
        kept, joint = np.delete(kept, spent), mixing @ joint @ mixing.T
    size = len(kept)
    root, whitener = _factors(joint[..., :size, :size], singular)
    weights = joint[..., size:, :size] @ transposed(whitener)
    ahead = joint[..., size:, size:]
    following = ahead - weights @ transposed(weights)
    following = (following + transposed(following)) / 2
    spread = np.sqrt(np.abs(np.diagonal(ahead, axis1=-2, axis2=-1)))
    return Gain(
        first,
        1,
        piece,
        stretch,
        used,
        kept,
        mixing,
        root,
        whitener,
        weights,
        variance,
        following,
        spread,
        diffuse,
    )


def _eliminated(effects: Array, values: int) -> tuple[Array, list[int], Array]:
    """Spend the first values that show an unknown level on finding it, as differencing does.

    `effects` has a row for each value and each state, and a column for each unknown. Returns the rows that
    take the unknowns out of the other values, the values spent, and the effects left on the state.
    """
    mixing, spent = np.eye(len(effects)), []
    # Gaussian elimination. What it leaves of a row that earlier ones explain is rounding, and no pivot.
    # A row may hold nothing else, where the levels that it shows were found in an earlier stretch.
    noise = np.maximum(1e-9 * np.abs(effects).max(axis=1), 1e-11 * np.abs(effects).max())
    for row in range(values):
        if not effects.size:  # every level is found
            break
        column = int(np.abs(effects[row]).argmax())
        if abs(effects[row, column]) > noise[row]:
            shares = effects[:, column, None] / effects[row, column]
            mixing = mixing - shares * mixing[row]
            effects = np.delete(effects - shares * effects[row], column, axis=1)
            spent.append(row)
    return np.delete(mixing, spent, axis=0), spent, effects[values:]


def _factors(covariance: Array, singular: bool) -> tuple[Array, Array]:
    """A square root, triangular if it can be, and the matrix that whitens."""
    try:
        root = np.linalg.cholesky(covariance)
        if not singular or (np.diag(root) ** 2 > _SINGULAR * np.diag(covariance)).all():
            # With a unit diagonal, the series' units do not sway the choice of pivots.
            scale = np.diagonal(root, axis1=-2, axis2=-1)
            return np.asarray(root), np.linalg.inv(root / scale[..., None]) / scale[..., None, :]
    except np.linalg.LinAlgError:
        if not singular:
            raise
    # A pseudo-inverse: a direction with no variance gets an infinite size, so it is whitened to 0.
    scale = np.sqrt(np.diag(covariance).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    sizes = np.sqrt(np.where(values > _SINGULAR * values[-1], values, np.inf))
    return scale[:, None] * vectors * np.sqrt(values.clip(1e-300)), vectors.T / sizes[:, None] / scale
