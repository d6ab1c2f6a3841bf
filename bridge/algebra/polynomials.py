"""Univariate polynomials: FLINT's `fmpq_poly` for rational coefficients, `SymbolicPolynomial` otherwise."""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, Protocol, Self, cast

from flint import acb, acb_poly, fmpq, fmpq_poly, fmpz_poly

from afim.algebra.rational_functions import RationalFunction, Scalar

_ZERO = fmpq()

# Results contain polynomials, and python-flint pickles its numbers but not these.
copyreg.pickle(fmpq_poly, lambda value: (fmpq_poly, (value.coeffs(),)))


class Polynomial(Protocol):
    """The interface of both polynomial types. Arithmetic may mix them with each other and with scalars."""

    def __add__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __divmod__(self, other: Any, /) -> tuple[Self, Self]: ...
    def __mod__(self, other: Any, /) -> Self: ...
    def __floordiv__(self, other: Any, /) -> Self: ...
    def __getitem__(self, power: int, /) -> Scalar: ...
    def coeffs(self) -> Sequence[Scalar]: ...
    def degree(self) -> int: ...
    def is_zero(self) -> bool: ...
    def is_one(self) -> bool: ...
    def derivative(self) -> Self: ...
    def left_shift(self, places: int, /) -> Self: ...
    def right_shift(self, places: int, /) -> Self: ...
    def truncate(self, length: int, /) -> Self: ...


def polynomial(coefficients: Sequence[Scalar | int]) -> Polynomial:
    """The polynomial with these coefficients, constant term first."""
    if RationalFunction in map(type, coefficients):
        return SymbolicPolynomial([fmpq(c) if isinstance(c, int) else c for c in coefficients])
    return fmpq_poly(cast("list[fmpq]", list(coefficients)))


def to_fmpq_poly(value: Polynomial) -> fmpq_poly:
    """Convert a polynomial without symbols to an `fmpq_poly`."""
    return value if isinstance(value, fmpq_poly) else fmpq_poly(cast("list[fmpq]", list(value.coeffs())))


def reverse(value: Polynomial, degree: int | None = None) -> Polynomial:
    """The reciprocal polynomial z^degree · p(1/z). `degree` defaults to the degree of p."""
    flipped: Polynomial
    if value.degree() < 1:
        flipped = value
    elif isinstance(value, fmpq_poly):  # through the integers, since reading a fraction costs a gcd
        flipped = fmpq_poly(fmpz_poly(value.numer().coeffs()[::-1]), value.denom())
    else:
        flipped = polynomial(value.coeffs()[::-1])
    shift = 0 if degree is None else degree - value.degree()
    return flipped.left_shift(shift) if shift else flipped


def negate_variable(value: Polynomial) -> Polynomial:
    """The polynomial p(−s)."""
    return polynomial([-c if k % 2 else c for k, c in enumerate(value.coeffs())])


def inflate(value: Polynomial, period: int) -> Polynomial:
    """The polynomial p(z^period)."""
    if period == 1 or value.degree() < 1:
        return value
    if isinstance(value, fmpq_poly):
        return fmpq_poly(value.numer().inflate(period), value.denom())
    spread: list[Scalar] = [_ZERO] * (value.degree() * period + 1)
    spread[::period] = value.coeffs()
    return polynomial(spread)


def cayley(value: Polynomial, degree: int) -> Polynomial:
    """The Cayley transform (1 + z)^degree · p((1 − z)/(1 + z)).

    It maps zeros in the right half-plane to zeros in the unit disc.
    """
    minus, plus = polynomial([1, -1]), polynomial([1, 1])
    total, power = polynomial([]), polynomial([1])
    for k in range(degree, -1, -1):
        total = total * minus + power * polynomial([value[k]])
        power = power * plus
    return total


def evaluator(value: acb_poly) -> Callable[[acb], acb]:
    """The polynomial as a function. A sparse one is summed by terms: that is quicker and more accurate."""
    terms = [(power, c) for power, c in enumerate(value.coeffs()) if not c.is_zero()]
    if 20 * len(terms) > value.degree():
        return value
    return lambda point: sum((c * point**power for power, c in terms), acb())


def common_factor(first: Polynomial, second: Polynomial) -> Polynomial:
    """The monic greatest common divisor."""
    if isinstance(first, fmpq_poly) and isinstance(second, fmpq_poly):
        return first.gcd(second)
    while not second.is_zero():
        first, second = second, first % second
    return first * polynomial([1 / first[first.degree()]])


