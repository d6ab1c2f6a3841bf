"""Dense matrices whose entries are fractions, rational functions of symbols, or balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from flint import arb, arb_mat, fmpq, fmpq_mat

from afim.algebra import matrices
from afim.algebra.budget import Budget
from afim.algebra.rational_functions import RationalFunction, Scalar
from afim.algebra.symmetric_inverse import symmetric_inverse

Dense: TypeAlias = Sequence[Sequence[Any]]


def product(first: Dense, *others: Dense) -> Dense:
    types = _entry_types(first, *others)
    if RationalFunction not in types:
        convert: Any = arb_mat if arb in types else fmpq_mat
        result = convert(first)
        for other in others:
            result *= convert(other)
        return list(result.tolist())
    budget = Budget()

    def dot(left: Sequence[Scalar], right: Sequence[Scalar]) -> Scalar:
        return sum((budget.product(a, b) for a, b in zip(left, right, strict=True) if a != 0), fmpq())

    for other in others:
        columns = matrices.transpose(other)
        first = [[dot(row, column) for column in columns] for row in first]
    return first


def total(*terms: Dense) -> Dense:
    return [
        [sum(entries, fmpq()) for entries in zip(*rows, strict=True)] for rows in zip(*terms, strict=True)
    ]


def inverse(matrix: Dense) -> Dense:
    """The inverse of a covariance matrix. Balls that are too wide give NaN.

    Raises ZeroDivisionError if an exact matrix is singular.
    """
    if arb in _entry_types(matrix):
        return list(arb_mat(matrix).inv(nonstop=True).tolist())
    return symmetric_inverse(matrix)


def is_zero(matrix: Dense) -> bool:
    return all(entry == 0 for row in matrix for entry in row)


def _entry_types(*factors: Dense) -> set[type]:
    return {type(entry) for matrix in factors for row in matrix for entry in row}
