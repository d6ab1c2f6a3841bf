"""A Monte Carlo check of standard errors, coverage and power: studies are drawn from the model and fitted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from afim.algebra.threads import single_blas_thread
from afim.analysis.finite.power import wald_power
from afim.analysis.finite.precision import ExpectedPrecision
from afim.analysis.finite.sample import FiniteSample
from afim.errors import InputError, UnsupportedError
from afim.inference.covariance import expected_covariance, observed_covariance
from afim.inference.dataset import Dataset, Unit
from afim.inference.design import Design
from afim.inference.expected import LARGE_BUDGET, ExpectedInformation
from afim.inference.maximum_likelihood import estimate_at, local_maximum
from afim.inference.sampling import simulate_unit
from afim.inference.solver import Solver
from afim.model.studies import with_sample


class SimulationSummary(NamedTuple):
    """The results of `studies` of some `rows`. Those that `failed` are left out.

    Each parameter has the `mean` and the standard deviation (`spread`) of its estimates, its median
    `standard_error`, the `coverage` of its intervals, and the `power` of its test beside the `planned_power`.
    The median is None if most fits gave no standard error.
    """

    studies: int
    failed: int
    rows: int
    seed: int
    per_parameter: dict[str, dict[str, float | None]]


def simulate_studies(
    sample: FiniteSample,
    rows: int,
    studies: int,
    seed: int,
    critical_values: tuple[float, float],
    progress: Callable[[int, int | None, str], None] | None,
) -> SimulationSummary:
    """`critical_values` are the multiples of a standard error that make an interval, and that make a test."""
    sample = _without_inestimable_mean(sample, rows)
    solver, truth = sample.solver(), sample.values
    planned = ExpectedPrecision(solver, sample.sample, LARGE_BUDGET).covariance(rows)
    if planned.confounded:
        raise InputError("--simulate: this sample cannot tell the parameters apart, so no fit would converge")
    design, results = solver.design(sample.sample, rows), []
    with single_blas_thread():
        for done, stream in enumerate(np.random.SeedSequence(seed).spawn(studies)):
            if progress:
                progress(done, studies, "studies")
            if fitted := _fit_one_study(solver, design, np.random.default_rng(stream)):
                # Without a standard error the interval is unbounded, and the test never rejects.
                results.append([[part.get(name, math.inf) for name in truth] for part in fitted])
    if len(results) < 2:
        raise UnsupportedError("the simulated studies could not be fitted")
    estimates, errors = np.array(results).transpose(1, 0, 2)
    for_interval, for_test = critical_values
    columns = {
        "mean": estimates.mean(axis=0),
        "spread": estimates.std(axis=0, ddof=1),
        "standard_error": np.median(errors, axis=0),
        "coverage": (np.abs(estimates - list(truth.values())) <= for_interval * errors).mean(axis=0),
        "power": (np.abs(estimates) > for_test * errors).mean(axis=0),
    }
    table = {
        name: {key: float(column[k]) if math.isfinite(column[k]) else None for key, column in columns.items()}
        | {"planned_power": wald_power(value, planned.standard_errors[name], for_test)}
        for k, (name, value) in enumerate(truth.items())
        if name in planned.standard_errors
    }
    return SimulationSummary(studies, studies - len(results), rows, seed, table)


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


def _fit_one_study(
    solver: Solver, design: Design, random: np.random.Generator
) -> tuple[Mapping[str, float], Mapping[str, float]] | None:
    """The estimates and their standard errors, which are found as `fit` finds them."""
    parameters, (y, x) = solver.parameters, simulate_unit(solver, design, random)
    if x is None:
        dataset = Dataset([Unit(design, y)])
    else:
        observed = design._replace(inputs=x[design.schedule.differencing_degree :])
        dataset = Dataset([Unit(observed, y, "conditional", solver.discrete().presample)])
    try:
        optimum = local_maximum(solver, dataset, parameters.values[: parameters.nonlinear], 1e-6)
        if not optimum.converged:
            return None
        values = estimate_at(solver, dataset, optimum.point, True).values
        if x is None:
            covariance = expected_covariance(ExpectedInformation(solver, values), [design])
        else:
            covariance = observed_covariance(solver, dataset, values, robust=False)
    except (UnsupportedError, np.linalg.LinAlgError):
        return None
    return dict(zip(parameters.names, values.tolist(), strict=True)), covariance.standard_errors
