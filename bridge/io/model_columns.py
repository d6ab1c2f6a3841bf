"""How a model's series are named and shaped in data."""

from __future__ import annotations

from afim.errors import DataError, InputError
from afim.io.observations import Observations
from afim.model.model import Model, form_of, require_model, sample_of
from afim.model.regressors import Regressor
from afim.model.sample import Sample
from afim.statespace.arrays import Array


def require_numbers(model: object) -> Model:
    """Refuse a model with symbols."""
    found = require_model(model)
    if found.symbols:
        raise InputError(
            f"the model has the symbols {', '.join(found.symbols)}; give each a value, "
            "with --set NAME=VALUE or model.substitute"
        )
    return found


def shaped(values: Array, model: Model) -> Array:
    """From a column for each series to an observation for each time."""
    return values.reshape(len(values), *form_of(model).shape, order="F")


def column_names(model: Model) -> list[str]:
    """The names by which the model's series are looked for in data, if it has any."""
    form = form_of(model)
    return list(sample_of(model).columns) or [form.variables[row] for row in form.observed if form.variables]


def series_names(model: Model) -> list[str]:
    shape = form_of(model).shape
    if len(shape) == 2:
        made = [f"y{row + 1}_{column + 1}" for column in range(shape[1]) for row in range(shape[0])]
    else:
        made = _numbered("y", model.dimension)
    return column_names(model) or made


def input_names(model: Model) -> list[str]:
    return list(sample_of(model).input_columns) or _numbered("x", len(form_of(model).input_covariance))


def _numbered(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{k + 1}" for k in range(count)]


def data_regressors(sample: Sample) -> list[Regressor]:
    """Those that a file may hold a column of."""
    return [regressor for regressor in sample.regressors if regressor.shape != "trend"]


def require_width(series: Observations, width: int, what: str, option: str) -> None:
    if len(series.names) != width:
        names = ", ".join(series.names[:6]) + ", …" * (len(series.names) > 6)
        raise DataError(
            f"{series.source}: the number of {what} is {width} in the model, but {len(series.names)} here "
            f"({names}); choose with {option}"
        )
