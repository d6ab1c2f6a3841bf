"""What the rows' times mean for their order and their spacing."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from afim.errors import DataError, quoted
from afim.io.calendars import Calendar, Stamp, fill_calendar, find_calendar
from afim.io.dates import YEARS
from afim.io.gaps import listed
from afim.io.numbers import Cell
from afim.io.stamps import Numbers, read_stamps
from afim.io.summer import on_one_clock
from afim.io.tables import Table, is_time_name, kind_of

_AS_THEY_STAND = "The rows are taken as they stand, evenly spaced and oldest first."
_SUMMER = (
    "The clock skips or repeats an hour just when summer time starts or ends; that was taken for no gap."
)
_ANYWAY = "; give --dates ignore to take the rows as they stand, evenly spaced"


class Timing(NamedTuple):
    backwards: bool = False
    calendar: Calendar | None = None
    times: Sequence[Cell] | None = None
    notes: tuple[str, ...] = ()
    positions: Sequence[int] | None = None
    """Each row's place in the calendar, oldest first, if the dates skip some steps."""
    shifted: bool = False
    """Whether the calendar keeps the last row's clock through changes to and from summer time."""
    origin: datetime | None = None
    """The date from which `times` count days."""


def regular_timing(
    table: Table, columns: Sequence[int], order: str | None, numbers: Numbers, *, gaps: bool
) -> Timing:
    """Refuse rows that are not evenly spaced in time. With `gaps`, they may skip some steps."""
    if not columns or len(table.lines) < 2:
        return Timing()
    column = columns[0]
    shown = table.dates(column)
    if kind_of(shown) == "text":
        note = f"The column {table.name(column)} holds no dates that afim can read. {_AS_THEY_STAND}"
        return Timing(notes=(note,))
    readings = read_stamps(table, column, order, numbers, _ANYWAY)
    timed = isinstance(readings[0][0], datetime) or is_time_name(table.names[column])
    if not timed and not all(YEARS[0] <= number <= YEARS[1] for number in readings[0]):
        return _numbered(table, column, readings[0])
    if not isinstance(readings[0][0], datetime) and _cycles(readings[0]):
        return Timing()
    if finer := _finer(table, columns, numbers):
        return Timing(
            notes=(
                f"{table.name(column)} and {finer} give the order of the rows, but no dates. "
                f"{_AS_THEY_STAND}",
            )
        )

    first = readings[0][0]
    if isinstance(first, datetime) and first.tzinfo is None:
        moved = [on_one_clock(stamps) for stamps in readings]
        if any(moved):
            timing = _even(table, column, list(filter(None, moved)), gaps=gaps)
            return timing._replace(notes=(*timing.notes, _SUMMER), shifted=True)
    return _even(table, column, readings, gaps=gaps)


def _finer(table: Table, columns: Sequence[int], numbers: Numbers) -> str | None:
    """The column that orders the rows where the first repeats, as days do within months that have no year."""
    named = [c for c in columns if kind_of(table.dates(c)) == "number" and is_time_name(table.names[c])]
    if len(named) < 2 or named[0] != columns[0]:
        return None
    pairs = list(zip(*(map(float, numbers(c)) for c in named[:2]), strict=True))
    repeats = len({first for first, _ in pairs}) < len(pairs)
    return table.name(named[1]) if repeats and all(a < b for a, b in pairwise(pairs)) else None


def _even(table: Table, column: int, readings: Sequence[Sequence[Stamp]], *, gaps: bool) -> Timing:
    found, faults = [], []
    for stamps in readings:
        backwards, fault = _direction(stamps)
        if fault is None:
            outcome = find_calendar(stamps[::-1] if backwards else stamps)
            if isinstance(outcome, Calendar):
                found.append((backwards, outcome))
                continue
            faults.append((True, len(stamps) - outcome if backwards else outcome))
        else:
            faults.append((False, fault))
    if not found and gaps and (skipping := _skipping(table, column, readings)):
        return skipping
    if not found:
        ordered, row = max(faults)
        problem = "the rows are not evenly spaced" if ordered else "the rows are not in order of time"
        raise DataError(
            f"{table.place(row, column)}: {problem}: {_sequence(table.dates(column), row)}{_ANYWAY}"
        )

    backwards, calendar = found[0]
    notes = [_reversed(table, column)] if backwards else []
    if calendar.unit == "weekdays":
        holidays = f", skipping {calendar.holidays():,} that have no row" if calendar.holidays() else ""
        notes.append(f"Time is counted in weekdays{holidays}.")
    # Where day and month can be swapped, the order of the rows is certain but their dates are not.
    return Timing(backwards, calendar if len(found) == 1 else None, notes=tuple(notes))


