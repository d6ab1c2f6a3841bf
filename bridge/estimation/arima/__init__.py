"""ARIMA models and their seasonal, vector and exogenous forms."""

from __future__ import annotations

from afim import limits
from afim.algebra.scalars import to_count
from afim.errors import InputError, quoted
from afim.estimation.estimator import (
    CONVENTION,
    LAGS,
    MEAN,
    SEASONAL,
    SELECT,
    STARTS,
    Estimator,
    Option,
    items,
)


def _lags(given: object, name: str, first: int) -> tuple[int, ...]:
    """Lags and ranges of them, such as 1,3-5."""
    lags: set[int] = set()
    for item in list(given) if isinstance(given, range) else items(given):
        start, _, end = item.partition("-") if isinstance(item, str) else ("", "", "")
        ends = (start, end) if start and end else (item, item)
        low, high = (to_count(lag, name, first, limits.ORDER - 1 + first) for lag in ends)
        if low > high:
            raise InputError(f"{name}: the range {quoted(item)} runs backwards")
        lags.update(range(low, high + 1))
    if not lags:
        raise InputError(f"{name}: expected at least one lag")
    return tuple(sorted(lags))


def _input_lags(given: object) -> tuple[int, ...]:
    """One number is the longest lag; a list names each."""
    lags = _lags(given, "--exog-lags", 0)
    alone = given.strip().isdecimal() if isinstance(given, str) else not hasattr(given, "__len__")
    return tuple(range(lags[0] + 1)) if alone else lags


EXOG = Option("exog", "LIST", "The columns that hold the inputs of an ARMAX model, or of equations.")
XREG = Option("xreg", "LIST", "The columns of a regression with ARMA errors, as in R's arima.")
AR_LAGS = Option(
    "ar_lags", "LAGS", "Only these AR lags, such as 1,3-4.", lambda given: _lags(given, "--ar-lags", 1)
)
MA_LAGS = Option("ma_lags", "LAGS", "Only these MA lags.", lambda given: _lags(given, "--ma-lags", 1))
ROBUST = Option("robust", None, "Sandwich standard errors, for noise whose variance changes.", bool)
ESTIMATOR = Estimator(
    "an ARIMA fit",
    "afim.estimation.arima.fitting:fit_arima",
    ("ml", "reml", "cls"),
    (
        SEASONAL,
        MEAN,
        CONVENTION,
        EXOG,
        Option(
            "exog_lags", "LAGS", "The inputs' longest lag, or lags such as 3-5.  [default: 0]", _input_lags
        ),
        XREG,
        AR_LAGS,
        MA_LAGS,
        SELECT,
        LAGS,
        ROBUST,
        STARTS,
    ),
    lambda kind, method, given, data: True,
)
