"""Dense matrices whose entries are fractions, rational functions of symbols, or balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from flint import arb, arb_mat, fmpq, fmpq_mat

from afim.algebra import matrices

Dense: TypeAlias = Sequence[Sequence[Any]]


def product(first: Dense, *others: Dense) -> Dense:
    types = _entry_types(first, *others)
    if types <= {fmpq, arb}:
        convert: Any = arb_mat if arb in types else fmpq_mat
        result = convert(first)
        for other in others:
            result *= convert(other)
        return list(result.tolist())
    for other in others:
        columns = matrices.transpose(other)
        first = [[dot(row, column) for column in columns] for row in first]
    return first


def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum((a * b for a, b in zip(left, right, strict=True) if a != 0 or isinstance(a, arb)), fmpq())


def total(*terms: Dense) -> Dense:
    return [
        [sum(entries, fmpq()) for entries in zip(*rows, strict=True)] for rows in zip(*terms, strict=True)
    ]


def inverse(matrix: Dense) -> Dense:
    """Raises ZeroDivisionError if an exact matrix is singular. Balls that are too wide give NaN."""
    if arb in _entry_types(matrix):
        return list(arb_mat(matrix).inv(nonstop=True).tolist())
    return matrices.inverse(matrix)


def is_zero(matrix: Dense) -> bool:
    return all(entry == 0 for row in matrix for entry in row)


def _entry_types(*factors: Dense) -> set[type]:
    return {type(entry) for matrix in factors for row in matrix for entry in row}
