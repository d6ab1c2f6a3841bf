"""The parameters that set the frequency of a cycle, and the folding of their angles into [0, π]."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from afim.algebra import formulas
from afim.inference.formula_function import evaluate_formula
from afim.inference.solver import Solver
from afim.statespace.arrays import Array


class Frequency(NamedTuple):
    """Entry `place` of θ occurs as the angle `multiple` · θ^`power`. A period has the power −1."""

    place: int
    multiple: float
    power: int

    def angle(self, vector: Array) -> float:
        return float(self.multiple * vector[self.place] ** self.power)

    def with_angle(self, vector: Array, angle: float) -> Array:
        changed = vector.copy()
        changed[self.place] = np.float64(angle / self.multiple) ** self.power
        return changed

    def aliases(self, vector: Array) -> Iterator[Array]:
        """The vector with its angle folded into [0, π], then into [−π, π], which keeps the sine too."""
        angle = math.remainder(self.angle(vector), 2 * math.pi)
        return (self.with_angle(vector, alias) for alias in (abs(angle), angle))


def frequency_parameters(solver: Solver) -> list[Frequency]:
    """The free parameters that occur alone in an angle. Of several harmonics, the lowest is taken."""
    form, parameters = solver.form, solver.parameters
    grids = (grid for factor in (*form.ar, *form.ma) for grid in factor.formulas)
    angles = {angle for grid in grids for row in grid for entry in row for angle in formulas.angles(entry)}
    frequencies = []
    for angle in angles:
        if len(names := set(formulas.names(angle))) != 1:
            continue
        place = parameters.names.index(names.pop())
        with np.errstate(all="ignore"):
            values = np.abs(
                evaluate_formula(angle, np.array([[1.0], [2.0], [4.0]]), {parameters.names[place]: 0})
            )
        for power in (1, -1):
            if parameters.scales[place] and np.allclose(values[1:], values[:-1] * 2.0**power) and values[0]:
                frequencies.append(Frequency(place, float(values[0]), power))
    return sorted({frequency.place: frequency for frequency in sorted(frequencies, reverse=True)}.values())
