"""The covariance matrices of many short units at once, each with its own gaps and unit effects.

All units share the covariance Γ of a complete sample. A class of units that have the same gaps and the same
loadings Z on their unit effects has the covariance K (Γ + Z G Zᵀ + H) Kᵀ. Here H holds the measurement
variances, and K drops the missing values and eliminates any diffuse states, as the Kalman filter would. A row
that K drops is given the variance 1, so that all classes have matrices of one size.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.diffuse import eliminate_diffuse


def whole_sample(system: BlockSystem) -> tuple[Array, Array]:
    """The covariance matrix Γ of all the observations, and their response to the initial state."""
    block = reduce(StateSpaceBlock.then, (block for block, count in system.blocks for _ in range(count)))
    size = block.observations
    response = block.response[..., :size, :]
    return response @ system.variance @ transposed(response) + block.noise[..., :size, :size], response


class Contrasts(NamedTuple):
    """The matrices K of some classes of units, along a first axis.

    `used` marks the rows of K that are not 0. `matrices` is None if K only selects those rows.
    """

    used: Mask
    matrices: Array | None
    measurement_variances: Array

    @staticmethod
    def of(system: BlockSystem, variances: Array) -> Contrasts:
        """`variances` has a row of measurement variances for each class, infinite for a missing value."""
        used = np.isfinite(variances)
        variances = np.where(used, variances, 0)
        if not system.diffuse.size:
            return Contrasts(used, None, variances)
        response, matrices = whole_sample(system)[1], np.zeros((*used.shape, used.shape[1]))
        for matrix, is_used in zip(matrices, used, strict=True):
            present = np.flatnonzero(is_used)
            contrasts, pivots, _ = eliminate_diffuse(
                response[present], system.diffuse, len(present), orthogonal=system.clustered_roots
            )
            is_used[present[pivots]] = False
            matrix[np.ix_(is_used, present)] = contrasts
        return Contrasts(used, matrices, variances)

    def apply(self, columns: Array, classes: Indices) -> Array:
        """K times columns with the axes (…, unit, value, column), where each unit has one of `classes`."""
        if self.matrices is None:
            return np.asarray(columns * self.used[classes, :, None])
        return np.asarray(self.matrices[classes] @ columns)

    def covariances(self, complete: Array, loadings: Array | None, effects: Array | None) -> Array:
        """The matrix of each class, from Γ, from Z with the axes (…, class, value, effect), and from G."""
        identity = np.eye(self.used.shape[1])
        matrices = complete[..., None, :, :] + self.measurement_variances[..., None] * identity
        if loadings is not None and effects is not None:
            matrices = matrices + loadings @ effects[..., None, :, :] @ transposed(loadings)
        if self.matrices is None:
            return np.where(self.used[:, None] & self.used[..., None], matrices, identity)
        return np.asarray(
            self.matrices @ matrices @ transposed(self.matrices) + ~self.used[..., None] * identity
        )
