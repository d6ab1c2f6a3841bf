"""Where the roots lie, and warnings for those that make estimation fragile. No verdict rests on them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq_poly

from afim.algebra import matrices
from afim.algebra.polynomials import numeric
from afim.algebra.precision import working_precision
from afim.algebra.scalars import rounded
from afim.algebra.stability import has_zero_on_circle, mirrored_part, zeros
from afim.model.form import Factor, Form
from afim.model.roots import ar_determinant
from afim.model.time import CONTINUOUS, DISCRETE
from afim.model.validity import TITLES

_NEAR_CIRCLE = 1.05
_NEAR_AXIS = 0.02  # |Re s|/|s|, the damping ratio
_NEAR_EACH_OTHER = 0.1


class Roots(NamedTuple):
    """A factor's distinct roots in its own variable: z^period, or s in continuous time."""

    factor: Factor
    determinant: fmpq_poly
    values: list[complex]


def roots(form: Form) -> list[Roots]:
    """For each AR and MA factor that holds no symbols. In a system of equations, for A alone."""
    if not all(factor.first_lag for factor in form.ar):
        whole = fmpq_poly([1]) if form.symbols else ar_determinant(form)
        return [Roots(form.ar[0], whole, _values(whole))]
    found = []
    for factor in (*form.ar, *form.ma):
        if not any(map(matrices.field_of, factor.values)):
            own = form.time.own(factor.determinant, len(factor.values), autoregressive=factor in form.ar)
            determinant = numeric(own)
            found.append(Roots(factor, determinant, _values(determinant)))
    return found


def _values(determinant: fmpq_poly) -> list[complex]:
    return [complex(root) for root, _ in zeros(determinant)]


def spectral_warnings(determinant: fmpq_poly) -> Iterator[str]:
    """From the numerator of det f. A zero on the circle itself is not a matter of degree."""
    factors = (f for f, _ in determinant.factor()[1] if f[0] != 0 and not has_zero_on_circle(f))
    modulus = min((max(abs(z), 1 / abs(z)) for f in factors for z in _values(f) if z), default=float("inf"))
    if modulus < _NEAR_CIRCLE:
        yield (
            f"the spectral density has a zero near the unit circle (modulus {_modulus(modulus)}), "
            "as when a variance is nearly 0. The standard errors hold only for long series."
        )


def _modulus(value: float) -> str:
    return f"{value:.6g}" if value > 1.00001 else "within 0.00001 of 1"


def boundary_warnings(form: Form, found: list[Roots]) -> Iterator[str]:
    for own in found:
        yield from _NEAR_BOUNDARY[form.time](own)


def cancellation_warnings(form: Form, found: list[Roots], n: int | None) -> Iterator[str]:
    # A fit to white noise leaves the two roots a few times 1/√n apart.
    reach = (
        _NEAR_EACH_OTHER
        if n is None or not form.time.in_rows
        else min(max(_NEAR_EACH_OTHER, 3.5 / n**0.5), 0.35)
    )
    for ar in found:
        for ma in found:
            if ar.factor.key.endswith("ar") and ma.factor.key == ar.factor.key[:-2] + "ma":
                yield from _near_cancellation(form, ar, ma, reach)


def _near_circle(own: Roots) -> Iterator[str]:
    unit = mirrored_part(own.determinant)  # unit roots are meant
    values = own.values if unit.is_one() else _values(own.determinant // unit)
    modulus = min(map(abs, values), default=float("inf"))
    if modulus < _NEAR_CIRCLE:
        variable = f" in z^{own.factor.period}" if own.factor.period > 1 else ""
        advice = "over-differenced" if own.factor.key.endswith("ma") else "in need of differencing"
        yield (
            f"the {TITLES[own.factor.key]} polynomial has a root{variable} near the unit circle "
            f"(modulus {_modulus(modulus)}). The standard errors hold only for long series, and the series "
            f"may be {advice}."
        )


def _near_axis(own: Roots) -> Iterator[str]:
    root = min(own.values, key=lambda root: abs(root.real) / (abs(root) or 1), default=None)
    if root is not None and abs(root.real) < _NEAR_AXIS * abs(root):
        yield (
            f"the {TITLES[own.factor.key]} polynomial has a root near the imaginary axis ({_text(root)}). "
            "The standard errors hold only for long paths."
        )


_NEAR_BOUNDARY = {DISCRETE: _near_circle, CONTINUOUS: _near_axis}


def _near_cancellation(form: Form, ar: Roots, ma: Roots, reach: float) -> Iterator[str]:
    # A coefficient of exactly 0 at the last lag is a root at infinity, which a far root nearly cancels.
    far = [complex("inf")]
    sides = [own.values + far * _ends_in_zero(form, own) for own in (ar, ma)]
    pairs = sorted(
        ((form.time.distance(a, m), a, m) for a in sides[0] for m in sides[1]), key=lambda pair: pair[0]
    )
    joint_gap = cache(partial(_joint_gap, ar.factor, ma.factor))  # the same at a root and its conjugate
    for gap, first, second in pairs:
        if gap >= reach:
            return
        # Where the directions agree, the joint gap is about that of the roots. They may add only a little.
        if form.dimension == 1 or joint_gap(complex(first.real, abs(first.imag))) < min(
            reach, gap + reach / 3
        ):
            where = f"roots {_text(first)} and {_text(second)}"
            where += ", in nearly the same combination of the series" * (form.dimension > 1)
            yield (
                f"the {TITLES[ar.factor.key]} and {TITLES[ma.factor.key]} polynomials nearly cancel "
                f"({where}). The estimates will be unstable and correlated; a smaller model may do as well."
            )
            return


def _ends_in_zero(form: Form, own: Roots) -> bool:
    return form.dimension == 1 and own.determinant.degree() < len(own.factor.values)


def _joint_gap(ar: Factor, ma: Factor, root: complex) -> float:
    """About the least singular value of [A B] at a root: a shared eigenvalue cancels only if it is small."""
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


def _text(root: complex) -> str:
    if abs(root) == float("inf"):
        return "∞"
    real = rounded(arb(root.real), 4)
    return (f"{real} ± {rounded(arb(abs(root.imag)), 4)}i" if root.imag else real).replace("-", "−")
