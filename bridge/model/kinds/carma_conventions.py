"""Convert CARMA coefficients from the parameterisations of EzTao and celerite to afim's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, fmpq, fmpq_poly

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula
from afim.algebra.precision import working_precision
from afim.algebra.scalars import format_digits
from afim.errors import ModelError

_DIGITS = 17
_LARGEST_LOG = 700


class CarmaCoefficients(NamedTuple):
    ar: Sequence[Formula]
    ma: Sequence[Formula]
    covariance: Formula | None


def _from_eztao(original: CarmaCoefficients) -> CarmaCoefficients:
    """EzTao has β(s) = b₀ + b₁ s + … and noise of unit variance, so b₀² becomes the variance."""
    if original.covariance is not None:
        raise ModelError("covariance: EzTao has none, since its first `ma`, b0, is the scale", "covariance")
    if not original.ma or original.ma[0] == 0:
        raise ModelError("ma: EzTao's list starts with the scale b0, which cannot be 0 or left out", "ma")
    scale, *rest = (f"({notation.write(value)})" for value in original.ma)
    ratios = [formulas.parse(f"{value}/{scale}") for value in rest]
    return CarmaCoefficients(original.ar, ratios, formulas.parse(f"{scale}^2"))


def _from_celerite(original: CarmaCoefficients) -> CarmaCoefficients:
    """celerite's `CARMASolver` takes log c and log b of each factor s² + b s + c, then log a of any s + a."""
    alpha, beta = _expand_factors(original.ar, "ar"), _expand_factors(original.ma, "ma")
    ar = [_rounded_formula(value) for value in alpha[-2::-1]]
    ma = [_rounded_formula(value / beta[0]) for value in beta[1:]]
    return CarmaCoefficients(ar, ma, original.covariance)


def _expand_factors(logs: Sequence[Formula], key: str) -> list[fmpq]:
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


def _rounded_formula(value: fmpq) -> Formula:
    return formulas.parse(format_digits(value, _DIGITS))


CONVERSIONS: dict[str, tuple[Callable[[CarmaCoefficients], CarmaCoefficients], str]] = {
    "eztao": (_from_eztao, "converted from EzTao's coefficients: ma.Lj is bj/b0"),
    "celerite": (_from_celerite, f"converted from celerite's logarithms, to {_DIGITS} digits"),
}
"""For each convention, the conversion and its description in a report's title."""


def is_carma_convention(convention: object) -> bool:
    return str(convention).strip().lower() in CONVERSIONS
