"""Assembly of dates from several columns (year, month, day, hour and so on), or from `period_columns`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import permutations

from afim.io.parsing.dates import YEAR_RANGE, expand_two_digit_year, is_date, month_number
from afim.io.parsing.numbers import Cell, parse_number
from afim.io.tables.table import CompositeDates, RawTable, column_type, fill_down, is_constant, is_time_name
from afim.io.time_index.period_columns import standard_periods

# The minimum, the maximum and the column names of each component of a date.
_COMPONENTS = {
    "year": (0, YEAR_RANGE[1], "year yr yy yyyy jahr année annee año ano anno jaar"),
    "month": (1, 12, "month mo mon mm mn mth monat mois mes mês mese maand period"),
    "quarter": (1, 4, "quarter qtr qu q quartal trimestre kwartaal period"),
    "week": (1, 53, "week wk kw woche semaine semana"),
    "yearday": (1, 366, "doy yday jday day dayofyear day_of_year"),
    "day": (1, 31, "day dy dd da tag jour día dia giorno dag"),
    "hour": (0, 24, "hour hr hh he stunde heure hora ora uur"),
    "minute": (0, 59, "minute min mm mn mi"),
    "second": (0, 59, "second sec ss"),
}
_WHOLE_YEAR = re.compile(r"M13|annual|year", re.IGNORECASE)  # in place of a month


def find_composite_dates(table: RawTable) -> CompositeDates | None:
    """Assemble each row's date, or return None if there are no dates or one column holds them whole."""
    for column in range(table.width if table.all_series else 0, len(table.names)):
        named = is_time_name(table.names[column]) and len(table.names) > 1
        if (column == 0 or named or column == table.width) and (
            periods := standard_periods(table.columns[column], named_as_time=named)
        ):
            return CompositeDates([column], periods)
    if table.all_series:
        return None
    dated = [c for c, cells in enumerate(table.columns) if column_type(cells) == "date"]
    for days, hours in permutations(dated[:2], 2):
        if is_date(f"{table.columns[days][0]} {table.columns[hours][0]}"):
            return CompositeDates([days, hours], _join_cells(table, [days, hours], " "))
    if _columns_named_for(table, "year"):  # beside them, a constant date is the table's own
        dated = [c for c in dated if not is_constant(table.columns[c])]
    if dated and not re.match(r"\d\d?:", str(table.columns[dated[0]][0])):
        with_time = _append_time_of_day(table, CompositeDates(dated[:1], table.columns[dated[0]]))
        return with_time if len(with_time.columns) > 1 else None
    dates = _year_first_dates(table, dated) or _year_last_dates(table)
    if dates is None and table.names_from_comment:
        return find_composite_dates(replace(table, names=[""] * len(table.names), names_from_comment=False))
    return dates


def _join_cells(table: RawTable, columns: Sequence[int], separator: str) -> list[str]:
    rows = zip(*(table.columns[c] for c in columns), strict=True)
    return [separator.join(map(_to_text, row)) for row in rows]


def _to_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{float(cell):.15g}"


@lru_cache(maxsize=1024)
def _parse_component(cell: Cell, component: str) -> int | None:
    text = _to_text(cell)
    match = re.fullmatch(rf"(?:{component[0]}|{component} ?)?(\d{{1,4}})(?:[.,]0*)?", text.lower())
    number = int(match[1]) if match else month_number(text) if component == "month" else None
    minimum, maximum, _ = _COMPONENTS[component]
    return number if number is not None and minimum <= number <= maximum else None


