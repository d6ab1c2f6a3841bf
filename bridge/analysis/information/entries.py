"""Matrix entries stored as unreduced fractions, and their reduction to lowest terms when they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from flint import fmpq, fmpz

from afim.algebra.rational_functions import Scalar

T = TypeVar("T")
Entry: TypeAlias = Scalar | tuple[fmpz, fmpz]
"""An exact value, or a numerator and a positive denominator that may share a factor."""
Entries: TypeAlias = Sequence[Sequence[Entry]]
"""The rows of a matrix. Entries or denominators that are the same object are processed only once."""


def reduced(entry: Entry) -> Scalar:
    return fmpq(*entry) if isinstance(entry, tuple) else entry


def all_reduced(rows: Entries) -> list[list[Scalar]]:
    distinct = {id(entry): entry for row in rows for entry in row}
    return _replace_by_id(rows, dict(zip(distinct, map(reduced, distinct.values()), strict=True)))


def map_reduced(
    rows: Entries, fraction: Callable[[fmpz, fmpz], T], other: Callable[[Scalar], T]
) -> list[list[T]]:
    """Map a matrix: `fraction` gets each (numerator, denominator) in lowest terms, and `other` the rest.

    This is several times faster than `all_reduced`, since constructing an `fmpq` always costs a long gcd.
    """
    values: dict[int, T] = {}
    by_denominator: dict[int, list[tuple[fmpz, fmpz]]] = {}
    for key, entry in {id(entry): entry for row in rows for entry in row}.items():
        if isinstance(entry, tuple):
            by_denominator.setdefault(id(entry[1]), []).append(entry)
        else:
            values[key] = other(entry)
    for pairs in by_denominator.values():
        lowest = _lowest_terms([pair[0] for pair in pairs], pairs[0][1])
        values.update(zip(map(id, pairs), (fraction(*pair) for pair in lowest), strict=True))
    return _replace_by_id(rows, values)


def _replace_by_id(rows: Entries, values: dict[int, T]) -> list[list[T]]:
    """The matrix with each entry replaced by the value stored under its `id`."""
    return [list(map(values.__getitem__, map(id, row))) for row in rows]


def _lowest_terms(numerators: Sequence[fmpz], denominator: fmpz) -> Iterator[tuple[fmpz, fmpz]]:
    """Reduce many fractions that have one denominator, with a single long gcd.

    Any factor that a numerator shares with the denominator also divides the gcd of the denominator and the
    product of all numerators. That gcd is usually small, so the remaining gcds are cheap.
    """
    product = one = fmpz(1)
    for numerator in filter(None, numerators):
        product = product * numerator % denominator
    shared = product.gcd(denominator)
    for numerator in numerators:
        common = numerator.gcd(shared)
        yield (numerator // common, denominator // common) if numerator else (numerator, one)
