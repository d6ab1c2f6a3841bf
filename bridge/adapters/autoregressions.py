"""Readers for statsmodels' AutoReg, VAR and SVAR results, whose lags are fitted by least squares."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.adapters.arma import ar_operator, coefficients_by_lag
from afim.adapters.deterministic import polynomial_trend, terms_from_columns
from afim.adapters.equation_writer import EquationWriter, at_lag
from afim.adapters.estimation_sample import is_applied
from afim.adapters.extracted_fit import (
    ExogColumns,
    ExtractedFit,
    as_columns,
    exog_columns,
    gaussian_terms,
    indices_by_name,
    removed_data_error,
)
from afim.estimation.inputs import symmetric
from afim.model.formatting import join_names
from afim.statespace.arrays import Array
from afim.statespace.operators import monic


def read_autoreg(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    deterministics = model._deterministics.in_sample()
    names, columns = list(map(str, deterministics.columns)), deterministics.to_numpy(float)
    all_indices = np.arange(len(estimates))
    indices = {f"ar.L{lag}": len(names) + k for k, lag in enumerate(model.ar_lags or ())}
    ar = coefficients_by_lag(indices, estimates, "ar")
    terms, others = terms_from_columns(names, columns, all_indices[None])
    fit = ExtractedFit(
        estimates,
        {"ar": list(ar.values()), "fixed": [name for name in ar if name not in indices]},
        indices,
        len(columns),
        as_columns(model.endog),
        presample_rows=len(columns) - int(results.nobs),
        # With only deterministic terms, afim's parameter is the variance, for which statsmodels has no
        # standard error.
        least_squares=len(estimates) > len(names),
        terms=terms,
        operator=lambda values: ar_operator(indices, values),
        inputs=exog_columns(model.data.orig_exog, model.exog, all_indices[None, len(names) + len(indices) :]),
    )
    fit.keys["covariance"] = _noise_variance(results, fit)
    if not is_applied(results) and model.endog is not None:
        fit.log_likelihoods = gaussian_terms(results.resid, fit.keys["covariance"], fit.rows)
    if others:
        _as_inputs(fit, ExogColumns(names, columns, all_indices[None]).select(others))
    return fit


def _noise_variance(results: Any, fit: ExtractedFit) -> float:
    """The noise variance of the estimation sample. After `apply`, only `cov_params` still contains it."""
    if is_applied(results):
        ratios: Array = np.diag(results.cov_params_default) / np.diag(results.normalized_cov_params)
        if len(ratios) and np.allclose(ratios, ratios[0], rtol=1e-8, atol=0):  # fails for a robust covariance
            return float(ratios[0])
        fit.notes.append("The noise variance is that of the new rows, since the results keep no other.")
    # statsmodels' own `sigma2` fails after remove_data(), and with inputs on some indexes.
    return float(np.mean((results.model._y.ravel() - results.model._x @ fit.estimates) ** 2))


def _as_inputs(fit: ExtractedFit, terms: ExogColumns) -> None:
    """Treat deterministic terms that have no equivalent in levels, such as CalendarFourier, as inputs."""
    fit.fixed_indices = terms.indices.ravel().tolist()
    fit.notes.append(
        f"No regression in levels is equivalent to {join_names(list(terms.names))}, so they are the last "
        "inputs, with `fixed` coefficients. A forecast needs their past in `exog` and their future values "
        "in `future`."
    )
    if inputs := fit.inputs:
        if inputs.values is None or terms.values is None:
            raise removed_data_error("the inputs")
        values, indices = np.hstack([inputs.values, terms.values]), np.hstack([inputs.indices, terms.indices])
        terms = ExogColumns([*inputs.names, *terms.names], values, indices)
    fit.inputs = terms


def read_var(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float).ravel()
    size, lags, terms = results.neqs, results.k_ar, results.k_trend
    all_indices = np.arange(len(estimates)).reshape(len(estimates) // size, size).T
    first = all_indices.shape[1] - lags * size
    ar = all_indices[:, first:].reshape(size, lags, size).swapaxes(0, 1)
    return ExtractedFit(
        estimates,
        {"ar": estimates[ar], "covariance": symmetric(np.asarray(results.sigma_u))},
        indices_by_name("ar", ar),
        len(model.endog),
        as_columns(model.endog),
        presample_rows=lags,
        least_squares=lags > 0 or all_indices.shape[1] > terms,
        log_likelihoods=gaussian_terms(results.resid, results.sigma_u, len(model.endog)),
        terms=polynomial_trend(range(terms), all_indices[:, :terms]),
        operator=lambda values: monic(-values[ar]),
        inputs=exog_columns(model.data.orig_exog, model.exog, all_indices[:, terms:first]),
    )


def read_svar(results: Any) -> ExtractedFit:
    """Read an SVAR: A u = B ε, with u the errors of a VAR. statsmodels names no entry of A or B."""
    model, size, lags, terms = results.model, results.neqs, results.k_ar, results.k_trend
    series, free = list(map(str, model.endog_names)), {"A": results.A_mask, "B": results.B_mask}
    matrices = {"A": results.A, "B": results.B}
    estimates = np.concatenate([np.ravel(results.params), *(matrices[k][mask] for k, mask in free.items())])
    all_indices = np.arange(np.size(results.params)).reshape(-1, size).T
    names = [""] * (terms * size)
    names += [f"L{lag + 1}.{cause}.{effect}" for lag in range(lags) for cause in series for effect in series]
    names += [f"{k}.{r + 1}.{c + 1}" for k, mask in free.items() for r, c in np.argwhere(mask)]
    writer, ar = EquationWriter(names, estimates, series), all_indices[:, terms:].reshape(size, lags, size)
    errors = [at_lag(writer.variable(f"u_{name}"), 0) for name in writer.observed]
    shocks = [writer.add_noise_term(f"shock{k + 1}", 1) for k in range(size)]

    def side(key: str, row: int, variables: list[str]) -> str:
        summands = []
        for column, (value, variable) in enumerate(zip(matrices[key][row].tolist(), variables, strict=True)):
            if free[key][row, column]:
                summands.append(
                    f"{writer.parameter(names.index(f'{key}.{row + 1}.{column + 1}'))}*{variable}"
                )
            elif value:
                summands.append(variable if value == 1 else f"{value!r}*{variable}")
        return " + ".join(summands) or "0"

    for name, row, error in zip(writer.observed, ar, errors, strict=True):
        writer.add_equation(name, [*writer.lagged(row, writer.observed), error])
    writer.equations += [f"{side('A', row, errors)} = {side('B', row, shocks)}" for row in range(size)]
    impact = np.linalg.solve(results.A, results.B)
    return ExtractedFit(
        estimates,
        writer.keys(),
        writer.indices(),
        len(model.endog),
        as_columns(model.endog),
        presample_rows=lags,
        # Unlike VAR, SVAR counts time from the first row after the presample.
        terms=polynomial_trend(range(terms), all_indices[:, :terms], -lags),
        operator=lambda values: monic(-values[ar.swapaxes(0, 1)]),
        log_likelihoods=gaussian_terms(results.resid, impact @ impact.T, len(model.endog)),
        notes=writer.notes(),
    )
