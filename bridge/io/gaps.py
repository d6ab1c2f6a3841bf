"""Missing values: the rows that a file leaves out, and what the report says of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from afim.io.observations import Observations

_GAP_CODES = frozenset({-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0})


def listed(numbers: Sequence[object]) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return ", ".join(map(str, numbers[:5])) + more


def lines_called(word: str, lines: Sequence[int]) -> str:
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"{word}s {lines[0]} to {lines[-1]}"
    return f"{word}{'s' * (len(lines) > 1)} {listed(lines)}"


def spread(series: Observations, positions: Sequence[int]) -> Observations:
    """The rows at their `positions`, from 0, with missing ones between. Those get the next row's line."""
    rows: list[int | None] = [None] * (positions[-1] + 1)
    lines: list[int] = []
    for row, position in enumerate(positions):
        rows[position] = row
        lines += [series.lines[row]] * (position + 1 - len(lines))
    return replace(
        series,
        cells=tuple([math.nan if row is None else cells[row] for row in rows] for cells in series.cells),
        lines=lines,
        absent=tuple(position for position, row in enumerate(rows) if row is None),
    )


def missing_notes(series: Observations) -> list[str]:
    """How many cells are missing, and where."""
    found = {
        name: rows
        for name, cells in zip(series.names, series.cells, strict=True)
        if (rows := [row for row, cell in enumerate(cells) if cell != cell])
    }
    if not found:
        return []
    count = sum(map(len, found.values()))
    lines = sorted({series.lines[row] for rows in found.values() for row in rows})
    where = (
        f" of {'' if series.named else 'column '}{listed(list(found))}"
        if series.named or len(series.names) > 1
        else ""
    )
    return [
        f"{count:,} value{'s' * (count > 1)}{where} {'are' if count > 1 else 'is'} missing: "
        f"{series.source}, {lines_called(series.line_word, lines)}."
    ]


def code_notes(series: Observations) -> list[str]:
    """A note on the first value that is both a usual code for a gap and far below all the others."""
    for column, cells in enumerate(series.cells):
        values = [float(cell) for cell in cells]
        low = min(value for value in values if value == value)
        if low in _GAP_CODES and not any(low < value <= 0.7 * low for value in values):
            place = series.place(values.index(low), column)
            return [
                f"{place}: {low:g} often stands for a missing value. "
                f"It was taken as a number; if it is none, give --missing {low:g}."
            ]
    return []
