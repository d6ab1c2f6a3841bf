"""The one rule for a rank in floating point.

The columns of a matrix are scaled to unit length, or a symmetric matrix to a unit diagonal. A singular value
of the result counts as 0 if it is below `TOLERANCE`. The rule therefore does not depend on units.
"""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array

TOLERANCE = 1e-10


def unit_columns(columns: Array) -> tuple[Array, Array]:
    """The columns scaled to unit length, and their lengths. A column of zeros stays, with length 1."""
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    return columns / lengths, lengths


def independent_columns(columns: Array) -> list[int]:
    """The indices of the columns that are not linear combinations of earlier ones."""
    basis, kept = np.zeros((len(columns), 0)), []
    for index, column in enumerate(unit_columns(columns)[0].T):
        for _ in range(2):  # Gram–Schmidt needs a second pass to be orthogonal to working precision
            column = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(column)) > TOLERANCE:
            basis = np.column_stack([basis, column / length])
            kept.append(index)
    return kept


def gram_factor(matrix: Array) -> Array:
    """An R with Rᵀ R equal to a positive semidefinite matrix, and with as many rows as that has rank."""
    scale = np.sqrt(np.diag(matrix).clip(0))
    # The matrices that come here are in units that make their entries moderate, so this much is rounding.
    scale[scale < 1e-30] = 0
    divisor = np.where(scale > 0, scale, np.inf)
    values, vectors = np.linalg.eigh(matrix / np.outer(divisor, divisor))
    kept = values > TOLERANCE
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T * scale)


def has_singular_moments(columns: Array) -> bool:
    """Whether the matrix of the columns' second moments is singular."""
    scaled = unit_columns(columns)[0]
    return len(gram_factor(scaled.T @ scaled)) < len(scaled.T)
