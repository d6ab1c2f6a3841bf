"""Point forecasts and their standard errors: removes the regression, runs the filter, and adds it back."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from afim.errors import DataError, InputError, singular_matrices_explained
from afim.estimation.carma.times import measurement_errors, read_gaps
from afim.forecasting.equation_inputs import mean_path, with_unit_effects
from afim.forecasting.exogenous import ExogenousPaths
from afim.inference.solver import Solver
from afim.io.model_columns import data_regressors, input_names, require_width
from afim.io.observations import Observations
from afim.io.transforms import undifferenced_values
from afim.model.model import Model, form_of, sample_of
from afim.statespace.arrays import Array
from afim.statespace.floats import floats
from afim.statespace.prediction import forecast_at_times, forecast_steps
from afim.statespace.schedule import Schedule


@singular_matrices_explained()
def predict_discrete(
    model: Model, series: Observations, covariates: Mapping[str, Observations], exogenous: ExogenousPaths
) -> tuple[Array, Array]:
    """Discrete-time forecasts and standard errors, with differences inverted but not a logarithm."""
    form, sample, steps = form_of(model), sample_of(model), exogenous.steps
    solver = Solver(form)
    process = solver.discrete()
    schedule = Schedule(measurement_errors(sample, series, covariates.get("error")), sample.differences())
    min_rows = schedule.differencing_degree + 1 + (process.presample if form.exog else 0)
    if len(series) < min_rows:
        raise DataError(
            f"{series.source}: too short: there are {len(series):,} observations, "
            f"and a forecast from this model needs at least {min_rows:,}"
        )
    observed = {}
    if xreg := covariates.get("xreg"):
        names = [regressor.name for regressor in data_regressors(sample)]
        by_name = {name.lower(): name for name in names}
        if all(name.lower() in by_name for name in xreg.names):
            names = [by_name[name.lower()] for name in xreg.names]
        require_width(xreg.source, xreg.names, len(names), "regressors", "--xreg")
        observed = dict(zip(names, xreg.values.T, strict=True))
    path = exogenous.regression(sample, observed, form.dimension)
    path += schedule.integrated(np.ones((len(path), 1))) * (floats(sample.mean) if sample.mean else 0.0)
    y, x = undifferenced_values(series, sample) - path[:-steps], None
    mean = mean_path(model, solver, y, covariates.get("exog"), exogenous) if form.forcing.terms else None
    if mean is not None:
        y, path = y - mean.fixed[:-steps], path + mean.fixed
    elif inputs := covariates.get("exog"):
        x = schedule.differenced(exogenous.inputs(input_names(model), inputs))
        x -= floats(sample.input_mean) if sample.input_mean else 0.0
    schedule = schedule._replace(
        measurement_variances=np.where(np.isnan(y), np.inf, schedule.measurement_variances)
    )
    forecasts, errors = forecast_steps(process, schedule, y, x, steps)
    if mean is not None and form.forcing.effects:
        shift, variances = with_unit_effects(
            solver,
            schedule,
            y,
            mean,
            lambda column: forecast_steps(process, schedule, column, None, steps)[0],
        )
        forecasts, errors = forecasts + shift, np.sqrt(errors**2 + variances)
    return forecasts + path[-steps:], errors


@singular_matrices_explained()
def predict_continuous(
    model: Model, series: Observations, error: Observations | None, leads: Array, scale: float
) -> tuple[Array, Array]:
    """Continuous-time forecasts and standard errors, `leads` after the last row in the data's time unit."""
    form, sample = form_of(model), sample_of(model)
    if sample.differences() or any(not regressor.is_mean for regressor in sample.regressors):
        raise InputError(
            "a forecast in continuous time allows a mean, but no other regressors and no differences"
        )
    process = Solver(form, sample.measurement_variance, compiled=True).continuous()
    schedule = Schedule(
        measurement_errors(sample, series, error), time_steps=np.append(read_gaps(series, scale), 0)
    )
    mean = sum(form.mean.values.values())
    deviations, errors = forecast_at_times(
        process, schedule, undifferenced_values(series, sample) - mean, leads / scale
    )
    return deviations + mean, errors


def zero_mean_notes(model: Model, series: Observations) -> list[str]:
    """A note if the model has mean zero and no diffuse state, but the data's mean is far from zero."""
    form, sample = form_of(model), sample_of(model)
    if form.mean.values or sample.differences() or form.exog or form.forcing.terms or len(series) < 10:
        return []
    values = np.ma.masked_invalid(undifferenced_values(series, sample))
    far_from_zero = (np.abs(values.mean(axis=0)) > 2 * values.std(axis=0)).any()
    if Solver(form).state_space().diffuse_states or not far_from_zero:
        return []
    return [
        "The model has a mean of 0, to which the forecasts return, but the data lie far from 0. Give it a "
        "`mean` in [regressors], or estimate one with `afim fit --model`."
    ]
