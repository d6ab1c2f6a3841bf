"""A model's coefficients as NumPy arrays of the nearest doubles, in any sign convention."""

from __future__ import annotations

from typing import Any, NamedTuple

from afim.algebra.scalars import to_float
from afim.errors import InputError
from afim.model.form import Form
from afim.model.kinds.lagged import SIGNS, read_convention


class Coefficients(NamedTuple):
    """The arrays of a model, signed as in its `convention`.

    `ar`, `ma` and their seasonal counterparts run from lag 1, and `exog` from lag 0. For one series each lag
    has a number, and `covariance` is the variance; for several, each has a matrix. For a model written as
    equations, `ar` and `ma` are the matrices of A(L) w = B(L) ε from lag 0.
    """

    convention: str
    ar: Any
    ma: Any
    covariance: Any
    seasonal_ar: Any = None
    seasonal_ma: Any = None
    period: int | None = None
    exog: Any = None


def coefficients_of(form: Form, own_convention: str | None, convention: str | None) -> Coefficients:
    """`own_convention` is None for a kind of model that has no choice of signs."""
    import numpy as np

    if form.symbols:
        raise InputError(
            "the model has symbols, so it has no arrays; give them values with `model.substitute`"
        )
    name = (own_convention or "polynomial") if convention is None else read_convention(convention)
    if own_convention is None and name != "polynomial":
        raise InputError(f"only ARMA models in discrete time have the {name} convention")
    factors = {factor.key: factor for factor in (*form.ar, *form.ma, *([form.exog] if form.exog else []))}
    size = len(form.covariance)
    is_scalar = size == 1 and all(factor.first_lag for factor in (*form.ar, *form.ma))

    def doubles(values: Any) -> Any:
        return np.vectorize(to_float, otypes=[float])(np.array(values, dtype=object))

    def lags(key: str, sign: int) -> Any:
        array = sign * doubles(factors[key].values) + 0.0 if key in factors else np.zeros((0, size, size))
        return array[:, 0, 0] if is_scalar and array.shape[2] == 1 else array

    ar_sign, ma_sign = SIGNS[name]
    ar_key, ma_key = (
        side[0].key if side and own_convention is None else key
        for side, key in ((form.ar, "ar"), (form.ma, "ma"))
    )
    covariance = doubles(form.covariance)
    arrays = Coefficients(
        name, lags(ar_key, ar_sign), lags(ma_key, ma_sign), covariance.item() if is_scalar else covariance
    )
    if (period := max((factor.period for factor in factors.values()), default=1)) > 1:
        seasonal_ar, seasonal_ma = lags("seasonal.ar", ar_sign), lags("seasonal.ma", ma_sign)
        arrays = arrays._replace(seasonal_ar=seasonal_ar, seasonal_ma=seasonal_ma, period=period)
    return arrays._replace(exog=lags(form.exog.key, 1)) if form.exog else arrays
