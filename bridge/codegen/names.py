"""Names for a model's symbols and parameters that are free in every engine.

Each is ASCII letters and digits. Those made from a user's names start with `sym` or `par` and a
capital, as no template's own name does, so no list of reserved words is needed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from afim.algebra.functions import Scalar
from afim.algebra.latex import spelt
from afim.model.form import Form

_COEFFICIENT = re.compile(r"(ar|ma|exog)(\.S)?\.L(0|[1-9][0-9]*)(\.left|\.right)?(\[[0-9]+,[0-9]+\])?")


def symbol_names(symbols: Iterable[str]) -> dict[str, str]:
    """Such as `symBeta` for `beta`."""
    return _prefixed("sym", symbols)


def symbol_values(form: Form) -> dict[str, Scalar]:
    """What each name that an engine may print stands for: a symbol, or the tangent of half an angle."""
    field = form.exact.field
    return {safe: field.symbol(name) for name, safe in symbol_names(field.symbols).items()} if field else {}


def parameter_names(parameters: Iterable[str]) -> dict[str, str]:
    """Such as `arL1r2c1` for `ar.L1[2,1]`, and `parR` for a named parameter `r`."""
    parameters = list(parameters)
    if not all(map(_COEFFICIENT.fullmatch, parameters)):
        return _prefixed("par", parameters)
    return {name: re.sub(r"\[(\d+),(\d+)\]", r"r\1c\2", name).replace(".", "") for name in parameters}


def _prefixed(prefix: str, names: Iterable[str]) -> dict[str, str]:
    safe: dict[str, str] = {}
    taken = set()
    for name in names:
        letters = re.sub("[^A-Za-z0-9]", "", "".join(map(spelt, name)))[:30]
        letters = letters if letters[:1].isalpha() else "X" + letters
        candidate = stem = prefix + letters[0].upper() + letters[1:]
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{stem}n{number}"
        taken.add(candidate)
        safe[name] = candidate
    return safe
