"""A model with another study: one that options describe, or one that carries the record of a fit."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from flint import fmpq

from afim.algebra.formulas import Formula
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import to_rational
from afim.errors import InputError, unknown_name_message
from afim.model.derived import read_derived
from afim.model.form import Form
from afim.model.groups import FEW_GROUPS
from afim.model.inputs import EVENTS, write_inputs
from afim.model.model import Fitted, Model, form_of, require_model, sample_of
from afim.model.readers import as_list
from afim.model.record import FitRecord, ParameterCovariance, noise_covariance_names
from afim.model.regressors import Regressor, read_regressors
from afim.model.sample import Sample
from afim.model.sample_tables import checked_sample, read_sample, read_sample_fields


class StudyOptions(TypedDict, total=False):
    """The common cases of `[sample]` and `[regressors]`, without a file.

    An event is a position, `(position, size)` or `"position:size"`, or a list of those. Its size is 1 unless
    given. With an event or a trend a `mean` is estimated too, unless that is False, differences remove it, or
    an equation has a constant.
    """

    units: int | str | None
    pattern: str | Mapping[str, str] | None
    missing: Any
    difference: int | None
    seasonal_difference: int | None
    period: int | None
    measurement_error: Any
    times: Any
    spacing: float | str | None
    mean: bool | float | None
    trend: float | str | None
    step: Any
    pulse: Any
    ramp: Any


def _read_effects(options: dict[str, Any], series: int) -> tuple[Regressor, ...]:
    """Remove the trend and the events from the options, and return them as regressors."""
    effects = {"trend": options.pop("trend")} if "trend" in options else {}
    for shape in EVENTS:
        events = options.pop(shape, [])
        for count, event in enumerate(events if isinstance(events, list) else [events], 1):
            position, *size = event.split(":") if isinstance(event, str) else as_list(event)
            if len(size) > 1:
                raise InputError(f"--{shape}: expected a position and a size, such as 25:1 or 50%:1")
            name = shape if count == 1 else f"{shape}{count}"
            effects[name] = {shape: position, "coefficient": size[0] if size else 1}
    return read_regressors(effects, series)


def _with_regression(sample: Sample, effects: tuple[Regressor, ...], mean: object, form: Form) -> Sample:
    """The sample with more regressors, and with the option `mean`: None, a boolean or a number."""
    regressors = {regressor.name: regressor for regressor in (*sample.regressors, *effects)}
    means, series = sample.mean, form.dimension
    implied = effects and not (sample.differences() or form.forcing.has_constant)
    is_boolean = type(mean).__name__.startswith("bool")  # NumPy's bool is not Python's
    if mean is not None and not (is_boolean and mean):
        regressors.pop("mean", None)
        means = () if is_boolean else (to_rational(mean, "mean"),) * series
    elif (mean or implied) and not (means or "mean" in regressors):
        means = (fmpq(0),) * series
    return sample._replace(mean=means, regressors=tuple(regressors.values()))


def with_study(model: Model | Fitted, options: Mapping[str, Any], *, open_ended: bool = False) -> Model:
    """The model with `StudyOptions` applied. In an `open_ended` study, an event may follow the last row."""
    model = require_model(model)
    if unexpected := options.keys() - StudyOptions.__annotations__:
        raise TypeError(unknown_name_message("keyword", min(unexpected), StudyOptions.__annotations__))
    if not (fields := {name: value for name, value in options.items() if value is not None}):
        return model
    mean, effects = fields.pop("mean", None), _read_effects(fields, model.dimension)
    if isinstance(fields.get("missing"), str) and not fields["missing"].strip().endswith("%"):
        fields["missing"] = fields["missing"].split(",")
    draft, named = model._definition.kind.draft, model._definition.named
    sample = sample_of(model)._replace(**read_sample_fields(fields, draft, sample_of(model).columns))
    if "units" in fields and len(sample.groups) > FEW_GROUPS:
        sample = sample.without_empty_groups()
    sample = _with_regression(sample, effects, mean, form_of(model))
    return with_sample(model, checked_sample(sample, draft, named, open_ended=open_ended))


def with_sample(model: Model, sample: Sample) -> Model:
    """The model with another sample. Only the mean depends on that, so the rest is not lowered again."""
    return model._with_parts(model._definition._replace(sample=sample), model._form.with_sample(sample))


def with_tables(model: Model, tables: Mapping[str, Any]) -> Model:
    """The model with other tables `[sample]` and `[regressors]`, and perhaps `[inputs]`."""
    definition, inputs = model._definition, write_inputs(sample_of(model).named_inputs)
    return with_sample(
        model, read_sample({"inputs": inputs, **tables}, definition.kind.draft, definition.named)
    )


def estimated_names(form: Form) -> list[str]:
    """The form's parameters, then Σ's lower triangle if the form takes Σ as known, then the regression."""
    return [*form.parameters, *noise_parameters(form), *form.mean.values]


def noise_parameters(form: Form) -> dict[str, Scalar]:
    """The lower triangle of the noise covariance by name, if it is estimated beside the form's parameters."""
    if not form.is_innovations_form:
        return {}
    triangle = [value for r, row in enumerate(form.covariance) for value in row[: r + 1]]
    taken = {*form.parameters, *form.mean.values}
    return dict(zip(noise_covariance_names(len(form.covariance), taken), triangle, strict=True))


def with_noise_covariance(form: Form, triangle: Sequence[Formula]) -> Form:
    """The form with other formulas, not yet evaluated, for the lower triangle of its noise covariance."""
    indices = range(len(form.covariance))
    grid = tuple(
        tuple(triangle[max(r, c) * (max(r, c) + 1) // 2 + min(r, c)] for c in indices) for r in indices
    )
    return form._replace(covariance_formulas=grid)


def with_derived(model: Model, derived: Mapping[str, Any] | None) -> Model:
    """The model with more derived quantities. One with the name of an earlier one replaces it."""
    if derived is None:
        return model
    added = read_derived(derived, {*model.parameters, *model.fixed})
    quantities = {quantity.name: quantity for quantity in (*model._definition.derived, *added)}
    return model._with_parts(model._definition._replace(derived=tuple(quantities.values())), model._form)


def _digest(model: Model) -> str:
    import hashlib

    keys = {
        key: value
        for key, value in model.to_dict().items()
        if key not in ("fit", "format_version", "derived")
    }
    # The letter keeps it from being read as a number.
    return "s" + hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:15]


def with_record(model: Model, covariance: ParameterCovariance) -> Model:
    """The model with the covariance of its estimates, which applies until the model is edited."""
    return with_sample(
        model, sample_of(model)._replace(record=FitRecord(covariance.as_saved(), _digest(model)))
    )


def recorded_covariance(model: Model) -> ParameterCovariance | None:
    """The covariance that a fit saved, unless the model has been changed since."""
    record = sample_of(model).record
    return record.covariance if record and record.seal == _digest(model) else None
