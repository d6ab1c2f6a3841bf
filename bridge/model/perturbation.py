"""Re-evaluate a form at other parameter values, without parsing or validating the model again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from random import Random

from flint import fmpq

from afim.algebra.formulas import Formula
from afim.algebra.scalars import substitute
from afim.model.draft import CoefficientGroup, Draft
from afim.model.form import Factor, Form
from afim.model.lowering import lower

_STEP = fmpq(1, 10**40 + 121)
_ANGLE_STEP = fmpq(1, 10**20 + 39)  # an angle's rational approximation would lose the smaller step


def with_parameter_values(form: Form, changes: Mapping[int, Formula]) -> Form:
    """The form with other values for some parameters, given by index. It need not be valid there."""

    def groups(*factors: Factor) -> tuple[CoefficientGroup, ...]:
        return tuple(
            CoefficientGroup(
                f.key, f.key, tuple((grid,) for grid in f.formulas), f.sign, f.first_lag, f.period
            )
            for f in factors
        )

    draft = Draft(
        form.time,
        groups(*form.ar),
        groups(*form.ma),
        form.covariance_formulas,
        form.observed,
        form.shape,
        groups(form.exog)[0] if form.exog else None,
        groups(*form.input_ar),
        groups(*form.input_ma),
        form.input_covariance_formulas,
        form.variables,
        forcing=form.forcing,
    )
    values = (changes.get(index, formula) for index, formula in enumerate(form.parameter_formulas))
    lowered = lower(draft, tuple(zip(form.parameters, values, strict=True)), ())
    return lowered._replace(named_parameters=form.named_parameters).with_sample(form.sample)


def form_at(form: Form, point: Mapping[str, fmpq]) -> Form:
    """The form with a value for every parameter, given by name."""
    return with_parameter_values(form, {index: point[name] for index, name in enumerate(form.parameters)})


def at_random_point_nearby(form: Form, among: Iterable[int]) -> Form:
    """The form with the parameters `among` changed by 60 pseudo-random bits each. Symbols get values."""
    random, values = Random(0), {}
    for index in among:
        value, step = form.values[index], fmpq(random.getrandbits(60) + 1, 2**80 + 13)
        values[index] = value + (abs(value) or 1) * step if isinstance(value, fmpq) else 1 + step
    return with_parameter_values(form, values)


def perturbed(form: Form, index: int) -> Form:
    """The form with one parameter changed by a step too small and irregular to hit a special value."""
    value = substitute(form.values[index], {})
    step = max(abs(value), fmpq(1)) * _ANGLE_STEP if form.angles else (abs(value) or 1) * _STEP
    return with_parameter_values(form, {index: value + step})
