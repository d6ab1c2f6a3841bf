"""Dates that are spread over several columns, or that look like numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache

from afim.io.dates import YEARS, is_date, month_number
from afim.io.numbers import Cell, read_number
from afim.io.tables import Joined, Table, is_time_name, kind_of

# For each part: its least and greatest value, and its names.
_PARTS = {
    "year": (0, YEARS[1], "year yr yy yyyy jahr année annee año ano anno jaar"),
    "month": (1, 12, "month mo mon mm mn mth monat mois mes mês mese maand period"),
    "quarter": (1, 4, "quarter qtr qu q quartal trimestre kwartaal period"),
    "week": (1, 53, "week wk kw woche semaine semana"),
    "yearday": (1, 366, "doy yday jday day dayofyear day_of_year"),
    "day": (1, 31, "day dy dd da tag jour día dia giorno dag"),
    "hour": (0, 24, "hour hr hh he stunde heure hora ora uur"),
    "minute": (0, 59, "minute min mm mn mi"),
    "second": (0, 59, "second sec ss"),
}


def joined_dates(table: Table) -> Joined | None:
    """The text of each row's date, if no one column holds it plainly."""
    if table.bare:
        return None
    dated = [c for c, cells in enumerate(table.columns) if kind_of(cells) == "date"]
    for days in dated[:2]:
        for hours in dated[:2]:
            if days != hours and is_date(f"{table.columns[days][0]} {table.columns[hours][0]}"):
                return Joined([days, hours], _glued(table, [days, hours], " "))
    if dated and not re.match(r"\d\d?:", str(table.columns[dated[0]][0])):
        found = _with_clock(table, Joined(dated[:1], table.columns[dated[0]]))
        return found if len(found.columns) > 1 else None
    joined = _month_dot_year(table) or _from_year(table, dated) or _year_last(table)
    if joined is None and table.commented:
        return joined_dates(replace(table, names=[""] * len(table.names), commented=False))
    return joined


def _glued(table: Table, columns: Sequence[int], glue: str) -> list[str]:
    return [glue.join(map(_text, row)) for row in zip(*(table.columns[c] for c in columns), strict=True)]


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{float(cell):.15g}"


@lru_cache(maxsize=1024)
def _whole(cell: Cell, part: str) -> int | None:
    text = _text(cell)
    found = re.fullmatch(rf"[{part[0]}]?(\d{{1,4}})(?:[.,]0*)?", text.lower())
    number = int(found[1]) if found else month_number(text) if part == "month" else None
    return number if number is not None and _PARTS[part][0] <= number <= _PARTS[part][1] else None


