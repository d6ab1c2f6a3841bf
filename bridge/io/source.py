"""An opened data source, which runs the steps from a file or Python object to `Observations`."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from datetime import datetime, timedelta
from typing import Any

from afim.io.column_selection import Columns, column_list, columns_named, find_columns
from afim.io.labels import keep_labelled
from afim.io.observations import Observations
from afim.io.opening import open_table
from afim.io.options import ReadOptions, parse_options
from afim.io.selection import Selection, select
from afim.io.series import read_series
from afim.io.time_index.spacing import irregular_time_index
from afim.io.time_index.time_columns import find_time_columns
from afim.io.units import Panel, read_panel


class DataSource:
    """A file, pandas object or array from which columns can be read as time series.

    The options are `ReadOptions`, or else `keywords` as the user gave them. The names of the `wanted` columns
    help to identify the header. `name` is what messages call data that are not a file.
    """

    def __init__(
        self,
        data: Any,
        options: ReadOptions | None = None,
        *,
        wanted: Columns | None = None,
        name: str = "data",
        **keywords: object,
    ) -> None:
        self._options = options = options or parse_options(keywords)
        names = column_list(wanted.split(",") if isinstance(wanted, str) else wanted)
        self._table = open_table(data, name, options, names)
        for label, values in options.where:
            self._table = keep_labelled(self._table, label, values, required=not options.inherited)
        self._last_read: Selection | None = None
        self._main: Selection | None = None
        """The rows of the series, if this source holds inputs that must be cut to the same."""

    @property
    def named(self) -> bool:
        return any(self._table.names[: self._table.width])

    def has(self, names: Sequence[str]) -> bool:
        return all(columns_named(self._table, name) for name in names)

    def column_indices(self, columns: Columns | None) -> list[int]:
        return find_columns(self._table, columns)

    def time_column(self, series: Columns | None) -> str | None:
        """Name the column, other than the `series`, that holds dates or is named as a time."""
        table = self._table
        columns = find_time_columns(table, self.column_indices(series))
        return next((table.name(c) for c in columns if table.holds_times(c)), None)

    def default_to_ignoring_dates(self) -> None:
        """Read as `--dates ignore` does, as a model's fit did, unless `dates` was given."""
        if self._options.dates is None:
            self._options = self._options._replace(dates="ignore")
            note = "The dates are ignored, as in the fit; --dates dmy or --dates mdy uses them."
            self._table = self._table.with_notes(note)

    def another(self, data: Any, name: str) -> DataSource:
        """Open other data with the same decimal mark, date order, missing-value codes and labels."""
        own = self._options
        options = ReadOptions(
            decimal=own.decimal, dates=own.dates, missing=own.missing, where=own.where, inherited=True
        )
        return DataSource(data, options, name=name)

    def open_aligned(self, data: Any, name: str) -> DataSource:
        """Open other data for the same times, to be cut to the rows that were last read from this source."""
        other = self.another(data, name)
        other._main = self._last_read
        return other

    def read(
        self,
        columns: Columns | None,
        *,
        inputs: Columns | None = None,
        time: str | int | None = None,
        timed: bool = False,
        gaps: bool = False,
    ) -> Observations:
        """Read the `columns` (by default all that hold series), followed by the `inputs`.

        Dated rows must be evenly spaced, unless `time` names the column of their times or `timed` asks
        for it to be detected. With `gaps`, a missing value becomes nan instead of an error.
        """
        if timed and time is None and self._options.dates != "ignore":
            time = self.time_column(column_list(columns) + column_list(inputs))
        table = self._table.resolve_blank_lines(gaps=gaps)
        selection = select(table, self._options, columns=columns, inputs=inputs, time=time, main=self._main)
        self._last_read = selection
        return read_series(selection, gaps=gaps)

    def read_units(
        self,
        columns: Columns | None,
        unit: Columns,
        *,
        time: str | int | None = None,
        inputs: Columns | None = None,
    ) -> Panel:
        """Read the `columns`, followed by the `inputs`, of each unit that the `unit` columns label.

        Without `time`, the column of times is detected, or else each unit's rows are consecutive.
        """
        return read_panel(
            select(self._table, self._options, columns=columns, inputs=inputs, time=time, units=unit)
        )

    def rows_before(self, series: Observations) -> int:
        """The number of times before those of a series just read, which `rows` or `since` left out."""
        options = self._options
        if not (self._last_read and (options.rows or options.since is not None)):
            return 0
        whole = copy(self)
        whole._options = options._replace(rows=None, since=None, until=None)
        try:  # the dates may skip times, run backwards or mix frequencies
            lines = list(whole.read(list(series.names) if series.named else None, gaps=True).lines)
            return len(lines) - 1 - lines[::-1].index(series.lines[0])
        except ValueError:  # the rows that were left out cannot be read
            total, rows = self._last_read.total_rows, self._last_read.rows
            is_reversed = series.lines[0] > series.lines[-1]
            return total - 1 - max(rows) if is_reversed else min(rows)

    def days_since(self, origin: datetime) -> list[float] | None:
        """Return the column of dates as increasing days since `origin`; None if there is none."""
        table = self._table
        if "date" not in table.types:
            return None
        index = irregular_time_index(table, table.assembled_dates or table.types.index("date"))
        start = index.origin
        assert start is not None and index.times is not None
        if not (start.tzinfo and origin.tzinfo):  # a time without a zone is in the zone of the other
            start = start.replace(tzinfo=origin.tzinfo)
        return sorted((start - origin) / timedelta(days=1) + float(days) for days in index.times)
