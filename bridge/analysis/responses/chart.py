"""The chart of impulse responses: a row of panels for each variable, and a column for each shock."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from afim.display.figures import escape_mathtext, new_figure, save_figure
from afim.errors import InputError
from afim.files import StrPath
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 100
_COLOUR, _UNIDENTIFIED_COLOUR = "#1f6fb2", "#b3261e"


class Panel(NamedTuple):
    """One variable's responses to one shock, by step. A limit of the band is NaN where there is none."""

    shock: str
    variable: str
    responses: Array
    identifiable: Any
    lower: Array
    upper: Array


def plot_responses(title: str, band: str, panels: Sequence[Sequence[Panel]], path: StrPath | None) -> Figure:
    """`band` is the legend's label for the confidence band."""
    rows, columns = len(panels), len(panels[0])
    if rows * columns > _MAX_PANELS:
        raise InputError(
            f"a chart holds at most {_MAX_PANELS} panels, not {rows * columns:,}; choose some with --shocks "
            "and --variables"
        )
    figure = new_figure(max(7.0, 2.6 * columns), max(4.2, 0.9 + 1.9 * rows))
    grid = figure.subplots(rows, columns, sharex=True, sharey="row", squeeze=False)
    legend: dict[str, Any] = {}
    for axes_row, panel_row in zip(grid, panels, strict=True):
        for axes, panel in zip(axes_row, panel_row, strict=True):
            _draw(axes, panel, band)
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        axes_row[0].set_ylabel(escape_mathtext(panel_row[0].variable))
    for top, bottom, panel in zip(grid[0], grid[-1], panels[0], strict=True):
        top.set_title(f"impulse in {escape_mathtext(panel.shock)}", fontsize="medium")
        bottom.set_xlabel("step")
    figure.suptitle(escape_mathtext(title))
    figure.legend(handles=legend.values(), loc="outside lower center", ncols=3, frameon=False)
    if path is not None:
        save_figure(figure, path)
    return figure


def _draw(axes: Axes, panel: Panel, band: str) -> None:
    steps = np.arange(len(panel.responses))
    axes.axhline(0, color="0.6", linewidth=0.8)
    if not panel.identifiable.all():
        label = "not shown to be identifiable"
        axes.plot(steps, panel.responses, "--", color=_UNIDENTIFIED_COLOUR, linewidth=1.2, label=label)
    if panel.identifiable.any():
        identified = np.where(panel.identifiable, panel.responses, np.nan)
        axes.plot(steps, identified, ".-", color=_COLOUR, linewidth=1.6, markersize=3, label="response")
    if np.isfinite(panel.lower).any():
        axes.fill_between(steps, panel.lower, panel.upper, color=_COLOUR, alpha=0.18, linewidth=0, label=band)
    axes.locator_params(axis="x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0.02)
