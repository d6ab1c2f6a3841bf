"""The result of `afim.check`: whether a model is identifiable, and the precision of its estimates."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import arb

from afim.algebra.scalars import Exact, format_digits, to_python
from afim.algebra.threads import cached_property
from afim.analysis.densities import NoiseDensity
from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.derived.report import derived_blocks, derived_keys
from afim.analysis.finite import report as finite_report
from afim.analysis.finite import sentences, summary
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.identifiability import explanations, report
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.redundancy import without_redundant_series
from afim.analysis.precision import Covariance
from afim.analysis.studies import identification_of
from afim.display import Block, Heading, Result, Text
from afim.model.model import Model
from afim.model.record import ParameterCovariance

if TYPE_CHECKING:
    from afim.analysis.finite.null_space import SampleNullSpace
    from afim.analysis.global_identification.result import GlobalIdentification
    from afim.analysis.study_report import StudyReport

_STRONG_CORRELATION = 0.9
_SINGULAR_TO_ROUNDING = (
    "the rank is exact for the values as they are written, but the information is singular to rounding "
    "error, so in practice:"
)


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
        self.model = model
        model, self._redundancy_notes = without_redundant_series(model)
        self._local = identification_of(model)
        self._sample = FiniteSample(model, n, rows, self._local)
        self.n = self._local.n = self._sample.n
        self._derived = DerivedQuantities(self._sample)
        self._estimable = EstimableFunctions(self._local)
        self._study: StudyReport | None = None
        if self._local.form.is_study:
            from afim.analysis.study_report import study_report

            self._study = study_report(self._local, self._derived)
            self._estimable = self._study.estimable if self._study else self._estimable
        self._level, self._power, self._density = level, power, density
        self.simulation: dict[str, Any] | None = None
        self._outcome: GlobalIdentification | None = None

    @property
    def parameters(self) -> list[str]:
        """The names of the free parameters, in the order that every result uses.

        If only the sample that the model was fitted to confounds parameters, the mean's are listed too, and
        `rank`, `null_space` and `identifiable_parameters` are that sample's, in floating point.
        """
        return (self._sample_null_space or self._local).parameters

    @cached_property
    def _sample_null_space(self) -> SampleNullSpace | None:
        if not self._confounded:
            return None
        from afim.analysis.finite.null_space import sample_null_space

        return sample_null_space(self._sample)

    @property
    def identifiable(self) -> bool:
        """Whether the model is locally identifiable: no nearby parameter values give the same process."""
        return self._local.identifiable and not self._confounded

    @property
    def explanation(self) -> list[str]:
        """Why the model is not identifiable, or for which values of its symbols it is not."""
        return self._confounded or self._local.explanation

    @property
    def rank(self) -> int:
        """The exact rank of the information matrix."""
        return (self._sample_null_space or self._local).rank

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
        if self._sample_null_space:
            return [[Fraction(str(value)) for value in vector] for vector in self._sample_null_space.vectors]
        return [
            [to_python(value, self.model._sympy_symbols) for value in vector]
            for vector in self._local.dense_null_vectors()
        ]

    @property
    def identifiable_parameters(self) -> list[str]:
        """The parameters that are zero in every null vector, and so identifiable even if the model is not."""
        return (self._sample_null_space or self._local).identifiable_parameters

    @property
    def singular_when(self) -> list[Exact] | None:
        """With symbols: irreducible polynomials at whose zeros the information matrix is singular.

        It is `[0]` if the matrix is singular for all values. It is None if the polynomials cannot be
        listed, and `explanation` then says why.
        """
        if self._local.form.field is None or self._local.why_loci_unavailable:
            return None
        return [to_python(value, self.model._sympy_symbols) for value in self._local.singular_polynomials]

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
        return self._estimable.expressions

    @property
    def estimable_standard_errors(self) -> list[float | None] | None:
        """The asymptotic standard errors of `estimable`, in its order.

        None without `n`, with symbols, or if the model has no information matrix.
        """
        return self._estimable.standard_errors

    @property
    def irregular(self) -> dict[str, str]:
        """The parameters that can have no standard error, such as one that moves a unit root, and why."""
        return self._local.irregular

    @property
    def smallest_eigenvalue(self) -> float | None:
        """The smallest eigenvalue of the information per observation, to ten digits.

        It is 0 if the model is not identifiable, and otherwise None with symbols or without that matrix.
        """
        return 0.0 if self._confounded else self._local.smallest_eigenvalue

    @property
    def globally(self) -> dict[str, Any] | None:
        """The result of the global identification analysis.

        `verdict` is `unique`, `finite`, `infinite` or `undecided`. `equivalents` are the other admissible
        points that are observationally equivalent, `shared` is what has the same value at all of them, and
        `assume` has restrictions that leave only one point.
        """
        return self._outcome.keys() if self._outcome else None

    @property
    def study(self) -> dict[str, Any] | None:
        """For a study with an exact rank: its `rows` and `units`, and why it is not identifiable.

        `fault` is `model`, `design`, `both` or None, and `model_rank` is the rank under the best design.
        `cures` are changes of design that are verified to reach that rank; each has the `keys` that
        `Model.replace` takes. `excitation` has each input's order of persistent excitation.
        """
        return self._study.keys() if self._study else None

    @cached_property
    def finite(self) -> dict[str, Any] | None:
        """The finite-sample results, in floating point. None if there is no sample.

        The keys include `identifiable`, `confounded`, and by parameter name the `standard_errors`, the
        `power` and the smallest `detectable` effects. Those two are for the `tests` that a fit will use, and
        `large_sample` has them for Wald's test.
        """
        return summary.finite_keys(self._sample, self._level, self._power)

    @property
    def parameter_covariance(self) -> dict[str, Any] | None:
        """The `names` of all that is estimated, and the covariance `matrix` of their estimates in the sample.

        An entry is None for a parameter that has no standard error. If the finite sample's matrix was not
        computed, this is the asymptotic one. It is None without a sample, and with symbols.
        """
        if (covariance := self._sample.covariance) is not None:
            applies = self._local.identifiable or self._sample.recorded or self._study
            return covariance.keys() if applies else None
        errors, correlations = self.standard_errors, self.correlations
        if not (self.n and errors and correlations):
            return None
        matrix = [
            [
                None if None in (r, first, second) else r * first * second
                for r, second in zip(row, errors, strict=True)
            ]
            for row, first in zip(correlations, errors, strict=True)
        ]
        return {"names": self.parameters, "matrix": matrix}

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """Each derived quantity's `value`, whether it is `identifiable`, its `standard_error` and `power`.

        `identifiable` is exact, and None if it could not be decided. The standard error is by the delta
        method, and the power is that of a test against the quantity's `null` value. `explanation` says why a
        figure is missing.
        """
        return derived_keys(self._derived, self._level)

    @property
    def density(self) -> dict[str, Any] | None:
        """The precision of maximum likelihood under the given non-Gaussian noise density.

        The keys are `name`, `factor`, `standard_errors` and `power`.
        """
        if self._density is None or not self.identifiable:
            return None
        covariance = self._sample.covariance
        asymptotic = dict(zip(self.parameters, self.standard_errors or (), strict=False))
        errors = covariance.standard_errors if covariance else asymptotic
        return self._density.precision(self._sample.values, errors, self._level)

    @property
    def standard_errors(self) -> list[Any] | None:
        """The standard errors, in the order of `parameters`, with None for one that is `irregular`.

        They are asymptotic, except for a study and for a fit's own sample. `sample_standard_errors` has those
        that the report prints. None without a sample, with symbols, or if the model is not identifiable.
        """
        if not self.identifiable:
            return None
        if self._fitted_covariance is None:
            return self._local.standard_errors
        errors = [self._fitted_covariance.standard_errors.get(name) for name in self.parameters]
        return errors if any(errors) else None

    @property
    def sample_standard_errors(self) -> list[float | None] | None:
        """The standard errors that the report prints, in the order of `parameters`.

        They are those of a sample of this length, and are asymptotic only where that was not computed.
        """
        if (covariance := self._sample.covariance) is None or not (self._local.identifiable or self._study):
            return self.standard_errors
        return [covariance.standard_errors.get(name) for name in self.parameters]

    @property
    def t_ratios(self) -> list[Any] | None:
        """Each parameter's value divided by its standard error."""
        if self._fitted_covariance is None:
            return self._local.t_ratios
        if (errors := self.standard_errors) is None:
            return None
        values = map(self._sample.values.get, self.parameters)
        return [error and (value or 0) / error for value, error in zip(values, errors, strict=False)]

    @property
    def correlations(self) -> list[list[float]] | None:
        """The correlation matrix of the estimates: asymptotic, unless fitted or given observed inputs."""
        return self._sample_correlations() or (None if self._confounded else self._local.correlations)

    def _sample_correlations(self) -> list[list[float]] | None:
        """The correlations in the fitted sample, or given observed inputs, which asymptotics ignore."""
        if not (self.identifiable and (self._sample.recorded or self._sample.depends_on_design)):
            return None
        covariance = self._sample.covariance
        if covariance and covariance.matrix is None and self._sample.sample.inputs:
            expected = self._sample.expected
            covariance = expected if isinstance(expected, ParameterCovariance) else None
        return covariance.correlations(self.parameters) if covariance else None

    @property
    def certain_digits(self) -> int | None:
        """How many digits of the asymptotic standard errors, t-ratios and correlations are proved.

        It is from 10 to 15. It is None if there are none, or if those of a fit are reported instead.
        """
        return self._local.certain_digits if self._fitted_covariance is None else None

    @property
    def warnings(self) -> list[str]:
        """Warnings about roots near the unit circle or each other, and about the finite sample."""
        warnings = [*self._local.boundary_warnings, *self._cancellation_warnings(), *self._sample.warnings()]
        covariance = self._sample.covariance
        if covariance is None or not self.identifiable:
            return warnings
        cause = _SINGULAR_TO_ROUNDING if self._study else "this sample cannot identify the model."
        warnings += [f"{cause} {text}" for text in self._sample.confounding(covariance)]
        if self._fitted_covariance is None:
            asymptotic = dict(zip(self.parameters, self._local.standard_errors or (), strict=False))
            warnings += summary.discrepancy_warnings(covariance, asymptotic)
        return warnings + sentences.cautions(covariance)

    def _cancellation_warnings(self) -> list[str]:
        if not self.identifiable:  # an exact cancellation is reported in the explanation
            return []
        form, warnings = self._local.form, self._local.cancellation_warnings
        # A strong input or a restriction can separate AR from MA. The correlations show whether it does.
        may_separate = form.exog or self.model.fixed or form.named_parameters
        if warnings and may_separate and (matrix := self.correlations):
            strongest = max((abs(v or 0) for i, row in enumerate(matrix) for v in row[:i]), default=0)
            return warnings if strongest > _STRONG_CORRELATION else []
        return warnings

    @property
    def _covariance(self) -> Covariance | None:
        """The asymptotic covariance per observation. None if the fitted sample confounds parameters."""
        return None if self._confounded else self._local.covariance

    @property
    def _errors(self) -> list[arb] | None:
        """The asymptotic standard errors as balls. None if the fitted sample confounds parameters."""
        return None if self._confounded else self._local.standard_error_balls

    @property
    def _fitted_covariance(self) -> ParameterCovariance | None:
        """The finite-sample covariance, of a study or of the sample that the model was fitted to."""
        return self._sample.covariance if self._sample.fitted or self._local.form.is_study else None

    @property
    def _confounded(self) -> list[str]:
        """Sentences on the parameters that the fitted sample confounds although the model is identifiable."""
        covariance = None if self._study and not self._sample.fitted else self._fitted_covariance
        return self._sample.confounding(covariance) if covariance and self._local.identifiable else []

    def to_dict(self) -> dict[str, Any]:
        keys = report.json_keys(self._local, self._estimable)
        if self._sample_null_space:
            keys |= {name: getattr(self, name) for name in ("parameters", "rank", "identifiable_parameters")}
            keys["null_space"] = [list(map(str, vector)) for vector in self.null_space]
        return keys | {
            "identifiable": self.identifiable,
            "explanation": self.explanation,
            "smallest_eigenvalue": self.smallest_eigenvalue,
            "standard_errors": self.standard_errors,
            "sample_standard_errors": self.sample_standard_errors,
            "t_ratios": self.t_ratios,
            "correlations": self.correlations if self.n else None,
            "digits_certain": self._fitted_covariance is None,
            "certain_digits": self.certain_digits,
            "warnings": self.warnings,
            "study": self.study,
            "global": self.globally,
            "density": self.density,
            "parameter_covariance": self.parameter_covariance,
            "derived": self.derived,
            "finite": self.finite,
            "simulation": self.simulation,
            "notes": self._notes(),
        }

    def _notes(self) -> list[str]:
        return self._redundancy_notes + self._sample_notes()

    def _sample_notes(self) -> list[str]:
        if not (self.n or self._sample.rows):
            sample = self._sample.sample
            planned = sample.regressors or sample.missing or sample.measurement_error or self._study
            return ["The study has no length, so it has no figures: give --rows."] if planned else []
        if not (self.model.fixed and self._local.identifiable):
            return self._sample.notes()
        caveat = (
            "Only what is fixed tells the parameters apart, so the t-ratios are no evidence against that."
        )
        cancellations = explanations.cancellations(self._local.form)
        return [f"{cancellation.sentence} {caveat}" for cancellation in cancellations] + self._sample.notes()

    def _verdict_blocks(self, full: bool) -> list[Block]:
        if self._study and not self._confounded:
            return self._study.blocks(full)
        if not self._confounded:
            return self._sample_verdict_blocks() + report.verdict_blocks(self._local, self._estimable, full)
        source = (
            "the sample that it was fitted to" if self._sample.fitted else "this study, in floating point"
        )
        verdict = Text(f"Not identifiable from {source}.", "bad")
        return [verdict, *map(Text, self._confounded)]

    def _sample_verdict_blocks(self) -> list[Block]:
        """The verdict on a planned sample, if it cannot identify a model that is identifiable."""
        covariance = self._sample.covariance if self.identifiable else None
        if covariance is None or not covariance.confounded:
            return []
        return [
            Text(
                "Not identifiable from this sample: its information matrix is singular in floating point.",
                "bad",
            ),
            *map(Text, self._sample.confounding(covariance)),
            Text("The design is at fault. The exit code, and what follows, are those of the model:"),
        ]

    def _asymptotic_texts(self) -> dict[str, str]:
        """The asymptotic standard errors as text. With observed inputs they do not apply, and are omitted."""
        errors = zip(
            self.parameters, () if self._sample.depends_on_design else self._errors or (), strict=False
        )
        return {
            name: format_digits(error, 4, pad=True) for name, error in errors if name not in self.irregular
        }

    def _precision_blocks(self, full: bool) -> list[Block]:
        non_gaussian = self._density.blocks(keys, full) if self._density and (keys := self.density) else []
        return self._gaussian_blocks(full) + non_gaussian + derived_blocks(self._derived, self.derived, full)

    def _gaussian_blocks(self, full: bool) -> list[Block]:
        notes: list[Block] = [Text(note, "note") for note in self._notes()]
        if (finite := self.finite) is None or not (self._local.identifiable or self._study):
            return report.standard_error_blocks(self._local, full) + notes if self.identifiable else []
        size = self.n and f"n = {self.n} {self._local.form.time.units}"
        if self._local.form.is_study:
            size = finite_report.size_text(self._sample.sample, self._sample.rows)
        return [
            Heading(f"Precision with {size}" if size else "Precision"),
            *finite_report.precision(finite, self._sample.sample, self._asymptotic_texts(), full),
            *notes,
            *finite_report.simulation(
                self.simulation, finite["values"] | self._derived.values, self._level, full
            ),
        ]

    def _correlation_blocks(self, full: bool) -> list[Block]:
        blocks = report.correlation_blocks(self, full) if self.n else []
        if blocks and self._sample.covariance and not self._sample_correlations():
            blocks.append(Text("These correlations are asymptotic.", "note"))
        return blocks

    def _warning_blocks(self) -> list[Block]:
        blocks: list[Block] = [Text(warning, "warning") for warning in self.warnings]
        if self.n and self._covariance and not self._local.form.is_innovations_form:
            blocks.append(Text("The standard errors assume Gaussian noise.", "note"))
        return blocks

    def _blocks(self, full: bool = False) -> list[Block]:
        return [
            *self.model._blocks(),
            *self._verdict_blocks(full),
            *(self._outcome.blocks(self.model, full) if self._outcome else ()),
            *self._precision_blocks(full),
            *self._correlation_blocks(full),
            *report.equivalent_varma_blocks(self._local, full),
            *self._warning_blocks(),
        ]
