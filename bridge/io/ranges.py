"""The rows that were asked for, by their numbers or by their dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from afim.errors import DataError, InputError, quoted
from afim.io.calendars import Stamp, months_later
from afim.io.choices import Choices
from afim.io.dates import YEARS, read_date
from afim.io.numbers import read_number
from afim.io.tables import Table

_ROUNDING = 0.002  # of a year, as in 1949.083


def numbered(table: Table, first: int, last: int | None) -> range:
    count = len(table.lines)
    if max(first, last or 0) > count:
        raise DataError(
            f"{table.source}: has {count:,} rows of data, and --rows asks for row {max(first, last or 0)}; "
            "--since and --until choose by date"
        )
    return range(first - 1, last or count)


def dated(table: Table, column: int, readings: Sequence[Sequence[Stamp]], choices: Choices) -> list[int]:
    """The rows from the start of `since` to the end of `until`, under every reading of the dates."""
    found = [_between(stamps, choices) for stamps in readings]
    cells = table.dates(column)
    if any(rows != found[0] for rows in found):
        raise DataError(
            f"{table.source}: the rows that --since and --until choose depend on how {quoted(cells[-1])} "
            "is read: give --dates dmy or --dates mdy"
        )
    if not found[0]:
        raise DataError(
            f"{table.source}: has no row in the period asked for; "
            f"it runs from {quoted(cells[0])} to {quoted(cells[-1])}"
        )
    return found[0]


def _between(stamps: Sequence[Stamp], choices: Choices) -> list[int]:
    if isinstance(stamps[0], datetime):
        stamps = [stamp.replace(tzinfo=None) for stamp in stamps]
    rows = list(range(len(stamps)))
    if choices.since is not None:
        start, _ = _span(choices.since, "--since", stamps, choices.order)
        rows = [row for row in rows if stamps[row] >= start]
    if choices.until is not None:
        last, end = _span(choices.until, "--until", stamps, choices.order)
        rows = [row for row in rows if stamps[row] < end or stamps[row] == last]
    return rows


def _span(text: str, flag: str, stamps: Sequence[Stamp], order: str | None) -> tuple[Stamp, Stamp]:
    """Where a year, a month or a day starts and where the next does, in the terms of the `stamps`."""
    if isinstance(stamps[0], datetime):
        return _period(text, flag, order)
    years = YEARS[0] <= min(stamps) and max(stamps) <= YEARS[1]
    if number := read_number(text, "."):
        return float(number), float(number) + (years and text.isdigit())
    if not years:
        raise InputError(f"{flag}: the times are plain numbers, and {quoted(text)} is none")
    start, end = (
        d.year + (d.month - 1 + (d.day - 1) / 31) / 12 - _ROUNDING for d in _period(text, flag, order)
    )
    return start, max(end, start + 2 * _ROUNDING)


def _period(text: str, flag: str, order: str | None) -> tuple[datetime, datetime]:
    if re.fullmatch(r"[12]\d{3}", text):
        return datetime(int(text), 1, 1), datetime(int(text) + 1, 1, 1)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", lambda found: "-".join(filter(None, found.groups())), text)
    found = {read_date(text, attempt) for attempt in ([order] if order else ["dmy", "mdy"])}
    starts = [start.replace(tzinfo=None) for start in found if start and start.year < 9999]
    if len(starts) != 1:
        fault = "is ambiguous" if starts else "is not a date"
        raise InputError(f"{flag}: {quoted(text)} {fault}; write it like 2024, 2024-03, 2024Q1 or 2024-03-31")
    start, fields = starts[0], re.findall(r"\d+|[^\W\d_]+", text.lower())
    if re.search(r"\d:\d\d\b", text):
        return start, start
    lengths = [months for unit, months in (("m", 1), ("q", 3), ("h", 6)) if unit in fields]
    if lengths or len(fields) == 2:  # two fields alone are a year and a month
        return start, months_later(start, lengths[0] if lengths else 1)
    return start, start + timedelta(7 if "w" in fields else 1)
