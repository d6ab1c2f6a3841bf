"""Maximisation of a log-likelihood by SciPy's L-BFGS-B, preconditioned by the information matrix.

The search runs in rounds. Each round works in coordinates in which the information at its starting point is
about the identity, so that steps and gradients are measured in standard errors whatever the units of the
parameters. Half the squared length of that scaled gradient estimates the log-likelihood that is left to gain.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from afim.statespace.arrays import Array

ROUNDS, ITERATIONS = 15, 40
_UNCONVERGED = 0.02  # a gain in the last round that means the search was cut short
_VANISHING_GRADIENT = 0.04  # standard errors: less than 0.001 of log-likelihood is left to gain
_FAR = 1e12  # standard errors
NEAR_BEST = 4  # of log-likelihood: a point this far below the best may yet overtake it
_SAME_POINT = 0.3  # standard errors, within which two searches are taken to reach the same maximum


class Objective(ABC):
    """A function to maximise, on the scale of a log-likelihood. It is not finite where it is undefined."""

    bounds: tuple[Array, Array] | None = None
    """The lower and upper limits of the coordinates, if there are any."""

    @abstractmethod
    def value_and_gradient(self, point: Array, axes: Array, *, precise: bool) -> tuple[float, Array]:
        """The value, and its derivatives along the columns of `axes`. `precise` ones may cost more."""

    @abstractmethod
    def axes(self, point: Array) -> Array:
        """Search directions about one standard error long, as columns. With `bounds`, a diagonal matrix."""

    def normalize(self, point: Array) -> Array:
        """An equivalent point from which to start a round."""
        return point

    def is_admissible(self, point: Array) -> bool:
        """Whether the point could be an estimate. A search that stays among other points is given up."""
        return True


class Optimum(NamedTuple):
    """Where a search ended.

    `gain` is the increase of the value in the last round. `scaled_gradient` is the length of the gradient in
    standard errors, without the components that point out of the bounds.
    """

    point: Array
    value: float
    converged: bool
    gain: float
    scaled_gradient: float
    standard_errors: Array | None = None
    """Roughly those of the coordinates, as the last round scaled them."""
    as_predicted: bool = False
    """Whether the last round ended within a standard error of one Fisher scoring step from its start."""

    @property
    def is_maximum(self) -> bool:
        """Whether the gradient vanishes too. A search also `converged` if it only stopped making progress."""
        return self.converged and self.scaled_gradient < _VANISHING_GRADIENT


def maximize(
    objective: Objective, start: Array, *, tolerance: float = 1e-10, precise: bool = True
) -> Optimum:
    """The local maximum that is reached from `start`, to within about `tolerance` in value."""
    point, inadmissible_rounds = start, 0
    # Along a ridge the gradient never meets the tolerance, and a whole round gains next to nothing.
    negligible = max(1e-4, 100 * tolerance)
    for _ in range(ROUNDS):
        optimum = _run_round(objective, objective.normalize(point), ITERATIONS, tolerance, precise)
        point = optimum.point
        if not math.isfinite(optimum.value):
            return optimum
        # Where the function is far from quadratic, the scaling at the round's start misjudges its end.
        if optimum.gain < negligible or (optimum.converged and (optimum.gain < 1 or optimum.as_predicted)):
            return optimum._replace(converged=True)
        inadmissible_rounds = 0 if objective.is_admissible(point) else inadmissible_rounds + 1
        if inadmissible_rounds == 2:
            return optimum._replace(converged=False)
    return optimum._replace(converged=optimum.gain < _UNCONVERGED)


def explore(objective: Objective, starts: Iterable[Array], iterations: int) -> list[Optimum]:
    """The distinct points that a coarse search reaches from each start, best first.

    A search stops as soon as it comes near a better point at which an earlier one converged.
    """
    optima: list[Optimum] = []
    for start in starts:
        known = [optimum for optimum in optima if optimum.converged]
        try:
            optimum = _run_round(objective, start, iterations, 1e-4, False, known)
        except _AlreadyFoundError:
            continue
        if math.isfinite(optimum.value):
            optima.append(optimum)
    return sorted(optima, key=lambda optimum: -optimum.value)


def refine(
    objective: Objective, optima: Sequence[Optimum], *, tolerance: float, precise: bool
) -> list[Optimum]:
    """The results of `explore`, best first, after those near the best are followed to their maxima.

    A coarse search can stop on a ridge, which may lead to a known maximum or to a higher one.
    """
    first, *others = optima
    best = maximize(objective, first.point, tolerance=tolerance, precise=precise)
    for index, other in enumerate(others):
        if other.value > best.value - NEAR_BEST:
            others[index] = other = maximize(objective, other.point, tolerance=1e-7, precise=False)
            if other.converged and other.value > best.value + 1e-3:
                others[index], best = (
                    best,
                    maximize(objective, other.point, tolerance=tolerance, precise=precise),
                )
    return [best, *others]


def best_starts(value: Callable[[Array], float], candidates: Iterable[Array], count: int) -> list[Array]:
    """The `count` candidates that have the highest values."""
    return sorted(candidates, key=value, reverse=True)[:count]


def maximize_from(objective: Objective, starts: Sequence[Array], *, final: bool) -> list[Optimum]:
    """The maxima, best first, when there are too many starts to follow each to its end.

    A few iterations are made from every start, and more from the most promising. If the result is `final`,
    the best are then found to full precision.
    """
    promising = explore(objective, starts, 15)[: max(3, len(starts) // 8) if final else 2]
    optima = explore(objective, (optimum.point for optimum in promising), 60)
    return refine(objective, optima, tolerance=1e-10, precise=True) if final and optima else optima


class _AlreadyFoundError(Exception):
    """The search has come near a maximum that is already known."""


class _ScaledLoss:
    """What SciPy minimises in one round: minus the gain in value, at `start` + `axes` · step."""

    def __init__(self, objective: Objective, start: Array, precise: bool, known: Sequence[Optimum]) -> None:
        self.objective, self.start, self.precise, self.known = objective, start, precise, known
        self.axes = objective.axes(start)
        self.lengths = np.linalg.norm(self.axes, axis=1).clip(1e-300)
        self.initial_value, self.best_gradient = objective.value_and_gradient(
            start, self.axes, precise=precise
        )
        self.best_step, self.best_value = np.zeros(self.axes.shape[1]), self.initial_value

    def point(self, step: Array) -> Array:
        point = self.start + self.axes @ step
        return point if self.objective.bounds is None else np.clip(point, *self.objective.bounds)

    def __call__(self, step: Array) -> tuple[float, Array]:
        move = step - self.best_step
        if not move.any():
            return self.initial_value - self.best_value, -self.best_gradient
        point = self.point(step)
        value, gradient = self.objective.value_and_gradient(point, self.axes, precise=self.precise)
        slope = abs(float(self.best_gradient @ move))
        if not (value > self.best_value - 100 * (1 + slope) and np.isfinite(gradient).all()):
            # The line search cannot interpolate an undefined or exploding function. It is shown a parabola
            # through the best point instead, whose minimum lies a sixth of the way here.
            return self.initial_value - self.best_value + 2 * slope, 5 * slope * move / (move @ move)
        if value > self.best_value:
            self.best_step, self.best_value, self.best_gradient = step.copy(), value, gradient
            for other in self.known:
                distance = np.linalg.norm((point - other.point) / self.lengths)
                if value <= other.value and distance < _SAME_POINT:
                    raise _AlreadyFoundError
        return self.initial_value - value, -gradient


def _run_round(
    objective: Objective,
    start: Array,
    iterations: int,
    tolerance: float,
    precise: bool,
    known: Sequence[Optimum] = (),
) -> Optimum:
    """One call of L-BFGS-B. It has converged if the scaled gradient or the gain of a step became small."""
    from scipy.optimize import Bounds, minimize

    if objective.bounds is not None:
        start = np.clip(start, *objective.bounds)
    with np.errstate(all="ignore"):
        loss = _ScaledLoss(objective, start, precise, known)
        if not (math.isfinite(loss.initial_value) and np.isfinite(loss.best_gradient).all()):
            return Optimum(start, -math.inf, False, 0.0, math.inf)
        if (gradient := float(np.linalg.norm(loss.best_gradient))) ** 2 <= 2 * tolerance:
            return Optimum(start, loss.initial_value, True, 0.0, gradient, loss.lengths)
        scoring_step = loss.best_gradient
        # If all its limits are finite, L-BFGS-B tries the scoring step first, and not one of unit length.
        lower, upper = np.full((2, len(loss.best_step)), [[-_FAR], [_FAR]])
        if objective.bounds is not None:
            lower, upper = (((bound - start) / loss.lengths).clip(-_FAR, _FAR) for bound in objective.bounds)
        options: dict[str, Any] = {
            "maxiter": iterations,
            "maxcor": 30,
            "maxls": 12,
            "gtol": math.sqrt(tolerance),
            "ftol": tolerance / 100,
        }
        result = minimize(
            loss, loss.best_step, jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options
        )
    step = loss.best_step
    as_predicted = bool(np.linalg.norm(step - scoring_step) < 1)
    projected = np.clip(step + loss.best_gradient, lower, upper) - step
    gain = loss.best_value - loss.initial_value
    gradient = float(np.linalg.norm(projected))
    return Optimum(
        loss.point(step), loss.best_value, result.status == 0, gain, gradient, loss.lengths, as_predicted
    )
