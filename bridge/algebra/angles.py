"""Cosines and sines, exactly: as rational functions of the tangent of half the angle.

For a rational angle other than 0 that tangent is transcendental (Lindemann), so it obeys no equation and
may be carried as one more symbol. Its name is the expression that it stands for, such as `tan(1/4)`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from random import Random
from typing import NamedTuple

from flint import arb, fmpq, fmpz, nmod

from afim import limits
from afim.algebra.functions import Scalar
from afim.algebra.precision import working_precision
from afim.errors import InputError

STAND_IN_BITS = 128
_MOST_MULTIPLE = 24  # angles share a tangent while each is at most this many times their common measure


class Angle(NamedTuple):
    """`unit` radians, or `unit` times a symbol."""

    unit: fmpq
    symbol: str | None

    @property
    def name(self) -> str:
        half = self.unit / 2
        if self.symbol is None:
            return f"tan({half})"
        return f"tan({f'{half.p}*' * (half.p != 1)}{self.symbol}{f'/{half.q}' * (half.q != 1)})"

    def tangent(self) -> arb:
        """Of half a numerical angle, at the current precision."""
        return arb(self.unit / 2).tan()

    def stand_in(self) -> fmpq:
        """A fraction that shares `STAND_IN_BITS` bits with that tangent."""
        precision = 2 * STAND_IN_BITS
        while True:
            with working_precision(precision):
                tangent = self.tangent()
            if tangent.is_finite() and tangent.rel_accuracy_bits() > STAND_IN_BITS + 8:
                with working_precision(STAND_IN_BITS + 8):
                    mantissa, exponent = (+tangent).mid().man_exp()
                return mantissa * fmpq(2) ** int(exponent)
            precision *= 2


def _angle(value: Scalar) -> Angle:
    if isinstance(value, fmpq):
        if abs(value) > limits.ANGLE:
            raise InputError(f"an angle is beyond the limit of {limits.ANGLE:,}")
        return Angle(value, None)
    top = value.numerator
    used = [name for name, degree in zip(value.field.symbols, top.degrees(), strict=True) if degree]
    if {"pi", "π"} & set(used):
        raise InputError(
            "pi is a symbol like any other, and cannot stand in an angle; give the angle in radians, "
            "such as 0.5236 for a period of 12"
        )
    if len(top) > 1 or top.total_degree() != 1 or not value.denominator.is_one():
        raise InputError(f"the angle {value.text()} must be a number, or a multiple of one symbol")
    return Angle(top.leading_coefficient(), used[0])


def _common_measure(first: fmpq, second: fmpq) -> fmpq:
    return fmpq(first.p.gcd(second.p), first.q.lcm(second.q))


def basic_angles(values: Iterable[Scalar]) -> tuple[Angle, ...]:
    """Few angles, of which each value is a small whole multiple."""
    sizes = {(angle.symbol or "", abs(angle.unit)) for angle in map(_angle, values) if angle.unit}
    found: list[Angle] = []
    for symbol, size in sorted(sizes):
        for index, angle in enumerate(found):
            measure = _common_measure(size, angle.unit)
            if angle.symbol == (symbol or None) and size <= _MOST_MULTIPLE * measure:
                found[index] = angle._replace(unit=measure)
                break
        else:
            found.append(Angle(size, symbol or None))
    if len(found) > limits.SYMBOLS:
        raise InputError(f"{len(found):,} different angles are beyond the limit of {limits.SYMBOLS}")
    return tuple(found)


def cosine_and_sine(value: Scalar, tangents: Mapping[Angle, Scalar]) -> tuple[Scalar, Scalar]:
    """Of a multiple of one of the basic angles, from the tangent of its half."""
    size, symbol = _angle(value)
    cosine: Scalar = fmpq(1)
    sine: Scalar = fmpq()
    if size == 0:
        return cosine, sine
    basic = max((a for a in tangents if a.symbol == symbol and (size / a.unit).q == 1), key=lambda a: a.unit)
    t = tangents[basic]
    c, s = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
    for _ in range(abs(int((size / basic.unit).p))):
        cosine, sine = cosine * c - sine * s, sine * c + cosine * s
    return cosine, sine if size > 0 else -sine


def tangents_modulo(angles: Sequence[Angle], prime: int, random: Random) -> dict[str, int]:
    """Random residues for the tangents that keep every relation among them, however high its degree."""
    residues = {}
    for symbol in dict.fromkeys(angle.symbol for angle in angles):
        related = [angle for angle in angles if angle.symbol == symbol]
        measure = reduce(_common_measure, (angle.unit for angle in related))
        t = random.randrange(prime)
        for angle in related:
            real, imaginary = 1, 0  # of (1 + it)ⁿ
            for bit in f"{int((angle.unit / measure).p):b}":
                real, imaginary = (real**2 - imaginary**2) % prime, 2 * real * imaginary % prime
                if bit == "1":
                    real, imaginary = real - imaginary * t, imaginary + real * t
            residues[angle.name] = int(nmod(fmpz(imaginary), prime) / nmod(fmpz(real), prime))
    return residues
