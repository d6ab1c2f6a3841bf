"""statsmodels' ARIMA, SARIMAX and VARMAX. Their signs are the default convention."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from afim.adapters.origin import extension
from afim.adapters.reading import (
    Reading,
    cell_places,
    exog_columns,
    given_names,
    held_places,
    lag_operator,
    state_coefficients,
    table,
)
from afim.adapters.terms import polynomial
from afim.estimation.inputs import symmetric
from afim.model.sample import Sample
from afim.statespace.arrays import Array


def by_lag(places: Mapping[str, int], estimates: Array, stem: str, period: int = 1) -> dict[str, float]:
    """A polynomial's coefficients by name, with 0 at the lags that were skipped."""
    lags = [int(name[len(stem) + 2 :]) for name in places if name.startswith(f"{stem}.L")]
    names = (f"{stem}.L{lag}" for lag in range(period, max(lags, default=0) + 1, period))
    return {name: float(estimates[places[name]]) if name in places else 0.0 for name in names}


def seasonal_keys(places: Mapping[str, int], estimates: Array, period: int) -> dict[str, Any]:
    """The keys of one series' polynomials, from the places of names such as `ar.L1` and `ma.S.L12`."""
    found = [by_lag(places, estimates, stem) for stem in ("ar", "ma")]
    found += [by_lag(places, estimates, stem, period or 1) for stem in ("ar.S", "ma.S")]
    ar, ma, seasonal_ar, seasonal_ma = (list(part.values()) for part in found)
    keys = {"ar": ar, "ma": ma, "fixed": [name for part in found for name in part if name not in places]}
    if seasonal_ar or seasonal_ma:
        return keys | {"seasonal": {"period": period, "ar": seasonal_ar, "ma": seasonal_ma}}
    return keys


def sarimax(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    d, (_, seasonal_d, _, period) = model.order[1], model.seasonal_order
    # ARIMA has its trend among the regressors, and SARIMAX on the right of the difference equation.
    in_levels = hasattr(model, "_spec_arima")
    specification = model._spec_arima if in_levels else model._spec
    powers = np.flatnonzero(specification.trend_poly).tolist()
    count = model.k_exog
    slopes = len(powers) + np.arange(count)[None]
    first = len(powers) + count * model.mle_regression
    if count and not model.mle_regression:
        estimates, slopes = state_coefficients(results, count)
    places = {
        name: place
        for place, name in enumerate(model.param_names)
        if place >= first and re.fullmatch(r"(ar|ma)\.(S\.)?L\d+", name)
    }
    keys = seasonal_keys(places, estimates, period)
    keys["covariance"] = float(
        results.scale if model.concentrate_scale else estimates[len(model.param_names) - 1]
    )

    def operator(values: Array) -> Array:
        product = np.ones(1)
        for stem, step in ("ar", 1), ("ar.S", period or 1):
            lags = np.kron(list(by_lag(places, values, stem, step).values()), np.eye(step)[-1])
            product = np.convolve(product, np.append(1, -lags))
        return (product.sum(keepdims=True) if model.hamilton_representation else product)[:, None, None]

    sample = Sample(
        difference=d,
        seasonal_difference=seasonal_d,
        period=period if seasonal_d else None,
        columns=given_names(model.data.orig_endog),
    )
    dropped = sum(sample.differences()) * model.simple_differencing
    endog, exog = (model.data.orig_endog, model.data.orig_exog) if dropped else (model.endog, model.exog)
    shift = 0 if extension(results) else (specification if in_levels else model).trend_offset - 1
    if not in_levels:  # the intercept of the state acts on the next row
        shift -= dropped + (not model.hamilton_representation)
    reading = Reading(
        estimates,
        keys,
        places,
        int(results.nobs) + dropped,
        table(endog),
        sample,
        held=held_places(results),
        terms=polynomial(powers, np.arange(len(powers))[None], shift, (d + seasonal_d) * (not in_levels)),
        operator=None if in_levels else operator,
        regressors=exog_columns(model.data.orig_exog, exog, slopes),
    )
    if reading.regressors and endog is None:
        names = model.param_names[len(powers) : first]
        reading.regressors = reading.regressors._replace(names=names)
    if dropped and reading.endog is not None and np.isnan(reading.endog).any():
        reading.notes.append(
            "With simple_differencing, statsmodels lost every difference that touches a gap. The standard "
            "errors are for a fit that uses all the rows, and so somewhat too small."
        )
    return reading


def varmax(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    size, every = model.k_endog, np.arange(len(estimates))
    ar, ma = (
        every[part].reshape(size, -1, size).swapaxes(0, 1) for part in (model._params_ar, model._params_ma)
    )
    covariance = np.diag(noise := estimates[model._params_state_cov])
    if model.error_cov_type == "unstructured":
        root = np.zeros((size, size))
        root[np.tril_indices(size)] = noise
        covariance = symmetric(root @ root.T)
    trend, slopes = (
        every[part].reshape(size, -1) for part in (model._params_trend, model._params_regression)
    )
    shift = 0 if extension(results) else model.trend_offset - 1
    return Reading(
        estimates,
        {"ar": estimates[ar], "ma": estimates[ma], "covariance": covariance},
        cell_places("ar", ar) | cell_places("ma", ma),
        int(results.nobs),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held=held_places(results),
        terms=polynomial(np.flatnonzero(model.polynomial_trend).tolist(), trend, shift),
        operator=lambda values: lag_operator(values[ar]),
        inputs=exog_columns(model.data.orig_exog, model.exog, slopes),
    )
