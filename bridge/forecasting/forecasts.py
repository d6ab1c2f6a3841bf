"""`afim.forecast`: checks the options, reads the data, and returns forecasts with prediction intervals."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from afim.algebra.scalars import to_count, to_float, to_rational
from afim.errors import DataError, InputError, quoted
from afim.estimation.carma.times import read_time_scale, require_times
from afim.estimation.matching import read_for
from afim.forecasting.result import Forecast
from afim.io.model_columns import (
    data_regressors,
    input_columns,
    input_names,
    require_numeric_model,
    reshape_to_model,
)
from afim.io.observations import Observations
from afim.io.options import read_options_in
from afim.io.reading import Columns, DataSource
from afim.model.model import Fitted, Model, form_of, sample_of
from afim.simulation import read_times

MAX_STEPS = 100_000


def forecast(
    model: Model | Fitted,
    data: Any,
    steps: int | None = None,
    *,
    level: float | str = 0.95,
    columns: Columns | None = None,
    exog: Any = None,
    xreg: Any = None,
    future: Any = None,
    times: Any = None,
    time: str | int | None = None,
    time_scale: float | str | None = None,
    error: Any = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    separator: str | None = None,
    header: int | str | None = None,
    layout: str | None = None,
    rows: str | Sequence[int | None] | None = None,
    since: Any = None,
    until: Any = None,
    missing: Any = None,
    where: Any = None,
) -> Forecast:
    """Forecast `steps` ahead of `data`: a path, a pandas object or an array, as it was observed.

    Values may be missing. A fitted model's logarithm, differences and regression are applied to the data and
    inverted for the forecasts, and its columns are found by name. `exog` and `xreg` give the past of inputs
    and regressors, as in `afim.fit`, and `future` gives their future values. Without `future`, a trend, a
    seasonal pattern or a step is extrapolated. Any other input of an ARMAX model is forecast too, which
    widens the intervals. An input of equations follows its rule, or needs `future` unless its delay covers
    the steps.

    A continuous-time model is forecast at `times`, which are dates or numbers in the data's unit of time, or
    for `steps` of the median sampling interval. The other options are those of `afim.fit`, and default to the
    values used in the fit. The intervals take the coefficients as known and the noise as Gaussian.
    """
    model = require_numeric_model(model)
    from afim.forecasting import exogenous, prediction

    probability = to_float(to_rational(level, "--level"))
    if not 0 < probability < 1:
        raise InputError(
            f"--level: expected a probability between 0 and 1, such as 0.95, not {quoted(level)}"
        )
    form, sample = form_of(model), sample_of(model)
    inputs, continuous = input_names(model) or list(input_columns(model).values()), not form.time.is_discrete
    regressors = [regressor.name for regressor in data_regressors(sample)]
    for option, value, applies, scope in (
        ("--exog", exog, inputs, "a model with inputs"),
        ("--xreg", xreg, regressors, "a model with regressors"),
        ("--future", future, inputs or regressors, "a model with inputs or regressors"),
        ("--times", times, continuous, "continuous time"),
        ("--time", time, continuous, "continuous time"),
        ("--time-scale", time_scale, continuous, "continuous time"),
    ):
        if value is not None and not applies:
            raise InputError(f"{option} applies to {scope}, and this is {model.family}")
    if isinstance(data, int):
        raise InputError("data: expected the observed series, as in forecast(model, data, steps)")
    if (steps is None) == (times is None):
        raise InputError("give --steps or --times, and not both" if continuous else "give --steps")
    count = 0 if steps is None else to_count(steps, "--steps", 1, MAX_STEPS)

    source = DataSource(data, wanted=columns or sample.columns, **read_options_in(locals()))
    series, covariates = read_for(
        model, source, columns, exog=exog, xreg=xreg, error=error, time=time, same_names=True
    )
    if series.shape and series.shape != reshape_to_model(series.values, model).shape[1:]:
        raise DataError(
            f"data: has {series.shape[0]} × {series.shape[1]} matrices, but the model is {model.family}"
        )
    notes = list(dict.fromkeys(note for part in (series, *covariates.values()) for note in part.notes))
    forecast_times = None
    if continuous:
        require_times(sample, series)
        forecast_times, last = _forecast_times(source, series, times, count)
        scale = read_time_scale((sample.time_scale or 1) if time_scale is None else time_scale)
        means, errors = prediction.predict_continuous(
            model, series, covariates.get("error"), np.array(forecast_times) - last, scale
        )
        if time_scale is None and sample.n and not sample.rows:
            notes.append("The file does not say which --time-scale it was fitted with, and 1 is assumed.")
    else:
        recurring = [regressor.name for regressor in sample.regressors if regressor.every]
        future_source = None if future is None else source.another(future, "future")
        is_timed = sample.counts_file_rows and (
            form.forcing.inputs or not all(x.is_mean for x in sample.regressors)
        )
        skipped = source.rows_before(series) if is_timed else 0
        paths = exogenous.ExogenousPaths(
            future_source, inputs + regressors, recurring, series, count, skipped
        )
        for name, column in input_columns(model).items():
            if column in paths.future_values:
                paths.future_values[name] = paths.future_values[column]
        means, errors = prediction.predict_discrete(model, series, covariates, paths)
        notes += paths.all_notes()
    notes += prediction.zero_mean_notes(model, series)
    if sample.record and sample.record.covariance.confounded:
        notes.append(
            "Some effects are confounded in the fit, so forecasts that depend on them are arbitrary. "
            "`afim check` names them."
        )
    if form.forcing.effects:
        notes.append(
            "The data are taken as one unit, whose effects are estimated from them, with their uncertainty."
        )
    if sample.log:
        notes.append("The model is of the logarithm, so the forecasts are medians, not means.")
    if sample.measurement_error or sample.measurement_variance or "error" in covariates:
        notes.append("The intervals are for the true values, without measurement error.")
    notes.append("The intervals take the coefficients as known and the noise as Gaussian.")
    return Forecast(model, series, means, errors, probability, notes, forecast_times)


def _forecast_times(
    source: DataSource, series: Observations, times: Any, steps: int
) -> tuple[list[float], float]:
    """The times of the forecasts, and the time of the last observation."""
    past = list(map(float, range(1, len(series) + 1) if series.times is None else series.times))
    if times is None:
        gap = median([later - earlier for earlier, later in pairwise(past)] or [1.0])
        return [past[-1] + gap * step for step in range(1, steps + 1)], past[-1]
    forecast_times = (
        series.origin and source.another(times, "times").days_since(series.origin)
    ) or read_times(times)
    tolerance = 1e-9 if series.origin else 0  # dates are rounded when they are converted to days
    if forecast_times[0] < past[-1] - tolerance:
        first, last = series.format_times([forecast_times[0], past[-1]])
        raise InputError(f"--times: {first} comes before the last observation, at {last}")
    if len(forecast_times) > MAX_STEPS:
        raise InputError(f"--times: more than the limit of {MAX_STEPS:,}")
    return [max(time, past[-1]) for time in forecast_times], past[-1]
