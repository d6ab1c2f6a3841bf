"""The columns that say when each row was observed, and their dates or numbers."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from itertools import pairwise

from afim.errors import DataError, quoted
from afim.io.calendars import Stamp
from afim.io.dates import coded_dates, is_date, read_dates
from afim.io.numbers import Cell
from afim.io.tables import Table, is_time_name, kind_of

Numbers = Callable[[int], Sequence[Cell]]
"""Reads a column of the table as numbers."""

_COUNTERS = frozenset({"", "index", "id", "obs", "row", "rownames", "unnamed: 0"})
_MEASURES = frozenset({"t", "time", "period"})  # also the names of things that are measured


def time_columns(
    table: Table, taken: Sequence[int], numbers: Numbers, inputs: Sequence[int] = ()
) -> list[int]:
    """The columns that date or count the rows, the most telling first. `taken` ones are series or inputs."""
    parts = list(table.joined.columns) if table.joined else []
    free = [c for c in range(len(table.names)) if c not in taken and c not in parts]
    free = [c for c in free if not table.bare or _is_index(table, c)]
    kinds = {c: kind_of(table.columns[c]) for c in free}
    dated = [c for c in free if kinds[c] == "date"]
    named = [c for c in free if c not in dated and kinds[c] != "empty" and is_time_name(table.names[c])]
    named = [c for c in named if table.names[c].lower() not in _MEASURES or _drifts(c, numbers)]
    counters = [c for c in free if c not in named and kinds[c] == "number" and _counts(table, c, numbers)]
    trends = [c for c in inputs if table.names[c].lower() == "year" and len(set(_steps(c, numbers))) == 1]
    found = dated + named + trends + counters
    if not taken and all(c in found for c in free if kinds[c] == "number"):
        # Nothing else would be left, so the last of them is the series, whatever it is called.
        values = [c for c in free if kinds[c] == "number" and not _is_index(table, c)]
        found = [c for c in found if c not in values[-1:]]
    return parts + found


def _is_index(table: Table, column: int) -> bool:
    return table.indexed and column == len(table.names) - 1


def _steps(column: int, numbers: Numbers) -> list[float]:
    try:
        values = list(map(float, numbers(column)))
    except DataError:
        return []
    return [] if any(map(math.isnan, values)) else [b - a for a, b in pairwise(values)]


def _drifts(column: int, numbers: Numbers) -> bool:
    """Whether a column nearly always moves one way."""
    gaps = _steps(column, numbers)
    return max(sum(gap >= 0 for gap in gaps), sum(gap <= 0 for gap in gaps)) >= 0.75 * len(gaps)


def _counts(table: Table, column: int, numbers: Numbers) -> bool:
    """Whether a column goes up or down in nearly always equal steps, as no random series does."""
    if _is_index(table, column):
        return True
    if column > 0 and (not table.names[column] or table.names[column].lower() not in _COUNTERS):
        return False
    gaps = _steps(column, numbers)
    if len(gaps) < 2 - (table.names[column].lower() in _COUNTERS - {""}) or not (
        min(gaps) > 0 or max(gaps) < 0
    ):
        return False
    usual = statistics.median_low(gaps)
    return sum(abs(gap - usual) <= abs(usual) / 50 for gap in gaps) >= 0.75 * len(gaps)


def read_stamps(
    table: Table, column: int, order: str | None, numbers: Numbers, advice: str = ""
) -> list[Sequence[Stamp]]:
    """The distinct ways in which the whole column can be read. Rows that must be even come with `advice`."""
    cells = table.dates(column)
    if kind_of(cells) != "date":
        values = [float(number) for number in numbers(column)]
        name = table.names[column].lower()
        serial = is_time_name(name) and any(word in name for word in ("dat", "month", "quarter"))
        return [(coded_dates(values, serial=serial) if advice or serial else None) or values]
    readings: list[Sequence[Stamp]] = []
    furthest = 0
    year_first = str(cells[0])[:4].isdigit()
    for attempt in [order] if order else ["dmy"] if year_first else ["dmy", "mdy"]:
        dates = read_dates(cells, attempt)
        if None in dates:
            furthest = max(furthest, dates.index(None))
            continue
        stamps = list(filter(None, dates))
        if any(stamp.tzinfo is None for stamp in stamps):
            stamps = [stamp.replace(tzinfo=None) for stamp in stamps]
        if stamps not in readings:
            readings.append(stamps)
    if not readings:
        like = " like the others" if is_date(cells[furthest]) else ""
        raise DataError(
            f"{table.place(furthest, column)}: {quoted(cells[furthest])} is not a date{like}{advice}"
        )
    return readings
