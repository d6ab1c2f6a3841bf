"""Dispatch from the class of a results object to the function that reads it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from afim.adapters import arma, autoregressions, components, factors, measurement_error, nixtla
from afim.adapters.estimation_sample import EstimationSample, find_estimation_sample
from afim.adapters.extracted_fit import ExtractedFit, column_names
from afim.errors import InputError

READERS: dict[str, Callable[[Any], ExtractedFit]] = {
    "ARIMA": arma.read_sarimax,
    "SARIMAX": arma.read_sarimax,
    "AutoReg": autoregressions.read_autoreg,
    "VAR": autoregressions.read_var,
    "VARMAX": arma.read_varmax,
    "SVAR": autoregressions.read_svar,
    "UnobservedComponents": components.read_unobserved_components,
    "DynamicFactor": factors.read_dynamic_factor,
}
_WITH_MEASUREMENT_ERROR = {
    "SARIMAX": measurement_error.sarimax_with_measurement_error,
    "VARMAX": measurement_error.varmax_with_measurement_error,
}


def read(results: Any, n: int | None) -> tuple[ExtractedFit, EstimationSample]:
    if _class_in("statsforecast", results):
        return nixtla.read_statsforecast(results, n)
    if _class_in("pmdarima", results):
        results = _unwrap_pmdarima(results)
    model = getattr(results, "model", None)
    if model is None or not hasattr(results, "params"):
        advice = "; call its fit() first" if hasattr(results, "fit") else ""
        raise InputError(
            f"expected a fit of statsmodels, pmdarima or statsforecast, not {type(results).__name__}{advice}"
        )
    # Not `isinstance`: statsmodels' ARDL is an AutoReg, but its parameters have another layout.
    if (kind := _class_in("statsmodels", model)) not in READERS:
        raise InputError(
            f"results of {type(model).__name__} cannot be converted, only of {', '.join(READERS)}"
        )
    if getattr(model, "time_varying_regression", False):
        raise InputError(
            "a model with time-varying coefficients (time_varying_regression=True) cannot be converted: "
            "afim's coefficients are constant"
        )
    fit = READERS[kind](results)
    fit.sample = fit.sample._replace(columns=column_names(model.data.orig_endog))
    if fixed := getattr(results, "fixed_params", ()):
        fit.fixed_indices = [index for index, name in enumerate(model.param_names) if name in fixed]
    if getattr(model, "measurement_error", False):
        fit = _WITH_MEASUREMENT_ERROR[kind](results, fit)
    if getattr(results, "filter_results", None) is not None and results.llf_obs is not None:
        _read_log_likelihoods(results, fit)
    if not (getattr(results, "mle_retvals", None) or {}).get("converged", True):
        fit.notes.append("statsmodels reports that this fit did not converge.")
    return fit, find_estimation_sample(results, fit, n)


def _read_log_likelihoods(results: Any, fit: ExtractedFit) -> None:
    """Set the `burn` and the `log_likelihoods` of a state-space fit."""
    model, dropped = results.model, fit.rows - int(results.nobs)  # by simple_differencing
    burn = dropped + max(int(results.loglikelihood_burn), int(results.nobs_diffuse))
    if model.k_exog and not getattr(model, "mle_regression", True):
        # The rows that determine the regression's states inform its coefficients, so are not left out.
        fit.state_regressors = model.k_exog
        fit.burn = dropped + int(results.loglikelihood_burn) - model.k_exog
    else:
        fit.burn = burn
    if getattr(model, "cycle", False) and model.damped_cycle:
        fit.burn -= 2  # the two rows that statsmodels spends on a damped cycle are too few to matter
    fit.burn = max(fit.burn, 0)
    if not (dropped and fit.endog is not None and np.isnan(fit.endog).any()):
        terms = np.pad(np.asarray(results.llf_obs, dtype=float), (dropped, 0))
        fit.log_likelihoods = np.where(np.arange(fit.rows) < burn, np.nan, terms)


def _class_in(package: str, instance: object) -> str:
    """The name of the first class in the object's MRO that `package` defines, or "" if there is none."""
    return next((k.__name__ for k in type(instance).__mro__ if k.__module__.partition(".")[0] == package), "")


def _unwrap_pmdarima(fitted: Any) -> Any:
    """The statsmodels results that a fitted pmdarima model wraps."""
    if hasattr(fitted, "steps"):
        raise InputError(
            "a pmdarima Pipeline cannot be converted with its transformations; pipeline.steps_[-1][1] is "
            "the model of the transformed series"
        )
    if (results := getattr(getattr(fitted, "model_", fitted), "arima_res_", None)) is None:
        raise InputError(
            f"this {type(fitted).__name__} of pmdarima holds no fitted ARIMA; call its fit() first"
        )
    return results