def inverse_modulo(value: Polynomial, modulus: Polynomial) -> Polynomial:
    """The x with x · value = 1 modulo `modulus`. Raises ZeroDivisionError if they share a factor."""
    if isinstance(value, fmpq_poly) and isinstance(modulus, fmpq_poly):
        common, inverse, _ = (value % modulus).xgcd(modulus)
        if not common.is_one():
            raise ZeroDivisionError
        return inverse
    previous, remainder = modulus, value % modulus
    previous_cofactor, cofactor = polynomial([]), polynomial([1])
    while not remainder.is_zero():
        scale = polynomial([1 / remainder[remainder.degree()]])
        remainder, cofactor = remainder * scale, cofactor * scale
        if remainder.degree() == 0:
            return cofactor
        quotient, rest = divmod(previous, remainder)
        previous, remainder = remainder, rest
        previous_cofactor, cofactor = cofactor, previous_cofactor - quotient * cofactor
    raise ZeroDivisionError


class SymbolicPolynomial:
    """A dense polynomial over the rational functions, with the interface of `fmpq_poly`."""

    __slots__ = ("_coefficients",)

    def __init__(self, coefficients: list[Scalar]) -> None:
        while coefficients and coefficients[-1] == 0:
            coefficients.pop()
        self._coefficients = coefficients

    @staticmethod
    def _coerce(other: Any) -> SymbolicPolynomial:
        if isinstance(other, SymbolicPolynomial):
            return other
        return SymbolicPolynomial(list(other.coeffs()) if isinstance(other, fmpq_poly) else [_ZERO + other])

    def __add__(self, other: Any) -> SymbolicPolynomial:
        pairs = zip_longest(self._coefficients, self._coerce(other)._coefficients, fillvalue=_ZERO)
        return SymbolicPolynomial([a if b is _ZERO else a + b for a, b in pairs])

    def __mul__(self, other: Any) -> SymbolicPolynomial:
        other_coefficients = self._coerce(other)._coefficients
        product: list[Scalar] = [_ZERO] * (len(self._coefficients) + len(other_coefficients))
        terms = [(j, b) for j, b in enumerate(other_coefficients) if b != 0]
        for i, a in enumerate(self._coefficients):
            if a != 0:
                for j, b in terms:
                    product[i + j] = a * b if product[i + j] is _ZERO else product[i + j] + a * b
        return SymbolicPolynomial(product)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> SymbolicPolynomial:
        result = self._coerce(1)
        for _ in range(exponent):
            result = result * self
        return result

    def __neg__(self) -> SymbolicPolynomial:
        return SymbolicPolynomial([-c for c in self._coefficients])

    def __sub__(self, other: Any) -> SymbolicPolynomial:
        return self + -self._coerce(other)

    def __rsub__(self, other: Any) -> SymbolicPolynomial:
        return -self + self._coerce(other)

    def __divmod__(self, other: Any) -> tuple[SymbolicPolynomial, SymbolicPolynomial]:
        *lower, lead = self._coerce(other)._coefficients
        terms = [(j, c) for j, c in enumerate(lower) if c != 0]
        rest = list(self._coefficients)
        quotient: list[Scalar] = []
        while len(rest) > len(lower):
            factor = rest.pop() / lead
            quotient.append(factor)
            if factor != 0:
                for j, c in terms:
                    rest[j - len(lower)] -= factor * c
        return SymbolicPolynomial(quotient[::-1]), SymbolicPolynomial(rest)

    def __mod__(self, other: Any) -> SymbolicPolynomial:
        return divmod(self, self._coerce(other))[1]

    def __floordiv__(self, other: Any) -> SymbolicPolynomial:
        return divmod(self, self._coerce(other))[0]

    def __rdivmod__(self, other: Any) -> tuple[SymbolicPolynomial, SymbolicPolynomial]:
        return divmod(self._coerce(other), self)

    def __rmod__(self, other: Any) -> SymbolicPolynomial:
        return self._coerce(other) % self

    def __rfloordiv__(self, other: Any) -> SymbolicPolynomial:
        return self._coerce(other) // self

    def __eq__(self, other: object) -> bool:
        return self._coefficients == self._coerce(other)._coefficients

    def __getitem__(self, power: int) -> Scalar:
        return self._coefficients[power] if 0 <= power < len(self._coefficients) else _ZERO

    def coeffs(self) -> list[Scalar]:
        return list(self._coefficients)

    def degree(self) -> int:
        return len(self._coefficients) - 1

    def is_zero(self) -> bool:
        return not self._coefficients

    def is_one(self) -> bool:
        return self._coefficients == [1]

    def derivative(self) -> SymbolicPolynomial:
        return SymbolicPolynomial([k * c for k, c in enumerate(self._coefficients)][1:])

    def left_shift(self, places: int) -> SymbolicPolynomial:
        return SymbolicPolynomial([*[_ZERO] * places, *self._coefficients])

    def right_shift(self, places: int) -> SymbolicPolynomial:
        return SymbolicPolynomial(self._coefficients[places:])

    def truncate(self, length: int) -> SymbolicPolynomial:
        return SymbolicPolynomial(self._coefficients[:length])
