"""Identifiers for a model's symbols and parameters that are valid and unreserved in every engine.

Each consists of ASCII letters and digits. Those derived from a user's names start with `sym` or `par`
and a capital letter. No name in a template does, so no list of reserved words is needed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from afim.algebra.latex import greek_letter_name
from afim.algebra.rational_functions import Scalar
from afim.model.form import Form

_COEFFICIENT = re.compile(r"(ar|ma|exog)(\.S)?\.L(0|[1-9][0-9]*)(\.left|\.right)?(\[[0-9]+,[0-9]+\])?")


def symbol_names(symbols: Iterable[str]) -> dict[str, str]:
    """The identifier of each symbol, such as `symBeta` for `beta`."""
    return _unique_identifiers("sym", symbols)


def symbol_values(form: Form) -> dict[str, Scalar]:
    """The value of each identifier that an engine may print: a symbol, or the tangent of half an angle."""
    field = form.exact.field
    return {safe: field.symbol(name) for name, safe in symbol_names(field.symbols).items()} if field else {}


def parameter_names(parameters: Iterable[str]) -> dict[str, str]:
    """The identifier of each parameter, such as `arL1r2c1` for `ar.L1[2,1]`, or `parR` for `r`."""
    parameters = list(parameters)
    if not all(map(_COEFFICIENT.fullmatch, parameters)):
        return _unique_identifiers("par", parameters)
    return {name: re.sub(r"\[(\d+),(\d+)\]", r"r\1c\2", name).replace(".", "") for name in parameters}


def _unique_identifiers(prefix: str, names: Iterable[str]) -> dict[str, str]:
    safe: dict[str, str] = {}
    taken = set()
    for name in names:
        letters = re.sub("[^A-Za-z0-9]", "", "".join(map(greek_letter_name, name)))[:30]
        letters = letters if letters[:1].isalpha() else "X" + letters
        candidate = stem = prefix + letters[0].upper() + letters[1:]
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{stem}n{number}"
        taken.add(candidate)
        safe[name] = candidate
    return safe
