"""Plot a benchmark's times on a logarithmic scale."""

from __future__ import annotations

import math
import statistics
from typing import TYPE_CHECKING, Any, NamedTuple

from afim.display.figures import escape_mathtext, new_figure
from afim.validation.benchmarks import published
from afim.validation.benchmarks.cells import MIN_SECONDS, TimingCell
from afim.validation.benchmarks.published import PublishedTiming
from afim.validation.benchmarks.tables import cell_text
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.result import format_duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d9730d", "#666666"


class _ChartRow(NamedTuple):
    """One timing per model, either all measured or all published, since their engines may differ."""

    label: str
    items: list[TimingCell | PublishedTiming | None]


def timings_chart(result: Timings) -> Figure:
    rows = _rows(result)
    cases = result._cases
    figure = new_figure(3.2 + 3.6 * len(cases), 1.7 + 0.23 * max(len(rows), 4))
    panels = figure.subplots(1, len(cases), sharex=True, sharey=True, squeeze=False)[0]
    seconds = [max(s, MIN_SECONDS) for row in rows for item in row.items for s in _seconds(item)] or [0.01, 1]
    for k, (panel, case) in enumerate(zip(panels, cases, strict=True)):
        panel.set(xscale="log", xlim=(min(seconds) / 3, max(seconds) * 30), xlabel="seconds")
        panel.set_title(escape_mathtext(f"{case.title}\n{case.model.family}"), fontsize=10)
        panel.grid(axis="x", color="#e3e3e3")
        panel.tick_params(axis="y", length=0)
        for y, row in enumerate(rows):
            if y % 2:
                panel.axhspan(y - 0.5, y + 0.5, color="#f5f5f5", zorder=0)
            _draw_timing(panel, y, row.items[k])
    panels[0].set_yticks(range(len(rows)), [escape_mathtext(row.label) for row in rows], fontsize=8.5)
    panels[0].set_ylim(max(len(rows), 1) - 0.5, -0.5)
    handles = [panels[0].plot([], [], "o-", color=_BLUE, label="measured: median and range")[0]]
    if any(isinstance(item, PublishedTiming) for row in rows for item in row.items):
        label = f"{published.SOURCE}, on another machine"
        handles += panels[0].plot([], [], "D", color=_ORANGE, markerfacecolor="white", label=label)
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _seconds(item: TimingCell | PublishedTiming | None) -> list[float]:
    if isinstance(item, TimingCell):
        return list(item.times)
    return [item.seconds] if item and item.seconds else []


def _rows(result: Timings) -> list[_ChartRow]:
    """Return the chart's rows, fastest first, without methods that are unsupported or unavailable."""
    rows = []
    for row, label in result._labels.items():
        backend = result._backend_of(row)
        for method in result._methods:
            measured = [result._cells.get((case.name, row, method)) for case in result._cases]
            if any(cell and cell.run.status not in ("unsupported", "unavailable") for cell in measured):
                rows.append(_ChartRow(f"{label}, {method}", [*measured]))
            from_paper = [case.published.get((backend, method)) for case in result._cases]
            if any(map(_seconds, from_paper)) and result._precedes_paper(row):
                rows.append(_ChartRow(f"paper: {published.SOFTWARE[backend]}, {method}", [*from_paper]))
    return sorted(rows, key=lambda row: [statistics.median(_seconds(t) or [math.inf]) for t in row.items])


def _draw_timing(panel: Any, y: int, item: TimingCell | PublishedTiming | None) -> None:
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 8, "xytext": (7, 0)}
    if isinstance(item, PublishedTiming):
        panel.plot(item.seconds, y, "D", color=_ORANGE, markerfacecolor="white", markersize=5)
        panel.annotate(item.text, (item.seconds, y), color=_ORANGE, **style)
    elif item and item.median is not None:
        low, middle, high = (max(s, MIN_SECONDS) for s in (min(item.times), item.median, max(item.times)))
        panel.plot([low, high], [y, y], color=_BLUE)
        panel.plot(middle, y, "o", color=_BLUE, markersize=5)
        panel.annotate(format_duration(item.median) + item.marker, (high, y), **style)
    else:
        where = ("axes fraction", "data")
        panel.annotate(cell_text(item), (0, y), xycoords=where, color=_GREY, style="italic", **style)
