"""The expected information of the same designs with any numbers of units, filtering each design only once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import cast

from afim.inference.design import Design
from afim.inference.expected import ExpectedInformation, UnitInformation
from afim.inference.solver import Solver
from afim.statespace.arrays import Array
from afim.statespace.schedule import Schedule

_FEW_DESIGNS = 10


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


def representative_designs(solver: Solver, designs: Sequence[Design]) -> Sequence[Design]:
    """Of many designs with the same covariance matrix Γ, a few that share all their units.

    They hold the same information about Γ, except through the mean, whose derivatives they only sample.
    """
    if len(designs) <= _FEW_DESIGNS or any(design.batch for design in designs):
        return designs
    loaded = sorted({term.input for term in solver.form.forcing.terms if term.effect is not None})
    classes: dict[tuple[bytes, ...], list[Design]] = {}
    for design in designs:
        arrays = design.schedule.measurement_variances, *(design.forcing[name].values for name in loaded)
        classes.setdefault(tuple(array.tobytes() for array in arrays), []).append(design)
    kept = []
    for members in classes.values():
        # Thirds of the list, which may be sorted by treatment; and neighbours, since it may alternate.
        last, units = len(members) - 1, sum(design.units for design in members)
        places = {0, min(1, last), last // 3, 2 * last // 3, last}
        kept += [with_units(members[place], units / len(places)) for place in sorted(places)]
    return kept


def with_units(design: Design, units: float) -> Design:
    """The information is linear in the units, so for that alone they need not be a whole number."""
    return design._replace(units=cast(int, units))
