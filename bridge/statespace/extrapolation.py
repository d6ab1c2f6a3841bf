"""Recognise and extrapolate deterministic regressors: trends, seasonals, interventions and sinusoids."""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array

_MAX_PERIOD = 1_000


def is_deterministic(column: Array) -> bool:
    """Whether a regressor is deterministic. A dummy is, even one that cannot be extrapolated."""
    return len(np.unique(column)) <= 2 or extrapolate(column, 1) is not None


def extrapolate(column: Array, steps: int) -> Array | None:
    """The next `steps` values of a deterministic regressor, or None if no pattern is recognised."""
    for rule in (_polynomial, _periodic, _intervention, _sinusoid):
        if len(column) >= 4 and (future := rule(column, steps)) is not None:
            return future
    return None


def _integrate(column: Array, order: int, differences: Array) -> Array:
    """Extend the column, given its future differences of this order."""
    for degree in reversed(range(order)):
        differences = np.diff(column[-degree - 1 :], degree)[-1] + differences.cumsum()
    return differences


def _polynomial(column: Array, steps: int) -> Array | None:
    """Extrapolate a trend of degree up to 3. The tolerance allows for rounded dates and unequal months."""
    times = np.arange(len(column) + steps) / len(column)
    tolerance = 0.06 * np.ptp(column) / len(column) + 8e-16 * np.abs(column).max()
    for degree in range(min(4, len(column) - 2)):
        trend = np.polynomial.Polynomial.fit(times[: len(column)], column - column[0], degree)
        curve = trend(times) + column[0]
        if np.abs(curve[: len(column)] - column).max() <= tolerance * (1 if degree < 2 else 1e-3):
            return np.asarray(curve[len(column) :])
    return None


def _rounding_error(column: Array, differences: Array) -> float:
    return float(1e-9 * np.ptp(differences) + 8e-16 * np.abs(column).max())


def _periodic(column: Array, steps: int) -> Array | None:
    """Extrapolate a pattern that is periodic in levels or first differences, and occurs at least twice."""
    for order in (0, 1):
        differences = np.diff(column, order)
        tolerance = _rounding_error(column, differences)
        periods = np.arange(1, min(len(differences) // 2, _MAX_PERIOD) + 1)
        for period in periods[np.abs(differences[periods] - differences[0]) <= tolerance]:
            if np.abs(differences[period:] - differences[:-period]).max() <= tolerance:
                return _integrate(column, order, np.resize(differences[-period:], steps))
    return None


def _intervention(column: Array, steps: int) -> Array | None:
    """Extrapolate one pulse, step or ramp, which may have ended, by keeping its last level or slope."""
    for order in (0, 1):
        differences = np.diff(column, order)
        breaks = np.flatnonzero(np.abs(np.diff(differences)) > _rounding_error(column, differences))
        if len(breaks) <= 2 and len(differences) > 3 * len(breaks):
            # A single 1 in the last row may be a pulse or a step.
            undecided = len(breaks) == 1 and breaks[0] == len(differences) - 2
            return None if undecided else _integrate(column, order, np.full(steps, differences[-1]))
    return None


def _sinusoid(column: Array, steps: int) -> Array | None:
    """Extrapolate a sinusoid of any period, which may be rounded to three decimals."""
    rows, differences = len(column), np.diff(column)
    middle = differences[1:-1]
    if rows < 12 or not middle.any():
        return None
    cosine = (differences[2:] + differences[:-2]) @ middle / (2 * middle @ middle)
    frequency, times = np.arccos(np.clip(cosine, -1, 1)), np.arange(rows + steps)
    for _ in range(4):  # Gauss–Newton on the frequency
        basis = np.column_stack([np.ones(len(times)), np.cos(frequency * times), np.sin(frequency * times)])
        _, a, b = weights = np.linalg.lstsq(basis[:rows], column, rcond=None)[0]
        curve, derivative = basis @ weights, times * (b * basis[:, 1] - a * basis[:, 2])
        frequency += np.linalg.lstsq(np.column_stack([basis, derivative])[:rows], column, rcond=None)[0][-1]
    fits = np.abs(curve[:rows] - column).max() < 2e-3 * column.std() and frequency * rows > np.pi
    return np.asarray(curve[rows:]) if fits else None
