"""A change of state basis that separates the stationary states from the diffuse ones of the unit roots.

If u(z) is the unit-root factor of det A(z), the nonstationary invariant subspace of the transition matrix T
is the null space of u's reversed polynomial at T. Diffuse initialisation needs that subspace apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.balancing import coefficient_scales
from afim.statespace.blocks import transposed
from afim.statespace.harmonics import Harmonic
from afim.statespace.rank import independent_columns


class UnitRootBasis(NamedTuple):
    """The new state is `to_new` times the old one. `to_old` restores the old one's observable part.

    The last `diffuse_states` entries are forecasts of the series' nonstationary part, or its harmonics. So
    their dynamics depend on no parameter, unless it changes a unit root or a cointegrating relation. The
    other entries follow a stable recursion of their own.
    """

    to_new: Array
    to_old: Array
    diffuse_states: int
    series_sizes: Array
    state_sizes: Array
    """The relative sizes of the series and of the diffuse states, by which rounding error is judged."""
    known_entries: Array
    """The absolute values, other than integers, that the diffuse states' coefficients have in theory."""

    def without_rounding(self, columns: Array) -> Array:
        """The diffuse states' columns of [Z; T], with the entries that are known made exact.

        Rounding error there would grow with the states.
        """
        stationary = np.ones(self.to_new.shape[-2] - self.diffuse_states)
        sizes = np.concatenate([self.series_sizes, stationary, self.state_sizes])
        tolerance, columns = 1e-11 * sizes[:, None] / self.state_sizes, columns.real
        exact = np.where(
            np.abs(columns - columns.round()) < tolerance.clip(max=1e-11), columns.round(), columns
        )
        for entry in self.known_entries:
            exact = np.where(np.abs(np.abs(columns) - entry) < 1e-11, np.copysign(entry, columns), exact)
        return np.where(np.abs(columns) < tolerance, 0.0, exact)


