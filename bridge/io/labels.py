"""Columns of labels that split a table's rows into several series.

Countries in a long table, days in a diary and the frequencies in a column of periods are all such labels.
`--where` keeps the rows with one label, and `units` reads each label's rows as an independent unit.
"""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby, pairwise
from unicodedata import normalize

from afim.errors import DataError, unknown_name_message
from afim.io.column_selection import find_columns
from afim.io.messages import abridged_list
from afim.io.parsing.dates import FREQUENCIES, frequency_of, parse_dates
from afim.io.parsing.numbers import Cell, digit_patterns, is_missing
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, column_type, fill_down, name_variants
from afim.io.time_index.composite_dates import are_parts_of_dates

FREQUENCY = "frequency"
"""The name under which `--where` finds the frequency of each row's period, if no column has that name."""

_MAX_LABEL_COLUMNS = 40
_MIN_VALUES = 8  # fewer at a higher frequency are the latest year's, beside an annual series


def label_texts(cells: Sequence[Cell]) -> list[str]:
    """Return each row's label. Labels that are written only once apply to the empty cells below them."""
    texts = {cell: "" if cell != cell else cell_text(cell) for cell in set(cells)}
    texts |= {cell: normalize("NFKC", text) for cell, text in texts.items() if text.isdecimal()}  # full width
    labels = [texts[cell] for cell in cells]
    written = list(filter(None, labels))
    return list(fill_down(labels)) if len(set(written)) == len(written) else labels


def is_measured(texts: Sequence[str]) -> bool:
    """Whether a column holds negative or fractional numbers, which are not taken for labels."""
    return column_type(texts) == "number" and not all(map(str.isdecimal, set(texts)))


def rows_labelled(labels: Sequence[str], name: str, values: Sequence[str], source: str) -> list[int]:
    """Return the rows with any of the `values`. An exact match takes precedence over a looser one."""
    distinct, chosen = dict.fromkeys(labels), set()
    for value in values:
        matches = [value] if value in distinct else []
        matches = matches or [label for label in distinct if value.lower() in name_variants(label)]
        if not matches:
            problem = unknown_name_message("label", value, filter(None, distinct))
            raise DataError(f"{source}: --where {name}: {problem}")
        chosen.update(matches)
    return [row for row, label in enumerate(labels) if label in chosen]


def rows_where(table: RawTable, name: str, values: Sequence[str]) -> tuple[int, list[int]]:
    """Return the column called `name`, and the rows in which it holds one of the `values`."""
    column = find_columns(table, [name])[0]
    return column, rows_labelled(label_texts(table.columns[column]), name, values, table.source)


def names_a_frequency(name: str, values: Sequence[str], cells: Sequence[Cell]) -> bool:
    """Whether a condition is on the periods' frequency, and not on the `cells` of a column with its name."""
    if name.lower() != FREQUENCY:
        return False
    labels = {variant for label in set(label_texts(cells)) for variant in name_variants(label)}
    return not labels or all(value.lower() in FREQUENCIES.keys() - labels for value in values)


def rows_of_one_frequency(
    table: RawTable, column: int, series: Sequence[int], wanted: Sequence[str]
) -> tuple[Sequence[int], list[str]]:
    """Return the rows of the `wanted` frequency, or of the highest at which the `series` have values.

    The second result is a note, if the column holds several frequencies and none was asked for.
    """
    cells = table.time_cells(column)
    patterns = digit_patterns(cell if isinstance(cell, str) else cell_text(cell) for cell in cells)
    by_pattern = {pattern: frequency_of(pattern) for pattern in set(patterns)}
    frequencies = [by_pattern[pattern] for pattern in patterns]
    present = [name for name in FREQUENCIES if name in by_pattern.values()]
    if wanted:
        return rows_labelled(frequencies, FREQUENCY, wanted, table.source), []
    if len(present) < 2 or ("annual" not in present and _is_one_sequence(cells)):
        return range(len(cells)), []
    counts = Counter(
        frequency
        for c in series
        for frequency, cell in zip(frequencies, table.columns[c], strict=True)
        if frequency and not is_missing(cell)
    )
    enough = min(_MIN_VALUES * len(series), max(counts.values(), default=0))
    chosen = next(name for name in reversed(present) if counts[name] >= enough)
    others = [name for name in present if name != chosen]
    note = (
        f"The periods have several frequencies. Read the {chosen} ones, and left out the "
        f"{' and '.join(others)} ones; --where {FREQUENCY}={max(others, key=counts.__getitem__)} chooses "
        "another frequency."
    )
    # A cell that is no period is kept, so that it is refused with its line.
    return [row for row, frequency in enumerate(frequencies) if frequency in (chosen, "")], [note]


