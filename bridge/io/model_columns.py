"""The names and shapes of the data columns that correspond to a model's series, inputs and regressors."""

from __future__ import annotations

from collections.abc import Sequence

from afim.analysis.symbols import require_values
from afim.errors import DataError
from afim.model.model import Model, form_of, require_model, sample_of
from afim.model.regressors import Regressor
from afim.model.sample import Sample
from afim.statespace.arrays import Array


def require_numeric_model(model: object) -> Model:
    """Return the model, or raise if any of its parameters is symbolic."""
    model = require_model(model)
    require_values(model, "this")
    return model


def reshape_to_model(values: Array, model: Model) -> Array:
    """Reshape one column per series to one scalar, vector or matrix per time, as the model has it."""
    return values.reshape(len(values), *form_of(model).shape, order="F")


def column_names(model: Model) -> list[str]:
    """Return the column names under which the model's series are looked up; empty if it names none."""
    form = form_of(model)
    return list(sample_of(model).columns) or [form.variables[row] for row in form.observed if form.variables]


def series_names(model: Model) -> list[str]:
    shape = form_of(model).shape
    if len(shape) == 2:
        default_names = [f"y{row + 1}_{column + 1}" for column in range(shape[1]) for row in range(shape[0])]
    else:
        default_names = _numbered_names("y", model.dimension)
    return column_names(model) or default_names


def input_names(model: Model) -> list[str]:
    return list(sample_of(model).input_columns) or _numbered_names("x", len(form_of(model).input_covariance))


def input_columns(model: Model) -> dict[str, str]:
    """The column under which each input of the equations is looked up. A trend needs none."""
    form, columns = form_of(model), {}
    for name in form.forcing.inputs:
        definitions = [given for _, given in form.sample.given_series() if given.name == name]
        if len(definitions) > 1 or definitions[0].shape != "trend":
            columns[name] = next((given.column for given in definitions if given.column), name)
    return columns


def _numbered_names(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{k + 1}" for k in range(count)]


def data_regressors(sample: Sample) -> list[Regressor]:
    """Return the regressors that can be columns of a data file: all but the trend."""
    return [regressor for regressor in sample.regressors if regressor.shape != "trend"]


def require_width(source: str, columns: Sequence[str], width: int, what: str, option: str) -> None:
    if len(columns) != width:
        names = ", ".join(columns[:6]) + (", …" if len(columns) > 6 else "")
        raise DataError(
            f"{source}: the number of {what} is {width} in the model, but {len(columns)} here "
            f"({names}); choose with {option}"
        )
