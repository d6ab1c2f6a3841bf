"""The likelihood of a given CARMA model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from afim.algebra.scalars import to_float, to_rational
from afim.analysis.spectra.exact import require_numbers
from afim.errors import ConvergenceError, InputError, import_optional
from afim.estimation.carma import times
from afim.io.options import read_options_in
from afim.io.reading import DataSource, read_with_inputs
from afim.model.model import Fitted, Model, form_of, require_model, sample_of
from afim.model.time import CONTINUOUS


def log_likelihood(
    model: Model | Fitted,
    data: Any,
    *,
    time: Any = None,
    column: str | int | None = None,
    time_scale: Any = 1,
    mean: Any = None,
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
) -> float:
    """The Gaussian log-likelihood of a CARMA model on a series observed at uneven times.

    `data` is read as by `afim.fit`, with `time` and `column` as names or positions from 1. Or `data` holds
    the values alone and `time` the times, which is quickest. The times are divided by `time_scale`, by
    default a fitted model's own. `error` holds or names known standard deviations of measurement, by default
    the column that a fit used. The `mean` that is subtracted is by default the one that a fitted model
    carries, and for any other model the average of the values.
    """
    model = require_model(model)
    form = form_of(model)
    if form.time is not CONTINUOUS:
        raise InputError(f"expected a CARMA model, not {model.family}")
    require_numbers(form, "a likelihood")
    import_optional("numba", "fit")
    import numpy as np

    from afim.inference.solver import Solver
    from afim.io.transforms import undifferenced_values
    from afim.statespace.schedule import Schedule

    sample = sample_of(model)
    if time is None or isinstance(time, str | int | np.integer):
        source = DataSource(data, wanted=column, **read_options_in(locals()))
        clock = times.clock_of(sample, source, None if time is None else str(time))
        extras = {"error": times.error_column(sample, source, error)}
        series, more = read_with_inputs(source, column, extras, timed=True, time=clock, gaps=True)
    elif column is None and not read_options_in(locals()):
        series, more = times.paired(time, data), {} if error is None else {"error": times.paired(time, error)}
    else:
        raise InputError(
            "with an array of times, give the values alone: no column, and no option for reading"
        )
    scale = times.read_time_scale(time_scale)
    gaps = times.read_gaps(series, (sample.time_scale or 1) if scale == 1 else scale)
    if sample.differences() or any(not regressor.is_mean for regressor in sample.regressors):
        raise InputError(
            "sample: the data of a CARMA model cannot be differenced, and their only regressor is a mean"
        )
    values = undifferenced_values(series, sample)
    if mean is not None:
        values = values - to_float(to_rational(mean, "mean"))
    elif not model.to_dict().keys() & {"sample", "regressors"}:
        values = values - np.nanmean(values)
    else:
        values = values - sum(form.mean.values.values())

    schedule = Schedule(
        times.measurement_errors(sample, series, more.get("error")), time_steps=np.append(gaps, 0)
    )
    try:
        with np.errstate(all="ignore"):
            process = Solver(form, sample.measurement_variance, compiled=True).continuous()
            filtered = process.innovations(schedule, values[..., None])
            result = float(filtered.concentrate(scaled=False).log_likelihood)
    except (ArithmeticError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise ConvergenceError(
            "the likelihood is beyond the range of doubles; rescale the times or the values"
        )
    return result
