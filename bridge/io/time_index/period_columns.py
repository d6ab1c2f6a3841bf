"""Periods that can be recognised only from their whole column, since one cell is a number or is ambiguous."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from afim.io.parsing.dates import SPREADSHEET_EPOCH, is_date
from afim.io.parsing.numbers import Cell
from afim.io.tables.table import fill_down

_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"


def standard_periods(cells: Sequence[Cell], *, named_as_time: bool) -> list[str] | None:
    """Return the periods in a form that `parse_period` reads, or as years; or None."""
    return (
        _split_years(cells)
        or _numbered_periods(cells)
        or _periods_under_a_year(cells)
        or _month_dot_year(cells, named_as_time=named_as_time)
    )


def is_monotonic(values: Sequence[Cell]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


def _match_all(pattern: str, cells: Sequence[Cell], number_format: str = ".15g") -> list[re.Match[str]]:
    regex, matches = re.compile(pattern, re.IGNORECASE), []
    for cell in cells:
        if not (
            match := regex.fullmatch(cell if isinstance(cell, str) else f"{float(cell):{number_format}}")
        ):
            return []
        matches.append(match)
    return matches


def _split_years(cells: Sequence[Cell]) -> list[str] | None:
    """Fiscal or school years, such as 1960/61 or FY2019, as the first year that each names."""
    matches = _match_all(rf"(?:FYE? ?|(?=\d+\D)){_YEAR}(?:(?: ?[-/–] ?| to )(\d\d|\d{{4}}))?", cells)
    consecutive = all(not match[2] or str(int(match[1]) + 1).endswith(match[2]) for match in matches)
    return [match[1] for match in matches] if consecutive and len(set(cells)) > 1 else None


def _numbered_periods(cells: Sequence[Cell]) -> list[str] | None:
    """A year and a number, such as 2005:1 or 2005.1. The largest number shows how many make a year."""
    matches = _match_all(rf"{_YEAR}([-.,:/ ])(\d\d?)", cells)
    # As a decimal, October among 2005.09 and 2005.11 loses its zero.
    decimals = any(match[2] in ".," and match[3].startswith("0") for match in matches)
    periods = [(int(match[1]), int(match[3].ljust(2 * decimals, "0"))) for match in matches]
    numbers = {number for _, number in periods}
    if len(periods) < 3 or not numbers <= set(range(1, 13)):
        return None
    # 2005-01 to 2005-04 are months in any year, and the rest of the year may have been left out.
    is_iso = matches[0][2] == "-" and len(matches[0][3]) == 2
    several_years = len({year for year, _ in periods}) > 1
    per_year = max(numbers) if max(numbers) in (2, 4) and several_years and not is_iso else 12
    ordinals = [year * per_year + number for year, number in periods]
    steps = [abs(b - a) for a, b in pairwise(ordinals) if a != b]
    if is_iso or 4 * steps.count(1) <= 3 * len(steps) or (matches[0][2] in ".," and not several_years):
        return None
    template = {2: "{}H{}", 4: "{}Q{}", 12: "{}-{:02}"}[per_year]
    return [template.format(*period) for period in periods]


def _periods_under_a_year(cells: Sequence[Cell]) -> list[str] | None:
    """Months or quarters of which only each year's first has the year: 2015 Q1, Q2, Q3, Q4, 2016 Q1."""
    matches = _match_all(rf"(?:{_YEAR}\W*)?(q[1-4]|[^\W\d_]{{3,9}}\.?)", cells)
    years = [match[1] or "" for match in matches]
    if all(years) or not years[0]:
        return None
    periods = [f"{year} {match[2]}" for year, match in zip(fill_down(years), matches, strict=True)]
    return (
        periods
        if all(map(is_date, periods)) and sorted(filter(None, years)) == [*filter(None, years)]
        else None
    )


def _month_dot_year(cells: Sequence[Cell], *, named_as_time: bool) -> list[str] | None:
    """Months such as 01.2010, told from numbers by their order or their column's name."""
    matches = _match_all(rf"(0?[1-9]|1[0-2])\.{_YEAR}", cells, ".4f")  # a spreadsheet stores 1.201
    months = [f"{match[2]}-{int(match[1]):02}" for match in matches]
    years_repeat = len({match[2] for match in matches}) <= len(months) // 2
    return months if named_as_time or (years_repeat and is_monotonic(months)) else None


def decode_numeric_dates(numbers: Sequence[float], *, serial: bool) -> list[datetime] | None:
    """Decode dates written as 202401, 20240131 or 2024.01, or, if `serial`, as spreadsheet day numbers."""
    low, high = min(numbers), max(numbers)
    if 1000 < low <= high < 2500 and all(abs(100 * x - round(100 * x)) < 1e-6 for x in numbers):
        numbers, low, high = [round(100 * x) for x in numbers], 100 * low, 100 * high
    try:
        if all(x == int(x) for x in numbers) and (1e5 < low <= high < 25e4 or 1e7 < low <= high < 25e6):
            codes = [int(x) if low > 1e7 else 100 * int(x) + 1 for x in numbers]
            return [datetime(code // 10000, code // 100 % 100, code % 100) for code in codes]
    except ValueError:
        return None
    if serial and 3000 < low <= high < 80_000:
        return [SPREADSHEET_EPOCH + timedelta(seconds=round(86400 * x)) for x in numbers]
    return None