class StructuralLayout(NamedTuple):
    """The structural equations' A(L), how many lags of state each needs, and any clustered unit roots.

    In the reduced form, one equation's long lags spread to all equations. Going back to the structural form
    shrinks the state of a trend and a weekly season from 204 entries to 54.
    """

    ar: Array
    depths: Sequence[int]
    harmonics: Sequence[Harmonic] = ()

    def coordinates(self, states: int) -> tuple[Array, Array, Array]:
        """The matrices to and from a balanced state with no entry that is always 0; the variables' sizes."""
        size, batch, lag_zero = len(self.depths), self.ar.shape[:-3], self.ar[..., 0, :, :]
        equations, variables = coefficient_scales(self.ar[(0,) * len(batch)].real)
        kept = [(j, i) for j in range(1, states // size) for i in range(size) if j <= self.depths[i]]
        to_new = np.zeros((*batch, size + len(kept), states), lag_zero.dtype)
        to_old, inverse = np.zeros_like(transposed(to_new), order="C"), np.linalg.inv(lag_zero)
        to_new[..., :size, :size] = to_old[..., :size, :size] = np.eye(size)
        for place, (j, i) in enumerate(kept, size):
            block = slice(j * size, (j + 1) * size)
            to_new[..., place, block], to_old[..., block, place] = lag_zero[..., i, :], inverse[..., i]
        sizes = np.append(variables, [equations[i] for _, i in kept])
        return to_new / sizes[:, None], to_old * sizes, variables


def unit_root_basis(
    design: Array, transition: Array, unit_roots: Array, layout: StructuralLayout
) -> UnitRootBasis:
    """Separate the diffuse states. `unit_roots` holds the coefficients of u(z), from lag 0."""
    to_structural, from_structural, variable_sizes = layout.coordinates(transition.shape[-1])
    series_sizes = design[:, : len(variable_sizes)] @ variable_sizes
    design = design @ from_structural / series_sizes[:, None]
    transition = to_structural @ transition @ from_structural
    parts = [_Component(design, transition, h.polynomial(), h) for h in layout.harmonics]
    parts = parts or [_Component(design, transition, unit_roots)]
    basis = np.concatenate([part.basis for part in parts], axis=-1)
    (states, count), batch = basis.shape[-2:], transition.shape[:-2]
    axes = parts[0].axes if len(parts) == 1 else np.linalg.svd(_first(basis).T)[2][::-1]
    stable, unit = axes[:-count].T, axes[-count:]
    projection = np.linalg.inv(unit @ basis) @ unit

    ends = np.cumsum([part.basis.shape[-1] for part in parts])
    projections = np.split(projection, ends[:-1], axis=-2)
    to_diffuse = [part.to_states @ rows for part, rows in zip(parts, projections, strict=True)]
    to_new = np.concatenate([stable.T @ (np.eye(states) - basis @ projection), *to_diffuse], axis=-2)
    from_diffuse = [part.from_states() for part in parts]
    to_old = np.concatenate([np.broadcast_to(stable, (*batch, *stable.shape)), *from_diffuse], axis=-1)
    # The diffuse states go back to the units of their series, so that they depend on no parameter.
    state_sizes = series_sizes[[series for part in parts for series in part.series]]
    sizes = np.append(np.ones(states - count), state_sizes)
    return UnitRootBasis(
        sizes[:, None] * to_new @ to_structural,
        from_structural @ to_old / sizes,
        len(state_sizes),
        series_sizes,
        state_sizes,
        np.abs([entry for harmonic in layout.harmonics for entry in harmonic.rotation[0]]),
    )


def _first(matrices: Array) -> Array:
    """A batch's first model, which fixes the axes for all."""
    return np.asarray(matrices[(0,) * (matrices.ndim - 2)].real)


class _Component:
    """The invariant subspace that belongs to one factor of u(z), spanned by the columns of `basis`.

    `to_states` maps it to the diffuse states, and `series` says to which series each of those belongs. The
    rows of `axes` are an orthonormal basis of all states, whose last rows span the subspace.
    """

    def __init__(
        self, design: Array, transition: Array, factor: Array, harmonic: Harmonic | None = None
    ) -> None:
        states, count, batch = transition.shape[-1], len(factor) - 1, transition.shape[:-2]
        annihilator = np.zeros_like(transition)
        for coefficient in factor:
            annihilator = annihilator @ transition + coefficient * np.eye(states)
        # A bordered system gives each model's null space without an SVD of its own.
        left, _, right = np.linalg.svd(_first(annihilator))
        bordered = np.zeros((*batch, states + count, states + count), transition.dtype)
        bordered[..., :states, :states] = annihilator
        bordered[..., :states, states:] = left[:, -count:]
        bordered[..., states:, :states] = right[-count:]
        self.basis, self.axes = np.linalg.inv(bordered)[..., :states, states:], right

        stride, series = harmonic.stride if harmonic else 1, design.shape[-2]
        forecasts = _forecasts(design @ self.basis, right[-count:] @ transition @ self.basis, stride)
        if harmonic:
            of_states = _forecasts(np.eye(1, count), harmonic.transition(), stride)
            forecasts = np.kron(np.linalg.inv(of_states), np.eye(series)) @ forecasts
        reference = _first(forecasts)
        # The row of a stationary series is only rounding error, and must not count towards the rank.
        nonstationary = np.abs(reference).max(axis=1, keepdims=True) > 1e-10
        kept = independent_columns((reference * nonstationary).T)
        self.to_states, self.series = forecasts[..., kept, :], [row % series for row in kept]

    def from_states(self) -> Array:
        right_inverse = np.linalg.pinv(_first(self.to_states))
        return np.asarray(self.basis @ right_inverse @ np.linalg.inv(self.to_states @ right_inverse))


def _forecasts(design: Array, transition: Array, stride: int) -> Array:
    """The observability matrix: the series at as many times as there are states, `stride` steps apart."""
    rows, step = [design], np.linalg.matrix_power(transition, stride)
    for _ in range(transition.shape[-1] - 1):
        rows.append(rows[-1] @ step)
    return np.concatenate(rows, axis=-2)
