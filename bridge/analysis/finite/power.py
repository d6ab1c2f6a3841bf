"""The power and the p-value of a two-sided Wald test, by the normal approximation."""

from __future__ import annotations

import math
from statistics import NormalDist

from afim.algebra.scalars import to_float, to_rational
from afim.errors import InputError, quoted

NORMAL = NormalDist()


def read_probability(given: object, name: str) -> float:
    if not 0 < (value := to_float(to_rational(given, name))) < 1:
        raise InputError(f"{name}: must be between 0 and 1, not {quoted(given)}")
    return value


def normal_critical_value(level: float) -> float:
    """The |t| beyond which a two-sided test of size 1 − `level` rejects."""
    return -NORMAL.inv_cdf((1 - level) / 2)


def wald_power(value: float, standard_error: float | None, critical_value: float) -> float | None:
    """The probability that |estimate / standard error| exceeds the critical value."""
    if standard_error is None:
        return None
    ratio = value / standard_error
    return sum(math.erfc((critical_value + side * ratio) / math.sqrt(2)) for side in (-1, 1)) / 2


def wald_p_value(value: float, standard_error: float) -> float:
    return math.erfc(abs(value) / standard_error / math.sqrt(2))
