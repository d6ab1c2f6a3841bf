"""A fitted ARIMA model, with its test of the residuals and its table of orders."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from afim.display import Block, Heading, Table, Text
from afim.estimation.arima.selection import ArimaCandidate
from afim.estimation.diagnostics import SIGNIFICANT, ResidualTest, probability_text
from afim.estimation.result import Fit
from afim.model.model import Model

_BEST = 10


class ArimaFit(Fit):
    """`tests` holds the `ljung_box` test, if there are rows enough. `selection` lists the orders tried."""

    def __init__(
        self,
        model: Model,
        *,
        test: tuple[ResidualTest, int] | None,
        warnings: Sequence[str],
        select: str | None = None,
        selection: Sequence[ArimaCandidate] = (),
        orders: tuple[int, ...] = (),
        **common: Any,
    ) -> None:
        if test and test[0].p_value < SIGNIFICANT:
            warnings = [
                *warnings,
                "the Ljung–Box test rejects the model: the residuals are autocorrelated, so the standard "
                "errors cannot be trusted.",
            ]
        super().__init__(model, warnings=warnings, **common)
        self.tests = {"ljung_box": test[0]} if test else {}
        self.selection = list(selection)
        self._lags, self._select, self._orders = test and test[1], select, orders

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "tests": {
                name: t._asdict() | {"degrees": list(t.degrees), "lags": self._lags}
                for name, t in self.tests.items()
            },
            "select": self._select,
            "selection": [candidate._asdict() for candidate in self.selection],
        }

    def _details(self, full: bool) -> list[Block]:
        blocks: list[Block] = [
            Text(
                f"Ljung–Box test to lag {self._lags}: Q = {test.statistic:.2f} on {test.degrees[0]} degrees "
                f"of freedom, p-value {probability_text(test.p_value)}."
            )
            for test in self.tests.values()
        ]
        if not (select := self._select):
            return blocks
        seasonal = any(row.seasonal_p or row.seasonal_q for row in self.selection)
        ranked = sorted(self.selection, key=lambda row: float("inf") if row.failure else getattr(row, select))
        rows = [
            [
                f"({row.p},{row.q})" + f"({row.seasonal_p},{row.seasonal_q})" * seasonal,
                *("—" if value is None else f"{value:.2f}" for value in (row.aic, row.bic)),
                "did not converge" if row.failure else "chosen" if row[:4] == self._orders else "",
            ]
            for row in (ranked if full else ranked[:_BEST])
        ]
        some = f"the best {len(rows)} of " * (len(rows) < len(ranked))
        note = "The standard errors take the order as known, and do not allow for its selection."
        header = ["(p,q)" + "(P,Q)" * seasonal, "AIC", "BIC", ""]
        return [
            *blocks,
            Heading(f"Order by {select.upper()}: {some}{len(ranked)} tried"),
            Table(header, rows, "lrrl"),
            Text(note, "note"),
        ]
