"""A table of named columns of unparsed cells, and inference of each column's type."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import accumulate, islice, pairwise
from typing import Literal, TypeAlias

from afim.algebra.threads import cached_property
from afim.io.messages import RowTerm, describe_lines, series_term
from afim.io.parsing.dates import DateOrder, is_date
from afim.io.parsing.numbers import (
    Cell,
    DecimalMark,
    infer_decimal_mark,
    is_missing,
    is_number,
    parse_number,
    parse_numbers,
)

ColumnType: TypeAlias = Literal["number", "date", "text", "empty"]

_TIME_NAME = re.compile(
    r"(?:.*[ _.])?(?:date|datetime|timestamp|datum|fecha)|(?:date|time)(?: ?[(\[].*)?|"
    r"t|dates|ds|day|week|month|quarter|qtr|year|yr|(?:time[ _])?period|"
    r"yyyymm|zeit|jahr|monat|année|mois|año"
)


@dataclass
class RawTable:
    """Columns of unparsed cells, with one row per time. An unnamed column has the empty name."""

    source: str
    names: list[str]
    columns: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    row_term: RowTerm = "row"
    notes: Sequence[str] = ()
    is_file: bool = False
    semicolon_separated: bool = False
    """Whether semicolons separate the fields, which suggests that a point separates thousands."""
    has_index: bool = False
    """Whether a pandas index, or the periods of a wide table, follow the other columns."""
    date_parts: Sequence[int] = ()
    """If the last column holds dates that were assembled: the columns of their year, month and so on."""
    all_series: bool = False
    """Whether every column but the index is a series, as in an array."""
    shape: tuple[int, int] | None = None
    series_labels: Sequence[tuple[str, Sequence[str]]] = ()
    """If the series ran along the rows: each column of labels before them, with its heading."""
    label_columns: Sequence[int] = ()
    """The columns by whose labels the rows were chosen. They are neither series nor times."""
    is_wide: bool = False
    """Whether the source had a wide layout, in which leading and trailing empty cells are only padding."""
    names_from_comment: bool = False
    """Whether the names come from a comment, which may not be a header."""
    blank_lines: Sequence[int] = ()
    """The blank lines among the rows."""
    empty_field_lines: frozenset[int] = frozenset()
    """Lines such as `,,` whose fields are all empty."""
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    unfiltered: RawTable | None = None
    """The table before rows were selected. Decimal marks are inferred from all of its rows."""
    _parsed: dict[int, Sequence[Cell]] = field(default_factory=dict, init=False)

    @property
    def width(self) -> int:
        """The number of columns, not counting the index and assembled dates."""
        return len(self.names) - self.has_index - bool(self.date_parts)

    @property
    def assembled_dates(self) -> int | None:
        return len(self.names) - 1 if self.date_parts else None

    @cached_property
    def types(self) -> list[ColumnType]:
        return list(map(column_type, self.columns))

    def with_notes(self, *notes: str) -> RawTable:
        return replace(self, notes=[*self.notes, *notes]) if notes else self

    def take(self, rows: Sequence[int]) -> RawTable:
        columns = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def take_series(self, series: Sequence[int]) -> RawTable:
        """Keep only these series of a table that ran along the rows, and its periods."""
        kept = [*series, *range(self.width, len(self.names))]
        return replace(
            self,
            names=[self.names[c] for c in kept],
            columns=[self.columns[c] for c in kept],
            series_labels=[(name, [labels[c] for c in series]) for name, labels in self.series_labels],
            date_parts=self.date_parts and [len(series)],
            unfiltered=None,
        )

    def resolve_blank_lines(self, *, gaps: bool) -> RawTable:
        """Turn blank lines into missing values if `gaps` allows it, or else note that they were skipped.

        They are missing values in a single column, and if they are rows of empty fields in an undated
        table. A blank line after every row is only double spacing.
        """
        if not self.blank_lines:
            return self
        types = self.types
        dated = self.date_parts or "date" in types or any(map(is_time_name, self.names))
        double_spaced = len(self.lines) > 2 and len({b - a for a, b in pairwise(self.lines)}) == 1
        single_column = len(types) - types.count("empty") == 1
        empty_rows = not dated and self.empty_field_lines.issuperset(self.blank_lines)
        if gaps and not double_spaced and (single_column or empty_rows):
            lines = sorted([*self.lines, *self.blank_lines])
            by_line = [dict(zip(self.lines, cells, strict=True)) for cells in self.columns]
            columns = [[cells.get(line, "") for line in lines] for cells in by_line]
            return replace(self, columns=columns, lines=lines)
        caution = "" if dated or double_spaced else " If a value is missing there, the result is wrong."
        return self.with_notes(
            f"Skipped the blank {describe_lines(self.row_term, self.blank_lines)}.{caution}"
        )

    def mask_missing_codes(self, codes: Sequence[str], columns: Sequence[int]) -> RawTable:
        """Empty the cells of `columns` that hold one of the missing-value `codes`."""
        if not codes:
            return self
        keys = set(map(_comparison_key, codes))
        cleared = list(self.columns)
        for column in columns:
            coded = {cell for cell in set(cleared[column]) if _comparison_key(cell) in keys}
            cleared[column] = ["" if cell in coded else cell for cell in cleared[column]]
        return replace(self, columns=cleared)

    def numbers(self, column: int, *, gaps: bool = False) -> Sequence[Cell]:
        """Parse a column as finite numbers. With `gaps`, a missing value becomes nan instead of an error."""
        if column in self._parsed:
            return self._parsed[column]
        cells = self.columns[column]
        if set(map(type, cells)) == {float} and math.isfinite(sum(cells)):
            return cells
        unfiltered = self.unfiltered or self
        mark = self.decimal_mark or infer_decimal_mark(unfiltered.columns[column])
        if mark is None and any(isinstance(cell, str) and ("," in cell or "." in cell) for cell in cells):
            mark = unfiltered._common_decimal_mark
        locate = partial(self.place, column=column)
        numbers = parse_numbers(cells, mark, locate, semicolon_separated=self.semicolon_separated, gaps=gaps)
        if not gaps or math.nan not in numbers:  # with no value missing, it serves either kind of call
            self._parsed[column] = numbers
        return numbers

    @cached_property
    def _common_decimal_mark(self) -> DecimalMark | None:
        """The decimal mark on which all the numeric columns that show one agree."""
        numeric = [
            c for c, kind in enumerate(self.types) if kind == "number" and c not in self.date_parts[:1]
        ]
        marks = {infer_decimal_mark(self.columns[c]) for c in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None

    def parts(self, column: int) -> Sequence[int]:
        """Return the columns of the source from which a column comes."""
        return self.date_parts if column == self.assembled_dates else [column]

    def holds_times(self, column: int) -> bool:
        """Whether a column holds dates or has a name such as `year`, unlike mere row numbers."""
        return self.types[column] == "date" or is_time_name(self.names[column])

    def name(self, column: int) -> str:
        return self.names[column] or str(self.parts(column)[0] + 1)

    def place(self, row: int, column: int) -> str:
        place = f"{self.source}, {self.row_term} {self.lines[row]}"
        single_column = self.names[: self.width] == [""] and column == 0
        return place if single_column else f"{place}, {series_term(self.row_term)} {self.name(column)}"


def _comparison_key(cell: Cell) -> object:
    """Return a cell's numeric value, so that -999 matches -999.0 and -999,00, or else its text."""
    if not isinstance(cell, str):
        return cell
    number = parse_number(cell, ".") or parse_number(cell, ",")
    return float(number) if number else cell.lower()


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name.lower().partition(":")[0]))


def name_variants(name: str) -> list[str]:
    """Return a name or label in lower case, and its code and description if it is written `CODE: Text`."""
    return [name.lower(), *(part.strip() for part in name.lower().split(":", 1))]


def fill_down(cells: Sequence[Cell]) -> list[Cell]:
    """Copy each cell into the empty ones below it."""
    return list(accumulate(cells, lambda above, cell: above if cell == "" or cell != cell else cell))


def is_constant(cells: Sequence[Cell]) -> bool:
    return len(cells) > 2 and all(cell == cells[0] for cell in cells)


def column_type(cells: Sequence[Cell]) -> ColumnType:
    """Return the most common type in a sample of about 60 cells that are not missing."""
    sample = [cell for cell in cells[:: len(cells) // 60 + 1] if not is_missing(cell)]
    types = Counter(map(cell_type, sample or islice((cell for cell in cells if not is_missing(cell)), 60)))
    by_priority: tuple[ColumnType, ...] = ("number", "date", "text")
    return max(by_priority, key=types.__getitem__) if types else "empty"


@lru_cache(maxsize=4096)
def cell_type(cell: Cell) -> ColumnType:
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"