def _values(table: Table, column: int, part: str) -> list[int | None] | None:
    """A column as one part of a date. Under that part's name, a few damaged cells do not unmake it."""
    values = [_whole(cell, part) for cell in table.columns[column]]
    return values if values.count(None) <= (len(values) // 10 if table.names[column] else 0) else None


def _called(table: Table, part: str) -> list[int]:
    return [c for c, name in enumerate(table.names) if name.lower() in _PARTS[part][2].split()]


def _finer(table: Table, known: Joined, part: str) -> tuple[int, list[int | None]] | None:
    """The column of the next part. `mm` and `min` are also measured, so it must be needed, or constant."""
    after = max(known.columns) + 1
    unnamed = [after] if after < len(table.names) and not table.names[after] and part != "week" else []
    distinct = len(set(known.cells))
    repeats = 4 * distinct <= 3 * len(known.cells)
    for column in _called(table, part) + unnamed:
        if column not in known.columns and (values := _values(table, column, part)):
            name = table.names[column]
            plain = is_time_name(name) and part in ("month", "quarter", "day")
            needed = repeats or (name.lower() == part and distinct < len(values))
            if plain or needed or (name and len(set(values)) == 1):
                return column, values
    return None


def _extended(table: Table, known: Joined, part: str, form: str) -> Joined | None:
    if (found := _finer(table, known, part)) is None:
        return None
    rows = zip(known.cells, found[1], table.columns[found[0]], strict=True)
    cells = [
        f"{start} {cell!r}?" if value is None else start + form.format(value) for start, value, cell in rows
    ]
    return Joined([*known.columns, found[0]], cells)


def _with_clock(table: Table, days: Joined) -> Joined:
    if ":" in str(days.cells[0]) or (hours := _extended(table, days, "hour", " {:02}")) is None:
        return days
    if (minutes := _extended(table, hours, "minute", ":{:02}")) is None:
        return Joined(hours.columns, [f"{cell}:00" for cell in hours.cells])
    return _extended(table, minutes, "second", ":{:02}") or minutes


def _years(table: Table, column: int) -> list[int | None] | None:
    years = _values(table, column, "year")
    if years and table.names[column] and max(year or 0 for year in years) < 100:
        return [None if year is None else year + (1900 if year > 68 else 2000) for year in years]
    known = [year for year in years or () if year is not None]
    ordered = table.names[column] or known in (sorted(known), sorted(known, reverse=True))
    return years if known and min(known) >= YEARS[0] and ordered else None


def _from_year(table: Table, clocks: Sequence[int]) -> Joined | None:
    column = next(iter(_called(table, "year")), None if table.names[0] else 0)
    if column is None or (years := _years(table, column)) is None:
        return None
    start = Joined([column], [str(year) for year in years])
    found = _extended(table, start, "month", "-{:02}")
    quarters = _extended(table, start, "quarter", "Q{}")
    # A column that could be either counts quarters if a new year follows its 4.
    turns = quarters and len(set(years)) > 1 and any(cell.endswith("Q4") for cell in quarters.cells)
    if quarters and (not found or (turns and found.columns[1] not in _months(table))):
        found = quarters
    elif days := _extended(table, found, "day", "-{:02}") if found else _by_yearday(table, start):
        found = _with_clock(table, days)
        if clocks and found is days:
            times = zip(days.cells, table.columns[clocks[0]], strict=True)
            found = Joined([*days.columns, clocks[0]], [f"{day} {time}" for day, time in times])
    found = found or _by_week(table, start)
    if found is None:
        return None
    rest = [c for c in range(len(table.names)) if c not in found.columns]
    return Joined([*found.columns, *(c for c in rest if _within(table.columns[c], years))], found.cells)


def _months(table: Table) -> list[int]:
    """The columns whose names say that they count months, even if they stop at 4."""
    return [c for c in _called(table, "month") if c not in _called(table, "quarter")]


def _by_yearday(table: Table, start: Joined) -> Joined | None:
    found = _finer(table, start, "yearday")
    if found is None or None in found[1] or "None" in start.cells:
        return None
    if not table.names[found[0]] and not {1, 365} <= set(found[1]):
        return None
    days = zip(start.cells, found[1], strict=True)
    cells = [str(date(int(year), 1, 1) + timedelta((day or 1) - 1)) for year, day in days]
    return Joined([*start.columns, found[0]], cells)


def _by_week(table: Table, start: Joined) -> Joined | None:
    """Only ISO weeks. In another count, a year of 53 would seem to have a gap."""
    found = _extended(table, start, "week", "-W{:02}")
    cells = set(found.cells if found else ())
    for year in set(start.cells) - {"None"}:
        ends = f"{int(year) + 1}-W01" in cells and f"{year}-W52" in cells
        if ends and is_date(f"{year}-W53") != (f"{year}-W53" in cells):
            return None
    return found


def _within(cells: Sequence[Cell], years: Sequence[int | None]) -> bool:
    """Whether a column is the date over again, as a year and a fraction."""
    numbers = (read_number(_text(cell).replace(",", "."), ".") for cell in cells)
    return all(
        number and year and 0 <= float(number) - year <= 1
        for number, year in zip(numbers, years, strict=True)
    )


def _year_last(table: Table) -> Joined | None:
    """Without a header: `Jan 2020`, `31 1 2020` and the like, split by the separator."""
    for column in range(1, min(3, len(table.names) - 1)):
        years = None if any(table.names) else _years(table, column)
        if years and len(set(years)) < len(years):
            columns = list(range(column + 1))
            cells = _glued(table, columns, " " if "text" in map(kind_of, table.columns[:column]) else "/")
            if all(map(is_date, cells[:100])):
                return Joined(columns, cells)
    return None


def _month_dot_year(table: Table) -> Joined | None:
    """01.2010 is a number too, but a column of them in order of time is no series."""
    for column, cells in enumerate(table.columns):
        if column == 0 or is_time_name(table.names[column]):
            # A spreadsheet makes 1.201 of it.
            texts = (cell if isinstance(cell, str) else f"{float(cell):.4f}" for cell in cells)
            months = []
            for text in texts:
                if not (found := re.fullmatch(r"(0?[1-9]|1[0-2])\.(1[5-9]\d\d|2[01]\d\d)", text)):
                    break
                months.append(f"{found[2]}-{int(found[1]):02}")
            else:
                ordered = months in (sorted(months), sorted(months, reverse=True))
                steady = len({month[:4] for month in months}) <= len(months) // 2
                if (ordered and steady) or (is_time_name(table.names[column]) and len(table.names) > 1):
                    return Joined([column], months)
    return None
