"""The mean and variance of the future, given all of a finite past."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.errors import DataError, InputError
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.evidence import first_complete
from afim.statespace.filtering import filtered
from afim.statespace.floats import ENTRIES
from afim.statespace.schedule import Schedule


class _Outlook(NamedTuple):
    """Forecasts, and how their errors respond to independent causes of unit variance.

    `once` are the causes that act once: what is unknown about the state. `each` act anew at every step.
    """

    mean: Array
    once: Array
    each: Array


def steps_ahead(
    process: DiscreteStateSpace, schedule: Schedule, y: Array, x: Array | None, steps: int
) -> tuple[Array, Array]:
    """Forecasts of y and their standard errors.

    The inputs `x` have had their differences taken. They run `steps` further than y, and those that are not
    numbers there are forecast too.
    """
    joint = process.joint()
    if steps * process.size * (joint.states + schedule.lost * process.size + 2 * joint.size) > ENTRIES:
        raise InputError(f"--steps: {steps:,} steps of so large a model would not fit in memory")
    mean, once, each = _outlook(process, schedule, np.nan_to_num(y), x, steps)
    return mean, np.sqrt(np.sum(once**2, axis=2) + np.cumsum(np.sum(each**2, axis=2), axis=0))


def _outlook(
    process: DiscreteStateSpace, schedule: Schedule, y: Array, x: Array | None, steps: int
) -> _Outlook:
    presample, coming = schedule.lost + process.presample, None
    if x is None or process.exog is None or process.inputs is None:
        recalls_all = (
            process.split is None and len(process.ma) == 1 and process.seen == list(range(process.size))
        )
        if not (recalls_all and len(y) >= presample and not schedule.errors[len(y) - presample :].any()):
            return _unforced(process, schedule, y, steps)
        y, schedule = y[len(y) - presample :], schedule._replace(errors=schedule.errors[len(y) - presample :])
    else:
        skip = first_complete(np.pad(schedule.errors, ((0, 1), (0, 0))), presample)
        y, x, schedule = y[skip:], x[skip:], schedule._replace(errors=schedule.errors[skip:])
        if (unknown := np.isnan(x[-1])).any():
            past = x[:-steps]
            mean, once, each = _outlook(process.inputs, Schedule.unbroken(*past.shape), past, None, steps)
            coming = _Outlook(mean, once * unknown[:, None], each * unknown[:, None])
            x = np.vstack([past, np.where(unknown, mean, x[-steps:])])

    def driven(forcing: Array) -> Array:
        return schedule.summed(operators.solve(process.ar, forcing))

    # The series less the path that the presample and the inputs set it on. A future of 0 gives minus that.
    rest = driven(
        process.moving(schedule, operators.padded(y, len(y) + steps)[..., None], x, process.presample)
    )[..., 0]
    later = schedule._replace(errors=schedule.errors[presample:], past="given")
    mean, once, each = _unforced(process, later, rest[:-steps], steps)
    if coming is not None and process.exog is not None:
        once = np.concatenate([once, driven(operators.apply(process.exog, coming.once))], axis=2)
        each = np.concatenate([each, driven(operators.apply(process.exog, coming.each))], axis=2)
    return _Outlook(mean - rest[-steps:], once, each)


def _unforced(process: DiscreteStateSpace, schedule: Schedule, y: Array, steps: int) -> _Outlook:
    reduced, data = schedule.reduced(y[..., None])
    mean, variance, diffuse = filtered(process.system(reduced), reduced.errors, data, singular=True)[1]
    causes = np.hstack([mean, operators.square_root(variance), diffuse])
    if process.split:
        own = process.split.back.shape[1]
        causes = np.vstack([process.split.back @ causes[:own], causes[own:]])
    if reduced.differences:
        levels = causes[process.states :].reshape(schedule.lost, y.shape[1], -1)[::-1]
    else:
        levels = np.zeros((schedule.lost, y.shape[1], causes.shape[1]))
        levels[::-1, :, 0] = operators.padded(y[::-1], schedule.lost)

    def driven(forcing: Array) -> Array:
        return operators.solve(process.ar, operators.padded(forcing, steps))[:, process.seen]

    found = driven(causes[: process.states].reshape(-1, process.size, causes.shape[1]))
    found = operators.solve(schedule.differencing(), found, levels)
    if np.abs(found[..., 1 + len(variance) :]).max(initial=0) > 1e-9:
        raise DataError(
            "too much is missing: the data do not show the level from which a forecast would start"
        )
    # The state already holds the next noise, so the noise that recurs starts one step later.
    each = driven(
        np.concatenate([0 * process.ma[:1], process.ma @ operators.square_root(process.covariance)])
    )
    return _Outlook(found[..., 0], found[..., 1:], schedule.summed(each))


def at_times(
    process: ContinuousStateSpace, schedule: Schedule, y: Array, leads: Array
) -> tuple[Array, Array]:
    """The process, without measurement error, `leads` after the last row; and the standard errors of that."""
    mean, variance, _ = filtered(process.system(schedule), schedule.errors, y[..., None], singular=True)[1]
    design, (moves, noises) = process.dynamics()[0], process.transitions(leads)
    variances = design @ (moves @ variance @ transposed(moves) + noises) @ design.T
    return (design @ moves @ mean)[:, 0], np.sqrt(variances[:, 0].clip(0))
