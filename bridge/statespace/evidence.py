"""Data as a likelihood reads them: exactly, or given their first rows."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from afim.errors import DataError
from afim.statespace import operators, scores
from afim.statespace.arrays import Array
from afim.statespace.blocks import BLOCK_SIZE
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import CrossProducts, Innovations
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule

Past = Literal["stationary", "given", "rest"]
_PULSES = 50  # missing values, beyond which the filter is the quicker
_BYTES = 5e8


def first_complete(errors: Array, length: int) -> int:
    """The first row of the first `length` in a row from which nothing is missing."""
    broken = np.concatenate([[0], np.isinf(errors).any(axis=1).cumsum()])
    starts = np.flatnonzero(broken[length:] == broken[: len(broken) - length])
    if not len(starts) or starts[0] + length >= len(errors):
        raise DataError(
            f"a model with inputs starts from {length:,} complete rows in a row, and has none to spare"
        )
    return int(starts[0])


class Evidence:
    """`data` holds the series and then the regression's columns, along its last axis.

    If the `past` is `given`, the likelihood is conditional on the inputs and on the first rows that are
    complete: those that differences take, and `presample` more. At `rest`, the noise before them is 0 too,
    which is conditional least squares. `forcing` are columns that act on A(L) y, as inputs do.
    """

    def __init__(
        self,
        schedule: Schedule,
        data: Array,
        past: Past = "stationary",
        presample: int = 0,
        inputs: Array | None = None,
        forcing: Array | None = None,
    ) -> None:
        self.past, self.presample, self.series = past, presample, data.shape[1]
        if past == "stationary":
            skip = int(np.isfinite(schedule.errors).any(axis=1).argmax()) if schedule.differences else 0
        else:
            skip = first_complete(schedule.errors, schedule.lost + presample)
        schedule, data = schedule._replace(errors=schedule.errors[skip:]), np.nan_to_num(data[skip:])
        if schedule.differences:  # a column that they remove must not live on as rounding error
            rounding = 2.0 ** (len(schedule.differences) - 50) * np.abs(data).max(axis=(0, 1), initial=0)
            data *= np.abs(schedule.differenced(data)).max(axis=(0, 1), initial=0) > rounding
        self.inputs, self.forcing = (None if part is None else part[skip:] for part in (inputs, forcing))
        self.schedule, self.data = schedule.reduced(data)
        self.first = skip + schedule.lost - self.schedule.lost
        """The row of the data that the innovations' places count from."""
        if past != "stationary":
            self.first += self.schedule.lost + presample

    def cross_products(self, process: StateSpace) -> CrossProducts:
        """For a search. The regression's columns may come in another basis, which changes no likelihood."""
        return self._quick_gram(process) or self.innovations(process).cross_products()

    def nearby(self, process: StateSpace, *, scaled: bool = True) -> Array:
        """For a slope: the log-likelihoods of models that are a nudge apart along the last leading axis."""
        if found := self._quick_gram(process):
            return found.log_likelihood(scaled=scaled)
        if isinstance(process, DiscreteStateSpace) and self._scores_fit(process):
            return scores.nearby(
                process.system(self.schedule), self.schedule.errors, self.data, scaled=scaled
            )
        return self.innovations(process).cross_products().log_likelihood(scaled=scaled)

    def _scores_fit(self, process: DiscreteStateSpace) -> bool:
        """They are the quicker, but the pass back needs every gain kept."""
        states = process.filtered_states + self.schedule.lost * self.series
        return 64 * self.schedule.errors.size * max(BLOCK_SIZE, states) < _BYTES

    def _quick_gram(self, process: StateSpace) -> CrossProducts | None:
        if self._pulsed is None or (found := process.fast_cross_products(self._pulsed)) is None:
            return None
        return found.without(len(self._pulsed) - self.data.shape[2])

    @property
    def is_quick(self) -> bool:
        """Whether an ARMA model of these data can usually do without the filter."""
        return self._pulsed is not None

    @cached_property
    def _pulsed(self) -> Array | None:
        """The differenced columns of one series, well conditioned, then a pulse for each missing value."""
        errors = self.schedule.errors
        gaps = np.flatnonzero(errors)
        if (
            self.past != "stationary"
            or self.series > 1
            or len(gaps) > _PULSES
            or np.isfinite(errors[gaps]).any()
        ):
            return None
        if len(gaps) and gaps[0] < self.schedule.lost:  # the pulses would change the likelihood by a constant
            return None
        pulses = np.zeros((len(errors), len(gaps)))
        pulses[gaps, range(len(gaps))] = 1
        pulses, columns = self.schedule.differenced(pulses), self.schedule.differenced(self.data[:, 0])
        basis = np.linalg.qr(np.hstack([pulses, columns[:, 1:]]))[0]
        y = columns[:, 0] - basis @ (basis.T @ columns[:, 0])
        return np.vstack([y, basis[:, len(gaps) :].T, pulses.T])

    def innovations(self, process: StateSpace, *, raw: bool = False) -> Innovations:
        """Only a `stationary` past takes several models at once."""
        if self.past == "stationary":
            return process.innovations(self.schedule, self.data, raw=raw)
        assert isinstance(process, DiscreteStateSpace)
        moving = process.moving(self.schedule, self.data, self.inputs, self.presample)
        if self.forcing is not None:
            moving = np.concatenate([moving, self.forcing[self.presample :]], axis=2)
        if self.past == "given":
            process, schedule, data = process.conditioned(self.schedule, moving)
            return process.innovations(schedule, data, raw=raw)
        errors, root = operators.solve(process.ma, moving), np.linalg.cholesky(process.covariance)
        whitened, errors = (
            part.reshape(-1, moving.shape[2]) for part in (np.linalg.inv(root) @ errors, errors)
        )
        return Innovations(whitened, np.tile(np.diag(root), len(moving)), np.arange(len(errors)), errors)
