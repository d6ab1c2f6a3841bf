"""The interface of the algorithms that compute a model's information matrix and its inverse."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from flint import arb_mat, fmpq, fmpq_poly

from afim.algebra.threads import cached_property
from afim.analysis.information.entries import Entries
from afim.analysis.spectral_density.operators import Direction
from afim.analysis.spectral_density.rational_functions import to_ball
from afim.errors import ModelError
from afim.model.form import Form
from afim.model.formatting import join_names
from afim.model.lag_step import lag_step, with_lags_divided

ON_BOUNDARY = "is on the boundary of the values that keep the noises' covariance valid"


class Route(ABC):
    """An algorithm for the information matrix of one form. The defaults describe a regular model.

    The constructor raises `ModelError` for a form whose identifiability cannot be decided.
    """

    has_null_space_of_model = True
    """Whether the matrix is singular whenever the model is not identifiable without its inputs."""

    def __init__(self, form: Form) -> None:
        self.lag_step = lag_step(form)
        self.form = with_lags_divided(form, self.lag_step)
        """A form with the same parameters and information as the model's, but perhaps with shorter lags."""

    @property
    def has_matrix(self) -> bool:
        """Whether the information matrix exists. It does not if the spectral density is singular."""
        return True

    @property
    def rational(self) -> bool:
        """Whether the entries are rational, so that `unreduced` can return them."""
        return True

    @property
    def rational_in_tangents(self) -> bool:
        """Whether the entries are rational functions of the symbols and the tangents of half-angles."""
        return True

    @property
    def notes(self) -> list[str]:
        """Caveats to print with the matrix."""
        return []

    @cached_property
    def irregular_without_matrix(self) -> dict[int, str]:
        """Those of the `irregular` parameters that can be found without computing the matrix."""
        return {}

    @cached_property
    def irregular(self) -> dict[int, str]:
        """The parameters without a standard error, by index, each with a reason to follow its name."""
        return self.irregular_without_matrix

    def determinant(self) -> fmpq_poly:
        """The numerator of det f, for the spectral density f, as a polynomial in z^`lag_step`.

        It is 1 if the MA factors have all its zeros.
        """
        return fmpq_poly([1])

    @abstractmethod
    def unreduced(self, method: str = "linear") -> Entries:
        """The exact information matrix, whose fractions may not be in lowest terms."""

    def in_tangents(self, method: str) -> Entries:
        """The exact matrix, with the tangents of half-angles as symbols. It must be rational in them."""
        return self.unreduced(method)

    @abstractmethod
    def enclosed(self) -> arb_mat:
        """The information matrix as balls at the current precision, for a model without symbols."""

    def inverse(self) -> arb_mat:
        """The estimates' asymptotic covariance as balls, with zeros for the `irregular` parameters."""
        return self.enclosed().inv(nonstop=True)

    def _direction_matrix(self, directions: Sequence[Direction]) -> arb_mat:
        """The matrix that has these directions in parameter space as its rows."""
        indices = range(len(self.form.parameters))
        return arb_mat(
            [[to_ball(vector.get(i, fmpq()), self.form) for i in indices] for vector in directions]
        )

    def _restricted_covariance(self, directions: Sequence[Direction], information: arb_mat) -> arb_mat:
        """The covariance Vᵀ I⁻¹ V of estimates confined to the directions V, whose information is I."""
        basis = self._direction_matrix(
            [{i: v for i, v in d.items() if i not in self.irregular} for d in directions]
        )
        return basis.transpose() * information.inv(nonstop=True) * basis

    def _refuse_infinite(self, causes: Mapping[int, str]) -> None:
        """Raise `ModelError` if any parameter has infinite information; `causes` says why, by index."""
        if causes:
            names = [self.form.parameters[index] for index in causes]
            raise ModelError(
                f"the information about {join_names(names)} is infinite, since {names[0]} "
                f"{next(iter(causes.values()))}; add {'it' if len(names) == 1 else 'them'} to `fixed` for "
                "the matrix of the rest, or use `check`"
            )
