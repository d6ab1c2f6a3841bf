"""What one simulated study says of a derived quantity, by the interval and the test that a fit would use."""

from __future__ import annotations

import math
from collections.abc import Collection

from afim.algebra.formulas import Formula
from afim.inference.formula_function import FormulaFunction
from afim.inference.intervals import PROFILE, SampleInference, gradient_of
from afim.inference.solver import Solver
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array


class SimulatedFunction:
    """A formula, with its `truth` at the solver's values and the `null` value that it is tested against.

    The parameters that are `held` are redundant, and the formula is identifiable whatever their values.
    """

    def __init__(self, formula: Formula, null: float, solver: Solver, held: Collection[str] = ()) -> None:
        self._held = held
        self.function = FormulaFunction(formula, solver.parameters.names)
        self.null, self.truth, self._solver = null, float(self.function(solver.parameters.values)), solver
        self.method = None if self.function.is_linear_in(solver.form.mean.values) else PROFILE

    def standard_error(self, values: Array, covariance: ParameterCovariance) -> float:
        """By the delta method; infinite if there is none."""
        gradient = gradient_of(self.function, self._solver, values)
        used = {name for name, entry in zip(covariance.names, gradient, strict=True) if entry}
        used.difference_update(self._held)
        if covariance.matrix is None or not used <= covariance.standard_errors.keys():
            return math.inf
        variance = float(gradient @ covariance.matrix @ gradient)
        return math.sqrt(variance) if variance > 0 else math.inf

    def rejects(self, inference: SampleInference, value: float, level: float) -> bool | None:
        """Whether the test of size 1 − `level` rejects a value. None where a fit would use Wald's test."""
        if self._solver.form.exog or not math.isfinite(self.function(inference.maximum.values)):
            return None
        p_value = inference.p_value(self.function, value, self.method)
        return None if p_value is None else p_value < 1 - level
