"""Parsing of dates and times in common formats. A month, quarter or week is represented by its first day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from afim.io.parsing.numbers import Cell

DateOrder: TypeAlias = Literal["dmy", "mdy"]
DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")

# The first letters of the months in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_PREFIXES = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME_OF_DAY = re.compile(
    r"(?:^|[ t,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_ROMAN_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

# The periods that are numbered within a year: each frequency, and the words for it.
_NUMBERED = {
    "half-yearly": "h|s|half|semester|semestre|halbjahr",
    "quarterly": "q|t|k|qtr|quarter|quartal|trimestre|kwartaal|kvartal",
    "monthly": "m",
    "weekly": "w|week",
    "daily": "d",
}
_FIELDS = {
    "YYYY": r"(?P<year>\d{4})",
    "YY": r"(?P<year>\d\d)",
    "YEAR": r"(?P<year>\d{4}|\d\d)",
    "MM": r"(?P<month>\d\d?)",
    "MONTH": r"(?P<month>[^\W\d_]{3,})",
    "DD": r"(?P<day>\d\d?)(?!\d)",
    "TH": r"(?:\.|st|nd|rd|th)?",
    "N": r"(?P<number>\d\d?|(?<=d)\d{3})",
    "ROMAN": r"(?P<number>iv|i{1,3})",
    "MARK": r"(?P<mark>[-/.]) ?",
    "SAME": r"(?P=mark) ?",
    "GAP": r"(?: de | of |(?<!\d),|,(?!\d)|[^\w,;|\t]|_)*+",
}
_FORMATS = (
    ("daily", r"YYYY MARK MM SAME DD \.?"),
    ("daily", r"(?P<first>\d\d?) MARK (?P<second>\d\d?) SAME YEAR \.?"),
    ("daily", "YYYY 年 MM 月 DD 日"),
    ("daily", "YYYY GAP MONTH GAP DD TH GAP"),
    ("daily", "YYYY GAP DD TH GAP MONTH GAP"),
    ("daily", "DD TH GAP MONTH GAP YEAR GAP"),
    ("daily", "MONTH GAP DD TH GAP YEAR GAP"),
    ("monthly", "YYYY [-/年] MM 月?"),
    ("monthly", "MM [-/] YYYY"),
    ("monthly", "MONTH GAP YEAR GAP"),
    ("monthly", "YEAR GAP MONTH GAP"),
    ("monthly", r"[^\W\d_]{3,9} (?:\s?[-–]\s?|\sto\s) MONTH \s YYYY"),  # Nov-Jan 2020 ends in 2020
    ("quarterly", r"YYYY [\s.:/-]+ ROMAN"),
    ("quarterly", r"ROMAN [\s.:/-]+ YYYY"),
    ("quarterly", r"N q [\s'-]? YY"),
    ("quarterly", r"q N [\s'/-]+ YY"),
    ("half-yearly", r"N h [\s'-]? YY"),
    ("half-yearly", r"h N [\s'/-]+ YY"),
    *(
        (frequency, form.replace("UNIT", rf"(?:{words})\.?"))
        for frequency, words in _NUMBERED.items()
        for form in (
            r"YYYY [\s:/,_-]* UNIT \s? N",
            r"YYYY [\s:/-]+ N UNIT",
            r"UNIT \s? N [\s:/,_-]* YYYY",
            r"N TH \s? UNIT [\s:/,_-]* YYYY",
        )
        if frequency != "daily" or form.endswith(" N")
    ),
)
"""Each format's frequency, and its regular expression as pieces between spaces. Capitals are `_FIELDS`."""
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-9]{2})?)?")
SPREADSHEET_EPOCH = datetime(1899, 12, 30)

FREQUENCIES = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1, "weekly": 0, "daily": 0}
"""The frequencies from lowest to highest, each with the whole months in one period."""

YEAR_RANGE = (1500, 2200)
"""The range within which a sequence of numbers may be interpreted as years."""


class Period(NamedTuple):
    start: datetime
    frequency: str
    """The one of `FREQUENCIES` that the spelling shows, or "" for a time of day."""


