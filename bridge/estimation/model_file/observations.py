"""Reading the data for a model that is given as a file, and describing them as its sample."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from afim.errors import InputError
from afim.estimation.carma.times import measurement_errors, read_gaps, time_keys
from afim.estimation.estimator import FitRequest
from afim.estimation.matching import read_for
from afim.estimation.saving import regressor_keys, regressor_names, sample_keys
from afim.io.model_columns import input_names
from afim.io.transforms import differenced, stationary_values, undifferenced_values
from afim.model.formatting import join_names
from afim.model.inputs import EVENTS
from afim.model.model import Model, form_of, sample_of
from afim.model.regressors import write_regressor
from afim.statespace.arrays import Array


class ObservedSample(NamedTuple):
    """`tables` are `[sample]` and `[regressors]`, without a mean or an `n`. `levels` have had any logarithm
    taken.
    """

    tables: dict[str, Any]
    levels: Array
    input_mean: list[float]
    notes: list[str]


def read_observed_sample(
    request: FitRequest, model: Model, exog: Any, xreg: Any, error: Any, time: Any, time_scale: float | None
) -> ObservedSample:
    """Read the series, inputs and regressors. The model file says which transformations are taken."""
    form, source, inputs = form_of(model), request.opened(), input_names(model)
    sample = sample_of(model)._replace(log=sample_of(model).log or request.sample.log)
    timed = not form.time.is_discrete
    if not timed and (time, time_scale) != (None, None):
        raise InputError(f"--time and --time-scale apply to continuous time, and this is {model.family}")
    if exog is not None and not inputs:
        raise InputError("--exog applies to a model with inputs")
    series, extras = read_for(model, source, request.columns, exog=exog, xreg=xreg, error=error, time=time)

    values = undifferenced_values(series, sample).copy()
    regressors = {regressor.name: write_regressor(regressor) for regressor in sample.regressors}
    names, first_row = [], None
    if sample.counts_file_rows and not timed and (extras.get("xreg") or any(sample.given_series())):
        first_row = source.rows_before(series) + 1
    if columns := extras.get("xreg"):
        values[np.isnan(columns.values).any(axis=1)] = np.nan
        spelling = {name.lower(): name for name in regressors}
        names = [spelling.get(name.lower(), name) for name in regressor_names(columns)]
        zeros = np.zeros((len(names), model.dimension))
        for name, keys in regressor_keys(names, np.nan_to_num(columns.values), zeros).items():
            regressors[name] = keys | {
                shape: keys[shape] + (first_row or 1) - 1 for shape in EVENTS if shape in keys
            }
    rows_for_parameters = math.ceil((len(model.parameters) + 2) / model.dimension)
    stationary_values(series, sample, least=rows_for_parameters + len(regressors), values=values)
    table = sample_keys(series, sample, 1, values=values) | {"n": None, "first_row": first_row}
    errors = np.nan_to_num(measurement_errors(sample, series, extras.get("error")), posinf=0).max(axis=1)
    if errors.any():
        table["measurement_error"] = np.sqrt(errors).tolist()
        table["error_column"] = (
            extras["error"].names[0] if "error" in extras and extras["error"].named else None
        )
    if timed:
        table |= time_keys(series, read_gaps(series, 1)) | {"time_column": series.time_name}
        table |= {
            "time_scale": time_scale or sample.time_scale or None,
            "measurement_variance": sample.measurement_variance or None,
        }
    centre = []
    if x := extras.get("exog"):
        table |= {"inputs": x.values.T.tolist(), "input_columns": list(x.names) if x.named else None}
        centre = differenced(x.values, sample).mean(axis=0).tolist()
    notes = list(dict.fromkeys(note for part in (series, *extras.values()) for note in part.notes))
    if saved := [r.name for r in sample.regressors if r.values and r.name not in names]:
        notes.append(f"No column was read for {join_names(saved)}, so the model file's values are used.")
    return ObservedSample({"sample": table, "regressors": regressors}, values, centre, notes)
