"""`afim.samplesize`: the finite-sample and asymptotic sizes of study that meet a precision goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from flint import fmpq

from afim.algebra.scalars import to_float
from afim.algebra.threads import cached_property
from afim.analysis.checking import CheckAnalysis
from afim.analysis.densities import NoiseDensity, read_density
from afim.analysis.finite import summary
from afim.analysis.planning import caveats, report
from afim.analysis.planning.asymptotic import AsymptoticSampleSize
from afim.analysis.planning.chart import power_chart
from afim.analysis.planning.finite_size import FiniteSampleSize
from afim.analysis.planning.goals import PrecisionGoal, read_goal
from afim.analysis.planning.sizes import read_vary
from afim.analysis.symbols import require_values
from afim.display import Block, Result
from afim.display.figures import save_figure
from afim.errors import InputError, UnsupportedError, unknown_name_message
from afim.files import StrPath
from afim.model.model import Fitted, Model
from afim.model.readers import as_list
from afim.model.studies import StudyOptions, with_derived, with_sample, with_study

if TYPE_CHECKING:
    from fractions import Fraction

    from matplotlib.figure import Figure

    Number = float | Fraction | str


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
    interval with confidence `level`. `only` names what must reach the goal, and is printed; by default,
    everything.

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
    require_values(model, "a sample size")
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
    result._only = set(chosen)
    if checked.sample is not requested:
        result._too_few_rows = requested.rows
    if simulate is None and seed is not None:
        raise InputError("--seed goes with --simulate")
    if simulate is not None and result._is_attainable:
        is_given = (n or rows) if vary == "rows" else study.get("units")
        size = None if is_given else (result.finite or {}).get(vary)
        simulated = result._finite_size.sizes.at(size) if size else requested
        if not simulated.rows:
            raise InputError("--simulate: no length was found to simulate; give one with --rows")
        result.simulation = summary.simulation_keys(
            simulated,
            simulated.rows,
            simulate,
            seed,
            checked.level,
            goal.wald_critical_value(),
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
        self._only: set[str] = set()
        self.simulation: dict[str, Any] | None = None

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
    def _finite_size(self) -> FiniteSampleSize:
        effects = self._estimable_values | self._derived_effects
        return FiniteSampleSize(self._check, self._goal, effects, self._wanted, self._vary)

    @cached_property
    def _search(self) -> dict[str, Any] | str | None:
        """The value of `finite`, or the reason why it cannot be computed; None if not identifiable."""
        if not self._is_attainable:
            return None
        try:
            return self._finite_size.search(self.per_parameter)
        except (UnsupportedError, InputError) as error:
            return self._study.failure_note(error)

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw power against the rows or the units, and save it if a `path` is given."""
        if (finite := self.finite) is None:
            raise InputError(f"there is no power to draw. {self._search or 'The model is not identifiable.'}")
        figure = power_chart(self._check, self._goal, self._finite_size, finite, self.simulation)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_dict(self) -> dict[str, Any]:
        checked, failure = self._check, self._search if isinstance(self._search, str) else None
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
            "warnings": caveats.warnings(checked, self.finite or {}, self._wanted, self._vary),
            "notes": caveats.notes(checked, self.finite, failure, self._too_few_rows),
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        if not self._is_attainable:
            return report.unattainable_blocks(self._check, full)
        keys, size = self.to_dict(), (self.finite or {}).get(self._vary)
        values = self._estimable_values | {name: entry["value"] for name, entry in keys["derived"].items()}
        if self._only and not full:
            values = {name: value for name, value in values.items() if name in self._only}
        design = self._finite_size.sizes.text(size) if size else None
        return report.blocks(self._check, keys, values, self._wanted, design, self._density, full)
