"""The Gaussian likelihood of a seasonal VARMAX model with a regression, exact or conditional.

    A(L) (y − regression) = C(L) x + B(L) ε

It is linear in the regression and in C, which are solved for at every A and B.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.evidence import Evidence, Past
from afim.statespace.filtering import Innovations
from afim.statespace.inverting import independent
from afim.statespace.schedule import Schedule
from afim.statespace.study import spread

_AT_ONCE = 100_000  # numbers in an array of one batch of models


class Structure(NamedTuple):
    """What is estimated. `lags` are those of the AR, MA, seasonal AR and seasonal MA factors."""

    lags: tuple[tuple[int, ...], ...]
    period: int = 1
    input_lags: tuple[int, ...] = ()

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(max(lags, default=0) for lags in self.lags)

    @property
    def terms(self) -> int:
        return sum(map(len, self.lags))

    @property
    def presample(self) -> int:
        """The rows that A(L) and C(L) look back on."""
        return max([self.orders[0] + self.orders[2] * self.period, *self.input_lags])

    @property
    def is_linear(self) -> bool:
        return not any(self.lags[1:])


class Data(NamedTuple):
    """`y` and the regression's `columns` are in levels. The inputs `x` have had their differences taken."""

    schedule: Schedule
    y: Array
    columns: Array
    x: Array

    def after(self, rows: int) -> Data:
        return Data(
            self.schedule._replace(errors=self.schedule.errors[rows:]), *(part[rows:] for part in self[1:])
        )


class Point(NamedTuple):
    """`factors` holds the Mⱼ of I + Σ Mⱼ zʲ for each factor. The noise covariance is a multiple of `root`
    rootᵀ.
    """

    factors: tuple[Array, ...]
    root: Array


class Solution(NamedTuple):
    """`regression` has a row for each column, and `exog` a matrix for each input lag.

    `residuals` and `whitened` have a row for each time from the first that counts, and gaps where the data
    do.
    """

    factors: tuple[Array, ...]
    covariance: Array
    regression: Array
    exog: Array
    log_likelihood: float
    residuals: Array
    whitened: Array


def lagged(series: Array, lag: int) -> Array:
    return operators.padded(np.vstack([np.zeros((lag, series.shape[1])), series]), len(series))


