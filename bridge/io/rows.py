"""What a row of a sheet looks like: data, a header, a remark or a footer."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from afim.errors import quoted
from afim.io.dates import is_date
from afim.io.gaps import lines_called
from afim.io.numbers import Cell, is_missing, is_number
from afim.io.sheets import Row
from afim.io.tables import cell_kind, is_time_name

_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_RULE = re.compile(r"[-=_*~`]{3,}")
_SUMMARY = re.compile(r"(?:grand )?(?:totale?s?|summe|sum|gesamt|average|mean)\b", re.IGNORECASE)


def is_word(cell: Cell) -> bool:
    if cell_kind(cell) != "text" or is_missing(cell) or _INFINITY.fullmatch(cell):
        return False
    return any(map(str.isalpha, cell)) or (cell.startswith(("=", "'=")) and not _RULE.fullmatch(cell))


def is_damaged(cell: Cell) -> bool:
    """Whether a cell may be a number with a word beside it, as in `about 12.5`."""
    words = str(cell).split()
    return len(words) == 2 and any(is_number(word) and not word.isdigit() for word in words)


def is_data(row: Row, kinds: Mapping[int, str]) -> bool:
    """Whether a row is one of the data, though perhaps a damaged one."""
    dates = [row.cell(c) for c, kind in kinds.items() if kind == "date"]
    cells = [row.cell(c) for c, kind in kinds.items() if kind == "number"]
    if any(map(is_date, dates)):
        return len(row.cells) > 1
    if (dates and is_remark(row)) or any(is_time_name(str(cell)) for cell in dates + cells):
        return False
    if any(map(is_word, dates + cells)):
        return 2 * sum(map(is_number, cells)) > len(cells) + 2 * len(dates)
    return row.cells == [""] or any(cell != "" and not _RULE.fullmatch(str(cell)) for cell in cells)


def is_remark(row: Row) -> bool:
    return not any(is_number(cell) or is_date(cell) or is_damaged(cell) for cell in row.cells)


def is_footer(row: Row, first: Row, kinds: Mapping[int, str]) -> bool:
    """A summary or a footnote. A label that the `first` row has too marks no summary."""
    if any(isinstance(cell, str) and _SUMMARY.match(cell) and cell not in first.cells for cell in row.cells):
        return not any(map(is_date, row.cells))
    # In a single column, a footnote is told from a damaged number by having more than one word.
    lone = len(kinds) == 1 and len(str(row.cells[0]).split()) < 3 and re.search(r"\d", str(row.cells[0]))
    return is_remark(row) and not lone and not is_data(row, kinds)


def after_a_lone_zero(rows: Sequence[Row]) -> list[float]:
    """The values below a first row that is a bare 0, as pandas heads one unnamed column."""
    if list(rows[0].cells) != ["0"] or len(rows) < 10:
        return []
    try:
        return [float(row.cells[0]) for row in rows[1:]]
    except ValueError:
        return []


def is_pandas_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 … that pandas writes over columns without names."""
    if values := after_a_lone_zero(rows):  # it is no observation if the series never comes near it
        return min(map(abs, values)) > max(values) - min(values) > 0
    cells = list(rows[0].cells)
    indexed = cells[0] == ""
    counting = cells[indexed:] == [str(k) for k in range(len(cells) - indexed)]
    decimals = len(rows) > 1 and all("." in str(cell) for cell in rows[1].cells)
    return counting and len(cells) > 1 and len(rows) > 1 and (indexed or decimals)


def merit(row: Row, wanted: Sequence[str], width: int, *, near: bool) -> tuple[int, ...]:
    """How much a row looks like the header, and not like a title, a row of groups or one of units.

    It is `near` if no blank line parts it from the data, which have `width` columns.
    """
    names = {heading(cell).lower() for cell in row.cells}
    words = {name for name in names if is_word(name) and not name.startswith(("(", "["))}
    asked = sum(name.lower() in names for name in wanted)
    timed, sound = any(map(is_time_name, names)), not all(map(is_damaged, names))
    return asked, near and bool(words), min(len(words), width), len(row.cells) == width, timed, sound


def heading(cell: Cell) -> str:
    """A cell as a name, without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return re.sub("^'(?=[-=+@])", "", " ".join(cell.split())) if isinstance(cell, str) else f"{cell:.15g}"


def shown(row: Row) -> str:
    return quoted(", ".join(map(heading, row.cells)), 40)


def skipped(word: str, rows: Sequence[Row], where: str) -> list[str]:
    if not rows:
        return []
    first = shown(rows[0]) + " …" * (len(rows) > 1)
    return [f"Skipped {lines_called(word, [row.line for row in rows])}, {where} the data: {first}."]
