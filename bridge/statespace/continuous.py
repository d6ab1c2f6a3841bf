"""The state-space form of a continuous-time ARMA (CARMA) process, observed at arbitrary times.

With y = Z x and dx = A x dt + dη, where Var dη = Q dt, the exact discretisation over a time step t is

    x′ = exp(At) x + disturbance,    Var disturbance = ∫₀ᵗ exp(As) Q exp(As)ᵀ ds
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afim.errors import import_optional
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import (
    BlockSystem,
    StateSpaceBlock,
    single_step_block,
    time_invariant_blocks,
    time_varying_blocks,
    transposed,
)
from afim.statespace.filtering import Innovations
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule

_CHUNK_SIZE = 2048  # time steps whose transition matrices are computed together


@dataclass(frozen=True)
class ContinuousStateSpace(StateSpace):
    """α(D) y = β(D) DW with Var DW = `covariance`. Coefficients start at the constant, and α is monic.

    Each observation has an error of variance `measurement_variance`. If α's `routh` parameters are given, a
    compiled filter is used, which also stays accurate where times are close and the path is smooth.
    """

    alpha: Array
    beta: Array
    covariance: Array | float = 1.0
    measurement_variance: Array | float = 0.0
    routh: Array | None = None

    @property
    def states(self) -> int:
        return int(self.alpha.shape[-1] - 1)

    def admissible(self) -> bool:
        stable = all((np.roots(part[::-1]).real < 0).all() for part in (self.alpha, self.beta))
        return stable and bool(self.covariance > 0) and bool(self.measurement_variance >= 0)

    def dynamics(self) -> tuple[Array, Array, Array]:
        """Z, A and Q. The state holds the derivatives of DW/α(D), scaled to be of similar size."""
        order = self.states
        rate = 2.0 ** round(math.log2(abs(self.alpha.reshape(-1)[0])) / order)
        scales = rate ** np.arange(order)
        drift = np.zeros((*self.alpha.shape[:-1], order, order), np.result_type(self.alpha, self.covariance))
        diffusion = drift.copy()
        drift += rate * np.eye(order, k=1)
        drift[..., -1, :] = -self.alpha[..., :-1] * scales / scales[-1]
        diffusion[..., -1, -1] = self.covariance / scales[-1] ** 2
        design = self.beta[..., None, :] @ (np.eye(self.beta.shape[-1], order) * scales)
        return design, drift, diffusion

    def transitions(self, gaps: Array) -> tuple[Array, Array]:
        """exp(At) and the disturbance covariance for each time step t in `gaps`, along a first axis."""
        _, drift, diffusion = self.dynamics()
        gaps, which = np.unique(gaps, return_inverse=True)
        unit = 1 / (8 * float(np.abs(drift).sum(axis=-1).max()))
        halvings = max(0, math.ceil(math.log2(max(gaps[-1] / unit, 1))))
        # Scaling and squaring of a Taylor series. Working with exp(At) − I keeps slow modes accurate.
        exp_terms, noise_terms = [drift * unit], [diffusion * unit]
        for k in range(2, 2 * drift.shape[-1] + 14):
            half = drift @ noise_terms[-1] * (unit / k)
            exp_terms.append(drift @ exp_terms[-1] * (unit / k))
            noise_terms.append(half + transposed(half))
        powers = (gaps[:, None] / unit / 2.0**halvings) ** np.arange(1, len(exp_terms) + 1)
        expm1, noise = (np.tensordot(powers, np.array(terms), 1) for terms in (exp_terms, noise_terms))
        identity = np.eye(drift.shape[-1])
        for _ in range(halvings):
            noise = noise + (identity + expm1) @ noise @ transposed(identity + expm1)
            expm1 = 2 * expm1 + expm1 @ expm1
        return (identity + expm1)[which], noise[which]

    def variance(self) -> Array:
        """The stationary covariance of the state."""
        slowest = np.abs(np.roots(self.alpha.reshape(-1, self.alpha.shape[-1])[0, ::-1].real).real).min()
        transition, noise = self.transitions(np.array([1 / max(slowest, 1e-300)]))
        return operators.solve_lyapunov(transition[0], noise[0])

    def system(self, schedule: Schedule) -> BlockSystem:
        design, gaps = self.dynamics()[0], schedule.intervals

        def step(transition: Array, noise: Array) -> StateSpaceBlock:
            return single_step_block(design, transition, noise, self.measurement_variance)

        def blocks() -> Iterator[tuple[StateSpaceBlock, int]]:
            rows = len(schedule.measurement_variances)
            if (gaps == gaps[0]).all():
                transition, noise = self.transitions(gaps[:1])
                yield from time_invariant_blocks(step(transition[0], noise[0]), rows, rows)
                return
            for start in range(0, rows, _CHUNK_SIZE):
                yield from time_varying_blocks(step(*self.transitions(gaps[start : start + _CHUNK_SIZE])))

        return BlockSystem(self.variance(), np.zeros((self.states, 0)), blocks())

    def innovations(self, schedule: Schedule, data: Array, *, raw: bool = False) -> Innovations:
        if self.routh is None:
            return super().innovations(schedule, data, raw=raw)
        import_optional("numba", "fit")
        from afim.statespace import routh

        gaps, data, known_variances = schedule.intervals, data[:, 0], schedule.measurement_variances[:, 0]
        indices = np.flatnonzero(known_variances < np.inf)
        if len(indices) < len(data):
            gaps, data = np.add.reduceat(gaps, indices), data[indices]
        measurement_variance = (known_variances[indices] + self.measurement_variance) / self.covariance
        prediction_errors, variances = routh.innovations(
            self.routh, self.beta, gaps, measurement_variance, np.ascontiguousarray(data)
        )
        deviations = np.sqrt(variances * self.covariance)
        return Innovations(prediction_errors / deviations[:, None], deviations, indices, prediction_errors)

    def simulate(self, schedule: Schedule, random: np.random.Generator) -> Array:
        design, variance, gaps = self.dynamics()[0][0], self.variance(), schedule.intervals[:-1]
        state = operators.square_root(variance) @ random.standard_normal(len(variance))
        path = [design @ state]
        for start in range(0, len(gaps), _CHUNK_SIZE):
            distinct, which = np.unique(gaps[start : start + _CHUNK_SIZE], return_inverse=True)
            transitions, noises = self.transitions(distinct)
            roots = operators.square_root(noises)
            for k, noise in zip(which, random.standard_normal((len(which), len(state))), strict=True):
                state = transitions[k] @ state + roots[k] @ noise
                path.append(design @ state)
        return np.array(path)[:, None]
