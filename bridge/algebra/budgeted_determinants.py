"""Determinants of matrices of multivariate polynomials, with a limit on the work.

Their size grows exponentially with the number of symbols, so a caller must be able to give up.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq_mpoly

from afim.algebra.budget import Budget

_LARGEST_EXPANSION = 8  # expansion by minors takes n·2ⁿ products, but no division and no large intermediates


def determinant_up_to_sign(rows: Sequence[Sequence[fmpq_mpoly]], budget: Budget) -> fmpq_mpoly:
    return (_by_minors if len(rows) <= _LARGEST_EXPANSION else _by_elimination)(rows, budget)


def _by_minors(rows: Sequence[Sequence[fmpq_mpoly]], budget: Budget) -> fmpq_mpoly:
    """Laplace's expansion. `minors` holds those of the rows so far, by the bit set of their columns."""
    context = rows[0][0].context()
    zero, minors = context.constant(0), {0: context.constant(1)}
    for row in sorted(rows, key=lambda row: sum(map(len, row))):
        larger: dict[int, fmpq_mpoly] = {}
        for columns, minor in minors.items():
            for column, entry in enumerate(row):
                if not columns >> column & 1 and not entry.is_zero():
                    term = budget.product(-entry if (columns >> column).bit_count() % 2 else entry, minor)
                    larger[columns | 1 << column] = larger.get(columns | 1 << column, zero) + term
        minors = larger
    return minors.get(2 ** len(rows) - 1, zero)


def _by_elimination(rows: Sequence[Sequence[fmpq_mpoly]], budget: Budget) -> fmpq_mpoly:
    """Bareiss's fraction-free elimination."""
    remaining, minor = [list(row) for row in rows], rows[0][0].context().constant(1)
    while remaining:
        index = min(range(len(remaining)), key=lambda r: len(remaining[r][0]) or float("inf"))
        pivot, *top = remaining.pop(index)
        if pivot.is_zero():
            return pivot
        remaining = [
            [
                (budget.product(pivot, a) - budget.product(first, b)) / minor
                for a, b in zip(row, top, strict=True)
            ]
            for first, *row in remaining
        ]
        minor = pivot
    return minor
