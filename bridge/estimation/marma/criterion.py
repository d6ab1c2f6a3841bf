"""What the estimators minimise, with its gradient and an approximation to its curvature.

With S the mean of the residuals' outer products, the loss is ½ log tr S for least squares, and for the
Gaussian likelihood, with the covariance concentrated out, ½ log det S or ½ log det diag S.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg.lapack import dtrtri

from afim.estimation.marma.terms import Terms, delayed, unwound
from afim.statespace.arrays import Array

Weighting: TypeAlias = Literal["equal", "diagonal", "full"]


class Criterion:
    """The loss of MARMA(p, q) on a centred series of matrices of the given `shape`."""

    def __init__(self, series: Array, shape: tuple[int, int], p: int, q: int, weighting: Weighting) -> None:
        self.series, self.shape, self.p, self.q, self.weighting = series, shape, p, q, weighting
        self.present, self.past = series, delayed(series, p)
        # The paper sums its squares from t = p + 1, and its likelihood from t = 1.
        self.first = p if weighting == "equal" else 0
        if not q:
            # Only second moments matter then, and the few rows of a QR factor have the same ones.
            rows = np.hstack([self.past, series])[self.first :]
            factor = np.asarray(np.linalg.qr(rows, mode="r"))
            self.past, self.present = np.hsplit(
                factor * math.sqrt(len(factor) / len(rows)), [self.past.shape[1]]
            )
            self.first = 0

    def weighed(self, residuals: Array) -> tuple[float, Array]:
        """The loss, and the matrix W by which it weighs small changes of the residuals."""
        counted = residuals[self.first :]
        if self.weighting == "full":
            root = np.linalg.cholesky(counted.T @ counted / len(counted))
            inverse = dtrtri(root, lower=True)[0]
            return float(np.log(np.diag(root)).sum()), inverse.T @ inverse
        variances = np.einsum("ti,ti->i", counted, counted) / len(counted)
        if self.weighting == "equal":
            variances = np.full_like(variances, variances.mean())
        return float(np.log(variances).sum() / 2), np.diag(1 / variances)

    @np.errstate(all="ignore")
    def evaluate(self, terms: Terms) -> tuple[float, Array]:
        """The loss and its gradient by `terms.vector()`. The loss is infinite if the residuals explode."""
        residuals = terms.residuals(self.present, self.past)
        try:
            loss, weight = self.weighed(residuals)
        except np.linalg.LinAlgError:
            return math.inf, np.zeros_like(terms.vector())
        pull = residuals @ weight / (self.first - len(residuals))
        pull[: self.first] = 0
        # The adjoint of the MA recursion is the same recursion, transposed and run backwards.
        pull = unwound(pull[::-1], terms.lags()[self.p :].transpose(0, 2, 1))[::-1] if self.q else pull
        rows, columns = self.shape
        slopes = (pull.T @ self.regressors(residuals)).reshape(columns, rows, -1, columns, rows)
        left = np.einsum("jaskb,skj->sab", slopes, terms.right)
        right = np.einsum("jaskb,sab->skj", slopes, terms.left)
        gradient = Terms(self.p, left, right).vector()
        if not (math.isfinite(loss) and np.isfinite(gradient).all()):
            return math.inf, np.zeros_like(gradient)
        return loss, gradient

    def regressors(self, residuals: Array) -> Array:
        return np.hstack([self.past, delayed(residuals, self.q)]) if self.q else self.past

    def curvature(self, terms: Terms) -> Array:
        """The Gauss–Newton matrix, with past residuals taken as data. Only the path depends on it."""
        residuals = terms.residuals(self.present, self.past)
        regressors = self.regressors(residuals)[self.first :]
        rows, columns = self.shape
        weight = self.weighed(residuals)[1].reshape(columns, rows, columns, rows)
        moments = (regressors.T @ regressors / len(regressors)).reshape((len(terms.left), columns, rows) * 2)

        def block(first: str, one: Array, second: str, other: Array, result: str) -> Array:
            path = ["einsum_path", (0, 1), (0, 2), (0, 1)]
            script = f"skbtKB,{first},{second},jaJA->{result}"
            product: Array = np.einsum(script, moments, one, other, weight, optimize=path)
            return product.reshape(one.shape[0] * math.prod(product.shape[1:3]), -1)

        lefts = block("skj", terms.right, "tKJ", terms.right, "sabtAB")
        mixed = block("skj", terms.right, "tAB", terms.left, "sabtKJ")
        rights = block("sab", terms.left, "tAB", terms.left, "skjtKJ")
        return np.block([[lefts, mixed], [mixed.T, rights]])
