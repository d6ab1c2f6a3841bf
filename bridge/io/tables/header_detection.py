"""Locating the header and the data rows among a sheet's titles, comments and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from afim.errors import DataError
from afim.io.cells.sheet import Row, Sheet, check_size
from afim.io.messages import RowTerm
from afim.io.parsing.dates import is_date
from afim.io.parsing.numbers import Cell, is_missing, is_number
from afim.io.tables.row_classification import (
    cell_text,
    header_score,
    is_annotated_number,
    is_data,
    is_footer,
    is_metadata,
    is_pandas_header,
    is_word,
    quote_row,
    skipped_rows_notes,
    values_below_zero_header,
)
from afim.io.tables.table import ColumnType, RawTable, column_type

_LIKE_A_NUMBER = re.compile(r"\W*\d+(?:[.,]\d|\D?$)")


def extract_table(sheet: Sheet, wanted: Sequence[str], line: int | None) -> RawTable:
    """Return the table whose series are the sheet's columns, with a note on every row that is skipped.

    `line` is the header's line number, 0 for no header, or None to detect it with the `wanted` names.
    """
    rows = [row for row in sheet.rows if row.cells]
    # Above a header, an empty field is a blank row and not a missing value.
    rows[:-1] = [row for row, below in pairwise(rows) if row.cells != [""] or not is_word(below.cells[0])]
    if line and all(row.line != line for row in rows):
        raise DataError(f"{sheet.source}: --header {line}: there is nothing in that {sheet.row_term}")
    types = _column_types(sheet, [row for row in rows if row.line > (line or 0)] or rows)
    header, first = _find_header(sheet, rows, types, wanted, line)
    last, labels = len(rows), _series_labels(rows[first:], types)
    while last > first + 1 and is_footer(rows[last - 1], labels, types):
        last -= 1
    header_cells = header.cells if header and len(header.cells) > 1 else None
    repeated_headers = [row for row in rows[first:last] if row.cells == header_cells]
    body = [row for row in rows[first:last] if row.cells != header_cells]
    if not body:
        raise DataError(f"{sheet.source}: has no data below its header")
    require_aligned(sheet, body)
    names_from_comment = header is None and line is None
    if names_from_comment:
        header = _commented_header(sheet, body)
    names, body = _match_header_to_rows(sheet, header, body)

    row_term, inside = sheet.row_term, range(body[0].line, body[-1].line)
    among = [*repeated_headers, *(row for row in sheet.comments if row.line in inside)]
    above = [row for row in rows[:first] if row is not header or not names]
    notes = [
        *sheet.notes,
        *skipped_rows_notes(row_term, above, "above"),
        *skipped_rows_notes(row_term, sorted(among), "among"),
        *skipped_rows_notes(row_term, rows[last:], "below"),
        *(_ambiguous_header_notes(row_term, header if names else None, body) if line is None else ()),
    ]
    width = max(len(names), *(len(row.cells) for row in body))
    return RawTable(
        sheet.source,
        names + [""] * (width - len(names)),
        [[row.cell(c) for row in body] for c in range(width)],
        [row.line for row in body],
        row_term,
        notes,
        semicolon_separated=sheet.delimiter == ";",
        names_from_comment=names_from_comment and bool(names),
        blank_lines=[row.line for row in sheet.rows if not row.cells and row.line in inside],
        empty_field_lines=sheet.empty_field_lines,
    )


def _series_labels(rows: Sequence[Row], types: Mapping[int, ColumnType]) -> set[Cell]:
    """Return the cells of the first row, and the labels that recur in the columns of text."""
    texts = Counter((c, row.cell(c)) for c in types if types[c] == "text" for row in rows)
    return {*(rows[0].cells if rows else ()), *(cell for (_, cell), count in texts.items() if count > 2)}


def require_aligned(sheet: Sheet, body: Sequence[Row]) -> None:
    """Refuse a short line whose fields cannot be assigned to columns. The last line may end early."""
    for row in body[:-1]:
        if row.line in sheet.unaligned_lines and not (len(row.cells) == 1 and is_date(row.cells[0])):
            raise DataError(
                f"{sheet.source}, line {row.line}: has fewer fields than the others, and spaces do not show "
                f"which are missing; write NA for each: {quote_row(row)}"
            )


def _column_types(sheet: Sheet, rows: Sequence[Row]) -> dict[int, ColumnType]:
    """Infer each column's type from rows with numbers, omitting the first quarter, where titles may be."""
    width = max((len(row.cells) for row in rows), default=0)
    check_size(sheet.source, len(rows), width)
    for step in (len(rows) // 200 + 1, 1):
        sample = [row for row in rows[::step] if any(map(is_number, row.cells))]
        types = {c: column_type([row.cell(c) for row in sample[len(sample) // 4 :]]) for c in range(width)}
        if "number" in types.values():
            return types
    for column, name in enumerate(rows[0].cells if len(rows) > 1 else ()):
        if is_word(name) and all(is_missing(row.cell(column)) for row in rows[1:]):
            raise DataError(
                f"{sheet.source}, column {name}: has no values: all {len(rows) - 1:,} are missing"
            )
    detail = f"; {sheet.row_term} {rows[-1].line} is {quote_row(rows[-1])}" if rows else ": it is empty"
    raise DataError(f"{sheet.source}: has no column of numbers{detail}")


def _find_header(
    sheet: Sheet,
    rows: Sequence[Row],
    types: Mapping[int, ColumnType],
    wanted: Sequence[str],
    line: int | None,
) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index in `rows` of the first data row."""
    top = next((k for k, row in enumerate(rows) if row.line == line), None)
    after = _first_row_after_metadata(rows, types) if top is None else top + 1
    first = next((k for k in range(after, len(rows)) if is_data(rows[k], types)), after)
    if line == 0:
        return None, first
    if top is None and not first:
        return (rows[0], 1) if is_pandas_header(rows) else (None, 0)
    if top is None:
        blank = max(
            (row.line for row in sheet.rows if not row.cells and row.line < rows[first].line), default=0
        )
        width = max(c + 1 for c, kind in types.items() if kind != "empty")
        top = max(
            range(max(after - 1, 0), first),
            key=lambda k: (*header_score(rows[k], wanted, width, adjacent=rows[k].line > blank), k),
        )
    # Below the header only units and metadata may be skipped; any other row must be read, or refused.
    first = next((k for k in range(top + 1, first) if not is_metadata(rows[k])), first)
    only_dashes = first < len(rows) and set(rows[first].cells) == {"-"}
    if only_dashes and all("-" not in row.cells for row in rows[first + 1 :]):
        first += 1  # a row of dashes stands for units, unless dashes mark missing values below
    if line is None and first < len(rows) and all(map(is_word, rows[first].cells)):
        row = rows[first]
        raise DataError(
            f"{sheet.source}, {sheet.row_term} {row.line}: {quote_row(row)} is not a number; "
            f"if it is the header, give --header {row.line}"
        )
    return rows[top], first


def _first_row_after_metadata(rows: Sequence[Row], types: Mapping[int, ColumnType]) -> int:
    """Return the index below a header that follows a small metadata table (a station's position); or 0."""
    data_rows, filled = 0, sum(kind != "empty" for kind in types.values())
    for k, (above, row) in enumerate(pairwise(rows[:-1][:100]), 1):  # the last row cannot be a header
        data_rows += is_data(above, types)
        if data_rows > min(5, len(rows) // 5):
            break
        is_header = len(row.cells) >= filled > 1 and all(map(is_word, row.cells))
        follows_blank = row.line > above.line + 1
        if data_rows and is_header and follows_blank and all(row.cells != r.cells for r in rows[:k]):
            return k + 1
    return 0


def _commented_header(sheet: Sheet, body: Sequence[Row]) -> Row | None:
    """Find a header in the last two comments above the data; the second may be a row of units."""
    above = [row for row in sheet.comments if row.line < body[0].line and any(map(is_word, row.cells))]
    width = max(len(row.cells) for row in body[:100])
    if width == 1 == len(above):
        return Row(above[0].line, [" ".join(above[0].cells)])
    candidates = [
        row
        for row in above[-2:]
        if len(row.cells) == width
        and 2 * sum(map(is_word, row.cells)) >= width
        and not is_number(row.cells[-1])
        # A sentence ends in punctuation, and a short one may have as many words by chance.
        and not str(row.cells[-1]).endswith((".", ":"))
    ]
    if not candidates:
        return None
    return candidates[0] if width > 3 else candidates[-1]


def _match_header_to_rows(sheet: Sheet, header: Row | None, body: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the column names and the rows, rejoining dates split at spaces. Refuses an overlong row."""
    names = [] if header is None else [cell_text(cell) for cell in header.cells]
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    extra, leading = usual - len(names), [str(row.cells[0]) for row in body[:3]]
    if names and extra > 0 and sheet.delimiter:
        is_integer = all(text.isdecimal() and len(text) < 9 for text in leading)
        are_consecutive = is_integer and {int(b) - int(a) for a, b in pairwise(leading)} == {1}
        if sheet.delimiter == " " and len(names) > 1 and is_date(" ".join(body[0].cells[: extra + 1])):
            body = [Row(line, [" ".join(cells[: extra + 1]), *cells[extra + 1 :]]) for line, cells in body]
            usual -= extra
        elif extra == 1 and (are_consecutive or leading == names[:3]):
            names.insert(0, "")  # R gives no heading to row numbers, years, or the names of a matrix's rows
    if len(names) == 1 < usual:
        names = []  # a title
    width = len(names) or usual
    for row in body if sheet.delimiter else ():
        if len(row.cells) > width:
            raise DataError(
                f"{sheet.source}, line {row.line}: has {len(row.cells)} fields, but "
                f"{'the header has' if names else 'most lines have'} {width}: {quote_row(row)}"
            )
    return names, body


def _ambiguous_header_notes(row_term: RowTerm, header: Row | None, body: Sequence[Row]) -> list[str]:
    """Return a note if the first row may be either a header or a value."""
    if header and len(header.cells) == 1:
        name = cell_text(header.cells[0])
        if is_annotated_number(name) or _LIKE_A_NUMBER.match(name):
            return [f"Read {row_term} {header.line}, {quote_row(header)}, as the header."]
    elif not header and values_below_zero_header(body) and all("." in str(r.cells[0]) for r in body[1:]):
        line = body[0].line
        return [
            f"Read the 0 in {row_term} {line} as an observation; if pandas wrote it, give --header {line}."
        ]
    return []
