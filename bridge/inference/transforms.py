"""Coordinates for the nonlinear parameters of any model: θ, or θ with square roots of its variances."""

from __future__ import annotations

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.dataset import Dataset
from afim.inference.problem import Evaluation, ParameterTransform
from afim.inference.solver import Solver
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.filtering import Innovations

_MA_RADIUS = 1 + 1e-3  # a search may touch the boundary of invertibility, where maxima often lie


class IdentityTransform(ParameterTransform):
    """The coordinates are the nonlinear entries of θ."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.parameters = solver, solver.parameters
        self.takes_batches = not (solver.moves_diffuse_states or solver.compiled)

    def to_parameters(self, coordinates: Array) -> Array:
        return coordinates

    def evaluate(self, coordinates: Array, dataset: Dataset) -> Evaluation:
        vectors = self.to_parameters(coordinates)
        means = [
            mean for unit in dataset.units if (mean := self.solver.mean(vectors, unit.design)) is not None
        ]
        return Evaluation(self.solver.state_space(vectors), means or None)

    def fast_innovations(self, coordinates: Array, dataset: Dataset) -> Innovations | None:
        if len(dataset.units) > 1 or not (sample := self.solver.differenced_sample(dataset.units[0])):
            return None
        vectors = self.to_parameters(coordinates)
        innovations = sample.innovations(self.solver.reduced_form(vectors), self.solver.covariance(vectors))
        return innovations and innovations._replace(restricted=dataset.restricted)

    def scales(self, coordinates: Array) -> Array:
        return self.parameters.step_scales()

    def is_defined(self, coordinates: Array) -> bool:
        return self.solver.is_admissible(self.to_parameters(coordinates), _MA_RADIUS)


class SquareRootTransform(IdentityTransform):
    """Each free block of the noise covariance is the square of a symmetric matrix, and so is always valid.

    The square roots are measured in the standard deviations at a `reference` value of θ. `variances` are the
    indices of the blocks that have one entry. `units` replace those of the solver's parameters.
    """

    def __init__(self, solver: Solver, reference: Array, units: Array | None = None) -> None:
        super().__init__(solver)
        self._large_changes = self.parameters.units if units is None else units
        self.blocks = self.parameters.covariance_blocks
        self.variances = [int(block[0, 0]) for block in self.blocks if len(block) == 1]
        self._squared_units = np.where(reference > 0, reference, 1)
        self._is_variance = np.zeros(len(reference), bool)
        self._is_variance[self.variances] = True
        self._matrices = [
            (block, np.sqrt(self._squared_units[np.diag(block)])) for block in self.blocks if len(block) > 1
        ]

    def is_defined(self, coordinates: Array) -> bool:
        return self._is_always_defined or super().is_defined(coordinates)

    @cached_property
    def _is_always_defined(self) -> bool:
        """Whether the only parameters are the variances of uncorrelated noises."""
        form = self.solver.form
        if not (self._is_variance.all() and form.time.is_discrete and self.solver.has_known_dynamics):
            return False
        entries = (
            (r, c, entry) for r, row in enumerate(form.covariance_formulas) for c, entry in enumerate(row)
        )
        return not form.forcing.effects and all(
            entry == 0 or (r == c and isinstance(entry, str)) for r, c, entry in entries
        )

    def to_coordinates(self, vector: Array) -> Array:
        coordinates = np.where(self._is_variance, np.sqrt((vector / self._squared_units).clip(0)), vector)
        for block, units in self._matrices:
            values, vectors = np.linalg.eigh(vector[block] / np.outer(units, units))
            coordinates[block] = vectors * np.sqrt(values.clip(0)) @ vectors.T
        return coordinates

    def to_parameters(self, coordinates: Array) -> Array:
        vectors = np.where(self._is_variance, self._squared_units * coordinates**2, coordinates)
        for block, units in self._matrices:
            root = coordinates[..., block] * units[:, None]
            vectors[..., block] = root @ transposed(root)
        return vectors

    def scales(self, coordinates: Array) -> Array:
        free = self.parameters.scales[: len(coordinates)] > 0
        scales: Array = np.where(free, np.maximum(np.abs(coordinates), self._large_changes), 0)
        for block in self.blocks:
            scales[block] = np.abs(coordinates[block]).max() or 1
        return scales
