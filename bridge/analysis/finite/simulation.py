"""A Monte Carlo check of standard errors, coverage and power: studies are drawn from the model and fitted."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from afim.algebra.formulas import Formula
from afim.algebra.formulas import names as names_in
from afim.algebra.threads import single_blas_thread
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.finite.power import normal_critical_value, wald_power
from afim.analysis.finite.report import STUDIES_WITH_WIDTHS
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.finite.simulated_study import Hypothesis, Outcome, StudySimulator, standard_error
from afim.errors import InputError, UnsupportedError
from afim.inference.constrained import covariance_rows
from afim.inference.expected import LARGE_BUDGET
from afim.inference.formula_function import FormulaFunction
from afim.inference.intervals import PROFILE, WALD, as_function
from afim.inference.solver import Solver
from afim.model.studies import with_sample
from afim.statespace.arrays import Array

_MOST_VALUES = 20_000_000


class SimulationSummary(NamedTuple):
    """The results of `studies` of some `rows` and `units`. Those that `failed` are left out.

    Each parameter has the `mean`, the `median` and the standard deviation (`spread`) of its estimates, its
    median `standard_error`, the median `width` and the `coverage` of its intervals, and the `size` and
    `power` of its `test` beside the `planned_power`. A median is None if it is infinite.

    The size is how often the true value is rejected. For a variance it is how often 0 is, in further studies
    in which the variance is 0; and None if those have no likelihood.
    """

    studies: int
    failed: int
    rows: int
    units: int
    seed: int
    per_parameter: dict[str, dict[str, float | str | None]]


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
    solver, derived = sample.fit_solver(redundant), derived or {}
    names, truth = solver.parameters.names, solver.parameters.values
    plans = StudyTests(sample, rows, level, {name: formula for name, (formula, _) in derived.items()})
    estimable = identification.with_exact_confounding(planned).standard_errors
    hypotheses = {
        name: Hypothesis(names.index(name), 0, None if plans.of_parameter(name) else WALD)
        for name in sample.values
        if name in estimable
    }
    usable = {*planned.standard_errors, *(names[index] for index in redundant), "pi"}
    hypotheses |= {
        name: hypothesis
        for name, hypothesis in _derived_hypotheses(solver, derived, usable).items()
        if standard_error(solver, hypothesis.estimand, truth, planned) < math.inf
    }
    if not hypotheses:
        raise InputError("--simulate: nothing is identifiable, so there is nothing to simulate")

    simulator = StudySimulator(solver, solver.designs(sample.sample, rows), level, critical_value)
    null_rejections: dict[str, list[bool]] = {
        name: []
        for name, (estimand, _, method) in hypotheses.items()
        if estimand in covariance_rows(solver) and method != WALD and not critical_value
    }
    results: list[list[Outcome]] = []
    with single_blas_thread(), np.errstate(all="ignore"):
        for done, stream in enumerate(np.random.SeedSequence(seed).spawn(studies)):
            if progress:
                progress(done, studies, "studies")
            random, with_widths = np.random.default_rng(stream), len(results) < STUDIES_WITH_WIDTHS
            if outcomes := simulator.outcomes(random, list(hypotheses.values()), with_widths=with_widths):
                results.append(outcomes)
            for name, rejections in null_rejections.items():
                if (rejects := simulator.rejects_true_zero(random, names.index(name))) is not None:
                    rejections.append(rejects)
    if len(results) < 2:
        raise UnsupportedError("the simulated studies could not be fitted")

    table: dict[str, dict[str, float | str | None]] = {}
    by_quantity = zip(hypotheses.items(), np.array(results).transpose(1, 2, 0), strict=True)
    for (name, (estimand, null, method)), columns in by_quantity:
        estimates, errors, widths, covers, rejects_truth, rejects_null = columns
        under_null = null_rejections.get(name, rejects_truth)
        effect, error = (
            float(as_function(estimand)(truth)) - null,
            standard_error(solver, estimand, truth, planned),
        )
        test = None if critical_value else plans.of_parameter(name)
        large_sample = wald_power(effect, error, critical_value or normal_critical_value(level))
        table[name] = {
            "mean": float(np.nanmean(estimates)),
            "median": _finite_median(estimates),
            "spread": float(np.nanstd(estimates, ddof=1)),
            "standard_error": _finite_median(errors),
            "width": _finite_median(widths[:STUDIES_WITH_WIDTHS]),
            "coverage": float(covers.mean()),
            "test": WALD if critical_value else method or (test.method if test else WALD),
            "size": float(np.mean(under_null)) if len(under_null) else None,
            "power": float(rejects_null.mean()),
            "planned_power": plans.power(test, effect) if test else large_sample,
        }
    return SimulationSummary(studies, studies - len(results), rows, sample.sample.total_units(), seed, table)


def _derived_hypotheses(
    solver: Solver, derived: Mapping[str, tuple[Formula, float]], usable: Collection[str]
) -> dict[str, Hypothesis]:
    """Those whose formulas have only `usable` names, each with the method that a fit would use."""
    hypotheses = {}
    for name, (formula, null) in derived.items():
        if all(used in usable for used in names_in(formula)):
            function = FormulaFunction(formula, solver.parameters.names)
            method = None if function.is_linear_in(solver.form.mean.values) else PROFILE
            hypotheses[name] = Hypothesis(function, null, WALD if solver.form.exog else method)
    return hypotheses


def _finite_median(values: Array) -> float | None:
    return median if math.isfinite(median := float(np.nanmedian(values))) else None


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
