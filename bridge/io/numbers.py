"""Numbers as people write them in tables, turned into plain decimal text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from afim.algebra.formulas import TYPOGRAPHY
from afim.errors import DataError, quoted

Cell: TypeAlias = Any
"""Text without surrounding spaces, or a number where the source held one."""

_LONGEST = 400
_MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "—", "–", "?", ":", "na", "n/a", "n.a.", "nan", "-nan"}
    | {"nd", "none", "null", "<na>", "nat", "missing"}
)
_PLAIN = re.compile(r"-?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?")
_UNITS = "$€£¥₹% "
_FORTRAN = re.compile(r"([.,][0-9]*|[0-9](?=d[+-]))d(?=[+-]?[0-9])")
_ONES = str.maketrans("0123456789\0", "11111111110")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{2,3}})*[{other} '’][0-9]{{3}}"
    # 12. is a number, but a comma that ends one is a separator.
    digits = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]+)?|[{mark}][0-9]+" + r"|[0-9]+\." * (mark == ".")
    return re.compile(rf"-?(?:{digits})(?:e[+-]?[0-9]{{1,3}})?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def read_number(text: str, mark: str) -> str | None:
    """The plain form of a number whose decimal mark is `mark`; None if the text is no such number."""
    if mark == "." and _PLAIN.fullmatch(text):
        return text
    # Compatibility forms make full-width digits plain, but would also turn 10² into 102.
    if len(text) > _LONGEST or any(unicodedata.category(character) == "No" for character in text):
        return None
    text = unicodedata.normalize("NFKC", text).translate(TYPOGRAPHY).lower().strip(_UNITS)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith(("+", "-")):
        text = text[0].strip("+") + text[1:].strip(_UNITS)
    text = _FORTRAN.sub(r"\1e", text)
    if not _GRAMMARS[mark].fullmatch(text):
        return None
    return re.sub(rf"[^-+e0-9{mark}]", "", text).replace(",", ".")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(read_number(cell, mark) for mark in _GRAMMARS)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for a gap or a spreadsheet's error."""
    if not isinstance(cell, str):
        return bool(cell != cell)
    error = cell.startswith("#") and cell.isupper() and " " not in cell
    return error or cell.lower() in _MISSING or not cell.strip("*")


def shapes(texts: Iterable[str]) -> list[str]:
    """Each text with 1 for every digit but a leading 0. A long file has few shapes, and they read alike."""
    joined = "\n".join(text.replace("\n", " ") for text in texts)
    return re.sub(r"0(?<![0-9]0)", "\0", joined).translate(_ONES).split("\n")


def shown_mark(cells: Sequence[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for some in cells[:20], cells[20:]:  # the first few nearly always tell
        for cell in dict.fromkeys(shapes(cell for cell in some if isinstance(cell, str))):
            possible = [mark for mark in _GRAMMARS if read_number(cell, mark)]
            if len(possible) == 1:
                return possible[0]
    return None


def read_column(
    cells: Sequence[Cell],
    mark: str | None,
    place: Callable[[int], str],
    *,
    continental: bool = False,
    gaps: bool = False,
) -> list[Cell]:
    """A column of finite numbers, or the reason why it is none. With `gaps`, a missing one is nan.

    Without a `mark`, 1,234 is refused as ambiguous. So is 1.234 in a `continental` file, or beside 987.
    """
    if mark is None:
        whole = any(isinstance(cell, str) and len(cell) == 3 and cell.isdigit() for cell in cells)
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and ("," in cell or ("." in cell and (continental or whole))):
                point, comma = read_number(cell, "."), read_number(cell, ",")
                if point and comma:
                    raise DataError(
                        f"{place(row)}: {quoted(cell)} is ambiguous: give --decimal point to read it as "
                        f"{point}, or --decimal comma to read it as {comma}"
                    )
    numbers = [read_number(cell, mark or ".") if isinstance(cell, str) else cell for cell in cells]
    for row, number in enumerate(numbers):
        if number is None or not _is_finite(number):
            if not (gaps and is_missing(cells[row])):
                raise DataError(f"{place(row)}: {_fault(cells, row, mark)}")
            numbers[row] = math.nan
    return numbers


def _is_finite(number: Cell) -> bool:
    try:
        return math.isfinite(float(number))
    except OverflowError:
        return False


def _fault(cells: Sequence[Cell], row: int, mark: str | None) -> str:
    cell = cells[row]
    if is_missing(cell):
        count = sum(map(is_missing, cells))
        return (
            f"missing value{f' {quoted(cell)}' if cell != '' else ''}"
            f"{f' (the first of {count:,})' if count > 1 else ''}; no row is dropped for you: "
            "fill the gap, or choose an unbroken stretch with --rows, --since or --until"
        )
    if not isinstance(cell, str):
        return "not a finite number"
    if is_number(cell) and read_number(cell, mark or ".") is None:
        return f"{quoted(cell)} is not a number with a decimal {'comma' if mark == ',' else 'point'}"
    return f"{quoted(cell)} is not a {'finite ' if is_number(cell) or 'inf' in cell.lower() else ''}number"
