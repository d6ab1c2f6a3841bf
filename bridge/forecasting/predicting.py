"""From data as they were observed to the filter's forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from afim.errors import DataError, InputError
from afim.estimation.carma.times import measurement_errors, read_gaps
from afim.forecasting.futures import Futures
from afim.io.model_columns import data_regressors, input_names, require_width
from afim.io.observations import Observations
from afim.io.transforms import levels
from afim.model.model import Model, form_of, sample_of
from afim.statespace.arrays import Array
from afim.statespace.floats import Floats, floats
from afim.statespace.prediction import at_times, steps_ahead
from afim.statespace.schedule import Schedule


def by_steps(
    model: Model, series: Observations, more: Mapping[str, Observations], futures: Futures
) -> tuple[Array, Array]:
    """Forecasts and their standard errors, with differences undone and logarithms not."""
    form, sample, steps = form_of(model), sample_of(model), futures.steps
    process = Floats(form).discrete(floats(form.covariance))
    schedule = Schedule(measurement_errors(sample, series, more.get("error")), sample.differences())
    least = schedule.lost + 1 + (process.presample if form.exog else 0)
    if len(series) < least:
        raise DataError(
            f"{series.source}: too short: there are {len(series):,} observations, "
            f"and a forecast from this model needs at least {least:,}"
        )
    observed = {}
    if xreg := more.get("xreg"):
        names = [regressor.name for regressor in data_regressors(sample)]
        by_name = {name.lower(): name for name in names}
        if not all(name.lower() in by_name for name in xreg.names):
            require_width(xreg, len(names), "regressors", "--xreg")
            by_name = dict(zip((name.lower() for name in xreg.names), names, strict=True))
        observed = {
            by_name[name.lower()]: column for name, column in zip(xreg.names, xreg.values.T, strict=True)
        }
    path = futures.regression(sample, observed, form.dimension)
    path += schedule.summed(np.ones((len(path), 1))) * (floats(sample.mean) if sample.mean else 0.0)
    y, x = levels(series, sample) - path[:-steps], None
    if inputs := more.get("exog"):
        x = schedule.differenced(futures.inputs(input_names(model), inputs))
        x -= floats(sample.input_mean) if sample.input_mean else 0.0
    schedule = schedule._replace(errors=np.where(np.isnan(y), np.inf, schedule.errors))
    mean, errors = steps_ahead(process, schedule, y, x, steps)
    return mean + path[-steps:], errors


def by_times(
    model: Model, series: Observations, error: Observations | None, leads: Array, scale: float
) -> tuple[Array, Array]:
    """The same in continuous time, `leads` after the last row in the data's unit of time."""
    form, sample = form_of(model), sample_of(model)
    if sample.differences() or any(not regressor.is_mean for regressor in sample.regressors):
        raise InputError(
            "a forecast in continuous time takes a mean, and no other regressor and no differences"
        )
    process = replace(
        Floats(form).continuous(floats(form.covariance)), measurement_variance=sample.measurement_variance
    )
    schedule = Schedule(
        measurement_errors(sample, series, error), gaps=np.append(read_gaps(series, scale), 0)
    )
    mean = sum(sample.regression().values())
    centre, errors = at_times(process, schedule, levels(series, sample) - mean, leads / scale)
    return centre + mean, errors


def off_centre(model: Model, series: Observations) -> list[str]:
    """A caveat if the model has no level of its own, and the data plainly have one."""
    form, sample = form_of(model), sample_of(model)
    if sample.regression() or sample.differences() or form.exog or len(series) < 10:
        return []
    values = np.ma.masked_invalid(levels(series, sample))
    if Floats(form).process().levels or not (np.abs(values.mean(axis=0)) > 2 * values.std(axis=0)).any():
        return []
    return [
        "The model has a mean of 0, to which the forecasts return, but the data lie far from 0. Give it a "
        "`mean` in [regressors], or estimate one with `afim fit --model`."
    ]
