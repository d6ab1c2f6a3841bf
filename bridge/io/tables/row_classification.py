"""Heuristics that classify a row of a sheet as data, a header, plain text or a footer."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

from afim.errors import quoted
from afim.io.cells.sheet import Row
from afim.io.messages import RowTerm, describe_lines
from afim.io.parsing.dates import is_date
from afim.io.parsing.numbers import Cell, is_missing, is_number
from afim.io.tables.table import ColumnType, cell_type, is_time_name
from afim.io.tables.totals import SUMMARY_LABEL

_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_HORIZONTAL_RULE = re.compile(r"[-=_*~`]{3,}")


def is_word(cell: Cell) -> bool:
    """Whether a cell could be a name: text with a letter or a formula, and not a missing-value marker."""
    if cell_type(cell) != "text" or is_missing(cell) or _INFINITY.fullmatch(cell):
        return False
    return any(map(str.isalpha, cell)) or (
        cell.startswith(("=", "'=")) and not _HORIZONTAL_RULE.fullmatch(cell)
    )


def is_annotated_number(cell: Cell) -> bool:
    """Whether a cell may be a number with a word beside it, as in `about 12.5`."""
    words = str(cell).split()
    return len(words) == 2 and any(is_number(word) and not word.isdigit() for word in words)


def is_data(row: Row, types: Mapping[int, ColumnType]) -> bool:
    """Whether a row belongs to the data, even if some cells are malformed. `types` are the columns'."""
    dates = [row.cell(c) for c in types if types[c] == "date"]
    cells = [row.cell(c) for c in types if types[c] == "number"]
    if any(map(is_date, dates)):
        return len(row.cells) > 1
    if (dates and is_text_only(row)) or any(is_time_name(str(cell)) for cell in dates + cells):
        return False
    if any(map(is_word, dates + cells)):
        return 2 * sum(map(is_number, cells)) > len(cells) + 2 * len(dates)
    return row.cells == [""] or any(
        cell != "" and not _HORIZONTAL_RULE.fullmatch(str(cell)) for cell in cells
    )


def is_text_only(row: Row) -> bool:
    return not any(is_number(cell) or is_date(cell) or is_annotated_number(cell) for cell in row.cells)


def is_metadata(row: Row) -> bool:
    """Whether a row is text, or a label with text and dates, such as a release date."""
    return is_text_only(row) or (
        any(map(is_word, row.cells))
        and not any(map(is_number, row.cells))
        and not any(map(is_annotated_number, row.cells))
    )


def is_footer(row: Row, labels: Collection[Cell], types: Mapping[int, ColumnType]) -> bool:
    """Whether a row is a total or a footnote. The `labels` of series mark no total, even `Total`."""
    if any(isinstance(cell, str) and SUMMARY_LABEL.match(cell) and cell not in labels for cell in row.cells):
        return not any(map(is_date, row.cells))
    # In a single column, a footnote is told from a malformed number by having more than one word.
    is_malformed_number = (
        len(types) == 1 and len(str(row.cells[0]).split()) < 3 and re.search(r"\d", str(row.cells[0]))
    )
    is_text = is_text_only(row) or (types[0] != "text" and is_metadata(row))
    return is_text and not is_malformed_number and not is_data(row, types)


def values_below_zero_header(rows: Sequence[Row]) -> list[float]:
    """Return the values below a first row of just `0`, pandas' header for one unnamed column; else []."""
    if list(rows[0].cells) != ["0"] or len(rows) < 10:
        return []
    try:
        return [float(row.cells[0]) for row in rows[1:]]
    except ValueError:
        return []


def is_pandas_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 … that pandas writes over columns without names."""
    if values := values_below_zero_header(rows):  # the 0 is not an observation if the series stays far from 0
        return min(map(abs, values)) > max(values) - min(values) > 0
    cells = list(rows[0].cells)
    indexed = cells[0] == ""
    counting = cells[indexed:] == [str(k) for k in range(len(cells) - indexed)]
    decimals = len(rows) > 1 and all("." in str(cell) for cell in rows[1].cells)
    return counting and len(cells) > 1 and len(rows) > 1 and (indexed or decimals)


def header_score(row: Row, wanted: Sequence[str], width: int, *, adjacent: bool) -> tuple[int, ...]:
    """Return a sort key that ranks a header above a title, a row of group labels or a row of units.

    The row is `adjacent` if no blank line separates it from the data, which have `width` columns.
    """
    names = {cell_text(cell).lower() for cell in row.cells}
    words = {name for name in names if is_word(name) and not name.startswith(("(", "["))}
    return (
        sum(name.lower() in names for name in wanted),
        adjacent and bool(words),
        min(len(words), width),
        len(row.cells) == width,
        any(map(is_time_name, names)) or "title" in names,
        not all(map(is_annotated_number, names)),
    )


def cell_text(cell: Cell) -> str:
    """Return a cell as text, without the apostrophe that escapes a formula in a spreadsheet."""
    if isinstance(cell, str):
        return re.sub("^'(?=[-=+@])", "", " ".join(cell.split()))
    return f"{float(cell):.15g}"


def quote_row(row: Row) -> str:
    return quoted(", ".join(map(cell_text, row.cells)), 40)


def skipped_rows_notes(row_term: RowTerm, rows: Sequence[Row], where: str) -> list[str]:
    if not rows:
        return []
    first = quote_row(rows[0]) + (" …" if len(rows) > 1 else "")
    return [f"Skipped {describe_lines(row_term, [row.line for row in rows])}, {where} the data: {first}."]
