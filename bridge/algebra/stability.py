"""Where a polynomial's zeros lie, decided with proof and without finding them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

from flint import acb, arb_poly, fmpq, fmpq_mat, fmpq_poly

from afim.algebra.matrices import Matrix
from afim.algebra.polynomials import cayley, numeric, polynomial, reverse
from afim.algebra.precision import working_precision

_SMALL = 2000  # bits × degree, below which exact arithmetic is the faster


def lag_determinant(lags: Sequence[Matrix]) -> fmpq_poly:
    """det(I + Σ Mⱼ zʲ) for matrices of numbers: the reversed characteristic polynomial of the companion."""
    if not lags or len(lags[0]) == 1:
        return numeric(polynomial([1, *(lag[0][0] for lag in lags)]))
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
    """Whether no zero has |z| ≤ 1, by the Schur–Cohn recursion.

    Ball arithmetic settles nearly every case, and just as surely. What it leaves open, such as a
    zero on the circle itself, goes to exact arithmetic, whose numbers grow with every step.
    """
    if value[0] == 0:
        return False
    if value.degree() < 1:
        return True
    value = value.deflation()[0]
    degree = value.degree()
    exact_bits = degree * value.numer().height_bits()
    precision = 128 + 2 * degree
    while exact_bits > _SMALL and precision < exact_bits:
        with working_precision(precision):
            verdict = _in_balls(value)
        if verdict is not None:
            return verdict
        precision *= 4
    integers = value.numer()
    while (degree := integers.degree()) > 0:
        first, last = integers[0], integers[degree]
        if abs(last) >= abs(first):
            return False
        integers = integers * first - type(integers)(integers.coeffs()[::-1]) * last
        integers = integers // integers.content()
    return True


def _in_balls(value: fmpq_poly) -> bool | None:
    coefficients = arb_poly(value).coeffs()
    while len(coefficients) > 1:
        reflection = coefficients[-1] / coefficients[0]
        if not abs(reflection) < 1:
            return False if abs(reflection) >= 1 else None
        coefficients = [
            a - reflection * b for a, b in zip(coefficients[:-1], coefficients[:0:-1], strict=True)
        ]
    return True


def mirrored_part(value: fmpq_poly) -> fmpq_poly:
    """The factor whose zeros lie on the unit circle or pair off across it, with 1 at z = 0."""
    common = value.gcd(numeric(reverse(value)))
    return common / common[0]


def no_zeros_inside_disc(value: fmpq_poly) -> bool:
    """Whether no zero has |z| < 1.

    By Cohn's theorem, a polynomial that is its own mirror image has simple zeros, all on the circle, just
    when those of its derivative lie inside.
    """
    paired = mirrored_part(value)
    if not zeros_outside_disc(value // paired):
        return False
    simple = paired // paired.gcd(paired.derivative())
    return simple.degree() < 1 or zeros_outside_disc(numeric(reverse(simple.derivative())))


def has_zero_on_circle(value: fmpq_poly) -> bool:
    """For a polynomial that is not 0 at z = 0."""
    paired = mirrored_part(value)
    if paired(1) == 0 or paired(-1) == 0 or paired.degree() < 1:
        return paired.degree() > 0
    # Cayley's map takes the circle to the imaginary axis, and this polynomial to an even one.
    in_squares = fmpq_poly(numeric(cayley(paired, paired.degree())).coeffs()[::2])
    return any(root.imag.is_zero() and root.real < 0 for root, _ in zeros(in_squares))


def zeros_in_left_half_plane(value: fmpq_poly) -> bool:
    """Whether every zero has a negative real part."""
    return zeros_outside_disc(numeric(cayley(value, value.degree())))


def routh_parameters(coefficients: Sequence[Any]) -> list[Any]:
    """From a monic polynomial's coefficients, highest first, in their own arithmetic.

    They are all positive exactly when its zeros lie in the left half-plane.
    """
    upper, lower = list(coefficients[::2]), list(coefficients[1::2])
    parameters = []
    while lower:
        parameters.append(lower[0])
        lower = [value / lower[0] for value in lower]
        upper, lower = lower, [a - b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
    return parameters


def simple_roots(factor: fmpq_poly) -> list[acb]:
    """At the current precision. A real root has an imaginary part of exactly 0."""
    return [root for root, _ in cast("list[tuple[acb, int]]", factor.complex_roots())]


def zeros(value: fmpq_poly) -> list[tuple[acb, int]]:
    """Enclosures of the distinct zeros with their multiplicities, for reports and never for verdicts."""
    with working_precision(53):
        return cast("list[tuple[acb, int]]", value.complex_roots())
