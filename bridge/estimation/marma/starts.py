"""Places from which to descend. All are repeatable, and none depends on the units of a row or a column."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from afim.estimation.marma.criterion import Criterion
from afim.estimation.marma.terms import Terms, delayed
from afim.statespace.arrays import Array


def starts(criterion: Criterion) -> Iterator[Terms]:
    """A regression's estimate, then a model close to white noise, then random ones without end."""
    rows, columns = criterion.shape
    p, q = criterion.p, criterion.q
    row_root, column_root = _roots(criterion.series.reshape(-1, columns, rows))
    white = criterion.series @ np.linalg.inv(np.kron(column_root, row_root)).T

    def unwhitened(left: Array, right: Array) -> Terms:
        terms = Terms(
            p, row_root @ left @ np.linalg.inv(row_root), np.linalg.inv(column_root).T @ right @ column_root.T
        )
        while not terms.invertible():
            terms.left[p:] *= 0.8
        return terms

    yield unwhitened(*_nearest_products(_regression(white, p, q), rows, columns))
    small = np.tile(0.1 / (p + q) * np.eye(rows), (p + q, 1, 1))
    yield unwhitened(small, np.tile(np.eye(columns), (p + q, 1, 1)))
    random = np.random.default_rng(0)
    while True:
        left, right = (
            random.standard_normal((p + q, size, size)) / np.sqrt(size) for size in (rows, columns)
        )
        yield unwhitened(0.1 * left, right)


def _roots(transposed: Array) -> tuple[Array, Array]:
    """Cholesky factors of a covariance of the rows and one of the columns, by flip-flop."""
    length, columns, rows = transposed.shape

    def root(samples: Array) -> Array:
        moments = samples.T @ samples / len(samples)
        return np.linalg.cholesky(moments + 1e-8 * np.diag(np.diag(moments))).astype(float)

    column_root = np.diag(np.sqrt(np.mean(transposed**2, axis=(0, 2))))
    for _ in range(3):
        row_root = root((np.linalg.inv(column_root) @ transposed).reshape(length * columns, rows))
        matrices = np.linalg.inv(row_root) @ transposed.transpose(0, 2, 1)
        column_root = root(matrices.reshape(length * rows, columns))
    return row_root, column_root


def _regression(series: Array, p: int, q: int) -> Array:
    """Unrestricted lag matrices, side by side, by Hannan and Rissanen's two regressions."""
    length, size = series.shape

    def regress(regressors: Array) -> Array:
        # The ridge is slight while there are many more rows than regressors.
        count = regressors.shape[1]
        return np.linalg.solve(regressors.T @ regressors + count * np.eye(count), regressors.T @ series)

    regressors = delayed(series, p)
    if q:
        long = delayed(series, max(p + q, min(p + q + 8, length // (8 * size))))
        regressors = np.hstack([regressors, delayed(series - long @ regress(long), q)])
    return regress(regressors).T


def _nearest_products(lags: Array, rows: int, columns: int) -> tuple[Array, Array]:
    """For each lag, the nearest rightᵀ ⊗ left: a leading singular pair (Van Loan and Pitsianis)."""
    rearranged = lags.reshape(columns, rows, -1, columns, rows).transpose(2, 1, 4, 3, 0)
    u, s, v = np.linalg.svd(rearranged.reshape(-1, rows**2, columns**2), full_matrices=False)
    return (u[:, :, 0] * s[:, :1]).reshape(-1, rows, rows), v[:, 0].reshape(-1, columns, columns)
