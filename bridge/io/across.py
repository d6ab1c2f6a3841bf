"""Series that run across the page: a row for each, or one that is wrapped into a line for each year."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from afim.errors import DataError
from afim.io.dates import YEARS, is_date, month_number
from afim.io.gaps import listed
from afim.io.headers import check_placed
from afim.io.numbers import Cell, is_number
from afim.io.rows import heading, is_word, skipped
from afim.io.sheets import Row, Sheet, check_size
from afim.io.tables import Table, is_time_name, kind_of

_LONE = 8  # numbers, which on a file's only line are plainly one series


def turned(sheet: Sheet, header: int | None, *, asked: bool) -> Table | None:
    """The table whose series are the sheet's rows, if that was `asked` for or periods head the columns."""
    rows = [row for row in sheet.rows if row.cells]
    top, periods = _periods(rows, header, asked=asked)
    if top is None and not asked and not _is_lone(rows):
        return None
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
    check_size(sheet.source, stop - start, len(body))
    check_placed(sheet, body)
    if top is not None and sheet.delimiter and longest > len(rows[top].cells):
        line = next(row.line for row in body if len(row.cells) == longest)
        raise DataError(
            f"{sheet.source}, line {line}: has {longest} fields, but the header has {len(rows[top].cells)}"
        )

    labels = [[heading(row.cell(c)) for row in body] for c in range(start)]
    names = next((some for some in labels if all(some) and len(set(some)) == len(some)), None)
    names = names or [" ".join(some[k] for some in labels).strip() for k in range(len(body))]
    columns: list[Sequence[Cell]] = [[row.cell(c) for c in range(start, stop)] for row in body]
    used = {row.line for row in body} | {row.line for row in rows[top:][:1] if top is not None}
    notes = [
        *sheet.notes,
        "Each series runs along a row; --layout down reads columns instead.",
        *skipped(sheet.word, [row for row in rows if row.line not in used], "beside"),
    ]
    if top is not None and (rest := [heading(cell) for cell in rows[top].cells[stop:]]):
        notes.append(f"Left out the columns that follow the last period: {listed(rest)}.")
    return Table(
        sheet.source,
        names + ["date"] * bool(periods),
        columns + [[text for _, text in periods]] * bool(periods),
        range(start + 1, stop + 1),
        "column",
        notes,
        continental=sheet.delimiter == ";",
        indexed=bool(periods),
        bare=bool(periods),
        aliases=labels,
        padded=True,
    )


def _is_label(cell: Cell) -> bool:
    return cell == "" or is_word(cell)


def _is_lone(rows: Sequence[Row]) -> bool:
    wide = [row for row in rows[:20] if len(row.cells) >= _LONE]
    return (
        len(rows) < 20
        and len(wide) == 1
        and sum(map(is_number, wide[0].cells)) >= _LONE
        and (not any(any(map(is_number, row.cells)) for row in rows if row is not wide[0]))
    )


def _period(cell: Cell) -> str | None:
    """A year, also as R and the World Bank spell it in a header, or a date."""
    text = heading(cell)
    if year := re.fullmatch(r"[XY]?(\d{4})(?: \[YR\d{4}\])?", text):
        return year[1] if YEARS[0] <= int(year[1]) <= YEARS[1] else None
    return text if is_date(text) else None


def _periods(
    rows: Sequence[Row], header: int | None, *, asked: bool
) -> tuple[int | None, list[tuple[int, str]]]:
    """Which row heads the columns with periods, and each one's column and text."""
    for k, row in enumerate(rows[:100]):
        if header is not None and row.line != header:
            continue
        start = next((c for c, cell in enumerate(row.cells) if _period(cell)), len(row.cells))
        texts = list(takewhile(bool, (_period(cell) or "" for cell in row.cells[start:])))
        others = [*row.cells[:start], *row.cells[start + len(texts) :]]
        steps = {int(b) - int(a) for a, b in pairwise(texts) if a.isdigit() and b.isdigit()}
        years = all(map(str.isdigit, texts)) and (min(steps, default=0) > 0 or max(steps, default=0) < 0)
        dates = not any(map(str.isdigit, texts))
        if len(texts) >= 3 and (years or dates) and not any(map(is_number, others)):
            # With no label before them, three numbers such as 1850, 1900 and 1950 may well be data.
            even = len(steps) <= 1 + len(texts) // 5 if start else steps <= {1, -1}
            if asked or (even and _heads_rows(rows, k, start)):
                return k, list(enumerate(texts, start))
        elif sum(map(is_number, row.cells)) >= 3:
            break  # the data have begun
    return None, []


