"""The sparse Jacobian J of a model's coefficients with respect to its parameters, enclosed in doubles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import fmpq

from afim.algebra.doubles import Array, BallArray, round_up
from afim.algebra.rational_functions import Scalar
from afim.model.form import CoefficientIndex
from afim.statespace.arrays import Indices

_BATCH_ENTRIES = 2**20


class _ParameterGroup(NamedTuple):
    """Parameters on which equally many coefficients depend. The arrays have a row for each parameter."""

    parameters: list[int]
    cells: Indices
    values: BallArray


class SparseJacobian:
    """J, stored by groups of parameters. `cells` lists the coefficients that depend on any parameter."""

    def __init__(self, jacobian: Sequence[dict[CoefficientIndex, Scalar]]) -> None:
        self.size = len(jacobian)
        self.cells = list(dict.fromkeys(chain(*jacobian)))
        one = [fmpq(1)]
        self.is_identity = len(self.cells) == self.size and all([*row.values()] == one for row in jacobian)
        cell_index = {cell: index for index, cell in enumerate(self.cells)}
        by_length = defaultdict(list)
        for index, row in enumerate(jacobian):
            by_length[len(row)].append(index)
        self.groups = [
            _ParameterGroup(
                members,
                np.array([[cell_index[cell] for cell in jacobian[i]] for i in members]),
                BallArray.exactly(np.ones((self.size, 1)))
                if self.is_identity
                else BallArray.of(chain(*(jacobian[i].values() for i in members)), -1, length),
            )
            for length, members in by_length.items()
            if length
        ]

    def transpose_times(self, rows: BallArray) -> BallArray:
        """Jᵀ M, for a matrix M with a row for each coefficient."""
        if self.is_identity:
            return rows
        result = BallArray.zeros(self.size, rows.shape[1])
        for parameters, cells, values in self.groups:
            step = max(1, _BATCH_ENTRIES // (cells.shape[1] * rows.shape[1]))
            for part in (slice(start, start + step) for start in range(0, len(parameters), step)):
                result[parameters[part]] = (values[part, None] @ rows[cells[part]])[:, 0]
        return result

    def bound_transpose_times(self, weights: Array) -> Array:
        """An upper bound on |J|ᵀ w, for a vector w with a weight for each coefficient."""
        totals = np.zeros(self.size)
        for parameters, cells, values in self.groups:
            totals[parameters] = round_up((values.magnitudes() * weights[cells]).sum(1))
        return totals
