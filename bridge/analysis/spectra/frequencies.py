"""Read the frequencies, bands and lags that users request. Frequencies are angular, and may contain `pi`."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from flint import arb, fmpq

from afim import limits
from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.rational_functions import Scalar, field
from afim.algebra.scalars import format_exact, to_count, to_formula, to_rational
from afim.analysis.spectra.balls import certify
from afim.errors import InputError, quoted
from afim.model.time import CONTINUOUS, DISCRETE, Time

_MAX_ITEMS = 10_001
_FIELD = field(("pi",))
PI = _FIELD.symbol("pi")


def frequency_ball(value: Scalar) -> arb:
    """Evaluate a rational function of π at the working precision."""
    numerator, denominator = (
        sum((arb.pi() ** int(power) * c for (power,), c in part.terms()), arb())
        for part in _FIELD.parts(value)
    )
    return numerator / denominator


def _is_negative(value: Scalar) -> bool:
    """Whether a rational function of π is negative. As π is transcendental, only a constant can be 0."""
    return value < 0 if isinstance(value, fmpq) else certify(lambda: [frequency_ball(value)], 1)[0] < 0


def read_frequency(value: Any, what: str = "frequency") -> Scalar:
    try:
        formula = to_formula(str(value) if hasattr(value, "free_symbols") else value)
        if set(formulas.names(formula)) - {"pi", "π"}:
            raise InputError(f"expected a number or an expression in pi, not {quoted(value)}")
        return evaluate(formula, {"pi": PI, "π": PI})
    except InputError as error:
        raise InputError(f"{what}: {error}") from error


class Band(NamedTuple):
    """The frequencies with low ≤ |ω| ≤ high. A `high` of None is infinite."""

    low: Scalar
    high: Scalar | None


_MAX_FREQUENCY: dict[Time, Scalar | None] = {DISCRETE: PI, CONTINUOUS: None}


def read_band(value: Any, time: Time) -> Band:
    ends = as_list(value, "band")
    if len(ends) != 2:
        raise InputError(f"band: expected a low and a high frequency, not {quoted(','.join(map(str, ends)))}")
    low = read_frequency(ends[0], "band")
    unbounded = str(ends[1]).strip().lower() in ("inf", "infinity", "oo", "∞")
    highest = _MAX_FREQUENCY[time]
    high = highest if unbounded else read_frequency(ends[1], "band")
    if _is_negative(low):
        raise InputError(
            f"band: {quoted(format_exact(low))} is negative; a band holds both signs of a frequency"
        )
    if high is not None and highest is not None and _is_negative(highest - high):
        raise InputError(
            f"band: {quoted(format_exact(high))} is beyond pi, the highest frequency in discrete time; "
            "a period of T steps is the frequency 2*pi/T"
        )
    if high is not None and not _is_negative(low - high):
        raise InputError(
            f"band: the low end, {quoted(format_exact(low))}, must come first and lie below the high"
        )
    return Band(low, high)


def read_lag(value: Any, time: Time) -> fmpq:
    lag = to_rational(value, "lag")
    if time.is_discrete:
        to_count(abs(lag), "lag", 0, limits.LAG)
    return lag


def as_list(value: Any, what: str) -> list[Any]:
    """The values of an option that accepts either one value or a sequence."""
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value]
    items = list(islice(value, _MAX_ITEMS + 1))
    if len(items) > _MAX_ITEMS:
        raise InputError(f"{what}: more values than the limit of {_MAX_ITEMS:,}")
    return items
