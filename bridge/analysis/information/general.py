"""The information matrix and the identification matrix of any discrete-time linear model.

With f the spectral density, Whittle's formula gives Fᵢⱼ = ½ · mean tr(f⁻¹ ∂ᵢf f⁻¹ ∂ⱼf), where the mean is
over the unit circle. Each integrand is formed exactly, as a rational function of z.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from flint import arb, arb_mat, fmpq, fmpq_poly

from afim.algebra import matrices
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.analysis.information.circle_means import CircleMeans
from afim.analysis.information.covariances import covariances_by_reduction, cross_covariances
from afim.analysis.information.entries import Entries
from afim.analysis.information.routes import ON_BOUNDARY, Route
from afim.analysis.spectral_density.density import RationalDensity, Traces
from afim.analysis.spectral_density.operators import Direction, LagSystem, unit_vectors
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.analysis.spectral_density.root_locations import RootLocations, finite_information_basis
from afim.errors import ModelError, UnsupportedError
from afim.model import roots
from afim.model.formatting import join_names

Integrands = list[list[Sequence[Scalar]]]
"""For each entry of the upper triangle, functions whose means over the unit circle add up to it."""


class WhittleRoute(Route):
    """The information matrix by Whittle's formula, for a form that need not be monic or stationary."""

    @cached_property
    def has_matrix(self) -> bool:
        count = len(self._system.observed)
        if count > self._system.noises:
            return False
        rank_at_point = next(ModularEvaluator.over_primes(self._system)).density_rank()
        return rank_at_point == count or len(self._density.inverse[0]) == count

    @property
    def rational(self) -> bool:
        return not (self.form.angles and not self.form.symbols) and self.rational_in_tangents

    @property
    def rational_in_tangents(self) -> bool:
        return all(
            self._means.splits(part) for row in self._all_integrands for entry in row for part in entry
        )

    @property
    def notes(self) -> list[str]:
        notes = [
            f"{self.form.parameters[index]} {cause}, so the inverse of the information is not the "
            "covariance of the estimates."
            for index, cause in self.irregular_without_matrix.items()
        ]
        if self._means.locations.assumed_invertible:
            notes.append("The symbols are also assumed to keep the model invertible.")
        return notes

    @cached_property
    def irregular_without_matrix(self) -> dict[int, str]:
        if self.form.symbols:
            return {}
        causes = dict.fromkeys(roots.unit_root_parameters(self.form), "moves a unit root")
        causes |= dict.fromkeys(roots.boundary_parameters(self.form), ON_BOUNDARY)
        return dict(sorted(causes.items()))

    @cached_property
    def irregular(self) -> dict[int, str]:
        known = self.irregular_without_matrix
        others = [index for index in range(len(self.form.parameters)) if index not in known]
        return dict(sorted((self._infinite_among(others) | known).items()))

    def determinant(self) -> fmpq_poly:
        if all(factor.first_lag for factor in self.form.ma):
            return super().determinant()
        ring = self._density.ring
        return ring.to_rational_polynomial(ring.field.parts(self._density.inverse[1])[0])

    def unreduced(self, method: str = "linear") -> Entries:
        if not self.rational:
            advice = (
                "give the symbols values with --set, or ask for"
                if self.form.symbols
                else "ask for digits, or"
            )
            raise UnsupportedError(
                f"this model's information matrix is not rational; {advice} the quantity `identification`"
            )
        return self.in_tangents(method)

    def in_tangents(self, method: str) -> Entries:
        covariances = covariances_by_reduction if method == "soderstrom" else cross_covariances
        mean = partial(self._means.exact, covariances=covariances)
        upper = [[sum(map(mean, entry), fmpq()) for entry in row] for row in self._all_integrands]
        return matrices.symmetric(upper)

    def enclosed(self) -> arb_mat:
        return self._enclose(self._all_integrands)

    def inverse(self) -> arb_mat:
        if not self.irregular:
            return super().inverse()
        directions, integrands = self._regular
        return self._restricted_covariance(directions, self._enclose(integrands))

    @cached_property
    def _system(self) -> LagSystem:
        return LagSystem(self.form)

    @cached_property
    def _density(self) -> RationalDensity:
        return RationalDensity(self._system)

    @cached_property
    def _means(self) -> CircleMeans:
        return CircleMeans(RootLocations(self._density))

    @cached_property
    def _traces(self) -> Traces:
        if not self.has_matrix:
            raise ModelError(
                "there are more series than independent noises, so the spectral density is singular and "
                "there is no information matrix; `check` gives the verdict, and the quantity "
                "`identification` a matrix with the same null space"
            )
        return Traces(self._density, self._density.inverse[0])

    @cached_property
    def _axes(self) -> list[Direction]:
        return unit_vectors(range(len(self.form.parameters)))

    @cached_property
    def _infinite(self) -> dict[int, str]:
        return self._infinite_among(range(len(self.form.parameters)))

    def _scales_a_noise(self, index: int) -> bool:
        """Whether the parameter is only in positive variances, of noises uncorrelated with all others.

        Then −c f ⪯ ∂f ⪯ c f for some constant c, so its information is finite.
        """
        form = self.form
        return not form.symbols and all(
            cell.key == "covariance"
            and isinstance(form.covariance_formulas[cell.row][cell.row], str)
            and [c for c, entry in enumerate(form.covariance_formulas[cell.row]) if entry != 0] == [cell.row]
            and form.covariance[cell.row][cell.row] != 0
            for cell in form.jacobian[index]
        )

    def _infinite_among(self, candidates: Sequence[int]) -> dict[int, str]:
        """Those of some parameters that have infinite information, by index, each with the reason."""
        candidates = [index for index in candidates if not self._scales_a_noise(index)]
        if self.has_matrix and not candidates:
            return {}
        traces, locations = self._traces, self._means.locations
        terms = {index: self._density.rank_one_terms(self._axes[index]) for index in candidates}
        indices = [
            i for i, term in terms.items() if locations.poles_on_circle(traces.inner_product(term, term))
        ]
        cause = "moves a zero of the spectral density that lies on the unit circle"
        if indices and locations.unit_roots() != 1 and self.form.dimension > 1:
            cause = "moves a unit root or a cointegrating relation, or a zero on the unit circle"
        elif indices and locations.unit_roots() != 1 and self.form.symbols:
            cause = "moves a unit root, or a zero on the unit circle"
        return {index: self.irregular_without_matrix.get(index, cause) for index in indices}

    @cached_property
    def _all_integrands(self) -> Integrands:
        """The integrands of the full matrix. Raises `ModelError` if an entry is infinite."""
        self._refuse_infinite(self._infinite)
        return self._integrands(self._axes)

    @cached_property
    def _regular(self) -> tuple[list[Direction], Integrands]:
        """A basis of the directions with finite information that fix boundary parameters; its integrands."""
        causes = self.irregular_without_matrix
        free = [axis for index, axis in enumerate(self._axes) if causes.get(index) != ON_BOUNDARY]
        directions = finite_information_basis(self._traces, self._means.locations, free)
        return directions, self._integrands(directions)

    def _integrands(self, directions: Sequence[Direction]) -> Integrands:
        def entry(parts: Sequence[Scalar]) -> Sequence[Scalar]:
            if all(map(self._means.splits, parts)):
                return parts
            # Only the real part contributes, and factors with zeros on both sides may cancel in it.
            total = parts[0] + parts[1]
            return [(total + self._density.ring.conjugate(total)) / 2]

        terms = list(map(self._density.rank_one_terms, directions))
        return [[entry(self._traces.integrands(a, b)) for b in terms[i:]] for i, a in enumerate(terms)]

    def _enclose(self, integrands: Integrands) -> arb_mat:
        upper = [[sum(map(self._means.enclosed, entry), arb()) for entry in row] for row in integrands]
        return arb_mat(matrices.symmetric(upper))


class IdentificationRoute(WhittleRoute):
    """The identification matrix of Qu and Tkachenko (2012), mean tr(∂ᵢS ∂ⱼS), whose entries are rational.

    Here S = |u|² f, where f is the spectral density and u the factor of det A that has its unit roots.
    """

    @property
    def notes(self) -> list[str]:
        return []

    @cached_property
    def _traces(self) -> Traces:
        unit = self._means.locations.unit_roots()
        weight = unit * self._density.ring.conjugate(unit)
        return Traces(self._density, {r: {r: weight} for r in range(self._density.series_count)})

    @cached_property
    def _all_integrands(self) -> Integrands:
        if self._infinite:
            names = [self.form.parameters[index] for index in self._infinite]
            raise ModelError(
                "the identification matrix needs unit roots that no parameter moves; add "
                f"{join_names(names)} to `fixed`, or use `check`"
            )
        return [[[2 * part for part in entry] for entry in row] for row in self._integrands(self._axes)]
