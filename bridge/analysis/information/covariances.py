"""Integrals of rational functions on the unit circle and the imaginary axis, without finding roots.

The denominators u and v must be stable: without zeros in |z| ≤ 1 for the circle, or in Re s ≥ 0 for the axis.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mat

from afim.algebra.polynomials import Polynomial, inverse_modulo, negate_variable, polynomial, reverse
from afim.algebra.rational_functions import Scalar
from afim.errors import ModelError

Covariances: TypeAlias = Callable[[Polynomial, Polynomial, int, int], Polynomial]
"""A function with the arguments and the result of `cross_covariances`."""

_ONE = polynomial([1])
_NEVER_VALID = "no values of the symbols make the model stationary and invertible"


def _modular_inverse(value: Polynomial, modulus: Polynomial) -> Polynomial:
    try:
        return inverse_modulo(value, modulus)
    except ZeroDivisionError:  # only with symbols: a numeric model was validated when it was built
        raise ModelError(_NEVER_VALID) from None


def cross_covariances(u: Polynomial, v: Polynomial, low: int, high: int) -> Polynomial:
    """The cross-covariances cₖ of the filters 1/u and 1/v for low ≤ k ≤ high, as Σ cₖ z^(k − low).

    They are the coefficients of 1/(u(z) v(1/z)) = Σ cₖ zᵏ on the unit circle, and solve the Yule–Walker
    equations, whose matrix is the Sylvester matrix of u and w = zᵐ v(1/z). So they follow from one Bézout
    identity, zᵐ = x w + y u: x/u is the part with k ≥ 0, and y/w the rest.
    """
    degree = v.degree()
    if isinstance(u, fmpq_poly) and degree > 4 and u.numer().height_bits() > 4 * degree and u == v:
        return _autocovariances(u, low, high)
    w = reverse(v)
    power = _ONE.left_shift(degree)
    y = _modular_inverse(u, w).left_shift(degree) % w if degree else polynomial([])
    # Dividing y zⁿ by w gives the first n terms of y/w in powers of 1/z.
    window = y.left_shift(-low) // w if low < 0 else polynomial([])
    if high >= 0:
        causal = _power_series((power - y * u) // w, u, high)
        window = window + causal.left_shift(-low) if low <= 0 else causal.right_shift(low)
    return window if high >= -1 else window.truncate(high - low + 1)


def _power_series(numerator: Polynomial, denominator: Polynomial, last: int) -> Polynomial:
    """The power series of numerator/denominator up to z^last, for deg numerator ≤ deg denominator."""
    return reverse(reverse(numerator, denominator.degree() + last) // reverse(denominator), last)


def _autocovariances(u: fmpq_poly, low: int, high: int) -> Polynomial:
    """`cross_covariances` for u = v. Symmetry halves the equations, which pays with long coefficients."""
    size = u.degree() + 1
    c = u.numer().coeffs() + [fmpz()] * size
    # A negative index wraps round to the zero padding.
    equations = fmpz_mat([[c[k - j] + c[k + j] if j else c[k] for j in range(size)] for k in range(size)])
    solution, denominator = fmpq_mat(equations).solve(fmpq_mat([[1]] + [[0]] * (size - 1))).numer_denom()
    causal: Polynomial = fmpq_poly(solution.entries(), denominator) * (u.denom() / u[0])
    max_lag = max(abs(low), abs(high))
    if max_lag >= size:
        causal = _power_series((causal * u).truncate(size), u, max_lag)
    causal = causal.truncate(max_lag + 1)
    two_sided = reverse(causal, max_lag).truncate(max_lag) + causal.left_shift(max_lag)
    return two_sided.right_shift(max_lag + low).truncate(high - low + 1)


def covariances_by_reduction(u: Polynomial, v: Polynomial, low: int, high: int) -> Polynomial:
    """`cross_covariances`, with each cₖ integrated by Söderström's degree reduction."""
    w = reverse(v)
    return polynomial(
        [
            residue_sum(_ONE.left_shift(max(shift, 0)), w.left_shift(max(-shift, 0)), u)
            for shift in (v.degree() - k - 1 for k in range(low, high + 1))
        ]
    )


def residue_sum(b: Polynomial, a: Polynomial, c: Polynomial) -> Scalar:
    """The sum of the residues of b/(a c) at the zeros of a, by Söderström's degree reduction.

    Reducing b and c modulo a changes no residue. After that there is no residue at infinity, so the sum over
    the zeros of a is minus the sum over those of c, and a and c are exchanged.
    """
    sign = fmpq(1)
    while a.degree() > 0:
        b, c = b % a, c % a
        if c.is_zero():
            raise ModelError(_NEVER_VALID)
        if c.degree() == 0:
            return sign * b[a.degree() - 1] / (a[a.degree()] * c[0])
        scale = polynomial([1 / c[c.degree()]])  # monic, or the coefficients grow twice as fast
        a, b, c, sign = c * scale, b * scale, a, -sign
    return fmpq()


def imaginary_axis_moments(u: Polynomial) -> list[Scalar]:
    """∫ s²ᵐ / (u(s) u(−s)) dω/2π along s = iω, for m < deg u: the sums of the residues at the zeros of u."""
    degree, inverse = u.degree(), _modular_inverse(negate_variable(u), u)
    return [(inverse.left_shift(2 * m) % u)[degree - 1] / u[degree] for m in range(degree)]