def _component_values(table: RawTable, column: int, component: str) -> list[int | None] | None:
    """Parse a column as a date component, or return None. A named column may have 10% invalid cells."""
    values = [_parse_component(cell, component) for cell in table.columns[column]]
    return values if values.count(None) <= (len(values) // 10 if table.names[column] else 0) else None


def are_parts_of_dates(table: RawTable, columns: Sequence[int]) -> bool:
    """Whether the columns are all named as components of a date, such as a month and a day."""
    return set(columns) <= {c for component in _COMPONENTS for c in _columns_named_for(table, component)}


def _columns_named_for(table: RawTable, component: str) -> list[int]:
    return [c for c, name in enumerate(table.names) if name.lower() in _COMPONENTS[component][2].split()]


def _find_component(
    table: RawTable, partial: CompositeDates, component: str
) -> tuple[int, list[int | None]] | None:
    """Find the column that refines the `partial` dates by `component`, and return it with its values.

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
                return column, values
    return None


def _append_component(
    table: RawTable, partial: CompositeDates, component: str, template: str
) -> CompositeDates | None:
    if (match := _find_component(table, partial, component)) is None:
        return None
    column, values = match
    rows = zip(partial.cells, values, table.columns[column], strict=True)
    # An invalid cell is kept in the text, where the date parser will refuse it and name its line.
    cells = [
        start + template.format(value)
        if value is not None
        else start
        if _WHOLE_YEAR.fullmatch(str(cell))
        else f"{start} {cell!r}?"
        for start, value, cell in rows
    ]
    return CompositeDates([*partial.columns, column], cells)


def _append_time_of_day(table: RawTable, days: CompositeDates) -> CompositeDates:
    if ":" in str(days.cells[0]) or (hours := _append_component(table, days, "hour", " {:02}")) is None:
        return days
    if (minutes := _append_component(table, hours, "minute", ":{:02}")) is None:
        return CompositeDates(hours.columns, [f"{cell}:00" for cell in hours.cells])
    return _append_component(table, minutes, "second", ":{:02}") or minutes


def _year_values(table: RawTable, column: int) -> list[int | None] | None:
    years = _component_values(table, column, "year")
    if years and table.names[column] and max(year or 0 for year in years) < 100:
        return [None if year is None else expand_two_digit_year(year) for year in years]
    valid = [year for year in years or () if year is not None]
    plausible = valid and min(valid) >= YEAR_RANGE[0] and (table.names[column] or _is_monotonic(valid))
    return years if plausible else None


def _is_monotonic(values: list[int] | list[str]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True))


def _year_first_dates(table: RawTable, time_columns: Sequence[int]) -> CompositeDates | None:
    """Assemble dates from a column of years and the finer components that accompany it.

    `time_columns` hold times of day.
    """
    column = next(iter(_columns_named_for(table, "year")), None if table.names[0] else 0)
    if column is None:
        return None
    if (filled := fill_down(table.columns[column])) != list(table.columns[column]):
        # A year that is written once heads its rows, if that puts them in order of time.
        columns = [*table.columns[:column], filled, *table.columns[column + 1 :]]
        dates = _year_first_dates(replace(table, columns=columns), time_columns)
        if dates and _is_monotonic(list(dates.cells)):
            return dates
    if (years := _year_values(table, column)) is None:
        return None
    annual = CompositeDates([column], [str(year) for year in years])
    months = _append_component(table, annual, "month", "-{:02}")
    quarters = _append_component(table, annual, "quarter", "Q{}")
    if months and quarters:
        # A column that could be either holds quarters if a new year follows its 4, unless it is named month.
        wraps = len(set(years)) > 1 and any(cell.endswith("Q4") for cell in quarters.cells)
        month_only = set(_columns_named_for(table, "month")) - set(_columns_named_for(table, "quarter"))
        if not wraps or months.columns[1] in month_only:
            quarters = None
    dates = (
        quarters
        or _daily_dates(table, annual, months, time_columns)
        or months
        or _iso_week_dates(table, annual)
    )
    if dates is None:
        return None
    rest = [c for c in range(len(table.names)) if c not in dates.columns]
    decimal_years = [c for c in rest if _is_decimal_year(table.columns[c], years)]
    return CompositeDates([*dates.columns, *decimal_years], dates.cells)


def _daily_dates(
    table: RawTable, annual: CompositeDates, months: CompositeDates | None, time_columns: Sequence[int]
) -> CompositeDates | None:
    """Refine months by a day, or else years by a day of the year, and add any time of day."""
    days = _append_component(table, months, "day", "-{:02}") if months else _day_of_year_dates(table, annual)
    if days is None:
        return None
    with_time = _append_time_of_day(table, days)
    if time_columns and with_time is days:
        times = zip(days.cells, table.columns[time_columns[0]], strict=True)
        return CompositeDates([*days.columns, time_columns[0]], [f"{day} {time}" for day, time in times])
    return with_time


def _day_of_year_dates(table: RawTable, annual: CompositeDates) -> CompositeDates | None:
    if (match := _find_component(table, annual, "yearday")) is None:
        return None
    column, days = match
    if None in days or "None" in annual.cells or not (table.names[column] or {1, 365} <= set(days)):
        return None
    rows = zip(annual.cells, days, strict=True)
    cells = [str(date(int(year), 1, 1) + timedelta((day or 1) - 1)) for year, day in rows]
    return CompositeDates([*annual.columns, column], cells)


def _iso_week_dates(table: RawTable, annual: CompositeDates) -> CompositeDates | None:
    """Assemble ISO week dates. Other week numberings give None: a year would seem to have a gap."""
    weeks = _append_component(table, annual, "week", "-W{:02}")
    cells = set(weeks.cells if weeks else ())
    for year in set(annual.cells) - {"None"}:
        ends = f"{int(year) + 1}-W01" in cells and f"{year}-W52" in cells
        if ends and is_date(f"{year}-W53") != (f"{year}-W53" in cells):
            return None
    return weeks


def _is_decimal_year(cells: Sequence[Cell], years: Sequence[int | None]) -> bool:
    """Whether a column repeats the date as a decimal year, such as 2001.042."""
    numbers = (parse_number(_to_text(cell).replace(",", "."), ".") for cell in cells)
    return all(
        number and year and 0 <= float(number) - year <= 1
        for number, year in zip(numbers, years, strict=True)
    )


def _year_last_dates(table: RawTable) -> CompositeDates | None:
    """Rejoin dates such as `Jan 2020` or `31 1 2020` that the separator split, in a file with no header."""
    for column in range(1, min(3, len(table.names) - 1)):
        years = None if any(table.names) else _year_values(table, column)
        if years and len(set(years)) < len(years):
            columns = list(range(column + 1))
            separator = " " if "text" in map(column_type, table.columns[:column]) else "/"
            cells = _join_cells(table, columns, separator)
            if all(map(is_date, cells[:100])):
                return CompositeDates(columns, cells)
    return None
