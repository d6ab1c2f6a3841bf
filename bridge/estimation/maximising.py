"""Maximising a Gaussian likelihood, plain or penalised, over the parameters of a spectrum's shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from afim.errors import ConvergenceError, DataError
from afim.statespace.arrays import Array
from afim.statespace.evidence import Evidence
from afim.statespace.filtering import Innovations
from afim.statespace.observed import curvature
from afim.statespace.schedule import Schedule
from afim.statespace.study import constant

_FAILED = 1e4  # per observation: far worse than any model, yet finite, so that a line search can retreat
_ROUNDS = 6
_NEGLIGIBLE = 0.01  # of log-likelihood
_DROP = 1e-5  # far above the rounding in a likelihood, and too small to feel a ridge bend
_FLAT = 30.0  # a standard error on the search's logarithmic scale that means no information


class Profile(NamedTuple):
    """The likelihood at the best mean and noise variance, and the standardised prediction errors."""

    log_likelihood: float
    mean: float
    noise: float
    residuals: Array


class Standardised:
    """A series brought to unit size, beside the column of its mean if one is estimated. It may have gaps."""

    def __init__(self, values: Array, source: str, differences: tuple[int, ...] = (), *, mean: bool) -> None:
        if not 1e-100 < np.nanmax(np.abs(values)) < 1e100:
            raise DataError(f"{source}: the values' size must lie between 1e-100 and 1e100; rescale them")
        schedule = Schedule.of(values[:, None])._replace(differences=differences)
        changes, ones = schedule.differenced(values), constant(schedule, len(values))
        changes = changes if np.isfinite(changes).sum() > 1 else values
        self.centre = float(np.nanmean(changes)) if mean else 0.0
        self.spread = math.sqrt(np.nanmean(np.square(changes - self.centre)))
        scaled = (values - self.centre * ones) / self.spread
        self.columns = np.column_stack([scaled, ones] if mean else [scaled])[:, None]
        self.evidence = Evidence(schedule, self.columns)
        self.count = int(np.isfinite(values).sum()) - schedule.lost

    def restored(self, best: Profile, rate: float = 1.0) -> Profile:
        """In the units of the data, and rounded far below the standard errors.

        `rate` is the factor that another unit of time brings to the noise variance.
        """
        return best._replace(
            log_likelihood=best.log_likelihood - self.count * math.log(self.spread),
            mean=round(self.centre + self.spread * best.mean, 8 - int(math.log10(self.spread))),
            noise=float(f"{best.noise * self.spread**2 * rate:.9g}"),
        )


def profile(filtered: Innovations, *, scaled: bool = True) -> Profile:
    """The mean comes from generalised least squares on the filtered column of ones."""
    value, mean, noise, residuals = filtered.profile(scaled=scaled)
    return Profile(float(value), float(mean.sum()), float(noise), residuals / math.sqrt(noise))


class Summit(NamedTuple):
    point: Array
    value: float
    converged: bool


class Landscape:
    """A function of `count` observations, to be maximised with every coordinate within `bounds`."""

    def __init__(self, function: Callable[[Array], float], count: int, bounds: tuple[float, float]) -> None:
        self.function, self.count, self.bounds = function, count, bounds

    def height(self, point: Array) -> float:
        try:
            with np.errstate(all="ignore"):
                value = self.function(point)
        except (ArithmeticError, ValueError):  # rounding has carried the model past the edge of stability
            value = math.nan
        return value if math.isfinite(value) else -_FAILED * self.count

    def highest(self, points: Sequence[Array], keep: int) -> list[Array]:
        inside = [np.clip(point, *self.bounds) for point in points]
        return sorted(inside, key=self.height, reverse=True)[:keep]

    def climb(self, start: Array, steps: int, *, fine: bool = False) -> Summit:
        result = minimize(
            lambda point: -self.height(point) / self.count,
            np.clip(start, *self.bounds),
            method="L-BFGS-B",
            jac="3-point" if fine else None,
            bounds=[self.bounds] * len(start),
            options={
                "maxiter": steps,
                "maxfun": 10**6,
                "maxcor": 40,
                "eps": 1e-7,
                "finite_diff_rel_step": 1e-6,
                "ftol": (1e-8 if fine else 1e-5) / self.count,
                "gtol": (1e-5 if fine else 1e-3) / self.count,
            },
        )
        return Summit(result.x, self.height(result.x), result.status != 1)

    def search(self, starts: Sequence[Array], *, final: bool) -> Summit:
        """Climb a little from every start, and to the top from the most promising."""
        trials = sorted((self.climb(start, 15) for start in starts), key=lambda trial: -trial.value)
        distinct: list[Summit] = []
        for trial in trials:
            if not any(earlier.converged and earlier.value - trial.value < 1e-3 for earlier in distinct):
                distinct.append(trial)
        summits = [self.climb(trial.point, 60) for trial in distinct[: 3 if final else 2]]
        best = max(summits, key=lambda summit: summit.value)
        if best.value <= -_FAILED * self.count:
            raise ConvergenceError("the likelihood could not be evaluated at any starting point")
        for _ in range(_ROUNDS if final else 0):
            earlier, best = best, self.climb(best.point, 60, fine=True)
            # Along a ridge the steps never end, and soon gain nothing.
            if best.converged or best.value - earlier.value < _NEGLIGIBLE:
                return best._replace(converged=True)
        return best

    def rounded(
        self, point: Array, coefficients: Callable[[Array], Array], locate: Callable[[Array], Array]
    ) -> tuple[list[float], Array]:
        """The coefficients to as few digits as keep the height, and the point that `locate` gives them."""
        for digits in (6, 9, 12):
            short = [float(f"{value:.{digits}g}") for value in coefficients(point)]
            with np.errstate(all="ignore"):
                nearby = locate(np.array(short))
            if self.height(nearby) > self.height(point) - 1e-6:
                return short, nearby
        return coefficients(point).tolist(), point

    def standard_errors(self, point: Array, coefficients: Callable[[Array], Array]) -> list[float] | None:
        """Of the `coefficients`, from the curvature at a maximum; None on a bound or a flat ridge.

        Curvatures differ by many orders of magnitude, so the differences are taken again along the
        principal axes, each with a step whose second difference is about `_DROP`.
        """
        if point.min() < self.bounds[0] + 0.1 or point.max() > self.bounds[1] - 0.1:
            return None
        steps = 1e-4 * np.eye(len(point))
        for _ in range(2):
            curvatures, axes = np.linalg.eigh(curvature(self.height, point, steps.T))
            lengths = np.linalg.norm(steps @ axes, axis=0)
            steps = steps @ axes / np.maximum(np.sqrt(abs(curvatures) / _DROP), lengths / 0.01)
        curvatures, axes = np.linalg.eigh(curvature(self.height, point, steps.T))
        if curvatures.min() <= 0:
            return None
        axes = axes / np.sqrt(curvatures)
        if np.linalg.norm(steps @ axes, axis=1).max() > _FLAT:
            return None
        slopes = [(coefficients(point + step) - coefficients(point - step)) / 2 for step in steps.T]
        return [float(error) for error in np.linalg.norm(np.transpose(slopes) @ axes, axis=1)]
