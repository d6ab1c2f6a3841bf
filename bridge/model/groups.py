"""Patterns of observation, and groups of units: the keys `pattern` and `groups` of `[sample]`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from afim import limits
from afim.algebra.scalars import to_count
from afim.errors import InputError, quoted, unknown_name_message
from afim.model.inputs import Input, read_inputs, write_inputs
from afim.model.readers import as_list, read_table
from afim.model.syntax import write_toml


class Pattern(NamedTuple):
    """For each series, a text of 1 (observed) and 0 (missing) that repeats down the rows, from row 1.

    An empty text leaves that series as it was: complete, or in a group, as the study's pattern has it.
    `names` are those of the series.
    """

    by_series: tuple[str, ...]
    names: tuple[str, ...]

    @property
    def cycles(self) -> tuple[str, ...]:
        """The text for each series, with "1" for a complete one."""
        return tuple(cycle or "1" for cycle in self.by_series)

    def over(self, other: Pattern | None) -> Pattern:
        """This pattern, with the other's for the series that it does not name."""
        pairs = zip(self.by_series, (other or self).by_series, strict=True)
        return self._replace(by_series=tuple(own or inherited for own, inherited in pairs))

    def observed(self, rows: int) -> int:
        """The number of values that it observes in so many rows."""
        return sum(
            rows // len(cycle) * cycle.count("1") + cycle[: rows % len(cycle)].count("1")
            for cycle in self.cycles
        )

    def plain(self) -> str | dict[str, str]:
        if len(set(self.by_series)) == 1:
            return self.by_series[0]
        return {name: cycle for name, cycle in zip(self.names, self.by_series, strict=True) if cycle}

    def toml(self) -> str:
        """Its line in a model file."""
        return write_toml({"sample": {"pattern": self.plain()}}).splitlines()[-1]

    def text(self) -> str:
        """As the flag `--pattern` takes it."""
        plain = self.plain()
        return plain if isinstance(plain, str) else ",".join(map("=".join, plain.items()))


class Group(NamedTuple):
    """Some `units` whose `rows`, `pattern` and `inputs`, where given, override those of the study."""

    units: int
    rows: int | None = None
    pattern: Pattern | None = None
    inputs: tuple[Input, ...] = ()


def read_pattern(value: Any, key: str, names: Sequence[str]) -> Pattern:
    """One text for all series, a table by the series' names or numbers, or such a table as `a=10,b=001`."""
    if isinstance(value, str) and "=" in value:
        value = {name.strip(): cycle for name, _, cycle in (part.partition("=") for part in value.split(","))}
    if not isinstance(value, Mapping):
        by_series = [_read_cycle(value, key)] * len(names)
    else:
        by_series, numbers = [""] * len(names), [str(k + 1) for k in range(len(names))]
        for name, cycle in value.items():
            labels = names if str(name) in names else numbers
            if str(name) not in labels:
                raise InputError(f"{key}: {unknown_name_message('series', name, names)}")
            by_series[labels.index(str(name))] = _read_cycle(cycle, f"{key}.{name}")
        if not value:
            raise InputError(f'{key}: names no series; give a text such as "110", or one for each series')
    return Pattern(tuple(by_series), tuple(names))


def _read_cycle(value: object, key: str) -> str:
    text = "".join(str(value).split()) if isinstance(value, str | int) else ""
    if not text or text.strip("01"):
        raise InputError(
            f'{key}: expected a text of 1 (observed) and 0 (missing), such as "1111100", not {quoted(value)}'
        )
    if len(text) > limits.PATTERN:
        raise InputError(f"{key}: a period of {len(text):,} rows is beyond the limit of {limits.PATTERN:,}")
    return text


def read_groups(value: object, key: str, names: Sequence[str]) -> tuple[Group, ...]:
    if not 0 < len(items := as_list(value)) <= limits.GROUPS:
        raise InputError(f"{key}: expected from 1 to {limits.GROUPS:,} groups, not {len(items):,}")
    groups = []
    for number, item in enumerate(items, 1):
        place = f"{key}, group {number}"
        table = read_table(item, place, Group._fields)
        if "units" not in table:
            raise InputError(f"{place}: has no units; give their number, as in units = 20")
        groups.append(
            Group(
                to_count(table["units"], f"{place}, units"),
                to_count(table["rows"], f"{place}, rows") if "rows" in table else None,
                read_pattern(table["pattern"], f"{place}, pattern", names) if "pattern" in table else None,
                read_inputs(table.get("inputs", {}), f"{place}, inputs"),
            )
        )
    return tuple(groups)


def write_group(group: Group) -> dict[str, Any]:
    pattern, inputs = group.pattern and group.pattern.plain(), write_inputs(group.inputs)
    keys = {"units": group.units, "rows": group.rows, "pattern": pattern, "inputs": inputs}
    return {key: value for key, value in keys.items() if value}


FEW_GROUPS = 10
"""Up to so many groups are the arms of a design, and each needs a unit. More describe a population."""


def apportion(total: int, weights: Sequence[int]) -> list[int]:
    """Whole numbers in proportion to the weights that add up to `total`, by the largest remainders.

    Ties are broken by multiples of the golden ratio, which spreads the remaining units evenly over the list:
    the groups of a pilot study may be sorted by their treatment, or alternate in it.
    """
    whole = sum(weights)
    quotas = [divmod(total * weight, whole) for weight in weights]
    by_remainder = sorted(range(len(weights)), key=lambda k: (-quotas[k][1], k * 0.6180339887 % 1))
    rounded_up = set(by_remainder[: total - sum(count for count, _ in quotas)])
    return [count + (index in rounded_up) for index, (count, _) in enumerate(quotas)]
