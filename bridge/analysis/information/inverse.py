"""The inverse of the information matrix, which is the asymptotic covariance matrix of the estimates."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from flint import arb_mat

from afim.algebra.symmetric_inverse import symmetric_inverse
from afim.analysis.information.arma_inverse import arma_inverse
from afim.analysis.information.entries import Entries, all_reduced
from afim.analysis.information.native import information_route
from afim.analysis.information.routes import Route
from afim.analysis.information.values import MatrixRequest
from afim.errors import SingularInformationError
from afim.model.form import Form
from afim.model.formatting import join_names

COVARIANCE_LABELS: MatrixRequest = MatrixRequest(
    "covariance", "Asymptotic covariance: the inverse of the information per {unit}", "V", "matrix"
)

NullVectors = Sequence[Collection[int]]
"""For each vector of a basis of the information's null space, the indices of its nonzero entries."""


def require_nonsingular(form: Form, vectors: NullVectors) -> None:
    """Raise `SingularInformationError`, naming the parameters concerned, if there are any null vectors."""
    if not vectors:
        return
    names = [form.parameters[index] for index in sorted({index for vector in vectors for index in vector})]
    count = len(form.parameters)
    cause = "is not identifiable" if len(names) == 1 else "are not separately identifiable"
    raise SingularInformationError(
        f"the information matrix is singular (rank {count - len(vectors)} of {count}), so it has no inverse: "
        f"{join_names(names)} {cause}{' for any values of the symbols' if form.symbols else ''}. "
        "`check` gives the cause, and the combinations that can be estimated"
    )


class CovarianceRoute(Route):
    """The inverse of the matrix that `information_route` computes, which must not be singular."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self.information = information_route(form)

    @property
    def has_matrix(self) -> bool:
        return self.information.has_matrix

    @property
    def rational(self) -> bool:
        return self.information.rational

    @property
    def rational_in_tangents(self) -> bool:
        return self.information.rational_in_tangents

    @property
    def notes(self) -> list[str]:
        return self.information.notes

    def unreduced(self, method: str = "linear") -> Entries:
        direct = arma_inverse(self.form) if method == "linear" else None
        return direct or symmetric_inverse(all_reduced(self.information.unreduced(method)))

    def in_tangents(self, method: str) -> Entries:
        return symmetric_inverse(all_reduced(self.information.in_tangents(method)))

    def enclosed(self) -> arb_mat:
        return self.information.enclosed().inv(nonstop=True)
