"""statsforecast's ARIMA, AutoARIMA and AutoRegressive. They keep what R's `arima` returns, as a dict."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from afim.adapters.arma import seasonal_keys
from afim.adapters.origin import Origin, require_same
from afim.adapters.reading import Reading, exog_columns, table
from afim.adapters.terms import polynomial
from afim.errors import InputError
from afim.model.sample import Sample


def statsforecast(fitted: Any, n: int | None) -> tuple[Reading, Origin]:
    if hasattr(fitted, "fitted_"):
        if (shape := np.shape(fitted.fitted_)) != (1, 1):
            raise InputError(
                f"this StatsForecast holds {shape[0]:,} series × {shape[1]:,} models; pass one, as in "
                "sf.fitted_[0, 0]"
            )
        fitted = fitted.fitted_[0, 0]
    kind = type(fitted).__name__
    if not hasattr(fitted, "model_"):
        raise InputError(f"this {kind} of statsforecast holds no fitted model; call its fit() first")
    if not (isinstance(fitted.model_, Mapping) and "arma" in fitted.model_):
        raise InputError(
            f"statsforecast's {kind} cannot be taken over, only its ARIMA, AutoARIMA and AutoRegressive"
        )
    reading = _arima(fitted.model_)
    require_same(n, own := reading.observations(reading.rows))
    return reading, Origin(reading.rows, own)


def _arima(found: Mapping[str, Any]) -> Reading:
    if found.get("lambda") is not None:
        raise InputError("a fit with a Box–Cox transformation (blambda) cannot be taken over")
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, found["arma"])
    names, estimates = list(found["coef"]), np.array(list(found["coef"].values()), dtype=float)
    orders = ("ar", p, 1), ("ma", q, 1), ("ar.S", seasonal_p, period), ("ma.S", seasonal_q, period)
    lags = [f"{stem}.L{lag * step}" for stem, order, step in orders for lag in range(1, order + 1)]
    places = {name: place for place, name in enumerate(lags)}
    powers = {
        place: int(name == "drift") for place, name in enumerate(names) if name in ("intercept", "drift")
    }
    slopes = np.array([[place for place in range(len(lags), len(names)) if place not in powers]], dtype=int)
    reading = Reading(
        estimates,
        seasonal_keys(places, estimates, period) | {"covariance": float(found["sigma2"])},
        places,
        len(found["x"]),
        table(found["x"]),
        Sample(difference=d, seasonal_difference=seasonal_d, period=period if seasonal_d else None),
        held=np.flatnonzero(np.logical_not(found["mask"])).tolist(),
        terms=polynomial(list(powers.values()), np.array([list(powers)], dtype=int)),
        regressors=exog_columns(None, found.get("xreg"), slopes),
    )
    if found.get("distribution", "normal") != "normal":
        reading.notes.append(
            "The fit's noise is not Gaussian, and afim's errors and intervals take it to be."
        )
    return reading
