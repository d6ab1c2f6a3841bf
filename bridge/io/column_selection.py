"""Selection of a table's columns by name, position or range, or by default."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from afim.errors import DataError, quoted, unknown_name_message
from afim.io.tables.table import RawTable, column_type
from afim.model.readers import as_list

Columns: TypeAlias = str | int | Sequence[str | int]


def column_list(columns: Columns | None) -> list[str]:
    return [] if columns is None else [" ".join(str(name).split()) for name in as_list(columns)]


def _normalise_name(name: str) -> str:
    """Drop case, spaces around commas, and a leading comment mark or formula escape."""
    return re.sub(" ?, ?", ",", name.lower().lstrip("#' "))


def columns_named(table: RawTable, name: str) -> list[int]:
    """Return the columns with this name or alias. An exact match takes precedence over a looser one."""
    normalisers: tuple[Callable[[str], str], ...] = (str, str.lower, _normalise_name)
    for names in (table.names, *table.aliases):
        for normalise in normalisers:
            key = normalise(name)
            if matches := [c for c, label in enumerate(names) if label and normalise(label) == key]:
                return matches
    return []


def find_columns(table: RawTable, columns: Columns | None) -> list[int]:
    """Return the indices of `columns`, rejoining a name that the command line split at its commas."""
    names, indices = column_list(columns), []
    max_pieces = 1 + max(name.count(",") for label in (table.names, *table.aliases) for name in label)
    while names:
        count = min(max_pieces, len(names))
        while count > 1 and not _is_split_name(table, names[:count]):
            count -= 1
        indices += _resolve_column(table, ",".join(names[:count]))
        del names[:count]
    return indices


def _is_split_name(table: RawTable, pieces: Sequence[str]) -> bool:
    return bool(columns_named(table, ",".join(pieces))) and not all(
        columns_named(table, piece) for piece in pieces
    )


def _resolve_column(table: RawTable, name: str) -> list[int]:
    """Return the column with a name or position, or the range of columns FIRST:LAST."""
    matches = columns_named(table, name)
    if len(matches) > 1:
        raise DataError(f"{table.source}: {len(matches)} columns are called {quoted(name)}; give a position")
    if matches:
        return matches
    count = table.width
    if name.isdecimal() and len(name) < 9:
        if not 1 <= int(name) <= count:
            raise DataError(f"{table.source}: there is no column {name}: positions run from 1 to {count}")
        return [int(name) - 1]
    if name.count(":") == 1:
        first, last = (_resolve_column(table, end.strip())[0] for end in name.split(":"))
        return list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    if not any(table.names[:count]):
        raise DataError(
            f"{table.source}: has no header, so there is no column {quoted(name)}; give a position"
        )
    raise DataError(f"{table.source}: {unknown_name_message('column', name, filter(None, table.names))}")


def default_series_columns(table: RawTable, excluded: Sequence[int]) -> list[int]:
    """Return the numeric columns. One of malformed numbers is included, so that its error is reported."""

    def holds_numbers(column: int) -> bool:
        cells = table.columns[column]
        kind = column_type(cells)
        if kind == "empty":
            return bool(table.names[column])
        return kind == "number" or all(re.match(r"[-−+]?\.?\d", str(cell)) for cell in cells[:20])

    rest = [c for c in range(table.width) if c not in excluded]
    series = [c for c in rest if table.all_series or holds_numbers(c)]
    if not series:
        raise DataError(f"{table.source}: has no column of numbers left to be the series")
    return series
