"""Parsing of formatted numbers (thousands separators, decimal commas, currency signs) and missing values.

A number is returned as plain decimal text, not as a float, so that it can still be used exactly.
"""

from __future__ import annotations

import math
import re
import statistics
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, Literal, TypeAlias

from afim.algebra.formulas import TYPOGRAPHY
from afim.errors import DataError, quoted

Cell: TypeAlias = Any
"""Text without surrounding spaces, or a number where the source held one."""

DecimalMark: TypeAlias = Literal[".", ","]

_MAX_LENGTH = 400
_MISSING_MARKERS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "—", "–", "?", ":", "na", "n/a", "n.a.", "nan", "-nan"}
    | {"nd", "none", "null", "<na>", "nat", "missing", "[x]", "[c]", "[z]", "[u]", "[w]"}
)
_PLAIN_DECIMAL = re.compile(r"-?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?")
_UNITS = "$€£¥₹% "
_FORTRAN_EXPONENT = re.compile(r"([.,][0-9]*|[0-9](?=d[+-]))d(?=[+-]?[0-9])")
_DIGITS_TO_PATTERN = str.maketrans("0123456789\0", "11111111110")


def _number_regex(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{2,3}})*[{thousands} '’][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]+)?|[{mark}][0-9]+"
    if mark == ".":  # `12.` is a number, but a trailing comma is a separator
        digits += r"|[0-9]+\."
    return re.compile(rf"-?(?:{digits})(?:e[+-]?[0-9]{{1,3}})?")


_NUMBER_REGEXES: dict[DecimalMark, re.Pattern[str]] = {
    ".": _number_regex(".", ","),
    ",": _number_regex(",", "."),
}


def parse_number(text: str, mark: DecimalMark) -> str | None:
    """Return the text as a plain decimal, or None if it is not a number with this decimal mark."""
    if mark == "." and _PLAIN_DECIMAL.fullmatch(text):
        return text
    # NFKC normalisation converts full-width digits, but would also turn 10² into 102.
    if len(text) > _MAX_LENGTH or any(unicodedata.category(character) == "No" for character in text):
        return None
    text = unicodedata.normalize("NFKC", text).translate(TYPOGRAPHY).lower().strip(_UNITS)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith(("+", "-")):
        text = text[0].strip("+") + text[1:].strip(_UNITS)
    text = _FORTRAN_EXPONENT.sub(r"\1e", text)
    if not _NUMBER_REGEXES[mark].fullmatch(text):
        return None
    return re.sub(rf"[^-+e0-9{mark}]", "", text).replace(",", ".")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(parse_number(cell, mark) for mark in _NUMBER_REGEXES)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a common missing-value marker or a spreadsheet error."""
    if not isinstance(cell, str):
        return bool(cell != cell)
    error = cell.startswith("#") and cell.isupper() and " " not in cell
    return error or cell.lower() in _MISSING_MARKERS or not cell.strip("*")


def is_counter(numbers: Sequence[float]) -> bool:
    """Whether numbers are strictly monotonic in mostly equal steps, like row numbers and unlike data."""
    steps = [b - a for a, b in pairwise(numbers)]
    if not steps or min(steps) <= 0 <= max(steps):
        return False
    median = statistics.median_low(steps)
    return sum(abs(step - median) <= abs(median) / 50 for step in steps) >= 0.75 * len(steps)


def digit_patterns(texts: Iterable[str]) -> list[str]:
    """Replace every digit but a leading 0 by 1.

    Texts with the same pattern parse alike and a long file has few patterns, so each is examined once.
    """
    joined = "\n".join(text.replace("\n", " ") for text in texts)
    return re.sub(r"0(?<![0-9]0)", "\0", joined).translate(_DIGITS_TO_PATTERN).split("\n")


def infer_decimal_mark(cells: Sequence[Cell]) -> DecimalMark | None:
    """Return the decimal mark of the first cell that is a number with only one of the two marks."""
    for batch in cells[:20], cells[20:]:  # the first few nearly always decide
        for cell in dict.fromkeys(digit_patterns(cell for cell in batch if isinstance(cell, str))):
            possible = [mark for mark in _NUMBER_REGEXES if parse_number(cell, mark)]
            if len(possible) == 1:
                return possible[0]
    return None


def parse_numbers(
    cells: Sequence[Cell],
    mark: DecimalMark | None,
    locate: Callable[[int], str],
    *,
    semicolon_separated: bool,
    gaps: bool,
) -> list[Cell]:
    """Parse a column of finite numbers. With `gaps`, a missing value becomes nan instead of an error.

    Without a decimal `mark`, 1,234 is refused as ambiguous. So is 1.234 in a semicolon-separated file, or
    in a column that also holds a number such as 987. `locate` describes a row's position for messages.
    """
    if mark is None:
        texts = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str)}
        point_may_group = semicolon_separated or any(len(t) == 3 and t.isdigit() for t in texts.values())
        for row, text in texts.items():
            if "," in text or ("." in text and point_may_group):
                point, comma = parse_number(text, "."), parse_number(text, ",")
                if point and comma:
                    raise DataError(
                        f"{locate(row)}: {quoted(text)} is ambiguous: give --decimal point to read it as "
                        f"{point}, or --decimal comma to read it as {comma}"
                    )
    numbers = [parse_number(cell, mark or ".") if isinstance(cell, str) else cell for cell in cells]
    for row, number in enumerate(numbers):
        if number is None or not _is_finite(number):
            if not (gaps and is_missing(cells[row])):
                raise DataError(f"{locate(row)}: {_describe_invalid_cell(cells, row, mark)}")
            numbers[row] = math.nan
    return numbers


def _is_finite(number: Cell) -> bool:
    try:
        return math.isfinite(float(number))
    except OverflowError:
        return False


def _describe_invalid_cell(cells: Sequence[Cell], row: int, mark: DecimalMark | None) -> str:
    cell = cells[row]
    if is_missing(cell):
        count = sum(map(is_missing, cells))
        marker = f" {quoted(cell)}" if cell != "" else ""
        total = f" (the first of {count:,})" if count > 1 else ""
        return (
            f"missing value{marker}{total}; rows are never dropped: "
            "fill in the value, or choose a range without missing values with --rows, --since or --until"
        )
    if not isinstance(cell, str):
        return "not a finite number"
    if is_number(cell) and parse_number(cell, mark or ".") is None:
        return f"{quoted(cell)} is not a number with a decimal {'comma' if mark == ',' else 'point'}"
    return f"{quoted(cell)} is not a {'finite ' if is_number(cell) or 'inf' in cell.lower() else ''}number"