class Likelihood:
    """With inputs, even the `exact` likelihood is conditional on the presample, whose inputs are lost."""

    def __init__(self, structure: Structure, data: Data, *, exact: bool) -> None:
        self.structure, self.data, self.exact = structure, data, exact
        (rows, size), x = data.y.shape, data.x
        self.past: Past = "rest" if not exact else "given" if structure.input_lags else "stationary"
        regression = np.concatenate([data.y[..., None], spread(list(data.columns.T), rows, size)], axis=2)
        forcing = spread(
            [column for lag in structure.input_lags for column in lagged(x, lag).T], len(x), size
        )
        self.evidence = self._evidence(regression, forcing)
        # A column that adds nothing gets the coefficient 0. The standard errors then name what is confounded.
        white = self.evidence.innovations(
            DiscreteStateSpace(operators.identity(size), operators.identity(size), np.eye(size))
        )
        self.kept = np.zeros(white.whitened.shape[1] - 1, bool)
        self.kept[independent(white.whitened[:, 1:])] = True
        own, inputs = np.split(np.append(True, self.kept), [regression.shape[2]])
        self.evidence, self.values = (
            self._evidence(regression[..., own], forcing[..., inputs]),
            len(white.places),
        )

    def _evidence(self, data: Array, forcing: Array) -> Evidence:
        return Evidence(self.data.schedule, data, self.past, self.structure.presample, forcing=forcing)

    def _process(self, at: Point) -> DiscreteStateSpace:
        ar, ma = (
            operators.product(operators.monic(regular), operators.monic(seasonal, self.structure.period))
            for regular, seasonal in (at.factors[0::2], at.factors[1::2])
        )
        factors = None
        if at.root.shape[-1] == 1:
            periods = (1, self.structure.period)
            factors = tuple(
                (operators.monic(lags)[..., 0, 0], period)
                for lags, period in zip(at.factors[1::2], periods, strict=True)
            )
        return DiscreteStateSpace(ar, ma, at.root @ transposed(at.root), ma_factors=factors)

    def _innovations(self, at: Point, *, raw: bool = False) -> tuple[Innovations, Array]:
        """And the covariance that they are for. Least squares finds its own, from the residuals."""
        process = self._process(at)
        found, covariance = self.evidence.innovations(process, raw=raw), process.covariance
        if not self.exact and len(covariance) > 1:
            assert found.errors is not None
            errors = found.errors.reshape(-1, len(covariance), found.errors.shape[1])
            for _ in range(3 if self.kept.any() else 1):
                residuals = errors @ np.append(1, -found.profile().coefficients)
                root = np.linalg.cholesky(covariance := residuals.T @ residuals / len(residuals))
                whitened = (np.linalg.inv(root) @ errors).reshape(found.errors.shape)
                found = found._replace(whitened=whitened, deviations=np.tile(np.diag(root), len(errors)))
        return found, covariance

    def _batches(self, at: Point) -> Iterator[Point]:
        """Along the first axis of many points: as many as fit in the processor's cache, or one by one."""
        states = (
            self.structure.presample
            + self.structure.orders[1]
            + self.structure.orders[3] * self.structure.period
            + 1
        ) * at.root.shape[-1]
        gaps = int(np.count_nonzero(self.evidence.schedule.errors)) * self.evidence.is_quick
        step = max(
            1, _AT_ONCE // (self.evidence.data.size + len(self.evidence.data) * (1 + gaps) + 2 * states**2)
        )
        for start in range(0, len(at.root), step if self.past == "stationary" else 1):
            some = slice(start, start + step) if self.past == "stationary" else start
            yield Point(tuple(lags[some] for lags in at.factors), at.root[some])

    def heights(self, at: Point, together: int) -> Array:
        """The log-likelihood at each of many points, and not a number where it cannot be had.

        They come so many `together`: one, and others that are a nudge from it.
        """
        grouped, parts = self.past == "stationary" and not self.evidence.is_quick, []
        if grouped:
            shape = len(at.root) // together, together
            *factors, root = (part.reshape(*shape, *part.shape[1:]) for part in (*at.factors, at.root))
            at = Point(tuple(factors), root)
        for some in self._batches(at):
            try:
                if grouped:
                    parts.append(self.evidence.nearby(self._process(some)))
                elif self.exact:
                    parts.append(self.evidence.cross_products(self._process(some)).log_likelihood())
                else:
                    parts.append(self._innovations(some)[0].cross_products().log_likelihood())
            except np.linalg.LinAlgError:
                parts.append(np.full(some.root.shape[:-2], np.nan))
        return np.concatenate(parts, axis=None)

    def terms(self, at: Point) -> Array:
        """For each of many points, a vector that is shortest where the likelihood is greatest."""
        found = (self._innovations(some)[0] for some in self._batches(at))
        return np.vstack(
            [
                own.profile().residuals * np.exp(own.log_determinant / (2 * self.values))[..., None]
                for own in found
            ]
        )

    def solution(self, at: Point) -> Solution:
        found, covariance = self._innovations(at, raw=True)
        assert found.errors is not None
        best, size = found.profile(), len(covariance)
        linear = np.zeros(len(self.kept))
        linear[self.kept] = best.coefficients
        regression, exog = np.split(linear.reshape(-1, size), [self.data.columns.shape[1]])
        places = found.places - found.places[0] // size * size
        residuals, whitened = np.full(
            (2, len(self.data.y) - self.evidence.first - found.places[0] // size, size), np.nan
        )
        residuals.flat[places], whitened.flat[places] = (
            found.errors @ np.append(1, -best.coefficients),
            best.residuals,
        )
        exog = transposed(exog.reshape(len(self.structure.input_lags), self.data.x.shape[1], size))
        return Solution(
            at.factors,
            best.scale * covariance,
            regression,
            exog,
            float(best.log_likelihood),
            residuals,
            whitened,
        )
