"""Parse and validate specifications of random models, such as `varma:n=2,p=1-2,trait=singular`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from afim import limits
from afim.algebra.scalars import to_count
from afim.errors import InputError, quoted, unknown_name_message

TRAITS = (
    "plain",
    "singular",
    "repeated",
    "zero",
    "boundary",
    "integrated",
    "near-circle",
    "near-cancellation",
)

FAMILIES = {
    "arma": "p=0-3,q=0-3",
    "varma": "n=2,p=0-2,q=0-1",
    "sarma": "n=1,p=0-1,q=0-1,sp=0-1,sq=1,period=2-4",
    "armax": "p=0-2,q=0-2,r=0-2",
    "varmax": "n=2,m=1-2,p=0-1,q=0-1,r=0-1",
    "marma": "rows=2,columns=1-2,p=1,q=0-1",
    "carma": "p=1-4,q=0-3",
    "named": "n=1,p=1-3,q=0-2",
    "symbolic": "n=1,p=1-2,q=0-1",
    "equations": "n=1-2,h=0-2,e=0-2,p=1-2,q=0-1",
    "hard": "n=1,p=1-4,q=0-3",
}
"""Each family's sizes, with their default ranges."""

_NOT_DEFAULT = ("symbolic", "equations", "hard")
_HARD_ORDER = 10  # beyond which the coefficients would not be exact as doubles
_EQUATIONS_LAG = 5  # the most that differencing and coupling terms add to an order

_BOUNDS = {
    **dict.fromkeys(("p", "q", "sp", "sq", "r"), (0, limits.ORDER - 1)),
    **dict.fromkeys(("n", "m", "rows", "columns"), (1, limits.DIMENSION)),
    **dict.fromkeys(("h", "e"), (0, limits.DIMENSION)),
    "period": (2, limits.LAG),
    "digits": (1, 1000),
}


class Shape(NamedTuple):
    """A model family, the (minimum, maximum) of each order or dimension, and the traits to sample from."""

    family: str
    sizes: Mapping[str, tuple[int, int]]
    traits: tuple[str, ...]


def read_shapes(specs: str | Iterable[str] | None, *, discrete: bool = False) -> list[Shape]:
    """Parse shapes, or return the default ones for None. `discrete` excludes continuous-time families."""
    if specs is None:
        specs = [name for name in FAMILIES if name not in _NOT_DEFAULT and not (discrete and name == "carma")]
    shapes = [_parse_shape(str(text)) for text in ([specs] if isinstance(specs, str) else specs)]
    if discrete and any(shape.family == "carma" for shape in shapes):
        raise InputError("shape: carma is in continuous time, which has no identification matrix")
    if not shapes:
        raise InputError("shapes: the list is empty")
    return shapes


def allows(family: str, trait: str, sizes: Mapping[str, int]) -> bool:
    """Return whether a model of these sizes exists and can have the trait. Larger sizes exclude no trait."""
    p, q = sizes["p"], sizes["q"]
    dimension = 1 if family == "equations" else sizes.get("n", sizes.get("rows", 1))
    if family == "carma" and q >= p:
        return False
    if not (p or q or sizes.get("sp") or sizes.get("sq") or "r" in sizes):
        return False
    if family == "hard":
        traits = {"near-circle": p >= 1, "near-cancellation": min(p, q) >= 1, "repeated": p >= 2}
        return traits.get(trait, False)
    return {
        "plain": True,
        "singular": family in ("marma", "named", "equations") or min(p, q, sizes.get("r", 1)) >= 1,
        "repeated": p >= 1 and (dimension > 1 or (p >= 2 and family != "marma")),
        "zero": p >= 1 and family != "carma",
        "boundary": p >= 1 and family not in ("marma", "named", "symbolic"),
        "integrated": family == "equations",
    }.get(trait, False)


def _parse_shape(text: str) -> Shape:
    family, _, rest = "".join(text.lower().split()).partition(":")
    if family not in FAMILIES:
        raise InputError(
            f"shape: {unknown_name_message('family', family, FAMILIES)}; write it as in arma:p=2,q=1"
        )
    where = f"shape {quoted(text)}"
    keys = dict(item.split("=") for item in FAMILIES[family].split(",")) | {"digits": "1-2", "trait": ""}
    for item in filter(None, rest.split(",")):
        key, _, value = item.partition("=")
        if not value:
            raise InputError(f"{where}: expected KEY=VALUE, not {quoted(item)}")
        if key not in keys:
            raise InputError(f"{where}: {unknown_name_message('key', key, keys)}")
        keys[key] = value
    trait = keys.pop("trait")
    if trait and trait not in TRAITS:
        raise InputError(f"{where}: {unknown_name_message('trait', trait, TRAITS)}")
    sizes = {key: _parse_range(value, f"{where}, {key}", *_BOUNDS[key]) for key, value in keys.items()}

    largest = {key: high for key, (_, high) in sizes.items()}
    if family == "carma":
        largest["q"] = max(sizes["q"][0], min(largest["q"], largest["p"] - 1))
    if family == "hard" and not (largest["p"] and max(largest["p"], largest["q"]) <= _HARD_ORDER):
        raise InputError(f"{where}: a hard model needs an AR part, and orders of at most {_HARD_ORDER}")
    if not any(allows(family, name, largest) for name in TRAITS):
        cause = "a carma model needs q < p" if family == "carma" else "such a model has no parameters"
        raise InputError(f"{where}: {cause}")
    check_limits = _check_equations_limits if family == "equations" else _check_arma_limits
    check_limits(largest, where)
    traits = tuple(name for name in ([trait] if trait else TRAITS) if allows(family, name, largest))
    if not traits:
        raise InputError(f"{where}: no model of this family and these sizes has the trait {trait}")
    return Shape(family, sizes, traits)


def _parse_range(text: str, what: str, minimum: int, maximum: int) -> tuple[int, int]:
    ends = [
        to_count(end, what, minimum, maximum) for end in (text.split("-", 1) if text[0] != "-" else [text])
    ]
    if ends[0] > ends[-1]:
        raise InputError(f"{what}: the range {quoted(text)} is empty")
    return ends[0], ends[-1]


def _check_equations_limits(sizes: Mapping[str, int], where: str) -> None:
    n, h, p, q = (sizes[key] for key in "nhpq")
    if (count := n + h + 1) > limits.DIMENSION:
        raise InputError(f"{where}: {count} equations are beyond the limit of {limits.DIMENSION}")
    lag = max(p, q) + _EQUATIONS_LAG
    if lag > limits.ORDER or count * lag > limits.STATES:
        raise InputError(f"{where}: the lags are too long for this number of equations")
    if (n + 3) * (h + 3) + p + q > limits.PARAMETERS:
        raise InputError(f"{where}: more parameters than the limit of {limits.PARAMETERS:,}")


def _check_arma_limits(sizes: Mapping[str, int], where: str) -> None:
    dimension = math.prod(sizes.get(key, 1) for key in ("n", "rows", "columns"))
    lags = sum(sizes.get(key, 0) for key in ("p", "q", "sp", "sq"))
    per_lag = sizes["rows"] ** 2 + sizes["columns"] ** 2 if "rows" in sizes else dimension**2
    inputs = (sizes["r"] + 1) * dimension * sizes.get("m", 1) if "r" in sizes else 0
    if dimension > limits.DIMENSION:
        raise InputError(f"{where}: dimension {dimension} is beyond the limit of {limits.DIMENSION}")
    if lags * per_lag + inputs > limits.PARAMETERS:
        raise InputError(f"{where}: more parameters than the limit of {limits.PARAMETERS:,}")
