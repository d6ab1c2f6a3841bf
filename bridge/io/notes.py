"""Notes for the report on what was read, which columns were left out and which values are missing."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from afim.io.messages import abridged_list, describe_lines, plural, series_term
from afim.io.observations import Observations
from afim.io.selection import Selection
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable, is_constant
from afim.io.time_index.spacing import TimeIndex

_COMMON_MISSING_CODES = frozenset({-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0})


def reading_notes(selection: Selection, index: TimeIndex, series: Observations) -> list[str]:
    table, notes, time = selection.table, [], selection.time
    if selection.options.dates == "ignore":
        time = selection.named_time
    period = ""
    if table.is_file or len(series) < selection.total_rows:
        period = "" if time is None else _describe_period(table, time, index)
        notes.append(_summary_note(series, len(selection.series), selection.total_rows, period))
    notes += [*table.notes, *unused_column_notes(selection, time if period else selection.named_time)]
    if index.descending and time is not None:
        notes.append(
            f"The column {table.name(time)} runs backwards, so the rows were put in order, oldest first."
        )
    return [
        *notes,
        *index.notes,
        *_missing_value_notes(series),
        *([] if index.times else _lower_frequency_notes(series)),
        *_missing_code_notes(series),
    ]


def _describe_period(table: RawTable, column: int, index: TimeIndex) -> str:
    """Return a phrase with the first and last time in `column`; empty if they are not known."""
    cells = table.columns[column]
    time_of_day_only = re.match(r"\d\d?:\d\d", str(cells[0]))
    if index.calendar and not (index.daylight_saving_removed or time_of_day_only):
        first, last = (index.calendar.text(index.calendar.stamps[row]) for row in (0, -1))
    elif index.times or table.types[column] == "date":
        first, last = (cell_text(cells[row]) for row in ((-1, 0) if index.descending else (0, -1)))
    else:
        return ""
    columns = table.parts(column)
    names = _list_columns([table.name(c) for c in columns], named=all(table.names[c] for c in columns))
    return f", {first} to {last}" + ("" if table.is_wide else f" (by {names})")


def _summary_note(series: Observations, width: int, total_rows: int, period: str) -> str:
    """Say what was read. The first `width` columns are the series, and the rest are inputs."""
    count = f"{len(series):,} of {total_rows:,}" if len(series) < total_rows else f"{len(series):,}"
    unit = "row" if series.row_term != "column" and len(set(series.lines)) == len(series) else "period"
    columns = f"{width} series"
    if series.named or series.names != ("1",):
        columns += f" ({_list_columns(series.names[:width], named=series.named)})"
    if inputs := series.names[width:]:
        columns += f" with {_list_columns(inputs, named=series.named)}"
    first = next(cell for cell in series.cells[0] if cell == cell)
    return (
        f"Read {count} {plural(unit, total_rows)} of {columns} from {series.source}{period}; "
        f"the first value is {float(first):.12g}."
    )


def _list_columns(names: Sequence[str], *, named: bool) -> str:
    text = abridged_list([f"'{name}'" if "," in name else name for name in names])
    return text if named else f"{plural('column', len(names))} {text}"


def unused_column_notes(selection: Selection, time: int | None) -> list[str]:
    """Name the numeric and text columns, other than the `time`, that were not taken as series by default."""
    table, types = selection.table, selection.table.types
    used = {*selection.series, *selection.inputs, *selection.units, *table.label_columns}
    used.update(() if time is None else table.parts(time))
    unused = [
        table.names[c] or f"{series_term(table.row_term)} {table.name(c)}"
        for c in range(table.width)
        if c not in used and types[c] != "date" and (table.names[c] or types[c] != "empty")
    ]
    if not (selection.by_default and unused):
        return []
    contents = "dates, row numbers or text" if selection.detected_times else "text"
    if any(is_constant(table.columns[c]) and types[c] != "text" for c in range(table.width)):
        contents += ", or do not vary"
    more = ", …" if len(unused) > 8 else ""
    return [f"Not taken as series, since they hold {contents}: {', '.join(unused[:8])}{more}."]


def _missing_value_notes(series: Observations) -> list[str]:
    """Say how many values are missing, and where."""
    missing_rows = {
        name: rows
        for name, cells in zip(series.names, series.cells, strict=True)
        if (rows := [row for row, cell in enumerate(cells) if cell != cell])
    }
    if not missing_rows:
        return []
    count = sum(map(len, missing_rows.values()))
    lines = sorted({series.lines[row] for rows in missing_rows.values() for row in rows})
    values = f"{count:,} {plural('value', count)}"
    if series.named or len(series.names) > 1:
        values += f" of {'' if series.named else 'column '}{abridged_list(list(missing_rows))}"
    verb = "are" if count > 1 else "is"
    return [f"{values} {verb} missing: {series.source}, {describe_lines(series.row_term, lines)}."]


def _lower_frequency_notes(series: Observations) -> list[str]:
    """Point out values of a lower frequency than the rows, such as quarterly ones in a monthly table."""
    step, rows = 0, [row for cells in series.cells for row, cell in enumerate(cells) if cell == cell]
    if len(rows) >= 4:
        step = math.gcd(*(row - rows[0] for row in rows))
    if step < 2:
        return []
    return [
        f"Only one row in {step} has a value, and lags count rows: consecutive values are {step} lags apart. "
        "To fit them at their own frequency, delete the other rows."
    ]


def _missing_code_notes(series: Observations) -> list[str]:
    """Point out the first value that is a common missing-value code and lies far below all the others."""
    for column, cells in enumerate(series.cells):
        values = [float(cell) for cell in cells]
        low = min(value for value in values if value == value)
        if low in _COMMON_MISSING_CODES and not any(low < value <= 0.7 * low for value in values):
            return [
                f"{series.place(values.index(low), column)}: {low:g} often stands for a missing value. "
                f"It was read as a number; if it is missing, give --missing {low:g}."
            ]
    return []
