"""Where a sample is too short for estimates to be as normal as their standard errors suppose."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from afim.analysis.finite.figures import is_mean
from afim.model.validity import TITLES
from afim.model.wording import listed
from afim.statespace import operators
from afim.statespace.evidence import Evidence
from afim.statespace.floats import Floats
from afim.statespace.inverting import Inverse
from afim.statespace.study import Study
from afim.statespace.unknowns import Unknowns

_UNSTEADY = 20  # degrees of freedom, below which intervals for a regression cover under about 93%
_CLEARANCE = 3  # standard errors between a root and the unit circle
_UNKNOWNS, _STATES, _NUMBERS = 50, 60, 2_000_000  # beyond which this would cost more than the errors did


def cautions(
    unknowns: Unknowns, regression: list[str], study: Study | None, found: Inverse
) -> tuple[str, ...]:
    if found.groups or len(unknowns.point) > _UNKNOWNS:
        return ()
    return (
        *_near_the_edge(unknowns, found),
        *_near_zero(unknowns, found),
        *(_unsteady(unknowns, regression, study, found) if study else ()),
    )


def _near_the_edge(unknowns: Unknowns, found: Inverse) -> Iterator[str]:
    form, count = unknowns.form, len(unknowns.form.parameters)
    if not (form.monic and form.time.in_rows):
        return
    # A quarter of a standard error each way along every axis, so twice a difference is a whole error's
    # effect.
    axes = found.axes(unknowns.sizes[:count]) / 4
    nearby = Floats(form, unknowns.point[:count] + np.vstack([np.zeros(count), axes, -axes]))
    for factor in (*form.ar, *form.ma):
        if len(factor.values) * form.dimension <= _STATES:
            lags = np.nan_to_num(nearby.entries(factor.values, factor.formulas, factor.sign))
            roots = [operators.inverse_roots(own) for own in lags]
            if not 0 < (radius := abs(largest := max(roots[0], key=abs))) < 0.999:
                continue
            # One series' polynomial is linear in its coefficients, so its value at the circle's nearest point
            # is more nearly normal than its root is. A determinant has no such advantage.
            combined = np.prod if form.dimension == 1 else np.min
            gap, *others = (combined(np.abs(1 - own * radius / largest)) for own in roots)
            error = 2 * float(np.linalg.norm(np.subtract(others[:count], others[count:])))
            if gap < _CLEARANCE * error:
                fate = (
                    "often land on it, where they have no usable error"
                    if factor in form.ma
                    else "are biased away from it"
                )
                yield (
                    f"this sample is short for the {TITLES[factor.key]} part: its root is only "
                    f"{gap / error:.1f} standard errors from the unit circle, and estimates {fate}. "
                    "Coverage and power may be off; `check --simulate` measures them."
                )


def _near_zero(unknowns: Unknowns, found: Inverse) -> Iterator[str]:
    errors, count = found.errors()[: len(unknowns.point)] * unknowns.sizes, len(unknowns.form.parameters)
    variances = [int(index) for block in unknowns.free_blocks() for index in np.diag(block) if index < count]
    if near := [unknowns.names[index] for index in variances if unknowns.point[index] < 2 * errors[index]]:
        yield (
            f"this sample is short for {listed(near)}: a variance within two standard errors of 0 is often "
            "estimated as 0, and its estimate is far from normal. `check --simulate` measures coverage and "
            "power."
        )


def _unsteady(unknowns: Unknowns, names: list[str], study: Study, found: Inverse) -> tuple[str, ...]:
    """A regression's errors are only as good as the estimated autocorrelation.

    By Satterthwaite's rule, an error whose logarithm has variance v has about 1/(2v) degrees of freedom.
    """
    count = len(unknowns.point)
    if (
        not names
        or unknowns.form.exog
        or unknowns.moves_diffuse_states
        or not unknowns.sizes.all()
        or study.columns.size * count > _NUMBERS
    ):
        return ()
    axes = found.axes(unknowns.sizes)
    # A step of 10⁻⁴ standard errors, but never so long that it leaves the valid models.
    steps = np.minimum(1e-4, 1e-6 / np.abs(axes / unknowns.sizes).max(axis=1))
    points = unknowns.point + np.vstack([np.zeros(count), axes * steps[:, None]])
    try:
        with np.errstate(all="ignore"):
            white = Evidence(study.schedule, study.columns).innovations(unknowns.process(points)).whitened
            logs = np.log(np.linalg.norm(np.linalg.inv(np.linalg.qr(white, mode="r")), axis=2))
            freedom = 0.5 / np.square((logs[1:] - logs[0]) / steps[:, None]).sum(axis=0)
    except np.linalg.LinAlgError:
        return ()
    # Nobody tests a mean, so it must be far less steady to be worth a warning.
    least = np.array([_UNSTEADY / 4 if is_mean(name) else _UNSTEADY for name in names])
    if not len(few := np.flatnonzero(freedom < least)):
        return ()
    return (
        f"this sample is short for {listed([names[k] for k in few])}: a standard error rests on the "
        "estimated autocorrelation, and is itself uncertain by about "
        f"{min(1, math.sqrt(0.5 / freedom[few].min())):.0%}. Intervals will cover less than they claim, "
        "and tests reject more often; `check --simulate` measures how much.",
    )
