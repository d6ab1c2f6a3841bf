"""The columns and rows of a table that one reading uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from afim.errors import DataError, InputError
from afim.io.cells.sheet import Row
from afim.io.column_selection import Columns, default_series_columns, find_columns, require_few_series
from afim.io.labels import rows_of_highest_frequency
from afim.io.options import ReadOptions
from afim.io.row_selection import chronological_rows, rows_by_date, rows_by_number, trim_padding
from afim.io.tables.row_classification import skipped_rows_notes
from afim.io.tables.table import RawTable
from afim.io.tables.totals import labelled_rows
from afim.io.time_index.time_columns import find_time_columns


@dataclass(frozen=True)
class Selection:
    """A table cut to the chosen rows, and what each of its columns is used for."""

    table: RawTable
    options: ReadOptions
    rows: Sequence[int]
    """The position of each row among the `total_rows` that the table had."""
    total_rows: int
    series: list[int]
    by_default: bool
    """Whether the series were detected, not named."""
    inputs: list[int]
    units: list[int]
    named_time: int | None
    detected_times: list[int]
    """The columns that date or number the rows, the most informative first."""

    @property
    def time(self) -> int | None:
        return next(iter(self.detected_times), None) if self.named_time is None else self.named_time

    @property
    def measured(self) -> list[int]:
        """The columns that are surely neither labels nor times. One of several detected series may be."""
        return self.inputs if self.by_default and len(self.series) > 1 else self.series + self.inputs

    def keep(self, rows: Sequence[int], *notes: str) -> Selection:
        table = self.table if rows == range(len(self.rows)) else self.table.take(rows)
        return replace(self, table=table.with_notes(*notes), rows=[self.rows[row] for row in rows])


def select(
    table: RawTable,
    options: ReadOptions,
    *,
    columns: Columns | None,
    inputs: Columns | None,
    time: str | int | None,
    units: Columns | None = None,
    main: Selection | None = None,
) -> Selection:
    """Find the columns, and apply the options that choose rows. Inputs follow their `main` series."""
    series, input_columns, times, unit_columns = _find_distinct(table, columns, inputs, time, units)
    if set(unit_columns) & set(table.date_parts):  # as with --unit date --time hour
        table = replace(table, names=table.names[:-1], columns=table.columns[:-1], date_parts=())
    if times and times == list(table.date_parts[:1]):
        times = [len(table.names) - 1]
    rows = all_rows = range(len(table.lines))
    if options.rows:
        table = table.take(rows := rows_by_number(table, *options.rows))
    taken = [*input_columns, *unit_columns, *table.label_columns]
    detected_times = find_time_columns(table, series + taken, input_columns)
    by_default, series = not series, series or default_series_columns(table, taken + times + detected_times)
    require_few_series(table, series + input_columns)
    selection = Selection(
        table.mask_missing_codes(options.missing, series + input_columns),
        options,
        rows,
        len(all_rows),
        series,
        by_default,
        input_columns,
        unit_columns,
        named_time=times[0] if times else None,
        detected_times=detected_times,
    )
    notes = [] if options.inherited else _ineffective_options(selection, table)
    selection = _keep_observations(selection.keep(range(len(rows)), *notes))
    selection = selection.keep(_rows_in_period(selection, main))
    return selection if times or unit_columns or options.dates == "ignore" else _sort_by_time(selection)


def _sort_by_time(selection: Selection) -> Selection:
    table, time = selection.table, selection.time
    if time is not None and table.holds_times(time) and (order := chronological_rows(table, time)):
        return selection.keep(order, f"The rows were sorted by {table.name(time)}.")
    return selection


def _find_distinct(table: RawTable, *groups: Columns | None) -> list[list[int]]:
    """Return the indices of each group of columns. No column may be named twice."""
    indices = [find_columns(table, group) for group in groups]
    for column, count in Counter(column for group in indices for column in group).items():
        if count > 1:
            raise InputError(
                f"{table.source}: the column {table.name(column)} is asked for twice, but "
                "can be only one of a series, an input, the times and the units"
            )
    return indices


def _ineffective_options(selection: Selection, unmasked: RawTable) -> list[str]:
    table, notes = selection.table, []
    if selection.options.missing and table.columns == unmasked.columns:
        notes.append("--missing had no effect: no value that was read has that code.")
    if table.date_order and table.is_file and selection.time is None:
        notes.append("--dates had no effect: the data have no dates.")
    return notes


def _keep_observations(selection: Selection) -> Selection:
    """Leave out the rows that hold totals or headings, and periods of any frequency but the highest."""
    table, time = selection.table, selection.time
    if time is not None and not table.holds_times(time):
        time = None
    may_have_totals = time is not None or not selection.units  # or else a label is that of a unit
    if may_have_totals and (skipped := set(labelled_rows(table, time))):
        rows = [
            Row(table.lines[k], [cells[k] for cells in table.columns[: table.width]]) for k in sorted(skipped)
        ]
        kept = [row for row in range(len(table.lines)) if row not in skipped]
        selection = selection.keep(kept, *skipped_rows_notes(table.row_term, rows, "among"))
    if time is None or not (highest := rows_of_highest_frequency(selection.table, time, selection.series)):
        return selection
    if selection.options.dates != "ignore":
        return selection.keep(*highest)
    note = (
        "Periods of several frequencies were joined into one series, which is wrong; "
        "without --dates ignore, only the highest frequency is read."
    )
    return selection.keep(range(len(selection.rows)), note)


def _rows_in_period(selection: Selection, main: Selection | None) -> Sequence[int]:
    """Return the rows within `since` and `until`, without the padding of a wide table."""
    table, time, options = selection.table, selection.time, (main or selection).options
    rows: Sequence[int] = range(len(table.lines))
    has_period = options.since is not None or options.until is not None
    # Row numbers cannot be compared with the dates of the main series.
    if (
        has_period
        and time is not None
        and table.types[time] != "text"
        and (not main or table.holds_times(time))
    ):
        rows = rows_by_date(table, time, options)
    elif main and main.total_rows == len(rows):
        return main.rows
    elif has_period and not main:
        raise DataError(f"{table.source}: has no dates for --since and --until; --rows chooses by number")
    return trim_padding(table, rows, selection.series) if table.is_wide else rows
