"""The search for the best CARMA model, whose likelihood has many local maxima.

It climbs a ladder of orders. Each rung starts from the rungs below with a root or an oscillation added,
and from seeded random models. Time counts in median gaps. A point holds the logarithms of the rates b₁,
√b₂, √b₃, … of α's Routh parameters, then the same for β. That β is stable too loses no spectrum.
With measurement error the scale cannot be solved for, so the logarithm of the process's standard deviation
follows, and then that of the measurements' if it is fitted.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import find_peaks

from afim.algebra.polynomials import numeric
from afim.algebra.scalars import to_float
from afim.algebra.stability import routh_parameters
from afim.analysis.spectra.exact import Density
from afim.estimation.estimator import Progress
from afim.estimation.maximising import Landscape, Profile, Summit, profile
from afim.estimation.penalties import Penalty
from afim.model.model import form_of
from afim.statespace.arrays import Array
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.routh import stable_polynomial, variance
from afim.statespace.schedule import Schedule


class Roots(NamedTuple):
    """The roots of α and of β."""

    poles: Sequence[complex] = ()
    zeros: Sequence[complex] = ()

    def extended(self, poles: Sequence[complex], zeros: Sequence[complex], q: int) -> Roots:
        return Roots([*self.poles, *poles], [*self.zeros, *zeros[: q - len(self.zeros)]])

    def point(self) -> Array:
        parts = []
        for roots in self:
            # Mirrored into the left half-plane, and kept off its edge.
            stable = [complex(-max(abs(root.real), 1e-6 * abs(root)), root.imag) for root in roots]
            with np.errstate(all="ignore"):
                parts.append(_logs(np.atleast_1d(np.poly(stable)).real))
        return np.nan_to_num(np.concatenate(parts))


def _powers(count: int) -> Array:
    return np.arange(1.0, count + 1).clip(max=2)


def _logs(monic: Array) -> Array:
    """From the coefficients, highest first; not a number where the polynomial is unstable."""
    logs: Array = np.log(routh_parameters(list(monic))) / _powers(len(monic) - 1)
    return logs


def _routh(logs: Array) -> Array:
    return np.exp(logs * _powers(len(logs)))


def _pair(damping: float, frequency: float) -> list[complex]:
    return [complex(-damping, frequency), complex(-damping, -frequency)]


def _stable_beta(logs: Array) -> Array:
    monic = stable_polynomial(_routh(logs))
    beta: Array = monic / monic[0]
    return beta


def _free_beta(logs: Array) -> Array:
    """Coefficient k is a rate to the power −k."""
    beta: Array = np.exp(-np.append(0, logs) * np.arange(len(logs) + 1))
    return beta


def _roots(coefficients: Any) -> list[complex]:
    return [complex(root) for root in np.roots(coefficients[::-1])]


class Search:
    def __init__(
        self, gaps: Array, columns: Array, errors: Array, blurred: bool, penalty: Penalty | None
    ) -> None:
        """`errors` are the known variances of measurement. If `blurred`, one more is fitted."""
        self.blurred, self.scales = blurred, (blurred or bool(errors.any())) + blurred
        self.interval = float(np.median(gaps))
        self.gaps, self.columns, self.penalty = gaps / self.interval, columns, penalty
        self.schedule = Schedule(errors[:, None], gaps=np.append(self.gaps, 0))
        self.slowest = 1 / max(min(self.gaps.sum(), 1e9), 10)
        self.fastest = 1 / max(self.gaps.min(), 1e-6)
        self.random = np.random.default_rng(0)
        self.beta = _stable_beta
        self.sizes = np.array([0, -1.0][: self.scales])

    def shape(self, point: Array) -> Array:
        return point[: len(point) - self.scales]

    def measurement_variance(self, point: Array) -> float:
        return math.exp(2 * point[-1]) if self.blurred else 0.0

    def polynomials(self, p: int, point: Array) -> tuple[Array, Array]:
        """α and β in the user's unit of time, lowest power first."""
        point = self.shape(point) - math.log(self.interval)
        return stable_polynomial(_routh(point[:p])), self.beta(point[p:])

    def coefficients(self, p: int, point: Array) -> Array:
        """As a model lists them, and then the scales as they are."""
        alpha, beta = self.polynomials(p, point)
        return np.concatenate([alpha[-2::-1], beta[1:], point[len(point) - self.scales :]])

    def locate(self, p: int, coefficients: Array) -> Array:
        beta = np.append(self.shape(coefficients)[p:][::-1], 1)
        logs = [_logs(np.append(1, coefficients[:p])), _logs(beta / beta[0])]
        return np.append(
            np.concatenate(logs) + math.log(self.interval), coefficients[len(coefficients) - self.scales :]
        )

    def roots(self, p: int, point: Array) -> Roots:
        return Roots(_roots(stable_polynomial(_routh(point[:p]))), _roots(self.beta(self.shape(point)[p:])))

    def profile(self, p: int, point: Array) -> Profile:
        routh, beta = _routh(point[:p]), self.beta(self.shape(point)[p:])
        noise = math.exp(2 * point[-self.scales]) / variance(routh, beta) if self.scales else 1.0
        process = ContinuousStateSpace(
            stable_polynomial(routh), beta, noise, self.measurement_variance(point), routh
        )
        best = profile(process.innovations(self.schedule, self.columns), scaled=not self.scales)
        return best._replace(noise=best.noise * noise)

    def start(self, roots: Roots) -> Array:
        """With the scales of the best model so far."""
        return np.append(roots.point(), self.sizes)

    def without_idle_variance(self, p: int, point: Array) -> tuple[Search, Array]:
        """A fitted variance that gains nothing is 0, and then no coordinate."""
        plain = copy.copy(self)
        plain.blurred, plain.scales = False, 1
        idle = self.blurred and plain.landscape(p).height(point[:-1]) > self.landscape(p).height(point) - 1e-3
        return (plain, point[:-1]) if idle else (self, point)

    def measure(self, p: int, point: Array) -> float:
        return self.penalty.measure(*self.polynomials(p, point), self.interval) if self.penalty else 0.0

    def _objective(self, p: int, point: Array) -> float:
        cost = self.penalty.strength * self.measure(p, point) if self.penalty and self.penalty.strength else 0
        return self.profile(p, point).log_likelihood - cost

    def landscape(self, p: int) -> Landscape:
        bounds = math.log(1e-3 * self.slowest), math.log(1e4 * self.fastest)
        return Landscape(partial(self._objective, p), len(self.columns), bounds)

    def standard_errors(self, p: int, point: Array) -> list[float] | None:
        """Roots of β on the axis are at infinity for the search, but ordinary among its coefficients."""
        beta = self.beta(self.shape(point)[p:])
        free = copy.copy(self)
        free.beta = _free_beta
        point = np.concatenate(
            [point[:p], -np.log(beta[1:]) / np.arange(1, len(beta)), point[len(point) - self.scales :]]
        )
        return free.landscape(p).standard_errors(point, partial(free.coefficients, p))

    def run(self, p: int, q: int, progress: Progress | None) -> Summit:
        rungs = [Roots()]
        for order in range(1, p + 1):
            zeros = max(0, q - p + order)
            if progress:
                progress(order - 1, p, f"orders; searching CARMA({order},{zeros})")
            landscape = self.landscape(order)
            starts = []
            for candidates, keep in self._candidates(rungs, zeros):
                starts += landscape.highest(list(map(self.start, candidates)), keep)
            summit = landscape.search(starts, final=order == p)
            # A variance that has gone to 0 would never come back.
            self.sizes = summit.point[len(summit.point) - self.scales :].clip(-4)
            rungs.append(self.roots(order, summit.point))
        return summit

    def _candidates(self, rungs: list[Roots], q: int) -> list[tuple[list[Roots], int]]:
        """Groups of starting models for the next rung, each with the number of its best to climb from."""
        p = len(rungs)
        rates = np.geomspace(3 * self.slowest, 10 * self.fastest, 6)
        # A zero on the new pole gives back the rung below, so that a higher order never fits worse.
        groups = [
            ([rungs[-1].extended([-rate], [-rate * ratio], q) for ratio in (0.7, 1, 1.4)], 1)
            for rate in rates
        ]
        groups.append(([rungs[-1].extended([-1e4 * self.fastest], [-1e4 * self.fastest], q)], 1))
        if p > 1:
            groups.append(([self._oscillating(rungs[-2], q, *peak) for peak in self._peaks(rungs[-2])], 5))
            groups.append(([Roots(self._draw(p), self._draw(q)) for _ in range(30 * p)], p))
        if self.penalty and self.penalty.prior:
            density = Density.of(form_of(self.penalty.prior))
            poles, zeros = (
                [root * self.interval for root in _roots([to_float(c) for c in numeric(part).coeffs()])]
                for part in (density.ar, density.ma)
            )
            if len(poles) == p and len(zeros) <= q:
                groups.append(([Roots(poles, zeros).extended([], [-1e3 * self.fastest] * q, q)], 1))
        return groups

    def _oscillating(self, base: Roots, q: int, frequency: float, width: float) -> Roots:
        """The best of a few ways to add a pair of roots at a frequency."""
        ways = []
        for damping in np.geomspace(width / 4, max(width, frequency) / 2, 4):
            zeros: list[list[complex]] = [[-frequency / ratio] for ratio in (0.3, 3, 10)]
            if q - len(base.zeros) == 2:  # a peak on the spectrum as it stands, or one beside a trough
                zeros = [_pair(damping * ratio, frequency) for ratio in (1.5, 4, 12)]
                zeros += [_pair(damping / 2, frequency + side * damping) for side in (-1, 1)]
            ways += [base.extended(_pair(damping, frequency), added, q) for added in zeros]
        landscape = self.landscape(len(base.poles) + 2)
        return max(ways, key=lambda roots: landscape.height(self.start(roots)))

    def _draw(self, count: int) -> list[complex]:
        roots: list[complex] = []
        while len(roots) < count:
            if len(roots) + 2 <= count and self.random.random() < 0.5:
                frequency = math.exp(self.random.uniform(math.log(5 * self.slowest), math.log(math.pi)))
                roots += _pair(frequency * 10 ** self.random.uniform(-1.5, 0.3), frequency)
            else:
                roots.append(
                    -math.exp(self.random.uniform(math.log(self.slowest), math.log(3 * self.fastest)))
                )
        return roots

    def _peaks(self, roots: Roots) -> list[tuple[float, float]]:
        """The frequency and width of the highest peaks in the periodogram of what a model leaves over."""
        errors = (
            self.profile(len(roots.poles), self.start(roots)).residuals
            if roots.poles
            else self.columns[:, 0, 0]
        )
        # Long gaps are shortened, which blurs a peak but keeps the grid small.
        slots = np.rint(4 * np.cumsum([0, *np.minimum(self.gaps, 200)])).astype(int)
        size = 2 ** math.ceil(math.log2(2 * slots[-1] + 2))
        power = abs(np.fft.rfft(np.bincount(slots, errors), size)[: size // 8]) ** 2
        step = 8 * math.pi / size
        peaks = []
        for span, keep in ((1, 8), (max(3, len(power) // 100), 8)):
            smooth = np.convolve(power, np.ones(span), "same")
            found = find_peaks(smooth, distance=4 * span)[0]
            peaks += [(step * k, 2 * step * span) for k in found[np.argsort(-smooth[found])[:keep]]]
        return peaks
