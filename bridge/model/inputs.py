"""Series that are given and not modelled, each by a rule or by its values: `[inputs]` and `[regressors]`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeGuard

from flint import fmpq

from afim import limits
from afim.algebra import formulas
from afim.algebra.scalars import decimal, to_count, to_float, to_plain, to_rational
from afim.errors import InputError, ModelError, quoted
from afim.model.formatting import join_names
from afim.model.readers import as_list, at_key, read_table

EVENTS = ("step", "pulse", "ramp")
_SHAPES = (*EVENTS, "trend", "value", "repeat", "sine", "values", "column")
_SHORT_DECIMAL = re.compile(r"-?(?=.{1,16}\Z)(?:[0-9]{1,15}|[0-9]+\.[0-9]+)")  # which a float holds exactly


class Position(NamedTuple):
    """A row counted from 1, or the first row after a `share` of all rows."""

    row: int = 0
    share: fmpq | None = None

    def among(self, rows: int) -> int:
        return self.row if self.share is None else int((self.share * rows).floor()) + 1

    def plain(self) -> int | str:
        return self.row if self.share is None else f"{decimal(100 * self.share)}%"


@dataclass(frozen=True)
class Input:
    """A given series. Its `shape` is one of these:

    - `step`, `pulse` or `ramp`: an event `at` a position, which lasts `until` another if that is given, or
      recurs `every` so many rows. It is 0 before it starts;
    - `trend`: the row's number to some `power`;
    - `repeat` or `value`: the numbers of `cycle` over and over, with the first at row 1;
    - `sine`: sin(2πt/`period`) at row t;
    - `values`: listed `values`, of which a float stands for its shortest decimal;
    - `column`: a `column` of the data, whose values are not known yet.

    A rule also holds before row 1. Listed values stay at their first.
    """

    name: str
    shape: str
    at: Position = Position()  # noqa: RUF009 - it is immutable
    until: Position | None = None
    every: int = 0
    power: int = 0
    values: tuple[float | fmpq, ...] = ()
    cycle: tuple[fmpq, ...] = ()
    period: fmpq | None = None
    column: str = ""

    def event_rows(self, rows: int, length: int | None = None, skipped: int = 0) -> range:
        """The sample's rows at which a step or a pulse is 1, or a ramp rises by 1. It may end after `rows`.

        A position in percent is one of the sample's `length`, by default `rows`. Any other counts so many
        `skipped` rows before row 1.
        """
        first, last = (
            position.among(length or rows) - skipped * (position.share is None) if position else rows
            for position in (self.at, self.until)
        )
        is_single = self.shape == "pulse" and not self.every
        return range(first, (first if is_single else last) + 1, self.every or 1)

    def rule(self) -> dict[str, Any]:
        """The keys that define it in a model file."""
        keys: dict[str, Any] = {}
        if self.shape in EVENTS:
            optional = {"until": self.until and self.until.plain(), "every": self.every}
            keys = {self.shape: self.at.plain()} | {key: entry for key, entry in optional.items() if entry}
        elif self.shape == "trend":
            keys = {"trend": self.power}
        elif self.period is not None:
            keys = {"sine": to_plain(self.period)}
        elif self.cycle:
            cycle = list(map(to_plain, self.cycle))
            keys = {self.shape: cycle if self.shape == "repeat" else cycle[0]}
        elif self.values:
            keys = {"values": [to_plain(v) if isinstance(v, fmpq) else plain_number(v) for v in self.values]}
        return keys | ({"column": self.column or True} if self.column or not keys else {})


CONSTANT = Input("", "value", cycle=(fmpq(1),))
"""The input that a constant term multiplies."""


def plain_number(value: float) -> int | float:
    return int(value) if value == math.floor(value) and abs(value) < 2**53 else value


def _is_float(value: object) -> TypeGuard[float | str]:
    """Whether the value is a float, or the text of a number that is some float's shortest decimal."""
    return isinstance(value, float) or (isinstance(value, str) and bool(_SHORT_DECIMAL.fullmatch(value)))


def read_number(value: object, key: str) -> float:
    number = float(value) + 0.0 if _is_float(value) else to_float(to_rational(value, key))
    if not abs(number) < 1e150:
        raise InputError(f"{key}: expected a finite number below 1e150, not {quoted(value)}")
    return number


def read_numbers(value: object, key: str) -> tuple[float, ...]:
    """A list of at least one number."""
    if not len(items := as_list(value)):
        raise InputError(f"{key}: has no values")
    return tuple(read_number(item, f"{key}, row {row}") for row, item in enumerate(items, 1))


