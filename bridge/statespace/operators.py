"""Matrix polynomials in the lag operator L, in floating point.

An operator is an array of coefficient matrices, from lag 0. A series has time as its first axis and the
variables as its second, and is zero before it starts. The functions that build operators and matrices also
take a batch of models along leading axes.
"""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed

_DOUBLINGS = 60


def identity(size: int) -> Array:
    return np.eye(size)[None]


def monic(lags: Array, period: int = 1) -> Array:
    """I + Σ lags[j − 1] z^(period·j)."""
    *batch, order, size, _ = lags.shape
    operator = np.zeros((*batch, order * period + 1, size, size), lags.dtype)
    operator[..., 0, :, :], operator[..., period::period, :, :] = np.eye(size), lags
    return operator


def used_lags(operator: Array) -> list[int]:
    """The lags whose coefficient is not zero."""
    by_lag = np.moveaxis(operator, -3, 0).reshape(operator.shape[-3], -1)
    return [int(lag) for lag in np.flatnonzero(by_lag.any(axis=1))]


def padded(series: Array, length: int) -> Array:
    """The first `length` items, with zeros after the end."""
    result = np.zeros((length, *series.shape[1:]), np.result_type(series, float))
    result[: len(series)] = series[:length]
    return result


def apply(operator: Array, series: Array) -> Array:
    """operator(L) series."""
    result = np.zeros((len(series), operator.shape[1], *series.shape[2:]))
    for lag in used_lags(operator[: len(series) or 1]):
        earlier = series[: len(series) - lag]
        result[lag:] += earlier @ operator[lag].T if series.ndim == 2 else operator[lag] @ earlier
    return result


def product(left: Array, right: Array) -> Array:
    first = left[..., :1, :, :] @ right
    *batch, length, rows, columns = first.shape
    result = np.zeros((*batch, left.shape[-3] + length - 1, rows, columns), first.dtype)
    for lag in used_lags(left):
        result[..., lag : lag + length, :, :] += left[..., lag : lag + 1, :, :] @ right if lag else first
    return result


def solve(operator: Array, series: Array, history: Array | None = None) -> Array:
    """Solve operator(L) y = series for y, with presample values `history`. The operator has I at lag 0."""
    order, size, length = len(operator) - 1, operator.shape[1], len(series)
    if order == 0 or not series.size:
        return series
    if history is not None:
        past = history[-order:]
        series = series - apply(operator, padded(past, len(past) + length))[len(past) :]
    band = (order + 1) * size
    # For a wide or seasonal operator, a Python loop costs less than the zeros in a banded solve.
    if band * size > 100:
        result, lags = series.copy(), used_lags(operator)[1:]
        for time in range(1, length):
            for lag in lags:
                if lag <= time:
                    result[time] -= operator[lag] @ result[time - lag]
        return result
    from scipy.linalg import lapack

    # Stacked over time, the operator is a banded triangular matrix.
    stacked = padded(operator.reshape(band, size), band + size)
    diagonals = np.array([stacked[column : column + band, column] for column in range(size)])
    solution, _ = (lapack.ztbtrs if np.iscomplexobj(series) else lapack.dtbtrs)(
        np.tile(diagonals, (length, 1)).T, series.reshape(length * size, -1), uplo="L", diag="U"
    )
    return np.reshape(solution, series.shape)


def stacked(lags: Array, rows: int) -> Array:
    """The matrices one below the other, with zeros down to `rows`."""
    *batch, count, height, width = lags.shape
    result = np.zeros((*batch, rows, width), lags.dtype)
    result[..., : count * height, :] = lags.reshape(*batch, count * height, width)
    return result


def companion_matrix(ar: Array, states: int) -> Array:
    """The block companion matrix of an AR operator, with the coefficients in its first columns."""
    size = ar.shape[-1]
    matrix = np.eye(states, k=size) + np.zeros((*ar.shape[:-3], 1, 1), ar.dtype)
    matrix[..., :size] = -stacked(ar[..., 1:, :, :], states)
    return matrix


def inverse_roots(lags: Array) -> Array:
    """The reciprocals of the zeros of det(I + Σ lags[j − 1] zʲ). They may be complex."""
    states = len(lags) * lags.shape[1]
    return np.asarray(np.linalg.eigvals(companion_matrix(monic(lags), states))) if states else np.zeros(0)


def spectral_radius(lags: Array) -> float:
    """The largest modulus of the inverse roots. The operator is stable if it is below 1."""
    return float(np.abs(inverse_roots(lags)).max(initial=0))


def solve_lyapunov(transition: Array, source: Array) -> Array:
    """Solve the discrete Lyapunov equation P = T P Tᵀ + source. P is infinite if T is not stable.

    The series Σ Tʲ source Tʲᵀ is summed by doubling, which keeps P positive semidefinite even for roots very
    near the unit circle.
    """
    for _ in range(_DOUBLINGS):
        source = source + transition @ source @ transposed(transition)
        transition = transition @ transition
        size = np.abs(transition).max(initial=0)
        if size < 1e-12:
            return source
        if not size < 1e100:
            break
    return np.full_like(source, np.inf)


def is_semidefinite(covariance: Array) -> bool:
    """Whether a matrix is a valid covariance, to rounding error and in any units."""
    if np.count_nonzero(covariance) == np.count_nonzero(covariance.diagonal() > 0):
        return True
    scale = np.sqrt(np.abs(np.diag(covariance))).clip(1e-150)
    return bool(np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] > -1e-14)


def square_root(covariance: Array) -> Array:
    """An S with S Sᵀ = covariance, or a stack of them. It may be singular, and in mixed units."""
    scale = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(0))[..., None]
    divisor = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(covariance / divisor / transposed(divisor))
    # The symmetric root is unique, so a seed gives the same path whatever LAPACK is installed.
    return np.asarray(scale * (vectors * np.sqrt(values.clip(0))[..., None, :]) @ transposed(vectors))


def from_reflection_coefficients(reflections: Array) -> Array:
    """The coefficients of 1 + Σ lagsⱼ zʲ from its reflection coefficients, by Levinson's recursion.

    These are minus the partial autocorrelations. The polynomial is stable iff all lie in (−1, 1).
    """
    lags = reflections.copy()
    for k in range(1, lags.shape[-1]):
        lags[..., :k] = lags[..., :k] + reflections[..., k, None] * lags[..., k - 1 :: -1]
    return lags


def reflection_coefficients(lags: Array) -> Array:
    """The reflection coefficients (minus the partial autocorrelations) of 1 + Σ lagsⱼ zʲ."""
    coefficients = lags.astype(float)
    for k in range(lags.shape[-1] - 1, 0, -1):
        last, earlier = coefficients[..., k, None], coefficients[..., :k]
        coefficients[..., :k] = (earlier - last * earlier[..., ::-1]) / (1 - last**2)
    return coefficients
