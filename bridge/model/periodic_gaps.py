"""Recognise listed gaps that follow a pattern, as those of a quarterly series among monthly ones do."""

from __future__ import annotations

from collections.abc import Sequence

from afim import limits
from afim.model.groups import Pattern

_LEAST_PERIODS = 4
_MOST_ROWS = 10**6


def pattern_of_gaps(gaps: Sequence[tuple[int, int, int]], rows: int, names: Sequence[str]) -> Pattern | None:
    """The shortest pattern that gives exactly these gaps, if it is seen at least four times.

    Each gap is a first row, a last row and a series, all from 1; series 0 stands for all.
    """
    if len(gaps) < _LEAST_PERIODS or rows * len(names) > _MOST_ROWS:
        return None
    cycles = []
    for number in range(1, len(names) + 1):
        marks = bytearray(b"1" * rows)
        for first, last, series in gaps:
            if series in (0, number):
                marks[first - 1 : last] = b"0" * len(marks[first - 1 : last])
        text = marks.decode()
        periods = range(1, min(rows // _LEAST_PERIODS, limits.LAG) + 1)
        if not (period := next((p for p in periods if text.startswith(text[p:])), None)):
            return None
        cycles.append(text[:period] if "0" in text else "")
    return Pattern(tuple(cycles), tuple(names))
