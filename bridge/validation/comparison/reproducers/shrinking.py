"""Shrinking a model, as property-based tests shrink a counterexample: its orders, then its numbers."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.scalars import to_formula
from afim.errors import InputError
from afim.model.model import Model

Keys = dict[str, Any]

_COEFFICIENT_KEYS = ("ar", "ma", "covariance", "seasonal", "exog")
_NOT_NUMBERS = ("format_version", "period", "sample", "regressors", "observed")
_MAX_CANDIDATES = 300


def shrink(model: Model, is_wrong: Callable[[Model], bool], deadline: float = math.inf) -> Model:
    """The simplest model for which `is_wrong` holds, of those tried by the `time.monotonic` deadline.

    It is taken to hold for `model` itself.
    """

    def first_wrong(candidates: Iterable[Model]) -> Model | None:
        in_time = itertools.takewhile(lambda _: time.monotonic() < deadline, candidates)
        return next((candidate for candidate in in_time if candidate == model or is_wrong(candidate)), None)

    candidates = (
        candidate
        for smaller in _smaller_models(model, deadline)
        for candidate in [*_valid([_map_numbers(smaller.to_dict(), lambda _, x: _half(x))]), smaller]
    )
    model = first_wrong(candidates) or model
    while (simpler := first_wrong(_valid(_with_shorter_numbers(model.to_dict())))) and simpler != model:
        model = simpler
    return model


def _valid(candidates: Iterable[Keys]) -> Iterator[Model]:
    for keys in candidates:
        try:
            model = Model(keys)
        except InputError:
            continue
        if model.parameters:
            yield model


def _smaller_models(model: Model, deadline: float) -> list[Model]:
    """Models that follow from it by repeated reductions, the smallest first, and then the model itself."""
    found, pending = {_text(model.to_dict()): model}, [model]
    while pending and len(found) < _MAX_CANDIDATES and time.monotonic() < deadline:
        pending.sort(key=_size, reverse=True)
        reductions = [keys for keys in _reductions(pending.pop()) if _text(keys) not in found]
        for smaller in _valid(reductions):
            if found.setdefault(_text(smaller.to_dict()), smaller) is smaller:
                pending.append(smaller)
    return [*sorted((other for other in found.values() if _size(other) < _size(model)), key=_size), model]


def _text(keys: Keys) -> str:
    return json.dumps(keys, sort_keys=True, default=str)


def _size(model: Model) -> tuple[int, ...]:
    keys = model.to_dict()
    return len(model.symbols), model.dimension, len(model.parameters), len(keys), len(_text(keys))


def _reductions(model: Model) -> Iterator[Keys]:
    """The keys of models that are one step smaller. Some will not be valid."""
    keys = model.to_dict()
    if model.symbols:
        for first in (2, 5, 11):
            with contextlib.suppress(InputError):
                yield model.substitute({s: f"1/{first + k}" for k, s in enumerate(model.symbols)}).to_dict()
    elif keys["kind"] == "marma":
        yield model.to_varma().to_dict()
    elif keys["kind"] in ("varmax", "carma"):
        bare: Keys = {key: keys[key] for key in ("format_version", "kind", "convention") if key in keys}
        bare |= {key: _evaluated(keys[key], model) for key in _COEFFICIENT_KEYS if key in keys}
        if bare.keys() != keys.keys():
            yield bare
            return
        for series in range(model.dimension) if model.dimension > 1 else ():
            yield {key: _diagonal_entry(value, series) for key, value in keys.items() if key != "exog"}
        if "seasonal" in keys:
            nonseasonal = {key: value for key, value in keys.items() if key not in ("ar", "ma", "seasonal")}
            yield nonseasonal | {key: value for key, value in keys["seasonal"].items() if key != "period"}
        yield from _with_fewer_terms(keys)


def _evaluated(value: Any, model: Model) -> Any:
    """Coefficients with the named parameters' values in place of their names."""
    if isinstance(value, dict):
        return {key: _evaluated(item, model) for key, item in value.items()}
    if isinstance(value, list):
        return [_evaluated(item, model) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(InputError):  # such as a cosine, which is not rational
            named = {name: to_formula(v) for name, v in model.to_dict().get("parameters", {}).items()}
            return str(evaluate(formulas.substitute_names(to_formula(value), named), {}))
    return value


def _diagonal_entry(value: Any, index: int) -> Any:
    if isinstance(value, dict):
        return {key: _diagonal_entry(item, index) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], list):
        is_matrix = not isinstance(value[0][0], list)
        return value[index][index] if is_matrix else [_diagonal_entry(item, index) for item in value]
    return value


def _with_fewer_terms(keys: Keys) -> Iterator[Keys]:
    for key, value in keys.items():
        if key in _COEFFICIENT_KEYS:
            yield {other: item for other, item in keys.items() if other != key}
        if key in ("ar", "ma", "coefficients") and isinstance(value, list) and len(value) > 1:
            yield keys | {key: value[:-1]}
            yield keys | {key: value[1:]}
        if key in ("seasonal", "exog"):
            yield from (keys | {key: table} for table in _with_fewer_terms(value))


def _with_shorter_numbers(keys: Keys) -> Iterator[Keys]:
    """The keys with all numbers simplified at once, and then with each alone."""
    positions: list[int] = []

    def record(position: int, number: Fraction) -> Fraction:
        positions.append(position)
        return number

    def shortened(chosen: list[int], simplify: Callable[[Fraction], Fraction]) -> Keys:
        def change(position: int, x: Fraction) -> Fraction:
            return min(x, simplify(x), key=lambda y: len(str(y))) if position in chosen else x

        return _map_numbers(keys, change)

    seen = {_text(_map_numbers(keys, record))}
    for chosen, simplify in itertools.product([positions, *([k] for k in positions)], (_half, _one_digit)):
        candidate = shortened(chosen, simplify)
        if _text(candidate) not in seen:
            seen.add(_text(candidate))
            yield candidate


def _half(x: Fraction) -> Fraction:
    """0 for 0, ±1/2 for a number between −1 and 1, and otherwise ±1."""
    return Fraction((x > 0) - (x < 0), 2 if abs(x) < 1 else 1)


def _one_digit(x: Fraction) -> Fraction:
    return x.limit_denominator(9)


def _map_numbers(keys: Keys, change: Callable[[int, Fraction], Fraction]) -> Keys:
    """The keys with each number replaced by `change(its position, the number)`."""
    positions = itertools.count()

    def visit(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key in _NOT_NUMBERS else visit(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(visit, value))
        try:
            number = Fraction(str(value))
        except ValueError:
            return value
        return str(change(next(positions), number))

    changed: Keys = visit(keys)
    return changed
