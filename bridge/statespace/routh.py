"""One-step prediction errors and their variances for a CARMA process α(D) y = β(D) DW.

This module sets up the compiled filters of `kernels.py`. α is given by its Routh parameters b₁, …, b_p, which
are all positive exactly when it is stable:

    α = T₁ + b₁T₂,    Tₖ = s Tₖ₊₁ + bₖ₊₁ Tₖ₊₂,    T_p = s,    T_(p+1) = 1
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from afim.statespace import kernels
from afim.statespace.arrays import Array

_CANCELLATION = 1e-5  # the modal filter is rejected if a variance is below this share of its terms' size


def _continuants(routh: Array) -> Array:
    """T₁, …, T_(p+1) as rows, lowest power first."""
    p = len(routh)
    rows = np.zeros((p + 1, p + 1))
    rows[p, 0] = 1
    for k in range(p - 1, -1, -1):
        rows[k, 1:] = rows[k + 1, :-1]
        if k < p - 1:
            rows[k] += routh[k + 1] * rows[k + 2]
    return rows


def stable_polynomial(routh: Array) -> Array:
    """The monic polynomial with these Routh parameters, lowest power first."""
    rows = _continuants(routh)
    coefficients: Array = rows[0] + routh[0] * rows[1] if len(routh) else rows[0]
    return coefficients


def innovations(
    routh: Array, beta: Array, gaps: Array, measurement_variance: Array, data: Array
) -> tuple[Array, Array]:
    """The prediction errors of the columns of `data`, and their variances, for standard Brownian motion W.

    `beta` has its lowest power first. The modal filter is used where it is accurate, else the square-root
    one.
    """
    arguments = routh, beta, gaps, measurement_variance, data
    with np.errstate(all="ignore"):
        return modal_innovations(*arguments) or square_root_innovations(*arguments)


def modal_innovations(
    routh: Array, beta: Array, gaps: Array, measurement_variance: Array, data: Array
) -> tuple[Array, Array] | None:
    """Run the modal filter. Returns None if close roots or close times would cost more than five digits."""
    companion = np.eye(len(routh), k=-1)
    companion[0] = -stable_polynomial(routh)[-2::-1]
    poles = np.linalg.eigvals(companion).astype(complex)
    powers = poles[:, None] ** np.arange(len(beta))
    alpha_derivatives = (poles[:, None] - poles + np.eye(len(poles))).prod(axis=1)
    weights = powers @ beta / alpha_derivatives
    # Where β nearly vanishes at close poles, a weight of modest size is mostly rounding error.
    sizes = abs(powers) @ abs(beta) / abs(alpha_derivatives)
    covariance = -1 / (poles[:, None] + poles.conj())
    stationary = covariance @ weights.conj()
    min_variance = _CANCELLATION * (sizes @ abs(covariance) @ abs(weights))
    if not (
        (poles.real < -(_CANCELLATION**2) * abs(poles)).all() and (weights @ stationary).real > min_variance
    ):
        return None
    result = np.empty_like(data), np.empty(len(data))
    kernels.modal_filter(poles, weights, stationary, gaps, measurement_variance, data, *result)
    return result if result[1].min() > min_variance else None


def _loading(routh: Array, beta: Array) -> tuple[Array, Array]:
    """The scales of the states in Schwarz's canonical form, and the vector z with y = z · x."""
    p, off_diagonal = len(routh), np.sqrt(routh[1:])
    # The k-th state has the transfer function scaleₖ Tₖ₊₁/α.
    scales = np.cumprod([math.sqrt(2 * routh[0]), *-off_diagonal])
    rest, loading = np.pad(beta, (0, p + 1 - len(beta))), np.zeros(p)
    for k, row in enumerate(_continuants(routh)[1:]):
        loading[k] = rest[p - 1 - k] / scales[k]
        rest = rest - rest[p - 1 - k] * row
    return scales, loading


def variance(routh: Array, beta: Array) -> float:
    """The stationary variance of y, for standard Brownian motion W."""
    return float(np.square(_loading(routh, beta)[1]).sum())


def square_root_innovations(
    routh: Array, beta: Array, gaps: Array, measurement_variance: Array, data: Array
) -> tuple[Array, Array]:
    """Run the square-root filter in Schwarz's form dx = Ax dt + b dW.

    There A + Aᵀ + bbᵀ = 0, so x has stationary covariance I and exp(At) is a contraction.
    """
    p = len(routh)
    off_diagonal = np.sqrt(routh[1:])
    drift = np.diag(off_diagonal, 1) - np.diag(off_diagonal, -1)
    drift[0, 0] = -routh[0]
    scales, loading = _loading(routh, beta)

    # A power of two, so that dividing the gaps by it rounds nothing.
    unit = 2.0 ** math.floor(math.log2(kernels.MAX_STEP_NORM / abs(drift).sum(axis=0).max()))
    powers = np.tile(np.eye(p), (p + kernels.TAYLOR_TERMS + 1, 1, 1))
    for k in range(1, len(powers)):
        powers[k] = powers[k - 1] @ drift * (unit / k)
    noise = powers[:-1, :, :1] * _quadrature(p).T[:, None] * (scales[0] * math.sqrt(unit))
    taylor = np.concatenate([powers[1:], noise], axis=2).reshape(len(noise), -1)
    result = np.empty_like(data), np.empty(len(data))
    spans = np.minimum(gaps / unit, 1e100)
    kernels.square_root_filter(taylor, loading, spans, measurement_variance, data, *result)
    return result


@cache
def _quadrature(p: int) -> Array:
    """√weight · nodeᵏ for Gauss's rule on [0, 1], which writes ∫ uuᵀ dt as a sum of squares."""
    nodes, weights = np.polynomial.legendre.leggauss(p + 3)
    powers = np.vander((nodes + 1) / 2, p + kernels.TAYLOR_TERMS, increasing=True)
    return np.asarray(np.sqrt(weights / 2)[:, None] * powers)
