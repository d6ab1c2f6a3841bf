"""Other programs' CARMA coefficients, turned into afim's. They differ by more than signs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, fmpq, fmpq_poly

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula
from afim.algebra.precision import working_precision
from afim.algebra.scalars import rounded
from afim.errors import ModelError

_DIGITS = 17
_LARGEST_LOG = 700


class Coefficients(NamedTuple):
    ar: Sequence[Formula]
    ma: Sequence[Formula]
    covariance: Formula | None


def _from_eztao(given: Coefficients) -> Coefficients:
    """β(s) = b₀ + b₁ s + …, on noise of unit variance."""
    if given.covariance is not None:
        raise ModelError("covariance: EzTao has none, since its first `ma`, b0, is the scale", "covariance")
    if not given.ma or given.ma[0] == 0:
        raise ModelError("ma: EzTao's list starts with the scale b0, which cannot be 0 or left out", "ma")
    scale, *rest = (f"({notation.write(value)})" for value in given.ma)
    ratios = [formulas.parse(f"{value}/{scale}") for value in rest]
    return Coefficients(given.ar, ratios, formulas.parse(f"{scale}^2"))


def _from_celerite(given: Coefficients) -> Coefficients:
    """Its `CARMASolver` takes log c and log b of each factor s² + b s + c, then log a of any s + a."""
    alpha, beta = _multiplied(given.ar, "ar"), _multiplied(given.ma, "ma")
    ar, ma = alpha[-2::-1], [value / beta[0] for value in beta[1:]]
    return Coefficients(list(map(_short, ar)), list(map(_short, ma)), given.covariance)


def _multiplied(logs: Sequence[Formula], key: str) -> list[fmpq]:
    values = []
    for value in logs:
        if not isinstance(value, fmpq) or abs(value) > _LARGEST_LOG:
            raise ModelError(f"{key}: celerite's are logarithms: numbers within ±{_LARGEST_LOG}", key)
        with working_precision(128):
            values.append(arb(value).exp().mid().fmpq())
    product = fmpq_poly([1])
    for start in range(0, len(values), 2):
        product *= fmpq_poly([*values[start : start + 2], 1])
    return list(product.coeffs())


def _short(value: fmpq) -> Formula:
    return formulas.parse(rounded(value, _DIGITS))


CONVERSIONS: dict[str, tuple[Callable[[Coefficients], Coefficients], str]] = {
    "eztao": (_from_eztao, "converted from EzTao's coefficients: ma.Lj is bj/b0"),
    "celerite": (_from_celerite, f"converted from celerite's logarithms, to {_DIGITS} digits"),
}
"""Each with the words for a report's title."""


def is_continuous(convention: object) -> bool:
    return str(convention).strip().lower() in CONVERSIONS
