"""Matrix-valued ARMA (MARMA) models, in which each lagged term is left · Y[t−j] · right."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from afim.errors import ModelError
from afim.model.draft import Draft
from afim.model.form import Factor, Form
from afim.model.formatting import sum_text
from afim.model.kinds.lagged import LagPolynomialKind, read_convention
from afim.model.kinds.missing import refuse_missing
from afim.model.readers import MatrixReader
from afim.model.time import DISCRETE


class MarmaKind(LagPolynomialKind):
    name = "marma"
    keys = ("ar", "ma", "covariance", "convention")

    def __init__(self, table: Mapping[str, Any]) -> None:
        refuse_missing(table, ("ar", "ma", "covariance"))
        self.convention = read_convention(table.get("convention"))
        reader = MatrixReader(paired=True)
        self.ar, self.ma = reader.lags(table.get("ar"), "ar"), reader.lags(table.get("ma"), "ma")
        if not (self.ar or self.ma):
            raise ModelError("a marma model needs `ar` or `ma`, whose factors give the matrices' shape")
        self.covariance = reader.covariance(table.get("covariance"), "covariance") or reader.identity()
        self.shape = tuple(len(grid) for term in (self.ar + self.ma)[:1] for grid in term)

    @property
    def draft(self) -> Draft:
        ar, ma, size = self.groups(0, self.ar), self.groups(1, self.ma), len(self.covariance)
        return Draft(DISCRETE, ar, ma, self.covariance, tuple(range(size)), self.shape)

    def family(self) -> str:
        return f"MARMA({len(self.ar)},{len(self.ma)}) of {self.shape[0]} × {self.shape[1]} matrices"

    def equation(self, form: Form) -> str:
        return f"{_matrix_side(form.ar, 'Y')} = {_matrix_side(form.ma, 'E')}"


def _matrix_side(factors: Sequence[Factor], series: str) -> str:
    terms = [(False, f"{series}[t]")]
    for factor in factors:
        for lag in range(1, len(factor.values) + 1):
            stem = f"{factor.key}.L{lag}"
            terms.append((factor.sign < 0, f"{stem}.left·{series}[t−{lag}]·{stem}.right"))
    return sum_text(terms)