def _is_one_sequence(cells: Sequence[Cell]) -> bool:
    """Whether no two periods begin together, as when one series' dates are written in two formats."""
    starts = list(filter(None, parse_dates(cells, "dmy")))
    return len(set(starts)) == len(starts)


def describe_repeated_times(table: RawTable, times: Sequence[int], series: Collection[int]) -> str | None:
    """Say which labels tell apart the rows that have the same time, and which option reads them.

    `times` are the columns of times, of which the first counts. Returns None if the times do not repeat, or
    if only a few do and no labels explain it.
    """
    cells, time_name = table.time_cells(times[0]), table.name(times[0])
    counts = Counter(cells)
    if len(counts) in (1, len(cells)):
        return None
    components = table.time_components(times[0])
    columns = _distinguishing_columns(table, cells, {*series, *components})
    if not columns and 2 * sum(count > 1 for count in counts.values()) <= len(counts):
        return None
    labels = {table.name(c): label_texts(table.columns[c]) for c in columns}
    outer = [table.name(c) for c in columns[:-1]]
    blocks = [*(labels[name] for name in outer), cells]
    keys = list(zip(*blocks, strict=True))
    consecutive = len(set(keys)) == sum(1 for _ in groupby(keys))
    if consecutive and (not columns or _increases_within(table.columns[columns[-1]], keys)):
        unit = shlex.quote(",".join([*outer, time_name]))
        order = f" --time {shlex.quote(table.name(columns[-1]))}" if columns else ""
        return (
            f"each of the {len(counts):,} values of {time_name} ({abridged_list(label_texts(list(counts)))}) "
            f"has several rows; --unit {unit}{order} takes each as an independent unit"
            + (f", and {_where_first(labels)} reads one row of each" if columns else "")
        )
    if not columns:
        return (
            f"the times in {time_name} repeat, as if series were stacked; choose one with --rows FIRST:LAST"
        )
    return None if are_parts_of_dates(table, [times[0], *columns]) else describe_labelled_series(labels)


def describe_labelled_series(labels: Mapping[str, Sequence[str]]) -> str:
    """Say that these columns of labels, by name, split the rows into series, and which options read them."""
    listed = " and ".join(
        f"{name} ({abridged_list(list(dict.fromkeys(texts)))})" for name, texts in labels.items()
    )
    return (
        f"the rows hold {len(set(zip(*labels.values(), strict=True))):,} series, labelled by {listed}; "
        f"--unit {shlex.quote(','.join(labels))} takes them as independent units; "
        f"{_where_first(labels)} reads the first"
    )


def _where_first(labels: Mapping[str, Sequence[str]]) -> str:
    return " ".join(f"--where {shlex.quote(f'{name}={texts[0]}')}" for name, texts in labels.items())


def _distinguishing_columns(table: RawTable, times: Sequence[Cell], excluded: Collection[int]) -> list[int]:
    """Return a minimal set of columns whose labels identify each row, given its time; [] if there is none."""
    candidates = {}
    for column in range(min(len(table.names), _MAX_LABEL_COLUMNS)):
        if column not in excluded:
            labels = label_texts(table.columns[column])
            if 1 < len(set(labels)) < len(labels) and not is_measured(labels):
                candidates[column] = labels

    def identify(columns: Sequence[int]) -> bool:
        return len(set(zip(times, *(candidates[c] for c in columns), strict=True))) == len(times)

    columns = list(candidates)
    if not identify(columns):
        return []
    # Of equivalent columns, such as a code and a name, the first is kept; and text rather than numbers.
    for column in sorted(columns, key=lambda c: (column_type(candidates[c]) != "text", c), reverse=True):
        if identify(rest := [c for c in columns if c != column]):
            columns = rest
    return columns


def _increases_within(cells: Sequence[Cell], groups: Sequence[object]) -> bool:
    """Whether whole numbers or times of day increase down each group's consecutive rows."""
    texts = label_texts(cells)
    if not all(re.fullmatch(r"\d{1,9}(?::\d\d)*", text) for text in set(texts)):
        return False
    rows = zip(groups, ([int(part) for part in text.split(":")] for text in texts), strict=True)
    return all(group != next_group or a < b for (group, a), (next_group, b) in pairwise(rows))
