"""Whether dated rows are evenly spaced, and how their dates go on."""

from __future__ import annotations

import calendar
import statistics
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

Stamp: TypeAlias = Any
"""A `datetime`, or a float such as a year."""

_DAY = timedelta(days=1)
_LONGEST_CLOSURE = timedelta(days=7)
_HOLIDAYS = 0.08  # of all weekdays, at most


class Calendar(NamedTuple):
    """Evenly spaced stamps. `unit` is `months`, `weekdays`, or `fixed` for a constant difference."""

    stamps: Sequence[Stamp]
    unit: str
    step: Any

    def following(self, count: int) -> list[Stamp] | None:
        """The next stamps, or None if they would pass the year 9999."""
        last, steps = self.stamps[-1], range(1, count + 1)
        try:
            if self.unit == "months":
                rule = next((r for r in _DAY_RULES if all(r(s) == s for s in self.stamps[-24:])), None)
                later = [months_later(last, k * self.step) for k in steps]
                return list(map(rule, later)) if rule else later
            if self.unit == "weekdays":
                return [last + _DAY * (k + 2 * ((last.weekday() + k) // 5)) for k in steps]
            return [last + k * self.step for k in steps]
        except (OverflowError, ValueError):
            return None

    def text(self, stamp: Stamp) -> str:
        if not isinstance(stamp, datetime):
            return f"{stamp:.12g}" if self.step == int(self.step) else f"{stamp:.7g}"
        if self.unit == "fixed" and self.step % _DAY:
            return stamp.isoformat(" ")
        by_month = self.unit == "months" and all(known.day == 1 for known in self.stamps[-24:])
        return stamp.date().isoformat()[: 7 if by_month else 10]

    def matches(self, other: Calendar) -> bool:
        """Whether two calendars may be the same. Mere numbers can start anywhere, and say nothing."""
        if not (self._is_dated() and other._is_dated()):
            return True
        return list(map(self._position, self.stamps)) == list(map(self._position, other.stamps))

    def leads_to(self, other: Calendar) -> bool:
        """Whether another calendar may be the sequel of this one."""
        if not (self._is_dated() and other._is_dated() and (following := self.following(4))):
            return True
        allowed = following if self.unit == "weekdays" else following[:1]  # a holiday may come between
        return self._position(other.stamps[0]) in map(self._position, allowed)

    def _is_dated(self) -> bool:
        return isinstance(self.stamps[0], datetime)

    def _position(self, stamp: datetime) -> Any:
        return _month_count(stamp) if self.unit == "months" else stamp.replace(tzinfo=None)

    def holidays(self) -> int:
        """How many weekdays have no row."""
        if self.unit != "weekdays":
            return 0
        return _weekday_count(self.stamps[-1]) - _weekday_count(self.stamps[0]) + 1 - len(self.stamps)


def _first_day(stamp: datetime) -> datetime:
    return stamp.replace(day=1)


def _last_day(stamp: datetime) -> datetime:
    return stamp.replace(day=calendar.monthrange(stamp.year, stamp.month)[1])


def _first_weekday(stamp: datetime) -> datetime:
    first = _first_day(stamp)
    return first + _DAY * (7 - first.weekday()) if first.weekday() > 4 else first


def _last_weekday(stamp: datetime) -> datetime:
    last = _last_day(stamp)
    return last - _DAY * max(0, last.weekday() - 4)


_DAY_RULES = (_first_day, _last_day, _first_weekday, _last_weekday)


def months_later(stamp: datetime, months: int) -> datetime:
    year, month = divmod(_month_count(stamp) + months, 12)
    return stamp.replace(year, month + 1, min(stamp.day, calendar.monthrange(year, month + 1)[1]))


def _month_count(stamp: datetime) -> int:
    return 12 * stamp.year + stamp.month - 1


def _weekday_count(stamp: datetime) -> int:
    weeks, day = divmod(stamp.toordinal() - 1, 7)
    return 5 * weeks + day


def _gaps(positions: Sequence[Any]) -> list[Any]:
    return [later - earlier for earlier, later in pairwise(positions)]


def _first_other(gaps: Sequence[Any], slack: float = 0.0) -> int | None:
    usual = statistics.median_low(gaps)
    return next((row for row, gap in enumerate(gaps, 1) if abs(gap - usual) > slack * usual), None)


def find_calendar(stamps: Sequence[Stamp]) -> Calendar | int:
    """The calendar of two or more increasing stamps, or else the first row that is out of step."""
    gaps = _gaps(stamps)
    if not isinstance(stamps[0], datetime):
        # Twelfths of a year are rounded when they are written down.
        slack = 0.0 if all(stamp == int(stamp) for stamp in stamps) else 0.15
        return _first_other(gaps, slack) or Calendar(stamps, "fixed", (stamps[-1] - stamps[0]) / len(gaps))

    usual = statistics.median_low(gaps)
    if usual >= 23 * _DAY / 24:  # days are counted by the wall clock, through daylight saving
        stamps = [stamp.replace(tzinfo=None) for stamp in stamps]
        gaps = _gaps(stamps)
    fault = _first_other(gaps)
    if usual > 28 * _DAY and (fault or len({stamp.day for stamp in stamps}) == 1):
        months = _gaps([_month_count(stamp) for stamp in stamps])
        return _first_other(months) or Calendar(stamps, "months", months[0])
    if fault is None:
        return Calendar(stamps, "fixed", gaps[0])
    if min(gaps) == _DAY and all(stamp.weekday() < 5 for stamp in stamps):
        trading = Calendar(stamps, "weekdays", 1)
        closure = next((row for row, gap in enumerate(gaps, 1) if gap > _LONGEST_CLOSURE), None)
        if closure or trading.holidays() <= max(1, _HOLIDAYS * len(stamps)):
            return closure or trading
    return fault


def fill_calendar(stamps: Sequence[Stamp]) -> tuple[Calendar, list[int]] | None:
    """The calendar that increasing stamps would have if they skipped no step, and their places in it.

    None unless most of them are one step apart, and no more steps are skipped than there are stamps.
    """
    unit, counts, slack = "fixed", stamps, 0.0
    if not isinstance(stamps[0], datetime):
        slack = 0.0 if all(stamp == int(stamp) for stamp in stamps) else 0.15
    elif (usual := statistics.median_low(_gaps(stamps))) >= 23 * _DAY / 24:
        counts = stamps = [stamp.replace(tzinfo=None) for stamp in stamps]
        by_month = len({stamp.day for stamp in stamps}) == 1 or any(
            all(rule(stamp) == stamp for stamp in stamps) for rule in _DAY_RULES
        )
        if usual >= 28 * _DAY and (by_month or any(gap % usual for gap in _gaps(stamps))):
            unit, counts = "months", list(map(_month_count, stamps))
        elif min(_gaps(stamps)) == _DAY and all(stamp.weekday() < 5 for stamp in stamps):
            unit, counts = "weekdays", list(map(_weekday_count, stamps))
    gaps = _gaps(counts)
    step = statistics.median_low(gaps)
    if not step:
        return None
    if slack:
        step = statistics.fmean(gap for gap in gaps if abs(gap - step) <= slack * step)
    steps = [round(gap / step) for gap in gaps]
    if sum(steps) >= 2 * len(stamps) or any(
        not k or abs(gap - k * step) > slack * step for gap, k in zip(gaps, steps, strict=True)
    ):
        return None
    filled = [stamps[0]]
    for row, k in enumerate(steps, 1):
        if k > 1:
            filled += Calendar(stamps[max(0, row - 24) : row], unit, step).following(k - 1) or ()
        filled.append(stamps[row])
    return Calendar(filled, unit, step), [0, *accumulate(steps)]
