"""The exact inverse of a positive definite matrix, whose entries may be rational functions."""

from __future__ import annotations

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import RationalFunction, Scalar


def symmetric_inverse(matrix: Matrix) -> Matrix:
    """The inverse of a symmetric, positive semidefinite matrix. Raises ZeroDivisionError if it is singular.

    With symbols this is the sweep operator, with every entry in lowest terms after every step. The Schur
    complements of an information matrix cancel heavily, which fraction-free elimination would not exploit.
    """
    if matrices.field_of(matrix) is None:
        return matrices.inverse(matrix)
    rows = [list(row) for row in matrix]
    remaining = list(range(len(rows)))
    while remaining:
        k = min(remaining, key=lambda index: _term_count(rows[index][index]))
        remaining.remove(k)
        reciprocal, pivot_row = 1 / rows[k][k], list(rows[k])
        coupled = [i for i, value in enumerate(pivot_row) if i != k and value != 0]
        for position, i in enumerate(coupled):
            rows[i][k] = rows[k][i] = multiplier = pivot_row[i] * reciprocal
            for j in coupled[position:]:
                rows[i][j] = rows[j][i] = rows[i][j] - multiplier * pivot_row[j]
        rows[k][k] = -reciprocal
    return matrices.symmetric([[-value for value in row[i:]] for i, row in enumerate(rows)])


def _term_count(value: Scalar) -> int:
    return len(value.numerator) + len(value.denominator) if isinstance(value, RationalFunction) else 0
