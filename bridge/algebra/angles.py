"""Exact cosines and sines: with t = tan(θ/2), cos θ = (1 − t²)/(1 + t²) and sin θ = 2t/(1 + t²).

For a rational θ other than 0, t is transcendental (Lindemann's theorem). It satisfies no polynomial equation,
so it can be treated as one more symbol. That symbol is named by its expression, such as `tan(1/4)`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from random import Random
from typing import NamedTuple

from flint import arb, fmpq, fmpz, nmod

from afim import limits
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.errors import InputError

TANGENT_BITS = 128
_MAX_MULTIPLE = 24  # angles share a tangent while each is at most this many times their gcd


class Angle(NamedTuple):
    """An angle of `unit` radians, or of `unit` times a symbol."""

    unit: fmpq
    symbol: str | None

    @property
    def name(self) -> str:
        half = self.unit / 2
        if self.symbol is None:
            return f"tan({half})"
        multiplier = "" if half.p == 1 else f"{half.p}*"
        divisor = "" if half.q == 1 else f"/{half.q}"
        return f"tan({multiplier}{self.symbol}{divisor})"

    def tangent(self) -> arb:
        """The tangent of half the angle, at the working precision. The angle must have no symbol."""
        return arb(self.unit / 2).tan()

    def rational_tangent(self) -> fmpq:
        """A rational approximation of `tangent` that is accurate to `TANGENT_BITS` bits."""
        precision = 2 * TANGENT_BITS
        while True:
            with working_precision(precision):
                tangent = self.tangent()
            if tangent.is_finite() and tangent.rel_accuracy_bits() > TANGENT_BITS + 8:
                with working_precision(TANGENT_BITS + 8):
                    mantissa, exponent = (+tangent).mid().man_exp()
                return mantissa * fmpq(2) ** int(exponent)
            precision *= 2


def _read_angle(value: Scalar) -> Angle:
    if isinstance(value, fmpq):
        if abs(value) > limits.ANGLE:
            raise InputError(f"an angle is beyond the limit of {limits.ANGLE:,}")
        return Angle(value, None)
    numerator = value.numerator
    used = [name for name, degree in zip(value.field.symbols, numerator.degrees(), strict=True) if degree]
    if {"pi", "π"} & set(used):
        raise InputError(
            "pi is a symbol like any other, and cannot stand in an angle; give the angle in radians, "
            "such as 0.5236 for a period of 12"
        )
    if len(numerator) > 1 or numerator.total_degree() != 1 or not value.denominator.is_one():
        raise InputError(f"the angle {value.text()} must be a number, or a multiple of one symbol")
    return Angle(numerator.leading_coefficient(), used[0])


def _rational_gcd(first: fmpq, second: fmpq) -> fmpq:
    return fmpq(first.p.gcd(second.p), first.q.lcm(second.q))


def basic_angles(values: Iterable[Scalar]) -> tuple[Angle, ...]:
    """A small set of angles such that each value is a small integer multiple of one of them."""
    sizes = {(angle.symbol or "", abs(angle.unit)) for angle in map(_read_angle, values) if angle.unit}
    angles: list[Angle] = []
    for symbol, size in sorted(sizes):
        for index, angle in enumerate(angles):
            divisor = _rational_gcd(size, angle.unit)
            if angle.symbol == (symbol or None) and size <= _MAX_MULTIPLE * divisor:
                angles[index] = angle._replace(unit=divisor)
                break
        else:
            angles.append(Angle(size, symbol or None))
    if len(angles) > limits.SYMBOLS:
        raise InputError(f"{len(angles):,} different angles are beyond the limit of {limits.SYMBOLS}")
    return tuple(angles)


def cosine_and_sine(value: Scalar, tangents: Mapping[Angle, Scalar]) -> tuple[Scalar, Scalar]:
    """The cosine and sine of a multiple of a basic angle. `tangents` maps each basic angle θ to tan(θ/2)."""
    size, symbol = _read_angle(value)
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
    """Random values modulo a prime for the half-angle tangents, by name.

    The values satisfy every algebraic relation among the tangents, however high its degree.
    """
    residues = {}
    for symbol in dict.fromkeys(angle.symbol for angle in angles):
        related = [angle for angle in angles if angle.symbol == symbol]
        divisor = reduce(_rational_gcd, (angle.unit for angle in related))
        t = random.randrange(prime)
        for angle in related:
            real, imaginary = 1, 0  # of (1 + it)ⁿ
            for bit in f"{int((angle.unit / divisor).p):b}":
                real, imaginary = (real**2 - imaginary**2) % prime, 2 * real * imaginary % prime
                if bit == "1":
                    real, imaginary = real - imaginary * t, imaginary + real * t
            residues[angle.name] = int(nmod(fmpz(imaginary), prime) / nmod(fmpz(real), prime))
    return residues
