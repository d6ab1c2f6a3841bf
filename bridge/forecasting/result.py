"""Forecasts with their intervals, as values, tables and a chart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from afim.display import Block, Heading, Result, Table, Text
from afim.display.cells import csv_text
from afim.display.numbers import figure
from afim.errors import optional
from afim.estimation.result import sample_text
from afim.files import StrPath
from afim.forecasting.chart import Fan, draw
from afim.io.model_columns import series_names, shaped
from afim.io.observations import Observations
from afim.model.model import Model, sample_of
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SERIES_SHOWN = 4
_FIELDS = ("series", "step", "time", "forecast", "standard_error", "lower", "upper")


class Forecast(Result):
    """Forecasts on the scale of the data, with intervals of probability `level`.

    `values`, `standard_errors`, `lower` and `upper` have an observation for each step: a number, a vector
    or a matrix. For a model of logarithms, `values` are medians and `standard_errors` are of the
    logarithm. `times` continue the data's dates, if it has any; in continuous time they are those asked for.
    """

    def __init__(
        self,
        model: Model,
        history: Observations,
        centre: Array,
        errors: Array,
        level: float,
        notes: Sequence[str],
        clock: Sequence[float] | None = None,
    ) -> None:
        reach = -NormalDist().inv_cdf((1 - level) / 2) * errors
        with np.errstate(over="ignore"):
            middle, lower, upper = (
                np.exp(part) if sample_of(model).log else part
                for part in (centre, centre - reach, centre + reach)
            )
        self._history = history
        self._columns: tuple[Array, ...] = middle, errors, lower, upper
        self._stamps: Sequence[Any] | None = clock or (
            history.dates.following(len(centre)) if history.dates else None
        )
        self.model = model
        self.level = level
        self.names = list(history.names) if history.named else series_names(model)
        self.times: list[str] | None = (
            list(map(history.dates.text, self._stamps))
            if history.dates and self._stamps and not clock
            else None
        )
        if clock:
            self.times = history.time_texts(clock)
        self.values, self.standard_errors, self.lower, self.upper = (shaped(a, model) for a in self._columns)
        self.notes = list(notes)

    def to_dict(self) -> dict[str, Any]:
        return self.model._summary() | {
            "steps": len(self.values),
            "level": self.level,
            "series": self.names,
            "times": self.times,
            "forecast": self.values.tolist(),
            "standard_errors": self.standard_errors.tolist(),
            "lower": self.lower.tolist(),
            "upper": self.upper.tolist(),
            "notes": self.notes,
        }

    def to_csv(self) -> str:
        """A row for each series and step."""
        return csv_text([_FIELDS, *self._records()])

    def to_pandas(self) -> Any:
        """A data frame with a row for each series and step."""
        return optional("pandas", "fit").DataFrame(list(self._records()), columns=_FIELDS)

    def plot(self, path: StrPath | None = None, *, series: Sequence[str] | str | None = None) -> Figure:
        """Draw the recent past, the forecasts and their intervals; save to `path`, a PNG, SVG or PDF.

        `series` names those to draw; by default, the first twelve.
        """
        sample = sample_of(self.model)
        taken = [word for word, used in (("logs", sample.log), ("differences", sample.differences())) if used]
        title = self.model.family + (f", after {' and '.join(taken)}" if taken else "")
        fan = Fan(title, self.names, self.level, self._history, self._stamps, self._columns)
        return draw(fan, path, series)

    def _records(self) -> Iterator[tuple[Any, ...]]:
        for k, name in enumerate(self.names):
            for step, time in enumerate(self.times or [None] * len(self.values)):
                yield name, step + 1, time, *(float(part[step, k]) for part in self._columns)

    def _table(self, k: int) -> Table:
        middle, errors, lower, upper = (part[:, k] for part in self._columns)
        # Enough digits to tell the ends of the narrowest interval apart.
        digits = 3 + len(f"{min(abs(middle[0]) / max(upper[0] - lower[0], 1e-300), 1e11):.0f}".lstrip("0"))
        digits = max(digits, 5)
        percent = f"{100 * self.level:.10g}%"
        columns = {
            "step": [str(step + 1) for step in range(len(middle))],
            "time": self.times or [],
            "forecast": [figure(value, digits) for value in middle],
            f"std. error{' of log' * sample_of(self.model).log}": [figure(value, 4) for value in errors],
            f"{percent} from": [figure(value, digits) for value in lower],
            "to": [figure(value, digits) for value in upper],
        }
        shown = {title: column for title, column in columns.items() if column}
        return Table(list(shown), list(zip(*shown.values(), strict=True)), "r" * len(shown))

    def _blocks(self, full: bool = False) -> list[Block]:
        opening = f"Forecasts from {len(self._history):,} observations. {sample_text(sample_of(self.model))}"
        blocks = [*self.model._blocks(full), Text(opening.strip())]
        shown = self.names if full else self.names[:_SERIES_SHOWN]
        for k, name in enumerate(shown):
            blocks += [Heading(name), *self._table(k).shortened(full)]
        if len(shown) < len(self.names):
            blocks.append(
                Text(f"{len(shown)} of {len(self.names)} series are shown; --full prints them all.", "note")
            )
        return blocks + [Text(note, "note") for note in self.notes]
