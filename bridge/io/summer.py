"""Times of day by a clock that is put forward in summer, in a file that does not name its zone."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

_HOUR = timedelta(hours=1)
# One for each rule by which clocks change. Zones that change at the same reading of the clock need only one.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Mexico_City",
    "America/Sao_Paulo",
    "America/Santiago",
    "Asia/Jerusalem",
    "Africa/Cairo",
)


def on_one_clock(stamps: Sequence[datetime]) -> list[datetime] | None:
    """The stamps by the clock of the latest, if some zone's changes explain hours skipped or repeated."""
    if stamps[0] > stamps[-1]:
        found = on_one_clock(stamps[::-1])
        return found and found[::-1]
    step = statistics.median_low(b - a for a, b in pairwise(stamps))
    jumps = [a for a, b in pairwise(stamps) if abs(b - a - step) == _HOUR]
    if not jumps or not timedelta(0) < step < 23 * _HOUR:
        return None
    import zoneinfo

    def uneven(times: Sequence[datetime]) -> int:
        return sum(b - a != step for a, b in pairwise(times))

    best, least = None, uneven(stamps)
    for name in _ZONES:
        try:
            zone = zoneinfo.ZoneInfo(name)
        except zoneinfo.ZoneInfoNotFoundError:
            continue
        changes = any(
            zone.utcoffset(jump - _HOUR) != zone.utcoffset(jump + step + 2 * _HOUR) for jump in jumps
        )
        if changes and (moved := _moved(stamps, zone)) and uneven(moved) < least:
            best, least = moved, uneven(moved)
    return best


def _moved(stamps: Sequence[datetime], zone: tzinfo) -> list[datetime] | None:
    """None if a stamp falls in an hour that the zone skips."""
    offsets, latest = [], datetime.min
    for stamp in stamps:
        first, second = (zone.utcoffset(stamp.replace(fold=fold)) or timedelta(0) for fold in (0, 1))
        if first < second:
            return None
        offsets.append(second if stamp <= latest else first)
        latest = max(latest, stamp)
    return [stamp - offset + offsets[-1] for stamp, offset in zip(stamps, offsets, strict=True)]
