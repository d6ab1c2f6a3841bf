"""Starting values for MARMA estimation.

They are deterministic, and are computed from the whitened series so that they do not depend on the units of
any row or column.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afim.estimation.marma.criterion import MarmaLoss
from afim.estimation.marma.terms import MarmaCoefficients, lag_matrix
from afim.statespace.arrays import Array


def starting_values(criterion: MarmaLoss) -> Iterator[MarmaCoefficients]:
    """Yield the Hannan–Rissanen estimate, a model near white noise, then seeded random models."""
    rows, columns = criterion.shape
    p, q = criterion.p, criterion.q
    row_factor, column_factor = _separable_cholesky(criterion.series.reshape(-1, columns, rows))
    whitened = criterion.series @ np.linalg.inv(np.kron(column_factor, row_factor)).T

    def in_original_units(left: Array, right: Array) -> MarmaCoefficients:
        terms = MarmaCoefficients(
            p,
            row_factor @ left @ np.linalg.inv(row_factor),
            np.linalg.inv(column_factor).T @ right @ column_factor.T,
        )
        while not terms.invertible():
            terms.left[p:] *= 0.8
        return terms

    yield in_original_units(*_nearest_kronecker_factors(_hannan_rissanen(whitened, p, q), rows, columns))
    small = np.tile(0.1 / (p + q) * np.eye(rows), (p + q, 1, 1))
    yield in_original_units(small, np.tile(np.eye(columns), (p + q, 1, 1)))
    random = np.random.default_rng(0)
    while True:
        left, right = (
            random.standard_normal((p + q, size, size)) / np.sqrt(size) for size in (rows, columns)
        )
        yield in_original_units(0.1 * left, right)


def _separable_cholesky(transposed: Array) -> tuple[Array, Array]:
    """Cholesky factors of the row and column covariances of a separable model, by the flip-flop algorithm."""
    length, columns, rows = transposed.shape

    def cholesky(samples: Array) -> Array:
        moments = samples.T @ samples / len(samples)
        return np.linalg.cholesky(moments + 1e-8 * np.diag(np.diag(moments))).astype(float)

    column_factor = np.diag(np.sqrt(np.mean(transposed**2, axis=(0, 2))))
    for _ in range(3):
        row_factor = cholesky((np.linalg.inv(column_factor) @ transposed).reshape(length * columns, rows))
        matrices = np.linalg.inv(row_factor) @ transposed.transpose(0, 2, 1)
        column_factor = cholesky(matrices.reshape(length * rows, columns))
    return row_factor, column_factor


def _hannan_rissanen(series: Array, p: int, q: int) -> Array:
    """Unrestricted VARMA coefficient matrices, as column blocks, by Hannan and Rissanen's two regressions."""
    length, size = series.shape

    def regress(regressors: Array) -> Array:
        # The ridge penalty is negligible when there are many more rows than regressors.
        count = regressors.shape[1]
        return np.linalg.solve(regressors.T @ regressors + count * np.eye(count), regressors.T @ series)

    regressors = lag_matrix(series, p)
    if q:
        long_ar_lags = lag_matrix(series, max(p + q, min(p + q + 8, length // (8 * size))))
        regressors = np.hstack([regressors, lag_matrix(series - long_ar_lags @ regress(long_ar_lags), q)])
    return regress(regressors).T


def _nearest_kronecker_factors(lags: Array, rows: int, columns: int) -> tuple[Array, Array]:
    """The factors of the Kronecker product rightᵀ ⊗ left nearest to each coefficient matrix.

    They are the leading singular vectors of the rearranged matrix (Van Loan and Pitsianis).
    """
    rearranged = lags.reshape(columns, rows, -1, columns, rows).transpose(2, 1, 4, 3, 0)
    u, s, v = np.linalg.svd(rearranged.reshape(-1, rows**2, columns**2), full_matrices=False)
    return (u[:, :, 0] * s[:, :1]).reshape(-1, rows, rows), v[:, 0].reshape(-1, columns, columns)
