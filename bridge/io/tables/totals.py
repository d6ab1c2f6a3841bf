"""Recognition of rows that are not observations, such as totals and means, by their labels or values."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile

from afim.errors import DataError
from afim.io.messages import describe_lines
from afim.io.parsing.dates import is_date
from afim.io.parsing.numbers import Cell, is_missing, is_number
from afim.io.tables.table import RawTable

SUMMARY_LABEL = re.compile(r"(?:grand )?(?:totale?s?|summe|sum|gesamt|average|mean)\b:?", re.IGNORECASE)

_MIN_ROWS = 5


def labelled_rows(table: RawTable, time: int | None) -> list[int]:
    """Return the rows that have a label in place of a `time`: totals, and words above the first time.

    Without times, the first column is where a total is labelled.
    """
    column = 0 if time is None else table.parts(time)[0]
    cells = table.columns[column]
    if time is None and (table.width < 2 or table.all_series):
        return []
    if table.types[column] == "text":  # any label may be that of an observation, such as `Total eclipse`
        return [0] if SUMMARY_LABEL.fullmatch(str(cells[0])) and cells.count(cells[0]) == 1 else []
    words = {cell for cell in cells if isinstance(cell, str) and cell[:1].isalpha() and not is_missing(cell)}
    totals = set(filter(SUMMARY_LABEL.match, words))
    headings = set() if time is None else {word for word in words if not re.search(r"\d", word)}
    above = len(list(takewhile((totals | headings).__contains__, cells)))
    return [row for row, cell in enumerate(cells) if row < above or cell in totals] if totals or above else []


def drop_totals(table: RawTable) -> RawTable:
    """Leave out the last one or two rows, with a note, if they only summarise the rows above them."""
    for count in (len(table.lines) - 2, len(table.lines) - 1):
        if count >= _MIN_ROWS and not table.has_index and _are_summaries(table, count):
            lines = describe_lines(table.row_term, table.lines[count:])
            return replace(
                table.take(range(count)),
                notes=[*table.notes, f"Skipped {lines}: the sum or the mean of the values before."],
                blank_lines=[line for line in table.blank_lines if line < table.lines[count - 1]],
            )
    return table


def _are_summaries(table: RawTable, count: int) -> bool:
    """Whether every number after the first `count` rows is the sum or the mean of its column.

    That can happen by chance, so a blank line must precede them, or a sum must be far beyond the values.
    """
    rows = range(count, len(table.lines))
    columns = [c for c, cells in enumerate(table.columns) if any(is_number(cells[row]) for row in rows)]
    if any(is_date(cells[row]) for cells in table.columns for row in rows):
        return False
    evident = table.lines[count] - 1 in table.blank_lines and len(table.blank_lines) < count / 2
    summarised = set()
    for column in columns:
        try:
            numbers = table.numbers(column, gaps=True)
        except DataError:
            return False
        values = [value for value in map(float, numbers[:count]) if value == value]
        if len(values) < _MIN_ROWS:
            return False
        total = sum(values)
        for row in rows:
            if math.isnan(value := float(numbers[row])):
                continue
            # The values may have been rounded after they were added.
            tolerance = _last_place(numbers[row]) / 2 + 1e-12 * abs(total)
            beyond = abs(value) > 2 * max(map(abs, values))
            if abs(value - total) <= tolerance * (2 * math.sqrt(count) if beyond else 1):
                evident = evident or beyond
            elif abs(value - total / len(values)) > tolerance:
                return False
            summarised.add(row)
    return evident and len(summarised) == len(rows)


def _last_place(number: Cell) -> float:
    return 10.0 ** min(int(Decimal(str(number)).as_tuple().exponent), 0)
