"""An information matrix with irrational entries, as correctly rounded decimals from ball arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal

from flint import arb, fmpq

from afim.algebra import formulas, matrices
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import Exact, format_digits, substitute, to_float, to_rational
from afim.algebra.threads import cached_property
from afim.analysis.information.inverse import CovarianceRoute, NullVectors, require_nonsingular
from afim.analysis.information.native import ENGINE
from afim.analysis.information.result import Information
from afim.analysis.information.routes import Route
from afim.analysis.information.values import MatrixRequest
from afim.errors import ConvergenceError
from afim.model.model import Model, form_of

DIGITS = 17
"""Significant digits that determine a double uniquely."""
_MOST_BITS = 2**20
_TIE_BITS = 4096  # extra precision at which an undecided ball is taken to be 0, or a rounding tie


def correctly_rounded(compute: Callable[[], Sequence[arb]], digits: int) -> list[fmpq]:
    """The values of `compute`, rounded to `digits` significant digits.

    The precision is doubled until both ends of each ball round alike. No finite precision distinguishes 0
    from a small number, so a ball that contains 0 is accepted as 0 once it lies within 10⁻¹⁰⁰⁰ of it.
    """
    needed_bits = int(digits * 3.33) + 10
    precision = needed_bits + 96

    def rounded_text(ball: arb) -> str | None:
        past_tie_limit = precision > needed_bits + _TIE_BITS
        if ball.is_zero() or (past_tie_limit and ball.contains(0) and ball.abs_upper() < arb(10) ** -1000):
            return "0"
        if not ball.is_finite() or ball.rel_accuracy_bits() < needed_bits:
            return None
        low, high = (end.str(digits, radius=False, more=True) for end in (ball.lower(), ball.upper()))
        return high if low == high or past_tie_limit else None

    while precision <= _MOST_BITS:
        with working_precision(precision):
            texts = [rounded_text(ball) for ball in compute()]
        if all(texts):
            return [to_rational(formulas.parse(text, bounded=False), "entry") for text in texts if text]
        precision *= 2
    raise ConvergenceError(f"{digits} digits were still not certain at a precision of {_MOST_BITS:,} bits")


class DecimalInformation(Information):
    """An inexact `Information`. Its entries are floats, or `decimal.Decimal` if digits were requested."""

    def __init__(
        self,
        model: Model,
        route: Route,
        method: str,
        request: MatrixRequest,
        null_vectors: Callable[[], NullVectors],
    ) -> None:
        self._digits = request.digits or DIGITS
        size = len(request.parameters(form_of(model)))

        def upper() -> list[arb]:
            matrix = route.enclosed()
            return [matrix[r, c] for r in range(size) for c in range(r, size)]

        flat = iter(correctly_rounded(upper, self._digits))
        entries = matrices.symmetric([[next(flat) for _ in range(r, size)] for r in range(size)])
        super().__init__(model, entries, "native", method, ENGINE, exact=False)
        self._request = request._replace(notes=tuple(route.notes))
        # Keep only the route's class: an instance holds FLINT polynomials, which cannot be pickled.
        self._route_class, self._null_vectors = type(route), null_vectors

    @cached_property
    def _determinant(self) -> Scalar:
        if self._null_vectors():
            return fmpq()
        route = self._route_class(form_of(self.model))
        return correctly_rounded(lambda: [route.enclosed().det()], self._digits)[0]

    def _inverted(self, request: MatrixRequest) -> Information:
        """The inverse of the rounded entries would have uncertain digits, so it is computed afresh."""
        form = form_of(self.model)
        require_nonsingular(form, self._null_vectors())
        return DecimalInformation(self.model, CovarianceRoute(form), self.method, request, self._null_vectors)

    def _public(self, value: Scalar) -> Exact:
        return Decimal(self._text(value)) if self._request.digits else to_float(substitute(value, {}))

    def _text(self, value: Scalar) -> str:
        return format_digits(substitute(value, {}), self._digits, pad=True) if value != 0 else "0"

    def _fits(self, value: Scalar) -> bool:
        return bool(self._request.digits) and super()._fits(value)

    def _how(self) -> str:
        return f"Computed by {self.engine} in ball arithmetic, with no rational form. Every digit is certain."