def _exact_numbers(items: Sequence[Any], numbers: Sequence[float | fmpq]) -> tuple[float | fmpq, ...]:
    """The `numbers` read from some items, but exactly if an item, such as 1/3, is no float's decimal."""
    return tuple(
        number if _is_float(item) or item == repr(number) else to_rational(item, "values")
        for item, number in zip(items, numbers, strict=True)
    )


def read_share(value: object, key: str) -> fmpq | None:
    """A percentage such as `"30%"`, as a fraction. None for anything without a percent sign."""
    if not (isinstance(value, str) and value.strip().endswith("%")):
        return None
    if not 0 <= (share := to_rational(value.strip()[:-1], key) / 100) < 1:
        raise InputError(f"{key}: a percentage must be at least 0% and below 100%, not {quoted(value)}")
    return share


def _position(value: object, key: str) -> Position:
    share = read_share(value, key)
    return Position(share=share) if share is not None else Position(to_count(value, key))


def read_inputs(table: object, key: str) -> tuple[Input, ...]:
    """The table `[inputs]`, or the `inputs` of a group."""
    if not isinstance(table, Mapping):
        raise ModelError(f"{key}: expected a table, such as law = {{ step = 25 }}", key)
    if len(table) > limits.PARAMETERS:
        raise ModelError(f"{key}: more inputs than the limit of {limits.PARAMETERS:,}", key)
    inputs = []
    for name, value in table.items():
        if not (isinstance(name, str) and formulas.is_name(name) and len(name) <= limits.NAME_LENGTH):
            raise ModelError(f"{key}: {quoted(name)} cannot be a name; use letters, digits and _", key)
        with at_key(place := f"{key}.{name}"):
            rule = value if isinstance(value, Mapping) or len(as_list(value)) < 2 else {"values": value}
            inputs.append(_read_input(name, read_table(rule, place, (*_SHAPES, "until", "every")), place))
    return tuple(inputs)


def _read_input(name: str, table: Mapping[str, Any], key: str) -> Input:
    # A fit saves the values that it read beside the name of their column.
    given = read_rule(name, table, key, _SHAPES[:-1] if "values" in table else _SHAPES)
    if given.shape == "values":
        given = replace(given, values=_exact_numbers(as_list(table["values"]), given.values))
    column = table.get("column", "")
    if not (column is True or isinstance(column, str)):
        raise InputError(f"{key}, column: expected the name of a column, not {quoted(column)}")
    return replace(given, column="" if column is True else column)


def read_rule(name: str, table: Mapping[str, Any], key: str, shapes: Sequence[str]) -> Input:
    """The series that a table defines with exactly one of the keys `shapes`."""
    if len(present := [shape for shape in shapes if shape in table]) != 1:
        choices = [shape for shape in shapes if shape != "column"]
        raise InputError(f"{key}: give exactly one of {join_names(choices)}")
    shape, value = present[0], table[present[0]]
    for extra, allowed in (("until", ("step", "ramp")), ("every", ("pulse",))):
        if extra in table and shape not in allowed:
            raise InputError(f"{key}: `{extra}` goes with a {' or a '.join(allowed)}")
    place = f"{key}, {shape}"
    if shape == "trend":
        return Input(name, shape, power=to_count(int(value) if value is True else value, place, 0, 20))
    if shape in ("value", "repeat"):
        items = as_list(value) if shape == "repeat" else [value]
        if len(items) > limits.LAG:
            raise InputError(f"{place}: a period of {len(items):,} is beyond the limit of {limits.LAG:,}")
        read_numbers(items, place)
        return Input(name, shape, cycle=tuple(to_rational(item, place) for item in items))
    if shape == "sine":
        if (period := to_rational(value, place)) <= 2 or period.p > limits.SINE_PERIOD:
            raise InputError(
                f"{place}: expected a period of more than 2 rows, whose numerator as a fraction is at most "
                f"{limits.SINE_PERIOD:,}, not {quoted(decimal(period))}"
            )
        return Input(name, shape, period=period)
    if shape not in EVENTS:
        return Input(name, shape, values=read_numbers(value, key) if shape == "values" else ())
    at = _position(value, place)
    until = _position(table["until"], f"{key}, until") if "until" in table else None
    if until and (until.share is None) == (at.share is None) and until.among(10**6) < at.among(10**6):
        raise InputError(f"{key}: ends at {until.plain()}, before it starts at {at.plain()}")
    every = to_count(table["every"], f"{key}, every", 2) if "every" in table else 0
    return Input(name, shape, at, until, every)


def write_inputs(inputs: Sequence[Input]) -> dict[str, Any]:
    return {given.name: given.rule() for given in inputs}
