"""The result of `afim.responses`, with its tables, CSV and chart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from afim.analysis.finite.power import normal_critical_value
from afim.analysis.responses.chart import Panel, plot_responses
from afim.analysis.responses.horizon import Horizon
from afim.display import Block, Heading, Result, Table, Text
from afim.display.cells import csv_text
from afim.files import StrPath
from afim.model.model import Model
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESPONSES, _SHARES = 0, 1
_FIELDS = (
    *("shock", "variable", "step", "response", "identifiable", "standard_error", "lower", "upper"),
    *("variance_share", "variance_share_identifiable", "variance_share_standard_error"),
)
_MARKS = {True: "", False: "*", None: "?"}
_TABLE_COLUMNS = 3
_SHOWN_NAMES = 6  # of the shocks, and of the variables


class Responses(Result):
    """Impulse responses and forecast-error variance shares, each as {shock: {variable: [step 0, 1, …]}}.

    `shocks` and `variables` are the names, `n` is the sample size, and `level` the confidence of the bands.
    If `inputs` is true, the `shocks` are pulses of size 1 in the inputs, which have no variance shares.
    """

    def __init__(
        self,
        model: Model,
        shocks: list[str],
        variables: list[str],
        *,
        values: Array,
        identifiable: Any,
        errors: Array | None,
        horizon: Horizon,
        n: int | None,
        level: float,
        notes: list[str],
        warnings: list[str],
    ) -> None:
        """Each array holds the responses and then the shares, by step, variable and shock."""
        self.model, self.shocks, self.variables = model, shocks, variables
        self.steps, self.cumulative, self.inputs = horizon.steps, horizon.cumulative, horizon.of_inputs
        self.n, self.level = n, level
        self.notes, self.warnings = notes, warnings
        self._values, self._identifiable, self._errors = values + 0.0, identifiable, errors

    def _by_name(self, array: Any) -> dict[str, dict[str, list[Any]]]:
        if array.dtype != object:
            array = np.where(np.isfinite(array), array.astype(object), np.array(None))
        by_shock = zip(self.shocks, array.T.tolist(), strict=True)
        return {shock: dict(zip(self.variables, lists, strict=True)) for shock, lists in by_shock}

    @property
    def responses(self) -> dict[str, dict[str, list[float]]]:
        """The responses to a shock of one standard deviation."""
        return self._by_name(self._values[_RESPONSES])

    @property
    def identifiable(self) -> dict[str, dict[str, list[bool | None]]]:
        """Whether each response is locally identifiable, decided exactly; None if that is undecided."""
        return self._by_name(self._identifiable[_RESPONSES])

    @property
    def standard_errors(self) -> dict[str, dict[str, list[float | None]]] | None:
        """Those of the responses, with None for one that has none. None without a sample."""
        return None if self._errors is None else self._by_name(self._errors[_RESPONSES])

    @property
    def variance_shares(self) -> dict[str, dict[str, list[float | None]]]:
        """At step k, the shock's share of the variance of the error in forecasting k + 1 steps ahead.

        It is None while that variance is 0.
        """
        return self._by_name(self._values[_SHARES])

    @property
    def variance_share_identifiable(self) -> dict[str, dict[str, list[bool | None]]]:
        """As `identifiable`, for the variance shares."""
        return self._by_name(self._identifiable[_SHARES])

    @property
    def variance_share_standard_errors(self) -> dict[str, dict[str, list[float | None]]] | None:
        """As `standard_errors`, for the variance shares."""
        return None if self._errors is None else self._by_name(self._errors[_SHARES])

    def to_dict(self) -> dict[str, Any]:
        return self.model._summary() | {
            "steps": self.steps,
            "cumulative": self.cumulative,
            "inputs": self.inputs,
            "n": self.n,
            "level": self.level,
            "shocks": self.shocks,
            "variables": self.variables,
            "responses": self.responses,
            "identifiable": self.identifiable,
            "standard_errors": self.standard_errors,
            "variance_shares": self.variance_shares,
            "variance_share_identifiable": self.variance_share_identifiable,
            "variance_share_standard_errors": self.variance_share_standard_errors,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def _errors_or_nan(self) -> Array:
        return np.full_like(self._values, np.nan) if self._errors is None else self._errors

    def _limits(self) -> tuple[Array, Array]:
        margins = normal_critical_value(self.level) * self._errors_or_nan()[_RESPONSES]
        return self._values[_RESPONSES] - margins, self._values[_RESPONSES] + margins

    def to_csv(self) -> str:
        """CSV text with a row for each shock, variable and step."""
        responses, shares = zip(self._values, self._identifiable, self._errors_or_nan(), strict=True)
        columns = [self._by_name(array) for array in (*responses, *self._limits(), *shares)]
        records = (
            (shock, variable, *cells)
            for shock in self.shocks
            for variable in self.variables
            for cells in zip(range(self.steps + 1), *(c[shock][variable] for c in columns), strict=True)
        )
        return csv_text([_FIELDS, *records])

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw the responses with their pointwise bands, and save the figure if a `path` is given."""
        arrays = (self._values[_RESPONSES], self._identifiable[_RESPONSES].astype(bool), *self._limits())
        panels = [
            [Panel(shock, variable, *(a[:, v, s] for a in arrays)) for s, shock in enumerate(self.shocks)]
            for v, variable in enumerate(self.variables)
        ]
        band = f"{100 * self.level:.10g}% pointwise band" + (f", n = {self.n:,}" if self.n else "")
        return plot_responses(f"{self._title()} in {self.model.family}", band, panels, path)

    def _title(self) -> str:
        return "Cumulative responses" if self.cumulative else "Responses"

    def _verdict(self) -> Text:
        answers = self._identifiable[_RESPONSES].ravel().tolist()
        if all(answers):
            return Text("Every response is locally identifiable.", "good")
        text = f"{answers.count(True):,} of the {len(answers):,} responses are locally identifiable."
        if False in answers:
            text += " Those marked * are not: other values of them fit the data equally well."
        return Text(text, "bad")

    def _shown_steps(self, full: bool) -> Sequence[int]:
        if full or self.steps <= max(12, 45 // (len(self.variables) * len(self.shocks))):
            return range(self.steps + 1)
        return sorted({*range(7), *(self.steps * k // 5 for k in range(1, 6))})

    def _cell(self, *index: int) -> str:
        value, error = self._values[index], np.nan if self._errors is None else self._errors[index]
        if np.isnan(value):
            return "—"
        if index[0] == _SHARES:
            text, error_text = f"{value:.1%}", f"{100 * error:.1f}"
        else:
            # Four digits of the variable's largest response, so that the decimal points line up.
            decimals = 3 - int(np.floor(np.log10(np.abs(self._values[_RESPONSES, :, index[2]]).max() or 1)))
            style = f"z.{decimals}f" if 0 <= decimals <= 7 else ".3e"
            text, error_text = format(value, style), format(error, style)
        text += _MARKS[self._identifiable[index]]
        return text if self._errors is None else f"{text} ({'—' if np.isnan(error) else error_text})"

    def _tables(self, quantity: int, variable: int, full: bool) -> Iterator[Block]:
        shocks = range(len(self.shocks))[: None if full else _SHOWN_NAMES]
        for start in range(0, len(shocks), _TABLE_COLUMNS):
            part = shocks[start : start + _TABLE_COLUMNS]
            rows = [
                [str(step), *(self._cell(quantity, step, variable, shock) for shock in part)]
                for step in self._shown_steps(full)
            ]
            yield Table(["step", *(self.shocks[shock] for shock in part)], rows, "r" * (len(part) + 1))

    def _blocks(self, full: bool = False) -> list[Block]:
        blocks = [*self.model._blocks(), self._verdict()]
        if self._errors is not None:
            size = f", with n = {self.n:,}" if self.n else ""
            blocks.append(Text(f"Standard errors are in parentheses{size}."))
        impulse = "a pulse of size 1" if self.inputs else "a shock of one standard deviation"
        for index, name in enumerate(self.variables[: None if full else _SHOWN_NAMES]):
            blocks.append(Heading(f"{self._title()} of {name} to {impulse}"))
            blocks += self._tables(_RESPONSES, index, full)
            if (len(self.shocks) > 1 and not self.inputs) or (self._values[_SHARES] < 1).any():
                blocks.append(Heading(f"Shares of the forecast-error variance of {name}"))
                blocks += self._tables(_SHARES, index, full)
        notes = list(self.notes)
        if not full and max(len(self.shocks), len(self.variables)) > _SHOWN_NAMES:
            notes.append(f"At most {_SHOWN_NAMES} shocks and variables are shown; --full prints them all.")
        if len(self._shown_steps(full)) <= self.steps:
            notes.append("Some steps are left out; --full prints them all.")
        if self.n is None and self._errors is None:
            notes.append("For standard errors, give --n.")
        return [*blocks, *(Text(w, "warning") for w in self.warnings), *(Text(n, "note") for n in notes)]
