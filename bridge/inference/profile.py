"""The profile likelihood of a smooth function of θ, and the interval and the test that follow from it.

The deviance is twice the fall of the log-likelihood from its maximum. Its signed square root is nearly linear
in the function's value, so Newton's method finds the ends of an interval in a few steps.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.errors import UnsupportedError
from afim.inference.constrained import Constraint, Function, LikelihoodSurface, Point

_WIDTH = 0.2  # of a constraint, in local standard errors
_CLOSE = 0.02  # of the signed root: Newton's last step from this near is off by about its square
_STEPS = 25
_CURVE_STEP = 0.25  # of the signed root, between the points of a curve


class ProfilePoint(NamedTuple):
    """The function's `value`, the signed `root` of the deviance, and the local standard error 1 / root′."""

    value: float
    root: float
    error: float
    point: Point


class Profile:
    """The profile of `function` about the `maximum`. `error` is a rough standard error of it.

    If the function is one of the model's variances, `variance` is its index in θ.
    """

    def __init__(
        self,
        surface: LikelihoodSurface,
        maximum: Point,
        function: Function,
        error: float,
        *,
        uses_regression: bool,
        variance: int | None = None,
    ) -> None:
        self._surface, self._function, self._variance = surface, function, variance
        self._uses_regression, self.maximum = uses_regression, maximum
        self.estimate = float(function(maximum.values))
        self._points = [ProfilePoint(self.estimate, 0.0, error, maximum)]
        self._deviance_at_zero: float | None = None

    def deviance(self, value: float) -> float:
        """The deviance at one value of the function. It is infinite where no valid model gives that value."""
        if self._variance is not None and value <= 0:
            return self._zero_variance_deviance() if value == 0 else math.inf
        nearest = min(self._points, key=lambda point: abs(point.value - value))
        for _ in range(_STEPS):
            remaining = (value - nearest.value) / nearest.error
            if abs(remaining) < _CLOSE * max(abs(nearest.root), 1):
                return (nearest.root + remaining) ** 2
            if (reached := self._advance(nearest, value)) is None:
                break
            nearest = reached
        return math.inf

    def interval(self, critical_deviance: float) -> tuple[float, float]:
        """The values on either side at which the deviance is critical, or at which the valid models end."""
        root = math.sqrt(critical_deviance)
        return self._end(-root), self._end(root)

    def curve(self, largest_deviance: float) -> tuple[list[float], list[float]]:
        """Values in order, with their deviances, out to the largest or to the end of the valid models."""
        for side in (-1, 1):
            for root in side * np.arange(_CURVE_STEP, math.sqrt(largest_deviance) + _CURVE_STEP, _CURVE_STEP):
                end = self._end(root, 0.4 * _CURVE_STEP)
                if (
                    not math.isfinite(end)
                    or max(side * point.root for point in self._points) < abs(root) - _CURVE_STEP
                ):
                    break
        points = {point.value: point.root**2 for point in self._points}
        if self._variance is not None:
            points[0.0] = self._zero_variance_deviance()
        values = sorted(value for value, deviance in points.items() if deviance < 1.5 * largest_deviance)
        return values, [points[value] for value in values]

    def _zero_variance_deviance(self) -> float:
        if self._deviance_at_zero is None:
            assert self._variance is not None
            point = (
                self._surface.with_zero_variance(self.maximum, self._variance)
                if self.estimate
                else self.maximum
            )
            self._deviance_at_zero = self._deviance_of(point)
        return self._deviance_at_zero

    def _deviance_of(self, point: Point) -> float:
        return max(2 * (self.maximum.log_likelihood - point.log_likelihood), 0)

    def _end(self, root: float, tolerance: float = _CLOSE) -> float:
        """The value at which the signed root is `root`. It is infinite if the profile levels off first."""
        side = math.copysign(1, root)
        if side < 0 and self._variance is not None and self._zero_variance_deviance() <= root**2:
            return 0.0
        for _ in range(_STEPS):
            ordered = sorted(
                (p for p in self._points if side * (p.value - self.estimate) >= 0),
                key=lambda p: side * p.value,
            )
            outer = next((point for point in ordered if side * point.root >= side * root), None)
            inner = ordered[ordered.index(outer) - 1] if outer else ordered[-1]
            nearest = min(inner, outer or inner, key=lambda point: abs(point.root - root))
            target = nearest.value + (root - nearest.root) * nearest.error
            if outer and not side * inner.value < side * target < side * outer.value:
                target = inner.value + (outer.value - inner.value) * (root - inner.root) / (
                    outer.root - inner.root
                )
            elif self._variance is not None and target <= 0:
                target = inner.value / 4
            if abs(nearest.root - root) < tolerance:
                return target
            if self._advance(nearest, target) is None:
                # At the end of the valid models the constraint pulls hard, and the local error is small.
                if (
                    not outer
                    and not self._uses_regression
                    and nearest.error < abs(nearest.value - self.estimate) + self._points[0].error
                ):
                    return nearest.value
                break
        if outer:
            return target
        if self._variance is None:
            return side * math.inf
        if side > 0 and len(ordered) == 1:
            raise UnsupportedError("the profile likelihood could not be maximised next to the estimate")
        return math.inf if side > 0 else 0.0

    def _advance(self, start: ProfilePoint, target: float) -> ProfilePoint | None:
        """A new point near the `target`, or None if the valid models end at the `start`."""
        step = target - start.value
        width = _WIDTH * min(start.error, max(abs(step), start.error / 10))
        slope = (start.root + step / start.error) / start.error  # of half the deviance, as expected there
        centre = target + width**2 * slope
        # A search from further out may stay at the edge of the valid models, so it starts from within.
        ends = sorted((self.estimate, target))
        within = (point for point in self._points if ends[0] <= point.value <= ends[1])
        origin = min(within, key=lambda point: abs(point.value - target))
        point = self._surface.constrained(
            origin.point, Constraint(self._function, centre, width, self._uses_regression)
        )
        value = float(self._function(point.values))
        if not (math.isfinite(point.log_likelihood) and (value - start.value) / step > 1e-3):
            return None
        root = math.copysign(math.sqrt(self._deviance_of(point)), value - self.estimate)
        slope = (centre - value) / width**2
        # Where the profile is flat or falls, the steps grow geometrically.
        longest = 3 * max(abs(value - self.estimate), start.error)
        error = min(root / slope, longest) if root * slope > 0 else longest
        self._points.append(ProfilePoint(value, root, error, point))
        return self._points[-1]


