"""Which reader takes which results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from afim.adapters import arma, autoregressions, components, factors, measurement, nixtla
from afim.adapters.origin import Origin, origin_of
from afim.adapters.reading import Reading
from afim.errors import InputError

READERS: dict[str, Callable[[Any], Reading]] = {
    "ARIMA": arma.sarimax,
    "SARIMAX": arma.sarimax,
    "AutoReg": autoregressions.autoreg,
    "VAR": autoregressions.var,
    "VARMAX": arma.varmax,
    "SVAR": autoregressions.svar,
    "UnobservedComponents": components.unobserved_components,
    "DynamicFactor": factors.dynamic_factor,
}
_BLURRED = {"SARIMAX": measurement.blurred_sarimax, "VARMAX": measurement.blurred_varmax}


def read(results: Any, n: int | None) -> tuple[Reading, Origin]:
    if _class_in("statsforecast", results):
        return nixtla.statsforecast(results, n)
    if _class_in("pmdarima", results):
        results = _inside_pmdarima(results)
    model = getattr(results, "model", None)
    if model is None or not hasattr(results, "params"):
        advice = "; call its fit() first" if hasattr(results, "fit") else ""
        raise InputError(
            f"expected a fit of statsmodels, pmdarima or statsforecast, not {type(results).__name__}{advice}"
        )
    # Not `isinstance`: statsmodels' ARDL is an AutoReg, but lays out its results otherwise.
    if (kind := _class_in("statsmodels", model)) not in READERS:
        raise InputError(
            f"results of {type(model).__name__} cannot be taken over, only of {', '.join(READERS)}"
        )
    if getattr(model, "time_varying_regression", False):
        raise InputError(
            "a model with drifting coefficients (time_varying_regression=True) cannot be taken over: afim's "
            "coefficients are constant"
        )
    reading = READERS[kind](results)
    if getattr(model, "measurement_error", False):
        reading = _BLURRED[kind](results, reading)
    if not (getattr(results, "mle_retvals", None) or {}).get("converged", True):
        reading.notes.append("statsmodels reports that this fit did not converge.")
    return reading, origin_of(results, reading, n)


def _class_in(package: str, thing: object) -> str:
    """The name of the nearest of its classes that is the package's own, if any."""
    return next((k.__name__ for k in type(thing).__mro__ if k.__module__.partition(".")[0] == package), "")


def _inside_pmdarima(fitted: Any) -> Any:
    """The statsmodels results that it wraps."""
    if hasattr(fitted, "steps"):
        raise InputError(
            "a pmdarima Pipeline cannot be taken over with its transformations; pipeline.steps_[-1][1] is "
            "the model of the transformed series"
        )
    if (results := getattr(getattr(fitted, "model_", fitted), "arima_res_", None)) is None:
        raise InputError(
            f"this {type(fitted).__name__} of pmdarima holds no fitted ARIMA; call its fit() first"
        )
    return results
