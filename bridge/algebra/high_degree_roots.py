"""Certified roots of a polynomial of high degree, from LAPACK's approximations.

FLINT's own root finder needs minutes at degree 1,000, where the eigenvalues of the companion matrix take a
second. A disc of radius n·|p(z)/p′(z)| around any z contains a root of a polynomial p of degree n. So n such
discs that are disjoint contain one root each, and a disc with a real centre contains a real root.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq_poly, fmpz

from afim.algebra.polynomials import evaluator
from afim.algebra.precision import working_precision

_LEAST_GAP = 2.0**-30  # between two roots, relative to their size; the discs are far smaller
_DOUBLE_BITS = 53


def polished_roots(squarefree: fmpq_poly) -> list[acb] | None:
    """Enclosures of all roots at the working precision, or None if the approximations are too poor."""
    guesses = _approximations(tuple(squarefree.numer().coeffs()))
    bits, degree = max(ctx.prec, _DOUBLE_BITS), squarefree.degree()
    deflated, step = squarefree.deflation()
    roots: list[acb] = []
    # Each product of complex balls may lose half a bit, because they are rectangles.
    with working_precision(bits + 64 + deflated.degree() // 2):
        value, derivative = (evaluator(acb_poly(part)) for part in (deflated, deflated.derivative()))
        for guess in guesses:
            point = acb(guess)
            for _ in range(bits.bit_length()):  # Newton's iteration
                power = point**step
                correction = value(power) / (derivative(power) * step * point ** (step - 1))
                radius = (degree * abs(correction)).upper()
                if radius < abs(point) * arb(2) ** -bits:
                    break
                point = (point - correction).mid()
            else:
                return None
            error = arb(0, radius)
            root = acb(point.real + error, point.imag + error if guess.imag else 0)
            roots += [root, root.conjugate()] if guess.imag else [root]
    return roots if len(roots) == degree and _separated(roots) else None


@lru_cache(maxsize=8)
def _approximations(coefficients: tuple[fmpz, ...]) -> list[complex]:
    """The roots on and above the real axis, in doubles. The list is empty if the coefficients do not fit."""
    deflated, step = fmpq_poly(list(coefficients)).deflation()
    monic = np.array([float(arb(c)) for c in (deflated / deflated.leading_coefficient()).coeffs()])
    if not np.isfinite(monic).all() or monic[0] == 0:
        return []
    principal = np.roots(monic[::-1]).astype(complex) ** (1 / step)
    roots = np.outer(principal, np.exp(2j * np.pi * np.arange(step) / step)).ravel()
    roots = np.where(abs(roots.imag) < _LEAST_GAP * abs(roots), roots.real, roots)
    upper: list[complex] = roots[roots.imag >= 0].tolist()
    return upper


def _separated(roots: list[acb]) -> bool:
    points = np.array(list(map(complex, roots)))
    return all(
        (abs(points[:k] - point) > _LEAST_GAP * (abs(points[:k]) + abs(point))).all()
        for k, point in enumerate(points)
    )
