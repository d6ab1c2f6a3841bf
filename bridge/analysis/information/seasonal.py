"""Cross-covariances of seasonal filters in ball arithmetic, from equations that do not grow with the period.

With period s, a denominator factors as a(z) A(zˢ). If the zeros of â are the s-th powers of those of a, then
ã = â(zˢ)/a(z) is a polynomial, and 1/(a(z) A(zˢ)) = ã(z)/(â A)(zˢ). The new denominator has a low degree in
zˢ.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

from flint import arb, arb_mat, arb_poly, fmpq_poly

from afim.algebra.polynomials import Polynomial, inflate, to_fmpq_poly
from afim.analysis.information.covariances import cross_covariances
from afim.model.form import Form

_MAX_EXACT_DEGREE = 24  # up to this total degree the exact equations are no slower


def seasonal_period(form: Form) -> int:
    """The seasonal period of a form, or 1 if it has none."""
    return max((factor.period for factor in (*form.ar, *form.ma)), default=1)


def seasonal_covariances(period: int, u: Polynomial, v: Polynomial, low: int, high: int) -> Any:
    """`cross_covariances`, as a polynomial of balls at the current precision where that is faster."""
    degree = u.degree() + v.degree()
    if degree <= _MAX_EXACT_DEGREE:
        return cross_covariances(u, v, low, high)
    splits = [_factor_seasonal(to_fmpq_poly(denominator), period) for denominator in (u, v)]
    if 2 * sum(part.degree() for split in splits for part in split) > degree:
        return cross_covariances(u, v, low, high)
    (u_num, u_den), (v_num, v_den) = (_with_seasonal_denominator(*split, period) for split in splits)
    first, last = (low - len(u_num) + 1) // period, (high + len(v_num) - 1) // period
    at_seasonal_lags = [arb()] * ((last - first) * period + 1)
    at_seasonal_lags[::period] = _solve_yule_walker(u_den, v_den, first, last)
    window: Any = arb_poly(u_num) * arb_poly(v_num[::-1]) * arb_poly(at_seasonal_lags)
    return window.right_shift(low - first * period + len(v_num) - 1).truncate(high - low + 1)


def _factor_seasonal(value: fmpq_poly, period: int) -> tuple[fmpq_poly, fmpq_poly]:
    """Factor a polynomial as a(z) A(zˢ), with a(0) = 1 and A of the highest possible degree."""
    coefficients = value.numer().coeffs()
    parts = (fmpq_poly(coefficients[start::period]) for start in range(min(period, len(coefficients))))
    seasonal = reduce(fmpq_poly.gcd, parts, fmpq_poly([]))
    seasonal *= value[0] / seasonal[0]
    return value // to_fmpq_poly(inflate(seasonal, period)), seasonal


def _with_seasonal_denominator(
    regular: fmpq_poly, seasonal: fmpq_poly, period: int
) -> tuple[list[arb], list[arb]]:
    """The coefficients of ã and of â A, where 1/(a(z) A(zˢ)) = ã(z)/(â A)(zˢ)."""
    order, length = regular.degree(), regular.degree() * (period - 1) + 1
    if not order:
        return [arb(1)], arb_poly(seasonal).coeffs()
    companion = arb_mat(order, order)
    for k in range(order):
        companion[0, k] = -regular[k + 1]
        if k:
            companion[k, k - 1] = 1
    a_hat = (companion**period).charpoly().coeffs()[::-1]
    a_hat_in_z = [arb()] * (order * period + 1)
    a_hat_in_z[::period] = a_hat

    a: Any = arb_poly(regular)
    series: Any = arb_poly([1])
    for step in range(1, length.bit_length() + 1):  # Newton's iteration for the power series of 1/a
        known_terms = 2 ** (step - 1)
        correction = (series * (a * series).right_shift(known_terms)).truncate(known_terms)
        series -= correction.left_shift(known_terms)
    a_tilde = (series * arb_poly(a_hat_in_z)).truncate(length).coeffs()
    return a_tilde, (arb_poly(a_hat) * arb_poly(seasonal)).coeffs()


def _solve_yule_walker(u: list[arb], v: list[arb], low: int, high: int) -> list[arb]:
    """Cross-covariances cₖ for low ≤ k ≤ high, by the Yule–Walker equations of u (k ≥ 0) and v (k < 0)."""
    negative_lags, positive_lags = max(len(u) - 1, -low), max(len(v) - 1, high)
    size = negative_lags + positive_lags + 1
    equations, target = arb_mat(size, size), arb_mat(size, 1)
    for row in range(size):
        for lag, value in enumerate(v if row < negative_lags else u):
            equations[row, row + lag if row < negative_lags else row - lag] = value
    target[negative_lags, 0] = 1 / v[0]
    return equations.solve(target, nonstop=True).entries()[negative_lags + low : negative_lags + high + 1]
