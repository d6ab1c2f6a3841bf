"""Parse lists of numbers as other programs print them, such as `[1] 0.5 -0.3` or `c(0.5, -0.3)`."""

from __future__ import annotations

import re
from itertools import pairwise

from afim.errors import InputError, quoted

TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "﹣": "-", "－": "-", "×": "*", "·": "*", "÷": "/", "⁄": "/"}
)
UNSIGNED = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
NUMBER = re.compile(rf"[+-]?{UNSIGNED}(?:/{UNSIGNED})?")
MISSING = re.compile(r"#?n/?a|<na>|n\.a\.?|na_real_|null|none|missing|[.?—-]|--", re.IGNORECASE)
_INDEX = re.compile(r"^[ \t]*+\[[0-9]++\](?=[ \t]++\S)", re.MULTILINE)  # R starts each line with one
_WRAPPED = re.compile(r"(?:c|(?:np\.)?array)?\((.*)\)|\[(.*)\]|\{(.*)\}", re.DOTALL)


def _strip_brackets(text: str) -> str:
    text = text.translate(TYPOGRAPHY).strip()
    for _ in range(2):  # as in array([…])
        if match := _WRAPPED.fullmatch(text):
            text = match[match.lastindex or 0].strip()
    return text


def _space_separated_items(text: str) -> list[str]:
    """Split the text at spaces. The result is empty unless there are several independent items.

    Items are not independent if an operator, a parenthesis or a backtick connects them.
    """
    pieces = _strip_brackets(text).split()
    connected = (
        p[0] in "*/^" or p[-1] in "+-*/^" or p.count("(") != p.count(")") or p.count("`") % 2 for p in pieces
    )
    return pieces if len(pieces) > 1 and not any(connected) else []


def require_one(text: str) -> None:
    """Refuse adjacent numbers such as `0.5 -0.3`, which would otherwise be parsed as a subtraction."""
    for first, second in pairwise(_space_separated_items(text)):
        if NUMBER.fullmatch(first) and NUMBER.fullmatch(second):
            advice = "separate the items of a list with commas"
            if second[0] in "+-":
                advice += f", or write {quoted(f'{first} {second[0]} {second[1:]}')} for one value"
            raise InputError(f"{quoted(text)} looks like several numbers where one is expected; {advice}")


def read_listing(text: str) -> str | list[str] | list[list[str]]:
    """Split text into a list of numbers or the rows of a matrix. Any other text is returned unchanged."""
    unmarked, marks = _INDEX.subn("", text)
    bare = _strip_brackets(" ".join(unmarked.split()) if marks else text)
    if re.search("[0-9],[0-9]", bare) and "." not in bare:
        return text  # the commas may be decimal
    rows = [row for line in re.split("[;\n]", bare) if (row := line.replace(",", " ").split())]
    cells = [cell for row in rows for cell in row]
    no_empty_items = not re.search(r"^,|,\s*+,", bare)
    if (
        cells
        and no_empty_items
        and all(NUMBER.fullmatch(c) or (c != "-" and MISSING.fullmatch(c)) for c in cells)
    ):
        if len(rows) in (1, len(cells)):
            return text if cells == [text] else cells
        if ";" in bare:
            return rows
        raise InputError(
            f"{quoted(text)} could be one list or the rows of a matrix; put a list on one line, "
            "or ; between rows"
        )
    if "," not in bare and (pieces := _space_separated_items(text)):
        advice = "separate the items with commas"
        if all(piece[0] in "+-" for piece in pieces[1:]):
            advice += ", or put a space after each sign of a sum"
        raise InputError(f"{quoted(text)} looks like a list, and not of numbers alone; {advice}")
    return text
