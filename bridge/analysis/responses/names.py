"""The names of a model's variables and shocks."""

from __future__ import annotations

from afim.model.model import Model, form_of, noise_names_of, sample_of


def _numbered(stem: str, shape: tuple[int, ...]) -> list[str]:
    if len(shape) == 2:
        return [f"{stem}{row + 1}_{column + 1}" for column in range(shape[1]) for row in range(shape[0])]
    return [f"{stem}{k + 1}" for k in range(shape[0])] if shape and shape[0] > 1 else [stem]


def variable_names(model: Model) -> list[str]:
    """The observed series, then any latent variables. An ARMA model has its data's columns, or y1, y2…"""
    form, columns = form_of(model), sample_of(model).columns
    return list(
        form.variables or (columns if len({*columns}) == form.dimension else _numbered("y", form.shape))
    )


def input_names(model: Model) -> list[str]:
    form, columns = form_of(model), sample_of(model).input_columns
    return (
        list(columns or _numbered("x", (len(form.input_covariance),))) if form.exog else form.forcing.inputs
    )


def shock_names(model: Model) -> list[str]:
    """An ARMA model's shocks are named after its data's columns, or are e1, e2…"""
    form, columns = form_of(model), sample_of(model).columns
    named = noise_names_of(model)
    return list(named or (columns if len({*columns}) == form.dimension > 1 else _numbered("e", form.shape)))
