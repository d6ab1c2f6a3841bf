"""SARIMAX and VARMAX with measurement error, which make the process a hidden one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from afim.adapters.reading import Reading
from afim.adapters.writing import Writer, at, writer_for
from afim.errors import InputError
from afim.statespace.schedule import Schedule


def _written(reading: Reading, writer: Writer) -> Reading:
    notes = [*reading.notes, *writer.notes()]
    return replace(
        reading, estimates=writer.estimates, keys=writer.keys(), places=writer.places(), notes=notes
    )


def blurred_sarimax(results: Any, reading: Reading) -> Reading:
    """The differences stay in the sample, so the equations are those of the differenced series."""
    model, estimates, more = results.model, reading.estimates, []
    variance = len(model.param_names) - 1
    error = variance - (not model.concentrate_scale)
    if model.concentrate_scale:
        more = ["sigma2"] * (len(estimates) - variance)  # after any coefficients from the state
        estimates, variance = np.append(estimates, results.scale), len(estimates)
    writer = writer_for(results, estimates, more)

    def terms(stem: str, series: str) -> list[str]:
        lags = {
            int(name[len(stem) :]): place for name, place in reading.places.items() if name.startswith(stem)
        }
        return [f"{writer.parameter(place)}*{at(series, lag)}" for lag, place in lags.items()]

    # From the noise on, each polynomial makes a new variable of the one before.
    series = writer.shock("e", writer.parameter(variance)).removesuffix("[t]")
    stages = {"ma.S.L": "seasonal_ma", "ma.L": "ma", "ar.S.L": "seasonal_ar", "ar.L": "signal"}
    for stem, wanted in stages.items():
        if terms(stem, series):
            name = writer.variable(wanted)
            writer.equate(name, [at(series, 0), *terms(stem, series if stem.startswith("ma") else name)])
            series = name
    # With the scale concentrated out, statsmodels' parameter is the ratio of the variances.
    scale = f"*{writer.parameter(variance)}" if model.concentrate_scale else ""
    measurement_variance = writer.shock("error", writer.parameter(error) + scale).removesuffix("[t]")
    differences = () if model.simple_differencing else reading.sample.differences()
    weights = Schedule.unbroken(1)._replace(differences=differences).differencing().ravel()
    factors = {lag: {1: "", -1: "-"}.get(int(w), f"{w:.0f}*") for lag, w in enumerate(weights) if w}
    writer.equate(
        writer.observed[0],
        [at(series, 0), *(f + at(measurement_variance, lag) for lag, f in factors.items())],
    )
    writer.equations.reverse()
    return _written(reading, writer)


def blurred_varmax(results: Any, reading: Reading) -> Reading:
    if reading.inputs:
        raise InputError(
            "a VARMAX with both exog and measurement_error=True cannot be taken over: its inputs drive a "
            "hidden process. Write it with afim.equations, where an input is an observed variable with its "
            "own equation"
        )
    model, writer = results.model, writer_for(results, reading.estimates)
    size, every = model.k_endog, np.arange(len(reading.estimates))
    signals = [writer.variable(f"signal_{name}") for name in writer.observed]
    shocks = writer.shocks("e", every[model._params_state_cov], root=model.error_cov_type == "unstructured")
    errors = writer.shocks("error", every[model._params_obs_cov], root=False)
    for name, signal, error in zip(writer.observed, signals, errors, strict=True):
        writer.equate(name, [at(signal, 0), at(error, 0)])
    ar, ma = (every[part].reshape(size, -1, size) for part in (model._params_ar, model._params_ma))
    for row, signal in enumerate(signals):
        writer.equate(
            signal, [*writer.lagged(ar[row], signals), at(shocks[row], 0), *writer.lagged(ma[row], shocks)]
        )
    return _written(reading, writer)
