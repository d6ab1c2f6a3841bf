"""The result of reading data: named numeric series in chronological order, with their time index."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from flint import fmpq

from afim.algebra.scalars import to_rational
from afim.algebra.threads import cached_property
from afim.io.messages import RowTerm, series_term
from afim.io.time_index.calendars import Calendar
from afim.statespace.arrays import Array


@dataclass(frozen=True)
class Observations:
    """Series of equal length, oldest observation first.

    `cells` holds each column as decimal text, or as floats where the data came as floats. If they were
    read with `gaps`, a missing value is the float nan.
    """

    source: str
    """What messages call the data: a file's name, or `data`."""
    names: tuple[str, ...]
    """The columns' names; their positions from 1, if the data are not `named`."""
    named: bool
    cells: tuple[Sequence[str | float], ...]
    lines: Sequence[int]
    """The line number of each row in the source."""
    row_term: RowTerm = "row"
    time_name: str | None = None
    time_cells: Sequence[str | float] | None = None
    """Strictly increasing, possibly irregular observation times. Dates are converted to days."""
    dates: Calendar | None = None
    """The calendar, if the rows are evenly spaced in time."""
    shape: tuple[int, int] | None = None
    """Rows and columns of each observation, if a 3-d array gave them; the columns are column-major."""
    notes: tuple[str, ...] = ()
    """What the reader skipped or assumed, for the report."""
    inserted_rows: tuple[int, ...] = ()
    """The rows, from 0, that were inserted as missing because the dates skip them."""
    origin: datetime | None = None
    """The date from which `time_cells` count days, if they were dates."""
    dates_ignored: bool = False
    """Whether the rows were taken as consecutive whatever their dates, as `--dates ignore` asks."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def values(self) -> Array:
        """An array with a row for each time and a column for each series."""
        return _read_only_array(self.cells).T

    @cached_property
    def times(self) -> Array | None:
        return None if self.time_cells is None else _read_only_array(self.time_cells)

    def format_times(self, times: Sequence[float]) -> list[str]:
        """Format times on the scale of `self.times`, as dates if the data had dates."""
        try:
            dates = [self.origin + timedelta(seconds=round(86400 * time, 3)) for time in times if self.origin]
        except OverflowError:
            dates = []
        if dates and not any(date.hour or date.minute or date.second or date.microsecond for date in dates):
            return [date.date().isoformat() for date in dates]
        return [date.isoformat(" ") for date in dates] or [f"{time:.15g}" for time in times]

    def exact(self, column: int = 0) -> list[fmpq]:
        """Return a column as exact rationals. A float stands for its shortest decimal form."""
        return [to_rational(cell, self.source) for cell in self.cells[column]]

    def place(self, row: int, column: int | None = None) -> str:
        """Describe a cell for a message, as in `sales.csv, line 7, column total`. Indices are from 0."""
        label = "" if column is None else self._column_label(column)
        return f"{self.source}, {self.row_term} {self.lines[row]}{label}"

    def title(self, column: int) -> str:
        """Describe one series for a message, as in `sales.csv, column total`."""
        return self.source + self._column_label(column)

    def _column_label(self, column: int) -> str:
        single_unnamed = self.names == ("1",) and not self.named
        return "" if single_unnamed else f", {series_term(self.row_term)} {self.names[column]}"

    def take(self, columns: Sequence[int]) -> Observations:
        return replace(
            self, names=tuple(self.names[c] for c in columns), cells=tuple(self.cells[c] for c in columns)
        )

    def reindex(self, positions: Sequence[int]) -> Observations:
        """Move the rows to `positions` and insert missing rows between, with the next row's line number."""
        rows: list[int | None] = [None] * (positions[-1] + 1)
        lines: list[int] = []
        for row, position in enumerate(positions):
            rows[position] = row
            lines += [self.lines[row]] * (position + 1 - len(lines))
        return replace(
            self,
            cells=tuple([math.nan if row is None else cells[row] for row in rows] for cells in self.cells),
            lines=lines,
            inserted_rows=tuple(position for position, row in enumerate(rows) if row is None),
        )


def _read_only_array(cells: Sequence[Any]) -> Array:
    array: Array = np.array(cells, dtype=float)
    array.flags.writeable = False
    return array
