"""A change of state basis that separates the stationary states from the diffuse ones of the unit roots.

If u(z) is the unit-root factor of det A(z), the nonstationary invariant subspace of the transition matrix T
is the null space of u's reversed polynomial at T. Diffuse initialisation needs that subspace apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.rank import independent_columns


class UnitRootBasis(NamedTuple):
    """The new state is `to_new` times the old one. `to_old` restores the old one's observable part.

    The last `diffuse_states` entries are forecasts of the series' nonstationary part. So their dynamics
    depend on no parameter, unless it changes a unit root or a cointegrating relation. The other entries
    follow a stable recursion of their own.
    """

    to_new: Array
    to_old: Array
    diffuse_states: int


class StructuralLayout(NamedTuple):
    """The structural equations' matrix at lag 0, and how many lags of state each equation needs.

    In the reduced form, one equation's long lags spread to all equations. Going back to the structural form
    shrinks the state of a trend and a weekly season from 204 entries to 54.
    """

    lag_zero: Array
    depths: Sequence[int]

    def coordinates(self, states: int) -> tuple[Array, Array]:
        """The matrices to and from a state without the entries that are identically 0."""
        size, batch = len(self.depths), self.lag_zero.shape[:-2]
        kept = [(j, i) for j in range(1, states // size) for i in range(size) if j <= self.depths[i]]
        to_new = np.zeros((*batch, size + len(kept), states), self.lag_zero.dtype)
        to_old, inverse = np.zeros_like(transposed(to_new), order="C"), np.linalg.inv(self.lag_zero)
        to_new[..., :size, :size] = to_old[..., :size, :size] = np.eye(size)
        for place, (j, i) in enumerate(kept, size):
            block = slice(j * size, (j + 1) * size)
            to_new[..., place, block], to_old[..., block, place] = self.lag_zero[..., i, :], inverse[..., i]
        return to_new, to_old


def unit_root_basis(
    design: Array, transition: Array, unit_roots: Array, layout: StructuralLayout
) -> UnitRootBasis:
    """Separate the diffuse states. `unit_roots` holds the coefficients of u(z), from lag 0."""
    to_structural, from_structural = layout.coordinates(transition.shape[-1])
    design, transition = design @ from_structural, to_structural @ transition @ from_structural
    states, count, batch = transition.shape[-1], len(unit_roots) - 1, transition.shape[:-2]
    annihilator = np.zeros_like(transition)
    for coefficient in unit_roots:
        annihilator = annihilator @ transition + coefficient * np.eye(states)
    # A batch's first model fixes the axes. A bordered system then gives each null space without an SVD.
    left, _, right = np.linalg.svd(annihilator.reshape(-1, states, states)[0].real)
    stable, unit = right[:-count].T, right[-count:]
    bordered = np.zeros((*batch, states + count, states + count), transition.dtype)
    bordered[..., :states, :states] = annihilator
    bordered[..., :states, states:] = left[:, -count:]
    bordered[..., states:, :states] = unit
    basis = np.linalg.inv(bordered)[..., :states, states:]

    unit_transition, effects = unit @ transition @ basis, [design @ basis]
    for _ in range(count - 1):
        effects.append(effects[-1] @ unit_transition)
    observability = np.concatenate(effects, axis=-2)
    reference = observability.reshape(-1, *observability.shape[-2:])[0].real
    # The row of a stationary series is only rounding error, and must not count towards the rank.
    nonstationary = np.abs(reference).max(axis=1, keepdims=True) > 1e-10
    observability = observability[..., independent_columns((reference * nonstationary).T), :]
    to_new = np.concatenate([stable.T @ (np.eye(states) - basis @ unit), observability @ unit], axis=-2)
    right_inverse = np.linalg.pinv(observability.reshape(-1, *observability.shape[-2:])[0].real)
    observable_basis = basis @ right_inverse @ np.linalg.inv(observability @ right_inverse)
    to_old = np.concatenate([np.broadcast_to(stable, (*batch, *stable.shape)), observable_basis], axis=-1)
    return UnitRootBasis(to_new @ to_structural, from_structural @ to_old, observability.shape[-2])
