"""The result of `afim.information` on the native engine: exact if rational, otherwise certified decimals."""

from __future__ import annotations

from functools import partial

from afim import limits
from afim.algebra import matrices
from afim.algebra.scalars import to_count
from afim.analysis.identifiability.nullspace import null_space
from afim.analysis.information.decimals import DecimalInformation
from afim.analysis.information.inverse import CovarianceRoute, NullVectors, require_nonsingular
from afim.analysis.information.native import ENGINE
from afim.analysis.information.result import Information
from afim.analysis.information.routes import Route
from afim.analysis.information.values import MatrixRequest
from afim.errors import InputError, UnsupportedError
from afim.model.form import Form
from afim.model.model import Model, form_of

NOT_RATIONAL = "this model's matrix is not rational, and its decimals"


def read_digits(digits: int | None, model: Model) -> int | None:
    """Validate the number of significant digits asked for."""
    if digits is None:
        return None
    count = to_count(digits, "digits", 1, limits.CERTAIN_DIGITS)
    if model.symbols:
        raise InputError(f"digits: needs numbers; give a value to {', '.join(model.symbols)} with --set")
    return count


def covariance_route(form: Form) -> Route:
    """The algorithm for the inverse information. Raises `SingularInformationError` if there is none."""
    route = CovarianceRoute(form)
    if route.has_matrix:
        require_nonsingular(form, null_space(form))
    return route


def needs_decimals(algorithm: Route) -> bool:
    return not algorithm.form.symbols and not algorithm.rational


def compute_matrix(model: Model, algorithm: Route, method: str, request: MatrixRequest) -> Information:
    """The matrix, computed in this process."""
    if not needs_decimals(algorithm):
        matrix = Information(model, algorithm.unreduced(method), "native", method, ENGINE)
        return matrix._with_request(request._replace(notes=tuple(algorithm.notes)))
    if method != "linear":
        raise UnsupportedError(f"{NOT_RATIONAL} come from the linear method only")
    null_vectors = partial(_null_vectors, model) if algorithm.has_null_space_of_model else list
    return DecimalInformation(model, algorithm, method, request, null_vectors)


def identification_caveats(matrix: Information) -> list[str]:
    """A note if the identification matrix has a lower rank than the exact verdict gives."""
    if matrix.model.symbols or isinstance(matrix, DecimalInformation):
        return []
    nullity = len(matrices.kernel(matrix._entries))
    if nullity == 0 or nullity <= len(null_space(form_of(matrix.model))):
        return []
    return [
        "A parameter moves a zero on the unit circle, which this matrix cannot see: its rank is "
        "lower than the one that `check` gives."
    ]


def _null_vectors(model: Model) -> NullVectors:
    return null_space(form_of(model))
