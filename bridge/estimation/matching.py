"""Finding a given model's columns in data: by their names, where the data have them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afim.errors import InputError
from afim.estimation.carma.times import clock_of, error_column
from afim.estimation.inputs import require_complete
from afim.io.model_columns import column_names, data_regressors, input_columns, input_names, require_width
from afim.io.observations import Observations
from afim.io.reading import Columns, DataSource, read_with_inputs
from afim.model.formatting import join_names
from afim.model.model import Model, form_of, sample_of


def read_for(
    model: Model,
    source: DataSource,
    columns: Columns | None,
    *,
    exog: Any,
    xreg: Any,
    error: Any,
    time: Any,
    same_names: bool = False,
) -> tuple[Observations, dict[str, Observations]]:
    """The series in the model's order, and any `exog`, `xreg` and `error` columns, by those keys.

    `exog` holds the inputs of `[exog]`, or those of the equations, which `name_inputs` tells apart. With
    `same_names`, data that have a header must have the names that a fit saved.
    """
    sample, names, inputs = sample_of(model), column_names(model), input_names(model)
    if sample.dates == "ignore":
        source.default_to_ignoring_dates()
    if columns is None and names and (source.has(names) or (same_names and source.named and sample.columns)):
        columns = names
    if inputs and (exog is None or (isinstance(exog, list | tuple) and not exog)):
        if not source.has(inputs):
            raise InputError(
                f"the model has inputs ({', '.join(inputs)}): give their past with --exog or --exog-file"
            )
        exog = inputs
    if exog is None:
        exog = [name for name in input_columns(model).values() if source.has([name])]
    if xreg is None:
        xreg = [regressor.name for regressor in data_regressors(sample) if source.has([regressor.name])]
    series, more = read_with_inputs(
        source,
        columns,
        {"exog": exog, "xreg": xreg, "error": error_column(sample, source, error)},
        known={"exog": sample.input_columns} if same_names else None,
        timed=not form_of(model).time.is_discrete,
        time=clock_of(sample, source, time),
        gaps=True,
    )
    require_width(series.source, series.names, model.dimension, "series", "--columns")
    if "exog" in more and inputs:
        require_width(more["exog"].source, more["exog"].names, len(inputs), "inputs", "--exog")
        require_complete(more["exog"])
        more["exog"] = _in_order(more["exog"], sample.input_columns)
    return _in_order(series, names), more


def name_inputs(model: Model, source: str, columns: Sequence[str]) -> list[str]:
    """The input of the equations that each column holds: by name, or else in the order of `[inputs]`."""
    wanted = input_columns(model)
    by_column = {name.lower(): name for name in form_of(model).forcing.inputs}
    by_column |= {column.lower(): name for name, column in wanted.items()}
    if all(column.lower() in by_column for column in columns):
        return [by_column[column.lower()] for column in columns]
    declared = [given for _, given in sample_of(model).given_series() if given.name in wanted]
    without_rule = [given for given in declared if given.shape in ("values", "column")]
    names = list(dict.fromkeys(given.name for given in without_rule or declared))
    require_width(source, columns, len(names), "inputs", "--exog")
    return [names[k] for k in np.argsort(order_of_series(columns, [wanted[name] for name in names])[0])]


def order_of_series(columns: Sequence[str], names: Sequence[str]) -> tuple[list[int], list[str]]:
    """The index of the column for each of the model's `names`, and a note if not all have their name.

    Unmatched columns keep their relative order.
    """
    in_data, in_model = [name.lower() for name in columns], [name.lower() for name in names]
    if not len(set(in_model)) == len(in_model) == len(set(in_data)):
        return list(range(len(columns))), []
    spare = (index for index, name in enumerate(in_data) if name not in in_model)
    order = [in_data.index(name) if name in in_data else next(spare) for name in in_model]
    pairs = [
        f"{a} is the column {columns[k]}"
        for a, k in zip(names, order, strict=True)
        if a.lower() != in_data[k]
    ]
    return order, [f"No column has its name, so the model's {join_names(pairs)}."] if pairs else []


def _in_order(data: Observations, names: Sequence[str]) -> Observations:
    order, notes = order_of_series(data.names, names if data.named else [])
    if order != sorted(order):
        data = data.take(order)
    return replace(data, notes=(*data.notes, *notes))
