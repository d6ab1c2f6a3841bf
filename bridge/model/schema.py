"""Convert between the keys of a model file and a `Definition`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula
from afim.algebra.scalars import to_count, to_formula, to_plain
from afim.errors import InputError, ModelError, quoted, unknown_name_message
from afim.model.assumptions import Assumption, read_assumptions
from afim.model.derived import DerivedQuantity, read_derived, write_derived
from afim.model.draft import Draft, NamedParameters
from afim.model.kinds import ALIASES, KINDS
from afim.model.kinds.kind import Kind
from afim.model.readers import as_list, at_key, read_choice, read_table
from afim.model.sample import Sample
from afim.model.sample_tables import TABLES, read_sample, write_sample

FORMAT_VERSION = 1

_COMMON = ("format_version", "kind", "fixed", "assume", "parameters", "derived", *TABLES)


class Definition(NamedTuple):
    """The contents of a model file, with dimensions checked but no formula evaluated."""

    kind: Kind
    named: NamedParameters
    fixed: tuple[str, ...]
    sample: Sample | None
    assume: tuple[Assumption, ...] = ()
    derived: tuple[DerivedQuantity, ...] = ()


def read_definition(keys: object) -> Definition:
    if isinstance(keys, Mapping):  # first, since a later version may have keys that this one does not know
        _check_version(
            next((v for k, v in keys.items() if str(k).lower() == "format_version"), FORMAT_VERSION)
        )
    kind_keys = dict.fromkeys(key for reader in KINDS.values() for key in reader.keys)
    top = read_table(keys, "", (*_COMMON, *kind_keys))
    reader = KINDS[read_choice(top.get("kind"), "kind", tuple(KINDS), ALIASES)]
    for key in top:
        if key not in _COMMON and key not in reader.keys:
            raise ModelError(f"{key}: a {reader.name} model does not take this key", key)
    kind = reader(top)
    if "regressors" in top and "parameters" not in top and not kind.draft.groups():
        covariance = kind.draft.covariance
        if covariance != tuple(zip(*covariance, strict=True)):
            raise ModelError("covariance: not symmetric: write entries (i, j) and (j, i) alike", "covariance")
        top |= covariance_as_parameters(covariance)
        kind = reader(top)
    named = _read_parameters(top["parameters"]) if "parameters" in top else None
    sample = read_sample(top, kind.draft, named) if top.keys() & {*TABLES, "inputs"} else None
    fixed = _read_fixed(top["fixed"], kind.draft, named) if "fixed" in top else ()
    known = (
        [name for name, _ in kind.draft.all_parameters(named)] if top.keys() & {"assume", "derived"} else []
    )
    assume = read_assumptions(top.get("assume", []), known)
    return Definition(kind, named, fixed, sample, assume, read_derived(top.get("derived", {}), known))


def covariance_as_parameters(covariance: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """Keys that make the covariance's entries the parameters, for a regression with white noise errors."""
    size = len(covariance)
    names = [
        [f"sigma2_{min(r, c) + 1}_{max(r, c) + 1}" if size > 1 else "sigma2" for c in range(size)]
        for r in range(size)
    ]
    values = {names[r][c]: covariance[r][c] for r in range(size) for c in range(r, size)}
    return {"covariance": names, "parameters": values}


def _check_version(value: object) -> None:
    if value == FORMAT_VERSION:
        return
    with at_key("format_version"):
        if (version := to_count(value, "format_version")) > FORMAT_VERSION:
            raise InputError(
                f"format_version: the file has version {version} and this afim reads up to "
                f"{FORMAT_VERSION}; upgrade afim"
            )


def _read_parameters(value: object) -> tuple[tuple[str, Formula], ...]:
    if not isinstance(value, Mapping):
        raise ModelError("parameters: expected a table of name = value", "parameters")
    named = []
    for name, entry in value.items():
        key = f"parameters.{name}"
        if (
            not (isinstance(name, str) and formulas.LABEL.fullmatch(name))
            or name.lower() in formulas.NOT_FINITE
        ):
            raise ModelError(
                f"parameters: {quoted(name)} cannot be a name; use letters, digits and _, and after the "
                "first letter also spaces and . , - ( ) [ ]",
                key,
            )
        if isinstance(entry, Mapping) and entry:
            dotted_name = quoted(f"{name}.{next(iter(entry))}")
            raise ModelError(f"parameters: a name with a point goes in quotes, as in {dotted_name} = 1", key)
        try:
            formulas.parse(notation.spelling(name), functions=True)
            formula = to_formula(entry)
        except InputError as error:
            raise ModelError(f"parameters, {quoted(name)}: {error}", key) from error
        for other in formulas.names(formula):
            if other in value and formula != name:
                raise ModelError(f"{key}: a value cannot depend on the parameter {other}", key)
        named.append((name, formula))
    return tuple(named)


def _read_fixed(value: object, draft: Draft, named: NamedParameters) -> tuple[str, ...]:
    known = [name for name, _ in draft.all_parameters(named)]
    # Only the generated names of coefficients, such as ar.L1, are case-insensitive.
    spelling = {name if named is not None else name.lower(): name for name in known}
    fixed = set()
    for entry in sorted(value, key=str) if isinstance(value, set | frozenset) else as_list(value):
        word = "".join(str(entry).split())
        name = spelling.get(str(entry)) or spelling.get(word if named is not None else word.lower())
        if name is None:
            raise ModelError(f"fixed: {unknown_name_message('parameter', entry, known)}", "fixed")
        fixed.add(name)
    return tuple(name for name in known if name in fixed)


def write_definition(definition: Definition, plain: Callable[[Formula], Any] = to_plain) -> dict[str, Any]:
    """The keys of a model file, in plain JSON types, that read back as this definition."""
    kind_keys = definition.kind.write(plain)
    keys: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": definition.kind.name}
    keys |= {key: value for key, value in kind_keys.items() if not isinstance(value, dict)}
    if definition.fixed:
        keys["fixed"] = list(definition.fixed)
    if definition.assume:
        keys["assume"] = [assumption.text for assumption in definition.assume]
    keys |= kind_keys
    if definition.named is not None:
        keys["parameters"] = {name: plain(value) for name, value in definition.named}
    if definition.derived:
        keys["derived"] = write_derived(definition.derived)
    if definition.sample is not None:
        keys |= write_sample(definition.sample)
    return keys
