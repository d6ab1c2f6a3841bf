"""The values of inputs and regressors in floating point, at any length."""

from __future__ import annotations

import numpy as np

from afim.errors import UnsupportedError
from afim.model.inputs import Input
from afim.model.regressors import Regressor
from afim.statespace.arrays import Array
from afim.statespace.extrapolation import extrapolate
from afim.statespace.forcing import GivenSeries


class TooLongError(UnsupportedError):
    """The model file describes a study of no more than `rows` rows."""

    def __init__(self, message: str, rows: int) -> None:
        super().__init__(message)
        self.rows = rows


def input_values(
    given: Input, rows: int, length: int | None = None, lead: int = 0, skipped: int = 0
) -> Array:
    """The values at `lead` rows before row 1, and then at the first `rows` rows.

    A position in percent is one of `length`, by default `rows`. A regressor's listed values are extrapolated
    if they follow a rule. Rules and events count so many `skipped` rows before row 1.
    """
    t, length = np.arange(1 - lead, rows + 1) + skipped, length or rows
    if given.shape == "trend":
        return np.asarray(t.astype(float) ** given.power)
    if given.cycle:
        return np.asarray(np.take(list(map(float, given.cycle)), (t - 1) % len(given.cycle)))
    if given.period is not None:  # the angle is reduced exactly, so that a late row loses no digits
        whole = int(given.period.p)
        return np.asarray(np.sin(2 * np.pi * (t * int(given.period.q) % whole) / whole))
    if given.shape in ("values", "column"):
        column = np.array(list(map(float, given.values)))
        if not isinstance(given, Regressor) and 0 < len(column) < rows:
            raise TooLongError(f"the values of {given.name} stop at row {len(column):,}", len(column))
        return np.pad(extended(column, rows, given.name), (lead, 0), "edge")
    event, t = given.event_rows(rows, length, skipped), t - skipped
    if given.shape == "ramp":
        return np.asarray(np.minimum(t + 1.0, event.stop) - event.start).clip(0)
    return np.where((t >= event.start) & (t < event.stop) & ((t - event.start) % event.step == 0), 1.0, 0.0)


def planned_values(given: Input, rows: int, skipped: int = 0) -> tuple[Array, bool]:
    """As `input_values`, for a plan; and whether a regressor that follows no rule had to be repeated.

    It is reflected at its ends, so that it stays in its range and has no jump.
    """
    try:
        return input_values(given, rows, skipped=skipped), False
    except TooLongError:
        if not isinstance(given, Regressor):
            raise
        return np.pad(np.array(given.values, float), (0, rows - len(given.values)), "reflect"), True


def as_event(values: Array) -> tuple[str, int] | None:
    """The shape and the first row, counted from 1, if the values are a step, a pulse or a ramp."""
    first = int(np.argmax(values != 0))
    since = np.arange(len(values)) - first
    events = {"step": since >= 0, "pulse": since == 0, "ramp": (since + 1).clip(0)}
    return next(((shape, first + 1) for shape, event in events.items() if (values == event).all()), None)


def extended(column: Array, rows: int, name: str) -> Array:
    """The column cut to so many rows, or extrapolated to them by the rule that it follows."""
    if rows <= len(column):
        return column[:rows]
    if not len(column):
        raise UnsupportedError(f"the values of {name} are not in the file")
    if (future := extrapolate(column, rows - len(column))) is None:
        raise TooLongError(
            f"the values of {name} stop at row {len(column):,} and follow no rule", len(column)
        )
    return np.concatenate([column, future])


def given_series(
    given: Input, rows: int, longest_lag: int, length: int | None = None, skipped: int = 0
) -> GivenSeries:
    """An input with as much of its past as the settled response to it needs."""
    difference = np.array([1.0, -1.0])
    recurrence: tuple[Array, ...] = ()
    if given.shape == "trend":
        recurrence = (difference,) * (given.power + 1)
    elif given.cycle:
        recurrence = (np.insert(difference, 1, np.zeros(len(given.cycle) - 1)),)
    elif given.period is not None:
        recurrence = (np.array([1, -2 * np.cos(2 * np.pi / float(given.period)), 1]),)
    elif given.values:
        recurrence = (difference,)
    elif skipped:  # an event among the skipped rows leaves a transient
        recurrence = (np.eye(1, skipped + 1)[0],)
    lead = longest_lag + sum(len(factor) - 1 for factor in recurrence)
    return GivenSeries(input_values(given, rows, length, lead, skipped), lead, recurrence)
