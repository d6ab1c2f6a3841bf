"""Reshaping of wide tables to one row per time.

There are two layouts: one series per row (`across`), and one series with a row per year and a column per
month or quarter (`wrapped`).
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from afim.errors import DataError
from afim.io.cells.sheet import Row, Sheet, check_size
from afim.io.messages import abridged_list
from afim.io.parsing.dates import YEAR_RANGE, is_date, month_number
from afim.io.parsing.numbers import Cell, is_number
from afim.io.tables.header_detection import require_aligned
from afim.io.tables.row_classification import cell_text, is_word, skipped_rows_notes
from afim.io.tables.table import RawTable, column_type, fill_down, is_time_name

_MIN_SINGLE_ROW_LENGTH = 8  # this many numbers on a file's only numeric line are one series


def transpose_wide_table(sheet: Sheet, header: int | None, *, forced: bool) -> RawTable | None:
    """Read each row as a series, if that is `forced`, the header holds periods, or there is only one row."""
    rows = _join_years_to_periods([row for row in sheet.rows if row.cells])
    top, periods = _find_period_header(rows, header, forced=forced)
    if top is None and not forced and not _is_single_row_series(rows):
        return None
    if top is None and not forced and _holds_consecutive_years(rows[-1]):
        raise DataError(f"{sheet.source}: has no data below its header of years")
    start, stop = (periods[0][0], periods[-1][0] + 1) if periods else (0, None)
    below = rows if top is None else rows[top + 1 :]
    body = [row for row in below if any(map(is_number, row.cells[start:stop]))]
    if not periods and body:
        widest = max(len(row.cells) for row in body)
        body = [row for row in body if 2 * len(row.cells) > widest]
        start = min(len(list(takewhile(_is_label, row.cells))) for row in body)
    if not body:
        raise DataError(f"{sheet.source}: has no row of numbers")
    longest = max(len(row.cells) for row in body)
    stop = stop or longest
    positions = [column for column, _ in periods] or list(range(start, stop))
    check_size(sheet.source, len(positions), len(body))
    require_aligned(sheet, body)
    flags = len(periods) > 1 and periods[1][0] > start + 1  # the last period's column of flags has no heading
    if top is not None and sheet.delimiter and longest > len(rows[top].cells) + flags:
        line = next(row.line for row in body if len(row.cells) == longest)
        raise DataError(
            f"{sheet.source}, line {line}: has {longest} fields, but the header has {len(rows[top].cells)}"
        )

    labels = [[cell_text(row.cell(c)) for row in body] for c in range(start)]
    headings = [cell_text(rows[top].cell(c)) if top is not None else "" for c in range(start)]
    unique = [column for column in labels if all(column) and len(set(column)) == len(column)]
    joined = [" ".join(column[k] for column in labels).strip() for k in range(len(body))]
    names = list(unique[0]) if unique else joined
    columns: list[Sequence[Cell]] = [[row.cell(c) for c in positions] for row in body]
    dimensions = [pair for labelled in zip(headings, labels, strict=True) for pair in _split_key(*labelled)]
    used = {row.line for row in body}
    if top is not None:
        used.add(rows[top].line)
        names.append("date")
        columns.append([text for _, text in periods])
    notes = [
        *sheet.notes,
        "Each series runs along a row; --layout down reads columns instead.",
        *skipped_rows_notes(sheet.row_term, [row for row in rows if row.line not in used], "beside"),
    ]
    if top is not None and (rest := [cell_text(cell) for cell in rows[top].cells[stop:]]):
        notes.append(f"Left out the columns that follow the last period: {abridged_list(rest)}.")
    return RawTable(
        sheet.source,
        names,
        columns,
        [column + 1 for column in positions],
        "column",
        notes,
        semicolon_separated=sheet.delimiter == ";",
        has_index=bool(periods),
        all_series=bool(periods),
        series_labels=[*zip(headings, labels, strict=True), *dimensions],
        is_wide=True,
    )


def _join_years_to_periods(rows: list[Row]) -> list[Row]:
    """Merge a row of years, each perhaps written once, into the row of months or quarters below it."""
    for k, (above, row) in enumerate(pairwise(rows[:100])):
        start = next(
            (c for c, cell in enumerate(above.cells) if _parse_period(cell).isdigit()), len(row.cells)
        )
        if len(row.cells) - start >= 4 and all(map(is_word, row.cells[start:])):
            years = fill_down([cell_text(above.cell(c)) for c in range(start, len(row.cells))])
            periods = [f"{year} {cell}" for year, cell in zip(years, row.cells[start:], strict=True)]
            if all(map(is_date, periods)):
                return [*rows[:k], Row(row.line, [*row.cells[:start], *periods]), *rows[k + 2 :]]
    return rows


def _split_key(heading: str, labels: Sequence[str]) -> list[tuple[str, Sequence[str]]]:
    """Split a column of keys such as `A,PC,XB`, headed `freq,unit,geo\\TIME_PERIOD`, into its dimensions."""
    names, parts = heading.partition("\\")[0].split(","), [label.split(",") for label in labels]
    if names == [heading] or any(len(key) != len(names) for key in parts):
        return []
    return list(zip(names, zip(*parts, strict=True), strict=True))


def _holds_consecutive_years(row: Row) -> bool:
    years = [_parse_period(cell) for cell in row.cells if is_number(cell)]
    return all(map(str.isdigit, years)) and {abs(int(b) - int(a)) for a, b in pairwise(years)} == {1}


def _is_label(cell: Cell) -> bool:
    return cell == "" or is_word(cell)


def _is_single_row_series(rows: Sequence[Row]) -> bool:
    wide = [row for row in rows if len(row.cells) >= _MIN_SINGLE_ROW_LENGTH]
    if len(rows) >= 20 or len(wide) != 1:
        return False
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    return numeric == wide and sum(map(is_number, wide[0].cells)) >= _MIN_SINGLE_ROW_LENGTH


def _parse_period(cell: Cell) -> str:
    """Return a cell's date or year, or "". R writes years as `X1990`, the World Bank as `1990 [YR1990]`."""
    text = cell_text(cell)
    if year := re.fullmatch(r"(?:[XY]|FY ?)?(\d{4})(?: \[YR\d{4}\])?", text):
        return year[1] if YEAR_RANGE[0] <= int(year[1]) <= YEAR_RANGE[1] else ""
    return text if is_date(text) or re.fullmatch(r"[12]\d{3}(?:[-/–]\d\d(?:\d\d)?|:\d\d?)", text) else ""


