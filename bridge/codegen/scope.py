"""Which models the templates can handle, and in which of the two ways a script must state a model.

A script states a model either by its ARMA lag polynomials or as a general linear system A(L) w = B(L) ε.
These checks can only refuse a script. Nothing that they compute is passed to one.
"""

from __future__ import annotations

from afim.algebra import matrices
from afim.codegen.backend import Backend
from afim.codegen.systems import linear_system
from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.time import DISCRETE


def needs_system(form: Form) -> bool:
    """Whether the model cannot be stated by ARMA lag polynomials."""
    if not form.monic:
        return True
    # A form whose angles are all 0 is monic, yet its formulas contain cos and sin.
    return form.time is DISCRETE and bool(form.named_parameters) and bool(linear_system(form).angles())


def information_needs_system(form: Form) -> bool:
    """As `needs_system`, and also true if the noise covariance has parameters in discrete time."""
    return needs_system(form) or (
        form.time is DISCRETE and bool(form.named_parameters) and not form.is_innovations_form
    )


def require_information_scope(form: Form, backend: Backend) -> None:
    """Refuse a model whose information matrix the backend's templates cannot compute."""
    if not information_needs_system(form):
        if form.time is not DISCRETE:
            _require_finite_information(form)
    elif backend.scope == "innovations":
        raise UnsupportedError(
            f"the {backend.name} backend's templates take only the ARMA families, with a known covariance "
            "and without cos and sin"
        )
    elif cause := _why_not_invertible(form):
        raise UnsupportedError(
            f"a script for the information needs a square, invertible transfer function, but {cause}; "
            "`--quantity identification` gives a matrix with the same null space"
        )


def _require_finite_information(form: Form) -> None:
    """A continuously observed path determines covariance · ma_q² exactly, so no parameter may change it."""
    from afim.analysis.information.continuous import scale_gradient

    for name, derivative in zip(form.parameters, scale_gradient(form), strict=True):
        if derivative != 0:
            raise UnsupportedError(
                f"the information about {name} is infinite, since it moves covariance · ma_q²; "
                "add it to `fixed`"
            )


def _why_not_invertible(form: Form) -> str | None:
    """Why the noises cannot be recovered from the past of the series, or None if they can.

    A model with symbols is assumed to be invertible.
    """
    from afim.analysis.spectral_density.density import RationalDensity
    from afim.analysis.spectral_density.operators import LagSystem
    from afim.analysis.spectral_density.root_locations import RootLocations

    system = LagSystem(form)
    if len(system.observed) != system.noises:
        noises = "1 noise" if system.noises == 1 else f"{system.noises} noises"
        return f"this model has {noises} for {len(system.observed)} series"
    covariances = (system.form.covariance, system.form.input_covariance)
    if any(matrix and matrices.determinant(matrix) == 0 for matrix in covariances):
        return "the noises' covariance is singular"
    transfer = RationalDensity(system)
    if transfer.transfer_determinant == 0:
        return "this one is singular"
    if any(
        part.side in ("inside", "both")
        for part in RootLocations(transfer).poles(1 / transfer.transfer_determinant)
    ):
        return "this one has a zero inside the unit circle"
    return None
