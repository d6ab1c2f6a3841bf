"""The figures put to the test: studies drawn from the model, and each fitted."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from afim.analysis.finite.figures import power
from afim.analysis.finite.planner import Planner
from afim.errors import InputError, UnsupportedError
from afim.statespace.arrays import Array
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.drawing import draw
from afim.statespace.evidence import Evidence
from afim.statespace.expected import Expected
from afim.statespace.maximum import Chart, maximum
from afim.statespace.study import Study, study_of

_NUDGE = 1e-6  # of a standard error


class Trials(NamedTuple):
    """Of `studies` of some `rows`, those that `failed` are left out of the figures.

    Each parameter has the `mean` and the `spread` of its estimates, its median `standard_error`, the
    `coverage` of its intervals, and the `power` of its test beside the `planned_power`. The median is None
    if most fits gave no error.
    """

    studies: int
    failed: int
    rows: int
    seed: int
    per_parameter: dict[str, dict[str, float | None]]


def trials(
    planner: Planner,
    values: dict[str, float],
    rows: int,
    studies: int,
    seed: int,
    cuts: tuple[float, float],
    progress: Callable[[int, int | None, str], None] | None,
) -> Trials:
    """`cuts` are the multiples of a standard error that make an interval, and that a test rejects beyond."""
    planner = _without_absorbed_mean(planner, rows)
    names = [*planner.form.parameters, *planner.sample.regression()]
    study, unknowns = study_of(planner.form, planner.sample, rows), planner.unknowns
    found = planner.inverse(study)
    if found.groups:
        raise InputError("--simulate: this sample cannot tell the parameters apart, so no fit would settle")
    # The axes of the information, carried into the chart by a short step along each.
    chart = Chart(unknowns, unknowns.point)
    moved = np.array(
        [chart.coordinates(unknowns.point + _NUDGE * axis) for axis in found.axes(unknowns.sizes)]
    )
    axes = (moved - chart.coordinates(unknowns.point)).T / _NUDGE
    known = planner.figures(found).errors
    results = []
    with threadpool_limits(1, "blas"):
        for done, stream in enumerate(np.random.SeedSequence(seed).spawn(studies)):
            if progress:
                progress(done, studies, "studies")
            if fitted := _one(planner, study, chart, axes, np.random.default_rng(stream)):
                # With no error there is no bound: such an interval covers, and such a test never rejects.
                results.append([fitted[0], [fitted[1].get(name, math.inf) for name in names]])
    if len(results) < 2:
        raise UnsupportedError("the simulated studies could not be fitted")
    estimates, errors = np.array(results).transpose(1, 0, 2)
    truth = np.array([values[name] for name in names])
    columns = {
        "mean": estimates.mean(axis=0),
        "spread": estimates.std(axis=0, ddof=1),
        "standard_error": np.median(errors, axis=0),
        "coverage": (np.abs(estimates - truth) <= cuts[0] * errors).mean(axis=0),
        "power": (np.abs(estimates) > cuts[1] * errors).mean(axis=0),
    }
    table = {
        name: {key: float(column[k]) if math.isfinite(column[k]) else None for key, column in columns.items()}
        | {"planned_power": power(values[name], known[name], cuts[1])}
        for k, name in enumerate(names)
        if name in known
    }
    return Trials(studies, studies - len(results), rows, seed, table)


def _without_absorbed_mean(planner: Planner, rows: int) -> Planner:
    """A unit root at 1 leaves nothing of a mean to fit, and the flags for an event add one unasked."""
    sample, unknowns = planner.sample, planner.unknowns
    if not (sample.mean and planner.expected.process.levels):
        return planner
    means = list(sample.regression())[: len(sample.mean)]
    if planner.at(rows).errors.keys() >= set(means):
        return planner
    if len(means) > 1:  # some combination of them may still show
        raise InputError("--simulate: unit roots absorb a mean, so leave it out, as --no-mean does")
    held = np.flatnonzero(unknowns.sizes == 0).tolist()
    return Planner(planner.form, sample._replace(mean=()), planner.expected.budget, held)


def _one(
    planner: Planner, study: Study, chart: Chart, axes: Array, random: np.random.Generator
) -> tuple[Array, dict[str, float]] | None:
    """The estimates and their errors, which are found as `fit` finds them."""
    unknowns, process = planner.unknowns, planner.expected.process
    y, x = draw(process, study, np.array(list(planner.sample.regression().values())), random)
    data = np.concatenate([y[..., None], study.columns], axis=2)
    if x is not None and isinstance(process, DiscreteStateSpace):
        evidence = Evidence(study.schedule, data, "given", process.presample, x[study.schedule.lost :])
    else:
        evidence = Evidence(study.schedule, data)
    try:
        point, profile, converged = maximum(chart, unknowns.point, axes, evidence)
        if x is None:
            figures = planner.figures(planner.inverse(study, Expected(unknowns, point)))
        else:
            figures = planner.observed(point, evidence, profile.coefficients)
    except (UnsupportedError, np.linalg.LinAlgError):
        return None
    estimates = np.append(point[: len(planner.form.parameters)], profile.coefficients)
    return (estimates, dict(figures.errors)) if converged else None
