"""The exact inverse of a positive definite matrix, whose entries may be rational functions."""

from __future__ import annotations

from afim.algebra import matrices
from afim.algebra.budget import Budget, term_count
from afim.algebra.matrices import Matrix


def symmetric_inverse(matrix: Matrix) -> Matrix:
    """The inverse of a symmetric, positive semidefinite matrix. Raises ZeroDivisionError if it is singular.

    With symbols this is the sweep operator, with every entry in lowest terms after every step. The Schur
    complements of an information matrix cancel heavily, which fraction-free elimination would not exploit.
    It is limited by a `Budget`.
    """
    if matrices.field_of(matrix) is None:
        return matrices.inverse(matrix)
    rows = [list(row) for row in matrix]
    remaining, budget = list(range(len(rows))), Budget()
    while remaining:
        k = min(remaining, key=lambda index: term_count(rows[index][index]))
        remaining.remove(k)
        reciprocal, pivot_row = 1 / rows[k][k], list(rows[k])
        coupled = [i for i, value in enumerate(pivot_row) if i != k and value != 0]
        for position, i in enumerate(coupled):
            rows[i][k] = rows[k][i] = multiplier = budget.product(pivot_row[i], reciprocal)
            for j in coupled[position:]:
                update = budget.product(multiplier, pivot_row[j])
                rows[i][j] = rows[j][i] = budget.difference(rows[i][j], update)
        rows[k][k] = -reciprocal
    return matrices.symmetric([[-value for value in row[i:]] for i, row in enumerate(rows)])
