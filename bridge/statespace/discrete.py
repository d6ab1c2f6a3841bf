"""A process in discrete time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from afim.errors import InputError
from afim.statespace import operators, presample
from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, one_row, repeated, transposed
from afim.statespace.filtering import CrossProducts
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule
from afim.statespace.unit_roots import Layout, Split, split

STATES = 2_500
_ORDER = 4  # of an MA factor whose roots can be squared again and again without loss


@dataclass(frozen=True)
class DiscreteStateSpace(StateSpace):
    """ar(L) w = exog(L) x + ma(L) ε, where ar has I at lag 0, and x follows the process `inputs`.

    The rows of w that are `observed` are by default all. The filter sees the part that ε drives; `joint`
    and `conditioned` are the two ways to bring the inputs in. `unit_roots` is the factor of det ar(z) that
    holds those, if there are any. They come with the `layout` of the equations.
    """

    ar: Array
    ma: Array
    covariance: Array
    observed: tuple[int, ...] | None = None
    exog: Array | None = None
    inputs: DiscreteStateSpace | None = None
    unit_roots: Array | None = None
    ma_factors: tuple[tuple[Array, int], ...] | None = None
    """For one series driven by its own innovations: each MA factor from lag 0, and its period."""
    layout: Layout | None = None

    @property
    def size(self) -> int:
        return int(self.ar.shape[-1])

    @property
    def seen(self) -> list[int]:
        return list(range(self.size) if self.observed is None else self.observed)

    @property
    def states(self) -> int:
        return int(max(self.ar.shape[-3] - 1, self.ma.shape[-3]) * self.size)

    @property
    def presample(self) -> int:
        """The rows that A(L) and C(L) look back on."""
        return int(max(self.ar.shape[-3], 0 if self.exog is None else self.exog.shape[-3]) - 1)

    @property
    def levels(self) -> int:
        return self.split.levels if self.split else 0

    @property
    def filtered_states(self) -> int:
        return int(self.split.back.shape[-1]) if self.split else self.states

    @cached_property
    def split(self) -> Split | None:
        if self.unit_roots is None:
            return None
        assert self.layout is not None
        design, transition = np.eye(self.states)[self.seen], operators.transition(self.ar, self.states)
        return split(design, transition, self.unit_roots, self.layout)

    def admissible(self, reach: float) -> bool:
        # With unit roots, the rest show that they are unstable by an infinite variance.
        stable = self.unit_roots is not None or operators.radius(self.ar[1:]) < 1
        scale = np.sqrt(np.abs(np.diag(self.covariance))).clip(1e-150)
        definite = bool(np.linalg.eigvalsh(self.covariance / np.outer(scale, scale))[0] > -1e-14)
        return stable and definite and (reach == np.inf or operators.radius(self.ma[1:]) <= reach)

    def start(self, *, given: bool = False) -> tuple[Array, Array, Array, Array]:
        """Z, T, Var Rε and the first state's variance, with the `levels` last, apart, and starting from 0."""
        design, (transition, shocks) = np.eye(self.states)[self.seen], self.dynamics()
        if self.split is None:
            # With the past given, only earlier noise is left in the state, which shifts out with no feedback.
            carried = np.eye(self.states, k=self.size) if given else transition
            return design, transition, shocks, operators.stein(carried, shocks)
        into, back, _ = self.split
        design, transition, shocks = design @ back, into @ transition @ back, into @ shocks @ transposed(into)
        stable, variance = slice(into.shape[-2] - self.levels), np.zeros_like(shocks)
        variance[..., stable, stable] = operators.stein(
            transition[..., stable, stable], shocks[..., stable, stable]
        )
        transition[..., stable, stable.stop :] = 0
        # What rounding leaves in the levels' columns, which are mostly whole numbers, would grow with them.
        for matrix in (design, transition):
            own = matrix[..., stable.stop :].real
            matrix[..., stable.stop :] = np.where(np.abs(own - own.round()) < 1e-11, own.round(), own)
        return design, transition, shocks, variance

    def diffuse_effects(self) -> Array:
        """What the unknown levels add to the next values and to the next levels, as one matrix."""
        assert self.split is not None
        into, back = self.split.into[..., -self.levels :, :], self.split.back[..., -self.levels :]
        carried = into @ operators.transition(self.ar, self.states) @ back
        return np.concatenate([back[..., self.seen, :], carried], axis=-2)

    def dynamics(self) -> tuple[Array, Array]:
        """T and Var Rε, where α′ = Tα + Rε and w is the first block of α.

        Block j of the state is all that is so far known to enter ar(L) w, j steps on.
        """
        if self.states > STATES:
            raise InputError(
                f"series × longest lag is {self.states:,}, beyond the limit of {STATES:,} for this"
            )
        loading = operators.stacked(self.ma, self.states)
        return operators.transition(self.ar, self.states), loading @ self.covariance @ transposed(loading)

    def system(self, schedule: Schedule) -> BlockSystem:
        design, transition, shocks, variance = self.start(given=schedule.past == "given")
        series, states = design.shape[-2:]
        if levels := schedule.lost * series:  # the last values join the state, the latest first
            design = _widened(design, 0, levels)
            design[..., states:] = np.hstack(list(-schedule.differencing()[1:]))
            transition, shocks, variance = (
                _widened(part, levels, levels) for part in (transition, shocks, variance)
            )
            transition[..., states:, states:] = np.eye(levels, k=-series)
            transition[..., states : states + series, :] = design
        # A sum of order d spreads a stretch's variances as its length to the power 2d, which costs digits.
        longest = int(10 ** (3.5 / max(schedule.differences.count(1) + min(self.levels, 2), 1)))
        stretches = repeated(one_row(design, transition, shocks), len(schedule.errors), max(longest, 1))
        unknown = slice(states - self.levels, states if schedule.past == "given" else None)
        roots = self.unit_roots
        if roots is not None:
            roots = np.convolve(roots, schedule.differencing()[:, 0, 0])
        return BlockSystem(variance, np.eye(states + levels)[:, unknown], stretches, roots)

    def fast_cross_products(self, data: Array) -> CrossProducts | None:
        batch = self.covariance.shape[:-2]
        if self.ma_factors is None or self.states == 1 == self.ar.shape[-3]:
            return None
        if any(factor.shape[-1] > _ORDER + 1 for factor, _ in self.ma_factors):
            return None

        def listed(lags: Array) -> Array:
            return np.broadcast_to(lags, (*batch, lags.shape[-1])).reshape(-1, lags.shape[-1])

        factors = [(listed(factor), period) for factor, period in self.ma_factors if factor.shape[-1] > 1]
        found = presample.cross_products(
            listed(self.ar[..., 0, 0]), listed(self.ma[..., 0, 0]), factors, data
        )
        if found is None:
            return None
        products, logs = found[0].reshape(*batch, len(data), len(data)), found[1].reshape(batch)
        return CrossProducts(
            products / self.covariance,
            logs + data.shape[1] * np.log(self.covariance[..., 0, 0]),
            data.shape[1],
        )

    def path(self, schedule: Schedule, random: np.random.Generator) -> Array:
        process, rows = self.joint(), len(schedule.errors)
        variance = process.start()[3]
        state = operators.square_root(variance) @ random.standard_normal(len(variance))
        state = process.split.back @ state if process.split else state
        noise = random.standard_normal((rows, len(process.covariance)))
        noise = noise @ operators.square_root(process.covariance).T
        noise[0] = 0  # it is in the state
        forcing = operators.apply(process.ma, noise) + operators.padded(state.reshape(-1, process.size), rows)
        return operators.solve(process.ar, forcing)[:, process.seen]

    def joint(self) -> DiscreteStateSpace:
        """The process without inputs that y and x follow together, y first."""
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

    def moving(self, schedule: Schedule, data: Array, x: Array | None, presample: int) -> Array:
        """What is left of the rows after the presample, once their own past and the inputs are taken out.

        `x` has had its differences taken, and acts on the first column of the data.
        """
        left = operators.apply(self.ar, schedule.differenced(data))
        if x is not None and self.exog is not None:
            left[:, :, 0] -= operators.apply(self.exog, x)
        return left[presample:]

    def conditioned(self, schedule: Schedule, moving: Array) -> tuple[DiscreteStateSpace, Schedule, Array]:
        """What to filter for the likelihood of the rows that are `moving`, given all before them."""
        later = schedule._replace(errors=schedule.errors[len(schedule.errors) - len(moving) :], past="given")
        if not later.errors.any():
            return replace(self, ar=self.ar[:1]), Schedule(later.errors), moving
        return self, later, later.summed(operators.solve(self.ar, moving))


def _widened(matrix: Array, rows: int, columns: int) -> Array:
    return np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, rows), (0, columns)])