def _find_period_header(
    rows: Sequence[Row], header: int | None, *, forced: bool
) -> tuple[int | None, list[tuple[int, str]]]:
    """Return the index of the row whose cells are periods, and each period's column and text."""
    for k, row in enumerate(rows[:100]):
        if header is not None and row.line != header:
            continue
        start = next((c for c, cell in enumerate(row.cells) if _parse_period(cell)), len(row.cells))
        # A column without a heading, between two periods, holds flags.
        headed = (c for c in range(start, len(row.cells)) if row.cells[c] != "")
        periods = list(
            takewhile(lambda period: period[1], ((c, _parse_period(row.cells[c])) for c in headed))
        )
        texts = [text for _, text in periods]
        others = [*row.cells[:start], *row.cells[periods[-1][0] + 1 :]] if periods else []
        steps = {int(b) - int(a) for a, b in pairwise(texts) if a.isdigit() and b.isdigit()}
        years = all(map(str.isdigit, texts)) and (min(steps, default=0) > 0 or max(steps, default=0) < 0)
        dates = 2 * sum(map(str.isdigit, texts)) <= len(texts) - 2
        if len(texts) >= 3 and (years or dates) and not any(map(is_number, others)):
            # With no label before them, three numbers such as 1850, 1900 and 1950 may well be data.
            even = len(steps) <= 1 + len(texts) // 5 if start else steps <= {1, -1}
            if forced or (even and _is_period_header(rows, k, [c for c, _ in periods])):
                return k, periods
        elif sum(map(is_number, row.cells)) >= 3:
            break  # the data have begun
    return None, []


