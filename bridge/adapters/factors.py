"""Reader for statsmodels' DynamicFactor results, which writes the factor model as equations."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.adapters.equation_writer import at_lag, writer_for
from afim.adapters.extracted_fit import ExtractedFit, as_columns, exog_columns


def read_dynamic_factor(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    size, count, all_indices = model.k_endog, model.k_factors, np.arange(len(estimates))
    writer = writer_for(results, estimates)
    factors = [writer.variable(f"f{k + 1}") for k in range(count)]
    shocks = writer.add_noise_vector(
        "e", all_indices[model._params_error_cov], cholesky=model.error_cov_type == "unstructured"
    )
    errors = [writer.variable(f"error_{name}") for name in writer.observed] if model.error_order else shocks

    loadings = all_indices[model._params_loadings].reshape(size, 1, count)
    for name, row, error in zip(writer.observed, loadings, errors, strict=True):
        writer.add_equation(name, [*writer.lagged(row, factors, 0), at_lag(error, 0)])
    transition = all_indices[model._params_factor_transition].reshape(count, model.factor_order, count)
    for name, lags in zip(factors, transition, strict=True):
        writer.add_equation(name, [*writer.lagged(lags, factors), writer.add_noise_term(f"u_{name}", 1)])
    if model.error_order:
        transition = all_indices[model._params_error_transition].reshape(size, model.error_order, -1)
        for name, lags, shock in zip(errors, transition, shocks, strict=True):
            causes = errors if model.error_var else [name]
            writer.add_equation(name, [*writer.lagged(lags, causes), at_lag(shock, 0)])

    exog_indices = all_indices[model._params_exog].reshape(size, -1)
    fit = ExtractedFit(
        estimates,
        writer.keys(),
        writer.indices(),
        int(results.nobs),
        as_columns(model.endog),
        regressors=exog_columns(model.data.orig_exog, model.exog, exog_indices),
        notes=writer.notes(),
    )
    if fit.regressors and fit.endog is None:
        names = (model.param_names[index].removeprefix("beta.") for index in exog_indices[0])
        names = (name.removesuffix(f".{model.endog_names[0]}") for name in names)
        fit.regressors = fit.regressors._replace(names=list(names))
    return fit
