"""The inverse information of a univariate ARMA model, without forming the information.

Let c be the product of all AR and MA factors, of degree m. The derivative of the residuals with respect to
any parameter is t(L)/c(L) applied to the innovations, for a polynomial t with terms of degrees 1 to m. So
F = T P Tᵀ, where the rows of T hold the coefficients of the t, and P is the covariance matrix of m
consecutive values of the autoregression 1/c. In an unrestricted model T is the Sylvester matrix. P⁻¹ is
quadratic in the coefficients of c, by the Gohberg–Semencul formula. So if T is square, only T must be
inverted, whose entries are far smaller than those of F.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add, mul

from flint import fmpq, fmpq_mpoly

from afim.algebra import matrices
from afim.algebra.budget import Budget
from afim.algebra.matrices import Matrix
from afim.algebra.polynomials import Polynomial, polynomial
from afim.algebra.rational_functions import Field, Scalar
from afim.model.form import Form
from afim.model.time import DISCRETE


def is_univariate_arma(form: Form) -> bool:
    """Whether the form is that of one series in discrete time, seasonal or not, without inputs."""
    return form.monic and form.time is DISCRETE and form.dimension == 1 and not form.exog


def score_cofactors(form: Form) -> dict[str, Polynomial]:
    """For each factor, ± the product of the others. Its coefficient at lag l has t(z) = zˡ times this."""
    polynomials = {factor.key: factor.matrix()[0][0] for factor in (*form.ar, *form.ma)}
    signs = {f.key: f.sign for f in form.ar} | {f.key: -f.sign for f in form.ma}
    return {
        key: reduce(mul, (p for other, p in polynomials.items() if other != key), polynomial([sign]))
        for key, sign in signs.items()
    }


def arma_inverse(form: Form) -> Matrix | None:
    """The inverse information, or None unless T is square. Raises ZeroDivisionError if it is singular."""
    if not is_univariate_arma(form):
        return None
    factors = (*form.ar, *form.ma)
    degree = sum(len(factor.values) * factor.period for factor in factors)
    has_variance = any(cell.key == "covariance" for partials in form.jacobian for cell in partials)
    size = len(form.parameters)
    if size != degree + has_variance:
        return None

    cofactors = score_cofactors(form)
    scores: list[list[Scalar]] = []
    for partials in form.jacobian:
        numerator = polynomial([])
        log_variance: Scalar = fmpq()
        for cell, derivative in partials.items():
            if cell.key == "covariance":
                log_variance = derivative / form.covariance[0][0]
            else:
                numerator += (cofactors[cell.key] * polynomial([derivative])).left_shift(cell.lag)
        scores.append([*_padded(numerator, degree)[1:], log_variance][:size])

    precision = _autoregression_precision(_padded(mul(*form.polynomials()), degree))
    if has_variance:  # the information about log σ² is 1/2
        precision = [[*row, fmpq()] for row in precision] + [[*[fmpq()] * degree, fmpq(2)]]
    inverse = matrices.inverse(scores)
    if form.field:
        return _symbolic_congruence(form.field, inverse, precision)
    right = matrices.to_flint(inverse)
    return (right.transpose() * matrices.to_flint(precision) * right).tolist()


def _padded(value: Polynomial, degree: int) -> list[Scalar]:
    coefficients: list[Scalar] = list(value.coeffs())
    return coefficients + [fmpq()] * (degree + 1 - len(coefficients))


def _autoregression_precision(c: Sequence[Scalar]) -> list[list[Scalar]]:
    """P⁻¹, by the Gohberg–Semencul formula: an entry adds two products to the last on its diagonal."""
    m = len(c) - 1
    upper: list[list[Scalar]] = []
    previous: list[Scalar] = [fmpq()] * m
    for i in range(m):
        previous = [previous[j - i] + c[i] * c[j] - c[m - i] * c[m - j] for j in range(i, m)]
        upper.append(previous)
    return matrices.symmetric(upper)


def _symbolic_congruence(field: Field, outer: Matrix, inner: Matrix) -> Matrix:
    """outerᵀ · inner · outer, over common denominators, so that each entry costs only one reduction."""
    budget = Budget()

    def dot(first: Sequence[fmpq_mpoly], second: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
        total: fmpq_mpoly = reduce(add, map(budget.product, first, second))
        return total

    size = len(inner)
    flat, scale = field.clear_denominators([value for row in inner for value in row])
    rows = [flat[start : start + size] for start in range(0, len(flat), size)]
    columns = [field.clear_denominators(column) for column in matrices.transpose(outer)]
    upper = []
    for i, (column, denominator) in enumerate(columns):
        weighted, common = [dot(row, column) for row in rows], denominator * scale
        upper.append([field.fraction(dot(weighted, other), common * below) for other, below in columns[i:]])
    return matrices.symmetric(upper)
