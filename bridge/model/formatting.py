"""Format lists, values, sums and polynomials for messages and printed equations."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from afim.algebra.formulas import is_name
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import decimal, format_digits

_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MAX_TERMS = 8
_MAX_DIGITS = 30
MOST_NAMES = 8


def join_names(items: Sequence[str]) -> str:
    """`a, b and c`, abbreviated if there are many."""
    if len(items) > MOST_NAMES:
        items = [*items[: MOST_NAMES - 2], f"{len(items) - MOST_NAMES + 2} more"]
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def value_text(value: Scalar) -> str:
    """A value for a sentence: exact if it is short, else rounded and marked so."""
    if not isinstance(value, fmpq):
        return value.text()
    text = decimal(value)
    return (text if len(text) <= _MAX_DIGITS else f"≈{format_digits(value, 10)}").replace("-", "−")


def power_text(variable: str, exponent: int) -> str:
    return "" if exponent == 0 else variable + (str(exponent).translate(_SUPERSCRIPT) if exponent > 1 else "")


def sum_text(terms: Sequence[tuple[bool, str]]) -> str:
    """Join terms, each given with whether it is subtracted. The middle of a long sum is elided."""
    if len(terms) > _MAX_TERMS:
        terms = [*terms[:4], (False, "…"), terms[-1]]
    text = "".join((" − " if minus else " + ") + term for minus, term in terms)
    return ("−" if terms[0][0] else "") + text[3:] if terms else "0"


def linear_text(terms: Sequence[tuple[Scalar, str]], joint: str = "") -> str:
    """Σ coefficient · variable, without the zero terms. `joint` follows each numerical coefficient."""
    pieces = []
    for value, variable in terms:
        if value == 0:
            continue
        minus = value < 0 if isinstance(value, fmpq) else value.text().startswith("-")
        text = value_text(-value if minus else value)
        if not isinstance(value, fmpq):
            text = (text if is_name(text) else f"({text})") + ("·" if variable else "")
        elif variable:
            text = "" if text == "1" else (f"({text})" if "/" in text else text) + joint
        pieces.append((minus, text + variable))
    return sum_text(pieces)


def polynomial_text(coefficients: Sequence[Scalar], variable: str, period: int = 1) -> str:
    """Such as `1 − 0.5z + 0.2z³`."""
    return linear_text([(value, power_text(variable, k * period)) for k, value in enumerate(coefficients)])


def order_name(p: int, q: int, prefix: str = "") -> str:
    """Such as AR(1), VMA(2) or ARMA(2,1)."""
    if p and q:
        return f"{prefix}ARMA({p},{q})"
    return f"{prefix}AR({p})" if p else f"{prefix}MA({q})" if q else "white noise"
