"""The user's options for reading data, validated and converted to typed values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from afim.algebra.scalars import to_count
from afim.errors import InputError, quoted, unknown_name_message
from afim.io.parsing.dates import DATE_ORDERS, DateOrder, to_cell
from afim.io.parsing.numbers import DecimalMark
from afim.model.readers import as_list

Layout: TypeAlias = Literal["down", "across", "wrapped"]

NO_SEPARATOR = "\0"  # gives one column, since `files.decode` lets no NUL through
SEPARATORS = {"none": NO_SEPARATOR, "tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_MAX_ROW = 10**9


class ReadOptions(NamedTuple):
    """The reading options of `afim.fit`. An option that is None is inferred from the data."""

    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | Literal["ignore"] | None = None
    separator: str | None = None
    """The separator character, not its name."""
    header: int | None = None
    """The header's line number, or 0 if there is no header."""
    layout: Layout | None = None
    rows: tuple[int, int | None] | None = None
    """The first and last row to read, counted from 1."""
    since: str | None = None
    until: str | None = None
    missing: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Names of columns, each with the labels of the rows to keep."""
    inherited: bool = False
    """Whether the options were given for other data, so that they need not all apply to these."""


def read_options_in(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Select the reading options that are set among a function's arguments."""
    return {name: keywords[name] for name in _PARSERS if keywords.get(name) is not None}


def parse_options(keywords: Mapping[str, object]) -> ReadOptions:
    return ReadOptions(
        **{name: _PARSERS[name](value) for name, value in keywords.items() if value is not None}
    )


def _one_of(value: object, flag: str, noun: str, allowed: Sequence[str]) -> str:
    if str(value).lower() not in allowed:
        raise InputError(f"{flag}: {unknown_name_message(noun, value, allowed)}")
    return str(value).lower()


def _parse_decimal(value: object) -> str:
    if value in (".", ","):
        return str(value)
    return _DECIMAL_MARKS[_one_of(value, "--decimal", "decimal mark", list(_DECIMAL_MARKS))]


def _parse_separator(value: object) -> str:
    text = str(value).replace("\\t", "\t")
    if len(text) == 1 and not text.isalnum() and text not in '"\n\r.-+':
        return text
    return SEPARATORS[_one_of(text, "--separator", "separator", list(SEPARATORS))]


def _parse_header(value: object) -> int:
    if value is False or str(value).lower() == "none":
        return 0
    if not str(value).strip("0").isdecimal():
        raise InputError(f"--header: expected the number of its line, from 1, or none, not {quoted(value)}")
    return to_count(value, "--header", 1, _MAX_ROW)


def _parse_rows(value: object) -> tuple[int, int | None]:
    ends = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else as_list(value)
    if len(ends) != 2:
        raise InputError(f"--rows: expected FIRST:LAST, such as 1:100 or 13:, not {quoted(value)}")
    first = 1 if ends[0] is None else to_count(ends[0], "--rows", 1, _MAX_ROW)
    return first, None if ends[1] is None else to_count(ends[1], "--rows, the last", first, _MAX_ROW)


def _parse_where(value: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Parse a mapping, or one or several `NAME=VALUE`. A name that is repeated keeps each of its values."""
    if isinstance(value, Mapping):
        pairs = [(str(name), label) for name, labels in value.items() for label in as_list(labels)]
    else:
        pairs = []
        for condition in as_list(value):
            name, equals, label = str(condition).partition("=")
            if not (equals and name.strip()):
                raise InputError(f"--where: expected NAME=VALUE, not {quoted(condition)}")
            pairs.append((name, label))
    conditions: dict[str, tuple[str, ...]] = {}
    for name, label in pairs:
        conditions[name.strip()] = (*conditions.get(name.strip(), ()), " ".join(str(label).split()))
    return tuple(conditions.items())


_PARSERS: dict[str, Callable[[object], Any]] = {
    "sheet": str,
    "decimal": _parse_decimal,
    "dates": lambda value: _one_of(value, "--dates", "choice", (*DATE_ORDERS, "ignore")),
    "separator": _parse_separator,
    "header": _parse_header,
    "layout": lambda value: _one_of(value, "--layout", "layout", get_args(Layout)),
    "rows": _parse_rows,
    "where": _parse_where,
    "since": lambda value: str(to_cell(value)),
    "until": lambda value: str(to_cell(value)),
    "missing": lambda value: tuple(str(code).strip() for code in as_list(value)),
}
