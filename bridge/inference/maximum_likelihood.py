"""Maximum likelihood for the parameters of any model, starting from the model's own values."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from afim.errors import ConvergenceError
from afim.inference.dataset import Dataset
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform, SquareRootTransform
from afim.optimize.maximize import Optimum, maximize
from afim.statespace.arrays import Array, Indices

NO_LIKELIHOOD = "the likelihood cannot be evaluated at the model's own values; give it others"
_NEGLIGIBLE = 1e-6  # of log-likelihood
_MA_RADIUS = 1 - 1e-4  # no model, and no information, exists on the boundary of invertibility
_RESTARTS = 10


class Estimate(NamedTuple):
    """The whole parameter vector θ at a maximum, with the regression coefficients last."""

    values: Array
    log_likelihood: float
    converged: bool


def local_maximum(solver: Solver, dataset: Dataset, start: Array, tolerance: float = 1e-10) -> Optimum:
    """The maximum next to `start`. Both that and the optimum's point are the nonlinear entries of θ."""
    transform = SquareRootTransform(solver, start)
    problem = Problem(dataset, transform)
    optimum = maximize(problem, transform.to_coordinates(start), tolerance=tolerance, precise=False)
    return optimum._replace(point=transform.to_parameters(optimum.point))


def estimate_at(solver: Solver, dataset: Dataset, vector: Array, converged: bool) -> Estimate:
    """Complete the nonlinear entries of θ with the regression coefficients that go with them."""
    likelihood = Problem(dataset, IdentityTransform(solver)).likelihood(vector)
    return Estimate(np.append(vector, likelihood.coefficients), float(likelihood.log_likelihood), converged)


def maximum_likelihood(solver: Solver, dataset: Dataset) -> Estimate:
    """The estimate, from starting values that may be far off. Raises ConvergenceError if there is none."""
    parameters, problem = solver.parameters, Problem(dataset, IdentityTransform(solver))
    blocks = parameters.covariance_blocks()
    variances = [int(block[0, 0]) for block in blocks if len(block) == 1]
    vector = start = _rescaled_start(problem, parameters.values[: parameters.nonlinear], blocks, variances)
    for _ in range(_RESTARTS):
        optimum = local_maximum(solver, dataset, vector)
        # A square root has no gradient at 0, though the likelihood may rise at a larger variance.
        vector = max(_variance_probes(optimum.point, variances), key=problem.value, default=optimum.point)
        if problem.value(vector) < optimum.value + _NEGLIGIBLE:
            break
    if not optimum.converged:
        raise ConvergenceError(
            f"the fit did not converge: its last iterations still raised the log-likelihood by "
            f"{optimum.gain:.2g}. Give the model values nearer the data, or fix a parameter"
        )
    vector = optimum.point
    for index in variances:  # the search only approaches a maximum at 0
        if problem.value(at_zero := _replaced(vector, index, 0)) > optimum.value - 10 * _NEGLIGIBLE:
            vector = at_zero
    for share in 2.0 ** np.arange(-20, 1):
        if solver.is_admissible(vector, _MA_RADIUS):
            break
        vector = vector + share * (start - vector)
    return estimate_at(solver, dataset, vector, optimum.converged)


def _replaced(vector: Array, index: int, value: float) -> Array:
    return np.where(np.arange(len(vector)) == index, value, vector)


def _variance_probes(vector: Array, variances: list[int]) -> list[Array]:
    """The vector with one of its small variances raised, in several ways."""
    sizes = vector[variances].max(initial=0) * 10.0 ** np.array([-2, -4, -6])
    return [_replaced(vector, index, size) for index in variances for size in sizes[sizes > vector[index]]]


def _rescaled_start(problem: Problem, values: Array, blocks: list[Indices], variances: list[int]) -> Array:
    """The starting values with no variance at 0, and with all variances scaled to the data."""
    start, entries = values.copy(), sorted({int(index) for block in blocks for index in block.flat})
    start[[index for index in variances if not start[index]]] = 1e-4 * (start[entries].max(initial=0) or 1e4)
    if not math.isfinite(problem.value(start)):
        raise ConvergenceError(NO_LIKELIHOOD)
    rescaled = start.copy()
    rescaled[entries] *= problem.innovations(start).concentrate(scaled=True).scale
    return max(start, rescaled, key=problem.value)
