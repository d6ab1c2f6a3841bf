"""The information that a study is expected to give, about the process and the regression together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from afim.errors import UnsupportedError
from afim.model.wording import listed
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import BLOCK_SIZE, BlockSystem
from afim.statespace.dense_covariance import dense_is_cheaper, dense_systems
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.evidence import Evidence
from afim.statespace.filtering import innovations
from afim.statespace.gains import gains
from afim.statespace.information import COMPLEX_STEP, covariance_information
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule
from afim.statespace.study import Study
from afim.statespace.unknowns import Unknowns

INSTANT, QUICK, PATIENT = 5e9, 6e10, 4e12
"""Operations: those that nobody notices, that nobody minds, and that a person who asks would wait for."""
_BYTES = 2e9


class TooLargeError(UnsupportedError):
    """More patience may be enough."""


class Expected:
    """At one point of some unknowns. `budget` bounds the operations for one study."""

    def __init__(self, unknowns: Unknowns, point: Array, budget: float = PATIENT) -> None:
        self.unknowns, self.point, self.budget = unknowns, point, budget
        self.process = unknowns.process(point)
        self._moved: StateSpace | None = None

    def information(self, study: Study) -> tuple[Array, Array]:
        """The part from the covariance, and the whitened derivatives of the mean, whose squares add to it.

        The unknowns count in their `sizes`, and come before the regression's coefficients.
        """
        process, schedule, columns = self.process, study.schedule, study.columns
        count, self._left = len(self.point), self.budget
        self._spend(0, 150 * count * min(process.states, schedule.errors.size) ** 2)
        if self._moved is None:
            moved = self.unknowns.process(self.point + 1j * COMPLEX_STEP * np.diag(self.unknowns.sizes))
            self._require_steady_levels(moved)
            self._moved = moved
        moved = self._moved
        if (
            isinstance(process, DiscreteStateSpace)
            and isinstance(moved, DiscreteStateSpace)
            and process.exog is not None
        ):
            if study.inputs is None:  # then y and x are seen together, and what x reveals alone is known
                more = ((0, 0), (0, process.exog.shape[-1]))
                process, moved, columns = process.joint(), moved.joint(), np.pad(columns, (*more, (0, 0)))
                schedule = schedule._replace(errors=np.pad(schedule.errors, more))
            else:
                schedule, columns = _given_inputs(process, moved, study)
        if schedule.past == "stationary":
            evidence = Evidence(schedule, columns)
            schedule, columns = evidence.schedule, evidence.data
        else:
            schedule, columns = schedule.reduced(columns)
        if not np.isfinite(schedule.errors).any():
            return np.zeros((count, count)), np.zeros((0, count + study.columns.shape[2]))

        system, others, width = self._systems(process, moved, schedule)
        found, each = [], 2 * count * width**2 * (6 * width + count)
        for gain in gains(system, schedule.errors):
            found.append(gain)
            self._spend(each * min(gain.count, 8) + 1e6, 40 * len(found) * width**2)
        covariance = covariance_information(found, others())
        slopes = innovations(found, system, columns)[0].whitened if columns.size else np.zeros((0, 0))
        return covariance, np.pad(slopes, ((0, 0), (count + study.columns.shape[2] - slopes.shape[1], 0)))

    def _require_steady_levels(self, moved: StateSpace) -> None:
        """What moves the levels of a component with noise is `held`. The spectrum does not show the rest."""
        if not (
            self.unknowns.moves_diffuse_states and isinstance(moved, DiscreteStateSpace) and moved.levels
        ):
            return
        effects = moved.diffuse_effects()
        turning = np.abs(effects.imag).max(axis=(1, 2)) > 1e-6 * COMPLEX_STEP * np.abs(effects.real).max()
        if names := [self.unknowns.names[index] for index in np.flatnonzero(turning)]:
            raise UnsupportedError(
                f"the series share a component without noise in a way that depends on {listed(names)}, so "
                "the errors depend on its size. The asymptotic ones take that to be 0, and so are the largest"
            )

    def _systems(
        self, process: StateSpace, moved: StateSpace, schedule: Schedule
    ) -> tuple[BlockSystem, Callable[[], BlockSystem], int]:
        """The system, what makes the moved one, which is dear, and the size of their matrices."""
        count, values = len(self.point), schedule.errors.size
        levels = schedule.lost * schedule.errors.shape[1]
        if (
            isinstance(process, DiscreteStateSpace)
            and isinstance(moved, DiscreteStateSpace)
            and dense_is_cheaper(process, schedule)
        ):
            self._spend(0, 80 * count * values**2)
            if found := dense_systems(process, moved, schedule):
                return found[0], lambda: found[1], (values + levels) * 3 // 4
        states = process.filtered_states + levels
        width = states + min(max(BLOCK_SIZE, states), 8 * BLOCK_SIZE, values)
        self._spend(400 * count * states**3, 150 * count * width**2)
        return process.system(schedule), partial(moved.system, schedule), width

    def _spend(self, operations: float, memory: float) -> None:
        """Both are rough counts, taken before the work is done. `memory` is in bytes."""
        self._left -= operations
        if self._left < 0 or memory > _BYTES:
            raise TooLargeError("the model and the sample are too large for it")


def _given_inputs(
    process: DiscreteStateSpace, moved: DiscreteStateSpace, study: Study
) -> tuple[Schedule, Array]:
    """The rows after the presample, and the derivatives of their mean, from A ∂μ = ∂C x − ∂A μ."""
    assert process.exog is not None and moved.exog is not None and study.inputs is not None
    evidence = Evidence(study.schedule, study.columns, "given", process.presample, study.inputs)
    schedule, x = evidence.schedule, evidence.inputs
    assert x is not None
    path = operators.solve(process.ar, operators.apply(process.exog, x))
    ar = np.broadcast_to(moved.ar, (len(moved.exog), *process.ar.shape))
    slopes = [
        operators.apply(c.imag, x) - operators.apply(a.imag, path)
        for c, a in zip(moved.exog, ar, strict=True)
    ]
    regression = replace(process, exog=None).moving(schedule, evidence.data, None, process.presample)
    moving = np.concatenate(
        [np.stack(slopes, axis=2)[process.presample :] / COMPLEX_STEP, regression], axis=2
    )
    later = schedule._replace(errors=schedule.errors[schedule.lost + process.presample :], past="given")
    return later, later.summed(operators.solve(process.ar, moving))
