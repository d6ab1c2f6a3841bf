"""The result of `afim.information` from an engine that is started for that one matrix."""

from __future__ import annotations

from afim.analysis.information.native import METHODS
from afim.analysis.information.result import Information
from afim.analysis.information.values import MatrixRequest
from afim.analysis.native_matrix import NOT_RATIONAL, needs_decimals
from afim.codegen.quantities import get_matrix_quantity
from afim.engines.session import Session
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of


def compute_matrix_in_worker(
    model: Model, backend: str, method: str, timeout: float | None, request: MatrixRequest
) -> Information:
    native_route = get_matrix_quantity(request.quantity).native_route
    try:
        with Session(backend) as session:
            matrix = session.information(model, method, timeout=timeout, quantity=request.quantity)
    except UnsupportedError as error:
        if backend == "native" and method in METHODS and needs_decimals(native_route(form_of(model))):
            raise UnsupportedError(f"{NOT_RATIONAL} take no deadline; leave out the timeout") from error
        raise
    notes = [*native_route(form_of(model)).notes, *matrix._request.notes]
    if request.digits and not matrix.exact:
        notes.append("This method works in floating point, so no digit is certain.")
    return matrix._with_request(request)._with_notes(notes)
