"""Maxima of a likelihood near its estimate: free, with a variance at 0, or with a function of θ near a value.

The regression coefficients are β = β̂ + R⁻¹z, where β̂ is generalised least squares at the other parameters and
RᵀR = XᵀΓ⁻¹X. They then take ½ zᵀz from the concentrated log-likelihood, whether or not that is restricted.

A function g is held near a value by subtracting ½ ((g − centre) / width)². Whatever the width, the maximum is
then a point of the profile of g, and the slope of the profile there is (g − centre) / width².
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from afim.inference.dataset import Dataset
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform, SquareRootTransform
from afim.optimize.differences import derivatives, stencil
from afim.optimize.maximize import Objective, maximize
from afim.statespace.arrays import Array, Indices, Mask

Function: TypeAlias = Callable[[Array], Array]
"""A smooth function of θ, which lies along the last axis. It takes leading axes, and complex values."""

_NEGLIGIBLE = 1e-5  # of log-likelihood
_RETREAT = 1e-3  # of the way back from the edge of the valid models, where the information is not finite


def covariance_rows(solver: Solver) -> dict[int, Indices]:
    """For the index in θ of each free variance, the indices of itself and of its covariances."""
    blocks = solver.parameters.covariance_blocks
    return {int(row[k]): row for block in blocks for k, row in enumerate(block)}


class Constraint(NamedTuple):
    """`function` is drawn to `centre`. `uses_regression` says whether it depends on β."""

    function: Function
    centre: float
    width: float
    uses_regression: bool


class Point(NamedTuple):
    """The whole of θ, with its log-likelihood, and the z of its regression coefficients."""

    values: Array
    log_likelihood: float
    offsets: Array


class LikelihoodSurface:
    """`kept` marks the linear coefficients that the dataset has columns for; the others stay 0.

    `errors` are rough standard errors of θ, which say how small a variance is.
    """

    def __init__(self, solver: Solver, dataset: Dataset, kept: Mask, errors: Array) -> None:
        self.solver, self.dataset, self.kept, self.errors = solver, dataset, kept, errors
        self._count, self._rows = solver.parameters.nonlinear, covariance_rows(solver)
        self._problem = Problem(dataset, IdentityTransform(solver))

    def at(self, vector: Array) -> Point:
        """The point with these nonlinear parameters, and the regression at its best."""
        offsets, value = np.zeros(self.kept.sum()), self._problem.value(vector)
        values = np.pad(vector, (0, len(self.kept)))
        if math.isfinite(value) and self.kept.any():
            values[self._count :][self.kept] = self._problem.likelihood(vector).coefficients
        return Point(values, value, offsets)

    def maximum(self, start: Array) -> Point:
        """The maximum next to the nonlinear parameters `start`. A variance that tends to 0 is set to 0."""
        initial = self.at(start)
        best = self.inside_valid_models(self._search(initial, None, None, 1e-9), start)
        for index, row in self._rows.items():
            if len(row) == 1 and best.values[index] < 0.01 * self.errors[index]:
                at_zero = self.at(self._without_variance(best, index))
                best = at_zero if at_zero.log_likelihood > best.log_likelihood - _NEGLIGIBLE else best
        return max(best, initial, key=lambda point: point.log_likelihood)

    def inside_valid_models(self, point: Point, start: Array) -> Point:
        """The point, moved a little towards the `start` if it is on the boundary of the valid models.

        The restricted likelihood can rise all the way to a unit root. The variances are then estimated again.
        """
        vector = point.values[: self._count]
        onwards = _RETREAT * (vector - start)
        for row in self._rows.values():
            onwards[row] = 0
        if not onwards.any() or math.isfinite(self._problem.value(vector + onwards)):
            return point
        return self._search(self.at(vector - onwards), None, np.flatnonzero(onwards), 1e-9)

    def constrained(self, start: Point, constraint: Constraint) -> Point:
        return self._search(start, constraint, None, 1e-5)

    def with_zero_variance(self, start: Point, index: int) -> Point:
        """The maximum with a variance and its covariances at 0. Its value is −∞ if Γ is then singular."""
        vector = self._without_variance(start, index)
        return self._search(start._replace(values=vector), None, self._rows[index], 1e-5)

    def _without_variance(self, point: Point, index: int) -> Array:
        vector = point.values[: self._count].copy()
        vector[self._rows[index]] = 0
        return vector

    def _search(
        self, start: Point, constraint: Constraint | None, held: Indices | None, tolerance: float
    ) -> Point:
        vector = start.values[: self._count].copy()
        variances = list(self._rows)
        largest = vector[variances].max(initial=0) or math.inf
        for index in variances:  # a square root has no gradient at 0, so the search must start beyond it
            size = min(self.errors[index] / 4, largest / 20)
            if vector[index] < size / 4 < math.inf and (held is None or index not in held):
                vector[index] = size
        transform = SquareRootTransform(self.solver, vector)
        coordinates = transform.to_coordinates(vector)
        objective = _ConstrainedObjective(self, transform, constraint, held)
        if objective.moves_regression:
            coordinates = np.append(coordinates, start.offsets)
        if constraint:
            coordinates = objective.first_step(coordinates)
        optimum = maximize(objective, coordinates, tolerance=tolerance, precise=False)
        point = self.at(transform.to_parameters(optimum.point[: self._count]))
        if objective.moves_regression and math.isfinite(optimum.value):
            likelihood, values = objective.evaluate(optimum.point[None])
            point = Point(values[0], float(likelihood[0]), optimum.point[self._count :])
        if optimum.is_maximum or objective.moves_regression or not math.isfinite(point.log_likelihood):
            return point
        # A search that runs into a unit root stops there, before the other parameters are at their best. A
        # mean is left so, since its profile is flat at a unit root.
        before = np.zeros(0, np.intp) if held is None else held
        blocked = np.union1d(before, self._at_edge(point.values[: self._count]))
        return self._search(point, constraint, blocked, tolerance) if len(blocked) > len(before) else point

    def _at_edge(self, vector: Array) -> Indices:
        """The coefficients of which a small change leaves the valid models."""
        steps = np.diag(_RETREAT * self.solver.parameters.units)
        in_covariance = {int(index) for row in self._rows.values() for index in row}
        coefficients = (index for index in range(self._count) if index not in in_covariance)
        return np.array(
            [
                k
                for k in coefficients
                if -math.inf in map(self._problem.value, (vector + steps[k], vector - steps[k]))
            ],
            np.intp,
        )


class _ConstrainedObjective(Objective):
    """The coordinates are the transform's, and then z if the constraint needs it. The `held` ones stay."""

    def __init__(
        self,
        surface: LikelihoodSurface,
        transform: SquareRootTransform,
        constraint: Constraint | None,
        held: Indices | None,
    ) -> None:
        self._kept, self._transform, self._constraint, self._held = surface.kept, transform, constraint, held
        self._problem, self._count = Problem(surface.dataset, transform), surface.solver.parameters.nonlinear
        self.moves_regression = bool(constraint and constraint.uses_regression)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """The log-likelihood and θ, at a point and its perturbations. Without z, β is left at 0."""
        coordinates, offsets = points[:, : self._count], points[:, self._count :]
        values = np.pad(self._transform.to_parameters(coordinates), ((0, 0), (0, len(self._kept))))
        if not self.moves_regression:
            return self._problem.values(coordinates), values
        try:
            likelihoods, whitened = self._filter(coordinates)
            # With the series as the last column, each triangle is [R, R β̂].
            triangles = np.asarray(np.linalg.qr(np.roll(whitened, -1, axis=2), mode="r"))[
                :, : offsets.shape[1]
            ]
            triangles *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[..., None]
            coefficients = np.linalg.solve(triangles[..., :-1], triangles[..., -1:] + offsets[..., None])
        except (ArithmeticError, ValueError):
            return np.full(len(points), np.nan), values
        values[:, self._count + np.flatnonzero(self._kept)] = coefficients[..., 0]
        return likelihoods - np.square(offsets).sum(axis=1) / 2, values

    def _filter(self, coordinates: Array) -> tuple[Array, Array]:
        """The log-likelihoods and the whitened data, along a first axis."""
        problem = self._problem
        if not self._transform.is_defined(coordinates[0]):
            raise ValueError("the model is not valid")
        if self._transform.takes_batches and not self._transform.solver.form.forcing.terms:
            innovations = problem.innovations(coordinates)
            return innovations.concentrate(scaled=False).log_likelihood, innovations.whitened
        return problem.values(coordinates), np.array(
            [problem.innovations(row).whitened for row in coordinates]
        )

    def first_step(self, point: Array) -> Array:
        """One Newton step from the point, unless that lowers the objective."""
        axes = self.axes(point)
        value, gradient = self.value_and_gradient(point, axes, precise=False)
        ahead = point + axes @ np.nan_to_num(gradient)
        likelihoods, distances = self._terms(ahead, axes[:, :0], False)
        return ahead if likelihoods[0] - distances[0] ** 2 / 2 > value else point

    def _terms(self, point: Array, axes: Array, precise: bool) -> tuple[Array, Array]:
        """On a stencil, the log-likelihood and the constraint's distance from its centre, in widths."""
        likelihoods, values = self.evaluate(stencil(point, axes, central=precise))
        if (constraint := self._constraint) is None:
            return likelihoods, np.zeros_like(likelihoods)
        return likelihoods, (constraint.function(values) - constraint.centre) / constraint.width

    def value_and_gradient(self, point: Array, axes: Array, *, precise: bool) -> tuple[float, Array]:
        likelihoods, distances = self._terms(point, axes, precise)
        gradient = derivatives(likelihoods, central=precise) - distances[0] * derivatives(
            distances, central=precise
        )
        return float(likelihoods[0] - distances[0] ** 2 / 2), gradient

    def axes(self, point: Array) -> Array:
        axes, more = self._problem.axes(point[: self._count]), len(point) - self._count
        if self._held is not None:
            axes[self._held] = 0
        axes = np.pad(axes, (0, more))
        axes[self._count :, axes.shape[1] - more :] = np.eye(more)
        if self._constraint is None:
            return axes
        normal = np.nan_to_num(
            derivatives(self._terms(point, axes, False)[1], central=False), posinf=0, neginf=0
        )
        root = math.sqrt(1 + normal @ normal)
        return axes - np.outer(axes @ normal, normal) / (root * (1 + root))
