"""What a user can say about how data are to be read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from afim.algebra.scalars import to_count
from afim.errors import InputError, quoted, unknown
from afim.io.dates import as_cell
from afim.model.shapes import as_list

ONE_COLUMN = "\0"  # as a separator; `decode` lets none through
SEPARATORS = {"none": ONE_COLUMN, "tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_MARKS = {"point": ".", "comma": ","}
_LAST = 10**9


class Choices(NamedTuple):
    """The keywords of `afim.fit` that concern reading, checked. What is None, the data decide."""

    sheet: str | int | None = None
    decimal: str | None = None
    """The mark itself."""
    dates: str | None = None
    separator: str | None = None
    """The character itself."""
    header: int | None = None
    """Its line, or 0 if there is none."""
    layout: str | None = None
    rows: tuple[int, int | None] | None = None
    """The first and the last, from 1."""
    since: str | None = None
    until: str | None = None
    missing: tuple[str, ...] | None = None

    @property
    def order(self) -> str | None:
        """Of day and month."""
        return None if self.dates == "ignore" else self.dates


def choices_in(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that concern reading, and were given."""
    return {name: keywords[name] for name in Choices._fields if keywords.get(name) is not None}


def checked(given: Mapping[str, Any]) -> Choices:
    return Choices(**{name: _READERS[name](value) for name, value in given.items() if value is not None})


def _one_of(given: object, flag: str, what: str, known: tuple[str, ...]) -> str:
    if str(given).lower() not in known:
        raise InputError(f"{flag}: {unknown(what, given, known)}")
    return str(given).lower()


def _decimal(given: object) -> str:
    if given in (".", ","):
        return str(given)
    return _MARKS[_one_of(given, "--decimal", "decimal mark", tuple(_MARKS))]


def _separator(given: object) -> str:
    text = str(given).replace("\\t", "\t")
    if len(text) == 1 and not text.isalnum() and text not in '"\n\r.-+':
        return text
    return SEPARATORS[_one_of(text, "--separator", "separator", tuple(SEPARATORS))]


def _header(given: object) -> int:
    if given is False or str(given).lower() == "none":
        return 0
    if not str(given).strip("0").isdecimal():
        raise InputError(f"--header: expected the number of its line, from 1, or none, not {quoted(given)}")
    return to_count(given, "--header", 1, _LAST)


def _rows(given: object) -> tuple[int, int | None]:
    ends = [end.strip() or None for end in given.split(":")] if isinstance(given, str) else as_list(given)
    if len(ends) != 2:
        raise InputError(f"--rows: expected FIRST:LAST, such as 1:100 or 13:, not {quoted(given)}")
    first = 1 if ends[0] is None else to_count(ends[0], "--rows", 1, _LAST)
    return first, None if ends[1] is None else to_count(ends[1], "--rows, the last", first, _LAST)


_READERS: dict[str, Any] = {
    "sheet": lambda given: given,
    "decimal": _decimal,
    "dates": lambda given: _one_of(given, "--dates", "choice", ("dmy", "mdy", "ignore")),
    "separator": _separator,
    "header": _header,
    "layout": lambda given: _one_of(given, "--layout", "layout", ("down", "across", "wrapped")),
    "rows": _rows,
    "since": lambda given: str(as_cell(given)),
    "until": lambda given: str(as_cell(given)),
    "missing": lambda given: tuple(str(code).strip() for code in as_list(given)),
}
