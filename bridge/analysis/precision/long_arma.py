"""The verified inverse information of a univariate ARMA model of high order, in doubles.

It uses F = T P Tᵀ, with T and P as in `information/arma_inverse`. That takes a few matrix products of the
order's size, where summing the autocovariances of so long a state vector takes hundreds.
"""

from __future__ import annotations

from math import prod

import numpy as np

from afim.algebra.doubles import BallArray, round_up, row_norm_bounds
from afim.algebra.polynomials import Polynomial, polynomial
from afim.analysis.information.arma_inverse import is_univariate_arma, score_cofactors
from afim.analysis.information.bounded import add_covariance_information
from afim.analysis.information.jacobian import SparseJacobian
from afim.analysis.precision.inverses import VerifiedInverse, invert, verified
from afim.model.form import Form
from afim.statespace.arrays import Indices

_ORDERS = range(100, 2001)


def long_arma_inverse(form: Form) -> VerifiedInverse | None:
    """F⁻¹, or None for another kind of model, or if the error bound fails."""
    factors = (*form.ar, *form.ma)
    order = sum(len(factor.values) for factor in factors)
    if not is_univariate_arma(form) or order not in _ORDERS or any(factor.period > 1 for factor in factors):
        return None
    jacobian = SparseJacobian(form.with_known_covariance().jacobian)
    if not jacobian.cells:
        return None

    # The Gohberg–Semencul formula: P⁻¹ = L Lᵀ − U Uᵀ, for two triangular Toeplitz matrices.
    product = prod((factor.matrix()[0][0] for factor in factors), start=polynomial([1]))
    lags = np.subtract.outer(np.arange(order), np.arange(order))
    lower, upper = _coefficients(product, lags, order), _coefficients(product, order - lags, order)
    precision = lower @ lower.transpose() + (upper @ upper.transpose()).scaled(-1.0)
    if (
        len(factors) == 1 and jacobian.is_identity and jacobian.size == order
    ):  # T is a permutation, up to sign
        indices = [cell.lag - 1 for cell in jacobian.cells]
        return verified(precision[np.ix_(indices, indices)])

    covariance = _enclosed_inverse(precision)
    if covariance is None:
        return None
    scores = BallArray.zeros(len(jacobian.cells), order)
    for key, cofactor in score_cofactors(form).items():
        shifts = {index: cell.lag for index, cell in enumerate(jacobian.cells) if cell.key == key}
        if shifts:
            powers = np.arange(1, order + 1) - np.array(list(shifts.values()))[:, None]
            scores[list(shifts)] = _coefficients(cofactor, powers, order)
    scores = jacobian.transpose_times(scores)
    information = scores @ covariance @ scores.transpose()
    add_covariance_information(form, information)
    return invert(information, fine=True)


def _enclosed_inverse(matrix: BallArray) -> BallArray | None:
    """Q⁻¹ beyond double precision: X + X R + Rᵀ Q⁻¹ R, for a symmetric approximation X and R = I − Q X."""
    inverse = invert(matrix, fine=False)
    if inverse is None:
        return None
    approximation = BallArray.exactly(inverse.matrix)
    residual = BallArray.exactly(np.eye(len(inverse.matrix))) + (matrix @ approximation).scaled(-1.0)
    norms = row_norm_bounds(residual.magnitudes().T)
    largest_eigenvalue = round_up((1 + inverse.error) * inverse.matrix.trace())  # at most the trace
    second_order = round_up(largest_eigenvalue * np.outer(norms, norms))
    return (approximation + approximation.times(residual, fine=False)).widened(second_order)


def _coefficients(value: Polynomial, powers: Indices, degree: int) -> BallArray:
    """The coefficients of these powers of z, in a polynomial of at most the given degree."""
    padded = BallArray.of((value[power] for power in range(degree + 2)), -1)
    return padded[np.where((powers < 0) | (powers > degree), degree + 1, powers)]
