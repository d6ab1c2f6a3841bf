"""The loss function of MARMA estimation, with its gradient and Gauss–Newton Hessian.

Let S be the mean of the residuals' outer products. The loss is ½ log tr S for least squares. For the
conditional Gaussian likelihood, with the covariance concentrated out, it is ½ log det S, or ½ log det diag
S if the covariance is diagonal.

The search does not use `inference.problem.Problem`, which differentiates a conditional likelihood with one
pass over the data for each parameter. Here one backward pass gives the whole gradient.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg.lapack import dtrtri

from afim.estimation.marma.terms import MarmaCoefficients, inverse_ma_filter, lag_matrix
from afim.statespace.arrays import Array

Weighting: TypeAlias = Literal["equal", "diagonal", "full"]


class MarmaLoss:
    """The loss of MARMA(p, q) on a centred series of matrices of the given `shape`."""

    def __init__(self, series: Array, shape: tuple[int, int], p: int, q: int, weighting: Weighting) -> None:
        self.series, self.shape, self.p, self.q, self.weighting = series, shape, p, q, weighting
        self.present, self.past = series, lag_matrix(series, p)
        # The sum of squares starts at t = p + 1 and the likelihood at t = 1, as published (docs/marma.md).
        self.first = p if weighting == "equal" else 0
        if not q:
            # Without MA terms the loss depends only on second moments, which the R of a QR
            # factorisation reproduces with far fewer rows.
            rows = np.hstack([self.past, series])[self.first :]
            factor = np.asarray(np.linalg.qr(rows, mode="r"))
            factor *= math.sqrt(len(factor) / len(rows))
            self.past, self.present = np.hsplit(factor, [self.past.shape[1]])
            self.first = 0

    def loss_and_weight(self, residuals: Array) -> tuple[float, Array]:
        """The loss, and the weight matrix W such that its differential is the mean of eₜᵀ W deₜ."""
        used = residuals[self.first :]
        if self.weighting == "full":
            cholesky = np.linalg.cholesky(used.T @ used / len(used))
            inverse = dtrtri(cholesky, lower=True)[0]
            return float(np.log(np.diag(cholesky)).sum()), inverse.T @ inverse
        variances = np.einsum("ti,ti->i", used, used) / len(used)
        if self.weighting == "equal":
            variances = np.full_like(variances, variances.mean())
        return float(np.log(variances).sum() / 2), np.diag(1 / variances)

    @np.errstate(all="ignore")
    def evaluate(self, terms: MarmaCoefficients) -> tuple[float, Array]:
        """The loss and its gradient with respect to `terms.vector()`.

        The loss is infinite if the residuals overflow or their covariance is singular.
        """
        residuals = terms.residuals(self.present, self.past)
        try:
            loss, weight = self.loss_and_weight(residuals)
        except np.linalg.LinAlgError:
            return math.inf, np.zeros_like(terms.vector())
        adjoint = residuals @ weight / (self.first - len(residuals))
        adjoint[: self.first] = 0
        # The adjoint of the MA recursion is the same recursion, transposed and run backwards.
        adjoint = inverse_ma_filter(adjoint[::-1], terms.lags()[self.p :].transpose(0, 2, 1))[::-1]
        rows, columns = self.shape
        lag_gradient = (adjoint.T @ self.regressors(residuals)).reshape(columns, rows, -1, columns, rows)
        left = np.einsum("jaskb,skj->sab", lag_gradient, terms.right)
        right = np.einsum("jaskb,sab->skj", lag_gradient, terms.left)
        gradient = MarmaCoefficients(self.p, left, right).vector()
        if not (math.isfinite(loss) and np.isfinite(gradient).all()):
            return math.inf, np.zeros_like(gradient)
        return loss, gradient

    def regressors(self, residuals: Array) -> Array:
        return np.hstack([self.past, lag_matrix(residuals, self.q)]) if self.q else self.past

    def hessian(self, terms: MarmaCoefficients) -> Array:
        """The Gauss–Newton approximation to the Hessian, treating lagged residuals as fixed regressors.

        It only preconditions the optimiser, so the approximation does not affect the estimate.
        """
        residuals = terms.residuals(self.present, self.past)
        regressors = self.regressors(residuals)[self.first :]
        rows, columns = self.shape
        weight = self.loss_and_weight(residuals)[1].reshape(columns, rows, columns, rows)
        moments = (regressors.T @ regressors / len(regressors)).reshape((len(terms.left), columns, rows) * 2)

        def block(first: str, one: Array, second: str, other: Array, result: str) -> Array:
            path = ["einsum_path", (0, 1), (0, 2), (0, 1)]
            subscripts = f"skbtKB,{first},{second},jaJA->{result}"
            product: Array = np.einsum(subscripts, moments, one, other, weight, optimize=path)
            return product.reshape(one.shape[0] * math.prod(product.shape[1:3]), -1)

        lefts = block("skj", terms.right, "tKJ", terms.right, "sabtAB")
        mixed = block("skj", terms.right, "tAB", terms.left, "sabtKJ")
        rights = block("sab", terms.left, "tAB", terms.left, "skjtKJ")
        return np.block([[lefts, mixed], [mixed.T, rights]])
