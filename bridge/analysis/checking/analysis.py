"""The analyses behind `afim.check`, and the rules for whether the model's or the sample's figures apply."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flint import arb

from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.densities import NoiseDensity
from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.derived.report import derived_keys
from afim.analysis.finite import sentences, summary
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.identifiability import explanations
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.identifiability.redundancy import without_redundant_series
from afim.analysis.precision import Covariance
from afim.analysis.studies import has_exact_rank, identification_of
from afim.model.model import Model
from afim.model.record import ParameterCovariance

if TYPE_CHECKING:
    from afim.analysis.checking.study import StudyReport
    from afim.analysis.finite.null_space import SampleNullSpace
    from afim.analysis.global_identification.result import GlobalIdentification

_STRONG_CORRELATION = 0.9
_SINGULAR_TO_ROUNDING = (
    "the rank is exact for the values as they are written, but the information is singular to rounding "
    "error, so in practice:"
)


class CheckAnalysis(DropsCacheWhenPickled):
    """The `local` identification of a model, its finite `sample`, and its `derived` quantities.

    `study` is None unless the model describes a study with an exact rank. `afim.Check` documents the
    properties that it makes public.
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
        self.model, self.level, self.power, self.density = model, level, power, density
        model, self._redundancy_notes = without_redundant_series(model)
        self.local = identification_of(model)
        self.sample = FiniteSample(model, n, rows, self.local)
        self.n = self.local.n = self.sample.n
        self.derived = DerivedQuantities(self.sample)
        self.study: StudyReport | None = None
        if self.local.form.is_study and has_exact_rank(self.local.form):
            from afim.analysis.checking.study import StudyReport  # it imports NumPy

            self.study = StudyReport(self.derived)
        self.estimable = self.study.estimable if self.study else EstimableFunctions(self.local)
        self.simulation: dict[str, Any] | None = None
        self.global_identification: GlobalIdentification | None = None

    def simulate(
        self, studies: int | None, seed: int | None, progress: Callable[[int, int | None, str], None] | None
    ) -> None:
        """Set `simulation` from so many simulated `studies`, unless nothing in them is identifiable."""
        hypotheses = {} if studies is None else self.derived.hypotheses
        if studies is not None and not self.identifiable:
            is_partly_identifiable = self.study and (hypotheses or self.null_space.identifiable_parameters)
            if not is_partly_identifiable or self.local.first_order:
                return
        self.simulation = summary.simulation_keys(
            self.sample, self.sample.rows, studies, seed, self.level, None, progress, hypotheses
        )

    @property
    def _applied_covariance(self) -> ParameterCovariance | None:
        """The finite-sample covariance, if it replaces the asymptotic one: for a study or a fitted sample."""
        return self.sample.covariance if self.sample.fitted or self.local.form.is_study else None

    @property
    def is_asymptotic(self) -> bool:
        """Whether `standard_errors` and `t_ratios` are the asymptotic ones."""
        return self._applied_covariance is None

    @property
    def confounded_in_sample(self) -> list[str]:
        """Sentences on the parameters that the sample confounds although the exact rank is full."""
        covariance = None if self.study and not self.sample.fitted else self._applied_covariance
        return self.sample.confounding(covariance) if covariance and self.local.identifiable else []

    @cached_property
    def sample_null_space(self) -> SampleNullSpace | None:
        """The null space in floating point, if parameters are `confounded_in_sample`."""
        if not self.confounded_in_sample:
            return None
        from afim.analysis.finite.null_space import sample_null_space

        return sample_null_space(self.sample)

    @property
    def null_space(self) -> SampleNullSpace | LocalIdentification:
        """The analysis whose `parameters`, `rank` and `identifiable_parameters` are reported."""
        return self.sample_null_space or self.local

    @property
    def parameters(self) -> list[str]:
        return self.null_space.parameters

    @property
    def identifiable(self) -> bool:
        return self.local.identifiable and not self.confounded_in_sample

    @property
    def explanation(self) -> list[str]:
        return self.confounded_in_sample or self.local.explanation

    @property
    def has_sample_figures(self) -> bool:
        """Whether the finite sample's standard errors are meaningful: in a study, some may be."""
        return self.local.identifiable or self.study is not None

    @property
    def asymptotic_covariance(self) -> Covariance | None:
        """The covariance per observation. None if parameters are `confounded_in_sample`."""
        return None if self.confounded_in_sample else self.local.covariance

    @property
    def asymptotic_standard_errors(self) -> list[arb] | None:
        """As balls. None if parameters are `confounded_in_sample`."""
        return None if self.confounded_in_sample else self.local.standard_error_balls

    @property
    def standard_errors(self) -> list[Any] | None:
        if not self.identifiable:
            return None
        if (covariance := self._applied_covariance) is None:
            return self.local.standard_errors
        errors = [covariance.standard_errors.get(name) for name in self.parameters]
        return errors if any(errors) else None

    @property
    def sample_standard_errors(self) -> list[float | None] | None:
        if (covariance := self.sample.covariance) is None or not self.has_sample_figures:
            return self.standard_errors
        return [covariance.standard_errors.get(name) for name in self.parameters]

    @property
    def t_ratios(self) -> list[Any] | None:
        if self.is_asymptotic:
            return self.local.t_ratios
        if (errors := self.standard_errors) is None:
            return None
        values = map(self.sample.values.get, self.parameters)
        return [error and (value or 0) / error for value, error in zip(values, errors, strict=False)]

    @property
    def correlations(self) -> list[list[float]] | None:
        return self.sample_correlations() or (None if self.confounded_in_sample else self.local.correlations)

    def sample_correlations(self) -> list[list[float]] | None:
        """The correlations in the fitted sample, or given observed inputs, which asymptotics ignore."""
        if not (self.identifiable and (self.sample.recorded or self.sample.depends_on_design)):
            return None
        covariance = self.sample.covariance
        if covariance and covariance.matrix is None and self.sample.sample.inputs:
            expected = self.sample.expected
            covariance = expected if isinstance(expected, ParameterCovariance) else None
        return covariance.correlations(self.parameters) if covariance else None

    def regular_correlations(self) -> tuple[list[str], list[list[float]]]:
        """The parameters that have standard errors, and their correlations."""
        irregular = self.local.irregular
        rows = {
            name: [value for value in row if value is not None]
            for name, row in zip(self.parameters, self.correlations or (), strict=False)
            if name not in irregular
        }
        return list(rows), list(rows.values())

    @property
    def parameter_covariance(self) -> dict[str, Any] | None:
        if (covariance := self.sample.covariance) is not None:
            return covariance.keys() if self.has_sample_figures or self.sample.recorded else None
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

    @cached_property
    def finite_keys(self) -> dict[str, Any] | None:
        return summary.finite_keys(self.sample, self.level, self.power)

    @property
    def derived_keys(self) -> dict[str, dict[str, Any]]:
        return derived_keys(self.derived, self.level)

    @property
    def density_keys(self) -> dict[str, Any] | None:
        if self.density is None or not self.identifiable:
            return None
        covariance = self.sample.covariance
        asymptotic = dict(zip(self.parameters, self.standard_errors or (), strict=False))
        errors = covariance.standard_errors if covariance else asymptotic
        return self.density.precision(self.sample.values, errors, self.level)

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.local.boundary_warnings, *self._cancellation_warnings(), *self.sample.warnings()]
        covariance = self.sample.covariance
        if covariance is None or not self.identifiable:
            return warnings
        cause = _SINGULAR_TO_ROUNDING if self.study else "this sample cannot identify the model."
        warnings += [f"{cause} {text}" for text in self.sample.confounding(covariance)]
        if self.is_asymptotic:
            asymptotic = dict(zip(self.parameters, self.local.standard_errors or (), strict=False))
            warnings += summary.discrepancy_warnings(covariance, asymptotic)
        warnings += sentences.cautions(covariance, self.sample.sample)
        form = self.sample.form
        if self.sample.rows and not self.sample.fitted and (form.mean.values or not form.monic):
            from afim.analysis.finite.planned_tests import StudyTests

            tests = StudyTests(self.sample, self.sample.rows, self.level)
            warnings += tests.warnings(covariance, self.sample.values)
        return warnings

    def _cancellation_warnings(self) -> list[str]:
        if not self.identifiable:  # an exact cancellation is reported in the explanation
            return []
        form, warnings = self.local.form, self.local.cancellation_warnings
        # A strong input or a restriction can separate AR from MA. The correlations show whether it does.
        may_separate = form.exog or self.model.fixed or form.named_parameters
        if warnings and may_separate and (matrix := self.correlations):
            strongest = max((abs(v or 0) for i, row in enumerate(matrix) for v in row[:i]), default=0)
            return warnings if strongest > _STRONG_CORRELATION else []
        return warnings

    @property
    def notes(self) -> list[str]:
        """What the figures assume."""
        return self._redundancy_notes + self._sample_notes()

    def _sample_notes(self) -> list[str]:
        if not (self.n or self.sample.rows):
            sample = self.sample.sample
            planned = sample.regressors or sample.missing or sample.measurement_error or self.study
            return ["The study has no length, so it has no figures: give --rows."] if planned else []
        if not (self.model.fixed and self.local.identifiable):
            return self.sample.notes()
        caveat = (
            "Only what is fixed tells the parameters apart, so the t-ratios are no evidence against that."
        )
        cancellations = explanations.cancellations(self.local.form)
        return [f"{cancellation.sentence} {caveat}" for cancellation in cancellations] + self.sample.notes()
