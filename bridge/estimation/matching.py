"""Finding a given model's columns in data: by their names, where the data have them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from afim.errors import InputError
from afim.estimation.carma.times import clock_of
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
    """The series in the model's order, and what there is of `exog`, `xreg` and `error`, as in `read_with`.

    With `same_names`, data that have a header must have the names that a fit saved.
    """
    sample, names, inputs = sample_of(model), column_names(model), input_names(model)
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
    if error is None and sample.error_column and source.has([sample.error_column]):
        error = sample.error_column
    series, more = read_with_inputs(
        source,
        columns,
        {"exog": exog, "xreg": xreg, "error": str(error) if isinstance(error, int) else error},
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


def _in_order(found: Observations, names: Sequence[str]) -> Observations:
    """Columns that bear the model's own names take those places, and the rest fill the others in turn."""
    theirs, ours = [name.lower() for name in found.names], [name.lower() for name in names]
    if not found.named or not len(set(ours)) == len(ours) == len(set(theirs)):
        return found
    spare = (index for index, name in enumerate(theirs) if name not in ours)
    found = found.take([theirs.index(name) if name in theirs else next(spare) for name in ours])
    pairs = [
        f"{a} is the column {b}" for a, b in zip(names, found.names, strict=True) if a.lower() != b.lower()
    ]
    if not pairs:
        return found
    note = f"For want of a column of its name, the model's {join_names(pairs)}."
    return replace(found, notes=(*found.notes, note))
