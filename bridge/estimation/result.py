"""`Fit`, the result that every estimator returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from afim.algebra.threads import cached_property
from afim.analysis.checking import Check, analysis_of
from afim.analysis.derived.report import derived_blocks, derived_keys
from afim.analysis.finite.sentences import untestable_variance
from afim.display import Block, Text
from afim.display.figures import save_figure
from afim.estimation import interval_report, report
from afim.files import StrPath
from afim.model.formatting import join_names
from afim.model.model import Fitted, Model, derived_of, form_of, sample_of
from afim.model.record import ParameterCovariance
from afim.model.studies import with_derived
from afim.optimize.summary import SearchSummary
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from afim.estimation.covariance import FittedData
    from afim.estimation.derived_intervals import DerivedIntervals
    from afim.estimation.intervals import ProfileCurve
    from afim.inference.intervals import Interval


class Fit(Fitted):
    """A model estimated from data, with the standard errors of that sample, which `afim.check` repeats.

    It may be passed wherever its `model`, the fitted `Model`, may. `method` names the estimator.
    `log_likelihood` is None for an estimator that has none. `residuals` has a row for each time. `notes` say
    what was skipped, assumed or left out. `level` is that of the `confidence_intervals`.
    """

    # An estimator that has more to tell subclasses this, and overrides `to_dict` and parts of `_blocks`.

    def __init__(
        self,
        model: Model,
        *,
        method: str,
        covariance: ParameterCovariance | None = None,
        data: FittedData | None = None,
        log_likelihood: float | None = None,
        estimated: int | None = None,
        residuals: Array | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        search: SearchSummary | None = None,
    ) -> None:
        """The estimates' `covariance` is by default found from the model's sample and the `data`.

        `estimated` counts, for AIC and BIC, all that was estimated: by default the parameters, a full noise
        covariance and the regression. `search` is None for an estimate that needs no search.
        """
        from afim.estimation.covariance import attach_covariance
        from afim.estimation.intervals import FitIntervals

        self.model, self._covariance, covariance_notes = attach_covariance(model, covariance, data)
        self._intervals, self.level = FitIntervals(model, self._covariance.standard_errors, data), 0.95
        self.method = method
        self.log_likelihood = log_likelihood
        self.residuals = residuals
        self.notes = [*notes, *covariance_notes]
        self._search = search
        self._warnings = [*(report.search_warnings(search) if search else ()), *warnings]
        self._sample, self._mean = sample_of(self.model), form_of(model).mean.values
        size = model.dimension
        default = len(model.parameters) + size * (size + 1) // 2 + len(self._mean)
        self._estimated = default if estimated is None else estimated

    @cached_property
    def check(self) -> Check:
        """`afim.check` of the fitted model, at its sample size."""
        check = Check(self.model)
        analysis_of(check).sample.recorded = self._covariance  # a model file does not hold a large matrix
        return check

    def _add_derived(self, derived: Mapping[str, Any] | None) -> None:
        """Add to the model's table `[derived]`, and refuse a formula with an unknown name."""
        if derived:
            self.model = with_derived(self.model, derived)
            vars(self).pop("check", None)
        if derived_of(self.model):
            self._intervals.derived = self._derived_intervals.functions

    @cached_property
    def _derived_intervals(self) -> DerivedIntervals:
        from afim.estimation.derived_intervals import DerivedIntervals

        return DerivedIntervals(self._intervals, analysis_of(self.check).derived)

    def _request_intervals(self, level: float, profile: bool | str | Sequence[str] | None) -> None:
        self.level = level
        if profile:
            self._intervals.request_profiles(profile)

    def _intervals_by_name(self) -> dict[str, Interval]:
        return self._intervals.intervals(self.level) | self._derived_intervals.intervals(self.level)

    @property
    def confidence_intervals(self) -> dict[str, tuple[float, float]]:
        """The interval at `level` of each parameter, regressor and derived quantity that the data can
        estimate.

        A regressor's is centred on its REML estimate. An end is infinite if the data do not bound it.
        """
        return {
            name: (interval.lower, interval.upper) for name, interval in self._intervals_by_name().items()
        }

    @property
    def intervals_from(self) -> dict[str, str]:
        """The method of each interval: `Kenward-Roger`, `profile likelihood`, `Wald` or `Wald, log scale`."""
        return {name: interval.method for name, interval in self._intervals_by_name().items()}

    @property
    def p_values(self) -> dict[str, float | None]:
        """Those of the tests of 0 that go with the intervals. A variance's is the boundary likelihood
        ratio's. A derived quantity is tested against its `null` value.
        """
        p_values = {name: self._intervals.p_value(name) for name in self._intervals.intervals(self.level)}
        return p_values | self._derived_intervals.p_values(self.level)

    @property
    def reml(self) -> dict[str, dict[str, float | None]]:
        """The REML `estimate` behind each interval that is not Wald's.

        A Kenward–Roger interval also has its `adjusted_standard_error` and its `degrees_of_freedom`.
        """
        return {
            name: {
                "estimate": interval.estimate,
                "adjusted_standard_error": interval.standard_error,
                "degrees_of_freedom": interval.degrees,
            }
            for name, interval in self._intervals_by_name().items()
            if not interval.method.startswith("Wald")
        }

    @property
    def profiles(self) -> dict[str, dict[str, Any] | None]:
        """The `profile` of each parameter for which one was asked."""
        return {name: self.profile(name) for name in self._intervals.profiled}

    def profile(self, name: str) -> dict[str, Any] | None:
        """One parameter's profile likelihood, or None if the data cannot estimate it.

        `deviance` is twice the fall of the log-likelihood at some `values`, from its maximum at `estimate`.
        `interval` is where that is below `critical_deviance`. With a regression the `likelihood` is
        `restricted`.
        """
        curve = self._intervals.curve(name, self.level)
        return curve and interval_report.profile_keys(curve)

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw the profiles that were asked for, or else all of them, and save the figure if a `path` is
        given.
        """
        curves = self._curves(self._intervals.profiled or [*self._intervals.names, *self._intervals.derived])
        figure = interval_report.profile_chart(
            {name: curve for name, curve in curves.items() if curve}, self.level
        )
        if path is not None:
            save_figure(figure, path)
        return figure

    def _curves(self, names: Sequence[str]) -> dict[str, ProfileCurve | None]:
        return {name: self._intervals.curve(name, self.level) for name in names}

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """The derived quantities at the estimates, as in `afim.check`. An undefined `value` is None."""
        return derived_keys(analysis_of(self.check).derived, self.level)

    @property
    def parameter_covariance(self) -> dict[str, Any] | None:
        """The `names` of all that was estimated, and the covariance `matrix` of the estimates.

        Standard errors and correlations come from it. An entry is None for a parameter that has none.
        """
        return self._covariance.keys()

    @property
    def converged(self) -> bool:
        """Whether the gradient vanishes at the estimate. It is true of an estimate that needs no search."""
        return self._search is None or self._search.converged

    @property
    def maxima(self) -> list[float]:
        """The log-likelihood of each distinct maximum that was found, best first; empty if there is none.

        With a penalty, or for a matrix-valued model, the differences are those of the function maximised.
        """
        if self.log_likelihood is None:
            return []
        return [self.log_likelihood - gap for gap in (self._search.shortfalls if self._search else (0.0,))]

    @property
    def n(self) -> int | None:
        """The number of observations, after differencing."""
        return self.model.n

    @property
    def parameters(self) -> list[str]:
        """The names of what is estimated, in the order of every result."""
        return self.model.parameters

    @property
    def estimates(self) -> dict[str, float]:
        """Each parameter's estimate."""
        return {name: float(value) for name, value in self.model.values.items()}

    @property
    def standard_errors(self) -> list[float] | None:
        """In the order of `parameters`; None if the fitted model is not identifiable."""
        covariance = self._covariance
        if not covariance.confounded and covariance.standard_errors.keys() >= set(self.parameters):
            return [covariance.standard_errors[name] for name in self.parameters]
        errors = self.check.standard_errors  # those of a study go on with the regression's
        return errors and errors[: len(self.parameters)]

    @property
    def regression(self) -> dict[str, dict[str, float | None]]:
        """The `estimate` and the `standard_error` of the `mean` and of each regressor."""
        return {
            name: {"estimate": value, "standard_error": self._covariance.standard_errors.get(name)}
            for name, value in self._mean.items()
        }

    @property
    def warnings(self) -> list[str]:
        """What should be known before the estimates or their standard errors are used."""
        return [*self._warnings, *self.check.warnings]

    @property
    def aic(self) -> float | None:
        """−2 log L + 2k, where k counts the mean and the noise covariance too."""
        return self._criterion(2)

    @property
    def bic(self) -> float | None:
        """−2 log L + k log n."""
        return self._criterion(math.log(self.n)) if self.n else None

    def save(self, path: StrPath) -> None:
        """Write the model file, which every other command takes."""
        self.model.save(path)

    def to_dict(self) -> dict[str, Any]:
        return self.model._summary() | {
            "definition": self.model.to_dict(),
            "method": self.method,
            "n": self.n,
            "parameters": self.parameters,
            "estimates": self.estimates,
            "standard_errors": self.standard_errors,
            "standard_errors_from": self._covariance.basis,
            "parameter_covariance": self.parameter_covariance,
            "regression": self.regression,
            "derived": self.derived,
            "level": self.level,
            "confidence_intervals": {
                name: interval_report.json_ends(*ends) for name, ends in self.confidence_intervals.items()
            },
            "intervals_from": self.intervals_from,
            "p_values": self.p_values,
            "reml": self.reml,
            "profiles": self.profiles,
            "explanation": self.check.explanation,
            "identifiable": self.check.identifiable,
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
            "maxima": self.maxima,
            "aic": self.aic,
            "bic": self.bic,
            "warnings": self.warnings,
            "notes": self._all_notes(),
        }

    def _all_notes(self) -> list[str]:
        """The `notes`, and those on the intervals, which are known only once the intervals are computed."""
        notes = list(self.notes)
        if self.method == "reml":
            notes.append(
                "Restricted likelihoods, and their AIC and BIC, compare only fits with the same regressors."
            )
        if failure := self._intervals.failure:
            notes.append(f"Some intervals are Wald's, without a small-sample correction: {failure}.")
        return notes

    def _criterion(self, penalty: float) -> float | None:
        return None if self.log_likelihood is None else penalty * self._estimated - 2 * self.log_likelihood

    def _method_text(self) -> str:
        """Completes "Fitted by …"."""
        return report.METHODS[self.method]

    def _estimate_blocks(self, full: bool) -> list[Block]:
        return report.estimate_blocks(self.model, self._covariance.standard_errors, full)

    def _interval_blocks(self, full: bool) -> list[Block]:
        centres = {}
        if self.method != "reml" and self._intervals.in_mean:
            centres = {name: entry["estimate"] for name, entry in self.reml.items()}
        blocks = interval_report.interval_blocks(
            self._intervals_by_name(), self.p_values, centres, self.level, full
        )
        if nulls := [
            f"{name} against {entry['null']:g}" for name, entry in self.derived.items() if entry["null"]
        ]:
            blocks.append(Text(f"The tests are of {join_names(nulls)}, not 0.", "note"))
        for name in self._intervals.intervals(self.level):
            if lost := self._intervals.unidentified_at_zero(name):
                blocks.append(Text(f"{name} has no p-value. {untestable_variance(name, lost)}", "note"))
        if curves := self._curves(self._intervals.profiled):
            blocks += interval_report.profile_blocks(curves, self.level, full)
        return blocks

    def _details(self, full: bool) -> list[Block]:
        """An estimator's own part of the report, between the estimates and the warnings."""
        return []

    def _blocks(self, full: bool = False) -> list[Block]:
        likelihood = "restricted log-likelihood" if self.method == "reml" else "log-likelihood"
        measures = {likelihood: self.log_likelihood, "AIC": self.aic, "BIC": self.bic}
        return [
            *report.opening_blocks(self.model, self._method_text(), full),
            *self._estimate_blocks(full),
            *report.summary_blocks(self.model, self._covariance.standard_errors, measures, full),
            *([Text(report.search_text(self._search, self.maxima))] if self._search else []),
            *self._details(full),
            *derived_blocks(analysis_of(self.check).derived, self.derived, full, with_power=False),
            *self._interval_blocks(full),
            *report.closing_blocks(self.check, self._covariance, self.warnings, self._all_notes()),
        ]
