"""The roots of the AR and MA polynomials, and warnings when they are near the boundary or nearly cancel.

The roots are in floating point. No conclusion about identifiability depends on them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from math import inf
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq_poly

from afim.algebra import matrices
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.precision import working_precision
from afim.algebra.scalars import format_digits
from afim.algebra.stability import has_zero_on_circle, self_reciprocal_factor, zeros
from afim.model.form import Factor, Form
from afim.model.roots import ar_determinant
from afim.model.time import DISCRETE
from afim.model.validity import TITLES

_NEAR_CIRCLE = 1.05
_NEAR_AXIS = 0.02  # |Re s|/|s|, the damping ratio
_NEAR_EACH_OTHER = 0.1


class FactorRoots(NamedTuple):
    """The distinct roots of a factor's determinant, in the variable z^period, or s in continuous time."""

    factor: Factor
    determinant: fmpq_poly
    values: list[complex]


def ar_and_ma_roots(form: Form) -> list[FactorRoots]:
    """The roots of each AR and MA factor without symbols. For a system of equations, those of det A."""
    if not all(factor.first_lag for factor in form.ar):
        ar_polynomial = fmpq_poly([1]) if form.symbols else ar_determinant(form)
        return [FactorRoots(form.ar[0], ar_polynomial, _complex_roots(ar_polynomial))]
    factor_roots = []
    for factor in (*form.ar, *form.ma):
        if not any(map(matrices.field_of, factor.values)):
            in_lag_variable = form.time.factor_polynomial(
                factor.determinant, len(factor.values), autoregressive=factor in form.ar
            )
            determinant = to_fmpq_poly(in_lag_variable)
            factor_roots.append(FactorRoots(factor, determinant, _complex_roots(determinant)))
    return factor_roots


def _complex_roots(determinant: fmpq_poly) -> list[complex]:
    return [complex(root) for root, _ in zeros(determinant)]


def spectral_warnings(determinant: fmpq_poly, lag_step: int) -> Iterator[str]:
    """A warning if the numerator of det f, in z^`lag_step`, has a zero near the unit circle but not on it."""
    factors = (f for f, _ in determinant.factor()[1] if f[0] != 0 and not has_zero_on_circle(f))
    modulus = min((max(abs(z), 1 / abs(z)) for f in factors for z in _complex_roots(f) if z), default=inf)
    if modulus < _NEAR_CIRCLE:
        variable = f" in z^{lag_step}" if lag_step > 1 else ""
        yield (
            f"the spectral density has a zero{variable} near the unit circle (modulus "
            f"{_modulus_text(modulus)}), as when a variance is nearly 0. The standard errors hold only for "
            "long series."
        )


def _modulus_text(value: float) -> str:
    return f"{value:.6g}" if value > 1.00001 else "within 0.00001 of 1"


def boundary_warnings(form: Form, all_roots: list[FactorRoots]) -> Iterator[str]:
    warnings = _unit_circle_warnings if form.time is DISCRETE else _imaginary_axis_warnings
    for factor_roots in all_roots:
        yield from warnings(factor_roots)


def cancellation_warnings(form: Form, all_roots: list[FactorRoots], n: int | None) -> Iterator[str]:
    # A fit to white noise leaves the two roots a few times 1/√n apart.
    tolerance = _NEAR_EACH_OTHER
    if n is not None and form.time.is_discrete:
        tolerance = min(max(tolerance, 3.5 / n**0.5), 0.35)
    for ar, ma in product(all_roots, repeat=2):
        if ar.factor.key.endswith("ar") and ma.factor.key == ar.factor.key[:-2] + "ma":
            yield from _near_common_root_warnings(form, ar, ma, tolerance)


