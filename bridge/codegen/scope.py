"""Which models a backend's scripts can take. These checks refuse a script, and never feed one."""

from __future__ import annotations

from afim.algebra import matrices
from afim.codegen.systems import equations
from afim.engines.backend import Backend
from afim.errors import UnsupportedError
from afim.model.form import Form
from afim.model.time import DISCRETE

_INSTEAD = "`--quantity identification` gives a matrix with the same null space"


def as_system(form: Form, quantity: str) -> bool:
    """Whether the script needs the template variable `system`."""
    if quantity == "identification" or not form.monic:
        return True
    if form.time is not DISCRETE or not form.named:
        return False
    # A form whose angles are all 0 is monic, yet its formulas hold cos and sin.
    return (quantity == "information" and not form.in_innovations) or bool(equations(form).angles())


def require_scope(form: Form, backend: Backend, quantity: str) -> None:
    if backend.scope == "any":
        return
    if not as_system(form, quantity):
        if quantity == "information" and form.time is not DISCRETE:
            _require_steady_scale(form)
    elif quantity == "spectrum":
        raise UnsupportedError(
            "a script for the spectrum needs a model of the ARMA families, without cos and sin; "
            "`afim spectrum` takes this one"
        )
    elif quantity == "information" and backend.scope == "innovations":
        raise UnsupportedError(
            f"the {backend.name} backend's templates take only the ARMA families, with a known covariance "
            "and without cos and sin"
        )
    elif quantity == "information" and (cause := _not_invertible(form)):
        raise UnsupportedError(
            f"a script for the information needs a square, invertible transfer function, but {cause}; "
            + _INSTEAD
        )


def _require_steady_scale(form: Form) -> None:
    from afim.analysis.information.continuous import revealed

    for name, slope in zip(form.parameters, revealed(form), strict=True):
        if slope != 0:
            raise UnsupportedError(
                f"the information about {name} is infinite, since it moves covariance · ma_q²; "
                "add it to `fixed`"
            )


def _not_invertible(form: Form) -> str | None:
    """Why the noises cannot be recovered from the series' past. With symbols, they are assumed to be."""
    from afim.analysis.systems.operators import System
    from afim.analysis.systems.sides import Sides
    from afim.analysis.systems.transfer import Transfer

    system = System(form)
    if (series := len(system.observed)) != system.noises:
        return f"this model has {system.noises} noise{'s' * (system.noises > 1)} for {series} series"
    covariances = (system.form.covariance, system.form.input_covariance)
    if any(matrix and matrices.determinant(matrix) == 0 for matrix in covariances):
        return "the noises' covariance is singular"
    transfer = Transfer(system)
    if transfer.gain == 0:
        return "this one is singular"
    if any(part.side in ("inside", "both") for part in Sides(transfer).poles(1 / transfer.gain)):
        return "this one has a zero inside the unit circle"
    return None
