"""Multivariate rational functions over the rationals, always kept in lowest terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from afim.algebra.formulas import PI


class Field:
    """The field of rational functions in some symbols. Its constants are always plain `fmpq` values."""

    def __init__(self, symbols: tuple[str, ...]) -> None:
        self.symbols = symbols
        self.context = fmpq_mpoly_ctx.get(("x", len(symbols)), "degrevlex")
        self.one = self.context.constant(1)

    def __reduce__(self) -> tuple[Any, ...]:
        return field, (self.symbols,)

    def symbol(self, name: str) -> RationalFunction:
        return RationalFunction(self, self.context.gen(self.symbols.index(name)), self.one)

    def fraction(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Scalar:
        """The quotient of two polynomials, reduced to lowest terms."""
        if denominator.is_zero():
            raise ZeroDivisionError
        if not denominator.is_constant():
            common = numerator.gcd(denominator)
            if not common.is_one():
                numerator, denominator = numerator / common, denominator / common
        return self.coprime(numerator, denominator)

    def coprime(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Scalar:
        """The quotient of two polynomials that are known to be coprime, which saves a gcd."""
        if numerator.is_zero():
            return fmpq()
        lead = denominator.leading_coefficient()
        if lead != 1:
            numerator, denominator = numerator / lead, denominator / lead
        if denominator.is_one() and numerator.is_constant():
            return numerator.leading_coefficient()
        return RationalFunction(self, numerator, denominator)

    def parts(self, value: Scalar | int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """The numerator and the monic denominator."""
        if isinstance(value, RationalFunction):
            return value.numerator, value.denominator
        return self.context.constant(value), self.one

    def clear_denominators(self, values: Sequence[Scalar]) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
        """The numerators over the least common denominator, and that denominator."""
        parts = [self.parts(value) for value in values]
        common = self.one
        for _, denominator in parts:
            if not denominator.is_one() and denominator != common:
                common = common * (denominator / denominator.gcd(common))
        return [
            numerator if denominator == common else numerator * (common / denominator)
            for numerator, denominator in parts
        ], common


@lru_cache(maxsize=256)
def field(symbols: tuple[str, ...]) -> Field:
    return Field(symbols)


class RationalFunction:
    """A quotient of coprime polynomials that is not a constant. Its denominator is monic."""

    __slots__ = ("denominator", "field", "numerator")

    def __init__(self, field: Field, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.field = field
        self.numerator = numerator
        self.denominator = denominator

    def __add__(self, other: Scalar | int) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        numerator, denominator = self.field.parts(other)
        if denominator == self.denominator:
            return self.field.fraction(self.numerator + numerator, denominator)
        common = denominator.gcd(self.denominator)
        cofactor, other_cofactor = self.denominator / common, denominator / common
        total = self.numerator * other_cofactor + numerator * cofactor
        # Only a factor of both denominators can cancel.
        cancelled = total.gcd(common)
        return self.field.coprime(total / cancelled, cofactor * other_cofactor * (common / cancelled))

    def __mul__(self, other: Scalar | int) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        numerator, denominator = self.field.parts(other)
        if denominator.is_one() and self.denominator.is_one():
            return self.field.coprime(self.numerator * numerator, denominator)
        first, second = self.numerator.gcd(denominator), numerator.gcd(self.denominator)
        return self.field.coprime(
            (self.numerator / first) * (numerator / second),
            (self.denominator / second) * (denominator / first),
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.field, -self.numerator, self.denominator)

    def __sub__(self, other: Scalar | int) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar | int) -> Scalar:
        return -self + other

    def __pow__(self, exponent: int) -> Scalar:
        if exponent < 0:
            return self.field.coprime(self.denominator**-exponent, self.numerator**-exponent)
        return self.field.coprime(self.numerator**exponent, self.denominator**exponent)

    def __truediv__(self, other: Scalar | int) -> Scalar:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Scalar | int) -> Scalar:
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RationalFunction)
            and self.field.symbols == other.field.symbols
            and self.numerator == other.numerator
            and self.denominator == other.denominator
        )

    def __hash__(self) -> int:
        return hash((tuple(self.numerator.coeffs()), tuple(self.denominator.coeffs())))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.field, self.numerator.to_dict(), self.denominator.to_dict())

    def __repr__(self) -> str:
        return self.text()

    def at(self, values: Mapping[str, fmpq]) -> fmpq:
        """The value at a point that gives every symbol a number."""
        point = [values[name] for name in self.field.symbols]
        return self.numerator(*point) / self.denominator(*point)

    def factored(self) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        """A constant, and irreducible factors with exponents that are negative for the denominator."""
        numerator_constant, numerator_factors = irreducible_factors(self.numerator)
        denominator_constant, denominator_factors = irreducible_factors(self.denominator)
        return numerator_constant / denominator_constant, numerator_factors + [
            (factor, -power) for factor, power in denominator_factors
        ]

    def text(self, name: Callable[[str], str] = str, power: str = "^") -> str:
        """The factored form, such as `1/((1 - a)*(1 + a))`."""
        names = [name(symbol) for symbol in self.field.symbols]
        constant, factors = self.factored()
        if constant == 1 and len(factors) == 1 and factors[0][1] == 1:
            return polynomial_text(factors[0][0], names, power)
        numerator = [] if abs(constant.p) == 1 else [str(abs(constant.p))]
        denominator = [] if constant.q == 1 else [str(constant.q)]
        for factor, exponent in factors:
            piece = polynomial_text(factor, names, power)
            piece = f"({piece})" if len(factor) > 1 else piece
            piece += f"{power}{abs(exponent)}" if abs(exponent) > 1 else ""
            (numerator if exponent > 0 else denominator).append(piece)
        text = ("-" if constant < 0 else "") + ("*".join(numerator) or "1")
        if denominator:
            text += f"/({'*'.join(denominator)})" if len(denominator) > 1 else f"/{denominator[0]}"
        return text


Scalar: TypeAlias = fmpq | RationalFunction
_OPERANDS = (RationalFunction, fmpq, fmpz, int)


def _rebuild(field: Field, numerator: dict[Any, fmpq], denominator: dict[Any, fmpq]) -> RationalFunction:
    return RationalFunction(field, field.context.from_dict(numerator), field.context.from_dict(denominator))


def _print_rank(exponents: Sequence[int]) -> tuple[int, list[int]]:
    """Terms are printed by decreasing rank: by increasing degree, and then in the order of the variables."""
    powers = list(map(int, exponents))
    return -sum(powers), powers


def _first_printed_coefficient(polynomial: fmpq_mpoly) -> fmpq:
    """FLINT stores the terms by decreasing degree, so only the last ones are examined."""
    last = len(polynomial) - 1
    degree = sum(polynomial.monomial(last))
    lowest = takewhile(lambda k: sum(polynomial.monomial(k)) == degree, range(last, -1, -1))
    return polynomial.coefficient(max(lowest, key=lambda k: _print_rank(polynomial.monomial(k))))


def irreducible_factors(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """A constant, and irreducible integer factors with exponents. Each is printed with no leading minus."""
    constant, factors = polynomial.factor()
    signed = []
    for factor, exponent in factors:
        if _first_printed_coefficient(factor) < 0:
            factor, constant = -factor, constant * (-1) ** int(exponent)
        signed.append((factor, int(exponent)))
    signed.sort(key=lambda item: (item[0].total_degree(), len(item[0]), str(item[0])))
    return constant, signed


def polynomial_text(polynomial: fmpq_mpoly, names: Sequence[str], power: str = "^") -> str:
    pieces, names = [], ["pi" if name == PI else name for name in names]
    terms = zip(map(_print_rank, polynomial.monoms()), map(str, polynomial.coeffs()), strict=True)
    for (_, exponents), coefficient in sorted(terms, reverse=True):
        parts = [n if e == 1 else f"{n}{power}{e}" for n, e in zip(names, exponents, strict=True) if e]
        if (magnitude := coefficient.lstrip("-")) != "1" or not parts:
            parts.insert(0, magnitude)
        pieces.append((" - " if coefficient[0] == "-" else " + ") + "*".join(parts))
    text = "".join(pieces)
    return ("-" if text.startswith(" - ") else "") + text[3:] if text else "0"
