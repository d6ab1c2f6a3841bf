"""The fields that a sweep's record gains when it holds the model's exact matrix."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from afim.algebra.precision import working_precision
from afim.algebra.stability import zeros
from afim.algebra.symmetric_inverse import symmetric_inverse
from afim.api import information
from afim.model.model import Model, form_of
from afim.statespace.floats import floats

_DIGITS = 30  # of a matrix that is not rational


def matrix_fields(model: Model, quantity: str) -> dict[str, Any]:
    """The matrix as strings; and without symbols, the coefficients, condition number and root distance."""
    matrix = information(model, quantity=quantity)
    if not matrix.exact:
        matrix = information(model, quantity=quantity, digits=_DIGITS)
    fields = {"definition": model.to_dict(), "information": matrix.to_dict()[matrix._request.json_key]}
    if model.symbols:
        return fields
    form, coefficients = form_of(model), model.coefficients()
    fields["coefficients"] = {
        key: value.tolist() if isinstance(value, np.ndarray) else value
        for key, value in coefficients._asdict().items()
        if value is not None
    }
    with contextlib.suppress(ZeroDivisionError, np.linalg.LinAlgError):  # a singular matrix has none
        # The smallest eigenvalue comes from the exact inverse, since doubles lose it beyond 10¹⁶.
        inverse = floats(symmetric_inverse(matrix._entries))
        fields["condition_number"] = float(np.linalg.norm(matrix.to_numpy(), 2) * np.linalg.norm(inverse, 2))
    if form.monic and form.time.is_discrete:
        with working_precision(128):  # doubles would lose a repeated root
            moduli = [abs(z).root(f.period) for f in (*form.ar, *form.ma) for z, _ in zeros(f.determinant)]
            fields["root_distance"] = min((float(1 - 1 / modulus) for modulus in moduli), default=1.0)
    return fields
