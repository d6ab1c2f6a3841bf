"""The value of a spectral measure, exact or as a ball, with its conversions to Python, JSON and text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import serialised, to_python, to_sympy
from afim.analysis.spectra.balls import certified_text, nearest_float


class MeasureValue(NamedTuple):
    """An exact value or a ball, which is to be divided by π if `over_pi`."""

    value: Scalar | arb
    over_pi: bool = False

    def to_python(self, known_symbols: Mapping[str, Any] | None = None) -> Any:
        """A Fraction, a SymPy expression where there is π or a symbol, or a float for a ball."""
        if isinstance(self.value, arb):
            return self.to_json()
        if not self.over_pi:
            return to_python(self.value, known_symbols)
        import sympy

        return to_sympy(self.value, known_symbols) / sympy.pi

    def to_json(self) -> str | float:
        if isinstance(self.value, arb):
            with working_precision(80):
                return nearest_float(self.value / arb.pi() if self.over_pi else self.value)
        return self._with_pi(serialised(self.value), "pi")

    def _with_pi(self, text: str, pi: str) -> str:
        value = self.value
        if not self.over_pi or value == 0:
            return text
        if not isinstance(value, fmpq):
            return f"({text})/{pi}"
        return f"{value.p}/{pi}" if value.q == 1 else f"{value.p}/({value.q}*{pi})"

    def decimal_text(self, digits: int) -> str:
        """The value to `digits` certified digits, or an empty string if it contains symbols."""
        if not isinstance(self.value, fmpq | arb):
            return ""
        with working_precision(4 * digits + 80):
            return certified_text(arb(self.value) / (arb.pi() if self.over_pi else 1), digits)

    def exact_text(self) -> str:
        """The exact value as text, or an empty string if the value is a ball."""
        value = self.value
        if isinstance(value, arb):
            return ""
        if not isinstance(value, fmpq):
            return self._with_pi(value.text(), "π")
        return self._with_pi(str(value), "π").replace("*", "")


def complex_text(ball: acb, digits: int) -> str:
    real, imaginary = certified_text(ball.real, digits), certified_text(ball.imag, digits)
    if imaginary == "0":
        return real
    if real == "0":
        return f"{imaginary}i"
    return f"{real} {'-' if imaginary[0] == '-' else '+'} {imaginary.lstrip('-')}i"
