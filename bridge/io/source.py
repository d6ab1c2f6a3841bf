"""An opened data source, which runs the steps from a file or Python object to `Observations`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from afim.errors import DataError, InputError
from afim.files import StrPath, decode, label, read_bytes
from afim.io.cells.delimited_text import read_delimited_text
from afim.io.cells.sheet import MAX_FILE_BYTES, Sheet
from afim.io.cells.workbook import WORKBOOK_SIGNATURES, read_workbook
from afim.io.column_selection import Columns, column_list, columns_named, default_series_columns, find_columns
from afim.io.notes import (
    describe_period,
    missing_code_notes,
    missing_value_notes,
    summary_note,
    unused_column_notes,
)
from afim.io.observations import Observations
from afim.io.options import ReadOptions, parse_options
from afim.io.row_selection import rows_by_date, rows_by_number, trim_padding
from afim.io.tables.header_detection import extract_table
from afim.io.tables.python_objects import table_from_object
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable
from afim.io.tables.wide_layouts import stack_seasons, transpose_wide_table
from afim.io.time_index.composite_dates import find_composite_dates
from afim.io.time_index.spacing import TimeIndex, irregular_time_index, regular_time_index
from afim.io.time_index.time_columns import find_time_columns


class DataSource:
    """A file, pandas object or array from which columns can be read as time series.

    `keywords` are the fields of `ReadOptions`, as the user gave them. The names of the `wanted` columns
    help to identify the header. `name` is what messages call data that are not a file.
    """

    def __init__(
        self, data: Any, *, wanted: Columns | None = None, name: str = "data", **keywords: object
    ) -> None:
        self._options = options = parse_options(keywords)
        self._is_file = isinstance(data, str | os.PathLike)
        if self._is_file:
            table = _table_from_sheet(_read_sheet(data, options), options, column_list(wanted))
        else:
            for option in ("sheet", "separator", "header", "layout"):
                if getattr(options, option) is not None:
                    scope = "workbook" if option == "sheet" else "file"
                    raise InputError(f"--{option} applies only to a {scope}")
            table = table_from_object(data, name)
        table.composite_dates = find_composite_dates(table)
        table.decimal_mark = options.decimal
        table.date_order = None if options.dates == "ignore" else options.dates
        self._table = replace(table, unfiltered=table)
        self._last_selection: tuple[int, Sequence[int]] | None = None
        """The number of rows available to the last `read`, and those that it selected."""
        self._main: DataSource | None = None
        """The source of the series, if this one holds inputs that must be cut to the same rows."""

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

    def days_since(self, origin: datetime) -> list[float] | None:
        """Return the first column of dates as increasing days since `origin`; None if there is none."""
        table = self._table
        column = next((c for c in range(len(table.columns)) if table.time_type(c) == "date"), None)
        if column is None:
            return None
        index = irregular_time_index(table, column)
        start = index.origin
        assert start is not None and index.times is not None
        if not (start.tzinfo and origin.tzinfo):  # a time without a zone is in the zone of the other
            start = start.replace(tzinfo=origin.tzinfo)
        return sorted((start - origin) / timedelta(days=1) + float(days) for days in index.times)

    def another(self, data: Any, name: str) -> DataSource:
        """Open other data with the same decimal mark, date order and missing-value codes."""
        options = self._options
        return DataSource(
            data, name=name, decimal=options.decimal, dates=options.dates, missing=options.missing
        )

    def open_aligned(self, data: Any, name: str) -> DataSource:
        """Open other data for the same times, to be cut to the rows that were last read from this source."""
        other = self.another(data, name)
        other._main = self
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
        options = self._options
        if timed and time is None and options.dates != "ignore":
            time = self.time_column(column_list(columns) + column_list(inputs))
        table = self._table.resolve_blank_lines(gaps=gaps)
        named_series, input_columns, named_time = map(self.column_indices, (columns, inputs, time))
        requested = named_series + input_columns + named_time
        for column in requested:
            if requested.count(column) > 1:
                raise InputError(f"{table.source}: the column {table.name(column)} is asked for twice")

        total_rows = len(table.lines)
        rows: Sequence[int] = range(total_rows)
        if options.rows:
            rows = rows_by_number(table, *options.rows)
            table = table.take(rows)
        detected_times = find_time_columns(table, named_series + input_columns, input_columns)
        time_columns = named_time + detected_times
        series_columns = named_series or default_series_columns(table, requested + detected_times)
        value_columns = series_columns + input_columns
        table = table.mask_missing_codes(options.missing, value_columns)
        kept = self._select_period(table, series_columns, time_columns)
        if len(kept) < len(rows):
            table, rows = table.take(kept), [rows[row] for row in kept]
        self._last_selection = total_rows, rows

        values = {column: table.numbers(column, gaps=gaps) for column in value_columns}
        if named_time:
            index = irregular_time_index(table, named_time[0])
        else:
            time_columns = [] if options.dates == "ignore" else detected_times
            index = regular_time_index(table, time_columns, gaps=gaps)
        series = replace(
            _build_observations(table, values, index),
            time_name=table.name(named_time[0]) if named_time else None,
            shape=table.shape if columns is None else None,
        )

        notes, used = list(table.notes), value_columns + named_time
        if self._is_file or len(rows) < total_rows:
            period, period_columns = (
                describe_period(table, time_columns[0], index) if time_columns else ("", [])
            )
            notes.insert(0, summary_note(series, len(series_columns), total_rows, period))
            used += period_columns
        if not named_series:
            notes += unused_column_notes(table, used, has_times=bool(detected_times))
        if index.descending:
            name = table.name(time_columns[0])
            notes.append(f"The column {name} runs backwards, so the rows were put in order, oldest first.")
        notes += [*index.notes, *missing_value_notes(series), *missing_code_notes(series)]
        series = replace(series, notes=tuple(notes))
        return series if index.positions is None else series.reindex(index.positions)

    def _select_period(
        self, table: RawTable, series_columns: Sequence[int], time_columns: Sequence[int]
    ) -> Sequence[int]:
        """Return the rows within `since` and `until`, without the padding of a wide table."""
        rows: Sequence[int] = range(len(table.lines))
        main = self._main
        options = (main or self)._options
        has_period = options.since is not None or options.until is not None
        has_times = bool(time_columns) and table.time_type(time_columns[0]) != "text"
        if main:  # row numbers cannot be compared with the main source's dates
            has_times = has_times and table.holds_times(time_columns[0])
        if has_period and has_times:
            rows = rows_by_date(table, time_columns[0], options)
        elif main and main._last_selection and main._last_selection[0] == len(rows):
            return main._last_selection[1]
        elif has_period and not main:
            raise DataError(f"{table.source}: has no dates for --since and --until; --rows chooses by number")
        return trim_padding(table, rows, series_columns) if table.is_wide else rows


def _read_sheet(path: StrPath, options: ReadOptions) -> Sheet:
    """Read a file's cells. Its format is detected from its content, since exports are often misnamed."""
    source, data = label(path), read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(WORKBOOK_SIGNATURES):
        if options.separator is not None:
            raise DataError(f"{source}: --separator applies to a text file, and this is a workbook")
        return read_workbook(data, source, options.sheet)
    if options.sheet is not None:
        raise DataError(f"{source}: --sheet applies to a workbook, and this is a text file")
    return read_delimited_text(decode(data, source), source, options)


