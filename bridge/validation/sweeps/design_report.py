"""The table and the chart that compare the designs of a sweep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from flint import fmpq

from afim.algebra.scalars import to_float
from afim.analysis.finite.report import percent
from afim.display import Block, Table, Text
from afim.display.figures import escape_mathtext, new_figure
from afim.display.numbers import format_estimate
from afim.errors import InputError, import_optional
from afim.validation.sweeps.designs import Designs, axis_text, figures, is_pattern, most_informative
from afim.validation.sweeps.records import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_RECORDS = 20_000
_TABLE_NAMES, _CHART_NAMES, _MAX_CURVES, _MAX_BARS = 2, 3, 10, 40
_CONVENTIONAL_POWER = 80


def design_blocks(designs: Designs, records: Sequence[Record], full: bool) -> list[Block]:
    if not (records := [record for record in records if record["rows"]]):
        return [Text("No design has a length: give `rows` in [sample], or --grid rows=….", "note")]
    names = designs.only or most_informative(records, _TABLE_NAMES)
    columns = {"design": [record["name"] for record in records]} if designs.model_count > 1 else {}
    columns |= {key: [f"{record[key]:,}" for record in records] for key in ("units", "rows")}
    if any(record["pattern"] for record in records):
        columns["pattern"] = [record["pattern"] or "" for record in records]
    for axis in (axis for axis in designs.axes if axis.removeprefix("sample.") not in columns):
        columns[axis] = [axis_text(axis, record["at"][axis]) for record in records]
    columns["identifiable"] = ["yes" if record["identifiable"] else "no" for record in records]
    by_record = list(map(figures, records))
    for name in names:
        pairs = [each.get(name, (None, None)) for each in by_record]
        columns[f"s.e. {name}"] = [format_estimate(error, 4) for error, _ in pairs]
        columns[f"power {name}"] = [percent(power) for _, power in pairs]
    note = "The figures are each sample's own. Power is that of the tests of `fit`, at the "
    note += f"{_size(designs.level)} level."
    if not designs.only and any(each.keys() - set(names) for each in by_record):
        note += " The records have every quantity, and --only chooses those in this table."
    rows = list(zip(*columns.values(), strict=True))
    table = Table(list(columns), rows, "".join("l" if key == "design" else "r" for key in columns))
    shown = table.shortened(full)[0]
    return [shown, Text(note + " The records have every design." * (shown is not table), "note")]


def _size(level: float) -> str:
    return f"{100 - 100 * level:.10g}%"


def plot_designs(designs: Designs, records: Sequence[Record]) -> Figure:
    """A row of panels for each quantity: its power against the units, and against the rows.

    Without those axes it is against the first numeric one, and without any, each design has a bar.
    """
    records = [record for record in records if record["status"] in ("ok", "differ")]
    if not (names := designs.only or most_informative(records, _CHART_NAMES)):
        raise InputError("there is no power to draw: no design has a length and an identifiable parameter")
    varied = [axis for axis, values in designs.axes.items() if values[1:]]
    numeric = [axis for axis in varied if not is_pattern(axis)]
    sizes = [axis for key in ("units", "rows") for axis in numeric if axis.removeprefix("sample.") == key]
    if horizontal := sizes or numeric[:1]:
        figure = new_figure(1.5 + 5 * len(horizontal), 1.6 + 2.4 * len(names))
        columns = figure.subfigures(1, len(horizontal), squeeze=False)[0]
        for column, axis in zip(columns, horizontal, strict=True):
            _draw_curves(column, designs, records, names, axis, [name for name in varied if name != axis])
    else:
        figure = _bars(designs, records, names, varied)
    figure.suptitle(f"Power at the {_size(designs.level)} level")
    return figure


def _label(designs: Designs, record: Record, axes: Sequence[str]) -> str:
    parts = [record["name"]] * (designs.model_count > 1) + designs.label(record["at"] or {}, axes)
    return escape_mathtext(", ".join(parts))


def _percent(record: Record, name: str) -> float:
    power = figures(record).get(name, (None, None))[1]
    return math.nan if power is None else 100 * power


def _why_no_power(record: Record, name: str) -> str | None:
    if name not in figures(record):
        return "not in the model"
    error, power = figures(record)[name]
    return None if power is not None else "not estimable" if error is None else "no power computed"


def _draw_curves(
    column: Any,
    designs: Designs,
    records: Sequence[Record],
    names: Sequence[str],
    axis: str,
    others: list[str],
) -> None:
    """A curve for each model and each value of the `others` axes. Of many, evenly spaced ones are drawn."""
    curves: dict[str, list[Record]] = {}
    for record in sorted(records, key=lambda record: fmpq(record["at"][axis])):
        curves.setdefault(_label(designs, record, others), []).append(record)
    labels = list(dict.fromkeys(_label(designs, record, others) for record in records))
    if (count := len(labels)) > _MAX_CURVES:
        labels = [labels[k * (count - 1) // (_MAX_CURVES - 1)] for k in range(_MAX_CURVES)]
    panels = column.subplots(len(names), 1, sharex=True, squeeze=False)[:, 0]
    legend: dict[str, Any] = {}
    for panel, name in zip(panels, names, strict=True):
        for number, label in enumerate(labels):
            x = [to_float(fmpq(record["at"][axis])) for record in curves[label]]
            y = [_percent(record, name) for record in curves[label]]
            legend[label] = panel.plot(x, y, "o-", color=f"C{number}", markersize=3 * (len(x) < 40))[0]
            reasons = [_why_no_power(record, name) for record in curves[label]]
            if lacking := [at for at, why in zip(x, reasons, strict=True) if why == "not estimable"]:
                panel.plot(lacking, [2] * len(lacking), "x", color=f"C{number}")
        panel.axhline(_CONVENTIONAL_POWER, color="0.7", linewidth=0.8, zorder=0)
        panel.set(title=escape_mathtext(name), ylabel="power (%)", ylim=(0, 103))
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel(escape_mathtext(axis))
    if all(value.isdigit() for value in designs.axes[axis]):
        panels[-1].xaxis.set_major_locator(
            import_optional("matplotlib.ticker", "plot").MaxNLocator(integer=True)
        )
    if any(_why_no_power(record, name) == "not estimable" for record in records for name in names):
        legend["not estimable"] = panels[0].plot([], [], "x", color="0.4")[0]
    legend.pop("", None)
    if legend:
        title = f"{len(labels)} of {count:,} curves" if count > len(labels) else None
        across = max(60 // (max(map(len, legend)) + 6), 1)
        column.legend(
            legend.values(), legend, loc="outside lower center", ncols=across, frameon=False, title=title
        )


def _bars(designs: Designs, records: Sequence[Record], names: Sequence[str], axes: Sequence[str]) -> Figure:
    if len(records) > _MAX_BARS:
        raise InputError(
            f"a chart without a numeric axis has at most {_MAX_BARS} designs, not {len(records):,}"
        )
    figure = new_figure(3 + 2.8 * len(names), 1.5 + 0.35 * len(records))
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    labels = [_label(designs, record, axes) or escape_mathtext(record["name"]) for record in records]
    for panel, name in zip(panels, names, strict=True):
        powers = [_percent(record, name) for record in records]
        panel.barh(range(len(records)), powers, 0.6)
        for place, record in enumerate(records):
            if reason := _why_no_power(record, name):
                panel.text(2, place, reason, color="0.4", verticalalignment="center")
        panel.axvline(_CONVENTIONAL_POWER, color="0.7", linewidth=0.8, zorder=0)
        panel.set(title=escape_mathtext(name), xlabel="power (%)", xlim=(0, 100))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(yticks=range(len(records)), yticklabels=labels, ylim=(len(records) - 0.5, -0.5))
    return figure
