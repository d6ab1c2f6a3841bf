"""A process plus random effects that are drawn once: y = process + Z b, with Var b = G.

The effects are constant states, on which each observation loads by its own row of Z.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule


@dataclass(frozen=True)
class WithUnitEffects(StateSpace):
    """`loadings` is Z, with the axes (…, row, series, effect) for the schedule's rows. `covariance` is G."""

    process: StateSpace
    loadings: Array
    covariance: Array

    @property
    def states(self) -> int:
        return self.process.states + int(self.covariance.shape[-1])

    @property
    def diffuse_states(self) -> int:
        return self.process.diffuse_states

    @property
    def filtered_states(self) -> int:
        return self.process.filtered_states + int(self.covariance.shape[-1])

    def admissible(self) -> bool:
        return self.process.admissible() and operators.is_semidefinite(self.covariance)

    def system(self, schedule: Schedule) -> BlockSystem:
        system, count = self.process.system(schedule), self.covariance.shape[-1]
        variance = self._enlarged(system.variance)
        variance[..., -count:, -count:] = self.covariance
        diffuse = np.pad(system.diffuse, ((0, count), (0, 0)))
        return system._replace(variance=variance, diffuse=diffuse, blocks=self._blocks(system))

    def _blocks(self, system: BlockSystem) -> Iterator[tuple[StateSpaceBlock, int]]:
        count, start = self.covariance.shape[-1], 0
        loadings = self.loadings.reshape(*self.loadings.shape[:-3], -1, count)
        for block, repetitions in system.blocks:
            noise, size = self._enlarged(block.noise), block.observations
            for _ in range(repetitions):
                response = self._enlarged(block.response)
                response[..., :size, -count:] = loadings[..., start : start + size, :]
                response[..., -count:, -count:] = np.eye(count)
                yield StateSpaceBlock(response, noise), 1
                start += size

    def _enlarged(self, matrix: Array) -> Array:
        """The matrix with a row and a column of zeros for each effect."""
        *batch, count, _ = self.covariance.shape
        rows, columns = matrix.shape[-2:]
        result = np.zeros((*batch, rows + count, columns + count), np.result_type(matrix, self.covariance))
        result[..., :rows, :columns] = matrix
        return result

    def simulate(self, schedule: Schedule, random: np.random.Generator) -> Array:
        effects = operators.square_root(self.covariance) @ random.standard_normal(len(self.covariance))
        return self.process.simulate(schedule, random) + self.loadings @ effects
