"""Selection of a table's rows by number (`--rows`) or by date (`--since`, `--until`), and their order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from afim.errors import DataError, InputError, quoted
from afim.io.options import ReadOptions
from afim.io.parsing.dates import DATE_ORDERS, FREQUENCIES, DateOrder, parse_period
from afim.io.parsing.numbers import is_missing, parse_number
from afim.io.tables.table import RawTable
from afim.io.time_index.calendars import Timestamp, add_months, drop_time_zones
from afim.io.time_index.time_columns import are_years, parse_times

_ROUNDING = 0.002  # of a year, as in 1949.083


def rows_by_number(table: RawTable, first: int, last: int | None) -> range:
    count = len(table.lines)
    if max(first, last or 0) > count:
        raise DataError(
            f"{table.source}: has {count:,} rows of data, and --rows asks for row {max(first, last or 0)}; "
            "--since and --until choose by date"
        )
    return range(first - 1, last or count)


def rows_by_date(table: RawTable, column: int, options: ReadOptions) -> list[int]:
    """Return the rows from the start of `since` to the end of `until`.

    If the order of day and month is ambiguous, both orders must select the same rows.
    """
    candidates = parse_times(table, column, advice="; --rows chooses by number")
    rows, *alternatives = [_rows_in_period(stamps, options, table.date_order) for stamps in candidates]
    cells = table.columns[column]
    if any(other != rows for other in alternatives):
        raise DataError(
            f"{table.source}: the rows that --since and --until choose depend on how {quoted(cells[-1])} "
            "is read: give --dates dmy or --dates mdy"
        )
    if not rows:
        raise DataError(
            f"{table.source}: has no row in the period asked for; "
            f"it runs from {quoted(cells[0])} to {quoted(cells[-1])}"
        )
    return rows


def chronological_rows(table: RawTable, column: int) -> list[int] | None:
    """Return the rows in order of time, if they are shuffled and their dates are distinct and unambiguous.

    A single row out of place is more likely a mistyped date, and is left to be refused.
    """
    try:
        stamps, *alternatives = parse_times(table, column)
    except DataError:
        return None
    decreases = sum(b < a for a, b in pairwise(stamps))
    is_shuffled = min(decreases, len(stamps) - 1 - decreases) > 2 and len(set(stamps)) == len(stamps)
    if alternatives or not is_shuffled or not (isinstance(stamps[0], datetime) or are_years(stamps)):
        return None
    return sorted(range(len(stamps)), key=stamps.__getitem__)


def trim_padding(table: RawTable, rows: Sequence[int], columns: Sequence[int]) -> Sequence[int]:
    """Drop the leading and trailing `rows` in which all the `columns` are missing, unless every row is."""
    filled = [k for k, row in enumerate(rows) if not all(is_missing(table.columns[c][row]) for c in columns)]
    return rows[filled[0] : filled[-1] + 1] if filled else rows


def _rows_in_period(stamps: Sequence[Timestamp], options: ReadOptions, order: DateOrder | None) -> list[int]:
    if isinstance(stamps[0], datetime):
        stamps = drop_time_zones(stamps)
    rows = list(range(len(stamps)))
    if options.since is not None:
        start, _ = _bounds_on_time_axis(options.since, "--since", stamps, order)
        rows = [row for row in rows if stamps[row] >= start]
    if options.until is not None:
        last, end = _bounds_on_time_axis(options.until, "--until", stamps, order)
        rows = [row for row in rows if stamps[row] < end or stamps[row] == last]
    return rows


def _bounds_on_time_axis(
    text: str, flag: str, stamps: Sequence[Timestamp], order: DateOrder | None
) -> tuple[Timestamp, Timestamp]:
    """Return the start of the period that `text` names and of the next, on the scale of `stamps`."""
    if isinstance(stamps[0], datetime):
        return _period_bounds(text, flag, order)
    years = are_years(stamps)
    if number := parse_number(text, "."):
        length = 1 if years and text.isdigit() else 0
        return float(number), float(number) + length
    if not years:
        raise InputError(f"{flag}: the times are numbers, but {quoted(text)} is not a number")
    start, end = (
        d.year + (d.month - 1 + (d.day - 1) / 31) / 12 - _ROUNDING for d in _period_bounds(text, flag, order)
    )
    return start, max(end, start + 2 * _ROUNDING)


def _period_bounds(text: str, flag: str, order: DateOrder | None) -> tuple[datetime, datetime]:
    if re.fullmatch(r"[12]\d{3}", text):
        return datetime(int(text), 1, 1), datetime(int(text) + 1, 1, 1)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", lambda match: "-".join(filter(None, match.groups())), text)
    parsed = {parse_period(text, attempt) for attempt in ([order] if order else DATE_ORDERS)}
    periods = [period for period in parsed if period and period.start.year < 9999]
    if len(periods) != 1:
        problem = "is ambiguous" if periods else "is not a date"
        raise InputError(
            f"{flag}: {quoted(text)} {problem}; write it like 2024, 2024-03, 2024Q1 or 2024-03-31"
        )
    start, frequency = periods[0].start.replace(tzinfo=None), periods[0].frequency
    days = {"weekly": 7, "daily": 1}.get(frequency, 0)
    return start, add_months(start, FREQUENCIES.get(frequency, 0)) + timedelta(days)
