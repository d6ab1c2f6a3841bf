"""Reading the data for a model that is given as a file, and describing them as its sample."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from afim.errors import InputError, quoted
from afim.estimation.carma.times import measurement_errors, read_gaps, time_keys
from afim.estimation.estimator import FitRequest
from afim.estimation.matching import name_inputs, read_for
from afim.estimation.model_file.given_inputs import (
    fill_input_gaps,
    input_from_values,
    matching_rules,
    rules_for,
)
from afim.estimation.saving import regressor_keys, regressor_names, sample_keys
from afim.inference.panel import UnitGroup
from afim.io.model_columns import input_columns, input_names
from afim.io.observations import Observations
from afim.io.transforms import differenced, stationary_values, undifferenced_values
from afim.model.formatting import join_names
from afim.model.inputs import EVENTS, Input, write_inputs
from afim.model.model import Model, form_of, sample_of
from afim.model.regressors import write_regressor
from afim.statespace.arrays import Array


class ObservedSample(NamedTuple):
    """`tables` are `[sample]`, `[inputs]` and `[regressors]`, without a mean or an `n`.

    `levels` have had any logarithm taken. If there are `groups` of units, they have a first axis for the
    units.
    """

    tables: dict[str, Any]
    levels: Array
    input_mean: list[float]
    notes: list[str]
    groups: tuple[UnitGroup, ...] = ()


def read_observed_sample(
    request: FitRequest, model: Model, exog: Any, xreg: Any, error: Any, time: Any, time_scale: float | None
) -> ObservedSample:
    """Read the series, inputs and regressors. The model file says which transformations are taken."""
    form, source, inputs = form_of(model), request.opened(), input_names(model)
    sample = sample_of(model)._replace(log=sample_of(model).log or request.sample.log)
    timed = not form.time.is_discrete
    if not timed and (time, time_scale) != (None, None):
        raise InputError(
            f"--time-scale applies to continuous time, --time also beside --unit, and this is {model.family}"
        )
    if exog is not None and not (inputs or form.forcing.inputs):
        raise InputError("--exog applies to a model with inputs")
    if form.forcing.effects:
        raise InputError(
            "the model has unit effects, whose variances only several units can show; name the column of the "
            "units' labels with --unit"
        )
    series, extras = read_for(model, source, request.columns, exog=exog, xreg=xreg, error=error, time=time)

    values = undifferenced_values(series, sample).copy()
    regressors = {regressor.name: write_regressor(regressor) for regressor in sample.regressors}
    names, first_row = [], None
    if sample.counts_file_rows and not timed and (extras.get("xreg") or any(sample.given_series())):
        first_row = source.rows_before(series) + 1
    given_inputs, input_notes = _equation_inputs(model, extras.get("exog"), values, (first_row or 1) - 1)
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
    if inputs and (x := extras.get("exog")):
        table |= {"inputs": x.values.T.tolist(), "input_columns": list(x.names) if x.named else None}
        centre = differenced(x.values, sample).mean(axis=0).tolist()
    notes = list(dict.fromkeys(note for part in (series, *extras.values()) for note in part.notes))
    if saved := [r.name for r in sample.regressors if r.values and r.name not in names]:
        notes.append(f"No column was read for {join_names(saved)}, so the model file's values are used.")
    tables = {"sample": table, "regressors": regressors}
    if given_inputs:
        tables["inputs"] = write_inputs(given_inputs)
    return ObservedSample(tables, values, centre, [*notes, *input_notes])


def _equation_inputs(
    model: Model, columns: Observations | None, levels: Array, skipped: int
) -> tuple[list[Input], list[str]]:
    """The table `[inputs]` of the fitted sample, and notes. `levels` lose what depends on a missing input."""
    form, rows = form_of(model), len(levels)
    if not form.forcing.inputs:
        return [], []
    names = name_inputs(model, columns.source, columns.names) if columns else []
    notes = require_defined_inputs(model, names, rows)
    inputs = {given.name: given for given in form.sample.named_inputs}
    for index, name in enumerate(names):
        assert columns is not None
        values, rules = columns.values[None, :, index], rules_for(form, name, rows)
        if (rule := matching_rules(rules, values, skipped)[0]) >= 0:
            inputs[name] = rules[rule]
            continue
        place = partial(_place, columns, index)
        values, lost = fill_input_gaps(form, name, values, levels[None], place)
        notes += lost_values_note(name, lost)
        column = columns.names[index] if columns.named else name
        inputs[name] = Input(name, "values", values=tuple(values[0].tolist()), column=column)
        if column == name and not skipped:
            inputs[name] = input_from_values(name, values[0])
        if rules:
            notes.append(f"The data's values of {name} replace the model file's rule.")
    return list(inputs.values()), notes


def _place(columns: Observations, column: int, unit: int, row: int) -> str:
    return columns.place(row, column)


def require_defined_inputs(model: Model, read: Collection[str], rows: int) -> list[str]:
    """Refuse an input that was not `read`, unless the file gives it for all units. Return a note on those."""
    sample, from_file = sample_of(model), []
    by_group = {given.name for group in sample.groups for given in group.inputs}
    shared = {given.name: given for given in (*sample.named_inputs, *sample.regressors)}
    for name, column in input_columns(model).items():
        if name in read:
            continue
        if name in by_group or shared[name].shape == "column" or 0 < len(shared[name].values) != rows:
            raise InputError(
                f"the model has the input {name}, and the data have no column {quoted(column)}; name its "
                "column with --exog"
            )
        from_file.append(name)
    if not from_file:
        return []
    return [f"No column was read for {join_names(from_file)}, so the model file's [inputs] are used."]


def lost_values_note(name: str, count: int) -> list[str]:
    return [f"Values left out because they depend on a missing value of {name}: {count:,}."] if count else []
