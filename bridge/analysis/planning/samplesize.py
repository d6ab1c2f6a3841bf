"""`afim.samplesize`: the length of study that delivers a goal, beside the asymptotic figure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from flint import fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.analysis.checking import Check
from afim.analysis.densities import Density, read_density
from afim.analysis.finite import answer, figures
from afim.analysis.finite.setting import UNBROKEN_PATH
from afim.analysis.planning import report
from afim.analysis.planning.asymptotic import Asymptotic
from afim.analysis.planning.chart import curve, errors_up_to, power_chart
from afim.analysis.planning.goals import Goal, read_goal
from afim.analysis.planning.lengths import ABSORBED, LONGEST, Lengths
from afim.display import Block, Result
from afim.display.figures import save_figure
from afim.errors import InputError, UnsupportedError, unknown
from afim.files import StrPath
from afim.model.model import Fitted, Model
from afim.model.shapes import as_list
from afim.model.studies import StudyOptions, with_study
from afim.model.wording import listed
from afim.statespace.expected import PATIENT, QUICK

if TYPE_CHECKING:
    from fractions import Fraction

    from matplotlib.figure import Figure

    Number = float | Fraction | str

_CURVES = 8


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
    density: str | None = None,
    simulate: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
    **study: Unpack[StudyOptions],
) -> SampleSize:
    """The length of study at which each parameter and regressor reaches a goal: by default, a t-ratio of 2.

    `power` is the chance that a two-sided test rejects 0 with the right sign. The test has size
    1 − `level`, or rejects beyond `t_ratio` if that is given too. `width` is the full width of an
    interval with confidence `level`. `only` names what must reach the goal; by default, everything.

    With `n` or `rows`, the result also says what that sample delivers. `simulate` fits so many studies of
    that length, or else of the length found. It, `density` and the `study` are as in `afim.check`.
    """
    goal, model = read_goal(t_ratio, power, width, level), with_study(model, study, open_ended=True)
    if symbols := model.symbols:
        raise InputError(f"a sample size needs a value for every symbol, and {listed(symbols)} has none")
    checked = Check(model, n, rows, to_float(goal.level), to_float(goal.power or fmpq(4, 5)))
    names = list(checked._setting.values)
    chosen = as_list(only or [])
    if strangers := [name for name in chosen if name not in names]:
        raise InputError(f"--only: {unknown('parameter', strangers[0], names)}")
    wanted = [name for name in names if (name in chosen if chosen else name not in checked.irregular)]
    result = SampleSize(checked, goal, wanted, read_density(density, model))
    if simulate is None and seed is not None:
        raise InputError("--seed goes with --simulate")
    if simulate is not None and result.identifiable:
        found = None if n or rows else (result.finite or {}).get("rows")
        if not (length := found or checked._setting.rows):
            raise InputError("--simulate: no length was found to simulate; give one with --rows")
        cuts = figures.critical(answer.read_probability(level, "level")), result._beyond
        result.simulation = answer.simulation_keys(checked._setting, length, simulate, seed, cuts, progress)
    return result


class SampleSize(Asymptotic, Result):
    """`finite` has the rows that a study needs. `n` and `per_parameter` are the asymptotic figures, which
    count observations after differencing. For a model that is not identifiable, no sample will do.
    """

    def __init__(self, check: Check, goal: Goal, wanted: list[str], density: Density | None = None) -> None:
        super().__init__(check, goal, wanted)
        self._setting, self._density = check._setting, density
        self.simulation: dict[str, Any] | None = None
        with working_precision(128):
            self._beyond = float(goal.critical())

    @property
    def identifiable(self) -> bool:
        """As in `afim.check`."""
        return self._check.identifiable

    @property
    def finite(self) -> dict[str, Any] | None:
        """The `rows` that the study needs, which of them is `binding`, and the rows `per_parameter`.

        `unreached` says why a length is None, unless the value is 0. `delivered` is what `afim.check` gives
        for a sample that was asked about. All is None if it cannot be computed, and the notes then say why.
        """
        return self._search if isinstance(self._search, dict) else None

    @cached_property
    def density(self) -> dict[str, Any] | None:
        """For the likelihood that knows the noise's density: its `name` and `factor`, `n` and `finite`."""
        if self._density is None or not self.identifiable:
            return None
        own = SampleSize(self._check, self._goal._replace(density=self._density), self._wanted)
        finite = own.finite and {key: own.finite[key] for key in ("rows", "binding", "per_parameter")}
        asymptotic = {"n": own.n, "binding": own.binding, "per_parameter": own.per_parameter}
        return self._density.keys() | asymptotic | {"finite": finite}

    @cached_property
    def _search(self) -> dict[str, Any] | str | None:
        setting, sample = self._setting, self._setting.sample
        if not self.identifiable:
            return None
        lost, most = setting.lost, LONGEST // setting.form.dimension
        last = max(sample.last_named(), sample.period or 0)
        season = max((factor.period for factor in (*setting.form.ar, *setting.form.ma)), default=1) - 1
        sizes: dict[str, int | None] = dict.fromkeys(setting.values)
        try:
            # Each name costs a few lengths, so a model that would take too long is given up at the first.
            planner = setting.planner_within((PATIENT if setting.insists else 4 * QUICK) / (2 + len(sizes)))
            # Fewer values than unknowns may hold information, but they cannot be fitted.
            unknowns = len(planner.unknowns.point) + len(sample.regression())
            least = lost + max(unknowns // setting.form.dimension + 1, 2)
            lengths = Lengths(planner.at, least, most, max(last, season))
            with working_precision(128):
                largest = {
                    name: max(float(self._goal.largest_error(fmpq(*value.as_integer_ratio()))), 1e-300)
                    for name, value in setting.values.items()
                }
            for name, value in setting.values.items():
                guess = self.per_parameter.get(name) if setting.form.time.in_rows else None
                if cause := self._check.irregular.get(name):
                    lengths.reasons[name] = f"it {cause}"
                elif guess and guess > most and not sample.inputs:
                    lengths.reasons[name] = f"it needs more than the {most:,} rows that are tried"
                elif value or self._goal.width:
                    sizes[name] = lengths.first(name, largest[name], (guess or 64) + lost + season)
            needs = {name: size for name in self._wanted if (size := sizes[name])}
            rows = None
            # The flags for an event add a mean unasked, so one that cannot show holds nothing up.
            if needs and all(lengths.reasons.get(name, ABSORBED) == ABSORBED for name in self._wanted):
                rows = lengths.together({name: largest[name] for name in needs}, max(needs.values()))
            there = planner.at(rows, cautious=True) if rows else figures.Figures({})
        except (UnsupportedError, InputError) as error:
            return setting.reason(error)
        given = setting.figures and answer.finite_keys(
            setting, setting.figures, self._check._level, self._check._power, self._beyond
        )
        return {
            "rows": rows,
            "binding": max(needs, key=needs.__getitem__) if rows else None,
            "per_parameter": sizes,
            "unreached": lengths.reasons,
            "warnings": list(there.cautions),
            "assumptions": list(there.assumptions),
            "delivered": given,
        }

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw power against the length of the study, and save it if a `path` is given."""
        if (finite := self.finite) is None:
            raise InputError(f"there is no power to draw. {self._search or 'The model is not identifiable.'}")
        setting, needs = self._setting, finite["per_parameter"]
        names = sorted(
            (name for name in self._wanted if setting.values[name]),
            key=lambda name: -(needs[name] or LONGEST),
        )
        if not names:
            raise InputError("there is no power to draw, since every value is 0")
        needed = finite["rows"] or max(filter(None, needs.values()), default=200)
        measured = errors_up_to(setting, max(needed, setting.rows or 0) * 3 // 2)
        covariance = None if setting.sample.inputs else self._check._covariance
        variances = dict(zip(self._values, covariance.variances(), strict=True)) if covariance else {}
        curves = {
            name: curve(setting, name, measured, variances.get(name), self._beyond)._replace(
                needs=needs[name]
            )
            for name in names[:_CURVES]
        }
        if trials := self.simulation:
            for name in curves.keys() & trials["per_parameter"].keys():
                point = trials["rows"], trials["per_parameter"][name]["power"]
                curves[name] = curves[name]._replace(simulated=point)
        goal = to_float(self._goal.power) if self._goal.power else None
        figure = power_chart(f"Power in {self.model.family}", "rows", list(measured), curves, goal)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _warnings(self) -> list[str]:
        """Where two lengths are in play, each warning on a sample says which."""
        given, finite = self._check.warnings, self.finite or {}
        found = finite.get("warnings", [])
        if self._setting.rows and finite.get("rows") not in (None, self._setting.rows):
            given = [_at(self._setting.rows, warning) for warning in given]
            found = [_at(finite["rows"], warning) for warning in found]
        return list(dict.fromkeys([*given, *found]))

    def _notes(self) -> list[str]:
        setting, search = self._setting, self._search
        notes = setting.notes()
        if isinstance(search, dict):
            notes = [note for note in notes if note != UNBROKEN_PATH] + search["assumptions"]
        elif search:
            # The search says for itself why it has no figures, unless the lack of times says it better.
            notes = [note for note in notes if note != setting.expected]
            if UNBROKEN_PATH not in notes or setting.sample.times or setting.sample.spacing:
                notes.insert(0, search)
        if setting.sample.record and self.identifiable:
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
            "density": self.density,
            "simulation": self.simulation,
            "warnings": self._warnings(),
            "notes": self._notes(),
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        return report.blocks(self._check, self.to_dict(), self._wanted, self._density, full)


def _at(rows: int, warning: str) -> str:
    return f"at {rows:,} rows, {warning}" if "this sample" in warning else warning
