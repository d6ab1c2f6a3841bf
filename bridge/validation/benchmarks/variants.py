"""Perturbed copies of a model, one for each timed repeat, so that no engine can answer from its cache.

A variant must cost as much to solve as its model. The cost of a residue method depends on which poles are
rational, repeated, or shared by the AR and MA parts, so a perturbation must preserve those properties.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from random import Random
from typing import Any

from flint import fmpq, fmpq_poly

from afim.algebra import notation
from afim.algebra.formulas import Formula
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.scalars import substitute, to_formula
from afim.algebra.stability import lag_determinant
from afim.analysis.identifiability.nullspace import null_space
from afim.analysis.information.native import information_route
from afim.errors import InputError
from afim.model.model import Model, form_of
from afim.model.validity import generic_points

_MAX_FAILURES = 40
_COVARIANCE_KEYS = ("covariance", "noise", "state_cov", "obs_cov")


def variants(model: Model) -> Iterator[Model]:
    """Yield an endless, reproducible sequence of distinct models with the same `algebraic_structure`.

    Each coefficient is perturbed in its last decimal place, or in the second if it has fewer. If that keeps
    changing the structure, all poles are scaled by one factor close to 1, which always preserves it.
    """
    target, used, rng = algebraic_structure(model), {model}, Random(0)
    failures = 0
    while failures < _MAX_FAILURES:
        try:
            variant = _perturb_coefficients(model, rng, 2 + len(used) // 2)
            information_route(form_of(variant))
            accepted = variant not in used and algebraic_structure(variant) == target
        except InputError:
            accepted = False
        failures = 0 if accepted else failures + 1
        if accepted:
            used.add(variant)
            yield variant
    for k in itertools.count(20):
        if (variant := _scale_poles(model, fmpq(k - 1, k))) not in used:
            yield variant


def algebraic_structure(model: Model) -> object:
    """Return a value that is equal for models that should cost the same to solve.

    It holds the rank deficiency, the positions of zero coefficients, and the degrees of the factors and
    pairwise common factors of the operators' determinants. For a form that is not monic, whether the
    information matrix is rational replaces the degrees.
    """
    form = form_of(model)
    if not form.monic:
        return len(null_space(form)), [value == 0 for value in form.values], information_route(form).rational
    point = next(generic_points(form.field)) if form.field else {}
    factors = (*form.ar, *form.ma, *form.input_ar)
    numbers = [
        [[[substitute(v, point) for v in row] for row in lag] for lag in factor.values] for factor in factors
    ]
    determinants = [
        to_fmpq_poly(
            form.time.factor_polynomial(lag_determinant(lags), len(lags), autoregressive=factor in form.ar)
        )
        for factor, lags in zip(factors, numbers, strict=True)
    ]

    def factor_pattern(value: fmpq_poly) -> object:
        parts = sorted((part.degree(), power) for part, power in value.factor()[1])
        return [c == 0 for c in value.coeffs()], parts

    return (
        len(null_space(form)),
        [v == 0 for lags in numbers for lag in lags for row in lag for v in row],
        [factor_pattern(determinant) for determinant in determinants],
        [first.gcd(second).degree() for first, second in itertools.combinations(determinants, 2)],
    )


def _map_coefficients(item: Any, change: Callable[[Formula], str]) -> Any:
    """Apply `change` to every coefficient in nested lists and dictionaries."""
    if isinstance(item, dict):
        return {key: _map_coefficients(value, change) for key, value in item.items()}
    if isinstance(item, list):
        return [_map_coefficients(value, change) for value in item]
    return change(to_formula(item, functions=True))


def _lag_lists(keys: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield (table, key) for each list of lag coefficients in a model's dictionary."""
    for table in (keys, keys.get("seasonal", {}), keys.get("exog", {})):
        yield from ((table, key) for key in ("ar", "ma", "coefficients") if key in table)


def _perturb_coefficients(model: Model, rng: Random, max_steps: int) -> Model:
    def perturb(value: Formula) -> str:
        if isinstance(value, fmpq) and value != 0:
            value += fmpq(rng.choice((-1, 1)) * rng.randint(1, max_steps), value.q.lcm(100))
        return notation.write(value)

    keys = model.to_dict()
    for table, key in [(keys, "parameters")] if "parameters" in keys else _lag_lists(keys):
        table[key] = _map_coefficients(table[key], perturb)
    return Model(keys)


def _scale_poles(model: Model, rate: fmpq) -> Model:
    """Substitute rate · z for z in the model; in continuous time, s/rate for s."""

    def scaled(item: Any, power: int) -> Any:
        return _map_coefficients(item, lambda v: "0" if v == 0 else f"({notation.write(v)})*({rate**power})")

    keys = model.to_dict()
    for table, key in _lag_lists(keys):
        step = -1 if key == "ma" and not form_of(model).time.is_discrete else table.get("period", 1)
        table[key] = [
            term | {"left": scaled(term["left"], lag)} if isinstance(term, dict) else scaled(term, lag * step)
            for lag, term in enumerate(table[key], key != "coefficients")
        ]
    if Model(keys) == model:  # white noise has no pole to move, and equations have no lists of lags
        keys |= {key: scaled(keys[key], 1) for key in _COVARIANCE_KEYS if key in keys}
    return Model(keys)
