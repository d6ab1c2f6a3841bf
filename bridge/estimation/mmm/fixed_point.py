"""The limit of the modified moments iteration, in ball arithmetic.

With cₖ = N rₖ/(N − k), the iteration sets ρₖ = t + (1 − t) cₖ, solves the moment equations for ρ, and
takes the next t = a/N from the sum a of all that model's autocorrelations. In u = t/(1 − t), one step
moves t by h(u) (1 − t)/N, and h is a quadratic:

    AR(p)       h = (1 + u sₚ)(1 + u sₚ₋₁)/(sₚ − sₚ₋₁) − N u,    sₖ = 1ᵀ Toeplitz(1, c₁, …, cₖ)⁻¹ 1
    ARMA(1,1)   h = 1 + u + 2 (u + c₁)²/(c₁ − c₂) − N u

The first follows from 1/a = sₚ − sₚ₋₁ for an AR(p), by the Sherman–Morrison formula. So the limit is
the root at which h is decreasing. The quadratic formula encloses it directly, without iterating.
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
    """The balls are too wide to decide an inequality. The message says what its failure would mean."""


class MomentSolution(NamedTuple):
    """The estimates as balls, with `ma` signed as in 1 + ma·L.

    `variances` are N times the asymptotic variances of the estimates, those of `ar` first.
    """

    ar: list[arb]
    ma: list[arb]
    variances: list[arb]
    noise: arb
    """The innovation variance divided by the sample variance of the series."""


def solve(acf: Sequence[arb], n: int, *, moving_average: bool) -> MomentSolution:
    """The estimates of an AR(len(acf)), or of an ARMA(1,1), at the working precision."""
    corrected = [r * n / (n - k) for k, r in enumerate(acf, 1)]
    return _arma11(corrected, n) if moving_average else _autoregression(corrected, n)


def _require_positive(value: arb, otherwise: str) -> None:
    if value <= 0:
        raise ConvergenceError(f"no estimate exists to enclose: {otherwise}")
    if not value > 0:
        raise UndecidedError(otherwise)


def _attracting_root(square: arb, linear: arb, constant: arb, n: int) -> arb:
    """The root u at which the quadratic h is decreasing, proved to be an attracting fixed point."""
    discriminant = linear * linear - 4 * square * constant
    _require_positive(discriminant, _NO_LIMIT)
    decay = discriminant.sqrt()
    u = 2 * constant / (decay - linear) if linear < 0 else -(decay + linear) / (2 * square)
    _require_positive(u, _NO_LIMIT if square > 0 else _NO_PROCESS.format("invertible model"))
    # The derivative of the iteration map at the root is 1 − decay·(1 + u)/N, which must exceed −1.
    _require_positive(2 * n - decay * (1 + u), "the iteration oscillates and does not settle")
    return u


def _levinson(acf: Sequence[arb]) -> tuple[list[arb], list[arb]]:
    """The Yule–Walker coefficients and the partial autocorrelations, by the Levinson–Durbin recursion."""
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


def _autoregression(corrected: Sequence[arb], n: int) -> MomentSolution:
    previous = total = step = arb(1)
    for partial in _levinson(corrected)[1]:
        step *= (1 - partial) / (1 + partial)
        previous, total = total, total + step
    u = _attracting_root(total * previous / step, (total + previous) / step - n, 1 / step, n)
    ar, partials = _levinson([(c + u) / (1 + u) for c in corrected])

    noise = 1 + u  # the sample variance is biased by the factor 1 − t
    for partial in partials:
        noise *= 1 - partial * partial
    # The diagonal of the inverse information matrix, by the Gohberg–Semencul formula.
    variances, running = [], arb(0)
    for early, late in zip([arb(1), *ar[:-1]], ar[::-1], strict=True):
        running += early * early - late * late
        variances.append(running)
    return MomentSolution(ar, [], variances, noise)


def _arma11(corrected: Sequence[arb], n: int) -> MomentSolution:
    c1, c2 = corrected
    failure = _NO_PROCESS.format("stationary and invertible ARMA(1,1)")
    gap = c1 - c2
    _require_positive(abs(gap), failure)
    u = _attracting_root(2 / gap, 1 + 4 * c1 / gap - n, 1 + 2 * c1 * c1 / gap, n)
    rho1, rho2 = (c1 + u) / (1 + u), (c2 + u) / (1 + u)
    _require_positive(abs(rho1) - abs(rho2), failure)
    phi = rho2 / rho1
    # y − φ L y is an MA(1), with these autocovariances divided by the variance of y.
    variance, covariance = 1 + phi * phi - 2 * rho2, rho1 - phi
    _require_positive(variance - 2 * abs(covariance), failure)
    root = (variance * variance - 4 * covariance * covariance).sqrt()
    theta = 2 * covariance / (variance + root)

    variances = arma11_covariance(phi, theta)[:2]
    return MomentSolution([phi], [theta], list(variances), (1 + u) * (variance + root) / 2)


def arma11_covariance(phi: arb, theta: arb) -> tuple[arb, arb, arb]:
    """N times the variances of the moment estimates of φ and θ, and N times their covariance.

    Unlike an autoregression's, these estimates do not attain the Cramér–Rao bound. Their covariance comes
    from Bartlett's formula, by the delta method in ρ₁ and ρ₂.
    """
    ma_variance = 1 + theta * theta
    variance_ratio = (ma_variance + 2 * theta * phi) / (1 - phi * phi)  # of y to the noise
    rho1, root = phi + theta / variance_ratio, (1 - theta * theta) / variance_ratio
    phi_gradient = -phi / rho1, 1 / rho1
    through_phi = -(ma_variance + 2 * theta * phi)
    theta_gradient = (
        (ma_variance + through_phi * phi_gradient[0]) / root,
        (2 * theta + through_phi * phi_gradient[1]) / root,
    )
    sum_gradient = tuple(a + b for a, b in zip(phi_gradient, theta_gradient, strict=True))
    of_phi, of_theta, of_sum = (
        _bartlett_variance(gradient, rho1, phi) for gradient in (phi_gradient, theta_gradient, sum_gradient)
    )
    return of_phi, of_theta, (of_sum - of_phi - of_theta) / 2


def _bartlett_variance(gradient: Sequence[arb], rho1: arb, phi: arb) -> arb:
    """N · Var(Σ gradientᵢ rᵢ) for an ARMA(1,1), by Bartlett's formula.

    The terms of the sum are geometric from the third on.
    """
    rho = [arb(1), rho1]
    for _ in range(4):
        rho.append(rho[-1] * phi)
    first, second, third = (
        sum(
            (s * (rho[k + i] + rho[abs(k - i)] - 2 * rho[i] * rho[k]) for i, s in enumerate(gradient, 1)),
            arb(0),
        )
        for k in (1, 2, 3)
    )
    return first * first + second * second + third * third / (1 - phi * phi)
