"""The table of a fit's confidence intervals, and the chart of its profile likelihoods."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from afim.display import Block, Heading, Table, Text
from afim.display.figures import escape_mathtext, new_figure
from afim.display.numbers import format_estimate
from afim.errors import InputError
from afim.estimation.diagnostics import probability_text
from afim.estimation.intervals import ProfileCurve
from afim.inference.intervals import KENWARD_ROGER, Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_ACROSS, _MOST_PANELS = 3, 24


def json_ends(lower: float, upper: float) -> list[float | None]:
    """The two ends for JSON, with None for one that the data do not bound."""
    return [end if math.isfinite(end) else None for end in (lower, upper)]


def profile_keys(curve: ProfileCurve) -> dict[str, Any]:
    return {
        "likelihood": "restricted" if curve.restricted else "full",
        "estimate": curve.interval.estimate,
        "interval": json_ends(curve.interval.lower, curve.interval.upper),
        "critical_deviance": curve.critical_deviance,
        "values": curve.values,
        "deviance": curve.deviances,
    }


def _end_texts(interval: Interval) -> list[str]:
    return [
        "unbounded" if end is None else format_estimate(end, 4)
        for end in json_ends(interval.lower, interval.upper)
    ]


def interval_blocks(
    intervals: Mapping[str, Interval],
    p_values: Mapping[str, float | None],
    centres: Mapping[str, float | None],
    level: float,
    full: bool,
) -> list[Block]:
    """`centres` are the REML estimates that intervals are built around, if the fit's own are different."""
    rows = [
        [
            name,
            *[format_estimate(centres[name]) if name in centres else ""] * bool(centres),
            *_end_texts(interval),
            "—" if (p_value := p_values.get(name)) is None else probability_text(p_value),
            f"Kenward–Roger, {interval.degrees:,.1f} df"
            if interval.method == KENWARD_ROGER
            else interval.method,
        ]
        for name, interval in intervals.items()
    ]
    header = ["parameter", *["REML estimate"] * bool(centres), "lower", "upper", "p-value", "method"]
    table = Table(header, rows, "l" + "r" * (len(header) - 2) + "l")
    return (
        [Heading(f"{100 * level:.10g}% confidence intervals, and tests of 0"), *table.shortened(full)]
        if rows
        else []
    )


def profile_blocks(curves: Mapping[str, ProfileCurve | None], level: float, full: bool) -> list[Block]:
    """Each profile's interval and, if `full`, its points."""
    rows = [
        [name, format_estimate(curve.interval.estimate), *_end_texts(curve.interval)]
        if curve
        else [name, "—", "—", "—"]
        for name, curve in curves.items()
    ]
    likelihood = (
        "restricted likelihood"
        if any(curve and curve.restricted for curve in curves.values())
        else "likelihood"
    )
    blocks: list[Block] = [
        Heading(f"{100 * level:.10g}% intervals from the profile of the {likelihood}"),
        *Table(["parameter", "maximum at", "lower", "upper"], rows).shortened(full),
    ]
    if not full:
        return [*blocks, Text("--full lists the points of each profile, and --plot draws them.", "note")]
    for name, curve in curves.items():
        if curve:
            points = [
                [format_estimate(v), f"{d:.3f}"] for v, d in zip(curve.values, curve.deviances, strict=True)
            ]
            blocks.append(Table([name, "deviance"], points, "rr"))
    return blocks


def profile_chart(curves: Mapping[str, ProfileCurve], level: float) -> Figure:
    """A panel for each parameter: its deviance, the critical value, and its interval."""
    if not curves:
        raise InputError("there is no profile to draw, since the data cannot estimate these parameters")
    shown = list(curves.items())[:_MOST_PANELS]
    across = min(len(shown), _PANELS_ACROSS)
    down = math.ceil(len(shown) / across)
    figure = new_figure(max(3.2 * across, 5), 0.6 + 2.8 * down)
    for place, (name, curve) in enumerate(shown):
        axes = figure.add_subplot(down, across, place + 1)
        interval = curve.interval
        axes.plot(curve.values, curve.deviances, linewidth=1.8)
        axes.axhline(curve.critical_deviance, color="0.5", linestyle="--", linewidth=0.8)
        axes.axvspan(
            max(interval.lower, curve.values[0]),
            min(interval.upper, curve.values[-1]),
            alpha=0.12,
            linewidth=0,
        )
        axes.plot(interval.estimate, 0, "o", color="C0", clip_on=False)
        axes.set(
            xlabel=escape_mathtext(name),
            ylabel="" if place % across else "deviance",
            ylim=(0, 2 * curve.critical_deviance),
        )
        axes.locator_params(axis="x", nbins=5)
        axes.spines[["top", "right"]].set_visible(False)
    likelihood = "restricted likelihood" if shown[0][1].restricted else "likelihood"
    figure.suptitle(f"Profile {likelihood}, with {100 * level:.10g}% intervals")
    return figure
