"""The power curve: each parameter's power against the length of the study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, SupportsFloat

from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.finite.power import wald_power
from afim.analysis.finite.sample import FiniteSample
from afim.display.figures import escape_mathtext, new_figure
from afim.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 24


class PowerCurve(NamedTuple):
    """One parameter's finite-sample and asymptotic power at each length; None where it is undefined.

    `required_rows` is the length that meets the goal, and `simulated` a length with its simulated power.
    """

    finite: Sequence[float | None]
    asymptotic: Sequence[float | None]
    required_rows: int | None = None
    simulated: tuple[int, float] | None = None


def standard_errors_by_length(derived: DerivedQuantities, span: int) -> dict[int, Mapping[str, float]]:
    """Standard errors at evenly spaced lengths, from the shortest possible to `span` rows beyond it.

    The result stops before the first length at which they cannot be computed.
    """
    study = derived.sample
    errors_by_length: dict[int, Mapping[str, float]] = {}
    for rows in sorted({study.diffuse_rows + 2 + span * k // _POINTS for k in range(_POINTS + 1)}):
        try:
            errors_by_length[rows] = derived.with_standard_errors(
                study.precision.covariance(rows)
            ).standard_errors
        except UnsupportedError as error:
            if not errors_by_length:
                raise InputError(f"there is no power to draw. {study.failure_note(error)}") from error
            break
    return errors_by_length


def power_curve(
    study: FiniteSample,
    name: str,
    value: float,
    errors_by_length: Mapping[int, Mapping[str, float]],
    variance: SupportsFloat | None,
    critical_value: float,
    tests: Mapping[int, StudyTests],
) -> PowerCurve:
    """The power curve of the `tests` at each length, or else of one that rejects beyond `critical_value`.

    `value` is the distance from the null hypothesis. `variance` is the parameter's asymptotic variance for
    one observation.
    """
    finite = [
        tests[rows].power(test, value)
        if name in errors and tests and (test := tests[rows].of_parameter(name))
        else wald_power(value, errors.get(name), critical_value)
        for rows, errors in errors_by_length.items()
    ]
    asymptotic = [
        wald_power(value, (float(variance) / n) ** 0.5, critical_value)
        if variance is not None and n
        else None
        for n in map(study.observations, errors_by_length)
    ]
    return PowerCurve(finite, asymptotic)


def power_chart(
    title: str, lengths: Sequence[int], curves: Mapping[str, PowerCurve], goal: float | None
) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()

    def percents(powers: Sequence[float | None]) -> list[float]:
        return [float("nan") if power is None else 100 * power for power in powers]

    for name, curve in curves.items():
        required = f": {curve.required_rows:,} rows" if curve.required_rows and goal else ""
        label = escape_mathtext(name) + required
        colour = axes.plot(lengths, percents(curve.finite), linewidth=1.8, label=label)[0].get_color()
        axes.plot(lengths, percents(curve.asymptotic), "--", color=colour, linewidth=1)
        if curve.required_rows and goal:
            axes.vlines(curve.required_rows, 0, 100 * goal, colour, ":", linewidth=1)
        if curve.simulated:
            axes.plot(curve.simulated[0], 100 * curve.simulated[1], "o", color=colour)
    if any(any(curve.asymptotic) for curve in curves.values()):
        axes.plot([], [], "--", color="0.4", linewidth=1, label="asymptotic")
    if any(curve.simulated for curve in curves.values()):
        axes.plot([], [], "o", color="0.4", label="simulated")
    if goal:
        axes.axhline(100 * goal, color="0.6", linewidth=0.8, zorder=0)
    axes.set(title=escape_mathtext(title), xlabel="rows", ylabel="power (%)")
    axes.set(xlim=(0, lengths[-1]), ylim=(0, 101))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    return figure
