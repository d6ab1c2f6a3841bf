"""One simulated study: data are drawn at the true values, and analysed as `fit` would analyse them."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.analysis.finite.power import normal_critical_value
from afim.errors import UnsupportedError
from afim.inference.constrained import covariance_rows
from afim.inference.covariance import expected_covariance, observed_covariance
from afim.inference.dataset import Dataset, Unit
from afim.inference.delta_method import DeltaMethod
from afim.inference.design import Design
from afim.inference.expected import ExpectedInformation
from afim.inference.intervals import WALD, Estimand, SampleInference, as_function, gradient_of
from afim.inference.maximum_likelihood import estimate_at, local_maximum
from afim.inference.panel import StackedUnits, stacked_dataset
from afim.inference.sampling import simulate_unit, simulate_units
from afim.inference.solver import Solver
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array


class Hypothesis(NamedTuple):
    """A parameter or a derived quantity, the `null` value that it is tested against, and the `method`.

    A method of None leaves the choice to `SampleInference`.
    """

    estimand: Estimand
    null: float
    method: str | None


class Outcome(NamedTuple):
    """What one study says of one quantity. The `width` of its interval is NaN if that was not computed."""

    estimate: float
    standard_error: float
    width: float
    covers: bool
    rejects_truth: bool
    rejects_null: bool


def standard_error(
    solver: Solver, estimand: Estimand, values: Array, covariance: ParameterCovariance
) -> float:
    """Infinite if there is none. The estimand must be identifiable whatever the solver's fixed values."""
    names = solver.parameters.names
    if isinstance(estimand, int):
        return covariance.standard_errors.get(names[estimand], math.inf)
    fixed = [names[index] for index in solver.parameters.fixed]
    gradient = dict(zip(names, gradient_of(estimand, solver, values), strict=True))
    return DeltaMethod(covariance, fixed, len(fixed)).standard_error(gradient) or math.inf


class StudySimulator:
    """The true values are the solver's own. With a `critical_value`, the tests are of |t|."""

    def __init__(
        self, solver: Solver, designs: Sequence[Design], level: float, critical_value: float | None
    ) -> None:
        self._solver, self._designs, self._level = solver, designs, level
        self._critical_value = critical_value

    def outcomes(
        self, random: np.random.Generator, hypotheses: Sequence[Hypothesis], *, with_widths: bool
    ) -> list[Outcome] | None:
        """Those of one study, or None if its fit fails."""
        solver, dataset = self._solver, self._draw(self._solver, random)
        truth = solver.parameters.values
        try:
            optimum = local_maximum(solver, dataset, truth[: solver.parameters.nonlinear], 1e-6)
            if not optimum.converged:
                return None
            values = estimate_at(solver, dataset, optimum.point, True).values
            if solver.form.exog:
                covariance = observed_covariance(solver, dataset, values, robust=False)
            else:
                covariance = expected_covariance(ExpectedInformation(solver, values), self._designs)
            inference = SampleInference(solver, dataset, values, designs=self._designs)
            return [self._outcome(each, values, covariance, inference, with_widths) for each in hypotheses]
        except (UnsupportedError, np.linalg.LinAlgError):
            return None

    def rejects_true_zero(self, random: np.random.Generator, index: int) -> bool | None:
        """The test of a variance in a study without that noise. None if such a study cannot be fitted."""
        null = copy.copy(self._solver)
        null.parameters = copy.copy(null.parameters)
        null.parameters.values = values = null.parameters.values.copy()
        values[covariance_rows(self._solver)[index]] = 0
        try:
            inference = SampleInference(self._solver, self._draw(null, random), values, designs=self._designs)
            return inference.rejects(index, 0, self._level)
        except (UnsupportedError, np.linalg.LinAlgError):
            return None

    def _draw(self, solver: Solver, random: np.random.Generator) -> Dataset:
        if not solver.form.exog and (self._designs[1:] or self._designs[0].units > 1):
            stacks = [
                StackedUnits(design, simulate_units(solver, design, random)) for design in self._designs
            ]
            return stacked_dataset(self._solver, stacks)
        units = []
        for design in (group._replace(units=1) for group in self._designs for _ in range(group.units)):
            y, x = simulate_unit(solver, design, random)
            if x is None:
                units.append(Unit(design, y))
            else:
                observed = design._replace(inputs=x[design.schedule.differencing_degree :])
                units.append(Unit(observed, y, "conditional", solver.discrete().presample))
        return Dataset(units)

    def _outcome(
        self,
        hypothesis: Hypothesis,
        values: Array,
        covariance: ParameterCovariance,
        inference: SampleInference,
        with_width: bool,
    ) -> Outcome:
        (estimand, null, method), level = hypothesis, self._level
        function = as_function(estimand)
        estimate, truth = float(function(values)), float(function(self._solver.parameters.values))
        if not math.isfinite(estimate):  # the function has no value, so there is no interval
            return Outcome(math.nan, math.inf, math.inf, False, False, False)
        # Without a standard error Wald's interval is unbounded, and the test never rejects.
        error, z = standard_error(self._solver, estimand, values, covariance), normal_critical_value(level)
        from_truth, from_null = abs(estimate - truth) / error, abs(estimate - null) / error
        width, covers, rejects_null = 2 * z * error, from_truth <= z, from_null > z
        if method != WALD and inference.precision(estimand):
            interval = inference.interval(estimand, level, method) if with_width else None
            width = interval.upper - interval.lower if interval else math.nan
            covers = inference.covers(estimand, truth, level, method)
            rejects_null = inference.rejects(estimand, null, level, method)
        if critical := self._critical_value:
            return Outcome(estimate, error, width, covers, from_truth > critical, from_null > critical)
        return Outcome(estimate, error, width, covers, not covers, rejects_null)
