"""A grid of exact rational values for a model's symbols or named parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from afim.algebra.scalars import to_rational
from afim.errors import InputError, quoted, unknown_name_message
from afim.model.model import Model, form_of

MAX_MODELS = 10**9


class Axis(NamedTuple):
    """The `size` values of one name: `listed`, or the arithmetic progression from `start` by `step`."""

    name: str
    size: int
    start: fmpq = fmpq()
    step: fmpq = fmpq()
    listed: tuple[fmpq, ...] = ()

    def value(self, position: int) -> fmpq:
        return self.listed[position] if self.listed else self.start + position * self.step


class Grid:
    """The Cartesian product of the axes. The last axis varies fastest."""

    def __init__(self, model: Model, axes: Mapping[str, Any]) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise InputError("grid: expected a mapping from names to values, such as {'a': '0:1:0.1'}")
        known = list(dict.fromkeys([*model.symbols, *form_of(model).named_parameters]))
        if not known:
            raise InputError(
                "grid: the model has no symbols or named parameters; "
                "write a name in place of a coefficient, as in --ar a --ma b"
            )
        for name in axes:
            if str(name) not in known:
                raise InputError(f"grid: {unknown_name_message('symbol or named parameter', name, known)}")
        self.model = model
        self.axes = [parse_axis(str(name), values) for name, values in axes.items()]
        self.size = math.prod(axis.size for axis in self.axes)
        if self.size > MAX_MODELS:
            raise InputError(f"grid: more points than the limit of {MAX_MODELS:,}")

    def symbolic_model(self) -> Model:
        """Return the model with the axes' names as symbols, in place of any values, for display."""
        try:
            return self.model.substitute({axis.name: axis.name for axis in self.axes})
        except InputError:  # with these symbols the model can exceed a size limit
            return self.model

    def points(self, first: int = 0) -> Iterator[dict[str, fmpq]]:
        for index in range(first, self.size):
            reversed_point, rest = [], index
            for axis in reversed(self.axes):
                rest, position = divmod(rest, axis.size)
                reversed_point.append((axis.name, axis.value(position)))
            yield dict(reversed(reversed_point))


def parse_axis(name: str, values: Any) -> Axis:
    what = f"grid, {name}"
    if isinstance(values, str) and ":" in values:
        if values.count(":") != 2:
            raise InputError(f"{what}: expected START:STOP:STEP, not {quoted(values)}")
        start, stop, step = (to_rational(part, what) for part in values.split(":"))
        if step == 0 or (stop - start) * step < 0:
            raise InputError(f"{what}: the step in {quoted(values)} does not lead from START to STOP")
        return Axis(name, int(((stop - start) / step).floor()) + 1, start, step)
    items = values.split(",") if isinstance(values, str) else values
    listed = [to_rational(item, what) for item in (items if isinstance(items, Iterable) else [items])]
    if not listed:
        raise InputError(f"{what}: there are no values")
    distinct = tuple(dict.fromkeys(listed))
    return Axis(name, len(distinct), listed=distinct)
