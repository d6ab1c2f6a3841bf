"""The intervals of regression coefficients in one short series, by Monte Carlo integration with a fixed seed.

To first order, an interval depends on the estimate of Γ only through a common scale of the variances and one
other direction of θ. The scale has a closed form. Along that direction the restricted likelihood is evaluated
on a grid, for all simulated series at once as columns of one Kalman filter, so that no series needs a search.
Cubic splines fill in between the grid's nodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from afim.inference.constrained import covariance_rows
from afim.inference.dataset import Unit
from afim.inference.design import Design
from afim.inference.intervals import AMPLE_DEGREES, critical_deviance, refit_work
from afim.inference.kenward_roger import LEAST_DEGREES, ContrastPrecision, RestrictedInformation
from afim.inference.restricted import mean_derivatives
from afim.inference.solver import Solver
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.rank import independent_columns

_FINEST, _COARSEST = 0.6, 1.8  # the spacing of the nodes, in standard errors
_REACH = 3.6  # standard errors on each side of the truth
_SUBDIVISIONS = 4  # of the interval between two nodes
_WORK = 1_500  # as `refit_work` counts it
_ENTRIES, _DRAWS = 200_000, (1_000, 2_000)  # of all simulated series together; and the fewest and most series


class _Point(NamedTuple):
    """The nonlinear entries of θ, at a signed distance from the truth along a path."""

    position: float
    vector: Array
    information: RestrictedInformation


class _Node(NamedTuple):
    """A point of the grid. The arrays have a last axis for the simulated series."""

    position: float
    information: RestrictedInformation
    log_likelihoods: Array
    scales: Array
    coefficients: Array


class LikelihoodGrid:
    """For one unit with no unit effects, whose mean shares no parameter with Γ."""

    @classmethod
    def if_possible(
        cls, solver: Solver, designs: Sequence[Design], information: RestrictedInformation
    ) -> LikelihoodGrid | None:
        is_one_series = len(designs) == designs[0].units == 1 and not solver.form.forcing.effects
        is_short = refit_work(solver, designs[0].schedule.measurement_variances.size) < _WORK
        is_separate = (information.in_mean == information.mean_only).all()
        return cls(solver, designs[0], information) if is_one_series and is_short and is_separate else None

    def __init__(self, solver: Solver, design: Design, information: RestrictedInformation) -> None:
        self._solver, self._design, self._information = solver, design, information
        parameters, count = solver.parameters, solver.parameters.nonlinear
        self._truth, self._variances = parameters.values[:count], list(covariance_rows(solver))
        columns = np.concatenate(
            [
                mean_derivatives(solver, design, parameters.values, information.mean_only),
                design.columns[..., information.mean_only[count:]],
            ],
            axis=2,
        )
        unit = Unit(design._replace(columns=columns), np.zeros(columns.shape[:2]))
        self._schedule, process = unit.schedule, solver.state_space(self._truth)
        innovations = unit.innovations(process)
        kept = independent_columns(innovations.whitened[:, 1:])
        self._regression = np.flatnonzero(information.mean_only)[kept]
        self._contrasts = len(innovations.indices) - len(kept)
        self._data = np.concatenate([unit.data[..., 1:][..., kept], self._simulated_noise()], axis=2)

        # The parameters of the noise covariance are a common scale if Γ is proportional to them.
        self._in_scale = np.ones(count, bool)
        for index, cells in enumerate(solver.form.jacobian):
            self._in_scale[index] = bool(cells) and all(cell.key == "covariance" for cell in cells)
        doubled = unit.innovations(
            solver.state_space(self._truth * (1 + 3 * self._in_scale))
        ).standard_deviations
        self._in_scale &= np.allclose(doubled / innovations.standard_deviations, 2)
        self._origin = _Point(0, self._truth, information)
        self._grids: list[tuple[Array, list[_Node]]] = []

    def _simulated_noise(self) -> Array:
        """Series with no mean, by row, series and draw. A longer study starts with the same numbers."""
        variances, random = self._schedule.measurement_variances, np.random.default_rng(0)
        draws, system = (
            int(np.clip(_ENTRIES // variances.size, *_DRAWS)),
            self._solver.state_space(self._truth).system(self._schedule),
        )

        def normal(root: Array) -> Array:
            return root @ random.standard_normal((root.shape[1], _DRAWS[1]))[:, :draws]

        state, parts = normal(operators.square_root(system.variance)), []
        for block, repetitions in system.blocks:
            root = operators.square_root(block.noise)
            for _ in range(repetitions):
                rows, state = np.split(block.response @ state + normal(root), [block.observations])
                parts.append(rows)
        noise = np.concatenate(parts).reshape(*variances.shape, draws)
        if (errors := np.sqrt(np.where(variances < np.inf, variances, 0))).any():
            noise += errors[..., None] * random.standard_normal(noise.shape)
        return noise

    def ends(
        self, gradient: Array, precision: ContrastPrecision, level: float, may_profile: bool
    ) -> tuple[Array, Array] | None:
        """Each series' interval for a contrast, less the estimate that the true Γ would give.

        None if only the scale matters, so that the t distribution is exact. With `may_profile`, an interval
        that has few degrees of freedom is the profile's.
        """
        if (
            gradient[~self._information.mean_only].any()
            or self._contrasts < 2
            or not (grid := self._grid(precision.direction))
        ):
            return None
        pairs = [(node, contrast) for node in grid if (contrast := node.information.contrast(gradient))]
        nodes, precisions = [node for node, _ in pairs], [contrast for _, contrast in pairs]
        spline = _interpolation([node.position for node in nodes])
        centres = np.array([gradient[self._regression] @ node.coefficients for node in nodes])
        centres = spline @ (centres - centres[0])
        likelihoods = spline @ [node.log_likelihoods for node in nodes]
        scales = np.exp(spline @ np.log([node.scales for node in nodes]))
        table = [(each.variance, each.half_width(level), each.degrees) for each in precisions]
        variances, half_widths, degrees = np.exp(spline @ np.log(table)).T
        best, draws = likelihoods.argmax(axis=0), np.arange(likelihoods.shape[1])
        half = half_widths[best] * np.sqrt(scales[best, draws])
        lower, upper = centres[best, draws] - half, centres[best, draws] + half
        if not may_profile:
            return lower, upper
        critical = np.array([critical_deviance(level, each) for each in degrees])[best]
        slack = critical - 2 * (likelihoods[best, draws] - likelihoods)
        squares = self._contrasts * np.expm1(slack / self._contrasts) if self._in_scale.any() else slack
        halves = np.sqrt(variances[:, None] * scales * squares.clip(0))
        halves[slack < 0] = -np.inf
        profiled = degrees[best] < AMPLE_DEGREES
        lower = np.where(profiled, (centres - halves).min(axis=0), lower)
        upper = np.where(profiled, (centres + halves).max(axis=0), upper)
        return lower, upper

    def _without_scale(
        self, direction: Array, vector: Array, information: RestrictedInformation
    ) -> tuple[Array, float]:
        """A direction's part that is orthogonal to a change of scale, and its length in standard errors."""
        factor, scale = information.factor[:, : len(vector)], vector * self._in_scale
        if scale.any():
            direction = (
                direction
                - scale * ((factor @ scale) @ (factor @ direction)) / np.square(factor @ scale).sum()
            )
        return direction, float(np.linalg.norm(factor @ direction))

    def _grid(self, direction: Array) -> list[_Node]:
        """The nodes along a direction, with the truth first. Contrasts with the same direction share them."""
        direction, length = self._without_scale(direction, self._truth, self._information)
        if length < 0.02:
            return []
        whitened = self._information.factor[:, : len(direction)] @ direction / length
        for other, grid in self._grids:
            if abs(other @ whitened) > 0.995:
                return grid
        # The fewer a regressor's degrees of freedom, the faster its variance changes along the grid.
        contrasts = map(
            self._information.contrast, np.eye(len(self._information.mean_only))[self._regression]
        )
        degrees = min((each.degrees for each in contrasts if each), default=math.inf)
        spacing = min(_FINEST * math.sqrt(degrees / LEAST_DEGREES), _COARSEST)
        points = [self._origin]
        for side in (-1, 1):
            points += self._walk(direction, side * spacing)
        self._grids.append((whitened, [self._node(point) for point in points]))
        return self._grids[-1][1]

    def _walk(self, heading: Array, spacing: float) -> Iterator[_Point]:
        """Points at a signed `spacing` in the information metric, as far as the valid models go."""
        solver, (position, vector, information) = self._solver, self._origin
        is_variance, coefficients = (
            np.isin(range(len(vector)), self._variances),
            solver.parameters.values[len(vector) :],
        )
        for _ in range(math.ceil(_REACH / abs(spacing))):
            direction = spacing * heading
            direction = np.where(is_variance & (vector <= 0) & (direction < 0), 0, direction)
            length = self._without_scale(direction, vector, information)[1]
            if not length > 1e-6 * np.linalg.norm(information.factor[:, : len(vector)] @ direction):
                return
            step = abs(spacing) / length * direction
            falling = is_variance & (step < 0)
            to_boundary = (-vector[falling] / step[falling]).min(initial=1)
            step *= to_boundary
            step = np.where(falling & (vector + step < 1e-9 * vector), -vector, step)
            share = 1.0
            if not solver.is_admissible(vector + step, 1):  # stop just short of the edge, by bisection
                share = 0
                for half in 0.5 ** np.arange(1, 9):
                    share += half * solver.is_admissible(vector + (share + half + 0.002) * step, 1)
            if not share:
                return
            position, vector = position + share * to_boundary * spacing, vector + share * step
            try:
                information = RestrictedInformation(solver, [self._design], np.append(vector, coefficients))
            except np.linalg.LinAlgError:
                return
            yield _Point(position, vector, information)
            if share < 1:
                return

    def _node(self, point: _Point) -> _Node:
        innovations = self._solver.state_space(point.vector).innovations(self._schedule, self._data)
        regressors, series = np.split(innovations.whitened, [len(self._regression)], axis=1)
        basis, triangle = np.linalg.qr(regressors)
        projections = basis.T @ series
        squares = np.einsum("ij,ij->j", series, series) - np.square(projections).sum(axis=0)
        scales = squares / self._contrasts if self._in_scale.any() else np.ones_like(squares)
        log_determinant = innovations.log_determinant + 2 * np.log(np.abs(np.diag(triangle))).sum()
        likelihoods = -(self._contrasts * np.log(scales) + squares / scales + log_determinant) / 2
        coefficients = np.linalg.solve(triangle, projections).astype(float)
        return _Node(point.position, point.information, likelihoods, scales, coefficients)


def _interpolation(positions: Sequence[float]) -> Array:
    """The matrix that takes values at some positions to those of their cubic spline on a finer grid."""
    from scipy.interpolate import CubicSpline

    knots, places = np.unique(positions, return_index=True)
    selection = np.eye(len(positions))[places]
    if len(knots) < 2:
        return selection
    fine = np.interp(
        np.arange(_SUBDIVISIONS * (len(knots) - 1) + 1) / _SUBDIVISIONS, range(len(knots)), knots
    )
    return np.asarray(CubicSpline(knots, selection)(fine))
