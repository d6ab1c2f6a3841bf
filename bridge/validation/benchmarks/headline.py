"""The summary that opens a benchmark report: the fastest correct method, and a bar chart of the times."""

from __future__ import annotations

import math
from typing import Any

from afim.display import Block, Table, Text
from afim.validation.benchmarks import published
from afim.validation.benchmarks.cells import MIN_SECONDS, TimingCell
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.result import format_duration

_MAX_BAR_WIDTH = 36


def _seconds(cell: TimingCell) -> float:
    return max(cell.median or 0, MIN_SECONDS)


def fastest(result: Timings, case: BenchmarkCase, *, native: bool = True) -> dict[str, Any] | None:
    """Return the fastest exact method, or None. With `native` false, the native backend is excluded.

    `ratio` is the paper's best time divided by this method's time.
    """
    exact = [
        cell
        for cell in sorted(result._timed_cells(case), key=_seconds)
        if cell.run.status == "agree" and (native or cell.run.backend != "native")
    ]
    if not exact:
        return None
    run = exact[0].run
    entry = {"backend": exact[0].row, "engine": run.engine, "method": run.method, "seconds": exact[0].median}
    paper_times = [(timing.seconds, *key) for key, timing in case.published.items() if timing.seconds]
    if not paper_times:
        return entry | {"published": None, "ratio": None}
    seconds, backend, method = min(paper_times)
    paper = {"backend": backend, "method": method, "seconds": seconds}
    return entry | {"published": paper, "ratio": seconds / _seconds(exact[0])}


def fastest_blocks(result: Timings, case: BenchmarkCase) -> list[Block]:
    """Report the fastest exact method and the fastest outside afim, relative to the paper's best."""

    def describe(entry: dict[str, Any]) -> str:
        return f"{result._labels[entry['backend']]} {entry['method']}, {format_duration(entry['seconds'])}"

    best, external = fastest(result, case), fastest(result, case, native=False)
    if best is None:
        return [Text("No exact method has a time.", "bad")]
    first, second = f"Fastest correct method: {describe(best)}", ""
    if external and external != best:
        second = f"Fastest outside afim: {describe(external)}"
        second += f", {_speed_ratio_text(external['ratio'])} the paper's." if external["ratio"] else "."
    if paper := best["published"]:
        software = published.SOFTWARE[paper["backend"]]
        first += (
            f", {_speed_ratio_text(best['ratio'])} the paper's fastest "
            f"({software} {paper['method']}, {format_duration(paper['seconds'])}, on another machine)"
        )
    return [Text(first + ".", "good"), *([Text(second)] if second else [])]


def _speed_ratio_text(ratio: float) -> str:
    factor = max(ratio, 1 / ratio)
    number = f"{factor:,.0f}" if factor >= 9.95 else f"{factor:.1f}"
    return f"{number} times as {'fast' if ratio >= 1 else 'slow'} as"


def bar_chart(result: Timings, case: BenchmarkCase) -> list[Block]:
    """Return a text bar chart of the measured and published times, on a logarithmic scale."""
    rows = [
        (_seconds(cell), result._labels[cell.row], cell.run.method, cell.marker)
        for cell in sorted(result._timed_cells(case), key=_seconds)
    ]
    rows += [
        (timing.seconds, f"paper: {published.SOFTWARE[backend]}", method, timing.marker)
        for (backend, method), timing in case.published.items()
        if timing.seconds and rows
    ]
    if len(rows) < 2:
        return []
    rows.sort()
    shortest = rows[0][0]
    width_per_decade = min(12.0, (_MAX_BAR_WIDTH - 1) / max(math.log10(rows[-1][0] / shortest), 1))
    lines = []
    for seconds, engine, method, marker in rows:
        width = 1 + round(width_per_decade * math.log10(seconds / shortest))
        lines.append([engine, method, format_duration(seconds) + marker, "█" * width])
    return [Table(["engine", "method", "time", "logarithmic scale"], lines, "llrl")]
