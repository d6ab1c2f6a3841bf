"""The likelihood of one series without a step through time (Ljung and Box, 1979).

Running the model backwards from rest gives e = ε + H u, where u is all that the past adds to the first r
rows, and H holds the weights of 1/B(z). So Var e = I + H Ω Hᵀ, and only matrices of size r are factored. A
missing value is a pulse whose size is unknown.

Throughout, a polynomial stands for its lower triangular Toeplitz matrix, which applies it to a series that
starts from rest. Products of such matrices are sums down diagonals, which cost r² and not r³.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed

_NEGLIGIBLE = 1e-17
_VARIANCE = 1e8  # of the series in units of the noise, beyond which its autocovariances lose too many digits


def _passes(factors: Sequence[tuple[Array, int]], length: int) -> list[tuple[Array, int]]:
    """Polynomials whose product is 1/B(L) on so many rows. Each is its coefficients from lag 0, and their
    spacing, as the factors of B are.

    1/b(z) = b(−z)/b₂(z²), where b₂ has the squares of b's roots. So each pass multiplies by b(−L), and leaves
    a divisor at twice the spacing. It is gone once that spacing passes the length or its roots have died
    away: some log₂(length) passes over whole arrays, in place of a step for each row.
    """
    passes = []
    for factor, spacing in factors:
        order = factor.shape[-1] - 1
        signs = (-1.0) ** np.arange(order + 1)
        while spacing < length and np.abs(factor[..., 1:]).max() > _NEGLIGIBLE:
            passes.append((flipped := factor * signs, spacing))
            square = np.zeros((*factor.shape[:-1], 2 * order + 1))
            for lag in range(order + 1):
                square[..., lag : lag + order + 1] += flipped[..., lag, None] * factor
            factor, spacing = square[..., ::2], 2 * spacing
    return passes


def _forwards(series: Array, passes: Sequence[tuple[Array, int]]) -> Array:
    """series/B(L) in place, with time last."""
    for factor, spacing in passes:
        # With one lag, NumPy reads the series whole before it adds to it, so no copy is needed.
        earlier = series.copy() if factor.shape[-1] > 2 else series
        for lag in range(1, factor.shape[-1]):
            if (shift := lag * spacing) < series.shape[-1]:
                series[..., shift:] += factor[..., lag, None, None] * earlier[..., :-shift]
    return series


def _backwards(series: Array, passes: Sequence[tuple[Array, int]], rows: int) -> Array:
    """The first rows of the same division, run backwards in time.

    The widest pass goes first, and each makes only the rows that those after it will read. So together they
    cost about as much as two over the whole series.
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


def _lower(first: Array, size: int) -> Array:
    """The lower triangular Toeplitz matrix with this first column."""
    padded = np.zeros((*first.shape[:-1], 2 * size - 1))
    padded[..., size - 1 : size - 1 + first.shape[-1]] = first[..., :size]
    return np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(padded, size, axis=-1)[..., ::-1])


def _hankel(first: Array) -> Array:
    """The matrix with this first column, constant along each antidiagonal, and 0 below the longest."""
    return _lower(first[..., ::-1], first.shape[-1])[..., ::-1, :]


def _symmetric(first: Array) -> Array:
    """The symmetric Toeplitz matrix with this first column."""
    both = np.concatenate([first[..., :0:-1], first], axis=-1)
    return np.ascontiguousarray(
        np.lib.stride_tricks.sliding_window_view(both, first.shape[-1], axis=-1)[..., ::-1]
    )


def _summed(terms: Array) -> Array:
    """Running sums down each diagonal. Of u vᵀ, that is the product U Vᵀ of their lower Toeplitz matrices."""
    size = terms.shape[-1]
    # With a row of one more entry, each diagonal becomes a column.
    skewed = np.zeros((len(terms), size * (2 * size + 1)))
    rows = skewed[:, : 2 * size * size].reshape(-1, size, 2 * size)
    rows[..., size:] = terms
    columns = skewed.reshape(-1, size, 2 * size + 1)
    np.cumsum(columns, axis=1, out=columns)
    return rows[..., size:]


def _past(ar: Array, ma: Array, size: int) -> Array | None:
    """Ω = Var u, from the autocovariances; None where those cannot be trusted."""
    left, right = _lower(ar, size + 1), _lower(ma, size + 1)
    if ar.shape[-1] == 1:  # u is then the earlier noise, through the MA coefficients from lag 1
        later = _hankel(right[..., 1:, 0])
        return later @ transposed(later)
    # The autocovariances γ solve Σ aⱼ γ(|k − j|) = Σ bⱼ ψ(j − k) for k = 0 … size, with ψ the weights of
    # B/A. The terms with j > k fold back onto positive lags, which adds a Hankel matrix to the Toeplitz one.
    weights = np.linalg.solve(left, right[..., :1])
    folded = left.copy()
    folded[..., 1:] += _hankel(left[..., 0])[..., 1:]
    forced = _hankel(right[..., 0]) @ weights
    lags: Array = np.asarray(np.linalg.solve(folded, forced)[..., 0], float)
    if not ((lags[..., 0] > 0) & (lags[..., 0] < _VARIANCE)).all():
        return None
    # A y = B ε + u on the first rows, so Ω = A Γ Aᵀ − B Bᵀ. With γ(0) halved, Γ = G + Gᵀ for a lower Toeplitz
    # G. Then C = A G is one too, and Ω = A Cᵀ + C Aᵀ − B Bᵀ needs only the first columns a, b and c.
    lags[..., 0] /= 2
    a, b, c = left[..., :size, :1], right[..., :size, :1], left[..., :size, :] @ lags[..., None]
    return _summed(np.concatenate([a, c, b], axis=-1) @ transposed(np.concatenate([c, a, -b], axis=-1)))


def cross_products(
    ar: Array, ma: Array, factors: Sequence[tuple[Array, int]], data: Array
) -> tuple[Array, Array] | None:
    """dataᵀ Γ⁻¹ data and log det Γ at unit noise, for each of some models along a first axis.

    `data` has time last. None where the filter would be more accurate.
    """
    (columns, length), size = data.shape, max(ar.shape[-1], ma.shape[-1]) - 1
    if size > length or (past := _past(ar, ma, size)) is None:
        return None
    # Each column becomes its e = A(L) data/B(L). A unit pulse rides along last, to become H's first column.
    errors = np.zeros((len(ar), columns + 1, length))
    errors[:, -1, 0] = 1
    for lag in np.flatnonzero(ar[:, :length].any(axis=0)):
        errors[:, :-1, lag:] += ar[:, lag, None, None] * data[:, : length - lag]
    errors = _forwards(errors, passes := _passes(factors, length))
    products, tail = errors[:, :-1] @ transposed(errors[:, :-1]), errors[:, -1, : -size - 1 : -1]
    # Hᵀ is the same division, backwards in time. It gives Hᵀe, and from the pulse the first column of HᵀH.
    crossed = _backwards(errors, passes, size)
    squares = _symmetric(crossed[:, -1])
    # HᵀH is Toeplitz if the weights die away in time. If not, column j of H has lost the last j of them.
    if np.abs(tail).max() > _NEGLIGIBLE**0.5:
        lost = np.pad(tail[:, :-1], [(0, 0), (1, 0)])
        squares = squares - _summed(lost[:, :, None] * lost[:, None])
    # Woodbury's identity, in the form that never inverts Ω, which is singular where AR and MA roots cancel.
    crossed, middle = crossed[:, :-1], np.eye(size) + past @ squares
    explained = crossed @ np.linalg.solve(middle, past @ transposed(crossed))
    return products - explained, np.linalg.slogdet(middle)[1]
