"""Construction of a table's time index, with checks that its rows are ordered and evenly spaced."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from afim.errors import DataError, quoted
from afim.io.messages import abridged_list, plural
from afim.io.parsing.dates import YEAR_RANGE
from afim.io.parsing.numbers import Cell
from afim.io.tables.table import RawTable, is_constant, is_time_name
from afim.io.time_index.calendars import Calendar, Timestamp, infer_spacing
from afim.io.time_index.daylight_saving import remove_daylight_saving
from afim.io.time_index.time_columns import are_years, parse_times

_ASSUMED_REGULAR = "The rows are assumed to be evenly spaced and in chronological order."
_DAYLIGHT_SAVING = (
    "An hour is skipped or repeated where daylight saving time starts or ends; it is not a gap."
)
_DISORDER_ADVICE = "correct the row, or choose others with --rows"


class TimeIndex(NamedTuple):
    """What is known of the rows' times: a regular `calendar`, irregular `times`, or neither."""

    descending: bool = False
    calendar: Calendar | None = None
    times: Sequence[Cell] | None = None
    """The times in the order of the table's rows."""
    notes: tuple[str, ...] = ()
    positions: Sequence[int] | None = None
    """Each row's position in the calendar, oldest first, if the dates skip some steps."""
    daylight_saving_removed: bool = False
    origin: datetime | None = None
    """The date from which `times` count days."""

    @property
    def is_known(self) -> bool:
        return bool(self.calendar or self.times or self.daylight_saving_removed)


def regular_time_index(table: RawTable, columns: Sequence[int], *, gaps: bool) -> TimeIndex:
    """Index the rows by the first time column, refusing uneven spacing. `gaps` allows skipped steps."""
    if not columns or len(table.lines) < 2:
        return TimeIndex()
    column = columns[0]
    name = table.name(column)
    if table.types[column] == "text":
        note = f"The column {name} holds no dates that afim can read. "
        if _years_decrease(table.columns[column]):
            return TimeIndex(descending=True, notes=(note + "The rows are assumed to be evenly spaced.",))
        return TimeIndex(notes=(note + _ASSUMED_REGULAR,))
    if table.types[column] == "date" and is_constant(table.columns[column]):
        return TimeIndex(notes=(f"The column {name} holds only one date. {_ASSUMED_REGULAR}",))
    candidates = parse_times(table, column, advice="; correct it, or leave its row out with --rows")
    times = candidates[0]
    if not isinstance(times[0], datetime):
        if not is_time_name(table.names[column]) and not are_years(times):
            return _row_number_index(name, times)
        if _is_seasonal_cycle(times):
            return TimeIndex()
    if secondary := _secondary_sort_column(table, columns):
        note = f"{name} and {secondary} give the order of the rows, but no dates. {_ASSUMED_REGULAR}"
        return TimeIndex(notes=(note,))
    is_local = isinstance(times[0], datetime) and times[0].tzinfo is None
    if is_local and (adjusted := list(filter(None, map(remove_daylight_saving, candidates)))):
        index = _calendar_index(table, column, adjusted, gaps=gaps)
        return index._replace(notes=(*index.notes, _DAYLIGHT_SAVING), daylight_saving_removed=True)
    return _calendar_index(table, column, candidates, gaps=gaps)


def _years_decrease(cells: Sequence[Cell]) -> bool:
    """Whether labels such as `Spring 2019` each hold a year, and run from later years to earlier ones."""
    years = [match[0] for cell in cells if (match := re.search(r"(?<!\d)[12]\d{3}(?!\d)", str(cell)))]
    return len(years) == len(cells) and years[0] > years[-1] and years == sorted(years, reverse=True)


def irregular_time_index(table: RawTable, column: int) -> TimeIndex:
    """Index the rows by strictly monotonic times at any spacing. Dates become days since the earliest."""
    cells = table.columns[column]
    candidates = parse_times(table, column, decode_numbers=False)
    monotonic = [stamps for stamps in candidates if _first_unordered_row(stamps) is None]
    if not monotonic:
        row = max(_first_unordered_row(stamps) or 0 for stamps in candidates)
        raise DataError(f"{table.place(row, column)}: the times must increase, but {_quote_pair(cells, row)}")
    if len(monotonic) > 1:
        row = next(row for row, (a, b) in enumerate(zip(*monotonic, strict=True)) if a != b)
        raise DataError(
            f"{table.place(row, column)}: {quoted(cells[row])} is ambiguous: give --dates dmy or --dates mdy"
        )
    stamps = monotonic[0]
    if not isinstance(stamps[0], datetime):
        return TimeIndex(_is_descending(stamps), times=table.numbers(column))
    origin = min(stamps)
    days = [(stamp - origin) / timedelta(days=1) for stamp in stamps]
    note = f"The dates in {table.name(column)} are counted in days."
    return TimeIndex(_is_descending(stamps), times=days, notes=(note,), origin=origin)


