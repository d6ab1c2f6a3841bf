"""Convert exact values from Python objects, and to text, JSON, `Fraction` and SymPy."""

from __future__ import annotations

import numbers
import re
import sys
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

from flint import arb, fmpq, fmpq_mpoly, fmpz

from afim import limits
from afim.algebra import formulas, notation
from afim.algebra.angles import TANGENT_NAME
from afim.algebra.formulas import Formula, Operation
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.errors import InputError, quoted

Exact: TypeAlias = Any
"""The public type of an exact value: a `fractions.Fraction`, or a SymPy expression if it has symbols."""


def to_formula(value: object, *, functions: bool = False) -> Formula:
    """Convert a number or an expression to a formula. `functions` allows cos and sin.

    A float is read as its shortest decimal representation, so 0.1 is exactly 1/10.
    """
    if isinstance(value, str):
        return formulas.parse(value, functions=functions)
    if isinstance(value, fmpq | Operation):
        return value
    if isinstance(value, bool) or value is None:
        raise InputError(f"expected a number, not {value}")
    if isinstance(value, numbers.Rational | fmpz):
        number = fmpq(int(value.numerator), int(value.denominator))
        if number.height_bits() > limits.DIGITS * 3.33:
            raise InputError(f"a number has more digits than the limit of {limits.DIGITS:,}")
        return number
    if isinstance(value, numbers.Real) or type(value).__name__ == "Decimal":
        return formulas.parse(str(value))
    if hasattr(value, "free_symbols"):
        formula = formulas.parse(str(value), functions=functions)
        # SymPy prints its constants pi, E and I just as it prints symbols.
        if set(formulas.names(formula)) <= {str(symbol) for symbol in value.free_symbols}:
            return formula
        raise InputError(f"{quoted(value)} is not rational")
    raise InputError(f"expected a number or an expression, not {quoted(value)}")


