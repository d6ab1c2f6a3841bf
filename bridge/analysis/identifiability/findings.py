"""The exact verdict, and all that is said around it, each part computed when asked for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from afim.algebra.functions import Scalar
from afim.algebra.precision import working_precision
from afim.algebra.scalars import Exact, rounded, to_count, to_python
from afim.analysis.identifiability import hidden, reasons, remedy, roots
from afim.analysis.identifiability.linearity import is_linear
from afim.analysis.identifiability.nullspace import null_space
from afim.analysis.identifiability.singular import Locus, singular_loci
from afim.analysis.information.native import route
from afim.analysis.information.routes import ON_BOUNDARY, Route
from afim.analysis.precision import Covariance, covariance
from afim.analysis.systems.sampling import generic_rank
from afim.errors import UnsupportedError
from afim.model.model import Model, form_of, require_model


def floats(balls: list[arb]) -> list[float | None]:
    return [float(ball) if ball.is_finite() else None for ball in balls]


class Findings:
    def __init__(self, model: Model, n: int | None = None) -> None:
        self.model = require_model(model)
        self._form = form_of(model)
        # A fit's n counts observations, and a continuous-time model's information is per unit time.
        self.n = to_count(n, "n") if n is not None else model.n if self._form.time.in_rows else None
        self._vectors = null_space(self._route.form)

    @property
    def parameters(self) -> list[str]:
        """The names of what is estimated, in the order of every result."""
        return self.model.parameters

    @property
    def identifiable(self) -> bool:
        return not self._vectors

    @property
    def rank(self) -> int:
        """Of the information matrix, exactly."""
        return len(self._form.parameters) - len(self._vectors)

    @cached_property
    def generic_rank(self) -> int | None:
        """The rank at almost all values of the parameters. None for a singular model of the ARMA families."""
        if self.identifiable:
            return self.rank
        return (
            None
            if self._form.monic
            else max(self.rank, generic_rank(self._form, range(len(self.parameters))))
        )

    @property
    def identifiable_parameters(self) -> list[str]:
        """Those that no null direction moves, and so are identifiable even if the model is not."""
        moving = {index for vector in self._vectors for index in vector}
        return [name for index, name in enumerate(self._form.parameters) if index not in moving]

    @property
    def irregular(self) -> dict[str, str]:
        """The parameters that can have no standard error, such as one that moves a unit root, and why."""
        return {self._form.parameters[index]: cause for index, cause in self._irregular.items()}

    @property
    def null_space(self) -> list[list[Exact]]:
        """A basis of the directions in which the parameters can move unnoticed."""
        return [[to_python(value) for value in vector] for vector in self._dense_vectors()]

    @cached_property
    def explanation(self) -> list[str]:
        """Why the model is not identifiable, or for which values of its symbols it is not."""
        if self._vectors:
            found = reasons.misspellings(self._form)
            found += reasons.reasons(self.model, self._vectors, first_order=self.first_order)
            if self.generic_rank is None:
                return found
            found.append(hidden.extent(self.rank, self.generic_rank, len(self.parameters)))
            if names := self.identifiable_parameters:
                order = ", to first order" * (self.generic_rank > self.rank)
                found.append(f"Still identifiable{order}: {', '.join(names)}.")
            return found
        if not self._form.field:
            return []
        if self._unlisted:
            return [
                f"The model is locally identifiable for almost all values of its symbols. {self._unlisted}"
            ]
        conditions = [locus.text(self._form.field) for locus in self._loci]
        gaps = [
            f"This leaves out the values at which {a.name} is infinite."
            for a in self._form.angles
            if a.symbol
        ]
        if not conditions:
            return ["The model is locally identifiable for all values of its symbols.", *gaps]
        return [f"The model is locally identifiable unless {', or '.join(conditions)}.", *gaps]

    @cached_property
    def to_fix(self) -> list[str]:
        """A smallest set of parameters that, added to `fixed`, is verified to leave the rest identifiable."""
        chosen = remedy.parameters_to_fix(self.model, self._vectors) if self._vectors else []
        return [self._form.parameters[index] for index in chosen]

    @cached_property
    def first_order(self) -> bool:
        """Whether the matrix is singular where that alone does not prove that nearby values give the same
        process, as when the coefficients are not linear in the parameters."""
        if not self._vectors:
            return False
        restricted = not self._form.time.in_rows and bool(self.model.fixed or self._form.named)
        return restricted or not is_linear(self._form) or (self.generic_rank or 0) > self.rank

    @property
    def singular_when(self) -> list[Exact] | None:
        """With symbols: irreducible polynomials whose zeros make it singular; `[0]` if all values do.

        None if they cannot be listed, and `explanation` then says why.
        """
        if self._form.field is None or self._unlisted:
            return None
        return [to_python(value) for value in self._singular_when]

    @property
    def smallest_eigenvalue(self) -> float | None:
        """Of the information per observation, to ten digits. None with symbols, or without that matrix."""
        return None if self._eigenvalue is None else float(rounded(self._eigenvalue, 10))

    @property
    def standard_errors(self) -> list[float | Any] | None:
        """In the order of `parameters`, with None for one that is `irregular`.

        None without `n`, with symbols, if not identifiable, or with more series than noises.
        """
        return None if self._errors is None else floats(self._errors)

    @property
    def t_ratios(self) -> list[float | Any] | None:
        """Each parameter's value over its standard error."""
        return None if self._errors is None else floats(self._ratios())

    @cached_property
    def correlations(self) -> list[list[float | Any]] | None:
        """Of the estimates, with None for what is `irregular`. They do not depend on `n`."""
        if self._covariance is None:
            return None
        if not (none := self._irregular):
            return self._covariance.correlations()
        return [
            [None if i in none or j in none else value for j, value in enumerate(row)]
            for i, row in enumerate(self._covariance.correlations())
        ]

    @property
    def certain_digits(self) -> int | None:
        """How many digits of the standard errors and t-ratios, and places of the correlations, are proved.

        It is from 10 to 15, or None if there are no such figures.
        """
        return self._covariance.digits() if self._covariance else None

    @cached_property
    def warnings(self) -> list[str]:
        """What is `irregular`, roots near the unit circle, and AR and MA roots that nearly cancel."""
        found = [*self._irregular_warnings(), *roots.boundary_warnings(self._form, self._roots)]
        if self._covariance:
            found += roots.spectral_warnings(self._route.determinant())
        if not self.identifiable:  # an exact cancellation is the verdict's business
            return found
        cancellations = list(roots.cancellation_warnings(self._form, self._roots, self.n))
        # A strong input or a restriction can tell AR from MA; the correlations show whether it does.
        restricted = self._form.exog or self.model.fixed or self._form.named
        if cancellations and restricted and self.correlations:
            strongest = max(
                (abs(v or 0) for i, row in enumerate(self.correlations) for v in row[:i]), default=0
            )
            return found + cancellations if strongest > 0.9 else found
        return found + cancellations

    def _irregular_warnings(self) -> Iterator[str]:
        for name, cause in self.irregular.items():
            if cause == ON_BOUNDARY:
                held = " The other errors take it as known." * (self._covariance is not None)
                yield f"{name} {cause}. Its estimate is not normal, so it has no standard error.{held}"
            else:
                yield f"{name} {cause}. The usual theory does not hold for it, so it has no standard error."

    @cached_property
    def _route(self) -> Route:
        return route(self._form)

    @cached_property
    def _estimable(self) -> bool:
        """Whether there is a matrix of numbers to invert."""
        return self.identifiable and not self._form.field and self._route.has_matrix

    @cached_property
    def _irregular(self) -> dict[int, str]:
        return self._route.irregular if self._estimable else self._route.edges

    @cached_property
    def _roots(self) -> list[roots.Roots]:
        return roots.roots(self._form)

    @cached_property
    def _covariance(self) -> Covariance | None:
        return covariance(self._route) if self._estimable and len(self._irregular) < self.rank else None

    @cached_property
    def _eigenvalue(self) -> arb | None:
        if self._covariance and not self._irregular:
            return self._covariance.smallest_eigenvalue()
        return None if self.identifiable else arb(0)

    @cached_property
    def _errors(self) -> list[arb] | None:
        """NaN for a parameter that is irregular."""
        if self.n is None or not self._estimable:
            return None
        variances = self._covariance.variances() if self._covariance else [arb()] * self.rank
        with working_precision(128):
            return [
                arb.nan() if i in self._irregular else (v / self.n).sqrt() for i, v in enumerate(variances)
            ]

    def _ratios(self) -> list[arb]:
        with working_precision(128):
            values = (arb(value) for value in self._form.values if isinstance(value, fmpq))
            return [value / error for value, error in zip(values, self._errors or (), strict=True)]

    @cached_property
    def _loci(self) -> list[Locus]:
        return singular_loci(self.model)

    @cached_property
    def _unlisted(self) -> str | None:
        """With symbols: why the values at which the model is singular cannot be listed."""
        try:
            _ = self._singular_when
        except UnsupportedError as error:
            return str(error)
        return None

    @cached_property
    def _singular_when(self) -> list[Scalar]:
        if self._vectors or not self._form.field:
            return [fmpq()]
        return list(dict.fromkeys(p for locus in self._loci for p in locus.irreducibles(self._form.field)))

    def _dense_vectors(self) -> list[list[Scalar]]:
        zero = fmpq()
        return [[vector.get(i, zero) for i in range(len(self._form.parameters))] for vector in self._vectors]
