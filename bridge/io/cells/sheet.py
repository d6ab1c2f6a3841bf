"""Rows of cells as a file holds them, before the header and the data are identified, and size limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from afim.errors import DataError
from afim.io.messages import RowTerm
from afim.io.parsing.numbers import Cell

MAX_FILE_BYTES = 2**26
MAX_CELLS = 5_000_000


class Row(NamedTuple):
    """The cells of one line, without trailing empty ones."""

    line: int
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    source: str
    rows: list[Row]
    delimiter: str | None
    """None for a workbook."""
    notes: tuple[str, ...] = ()
    comments: Sequence[Row] = ()
    empty_field_lines: frozenset[int] = frozenset()
    """Lines such as `,,` whose fields are all empty."""
    unaligned_lines: frozenset[int] = frozenset()
    """Short space-separated lines whose fields could not be assigned to columns."""

    @property
    def row_term(self) -> RowTerm:
        return "row" if self.delimiter is None else "line"


def check_size(source: str, rows: int, columns: int = 1) -> None:
    if rows * columns > MAX_CELLS:
        raise DataError(f"{source}: {rows * columns:,} cells are beyond the limit of {MAX_CELLS:,} cells")


def trim_row(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)