def _unit_circle_warnings(factor_roots: FactorRoots) -> Iterator[str]:
    # Exact unit roots are intended, and get no warning.
    unit = self_reciprocal_factor(factor_roots.determinant)
    values = factor_roots.values if unit.is_one() else _complex_roots(factor_roots.determinant // unit)
    nearest = min(values, key=abs, default=inf)
    if (modulus := abs(nearest)) < _NEAR_CIRCLE:
        variable = f" in z^{factor_roots.factor.period}" if factor_roots.factor.period > 1 else ""
        advice = (
            "may be in need of differencing" if nearest.real > 0.99 else "may hold a fixed cycle or season"
        )
        advice = "may be over-differenced" if factor_roots.factor.key.endswith("ma") else advice
        yield (
            f"the {TITLES[factor_roots.factor.key]} polynomial has a root{variable} near the unit circle "
            f"(modulus {_modulus_text(modulus)}). The standard errors hold only for long series, and "
            f"the series {advice}."
        )


def _imaginary_axis_warnings(factor_roots: FactorRoots) -> Iterator[str]:
    root = min(factor_roots.values, key=lambda root: abs(root.real) / (abs(root) or 1), default=None)
    if root is not None and abs(root.real) < _NEAR_AXIS * abs(root):
        yield (
            f"the {TITLES[factor_roots.factor.key]} polynomial has a root near the imaginary axis "
            f"({_root_text(root)}). The standard errors hold only for long paths."
        )


def _near_common_root_warnings(
    form: Form, ar: FactorRoots, ma: FactorRoots, tolerance: float
) -> Iterator[str]:
    root_pairs = product(_with_infinite_root(form, ar), _with_infinite_root(form, ma))
    pairs = sorted(((form.time.distance(a, m), a, m) for a, m in root_pairs), key=lambda pair: pair[0])
    # Cached because it is the same at a root and at its conjugate.
    singular_value = cache(partial(_smallest_singular_value, ar.factor, ma.factor))
    for distance, ar_root, ma_root in pairs:
        if distance >= tolerance:
            return
        # If the roots' left null vectors agree too, the singular value is about the distance of the roots.
        limit = min(tolerance, distance + tolerance / 3)
        if form.dimension == 1 or singular_value(complex(ar_root.real, abs(ar_root.imag))) < limit:
            where = f"roots {_root_text(ar_root)} and {_root_text(ma_root)}"
            if form.dimension > 1:
                where += ", in nearly the same combination of the series"
            yield (
                f"the {TITLES[ar.factor.key]} and {TITLES[ma.factor.key]} polynomials nearly cancel "
                f"({where}). The estimates will be unstable and correlated; a smaller model may do as well."
            )
            return


def _with_infinite_root(form: Form, roots: FactorRoots) -> list[complex]:
    """A last coefficient of exactly 0 adds a root at infinity, which a large root nearly cancels."""
    ends_in_zero = form.dimension == 1 and roots.determinant.degree() < len(roots.factor.values)
    return [*roots.values, complex("inf")] if ends_in_zero else roots.values


def _smallest_singular_value(ar: Factor, ma: Factor, root: complex) -> float:
    """Approximately the smallest singular value of [A B] at a root.

    A root that det A and det B share is a common factor of the matrix polynomials only if this value is
    small.
    """
    size = len(ar.values[0])
    with working_precision(128):
        cross_products = acb_mat(size, size)
        inverse_root = acb(1 / root)
        for factor in (ar, ma):
            value = acb_mat([[int(r == c) for c in range(size)] for r in range(size)])
            for lag in factor.values:
                value = value * inverse_root + acb_mat(matrices.to_flint(lag))
            value = value / max(abs(1 / root), 0.3) ** (len(factor.values) - 1)
            cross_products += value * value.conjugate().transpose()
        trace = cross_products.mid().inv(nonstop=True).trace().real
        return float(trace.rsqrt()) if trace > 0 else 0.0


def _root_text(root: complex) -> str:
    if abs(root) == inf:
        return "∞"
    real = format_digits(arb(root.real), 4)
    return (f"{real} ± {format_digits(arb(abs(root.imag)), 4)}i" if root.imag else real).replace("-", "−")
