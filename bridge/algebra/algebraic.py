"""Real algebraic numbers, with exact arithmetic and exact signs.

A number is an element of the field Q(α), stored as a polynomial in α modulo α's minimal polynomial. Signs
come from enclosures of α, which are refined until they decide.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

from flint import arb, arb_poly, ctx, fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly

from afim.algebra.precision import working_precision
from afim.algebra.stability import simple_roots


class RealRoot:
    """A real zero of the irreducible polynomial `minimal`: number `index`, in increasing order."""

    def __init__(self, minimal: fmpq_poly, index: int) -> None:
        self.minimal, self.index = minimal, index
        self._balls: dict[int, arb] = {}

    def ball(self) -> arb:
        """An enclosure of the zero at the working precision."""
        if ctx.prec not in self._balls:
            self._balls[ctx.prec] = real_zeros(self.minimal)[self.index]
        return self._balls[ctx.prec]

    def number(self, value: fmpq_poly) -> Real:
        """The polynomial's value at this zero."""
        value = value % self.minimal
        return Algebraic(self, value) if value.degree() > 0 else value[0]


def real_zeros(value: fmpq_poly) -> list[arb]:
    """Disjoint enclosures of a squarefree polynomial's real zeros, in increasing order."""
    return sorted((root.real for root in simple_roots(value) if root.imag.is_zero()), key=arb.mid)


class Algebraic:
    """An irrational element of Q(`root`). Arithmetic accepts fractions and other elements of that field."""

    __slots__ = ("root", "value")

    def __init__(self, root: RealRoot, value: fmpq_poly) -> None:
        self.root, self.value = root, value

    def __add__(self, other: Real | int) -> Real:
        return self.root.number(self.value + as_polynomial(other))

    def __mul__(self, other: Real | int) -> Real:
        return self.root.number(self.value * as_polynomial(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Algebraic:
        return Algebraic(self.root, -self.value)

    def __sub__(self, other: Real | int) -> Real:
        return self + -other

    def __rsub__(self, other: Real | int) -> Real:
        return -self + other

    def __pow__(self, exponent: int) -> Real:
        base = self.value if exponent >= 0 else self.value.xgcd(self.root.minimal)[1]
        return self.root.number(base ** abs(exponent))

    def __truediv__(self, other: Real | int) -> Real:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Real | int) -> Real:
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebraic) and self.root is other.root and self.value == other.value

    def __hash__(self) -> int:
        return hash(tuple(self.value.coeffs()))


Real: TypeAlias = fmpq | Algebraic


def as_polynomial(value: Real | int) -> fmpq_poly:
    """The number as a polynomial in the generator of its field."""
    return value.value if isinstance(value, Algebraic) else fmpq_poly([fmpq(value)])


def enclosure(value: Real, bits: int) -> arb:
    """A ball around the number with a relative accuracy of at least `bits` bits."""
    precision = 2 * bits
    while True:
        with working_precision(precision):
            ball = arb(value) if isinstance(value, fmpq) else arb_poly(value.value)(value.root.ball())
        if ball.rel_accuracy_bits() >= bits:
            return ball
        precision *= 2


def sign(value: Real) -> int:
    ball = value if isinstance(value, fmpq) else enclosure(value, 32)
    return (ball > 0) - (ball < 0)


def value_at(polynomial: fmpq_mpoly, point: Sequence[Any]) -> Any:
    """Evaluate a polynomial at a point of any numeric type. Unused trailing variables need no value."""
    total = fmpq()
    for exponents, term in polynomial.terms():
        for value, exponent in zip(point, exponents, strict=False):
            if exponent:
                term = term * value ** int(exponent)
        total = total + term
    return total


def reduced_echelon_form(rows: Sequence[Sequence[Real]]) -> dict[int, list[Real]]:
    """The nonzero rows of the reduced row echelon form, keyed by the columns of their pivots."""
    echelon: dict[int, list[Real]] = {}

    def eliminate(row: Sequence[Real], column: int, pivot: Sequence[Real]) -> list[Real]:
        factor = row[column]
        return list(row) if factor == 0 else [a - factor * b for a, b in zip(row, pivot, strict=True)]

    for row in rows:
        for column, pivot in echelon.items():
            row = eliminate(row, column, pivot)
        lead = next((c for c, value in enumerate(row) if value != 0), None)
        if lead is not None:
            scale = 1 / row[lead]
            pivot = [value * scale for value in row]
            echelon = {column: eliminate(other, lead, pivot) for column, other in echelon.items()}
            echelon[lead] = pivot
    return echelon


def canonical_key(value: Real) -> Hashable:
    """A hashable key that is equal for equal numbers, even if they belong to different fields.

    For an irrational number it is the minimal polynomial, with the number's index among its real zeros.
    """
    if isinstance(value, fmpq):
        return value
    size = value.root.minimal.degree()
    images = [value.value.left_shift(k) % value.root.minimal for k in range(size)]
    minimal = fmpq_mat([[image[k] for k in range(size)] for image in images]).minpoly()
    bits = 64
    while True:
        with working_precision(bits):
            ball = enclosure(value, bits)
            overlapping = [index for index, zero in enumerate(real_zeros(minimal)) if zero.overlaps(ball)]
        if len(overlapping) == 1:
            return tuple(minimal.coeffs()), overlapping[0]
        bits *= 2
