"""Readers for statsmodels' ARIMA, SARIMAX and VARMAX results, whose signs are afim's default convention."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from afim.adapters.deterministic import polynomial_trend
from afim.adapters.estimation_sample import rows_before_extension
from afim.adapters.extracted_fit import (
    ExtractedFit,
    as_columns,
    exog_columns,
    indices_by_name,
    state_coefficients,
)
from afim.estimation.inputs import symmetric
from afim.model.sample import Sample
from afim.statespace import operators
from afim.statespace.arrays import Array


def coefficients_by_lag(
    indices: Mapping[str, int], estimates: Array, prefix: str, period: int = 1
) -> dict[str, float]:
    """The coefficients of one lag polynomial by name, with 0 at skipped lags."""
    lags = [int(name[len(prefix) + 2 :]) for name in indices if name.startswith(f"{prefix}.L")]
    names = (f"{prefix}.L{lag}" for lag in range(period, max(lags, default=0) + 1, period))
    return {name: float(estimates[indices[name]]) if name in indices else 0.0 for name in names}


def ar_operator(indices: Mapping[str, int], estimates: Array, prefix: str = "ar", period: int = 1) -> Array:
    """The operator 1 − Σ φₖ L^(period·k) of one AR polynomial, as 1 × 1 matrices from lag 0."""
    coefficients = list(coefficients_by_lag(indices, estimates, prefix, period).values())
    return operators.monic(-np.reshape(coefficients, (-1, 1, 1)), period)


def seasonal_keys(indices: Mapping[str, int], estimates: Array, period: int) -> dict[str, Any]:
    """The model keys of a seasonal ARMA, from the indices of names such as `ar.L1` and `ma.S.L12`."""
    periods = {"ar": 1, "ma": 1, "ar.S": period or 1, "ma.S": period or 1}
    polynomials = [coefficients_by_lag(indices, estimates, prefix, step) for prefix, step in periods.items()]
    ar, ma, seasonal_ar, seasonal_ma = (list(part.values()) for part in polynomials)
    keys = {
        "ar": ar,
        "ma": ma,
        "fixed": [name for part in polynomials for name in part if name not in indices],
    }
    if seasonal_ar or seasonal_ma:
        return keys | {"seasonal": {"period": period, "ar": seasonal_ar, "ma": seasonal_ma}}
    return keys


def read_sarimax(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    d, (_, seasonal_d, _, period) = model.order[1], model.seasonal_order
    # ARIMA has its trend among the regressors, and SARIMAX on the right of the difference equation.
    in_levels = hasattr(model, "_spec_arima")
    specification = model._spec_arima if in_levels else model._spec
    powers = np.flatnonzero(specification.trend_poly).tolist()
    count = model.k_exog
    exog_indices = len(powers) + np.arange(count)[None]
    first = len(powers) + (count if model.mle_regression else 0)
    if count and not model.mle_regression:
        estimates, exog_indices = state_coefficients(results, count)
    indices = {
        name: index
        for index, name in enumerate(model.param_names)
        if index >= first and re.fullmatch(r"(ar|ma)\.(S\.)?L\d+", name)
    }
    keys = seasonal_keys(indices, estimates, period)
    keys["covariance"] = float(
        results.scale if model.concentrate_scale else estimates[len(model.param_names) - 1]
    )

    def operator(values: Array) -> Array:
        seasonal = ar_operator(indices, values, "ar.S", period or 1)
        product = operators.product(ar_operator(indices, values), seasonal)
        return product.sum(keepdims=True) if model.hamilton_representation else product

    sample = Sample(difference=d, seasonal_difference=seasonal_d, period=period if seasonal_d else None)
    dropped = sum(sample.differences()) if model.simple_differencing else 0
    endog, exog = (model.data.orig_endog, model.data.orig_exog) if dropped else (model.endog, model.exog)
    shift = 0 if rows_before_extension(results) else (specification if in_levels else model).trend_offset - 1
    if not in_levels:  # the intercept of the state equation affects the next row
        shift -= dropped if model.hamilton_representation else dropped + 1
    fit = ExtractedFit(
        estimates,
        keys,
        indices,
        int(results.nobs) + dropped,
        as_columns(endog),
        sample,
        terms=polynomial_trend(
            powers, np.arange(len(powers))[None], shift, 0 if in_levels else d + seasonal_d
        ),
        operator=None if in_levels else operator,
        regressors=exog_columns(model.data.orig_exog, exog, exog_indices),
    )
    # statsmodels numbers unnamed regressors after an ARIMA's trend columns, and that name is kept.
    if fit.regressors and (endog is None or (in_levels and not fit.regressors.named)):
        fit.regressors = fit.regressors._replace(names=model.param_names[len(powers) : first])
    if dropped and fit.endog is not None and np.isnan(fit.endog).any():
        fit.notes.append(
            "With simple_differencing, statsmodels dropped every difference that involves a missing value. "
            "The standard errors are for a fit that uses all the rows, and so somewhat too small."
        )
    return fit


def read_varmax(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    size, all_indices = model.k_endog, np.arange(len(estimates))
    ar, ma = (
        all_indices[part].reshape(size, -1, size).swapaxes(0, 1)
        for part in (model._params_ar, model._params_ma)
    )
    noise = estimates[model._params_state_cov]
    covariance = np.diag(noise)
    if model.error_cov_type == "unstructured":
        cholesky = np.zeros((size, size))
        cholesky[np.tril_indices(size)] = noise
        covariance = symmetric(cholesky @ cholesky.T)
    trend, exog_indices = (
        all_indices[part].reshape(size, -1) for part in (model._params_trend, model._params_regression)
    )
    shift = 0 if rows_before_extension(results) else model.trend_offset - 1
    return ExtractedFit(
        estimates,
        {"ar": estimates[ar], "ma": estimates[ma], "covariance": covariance},
        indices_by_name("ar", ar) | indices_by_name("ma", ma),
        int(results.nobs),
        as_columns(model.endog),
        terms=polynomial_trend(np.flatnonzero(model.polynomial_trend).tolist(), trend, shift),
        operator=lambda values: operators.monic(-values[ar]),
        inputs=exog_columns(model.data.orig_exog, model.exog, exog_indices),
    )
