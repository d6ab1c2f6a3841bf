"""Simulation of one unit's data from a model and a design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.discrete import DiscreteStateSpace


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
    y = schedule.integrated(y) + design.columns @ parameters.values[parameters.nonlinear :]
    if (mean := solver.mean(parameters.values, design)) is not None:
        effects = random.standard_normal(len(mean.effect_covariance))
        y += mean.fixed + mean.loadings @ operators.square_root(mean.effect_covariance) @ effects
    variances = schedule.measurement_variances
    if parameters.measurement_index is not None:
        variances = variances + parameters.values[parameters.measurement_index]
    if variances.any():
        y += np.sqrt(np.where(variances < np.inf, variances, np.nan)) * random.standard_normal(y.shape)
    return y, x
