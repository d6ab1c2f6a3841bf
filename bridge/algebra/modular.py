"""Rationals modulo a prime, and their recovery from their residues."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from math import isqrt, lcm

from flint import fmpq, fmpz, nmod, nmod_mat

from afim.algebra.rational_functions import Scalar


def primes(order: int = 1) -> Iterator[int]:
    """The primes in descending order from 2⁶¹ − 1 that are 1 modulo `order`."""
    step = lcm(2, order)
    candidates = count((2**61 - 2) // step * step + 1, -step)
    return (candidate for candidate in candidates if fmpz(candidate).is_prime())


def residue(value: Scalar, prime: int, point: Sequence[fmpq] = ()) -> nmod:
    """A value modulo a prime, with its symbols at a `point`. Raises ZeroDivisionError if it has none."""
    if isinstance(value, fmpq):
        return nmod(value.p, prime) / nmod(value.q, prime)
    return residue(value.numerator(*point), prime) / residue(value.denominator(*point), prime)


def modular_identity(size: int, prime: int) -> nmod_mat:
    return nmod_mat(size, size, [int(r == c) for r in range(size) for c in range(size)], prime)


def chinese_remainder(
    residues: Sequence[int], modulus: int, further: Iterable[int | nmod], prime: int
) -> list[int]:
    """The residues modulo `modulus` · `prime`, from those modulo `modulus` and the `further` ones."""
    inverse, pairs = pow(modulus, -1, prime), zip(residues, map(int, further), strict=True)
    return [old + modulus * ((new - old) * inverse % prime) for old, new in pairs]


def rational_reconstruction(residues: Sequence[int], modulus: int) -> list[fmpq] | None:
    """The small fractions with these residues, by the extended Euclidean algorithm. None if one has none."""
    bound = isqrt(modulus >> 16)  # the 16 spare bits make a spurious reconstruction rare
    values = []
    for remainder in residues:
        previous_numerator, numerator, previous_denominator, denominator = modulus, remainder, 0, 1
        while numerator > bound:
            quotient, rest = divmod(previous_numerator, numerator)
            previous_numerator, numerator = numerator, rest
            previous_denominator, denominator = denominator, previous_denominator - quotient * denominator
        if abs(denominator) > bound:
            return None
        values.append(fmpq(numerator, denominator))
    return values


def rational_matrix(reductions: Iterable[nmod_mat]) -> list[list[fmpq]] | None:
    """The rational matrix with these reductions modulo distinct primes, once a further one confirms it.

    It is None if they run out first, as they do if the entries are irrational or very long.
    """
    residues: list[int] = []
    modulus, values = 1, None
    for reduction in reductions:
        entries, prime, width = reduction.entries(), reduction.modulus(), reduction.ncols()
        if values is not None and [residue(value, prime) for value in values] == entries:
            return [values[start : start + width] for start in range(0, len(values), width)]
        residues = chinese_remainder(residues or [0] * len(entries), modulus, entries, prime)
        modulus *= prime
        values = rational_reconstruction(residues, modulus)
    return None
