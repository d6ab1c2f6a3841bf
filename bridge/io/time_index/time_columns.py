"""Detection and parsing of the columns that hold each row's date, time or row number."""

from __future__ import annotations

import re
from collections.abc import Sequence

from afim.errors import DataError, quoted
from afim.io.parsing.dates import DATE_ORDERS, YEAR_RANGE, is_date, parse_dates
from afim.io.parsing.numbers import is_counter
from afim.io.tables.table import RawTable, is_constant, is_time_name
from afim.io.time_index.calendars import Timestamp, drop_time_zones, increments
from afim.io.time_index.period_columns import decode_numeric_dates

_COUNTER_NAMES = frozenset({"index", "id", "obs", "row", "rownames", "unnamed: 0"})
_AMBIGUOUS_NAMES = frozenset({"t", "time", "period"})  # also the names of measured quantities


def find_time_columns(table: RawTable, selected: Sequence[int], inputs: Sequence[int] = ()) -> list[int]:
    """Return the columns that date or number the rows, the most informative first.

    The `selected` columns are series or inputs and are excluded, but for a linear trend named `year`
    among the `inputs`.
    """
    components = [] if table.assembled_dates is None else [table.assembled_dates, *table.date_parts]
    free = [c for c in range(table.width if table.all_series else 0, len(table.names)) if c not in selected]
    types = {c: table.types[c] for c in free if c not in components}
    numeric = [c for c in types if types[c] == "number"]
    dated = [c for c in types if types[c] == "date"]
    named = [c for c in types if types[c] in ("number", "text") and _is_named_time(table, c)]
    named += [
        c for c in numeric if c not in named and any(table.columns[c] == table.columns[t] for t in named)
    ]
    counters = [c for c in numeric if c not in named and _numbers_the_rows(table, c)]
    years = [c for c in inputs if table.names[c].lower() == "year"]
    trends = [c for c in years if len(set(increments(_numbers(table, c)))) == 1]
    stamps = [c for c in dated + named if _is_publication_date(table, c, dated + named)]
    columns = [c for c in dated + named if c not in stamps] + trends + counters + stamps
    if not selected and all(c in columns for c in numeric):
        # No series would be left, so the last numeric column is the series, whatever its name.
        series = [c for c in numeric if c < table.width][-1:]
        columns = [c for c in columns if c not in series]
    return components + columns


def _is_publication_date(table: RawTable, column: int, candidates: Sequence[int]) -> bool:
    """Whether a column is constant, or is not named as a time and varies less than one that is."""
    cells = table.columns[column]
    if len(candidates) < 2 or is_time_name(table.names[column]):
        return is_constant(cells)
    rivals = [len(set(table.columns[c])) for c in candidates if is_time_name(table.names[c])]
    return is_constant(cells) or 2 * len(set(cells)) < min(max(rivals, default=0), len(cells) // 4)


def _numbers(table: RawTable, column: int) -> list[float]:
    """Return a column's numbers, or [] if a cell is missing or not a number."""
    try:
        return list(map(float, table.numbers(column)))
    except DataError:
        return []


def _is_named_time(table: RawTable, column: int) -> bool:
    """Whether a column is named as a time. If the name is ambiguous, it must hold years or be monotonic."""
    if table.names[column].lower() not in _AMBIGUOUS_NAMES:
        return is_time_name(table.names[column])
    if all(re.fullmatch(r"(?:19|20)\d\d(?:\.0)?", str(cell)) for cell in table.columns[column]):
        return True
    steps = increments(_numbers(table, column))
    return max(sum(step >= 0 for step in steps), sum(step <= 0 for step in steps)) >= 0.75 * len(steps)


def _numbers_the_rows(table: RawTable, column: int) -> bool:
    """Whether a column is the index, or is a counter that comes first or is named as one."""
    may_count = table.names[column].lower() in _COUNTER_NAMES or (column == 0 and len(table.lines) > 2)
    return column == table.width or (may_count and is_counter(_numbers(table, column)))


def are_years(times: Sequence[float]) -> bool:
    return YEAR_RANGE[0] <= min(times) and max(times) <= YEAR_RANGE[1]


def parse_times(
    table: RawTable, column: int, *, decode_numbers: bool = True, advice: str = ""
) -> list[Sequence[Timestamp]]:
    """Return each distinct interpretation of a column as times: two if day and month can be swapped.

    Numbers such as 202401 become dates if `decode_numbers` is set or the column is named as a date.
    `advice` is appended to the error for a cell that is not a date.
    """
    cells = table.columns[column]
    if table.types[column] != "date":
        values = list(map(float, table.numbers(column)))
        name = table.names[column].lower()
        serial = is_time_name(name) and any(word in name for word in ("dat", "month", "quarter"))
        decoded = decode_numeric_dates(values, serial=serial) if decode_numbers or serial else None
        return [decoded or values]
    orders = (table.date_order,) if table.date_order else DATE_ORDERS
    year_first = str(cells[0])[:4].isdigit()
    candidates: list[Sequence[Timestamp]] = []
    invalid_row = 0
    for order in orders[:1] if year_first else orders:
        dates = parse_dates(cells, order)
        if None in dates:
            invalid_row = max(invalid_row, dates.index(None))
            continue
        stamps = list(filter(None, dates))
        if any(stamp.tzinfo is None for stamp in stamps):
            stamps = drop_time_zones(stamps)
        if stamps not in candidates:
            candidates.append(stamps)
    if not candidates:
        cell = cells[invalid_row]
        like = " like the others" if is_date(cell) else ""
        raise DataError(f"{table.place(invalid_row, column)}: {quoted(cell)} is not a date{like}{advice}")
    return candidates
