"""Reader for statsforecast's ARIMA, AutoARIMA and AutoRegressive, which hold the fields of R's `arima`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from afim.adapters.arma import seasonal_keys
from afim.adapters.deterministic import polynomial_trend
from afim.adapters.estimation_sample import EstimationSample, check_sample_size
from afim.adapters.extracted_fit import ExtractedFit, as_columns, exog_columns
from afim.errors import InputError
from afim.model.sample import Sample


def read_statsforecast(fitted: Any, n: int | None) -> tuple[ExtractedFit, EstimationSample]:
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
            f"statsforecast's {kind} cannot be converted, only its ARIMA, AutoARIMA and AutoRegressive"
        )
    fit = _read_arima(fitted.model_)
    fitted_n = fit.observations(fit.rows)
    check_sample_size(n, fitted_n)
    return fit, EstimationSample(fit.rows, fitted_n)


def _read_arima(arima: Mapping[str, Any]) -> ExtractedFit:
    if arima.get("lambda") is not None:
        raise InputError("a fit with a Box–Cox transformation (blambda) cannot be converted")
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, arima["arma"])
    names, estimates = list(arima["coef"]), np.array(list(arima["coef"].values()), dtype=float)
    orders = ("ar", p, 1), ("ma", q, 1), ("ar.S", seasonal_p, period), ("ma.S", seasonal_q, period)
    lags = [f"{prefix}.L{lag * step}" for prefix, order, step in orders for lag in range(1, order + 1)]
    indices = {name: index for index, name in enumerate(lags)}
    powers = {
        index: int(name == "drift") for index, name in enumerate(names) if name in ("intercept", "drift")
    }
    exog_indices = np.array(
        [[index for index in range(len(lags), len(names)) if index not in powers]], dtype=int
    )
    fit = ExtractedFit(
        estimates,
        seasonal_keys(indices, estimates, period) | {"covariance": float(arima["sigma2"])},
        indices,
        len(arima["x"]),
        as_columns(arima["x"]),
        Sample(difference=d, seasonal_difference=seasonal_d, period=period if seasonal_d else None),
        fixed_indices=np.flatnonzero(np.logical_not(arima["mask"])).tolist(),
        terms=polynomial_trend(list(powers.values()), np.array([list(powers)], dtype=int)),
        regressors=exog_columns(None, arima.get("xreg"), exog_indices),
    )
    if arima.get("distribution", "normal") != "normal":
        fit.notes.append(
            "The fit's noise is not Gaussian, but afim's standard errors and intervals assume that it is."
        )
    elif np.isfinite(arima.get("aic", np.nan)):  # a fit by conditional sums of squares has none
        fit.log_likelihoods = np.array(arima["loglik"])
    return fit
