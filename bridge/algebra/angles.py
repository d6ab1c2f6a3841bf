"""Exact cosines and sines: with t = tan(θ/2), cos θ = (1 − t²)/(1 + t²) and sin θ = 2t/(1 + t²).

For a rational θ other than 0, t is transcendental (Lindemann's theorem). It satisfies no polynomial equation,
so it can be treated as one more symbol. That symbol is named by its expression, such as `tan(1/4)`.

For a rational multiple of π, t is algebraic. It is a symbol too, and ranks are checked modulo a prime in
which it satisfies its true equation.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from random import Random
from typing import NamedTuple

from flint import arb, fmpq, fmpz, nmod

from afim import limits
from afim.algebra.formulas import PI
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.errors import InputError

TANGENT_NAME = re.compile(r"tan\(([0-9]*\*?)([^/]*)(/[0-9]+|)\)")
"""Splits `Angle.name` into a multiplier, a symbol or `pi`, and a divisor. Each may be empty."""
TANGENT_BITS = 128
_MAX_ORDER = 10**9
MAX_MULTIPLE = 24  # angles share a tangent while each is at most this many times their gcd


class Angle(NamedTuple):
    """An angle of `unit` radians, or of `unit` times a symbol, or if `of_pi` of `unit` times π."""

    unit: fmpq
    symbol: str | None
    of_pi: bool = False

    def right_angles(self) -> int | None:
        """The angle in right angles, if that is a whole number."""
        whole = self.unit == 0 or (self.of_pi and (2 * self.unit).q == 1)
        return int((2 * self.unit).p) if whole else None

    @property
    def name(self) -> str:
        half = self.unit / 2
        if self == PI_CONSTANT:
            return PI
        if self.symbol is None and not self.of_pi:
            return f"tan({half})"
        multiplier = "" if half.p == 1 else f"{half.p}*"
        divisor = "" if half.q == 1 else f"/{half.q}"
        return f"tan({multiplier}{self.symbol or 'pi'}{divisor})"

    def tangent(self) -> arb:
        """The tangent of half the angle, at the working precision. The angle must have no symbol."""
        if self == PI_CONSTANT:
            return arb.pi()
        return (arb(self.unit / 2) * (arb.pi() if self.of_pi else 1)).tan()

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


PI_CONSTANT = Angle(fmpq(), None, True)
"""π itself, which the derivative of cos(πθ) holds. It is listed with the angles, and is its own `tangent`."""


def read_angle(value: Scalar, of_pi: bool = False) -> Angle:
    """The angle `value`, or `value` · π. A multiple of π is reduced to (−π, π]."""
    if isinstance(value, fmpq):
        if of_pi:
            return Angle(value - 2 * ((value - 1) / 2).ceil(), None, True)
        if abs(value) > limits.ANGLE:
            raise InputError(f"an angle is beyond the limit of {limits.ANGLE:,}")
        return Angle(value, None)
    numerator = value.numerator
    used = [name for name, degree in zip(value.field.symbols, numerator.degrees(), strict=True) if degree]
    if of_pi:
        raise InputError("an angle that holds pi cannot hold a symbol too; give the symbol a value")
    if {"pi", "π"} & set(used):
        raise InputError("pi is named in [parameters], so in an angle it needs a value; or remove it there")
    if len(numerator) > 1 or numerator.total_degree() != 1 or not value.denominator.is_one():
        raise InputError(f"the angle {value.text()} must be a number, or a multiple of one symbol")
    return Angle(numerator.leading_coefficient(), used[0])


def rational_gcd(first: fmpq, second: fmpq) -> fmpq:
    return fmpq(first.p.gcd(second.p), first.q.lcm(second.q))


def basic_angles(multiples: Iterable[Angle]) -> tuple[Angle, ...]:
    """A small set of angles such that each given one is a small integer multiple of one of them.

    Multiples of a right angle need none.
    """
    sizes = {(a.of_pi, a.symbol or "", abs(a.unit)) for a in multiples if a.right_angles() is None}
    angles: list[Angle] = []
    for of_pi, symbol, size in sorted(sizes):
        for index, angle in enumerate(angles):
            divisor = rational_gcd(size, angle.unit)
            if angle[1:] == (symbol or None, of_pi) and size <= MAX_MULTIPLE * divisor:
                angles[index] = angle._replace(unit=divisor)
                break
        else:
            angles.append(Angle(size, symbol or None, of_pi))
    if len(angles) > limits.SYMBOLS:
        raise InputError(f"{len(angles):,} different angles are beyond the limit of {limits.SYMBOLS}")
    return tuple(angles)


def cosine_and_sine(angle: Angle, tangents: Mapping[Angle, Scalar]) -> tuple[Scalar, Scalar]:
    """The cosine and sine of a multiple of a basic angle. `tangents` maps each basic angle θ to tan(θ/2)."""
    if (turns := angle.right_angles()) is not None:
        return fmpq((1, 0, -1, 0)[turns % 4]), fmpq((0, 1, 0, -1)[turns % 4])
    size = angle.unit
    basic = max(
        (a for a in tangents if a.unit and a[1:] == angle[1:] and (size / a.unit).q == 1),
        key=lambda a: a.unit,
    )
    cosine, sine = _multiple_angle(tangents[basic], abs(int((size / basic.unit).p)))
    return cosine, sine if size > 0 else -sine


@lru_cache(maxsize=64, typed=True)  # a harmonic's equations repeat them
def _multiple_angle(t: Scalar, multiple: int) -> tuple[Scalar, Scalar]:
    """cos nθ and sin nθ, for t = tan(θ/2)."""
    cosine: Scalar = fmpq(1)
    sine: Scalar = fmpq()
    c, s = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
    for _ in range(multiple):
        cosine, sine = cosine * c - sine * s, sine * c + cosine * s
    return cosine, sine


def cyclotomic_order(angles: Iterable[Angle]) -> int:
    """An n such that the tangents of the multiples of π lie in the field of the nth roots of unity.

    It is 1 if there are none, or if their degree is so high that they can be treated as transcendental.
    """
    order = math.lcm(1, *(4 * int(angle.unit.q) for angle in angles if angle.of_pi and angle.unit))
    return order if order <= _MAX_ORDER else 1


def _cyclotomic_tangents(angles: Sequence[Angle], prime: int, random: Random) -> dict[str, int]:
    """tan(θ/2) = −i (w − 1)/(w + 1) with w = exp(iθ), for a prime that is 1 modulo the cyclotomic order."""
    order = cyclotomic_order(angles)
    if order == 1:
        return {}
    if prime % order != 1:
        raise ZeroDivisionError("the roots of unity do not exist modulo this prime")
    divisors = [order // int(factor) for factor, _ in fmpz(order).factor()]
    root = nmod(1, prime)
    while any(int(root**divisor) == 1 for divisor in divisors):
        root = nmod(random.randrange(1, prime), prime) ** ((prime - 1) // order)
    powers = {a.name: root ** int((a.unit * order / 2).p) for a in angles if a.of_pi and a.unit}
    return {name: int(-(root ** (order // 4)) * (w - 1) / (w + 1)) for name, w in powers.items()}


def tangents_modulo(angles: Sequence[Angle], prime: int, random: Random) -> dict[str, int]:
    """Random values modulo a prime for the half-angle tangents, by name.

    The values satisfy every algebraic relation among the tangents, however high its degree.
    """
    residues = _cyclotomic_tangents(angles, prime, random)
    if PI_CONSTANT in angles:
        residues[PI_CONSTANT.name] = random.randrange(prime)
    angles = [angle for angle in angles if angle.name not in residues]
    for kind in dict.fromkeys(angle[1:] for angle in angles):
        related = [angle for angle in angles if angle[1:] == kind]
        divisor = reduce(rational_gcd, (angle.unit for angle in related))
        t = random.randrange(prime)
        for angle in related:
            real, imaginary = 1, 0  # of (1 + it)ⁿ
            for bit in f"{int((angle.unit / divisor).p):b}":
                real, imaginary = (real**2 - imaginary**2) % prime, 2 * real * imaginary % prime
                if bit == "1":
                    real, imaginary = real - imaginary * t, imaginary + real * t
            residues[angle.name] = int(nmod(fmpz(imaginary), prime) / nmod(fmpz(real), prime))
    return residues
