"""Columns of labels that split a table into several series, and the choice of rows or series by label.

Countries in a table, days in a diary and the frequencies in a column of periods are all such labels.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

from afim.errors import DataError, unknown_name_message
from afim.io.column_selection import columns_named, find_columns
from afim.io.parsing.dates import FREQUENCIES, parse_dates, parse_period
from afim.io.parsing.numbers import Cell, digit_patterns, is_missing
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, fill_down, name_variants
from afim.io.time_index.composite_dates import with_assembled_dates
from afim.io.time_index.time_columns import find_time_columns

_MIN_VALUES = 8  # fewer at a higher frequency are the latest year's, beside an annual series


def label_texts(cells: Sequence[Cell]) -> list[str]:
    """Return each row's label. Labels that are written only once apply to the empty cells below them."""
    texts = {cell: _label_text(cell) for cell in set(cells)}
    labels = [texts[cell] for cell in cells]
    written = list(filter(None, labels))
    return list(fill_down(labels)) if len(set(written)) == len(written) else labels


def _label_text(cell: Cell) -> str:
    """A whole number is one label however it is written: as 1.0, or in full-width digits."""
    text = "" if cell != cell else cell_text(cell)
    whole = re.fullmatch(r"(\d+)(?:[.,]00?)?", text)
    return normalize("NFKC", whole[1]) if whole else text


def frequency_labels(cells: Sequence[Cell]) -> list[str]:
    """Return the frequency that the spelling of each period shows, or "" for a cell that is no period."""

    def frequency(text: str) -> str:
        if len(text) == 4 and text.isdecimal():
            return "annual"
        period = parse_period(text, "dmy")
        return (period.frequency or "daily") if period else ""

    patterns = digit_patterns(cell if isinstance(cell, str) else cell_text(cell) for cell in cells)
    frequencies = {pattern: frequency(pattern) for pattern in set(patterns)}
    return [frequencies[pattern] for pattern in patterns]


def keep_labelled(table: RawTable, name: str, values: Sequence[str], *, required: bool) -> RawTable:
    """Keep the rows, or in a wide table the series, that have one of the `values` under `name`.

    If the table has no labels with that name and they are not `required`, it is returned whole.
    """
    across = [labels for heading, labels in table.series_labels if name.lower() in name_variants(heading)]
    down = [label_texts(table.columns[c]) for c in columns_named(table, name)]
    if _names_a_frequency(name, values, across + down) and (times := find_time_columns(table, [])):
        frequencies = frequency_labels(table.columns[times[0]])
        if required or len(set(frequencies)) > 1:
            return table.take(_positions(table, frequencies, name, values))
    if not (required or across or down):
        return table
    if across:
        table = table.take_series(_positions(table, across[0], name, values))
    elif table.series_labels:
        headings = [heading for heading, _ in table.series_labels if heading and "\\" not in heading]
        raise DataError(f"{table.source}: --where: {unknown_name_message('column', name, headings)}")
    else:
        column = find_columns(table, [name])[0]
        table = table.take(_positions(table, label_texts(table.columns[column]), name, values))
        table = with_assembled_dates(
            replace(table, blank_lines=(), label_columns=[*table.label_columns, column])
        )
    return table.with_notes(f"Kept only {name} = {' or '.join(values)}.")


def _names_a_frequency(name: str, values: Sequence[str], columns: Sequence[Sequence[str]]) -> bool:
    """Whether a condition is on the periods' frequency, and not on the labels in `columns` of that name."""
    if name.lower() != "frequency" or any(_matches(value, labels) for value in values for labels in columns):
        return False
    return not columns or all(value.lower() in FREQUENCIES for value in values)


def _matches(value: str, labels: Sequence[str]) -> set[str]:
    """Return the labels that `value` names. An exact match takes precedence over a looser one."""
    exact = {value, _label_text(value)} & set(labels)
    return exact or {label for label in set(labels) if value.lower() in name_variants(label)}


def _positions(table: RawTable, labels: Sequence[str], name: str, values: Sequence[str]) -> list[int]:
    chosen: set[str] = set()
    for value in values:
        if not (matches := _matches(value, labels)):
            problem = unknown_name_message("label", value, filter(None, dict.fromkeys(labels)))
            raise DataError(f"{table.source}: --where {name}: {problem}")
        chosen |= matches
    return [position for position, label in enumerate(labels) if label in chosen]


def rows_of_highest_frequency(
    table: RawTable, time: int, series: Sequence[int]
) -> tuple[list[int], str] | None:
    """Return the rows of the highest frequency at which all the `series` have values, and a note on it.

    Returns None unless the column `time` holds periods of several frequencies.
    """
    frequencies = frequency_labels(table.columns[time])
    present = [name for name in FREQUENCIES if name in frequencies]
    if len(present) < 2 or ("annual" not in present and _is_one_sequence(table.columns[time])):
        return None
    observed = [
        Counter(
            name for name, cell in zip(frequencies, table.columns[c], strict=True) if not is_missing(cell)
        )
        for c in series
    ]
    counts = {name: min(counter[name] for counter in observed) for name in present}
    if not any(counts.values()) and all(observed):
        raise DataError(f"{table.source}: the series have no frequency in common; choose some with --columns")
    enough = min(_MIN_VALUES, max(counts.values()))
    chosen = next(name for name in reversed(present) if counts[name] >= enough)
    others = [name for name in present if name != chosen]
    note = (
        f"The periods have several frequencies. Read the {chosen} ones, and left out the "
        f"{' and '.join(others)} ones; --where frequency={max(others, key=counts.__getitem__)} chooses "
        "another frequency."
    )
    # A cell that is no period is kept, so that it is refused with its line.
    return [row for row, frequency in enumerate(frequencies) if frequency in (chosen, "")], note


def _is_one_sequence(cells: Sequence[Cell]) -> bool:
    """Whether no two periods begin together, as when one series' dates are written in two formats."""
    starts = list(filter(None, parse_dates(cells, "dmy")))
    return len(set(starts)) == len(starts)
