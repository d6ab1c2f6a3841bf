"""Reading one sheet of an XLSX, XLS, XLSB or ODS workbook with python-calamine."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from itertools import pairwise

from afim.errors import DataError, import_optional, quoted, unknown_name_message
from afim.io.cells.sheet import Row, Sheet, check_size, trim_row
from afim.io.parsing.dates import is_date, to_cell
from afim.io.parsing.numbers import is_number, parse_number

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MAX_UNPACKED_BYTES = 2**28
_MIN_NUMERIC_ROWS = 8  # a sheet with fewer rows of numbers may be a cover page
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>/]*>')


def read_workbook(data: bytes, source: str, sheet: str | None, wanted: Sequence[str]) -> Sheet:
    """Read the `sheet` with this name or position; by default the first with data and the `wanted` names."""
    wanted_names = {name.lower() for name in wanted if not name.isdecimal() and ":" not in name}
    calamine = import_optional("python_calamine", "fit")
    try:
        if data.startswith(b"PK"):
            _check_unpacked_size(data, source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names: list[str] = book.sheet_names
        if not names:
            raise DataError(f"{source}: the workbook has no sheet")
        by_key = {str(k): name for k, name in enumerate(names, 1)} | {name.lower(): name for name in names}
        if sheet is not None and sheet.lower() not in by_key:
            raise DataError(f"{source}: {unknown_name_message('sheet', sheet, names)}")
        candidates = []
        for name in names if sheet is None else [by_key[sheet.lower()]]:
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            check_size(source, sum(map(len, grid)))
            rows = [trim_row(line, list(map(to_cell, values))) for line, values in enumerate(grid, 1)]
            counts = _count_data(rows)
            has_names = wanted_names <= {str(cell).lower() for row in rows for cell in row.cells}
            is_long = len(counts) >= _MIN_NUMERIC_ROWS
            score = has_names and sum(counts) >= _MIN_NUMERIC_ROWS, is_long, 0 if is_long else sum(counts)
            candidates.append((score, name, rows))
            if has_names and is_long:
                break
        _, name, rows = max(candidates, key=lambda candidate: candidate[0])
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise DataError(f"{source}: not a workbook that can be read: {error}") from error
    note = f"Read the sheet {quoted(name)}, one of {len(names)}; --sheet chooses another."
    notes = (note,) if len(names) > 1 and sheet is None else ()
    return Sheet(source, rows, None, notes, empty_field_lines=frozenset(r.line for r in rows if not r.cells))


def _count_data(rows: Sequence[Row]) -> list[int]:
    """Count the numbers in each row that has any, but for a list of contents, notes or codes.

    Such a list has one number in a row, beside text, and those numbers mostly increase.
    """
    counts, entries = [], []
    for row in rows:
        numbers = [cell for cell in row.cells if is_number(cell)]
        if (
            len(numbers) == 1
            and any(cell and not is_number(cell) for cell in row.cells)
            and not any(map(is_date, row.cells))
        ):
            entries.append(float(parse_number(str(numbers[0]), ".") or 0))
        elif numbers:
            counts.append(len(numbers))
    is_list = sum(a < b for a, b in pairwise(entries)) >= 0.8 * (len(entries) - 1)
    return counts + [1] * (min(len(entries), 1) if is_list else len(entries))


def _check_unpacked_size(data: bytes, source: str) -> None:
    """Refuse an oversized sheet before loading it: as a dense grid, one distant cell can exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise DataError(f"{source}: unpacks to more than the limit of {_MAX_UNPACKED_BYTES // 2**20} MiB")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (addresses := _FILLED_CELL.findall(archive.read(name))):
                letters = max({column for column, _ in addresses}, key=lambda column: (len(column), column))
                columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
                check_size(source, int(addresses[-1][1]) * columns)
