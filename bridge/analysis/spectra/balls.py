"""Ball arithmetic with the precision raised until a requested number of digits is certified."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from flint import acb, arb

from afim.algebra.precision import working_precision
from afim.algebra.scalars import format_digits
from afim.errors import ConvergenceError

Ball = TypeVar("Ball", arb, acb)

_MAX_BITS = 2**19
_ZERO_BITS = 8192  # from this precision on, a tiny ball that contains 0 is accepted


def certify(compute: Callable[[], Sequence[Ball]], digits: int) -> list[Ball]:
    """Repeat `compute` at increasing precision until every ball has `digits` correct digits, and 60 bits.

    No precision can distinguish 0 from a small number, so a ball is also accepted once it lies within 10⁻¹⁰⁰⁰
    of 0.
    """
    bits = max(int(digits * 3.33) + 10, 60)
    precision = bits + 64
    while precision <= _MAX_BITS:
        with working_precision(precision):
            balls = list(compute())
            tiny = arb(10) ** -1000 if precision >= _ZERO_BITS else arb(0)
            if all(
                ball.is_finite() and (ball.rel_accuracy_bits() >= bits or ball.abs_upper() <= tiny)
                for ball in balls
            ):
                return balls
        precision *= 2
    raise ConvergenceError(f"{digits} digits were still not certain at a precision of {_MAX_BITS:,} bits")


def certified_text(ball: arb, digits: int) -> str:
    """Format a ball to at most `digits` digits, with an error of at most one unit in the last.

    The smaller part of a complex number may have fewer correct digits. With none, it is shown as 0.
    """
    known = min(digits, int(ball.rel_accuracy_bits() * 0.301) - 1)
    return format_digits(ball, known) if known > 0 and not ball.is_zero() else "0"


def nearest_float(ball: arb) -> float:
    return 0.0 if ball.contains(0) else float(ball)


def nearest_complex(ball: acb) -> complex:
    return complex(nearest_float(ball.real), nearest_float(ball.imag))
