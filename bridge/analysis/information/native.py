"""The native engine's choice of algorithm for a model's information matrix.

Models of the ARMA families have a fast algorithm for discrete time and one for continuous time. Any other
model goes through its spectral density. Each gives the matrix exactly, or enclosed in ball arithmetic.
"""

from __future__ import annotations

from functools import partial

from flint import arb_mat

from afim import __version__
from afim.algebra import matrices
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.analysis.information.arithmetic import BallArithmetic, RationalArithmetic, SymbolicArithmetic
from afim.analysis.information.continuous import continuous_information, require_invertible, scale_gradient
from afim.analysis.information.covariances import covariances_by_reduction, cross_covariances
from afim.analysis.information.discrete import covariance_information, discrete_information
from afim.analysis.information.entries import Entries, all_reduced
from afim.analysis.information.routes import Route
from afim.analysis.information.seasonal import seasonal_covariances, seasonal_period
from afim.errors import InputError
from afim.model.form import Form
from afim.model.time import DISCRETE

ENGINE = f"afim {__version__}"
METHODS = ("linear", "soderstrom")


class _DiscreteArmaRoute(Route):
    """VARMAX models. The scores of the coefficients and of Σ are uncorrelated, so their informations add."""

    def unreduced(self, method: str = "linear") -> Entries:
        covariances = covariances_by_reduction if method == "soderstrom" else cross_covariances
        form = self.form.with_known_covariance()
        entries: Entries
        if form.field:
            entries = discrete_information(form, SymbolicArithmetic(form.field), covariances)
        else:
            entries = discrete_information(form, RationalArithmetic(), covariances)
        if form is self.form:
            return entries
        pairs = zip(all_reduced(entries), covariance_information(self.form), strict=True)
        return [[a + b for a, b in zip(*rows, strict=True)] for rows in pairs]

    def enclosed(self) -> arb_mat:
        """An enclosure in ball arithmetic, which avoids the very long fractions of the exact matrix."""
        form = self.form.with_known_covariance()
        period = seasonal_period(form)
        covariances = partial(seasonal_covariances, period) if period > 1 else cross_covariances
        matrix = arb_mat(discrete_information(form, BallArithmetic(), covariances))
        if form is self.form:
            return matrix
        return matrix + arb_mat(matrices.to_flint(covariance_information(self.form)))


class _ContinuousArmaRoute(Route):
    """CARMA models.

    A continuously observed path determines covariance · ma_q² exactly, so the information is finite only
    along directions that leave that product constant.
    """

    def __init__(self, form: Form) -> None:
        require_invertible(form)
        super().__init__(form)
        self._scale_gradient = scale_gradient(form)
        cause = "moves covariance · ma_q², which a continuously observed path reveals exactly"
        self._infinite = {i: cause for i, derivative in enumerate(self._scale_gradient) if derivative != 0}

    @cached_property
    def irregular_without_matrix(self) -> dict[int, str]:
        return self._infinite if len(self._infinite) == 1 else {}

    def unreduced(self, method: str = "linear") -> Entries:
        self._refuse_infinite(self._infinite)
        return continuous_information(self.form, by_reduction=method == "soderstrom")

    def enclosed(self) -> arb_mat:
        return arb_mat(matrices.to_flint(continuous_information(self.form)))

    def inverse(self) -> arb_mat:
        if not self._infinite:
            return super().inverse()
        directions = [dict(enumerate(vector)) for vector in matrices.kernel([self._scale_gradient])]
        rows = self._direction_matrix(directions)
        return self._restricted_covariance(directions, rows * self.enclosed() * rows.transpose())


def information_route(form: Form) -> Route:
    """The algorithm for the information matrix of a model."""
    if form.monic:
        return _DiscreteArmaRoute(form) if form.time is DISCRETE else _ContinuousArmaRoute(form)
    from afim.analysis.information.general import WhittleRoute

    return WhittleRoute(form)


def identification_route(form: Form) -> Route:
    """The algorithm for the identification matrix: always rational, with the information's null space."""
    if form.time is not DISCRETE:
        raise InputError(
            "the identification matrix is for discrete time; this model's information is rational"
        )
    from afim.analysis.information.general import IdentificationRoute

    return IdentificationRoute(form)


def exact_information(form: Form, method: str = "linear") -> list[list[Scalar]]:
    return all_reduced(information_route(form).unreduced(method))
