"""The `[regressors]` table of a model file, for a regression whose errors follow the model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal, to_count, to_float, to_rational
from afim.errors import InputError, ModelError, quoted
from afim.model.readers import as_list, at_key, read_table

EVENTS = ("step", "pulse", "ramp")
_SHAPES = (*EVENTS, "trend", "values", "column")
_IMPLIED = {"mean": 0, "const": 0, "constant": 0, "intercept": 0, "trend": 1, "drift": 1}


class Position(NamedTuple):
    """A row counted from 1, or the first row after a `share` of all rows."""

    row: int = 0
    share: fmpq | None = None

    def among(self, rows: int) -> int:
        return self.row if self.share is None else int((self.share * rows).floor()) + 1

    def plain(self) -> int | str:
        return self.row if self.share is None else f"{decimal(100 * self.share)}%"


class Regressor(NamedTuple):
    """A column of the regression, with its coefficients.

    `shape` is an event (`step`, `pulse` or `ramp`) `at` a position, a `trend` to some `power`, listed
    `values`, or a `column` of the data. An event lasts `until` a row, if one is given, and recurs `every` so
    many rows. There is a coefficient for each series.
    """

    name: str
    shape: str
    coefficients: tuple[float, ...]
    at: Position = Position()
    until: Position | None = None
    every: int = 0
    power: int = 0
    values: tuple[float, ...] = ()

    @property
    def is_mean(self) -> bool:
        return self.shape == "trend" and not self.power

    def names(self) -> list[str]:
        """The names of its coefficients."""
        count = len(self.coefficients)
        return [self.name] if count == 1 else [f"{self.name}[{k + 1}]" for k in range(count)]


def read_number(value: object, key: str) -> float:
    number = value if type(value) is float else to_float(to_rational(value, key))
    if not abs(number) < 1e150:
        raise InputError(f"{key}: expected a finite number below 1e150, not {quoted(value)}")
    return number


def read_numbers(value: object, key: str) -> tuple[float, ...]:
    """A list of at least one number."""
    if not len(items := as_list(value)):
        raise InputError(f"{key}: has no values")
    return tuple(read_number(item, f"{key}, row {row}") for row, item in enumerate(items, 1))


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


def read_regressors(table: object, series: int) -> tuple[Regressor, ...]:
    if not isinstance(table, Mapping):
        raise ModelError("regressors: expected a table, such as law = { step = 25 }", "regressors")
    if len(table) * series > limits.PARAMETERS:
        raise ModelError(
            f"regressors: more coefficients than the limit of {limits.PARAMETERS:,}", "regressors"
        )
    regressors = []
    for name, value in table.items():
        with at_key(f"regressors.{name}"):
            if not (isinstance(name, str) and len(name.strip()) > 0 and len(name) <= limits.NAME_LENGTH):
                raise InputError(f"regressors: {quoted(name)} cannot be a name")
            regressors.append(
                _regressor(name, value if isinstance(value, Mapping) else {"coefficient": value}, series)
            )
    return tuple(regressors)


def _regressor(name: str, value: Mapping[str, Any], series: int) -> Regressor:
    key = f"regressors.{name}"
    table = read_table(value, key, ("coefficient", *_SHAPES, "until", "every"))
    coefficients = [read_number(item, f"{key}, coefficient") for item in as_list(table.get("coefficient", 0))]
    if len(coefficients) not in (1, series):
        raise InputError(f"{key}: has {len(coefficients)} coefficients for {series} series")
    shapes = [shape for shape in _SHAPES if shape in table]
    if len(shapes) > 1 or not (shapes or name.lower() in _IMPLIED):
        raise InputError(f"{key}: give exactly one of step, pulse, ramp, trend and values")
    shape = shapes[0] if shapes else "trend"
    regressor = Regressor(name, shape, tuple(coefficients * (series // len(coefficients))))
    for extra, allowed in (("until", ("step", "ramp")), ("every", ("pulse",))):
        if extra in table and shape not in allowed:
            raise InputError(f"{key}: `{extra}` goes with a {' or a '.join(allowed)}")
    if shape == "trend":
        power = table.get("trend", _IMPLIED.get(name.lower()))
        return regressor._replace(
            power=to_count(int(power) if power is True else power, f"{key}, trend", 0, 20)
        )
    if shape not in EVENTS:
        return regressor._replace(values=read_numbers(table[shape], key)) if shape == "values" else regressor
    at = _position(table[shape], f"{key}, {shape}")
    until = _position(table["until"], f"{key}, until") if "until" in table else None
    if until and (until.share is None) == (at.share is None) and until.among(10**6) < at.among(10**6):
        raise InputError(f"{key}: ends at {until.plain()}, before it starts at {at.plain()}")
    every = to_count(table["every"], f"{key}, every", 2) if "every" in table else 0
    return regressor._replace(at=at, until=until, every=every)


def plain_number(value: float) -> int | float:
    return int(value) if value == math.floor(value) and abs(value) < 2**53 else value


def write_regressor(regressor: Regressor) -> dict[str, Any]:
    name, shape, coefficients, at, until, every, power, values = regressor
    value = {"trend": power, "values": list(map(plain_number, values)), "column": True}.get(shape, at.plain())
    sizes = list(map(plain_number, coefficients))
    keys: dict[str, Any] = {"coefficient": sizes if len(sizes) > 1 else sizes[0]}
    if shape != "trend" or _IMPLIED.get(name.lower()) != power:
        keys[shape] = value
    optional = {"until": until and until.plain(), "every": every}
    return keys | {key: entry for key, entry in optional.items() if entry}
