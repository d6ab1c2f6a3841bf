"""Coordinates in which a state's unit roots stand apart, as the unknown levels of a differenced series do."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.inverting import independent


class Split(NamedTuple):
    """The new state is `into` times the old, which `back` restores as far as it can be seen.

    Its last entries, the `levels`, are future values of the series. So no parameter moves them, unless it
    moves a unit root or a cointegrating relation. The rest follow a stable recursion of their own.
    """

    into: Array
    back: Array
    levels: int


class Layout(NamedTuple):
    """The equations as written: their matrix at lag 0, and for how many steps each carries something on.

    Solving them for the variables spreads one equation's long lags over all. Undoing that shrinks the state
    of a trend and a weekly season from 204 entries to 54.
    """

    first: Array
    depths: Sequence[int]

    def coordinates(self, states: int) -> tuple[Array, Array]:
        """Into the entries that are not always 0, and back."""
        size, batch = len(self.depths), self.first.shape[:-2]
        kept = [(j, i) for j in range(1, states // size) for i in range(size) if j <= self.depths[i]]
        into = np.zeros((*batch, size + len(kept), states), self.first.dtype)
        back, inverse = np.zeros_like(transposed(into), order="C"), np.linalg.inv(self.first)
        into[..., :size, :size] = back[..., :size, :size] = np.eye(size)
        for place, (j, i) in enumerate(kept, size):
            block = slice(j * size, (j + 1) * size)
            into[..., place, block], back[..., block, place] = self.first[..., i, :], inverse[..., i]
        return into, back


def split(design: Array, transition: Array, unit_roots: Array, layout: Layout) -> Split:
    """`unit_roots` are the coefficients, from lag 0, of the factor of det A(z) that holds them."""
    into, back = layout.coordinates(transition.shape[-1])
    inner = _apart(design @ back, into @ transition @ back, unit_roots)
    return Split(inner.into @ into, back @ inner.back, inner.levels)


def _apart(design: Array, transition: Array, unit_roots: Array) -> Split:
    states, count, batch = transition.shape[-1], len(unit_roots) - 1, transition.shape[:-2]
    vanishing = np.zeros_like(transition)
    for coefficient in unit_roots:
        vanishing = vanishing @ transition + coefficient * np.eye(states)
    # The first of several models fixes the axes. Bordering then gives each one's null space by a plain solve.
    left, _, right = np.linalg.svd(vanishing.reshape(-1, states, states)[0].real)
    stable, unit = right[:-count].T, right[-count:]
    bordered = np.zeros((*batch, states + count, states + count), transition.dtype)
    bordered[..., :states, :states] = vanishing
    bordered[..., :states, states:] = left[:, -count:]
    bordered[..., states:, :states] = unit
    basis = np.linalg.inv(bordered)[..., :states, states:]

    step, effects = unit @ transition @ basis, [design @ basis]
    for _ in range(count - 1):
        effects.append(effects[-1] @ step)
    future = np.concatenate(effects, axis=-2)
    first = future.reshape(-1, *future.shape[-2:])[0].real
    # What rounding leaves of a series with no unit root must not pass for one.
    future = future[..., independent((first * (np.abs(first).max(axis=1, keepdims=True) > 1e-10)).T), :]
    into = np.concatenate([stable.T @ (np.eye(states) - basis @ unit), future @ unit], axis=-2)
    across = np.linalg.pinv(future.reshape(-1, *future.shape[-2:])[0].real)
    seen = basis @ across @ np.linalg.inv(future @ across)
    return Split(
        into,
        np.concatenate([np.broadcast_to(stable, (*batch, *stable.shape)), seen], axis=-1),
        future.shape[-2],
    )
