"""A model, or its keys, at other values of its parameters, however it names them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from afim.algebra.scalars import to_formula, to_plain
from afim.model.kinds.lagged import lag_keys
from afim.model.model import Model, form_of, sample_of, validated_form
from afim.model.sample_tables import TABLES
from afim.model.studies import with_sample


def model_at(model: Model, values: Mapping[str, float], covariance: list[list[float]] | None) -> Model:
    """The model at other values of its parameters, and perhaps of the noise `covariance` that it states.

    Raises ModelError if it is not valid there.
    """
    definition = model._definition
    if definition.named is None or covariance is not None:
        keys = keys_at(model, values) | ({} if covariance is None else {"covariance": covariance})
        return with_sample(Model(keys), sample_of(model))
    named = tuple((name, to_formula(values.get(name, value))) for name, value in definition.named)
    definition = definition._replace(named=named)
    form, before = validated_form(definition), form_of(model)
    if not any(factor.names for factor in (*form.ar, *form.ma)):  # what is known about them still holds
        form = form._replace(ar=before.ar, ma=before.ma)
    return model._with_parts(definition, form)


def keys_at(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """The model's keys with these values for some parameters, and without its study."""
    keys = {key: value for key, value in model.to_dict().items() if key not in TABLES}
    if model._definition.named is not None:
        return keys | {"parameters": keys["parameters"] | dict(values)}
    for group in model._definition.kind.draft.groups():
        terms = [
            tuple(
                tuple(
                    tuple(to_formula(values.get(group.name(i, side, r, c), v)) for c, v in enumerate(row))
                    for r, row in enumerate(grid)
                )
                for side, grid in enumerate(term)
            )
            for i, term in enumerate(group.terms)
        ]
        table, _, key = group.key.rpartition(".")
        (keys[table] if table else keys).update(lag_keys(to_plain, **{key: terms}))
    return keys
