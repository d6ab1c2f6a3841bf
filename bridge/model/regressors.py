"""The `[regressors]` table of a model file, for a regression whose errors follow the model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from afim import limits
from afim.errors import InputError, ModelError, quoted
from afim.model.inputs import EVENTS, Input, plain_number, read_number, read_rule
from afim.model.readers import as_list, at_key, read_table

_SHAPES = (*EVENTS, "trend", "values", "column")
_IMPLIED = {"mean": 0, "const": 0, "constant": 0, "intercept": 0, "trend": 1, "drift": 1}


@dataclass(frozen=True)
class Regressor(Input):
    """An input that is added to the observations, with a free coefficient for each series."""

    coefficients: tuple[float, ...] = ()

    @property
    def is_mean(self) -> bool:
        return self.shape == "trend" and not self.power

    def names(self) -> list[str]:
        """The names of its coefficients."""
        count = len(self.coefficients)
        return [self.name] if count == 1 else [f"{self.name}[{k + 1}]" for k in range(count)]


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
    if name.lower() in _IMPLIED and table.keys().isdisjoint(_SHAPES):
        table["trend"] = _IMPLIED[name.lower()]
    rule = vars(read_rule(name, table, key, _SHAPES))
    return Regressor(**rule, coefficients=tuple(coefficients * (series // len(coefficients))))


def write_regressor(regressor: Regressor) -> dict[str, Any]:
    sizes = list(map(plain_number, regressor.coefficients))
    is_implied = regressor.shape == "trend" and _IMPLIED.get(regressor.name.lower()) == regressor.power
    return {"coefficient": sizes if len(sizes) > 1 else sizes[0]} | ({} if is_implied else regressor.rule())