def _calendar_index(
    table: RawTable, column: int, candidates: Sequence[Sequence[Timestamp]], *, gaps: bool
) -> TimeIndex:
    """Use the interpretation of the dates that is evenly spaced, or else one that only skips steps."""
    complete, incomplete, failures = [], [], []
    for stamps in candidates:
        if unordered_row := _first_unordered_row(stamps):
            failures.append((False, unordered_row))
            continue
        descending = _is_descending(stamps)
        row, calendar, positions = infer_spacing(stamps[::-1] if descending else stamps)
        if row:
            failures.append((True, len(stamps) - row if descending else row))
        if calendar and not row:
            complete.append(TimeIndex(descending, calendar, notes=_weekday_notes(calendar)))
        elif calendar and gaps:
            notes = (_skipped_steps_note(calendar, positions),)
            incomplete.append(TimeIndex(descending, calendar, notes=notes, positions=positions))
    indexes = complete or incomplete
    if not indexes or any(index.positions != indexes[0].positions for index in indexes):
        ordered, row = max(failures)
        problem = "the rows are not evenly spaced" if ordered else "the rows are not in order of time"
        advice = _uneven_advice(table, column, candidates) if ordered else _DISORDER_ADVICE
        pair = _quote_pair(table.columns[column], row)
        raise DataError(f"{table.place(row, column)}: {problem}: {pair}; {advice}")
    # Where day and month can be swapped, the order of the rows is certain but their dates are not.
    return indexes[0] if len(indexes) == 1 else indexes[0]._replace(calendar=None)


def _uneven_advice(table: RawTable, column: int, candidates: Sequence[Sequence[Timestamp]]) -> str:
    """Name the options for uneven times. Ignoring them would join a diary's nights, or reverse a series."""
    advice = "choose an evenly spaced period with --since and --until, or use the times with --kind carma"
    stamps, parts = candidates[0], [shlex.quote(table.name(c)) for c in table.parts(column)]
    if isinstance(stamps[0], datetime) and len({stamp.time() for stamp in stamps}) > 1:
        if len(parts) == 2:
            advice += f"; --unit {parts[0]} --time {parts[1]} takes each day as an independent unit"
    elif not any(map(_is_descending, candidates)):
        advice += "; only if the rows are consecutive observations despite their dates, give --dates ignore"
    return advice


def _weekday_notes(calendar: Calendar) -> tuple[str, ...]:
    if calendar.unit != "weekdays":
        return ()
    holidays = calendar.count_holidays()
    skipping = f", skipping {holidays:,} that have no row" if holidays else ""
    return (f"Time is counted in weekdays{skipping}.",)


def _skipped_steps_note(calendar: Calendar, positions: Sequence[int]) -> str:
    skipped = sorted(set(range(positions[-1])) - set(positions))
    dates = abridged_list([calendar.text(calendar.stamps[k]) for k in skipped])
    unit = plural("weekday" if calendar.unit == "weekdays" else "step", len(skipped))
    return f"The dates skip {len(skipped):,} {unit}, inserted as missing: {dates}."


def _row_number_index(name: str, numbers: Sequence[float]) -> TimeIndex:
    """Index by row numbers. Uneven ones get only a note, since they may result from sorting or filtering."""
    if all(a < b for a, b in pairwise(numbers)) and not (spacing := infer_spacing(numbers)).irregular_row:
        return TimeIndex(calendar=spacing.calendar)
    note = f"The row numbers in column {name} do not rise in equal steps. {_ASSUMED_REGULAR}"
    return TimeIndex(notes=(note,))


def _secondary_sort_column(table: RawTable, columns: Sequence[int]) -> str | None:
    """Name the column that orders the rows where the first repeats, such as days in months with no year."""
    named = [c for c in columns if table.types[c] == "number" and is_time_name(table.names[c])]
    if len(named) < 2 or named[0] != columns[0]:
        return None
    pairs = list(zip(*(map(float, table.numbers(c)) for c in named[:2]), strict=True))
    repeats = len({first for first, _ in pairs}) < len(pairs)
    return table.name(named[1]) if repeats and all(a < b for a, b in pairwise(pairs)) else None


def _is_seasonal_cycle(numbers: Sequence[float]) -> bool:
    """Whether numbers cycle through seasons, such as months 1 to 12. Cycling years are stacked series."""
    low, high = min(numbers), max(numbers)
    cyclic = all(b == (low if a == high else a + 1) for a, b in pairwise(numbers))
    return cyclic and low < YEAR_RANGE[0] and len(numbers) > high - low + 1


def _is_descending(stamps: Sequence[Timestamp]) -> bool:
    return 2 * sum(b < a for a, b in pairwise(stamps)) >= len(stamps)


def _first_unordered_row(stamps: Sequence[Timestamp]) -> int | None:
    """Return the first row that repeats a time or goes against the direction of most rows."""
    descending = _is_descending(stamps)
    pairs = enumerate(pairwise(stamps), 1)
    return next((row for row, (a, b) in pairs if a == b or (b < a) != descending), None)


def _quote_pair(cells: Sequence[Cell], row: int) -> str:
    return f"{quoted(cells[row])} follows {quoted(cells[row - 1])}"
