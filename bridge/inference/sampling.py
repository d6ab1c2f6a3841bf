"""Simulation of data from a model and a design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.contrasts import whole_sample
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.schedule import Schedule

_MOST_DENSE = 500  # values of one unit, up to which many units are drawn from their covariance matrix


def simulate_unit(solver: Solver, design: Design, random: np.random.Generator) -> tuple[Array, Array | None]:
    """The series at the solver's own values, with NaN where a value is missing; and any inputs, centred.

    A series that is differenced is integrated from 0.
    """
    parameters, schedule, x = solver.parameters, design.schedule, design.inputs
    process, series = solver.state_space(parameters.values), schedule.measurement_variances.shape[1]
    if x is not None and isinstance(process, DiscreteStateSpace) and process.exog is not None:
        y = replace(process, exog=None).simulate(schedule, random)
        y[schedule.differencing_degree :] += operators.solve(process.ar, operators.apply(process.exog, x))
        x = np.pad(x, ((schedule.differencing_degree, 0), (0, 0)))
    else:
        joint = process.simulate(schedule, random)
        y, x = joint[:, :series], joint[:, series:] if joint.shape[1] > series else None
    return _observed(solver, design, schedule.integrated(y)[None], random)[0], x


def simulate_units(solver: Solver, design: Design, random: np.random.Generator) -> Array:
    """The series of all the design's units, with the axes (unit, row, series). The model has no `[exog]`."""
    process, schedule = solver.state_space(solver.parameters.values), design.schedule
    rows, series = schedule.measurement_variances.shape
    if rows * series > min(_MOST_DENSE, 10 * (design.units - 1)) or process.diffuse_states:
        paths = np.array([process.simulate(schedule, random) for _ in range(design.units)])
    else:
        covariance = whole_sample(
            process.system(Schedule.complete(rows, series)._replace(time_steps=schedule.time_steps))
        )[0]
        paths = random.standard_normal((design.units, rows * series)) @ operators.square_root(covariance).T
    by_row = schedule.integrated(paths.reshape(design.units, rows, series).swapaxes(0, 1))
    return _observed(solver, design, by_row.swapaxes(0, 1), random)


def _observed(solver: Solver, design: Design, paths: Array, random: np.random.Generator) -> Array:
    """Paths of the process, one for each unit, with the mean, unit effects, measurement errors and gaps."""
    parameters = solver.parameters
    y: Array = paths + design.columns @ parameters.values[parameters.nonlinear :]
    if (mean := solver.mean(parameters.values, design)) is not None:
        effects = random.standard_normal((len(y), len(mean.effect_covariance)))
        y += mean.fixed + np.inner(effects, mean.loadings @ operators.square_root(mean.effect_covariance))
    variances = design.schedule.measurement_variances
    if parameters.measurement_index is not None:
        variances = variances + parameters.values[parameters.measurement_index]
    if variances.any():
        y += np.sqrt(np.where(variances < np.inf, variances, np.nan)) * random.standard_normal(y.shape)
    return y
