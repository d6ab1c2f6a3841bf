"""Named columns of observations, in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from afim.algebra.scalars import to_rational
from afim.io.calendars import Calendar
from afim.statespace.arrays import Array


@dataclass(frozen=True)
class Observations:
    """Columns of finite numbers, of one length, oldest first. `read_series` makes them.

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
    """Where each row stood in the source."""
    line_word: str = "row"
    time_name: str | None = None
    time_cells: Sequence[str | float] | None = None
    """The column of times that was asked for, strictly increasing; dates count in days."""
    dates: Calendar | None = None
    """The calendar of evenly dated rows."""
    shape: tuple[int, int] | None = None
    """Rows and columns of each observation, if a 3-d array gave them; the columns are column-major."""
    notes: tuple[str, ...] = ()
    """What the reader skipped or assumed, for the report."""
    absent: tuple[int, ...] = ()
    """The rows, from 0, that the dates skip and that were put in as missing."""
    origin: datetime | None = None
    """The date from which `time_cells` count days, if they were dates."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def values(self) -> Array:
        """An array with a row for each time and a column for each series."""
        return _floats(self.cells).T

    @cached_property
    def times(self) -> Array | None:
        return None if self.time_cells is None else _floats(self.time_cells)

    def time_texts(self, times: Sequence[float]) -> list[str]:
        """Times in the unit of `times`, written as dates if those were."""
        try:
            dates = [self.origin + timedelta(seconds=round(86400 * time, 3)) for time in times if self.origin]
        except OverflowError:
            dates = []
        if dates and not any(date.hour or date.minute or date.second or date.microsecond for date in dates):
            return [date.date().isoformat() for date in dates]
        return [date.isoformat(" ") for date in dates] or [f"{time:.15g}" for time in times]

    def exact(self, column: int = 0) -> list[fmpq]:
        """A column exactly as it was typed. A float means its shortest decimal form."""
        return [to_rational(cell, self.source) for cell in self.cells[column]]

    def place(self, row: int, column: int | None = None) -> str:
        """Such as `sales.csv, line 7, column total`, for a row and a column counted from 0."""
        place = f"{self.source}, {self.line_word} {self.lines[row]}"
        return place if column is None or self._alone else f"{place}, {self._called(column)}"

    def title(self, column: int) -> str:
        """What a message calls one series."""
        return self.source if self._alone else f"{self.source}, {self._called(column)}"

    def _called(self, column: int) -> str:
        return f"{other_word(self.line_word)} {self.names[column]}"

    @property
    def _alone(self) -> bool:
        return self.names == ("1",) and not self.named

    def take(self, columns: Sequence[int]) -> Observations:
        return replace(
            self, names=tuple(self.names[c] for c in columns), cells=tuple(self.cells[c] for c in columns)
        )


def other_word(line_word: str) -> str:
    """What a series is in the source, if its observations are lines, rows or columns."""
    return "row" if line_word == "column" else "column"


def _floats(cells: Sequence[Any]) -> Array:
    array: Array = np.array(cells, dtype=float)
    array.flags.writeable = False
    return array
