"""Drawing the data of a study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.representation import StateSpace
from afim.statespace.study import Study


def draw(
    process: StateSpace, study: Study, coefficients: Array, random: np.random.Generator
) -> tuple[Array, Array | None]:
    """The series, summed from rest and not a number where missing; and any inputs, less their mean."""
    schedule, x = study.schedule, study.inputs
    series = schedule.errors.shape[1]
    if x is not None and isinstance(process, DiscreteStateSpace) and process.exog is not None:
        y = replace(process, exog=None).path(schedule, random)
        y[schedule.lost :] += operators.solve(process.ar, operators.apply(process.exog, x))
        x = np.pad(x, ((schedule.lost, 0), (0, 0)))
    else:
        both = process.path(schedule, random)
        y, x = both[:, :series], both[:, series:] if both.shape[1] > series else None
    y = schedule.summed(y) + study.columns @ coefficients
    variances = schedule.errors + (
        process.measurement_variance if isinstance(process, ContinuousStateSpace) else 0
    )
    if variances.any():
        y += np.sqrt(np.where(variances < np.inf, variances, np.nan)) * random.standard_normal(y.shape)
    return y, x
