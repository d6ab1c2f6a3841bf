"""Polynomial identities that hold exactly for the null vectors v of the information matrix F.

A direction v in parameter space changes the AR, MA and input operators by (dA, dB, dC). In an ARMA model (a
monic form), F v = 0 if and only if the innovations and their covariance Σ do not change to first order:
dA·A⁻¹B = dB, (dA·A⁻¹C − dC)·K·Ω = 0 and dΣ = 0, where K is the filter that generates the inputs and Ω the
covariance of its noise. In any other model, the derivative of the spectral density f along v must vanish.
Neither condition needs an integral.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from flint import fmpq, nmod_mat

from afim.algebra import matrices
from afim.algebra.matrices import PolynomialMatrix, adjugate, multiply, scaled
from afim.algebra.polynomials import Polynomial, polynomial
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.analysis.identifiability.modular import ModularArma
from afim.analysis.information.continuous import scale_gradient, score_filters
from afim.analysis.information.residual_filters import factor_product, input_filter
from afim.analysis.spectral_density.density import RationalDensity, Traces
from afim.analysis.spectral_density.operators import Direction, LagSystem, unit_vectors
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator, RationalEvaluator
from afim.analysis.spectral_density.root_locations import RootLocations, finite_information_basis
from afim.model.form import CoefficientIndex, Factor, Form
from afim.model.time import DISCRETE


def coefficient_derivatives(form: Form, direction: Direction) -> dict[CoefficientIndex, Scalar]:
    """The derivative along a direction of each coefficient and covariance entry, omitting zeros."""
    changes: dict[CoefficientIndex, Scalar] = {}
    for index, weight in direction.items():
        for cell, derivative in form.jacobian[index].items():
            changes[cell] = changes.get(cell, fmpq()) + weight * derivative
    return {cell: change for cell, change in changes.items() if change != 0}


class NullSpaceConditions(ABC):
    """Maps a direction v to polynomials that are linear in v, and that all vanish if and only if F v = 0."""

    def __init__(self, form: Form) -> None:
        self.form = form

    @staticmethod
    def of(form: Form) -> NullSpaceConditions:
        if not form.monic:
            return SpectralConditions(form)
        return _InnovationConditions(form) if form.time is DISCRETE else _ContinuousTimeConditions(form)

    @abstractmethod
    def residual(self, direction: Direction) -> list[Polynomial]: ...

    def holds(self, direction: Direction) -> bool:
        """Whether the direction is a null vector, decided exactly."""
        changes = coefficient_derivatives(self.form, direction)
        return not changes or all(p.is_zero() for p in self.residual(direction))


class ModularConditions(NullSpaceConditions):
    """Conditions that can also be evaluated at random points modulo a prime."""

    @abstractmethod
    def sample(self, prime: int, parameters: Sequence[int]) -> nmod_mat:
        """Linear equations modulo a prime that every null vector satisfies.

        Raises ZeroDivisionError if the prime is unlucky.
        """


def _linear_combination(columns: Sequence[Sequence[Polynomial]], direction: Direction) -> list[Polynomial]:
    return [
        sum((columns[i][k] * polynomial([w]) for i, w in direction.items()), polynomial([]))
        for k in range(len(columns[0]))
    ]


class _ContinuousTimeConditions(NullSpaceConditions):
    """For a CARMA model: the score filter vanishes, and so does the change in the quadratic variation."""

    def residual(self, direction: Direction) -> list[Polynomial]:
        return _linear_combination(self._parameter_columns, direction)

    @cached_property
    def _parameter_columns(self) -> list[list[Polynomial]]:
        pairs = zip(score_filters(self.form)[0], scale_gradient(self.form), strict=True)
        return [[score, polynomial([derivative])] for score, derivative in pairs]


class SpectralConditions(ModularConditions):
    """For any model: the derivative of the spectral density f along the direction vanishes."""

    def __init__(self, form: Form) -> None:
        super().__init__(form.exact)
        self.system = LagSystem(form)

    def sample(self, prime: int, parameters: Sequence[int]) -> nmod_mat:
        return ModularEvaluator(self.system, prime).equations(unit_vectors(parameters))

    def residual(self, direction: Direction) -> list[Polynomial]:
        return _linear_combination(self._parameter_columns, direction)

    def holds(self, direction: Direction) -> bool:
        if self.form.field:
            return super().holds(direction)
        return self._rational_points.derivative_vanishes(direction)

    def zero_information_directions(self, directions: Sequence[Direction]) -> Sequence[Direction]:
        """The combinations of directions with ∂f = 0 that move no pole or zero of f on the unit circle."""
        transfer, locations = self._transfer, RootLocations(self._transfer)
        inverse, determinant = transfer.inverse
        # A root of A that cancels in f can move as that of an all-pass filter does, without any effect.
        functions = [1 / determinant, *(value for row in transfer.density for value in row.values())]
        on_circle = [part.factor for function in functions for part in locations.poles_on_circle(function)]
        if not on_circle:
            return directions
        return finite_information_basis(Traces(transfer, inverse), locations, directions, on_circle)

    @cached_property
    def _rational_points(self) -> RationalEvaluator:
        return RationalEvaluator(self.system)

    @cached_property
    def _transfer(self) -> RationalDensity:
        return RationalDensity(self.system)

    @cached_property
    def _parameter_columns(self) -> list[Sequence[Polynomial]]:
        """For each parameter i, the numerators of ∂ᵢf. Each entry of f has one denominator for all i."""
        ring = self._transfer.ring
        changes = map(self._transfer.directional_derivative, unit_vectors(range(len(self.form.parameters))))
        entries = [
            map(ring.polynomial, ring.field.clear_denominators(entry)[0])
            for entry in zip(*changes, strict=True)
        ]
        return list(zip(*entries, strict=True))


class _InnovationConditions(ModularConditions):
    """For a discrete-time ARMA model: the innovations and their covariance do not change."""

    def sample(self, prime: int, parameters: Sequence[int]) -> nmod_mat:
        return ModularArma(self.form, prime).equations(parameters)

    def residual(self, direction: Direction) -> list[Polynomial]:
        form = self.form
        changes = coefficient_derivatives(form, direction)
        ar_adjugate, determinant = self._ar_adjugate_and_determinant
        relative_ar_change = multiply(self._product_derivative(form.ar, changes), ar_adjugate)

        def mismatch(factors: Sequence[Factor]) -> PolynomialMatrix:
            term = multiply(relative_ar_change, factor_product(factors, form.dimension))
            return _difference(term, scaled(self._product_derivative(factors, changes), determinant))

        parts = mismatch(form.ma)
        if form.exog:
            inputs = mismatch([form.exog])
            parts += inputs if self._input_excitation is None else multiply(inputs, self._input_excitation)
        covariance_changes = [polynomial([changes.get(cell, fmpq())]) for cell in self._covariance_cells]
        return [entry for row in parts for entry in row] + covariance_changes

    @cached_property
    def _covariance_cells(self) -> list[CoefficientIndex]:
        return sorted({cell for cells in self.form.jacobian for cell in cells if cell.key == "covariance"})

    @cached_property
    def _ar_adjugate_and_determinant(self) -> tuple[PolynomialMatrix, Polynomial]:
        return adjugate(factor_product(self.form.ar, self.form.dimension))

    @cached_property
    def _input_excitation(self) -> PolynomialMatrix | None:
        """The numerator of K·Ω. None if Ω is always invertible, since the factor can then be dropped."""
        determinant = matrices.determinant(self.form.input_covariance)
        if isinstance(determinant, fmpq) and determinant != 0:
            return None
        return multiply(input_filter(self.form)[0], matrices.constant(self.form.input_covariance))

    def _product_derivative(
        self, factors: Sequence[Factor], changes: Mapping[CoefficientIndex, Scalar]
    ) -> PolynomialMatrix:
        """The derivative of a product of lag polynomials, given the changes in their coefficients."""
        size = self.form.dimension
        width = len(factors[0].values[0][0]) if factors else size
        total = [[polynomial([])] * width for _ in range(size)]
        for position, factor in enumerate(factors):
            negated_change = [[polynomial([])] * width for _ in range(size)]
            for cell, change in changes.items():
                if cell.key == factor.key:
                    term = polynomial([factor.sign * change]).left_shift(cell.lag)
                    negated_change[cell.row][cell.column] -= term
            chain = [negated_change if k == position else other.matrix() for k, other in enumerate(factors)]
            total = _difference(total, multiply(*chain))
        return total


def _difference(first: PolynomialMatrix, second: PolynomialMatrix) -> PolynomialMatrix:
    return [[a - b for a, b in zip(*rows, strict=True)] for rows in zip(first, second, strict=True)]


def condition_matrix(form: Form) -> list[list[Scalar]]:
    """A matrix with one column for each parameter, and the same null space as F."""
    conditions = NullSpaceConditions.of(form)
    columns = [conditions.residual({index: fmpq(1)}) for index in range(len(form.parameters))]
    rows = [
        [entry[power] for entry in entries]
        for entries in zip(*columns, strict=True)
        for power in range(max(entry.degree() for entry in entries) + 1)
    ]
    return [row for row in rows if any(value != 0 for value in row)] or [[fmpq()] * len(columns)]
