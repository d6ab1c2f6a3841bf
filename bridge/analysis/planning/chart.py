"""The power curve: each parameter's power against the rows or the units of the study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat

from afim.algebra.scalars import to_float
from afim.analysis.checking import CheckAnalysis
from afim.analysis.finite.power import wald_power
from afim.analysis.planning.finite_size import FiniteSampleSize
from afim.analysis.planning.goals import PrecisionGoal
from afim.analysis.planning.lengths import MAX_VALUES
from afim.analysis.planning.sizes import SIZES, StudySizes
from afim.display.figures import escape_mathtext, new_figure
from afim.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS, _MAX_CURVES = 24, 8


class PowerCurve(NamedTuple):
    """One parameter's finite-sample and asymptotic power at each size; None where it is undefined.

    `required` is the size that meets the goal, and `simulated` a size with its simulated power.
    """

    finite: Sequence[float | None]
    asymptotic: Sequence[float | None]
    required: int | None = None
    simulated: tuple[int, float] | None = None


def power_chart(
    check: CheckAnalysis,
    goal: PrecisionGoal,
    plan: FiniteSampleSize,
    finite: Mapping[str, Any],
    simulation: Mapping[str, Any] | None,
) -> Figure:
    """`finite` and `simulation` are those of `SampleSize`. The quantities that need most are drawn."""
    study, needs, vary = check.sample, finite["per_parameter"], plan.vary
    nonzero = [name for name in plan.wanted if plan.effects[name]]
    if not nonzero:
        raise InputError("there is no power to draw, since every value is 0")
    needed = finite[vary] or max(filter(None, needs.values()), default=200)
    if vary == "units":
        axis, given = plan.sizes, study.sample.total_units()
    else:  # one curve may take the whole limit on the computation
        axis, given = SIZES[vary](check.derived, check.level, study.precision.budget), study.rows or 0
    sizes = _sizes_to_draw(axis, max(needed, given) * 3 // 2)
    covariance = None if study.sample.inputs or vary == "units" else check.asymptotic_covariance
    variances = dict(zip(study.form.parameters, covariance.variances(), strict=True)) if covariance else {}
    curves = {}
    for name in sorted(nonzero, key=lambda name: -(needs[name] or MAX_VALUES))[:_MAX_CURVES]:
        curve = _power_curve(axis, sizes, name, plan.effects[name], variances.get(name), goal)
        simulated = None
        if simulation and name in simulation["per_parameter"]:
            simulated = simulation[vary], simulation["per_parameter"][name]["power"]
        curves[name] = curve._replace(required=needs[name], simulated=simulated)
    power = to_float(goal.power) if goal.power else None
    return _draw(f"Power in {check.model.family}", sizes, curves, power, vary)


def _sizes_to_draw(study: StudySizes, span: int) -> list[int]:
    """Evenly spaced sizes, from the smallest possible to `span` beyond it.

    They stop before the first size at which the standard errors cannot be computed.
    """
    sizes: list[int] = []
    for size in sorted({study.minimum + span * k // _POINTS for k in range(_POINTS + 1)}):
        try:
            study.covariance(size)
        except UnsupportedError as error:
            if not sizes:
                raise InputError(f"there is no power to draw. {study.study.failure_note(error)}") from error
            break
        sizes.append(size)
    return sizes


def _power_curve(
    study: StudySizes,
    sizes: Sequence[int],
    name: str,
    value: float,
    variance: SupportsFloat | None,
    goal: PrecisionGoal,
) -> PowerCurve:
    """The power of the goal's test at each size.

    `value` is the distance from the null hypothesis. `variance` is the parameter's asymptotic variance for
    one observation.
    """
    critical_value, is_wald = goal.critical_value(), goal.wald_critical_value() is not None

    def finite(size: int) -> float | None:
        error = study.covariance(size).standard_errors.get(name)
        test = None if is_wald or error is None else study.tests(size).of_parameter(name)
        return study.tests(size).power(test, value) if test else wald_power(value, error, critical_value)

    def asymptotic(rows: int) -> float | None:
        if variance is None or not (n := study.study.observations(rows)):
            return None
        return wald_power(value, (float(variance) / n) ** 0.5, critical_value)

    return PowerCurve(list(map(finite, sizes)), list(map(asymptotic, sizes)))


def _draw(
    title: str, lengths: Sequence[int], curves: Mapping[str, PowerCurve], goal: float | None, noun: str
) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()

    def percents(powers: Sequence[float | None]) -> list[float]:
        return [float("nan") if power is None else 100 * power for power in powers]

    for name, curve in curves.items():
        required = f": {curve.required:,} {noun}" if curve.required and goal else ""
        label = escape_mathtext(name) + required
        colour = axes.plot(lengths, percents(curve.finite), linewidth=1.8, label=label)[0].get_color()
        axes.plot(lengths, percents(curve.asymptotic), "--", color=colour, linewidth=1)
        if curve.required and goal:
            axes.vlines(curve.required, 0, 100 * goal, colour, ":", linewidth=1)
        if curve.simulated:
            axes.plot(curve.simulated[0], 100 * curve.simulated[1], "o", color=colour)
    if any(any(curve.asymptotic) for curve in curves.values()):
        axes.plot([], [], "--", color="0.4", linewidth=1, label="asymptotic")
    if any(curve.simulated for curve in curves.values()):
        axes.plot([], [], "o", color="0.4", label="simulated")
    if goal:
        axes.axhline(100 * goal, color="0.6", linewidth=0.8, zorder=0)
    axes.set(title=escape_mathtext(title), xlabel=noun, ylabel="power (%)")
    axes.set(xlim=(0, lengths[-1]), ylim=(0, 101))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    return figure
