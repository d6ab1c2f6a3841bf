"""The likelihood's maximum from a start that may be far from it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from afim.errors import ConvergenceError
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.evidence import Evidence
from afim.statespace.expected import Expected, TooLargeError
from afim.statespace.information import COMPLEX_STEP
from afim.statespace.maximum import Chart, Maximum, height, maximum
from afim.statespace.observed import observed
from afim.statespace.study import Study
from afim.statespace.unknowns import Unknowns

_ROUNDS = 15
_SETTLED = 1e-6  # of log-likelihood
_EDGE = 1 - 1e-4


def climb(
    unknowns: Unknowns,
    study: Study,
    evidence: Evidence,
    progress: Callable[[int, int | None, str], None] | None = None,
) -> Maximum:
    """Rounds of quasi-Newton steps, each along the axes of the information where it starts."""
    point = _rescaled(unknowns, evidence)
    chart = Chart(unknowns, point)
    start, reached = point, height(unknowns, evidence, point)
    for done in range(_ROUNDS):
        if progress:
            progress(done, None, f"rounds; log-likelihood {reached:.2f}")
        found = maximum(chart, point, _axes(chart, point, study, evidence), evidence, tolerance=1e-12)
        point, before, reached = found.point, reached, float(found.profile.log_likelihood)
        if reached - before < _SETTLED:
            # Next to 0 a variance has no slope in the chart, though the likelihood may rise further on.
            probes = point[chart.variances].max(initial=0) * 10.0 ** np.array([-2, -4, -6])
            others = [_with(point, i, probe) for i in chart.variances for probe in probes[probes > point[i]]]
            best = max(others, key=lambda other: height(unknowns, evidence, other), default=point)
            if height(unknowns, evidence, best) < reached + _SETTLED:
                break
            point, chart = best, Chart(unknowns, best)
    else:
        if reached - before > 1e4 * _SETTLED:
            raise ConvergenceError(
                f"the fit did not converge: after {_ROUNDS} rounds, the last still raised the log-likelihood "
                f"by {reached - before:.2g}. Give the model values nearer the data, or fix a parameter"
            )
    for index in chart.variances:  # one that only creeps towards 0 is 0
        if height(unknowns, evidence, zero := _with(point, index, 0)) > reached - 10 * _SETTLED:
            point = zero
    for share in 2.0 ** np.arange(-20, 1):  # no model exists on the edge of invertibility
        if unknowns.admissible(point, _EDGE):
            break
        point = point + share * (start - point)
    return Maximum(point, evidence.innovations(unknowns.process(point)).profile(scaled=False), True)


def _with(point: Array, index: int, value: float) -> Array:
    return np.where(np.arange(len(point)) == index, value, point)


def _rescaled(unknowns: Unknowns, evidence: Evidence) -> Array:
    """The start with its variances brought to the size of the data."""
    point, chart = unknowns.point.copy(), Chart(unknowns, unknowns.point)
    scaled = sorted({int(index) for block in chart.blocks for index in block.flat})
    idle = [index for index in chart.variances if not point[index]]
    point[idle] = 1e-4 * (point[scaled].max(initial=0) or 1e4)
    if not np.isfinite(height(unknowns, evidence, point)):
        raise ConvergenceError("the likelihood cannot be evaluated at the model's own values; give it others")
    other = point.copy()
    other[scaled] *= evidence.innovations(unknowns.process(point)).profile().scale
    return max(point, other, key=lambda vector: height(unknowns, evidence, vector))


def _axes(chart: Chart, point: Array, study: Study, evidence: Evidence) -> Array:
    """Columns about a standard error long, and no longer than the coordinates themselves where it is flat."""
    sizes = chart.sizes(chart.coordinates(point))
    try:
        with np.errstate(all="ignore"):
            information = _expected(chart, point, study)
            if information is None:
                information = _observed(chart, point, evidence)
            scaled = np.nan_to_num(information * np.outer(sizes, sizes), posinf=0, neginf=0)
        covariance = np.linalg.inv(scaled + np.eye(len(point))).astype(float)
    except np.linalg.LinAlgError:
        return np.diag(sizes)
    return np.asarray(sizes[:, None] * operators.square_root(covariance))


def _expected(chart: Chart, point: Array, study: Study) -> Array | None:
    """The information in the chart, by one pass of the filter. None for what moves levels, which it omits."""
    unknowns, count = chart.unknowns, len(point)
    if unknowns.moves_diffuse_states:
        return None
    try:
        rest, slopes = Expected(unknowns, point).information(study)
    except TooLargeError:
        return None
    moves = chart.point(chart.coordinates(point) + 1j * COMPLEX_STEP * np.eye(count)).imag / COMPLEX_STEP
    moves /= np.where(unknowns.sizes, unknowns.sizes, 1)
    return np.asarray(moves @ (rest + slopes[:, :count].T @ slopes[:, :count]) @ moves.T)


def _observed(chart: Chart, point: Array, evidence: Evidence) -> Array:
    """The same from the data, by two passes for each unknown."""
    here, process = chart.coordinates(point), chart.unknowns.process
    coefficients = evidence.innovations(process(point)).profile().coefficients
    found = observed(lambda at: process(chart.point(at)), here, chart.sizes(here), evidence, coefficients)
    slopes = np.nan_to_num(found.slopes[:, : len(here)], posinf=0, neginf=0)
    return np.asarray(slopes.T @ slopes)
