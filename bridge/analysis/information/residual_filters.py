"""The rational filters that give the derivatives of a VARMA model's residuals.

The derivative of the residuals with respect to entry (r, c) of a factor's coefficient at lag l is

    zˡ · L(z) eᵣ e꜀ᵀ R(z) / d(z)

applied to a white noise: the innovations ε, or the noise η that drives the inputs x = K(L) η. The polynomial
matrices L and R and the scalar polynomial d depend only on the factor. With one AR and one MA factor, the
filters are D = B⁻¹(∂A A⁻¹B − ∂B) for ε and E = B⁻¹(∂A A⁻¹C − ∂C)K for η.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from afim.algebra.matrices import Matrix, PolynomialMatrix, adjugate, identity, multiply, scaled
from afim.algebra.polynomials import Polynomial, polynomial
from afim.model.form import Factor, Form

_ONE = polynomial([1])


class DerivativeFilter(NamedTuple):
    """The L, R and d of one factor."""

    left: PolynomialMatrix
    right: PolynomialMatrix
    denominator: Polynomial


class NoiseFilters(NamedTuple):
    """A white noise's covariance, and the filters that are applied to it, by the key of their factor."""

    covariance: Matrix
    filters: dict[str, DerivativeFilter]


def derivative_filters(form: Form) -> list[NoiseFilters]:
    """The filters of the innovations, followed by those of the input noise if there are inputs."""
    return _univariate_filters(form) if form.dimension == 1 else _multivariate_filters(form)


def factor_product(factors: Sequence[Factor], size: int) -> PolynomialMatrix:
    """The product of lag polynomials, or the identity matrix of this size if there are none."""
    return multiply(*(factor.matrix() for factor in factors)) if factors else identity(size)


def input_filter(form: Form) -> tuple[PolynomialMatrix, Polynomial]:
    """The numerator and denominator of K = Aₓ⁻¹Bₓ, the transfer function of the input process."""
    size = len(form.input_covariance)
    inverse, determinant = adjugate(factor_product(form.input_ar, size))
    return multiply(inverse, factor_product(form.input_ma, size)), determinant


def _signed(matrix: PolynomialMatrix, sign: int) -> PolynomialMatrix:
    return scaled(matrix, polynomial([sign]))


def _univariate_filters(form: Form) -> list[NoiseFilters]:
    """The filters of a univariate model. Its factors commute, so all but the differentiated one cancel."""
    one = [[_ONE]]
    polynomials = {factor.key: factor.matrix()[0][0] for factor in (*form.ar, *form.ma)}
    noise = {f.key: DerivativeFilter(one, _signed(one, f.sign), polynomials[f.key]) for f in form.ar}
    noise |= {f.key: DerivativeFilter(one, _signed(one, -f.sign), polynomials[f.key]) for f in form.ma}
    if form.exog is None:
        return [NoiseFilters(form.covariance, noise)]
    numerator, denominator = input_filter(form)
    denominator = denominator * factor_product(form.ma, 1)[0][0]
    driven = multiply(form.exog.matrix(), numerator)
    inputs = {
        f.key: DerivativeFilter(one, _signed(driven, f.sign), denominator * polynomials[f.key])
        for f in form.ar
    }
    inputs[form.exog.key] = DerivativeFilter(one, _signed(numerator, -1), denominator)
    return [NoiseFilters(form.covariance, noise), NoiseFilters(form.input_covariance, inputs)]


def _multivariate_filters(form: Form) -> list[NoiseFilters]:
    # For an MA factor, L/d inverts the product of this factor and the later ones, and R is the later ones.
    ma: dict[str, DerivativeFilter] = {}
    inverse, determinant, later_factors = identity(form.dimension), _ONE, identity(form.dimension)
    for index, factor in enumerate(reversed(form.ma)):
        matrix = factor.matrix()
        adj, det = adjugate(matrix)
        inverse = multiply(inverse, adj) if index else adj
        determinant = determinant * det
        ma[factor.key] = DerivativeFilter(inverse, _signed(later_factors, -factor.sign), determinant)
        later_factors = multiply(matrix, later_factors) if index else matrix

    # For an AR factor, L includes the earlier factors, and R/d the inverses of those and of this factor.
    adjugates = [adjugate(factor.matrix()) for factor in form.ar]

    def ar_filters(right: PolynomialMatrix, denominator: Polynomial) -> dict[str, DerivativeFilter]:
        filters = {}
        for index, (factor, (adj, det)) in enumerate(zip(form.ar, adjugates, strict=True)):
            left = multiply(inverse, *(earlier.matrix() for earlier in form.ar[:index]))
            right, denominator = multiply(adj, right), denominator * det
            filters[factor.key] = DerivativeFilter(left, _signed(right, factor.sign), denominator)
        return filters

    noises = [NoiseFilters(form.covariance, ar_filters(later_factors, determinant) | ma)]
    if form.exog is not None:
        numerator, denominator = input_filter(form)
        inputs = ar_filters(multiply(form.exog.matrix(), numerator), determinant * denominator)
        inputs[form.exog.key] = DerivativeFilter(inverse, _signed(numerator, -1), determinant * denominator)
        noises.append(NoiseFilters(form.input_covariance, inputs))
    return noises
