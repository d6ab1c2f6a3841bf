"""Inference of a regular frequency (a fixed step, months or weekdays) from times, and its extrapolation."""

from __future__ import annotations

import calendar
import statistics
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

Timestamp: TypeAlias = Any
"""A `datetime`, or a float such as a year."""

StepUnit: TypeAlias = Literal["fixed", "months", "weekdays"]

_DAY = timedelta(days=1)
_SHORTEST_DAY = timedelta(hours=23)  # when daylight saving time starts
_LONGEST_CLOSURE = timedelta(days=7)
_MAX_HOLIDAY_FRACTION = 0.08


class Calendar(NamedTuple):
    """Evenly spaced times. `step` counts months or weekdays, or is a difference if `unit` is `fixed`."""

    stamps: Sequence[Timestamp]
    unit: StepUnit
    step: Any

    def following(self, count: int) -> list[Timestamp] | None:
        """Return the next `count` times, or None if they would pass the year 9999."""
        last, steps = self.stamps[-1], range(1, count + 1)
        try:
            if self.unit == "months":
                rule = next((r for r in _DAY_RULES if all(r(s) == s for s in self.stamps[-24:])), None)
                later = [add_months(last, k * self.step) for k in steps]
                return list(map(rule, later)) if rule else later
            if self.unit == "weekdays":
                return [last + _DAY * (k + 2 * ((last.weekday() + k) // 5)) for k in steps]
            return [last + k * self.step for k in steps]
        except (OverflowError, ValueError):
            return None

    def text(self, stamp: Timestamp) -> str:
        if not isinstance(stamp, datetime):
            return f"{stamp:.12g}" if self.step == int(self.step) else f"{stamp:.7g}"
        if self.unit == "fixed" and self.step % _DAY:
            return stamp.isoformat(" ")
        by_month = self.unit == "months" and all(known.day == 1 for known in self.stamps[-24:])
        return stamp.date().isoformat()[: 7 if by_month else 10]

    def matches(self, other: Calendar) -> bool:
        """Whether two calendars cover the same periods. Numeric times have no fixed origin and always do."""
        if not (self._is_dated() and other._is_dated()):
            return True
        return list(map(self._period_key, self.stamps)) == list(map(self._period_key, other.stamps))

    def is_followed_by(self, other: Calendar) -> bool:
        """Whether `other` starts one step after this calendar ends, or that cannot be checked."""
        if not (self._is_dated() and other._is_dated() and (following := self.following(4))):
            return True
        allowed = following if self.unit == "weekdays" else following[:1]  # a holiday may come between
        return self._period_key(other.stamps[0]) in map(self._period_key, allowed)

    def _is_dated(self) -> bool:
        return isinstance(self.stamps[0], datetime)

    def _period_key(self, stamp: datetime) -> Any:
        return _month_ordinal(stamp) if self.unit == "months" else stamp.replace(tzinfo=None)

    def count_holidays(self) -> int:
        """Count the weekdays that have no row."""
        if self.unit != "weekdays":
            return 0
        return _weekday_ordinal(self.stamps[-1]) - _weekday_ordinal(self.stamps[0]) + 1 - len(self.stamps)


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


def add_months(stamp: datetime, months: int) -> datetime:
    year, month = divmod(_month_ordinal(stamp) + months, 12)
    return stamp.replace(year, month + 1, min(stamp.day, calendar.monthrange(year, month + 1)[1]))


def _month_ordinal(stamp: datetime) -> int:
    return 12 * stamp.year + stamp.month - 1


def _weekday_ordinal(stamp: datetime) -> int:
    weeks, day = divmod(stamp.toordinal() - 1, 7)
    return 5 * weeks + day


def increments(values: Sequence[Any]) -> list[Any]:
    return [later - earlier for earlier, later in pairwise(values)]


def drop_time_zones(stamps: Sequence[datetime]) -> list[datetime]:
    return [stamp.replace(tzinfo=None) for stamp in stamps]


def _rounding_tolerance(times: Sequence[float]) -> float:
    """Return the relative error allowed in a step: fractional years such as 1949.083 are rounded."""
    return 0.0 if all(time == int(time) for time in times) else 0.15


def _are_business_days(stamps: Sequence[datetime]) -> bool:
    return min(increments(stamps)) == _DAY and all(stamp.weekday() < 5 for stamp in stamps)


def _first_irregular_row(deltas: Sequence[Any], tolerance: float = 0.0) -> int | None:
    median = statistics.median_low(deltas)
    return next(
        (row for row, delta in enumerate(deltas, 1) if abs(delta - median) > tolerance * median), None
    )


def infer_calendar(stamps: Sequence[Timestamp]) -> Calendar | int:
    """Return the calendar of two or more increasing times, or the first row that breaks the spacing."""
    deltas = increments(stamps)
    if not isinstance(stamps[0], datetime):
        step = (stamps[-1] - stamps[0]) / len(deltas)
        return _first_irregular_row(deltas, _rounding_tolerance(stamps)) or Calendar(stamps, "fixed", step)

    median = statistics.median_low(deltas)
    if median >= _SHORTEST_DAY:  # days are counted in local time, across daylight saving changes
        stamps = drop_time_zones(stamps)
        deltas = increments(stamps)
    irregular_row = _first_irregular_row(deltas)
    if median > 28 * _DAY and (irregular_row or len({stamp.day for stamp in stamps}) == 1):
        months = increments([_month_ordinal(stamp) for stamp in stamps])
        return _first_irregular_row(months) or Calendar(stamps, "months", months[0])
    if irregular_row is None:
        return Calendar(stamps, "fixed", deltas[0])
    if _are_business_days(stamps):
        business_days = Calendar(stamps, "weekdays", 1)
        closure = next((row for row, delta in enumerate(deltas, 1) if delta > _LONGEST_CLOSURE), None)
        if closure or business_days.count_holidays() <= max(1, _MAX_HOLIDAY_FRACTION * len(stamps)):
            return closure or business_days
    return irregular_row


def fill_calendar(stamps: Sequence[Timestamp]) -> tuple[Calendar, list[int]] | None:
    """Complete increasing times that skip some steps. Returns the calendar and each time's position in it.

    Returns None unless most of the times are one step apart, and no more are skipped than are present.
    """
    unit: StepUnit = "fixed"
    ordinals, tolerance = stamps, 0.0
    if not isinstance(stamps[0], datetime):
        tolerance = _rounding_tolerance(stamps)
    elif (median := statistics.median_low(increments(stamps))) >= _SHORTEST_DAY:
        ordinals = stamps = drop_time_zones(stamps)
        by_month = len({stamp.day for stamp in stamps}) == 1 or any(
            all(rule(stamp) == stamp for stamp in stamps) for rule in _DAY_RULES
        )
        if median >= 28 * _DAY and (by_month or any(delta % median for delta in increments(stamps))):
            unit, ordinals = "months", list(map(_month_ordinal, stamps))
        elif _are_business_days(stamps):
            unit, ordinals = "weekdays", list(map(_weekday_ordinal, stamps))
    deltas = increments(ordinals)
    step = statistics.median_low(deltas)
    if not step:
        return None
    if tolerance:
        step = statistics.fmean(delta for delta in deltas if abs(delta - step) <= tolerance * step)
    steps = [round(delta / step) for delta in deltas]
    if sum(steps) >= 2 * len(stamps) or any(
        not k or abs(delta - k * step) > tolerance * step for delta, k in zip(deltas, steps, strict=True)
    ):
        return None
    filled = [stamps[0]]
    for row, k in enumerate(steps, 1):
        if k > 1:
            filled += Calendar(stamps[max(0, row - 24) : row], unit, step).following(k - 1) or ()
        filled.append(stamps[row])
    return Calendar(filled, unit, step), [0, *accumulate(steps)]
