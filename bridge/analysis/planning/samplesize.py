"""`afim.samplesize`: the finite-sample and asymptotic sizes of study that meet a precision goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.algebra.threads import cached_property
from afim.analysis.checking import CheckAnalysis
from afim.analysis.densities import NoiseDensity, read_density
from afim.analysis.derived.report import explanation
from afim.analysis.finite import sentences, summary
from afim.analysis.finite.report import count_text
from afim.analysis.finite.sample import CONTINUOUS_RECORD
from afim.analysis.planning import report
from afim.analysis.planning.asymptotic import AsymptoticSampleSize
from afim.analysis.planning.chart import power_chart, power_curve, sizes_to_draw
from afim.analysis.planning.goals import PrecisionGoal, read_goal
from afim.analysis.planning.lengths import MAX_VALUES, UNIT_ROOT_MEAN, LengthSearch
from afim.analysis.planning.sizes import SIZES, StudySizes, read_vary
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
from afim.model.studies import StudyOptions, with_derived, with_sample, with_study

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
    vary: str | None = None,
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
    """The size of study at which each parameter and regressor reaches a goal: by default, a t-ratio of 2.

    `power` is the probability that the fit's test rejects 0 with the right sign. The test has size
    1 − `level`, or rejects beyond `t_ratio` if that is given too. `width` is the full width of the fit's
    interval with confidence `level`. `only` names what must reach the goal; by default, everything.

    `vary` is `"rows"`, the length of each unit, or `"units"`, their total with the groups in proportion. By
    default it is the rows, unless every group has its own.

    `derived` is as in `afim.check`. A derived quantity is tested against its `null` value. If `only` names
    just what is identifiable, the model itself need not be.

    With `n` or `rows`, the result also gives the precision at that sample size. `simulate` is a number of
    studies to simulate and fit, of the size found unless a keyword gives the size that is varied. `simulate`,
    `density` and the `study` options are as in `afim.check`.
    """
    goal, model = read_goal(t_ratio, power, width, level), with_study(model, study, open_ended=True)
    model = with_derived(model, derived)
    if symbols := model.symbols:
        raise InputError(f"a sample size needs a value for every symbol, and {join_names(symbols)} has none")
    checked = CheckAnalysis(model, n, rows, to_float(goal.level), to_float(goal.power or fmpq(4, 5)))
    checked.derived.require_values()
    vary, requested = read_vary(vary, checked.sample), checked.sample
    if vary == "rows":
        checked = _with_enough_rows(checked)
    names = [*checked.sample.values, *checked.derived.quantities]
    chosen = as_list(only or [])
    if unknown_names := [name for name in chosen if name not in names]:
        raise InputError(f"--only: {unknown_name_message('parameter', unknown_names[0], names)}")
    wanted = [name for name in names if (name in chosen if chosen else name not in checked.local.irregular)]
    result = SampleSize(checked, goal, wanted, read_density(density, model), vary)
    if checked.sample is not requested:
        result._too_few_rows = requested.rows
    if simulate is None and seed is not None:
        raise InputError("--seed goes with --simulate")
    if simulate is not None and result._is_attainable:
        is_given = (n or rows) if vary == "rows" else study.get("units")
        size = None if is_given else (result.finite or {}).get(vary)
        simulated = result._sizes.at(size) if size else requested
        if not simulated.rows:
            raise InputError("--simulate: no length was found to simulate; give one with --rows")
        result.simulation = summary.simulation_keys(
            simulated,
            simulated.rows,
            simulate,
            seed,
            checked.level,
            result._given_critical_value,
            progress,
            checked.derived.hypotheses,
        )
    return result


def _with_enough_rows(check: CheckAnalysis) -> CheckAnalysis:
    """The study without its length, if that is too short to identify what a longer one does."""
    study = check.sample
    if check.identifiable or not (study.form.is_study and study.rows):
        return check
    model = with_sample(check.model, study.sample._replace(rows=None, n=None))
    longer = CheckAnalysis(model, None, None, check.level, check.power)
    return longer if longer.null_space.rank > check.null_space.rank else check


class SampleSize(AsymptoticSampleSize, Result):
    """The sample sizes that meet a precision goal.

    `finite` has the rows or the units that the study needs. `n` and `per_parameter` are the asymptotic sizes,
    which count observations after differencing. No sample size suffices for a model that is not
    identifiable, except for those quantities that are.
    """

    def __init__(
        self,
        check: CheckAnalysis,
        goal: PrecisionGoal,
        wanted: list[str],
        density: NoiseDensity | None = None,
        vary: str = "rows",
    ) -> None:
        super().__init__(check, goal, wanted)
        self._study, self._density, self._vary = check.sample, density, vary
        self._too_few_rows: int | None = None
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
        decisions = self._check.derived.decisions
        return self.identifiable or all(
            decisions[name].identifiable if name in decisions else name in self._estimable_values
            for name in self._wanted
        )

    @property
    def _estimable_values(self) -> dict[str, float]:
        """The parameters' values. If a study is not identifiable, only those of the parameters that are."""
        values = self._study.values
        if self.identifiable:
            return values
        is_certain = self._check.study and not self._check.local.first_order
        return {name: values[name] for name in self._check.null_space.identifiable_parameters if is_certain}

    @property
    def _effects(self) -> dict[str, float]:
        """By name, the distance from the null hypothesis of everything for which a length is sought."""
        return self._estimable_values | self._derived_effects

    @property
    def derived(self) -> dict[str, dict[str, Any]]:
        """The derived quantities, as `afim.check` gives them for the requested `n` or `rows`."""
        return self._check.derived_keys

    @property
    def finite(self) -> dict[str, Any] | None:
        """The `rows` and `units` that the study needs, of which `vary` names the one that was searched for.

        `per_parameter` has that size for each parameter, and `binding` is the one that needs most. `groups`
        has the units of each group. For a goal of power or width, the sizes are for the tests and intervals
        that a fit will use, and `large_sample` has the same keys for Wald's. `unreached` says why a size is
        None, unless the parameter is 0. `delivered` is what `afim.check` gives for the study as it was
        described. The property is None if finite-sample sizes cannot be computed, and the notes then say why.
        """
        return self._search if isinstance(self._search, dict) else None

    @cached_property
    def density(self) -> dict[str, Any] | None:
        """The sizes `n` and `finite` under the noise density's likelihood, with its `name` and `factor`."""
        if self._density is None or not self.identifiable:
            return None
        sizes = SampleSize(
            self._check, self._goal._replace(density=self._density), self._wanted, vary=self._vary
        )
        kept = (self._vary, "binding", "per_parameter")
        finite = sizes.finite and {key: sizes.finite[key] for key in kept}
        asymptotic = {"n": sizes.n, "binding": sizes.binding, "per_parameter": sizes.per_parameter}
        return self._density.keys() | asymptotic | {"finite": finite}

    @cached_property
    def _sizes(self) -> StudySizes:
        budget = LARGE_BUDGET if self._study.has_explicit_design else 4 * MEDIUM_BUDGET
        if self._vary == "rows":  # each parameter needs several lengths, so they share the limit
            budget /= 2 + len({*self._study.values, *self._effects})
        return SIZES[self._vary](self._check.derived, self._check.level, budget)

    @cached_property
    def _search(self) -> dict[str, Any] | str | None:
        """The value of `finite`, or the reason why it cannot be computed; None if not identifiable."""
        study, sample, derived = self._study, self._study.sample, self._check.derived
        if not self._is_attainable:
            return None
        sizes: dict[str, int | None] = dict.fromkeys([*study.values, *self._effects])
        try:
            axis = self._sizes
            lengths = LengthSearch(
                axis.covariance, study.values, axis.minimum, axis.maximum, axis.last_event, axis.noun
            )
            with working_precision(128):
                bounds = {
                    name: max(float(self._goal.max_standard_error(fmpq(*value.as_integer_ratio()))), 1e-300)
                    for name, value in self._effects.items()
                }
            for name, value in self._effects.items():
                guess = self.per_parameter.get(name) if study.form.time.is_discrete else None
                if cause := self._check.local.irregular.get(name):
                    lengths.reasons[name] = f"it {cause}"
                elif name in derived.quantities and not derived.has_delta_method(name):
                    cause = explanation(derived, name, has_error=False) or name
                    lengths.reasons[name] = "it" + cause.removeprefix(name).rstrip(".")
                elif guess and guess > axis.maximum and axis.noun == "rows" and not sample.inputs:
                    lengths.reasons[name] = f"it needs more than the search limit of {axis.maximum:,} rows"
                elif value or self._goal.width:
                    sizes[name] = lengths.smallest_length(
                        name, bounds[name], axis.guess(name, bounds[name], guess)
                    )
            result = large_sample = self._combined(lengths, sizes, bounds)
            if not (self._goal.t_ratio or self._given_critical_value):
                power = to_float(self._goal.power) if self._goal.power else None
                tests = SmallSampleSearch(axis, lengths, power)
                sizes = sizes | {
                    name: tests.smallest_length(name, bounds[name], sizes[name]) for name in bounds
                }
                result = self._combined(tests, sizes, bounds)
            at_required, assumptions = ParameterCovariance("expected", {}), []
            if size := result[self._vary]:
                at_required = axis.with_cautions(size) if self.identifiable else axis.covariance(size)
                assumptions = list(axis.assumptions(size))
        except (UnsupportedError, InputError) as error:
            return study.failure_note(error)
        level, target_power = self._check.level, self._check.power
        delivered = summary.finite_keys(study, level, target_power, self._given_critical_value)
        return result | {
            "vary": self._vary,
            "warnings": sentences.cautions(at_required),
            "assumptions": sentences.assumptions(at_required) + assumptions,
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
        unreached = dict(search.reasons)
        return self._sizes.keys(rows) | {"binding": binding, "per_parameter": sizes, "unreached": unreached}

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw power against the rows or the units, and save it if a `path` is given."""
        if (finite := self.finite) is None:
            raise InputError(f"there is no power to draw. {self._search or 'The model is not identifiable.'}")
        study, needs = self._study, finite["per_parameter"]
        effects, vary = self._effects, self._vary
        nonzero = [name for name in self._wanted if effects[name]]
        names = sorted(nonzero, key=lambda name: -(needs[name] or MAX_VALUES))
        if not names:
            raise InputError("there is no power to draw, since every value is 0")
        needed = finite[vary] or max(filter(None, needs.values()), default=200)
        axis, given = self._sizes, study.rows or 0
        if vary == "units":
            given = study.sample.total_units()
        else:  # one curve may take the whole limit on the computation
            axis = SIZES[vary](axis.derived, axis.level, study.precision.budget)
        sizes = sizes_to_draw(axis, max(needed, given) * 3 // 2)
        covariance = None if study.sample.inputs or vary == "units" else self._check.asymptotic_covariance
        variances = dict(zip(self._values, covariance.variances(), strict=True)) if covariance else {}
        is_wald = self._given_critical_value is not None
        curves = {}
        for name in names[:_MAX_CURVES]:
            curve = power_curve(
                axis, sizes, name, effects[name], variances.get(name), self._critical_value, is_wald
            )
            simulated = None
            if (trials := self.simulation) and name in trials["per_parameter"]:
                simulated = trials[vary], trials["per_parameter"][name]["power"]
            curves[name] = curve._replace(required=needs[name], simulated=simulated)
        goal = to_float(self._goal.power) if self._goal.power else None
        figure = power_chart(f"Power in {self.model.family}", sizes, curves, goal, vary)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _warnings(self) -> list[str]:
        """The warnings, each labelled with its size if the requested and required sizes differ."""
        requested, finite, vary = self._check.warnings, self.finite or {}, self._vary
        required = finite.get("warnings", [])
        given = self._study.rows if vary == "rows" else self._study.sample.total_units()
        if vary == "units" and given == 1 and self._study.covariance:  # one unit is not a study in question
            requested = [text for text in requested if text not in sentences.cautions(self._study.covariance)]
        if given and finite.get(vary) not in (None, given):
            requested = [_label_with_size(given, vary, warning) for warning in requested]
            required = [_label_with_size(finite[vary], vary, warning) for warning in required]
        return list(dict.fromkeys([*requested, *required, *self._linearisation_warnings()]))

    def _linearisation_warnings(self) -> list[str]:
        quantities, names = self._check.derived.quantities, self._study.values.keys()
        curved = [
            name
            for name in self._wanted
            if name in quantities and formulas.degree(quantities[name].formula, names) != 1
        ]
        if not curved:
            return []
        return [
            f"the plan for {join_names(curved)} rests on a linear approximation (the delta method). `fit` "
            "gives a profile-likelihood interval, which can be much wider: for a ratio whose denominator "
            "is not clearly different from 0, it is unbounded. Plan for the denominator's parameters too."
        ]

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
        if rows := self._too_few_rows:
            notes.insert(
                0, f"With rows = {rows:,} the study is not identifiable, so it has no precision to show."
            )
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
        keys, size = self.to_dict(), (self.finite or {}).get(self._vary)
        values = self._estimable_values | {name: entry["value"] for name, entry in keys["derived"].items()}
        design = self._sizes.text(size) if size else None
        return report.blocks(self._check, keys, values, self._wanted, design, self._density, full)


def _label_with_size(size: int, noun: str, warning: str) -> str:
    return f"at {count_text(size, noun)}, {warning}" if "this sample" in warning else warning