def _skipping(table: Table, column: int, readings: Sequence[Sequence[Stamp]]) -> Timing | None:
    """The timing of rows that would be evenly spaced if none were left out."""
    found = []
    for stamps in readings:
        backwards, fault = _direction(stamps)
        if fault is None and (filled := fill_calendar(stamps[::-1] if backwards else stamps)):
            found.append((backwards, *filled))
    if not found or any(other[2] != found[0][2] for other in found):
        return None
    backwards, calendar, positions = found[0]
    absent = sorted(set(range(positions[-1])) - set(positions))
    shown = [calendar.text(calendar.stamps[k]) for k in absent[:5]] + [""] * (len(absent) - 5)
    unit = "weekday" if calendar.unit == "weekdays" else "step"
    note = (
        f"The dates skip {len(absent):,} {unit}{'s' * (len(absent) > 1)}, put in as missing: {listed(shown)}."
    )
    notes = (_reversed(table, column), note) if backwards else (note,)
    return Timing(backwards, calendar if len(found) == 1 else None, None, notes, positions)


def given_timing(table: Table, column: int, order: str | None, numbers: Numbers) -> Timing:
    """The times of rows that need not be evenly spaced. Dates become days since the earliest."""
    cells = table.dates(column)
    readings = read_stamps(table, column, order, numbers)
    ordered = [stamps for stamps in readings if _direction(stamps)[1] is None]
    if not ordered:
        row = max(_direction(stamps)[1] or 0 for stamps in readings)
        raise DataError(f"{table.place(row, column)}: the times must increase, but {_sequence(cells, row)}")
    if len(ordered) > 1:
        row = next(row for row, (a, b) in enumerate(zip(*ordered, strict=True)) if a != b)
        raise DataError(
            f"{table.place(row, column)}: {quoted(cells[row])} is ambiguous: give --dates dmy or --dates mdy"
        )
    stamps, backwards = ordered[0], _direction(ordered[0])[0]
    notes = (_reversed(table, column),) if backwards else ()
    if not isinstance(stamps[0], datetime):
        return Timing(backwards, None, numbers(column), notes)
    start = min(stamps)
    days = [(stamp - start) / timedelta(days=1) for stamp in stamps]
    note = f"The dates in {table.name(column)} are counted in days."
    return Timing(
        backwards, None, days, (*notes, note), origin=start if isinstance(start, datetime) else None
    )


def _numbered(table: Table, column: int, numbers: Sequence[float]) -> Timing:
    """Row numbers survive sorting and filtering, so they are a hint of gaps and no proof."""
    backwards, fault = _direction(numbers)
    outcome = fault or find_calendar(numbers[::-1] if backwards else numbers)
    if isinstance(outcome, Calendar) and not backwards:
        return Timing(calendar=outcome)
    note = f"The row numbers in column {table.name(column)} do not rise in equal steps. {_AS_THEY_STAND}"
    return Timing(notes=(note,))


def _cycles(numbers: Sequence[float]) -> bool:
    """Whether they count seasons, such as the months from 1 to 12, round and round.

    Years that do so are several series, one below the other.
    """
    low, high = min(numbers), max(numbers)
    if low >= YEARS[0]:
        return False
    return all(b == (low if a == high else a + 1) for a, b in pairwise(numbers)) and (
        len(numbers) > high - low + 1
    )


def _direction(stamps: Sequence[Stamp]) -> tuple[bool, int | None]:
    """Whether the stamps mostly fall, and the first row that goes against the rest."""
    backwards = 2 * sum(b < a for a, b in pairwise(stamps)) >= len(stamps)
    pairs = enumerate(pairwise(stamps), 1)
    return backwards, next((row for row, (a, b) in pairs if a == b or (b < a) != backwards), None)


def _sequence(cells: Sequence[Cell], row: int) -> str:
    return f"{quoted(cells[row])} follows {quoted(cells[row - 1])}"


def _reversed(table: Table, column: int) -> str:
    return f"The column {table.name(column)} runs backwards, so the rows were put in order, oldest first."
