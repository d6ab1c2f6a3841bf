"""Columns of cells with their names, before any is read as numbers or dates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from afim.io.dates import is_date
from afim.io.gaps import lines_called
from afim.io.numbers import Cell, is_missing, is_number, read_number
from afim.io.observations import other_word

_TIME_NAME = re.compile(
    r"(?:.*[ _.])?(?:date|datetime|timestamp|datum|fecha)|(?:date|time)(?: ?[(\[].*)?|"
    r"t|dates|ds|day|week|month|quarter|qtr|year|yr|period|time_period|yyyymm|zeit|jahr|monat|année|mois|año"
)


class Joined(NamedTuple):
    """The columns that together date the rows, and the text of each date."""

    columns: Sequence[int]
    cells: Sequence[Cell]


@dataclass
class Table:
    """Columns of cells, none of them read yet. A column without a name has an empty one."""

    source: str
    names: list[str]
    columns: list[Sequence[Cell]]
    lines: Sequence[int]
    line_word: str = "row"
    notes: list[str] = field(default_factory=list)
    continental: bool = False
    """Whether semicolons separate the fields, as they do where a point groups thousands."""
    indexed: bool = False
    """Whether the last column is a pandas index, or the periods that ran across the page."""
    bare: bool = False
    """Whether every column but the index is a series, as in an array."""
    shape: tuple[int, int] | None = None
    joined: Joined | None = None
    aliases: Sequence[Sequence[str]] = ()
    """Further lists of names, such as countries' codes."""
    padded: bool = False
    """Whether series run across the page, where they start and end with empty cells to fill their rows."""
    commented: bool = False
    """Whether the names come from a comment, which may have been no header."""
    blank: Sequence[int] = ()
    """The blank lines among the rows."""
    hollow: frozenset[int] = frozenset()
    """Those lines that have fields, all empty."""

    def take(self, rows: Sequence[int]) -> Table:
        def taken(cells: Sequence[Cell]) -> list[Cell]:
            return [cells[row] for row in rows]

        joined = self.joined and self.joined._replace(cells=taken(self.joined.cells))
        return replace(self, columns=list(map(taken, self.columns)), lines=taken(self.lines), joined=joined)

    def with_blanks(self, *, gaps: bool) -> Table:
        """Where no dates say otherwise, a row of empty fields is missing values.

        So is a blank line in a single column, unless one follows every row.
        """
        if not self.blank:
            return self
        kinds = list(map(kind_of, self.columns))
        dated = self.joined or "date" in kinds or any(map(is_time_name, self.names))
        spaced = len(self.lines) > 2 and len({b - a for a, b in pairwise(self.lines)}) == 1
        alone = len(kinds) - kinds.count("empty") == 1
        if gaps and not spaced and (alone or (not dated and self.hollow.issuperset(self.blank))):
            lines = sorted([*self.lines, *self.blank])
            columns = [dict(zip(self.lines, cells, strict=True)) for cells in self.columns]
            return replace(
                self,
                columns=[[cells.get(line, "") for line in lines] for cells in columns],
                lines=lines,
                joined=None,
            )
        caution = "" if dated or spaced else " If a value is missing there, the result is wrong."
        note = f"Skipped the blank {lines_called(self.line_word, self.blank)}.{caution}"
        return replace(self, notes=[*self.notes, note])

    def without(self, codes: Sequence[str], columns: Sequence[int]) -> Table:
        """With empty cells where some columns hold one of the `codes` for a missing value."""
        if not codes:
            return self
        meant = set(map(_meaning, codes))
        cleared = list(self.columns)
        for column in columns:
            coded = {cell for cell in set(cleared[column]) if _meaning(cell) in meant}
            cleared[column] = ["" if cell in coded else cell for cell in cleared[column]]
        return replace(self, columns=cleared)

    def dates(self, column: int) -> Sequence[Cell]:
        """A column, or the whole dates of which it is the first part."""
        return self.joined.cells if self.joined and self.joined.columns[0] == column else self.columns[column]

    def name(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def place(self, row: int, column: int) -> str:
        place = f"{self.source}, {self.line_word} {self.lines[row]}"
        alone = self.names[: len(self.names) - self.indexed] == [""] and column == 0
        return place if alone else f"{place}, {other_word(self.line_word)} {self.name(column)}"


def _meaning(cell: Cell) -> object:
    """The number that a cell is, so that -999 is also -999.0 and -999,00; or else its text."""
    if not isinstance(cell, str):
        return cell
    number = read_number(cell, ".") or read_number(cell, ",")
    return float(number) if number else cell.lower()


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name.lower()))


def kind_of(cells: Sequence[Cell]) -> str:
    """What most of a column holds: `number`, `date`, `text`, or nothing (`empty`)."""
    sample = [cell for cell in cells[:: len(cells) // 60 + 1] if not is_missing(cell)]
    kinds = Counter(map(cell_kind, sample or islice((cell for cell in cells if not is_missing(cell)), 60)))
    return max(("number", "date", "text"), key=kinds.__getitem__) if kinds else "empty"


@lru_cache(maxsize=4096)
def cell_kind(cell: Cell) -> str:
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"