def _table_from_sheet(sheet: Sheet, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """Build the table in the layout that the options name, or else in the one that is detected."""
    layout = options.layout
    if layout == "down":
        return extract_table(sheet, wanted, options.header)
    table = transpose_wide_table(sheet, options.header, forced=layout == "across")
    if table and not layout and table.has_index and set(wanted) & set(map(cell_text, table.columns[-1])):
        table = None  # periods were requested by name, so they are the names of series
    table = table or extract_table(sheet, wanted, options.header)
    if layout == "across":
        return table
    return stack_seasons(table, wanted, forced=layout == "wrapped") or table


def _build_observations(table: RawTable, values: dict[int, Sequence[Any]], index: TimeIndex) -> Observations:
    """Put the parsed `values` of each column in chronological order. Refuses a column with no values."""
    step = -1 if index.descending else 1
    series = Observations(
        table.source,
        names=tuple(map(table.name, values)),
        named=all(table.names[column] for column in values),
        cells=tuple(cells[::step] for cells in values.values()),
        lines=table.lines[::step],
        row_term=table.row_term,
        time_cells=None if index.times is None else index.times[::step],
        dates=index.calendar,
        origin=index.origin,
    )
    for column, cells in enumerate(series.cells):
        if all(cell != cell for cell in cells):
            raise DataError(f"{series.title(column)}: has no values: all {len(series):,} are missing")
    return series
