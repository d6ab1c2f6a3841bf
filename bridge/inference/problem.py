"""An estimation problem: a dataset's log-likelihood, less any penalty, in the optimiser's coordinates."""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from afim.inference.dataset import Dataset, UnitMean
from afim.optimize.differences import derivatives, stencil
from afim.optimize.maximize import Objective
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.filtering import ConcentratedLikelihood, Innovations
from afim.statespace.representation import StateSpace

_BATCH_ENTRIES = 20_000_000  # models × data: beyond this, the models are filtered one at a time
_NUMERICAL_FAILURES = (ArithmeticError, ValueError)  # NumPy's LinAlgError is a ValueError


class Evaluation(NamedTuple):
    """The model at some coordinates, or several models along a first axis.

    `means` holds, for each unit, the response to constants, inputs and unit effects. `barrier` is
    subtracted from the log-likelihood, to keep the search among the valid models.
    """

    process: StateSpace
    means: Sequence[UnitMean] | None = None
    barrier: Array | float = 0.0


class ParameterTransform(ABC):
    """The map from the optimiser's coordinates to a model."""

    bounds: tuple[Array, Array] | None = None
    concentrates_scale = False
    """Whether the models are given only up to a common factor of their variances."""
    takes_batches = True
    """Whether `evaluate` takes a point together with its finite-difference perturbations."""

    @abstractmethod
    def evaluate(self, coordinates: Array, dataset: Dataset) -> Evaluation: ...

    def fast_innovations(self, coordinates: Array, dataset: Dataset) -> Innovations | None:
        """The innovations without a state-space model, if there is such an algorithm for these data."""
        return None

    @abstractmethod
    def scales(self, coordinates: Array) -> Array:
        """The size of a large change of each coordinate, and 0 for one that is fixed."""

    def information_diagonal(self, coordinates: Array) -> Array | None:
        """Roughly each coordinate's information per observation, which is needed if there are `bounds`."""
        return None

    def is_defined(self, coordinates: Array) -> bool:
        """Whether the likelihood exists at one point."""
        return True


class ObservedInformation(NamedTuple):
    """The information is `factor`ᵀ `factor`. `scores` has a row for each unit, or for each time of one.

    Both have a column for each direction asked for, and then one for each regression coefficient.
    """

    factor: Array
    scores: Array