def _heads_rows(rows: Sequence[Row], top: int, start: int) -> bool:
    """Whether a row of periods is neither one of data, nor the names of dated columns such as vintages."""
    below, width = rows[top + 1 : top + 40], len(rows[top].cells)
    if top and len(rows[top - 1].cells) == width and all(map(is_word, rows[top - 1].cells)):
        return False
    for column in range(start):
        cells = [row.cell(column) for row in below if len(row.cells) > start]
        if kind_of(cells) == "date" or (
            kind_of(cells) == "number" and is_time_name(heading(rows[top].cell(column)))
        ):
            return False
    return kind_of([cell for row in below for cell in row.cells[start:]]) == "number"


def wrapped(table: Table, wanted: Sequence[str], *, asked: bool) -> Table | None:
    """The one series that a table of years by months or quarters is; if `asked`, that any table is."""
    years = _years(table)
    seasons = _seasons(table.names) if years else []
    if not asked and (not seasons or set(wanted) - {"1"}):
        return None
    clock = len(table.names) - 1 if table.indexed else 0
    if not seasons:
        seasons = [c for c, cells in enumerate(table.columns) if kind_of(cells) == "number"]
        seasons = [c for c in seasons if not (years and c == clock)]
    rows = list(range(len(table.lines)))
    if years and years[0] > years[-1]:
        rows.reverse()
    columns: list[Sequence[Cell]] = [[table.columns[c][row] for row in rows for c in seasons]]
    if form := {12: "{}-{:02}", 4: "{}Q{}"}.get(len(seasons) if years else 0):
        columns.append([form.format(years[row], k + 1) for row in rows for k in range(len(seasons))])
    notes = [note for note in table.notes if "--layout" not in note]
    notes.append(
        f"The {len(seasons)} values of each {'year' if years else table.line_word} were joined into one "
        "series; --layout down reads each column as a series."
    )
    if rest := [
        table.name(c) for c in range(len(table.names)) if c not in seasons and not (years and c == clock)
    ]:
        notes.append(f"Left out: {listed(rest)}.")
    return Table(
        table.source,
        ["", "date"][: len(columns)],
        columns,
        [table.lines[row] for row in rows for _ in seasons],
        table.line_word,
        notes,
        continental=table.continental,
        indexed=len(columns) > 1,
        bare=True,
        padded=True,
    )


def _years(table: Table) -> list[int]:
    cells = table.columns[-1 if table.indexed else 0]
    if not all((_period(cell) or "").isdigit() for cell in cells):
        return []
    years = [int(_period(cell) or 0) for cell in cells]
    steps = [b - a for a, b in pairwise(years)]
    return years if 2 * max(steps.count(1), steps.count(-1)) >= len(steps) and 0 not in steps else []


def _seasons(names: Sequence[str]) -> list[int]:
    """The columns of the twelve months, or else of the four quarters."""

    def number(name: str, letters: str) -> int | None:
        found = re.fullmatch(rf"(?:{letters}) ?(\d\d?)", name.lower())
        return int(found[1]) if found else None

    months = [month_number(name) or number(name, "m") for name in names]
    quarters = [number(name, "q|qtr|quarter") for name in names]
    for numbers, count in (months, 12), (quarters, 4):
        for first in range(len(names) - count + 1):
            # Q1 to Q5 are quintiles.
            if numbers[first : first + count] == list(range(1, count + 1)) and (
                count == 12 or 5 not in numbers
            ):
                return list(range(first, first + count))
    return []
