"""The expected information of the same designs with any numbers of units, filtering each design only once."""

from __future__ import annotations

import math

from afim.inference.design import Design
from afim.inference.expected import ExpectedInformation, UnitInformation
from afim.inference.solver import Solver
from afim.statespace.arrays import Array
from afim.statespace.schedule import Schedule


class ReplicatedInformation(ExpectedInformation):
    """Keeps one unit's terms for each design. Designs that share a schedule must differ only in `units`."""

    def __init__(self, solver: Solver, values: Array, budget: float) -> None:
        super().__init__(solver, values, budget)
        # Each schedule is kept, so that its id is not reused.
        self._terms: dict[tuple[int, bool], tuple[Schedule, UnitInformation]] = {}

    def _of_unit(self, design: Design, with_sensitivities: bool) -> UnitInformation:
        if (key := (id(design.schedule), with_sensitivities)) not in self._terms:
            self._terms[key] = design.schedule, super()._of_unit(design._replace(units=1), with_sensitivities)
        (from_covariance, whitened, sensitivities), root = self._terms[key][1], math.sqrt(design.units)
        return UnitInformation(
            float(design.units) * from_covariance,
            root * whitened,
            None if sensitivities is None else root * sensitivities,
        )


class InformationCache:
    """Called with θ, it gives the `ReplicatedInformation` there, which is made only once."""

    def __init__(self, solver: Solver, budget: float) -> None:
        self._solver, self._budget = solver, budget
        self._by_values: dict[bytes, ReplicatedInformation] = {}

    def __call__(self, values: Array) -> ReplicatedInformation:
        if (key := values.tobytes()) not in self._by_values:
            self._by_values[key] = ReplicatedInformation(self._solver, values, self._budget)
        return self._by_values[key]
