"""From a path, a pandas object or an array to `Observations`, with any further columns beside them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from afim.errors import DataError
from afim.io.columns import Columns, names_of
from afim.io.gaps import spread
from afim.io.observations import Observations
from afim.io.source import Source

__all__ = ["Columns", "Source", "read_series", "read_with"]


def read_series(
    data: Any,
    *,
    columns: Columns | None = None,
    time: str | int | None = None,
    gaps: bool = False,
    **choices: Any,
) -> Observations:
    """Read the `columns` (names, or positions from 1; by default all that hold series).

    Dated rows must be evenly spaced, unless `time` names the column of their times.
    """
    if isinstance(data, Observations):
        return data
    return Source(data, wanted=columns, **choices).read(columns, time=time, gaps=gaps)


def read_with(
    source: Source,
    columns: Columns | None,
    extras: Mapping[str, Any],
    *,
    known: Mapping[str, Sequence[str]] | None = None,
    timed: bool = False,
    time: str | int | None = None,
    gaps: bool = False,
) -> tuple[Observations, dict[str, Observations]]:
    """The series, and each group of further columns in `extras` that is not None or empty.

    Text names columns of the source; anything else is data, with a row for each of the series'. `known`
    holds a group's names in a fitted model. If `timed`, the rows have times as in `Source.read_timed`.
    """
    given = {key: value for key, value in extras.items() if value is not None}
    own = {key: names_of(value) for key, value in given.items() if _is_names(value)}
    further = [name for names in own.values() for name in names]
    if timed or time is not None:
        whole = source.read_timed(columns, time, inputs=further, gaps=gaps)
    else:
        whole = source.read(columns, inputs=further, gaps=gaps)
    start = len(whole.names) - len(source.find(further))
    series, groups = whole.take(range(start)), {}
    for key, value in given.items():
        if key not in own:
            other = source.beside(value, key)
            names = ((known or {}).get(key) or None) if other.named else None
            if series.time_name is None:
                found = other.read(names, gaps=gaps)
            else:
                clock = series.time_name if other.named and other.has([series.time_name]) else None
                found = other.read_timed(names, clock, gaps=gaps)
            groups[key] = _matched(found, series)
        elif count := len(source.find(own[key])):
            groups[key] = replace(whole.take(range(start, start + count)), shape=None)
            start += count
    return series, groups


def _is_names(value: Any) -> bool:
    return isinstance(value, str) or (
        isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    )


def _matched(inputs: Observations, series: Observations) -> Observations:
    """Separate data, which must be of the series' own times."""
    if series.absent and not inputs.dates and len(inputs) == len(series) - len(series.absent):
        inputs = spread(inputs, sorted(set(range(len(series))) - set(series.absent)))
    if len(inputs) != len(series):
        raise DataError(
            f"{inputs.source}: has {len(inputs):,} rows of inputs, but {series.source} has {len(series):,}"
        )
    if series.dates and inputs.dates and not series.dates.matches(inputs.dates):
        spans = (f"{c.text(c.stamps[0])} to {c.text(c.stamps[-1])}" for c in (inputs.dates, series.dates))
        raise DataError(f"{inputs.source}: runs from {next(spans)}, but {series.source} from {next(spans)}")
    if series.time_cells and inputs.time_cells:
        for row, (ours, theirs) in enumerate(zip(series.time_cells, inputs.time_cells, strict=True)):
            if float(ours) != float(theirs):
                raise DataError(f"{inputs.place(row)}: its time is not that of {series.place(row)}")
    elif (series.lines[0] > series.lines[-1]) != (inputs.lines[0] > inputs.lines[-1]) and not (
        series.dates and inputs.dates
    ):
        raise DataError(
            f"{inputs.source} and {series.source} cannot be matched: "
            "one runs backwards, and the other has no dates"
        )
    return inputs
