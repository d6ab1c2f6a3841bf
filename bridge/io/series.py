"""Reading the selected columns as series on one time axis."""

from __future__ import annotations

from dataclasses import replace

from afim.errors import DataError
from afim.io.long_tables import describe_long_table, describe_repeated_times, find_counted_labels
from afim.io.notes import reading_notes
from afim.io.observations import Observations
from afim.io.selection import Selection
from afim.io.time_index.spacing import TimeIndex, irregular_time_index, regular_time_index


def read_series(selection: Selection, *, gaps: bool) -> Observations:
    """Parse the series and the inputs, oldest first. With `gaps`, a missing value is nan, not an error."""
    table, columns = selection.table, selection.series + selection.inputs
    index = _time_index(selection, gaps=gaps)
    warnings = _check_not_long_table(selection, index)
    step = -1 if index.descending else 1
    series = Observations(
        table.source,
        names=tuple(map(table.name, columns)),
        named=all(table.names[column] for column in columns),
        cells=tuple(table.numbers(column, gaps=gaps)[::step] for column in columns),
        lines=table.lines[::step],
        row_term=table.row_term,
        time_name=None if selection.named_time is None else table.name(selection.named_time),
        time_cells=None if index.times is None else index.times[::step],
        dates=index.calendar,
        shape=table.shape if selection.by_default else None,
        origin=index.origin,
        dates_ignored=selection.options.dates == "ignore" and bool(selection.detected_times),
    )
    for column, cells in enumerate(series.cells):
        if all(cell != cell for cell in cells):
            advice = "; choose the others with --columns" if len(selection.series) > 1 else ""
            raise DataError(f"{series.title(column)}: has no values: all {len(series):,} are missing{advice}")
    series = replace(series, notes=(*reading_notes(selection, index, series), *warnings))
    return series if index.positions is None else series.reindex(index.positions)


def _time_index(selection: Selection, *, gaps: bool) -> TimeIndex:
    try:
        if selection.named_time is not None:
            return irregular_time_index(selection.table, selection.named_time)
        times = [] if selection.options.dates == "ignore" else selection.detected_times
        return regular_time_index(selection.table, times, gaps=gaps)
    except DataError:
        if cause := _repeated_times(selection):
            raise DataError(f"{selection.table.source}: {cause}") from None
        raise


def _repeated_times(selection: Selection) -> str | None:
    time = selection.time
    return None if time is None else describe_repeated_times(selection.table, time, selection.measured)


def _check_not_long_table(selection: Selection, index: TimeIndex) -> list[str]:
    """Return a note if undated rows seem to hold several series. Refuses to read their labels as data."""
    table, time = selection.table, selection.time
    if index.is_known and time is not None and table.holds_times(time):
        return []
    cause = None if index.is_known else _repeated_times(selection)
    if not selection.options.inherited and (columns := find_counted_labels(table, selection.measured)):
        cause = cause or describe_long_table(table, columns[:1], columns[1])
        if misread := " and ".join(table.name(c) for c in columns if c in selection.series):
            raise DataError(
                f"{table.source}: {cause}; to read {misread} as data, name the series with --columns"
            )
    return [f"All the rows were joined into one series, which may be wrong: {cause}."] if cause else []
