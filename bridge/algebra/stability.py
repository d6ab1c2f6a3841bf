"""Rigorous stability tests: where a polynomial's zeros lie relative to the unit circle or imaginary axis.

The tests use the Schur–Cohn and Routh recursions, which do not compute the zeros.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd
from typing import Any, cast

from flint import acb, arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from afim.algebra.matrices import Matrix
from afim.algebra.polynomials import cayley, inflate, polynomial, reverse, to_fmpq_poly
from afim.algebra.precision import working_precision

_EXACT_ARITHMETIC_BITS = 2000  # bits × degree, below which exact arithmetic is the faster
_HIGH_DEGREE = 100  # above which FLINT's root finder takes longer than importing NumPy


def lag_determinant(lags: Sequence[Matrix]) -> fmpq_poly:
    """det(I + Σ Mⱼ zʲ) for rational Mⱼ."""
    if not lags or len(lags[0]) == 1:
        return to_fmpq_poly(polynomial([1, *(lag[0][0] for lag in lags)]))
    used = [j for j, lag in enumerate(lags, 1) if any(value != 0 for row in lag for value in row)]
    if not used:
        return fmpq_poly([1])
    period = gcd(*used)
    lags = lags[period - 1 : used[-1] : period]
    # For p lags of n series, the first method takes about n⁵p steps, and the second n⁴p⁴.
    method = _determinant_by_elimination if len(lags) ** 3 > 16 * len(lags[0]) else _determinant_by_companion
    return to_fmpq_poly(inflate(method(lags), period))


def _determinant_by_elimination(lags: Sequence[Matrix]) -> fmpq_poly:
    """Bareiss's fraction-free elimination. Every leading minor is 1 at z = 0, so no pivot is 0."""
    indices = range(len(lags[0]))
    rows = [[polynomial([int(r == c), *(lag[r][c] for lag in lags)]) for c in indices] for r in indices]
    minor = polynomial([1])
    while rows:
        (pivot, *top), *rest = rows
        rows = [
            [(pivot * a - row[0] * b) // minor for a, b in zip(row[1:], top, strict=True)] for row in rest
        ]
        minor = pivot
    return to_fmpq_poly(minor)


def _determinant_by_companion(lags: Sequence[Matrix]) -> fmpq_poly:
    """The reversed characteristic polynomial of the companion matrix."""
    size = len(lags[0])
    states = size * len(lags)
    companion = fmpq_mat(states, states)
    for j, lag in enumerate(lags):
        for r, row in enumerate(lag):
            for c, value in enumerate(row):
                assert isinstance(value, fmpq)
                companion[r, j * size + c] = -value
    for i in range(size, states):
        companion[i, i - size] = 1
    return fmpq_poly(companion.charpoly().coeffs()[::-1])


def zeros_outside_disc(value: fmpq_poly) -> bool:
    """Whether every zero has |z| > 1, by the Schur–Cohn recursion.

    Ball arithmetic decides nearly every large case, rigorously. The rest, such as a zero on the unit circle,
    need exact arithmetic, whose numbers grow with every step.
    """
    if value[0] == 0:
        return False
    if value.degree() < 1:
        return True
    value = value.deflation()[0]
    degree = value.degree()
    exact_bits = degree * value.numer().height_bits()
    precision = 128 + 2 * degree
    while exact_bits > _EXACT_ARITHMETIC_BITS and precision < exact_bits:
        with working_precision(precision):
            verdict = _schur_cohn_in_balls(value)
        if verdict is not None:
            return verdict
        precision *= 4
    integers = value.numer()
    while (degree := integers.degree()) > 0:
        first, last = integers[0], integers[degree]
        if abs(last) >= abs(first):
            return False
        integers = integers * first - fmpz_poly(integers.coeffs()[::-1]) * last
        integers = integers // integers.content()
    return True


def _schur_cohn_in_balls(value: fmpq_poly) -> bool | None:
    """The result of `zeros_outside_disc`, or None if the working precision is too low to decide."""
    coefficients = arb_poly(value).coeffs()
    while len(coefficients) > 1:
        reflection = coefficients[-1] / coefficients[0]
        if not abs(reflection) < 1:
            return False if abs(reflection) >= 1 else None
        coefficients = [
            a - reflection * b for a, b in zip(coefficients[:-1], coefficients[:0:-1], strict=True)
        ]
    return True


def self_reciprocal_factor(value: fmpq_poly) -> fmpq_poly:
    """The greatest common divisor of p and its reciprocal polynomial, scaled to be 1 at z = 0.

    Its zeros are those of p that lie on the unit circle or form pairs z, 1/z.
    """
    common = value.gcd(to_fmpq_poly(reverse(value)))
    return common / common[0]


def no_zeros_inside_disc(value: fmpq_poly) -> bool:
    """Whether no zero has |z| < 1.

    By Cohn's theorem, the zeros of a self-reciprocal polynomial are all simple and on the unit circle if and
    only if those of its derivative lie inside the circle.
    """
    reciprocal_factor = self_reciprocal_factor(value)
    if not zeros_outside_disc(value // reciprocal_factor):
        return False
    simple = reciprocal_factor // reciprocal_factor.gcd(reciprocal_factor.derivative())
    return simple.degree() < 1 or zeros_outside_disc(to_fmpq_poly(reverse(simple.derivative())))


def has_zero_on_circle(value: fmpq_poly) -> bool:
    """Whether a zero has |z| = 1. The constant term must not be 0."""
    reciprocal_factor = self_reciprocal_factor(value)
    if reciprocal_factor.degree() < 1:
        return False
    reciprocal_factor = reciprocal_factor.deflation()[0]  # zᵏ is on the circle if and only if z is
    if reciprocal_factor(1) == 0 or reciprocal_factor(-1) == 0:
        return True
    if reciprocal_factor.degree() > _HIGH_DEGREE:
        with working_precision(64):
            if not any(abs(root).contains(1) for root, _ in zeros(reciprocal_factor)):
                return False
    # The Cayley transform takes the circle to the imaginary axis, and this polynomial to an even one.
    in_squares = fmpq_poly(to_fmpq_poly(cayley(reciprocal_factor, reciprocal_factor.degree())).coeffs()[::2])
    return any(root.imag.is_zero() and root.real < 0 for root, _ in zeros(in_squares))


def zeros_in_left_half_plane(value: fmpq_poly) -> bool:
    """Whether every zero has a negative real part."""
    return zeros_outside_disc(to_fmpq_poly(cayley(value, value.degree())))


def routh_parameters(coefficients: Sequence[Any]) -> list[Any]:
    """The Routh parameters of a monic polynomial, from coefficients of any numeric type, highest first.

    They are all positive if and only if every zero lies in the left half-plane.
    """
    upper, lower = list(coefficients[::2]), list(coefficients[1::2])
    parameters = []
    while lower:
        parameters.append(lower[0])
        lower = [value / lower[0] for value in lower]
        upper, lower = lower, [a - b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
    return parameters


def simple_roots(factor: fmpq_poly) -> list[acb]:
    """Enclosures of a squarefree polynomial's roots, at the working precision.

    A real root has an imaginary part of exactly 0.
    """
    if factor.degree() > _HIGH_DEGREE:
        from afim.algebra.high_degree_roots import polished_roots

        if roots := polished_roots(factor):
            return roots
    return [root for root, _ in cast("list[tuple[acb, int]]", factor.complex_roots())]


def zeros(value: fmpq_poly) -> list[tuple[acb, int]]:
    """Enclosures of the distinct zeros to at least double precision, with their multiplicities.

    A real zero has an imaginary part of exactly 0. Use the exact tests of this module to decide stability.
    """
    with working_precision(53):
        return [
            (root, int(power)) for part, power in value.factor_squarefree()[1] for root in simple_roots(part)
        ]
