"""The exact likelihood of a univariate ARMA model without a recursion over time (Ljung and Box, 1979).

With zero presample values, the residuals are e = A(L) y / B(L) = ε + H u. Here u is the presample's
contribution to the first r = max(p, q) equations, with variance Ω, and the columns of H are shifted impulse
responses of 1/B(z). So Var e = I + H Ω Hᵀ, and only r × r matrices are factored. The caller treats a missing
value as an additive outlier: a dummy regressor whose coefficient is integrated out.

Throughout, a polynomial stands for its lower triangular Toeplitz matrix, which applies it to a series with
zero presample values. Products of such matrices are sums along diagonals, which cost r² and not r³.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed

_NEGLIGIBLE = 1e-17
_MAX_VARIANCE_RATIO = 1e8  # above this ratio Var y / Var ε, the autocovariances lose too many digits


def _inverse_ma_passes(factors: Sequence[tuple[Array, int]], length: int) -> list[tuple[Array, int]]:
    """Polynomials whose product is 1/B(L) up to lag `length`, by Graeffe's root squaring.

    Each of them, like each factor of B, is a pair: coefficients from lag 0, and the spacing of their lags.

    1/b(z) = b(−z)/b₂(z²), where the roots of b₂ are the squares of b's. So each pass multiplies by b(−L), and
    leaves a divisor at twice the spacing. The divisor is dropped once that spacing exceeds the length or its
    coefficients are negligible. That takes about log₂(length) array operations, not one for each time.
    """
    passes = []
    for factor, spacing in factors:
        order = factor.shape[-1] - 1
        signs = (-1.0) ** np.arange(order + 1)
        while spacing < length and np.abs(factor[..., 1:]).max() > _NEGLIGIBLE:
            flipped = factor * signs
            passes.append((flipped, spacing))
            square = np.zeros((*factor.shape[:-1], 2 * order + 1))
            for lag in range(order + 1):
                square[..., lag : lag + order + 1] += flipped[..., lag, None] * factor
            factor, spacing = square[..., ::2], 2 * spacing
    return passes


def _filter_forwards(series: Array, passes: Sequence[tuple[Array, int]]) -> Array:
    """Apply 1/B(L) in place to a series whose last axis is time."""
    for factor, spacing in passes:
        # With one lag, NumPy reads the series whole before it adds to it, so no copy is needed.
        earlier = series.copy() if factor.shape[-1] > 2 else series
        for lag in range(1, factor.shape[-1]):
            if (shift := lag * spacing) < series.shape[-1]:
                series[..., shift:] += factor[..., lag, None, None] * earlier[..., :-shift]
    return series


def _filter_backwards(series: Array, passes: Sequence[tuple[Array, int]], rows: int) -> Array:
    """The first `rows` values of 1/B(L⁻¹) applied to a series: the inverse MA filter in reversed time.

    The widest pass goes first, and each computes only the values that later passes read. So together they
    cost about as much as two passes over the whole series.
    """
    reach = sum((factor.shape[-1] - 1) * spacing for factor, spacing in passes)
    for factor, spacing in sorted(passes, key=lambda one: -one[1]):
        reach -= (factor.shape[-1] - 1) * spacing
        needed = series[..., : rows + reach].copy()
        for lag in range(1, factor.shape[-1]):
            later = series[..., lag * spacing : lag * spacing + rows + reach]
            needed[..., : later.shape[-1]] += factor[..., lag, None, None] * later
        series = needed
    return series[..., :rows]


def _lower_toeplitz(first: Array, size: int) -> Array:
    """The lower triangular Toeplitz matrix with this first column."""
    padded = np.zeros((*first.shape[:-1], 2 * size - 1))
    padded[..., size - 1 : size - 1 + first.shape[-1]] = first[..., :size]
    return np.ascontiguousarray(sliding_window_view(padded, size, axis=-1)[..., ::-1])


def _hankel(first: Array) -> Array:
    """The matrix with this first column, constant along each antidiagonal, and 0 below the longest."""
    return _lower_toeplitz(first[..., ::-1], first.shape[-1])[..., ::-1, :]


def _symmetric_toeplitz(first: Array) -> Array:
    """The symmetric Toeplitz matrix with this first column."""
    both = np.concatenate([first[..., :0:-1], first], axis=-1)
    return np.ascontiguousarray(sliding_window_view(both, first.shape[-1], axis=-1)[..., ::-1])


def _diagonal_cumsum(terms: Array) -> Array:
    """Cumulative sums along each diagonal. For u vᵀ they give U Vᵀ, with U and V lower Toeplitz."""
    size = terms.shape[-1]
    # With a row of one more entry, each diagonal becomes a column.
    skewed = np.zeros((len(terms), size * (2 * size + 1)))
    rows = skewed[:, : 2 * size * size].reshape(-1, size, 2 * size)
    rows[..., size:] = terms
    columns = skewed.reshape(-1, size, 2 * size + 1)
    np.cumsum(columns, axis=1, out=columns)
    return rows[..., size:]


def _presample_covariance(ar: Array, ma: Array, size: int) -> Array | None:
    """Ω = Var u, from the autocovariances. None if those are numerically unreliable."""
    ar_matrix, ma_matrix = _lower_toeplitz(ar, size + 1), _lower_toeplitz(ma, size + 1)
    if ar.shape[-1] == 1:  # u is then the earlier noise, through the MA coefficients from lag 1
        ma_hankel = _hankel(ma_matrix[..., 1:, 0])
        return ma_hankel @ transposed(ma_hankel)
    # The autocovariances γ solve Σ aⱼ γ(|k − j|) = Σ bⱼ ψ(j − k) for k = 0 … size, with ψ the weights of
    # B/A. The terms with j > k fold back onto positive lags, which adds a Hankel matrix to the Toeplitz one.
    psi = np.linalg.solve(ar_matrix, ma_matrix[..., :1])
    folded = ar_matrix.copy()
    folded[..., 1:] += _hankel(ar_matrix[..., 0])[..., 1:]
    right_side = _hankel(ma_matrix[..., 0]) @ psi
    autocovariances: Array = np.asarray(np.linalg.solve(folded, right_side)[..., 0], float)
    if not ((autocovariances[..., 0] > 0) & (autocovariances[..., 0] < _MAX_VARIANCE_RATIO)).all():
        return None
    # A y = B ε + u on the first rows, so Ω = A Γ Aᵀ − B Bᵀ. With γ(0) halved, Γ = G + Gᵀ for a lower Toeplitz
    # G. Then C = A G is one too, and Ω = A Cᵀ + C Aᵀ − B Bᵀ needs only the first columns a, b and c.
    autocovariances[..., 0] /= 2
    a, b = ar_matrix[..., :size, :1], ma_matrix[..., :size, :1]
    c = ar_matrix[..., :size, :] @ autocovariances[..., None]
    return _diagonal_cumsum(
        np.concatenate([a, c, b], axis=-1) @ transposed(np.concatenate([c, a, -b], axis=-1))
    )


def cross_products(
    ar: Array, ma: Array, factors: Sequence[tuple[Array, int]], data: Array
) -> tuple[Array, Array] | None:
    """Xᵀ Γ⁻¹ X and log det Γ at unit innovation variance, for a batch of models along a first axis.

    `data` is Xᵀ, with time last, and `factors` are those of the MA polynomial. Returns None where the Kalman
    filter would be more accurate.
    """
    (columns, length), size = data.shape, max(ar.shape[-1], ma.shape[-1]) - 1
    if size > length or (omega := _presample_covariance(ar, ma, size)) is None:
        return None
    # Each column becomes its e = A(L) data/B(L). A unit impulse, appended last, becomes H's first column.
    residuals = np.zeros((len(ar), columns + 1, length))
    residuals[:, -1, 0] = 1
    for lag in np.flatnonzero(ar[:, :length].any(axis=0)):
        residuals[:, :-1, lag:] += ar[:, lag, None, None] * data[:, : length - lag]
    passes = _inverse_ma_passes(factors, length)
    residuals = _filter_forwards(residuals, passes)
    products, tail = residuals[:, :-1] @ transposed(residuals[:, :-1]), residuals[:, -1, : -size - 1 : -1]
    # Hᵀ is the same filter in reversed time. It gives Hᵀe, and from the impulse the first column of HᵀH.
    projected = _filter_backwards(residuals, passes, size)
    gram = _symmetric_toeplitz(projected[:, -1])
    # HᵀH is Toeplitz if the impulse response decays within the sample. If not, column j lacks j terms.
    if np.abs(tail).max() > _NEGLIGIBLE**0.5:
        truncated = np.pad(tail[:, :-1], [(0, 0), (1, 0)])
        gram = gram - _diagonal_cumsum(truncated[:, :, None] * truncated[:, None])
    # Woodbury's identity, in the form that never inverts Ω, which is singular where AR and MA roots cancel.
    projected, capacitance = projected[:, :-1], np.eye(size) + omega @ gram
    explained = projected @ np.linalg.solve(capacitance, omega @ transposed(projected))
    return products - explained, np.linalg.slogdet(capacitance)[1]
