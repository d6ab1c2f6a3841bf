"""Assembly of dates from several columns (year, month, day, hour and so on), or from `period_columns`.

The parts are joined into text that `parse_period` reads, and added to the table as one more column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from afim.io.parsing.dates import YEAR_RANGE, expand_two_digit_year, is_date, month_number
from afim.io.parsing.numbers import Cell, parse_number
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, fill_down, is_constant, is_time_name
from afim.io.time_index.period_columns import is_monotonic, standard_periods


class _Component(NamedTuple):
    values: range
    template: str
    """How it is written after the coarser components."""
    finer: str
    """The components that may follow it, in order of preference."""
    names: str


_COMPONENTS = {
    "year": _Component(
        range(YEAR_RANGE[1] + 1),
        "{}",
        "quarter month yearday week",
        "year yr yy yyyy jahr année annee año ano anno jaar",
    ),
    "quarter": _Component(range(1, 5), "Q{}", "", "quarter qtr qu q quartal trimestre kwartaal period"),
    "month": _Component(
        range(1, 13), "-{:02}", "day", "month mo mon mm mn mth monat mois mes mês mese maand period"
    ),
    "week": _Component(range(1, 54), "-W{:02}", "", "week wk kw woche semaine semana"),
    "yearday": _Component(range(1, 367), "-D{:03}", "hour", "doy yday jday day dayofyear day_of_year"),
    "day": _Component(range(1, 32), "-{:02}", "hour", "day dy dd da tag jour día dia giorno dag"),
    "hour": _Component(range(25), " {:02}", "minute", "hour hr hh he stunde heure hora ora uur"),
    "minute": _Component(range(60), ":{:02}", "second", "minute min mm mn mi"),
    "second": _Component(range(60), ":{:02}", "", "second sec ss"),
}
_WHOLE_YEAR = re.compile(r"M13|Q05|annual|year|total|average|mean", re.IGNORECASE)  # as a month or quarter


class _Dates(NamedTuple):
    columns: Sequence[int]
    cells: Sequence[Cell]


def with_assembled_dates(table: RawTable) -> RawTable:
    """Add a column of dates, unless there are none or one column already holds them whole."""
    if table.date_parts or (dates := _find_dates(table)) is None:
        return table
    names = [*table.names, table.names[dates.columns[0]]]
    return replace(table, names=names, columns=[*table.columns, dates.cells], date_parts=dates.columns)


def are_parts_of_dates(table: RawTable, columns: Sequence[int]) -> bool:
    """Whether the columns are all named as components of a date, such as a month and a day."""
    return set(columns) <= {c for component in _COMPONENTS for c in _columns_named_for(table, component)}


def _find_dates(table: RawTable) -> _Dates | None:
    for column in range(table.width if table.all_series else 0, len(table.names)):
        named = is_time_name(table.names[column]) and len(table.names) > 1
        if (column == 0 or named or column == table.width) and (
            periods := standard_periods(table.columns[column], named_as_time=named)
        ):
            return _Dates([column], periods)
    if table.all_series:
        return None
    days = [c for c, kind in enumerate(table.types) if kind == "date" and not _holds_times_of_day(table, c)]
    if _columns_named_for(table, "year"):  # beside them, a constant date is that of publication
        days = [c for c in days if not is_constant(table.columns[c])]
    if days:
        with_time = _refine(table, _Dates(days[:1], table.columns[days[0]]), "day")
        return with_time if len(with_time.columns) > 1 else None
    dates = _year_first_dates(table) or _year_last_dates(table)
    if dates is None and table.names_from_comment:
        return _find_dates(replace(table, names=[""] * len(table.names), names_from_comment=False))
    return dates


def _holds_times_of_day(table: RawTable, column: int) -> bool:
    return table.types[column] == "date" and bool(re.match(r"\d\d?:", str(table.columns[column][0])))


def _refine(table: RawTable, dates: _Dates, last: str) -> _Dates:
    """Extend dates that end in the component `last` by each finer one that the table has."""
    finer = _COMPONENTS[last].finer.split()
    if "hour" in finer:
        if ":" in str(dates.cells[0]):
            return dates
        for column in range(len(table.names)):
            if _holds_times_of_day(table, column):
                times = zip(dates.cells, table.columns[column], strict=True)
                return _Dates([*dates.columns, column], [f"{day} {time}" for day, time in times])
    for component in finer:
        if (refined := _append(table, dates, component)) and _is_plausible(table, dates, refined, component):
            return _refine(table, refined, component)
    return dates._replace(cells=[f"{cell}:00" for cell in dates.cells]) if last == "hour" else dates


def _is_plausible(table: RawTable, coarse: _Dates, dates: _Dates, component: str) -> bool:
    """Whether the column just added to `coarse` holds this component, and not another in the same range."""
    cells, years = set(dates.cells), set(coarse.cells)
    if component == "quarter" and (months := _append(table, coarse, "month")):
        # A column that could be either holds quarters if a new year follows its 4, unless it is named month.
        month_only = set(_columns_named_for(table, "month")) - set(_columns_named_for(table, "quarter"))
        return len(years) > 1 and any("Q4" in cell for cell in cells) and months.columns[1] not in month_only
    if component == "yearday":
        spans_a_year = {"D001", "D365"} <= {cell[-4:] for cell in cells}
        return all(map(is_date, cells)) and bool(table.names[dates.columns[1]] or spans_a_year)
    if component == "week":  # in any numbering but ISO's, a year would seem to have a gap
        ended = [y for y in filter(str.isdigit, years) if {f"{y}-W52", f"{int(y) + 1}-W01"} <= cells]
        return all(is_date(f"{year}-W53") == (f"{year}-W53" in cells) for year in ended)
    return True


@lru_cache(maxsize=1024)
def _parse_component(cell: Cell, component: str) -> int | None:
    text = cell_text(cell)
    match = re.fullmatch(rf"(?:{component[0]}|{component} ?)?(\d{{1,4}})(?:[.,]0*)?", text.lower())
    number = int(match[1]) if match else month_number(text) if component == "month" else None
    return number if number in _COMPONENTS[component].values else None


def _component_values(table: RawTable, column: int, component: str) -> list[int | None] | None:
    """Parse a column as a date component, or return None. A named column may have 10% invalid cells."""
    cells = table.columns[column]
    values = [_parse_component(cell, component) for cell in cells]
    invalid = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    if component in ("month", "quarter") and 2 * len(invalid) < len(cells):
        invalid = [cell for cell in invalid if not _WHOLE_YEAR.fullmatch(str(cell))]
    return values if len(invalid) <= (len(cells) // 10 if table.names[column] else 0) else None


def _columns_named_for(table: RawTable, component: str) -> list[int]:
    return [c for c, name in enumerate(table.names) if name.lower() in _COMPONENTS[component].names.split()]


def _append(table: RawTable, partial: _Dates, component: str) -> _Dates | None:
    """Extend the `partial` dates by the column that holds `component`, if there is one.

    `mm` and `min` also name measurements, so such a column must be constant or the dates must repeat.
    """
    after = max(partial.columns) + 1
    unnamed = [after] if after < len(table.names) and not table.names[after] and component != "week" else []
    distinct = len(set(partial.cells))
    repeats = 4 * distinct <= 3 * len(partial.cells)
    for column in _columns_named_for(table, component) + unnamed:
        if column not in partial.columns and (values := _component_values(table, column, component)):
            name = table.names[column]
            has_time_name = is_time_name(name) and component in ("month", "quarter", "day")
            needed = repeats or (name.lower() == component and distinct < len(values))
            if has_time_name or needed or (name and len(set(values)) == 1):
                rows = zip(partial.cells, values, table.columns[column], strict=True)
                return _Dates([*partial.columns, column], [_extend(*row, component) for row in rows])
    return None


def _extend(start: str, value: int | None, cell: Cell, component: str) -> str:
    if value is not None:
        return start + _COMPONENTS[component].template.format(value)
    # An invalid cell is kept in the text, where the date parser will refuse it and name its line.
    return start if _WHOLE_YEAR.fullmatch(str(cell)) else f"{start} {cell!r}?"


def _year_values(table: RawTable, column: int) -> list[int | None] | None:
    years = _component_values(table, column, "year")
    if years and table.names[column] and max(year or 0 for year in years) < 100:
        return [None if year is None else expand_two_digit_year(year) for year in years]
    valid = [year for year in years or () if year is not None]
    plausible = valid and min(valid) >= YEAR_RANGE[0] and (table.names[column] or is_monotonic(valid))
    return years if plausible else None


def _year_first_dates(table: RawTable) -> _Dates | None:
    """Assemble dates from a column of years and the finer components that accompany it."""
    column = next(iter(_columns_named_for(table, "year")), None if table.names[0] else 0)
    if column is None:
        return None
    if (filled := fill_down(table.columns[column])) != list(table.columns[column]):
        # A year that is written once heads its rows, if that puts them in order of time.
        columns = [*table.columns[:column], filled, *table.columns[column + 1 :]]
        dates = _year_first_dates(replace(table, columns=columns))
        if dates and is_monotonic(list(dates.cells)):
            return dates
    if (years := _year_values(table, column)) is None:
        return None
    dates = _refine(table, _Dates([column], list(map(str, years))), "year")
    if len(dates.columns) == 1:
        return None
    rest = [c for c in range(len(table.names)) if c not in dates.columns]
    decimal_years = [c for c in rest if _is_decimal_year(table.columns[c], years)]
    return dates._replace(columns=[*dates.columns, *decimal_years])


def _is_decimal_year(cells: Sequence[Cell], years: Sequence[int | None]) -> bool:
    """Whether a column repeats the date as a decimal year, such as 2001.042."""
    numbers = (parse_number(cell_text(cell).replace(",", "."), ".") for cell in cells)
    return all(
        number and year and 0 <= float(number) - year <= 1
        for number, year in zip(numbers, years, strict=True)
    )


def _year_last_dates(table: RawTable) -> _Dates | None:
    """Rejoin dates such as `Jan 2020` or `31 1 2020` that the separator split, in a file with no header."""
    for column in range(1, min(3, len(table.names) - 1)):
        years = None if any(table.names) else _year_values(table, column)
        if years and len(set(years)) < len(years):
            separator = " " if "text" in table.types[:column] else "/"
            rows = zip(*table.columns[: column + 1], strict=True)
            cells = [separator.join(map(cell_text, row)) for row in rows]
            if all(map(is_date, cells[:100])):
                return _Dates(range(column + 1), cells)
    return None
