"""The table `[derived]`: named functions of the parameters, such as a long-run effect or a half-life."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from afim.algebra import elementary, formulas
from afim.algebra.formulas import Formula
from afim.algebra.scalars import to_plain, to_rational
from afim.errors import InputError, ModelError, quoted
from afim.model.readers import at_key, read_table

_MAX_QUANTITIES = 1_000


class DerivedQuantity(NamedTuple):
    """A function of the parameters, with its `text` as typed and its value under the `null` hypothesis.

    Its names are looked up when it is used, because a study or a fit can add regression coefficients.
    """

    name: str
    text: str
    formula: Formula
    null: fmpq = fmpq(0)


def read_derived(value: object, parameters: Collection[str]) -> tuple[DerivedQuantity, ...]:
    """Parse the table `[derived]` of a model with these `parameters`."""
    if not isinstance(value, Mapping):
        raise ModelError('derived: expected a table of name = "formula"', "derived")
    if len(value) > _MAX_QUANTITIES:
        raise ModelError(f"derived: more quantities than the limit of {_MAX_QUANTITIES:,}", "derived")
    return tuple(_read_quantity(name, entry, parameters) for name, entry in value.items())


def _read_quantity(name: object, entry: object, parameters: Collection[str]) -> DerivedQuantity:
    key = f"derived.{name}"
    if not (isinstance(name, str) and formulas.LABEL.fullmatch(name)):
        raise ModelError(f"derived: {quoted(name)} cannot be a name; use letters, digits and _", key)
    if name in parameters:
        raise ModelError(f"derived: {quoted(name)} is also the name of a parameter", key)
    table = read_table(entry, key, ("formula", "null")) if isinstance(entry, Mapping) else {"formula": entry}
    text = table.get("formula")
    if hasattr(text, "free_symbols"):
        text = str(text)
    if not isinstance(text, str) or not text.strip():
        raise ModelError(f'{key}: expected a formula in quotes, such as "b/(1 - a)"', key)
    try:
        formula = elementary.parse(text)
    except InputError as error:
        raise ModelError(f"{key}: {error}", key) from error
    if not any(formulas.names(formula)):
        raise ModelError(f"{key}: the formula {quoted(text)} names no parameter", key)
    with at_key(key):
        null = to_rational(table.get("null", 0), f"{key}, null")
    return DerivedQuantity(name, " ".join(text.split()), formula, null)


def write_derived(quantities: Sequence[DerivedQuantity]) -> dict[str, Any]:
    return {
        name: {"formula": text, "null": to_plain(null)} if null else text
        for name, text, _, null in quantities
    }
