"""The size and design of a finite sample, and the covariance of the estimates from it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from flint import fmpq

from afim.algebra.scalars import to_count, to_float
from afim.algebra.threads import cached_property
from afim.analysis.finite import sentences
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.studies import identification_of
from afim.errors import InputError, UnsupportedError
from afim.model.formatting import join_names
from afim.model.model import Model, form_of, sample_of
from afim.model.record import ParameterCovariance
from afim.model.studies import recorded_covariance

if TYPE_CHECKING:
    from afim.analysis.finite.precision import ExpectedPrecision
    from afim.inference.power import PlannedTests
    from afim.inference.solver import Solver

_LONG = 20  # times the longest lag, beyond which the asymptotic standard errors are seldom far off
CONTINUOUS_RECORD = (
    "The figures are for a path that is observed continuously and without error. Observations at separate "
    "times hold less information; give their `times` or `spacing`."
)


class FiniteSample:
    """A model together with a sample size.

    The size is `rows`, the number of time points including gaps, and `n`, the number of observations that
    remain after differencing and without missing values. The caller may give either; by default they come
    from the model file's `[sample]`.

    `fitted` says that this is the sample from which the model was estimated. `recorded` is then the
    covariance that the fit saved. `has_explicit_design` says that the user described the rows, gaps or
    regressors, in which case a long computation of the finite-sample information is worthwhile.
    """

    def __init__(
        self,
        model: Model,
        n: object = None,
        rows: object = None,
        identification: LocalIdentification | None = None,
    ) -> None:
        if n is not None and rows is not None:
            raise InputError(
                "give --n or --rows, not both: rows counts all time points, and n the observations that "
                "remain after differencing and without missing values"
            )
        self.model, self.form, self.sample = model, form_of(model), sample_of(model)
        self.identification = identification or identification_of(model)
        sample, saved_covariance = self.sample, recorded_covariance(model)
        self._edited_since_fit = sample.record is not None and saved_covariance is None
        file_has_design = bool(sample.length() or sample.regressors or sample.missing or self.form.is_study)
        self.has_explicit_design = rows is not None or file_has_design
        # A fit saved by afim 0.1 has an `n` and nothing more about its rows.
        self._has_only_n = sample.n is not None and not (file_has_design or sample.record)

        # The file's n is used unless its rows can give n and no valid fit vouches for the saved value.
        trusts_saved_n = self.form.time.is_discrete and (saved_covariance or not sample.length())
        saved_n = sample.n if trusts_saved_n else None
        self.n = saved_n if n is None else to_count(n, "n")
        self.rows = sample.length() if rows is None else to_count(rows, "rows")
        # An intervention after the file's last row means that a longer study is being planned.
        extends_saved_sample = sample.last_event_row() > (sample.length() or 0)
        if extends_saved_sample and rows is None:
            self.rows = None

        is_saved_sample = (self.n, self.rows) == (saved_n, sample.length())
        self.fitted = is_saved_sample and bool(saved_covariance or self._has_only_n)
        self.recorded = saved_covariance if is_saved_sample else None
        self._complete_size(n_was_given=n is not None)
        if self.rows and extends_saved_sample:
            sample.require_within(self.rows)
        self.identification.rows = self.rows

    def _complete_size(self, *, n_was_given: bool) -> None:
        """Derive `rows` from `n`, or `n` from `rows`. A fit's own values are kept."""
        if self.recorded:
            self.n = self.n or self.observations(self.rows or 0)
        elif n_was_given or self.rows is None:
            self.rows = self.n and self._rows_for(self.n)
        else:
            self.n = self.observations(self.rows)

    def __getstate__(self) -> dict[str, Any]:
        dropped = "form", "precision", "_planned_tests"
        return {name: value for name, value in vars(self).items() if name not in dropped}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, form=form_of(state["model"]))

    @property
    def values(self) -> dict[str, float]:
        """The values of the model's parameters, and then those of the mean's."""
        pairs = zip(self.form.parameters, self.form.values, strict=True)
        return {
            name: to_float(value) for name, value in pairs if isinstance(value, fmpq)
        } | self.form.mean.values

    @property
    def depends_on_design(self) -> bool:
        """Whether the asymptotic figures do not describe the sample, whatever its length."""
        return bool(self.sample.inputs or self.form.is_study)

    def mean_interval(self) -> float | None:
        """The mean time between rows, in the model's unit."""
        times = self.sample.times
        interval = (times[-1] - times[0]) / (len(times) - 1) if times[1:] else self.sample.spacing
        return interval / (self.sample.time_scale or 1) or None

    def observations(self, rows: int) -> int | None:
        """The observations in so many rows, after differencing and gaps; in continuous time, their span."""
        if not self.form.time.is_discrete:
            span = (rows - 1) * (self.mean_interval() or 0)
            return round(span) if span >= 10 else None
        if self.sample.missing or self.sample.pattern:
            from afim.inference.missing import count_missing

            series = self.form.dimension
            rows = (rows * series - count_missing(self.sample, rows, series)) // series
        return max(rows - self.diffuse_rows, 0) or None

    def _rows_for(self, n: int) -> int | None:
        """The fewest rows that give n observations."""
        if not self.form.time.is_discrete:
            interval = self.mean_interval()
            return round(n / interval) + 1 if interval else None
        least = most = n + self.diffuse_rows
        while (self.observations(most) or 0) < n:
            most *= 2
        return least + bisect_left(range(least, most), n, key=lambda rows: self.observations(rows) or 0)

    @cached_property
    def diffuse_rows(self) -> int:
        """The rows that are lost to differences and to the diffuse initialisation of unit roots."""
        rows = sum(self.sample.differences())
        if self.form.monic or self.form.field:
            return rows
        from afim.inference.solver import Solver

        return rows + Solver(self.form).diffuse_states // self.form.dimension

    def solver(self, fixed: Collection[int] = ()) -> Solver:
        """The model in floating point. Parameters on a boundary or at a unit root are `fixed` too."""
        from afim.inference.solver import Solver

        if self.form.is_innovations_form:
            return Solver(self.form, self.sample.measurement_variance, fixed)
        if not (self.identification.route.has_matrix or self.sample.measurement_error):
            raise UnsupportedError(
                "the spectral density is singular, since there are more series than noises"
            )
        fixed = {*fixed, *self.identification.irregular_by_index}
        return Solver(self.form, self.sample.measurement_variance, fixed)

    def fit_solver(self, held: Collection[int] = ()) -> Solver:
        """The model as a fit sees it. A variance that is truly 0 is still estimated, unless it is `held`."""
        from afim.inference.constrained import covariance_rows
        from afim.inference.solver import Solver

        solver, form, variance = self.solver(held), self.form, self.sample.measurement_variance
        if not (fixed := solver.parameters.fixed):
            return solver
        return Solver(
            form, variance, {*held, *set(fixed).difference(covariance_rows(Solver(form, variance)))}
        )

    def planned_tests(self, rows: int, level: float) -> PlannedTests:
        """The tests that a fit would use, cached so that parameters and derived quantities share them."""
        from afim.inference.expected import MEDIUM_BUDGET
        from afim.inference.power import PlannedTests

        if (key := (rows, level)) not in self._planned_tests:
            solver = self.fit_solver()
            self._planned_tests[key] = PlannedTests(
                solver, solver.designs(self.sample, rows), level, MEDIUM_BUDGET
            )
        return self._planned_tests[key]

    @cached_property
    def _planned_tests(self) -> dict[tuple[int, float], PlannedTests]:
        return {}

    def expected_precision(self, budget: float, fixed: Collection[int] = ()) -> ExpectedPrecision:
        from afim.analysis.finite.precision import ExpectedPrecision

        return ExpectedPrecision(self.solver(fixed), self.sample, budget)

    @cached_property
    def precision(self) -> ExpectedPrecision:
        """The calculator of the expected covariance, with a limit on its cost that suits the sample."""
        from afim.inference.expected import LARGE_BUDGET, MEDIUM_BUDGET, SMALL_BUDGET

        if self.has_explicit_design:
            return self.expected_precision(LARGE_BUDGET)
        lags = (sum(len(f.values) * f.period for f in side) for side in (self.form.ar, self.form.ma))
        return self.expected_precision(SMALL_BUDGET if (self.n or 0) > _LONG * max(lags) else MEDIUM_BUDGET)

    def failure_note(self, error: Exception) -> str:
        """The sentence that says why an error left the sample without standard errors."""
        from afim.inference.expected import OverBudgetError

        advice = (
            "; --rows raises the limit on the computation"
            if isinstance(error, OverBudgetError) and not self.has_explicit_design
            else ""
        )
        return f"The information of the finite sample was not computed: {error}{advice}."

    @cached_property
    def expected(self) -> ParameterCovariance | str | None:
        """The inverse expected information, or a `failure_note`. None without rows, or with symbols."""
        if self.rows is None or self.form.field:
            return None
        redundant = self.identification.redundant
        try:
            precision = (
                self.expected_precision(self.precision.budget, redundant) if redundant else self.precision
            )
            covariance = precision.covariance(self.rows, with_cautions=not redundant)
            return self.identification.with_exact_confounding(covariance)
        except (UnsupportedError, InputError) as error:
            return self.failure_note(error)

    @property
    def covariance(self) -> ParameterCovariance | None:
        """The fit's own covariance for its own sample, and otherwise the expected one."""
        covariance = self.recorded or self.expected
        return covariance if isinstance(covariance, ParameterCovariance) else None

    def confounding(self, covariance: ParameterCovariance) -> list[str]:
        return sentences.confounding(covariance, self.values)

    def warnings(self) -> list[str]:
        """Warnings about what an old model file does not hold."""
        warnings = []
        if self.form.exog and self.sample.n and not (self.sample.inputs or self.recorded):
            warnings.append(
                "the file does not hold the inputs that the model was fitted to, so the standard errors take "
                "them to follow the process in [exog]. For a trend, a dummy or a smooth input they can be "
                "far too small: fit again."
            )
        names = [self.form.variables[row] for row in self.form.observed if self.form.variables]
        names = names or [str(k + 1) for k in range(self.form.dimension)]
        if pattern := self.sample.periodic_gaps(names):
            warnings.append(
                "the listed gaps look periodic, so a longer study is taken to continue them. In place of "
                f"`missing`, [sample] can say so: {pattern.toml()}"
            )
        if self._has_only_n and not self.form.time.is_discrete:
            warnings.append(
                "the file does not hold the times that the model was fitted at: fit again for that sample's "
                "standard errors."
            )
        return warnings

    def notes(self) -> list[str]:
        """What the standard errors assume."""
        notes = [self.expected] if not self.recorded and isinstance(self.expected, str) else []
        if self._edited_since_fit:
            notes.append(
                "The model or its study differs from what was fitted, so the standard errors in [fit] are "
                "not used."
            )
        if not self.form.time.is_discrete and self.covariance is None:
            notes.append(CONTINUOUS_RECORD)
        sample, regressors = self.sample, self.sample.regressors
        unknown = {x.name for group in sample.by_group(0) for x in group.named_inputs if x.shape == "column"}
        if unknown:
            notes.append(
                f"The file does not hold the values of {join_names(sorted(unknown))}, so the rank is that "
                "for almost all values."
            )
        has_intercept = sample.mean or any(r.is_mean for r in regressors) or self.form.forcing.has_constant
        if regressors and not (has_intercept or self.diffuse_rows):
            notes.append(
                "The regression has no intercept (`mean`), so the level of the series is taken as known."
            )
        # With unit roots, a step is estimated only from the rows next to it.
        local = [
            r.name for r in regressors if r.shape == "pulse" or (r.shape == "step" and self.diffuse_rows)
        ]
        if local and isinstance(sample.missing, fmpq) and sample.missing:
            notes.append(
                f"The figures for {join_names(local)} depend on which nearby rows are missing, and one "
                "random pattern was used. List the missing rows to try another."
            )
        return notes + (sentences.assumptions(self.covariance) if self.covariance else [])
