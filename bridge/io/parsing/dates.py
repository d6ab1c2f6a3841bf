"""Parsing of dates and times in common formats. A month, quarter or week is represented by its first day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal, TypeAlias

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
_PERIOD_UNITS = {
    "half-yearly": "h s half semester semestre halbjahr",
    "quarterly": "q t k qtr quarter quartal trimestre kwartaal kvartal",
    "monthly": "m",
    "weekly": "w week",
}
_PERIOD_FORMS = [
    re.compile(form.format(unit=r"(?P<unit>[a-z]+)\.?", count=r"(?P<count>\d\d?)", gap="[ :/,_-]*"))
    for form in (
        r"(?P<year>\d{{4}}){gap}{unit} ?{count}",
        r"(?P<year>\d{{4}})[ :/-]+{count}{unit}",
        r"{unit} ?{count}{gap}(?P<year>\d{{4}})",
        r"{count}(?:\.|st|nd|rd|th)? ?{unit}{gap}(?P<year>\d{{4}})",
        r"(?P<count>[1-4])(?P<unit>[qh])[ '-]?(?P<year>\d\d)",
        r"(?P<unit>[qh])(?P<count>[1-4])[ '/-]+(?P<year>\d\d)",
    )
]
_ROMAN_QUARTER = re.compile(r"(?<=^\d{4})[ .:/-]+(iv|i{1,3})$|^(iv|i{1,3})[ .:/-]+(?=\d{4}$)")
_MONTH_RANGE = re.compile(r"^([^\W\d_]{3,9})(?: ?[-–] ?| to )(?=[^\W\d_]{3,9} \d{4}$)")
_FIELDS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d_]+)")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T](?:[01][0-9]|2[0-3]):[0-9]{2}(?::[0-9]{2})?)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

FREQUENCIES = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1, "weekly": 0, "daily": 0}
"""The frequencies from lowest to highest, each with the whole months in one period."""

YEAR_RANGE = (1500, 2200)
"""The range within which a sequence of numbers may be interpreted as years."""


def parse_date(text: str, order: DateOrder) -> datetime | None:
    """Parse a date or time, or return None. `order` decides how 01/02/2024 is read."""
    if not 3 < len(text) < 60:
        return None
    try:
        if _ISO.fullmatch(text):  # the usual case, ten times as fast
            return datetime.fromisoformat(text)
        text = _WEEKDAY.sub("", text.lower())
        time = _TIME_OF_DAY.search(text)
        if time is None:
            return _parse_day(text, order)
        day = _parse_day(text[: time.start()], order) if time.start() else _SPREADSHEET_EPOCH
        return None if day is None else _add_time_of_day(day, *time.groups())
    except (ValueError, OverflowError):
        return None


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and any(parse_date(cell, order) for order in DATE_ORDERS)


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


def _parse_year(digits: str) -> int:
    if len(digits) == 2:
        return expand_two_digit_year(int(digits))
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _split_period(text: str) -> tuple[int, str, int] | None:
    """Return the year, the frequency and the number of a period such as 2019-q4, 4q19 or iv/2019."""
    text = _ROMAN_QUARTER.sub(
        lambda m: f" q{['i', 'ii', 'iii', 'iv'].index(m[1] or m[2]) + 1} ", text
    ).strip()
    for form in _PERIOD_FORMS:
        if match := form.fullmatch(text):
            for frequency, units in _PERIOD_UNITS.items():
                if match["unit"] in units.split():
                    return _parse_year(match["year"]), frequency, int(match["count"])
    return None


def frequency_of(text: str) -> str:
    """Return the one of `FREQUENCIES` that the spelling of a period shows, or "" if it is no period."""
    if re.fullmatch(r"\d{4}", text):
        return "annual"
    if period := _split_period(text.lower()):
        return period[1]
    if not is_date(text):
        return ""
    return "monthly" if len(_FIELDS.findall(_MONTH_RANGE.sub("", text))) == 2 else "daily"


def _parse_day(text: str, order: DateOrder) -> datetime | None:
    if period := _split_period(text):
        period_year, frequency, count = period
        if frequency == "weekly":
            return datetime.fromisocalendar(period_year, count, 1)
        return datetime(period_year, (count - 1) * FREQUENCIES[frequency] + 1, 1)
    if (months := _MONTH_RANGE.match(text)) and month_number(months[1]):
        text = text[months.end() :]  # in Nov-Jan 2020 the year is that of the last month
    if not text[:1].isalnum():
        return None
    fields = _FIELDS.findall(re.sub("[年月日]| de | of ", " ", text))
    digits = [number for number, _ in fields if number]
    words = [word for _, word in fields if word]
    if words:
        month = None if re.search(r"[;|\t]|\d,\d", text) else month_number(words[0])
        if len(words) > 1 or month is None or not 0 < len(digits) < 3:
            return None
        if len(digits) == 1:
            return datetime(_parse_year(digits[0]), month, 1)
        year, day = digits if len(digits[0]) == 4 and text[0].isdigit() else digits[::-1]
        return datetime(_parse_year(year), month, int(day))
    if len(digits) == 2 and re.fullmatch(r"\d{4}[-/年]\d\d?月?|\d\d?[-/]\d{4}", text):
        year, number = sorted(digits, key=len, reverse=True)
        return datetime(int(year), int(number), 1)
    if len(digits) != 3 or not re.fullmatch(r"\d+([-/.]) ?\d+\1 ?\d+\.?|\d+年\d+月\d+日", text):
        return None
    if len(digits[0]) == 4:
        return datetime(int(digits[0]), int(digits[1]), int(digits[2]))
    day, number = digits[:2] if order == "dmy" else digits[1::-1]
    return datetime(_parse_year(digits[2]), int(number), int(day))


def parse_dates(cells: Sequence[Cell], order: DateOrder) -> list[datetime | None]:
    """Parse each cell as a date. Two-digit years get the century that keeps the series contiguous."""
    dates = [parse_date(cell, order) if isinstance(cell, str) else None for cell in cells]
    years = {parsed.year for parsed in dates if parsed}
    if {1969, 2068} <= years and not any("2068" in str(cell) for cell in cells):
        start = next((year for year in range(2068, 1999, -1) if year not in years), 2068)
        return [d.replace(year=d.year - 100) if d and d.year > start else d for d in dates]
    return dates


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
        return [_SPREADSHEET_EPOCH + timedelta(seconds=round(86400 * x)) for x in numbers]
    return None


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