def _is_period_header(rows: Sequence[Row], top: int, columns: Sequence[int]) -> bool:
    """Whether a row of periods is the time axis, and not data or the names of series such as vintages."""
    below, width, start = rows[top + 1 : top + 40], len(rows[top].cells), columns[0]
    if top and len(rows[top - 1].cells) == width and all(map(is_word, rows[top - 1].cells)):
        return False
    for column in range(start):
        label_type = column_type([row.cell(column) for row in below if len(row.cells) > start])
        named_as_time = is_time_name(cell_text(rows[top].cell(column)))
        if label_type == "date" or (label_type == "number" and named_as_time):
            return False
    return column_type([row.cell(c) for row in below for c in columns]) == "number"


def stack_seasons(table: RawTable, wanted: Sequence[str], *, forced: bool) -> RawTable | None:
    """Join the rows of a table of years by months or quarters into one series; if `forced`, of any table."""
    years = _row_years(table)
    seasons = _season_columns(table.names) if years else []
    if not forced and (not seasons or set(wanted) - {"1"}):
        return None
    value_columns = list(range(len(table.names)))
    if years:
        del value_columns[-1 if table.has_index else 0]
    if not seasons:
        seasons = [c for c in value_columns if table.types[c] == "number"]
    rows = list(range(len(table.lines)))
    if years and years[0] > years[-1]:
        rows.reverse()
    columns: list[Sequence[Cell]] = [[table.columns[c][row] for row in rows for c in seasons]]
    if template := {12: "{}-{:02}", 4: "{}Q{}"}.get(len(seasons) if years else 0):
        columns.append([template.format(years[row], k + 1) for row in rows for k in range(len(seasons))])
    notes = [note for note in table.notes if "--layout" not in note]
    notes.append(
        f"The {len(seasons)} values of each {'year' if years else table.row_term} were joined into one "
        "series; --layout down reads each column as a series."
    )
    if rest := [table.name(c) for c in value_columns if c not in seasons]:
        notes.append(f"Left out: {abridged_list(rest)}.")
    return RawTable(
        table.source,
        ["", "date"][: len(columns)],
        columns,
        [table.lines[row] for row in rows for _ in seasons],
        table.row_term,
        notes,
        semicolon_separated=table.semicolon_separated,
        has_index=len(columns) > 1,
        all_series=True,
        is_wide=True,
    )


def _row_years(table: RawTable) -> list[int]:
    """Return the year of each row, or [] unless the rows are labelled by mostly consecutive years."""
    cells = table.columns[-1 if table.has_index else 0]
    if not all(_parse_period(cell).isdigit() for cell in cells):
        return []
    years = [int(_parse_period(cell)) for cell in cells]
    steps = [b - a for a, b in pairwise(years)]
    return years if 2 * max(steps.count(1), steps.count(-1)) >= len(steps) and 0 not in steps else []


def _season_columns(names: Sequence[str]) -> list[int]:
    """Return the columns named after the twelve months, or else the four quarters."""

    def number(name: str, letters: str) -> int | None:
        match = re.fullmatch(rf"(?:{letters}) ?(\d\d?)", name.lower())
        return int(match[1]) if match else None

    months = [month_number(name) or number(name, "m") for name in names]
    quarters = [number(name, "q|qtr|quarter") for name in names]
    if 5 in quarters:  # Q1 to Q5 are quintiles
        quarters = []
    for numbers, count in (months, 12), (quarters, 4):
        for first in range(len(names) - count + 1):
            if numbers[first : first + count] == list(range(1, count + 1)):
                return list(range(first, first + count))
    return []
