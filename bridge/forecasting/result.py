"""The result of `afim.forecast`, with its tables, CSV and chart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from afim.display import Block, Heading, Result, Table, Text
from afim.display.cells import csv_text
from afim.display.numbers import format_estimate
from afim.errors import import_optional
from afim.estimation.report import sample_text
from afim.files import StrPath
from afim.forecasting.chart import ForecastChart, plot_forecast
from afim.io.model_columns import reshape_to_model, series_names
from afim.io.observations import Observations
from afim.model.model import Model, sample_of
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SERIES_SHOWN = 4
_FIELDS = ("series", "step", "time", "forecast", "standard_error", "lower", "upper")


class Forecast(Result):
    """Forecasts on the scale of the data, with intervals of probability `level`.

    `values`, `standard_errors`, `lower` and `upper` have one entry for each step: a number, a vector
    or a matrix. For a model of logarithms, `values` are medians and `standard_errors` are on the log
    scale. `times` continue the data's dates, if it has any; in continuous time they are the requested times.
    """

    def __init__(
        self,
        model: Model,
        history: Observations,
        centre: Array,
        errors: Array,
        level: float,
        notes: Sequence[str],
        times: Sequence[float] | None = None,
    ) -> None:
        half_width = -NormalDist().inv_cdf((1 - level) / 2) * errors
        with np.errstate(over="ignore"):
            point, lower, upper = (
                np.exp(part) if sample_of(model).log else part
                for part in (centre, centre - half_width, centre + half_width)
            )
        self._history = history
        self._columns: tuple[Array, ...] = point, errors, lower, upper
        self.model = model
        self.level = level
        self.names = list(history.names) if history.named else series_names(model)
        self._future_times: Sequence[Any] | None = None
        self.times: list[str] | None = None
        if times:
            self._future_times, self.times = times, history.format_times(times)
        elif history.dates and (following := history.dates.following(len(centre))):
            self._future_times, self.times = following, list(map(history.dates.text, following))
        self.values, self.standard_errors, self.lower, self.upper = (
            reshape_to_model(a, model) for a in self._columns
        )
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
        """CSV text with a row for each series and step."""
        return csv_text([_FIELDS, *self._records()])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.values, dtype)

    def to_pandas(self) -> Any:
        """A data frame with a row for each series and step."""
        return import_optional("pandas", "fit").DataFrame(list(self._records()), columns=_FIELDS)

    def plot(self, path: StrPath | None = None, *, series: Sequence[str] | str | None = None) -> Figure:
        """Draw the recent past, the forecasts and their intervals; save to `path`, a PNG, SVG or PDF.

        `series` names those to draw; by default, the first twelve.
        """
        sample = sample_of(self.model)
        transforms = [
            word for word, used in (("logs", sample.log), ("differences", sample.differences())) if used
        ]
        title = self.model.family + (f", after {' and '.join(transforms)}" if transforms else "")
        chart = ForecastChart(title, self.names, self.level, self._history, self._future_times, self._columns)
        return plot_forecast(chart, path, series)

    def _records(self) -> Iterator[tuple[Any, ...]]:
        for k, name in enumerate(self.names):
            for step, time in enumerate(self.times or [None] * len(self.values)):
                yield name, step + 1, time, *(float(part[step, k]) for part in self._columns)

    def _table(self, k: int) -> Table:
        point, errors, lower, upper = (part[:, k] for part in self._columns)
        # Enough digits to tell the ends of the narrowest interval apart.
        ratio = min(abs(float(point[0])) / max(float(upper[0]) - float(lower[0]), 1e-300), 1e11)
        digits = max(3 + len(f"{ratio:.0f}"), 5)
        percent = f"{100 * self.level:.10g}%"
        error_title = "std. error of log" if sample_of(self.model).log else "std. error"
        columns = {
            "step": [str(step + 1) for step in range(len(point))],
            "time": self.times or [],
            "forecast": [format_estimate(value, digits) for value in point],
            error_title: [format_estimate(value, 4) for value in errors],
            f"{percent} from": [format_estimate(value, digits) for value in lower],
            "to": [format_estimate(value, digits) for value in upper],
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
