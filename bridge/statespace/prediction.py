"""Minimum mean square error forecasts from a finite sample, and their standard errors.

The Kalman filter gives the state after the sample. A forecast's error is the response to that state's error,
plus the future innovations ε weighted by the impulse responses Ψⱼ, which add Σⱼ Ψⱼ Var(ε) Ψⱼᵀ to its
variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.errors import DataError, InputError
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import kalman_filter
from afim.statespace.floats import ENTRIES
from afim.statespace.schedule import Schedule, first_complete_row


class _ForecastParts(NamedTuple):
    """Forecasts, and how their errors depend on independent standard normal variables.

    `loadings` are for the error in the final state. The impulse `responses` are for the innovations, of which
    every future step adds a new one.
    """

    mean: Array
    loadings: Array
    responses: Array


def forecast_steps(
    process: DiscreteStateSpace, schedule: Schedule, y: Array, x: Array | None, steps: int
) -> tuple[Array, Array]:
    """Forecasts of y and their standard errors.

    The inputs `x` are already differenced, and extend `steps` beyond y. Future inputs that are NaN are
    forecast too.
    """
    joint = process.joint_with_inputs()
    columns = joint.states + schedule.differencing_degree * process.size + 2 * joint.size
    if steps * process.size * columns > ENTRIES:
        raise InputError(f"--steps: {steps:,} steps of so large a model would not fit in memory")
    mean, loadings, responses = _forecast_parts(process, schedule, np.nan_to_num(y), x, steps)
    return mean, np.sqrt(np.sum(loadings**2, axis=2) + np.cumsum(np.sum(responses**2, axis=2), axis=0))


def _forecast_parts(
    process: DiscreteStateSpace, schedule: Schedule, y: Array, x: Array | None, steps: int
) -> _ForecastParts:
    """Forecast given the presample and the inputs. A pure autoregression needs only its last observations."""
    presample, input_forecast = schedule.differencing_degree + process.presample, None
    if x is None or process.exog is None or process.inputs is None:
        is_autoregression = (
            process.unit_root_basis is None
            and len(process.ma) == 1
            and process.observed_rows == list(range(process.size))
        )
        start = len(y) - presample
        if not is_autoregression or start < 0 or schedule.measurement_variances[start:].any():
            return _forecast_from_state(process, schedule, y, steps)
        y, schedule = y[start:], schedule.from_row(start)
    else:
        start = first_complete_row(np.pad(schedule.measurement_variances, ((0, 1), (0, 0))), presample)
        y, x, schedule = y[start:], x[start:], schedule.from_row(start)
        if (unknown := np.isnan(x[-1])).any():
            past = x[:-steps]
            mean, loadings, responses = _forecast_parts(
                process.inputs, Schedule.complete(*past.shape), past, None, steps
            )
            input_forecast = _ForecastParts(mean, loadings * unknown[:, None], responses * unknown[:, None])
            x = np.vstack([past, np.where(unknown, mean, x[-steps:])])

    def response_to(forcing: Array) -> Array:
        return schedule.integrated(operators.solve(process.ar, forcing))

    # Subtract the path that the presample and inputs determine. Padding y with 0 gives minus its future.
    stochastic_part = response_to(
        process.ar_residuals(schedule, operators.padded(y, len(y) + steps)[..., None], x, process.presample)
    )[..., 0]
    later = schedule.from_row(presample)._replace(past="given")
    mean, loadings, responses = _forecast_from_state(process, later, stochastic_part[:-steps], steps)
    if input_forecast is not None and process.exog is not None:
        loadings, responses = (
            np.concatenate([from_noise, response_to(operators.apply(process.exog, from_inputs))], axis=2)
            for from_noise, from_inputs in zip((loadings, responses), input_forecast[1:], strict=True)
        )
    return _ForecastParts(mean - stochastic_part[-steps:], loadings, responses)


def _forecast_from_state(
    process: DiscreteStateSpace, schedule: Schedule, y: Array, steps: int
) -> _ForecastParts:
    """Forecast a process without inputs, from the Kalman filter's final state."""
    reduced, data = schedule.difference_if_possible(y[..., None])
    mean, variance, diffuse = kalman_filter(
        process.system(reduced), reduced.measurement_variances, data, singular=True
    )[1]
    # The mean, the error's square root and the diffuse directions all follow the same recursion.
    state_columns = np.hstack([mean, operators.square_root(variance), diffuse])
    if process.unit_root_basis:
        to_old = process.unit_root_basis.to_old
        transformed, lagged = np.split(state_columns, [to_old.shape[1]])
        state_columns = np.vstack([to_old @ transformed, lagged])
    if reduced.differences:
        history = state_columns[process.states :].reshape(schedule.differencing_degree, y.shape[1], -1)[::-1]
    else:
        history = np.zeros((schedule.differencing_degree, y.shape[1], state_columns.shape[1]))
        history[::-1, :, 0] = operators.padded(y[::-1], schedule.differencing_degree)

    def response_to(forcing: Array) -> Array:
        return operators.solve(process.ar, operators.padded(forcing, steps))[:, process.observed_rows]

    paths = response_to(state_columns[: process.states].reshape(-1, process.size, state_columns.shape[1]))
    paths = operators.solve(schedule.differencing(), paths, history)
    if np.abs(paths[..., 1 + len(variance) :]).max(initial=0) > 1e-9:
        raise DataError(
            "too much is missing: the data do not determine the trend or seasonal level to forecast from"
        )
    # The predicted state's error includes the next innovation, so the impulse responses start a step later.
    responses = response_to(
        np.concatenate([0 * process.ma[:1], process.ma @ operators.square_root(process.covariance)])
    )
    return _ForecastParts(paths[..., 0], paths[..., 1:], schedule.integrated(responses))


def forecast_at_times(
    process: ContinuousStateSpace, schedule: Schedule, y: Array, leads: Array
) -> tuple[Array, Array]:
    """Forecasts at `leads` after the last observation, and standard errors without measurement error."""
    mean, variance, _ = kalman_filter(
        process.system(schedule), schedule.measurement_variances, y[..., None], singular=True
    )[1]
    design, (transitions, noises) = process.dynamics()[0], process.transitions(leads)
    variances = design @ (transitions @ variance @ transposed(transitions) + noises) @ design.T
    return (design @ transitions @ mean)[:, 0], np.sqrt(variances[:, 0].clip(0))