class MultimodalProfile:
    """The least deviance among the profiles about several maxima, of which the first is the highest."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        highest = profiles[0].maximum.log_likelihood
        self._branches = [(max(2 * (highest - p.maximum.log_likelihood), 0), p) for p in profiles]

    def deviance(self, value: float) -> float:
        least = math.inf
        for offset, profile in self._branches:
            if offset < least:
                least = min(least, offset + profile.deviance(value))
        return least

    def interval(self, critical_deviance: float) -> tuple[float, float]:
        """The shortest interval that holds the whole confidence set, which may have several parts."""
        (_, highest), *others = self._branches
        ends = [*highest.interval(critical_deviance)]
        for offset, profile in (branch for branch in others if branch[0] < critical_deviance):
            ends.append(profile.estimate)
            with contextlib.suppress(UnsupportedError):
                ends += profile.interval(critical_deviance - offset)
        return min(ends), max(ends)

    def curve(self, largest_deviance: float) -> tuple[list[float], list[float]]:
        curves = [(at, *p.curve(largest_deviance - at)) for at, p in self._branches if at < largest_deviance]
        grid = sorted({value for _, values, _ in curves for value in values})
        deviances = [at + np.interp(grid, xs, ys, left=np.inf, right=np.inf) for at, xs, ys in curves]
        return grid, np.min(deviances, axis=0).tolist()
