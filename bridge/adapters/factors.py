"""statsmodels' DynamicFactor."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.adapters.reading import Reading, exog_columns, given_names, held_places, table
from afim.adapters.writing import at, writer_for
from afim.model.sample import Sample


def dynamic_factor(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    size, count, every = model.k_endog, model.k_factors, np.arange(len(estimates))
    writer = writer_for(results, estimates)
    factors = [writer.variable(f"f{k + 1}") for k in range(count)]
    shocks = writer.shocks("e", every[model._params_error_cov], root=model.error_cov_type == "unstructured")
    errors = [writer.variable(f"error_{name}") for name in writer.observed] if model.error_order else shocks

    loadings = every[model._params_loadings].reshape(size, 1, count)
    for name, row, error in zip(writer.observed, loadings, errors, strict=True):
        writer.equate(name, [*writer.lagged(row, factors, 0), at(error, 0)])
    transition = every[model._params_factor_transition].reshape(count, model.factor_order, count)
    for name, lags in zip(factors, transition, strict=True):
        writer.equate(name, [*writer.lagged(lags, factors), writer.shock(f"u_{name}", 1)])
    if model.error_order:
        transition = every[model._params_error_transition].reshape(size, model.error_order, -1)
        for name, lags, shock in zip(errors, transition, shocks, strict=True):
            writer.equate(name, [*writer.lagged(lags, errors if model.error_var else [name]), at(shock, 0)])

    slopes = every[model._params_exog].reshape(size, -1)
    reading = Reading(
        estimates,
        writer.keys(),
        writer.places(),
        int(results.nobs),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held=held_places(results),
        regressors=exog_columns(model.data.orig_exog, model.exog, slopes),
        notes=writer.notes(),
    )
    if reading.regressors and reading.endog is None:
        names = (model.param_names[place].removeprefix("beta.") for place in slopes[0])
        names = (name.removesuffix(f".{model.endog_names[0]}") for name in names)
        reading.regressors = reading.regressors._replace(names=list(names))
    return reading
