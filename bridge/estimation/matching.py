"""Finding a given model's columns in data: by their names, where the data have them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from afim.errors import InputError
from afim.estimation.carma.times import clock_of, error_column
from afim.estimation.inputs import require_complete
from afim.io.model_columns import column_names, data_regressors, input_names, require_width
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

    With `same_names`, data that have a header must have the names that a fit saved.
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
    require_width(series, model.dimension, "series", "--columns")
    if "exog" in more:
        require_width(more["exog"], len(inputs), "inputs", "--exog")
        require_complete(more["exog"])
        more["exog"] = _in_order(more["exog"], sample.input_columns)
    return _in_order(series, names), more


def _in_order(data: Observations, names: Sequence[str]) -> Observations:
    """Reorder the columns to match the model's `names`. Unmatched columns keep their relative order."""
    in_data, in_model = [name.lower() for name in data.names], [name.lower() for name in names]
    if not data.named or not len(set(in_model)) == len(in_model) == len(set(in_data)):
        return data
    spare = (index for index, name in enumerate(in_data) if name not in in_model)
    data = data.take([in_data.index(name) if name in in_data else next(spare) for name in in_model])
    pairs = [
        f"{a} is the column {b}" for a, b in zip(names, data.names, strict=True) if a.lower() != b.lower()
    ]
    if not pairs:
        return data
    note = f"No column has its name, so the model's {join_names(pairs)}."
    return replace(data, notes=(*data.notes, note))
