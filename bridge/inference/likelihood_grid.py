"""The outcomes of tests in one short series, by Monte Carlo integration with a fixed seed.

To first order, a test depends on the estimate of Γ only through a common scale of the variances and one other
direction of θ. The scale has a closed form. Along that direction the restricted likelihood is evaluated on a
grid, for all simulated series at once as columns of one Kalman filter, so that no series needs a search.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from afim.inference.dataset import Unit
from afim.inference.design import Design
from afim.inference.intervals import AMPLE_DEGREES, critical_deviance, refit_work, variance_blocks
from afim.inference.kenward_roger import ContrastPrecision, RestrictedInformation
from afim.inference.restricted import mean_derivatives
from afim.inference.solver import Solver
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.rank import independent_columns

_STEP, _STEPS = 0.45, 10  # the grid's spacing in standard errors, and its points on each side of the truth
_STEPS_TO_ZERO = 18  # a variance that is further from 0 is detected for certain
_BANDWIDTH = 0.1  # by which the root of a deviance is smoothed, so that a power is continuous in the design
_WORK = 1_500  # as `refit_work` counts it
_ENTRIES, _DRAWS = 200_000, (1_000, 2_000)  # of all simulated series together; and the fewest and most series


class _Node(NamedTuple):
    """A point of the grid. The arrays have a last axis for the simulated series."""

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
        self._truth, self._variances = parameters.values[:count], list(variance_blocks(solver))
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

        self._in_scale = np.isin(
            range(count), [index for block in parameters.covariance_blocks() for index in block.flat]
        )
        doubled = unit.innovations(
            solver.state_space(self._truth * (1 + 3 * self._in_scale))
        ).standard_deviations
        self._in_scale &= np.allclose(doubled / innovations.standard_deviations, 2)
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
        centres = np.array([gradient[self._regression] @ node.coefficients for node in nodes])
        centres -= centres[0]
        scales, likelihoods = (
            np.array([node.scales for node in nodes]),
            np.array([node.log_likelihoods for node in nodes]),
        )
        best, draws = likelihoods.argmax(axis=0), np.arange(likelihoods.shape[1])
        half = np.array([each.half_width(level) for each in precisions])[best] * np.sqrt(scales[best, draws])
        lower, upper = centres[best, draws] - half, centres[best, draws] + half
        if not may_profile:
            return lower, upper
        critical = np.array([critical_deviance(level, each.degrees) for each in precisions])[best]
        slack = critical - 2 * (likelihoods[best, draws] - likelihoods)
        squares = self._contrasts * np.expm1(slack / self._contrasts) if self._in_scale.any() else slack
        halves = np.sqrt(np.array([each.variance for each in precisions])[:, None] * scales * squares.clip(0))
        halves[slack < 0] = -np.inf
        profiled = np.array([each.degrees < AMPLE_DEGREES for each in precisions])[best]
        return np.where(profiled, (centres - halves).min(axis=0), lower), np.where(
            profiled, (centres + halves).max(axis=0), upper
        )

    def boundary_score(self, index: int, critical: float) -> float | None:
        """The normal quantile of the probability that a variance of 0 has more than the `critical` deviance.

        The grid follows the curve along which the other parameters are at their best. None if that misses 0.
        """
        from scipy.special import ndtr, ndtri

        def rising(information: RestrictedInformation) -> Array:
            root = information.inverse.root
            return np.asarray(root[: len(self._truth)] @ root[index])

        points, downwards = (
            [(self._truth, self._information)],
            self._walk(lambda each: -rising(each), _STEPS_TO_ZERO),
        )
        while points[-1][0][index] > 0:
            if (point := next(downwards, None)) is None:
                return None
            points.append(point)
        null = len(points) - 1
        points += self._walk(rising, max(_STEPS - null, 3))
        likelihoods = np.array([self._node(*point).log_likelihoods for point in points])
        roots = np.sqrt(2 * (likelihoods.max(axis=0) - likelihoods[null]))
        return float(ndtri(ndtr((roots - critical**0.5) / _BANDWIDTH).mean().clip(1e-12, 1 - 1e-12)))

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
        points = [
            (self._truth, self._information),
            *self._walk(lambda _: direction),
            *self._walk(lambda _: -direction),
        ]
        self._grids.append((whitened, [self._node(*point) for point in points]))
        return self._grids[-1][1]

    def _walk(
        self, direction_at: Callable[[RestrictedInformation], Array], steps: int = _STEPS
    ) -> Iterator[tuple[Array, RestrictedInformation]]:
        """Points at equal distances in the information metric, as far as the valid models go."""
        solver, vector, information = self._solver, self._truth, self._information
        is_variance, coefficients = (
            np.isin(range(len(vector)), self._variances),
            solver.parameters.values[len(vector) :],
        )
        for _ in range(steps):
            direction = direction_at(information)
            direction = np.where(is_variance & (vector <= 0) & (direction < 0), 0, direction)
            length = self._without_scale(direction, vector, information)[1]
            if not length > 1e-6 * np.linalg.norm(information.factor[:, : len(vector)] @ direction):
                return
            step = _STEP / length * direction
            falling = is_variance & (step < 0)
            step *= (-vector[falling] / step[falling]).min(initial=1)
            step = np.where(falling & (vector + step < 1e-9 * vector), -vector, step)
            share = 1.0
            if not solver.is_admissible(vector + step, 1):  # stop just short of the edge, by bisection
                share = 0
                for half in 0.5 ** np.arange(1, 9):
                    share += half * solver.is_admissible(vector + (share + half + 0.002) * step, 1)
            vector = vector + share * step
            try:
                information = RestrictedInformation(solver, [self._design], np.append(vector, coefficients))
            except np.linalg.LinAlgError:
                return
            yield vector, information
            if share < 1:
                return

    def _node(self, vector: Array, information: RestrictedInformation) -> _Node:
        innovations = self._solver.state_space(vector).innovations(self._schedule, self._data)
        regressors, series = np.split(innovations.whitened, [len(self._regression)], axis=1)
        basis, triangle = np.linalg.qr(regressors)
        projections = basis.T @ series
        squares = np.einsum("ij,ij->j", series, series) - np.square(projections).sum(axis=0)
        scales = squares / self._contrasts if self._in_scale.any() else np.ones_like(squares)
        log_determinant = innovations.log_determinant + 2 * np.log(np.abs(np.diag(triangle))).sum()
        likelihoods = -(self._contrasts * np.log(scales) + squares / scales + log_determinant) / 2
        return _Node(information, likelihoods, scales, np.linalg.solve(triangle, projections).astype(float))
