"""Starting values for any model, in the units of the data, however far off the model's own values are."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.dataset import Dataset
from afim.inference.dimensions import unit_exponents
from afim.inference.frequencies import frequency_parameters
from afim.inference.parameters import mean_parameters
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform
from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.filtering import Innovations
from afim.statespace.rank import TOLERANCE, unit_columns

_PEAKS = 6
_SHORT = 500  # values
_RATIOS = 8  # candidates for each variance
_KEPT = 4  # candidates whose innovations are stored
_SAME_UNITS = 0.1  # the logarithm of a factor on a series


class StartingValues:
    """Vectors of the nonlinear entries of θ.

    `units` has the size of a large change of each, given the data. `coefficients` marks the free entries that
    do not change with the units of the series, such as the coefficients of a variable's own lags.
    """

    def __init__(self, solver: Solver, dataset: Dataset) -> None:
        parameters = solver.parameters
        self.solver, self.dataset = solver, dataset
        self.problem = Problem(dataset, IdentityTransform(solver))
        self.given, self.free = (
            parameters.values[: parameters.nonlinear],
            parameters.scales[: parameters.nonlinear] > 0,
        )
        self.blocks, self.frequencies = parameters.covariance_blocks, frequency_parameters(solver)
        self.variances = [int(index) for block in self.blocks for index in np.diag(block)]
        self._series, self._log_sizes = solver.form.dimension, _log_sizes(dataset)
        self._exponents = unit_exponents(parameters)
        self._innovations: dict[bytes, Innovations] = {}
        # Beside a fixed variance the model cannot follow a change of units, but the free variances can.
        for block in self.blocks:
            if not self._exponents[block].any():
                self._exponents[block, : self._series] = 2 / self._series
        self.coefficients: Mask = self.free & ~self._exponents.any(axis=1)
        self.units = self._rescaled(np.ones_like(self.given), self._log_sizes)
        if not solver.form.time.is_discrete:  # the coefficients have units of time
            self.units[self.coefficients] = parameters.scales[: parameters.nonlinear][self.coefficients]

    def principal(self) -> list[Array]:
        """The model's values, as given or in the data's units, and values that ignore them; best first."""
        own = self.given.copy()
        largest = (own / self.units)[self.variances].max(initial=0) or 1e4
        zeros = [index for index in self.variances if not own[index]]
        own[zeros] = 1e-4 * largest * self.units[zeros]
        rescaled = [] if self._suits_data(own) else [self._matched(self._in_data_units(own))]
        starts = [self._best([own, *rescaled]), self._best([self._screened()])]
        return [start for value, start in sorted(starts, key=lambda pair: -pair[0]) if value > -math.inf]

    def further(self, estimate: Array) -> Iterator[Array]:
        """An endless, seeded sequence of starts, each the best of some random candidates.

        The frequencies of cycles are drawn in turn from the peaks of the periodogram, and at random.
        """
        random = np.random.default_rng(0)
        peaks = self._periodogram_peaks(estimate) if self.frequencies else []
        for turn in range(10**6):
            angles = random.uniform(0, math.pi, len(self.frequencies))
            if at_peak := bool(peaks) and turn % 3 != 2:
                angles = np.resize(random.permutation(peaks), len(angles))
                angles[turn % len(angles)] = peaks[(turn - turn // 3) % len(peaks)]
            draws = [self._matched(self._draw(random, angles, persistent=at_peak)) for _ in range(6)]
            yield self._best(draws)[1]

    def _best(self, candidates: list[Array]) -> tuple[float, Array]:
        return max(((self._value(vector), vector) for vector in candidates), key=lambda pair: pair[0])

    def innovations(self, vector: Array) -> Innovations:
        """The latest few are kept, since a candidate is in turn tested, rescaled and ranked."""
        if (key := vector.tobytes()) not in self._innovations:
            self._innovations = dict(list(self._innovations.items())[-_KEPT:])
            self._innovations[key] = self.problem.innovations(vector)
        return self._innovations[key]

    def _value(self, vector: Array) -> float:
        """The log-likelihood, or minus infinity where it does not exist."""
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, ValueError):
            if self.problem.transform.is_defined(vector):
                value = float(self.innovations(vector).concentrate(scaled=False).log_likelihood)
                return value if math.isfinite(value) else -math.inf
        return -math.inf

    def _rescaled(self, vector: Array, log_factors: Array) -> Array:
        """The parameters for series, and perhaps inputs, that are multiplied by these factors."""
        return np.asarray(vector * np.exp(self._exponents[:, : len(log_factors)] @ log_factors))

    @cached_property
    def _neutral(self) -> Array:
        """Uncorrelated noises of equal size, equal loadings, and no effects of other series' lags."""
        shares = np.where(self.given < 0, -0.7, 0.7)
        for index, cells in enumerate(self.solver.form.jacobian):
            if cells and all(cell.lag or cell.key == "exog" for cell in cells):
                shares[index] /= 10 * len(shares)
        for block in self.blocks:
            shares[block] = np.eye(len(block)) / 2
        return self._matched(np.where(self._exponents.any(axis=1), shares * self.units, self.given))

    def _screened(self) -> Array:
        """The best of some seeded ratios of the variances, with their common scale concentrated out.

        It is the `_neutral` vector unless the variances alone are free, and the series is so short that all
        the candidates cost about as much as one.
        """
        count = len(self.variances)
        if count < 2 or count < self.free.sum() or self.dataset.values > _SHORT:
            return self._neutral
        vectors = np.tile(self.given, (_RATIOS * count, 1))
        exponents = np.random.default_rng(0).uniform(-2.5, 0, (len(vectors), count))
        vectors[:, self.variances] = self.units[self.variances] * 10**exponents
        if not (innovations := self.problem.transform.fast_innovations(vectors, self.dataset)):
            return self._neutral
        with np.errstate(all="ignore"):
            likelihoods = innovations.concentrate()
        best = int(likelihoods.log_likelihood.argmax())
        scale = likelihoods.scale[best]
        return np.where(self.free, vectors[best] * scale, self.given) if scale > 0 else self._neutral

    def _in_data_units(self, vector: Array) -> Array:
        """The vector with each series' prediction errors about as large as its changes in the data."""
        if len(self._log_sizes) == 1:
            return vector  # `_matched` is exact for one series
        with np.errstate(all="ignore"):
            try:
                innovations = self.innovations(vector)
            except np.linalg.LinAlgError:
                return vector
            logs = self._by_series(np.log(innovations.standard_deviations), innovations.indices, None)
            log_factors = self._log_sizes - np.pad(logs, (0, len(self._log_sizes) - len(logs)))
            return self._rescaled(vector, log_factors)

    def _log_residual_sizes(self, vector: Array) -> Array:
        """The logarithm of the root mean square of each series' standardised residuals."""
        with np.errstate(all="ignore"):
            innovations = self.innovations(vector)
            squares = innovations.concentrate(scaled=False).residuals ** 2
            return np.log(self._by_series(squares, innovations.indices, innovations.weights)) / 2

    def _suits_data(self, vector: Array) -> bool:
        """Whether rescaling the vector, or fitting its mean, would gain next to nothing."""
        if len(self._in_mean_only) or self._value(vector) == -math.inf:
            return False
        return bool((np.abs(self._log_residual_sizes(vector)) < _SAME_UNITS).all())

    def _matched(self, vector: Array) -> Array:
        """The vector in units in which each series' standardised residuals have a mean square of 1."""
        try:
            log_factors = self._log_residual_sizes(self._with_fitted_mean(vector))
        except np.linalg.LinAlgError:
            return vector
        return self._with_fitted_mean(
            self._rescaled(vector, np.where(np.isfinite(log_factors), log_factors, 0))
        )

    @cached_property
    def _in_mean_only(self) -> Indices:
        """The free parameters in the coefficients of constants and inputs, and not in the dynamics."""
        form = self.solver.form
        return np.array([k for k in mean_parameters(form) if self.free[k] and not form.jacobian[k]], np.intp)

    def _with_fitted_mean(self, vector: Array) -> Array:
        """The vector after a Gauss–Newton step in the mean's parameters, which is GLS for a linear mean."""
        if not len(indices := self._in_mean_only):
            return vector
        steps = np.diag(np.maximum(np.abs(vector), self.units))[indices]
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            base, *moved = (self.innovations(v).concentrate().residuals for v in (vector, *(vector + steps)))
            columns, lengths = unit_columns((base - np.array(moved)).T)
            if np.isfinite(columns).all():
                shares = np.linalg.lstsq(columns, base, rcond=TOLERANCE)[0] / lengths
                return self._best([vector, vector + shares @ steps])[1]
        return vector

    def _by_series(self, values: Array, places: Indices, counts: Array | None) -> Array:
        """Each series' mean of some values, which are sums over so many `counts`."""
        series, count = places % self._series, self._series
        return np.asarray(np.bincount(series, values, count) / np.bincount(series, counts, count).clip(1))

    def _draw(self, random: np.random.Generator, angles: Array, *, persistent: bool) -> Array:
        """Random values. The coefficients are drawn again, nearer 0, until the model is valid."""
        count, discrete = len(self.given), self.solver.form.time.is_discrete
        vector = self._neutral * np.where(self.free, np.exp(random.normal(0, 0.5, count)), 1)
        vector[self.variances] = self._neutral[self.variances] * 10 ** random.uniform(
            -4 if self.solver.unit_roots is not None else -2, 0.5, len(self.variances)
        )
        for attempt in range(40):
            if not discrete:
                values = self.given * 10 ** random.uniform(-2, 2, count)
            elif self.frequencies:  # a negative damping factor only reflects the frequency
                damping = 1 - 10 ** random.uniform(-2.3 if persistent else -1.3, -0.5, count)
                values = np.copysign(damping, self.given)
            else:
                values = np.sin(random.uniform(-math.pi / 2, math.pi / 2, count))
                values *= random.choice([1, 1, 2], count)
            vector[self.coefficients] = values[self.coefficients] * 0.8 ** max(attempt - 10, 0)
            for frequency, angle in zip(self.frequencies, angles, strict=True):
                vector = frequency.with_angle(vector, angle)
            if self._value(vector) > -math.inf:
                break
        return vector

    def _periodogram_peaks(self, estimate: Array) -> list[float]:
        """The highest peaks for the residuals of the estimate with its cycles damped out."""
        vector = np.where(self.coefficients, estimate / 100, estimate)
        for frequency in self.frequencies:
            vector[frequency.place] = estimate[frequency.place]
        try:
            innovations = self.innovations(vector)
        except np.linalg.LinAlgError:
            return []
        rows, series = np.divmod(innovations.indices, self._series)
        table = np.zeros((self._series, rows[-1] + 1))
        table[series, rows] = innovations.concentrate().residuals
        power = np.square(np.abs(np.fft.rfft(table, 8 * table.shape[1]))).sum(axis=0)
        places = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
        return [math.pi * place / (len(power) - 1) for place in places[np.argsort(-power[places])[:_PEAKS]]]


def _log_sizes(dataset: Dataset) -> Array:
    """The logarithm of the standard deviation of the changes in each series, and then of each input."""
    pooled = map(np.concatenate, zip(*(unit.changes() for unit in dataset.units), strict=True))
    return np.log([(column.std() or np.abs(column).max() or 1) if len(column) else 1 for column in pooled])
