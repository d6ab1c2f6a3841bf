"""Rows of cells as a file holds them, and how they are got from a workbook."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from afim.errors import DataError, optional, quoted, unknown
from afim.io.dates import as_cell
from afim.io.numbers import Cell, is_number

FILE_BYTES = 2**26
CELLS = 5_000_000
COLUMNS = 2_000
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_UNPACKED_BYTES = 2**28
_TABLE_ROWS = 8  # a sheet with fewer rows of numbers may be a cover
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>/]*>')


class Row(NamedTuple):
    """A row without the empty cells at its end."""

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
    hollow: frozenset[int] = frozenset()
    """The lines that have fields, all of them empty."""
    loose: frozenset[int] = frozenset()
    """The lines that lack fields and do not show which, since spaces separate them."""

    @property
    def word(self) -> str:
        return "row" if self.delimiter is None else "line"


def check_size(source: str, rows: int, columns: int) -> None:
    if columns > COLUMNS:
        raise DataError(
            f"{source}: {columns:,} columns are beyond the limit of {COLUMNS:,}; "
            "if each series runs along a row, give --layout across"
        )
    if rows * columns > CELLS:
        raise DataError(f"{source}: {rows * columns:,} cells are beyond the limit of {CELLS:,} cells")


def trimmed(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def workbook_sheet(data: bytes, source: str, sheet: str | int | None) -> Sheet:
    calamine = optional("python_calamine", "fit")
    try:
        if data.startswith(b"PK"):
            _check_unpacked(data, source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names: list[str] = book.sheet_names
        if not names:
            raise DataError(f"{source}: the workbook has no sheet")
        by_key = {str(k): name for k, name in enumerate(names, 1)} | {name.lower(): name for name in names}
        if sheet is not None and str(sheet).lower() not in by_key:
            raise DataError(f"{source}: {unknown('sheet', sheet, names)}")
        found = []
        for name in names if sheet is None else [by_key[str(sheet).lower()]]:
            rows = _sheet_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False), source)
            found.append((sum(any(map(is_number, row.cells)) for row in rows), name, rows))
            if found[-1][0] >= _TABLE_ROWS:
                break
        _, name, rows = max(found, key=lambda item: item[0])
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise DataError(f"{source}: not a workbook that can be read: {error}") from error
    several = len(names) > 1 and sheet is None
    note = f"Read the sheet {quoted(name)}, one of {len(names)}; --sheet chooses another."
    return Sheet(
        source, rows, None, (note,) if several else (), hollow=frozenset(r.line for r in rows if not r.cells)
    )


def _sheet_rows(grid: Sequence[Sequence[object]], source: str) -> list[Row]:
    check_size(source, len(grid) * len(grid[0]) if grid else 0, 1)
    return [trimmed(line, [as_cell(value) for value in values]) for line, values in enumerate(grid, 1)]


def _check_unpacked(data: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _UNPACKED_BYTES:
            raise DataError(f"{source}: unpacks to more than the limit of {_UNPACKED_BYTES // 2**20} MiB")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (found := _FILLED_CELL.findall(archive.read(name))):
                letters = max({column for column, _ in found}, key=lambda column: (len(column), column))
                columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
                check_size(source, int(found[-1][1]) * columns, 1)
