"""Conversion of balls to decimal intervals, rounded outward so that the printed interval is an enclosure."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, fmpq, fmpz

from afim.algebra.scalars import to_float

_DOUBLE_DIGITS = 15


class DecimalEnclosure(NamedTuple):
    """The interval [low, high] · 10^−places."""

    low: fmpz
    high: fmpz
    places: int

    def ends(self) -> tuple[fmpq, fmpq]:
        unit = fmpq(1, 10) ** self.places
        return self.low * unit, self.high * unit

    def texts(self) -> list[str]:
        """Both endpoints as decimal strings with the same number of places."""
        texts = []
        for end in (self.low, self.high):
            digits = str(abs(end)).rjust(self.places + 1, "0")
            texts.append(f"{'-' if end < 0 else ''}{digits[: -self.places]}.{digits[-self.places :]}")
        return texts

    def to_json(self) -> list[float] | list[str]:
        """The endpoints for JSON: numbers if doubles keep every digit, otherwise decimal strings."""
        if max(abs(self.low), abs(self.high)) < 10**_DOUBLE_DIGITS and self.places <= _DOUBLE_DIGITS:
            return [to_float(end) for end in self.ends()]
        return self.texts()


def places_for(width: fmpq) -> int:
    """The fewest decimal places such that two units in the last place are at most `width`."""
    places = 1
    while width * fmpz(10) ** places < 2:
        places += 1
    return places


def round_outward(ball: arb, places: int) -> DecimalEnclosure:
    scale = fmpz(10) ** places
    # With a margin of a quarter unit, the endpoints still enclose the ball when rounded to doubles.
    middle, radius = ball.mid().fmpq() * scale, ball.rad().fmpq() * scale + fmpq(1, 4)
    return DecimalEnclosure((middle - radius).floor(), (middle + radius).ceil(), places)
