"""The covariance that a model's estimates are expected to have, in a study of any length."""

from __future__ import annotations

from afim.analysis.finite.cautions import find_cautions
from afim.inference.covariance import expected_covariance
from afim.inference.expected import ExpectedInformation
from afim.inference.solver import Solver
from afim.model.record import ParameterCovariance
from afim.model.sample import Sample


class ExpectedPrecision:
    """At the model's own values. `budget` bounds the floating-point operations for one length."""

    def __init__(self, solver: Solver, sample: Sample, budget: float) -> None:
        self.solver, self.sample, self.budget = solver, sample, budget
        self._information = ExpectedInformation(solver, solver.parameters.values, budget)

    def covariance(self, rows: int, *, with_cautions: bool = False) -> ParameterCovariance:
        """Raises UnsupportedError, with a clause that says why there is none."""
        designs = self.solver.designs(self.sample, rows)
        covariance = expected_covariance(self._information, designs)
        cautions = find_cautions(self.solver, covariance) if with_cautions else ()
        return covariance._replace(cautions=cautions, extensions=designs[0].extensions)
