"""ARMA models in continuous time, with α(s) = sᵖ + ar₁ sᵖ⁻¹ + … and β(s) = 1 + ma₁ s + …."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from afim.algebra import matrices
from afim.algebra.formulas import Formula
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.scalars import format_digits
from afim.algebra.stability import zeros
from afim.errors import ModelError
from afim.model.draft import Draft
from afim.model.form import Form
from afim.model.formatting import linear_text, polynomial_text, power_text
from afim.model.kinds.carma_conventions import CONVERSIONS, CarmaCoefficients
from afim.model.kinds.lagged import LagPolynomialKind
from afim.model.kinds.missing import refuse_missing
from afim.model.readers import MatrixReader, read_choice
from afim.model.time import CONTINUOUS


class CarmaKind(LagPolynomialKind):
    name = "carma"
    keys = ("ar", "ma", "covariance", "convention")
    region = "stationary"

    def __init__(self, table: Mapping[str, Any]) -> None:
        refuse_missing(table, ("ar", "ma", "covariance"))
        reader = MatrixReader(single="a carma model")
        self.ar, self.ma = reader.lags(table.get("ar"), "ar"), reader.lags(table.get("ma"), "ma")
        covariance = reader.covariance(table.get("covariance"), "covariance")
        self.origin = ""
        if "convention" in table:
            convention = read_choice(table["convention"], "convention", [*CONVERSIONS], {})
            convert, self.origin = CONVERSIONS[convention]
            ar, ma = ([term[0][0][0] for term in terms] for terms in (self.ar, self.ma))
            converted = convert(CarmaCoefficients(ar, ma, covariance[0][0] if covariance else None))
            self.ar, self.ma = reader.lags(converted.ar, "ar"), reader.lags(converted.ma, "ma")
            covariance = reader.covariance(converted.covariance, "covariance")
        self.covariance = covariance or reader.identity()

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        """The keys in afim's own convention, whichever they were typed in."""
        return {key: value for key, value in super().write(plain).items() if key != "convention"}

    def title(self) -> str:
        return f"{self.family()}, {self.origin}" if self.origin else self.family()

    @property
    def draft(self) -> Draft:
        return Draft(CONTINUOUS, self.groups(0, self.ar), self.groups(1, self.ma), self.covariance, (0,), ())

    def require_stable(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        p, q = len(self.ar), len(self.ma)
        if q >= p:
            raise ModelError(
                "ma: a continuous-time model needs q < p, or its variance is infinite; "
                f"here p = {p} and q = {q}",
                "ma",
            )
        alpha = form.polynomials()[0]
        alpha_text = polynomial_text(alpha.coeffs(), "s")
        if matrices.field_of([alpha.coeffs()]):
            if any(isinstance(value, fmpq) and value <= 0 for value in alpha.coeffs()):
                raise ModelError(
                    f"ar: not stationary: every coefficient of α(s) = {alpha_text} must be positive", "ar"
                )
        elif not form.time.stable(to_fmpq_poly(alpha)):
            worst = max(root.real.mid() for root, _ in zeros(to_fmpq_poly(alpha)))
            raise ModelError(
                f"ar: not stationary: α(s) = {alpha_text} has a root with real part {format_digits(worst)}, "
                "and every root must lie in the left half-plane",
                "ar",
            )

    def family(self) -> str:
        return f"CARMA({len(self.ar)},{len(self.ma)})"

    def equation(self, form: Form) -> str:
        """The stochastic differential equation, with D for the derivative."""
        alpha, beta = form.polynomials()
        left = linear_text([(value, power_text("D", k)) for k, value in enumerate(alpha.coeffs())][::-1])
        right = f"({polynomial_text(beta.coeffs(), 'D')}) " if form.ma else ""
        return f"({left}) y = {right}DW"
