"""The search for the best CARMA model, whose likelihood has many local maxima.

The orders are raised one at a time. Each order starts from the estimates of lower orders with a real root or
a complex pair added, and from seeded random models.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy.signal import find_peaks

from afim.errors import ConvergenceError
from afim.estimation.carma.transform import CarmaRoots, CarmaTransform
from afim.estimation.estimator import Progress
from afim.estimation.penalised.penalties import Penalty
from afim.inference.dataset import Dataset, Unit
from afim.inference.design import Design
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.model.model import form_of
from afim.optimize.maximize import Optimum, best_starts, maximize_from
from afim.optimize.summary import SearchSummary, summarize
from afim.statespace.arrays import Array
from afim.statespace.schedule import Schedule


class CarmaProblem(Problem):
    transform: CarmaTransform


def _pair(damping: float, frequency: float) -> list[complex]:
    return [complex(-damping, frequency), complex(-damping, -frequency)]


class CarmaSearch:
    """For standardised `values`, with known measurement `variances`. Time is measured in median gaps."""

    def __init__(
        self,
        gaps: Array,
        values: Array,
        variances: Array,
        *,
        mean: bool,
        fits_measurement_variance: bool,
        penalty: Penalty | None,
    ) -> None:
        self.interval = float(np.median(gaps))
        self.gaps, self.values = gaps / self.interval, values
        self.penalty = penalty and penalty._replace(interval=self.interval)
        schedule = Schedule(variances[:, None], time_steps=np.append(self.gaps, 0))
        self.dataset = Dataset(
            [Unit(Design(schedule, np.ones((len(values), 1, int(mean)))), values[:, None])]
        )
        self.slowest = 1 / max(min(self.gaps.sum(), 1e9), 10)
        self.fastest = 1 / max(self.gaps.min(), 1e-6)
        self.random = np.random.default_rng(0)
        deviations = 2 if fits_measurement_variance else int(variances.any())
        self.log_deviations = np.array([0, -1.0][:deviations])

    def problem(self, p: int, q: int, deviations: int | None = None) -> CarmaProblem:
        count = len(self.log_deviations) if deviations is None else deviations
        transform = CarmaTransform(p, q, count, (1e-3 * self.slowest, 1e4 * self.fastest))
        cost = (
            partial(self.penalty.cost, time_unit=self.interval)
            if self.penalty and self.penalty.strength
            else None
        )
        return CarmaProblem(self.dataset, transform, cost)

    def run(
        self, p: int, q: int, count: int | None, progress: Progress | None
    ) -> tuple[CarmaProblem, Optimum, SearchSummary]:
        """The best maximum, and the problem in whose coordinates it is given.

        `count` is the number of starting points for the last order.
        """
        estimates = [CarmaRoots()]
        for order in range(1, p + 1):
            zeros = max(0, q - p + order)
            if progress:
                progress(order - 1, p, f"orders; searching CARMA({order},{zeros})")
            problem, starts = self.problem(order, zeros), []
            for candidates, kept in self._candidates(estimates, zeros):
                starts += best_starts(
                    problem.value, (self._start(problem, roots) for roots in candidates), kept
                )
            if count and order == p:
                draws = (
                    CarmaRoots(self._random_roots(p), self._random_roots(q))
                    for _ in range(count - len(starts))
                )
                starts += [self._start(problem, roots) for roots in draws]
                starts = best_starts(problem.value, starts, count)
            if not (optima := maximize_from(problem, starts, final=order == p)):
                raise ConvergenceError("the likelihood could not be evaluated at any starting point")
            best = optima[0]
            # From a standard deviation near 0, whose logarithm has no gradient, no search would come back.
            self.log_deviations = best.point[order + zeros :].clip(-4)
            estimates.append(problem.transform.roots(best.point))
        summary = summarize(best, optima, len(starts))
        if len(self.log_deviations) == 2:  # a measurement variance that gains nothing is 0
            simpler = self.problem(p, q, 1)
            if simpler.value(best.point[:-1]) > best.value - 1e-3:
                return simpler, best._replace(point=best.point[:-1]), summary
        return problem, best, summary

    def _start(self, problem: Problem, roots: CarmaRoots) -> Array:
        """The coordinates of these roots, with the standard deviations of the last estimate."""
        assert problem.bounds is not None
        return np.asarray(np.clip(np.append(roots.coordinates(), self.log_deviations), *problem.bounds))

    def _candidates(self, estimates: list[CarmaRoots], q: int) -> list[tuple[list[CarmaRoots], int]]:
        """Groups of starting models for the next order, each with the number of its best to search from."""
        p, last = len(estimates), estimates[-1]
        # A zero on the new pole gives back the last estimate, so that a higher order never fits worse.
        groups = [
            ([last.extended([-rate], [-rate * ratio], q) for ratio in (0.7, 1, 1.4)], 1)
            for rate in np.geomspace(3 * self.slowest, 10 * self.fastest, 6)
        ]
        groups.append(([last.extended([-1e4 * self.fastest], [-1e4 * self.fastest], q)], 1))
        if p > 1:
            base = estimates[-2]
            groups.append(([self._with_pair(base, q, *peak) for peak in self._residual_peaks(base)], 5))
            groups.append(
                ([CarmaRoots(self._random_roots(p), self._random_roots(q)) for _ in range(30 * p)], p)
            )
        if self.penalty and self.penalty.prior:
            prior = Solver(form_of(self.penalty.prior)).continuous()
            poles, zeros = (list(np.roots(side[::-1]) * self.interval) for side in (prior.alpha, prior.beta))
            if len(poles) == p and len(zeros) <= q:
                groups.append(([CarmaRoots(poles, zeros).extended([], [-1e3 * self.fastest] * q, q)], 1))
        return groups

    def _with_pair(self, base: CarmaRoots, q: int, frequency: float, width: float) -> CarmaRoots:
        """The best of a few ways to add a complex pair of poles at a frequency."""
        ways = []
        for damping in np.geomspace(width / 4, max(width, frequency) / 2, 4):
            zeros: list[list[complex]] = [[-frequency / ratio] for ratio in (0.3, 3, 10)]
            if q - len(base.zeros) == 2:  # a peak on the spectrum as it stands, or one beside a trough
                zeros = [_pair(damping * ratio, frequency) for ratio in (1.5, 4, 12)]
                zeros += [_pair(damping / 2, frequency + side * damping) for side in (-1, 1)]
            ways += [base.extended(_pair(damping, frequency), added, q) for added in zeros]
        problem = self.problem(len(base.poles) + 2, q)
        return max(ways, key=lambda roots: problem.value(self._start(problem, roots)))

    def _random_roots(self, count: int) -> list[complex]:
        def log_uniform(low: float, high: float) -> float:
            return math.exp(self.random.uniform(math.log(low), math.log(high)))

        roots: list[complex] = []
        while len(roots) < count:
            if len(roots) + 2 <= count and self.random.random() < 0.5:
                frequency = log_uniform(5 * self.slowest, math.pi)
                roots += _pair(frequency * 10 ** self.random.uniform(-1.5, 0.3), frequency)
            else:
                roots.append(-log_uniform(self.slowest, 3 * self.fastest))
        return roots

    def _residual_peaks(self, roots: CarmaRoots) -> list[tuple[float, float]]:
        """The frequency and the width of the highest peaks in the periodogram of a model's residuals."""
        residuals = self.values
        if roots.poles:
            problem = self.problem(len(roots.poles), len(roots.zeros))
            residuals = problem.likelihood(self._start(problem, roots)).residuals
        # Long gaps are shortened, which widens a peak but keeps the grid small.
        slots = np.rint(4 * np.cumsum([0, *np.minimum(self.gaps, 200)])).astype(int)
        size = 2 ** math.ceil(math.log2(2 * slots[-1] + 2))
        periodogram = abs(np.fft.rfft(np.bincount(slots, residuals), size)[: size // 8]) ** 2
        step, peaks = 8 * math.pi / size, []
        for span in (1, max(3, len(periodogram) // 100)):
            smoothed = np.convolve(periodogram, np.ones(span), "same")
            places = find_peaks(smoothed, distance=4 * span)[0]
            peaks += [(step * k, 2 * step * span) for k in places[np.argsort(-smoothed[places])[:8]]]
        return peaks