class Problem(Objective):
    """`penalty` is a function of the state-space model, which is subtracted from the log-likelihood."""

    def __init__(
        self,
        dataset: Dataset,
        transform: ParameterTransform,
        penalty: Callable[[StateSpace], float] | None = None,
    ) -> None:
        self.dataset, self.transform, self.penalty = dataset, transform, penalty
        self.bounds = transform.bounds

    def innovations(self, coordinates: Array, *, raw: bool = False) -> Innovations:
        if innovations := self.transform.fast_innovations(coordinates, self.dataset):
            if not raw:
                return innovations
            errors = innovations.whitened * innovations.standard_deviations[:, None]  # there is one series
            return innovations._replace(prediction_errors=errors)
        process, means, _ = self.transform.evaluate(coordinates, self.dataset)
        return self.dataset.innovations(process, means, raw=raw)

    def likelihood(self, coordinates: Array) -> ConcentratedLikelihood:
        """The log-likelihood without the penalty, and what was concentrated out of it."""
        return self.innovations(coordinates).concentrate(scaled=self.transform.concentrates_scale)

    def value(self, coordinates: Array) -> float:
        """The penalised log-likelihood, or minus infinity where it does not exist."""
        with np.errstate(all="ignore"):
            value = float(self.values(coordinates[None])[0])
        return value if math.isfinite(value) else -math.inf

    def value_and_gradient(self, point: Array, axes: Array, *, precise: bool) -> tuple[float, Array]:
        values = self.values(stencil(point, axes, central=precise))
        return float(values[0]), derivatives(values, central=precise)

    def values(self, points: Array) -> Array:
        """The objective at a point and its perturbations. All are NaN if one of them cannot be evaluated."""
        scaled, values = self.transform.concentrates_scale, []
        try:
            if not self.transform.is_defined(points[0]):
                return np.full(len(points), np.nan)
            if not self.penalty and (innovations := self.transform.fast_innovations(points, self.dataset)):
                return innovations.concentrate(scaled=scaled).log_likelihood
            for batch in self._batches(points):
                process, means, barrier = self.transform.evaluate(batch, self.dataset)
                value = self.dataset.log_likelihood(process, means, scaled=scaled, nearby=batch.ndim > 1)
                values.append(value - barrier - (self.penalty(process) if self.penalty else 0))
        except _NUMERICAL_FAILURES:
            return np.full(len(points), np.nan)
        return np.concatenate(values, axis=None)

    def _batches(self, points: Array) -> Iterator[Array]:
        """The points all together where that is possible, and otherwise one by one."""
        possible = self.transform.takes_batches and self.dataset.takes_batches and not self.penalty
        if possible and 1 < len(points) <= _BATCH_ENTRIES / self.dataset.size:
            yield points
        else:
            yield from points

    def axes(self, point: Array) -> Array:
        """The principal axes of the inverse information, but none longer than a large change."""
        if (diagonal := self.transform.information_diagonal(point)) is not None:
            return np.diag((self.dataset.values * diagonal) ** -0.5)
        scales = self.transform.scales(point)
        directions = np.diag(scales)[:, scales > 0]
        count = directions.shape[1]
        for shrinkage in (10, 1e4):  # next to the edge of the valid models, the longer differences cross it
            with contextlib.suppress(*_NUMERICAL_FAILURES):
                information = self.observed_information(point, directions / shrinkage, central=False)
                factor = information.factor[:, :count] * shrinkage
                if np.isfinite(factor).all():
                    triangle = np.linalg.qr(np.vstack([factor, np.eye(count)]), mode="r")
                    inverse = np.linalg.inv(triangle).astype(float)
                    return np.asarray(directions @ operators.square_root(inverse @ inverse.T))
        return directions

    def observed_information(self, point: Array, axes: Array, *, central: bool) -> ObservedInformation:
        """Harvey's (1989) estimate of the information along some axes, which needs only first derivatives.

        An innovation v with standard deviation s contributes (∂v/s)(∂v/s)ᵀ + 2 (∂ log s)(∂ log s)ᵀ.
        """
        batches = map(self.innovations, self._batches(stencil(point, axes, central=central)))
        first = innovations = next(batches)
        if first.whitened.ndim == 3:  # the point is the first of its batch
            deviations = first.standard_deviations.reshape(-1, len(first.indices))
            innovations = first._replace(whitened=first.whitened[0], standard_deviations=deviations[0])
        likelihood = innovations.concentrate(scaled=self.transform.concentrates_scale)
        weights, root_scale = np.append(1, -likelihood.coefficients), np.sqrt(likelihood.scale)
        errors, log_deviations = [], []
        for perturbed in chain([first], batches):
            errors.append(
                perturbed.whitened @ weights * perturbed.standard_deviations / innovations.standard_deviations
            )
            log_deviations.append(np.log(perturbed.standard_deviations))
        by_error = np.hstack(
            [derivatives(np.vstack(errors), central=central).T, -innovations.whitened[:, 1:]]
        )
        by_error /= root_scale
        by_deviation = derivatives(np.vstack(log_deviations), central=central).T
        by_deviation = np.hstack([by_deviation, np.zeros((len(by_deviation), len(weights) - 1))])
        residuals = (likelihood.residuals / root_scale)[:, None]
        scores = (residuals**2 - 1) * by_deviation - residuals * by_error
        counts = 1 if innovations.weights is None else innovations.weights[:, None]
        factor = np.vstack([by_error, np.sqrt(2 * counts) * by_deviation])
        return ObservedInformation(factor, np.add.reduceat(scores, self.dataset.score_starts(innovations)))
