"""Columns that follow a rule and not chance: trends, seasons, waves and events."""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array

_PERIODS = 1_000


def is_deterministic(column: Array) -> bool:
    """An indicator counts even where its future cannot be told, as that of a holiday cannot."""
    return len(np.unique(column)) <= 2 or continued(column, 1) is not None


def continued(column: Array, steps: int) -> Array | None:
    """The next values, if the column shows a rule that gives them."""
    for rule in (_polynomial, _periodic, _event, _wave):
        if len(column) >= 4 and (found := rule(column, steps)) is not None:
            return found
    return None


def _summed(column: Array, order: int, changes: Array) -> Array:
    """Go on from the column, with these differences of some order."""
    for level in reversed(range(order)):
        changes = np.diff(column[-level - 1 :], level)[-1] + changes.cumsum()
    return changes


def _polynomial(column: Array, steps: int) -> Array | None:
    """Up to a cubic. Decimal years are rounded, and months differ in length, so a little slack is allowed."""
    times = np.arange(len(column) + steps) / len(column)
    slack = 0.06 * np.ptp(column) / len(column) + 8e-16 * np.abs(column).max()
    for degree in range(min(4, len(column) - 2)):
        curve = (
            np.polynomial.Polynomial.fit(times[: len(column)], column - column[0], degree)(times) + column[0]
        )
        if np.abs(curve[: len(column)] - column).max() <= slack * (1 if degree < 2 else 1e-3):
            return np.asarray(curve[len(column) :])
    return None


def _periodic(column: Array, steps: int) -> Array | None:
    """A season, alone or on a line, as the year is in monthly rows. It must be seen twice."""
    for order in (0, 1):
        changes = np.diff(column, order)
        slack = 1e-9 * np.ptp(changes) + 8e-16 * np.abs(column).max()
        starts = (
            np.flatnonzero(np.abs(changes[1 : min(len(changes) // 2, _PERIODS) + 1] - changes[0]) <= slack)
            + 1
        )
        for period in starts:
            if np.abs(changes[period:] - changes[:-period]).max() <= slack:
                return _summed(column, order, np.resize(changes[-period:], steps))
    return None


def _event(column: Array, steps: int) -> Array | None:
    """One pulse, step or ramp, which may have ended. It stays as it was left."""
    for order in (0, 1):
        changes = np.diff(column, order)
        turns = np.flatnonzero(
            np.abs(np.diff(changes)) > 1e-9 * np.ptp(changes) + 8e-16 * np.abs(column).max()
        )
        if len(turns) <= 2 and len(changes) > 3 * len(turns):
            # A single 1 in the last row may be a pulse or a step.
            undecided = len(turns) == 1 and turns[0] == len(changes) - 2
            return None if undecided else _summed(column, order, np.full(steps, changes[-1]))
    return None


def _wave(column: Array, steps: int) -> Array | None:
    """A sine of any period, to within the rounding of three decimals."""
    changes = np.diff(column)
    if len(column) < 12 or not changes[1:-1].any():
        return None
    cosine = (changes[2:] + changes[:-2]) @ changes[1:-1] / (2 * changes[1:-1] @ changes[1:-1])
    frequency, times = np.arccos(np.clip(cosine, -1, 1)), np.arange(len(column) + steps)
    for _ in range(4):  # Gauss–Newton on the frequency
        basis = np.column_stack([np.ones(len(times)), np.cos(frequency * times), np.sin(frequency * times)])
        _, a, b = weights = np.linalg.lstsq(basis[: len(column)], column)[0]
        curve, slope = basis @ weights, times * (b * basis[:, 1] - a * basis[:, 2])
        frequency += np.linalg.lstsq(np.column_stack([basis, slope])[: len(column)], column)[0][-1]
    fits = (
        np.abs(curve[: len(column)] - column).max() < 2e-3 * column.std() and frequency * len(column) > np.pi
    )
    return np.asarray(curve[len(column) :]) if fits else None
