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


class Spacing(NamedTuple):
    irregular_row: int | None
    """The first time that is not one step after the one before; None if the times are evenly spaced."""
    calendar: Calendar | None = None
    """With any skipped times added. None if the times are on no grid, or more are skipped than present."""
    positions: Sequence[int] = ()
    """The position of each time in the calendar."""


def infer_spacing(stamps: Sequence[Timestamp]) -> Spacing:
    """Find the step that separates most of two or more increasing times, and the steps that they skip."""
    unit, stamps = _natural_unit(stamps)
    ordinals = {"months": _month_ordinal, "weekdays": _weekday_ordinal}
    deltas = increments(list(map(ordinals[unit], stamps)) if unit in ordinals else stamps)
    step = statistics.median_low(deltas)
    if not step:  # most times fall in the month of the one before
        return Spacing(deltas.index(step) + 1)
    is_rounded = not isinstance(stamps[0], datetime) and any(time != int(time) for time in stamps)
    tolerance = 0.15 * step if is_rounded else 0 * step  # fractional years, such as 1949.083
    irregular = next((row for row, delta in enumerate(deltas, 1) if abs(delta - step) > tolerance), None)
    if unit == "weekdays":  # a few holidays are no gaps, unless they close more than a week
        closure = next((row for row, days in enumerate(increments(stamps), 1) if days > 7 * _DAY), None)
        if closure or sum(deltas) - len(deltas) <= max(1, _MAX_HOLIDAY_FRACTION * len(stamps)):
            step, irregular = step if closure else 1, closure
    if is_rounded:
        step = statistics.fmean(delta for delta in deltas if abs(delta - step) <= tolerance)
    if irregular is None:
        return Spacing(None, Calendar(stamps, unit, step), range(len(stamps)))

    steps = [round(delta / step) for delta in deltas]
    if sum(steps) >= 2 * len(stamps) or any(
        not k or abs(delta - k * step) > tolerance for delta, k in zip(deltas, steps, strict=True)
    ):
        return Spacing(irregular)
    filled = [stamps[0]]
    for row, k in enumerate(steps, 1):
        if k > 1:
            filled += Calendar(stamps[max(0, row - 24) : row], unit, step).following(k - 1) or ()
        filled.append(stamps[row])
    return Spacing(irregular, Calendar(filled, unit, step), [0, *accumulate(steps)])


def _natural_unit(stamps: Sequence[Timestamp]) -> tuple[StepUnit, Sequence[Timestamp]]:
    """Return the unit in which to count the steps, and the times: in local time, if they are days apart."""
    if not isinstance(stamps[0], datetime) or statistics.median_low(increments(stamps)) < _SHORTEST_DAY:
        return "fixed", stamps
    stamps = drop_time_zones(stamps)
    deltas = increments(stamps)
    if (median := statistics.median_low(deltas)) >= 28 * _DAY:
        same_day = len({stamp.day for stamp in stamps}) == 1
        by_rule = any(all(rule(stamp) == stamp for stamp in stamps) for rule in _DAY_RULES)
        if same_day or by_rule or any(delta % median for delta in deltas):
            return "months", stamps
    on_weekdays = min(deltas) == _DAY < max(deltas) and all(stamp.weekday() < 5 for stamp in stamps)
    return "weekdays" if on_weekdays else "fixed", stamps
