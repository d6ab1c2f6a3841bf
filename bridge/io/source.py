"""An opened data source, which runs the steps from a file or Python object to `Observations`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from afim.errors import DataError, InputError, unknown_name_message
from afim.io.column_selection import (
    Columns,
    column_list,
    columns_named,
    default_series_columns,
    find_columns,
    require_few_series,
)
from afim.io.labels import (
    FREQUENCY,
    describe_labelled_series,
    describe_repeated_times,
    label_texts,
    names_a_frequency,
    rows_labelled,
    rows_of_one_frequency,
    rows_where,
)
from afim.io.notes import (
    describe_period,
    missing_code_notes,
    missing_value_notes,
    summary_note,
    unused_column_notes,
)
from afim.io.observations import Observations
from afim.io.opening import table_from_file
from afim.io.options import parse_options
from afim.io.row_selection import rows_by_date, rows_by_number, trim_padding
from afim.io.tables.python_objects import table_from_object
from afim.io.tables.table import RawTable, is_constant, name_variants
from afim.io.time_index.composite_dates import are_parts_of_dates, find_composite_dates
from afim.io.time_index.spacing import TimeIndex, chronological_rows, irregular_time_index, regular_time_index
from afim.io.time_index.time_columns import find_time_columns
from afim.io.units import Panel, build_panel, find_occasion_column, find_unit_columns, number_units

_JOINED_FREQUENCIES = (
    "Periods of several frequencies were joined into one series, which is wrong; "
    "without --dates ignore, only the highest frequency is read."
)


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
            table = table_from_file(data, options, column_list(wanted))
        else:
            for option in ("sheet", "separator", "header", "layout"):
                if getattr(options, option) is not None:
                    scope = "workbook" if option == "sheet" else "file"
                    raise InputError(f"--{option} applies only to a {scope}")
            table = table_from_object(data, name)
        table.decimal_mark = options.decimal
        table.date_order = None if options.dates == "ignore" else options.dates
        table.composite_dates = find_composite_dates(table)
        self._table = replace(table, unfiltered=table)
        self._label_columns: list[int] = []
        """The columns that `where` names, which are neither series nor times."""
        self._frequencies: Sequence[str] = ()
        self._inherits_options = False
        for label_name, values in options.where:
            self._keep_labelled(label_name, values)
        self._last_selection: tuple[int, Sequence[int]] | None = None
        """The number of rows available to the last `read`, and those that it selected."""
        self._main: DataSource | None = None
        """The source of the series, if this one holds inputs that must be cut to the same rows."""

    def _keep_labelled(self, name: str, values: Sequence[str]) -> None:
        """Keep the rows, or in a wide table the series, that have one of the `values` under `name`."""
        table = self._table
        across = {key: labels for heading, labels in table.series_labels for key in name_variants(heading)}
        own = [
            *across.get(name.lower(), ()),
            *(cell for c in columns_named(table, name) for cell in table.columns[c]),
        ]
        if names_a_frequency(name, values, own):
            self._frequencies = values
            return
        if table.series_labels:
            if name.lower() not in across:
                headings = [heading for heading, _ in table.series_labels if heading]
                raise DataError(f"{table.source}: --where: {unknown_name_message('column', name, headings)}")
            table = table.take_series(rows_labelled(across[name.lower()], name, values, table.source))
        else:
            column, rows = rows_where(table, name, values)
            self._label_columns.append(column)
            table = replace(table.take(rows), blank_lines=())
            table.composite_dates = table.composite_dates or find_composite_dates(table)
        self._table = replace(table, notes=[*table.notes, f"Kept only {name} = {' or '.join(values)}."])

    def default_to_ignoring_dates(self) -> None:
        """Read as `--dates ignore` does, as a model's fit did, unless `dates` was given."""
        if self._options.dates is None:
            self._options = self._options._replace(dates="ignore")
            note = "The dates are ignored, as in the fit; --dates dmy or --dates mdy uses them."
            self._table = replace(self._table, notes=[*self._table.notes, note])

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
        """Open other data with the same decimal mark, date order and missing-value codes.

        If they have the columns that `where` names, the same labels are chosen.
        """
        options = self._options
        other = DataSource(
            data, name=name, decimal=options.decimal, dates=options.dates, missing=options.missing
        )
        other._inherits_options = True
        for label_name, values in options.where:
            if other.has([label_name]):
                other._keep_labelled(label_name, values)
        return other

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
        named_series, input_columns, named_time = self._find_distinct(columns, inputs, time)
        total_rows = len(table.lines)
        table, rows, series_columns, detected_times = self._select(
            table, named_series, input_columns, named_time
        )
        value_columns, time_columns = series_columns + input_columns, named_time + detected_times
        uses_dates = bool(time_columns) and options.dates != "ignore" and not named_time
        if uses_dates and (order := chronological_rows(table, time_columns[0])):
            table, rows = table.take(order), [rows[row] for row in order]
            table.notes = [*table.notes, f"The rows were sorted by {table.name(time_columns[0])}."]
        self._last_selection = total_rows, rows

        measured = named_series + input_columns or series_columns[-1:]

        def repeated_times() -> str | None:
            return describe_repeated_times(table, time_columns, measured) if time_columns else None

        try:
            if named_time:
                index = irregular_time_index(table, named_time[0])
            else:
                index = regular_time_index(table, detected_times if uses_dates else [], gaps=gaps)
        except DataError:
            if cause := repeated_times():
                raise DataError(f"{table.source}: {cause}") from None
            raise
        has_times = index.calendar or index.times or index.daylight_saving_removed
        cause = None if has_times else repeated_times()
        if not (has_times and table.holds_times(time_columns[0])) and not self._inherits_options:
            labelled = self._unit_labels(table, series_columns, measured)
            cause = cause or labelled
        if cause:
            joined = f"All the rows were joined into one series, which may be wrong: {cause}."
            index = index._replace(notes=(*index.notes, joined))
        if not (uses_dates or named_time):
            time_columns = []
        values = {column: table.numbers(column, gaps=gaps) for column in value_columns}
        series = replace(
            _build_observations(table, values, index),
            time_name=table.name(named_time[0]) if named_time else None,
            shape=table.shape if columns is None else None,
            dates_ignored=options.dates == "ignore" and bool(detected_times),
        )

        notes, used = list(table.notes), value_columns + named_time + self._label_columns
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

    def _unit_labels(self, table: RawTable, series: Sequence[int], measured: Sequence[int]) -> str | None:
        """Describe a column of labels whose rows another column counts, whatever the two are called.

        Raises `DataError` if either would be read as one of the `series`.
        """
        columns = find_unit_columns(table, [c for c in range(table.width) if c not in measured])
        if columns is None or are_parts_of_dates(table, columns):
            return None
        cause = describe_labelled_series({table.name(columns[0]): label_texts(table.columns[columns[0]])})
        if misread := [table.name(c) for c in columns if c in series]:
            raise DataError(
                f"{table.source}: {cause}; to read {' and '.join(misread)} as data, name the series with "
                "--columns"
            )
        return cause

    def rows_before(self, series: Observations) -> int:
        """The number of times before those of a series just read, which `rows` or `since` left out."""
        options = self._options
        if not (self._last_selection and (options.rows or options.since is not None)):
            return 0
        whole = copy(self)
        whole._options = options._replace(rows=None, since=None, until=None)
        try:  # the dates may skip times, run backwards or mix frequencies
            lines = list(whole.read(list(series.names) if series.named else None, gaps=True).lines)
            return len(lines) - 1 - lines[::-1].index(series.lines[0])
        except ValueError:  # the rows that were left out cannot be read
            total, rows = self._last_selection
            is_reversed = series.lines[0] > series.lines[-1]
            return total - 1 - max(rows) if is_reversed else min(rows)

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
        table = self._table
        named_series, input_columns, named_time, unit_columns = self._find_distinct(
            columns, inputs, time, unit
        )
        if table.composite_dates and set(unit_columns) & set(table.composite_dates.columns):
            table = replace(table, composite_dates=None)
        table, _, series_columns, detected_times = self._select(
            table, named_series, input_columns, named_time, unit_columns
        )
        labels, units = number_units(table, unit_columns)
        times = named_time
        if not times and self._options.dates != "ignore":
            times = [
                c for c in detected_times if table.holds_times(c) and not is_constant(table.time_cells(c))
            ]
            taken = named_series + input_columns + unit_columns + series_columns[-1:]
            free = [c for c in range(table.width) if c not in taken]
            free.sort(key=detected_times.__contains__)  # the table's own row numbers are the last choice
            if not times and (occasions := find_occasion_column(table, units, free)) is not None:
                times, series_columns = [occasions], [c for c in series_columns if c != occasions]
        unit_name = ", ".join(map(table.name, unit_columns))
        value_columns = series_columns + input_columns
        panel = build_panel(table, value_columns, labels, units, unit_name, times[0] if times else None)
        notes = [*panel.notes, *table.notes]
        if not named_series:
            used = [
                *value_columns,
                *unit_columns,
                *self._label_columns,
                *(table.time_components(times[0]) if times else ()),
            ]
            notes += unused_column_notes(table, used, has_times=bool(detected_times))
        return replace(panel, notes=tuple(notes))

    def _find_distinct(self, *groups: Columns | None) -> list[list[int]]:
        """Return the indices of each group of columns. No column may be named twice."""
        indices = list(map(self.column_indices, groups))
        for column, count in Counter(chain(*indices)).items():
            if count > 1:
                raise InputError(
                    f"{self._table.source}: the column {self._table.name(column)} is asked for twice, but "
                    "can be only one of a series, an input, the times and the units"
                )
        return indices

    def _select(
        self,
        table: RawTable,
        named_series: list[int],
        inputs: list[int],
        named_time: list[int],
        units: Sequence[int] = (),
    ) -> tuple[RawTable, Sequence[int], list[int], list[int]]:
        """Apply the options that choose rows.

        Returns the table of those rows, their positions in `table`, the series and the detected times.
        """
        options, labels = self._options, [*self._label_columns, *units]
        rows: Sequence[int] = range(len(table.lines))

        def keep(kept: Sequence[int]) -> None:
            nonlocal table, rows
            if kept != range(len(rows)):
                table, rows = table.take(kept), [rows[row] for row in kept]

        if options.rows:
            keep(rows_by_number(table, *options.rows))
        detected_times = find_time_columns(table, [*named_series, *inputs, *labels], inputs)
        times = named_time + detected_times
        series = named_series or default_series_columns(table, inputs + times + labels)
        require_few_series(table, series + inputs)
        masked = table.mask_missing_codes(options.missing, series + inputs)
        unused = {
            "--missing had no effect: no value that was read has that code.": options.missing
            and masked.columns == table.columns,
            "--dates had no effect: the data have no dates.": table.date_order
            and not times
            and self._is_file,
        }
        table = masked
        if any(unused.values()) and not self._inherits_options:
            table = replace(table, notes=[*table.notes, *(note for note in unused if unused[note])])
        if self._frequencies and not times:
            raise DataError(f"{table.source}: has no periods, and no column {FREQUENCY}, for --where")
        if self._frequencies or (times and table.holds_times(times[0])):
            kept, notes = rows_of_one_frequency(table, times[0], series, self._frequencies)
            if options.dates == "ignore" and notes:
                kept, notes = range(len(rows)), [_JOINED_FREQUENCIES]
            keep(kept)
            table = replace(table, notes=[*table.notes, *notes]) if notes else table
        keep(self._select_period(table, series, times))
        return table, rows, series, detected_times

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
