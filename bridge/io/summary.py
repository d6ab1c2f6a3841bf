"""The one line by which a reader can tell that a file was understood."""

from __future__ import annotations

import re
from collections.abc import Sequence

from afim.io.gaps import listed
from afim.io.observations import Observations
from afim.io.rows import heading
from afim.io.tables import Table, kind_of
from afim.io.timing import Timing


def when(table: Table, dating: Sequence[int], timing: Timing) -> tuple[str, list[int]]:
    """The first and the last date, as they were understood or else as written, and their columns."""
    dayless = dating and re.match(r"\d\d?:\d\d", str(table.dates(dating[0])[0]))
    if timing.calendar and not (timing.shifted or dayless):
        ends = [timing.calendar.text(timing.calendar.stamps[row]) for row in (0, -1)]
    elif dating and (timing.times or kind_of(table.dates(dating[0])) == "date"):
        ends = [heading(table.dates(dating[0])[row]) for row in ((-1, 0) if timing.backwards else (0, -1))]
    else:
        return "", []
    columns = list(
        table.joined.columns if table.joined and table.joined.columns[0] == dating[0] else dating[:1]
    )
    names = _names([table.name(c) for c in columns], named=all(table.names[c] for c in columns))
    return f", {ends[0]} to {ends[1]}" + f" (by {names})" * (not table.padded), columns


def line(series: Observations, width: int, count: int, dates: str) -> str:
    """Of the first `width` columns as series and the rest as further ones, in a table of `count` rows."""
    rows = f"{len(series):,}" + f" of {count:,}" * (len(series) < count)
    word = "row" if series.line_word != "column" and len(set(series.lines)) == len(series) else "period"
    what = f"{width} series"
    if series.named or series.names != ("1",):
        what += f" ({_names(series.names[:width], named=series.named)})"
    if further := series.names[width:]:
        what += f" with {_names(further, named=series.named)}"
    first = next(cell for cell in series.cells[0] if cell == cell)
    return (
        f"Read {rows} {word}{'s' * (count > 1)} of {what} from {series.source}{dates}; "
        f"the first value is {float(first):.12g}."
    )


def _names(names: Sequence[str], *, named: bool) -> str:
    shown = listed([f"'{name}'" if "," in name else name for name in names])
    return shown if named else f"column{'s' * (len(names) > 1)} {shown}"
