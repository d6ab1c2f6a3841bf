"""`afim.samplesize`: the finite-sample and asymptotic lengths of study that meet a precision goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Unpack

from flint import fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.algebra.threads import cached_property
from afim.analysis.checking import Check
from afim.analysis.densities import NoiseDensity, read_density
from afim.analysis.derived.report import explanation
from afim.analysis.finite import sentences, summary
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.finite.sample import CONTINUOUS_RECORD
from afim.analysis.information.seasonal import seasonal_period
from afim.analysis.planning import report
from afim.analysis.planning.asymptotic import AsymptoticSampleSize
from afim.analysis.planning.chart import power_chart, power_curve, standard_errors_by_length
from afim.analysis.planning.goals import PrecisionGoal, read_goal
from afim.analysis.planning.lengths import MAX_VALUES, UNIT_ROOT_MEAN, LengthSearch
from afim.analysis.planning.small_sample import SmallSampleSearch
from afim.display import Block, Result
from afim.display.figures import save_figure
from afim.errors import InputError, UnsupportedError, unknown_name_message
from afim.files import StrPath
from afim.inference.expected import LARGE_BUDGET, MEDIUM_BUDGET
from afim.model.formatting import join_names
from afim.model.model import Fitted, Model
from afim.model.readers import as_list
from afim.model.record import ParameterCovariance
from afim.model.studies import StudyOptions, with_derived, with_study

if TYPE_CHECKING:
    from fractions import Fraction

    from matplotlib.figure import Figure

    Number = float | Fraction | str

_MAX_CURVES = 8


def samplesize(
    model: Model | Fitted,
    t_ratio: Number | None = None,
    *,
    power: Number | None = None,
    width: Number | None = None,
    level: Number = 0.95,
    n: int | None = None,
    rows: int | None = None,
    only: str | Sequence[str] | None = None,
    derived: Mapping[str, Any] | None = None,
    density: str | None = None,
    simulate: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
    **study: Unpack[StudyOptions],
) -> SampleSize:
    """The length of study at which each parameter and regressor reaches a goal: by default, a t-ratio of 2.

    `power` is the probability that the fit's test rejects 0 with the right sign. The test has size
    1 − `level`, or rejects beyond `t_ratio` if that is given too. `width` is the full width of the fit's
    interval with confidence `level`. `only` names what must reach the goal; by default, everything.

    `derived` is as in `afim.check`. A derived quantity is tested against its `null` value. If `only` names
    just identifiable derived quantities, the model itself need not be identifiable.

    With `n` or `rows`, the result also gives the precision at that sample size. `simulate` is a number of
    studies to simulate and fit, of that length or else of the length found. `simulate`, `density` and the
    `study` options are as in `afim.check`.
    """
    goal, model = read_goal(t_ratio, power, width, level), with_study(model, study, open_ended=True)
    model = with_derived(model, derived)
    if symbols := model.symbols:
        raise InputError(f"a sample size needs a value for every symbol, and {join_names(symbols)} has none")
    checked = Check(model, n, rows, to_float(goal.level), to_float(goal.power or fmpq(4, 5)))
    checked._derived.require_values()
    names = [*checked._sample.values, *checked._derived.quantities]
    chosen = as_list(only or [])
    if unknown_names := [name for name in chosen if name not in names]:
        raise InputError(f"--only: {unknown_name_message('parameter', unknown_names[0], names)}")
    wanted = [name for name in names if (name in chosen if chosen else name not in checked.irregular)]
    result = SampleSize(checked, goal, wanted, read_density(density, model))
    if simulate is None and seed is not None:
        raise InputError("--seed goes with --simulate")
    if simulate is not None and result.identifiable:
        required_rows = None if n or rows else (result.finite or {}).get("rows")
        if not (length := required_rows or checked._sample.rows):
            raise InputError("--simulate: no length was found to simulate; give one with --rows")
        result.simulation = summary.simulation_keys(
            checked._sample,
            length,
            simulate,
            seed,
            checked._level,
            result._given_critical_value,
            progress,
            checked._derived.hypotheses,
        )
    return result


class SampleSize(AsymptoticSampleSize, Result):
    """The sample sizes that meet a precision goal.

    `finite` has the number of rows that the study needs. `n` and `per_parameter` are the asymptotic sizes,
    which count observations after differencing. No sample size suffices for a model that is not
    identifiable, except for its identifiable derived quantities.
    """

    def __init__(
        self, check: Check, goal: PrecisionGoal, wanted: list[str], density: NoiseDensity | None = None
    ) -> None:
        super().__init__(check, goal, wanted)
        self._study, self._density = check._sample, density
        self.simulation: dict[str, Any] | None = None
        with working_precision(128):
            self._critical_value = float(goal.critical())
        # The small-sample tests are computed in doubles, in which a probability may round to 1.
        is_extreme = to_float(max(goal.level, goal.power or goal.level)) > 1 - 1e-12
        tests_t_ratio = (goal.t_ratio and goal.power) or is_extreme
        self._given_critical_value = self._critical_value if tests_t_ratio else None

    @property
    def identifiable(self) -> bool:
        """Whether the model is identifiable, as in `afim.check`."""
        return self._check.identifiable

    @property
    def _is_attainable(self) -> bool:
        """Whether all that must reach the goal is identifiable."""
        decisions = self._check._derived.decisions
        return self.identifiable or all(
            name in decisions and decisions[name].identifiable for name in self._wanted
        )

    @property
    def _effects(self) -> dict[str, float]:
        """By name, the distance from the null hypothesis of everything for which a length is sought."""
        return (self._study.values if self.identifiable else {}) | self._derived_effects

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """The derived quantities, as `afim.check` gives them for the requested `n` or `rows`."""
        return self._check.derived

    @property
    def finite(self) -> dict[str, Any] | None:
        """The `rows` that the study needs, the `binding` parameter, and the rows `per_parameter`.

        For a goal of power or width, these are for the tests and intervals that a fit will use.
        `large_sample` has the same keys for Wald's. `unreached` says why a parameter's length is None, unless
        its value is
        0. `delivered` is what `afim.check` gives for the requested `n` or `rows`. The property is None if
        finite-sample sizes cannot be computed, and the notes then say why.
        """
        return self._search if isinstance(self._search, dict) else None

    @cached_property
    def density(self) -> dict[str, Any] | None:
        """The sizes `n` and `finite` under the noise density's likelihood, with its `name` and `factor`."""
        if self._density is None or not self.identifiable:
            return None
        sizes = SampleSize(self._check, self._goal._replace(density=self._density), self._wanted)
        finite = sizes.finite and {key: sizes.finite[key] for key in ("rows", "binding", "per_parameter")}
        asymptotic = {"n": sizes.n, "binding": sizes.binding, "per_parameter": sizes.per_parameter}
        return self._density.keys() | asymptotic | {"finite": finite}

    @cached_property
    def _search(self) -> dict[str, Any] | str | None:
        """The value of `finite`, or the reason why it cannot be computed; None if not identifiable."""
        study, sample, derived = self._study, self._study.sample, self._check._derived
        if not self._is_attainable:
            return None
        diffuse, max_rows = study.diffuse_rows, MAX_VALUES // study.form.dimension
        last_event = max(sample.last_event_row(), sample.period or 0)
        season = seasonal_period(study.form) - 1
        sizes: dict[str, int | None] = dict.fromkeys([*study.values, *self._effects])
        try:
            # Each parameter needs several evaluations, so divide the work limit among them to fail early.
            budget = LARGE_BUDGET if study.has_explicit_design else 4 * MEDIUM_BUDGET
            precision = study.expected_precision(budget / (2 + len(sizes)), self._check._local.redundant)
            # A sample with fewer values than parameters may have finite information, but cannot be fitted.
            unknowns = len(precision.solver.parameters.names)
            min_rows = diffuse + max(unknowns // study.form.dimension + 1, 2)
            covariance_at = cache(lambda rows: derived.with_standard_errors(precision.covariance(rows)))
            lengths = LengthSearch(covariance_at, study.values, min_rows, max_rows, max(last_event, season))
            with working_precision(128):
                bounds = {
                    name: max(float(self._goal.max_standard_error(fmpq(*value.as_integer_ratio()))), 1e-300)
                    for name, value in self._effects.items()
                }
            for name, value in self._effects.items():
                guess = self.per_parameter.get(name) if study.form.time.is_discrete else None
                if cause := self._check.irregular.get(name):
                    lengths.reasons[name] = f"it {cause}"
                elif name in derived.quantities and not derived.has_delta_method(name):
                    cause = explanation(derived, name, has_error=False) or name
                    lengths.reasons[name] = "it" + cause.removeprefix(name).rstrip(".")
                elif guess and guess > max_rows and not sample.inputs:
                    lengths.reasons[name] = f"it needs more than the search limit of {max_rows:,} rows"
                elif value or self._goal.width:
                    sizes[name] = lengths.smallest_length(
                        name, bounds[name], (guess or 64) + diffuse + season
                    )
            result = large_sample = self._combined(lengths, sizes, bounds)
            if not (self._goal.t_ratio or self._given_critical_value):
                power = to_float(self._goal.power) if self._goal.power else None
                tests = SmallSampleSearch(derived, lengths, covariance_at, self._check._level, power)
                sizes = sizes | {
                    name: tests.smallest_length(name, bounds[name], sizes[name]) for name in bounds
                }
                result = self._combined(tests, sizes, bounds)
            at_required = ParameterCovariance("expected", {})
            if result["rows"]:
                at_required = precision.covariance(result["rows"], with_cautions=self.identifiable)
        except (UnsupportedError, InputError) as error:
            return study.failure_note(error)
        level, target_power = self._check._level, self._check._power
        delivered = summary.finite_keys(study, level, target_power, self._given_critical_value)
        return result | {
            "warnings": sentences.cautions(at_required),
            "assumptions": sentences.assumptions(at_required),
            "delivered": delivered,
            "large_sample": large_sample
            | {"delivered": summary.finite_keys(study, level, target_power, self._critical_value)},
        }

    def _combined(
        self, search: LengthSearch | SmallSampleSearch, sizes: dict[str, int | None], bounds: dict[str, float]
    ) -> dict[str, Any]:
        """The length at which all wanted parameters meet the goal, from the `sizes` at which each does."""
        needs, rows = {name: size for name in self._wanted if (size := sizes.get(name))}, None
        # An intervention option adds a mean implicitly. With a unit root that mean cannot be estimated,
        # and it does not affect the sample size.
        reasons = {search.reasons[name] for name in self._wanted if name in search.reasons}
        if needs and reasons <= {UNIT_ROOT_MEAN}:
            rows = search.first_length_for_all({name: bounds[name] for name in needs}, max(needs.values()))
        binding = max(needs, key=needs.__getitem__) if rows else None
        return {"rows": rows, "binding": binding, "per_parameter": sizes, "unreached": dict(search.reasons)}

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw power against the length of the study, and save it if a `path` is given."""
        if (finite := self.finite) is None:
            raise InputError(f"there is no power to draw. {self._search or 'The model is not identifiable.'}")
        study, needs = self._study, finite["per_parameter"]
        derived, effects = self._check._derived, self._effects
        nonzero = [name for name in self._wanted if effects[name]]
        names = sorted(nonzero, key=lambda name: -(needs[name] or MAX_VALUES))
        if not names:
            raise InputError("there is no power to draw, since every value is 0")
        needed = finite["rows"] or max(filter(None, needs.values()), default=200)
        errors_by_length = standard_errors_by_length(derived, max(needed, study.rows or 0) * 3 // 2)
        covariance = None if study.sample.inputs else self._check._covariance
        variances = dict(zip(self._values, covariance.variances(), strict=True)) if covariance else {}
        tests = (
            {}
            if self._given_critical_value
            else {
                rows: StudyTests(study, rows, self._check._level, derived.formulas_in_mean)
                for rows in errors_by_length
            }
        )
        curves = {}
        for name in names[:_MAX_CURVES]:
            curve = power_curve(
                study, name, effects[name], errors_by_length, variances.get(name), self._critical_value, tests
            )
            simulated = None
            if (trials := self.simulation) and name in trials["per_parameter"]:
                simulated = trials["rows"], trials["per_parameter"][name]["power"]
            curves[name] = curve._replace(required_rows=needs[name], simulated=simulated)
        goal = to_float(self._goal.power) if self._goal.power else None
        figure = power_chart(f"Power in {self.model.family}", list(errors_by_length), curves, goal)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _warnings(self) -> list[str]:
        """The warnings, each labelled with its length if the requested and required lengths differ."""
        requested, finite = self._check.warnings, self.finite or {}
        required = finite.get("warnings", [])
        if self._study.rows and finite.get("rows") not in (None, self._study.rows):
            requested = [_label_with_length(self._study.rows, warning) for warning in requested]
            required = [_label_with_length(finite["rows"], warning) for warning in required]
        return list(dict.fromkeys([*requested, *required]))

    def _notes(self) -> list[str]:
        study, search = self._study, self._search
        notes = study.notes()
        if isinstance(search, dict):
            notes = [note for note in notes if note != CONTINUOUS_RECORD] + search["assumptions"]
        elif search:
            # Give the reason why the search failed, unless the note on missing sampling times explains it.
            notes = [note for note in notes if note != study.expected]
            if CONTINUOUS_RECORD not in notes or study.sample.times or study.sample.spacing:
                notes.insert(0, search)
        if study.sample.record and self.identifiable:
            notes.append(
                "The fit's estimates are taken as the true values. A pilot's are uncertain, so try a smaller "
                "effect too."
            )
        return list(dict.fromkeys(notes))

    def to_dict(self) -> dict[str, Any]:
        checked = self._check
        return self.model._summary() | {
            "identifiable": self.identifiable,
            "explanation": checked.explanation,
            "goal": self._goal.text(),
            "n": self.n,
            "binding": self.binding,
            "per_parameter": self.per_parameter,
            "given_n": checked.n,
            "delivered": self.delivered,
            "finite": self.finite,
            "derived": self.derived,
            "density": self.density,
            "simulation": self.simulation,
            "warnings": self._warnings(),
            "notes": self._notes(),
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        if not self._is_attainable:
            return report.unattainable_blocks(self._check, full)
        return report.blocks(self._check, self.to_dict(), self._wanted, self._density, full)


def _label_with_length(rows: int, warning: str) -> str:
    return f"at {rows:,} rows, {warning}" if "this sample" in warning else warning
