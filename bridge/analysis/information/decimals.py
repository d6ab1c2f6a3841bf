"""A matrix that is not rational, as decimals whose every digit is certain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property

from flint import arb, fmpq

from afim.algebra import formulas, matrices
from afim.algebra.functions import Scalar
from afim.algebra.precision import working_precision
from afim.algebra.scalars import Exact, at, rounded, to_float, to_rational
from afim.analysis.information.native import ENGINE
from afim.analysis.information.result import Information
from afim.analysis.information.routes import Route
from afim.analysis.information.values import Request
from afim.errors import ConvergenceError
from afim.model.model import Model, form_of

DIGITS = 17
"""Enough to fix a double."""
_MOST_BITS = 2**20
_TIE_BITS = 4096  # beyond those asked for, before a ball is taken to hold 0 or a tie between two roundings


def certain_decimals(compute: Callable[[], Sequence[arb]], digits: int) -> list[fmpq]:
    """Values rounded to so many digits, at a precision that rises until both ends of each ball agree.

    No precision tells 0 from a small number, so a ball around 0 passes once it is within 10⁻¹⁰⁰⁰.
    """
    needed = int(digits * 3.33) + 10
    precision = needed + 96

    def settled(ball: arb) -> str | None:
        last = precision > needed + _TIE_BITS
        if ball.is_zero() or (last and ball.contains(0) and ball.abs_upper() < arb(10) ** -1000):
            return "0"
        if not ball.is_finite() or ball.rel_accuracy_bits() < needed:
            return None
        low, high = (end.str(digits, radius=False, more=True) for end in (ball.lower(), ball.upper()))
        return high if low == high or last else None

    while precision <= _MOST_BITS:
        with working_precision(precision):
            texts = [settled(ball) for ball in compute()]
        if all(texts):
            return [to_rational(formulas.parse(text, bounded=False), "entry") for text in texts if text]
        precision *= 2
    raise ConvergenceError(f"{digits} digits were still not certain at a precision of {_MOST_BITS:,} bits")


class Decimals(Information):
    """Its entries are floats, or `decimal.Decimal` where a number of digits was asked for."""

    def __init__(
        self, model: Model, route: Route, method: str, request: Request, singular: Callable[[], bool]
    ) -> None:
        self._digits = request.digits or DIGITS
        size = len(model.parameters)

        def upper() -> list[arb]:
            matrix = route.enclosed()
            return [matrix[r, c] for r in range(size) for c in range(r, size)]

        flat = iter(certain_decimals(upper, self._digits))
        entries = matrices.symmetric([[next(flat) for _ in range(r, size)] for r in range(size)])
        super().__init__(model, entries, "native", method, ENGINE, exact=False)
        self._request = request._replace(notes=tuple(route.notes))
        # A route holds FLINT's polynomials, which cannot be pickled.
        self._way, self._singular = type(route), singular

    @cached_property
    def _determinant(self) -> Scalar:
        if self._singular():
            return fmpq()
        route = self._way(form_of(self.model))
        return certain_decimals(lambda: [route.enclosed().det()], self._digits)[0]

    def _public(self, value: Scalar) -> Exact:
        return Decimal(self._text(value)) if self._request.digits else to_float(at(value, {}))

    def _text(self, value: Scalar) -> str:
        return rounded(at(value, {}), self._digits, pad=True) if value != 0 else "0"

    def _fits(self, value: Scalar) -> bool:
        return bool(self._request.digits) and super()._fits(value)

    def _how(self) -> str:
        return f"Computed by {self.engine} in ball arithmetic, with no rational form. Every digit is certain."
