"""What a sample is to deliver. Every goal asks that a standard error be at most so large."""

from __future__ import annotations

from typing import Any, NamedTuple

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal, to_rational
from afim.analysis.densities import Density
from afim.errors import InputError


def quantile(probability: fmpq) -> arb:
    return arb(2).sqrt() * arb(2 * probability - 1).erfinv()


class Goal(NamedTuple):
    t_ratio: fmpq | None
    power: fmpq | None
    width: fmpq | None
    level: fmpq
    density: Density | None = None
    """If the likelihood knows it, a larger error of the Gaussian likelihood will do."""

    def critical(self) -> arb:
        """The |t| at which a test rejects."""
        return arb(self.t_ratio) if self.t_ratio and self.power else quantile((1 + self.level) / 2)

    def rational_square(self) -> fmpq | None:
        """Of the t-ratio to reach, where no normal quantile and no π enters."""
        factor = self.density.rational if self.density else fmpq(1)
        return (
            self.t_ratio**2 / factor if self.t_ratio and factor and self.power in (None, fmpq(1, 2)) else None
        )

    def ratio(self) -> arb:
        if self.power is None:
            return arb(self.t_ratio or 0)
        return self.critical() + quantile(self.power)

    def largest_error(self, value: fmpq) -> arb:
        error = self.width / (2 * self.critical()) if self.width else abs(value) / self.ratio()
        return error * self.density.factor().sqrt() if self.density else error

    def text(self) -> str:
        if self.width:
            return f"a {decimal(100 * self.level)}% interval no wider than {decimal(self.width)}"
        if self.power is None:
            return f"a t-ratio of {decimal(self.t_ratio or fmpq())}"
        test = (
            f"|t| > {decimal(self.t_ratio)}"
            if self.t_ratio
            else f"the {decimal(100 - 100 * self.level)}% level"
        )
        return f"{decimal(100 * self.power)}% power in a two-sided test at {test}"


def read_goal(t_ratio: Any, power: Any, width: Any, level: Any) -> Goal:
    def read(value: object, name: str, *, probability: bool = False) -> fmpq | None:
        number = None if value is None else to_rational(value, name)
        if number is not None and (number <= 0 or (probability and number >= 1)):
            raise InputError(
                f"{name}: must be {'between 0 and 1' if probability else 'positive'}, not {decimal(number)}"
            )
        return number

    if width is not None and (t_ratio is not None or power is not None):
        raise InputError("width: is a goal of its own; give it without a t-ratio or a power")
    goal = Goal(
        read(2 if t_ratio is None and power is None and width is None else t_ratio, "t-ratio"),
        read(power, "power", probability=True),
        read(width, "width"),
        read(level, "level", probability=True) or fmpq(19, 20),
    )
    with working_precision(256):
        if goal.power and not goal.ratio() > 0:
            raise InputError("power: a test has that much power with no data at all; ask for more")
    return goal
