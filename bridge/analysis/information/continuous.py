"""The information matrix of a CARMA model, per unit time of a continuously observed path.

Let α and β be the AR and MA polynomials and f the spectral density. Such a path determines the product
covariance · ma_q² exactly, so it is held fixed. Then ∂ᵢ log f = hᵢ(iω) + hᵢ(−iω), where

    hᵢ = ∂ᵢβ/β − ∂ᵢma_q/ma_q − ∂ᵢα/α

is stable and strictly proper, and Fᵢⱼ = (1/4π) ∫ ∂ᵢlog f ∂ⱼlog f dω = (1/2π) ∫ hᵢ(iω) hⱼ(−iω) dω.
"""

from __future__ import annotations

from flint import fmpq

from afim.algebra import matrices
from afim.algebra.polynomials import Polynomial, negate_variable, polynomial, to_fmpq_poly
from afim.algebra.rational_functions import Scalar
from afim.analysis.information.covariances import imaginary_axis_moments, residue_sum
from afim.errors import ModelError
from afim.model.form import CoefficientIndex, Form


def require_invertible(form: Form) -> None:
    """Refuse a CARMA model whose MA polynomial is not invertible or has a zero leading coefficient."""
    if not form.ma:
        return
    beta, q = form.polynomials()[1], len(form.ma[0].values)
    if beta.degree() < q:
        raise ModelError(
            f"ma: the last coefficient is 0, and a continuously observed path determines it exactly, "
            f"so its information is infinite; leave ma.L{q} out",
            "ma",
        )
    if matrices.field_of([beta.coeffs()]):
        invertible = all(not isinstance(value, fmpq) or value > 0 for value in beta.coeffs())
    else:
        invertible = form.time.stable(to_fmpq_poly(beta))
    if not invertible:
        raise ModelError(
            "ma: not invertible: β(s) has a root outside the open left half-plane. Reflecting a root with "
            "a positive real part does not change the spectral density: use the reflected root",
            "ma",
        )


def score_filters(form: Form) -> tuple[list[Polynomial], Polynomial]:
    """The numerators of the score filters hᵢ, and their common denominator αβ."""
    alpha, beta = form.polynomials()
    p, q = alpha.degree(), beta.degree()
    numerators = []
    for derivatives in form.jacobian:
        d_alpha = d_beta = polynomial([])
        for cell, derivative in derivatives.items():
            if cell.key == "ar":
                d_alpha = d_alpha + polynomial([derivative]).left_shift(p - cell.lag)
            elif cell.key == "ma":
                d_beta = d_beta + polynomial([derivative]).left_shift(cell.lag)
        numerators.append((d_beta - beta * polynomial([d_beta[q] / beta[q]])) * alpha - d_alpha * beta)
    return numerators, alpha * beta


def scale_gradient(form: Form) -> list[Scalar]:
    """The gradient of log(covariance · ma_q²), a product that a continuously observed path determines.

    If the covariance has no parameters, the product is taken as known and the gradient is zero.
    """
    if not form.covariance_has_parameters:
        return [fmpq()] * len(form.jacobian)
    beta = form.polynomials()[1]
    variance, last = CoefficientIndex("covariance", 0, 0, 0), CoefficientIndex("ma", beta.degree(), 0, 0)
    return [
        derivatives.get(variance, fmpq()) / form.covariance[0][0]
        + 2 * derivatives.get(last, fmpq()) / beta[last.lag]
        for derivatives in form.jacobian
    ]


def continuous_information(form: Form, *, by_reduction: bool = False) -> list[list[Scalar]]:
    """The exact information matrix; with `by_reduction`, integrated by Söderström's degree reduction."""
    numerators, denominator = score_filters(form)

    # hᵢ(s) hⱼ(−s) is a combination of s^m/(d(s) d(−s)), and the odd powers integrate to 0.
    if by_reduction:
        powers = (polynomial([1]).left_shift(2 * m) for m in range(denominator.degree()))
        moments = [residue_sum(power, denominator, negate_variable(denominator)) for power in powers]
    else:
        moments = imaginary_axis_moments(denominator)

    def entry(first: Polynomial, second: Polynomial) -> Scalar:
        product = first * negate_variable(second)
        return sum((product[2 * m] * moment for m, moment in enumerate(moments)), fmpq())

    upper = [[entry(first, second) for second in numerators[i:]] for i, first in enumerate(numerators)]
    return matrices.symmetric(upper)
