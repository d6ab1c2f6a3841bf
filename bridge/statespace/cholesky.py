"""The Cholesky factor of a covariance matrix, together with its inverse."""

from __future__ import annotations

import math

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BLOCK_SIZE

_SINGULAR = 1e-13  # a conditional variance below this share of the marginal one counts as 0


def cholesky_and_inverse(covariances: Array) -> tuple[Array, Array]:
    """Lower triangles C with C Cᵀ = F, and C⁻¹, for a matrix F or a stack. Raises LinAlgError if singular."""
    *batch, size, _ = covariances.shape
    if size and math.prod(batch) <= size and (batch or size > BLOCK_SIZE):
        return _by_lapack(covariances)
    roots = np.asarray(np.linalg.cholesky(covariances))
    if not batch:  # too little work to pay for importing SciPy
        scale = roots.diagonal()  # with a unit diagonal, the series' units do not affect the pivoting
        return roots, np.linalg.inv(roots / scale[:, None]) / scale
    inverses = np.zeros_like(roots)
    for row in range(size):  # forward substitution, in all the matrices at once
        inverses[..., row, :row] = -(roots[..., row, None, :row] @ inverses[..., :row, :row])[..., 0, :]
        inverses[..., row, row] = 1
        inverses[..., row, : row + 1] /= roots[..., row, row, None]
    return roots, inverses


def _by_lapack(covariances: Array) -> tuple[Array, Array]:
    from scipy.linalg import lapack

    if covariances.ndim > 2:
        roots, inverses = zip(*map(_by_lapack, covariances), strict=True)
        return np.array(roots), np.array(inverses)
    root, failure = lapack.dpotrf(covariances, lower=1)
    if failure:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return root, lapack.dtrtri(root, lower=1)[0]


def root_and_pseudo_inverse(covariance: Array) -> tuple[Array, Array]:
    """As `cholesky_and_inverse`, for one matrix that may be singular. Then its root is not triangular."""
    try:
        root, inverse = cholesky_and_inverse(covariance)
        if (np.diag(root) ** 2 > _SINGULAR * np.diag(covariance)).all():
            return root, inverse
    except np.linalg.LinAlgError:
        pass
    # A direction with zero variance gets an infinite divisor, so its standardised innovation is 0.
    scale = np.sqrt(np.diag(covariance).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    divisors = np.sqrt(np.where(values > _SINGULAR * values[-1], values, np.inf))
    return scale[:, None] * vectors * np.sqrt(values.clip(1e-300)), vectors.T / divisors[:, None] / scale
