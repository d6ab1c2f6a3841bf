"""The state-space form of a discrete-time VARMAX process A(L) w = C(L) x + B(L) ε.

The state α follows α′ = T α + R ε, where T is the block companion matrix of A, R stacks the coefficients of
B, and w is the first block of α (Durbin and Koopman 2012, section 3.4). Unit roots and differencing add
diffuse states.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from afim.algebra.threads import cached_property
from afim.errors import InputError
from afim.statespace import operators, presample
from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, single_step_block, time_invariant_blocks, transposed
from afim.statespace.filtering import CrossProducts
from afim.statespace.harmonics import resolving_length
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule
from afim.statespace.unit_roots import StructuralLayout, UnitRootBasis, unit_root_basis

STATES = 2_500
_MAX_MA_ORDER = 4  # the highest order of an MA factor for which repeated root squaring stays accurate


@dataclass(frozen=True)
class DiscreteStateSpace(StateSpace):
    """ar(L) w = exog(L) x + ma(L) ε, where ar has I at lag 0, and x follows the process `inputs`.

    `observed` lists the observed rows of w, by default all. The filter handles only the part driven by ε:
    inputs are either modelled with the series (`joint_with_inputs`) or conditioned on
    (`conditional_problem`). `unit_roots` is the unit-root factor of det ar(z), if there is one, and requires
    `layout`.
    """

    ar: Array
    ma: Array
    covariance: Array
    observed: tuple[int, ...] | None = None
    exog: Array | None = None
    inputs: DiscreteStateSpace | None = None
    unit_roots: Array | None = None
    ma_factors: tuple[tuple[Array, int], ...] | None = None
    """For a univariate model in innovations form: each MA factor, from lag 0, and its period."""
    layout: StructuralLayout | None = None

    @property
    def size(self) -> int:
        return int(self.ar.shape[-1])

    @property
    def observed_rows(self) -> list[int]:
        return list(range(self.size) if self.observed is None else self.observed)

    @property
    def states(self) -> int:
        return int(max(self.ar.shape[-3] - 1, self.ma.shape[-3]) * self.size)

    @property
    def presample(self) -> int:
        """The number of presample observations that A(L) and C(L) need."""
        return int(max(self.ar.shape[-3], 0 if self.exog is None else self.exog.shape[-3]) - 1)

    @property
    def diffuse_states(self) -> int:
        return self.unit_root_basis.diffuse_states if self.unit_root_basis else 0

    @property
    def filtered_states(self) -> int:
        return int(self.unit_root_basis.to_old.shape[-1]) if self.unit_root_basis else self.states

    @cached_property
    def unit_root_basis(self) -> UnitRootBasis | None:
        if self.unit_roots is None:
            return None
        assert self.layout is not None
        transition = operators.companion_matrix(self.ar, self.states)
        return unit_root_basis(self._design(), transition, self.unit_roots, self.layout)

    def _design(self) -> Array:
        return np.eye(self.states)[self.observed_rows]

    def admissible(self) -> bool:
        # With unit roots, any explosive root shows up later, as an infinite initial variance.
        stable = self.unit_roots is not None or operators.spectral_radius(self.ar[1:]) < 1
        return stable and operators.is_semidefinite(self.covariance)

    def system_matrices(self, *, given: bool = False) -> tuple[Array, Array, Array, Array]:
        """Z, T, Var Rε and the initial state's variance P∗. Diffuse states come last, and are 0 in P∗.

        With `given`, the presample observations are known to be 0, but the presample disturbances are not.
        """
        design, (transition, state_covariance) = self._design(), self.dynamics()
        if self.unit_root_basis is None:
            # Given the presample, the state holds only past disturbances, which shift out with no feedback.
            carried = np.eye(self.states, k=self.size) if given else transition
            return design, transition, state_covariance, operators.solve_lyapunov(carried, state_covariance)
        to_new, to_old, *_ = self.unit_root_basis
        design, transition = design @ to_old, to_new @ transition @ to_old
        state_covariance = to_new @ state_covariance @ transposed(to_new)
        stable, variance = slice(to_new.shape[-2] - self.diffuse_states), np.zeros_like(state_covariance)
        variance[..., stable, stable] = operators.solve_lyapunov(
            transition[..., stable, stable], state_covariance[..., stable, stable]
        )
        transition[..., stable, stable.stop :] = 0
        columns = np.concatenate([design, transition], axis=-2)[..., stable.stop :]
        design[..., stable.stop :], transition[..., stable.stop :] = np.split(
            self.unit_root_basis.without_rounding(columns), [design.shape[-2]], axis=-2
        )
        return design, transition, state_covariance, variance

    def diffuse_effects(self) -> Array:
        """The columns of [Z; T] for the diffuse states, in the rows for the series and for those states."""
        assert self.unit_root_basis is not None
        to_new, to_old, count, *_ = self.unit_root_basis
        to_new, to_old = to_new[..., -count:, :], to_old[..., -count:]
        carried = to_new @ operators.companion_matrix(self.ar, self.states) @ to_old
        return np.concatenate([to_old[..., self.observed_rows, :], carried], axis=-2)

    def dynamics(self) -> tuple[Array, Array]:
        """T and Var Rε, where α′ = Tα + Rε and w is the first block of α.

        Block j of the state holds the terms of the equation for w, j steps ahead, that are already
        determined.
        """
        if self.states > STATES:
            raise InputError(
                f"series × longest lag is {self.states:,}, beyond the limit of {STATES:,} states"
            )
        loading = operators.stacked(self.ma, self.states)
        state_covariance = loading @ self.covariance @ transposed(loading)
        return operators.companion_matrix(self.ar, self.states), state_covariance

    def system(self, schedule: Schedule) -> BlockSystem:
        design, transition, state_covariance, variance = self.system_matrices(given=schedule.past == "given")
        series, states = design.shape[-2:]
        lagged = schedule.differencing_degree * series
        if lagged:  # to undo the differences, past observations join the state, the latest first
            design = _zero_padded(design, 0, lagged)
            design[..., states:] = np.hstack(list(-schedule.differencing()[1:]))
            transition, state_covariance, variance = (
                _zero_padded(part, lagged, lagged) for part in (transition, state_covariance, variance)
            )
            transition[..., states:, states:] = np.eye(lagged, k=-series)
            transition[..., states : states + series, :] = design
        # With integration of order d, a block's condition number grows as its length to the power 2d.
        longest = int(10 ** (3.5 / max(schedule.differences.count(1) + min(self.diffuse_states, 2), 1)))
        step = single_step_block(design, transition, state_covariance)
        first, harmonics = 0, self.layout.harmonics if self.layout else ()
        if harmonics:
            unobserved = int(np.isfinite(schedule.measurement_variances).any(axis=1).argmax())
            first = resolving_length(harmonics, series) + lagged + min(unobserved, 512)
        blocks = time_invariant_blocks(step, len(schedule.measurement_variances), max(longest, 1), first)
        diffuse = slice(states - self.diffuse_states, states if schedule.past == "given" else None)
        roots = self.unit_roots
        if roots is not None:
            roots = np.convolve(roots, schedule.differencing()[:, 0, 0])
        return BlockSystem(variance, np.eye(states + lagged)[:, diffuse], blocks, roots, bool(harmonics))

    def fast_cross_products(self, data: Array) -> CrossProducts | None:
        batch = self.covariance.shape[:-2]
        if self.ma_factors is None or self.states == 1 == self.ar.shape[-3]:
            return None
        if any(factor.shape[-1] > _MAX_MA_ORDER + 1 for factor, _ in self.ma_factors):
            return None

        def flatten_batch(lags: Array) -> Array:
            return np.broadcast_to(lags, (*batch, lags.shape[-1])).reshape(-1, lags.shape[-1])

        factors = [
            (flatten_batch(factor), period) for factor, period in self.ma_factors if factor.shape[-1] > 1
        ]
        result = presample.cross_products(
            flatten_batch(self.ar[..., 0, 0]), flatten_batch(self.ma[..., 0, 0]), factors, data
        )
        if result is None:
            return None
        products, log_determinant = result[0].reshape(*batch, len(data), len(data)), result[1].reshape(batch)
        return CrossProducts(
            products / self.covariance,
            log_determinant + data.shape[1] * np.log(self.covariance[..., 0, 0]),
            data.shape[1],
        )

    def simulate(self, schedule: Schedule, random: np.random.Generator) -> Array:
        process, rows = self.joint_with_inputs(), len(schedule.measurement_variances)
        variance = process.system_matrices()[3]
        state = operators.square_root(variance) @ random.standard_normal(len(variance))
        state = process.unit_root_basis.to_old @ state if process.unit_root_basis else state
        noise = random.standard_normal((rows, len(process.covariance)))
        noise = noise @ operators.square_root(process.covariance).T
        noise[0] = 0  # it is in the state
        forcing = operators.apply(process.ma, noise) + operators.padded(state.reshape(-1, process.size), rows)
        return operators.solve(process.ar, forcing)[:, process.observed_rows]

    def joint_with_inputs(self) -> DiscreteStateSpace:
        """The VARMA process of the stacked vector (y, x), which has no inputs."""
        if self.inputs is None or self.exog is None:
            return self
        k, inputs = self.size, self.inputs
        size, batch = k + inputs.size, self.covariance.shape[:-2]
        lags = max(self.ar.shape[-3], self.exog.shape[-3], inputs.ar.shape[-3])
        ar = np.zeros((*batch, lags, size, size), self.covariance.dtype)
        ma = np.zeros((*batch, max(self.ma.shape[-3], inputs.ma.shape[-3]), size, size), ar.dtype)
        covariance = np.zeros((*batch, size, size), ar.dtype)
        for part, place in (self, slice(k)), (inputs, slice(k, None)):
            ar[..., : part.ar.shape[-3], place, place] = part.ar
            ma[..., : part.ma.shape[-3], place, place] = part.ma
            covariance[..., place, place] = part.covariance
        ar[..., : self.exog.shape[-3], :k, k:] = -self.exog
        # The inputs act at lag 0, which must be I again.
        first = ar[..., :1, :, :]
        inverse = 2 * np.eye(size) - first
        covariance = inverse[..., 0, :, :] @ covariance @ transposed(inverse[..., 0, :, :])
        return DiscreteStateSpace(inverse @ ar, inverse @ ma @ first, covariance)

    def ar_residuals(self, schedule: Schedule, data: Array, x: Array | None, presample: int) -> Array:
        """A(L) y − C(L) x after the presample, for the differenced data: the moving-average part B(L) ε.

        `x` is already differenced, and enters only the first column of the data.
        """
        residuals = operators.apply(self.ar, schedule.differenced(data))
        if x is not None and self.exog is not None:
            residuals[:, :, 0] -= operators.apply(self.exog, x)
        return residuals[presample:]

    def conditional_problem(
        self, schedule: Schedule, ar_residuals: Array
    ) -> tuple[DiscreteStateSpace, Schedule, Array]:
        """The model, schedule and data to filter for the likelihood given the presample and inputs."""
        presample = len(schedule.measurement_variances) - len(ar_residuals)
        later = schedule.from_row(presample)._replace(past="given")
        if not later.measurement_variances.any():
            return replace(self, ar=self.ar[:1]), Schedule(later.measurement_variances), ar_residuals
        return self, later, later.integrated(operators.solve(self.ar, ar_residuals))


def _zero_padded(matrix: Array, rows: int, columns: int) -> Array:
    return np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, rows), (0, columns)])
