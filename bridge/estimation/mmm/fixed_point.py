"""The limit of the modified moments iteration, in ball arithmetic.

With cₖ = N rₖ/(N − k), the iteration sets ρₖ = t + (1 − t) cₖ, solves the moment equations for ρ, and
takes the next t = a/N from the sum a of all that model's autocorrelations. In u = t/(1 − t), one step
moves t by h(u) (1 − t)/N, and h is a quadratic:

    AR(p)       h = (1 + u sₚ)(1 + u sₚ₋₁)/(sₚ − sₚ₋₁) − N u,    sₖ = 1ᵀ Toeplitz(1, c₁, …, cₖ)⁻¹ 1
    ARMA(1,1)   h = 1 + u + 2 (u + c₁)²/(c₁ − c₂) − N u

The first follows from 1/a = sₚ − sₚ₋₁ for an AR(p), by the Sherman–Morrison formula. So the limit is
the root at which h falls. A ball that holds it comes from one square root, with no iterate to trust.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb

from afim.errors import ConvergenceError

_NO_LIMIT = (
    "the iteration has no fixed point, and drifts to a unit root. The series is too persistent for its "
    "length: difference it, or use maximum likelihood"
)
_NO_PROCESS = "the corrected autocorrelations belong to no {}; try another order, or maximum likelihood"


class UndecidedError(Exception):
    """The balls are too wide to settle a condition. The message says what follows if it fails."""


class Solution(NamedTuple):
    """`ma` is signed as in 1 + ma·L. `variances` are N times those of the estimates, `ar` first."""

    ar: list[arb]
    ma: list[arb]
    variances: list[arb]
    noise: arb
    """The noise variance, over the sample variance of the series."""


def solve(acf: Sequence[arb], n: int, *, moving_average: bool) -> Solution:
    """The estimates of an AR(len(acf)), or of an ARMA(1,1), at the working precision."""
    corrected = [r * n / (n - k) for k, r in enumerate(acf, 1)]
    return _arma11(corrected, n) if moving_average else _autoregression(corrected, n)


def _require_positive(value: arb, otherwise: str) -> None:
    if value <= 0:
        raise ConvergenceError(f"no estimate exists to enclose: {otherwise}")
    if not value > 0:
        raise UndecidedError(otherwise)


def _limit(square: arb, linear: arb, constant: arb, n: int) -> arb:
    """The root u at which h falls, once it is proved to attract the iteration."""
    discriminant = linear * linear - 4 * square * constant
    _require_positive(discriminant, _NO_LIMIT)
    fall = discriminant.sqrt()
    u = 2 * constant / (fall - linear) if linear < 0 else -(fall + linear) / (2 * square)
    _require_positive(u, _NO_LIMIT if square > 0 else _NO_PROCESS.format("invertible model"))
    # The slope of one step there is 1 − fall·(1 + u)/N, which must lie above −1.
    _require_positive(2 * n - fall * (1 + u), "the iteration oscillates and does not settle")
    return u


def _levinson(acf: Sequence[arb]) -> tuple[list[arb], list[arb]]:
    """The Yule–Walker coefficients and the partial autocorrelations."""
    coefficients: list[arb] = []
    partials, variance = [], arb(1)
    for k, value in enumerate(acf):
        partial = (value - sum(c * acf[k - 1 - j] for j, c in enumerate(coefficients))) / variance
        _require_positive(1 - partial * partial, _NO_PROCESS.format("stationary process"))
        coefficients = [a - partial * b for a, b in zip(coefficients, coefficients[::-1], strict=True)]
        coefficients.append(partial)
        partials.append(partial)
        variance *= 1 - partial * partial
    return coefficients, partials


def _autoregression(corrected: Sequence[arb], n: int) -> Solution:
    previous = total = step = arb(1)
    for partial in _levinson(corrected)[1]:
        step *= (1 - partial) / (1 + partial)
        previous, total = total, total + step
    u = _limit(total * previous / step, (total + previous) / step - n, 1 / step, n)
    ar, partials = _levinson([(c + u) / (1 + u) for c in corrected])

    noise = 1 + u  # the sample variance falls short by the factor 1 − t
    for partial in partials:
        noise *= 1 - partial * partial
    # The diagonal of the inverse information matrix, by the Gohberg–Semencul formula.
    variances, running = [], arb(0)
    for early, late in zip([arb(1), *ar[:-1]], ar[::-1], strict=True):
        running += early * early - late * late
        variances.append(running)
    return Solution(ar, [], variances, noise)


def _arma11(corrected: Sequence[arb], n: int) -> Solution:
    c1, c2 = corrected
    refusal = _NO_PROCESS.format("stationary and invertible ARMA(1,1)")
    gap = c1 - c2
    _require_positive(abs(gap), refusal)
    u = _limit(2 / gap, 1 + 4 * c1 / gap - n, 1 + 2 * c1 * c1 / gap, n)
    rho1, rho2 = (c1 + u) / (1 + u), (c2 + u) / (1 + u)
    _require_positive(abs(rho1) - abs(rho2), refusal)
    phi = rho2 / rho1
    # y − φ L y is an MA(1), with these autocovariances over the variance of y.
    variance, covariance = 1 + phi * phi - 2 * rho2, rho1 - phi
    _require_positive(variance - 2 * abs(covariance), refusal)
    root = (variance * variance - 4 * covariance * covariance).sqrt()
    theta = 2 * covariance / (variance + root)

    # Unlike an autoregression's, these estimates do not reach the information bound. Their variances
    # come from Bartlett's formula, through their derivatives by ρ₁ and ρ₂.
    phi_slopes = -phi / rho1, 1 / rho1
    spread = 1 + theta * theta
    through_phi = -(spread + 2 * theta * phi)
    theta_slopes = (
        (spread + through_phi * phi_slopes[0]) / root,
        (2 * theta + through_phi * phi_slopes[1]) / root,
    )
    variances = [_bartlett(slopes, rho1, phi) for slopes in (phi_slopes, theta_slopes)]
    return Solution([phi], [theta], variances, (1 + u) * (variance + root) / 2)


def _bartlett(slopes: Sequence[arb], rho1: arb, phi: arb) -> arb:
    """N · Var(Σ slopeᵢ rᵢ) for an ARMA(1,1). From the third on, the terms are geometric."""
    rho = [arb(1), rho1]
    for _ in range(4):
        rho.append(rho[-1] * phi)
    first, second, third = (
        sum(
            (s * (rho[k + i] + rho[abs(k - i)] - 2 * rho[i] * rho[k]) for i, s in enumerate(slopes, 1)),
            arb(0),
        )
        for k in (1, 2, 3)
    )
    return first * first + second * second + third * third / (1 - phi * phi)
