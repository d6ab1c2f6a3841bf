"""Which columns are meant: by name, by position, or by default."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from afim.errors import DataError, quoted, unknown
from afim.io.observations import other_word
from afim.io.tables import Table, kind_of
from afim.model.shapes import as_list

Columns: TypeAlias = str | int | Sequence[str | int]


def names_of(columns: Columns | None) -> list[str]:
    return [] if columns is None else [" ".join(str(name).split()) for name in as_list(columns)]


def _loosely(name: str) -> str:
    """Without its case, the spaces at its commas, or what marks a comment or shields a formula."""
    return re.sub(" ?, ?", ",", name.lower().lstrip("#' "))


def called(table: Table, name: str) -> list[int]:
    folds: tuple[Callable[[str], str], ...] = (str, str.lower, _loosely)
    for names in (table.names, *table.aliases):
        for fold in folds:
            if found := [c for c, known in enumerate(names) if known and fold(known) == fold(name)]:
                return found
    return []


def find_columns(table: Table, columns: Columns | None) -> list[int]:
    """A flag's list is split at commas, so pieces that are a name only together are put together again."""
    names, found = names_of(columns), []
    most = 1 + max(name.count(",") for known in (table.names, *table.aliases) for name in known)
    while names:
        count = next(
            (
                count
                for count in range(min(most, len(names)), 1, -1)
                if called(table, ",".join(names[:count])) and not all(called(table, n) for n in names[:count])
            ),
            1,
        )
        found += _meant(table, ",".join(names[:count]))
        del names[:count]
    return found


def _meant(table: Table, name: str) -> list[int]:
    """The column of a name or a position, or the run of columns FIRST:LAST."""
    if len(found := called(table, name)) > 1:
        raise DataError(f"{table.source}: {len(found)} columns are called {quoted(name)}; give a position")
    if found:
        return found
    count = len(table.names) - table.indexed
    if name.isdecimal() and len(name) < 9:
        if not 1 <= int(name) <= count:
            raise DataError(f"{table.source}: there is no column {name}: positions run from 1 to {count}")
        return [int(name) - 1]
    if name.count(":") == 1:
        first, last = (_meant(table, end.strip())[0] for end in name.split(":"))
        return list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    if not any(table.names[:count]):
        raise DataError(
            f"{table.source}: has no header, so there is no column {quoted(name)}; give a position"
        )
    raise DataError(f"{table.source}: {unknown('column', name, filter(None, table.names))}")


def default_series(table: Table, excluded: Sequence[int]) -> list[int]:
    """The columns that are series if none is named. One of damaged numbers is among them."""

    def holds_numbers(column: int) -> bool:
        cells = table.columns[column]
        kind = kind_of(cells)
        if kind == "empty":
            return bool(table.names[column])
        return kind == "number" or all(re.match(r"[-−+]?\.?\d", str(cell)) for cell in cells[:20])

    rest = [c for c in range(len(table.names) - table.indexed) if c not in excluded]
    found = [c for c in rest if table.bare or holds_numbers(c)]
    if not found:
        raise DataError(f"{table.source}: has no column of numbers left to be the series")
    return found


def unused_notes(table: Table, used: Sequence[int], dating: Sequence[int]) -> list[str]:
    """A note on the columns that were not taken for series, unless they plainly hold dates."""
    left = [
        table.names[c] or f"{other_word(table.line_word)} {table.name(c)}"
        for c in range(len(table.names) - table.indexed)
        if c not in used and kind_of(table.columns[c]) in ("number", "text")
    ]
    if not left:
        return []
    what = "dates, row numbers or text" if dating else "text"
    return [f"Not taken as series, since they hold {what}: {', '.join(left[:8])}{', …' * (len(left) > 8)}."]
