"""From an information matrix to the covariance of the estimates, and to the parameters that are confounded.

The information is given as a factor R, with F = Rᵀ R. Collinear regressors are then found without squaring
their condition number.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from afim.errors import DataError, UnsupportedError
from afim.inference.dataset import Dataset
from afim.inference.design import Design
from afim.inference.expected import ExpectedInformation
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform
from afim.model.record import ParameterCovariance
from afim.optimize.differences import negative_hessian
from afim.statespace.arrays import Array
from afim.statespace.rank import TOLERANCE, unit_columns
from afim.statespace.representation import StateSpace

_HESSIAN_STEP = 5e-3  # of a standard error
_LEAST_CURVATURE = 1e-3  # along an axis on which the expected curvature is 1: any less is a flat ridge


class InverseInformation(NamedTuple):
    """`root` rootᵀ is a generalised inverse of the information. `confounded` are sets of indices.

    The null space mixes the parameters within each such set, so these have no standard errors.
    """

    root: Array
    confounded: list[list[int]]

    def scaled(self, scales: Array) -> InverseInformation:
        """For parameters that were measured in these `scales`."""
        return self._replace(root=self.root * scales[:, None])

    def sandwich(self, scores: Array) -> InverseInformation:
        """F⁻¹ (Σ sₜ sₜᵀ) F⁻¹, from scores with a row for each time (White 1982)."""
        return self._replace(root=self.root @ np.asarray(np.linalg.qr(scores @ self.root, mode="r")).T)


def invert_information(factor: Array) -> InverseInformation:
    size = factor.shape[1]
    columns, lengths = unit_columns(factor)
    triangle = np.linalg.qr(np.vstack([columns, np.zeros((size, size))]), mode="r")
    _, singular_values, axes = np.linalg.svd(triangle)
    kept = singular_values > TOLERANCE
    root = (axes[kept] / singular_values[kept, None]).T / lengths[:, None]
    return InverseInformation(root, _connected_sets(axes[~kept]))


def _connected_sets(null_space: Array) -> list[list[int]]:
    """The sets of coordinates that are linked by the projection on a null space."""
    linked = np.abs(null_space.T @ null_space) > TOLERANCE
    involved = np.diag(linked)
    sets: list[set[int]] = []
    for row in linked[involved] & involved:
        members = set(np.flatnonzero(row).tolist())
        overlapping = [other for other in sets if other & members]
        sets = [other for other in sets if not other & members] + [members.union(*overlapping)]
    return sorted(map(sorted, sets))


def named_covariance(
    names: Sequence[str], inverse: InverseInformation, basis: str, excused: Collection[int] = ()
) -> ParameterCovariance:
    """The covariance by name. A set of parameters that are all `excused` is not reported as confounded."""
    with np.errstate(all="ignore"):
        # Dividing by each row's largest entry first keeps the squares of extreme units within range.
        largest = np.abs(inverse.root).max(axis=1, initial=0)
        errors = largest * np.linalg.norm(inverse.root / largest[:, None], axis=1)
        matrix = inverse.root @ inverse.root.T
    errors[[index for members in inverse.confounded for index in members]] = np.nan
    reported = [members for members in inverse.confounded if not set(members) <= set(excused)]
    return ParameterCovariance(
        basis,
        {name: float(error) for name, error in zip(names, errors, strict=True) if 0 < error < math.inf},
        tuple(names),
        matrix if np.isfinite(matrix).all() else None,
        tuple(tuple(names[index] for index in members) for members in reported),
    )


def covariance_from_matrix(names: Sequence[str], matrix: Array, basis: str) -> ParameterCovariance:
    """A covariance matrix that was found in closed form, or by another package."""
    errors = np.sqrt(np.diag(matrix).clip(0)).tolist()
    positive = {name: error for name, error in zip(names, errors, strict=True) if 0 < error < math.inf}
    return ParameterCovariance(basis, positive, tuple(names), matrix if np.isfinite(matrix).all() else None)


def model_covariance(solver: Solver, inverse: InverseInformation, basis: str) -> ParameterCovariance:
    """The covariance by name, from an inverse information with θ measured in its `scales`.

    Fixed parameters, nuisance variances and a mean under a unit root are not reported as confounded.
    """
    parameters, form = solver.parameters, solver.form
    excused = {*parameters.fixed, *range(len(form.parameters), len(parameters.names) - len(form.mean.values))}
    if solver.unit_roots is not None:
        constants = {term.coefficient for term in form.mean.terms if term.regressor is None}
        excused |= {index for index, name in enumerate(parameters.names) if name in constants}
    return named_covariance(parameters.names, inverse.scaled(parameters.scales), basis, excused)


def expected_covariance(information: ExpectedInformation, designs: Sequence[Design]) -> ParameterCovariance:
    """The inverse of the expected information. Raises UnsupportedError with a clause that says why not."""
    try:
        with np.errstate(all="ignore"):
            inverse = invert_information(information.factor(designs))
    except np.linalg.LinAlgError as error:
        raise UnsupportedError(
            "some observation is almost exactly determined by earlier ones, which floating point cannot "
            "resolve"
        ) from error
    except DataError as error:
        raise UnsupportedError(str(error)) from error
    return model_covariance(information.solver, inverse, "expected")


def observed_covariance(
    solver: Solver, dataset: Dataset, values: Array, *, robust: bool
) -> ParameterCovariance:
    """From the derivatives of the data's own innovations, with a sandwich if `robust`.

    As in least squares, each coefficient costs a degree of freedom.
    """
    parameters, count = solver.parameters, solver.parameters.nonlinear
    problem = Problem(dataset, IdentityTransform(solver))
    with np.errstate(all="ignore"):
        steps = parameters.step_scales() / 100
        factor, scores = problem.observed_information(values[:count], np.diag(steps), central=True)
    units = parameters.scales / np.append(np.where(steps, steps, 1), np.ones(len(parameters.linear)))
    inverse = invert_information(factor * units)
    if robust:
        inverse = inverse.sandwich(scores * units)
    observations, coefficients = len(factor) // 2, len(solver.form.parameters) + len(solver.form.mean.values)
    correction = math.sqrt(observations / max(observations - coefficients, 1))
    inverse = inverse._replace(root=inverse.root * correction)
    return model_covariance(solver, inverse, "robust" if robust else "least squares")


class _AnyMaRoots(IdentityTransform):
    """The exact likelihood is smooth across the boundary of invertibility, so differences may cross it."""

    def is_defined(self, coordinates: Array) -> bool:
        return self.solver.is_admissible(coordinates, math.inf)


def hessian_covariance(
    solver: Solver, dataset: Dataset, penalty: Callable[[StateSpace], float] | None = None
) -> ParameterCovariance | None:
    """The inverse of minus the Hessian of the log-likelihood less a `penalty`, at the solver's own values.

    It is None unless that is a strict maximum. The regression's block is that of generalised least squares.
    """
    parameters, count = solver.parameters, solver.parameters.nonlinear
    problem, values = Problem(dataset, _AnyMaRoots(solver), penalty), parameters.values[:count]
    # Curvatures differ by orders of magnitude. A first estimate gives axes along which they are all about 1.
    axes = np.diag(parameters.step_scales()) / 100
    with np.errstate(all="ignore"):
        for _ in range(3):
            curvature = negative_hessian(problem.value, values, axes, _HESSIAN_STEP)
            if not np.isfinite(curvature).all():
                return None
            eigenvalues, eigenvectors = np.linalg.eigh(curvature)
            axes = axes @ eigenvectors / np.sqrt(np.abs(eigenvalues).clip(1e-4))
            if 0.1 < eigenvalues[0] <= eigenvalues[-1] < 10:
                break
    if not eigenvalues[0] > _LEAST_CURVATURE:
        return None
    regression = problem.innovations(values).whitened[:, 1:] if parameters.linear else np.zeros((0, 0))
    nonlinear = np.linalg.inv(axes / parameters.scales[:count, None])
    factor = np.vstack(
        [np.pad(nonlinear, ((0, 0), (0, regression.shape[1]))), np.pad(regression, ((0, 0), (count, 0)))]
    )
    return model_covariance(solver, invert_information(factor), "penalised" if penalty else "curvature")
