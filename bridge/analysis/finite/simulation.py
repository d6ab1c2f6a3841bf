"""A Monte Carlo check of standard errors, coverage and power: studies are drawn from the model and fitted."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from afim.algebra.formulas import Formula
from afim.algebra.formulas import names as names_in
from afim.algebra.threads import single_blas_thread
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.finite.power import normal_critical_value, wald_power
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.finite.simulated_functions import SimulatedFunction
from afim.errors import InputError, UnsupportedError
from afim.inference.constrained import covariance_rows
from afim.inference.covariance import expected_covariance, observed_covariance
from afim.inference.dataset import Dataset, Unit
from afim.inference.design import Design
from afim.inference.expected import LARGE_BUDGET, ExpectedInformation
from afim.inference.intervals import WALD, SampleInference
from afim.inference.maximum_likelihood import estimate_at, local_maximum
from afim.inference.panel import StackedUnits, stacked_dataset
from afim.inference.sampling import simulate_unit, simulate_units
from afim.inference.solver import Solver
from afim.model.studies import with_sample

_MOST_VALUES = 20_000_000


class SimulationSummary(NamedTuple):
    """The results of `studies` of some `rows` and `units`. Those that `failed` are left out.

    Each parameter has the `mean` and the standard deviation (`spread`) of its estimates, its median
    `standard_error`, the `coverage` of its intervals, and the `size` and `power` of its `test` beside the
    `planned_power`. The median is None if most fits gave no standard error.

    The size is how often the true value is rejected. For a variance it is how often 0 is, in further studies
    in which the variance is 0; and None if those have no likelihood.
    """

    studies: int
    failed: int
    rows: int
    units: int
    seed: int
    per_parameter: dict[str, dict[str, float | str | None]]


class _Outcome(NamedTuple):
    """What one study says of one parameter."""

    estimate: float
    standard_error: float
    covers: bool
    rejects_truth: bool
    rejects_zero: bool


def simulate_studies(
    sample: FiniteSample,
    rows: int,
    studies: int,
    seed: int,
    level: float,
    critical_value: float | None,
    progress: Callable[[int, int | None, str], None] | None,
    derived: Mapping[str, tuple[Formula, float]] | None = None,
) -> SimulationSummary:
    """The intervals and the tests are the fit's. With a `critical_value`, the tests are of |t|.

    `derived` has each derived quantity's formula, and the value that it is tested against. If the study is
    not identifiable, each fit holds its redundant parameters at their true values, which does not affect the
    estimates of what is identifiable. Only those are reported.
    """
    sample = _without_inestimable_mean(sample, rows)
    identification = sample.identification
    redundant = identification.redundant
    planned = sample.expected_precision(LARGE_BUDGET, redundant).covariance(rows)
    if planned.confounded:
        raise InputError("--simulate: this sample cannot tell the parameters apart, so no fit would converge")
    if sample.sample.total_units() * rows * sample.form.dimension > _MOST_VALUES:
        raise InputError(f"--simulate: units × rows × series is limited to {_MOST_VALUES:,}")
    estimable = identification.with_exact_confounding(planned).standard_errors
    truth = {name: value for name, value in sample.values.items() if name in estimable}
    formulas = {name: formula for name, (formula, _) in (derived or {}).items()}
    plans = StudyTests(sample, rows, level, formulas)
    solver = sample.fit_solver(redundant)
    held = {solver.parameters.names[index] for index in redundant}
    functions: dict[str, SimulatedFunction] = {}
    planned_errors = dict(planned.standard_errors)
    for name, (formula, null) in (derived or {}).items():
        if set(names_in(formula)) <= {*planned.standard_errors, *held, "pi"}:
            function = SimulatedFunction(formula, null, solver, held)
            planned_errors[name] = function.standard_error(solver.parameters.values, planned)
            functions |= {name: function} if planned_errors[name] < math.inf else {}
    if not (truth or functions):
        raise InputError("--simulate: nothing is identifiable, so there is nothing to simulate")
    tests = {name: test for name in truth if (test := plans.of_parameter(name))}
    study = _Study(solver, solver.designs(sample.sample, rows), level, critical_value)
    variances = [
        name for name in tests if study.index(name) in covariance_rows(solver) and not critical_value
    ]

    results, null_rejections = [], {name: list[bool]() for name in variances}
    with single_blas_thread(), np.errstate(all="ignore"):
        for done, stream in enumerate(np.random.SeedSequence(seed).spawn(studies)):
            if progress:
                progress(done, studies, "studies")
            random = np.random.default_rng(stream)
            if outcomes := study.fit(random, list(truth), tests, functions.values()):
                results.append(outcomes)
            for name, rejections in null_rejections.items():
                if (rejects := study.rejects_true_zero(random, name)) is not None:
                    rejections.append(rejects)
    if len(results) < 2:
        raise UnsupportedError("the simulated studies could not be fitted")

    truth |= {name: function.truth - function.null for name, function in functions.items()}
    tests |= {name: test for name in functions if (test := plans.of_parameter(name))}
    methods = {name: f.method for name, f in functions.items() if not (critical_value or sample.form.exog)}
    table: dict[str, dict[str, float | str | None]] = {}
    for name, columns in zip(truth, np.array(results).transpose(1, 2, 0), strict=True):
        estimates, errors, covers, rejects_truth, rejects_zero = columns
        under_null = null_rejections.get(name, rejects_truth)
        test = None if critical_value else tests.get(name)
        large_sample = wald_power(truth[name], planned_errors[name], study.critical_value)
        table[name] = {
            "mean": float(np.nanmean(estimates)),
            "spread": float(np.nanstd(estimates, ddof=1)),
            "standard_error": median if math.isfinite(median := float(np.median(errors))) else None,
            "coverage": float(covers.mean()),
            "test": methods.get(name) or (test.method if test else WALD),
            "size": float(np.mean(under_null)) if len(under_null) else None,
            "power": float(rejects_zero.mean()),
            "planned_power": plans.power(test, truth[name]) if test else large_sample,
        }
    return SimulationSummary(studies, studies - len(results), rows, sample.sample.total_units(), seed, table)


def _without_inestimable_mean(sample: FiniteSample, rows: int) -> FiniteSample:
    """With a unit root at 1 a mean cannot be estimated, yet the flags for an event add one."""
    means = list(sample.form.mean.values)[: len(sample.sample.mean)]
    if not means or sample.solver().unit_roots is None:
        return sample
    if sample.expected_precision(LARGE_BUDGET).covariance(rows).standard_errors.keys() >= set(means):
        return sample
    if len(means) > 1:  # some combination of them may still be estimable
        raise InputError("--simulate: unit roots absorb a mean, so leave it out, as --no-mean does")
    return FiniteSample(with_sample(sample.model, sample.sample._replace(mean=())), rows=rows)


class _Study:
    """Draws data at the solver's own values, and analyses them as `fit` does."""

    def __init__(
        self, solver: Solver, designs: Sequence[Design], level: float, critical_value: float | None
    ) -> None:
        self._solver, self._designs, self._level = solver, designs, level
        self._tests_t_ratio = bool(critical_value)
        self.critical_value = critical_value or normal_critical_value(level)

    def index(self, name: str) -> int:
        return self._solver.parameters.names.index(name)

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

    def fit(
        self,
        random: np.random.Generator,
        names: Sequence[str],
        small_sample: Collection[str],
        functions: Collection[SimulatedFunction],
    ) -> list[_Outcome] | None:
        """None if the fit fails. The parameters in `small_sample` have intervals that are not Wald's."""
        solver, dataset = self._solver, self._draw(self._solver, random)
        truth, outcomes = solver.parameters.values, []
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
            for name in names:
                # Without a standard error the interval is unbounded, and the test never rejects.
                index, error = self.index(name), covariance.standard_errors.get(name, math.inf)
                from_truth, from_zero = abs(values[index] - truth[index]) / error, abs(values[index]) / error
                covers = from_truth <= normal_critical_value(self._level)
                rejections = from_truth > self.critical_value, from_zero > self.critical_value
                if name in small_sample:
                    covers = inference.covers(index, truth[index], self._level)
                    if not self._tests_t_ratio:
                        rejections = not covers, inference.rejects_zero(index, self._level)
                outcomes.append(_Outcome(values[index], error, covers, *rejections))
            for function in functions:
                estimate = float(function.function(values))
                error = function.standard_error(values, covariance)
                outcomes.append(self._outcome_of(function, estimate, error, inference))
        except (UnsupportedError, np.linalg.LinAlgError):
            return None
        return outcomes

    def _outcome_of(
        self, function: SimulatedFunction, estimate: float, error: float, inference: SampleInference
    ) -> _Outcome:
        """A study in which the function has no value gives no interval, and so does not cover."""
        if not math.isfinite(estimate):
            return _Outcome(math.nan, math.inf, False, False, False)
        from_truth, from_null = (abs(estimate - value) / error for value in (function.truth, function.null))
        misses = function.rejects(inference, function.truth, self._level)
        if misses is None:
            misses = from_truth > normal_critical_value(self._level)
        rejects_null = (
            None if self._tests_t_ratio else function.rejects(inference, function.null, self._level)
        )
        rejects_truth = from_truth > self.critical_value if self._tests_t_ratio else misses
        if rejects_null is None:
            rejects_null = from_null > self.critical_value
        return _Outcome(estimate, error, not misses, rejects_truth, rejects_null)

    def rejects_true_zero(self, random: np.random.Generator, name: str) -> bool | None:
        """The test of a variance in a study without that noise. None if such a study cannot be fitted."""
        index, null = self.index(name), copy.copy(self._solver)
        null.parameters = copy.copy(null.parameters)
        row = next(
            row
            for block in null.parameters.covariance_blocks()
            for k, row in enumerate(block)
            if row[k] == index
        )
        null.parameters.values = np.where(
            np.isin(range(len(null.parameters.names)), row), 0, null.parameters.values
        )
        try:
            inference = SampleInference(
                self._solver, self._draw(null, random), null.parameters.values, designs=self._designs
            )
            return inference.rejects_zero(index, self._level)
        except (UnsupportedError, np.linalg.LinAlgError):
            return None
