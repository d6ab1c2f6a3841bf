"""A long table of independent units, such as people or days, placed on one time axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from afim.errors import DataError, quoted
from afim.io.cells.sheet import check_size
from afim.io.labels import is_measured, label_texts
from afim.io.messages import abridged_list, plural
from afim.io.parsing.numbers import is_missing
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, column_type
from afim.io.time_index.calendars import Calendar, fill_calendar, infer_calendar
from afim.io.time_index.time_columns import parse_times
from afim.statespace.arrays import Array

Indices = NDArray[np.intp]

_MIN_ROWS = 8  # in fewer, two series of small counts can look like labels and a counter by chance
_MAX_COLUMNS, _SCREENED_ROWS = 40, 200


@dataclass(frozen=True)
class Panel:
    """The series of each unit. Row 1 is the table's earliest time for every unit, and gaps are nan."""

    source: str
    names: tuple[str, ...]
    """The series, then the inputs."""
    named: bool
    labels: tuple[str, ...]
    """The units, in order of first appearance."""
    values: tuple[Array, ...]
    """For each unit, a row for each time up to its own last, and a column for each name."""
    lines: tuple[Indices, ...]
    """For each unit, the source's line number of each row, or 0 for a row that is absent."""
    unit_name: str
    time_name: str | None
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        """The number of times from the table's earliest to its latest."""
        return max(map(len, self.values))

    def place(self, unit: int, row: int) -> str:
        """Where a unit's row is in the source, for a message."""
        label = f"{self.unit_name} {quoted(self.labels[unit])}"
        if line := self.lines[unit][row]:
            return f"{self.source}, row {line:,} ({label})"
        return f"{self.source}, {label}, which has no row for time number {row + 1:,}"


def number_units(table: RawTable, columns: Sequence[int]) -> tuple[list[str], Indices]:
    """Return the distinct labels in `columns`, and the position among them of each row's label."""
    labels = [label_texts(table.columns[c]) for c in columns]
    for column, texts in zip(columns, labels, strict=True):
        words = {text for text in set(texts) if not text.isdecimal()}
        # Among other words, NA may be a label, as it is for Namibia.
        if absent := words if all(map(is_missing, words)) else words & {""}:
            row = min(map(texts.index, absent))
            raise DataError(f"{table.place(row, column)}: the row has no label for its unit")
    positions: dict[tuple[str, ...], int] = {}
    units = [positions.setdefault(key, len(positions)) for key in zip(*labels, strict=True)]
    return [", ".join(key) for key in positions], np.array(units, dtype=np.intp)


def find_occasion_column(table: RawTable, units: Indices, columns: Sequence[int]) -> int | None:
    """Find among `columns` one that numbers each unit's rows: whole numbers that mostly rise by one step."""
    order = np.argsort(units, kind="stable")
    same_unit = np.diff(units[order]) == 0
    for column in columns:
        texts = label_texts(table.columns[column])
        if same_unit.any() and all(text.isdecimal() and len(text) < 16 for text in set(texts)):
            steps = np.diff(np.array(texts, dtype=float)[order])[same_unit]
            if steps.min() > 0 and 2 * np.sum(steps == steps.min()) >= len(steps):
                return column
    return None


def find_unit_columns(table: RawTable, columns: Sequence[int]) -> tuple[int, int] | None:
    """Find among `columns` one of repeated labels, and another that counts each label's rows.

    The counts must repeat from label to label, which a trend beside a dummy variable does not.
    """
    rows = len(table.lines)
    repeated = {}
    for column in columns[:_MAX_COLUMNS] if rows >= _MIN_ROWS else ():
        if 2 * len(set(table.columns[column])) <= rows + 2:  # an empty cell may stand for the label above
            texts = label_texts(table.columns[column])
            distinct = set(texts)
            if 1 < len(distinct) <= rows / 2 and "" not in distinct and not is_measured(texts):
                repeated[column] = texts[:_SCREENED_ROWS]
    for column, labels in repeated.items():
        counters = [
            other
            for other, counts in repeated.items()
            if other != column and len(set(zip(labels, counts, strict=True))) == len(labels)
        ]
        if counters:
            counter = find_occasion_column(table, number_units(table, [column])[1], counters)
            if counter is not None:
                return column, counter
    return None


