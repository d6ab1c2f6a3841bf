"""The chart of a forecast."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from afim.display.figures import literal, new_figure, save_figure
from afim.errors import InputError, optional, unknown
from afim.files import StrPath
from afim.io.observations import Observations
from afim.model.shapes import as_list
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = 12
_PAST, _FUTURE = "#333333", "#1f6fb2"


class Fan(NamedTuple):
    """`columns` are the forecasts, their standard errors and the two ends of their intervals."""

    family: str
    names: list[str]
    level: float
    history: Observations
    stamps: Sequence[Any] | None
    columns: tuple[Array, ...]


def draw(forecast: Fan, path: StrPath | None, series: Sequence[str] | str | None) -> Figure:
    names = forecast.names[:_PANELS] if series is None else as_list(series)
    for name in names:
        if name not in forecast.names:
            raise InputError(unknown("series", name, forecast.names))
    if not 0 < len(names) <= _PANELS:
        raise InputError(f"a chart holds from 1 to {_PANELS} series, not {len(names)}")
    history, steps = forecast.history, len(forecast.columns[0])
    recent = slice(-max(4 * steps, 60), None)
    past: Any = history.dates.stamps if history.dates and forecast.stamps else range(1, len(history) + 1)
    if history.times is not None and forecast.stamps:
        past = history.times
    # The forecast is drawn from the last observation, so that a single step has a width.
    ahead = [past[-1], *(forecast.stamps or range(len(history) + 1, len(history) + steps + 1))]

    columns = 1 if len(names) < 4 else 2
    rows = -(-len(names) // columns)
    figure = new_figure(7.0 if columns == 1 else 10.0, 4.2 if rows == 1 else 0.9 + 1.9 * rows)
    for panel, name in enumerate(names, 1):
        axes, k = figure.add_subplot(rows, columns, panel), forecast.names.index(name)
        observed = history.values[:, k]
        middle, _, lower, upper = (
            [observed[-1] if history.times is None else math.nan, *part[:, k]] for part in forecast.columns
        )
        axes.plot(
            past[recent],
            observed[recent],
            "-" if history.times is None else ".",
            color=_PAST,
            linewidth=1,
            label="observed",
        )
        axes.plot(ahead, middle, color=_FUTURE, linewidth=1.6, label="forecast")
        if steps == 1:
            axes.errorbar(
                ahead[1], middle[1], [[middle[1] - lower[1]], [upper[1] - middle[1]]], fmt="o", color=_FUTURE
            )
        label = f"{100 * forecast.level:.10g}% interval"
        axes.fill_between(ahead, lower, upper, color=_FUTURE, alpha=0.18, linewidth=0, label=label)
        axes.set_ylabel(literal(name))
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0.01)
        if isinstance(past[-1], datetime):
            dates = optional("matplotlib.dates", "plot")
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif panel > len(names) - columns and not forecast.stamps:
            axes.set_xlabel("observation")
    part = f" ({len(names)} of {len(forecast.names)} series)" if len(names) < len(forecast.names) else ""
    figure.suptitle(f"Forecast from {forecast.family}{part}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    if path is not None:
        save_figure(figure, path)
    return figure
