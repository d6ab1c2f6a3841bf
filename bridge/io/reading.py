"""Reading series together with their inputs, regressors or measurement errors, aligned in time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from afim.errors import DataError
from afim.io.column_selection import Columns, column_list
from afim.io.observations import Observations
from afim.io.source import DataSource

__all__ = ["Columns", "DataSource", "read_with_inputs"]


def read_with_inputs(
    source: DataSource,
    columns: Columns | None,
    extras: Mapping[str, Any],
    *,
    known: Mapping[str, Sequence[str]] | None = None,
    timed: bool = False,
    time: str | int | None = None,
    gaps: bool = False,
) -> tuple[Observations, dict[str, Observations]]:
    """Read the series, and each group of additional columns in `extras` that is not None or empty.

    A group is either names of columns in `source`, or separate data with a row for each row of the series.
    `known` holds a group's column names in a fitted model. The other keywords are as in `DataSource.read`.
    """
    extras = {key: value for key, value in extras.items() if value is not None}
    in_source = {key: column_list(value) for key, value in extras.items() if _is_names(value)}
    inputs = [name for names in in_source.values() for name in names]
    combined = source.read(columns, inputs=inputs, time=time, timed=timed, gaps=gaps)
    start = len(combined.names) - len(source.column_indices(inputs))
    series, groups = combined.take(range(start)), {}
    for key, value in extras.items():
        if key not in in_source:
            other = source.open_aligned(value, key)
            names = (known or {}).get(key) if other.named else None
            time_name = series.time_name
            shared_time = time_name if time_name and other.named and other.has([time_name]) else None
            group = other.read(names or None, time=shared_time, timed=time_name is not None, gaps=gaps)
            groups[key] = _align(group, series)
        elif count := len(source.column_indices(in_source[key])):
            groups[key] = replace(combined.take(range(start, start + count)), shape=None)
            start += count
    return series, groups


def _is_names(value: Any) -> bool:
    return isinstance(value, str) or (
        isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    )


def _align(inputs: Observations, series: Observations) -> Observations:
    """Check that separate inputs have the series' times. Undated ones get the series' inserted rows too."""
    if series.inserted_rows and not inputs.dates and len(inputs) == len(series) - len(series.inserted_rows):
        inputs = inputs.reindex(sorted(set(range(len(series))) - set(series.inserted_rows)))
    if len(inputs) != len(series):
        raise DataError(
            f"{inputs.source}: has {len(inputs):,} rows of inputs, but {series.source} has {len(series):,}"
        )
    if series.dates and inputs.dates:
        if not series.dates.matches(inputs.dates):
            input_span, series_span = (
                f"{dates.text(dates.stamps[0])} to {dates.text(dates.stamps[-1])}"
                for dates in (inputs.dates, series.dates)
            )
            raise DataError(
                f"{inputs.source}: runs from {input_span}, but {series.source} from {series_span}"
            )
    elif series.time_cells and inputs.time_cells:
        pairs = zip(series.time_cells, inputs.time_cells, strict=True)
        for row, (series_time, input_time) in enumerate(pairs):
            if float(series_time) != float(input_time):
                raise DataError(f"{inputs.place(row)}: its time is not that of {series.place(row)}")
    elif (series.lines[0] > series.lines[-1]) != (inputs.lines[0] > inputs.lines[-1]):
        raise DataError(
            f"{inputs.source} and {series.source} cannot be matched: "
            "one runs backwards, and the other has no dates"
        )
    return inputs
