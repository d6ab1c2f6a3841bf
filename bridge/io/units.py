"""A long table of independent units, such as people or days, placed on one time axis."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from afim.errors import DataError, quoted
from afim.io.cells.sheet import check_size
from afim.io.labels import label_texts
from afim.io.long_tables import counts_within
from afim.io.messages import abridged_list, plural
from afim.io.notes import unused_column_notes
from afim.io.parsing.numbers import is_missing
from afim.io.selection import Selection
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, column_type, is_constant
from afim.io.time_index.calendars import Timestamp, infer_spacing
from afim.io.time_index.time_columns import parse_times
from afim.statespace.arrays import Array

Indices = NDArray[np.intp]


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


def read_panel(selection: Selection) -> Panel:
    """Place the series and inputs by unit and time. Without times, each unit's rows are consecutive."""
    table = selection.table
    labels, units = _number_units(table, selection.units)
    time = _find_time(selection, units.tolist())
    selection = replace(selection, series=[c for c in selection.series if c != time])
    columns, unit_name = selection.series + selection.inputs, ", ".join(map(table.name, selection.units))
    positions = _consecutive_positions(units) if time is None else _time_positions(table, time)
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
    names = tuple(map(table.name, columns))
    notes = (
        f"Read {len(units):,} {plural('row', len(units))} of {abridged_list(names)} from {table.source}, in "
        f"{len(labels):,} {plural('unit', len(labels))} (by {unit_name}) of up to {lengths.max():,} rows.",
        _timing_note(table, time, int(positions.argmin()), absent=len(values) - len(units)),
        *table.notes,
        *unused_column_notes(selection, time),
        *_mistyped_label_notes(table, labels, units),
    )
    return Panel(
        table.source,
        names,
        all(table.names[c] for c in columns),
        tuple(labels),
        tuple(np.split(values, ends[:-1])),
        tuple(np.split(lines, ends[:-1])),
        unit_name,
        None if time is None else table.name(time),
        notes,
    )


def _number_units(table: RawTable, columns: Sequence[int]) -> tuple[list[str], Indices]:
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


def _find_time(selection: Selection, units: Sequence[int]) -> int | None:
    """Return the column that is named, or else one of dates, or else one that counts each unit's rows."""
    table, detected = selection.table, selection.detected_times
    if selection.named_time is not None or selection.options.dates == "ignore":
        return selection.named_time
    for column in detected:
        if table.holds_times(column) and not is_constant(table.columns[column]):
            return column
    free = [c for c in range(table.width) if c not in selection.measured + selection.units]
    free.sort(key=detected.__contains__)  # the table's own row numbers are the last choice
    return next((c for c in free if counts_within(label_texts(table.columns[c]), units)), None)


def _consecutive_positions(units: Indices) -> Indices:
    order, counts = np.argsort(units, kind="stable"), np.bincount(units)
    positions = np.empty_like(units)
    positions[order] = np.arange(len(units)) - np.repeat(np.cumsum(counts) - counts, counts)
    return positions


def _time_positions(table: RawTable, column: int) -> Indices:
    """Return each row's number of steps from the earliest time. Each distinct time is parsed once."""
    cells = table.columns[column]
    rows = dict(zip(reversed(cells), range(len(cells) - 1, -1, -1), strict=True))
    distinct = sorted(rows, key=rows.__getitem__)
    if column_type(distinct) == "text":
        raise DataError(f"{table.place(0, column)}: {quoted(cells[0])} is neither a number nor a date")
    readings = list(
        filter(None, map(_grid_positions, parse_times(table.take(sorted(rows.values())), column)))
    )
    readings = [steps for steps in readings if max(steps) < len(steps)] or readings  # those without gaps
    place = f"{table.source}, column {table.name(column)}"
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


def _grid_positions(stamps: Sequence[Timestamp]) -> list[int]:
    """Return the position of each time on a grid of which some points may be absent; [] if none fits."""
    times = sorted(set(stamps))
    if len(times) == 1 or all(isinstance(time, float) and time.is_integer() for time in times):
        offsets = [int(time - times[0]) for time in times[1:]]
        step = math.gcd(*offsets)
        positions: Sequence[int] = [0, *(offset // step for offset in offsets)]
    else:
        positions = infer_spacing(times).positions
    position_of = dict(zip(times, positions, strict=False))
    return [position_of[stamp] for stamp in stamps] if positions else []


def _timing_note(table: RawTable, time: int | None, earliest_row: int, *, absent: int) -> str:
    if time is None:
        return "No column of times was found, so each unit's rows are taken as consecutive; --time names one."
    note = f"Row 1 is {table.name(time)} {cell_text(table.columns[time][earliest_row])} for every unit."
    return note + (f" Absent rows are taken as missing ({absent:,} in all)." if absent else "")


def _mistyped_label_notes(table: RawTable, labels: Sequence[str], units: Indices) -> list[str]:
    """Point out units that a slip may have made: a single row among longer ones, or a label spelled twice."""
    sizes = np.bincount(units)
    keys = [re.sub(r"[\s_]|(?<![\d.])0+(?=\d)", "", label.casefold()) for label in labels]
    spellings = Counter(keys)
    suspect = np.array([spellings[key] > 1 for key in keys]) | ((sizes == 1) & (np.median(sizes) >= 3))
    first_rows = np.unique(units, return_index=True)[1]
    listed = [
        f"{quoted(labels[k])} ({table.row_term} {table.lines[first_rows[k]]})"
        for k in np.flatnonzero(suspect).tolist()
    ]
    problem = "have only one row, or differ from another only in case, spaces or leading zeros"
    return [f"Check for mistyped labels. These units {problem}: {abridged_list(listed)}."] if listed else []