def parse_period(text: str, order: DateOrder) -> Period | None:
    """Parse a period, a date or a time, or return None. `order` decides how 01/02/2024 is read."""
    if not 3 < len(text) < 60:
        return None
    try:
        if _ISO.fullmatch(text):  # the usual case, ten times as fast
            return Period(datetime.fromisoformat(text), "" if ":" in text else "daily")
        text = _WEEKDAY.sub("", text.lower())
        time = _TIME_OF_DAY.search(text)
        if time is None:
            return _match_format(text, order)
        day = _match_format(text[: time.start()], order) if time.start() else Period(SPREADSHEET_EPOCH, "")
        return day and Period(_add_time_of_day(day.start, *time.groups()), "")
    except (ValueError, OverflowError):
        return None


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and any(parse_period(cell, order) for order in DATE_ORDERS)


def _add_time_of_day(
    day: datetime, hour: str, minute: str, second: str | None, meridiem: str | None, zone: str
) -> datetime:
    hours = int(hour)
    if meridiem:
        hours = hours % 12 + (12 if meridiem == "pm" else 0)
    moment = day + timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))
    if not zone:
        return moment
    digits = "0000" if zone.isalpha() else zone[1:].replace(":", "")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return moment.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))


@lru_cache(maxsize=64)
def month_number(word: str) -> int | None:
    for number, prefixes in enumerate(_MONTH_PREFIXES, 1):
        if word.lower().startswith(tuple(prefixes.split())):
            return number
    return None


def expand_two_digit_year(year: int) -> int:
    """Choose the century as POSIX does. `parse_dates` corrects a series that crosses from 68 to 69."""
    return year + (1900 if year > 68 else 2000)


@lru_cache(maxsize=1)
def _compiled_formats() -> list[tuple[str, re.Pattern[str]]]:
    return [
        (frequency, re.compile("".join(_FIELDS.get(piece, piece) for piece in form.split())))
        for frequency, form in _FORMATS
    ]


def _match_format(text: str, order: DateOrder) -> Period | None:
    for frequency, pattern in _compiled_formats():
        if (match := pattern.fullmatch(text)) and (start := _first_day(match.groupdict(), frequency, order)):
            return Period(start, frequency)
    return None


def _first_day(fields: dict[str, str], frequency: str, order: DateOrder) -> datetime | None:
    """Return the start of the period with these fields of a format; None if its month is some other word."""
    year = int(fields["year"]) if len(fields["year"]) == 4 else expand_two_digit_year(int(fields["year"]))
    if "number" in fields:
        number = _ROMAN_NUMERALS.get(fields["number"]) or int(fields["number"])
        if frequency == "weekly":
            return datetime.fromisocalendar(year, number, 1)
        if frequency == "daily":
            return datetime(year, 1, 1) + timedelta(number - 1)
        return datetime(year, (number - 1) * FREQUENCIES[frequency] + 1, 1)
    if "first" in fields:
        first, second = int(fields["first"]), int(fields["second"])
        return datetime(year, second, first) if order == "dmy" else datetime(year, first, second)
    month = int(fields["month"]) if fields["month"].isdecimal() else month_number(fields["month"])
    return None if month is None else datetime(year, month, int(fields.get("day", 1)))


def parse_dates(cells: Sequence[Cell], order: DateOrder) -> list[datetime | None]:
    """Parse each cell as a date. Two-digit years get the century that keeps the series contiguous."""
    periods = (parse_period(cell, order) if isinstance(cell, str) else None for cell in cells)
    dates = [period.start if period else None for period in periods]
    years = {parsed.year for parsed in dates if parsed}
    if {1969, 2068} <= years and not any("2068" in str(cell) for cell in cells):
        start = next((year for year in range(2068, 1999, -1) if year not in years), 2068)
        return [d.replace(year=d.year - 100) if d and d.year > start else d for d in dates]
    return dates


def to_cell(value: object) -> Cell:
    """Convert a workbook or Python value to a cell: dates become ISO text, and numbers keep their value."""
    if isinstance(value, float):
        return value
    if isinstance(value, date):
        return "" if value != value else value.isoformat()
    if isinstance(value, str | bool | complex) or not hasattr(value, "__float__"):
        return "" if value is None else str(value).strip()
    if hasattr(value, "denominator"):
        return value
    # A NumPy scalar or a Decimal prints the intended digits, which a double may not hold.
    text = str(value)
    # A fourth decimal keeps the point in 1.234 from looking like a thousands separator.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
