"""The chart of a forecast: recent observations, point forecasts and prediction intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from afim.display.figures import escape_mathtext, new_figure, save_figure
from afim.errors import InputError, import_optional, unknown_name_message
from afim.files import StrPath
from afim.io.observations import Observations
from afim.model.readers import as_list
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 12
_PAST_COLOUR, _FUTURE_COLOUR = "#333333", "#1f6fb2"


class ForecastChart(NamedTuple):
    """The data of a forecast chart.

    `columns` are the forecasts, their standard errors, and the lower and upper prediction limits.
    `future_times` are the dates or times of the forecasts, if the data have any.
    """

    title: str
    names: list[str]
    level: float
    history: Observations
    future_times: Sequence[Any] | None
    columns: tuple[Array, ...]


def plot_forecast(
    forecast: ForecastChart, path: StrPath | None, series: Sequence[str] | str | None
) -> Figure:
    names = forecast.names[:_MAX_PANELS] if series is None else as_list(series)
    for name in names:
        if name not in forecast.names:
            raise InputError(unknown_name_message("series", name, forecast.names))
    if not 0 < len(names) <= _MAX_PANELS:
        raise InputError(f"a chart holds from 1 to {_MAX_PANELS} series, not {len(names)}")
    history, steps = forecast.history, len(forecast.columns[0])
    recent = slice(-max(4 * steps, 60), None)
    past: Any = (
        history.dates.stamps if history.dates and forecast.future_times else range(1, len(history) + 1)
    )
    if history.times is not None and forecast.future_times:
        past = history.times
    # Start the band at the last observation, so that it is visible even for a single step.
    ahead = [past[-1], *(forecast.future_times or range(len(history) + 1, len(history) + steps + 1))]

    columns = 1 if len(names) < 4 else 2
    rows = math.ceil(len(names) / columns)
    figure = new_figure(7.0 if columns == 1 else 10.0, 4.2 if rows == 1 else 0.9 + 1.9 * rows)
    for panel, name in enumerate(names, 1):
        axes, k = figure.add_subplot(rows, columns, panel), forecast.names.index(name)
        observed = history.values[:, k]
        point, _, lower, upper = (
            [observed[-1] if history.times is None else math.nan, *part[:, k]] for part in forecast.columns
        )
        style = "-" if history.times is None else "."
        axes.plot(past[recent], observed[recent], style, color=_PAST_COLOUR, linewidth=1, label="observed")
        axes.plot(ahead, point, color=_FUTURE_COLOUR, linewidth=1.6, label="forecast")
        if steps == 1:
            half_widths = [[point[1] - lower[1]], [upper[1] - point[1]]]
            axes.errorbar(ahead[1], point[1], half_widths, fmt="o", color=_FUTURE_COLOUR)
        label = f"{100 * forecast.level:.10g}% interval"
        axes.fill_between(ahead, lower, upper, color=_FUTURE_COLOUR, alpha=0.18, linewidth=0, label=label)
        axes.set_ylabel(escape_mathtext(name))
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0.01)
        if isinstance(past[-1], datetime):
            dates = import_optional("matplotlib.dates", "plot")
            locator = dates.AutoDateLocator(minticks=3, maxticks=8)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif panel > len(names) - columns and not forecast.future_times:
            axes.set_xlabel("observation")
    part = f" ({len(names)} of {len(forecast.names)} series)" if len(names) < len(forecast.names) else ""
    figure.suptitle(f"Forecast from {forecast.title}{part}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    if path is not None:
        save_figure(figure, path)
    return figure
