"""Removal of daylight saving shifts from local times whose time zone is not stated."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

from afim.io.time_index.calendars import increments

_HOUR = timedelta(hours=1)
# One zone for each daylight saving rule. Zones that change at the same local time share an entry.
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


def remove_daylight_saving(stamps: Sequence[datetime]) -> list[datetime] | None:
    """Convert local times to the UTC offset of the latest, in the zone that makes them most regular.

    Returns None if no zone's transitions explain a skipped or repeated hour.
    """
    if stamps[0] > stamps[-1]:
        ascending = remove_daylight_saving(stamps[::-1])
        return ascending and ascending[::-1]
    step = statistics.median_low(increments(stamps))
    jumps = [a for a, b in pairwise(stamps) if abs(b - a - step) == _HOUR]
    if not jumps or not timedelta(0) < step < 23 * _HOUR:
        return None
    import zoneinfo

    def count_irregular(times: Sequence[datetime]) -> int:
        return sum(increment != step for increment in increments(times))

    best, fewest = None, count_irregular(stamps)
    for name in _ZONES:
        try:
            zone = zoneinfo.ZoneInfo(name)
        except zoneinfo.ZoneInfoNotFoundError:
            continue
        changes = any(
            zone.utcoffset(jump - _HOUR) != zone.utcoffset(jump + step + 2 * _HOUR) for jump in jumps
        )
        if changes and (adjusted := _to_latest_offset(stamps, zone)) and count_irregular(adjusted) < fewest:
            best, fewest = adjusted, count_irregular(adjusted)
    return best


def _to_latest_offset(stamps: Sequence[datetime], zone: tzinfo) -> list[datetime] | None:
    """Convert local times to the UTC offset of the last; None if one falls in an hour that `zone` skips."""
    offsets, latest = [], datetime.min
    for stamp in stamps:
        first, second = (zone.utcoffset(stamp.replace(fold=fold)) or timedelta(0) for fold in (0, 1))
        if first < second:
            return None
        offsets.append(second if stamp <= latest else first)
        latest = max(latest, stamp)
    return [stamp - offset + offsets[-1] for stamp, offset in zip(stamps, offsets, strict=True)]
