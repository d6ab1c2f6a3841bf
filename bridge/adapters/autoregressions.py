"""statsmodels' AutoReg, VAR and SVAR, whose lags are fitted by least squares."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.adapters.arma import by_lag
from afim.adapters.origin import is_applied
from afim.adapters.reading import (
    Columns,
    Reading,
    cell_places,
    exog_columns,
    given_names,
    lag_operator,
    removed,
    table,
)
from afim.adapters.terms import of_columns, polynomial
from afim.adapters.writing import Writer, at
from afim.estimation.inputs import symmetric
from afim.model.sample import Sample
from afim.model.wording import listed
from afim.statespace.arrays import Array


def autoreg(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    given = model._deterministics.in_sample()
    names, columns, every = list(map(str, given.columns)), given.to_numpy(float), np.arange(len(estimates))
    places = {f"ar.L{lag}": len(names) + k for k, lag in enumerate(model.ar_lags or ())}
    ar = by_lag(places, estimates, "ar")
    terms, others = of_columns(names, columns, every[None])
    reading = Reading(
        estimates,
        {"ar": list(ar.values()), "fixed": [name for name in ar if name not in places]},
        places,
        len(columns),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held_back=len(columns) - int(results.nobs),
        # With terms alone the parameter is the variance, which has no error there.
        least_squares=len(estimates) > len(names),
        terms=terms,
        operator=lambda v: lag_operator(np.reshape(list(by_lag(places, v, "ar").values()), (-1, 1, 1))),
        inputs=exog_columns(model.data.orig_exog, model.exog, every[None, len(names) + len(places) :]),
    )
    reading.keys["covariance"] = _variance(results, reading)
    if others:
        _as_inputs(reading, Columns(names, columns, every[None]).chosen(others))
    return reading


def _variance(results: Any, reading: Reading) -> float:
    """That of the estimation sample, which after `apply` only the covariance of the estimates shows."""
    if is_applied(results):
        ratios: Array = np.diag(results.cov_params_default) / np.diag(results.normalized_cov_params)
        if len(ratios) and np.allclose(ratios, ratios[0], rtol=1e-8, atol=0):  # not so for a sandwich
            return float(ratios[0])
        reading.notes.append("The noise variance is that of the new rows, since the results keep no other.")
    # statsmodels' own `sigma2` fails after remove_data(), and with inputs on some indexes.
    return float(np.mean((results.model._y.ravel() - results.model._x @ reading.estimates) ** 2))


def _as_inputs(reading: Reading, terms: Columns) -> None:
    """Terms such as a calendar's waves have no equivalent in levels, so they stay on the right."""
    reading.held = terms.places.ravel().tolist()
    reading.notes.append(
        f"No regression in levels can stand for {listed(list(terms.names))}, so they are the last inputs, "
        "with `fixed` coefficients. A forecast needs their past in `exog` and their coming values in "
        "`future`."
    )
    if inputs := reading.inputs:
        if inputs.values is None or terms.values is None:
            raise removed("the inputs")
        values, places = np.hstack([inputs.values, terms.values]), np.hstack([inputs.places, terms.places])
        terms = Columns([*inputs.names, *terms.names], values, places)
    reading.inputs = terms


def var(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float).ravel()
    size, lags, terms = results.neqs, results.k_ar, results.k_trend
    every = np.arange(len(estimates)).reshape(-1, size).T
    first = every.shape[1] - lags * size
    ar = every[:, first:].reshape(size, lags, size).swapaxes(0, 1)
    return Reading(
        estimates,
        {"ar": estimates[ar], "covariance": symmetric(np.asarray(results.sigma_u))},
        cell_places("ar", ar),
        len(model.endog),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held_back=lags,
        least_squares=True,
        terms=polynomial(range(terms), every[:, :terms]),
        operator=lambda values: lag_operator(values[ar]),
        inputs=exog_columns(model.data.orig_exog, model.exog, every[:, terms:first]),
    )


def svar(results: Any) -> Reading:
    """A u = B ε, where u are the errors of a VAR. statsmodels names no entry of A or B."""
    model, size, lags, terms = results.model, results.neqs, results.k_ar, results.k_trend
    series, free = list(map(str, model.endog_names)), {"A": results.A_mask, "B": results.B_mask}
    matrices = {"A": results.A, "B": results.B}
    estimates = np.concatenate([np.ravel(results.params), *(matrices[k][mask] for k, mask in free.items())])
    every = np.arange(np.size(results.params)).reshape(-1, size).T
    names = [""] * (terms * size)
    names += [f"L{lag + 1}.{cause}.{effect}" for lag in range(lags) for cause in series for effect in series]
    names += [f"{k}.{r + 1}.{c + 1}" for k, mask in free.items() for r, c in np.argwhere(mask)]
    writer, ar = Writer(names, estimates, series), every[:, terms:].reshape(size, lags, size)
    errors = [at(writer.variable(f"u_{name}"), 0) for name in writer.observed]
    shocks = [writer.shock(f"shock{k + 1}", 1) for k in range(size)]

    def side(key: str, row: int, variables: list[str]) -> str:
        found = []
        for column, (value, variable) in enumerate(zip(matrices[key][row].tolist(), variables, strict=True)):
            if free[key][row, column]:
                found.append(f"{writer.parameter(names.index(f'{key}.{row + 1}.{column + 1}'))}*{variable}")
            elif value:
                found.append(variable if value == 1 else f"{value!r}*{variable}")
        return " + ".join(found) or "0"

    for name, row, error in zip(writer.observed, ar, errors, strict=True):
        writer.equate(name, [*writer.lagged(row, writer.observed), error])
    writer.equations += [f"{side('A', row, errors)} = {side('B', row, shocks)}" for row in range(size)]
    return Reading(
        estimates,
        writer.keys(),
        writer.places(),
        len(model.endog),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held_back=lags,
        # Unlike VAR, it counts time from the first row that it explains.
        terms=polynomial(range(terms), every[:, :terms], -lags),
        operator=lambda values: lag_operator(values[ar.swapaxes(0, 1)]),
        notes=writer.notes(),
    )
