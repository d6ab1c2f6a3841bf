"""A process in continuous time, observed at any times."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afim.errors import optional
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, joined, one_row, repeated, transposed
from afim.statespace.filtering import Innovations
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule

_ROWS = 2048  # whose transitions are made at once


@dataclass(frozen=True)
class ContinuousStateSpace(StateSpace):
    """α(D) y = β(D) DW with Var DW = `covariance`. The polynomials run from the constant up, and α is monic.

    Each measurement adds an error of variance `blur`. With α's `routh` parameters at hand, the filter takes
    a compiled route, which also keeps its digits where times are close and the path is smooth.
    """

    alpha: Array
    beta: Array
    covariance: Array | float = 1.0
    measurement_variance: Array | float = 0.0
    routh: Array | None = None

    @property
    def states(self) -> int:
        return int(self.alpha.shape[-1] - 1)

    def admissible(self, reach: float) -> bool:
        stable = all((np.roots(part[::-1]).real < 0).all() for part in (self.alpha, self.beta))
        return stable and bool(self.covariance > 0) and bool(self.measurement_variance >= 0)

    def dynamics(self) -> tuple[Array, Array, Array]:
        """Z, A and Var dx/dt, where y = Z x and dx = A x dt + noise. x holds scaled derivatives."""
        order = self.alpha.shape[-1] - 1
        rate = 2.0 ** round(math.log2(abs(self.alpha.reshape(-1)[0])) / order)
        scales = rate ** np.arange(order)
        drift = np.zeros((*self.alpha.shape[:-1], order, order), np.result_type(self.alpha, self.covariance))
        shocks = drift.copy()
        drift += rate * np.eye(order, k=1)
        drift[..., -1, :] = -self.alpha[..., :-1] * scales / scales[-1]
        shocks[..., -1, -1] = self.covariance / scales[-1] ** 2
        design = self.beta[..., None, :] @ (np.eye(self.beta.shape[-1], order) * scales)
        return design, drift, shocks

    def transitions(self, gaps: Array) -> tuple[Array, Array]:
        """exp(At), and the covariance of the noise gathered in time t, for each gap t along a first axis."""
        _, drift, shocks = self.dynamics()
        gaps, which = np.unique(gaps, return_inverse=True)
        unit = 1 / (8 * float(np.abs(drift).sum(axis=-1).max()))
        halvings = max(0, math.ceil(math.log2(max(gaps[-1] / unit, 1))))
        # Taylor's series for a short step, which is then doubled. Keeping exp(At) − I spares a slow mode.
        moves, noises = [drift * unit], [shocks * unit]
        for k in range(2, 2 * drift.shape[-1] + 14):
            half = drift @ noises[-1] * (unit / k)
            moves.append(drift @ moves[-1] * (unit / k))
            noises.append(half + transposed(half))
        powers = (gaps[:, None] / unit / 2.0**halvings) ** np.arange(1, len(moves) + 1)
        move, noise = np.tensordot(powers, np.array(moves), 1), np.tensordot(powers, np.array(noises), 1)
        identity = np.eye(drift.shape[-1])
        for _ in range(halvings):
            noise = noise + (identity + move) @ noise @ transposed(identity + move)
            move = 2 * move + move @ move
        return (identity + move)[which], noise[which]

    def variance(self) -> Array:
        """Of the stationary state."""
        slowest = np.abs(np.roots(self.alpha.reshape(-1, self.alpha.shape[-1])[0, ::-1].real).real).min()
        move, noise = self.transitions(np.array([1 / max(slowest, 1e-300)]))
        return operators.stein(move[0], noise[0])

    def system(self, schedule: Schedule) -> BlockSystem:
        design, rows = self.dynamics()[0], len(schedule.errors)
        gaps = np.ones(1) if schedule.gaps is None else schedule.gaps

        def stretches() -> Iterator[tuple[StateSpaceBlock, int]]:
            if (gaps == gaps[0]).all():
                move, noise = self.transitions(gaps[:1])
                yield from repeated(one_row(design, move[0], noise[0], self.measurement_variance), rows, rows)
                return
            for start in range(0, rows, _ROWS):
                yield from joined(
                    one_row(design, *self.transitions(gaps[start : start + _ROWS]), self.measurement_variance)
                )

        return BlockSystem(self.variance(), np.zeros((design.shape[-1], 0)), stretches())

    def innovations(self, schedule: Schedule, data: Array, *, raw: bool = False) -> Innovations:
        if self.routh is None:
            return super().innovations(schedule, data, raw=raw)
        optional("numba", "fit")
        from afim.statespace import routh

        gaps = np.ones(len(data)) if schedule.gaps is None else schedule.gaps
        errors, data, places = schedule.errors[:, 0], data[:, 0], np.arange(len(data))
        if np.isinf(errors).any():
            places = np.flatnonzero(errors < np.inf)
            gaps, errors, data = np.add.reduceat(gaps, places), errors[places], data[places]
        measurement_variance = (errors + self.measurement_variance) / self.covariance
        misses, variances = routh.innovations(
            self.routh, self.beta, gaps, measurement_variance, np.ascontiguousarray(data)
        )
        variances = variances * self.covariance
        return Innovations(misses / np.sqrt(variances)[:, None], np.sqrt(variances), places, misses)

    def path(self, schedule: Schedule, random: np.random.Generator) -> Array:
        design, variance = self.dynamics()[0][0], self.variance()
        gaps = (np.ones(len(schedule.errors)) if schedule.gaps is None else schedule.gaps)[:-1]
        state = operators.square_root(variance) @ random.standard_normal(len(variance))
        path = [design @ state]
        for start in range(0, len(gaps), _ROWS):
            distinct, which = np.unique(gaps[start : start + _ROWS], return_inverse=True)
            moves, noises = self.transitions(distinct)
            roots = operators.square_root(noises)
            for k, noise in zip(which, random.standard_normal((len(which), len(state))), strict=True):
                state = moves[k] @ state + roots[k] @ noise
                path.append(design @ state)
        return np.array(path)[:, None]
