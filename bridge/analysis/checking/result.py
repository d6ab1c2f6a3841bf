"""The result of `afim.check`: whether a model is identifiable, and the precision of its estimates."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from afim.algebra.scalars import Exact, serialised
from afim.analysis.checking.analysis import CheckAnalysis
from afim.analysis.checking.report import report_blocks
from afim.analysis.densities import NoiseDensity
from afim.display import Block, Result
from afim.model.model import Model, exact_value


class Check(Result):
    """Whether a model is locally identifiable, and how precisely its parameters can be estimated.

    With symbols, the conclusion holds for all their values except those in `singular_when`. For a fitted
    model at the sample that it was fitted to, `identifiable`, the standard errors and the t-ratios are those
    of that sample. Otherwise they are asymptotic, and `finite` has the finite-sample ones. `simulation`,
    `density` and `globally` are None unless they were asked for.

    If the model has a constant term, inputs, unit effects, `units`, a `pattern` or `groups`, then
    `identifiable`, `rank` and the standard errors are those of the study that it describes, and `study` says
    more.
    """

    def __init__(
        self,
        model: Model,
        n: int | None = None,
        rows: int | None = None,
        level: float = 0.95,
        power: float = 0.8,
        density: NoiseDensity | None = None,
    ) -> None:
        self._analysis = CheckAnalysis(model, n, rows, level, power, density)
        self._local = self._analysis.local
        self.model, self.n = model, self._analysis.n

    @property
    def parameters(self) -> list[str]:
        """The names of the free parameters, in the order that every result uses.

        If only the sample that the model was fitted to confounds parameters, the mean's are listed too, and
        `rank`, `null_space` and `identifiable_parameters` are that sample's, in floating point.
        """
        return self._analysis.parameters

    @property
    def identifiable(self) -> bool:
        """Whether the model is locally identifiable: no nearby parameter values give the same process."""
        return self._analysis.identifiable

    @property
    def explanation(self) -> list[str]:
        """Why the model is not identifiable, or for which values of its symbols it is not."""
        return self._analysis.explanation

    @property
    def rank(self) -> int:
        """The exact rank of the information matrix."""
        return self._analysis.null_space.rank

    @property
    def generic_rank(self) -> int | None:
        """The rank at almost all values of the parameters. None for a singular model of the ARMA families."""
        return self._local.generic_rank

    @property
    def first_order(self) -> bool:
        """Whether the information matrix is singular without that proving that nearby values give the same
        process, as when the coefficients are not linear in the parameters."""
        return self._local.first_order

    @property
    def null_space(self) -> list[list[Exact]]:
        """A basis of the null space of the information matrix."""
        if in_sample := self._analysis.sample_null_space:
            return [[Fraction(str(value)) for value in vector] for vector in in_sample.vectors]
        vectors = self._local.dense_null_vectors()
        return [[exact_value(self.model, value) for value in vector] for vector in vectors]

    @property
    def identifiable_parameters(self) -> list[str]:
        """The parameters that are zero in every null vector, and so identifiable even if the model is not."""
        return self._analysis.null_space.identifiable_parameters

    @property
    def singular_when(self) -> list[Exact] | None:
        """With symbols: irreducible polynomials at whose zeros the information matrix is singular.

        It is `[0]` if the matrix is singular for all values. It is None if the polynomials cannot be
        listed, and `explanation` then says why.
        """
        if self._local.form.field is None or self._local.why_loci_unavailable:
            return None
        return [exact_value(self.model, value) for value in self._local.singular_polynomials]

    @property
    def to_fix(self) -> list[str]:
        """A smallest set of parameters that, added to `fixed`, is verified to leave the rest identifiable."""
        return self._local.to_fix

    @property
    def to_observe(self) -> list[list[str]]:
        """Sets of latent variables. Observing any one set as well is verified to identify the model."""
        return self._local.to_observe

    @property
    def estimable(self) -> list[str]:
        """If the model is not identifiable: up to `rank` estimable functions, in SymPy's syntax."""
        return self._analysis.estimable.expressions

    @property
    def estimable_standard_errors(self) -> list[float | None] | None:
        """The asymptotic standard errors of `estimable`, in its order.

        None without `n`, with symbols, or if the model has no information matrix.
        """
        return self._analysis.estimable.standard_errors

    @property
    def irregular(self) -> dict[str, str]:
        """The parameters that can have no standard error, such as one that moves a unit root, and why."""
        return self._local.irregular

    @property
    def smallest_eigenvalue(self) -> float | None:
        """The smallest eigenvalue of the information per observation, to ten digits.

        It is 0 if the model is not identifiable, and otherwise None with symbols or without that matrix.
        """
        return 0.0 if self._analysis.confounded_in_sample else self._local.smallest_eigenvalue

    @property
    def globally(self) -> dict[str, Any] | None:
        """The result of the global identification analysis.

        `verdict` is `unique`, `finite`, `infinite` or `undecided`. `equivalents` are the other admissible
        points that are observationally equivalent, `shared` is what has the same value at all of them, and
        `assume` has restrictions that leave only one point.
        """
        result = self._analysis.global_identification
        return result.keys() if result else None

    @property
    def study(self) -> dict[str, Any] | None:
        """For a study with an exact rank: its `rows` and `units`, and why it is not identifiable.

        `fault` is `model`, `design`, `both` or None, and `model_rank` is the rank under the best design.
        `cures` are changes of design that are verified to reach that rank; each has the `keys` that
        `Model.replace` takes. `excitation` has each input's order of persistent excitation.
        """
        study = self._analysis.study
        return study.keys() if study else None

    @property
    def finite(self) -> dict[str, Any] | None:
        """The finite-sample results, in floating point. None if there is no sample.

        The keys include `identifiable`, `confounded`, and by parameter name the `standard_errors`, the
        `power` and the smallest `detectable` effects. Those two are for the `tests` that a fit will use, and
        `large_sample` has them for Wald's test.
        """
        return self._analysis.finite_keys

    @property
    def parameter_covariance(self) -> dict[str, Any] | None:
        """The `names` of all that is estimated, and the covariance `matrix` of their estimates in the sample.

        An entry is None for a parameter that has no standard error. If the finite sample's matrix was not
        computed, this is the asymptotic one. It is None without a sample, and with symbols.
        """
        return self._analysis.parameter_covariance

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """Each derived quantity's `value`, whether it is `identifiable`, its `standard_error` and `power`.

        `identifiable` is exact, and None if it could not be decided. The standard error is by the delta
        method, and the power is that of a test against the quantity's `null` value. `explanation` says why a
        figure is missing.
        """
        return self._analysis.derived_keys

    @property
    def density(self) -> dict[str, Any] | None:
        """The precision of maximum likelihood under the given non-Gaussian noise density.

        The keys are `name`, `factor`, `standard_errors` and `power`.
        """
        return self._analysis.density_keys

    @property
    def standard_errors(self) -> list[Any] | None:
        """The standard errors, in the order of `parameters`, with None for one that is `irregular`.

        They are asymptotic, except for a study and for a fit's own sample. `sample_standard_errors` has those
        that the report prints. None without a sample, with symbols, or if the model is not identifiable.
        """
        return self._analysis.standard_errors

    @property
    def sample_standard_errors(self) -> list[float | None] | None:
        """The standard errors that the report prints, in the order of `parameters`.

        They are those of a sample of this length, and are asymptotic only where that was not computed.
        """
        return self._analysis.sample_standard_errors

    @property
    def t_ratios(self) -> list[Any] | None:
        """Each parameter's value divided by its standard error."""
        return self._analysis.t_ratios

    @property
    def correlations(self) -> list[list[float]] | None:
        """The correlation matrix of the estimates: asymptotic, unless fitted or given observed inputs."""
        return self._analysis.correlations

    @property
    def certain_digits(self) -> int | None:
        """How many digits of the asymptotic standard errors, t-ratios and correlations are proved.

        It is from 10 to 15. It is None if there are none, or if those of a fit are reported instead.
        """
        return self._local.certain_digits if self._analysis.is_asymptotic else None

    @property
    def warnings(self) -> list[str]:
        """Warnings about roots near the unit circle or each other, and about the finite sample."""
        return self._analysis.warnings

    @property
    def simulation(self) -> dict[str, Any] | None:
        """The results of fitting simulated samples, if `simulate` was given."""
        return self._analysis.simulation

    def to_dict(self) -> dict[str, Any]:
        analysis, local = self._analysis, self._local
        if analysis.sample_null_space:
            null_space = [list(map(str, vector)) for vector in self.null_space]
        else:
            null_space = [list(map(serialised, vector)) for vector in local.dense_null_vectors()]
        symbolic = {}
        if local.form.field:
            loci = None if local.why_loci_unavailable else list(map(serialised, local.singular_polynomials))
            symbolic = {"symbols": local.model.symbols, "singular_when": loci}
        return local.model._summary() | {
            "identifiable": self.identifiable,
            "rank": self.rank,
            "generic_rank": self.generic_rank,
            "parameters": self.parameters,
            "identifiable_parameters": self.identifiable_parameters,
            "irregular": self.irregular,
            "null_space": null_space,
            "explanation": self.explanation,
            "first_order": self.first_order,
            "to_fix": self.to_fix,
            "to_observe": self.to_observe,
            "estimable": self.estimable,
            "estimable_values": [serialised(function.value) for function in analysis.estimable.functions],
            "estimable_standard_errors": self.estimable_standard_errors,
            "smallest_eigenvalue": self.smallest_eigenvalue,
            "n": self.n,
            "standard_errors": self.standard_errors,
            "t_ratios": self.t_ratios,
            "correlations": self.correlations if self.n else None,
            "digits_certain": analysis.is_asymptotic,
            "certain_digits": self.certain_digits,
            "warnings": self.warnings,
            **symbolic,
            "sample_standard_errors": self.sample_standard_errors,
            "study": self.study,
            "global": self.globally,
            "density": self.density,
            "parameter_covariance": self.parameter_covariance,
            "derived": self.derived,
            "finite": self.finite,
            "simulation": self.simulation,
            "notes": analysis.notes,
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        return report_blocks(self._analysis, full)


def analysis_of(check: Check) -> CheckAnalysis:
    """The analyses behind a result, for the rest of afim."""
    return check._analysis
