"""The spectral density of one series that is defined by equations or a state-space model.

Several noises may contribute, so the numerator of the density need not have a rational MA factor.
"""

from __future__ import annotations

from flint import fmpq

from afim.algebra.polynomials import Polynomial, polynomial
from afim.algebra.rational_functions import Scalar
from afim.analysis.spectral_density.density import RationalDensity
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.spectral_density.root_locations import RootLocations
from afim.errors import ModelError
from afim.model.form import Form


def density_polynomials(form: Form) -> tuple[Polynomial, Polynomial, Polynomial]:
    """The differencing polynomial, the stationary AR polynomial `ar` and the numerator `square`.

    The differenced series has the spectral density |square|/(2π·|ar|²).
    In a model without symbols, cos and sin are replaced by their rational approximations.
    """
    transfer = RationalDensity(
        LagSystem(form if form.symbols else form._replace(angles=(), with_tangents=None))
    )
    ring, sides = transfer.ring, RootLocations(transfer)
    density = transfer.density[0].get(0)
    if density is None:
        raise ModelError("no noise reaches the series, so it has no spectrum")
    poles = sides.poles(density)
    differences = sides.normalised_product(
        [p._replace(multiplicity=p.multiplicity // 2) for p in poles if p.side == "circle"]
    )
    ar = sides.normalised_product([part for part in poles if part.side == "outside"])
    square = density * differences * ar * ring.conjugate(differences * ar)
    if sides.poles(square):
        raise ModelError("no values of the symbols make the model stationary")

    def to_polynomial(value: Scalar) -> Polynomial:
        numerator, denominator = map(ring.polynomial, ring.field.parts(value))
        return numerator * polynomial([fmpq(1) / denominator.coeffs()[-1]])

    return to_polynomial(differences), to_polynomial(ar), to_polynomial(square)
