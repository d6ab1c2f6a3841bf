"""The exact local identification analysis of a model: rank, null space and asymptotic standard errors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import format_digits, to_count
from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.identifiability import explanations, restrictions, roots
from afim.analysis.identifiability.linearity import is_linear
from afim.analysis.identifiability.nullspace import Vector, null_space
from afim.analysis.identifiability.redundancy import noiseless_variable_sentences
from afim.analysis.identifiability.singular import Locus, resultant_sentences, singular_loci
from afim.analysis.information.native import information_route
from afim.analysis.information.routes import ON_BOUNDARY, Route
from afim.analysis.precision import Covariance, covariance
from afim.analysis.spectral_density.point_evaluation import generic_rank
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of, require_model
from afim.model.record import ParameterCovariance


def finite_floats(balls: list[arb]) -> list[float | None]:
    """The midpoints of the balls, with None for one that is not finite."""
    return [float(ball) if ball.is_finite() else None for ball in balls]


class LocalIdentification(DropsCacheWhenPickled):
    """The null space of a model's information matrix, and what follows from it, computed on demand.

    All results are asymptotic. `n` is the sample size for the standard errors; it defaults to the model's.
    `afim.Check` documents the properties that it makes public.
    """

    _depends_on_rows = False

    def __init__(self, model: Model, n: int | None = None) -> None:
        self.model = require_model(model)
        self.form = form_of(model)
        # A fit's n counts observations, and a continuous-time model's information is per unit time.
        self.n = to_count(n, "n") if n is not None else model.n if self.form.time.is_discrete else None
        self.rows: int | None = None
        if not self._depends_on_rows:
            _ = self.null_vectors  # a model that cannot be analysed is refused at once

    @cached_property
    def null_vectors(self) -> list[Vector]:
        return null_space(self.route.form)

    @property
    def parameters(self) -> list[str]:
        return self.model.parameters

    @property
    def identifiable(self) -> bool:
        return not self.null_vectors

    @property
    def rank(self) -> int:
        """The exact rank of the information matrix."""
        return len(self.form.parameters) - len(self.null_vectors)

    @cached_property
    def generic_rank(self) -> int | None:
        """The rank at almost all values of the parameters. None for a singular model of the ARMA families."""
        if self.identifiable:
            return self.rank
        if self.form.monic:
            return None
        return max(self.rank, generic_rank(self.form, range(len(self.parameters))))

    @property
    def identifiable_parameters(self) -> list[str]:
        """The parameters that are zero in every null vector, and so identifiable even if the model is not."""
        confounded = {index for vector in self.null_vectors for index in vector}
        return [name for index, name in enumerate(self.form.parameters) if index not in confounded]

    @property
    def irregular(self) -> dict[str, str]:
        """The parameters that can have no standard error, such as one that moves a unit root, and why."""
        return {self.form.parameters[index]: cause for index, cause in self.irregular_by_index.items()}

    @cached_property
    def explanation(self) -> list[str]:
        """Why the model is not identifiable, or for which values of its symbols it is not."""
        if self.null_vectors:
            return self._why_not_identifiable()
        if not self.form.field:
            return []
        if self.why_loci_unavailable:
            return [
                "The model is locally identifiable for almost all values of its symbols. "
                f"{self.why_loci_unavailable}",
                *resultant_sentences(self.form),
            ]
        conditions = [locus.text(self.form.field) for locus in self.singular_loci]
        exclusions = [
            f"This leaves out the values at which {a.name} is infinite." for a in self.form.angles if a.symbol
        ]
        if not conditions:
            return ["The model is locally identifiable for all values of its symbols.", *exclusions]
        return [
            f"The model is locally identifiable unless {', or '.join(conditions)}.",
            *resultant_sentences(self.form),
            *exclusions,
        ]

    def _why_not_identifiable(self) -> list[str]:
        sentences = explanations.misspelling_hints(self.form) + noiseless_variable_sentences(self.form)
        sentences += explanations.explain_null_space(self.model, self.null_vectors, self.first_order)
        if self.generic_rank is None:
            return sentences
        sentences.append(
            explanations.generic_rank_sentence(self.rank, self.generic_rank, len(self.parameters))
        )
        if names := self.identifiable_parameters:
            order = ", to first order" if self.generic_rank > self.rank else ""
            sentences.append(f"Still identifiable{order}: {', '.join(names)}.")
        return sentences

    @cached_property
    def to_fix(self) -> list[str]:
        """A smallest set of parameters that, added to `fixed`, is verified to leave the rest identifiable."""
        chosen = restrictions.parameters_to_fix(self.model, self.null_vectors) if self.null_vectors else []
        return [self.form.parameters[index] for index in chosen]

    @cached_property
    def first_order(self) -> bool:
        """Whether the information matrix is singular without that proving that the model is not identifiable.

        This is the case, for example, when the coefficients are not linear in the parameters.
        """
        if not self.null_vectors:
            return False
        restricted = not self.form.time.is_discrete and bool(self.model.fixed or self.form.named_parameters)
        return restricted or not is_linear(self.form) or (self.generic_rank or 0) > self.rank

    @property
    def smallest_eigenvalue(self) -> float | None:
        """The smallest eigenvalue of the information per observation, rounded to ten digits."""
        return None if self.eigenvalue_ball is None else float(format_digits(self.eigenvalue_ball, 10))

    @property
    def standard_errors(self) -> list[float | Any] | None:
        """The asymptotic standard errors, with None for a parameter that is `irregular`.

        None without `n`, with symbols, if the model is not identifiable, or with more series than noises.
        """
        return None if self.standard_error_balls is None else finite_floats(self.standard_error_balls)

    @property
    def t_ratios(self) -> list[float | Any] | None:
        """Each parameter's value divided by its standard error."""
        return None if self.standard_error_balls is None else finite_floats(self.t_ratio_balls())

    @cached_property
    def correlations(self) -> list[list[float | Any]] | None:
        """The asymptotic correlations of the estimates, with None for a parameter that is `irregular`."""
        if self.covariance is None:
            return None
        irregular = self.irregular_by_index
        return [
            [None if i in irregular or j in irregular else value for j, value in enumerate(row)]
            for i, row in enumerate(self.covariance.correlations())
        ]

    @property
    def certain_digits(self) -> int | None:
        """The number of proved digits in standard errors and t-ratios, and of decimals in correlations."""
        return self.covariance.digits() if self.covariance else None

    @cached_property
    def to_observe(self) -> list[list[str]]:
        """Sets of hidden variables. Observing any one set as well is verified to identify the model."""
        return restrictions.variables_to_observe(self.form, self.null_vectors)

    @cached_property
    def boundary_warnings(self) -> list[str]:
        """Warnings about parameters without a standard error, and about roots near the unit circle."""
        warnings = [*self._irregular_warnings(), *roots.boundary_warnings(self.form, self.lag_roots)]
        if self.covariance:
            warnings += roots.spectral_warnings(self.route.determinant(), self.route.lag_step)
        return warnings

    @cached_property
    def cancellation_warnings(self) -> list[str]:
        """Warnings about AR and MA roots that nearly cancel."""
        return list(roots.cancellation_warnings(self.form, self.lag_roots, self.n))

    def _irregular_warnings(self) -> Iterator[str]:
        for name, cause in self.irregular.items():
            if cause == ON_BOUNDARY:
                known = " The other standard errors take it as known." if self.covariance else ""
                if self.form.values[self.form.parameters.index(name)] == 0:
                    cause = "is 0, which is on the boundary of the parameter space"
                yield f"{name} {cause}. Its estimate is not normal, so it has no standard error.{known}"
            else:
                yield f"{name} {cause}. Standard asymptotics do not apply, so it has no standard error."

    @cached_property
    def route(self) -> Route:
        return information_route(self.form)

    @cached_property
    def _has_numeric_inverse(self) -> bool:
        """Whether the information matrix exists, contains no symbols and has full rank."""
        return self.identifiable and not self.form.field and self.route.has_matrix

    @cached_property
    def irregular_by_index(self) -> dict[int, str]:
        return self.route.irregular if self._has_numeric_inverse else self.route.irregular_without_matrix

    @cached_property
    def lag_roots(self) -> list[roots.FactorRoots]:
        return roots.ar_and_ma_roots(self.form)

    @cached_property
    def covariance(self) -> Covariance | None:
        """The asymptotic covariance per observation. None if no parameter has a standard error."""
        if self._has_numeric_inverse and len(self.irregular_by_index) < self.rank:
            return covariance(self.route)
        return None

    @cached_property
    def eigenvalue_ball(self) -> arb | None:
        """An enclosure of the smallest eigenvalue of the information per observation."""
        if self.covariance and not self.irregular_by_index:
            return self.covariance.smallest_eigenvalue()
        return None if self.identifiable else arb(0)

    @cached_property
    def standard_error_balls(self) -> list[arb] | None:
        """Enclosures of the standard errors, with NaN for a parameter that is irregular."""
        if self.n is None or not self._has_numeric_inverse:
            return None
        variances = self.covariance.variances() if self.covariance else [arb()] * self.rank
        with working_precision(128):
            return [
                arb.nan() if i in self.irregular_by_index else (v / self.n).sqrt()
                for i, v in enumerate(variances)
            ]

    def t_ratio_balls(self) -> list[arb]:
        with working_precision(128):
            values = (arb(value) for value in self.form.values if isinstance(value, fmpq))
            return [
                value / error for value, error in zip(values, self.standard_error_balls or (), strict=True)
            ]

    @cached_property
    def singular_loci(self) -> list[Locus]:
        return singular_loci(self.model)

    @cached_property
    def why_loci_unavailable(self) -> str | None:
        """With symbols: why the values at which the model is singular cannot be listed."""
        try:
            _ = self.singular_polynomials
        except UnsupportedError as error:
            return str(error)
        return None

    @cached_property
    def singular_polynomials(self) -> list[Scalar]:
        """Irreducible polynomials at whose zeros the matrix is singular; [0] if it always is."""
        if self.null_vectors or not self.form.field:
            return [fmpq()]
        polynomials = (p for locus in self.singular_loci for p in locus.irreducibles(self.form.field))
        return list(dict.fromkeys(polynomials))

    @property
    def redundant(self) -> list[int]:
        """Indices into θ, of entries that must be held fixed for a sample's information to be invertible."""
        return []

    def with_exact_confounding(self, covariance: ParameterCovariance) -> ParameterCovariance:
        """A sample's covariance, corrected by whatever is known exactly about that sample's null space."""
        return covariance

    def dense_null_vectors(self) -> list[list[Scalar]]:
        zero, count = fmpq(), len(self.parameters)
        return [[vector.get(i, zero) for i in range(count)] for vector in self.null_vectors]
