"""Selection of a table's columns by name, position or range, or by default."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from afim.errors import DataError, quoted, unknown_name_message
from afim.io.messages import series_term
from afim.io.parsing.numbers import Cell
from afim.io.tables.table import RawTable, column_type, is_constant, name_variants
from afim.model.readers import as_list

Columns: TypeAlias = str | int | Sequence[str | int]

_MAX_SERIES = 2_000
# In SDMX, the statistical offices' exchange format, every other column describes this one.
_SDMX_VALUE = "obs_value"


def column_list(columns: Columns | None) -> list[str]:
    return [] if columns is None else [" ".join(str(name).split()) for name in as_list(columns)]


def _normalise_name(name: str) -> str:
    """Drop case, spaces around commas, and a leading comment mark or formula escape."""
    return re.sub(" ?, ?", ",", name.lower().lstrip("#' "))


def _name_lists(table: RawTable) -> list[Sequence[str]]:
    """Return the names of the columns in the source, then any further lists, such as countries' codes."""
    return [table.names[: table.assembled_dates], *(labels for _, labels in table.series_labels)]


def columns_named(table: RawTable, name: str) -> list[int]:
    """Return the columns with this name or alias. An exact match takes precedence over a looser one."""
    normalisers: tuple[Callable[[str], str], ...] = (str, str.lower, _normalise_name)
    for names in _name_lists(table):
        for normalise in normalisers:
            key = normalise(name)
            if matches := [c for c, label in enumerate(names) if label and normalise(label) == key]:
                return matches
    names = _name_lists(table)[0]
    return [c for c, label in enumerate(names) if name and name.lower() in name_variants(label)]


def find_columns(table: RawTable, columns: Columns | None) -> list[int]:
    """Return the indices of `columns`, rejoining a name that was split at its commas."""
    names, indices = column_list(columns), []
    if isinstance(columns, str) and not columns_named(table, columns):
        names = [name.strip() for name in names[0].split(",")]
    max_pieces = 1 + max(name.count(",") for known in _name_lists(table) for name in known)
    while names:
        count = min(max_pieces, len(names))
        while count > 1 and not _is_split_name(table, names[:count]):
            count -= 1
        indices += _resolve_column(table, ",".join(names[:count]))
        del names[:count]
    return indices


def _is_split_name(table: RawTable, pieces: Sequence[str]) -> bool:
    return bool(columns_named(table, ",".join(pieces))) and not all(
        len(columns_named(table, piece)) == 1 for piece in pieces
    )


def _resolve_column(table: RawTable, name: str) -> list[int]:
    """Return the column with a name or position, or the range of columns FIRST:LAST."""
    matches = columns_named(table, name)
    if len(matches) > 1:
        advice = "choose one by its labels with --where" if table.series_labels else "give a position"
        holders = f"{len(matches)} {series_term(table.row_term)}s"
        raise DataError(f"{table.source}: {holders} are called {quoted(name)}; {advice}")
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
    known = filter(None, _name_lists(table)[0])
    raise DataError(f"{table.source}: {unknown_name_message('column', name, known)}")


def default_series_columns(table: RawTable, excluded: Sequence[int]) -> list[int]:
    """Return the numeric columns. One of malformed numbers is included, so that its error is reported.

    Beside columns of text, an empty or constant column is taken for an attribute, such as a flag.
    """

    def holds_numbers(cells: Sequence[Cell]) -> bool:
        like_numbers = all(re.match(r"[-−+]?\.?\d", str(cell)) for cell in cells[:20])
        return column_type(cells) == "number" or (like_numbers and 2 * len(set(cells)) > len(cells))

    series = rest = [c for c in range(table.width) if c not in excluded]
    if observations := [c for c in rest if _SDMX_VALUE in name_variants(table.names[c])]:
        return observations
    if not table.all_series:
        types = table.types
        numeric = series = [c for c in rest if holds_numbers(table.columns[c])]
        empty = [c for c in rest if types[c] == "empty" and table.names[c]]
        if "text" in types:
            series = [c for c in numeric if not is_constant(table.columns[c])] or numeric
        else:  # a column of NA is a series with no values, which is refused
            series = sorted(numeric + [c for c in empty if any(table.columns[c])])
        series = series or empty
    if not series:
        raise DataError(f"{table.source}: has no column of numbers left to be the series")
    return series


def require_few_series(table: RawTable, columns: Sequence[int]) -> None:
    if len(columns) > _MAX_SERIES:
        across = "" if table.is_wide else "; if each series runs along a row, give --layout across"
        raise DataError(
            f"{table.source}: {len(columns):,} series are beyond the limit of {_MAX_SERIES:,}; "
            f"choose some with --columns{across}"
        )
