"""The key `assume`: inequalities among the parameters, which restrict the parameter space."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula, Operation
from afim.errors import InputError, ModelError, quoted, unknown_name_message
from afim.model.readers import as_list

_SIGNS = {">": (1,), ">=": (0, 1), "<": (-1,), "<=": (-1, 0), "!=": (-1, 1)}
_SPELLINGS = str.maketrans({"≥": ">=", "≤": "<=", "≠": "!="})
_RELATION = re.compile(r"(>=|<=|!=|>|<)")
_COEFFICIENT = re.compile(
    r"`[^`]*+`|(?<![\w.])((?:ar|ma|exog)(?:\.S)?\.L[0-9]+(?:\.left|\.right)?(?:\[ *[0-9]+ *, *[0-9]+ *\])?)"
)
_MAX_ASSUMPTIONS = 1_000


class Inequality(NamedTuple):
    """An inequality. It holds where `difference`, the left side minus the right, has one of `signs`."""

    difference: Formula
    signs: tuple[int, ...]


class Assumption(NamedTuple):
    """One entry of `assume`, with its text as typed. It may be a chain, such as `0 < p < q`."""

    text: str
    inequalities: tuple[Inequality, ...]

    def substitute(self, values: Mapping[str, Formula]) -> Assumption:
        parts = (
            Inequality(formulas.substitute_names(formula, values), signs)
            for formula, signs in self.inequalities
        )
        return self._replace(inequalities=tuple(parts))


def read_assumptions(value: object, known: Sequence[str]) -> tuple[Assumption, ...]:
    """Parse the value of `assume`. `known` names all the parameters, fixed ones included."""
    lines = as_list(value)
    if len(lines) > _MAX_ASSUMPTIONS:
        raise ModelError(
            f"assume: {len(lines):,} lines are beyond the limit of {_MAX_ASSUMPTIONS:,}", "assume"
        )
    assumptions = []
    for line in lines:
        try:
            assumptions.append(_parse_assumption(line, known))
        except InputError as error:
            raise ModelError(f"assume, {quoted(line)}: {error}", "assume") from error
    return tuple(assumptions)


def name_in_assumption(name: str) -> str:
    """A parameter's name as written in an assumption. Names such as `ar.L1` need no backticks there."""
    return name if _COEFFICIENT.fullmatch(name) else notation.spelling(name)


def _parse_assumption(line: object, known: Sequence[str]) -> Assumption:
    parts = _RELATION.split(line.translate(_SPELLINGS)) if isinstance(line, str) else []
    if any("=" in part for part in parts[::2]):
        raise InputError("an equality cannot be assumed; fix a parameter, or write one in terms of another")
    if len(parts) < 3 or not all(map(str.strip, parts)):
        raise InputError('expected an inequality in quotes, with <, <=, >, >= or !=, such as "p > q"')
    sides = [
        formulas.parse(
            _COEFFICIENT.sub(lambda m: f"`{m[1].replace(' ', '')}`" if m[1] else m[0], part), functions=True
        )
        for part in parts[::2]
    ]
    names = [name for side in sides for name in formulas.names(side)]
    for name in names:
        if name not in known:
            raise InputError(unknown_name_message("parameter", name, known))
    if not names:
        raise InputError("it names no parameter")
    if any(list(formulas.angles(side)) for side in sides):
        raise InputError("cos and sin are not allowed in an assumption; bound the angle itself")
    return Assumption(
        str(line).strip(),
        tuple(
            Inequality(Operation("+", (left, formulas.negative(right))), _SIGNS[relation])
            for left, relation, right in zip(sides, parts[1::2], sides[1:], strict=False)
        ),
    )
