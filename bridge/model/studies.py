"""A model with another study: one that options describe, or one that carries the record of a fit."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from flint import fmpq

from afim.algebra.scalars import to_rational
from afim.errors import InputError, unknown_name_message
from afim.model.model import Fitted, Model, require_model, sample_of
from afim.model.readers import as_list
from afim.model.record import FitRecord, ParameterCovariance
from afim.model.regressors import EVENTS, Regressor, read_regressors
from afim.model.sample import Sample, checked_sample, read_sample_fields


class StudyOptions(TypedDict, total=False):
    """The common cases of `[sample]` and `[regressors]`, without a file.

    An event is a position, `(position, size)` or `"position:size"`, or a list of those. Its size is 1 unless
    given. With an event or a trend a `mean` is estimated too, unless that is False or differences remove it.
    """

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


class _StudyChange(NamedTuple):
    """`StudyOptions` as typed values. `fields` replace those of a `Sample`."""

    fields: dict[str, Any]
    regressors: tuple[Regressor, ...]
    estimates_mean: bool | None
    mean_value: fmpq | None

    def apply(self, sample: Sample, series: int) -> Sample:
        sample = sample._replace(**self.fields)
        regressors = {regressor.name: regressor for regressor in (*sample.regressors, *self.regressors)}
        mean, estimates_mean = sample.mean, self.estimates_mean
        if estimates_mean is None and self.regressors and not sample.differences():
            estimates_mean = True
        if estimates_mean is False or self.mean_value is not None:
            regressors.pop("mean", None)
            mean = () if self.mean_value is None else (self.mean_value,) * series
        elif estimates_mean and not (mean or "mean" in regressors):
            mean = (fmpq(0),) * series
        return sample._replace(mean=mean, regressors=tuple(regressors.values()))


def _read_options(options: dict[str, Any], model: Model) -> _StudyChange:
    mean = options.pop("mean", None)
    is_switch = mean is None or type(mean).__name__.startswith("bool")  # NumPy has a bool of its own
    effects = {"trend": options.pop("trend")} if "trend" in options else {}
    for shape in EVENTS:
        events = options.pop(shape, [])
        for count, event in enumerate(events if isinstance(events, list) else [events], 1):
            position, *size = event.split(":") if isinstance(event, str) else as_list(event)
            if len(size) > 1:
                raise InputError(f"--{shape}: expected a position and a size, such as 25:1 or 50%:1")
            name = shape if count == 1 else f"{shape}{count}"
            effects[name] = {shape: position, "coefficient": size[0] if size else 1}
    if isinstance(options.get("missing"), str) and not options["missing"].strip().endswith("%"):
        options["missing"] = options["missing"].split(",")
    return _StudyChange(
        read_sample_fields(options, model._definition.kind.draft),
        read_regressors(effects, model.dimension),
        None if mean is None else not is_switch or bool(mean),
        None if is_switch else to_rational(mean, "mean"),
    )


def with_study(model: Model | Fitted, options: Mapping[str, Any], *, open_ended: bool = False) -> Model:
    """The model with `StudyOptions` applied. In an `open_ended` study, an event may follow the last row."""
    model = require_model(model)
    if unexpected := options.keys() - StudyOptions.__annotations__:
        raise TypeError(unknown_name_message("keyword", min(unexpected), StudyOptions.__annotations__))
    if not (given := {name: value for name, value in options.items() if value is not None}):
        return model
    sample = _read_options(given, model).apply(sample_of(model), model.dimension)
    definition = model._definition
    return with_sample(
        model, checked_sample(sample, definition.kind.draft, definition.named, open_ended=open_ended)
    )


def with_sample(model: Model, sample: Sample) -> Model:
    """The model with another sample. Only the mean depends on that, so the rest is not lowered again."""
    copy, form = object.__new__(Model), model._form
    object.__setattr__(copy, "_definition", model._definition._replace(sample=sample))
    object.__setattr__(copy, "_form", form._replace(mean=sample.mean_function(form.parameters)))
    return copy


def _digest(model: Model) -> str:
    import hashlib

    keys = {key: value for key, value in model.to_dict().items() if key not in ("fit", "format_version")}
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
