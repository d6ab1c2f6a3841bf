"""Functions of the parameters that are determined by the process, and so are estimable in any model.

They are the impulse response of a single ARMA series, and the coefficients of AR factors that do not cancel
in the spectral density. No symmetry of the model has to be found for them.
"""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq, fmpq_poly

from afim.algebra.algebraic import value_at
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.rational_functions import Scalar, field
from afim.algebra.stability import zeros_outside_disc
from afim.analysis.identifiability.symmetries import has_small_transfer_function
from afim.analysis.spectral_density.density import RationalDensity
from afim.analysis.spectral_density.operators import LagSystem, has_trigonometric_terms
from afim.analysis.spectral_density.symbolic import SymbolicSystem, z_coefficients
from afim.errors import InputError
from afim.model.form import Form
from afim.model.time import DISCRETE

MAX_FUNCTION_TERMS = 12
"""The most terms in an estimable function that is reported. A longer one is of no use to a reader."""


def identified_functions(form: Form) -> Iterator[Scalar]:
    try:
        if form.field or has_trigonometric_terms(form):
            return
        if form.monic and form.dimension == 1:
            yield from _impulse_response(form)
        elif has_small_transfer_function(form):
            yield from _ar_factor_coefficients(form)
    except InputError:  # too large to expand
        return


def _ar_factor_coefficients(form: Form) -> Iterator[Scalar]:
    """The coefficients of the factors of each series' AR polynomial that can be read from its spectrum.

    A factor qualifies if its zeros are outside the unit circle, are all poles of the spectral density, and
    are shared with no other factor.
    """
    generic, functions = SymbolicSystem.with_indeterminates(form, form.parameters), field(form.parameters)
    transfer, ring = RationalDensity(LagSystem(form)), generic.ring
    for series, row in enumerate(generic.transfer_function):
        spectrum = transfer.density[series].get(series, fmpq())
        spectral_denominator = to_fmpq_poly(transfer.ring.polynomial(transfer.ring.field.parts(spectrum)[1]))
        denominator = ring.field.clear_denominators(list(row.values()))[1]
        numeric_denominator = fmpq_poly([value_at(p, form.values) for p in z_coefficients(ring, denominator)])
        for factor, multiplicity in denominator.factor()[1]:
            first, *rest = z_coefficients(ring, factor)
            numeric_factor = fmpq_poly([value_at(p, form.values) for p in (first, *rest)])
            if (
                numeric_factor.degree() == len(rest) > 0
                and zeros_outside_disc(numeric_factor)
                and (spectral_denominator % numeric_factor ** int(multiplicity)).is_zero()
                and (numeric_denominator // numeric_factor ** int(multiplicity)).gcd(numeric_factor).is_one()
            ):
                ratios = (functions.fraction(p, first) for p in rest if 0 < len(p) <= MAX_FUNCTION_TERMS)
                yield from (-v if str(v).startswith("-") else v for v in ratios)


def _impulse_response(form: Form) -> Iterator[Scalar]:
    """The first nonzero impulse response weights of a single series, as functions of the parameters."""
    generic, functions = SymbolicSystem.with_indeterminates(form, form.parameters), field(form.parameters)
    ratio = generic.ma[0][0] / generic.ar[0][0]
    if form.time is not DISCRETE:  # in powers of 1/s
        alpha, beta, last = generic.carma_polynomials
        ratio = generic.ring.conjugate(beta / last / alpha)
    numerator, denominator = (z_coefficients(generic.ring, part) for part in generic.ring.field.parts(ratio))
    weights: dict[int, Scalar] = {}
    for lag in range(len(numerator) + len(denominator)):
        weight = functions.fraction(numerator[lag], denominator[0]) if lag < len(numerator) else fmpq()
        for earlier, value in weights.items():
            if lag - earlier < len(denominator):
                weight -= functions.fraction(denominator[lag - earlier], denominator[0]) * value
        if len(functions.parts(weight)[0]) > MAX_FUNCTION_TERMS or len(weights) > 4 * MAX_FUNCTION_TERMS:
            return
        if weight != 0:
            weights[lag] = weight
            yield weight