def to_rational(value: object, what: str) -> fmpq:
    """Read an option that must be a number. `what` is the option's name in error messages."""
    try:
        number = to_formula(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from error
    if not isinstance(number, fmpq):
        raise InputError(f"{what}: expected a number, not {quoted(value)}")
    return number


def to_count(value: object, what: str, least: int = 1, most: int = 10**18) -> int:
    """Read an option that must be a whole number from `least` to `most`."""
    if type(value) is int and least <= value <= most:  # a sample may list thousands of gaps
        return value
    if isinstance(value, str) and re.fullmatch(r"\s*\d{4}[-/]\d\d?([-/]\d\d?)?\s*", value):
        raise InputError(f"{what}: expected a whole number, and {quoted(value)} looks like a date")
    number = to_rational(value, what)
    if number.q != 1 or not least <= number <= most:
        bound = f"of at least {least}" if number.q != 1 or number < least else f"within the limit of {most:,}"
        raise InputError(f"{what}: expected a whole number {bound}, not {quoted(decimal(number))}")
    return int(number.p)


def substitute(value: Scalar, point: Mapping[str, fmpq]) -> fmpq:
    """The value of a scalar at a point that gives every symbol a number."""
    return value if isinstance(value, fmpq) else value.at(point)


def to_float(value: fmpq) -> float:
    """The nearest double, or an infinity."""
    return float_quotient(value.p, value.q)


def float_quotient(numerator: fmpz, denominator: fmpz) -> float:
    """The double nearest to a quotient, or an infinity. The denominator must be positive."""
    try:
        return int(numerator) / int(denominator)
    except OverflowError:
        return float("inf") if numerator > 0 else float("-inf")


def decimal(value: fmpq) -> str:
    """Exact text for a rational: its decimal expansion if that terminates, and otherwise the fraction."""
    if value.q == 1:
        return str(value)
    places = value.q.bit_length()
    scaled = abs(value) * fmpz(10) ** places
    if scaled.q != 1:
        return str(value)
    digits = str(scaled.p).rjust(places + 1, "0")
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def to_plain(formula: Formula) -> int | float | str:
    """A formula as a TOML or JSON value: a number if that represents it exactly, and otherwise a string."""
    if not isinstance(formula, fmpq):
        return notation.write(formula)
    if formula.q == 1 and abs(formula) < 2**53:
        return int(formula.p)
    text = decimal(formula)
    if len(text) < 40 and "/" not in text and formulas.parse(repr(float(text))) == formula:
        return float(text)
    return text


def format_digits(value: fmpq | arb, digits: int = 6, *, pad: bool = False) -> str:
    """Format a value of any magnitude to `digits` significant digits. `pad` keeps trailing zeros."""
    with working_precision(4 * digits + 64):
        text = arb(value).mid().str(digits, radius=False, more=True)
    mantissa, mark, exponent = text.partition("e")
    if mark and int(exponent) == digits - 1:  # it is a whole number of exactly `digits` digits
        return mantissa.replace(".", "")
    if pad:
        return text
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def format_exact(value: Scalar) -> str:
    """Format an exact value for a report: a decimal, a fraction or a factored rational function."""
    return decimal(value) if isinstance(value, fmpq) else value.text()


def serialised(value: Scalar) -> str:
    """Format an exact value for JSON and CSV, as a string that SymPy can parse."""
    return str(value) if isinstance(value, fmpq) else value.text(sympy_name, "**")


@lru_cache(maxsize=1024)
def sympy_name(name: str) -> str:
    """Text that SymPy parses as this symbol. Names such as `E`, `beta` and `lambda` need `Symbol(…)`."""
    if re.fullmatch(r"[a-z]_?[0-9]*", name):
        return name
    if name == formulas.PI:
        return "pi"
    if tangent := TANGENT_NAME.fullmatch(name):
        angle = tangent[2] if tangent[2] in ("", "pi") else sympy_name(tangent[2])
        return f"tan({tangent[1]}{angle}{tangent[3]})"
    import builtins
    import keyword
    import unicodedata

    import sympy

    reserved = (
        not name.isidentifier() or keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
    )
    return f"Symbol({name!r})" if reserved or not unicodedata.is_normalized("NFKC", name) else name


class _LowestTerms(NamedTuple):
    """A `numbers.Rational` in lowest terms. `Fraction` accepts one without computing a slow gcd."""

    numerator: int
    denominator: int


numbers.Rational.register(_LowestTerms)


class _Fraction(Fraction):
    """A `Fraction` that prints at any length; Python's own stops at 4,300 digits."""

    __slots__ = ()

    def __str__(self) -> str:
        top = str(fmpz(self.numerator))
        return top if self.denominator == 1 else f"{top}/{fmpz(self.denominator)}"

    def __repr__(self) -> str:
        return f"Fraction({fmpz(self.numerator)}, {fmpz(self.denominator)})"


def sympy_symbols(value: object) -> dict[str, Any]:
    """The SymPy symbols in nested lists, arrays and mappings, by name. They may carry assumptions."""
    if "sympy" not in sys.modules or isinstance(value, str | numbers.Number):
        return {}
    if hasattr(value, "free_symbols"):
        return {str(symbol): symbol for symbol in value.free_symbols}
    parts: Iterable[object] = ()
    if isinstance(value, Mapping):
        parts = (*value, *value.values())
    elif isinstance(value, list | tuple):
        parts = value
    elif getattr(getattr(value, "dtype", None), "kind", None) == "O":
        parts = [cast("Any", value).tolist()]
    return {name: symbol for part in parts for name, symbol in sympy_symbols(part).items()}


def to_python(value: Scalar, known_symbols: Mapping[str, Any] | None = None) -> Exact:
    return to_fraction(value.p, value.q) if isinstance(value, fmpq) else to_sympy(value, known_symbols)


def to_fraction(numerator: fmpz, denominator: fmpz) -> Fraction:
    """A `Fraction` from a numerator and a denominator that are known to be coprime."""
    if denominator.bit_length() < 128:  # the gcd then costs less than avoiding it does
        return _Fraction(int(numerator), int(denominator))
    lowest: Any = _LowestTerms(int(numerator), int(denominator))
    return _Fraction(lowest)


def to_sympy(value: Scalar, known_symbols: Mapping[str, Any] | None = None) -> Any:
    """The SymPy expression, factored, built without parsing text. It reuses the `known_symbols`."""
    import sympy

    if isinstance(value, fmpq):
        return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))

    def symbol(name: str) -> Any:
        if name == formulas.PI:
            return sympy.pi
        if not (tangent := TANGENT_NAME.fullmatch(name)):
            return (known_symbols or {}).get(name, sympy.Symbol(name))
        multiplier = sympy.Rational((tangent[1].rstrip("*") or "1") + tangent[3])
        constants = {"": 1, "pi": sympy.pi}  # no angle holds a symbol named pi
        return sympy.tan(multiplier * (constants.get(tangent[2]) or symbol(tangent[2])))

    symbols = list(map(symbol, value.field.symbols))

    def expression(polynomial: fmpq_mpoly) -> Any:
        return sympy.Add(
            *(
                sympy.Mul(to_sympy(c), *(s ** int(e) for s, e in zip(symbols, exponents, strict=True)))
                for exponents, c in polynomial.terms()
            )
        )

    constant, factors = value.factored()
    return sympy.Mul(to_sympy(constant), *(expression(factor) ** power for factor, power in factors))
