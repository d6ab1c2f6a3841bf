"""Equations for SARIMAX and VARMAX results with measurement error, where the ARMA process is latent."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from afim.adapters.equation_writer import EquationWriter, at_lag, writer_for
from afim.adapters.extracted_fit import ExtractedFit
from afim.errors import InputError
from afim.statespace.schedule import Schedule


def _with_equations(fit: ExtractedFit, writer: EquationWriter) -> ExtractedFit:
    notes = [*fit.notes, *writer.notes()]
    return replace(fit, estimates=writer.estimates, keys=writer.keys(), indices=writer.indices(), notes=notes)


def sarimax_with_measurement_error(results: Any, fit: ExtractedFit) -> ExtractedFit:
    """Rewrite a SARIMAX fit as signal plus measurement error.

    The differences stay in the sample, so the equations are those of the differenced series.
    """
    model, estimates, extra_names = results.model, fit.estimates, []
    variance = len(model.param_names) - 1
    error = variance - (not model.concentrate_scale)
    if model.concentrate_scale:
        extra_names = ["sigma2"] * (len(estimates) - variance)  # after any coefficients from the state
        estimates, variance = np.append(estimates, results.scale), len(estimates)
    writer = writer_for(results, estimates, extra_names)

    def terms(prefix: str, series: str) -> list[str]:
        lags = {
            int(name[len(prefix) :]): index for name, index in fit.indices.items() if name.startswith(prefix)
        }
        return [f"{writer.parameter(index)}*{at_lag(series, lag)}" for lag, index in lags.items()]

    # Apply the lag polynomials to the noise in turn, with a new latent variable for each result.
    series = writer.add_noise_term("e", writer.parameter(variance)).removesuffix("[t]")
    stages = {"ma.S.L": "seasonal_ma", "ma.L": "ma", "ar.S.L": "seasonal_ar", "ar.L": "signal"}
    for prefix, wanted in stages.items():
        if terms(prefix, series):
            name = writer.variable(wanted)
            writer.add_equation(
                name, [at_lag(series, 0), *terms(prefix, series if prefix.startswith("ma") else name)]
            )
            series = name
    # With the scale concentrated out, statsmodels' parameter is the ratio of the variances.
    scale = f"*{writer.parameter(variance)}" if model.concentrate_scale else ""
    measurement_noise = writer.add_noise_term("error", writer.parameter(error) + scale).removesuffix("[t]")
    differences = () if model.simple_differencing else fit.sample.differences()
    weights = Schedule.complete(1)._replace(differences=differences).differencing().ravel()
    factors = {lag: {1: "", -1: "-"}.get(int(w), f"{w:.0f}*") for lag, w in enumerate(weights) if w}
    writer.add_equation(
        writer.observed[0],
        [at_lag(series, 0), *(f + at_lag(measurement_noise, lag) for lag, f in factors.items())],
    )
    writer.equations.reverse()
    return _with_equations(fit, writer)


def varmax_with_measurement_error(results: Any, fit: ExtractedFit) -> ExtractedFit:
    if fit.inputs:
        raise InputError(
            "a VARMAX with both exog and measurement_error=True cannot be converted: its inputs drive a "
            "latent process. Write it with afim.equations, where an input is an observed variable with its "
            "own equation"
        )
    model, writer = results.model, writer_for(results, fit.estimates)
    size, all_indices = model.k_endog, np.arange(len(fit.estimates))
    signals = [writer.variable(f"signal_{name}") for name in writer.observed]
    shocks = writer.add_noise_vector(
        "e", all_indices[model._params_state_cov], cholesky=model.error_cov_type == "unstructured"
    )
    errors = writer.add_noise_vector("error", all_indices[model._params_obs_cov], cholesky=False)
    for name, signal, error in zip(writer.observed, signals, errors, strict=True):
        writer.add_equation(name, [at_lag(signal, 0), at_lag(error, 0)])
    ar, ma = (all_indices[part].reshape(size, -1, size) for part in (model._params_ar, model._params_ma))
    for row, signal in enumerate(signals):
        writer.add_equation(
            signal,
            [*writer.lagged(ar[row], signals), at_lag(shocks[row], 0), *writer.lagged(ma[row], shocks)],
        )
    return _with_equations(fit, writer)
