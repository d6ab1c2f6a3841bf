"""Balls as decimal intervals, rounded outward, so that what is printed still encloses."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, fmpq, fmpz

from afim.algebra.scalars import to_float

_DOUBLE_DIGITS = 15


class Enclosure(NamedTuple):
    """[low, high] · 10^−places."""

    low: fmpz
    high: fmpz
    places: int

    def ends(self) -> tuple[fmpq, fmpq]:
        unit = fmpq(1, 10) ** self.places
        return self.low * unit, self.high * unit

    def texts(self) -> list[str]:
        """Both ends, with the same number of places."""
        texts = []
        for end in (self.low, self.high):
            digits = str(abs(end)).rjust(self.places + 1, "0")
            texts.append(f"{'-' if end < 0 else ''}{digits[: -self.places]}.{digits[-self.places :]}")
        return texts

    def plain(self) -> list[float] | list[str]:
        """For JSON: numbers if doubles keep every digit, else decimal strings."""
        if max(abs(self.low), abs(self.high)) < 10**_DOUBLE_DIGITS and self.places <= _DOUBLE_DIGITS:
            return [to_float(end) for end in self.ends()]
        return self.texts()


def places_for(width: fmpq) -> int:
    """The fewest decimal places of which two units are within the width."""
    places = 1
    while width * fmpz(10) ** places < 2:
        places += 1
    return places


def outward(ball: arb, places: int) -> Enclosure:
    scale = fmpz(10) ** places
    # A quarter of a unit to spare: the doubles nearest to the ends then enclose too.
    middle, radius = ball.mid().fmpq() * scale, ball.rad().fmpq() * scale + fmpq(1, 4)
    return Enclosure((middle - radius).floor(), (middle + radius).ceil(), places)


def enclose(ball: arb, places: int) -> Enclosure | None:
    """An interval of at most two units of the last place that holds the ball; None if it is too wide."""
    narrow = ball.is_finite() and ball.rad().fmpq() * fmpz(10) ** places <= fmpq(1, 12)
    return outward(ball, places) if narrow else None
