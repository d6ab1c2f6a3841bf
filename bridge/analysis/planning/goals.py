"""The precision that a study must reach, expressed as an upper bound on each standard error."""

from __future__ import annotations

from typing import Any, NamedTuple

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal, to_float, to_rational
from afim.analysis.densities import NoiseDensity
from afim.errors import InputError


def normal_quantile(probability: fmpq) -> arb:
    return arb(2).sqrt() * arb(2 * probability - 1).erfinv()


class PrecisionGoal(NamedTuple):
    """A target t-ratio, power or confidence-interval width, at the confidence `level`."""

    t_ratio: fmpq | None
    power: fmpq | None
    width: fmpq | None
    level: fmpq
    density: NoiseDensity | None = None
    """The noise density, if the likelihood uses it. Its efficiency gain relaxes the bound."""

    def critical(self) -> arb:
        """The critical value of |t|."""
        return arb(self.t_ratio) if self.t_ratio and self.power else normal_quantile((1 + self.level) / 2)

    def critical_value(self) -> float:
        with working_precision(128):
            return float(self.critical())

    def wald_critical_value(self) -> float | None:
        """The critical value if the test is to be of |t|, and None if it is the one that a fit will use."""
        # A fit's tests are computed in doubles, in which a probability may round to 1.
        is_extreme = to_float(max(self.level, self.power or self.level)) > 1 - 1e-12
        return self.critical_value() if (self.t_ratio and self.power) or is_extreme else None

    def exact_squared_t_ratio(self) -> fmpq | None:
        """The square of the required Gaussian t-ratio; None if a normal quantile or π makes it irrational."""
        factor = self.density.rational if self.density else fmpq(1)
        if self.t_ratio and factor and self.power in (None, fmpq(1, 2)):
            return self.t_ratio**2 / factor
        return None

    def required_t_ratio(self) -> arb:
        """The ratio |value| / standard error that meets a t-ratio or power goal."""
        if self.power is None:
            return arb(self.t_ratio or 0)
        return self.critical() + normal_quantile(self.power)

    def max_standard_error(self, value: fmpq) -> arb:
        """The largest standard error, under the Gaussian likelihood, at which `value` meets the goal."""
        error = self.width / (2 * self.critical()) if self.width else abs(value) / self.required_t_ratio()
        return error * self.density.factor().sqrt() if self.density else error

    def text(self) -> str:
        if self.width:
            return f"a {decimal(100 * self.level)}% interval no wider than {decimal(self.width)}"
        if self.power is None:
            return f"a t-ratio of {decimal(self.t_ratio or fmpq())}"
        size = decimal(100 - 100 * self.level)
        test = f"|t| > {decimal(self.t_ratio)}" if self.t_ratio else f"the {size}% level"
        return f"{decimal(100 * self.power)}% power in a two-sided test at {test}"


def read_goal(t_ratio: Any, power: Any, width: Any, level: Any) -> PrecisionGoal:
    def read(value: object, name: str, *, probability: bool = False) -> fmpq | None:
        number = None if value is None else to_rational(value, name)
        if number is not None and (number <= 0 or (probability and number >= 1)):
            allowed = "between 0 and 1" if probability else "positive"
            raise InputError(f"{name}: must be {allowed}, not {decimal(number)}")
        return number

    if width is not None and (t_ratio is not None or power is not None):
        raise InputError("width: cannot be combined with a t-ratio or a power; give one goal")
    if t_ratio is None and power is None and width is None:
        t_ratio = 2
    goal = PrecisionGoal(
        read(t_ratio, "t-ratio"),
        read(power, "power", probability=True),
        read(width, "width"),
        read(level, "level", probability=True) or fmpq(19, 20),
    )
    with working_precision(256):
        if goal.power and not goal.required_t_ratio() > 0:
            raise InputError("power: a test has that much power with no data at all; ask for more")
    return goal