def build_panel(
    table: RawTable,
    columns: Sequence[int],
    labels: Sequence[str],
    units: Indices,
    unit_name: str,
    time: int | None,
) -> Panel:
    """Place the values in `columns` by unit and time. Without a `time`, each unit's rows are consecutive."""
    if time is None:
        order, counts = np.argsort(units, kind="stable"), np.bincount(units)
        positions = np.empty_like(units)
        positions[order] = np.arange(len(units)) - np.repeat(np.cumsum(counts) - counts, counts)
    else:
        positions = _time_positions(table, time)
    lengths = np.zeros(len(labels), dtype=np.intp)
    np.maximum.at(lengths, units, positions + 1)
    check_size(table.source, sum(lengths.tolist()), len(columns))
    ends = np.cumsum(lengths)
    slots = (ends - lengths)[units] + positions
    if time is not None and len(repeated := np.flatnonzero(np.bincount(slots)[slots] > 1)):
        first, second = np.flatnonzero(slots == slots[repeated[0]])[:2]
        raise DataError(
            f"{table.place(second, time)}: {unit_name} {quoted(labels[units[second]])} already has this "
            f"time, in {table.row_term} {table.lines[first]}; if another column tells these rows apart, add "
            "it to --unit, or choose one of its labels with --where"
        )
    values, lines = np.full((ends[-1], len(columns)), np.nan), np.zeros(ends[-1], dtype=np.intp)
    values[slots] = np.array([table.numbers(c, gaps=True) for c in columns], dtype=float).T
    lines[slots] = table.lines
    for column, observed in zip(columns, np.sum(~np.isnan(values), axis=0), strict=True):
        if not observed:
            raise DataError(f"{table.source}, column {table.name(column)}: has no values")
    values.flags.writeable = False
    spans = [slice(start, end) for start, end in zip((ends - lengths).tolist(), ends.tolist(), strict=True)]
    names = tuple(map(table.name, columns))
    if time is None:
        timing = (
            "No column of times was found, so each unit's rows are taken as consecutive; --time names one."
        )
    else:
        first_time = cell_text(table.time_cells(time)[int(positions.argmin())])
        timing = f"Row 1 is {table.name(time)} {first_time} for every unit."
        if absent := len(values) - len(units):
            timing += f" Absent rows are taken as missing ({absent:,} in all)."
    summary = (
        f"Read {len(units):,} {plural('row', len(units))} of {abridged_list(names)} from {table.source}, in "
        f"{len(labels):,} {plural('unit', len(labels))} (by {unit_name}) of up to {lengths.max():,} rows."
    )
    return Panel(
        table.source,
        names,
        all(table.names[c] for c in columns),
        tuple(labels),
        tuple(values[span] for span in spans),
        tuple(lines[span] for span in spans),
        unit_name,
        None if time is None else table.name(time),
        (summary, timing),
    )


def _time_positions(table: RawTable, column: int) -> Indices:
    """Return each row's number of steps from the earliest time. Each distinct time is parsed once."""
    cells = table.time_cells(column)
    rows = dict(zip(reversed(cells), range(len(cells) - 1, -1, -1), strict=True))
    distinct = sorted(rows, key=rows.__getitem__)
    if column_type(distinct) == "text":
        raise DataError(f"{table.place(0, column)}: {quoted(cells[0])} is neither a number nor a date")
    complete, incomplete = [], []
    for stamps in parse_times(table.take(sorted(rows.values())), column):
        times = sorted(set(stamps))
        steps: Sequence[int] = range(len(times))
        if len(times) < 2 or isinstance(infer_calendar(times), Calendar):
            complete.append([*map(dict(zip(times, steps, strict=True)).__getitem__, stamps)])
        elif steps := _steps_with_gaps(times):
            incomplete.append([*map(dict(zip(times, steps, strict=True)).__getitem__, stamps)])
    readings, place = complete or incomplete, f"{table.source}, column {table.name(column)}"
    if not readings:
        raise DataError(
            f"{place}: the units' times do not lie on one evenly spaced grid; "
            "give --time a column that numbers the occasions"
        )
    if readings[0] != readings[-1]:
        raise DataError(f"{place}: the dates are ambiguous: give --dates dmy or --dates mdy")
    check_size(table.source, max(readings[0]))
    position_of = dict(zip(distinct, readings[0], strict=True))
    return np.array([position_of[cell] for cell in cells], dtype=np.intp)


def _steps_with_gaps(times: Sequence[float | datetime]) -> Sequence[int]:
    """Return the positions of increasing times on a grid of which some points are absent; [] if none fits."""
    whole = [int(time) for time in times if isinstance(time, float) and time.is_integer()]
    if len(whole) == len(times):
        step = math.gcd(*(time - whole[0] for time in whole))
        return [(time - whole[0]) // step for time in whole]
    filled = fill_calendar(times)
    return filled[1] if filled else []
