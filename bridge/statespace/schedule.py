"""The observation scheme of a sample: missing values, measurement errors, time steps and differencing."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from afim.errors import DataError
from afim.statespace import operators
from afim.statespace.arrays import Array


class Schedule(NamedTuple):
    """How a process is observed.

    `measurement_variances` has a row for each time and a column for each series, and is infinite where a
    value is missing. The process describes the data after differencing at each lag in `differences`. In
    continuous time, `time_steps` holds the time from each observation to the next.

    If `past` is "stationary", the process starts from its stationary distribution, and an integrated series
    from diffuse presample values. If it is "given", all presample observations are known to be 0, though the
    presample disturbances are not.
    """

    measurement_variances: Array
    differences: tuple[int, ...] = ()
    time_steps: Array | None = None
    past: Literal["stationary", "given"] = "stationary"

    @staticmethod
    def complete(rows: int, series: int = 1) -> Schedule:
        """The schedule with no missing values, measurement errors or differencing."""
        return Schedule(np.broadcast_to(0.0, (rows, series)))

    @staticmethod
    def from_values(values: Array) -> Schedule:
        """The schedule of data in which NaN marks a missing value."""
        return Schedule(np.where(np.isnan(values), np.inf, 0.0))

    @property
    def differencing_degree(self) -> int:
        """The degree of the differencing polynomial: the number of time steps lost to differencing."""
        return sum(self.differences)

    @property
    def intervals(self) -> Array:
        """The `time_steps`, which are all 1 by default."""
        return np.ones(len(self.measurement_variances)) if self.time_steps is None else self.time_steps

    def from_row(self, start: int) -> Schedule:
        """The discrete-time schedule without its first `start` rows."""
        return self._replace(measurement_variances=self.measurement_variances[start:])

    def differencing(self) -> Array:
        """Π (1 − z^lag), as an operator on the series."""
        operator = np.ones(1)
        for lag in self.differences:
            operator = np.pad(operator, (0, lag)) - np.pad(operator, (lag, 0))
        return operator[:, None, None] * np.eye(self.measurement_variances.shape[1])

    def integrated(self, values: Array) -> Array:
        """Undo the differencing by cumulative sums, with zero presample values."""
        for lag in self.differences:
            padded = operators.padded(values, -(-len(values) // lag) * lag)
            sums = padded.reshape(-1, lag, *values.shape[1:]).cumsum(axis=0)
            values = sums.reshape(padded.shape)[: len(values)]
        return values

    def differenced(self, values: Array) -> Array:
        for lag in self.differences:
            values = values[lag:] - values[:-lag]
        return values

    def difference_if_possible(self, data: Array) -> tuple[Schedule, Array]:
        """Difference the data, unless missing values or measurement errors prevent it.

        Returns an equivalent schedule and data, for which the filter needs no states for the differences.
        """
        if not self.differences or self.measurement_variances.any():
            return self, data
        if self.past == "given":
            data = np.concatenate([np.zeros((self.differencing_degree, *data.shape[1:])), data])
        data = self.differenced(data)
        variances = self.measurement_variances[: len(data)]
        return self._replace(measurement_variances=variances, differences=()), data


def first_complete_row(variances: Array, length: int) -> int:
    """The start of the first run of `length` rows with no missing value. A later row must remain."""
    incomplete = np.concatenate([[0], np.isinf(variances).any(axis=1).cumsum()])
    starts = np.flatnonzero(incomplete[length:] == incomplete[: len(incomplete) - length])
    if not len(starts) or starts[0] + length >= len(variances):
        raise DataError(
            f"a model with inputs starts from {length:,} complete rows in a row, and has none to spare"
        )
    return int(starts[0])
