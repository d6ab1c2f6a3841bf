"""Many short units whose likelihood and information are computed together, from dense matrices.

A unit's mean is linear in its inputs, so it is a weighted sum of the responses to a few basis inputs. Within
a class of units that have one covariance matrix, the likelihood then depends only on the cross-products of
the units' values and weights. So the units of a large class are replaced by the rows of the triangular factor
of those cross-products, which are at most as many as one unit has values and weights.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.blocks import transposed
from afim.statespace.cholesky import cholesky_and_inverse
from afim.statespace.contrasts import Contrasts, whole_sample
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule


class Batch(NamedTuple):
    """The units of a batch, in order of their `classes`.

    `counts` are the classes' numbers of units before any were replaced. `weights` has a row for each unit,
    and `class_weights` one for each class, with a column for each basis input. Arrays with an axis for the
    rows have the units' rows one after another.
    """

    contrasts: Contrasts
    classes: Indices
    counts: Indices
    weights: Array
    class_weights: Array

    def combined(self, response: Array) -> tuple[Array, Array]:
        """The units' means and the classes' loadings, from the responses (…, basis, row, series, effect)."""
        *batch, basis, _, series, effects = response.shape
        fixed = self.weights @ response[..., 0].reshape(*batch, basis, -1)
        loadings = self.class_weights @ response[..., 1:].reshape(*batch, basis, -1)
        fixed = fixed.reshape(*batch, -1, series)
        return fixed, loadings.reshape(*batch, len(self.counts), self.contrasts.used.shape[1], effects - 1)

    def covariances(
        self, process: StateSpace, schedule: Schedule, mean: tuple[Array, Array, Array] | None
    ) -> Array:
        """The covariance matrix of each class's contrasts. `mean` ends with the loadings Z and with G."""
        complete = whole_sample(process.system(schedule))[0]
        if mean is None or not mean[2].size:
            return self.contrasts.covariances(complete, None, None)
        return self.contrasts.covariances(complete, mean[1], mean[2])

    def contrasts_of(self, columns: Array) -> Array:
        """Columns with the axes (…, row, series, column) as contrasts with (…, unit, value, column)."""
        shape = (*columns.shape[:-3], len(self.classes), self.contrasts.used.shape[1], columns.shape[-1])
        return self.contrasts.apply(columns.reshape(shape), self.classes)

    def regressors(self, columns: Array) -> Array:
        """As `contrasts_of`, but exactly 0 for a column that the diffuse states explain."""
        contrasts = self.contrasts_of(columns)
        is_left = np.abs(contrasts).max(axis=(0, 1)) > 1e-11 * np.abs(columns).max(axis=(0, 1))
        return np.asarray(contrasts * is_left)

    def times(self, matrices: Array, columns: Array) -> Array:
        """Each unit's columns (…, unit, value, column) times its class's matrix (…, class, value, value)."""
        batch = np.broadcast_shapes(matrices.shape[:-3], columns.shape[:-3])
        products, sizes = np.empty((*batch, *columns.shape[-3:])), np.bincount(self.classes)
        for size in np.unique(sizes):  # classes of one size need no copy of their matrix for each unit
            chosen = np.flatnonzero(sizes == size)
            units = (np.cumsum(sizes) - sizes)[chosen, None] + np.arange(size)
            products[..., units, :, :] = matrices[..., chosen, None, :, :] @ columns[..., units, :, :]
        return products

    @property
    def used(self) -> Mask:
        """For each unit, the values that have an innovation."""
        return np.asarray(self.contrasts.used[self.classes])

    def information(
        self, covariances: Array, derivatives: Array, columns: Array, *, with_sensitivities: bool
    ) -> tuple[Array, Array, Array | None]:
        """The terms of `UnitInformation`, from the derivatives of the covariances and of the mean."""
        inverses, used = cholesky_and_inverse(covariances)[1], self.used
        relative = inverses @ derivatives @ transposed(inverses)
        flat = (relative * np.sqrt(self.counts / 2)[:, None, None]).reshape(len(relative), -1)
        whitened = self.times(inverses, self.regressors(columns))
        in_mean, sensitivities = whitened.any(axis=(0, 1)), None
        if with_sensitivities and in_mean.any():
            sensitivities = self.times(relative, whitened[..., in_mean])[:, used]
        return flat @ flat.T, whitened[used], sensitivities


def basis_and_weights(inputs: Array) -> tuple[Array, Array]:
    """Few rows, and the weights by which they add up to each row of `inputs`."""
    varying = np.flatnonzero((inputs != inputs[0]).any(axis=0))
    if len(varying) >= len(inputs):
        return inputs, np.eye(len(inputs))
    basis = np.zeros((1 + len(varying), inputs.shape[1]))
    basis[0], basis[1 + np.arange(len(varying)), varying] = inputs[0], 1
    basis[0, varying] = 0
    return basis, np.column_stack([np.ones(len(inputs)), inputs[:, varying]])


def reduced_rows(table: Array, classes: Indices) -> tuple[Array, Indices]:
    """Fewer rows that have the same cross-products within each class, and their classes, which are sorted."""
    counts = np.bincount(classes)
    parts = np.split(table, np.cumsum(counts)[:-1])
    parts = [
        part if len(part) <= part.shape[1] else np.asarray(np.linalg.qr(part, mode="r")) for part in parts
    ]
    return np.vstack(parts), np.repeat(np.arange(len(counts)), [len(part) for part in parts])
