"""AR, MA and ARMA models, and their vector, seasonal and exogenous forms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra.formulas import Formula
from afim.algebra.scalars import to_count
from afim.errors import ModelError
from afim.model.draft import CoefficientGroup, Draft, FormulaMatrix, LagCoefficient
from afim.model.form import Factor, Form
from afim.model.formatting import order_name, polynomial_text, power_text, sum_text
from afim.model.kinds.lagged import LagPolynomialKind, lag_keys, read_convention, write_matrix
from afim.model.kinds.missing import refuse_missing
from afim.model.readers import MatrixReader, at_key, read_table
from afim.model.time import DISCRETE


class _Seasonal(NamedTuple):
    period: int
    ar: tuple[LagCoefficient, ...]
    ma: tuple[LagCoefficient, ...]


class _Exog(NamedTuple):
    """The inputs' coefficients from lag 0, and the VARMA process that the inputs follow."""

    coefficients: tuple[LagCoefficient, ...]
    ar: tuple[LagCoefficient, ...]
    ma: tuple[LagCoefficient, ...]
    covariance: FormulaMatrix


class VarmaxKind(LagPolynomialKind):
    name = "varmax"
    keys = ("ar", "ma", "covariance", "convention", "seasonal", "exog")

    def __init__(self, table: Mapping[str, Any]) -> None:
        refuse_missing(table, ("ar", "ma", "covariance", "seasonal", "exog"))
        self.convention = read_convention(table.get("convention"))
        reader = MatrixReader()
        self.ar, self.ma = reader.lags(table.get("ar"), "ar"), reader.lags(table.get("ma"), "ma")
        self.seasonal = self._read_seasonal(table["seasonal"], reader) if "seasonal" in table else None
        covariance = reader.covariance(table.get("covariance"), "covariance")
        self.exog = _read_exog(table["exog"], reader) if "exog" in table else None
        self.covariance = covariance or reader.identity()

    def _read_seasonal(self, value: object, reader: MatrixReader) -> _Seasonal:
        table = read_table(value, "seasonal", ("period", "ar", "ma"))
        if "period" not in table:
            raise ModelError("seasonal: the key `period` is missing", "seasonal")
        with at_key("seasonal.period"):
            period = to_count(table["period"], "seasonal.period", 2, limits.LAG)
        ar, ma = reader.lags(table.get("ar"), "seasonal.ar"), reader.lags(table.get("ma"), "seasonal.ma")
        longest = max(len(self.ar) + period * len(ar), len(self.ma) + period * len(ma))
        if longest > limits.LAG:
            raise ModelError(f"seasonal: lag {longest:,} is beyond the limit of {limits.LAG:,}", "seasonal")
        return _Seasonal(period, ar, ma)

    @property
    def draft(self) -> Draft:
        ar, ma, size = self.groups(0, self.ar), self.groups(1, self.ma), len(self.covariance)
        if seasonal := self.seasonal:
            ar += self.groups(0, seasonal.ar, "seasonal.", seasonal.period)
            ma += self.groups(1, seasonal.ma, "seasonal.", seasonal.period)
        draft = Draft(DISCRETE, ar, ma, self.covariance, tuple(range(size)), (size,) if size > 1 else ())
        if self.exog is None:
            return draft
        return draft._replace(
            exog=CoefficientGroup("exog.coefficients", "exog", self.exog.coefficients, 1, 0),
            input_ar=self.groups(0, self.exog.ar, "exog."),
            input_ma=self.groups(1, self.exog.ma, "exog."),
            input_covariance=self.exog.covariance,
        )

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        keys = super().write(plain)
        if seasonal := self.seasonal:
            keys["seasonal"] = {"period": seasonal.period, **lag_keys(plain, ar=seasonal.ar, ma=seasonal.ma)}
        if exog := self.exog:
            keys["exog"] = lag_keys(plain, coefficients=exog.coefficients, ar=exog.ar, ma=exog.ma)
            keys["exog"]["covariance"] = write_matrix(plain, exog.covariance)
        return keys

    def family(self) -> str:
        p, q, size = len(self.ar), len(self.ma), len(self.covariance)
        prefix = "V" if size > 1 else ""
        name = order_name(p, q, prefix)
        if self.exog or self.seasonal:
            name = f"{prefix}ARMA{'X' if self.exog else ''}({p},{q})"
        if seasonal := self.seasonal:
            name += f"({len(seasonal.ar)},{len(seasonal.ma)}) with period {seasonal.period}"
        if size > 1:
            name += f"{',' if self.seasonal else ' of'} {size} series"
        if self.exog:
            count = len(self.exog.covariance)
            name += f", {count} input{'s' if count > 1 else ''}"
        return name

    def equation(self, form: Form) -> str:
        """The equation in the lag operator L. The inputs' process is on a second line."""
        inputs = f"{_side_text([form.exog], 'x')} + " if form.exog else ""
        text = f"{_side_text(form.ar, 'y')} = {inputs}{_side_text(form.ma, 'ε')}"
        if form.exog:
            text += f"\n{_side_text(form.input_ar, 'x')} = {_side_text(form.input_ma, 'η')}"
        return text


def _read_exog(value: object, outputs: MatrixReader) -> _Exog:
    table = read_table(value, "exog", ("coefficients", "ar", "ma", "covariance"))
    inputs = MatrixReader()
    coefficients = outputs.input_lags(table.get("coefficients"), "exog.coefficients", inputs)
    ar, ma = inputs.lags(table.get("ar"), "exog.ar"), inputs.lags(table.get("ma"), "exog.ma")
    covariance = inputs.covariance(table.get("covariance"), "exog.covariance")
    return _Exog(coefficients, ar, ma, covariance or inputs.identity())


def _operator_text(factor: Factor) -> str:
    if len(factor.values[0]) == len(factor.values[0][0]) == 1:
        coefficients = [fmpq(1)] * factor.first_lag + [lag[0][0] for lag in factor.values]
        return f"({polynomial_text(coefficients, 'L', factor.period)})"
    stem = factor.key.replace(".coefficients", "")
    stem = f"{stem.removeprefix('seasonal.')}.S" if factor.period > 1 else stem
    terms = [(False, "I")] * factor.first_lag
    for index in range(len(factor.values)):
        lag = (index + factor.first_lag) * factor.period
        terms.append((factor.sign < 0, f"{stem}.L{lag}" + (f"·{power_text('L', lag)}" if lag else "")))
    return f"({sum_text(terms)})"


def _side_text(factors: Sequence[Factor], series: str) -> str:
    return f"{''.join(map(_operator_text, factors))} {series}".strip()
