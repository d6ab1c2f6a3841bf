"""The starting values of an ARIMA fit, and the search for the greatest likelihood from them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, islice, product

import numpy as np

from afim.errors import ConvergenceError, DataError
from afim.estimation.arima.likelihood import ArimaProblem
from afim.estimation.arima.structure import ArimaEstimate, ArmaCoefficients, LagStructure
from afim.estimation.arima.whittle import whittle_problem
from afim.optimize.maximize import Optimum, explore, maximize, refine
from afim.optimize.summary import summarize
from afim.statespace import operators
from afim.statespace.arrays import Array

_ITERATIONS = 60
_WHITTLE_ERROR = 30  # the most by which Whittle's log-likelihood is taken to be wrong,
_WHITTLE_RADIUS = 0.95  # if the inverse roots are within this


def find_maximum(problem: ArimaProblem, first: ArmaCoefficients, count: int | None = None) -> ArimaEstimate:
    """The best maximum that is reached from `first` and from other starting values, `count` in all."""
    transform, several_series = problem.transform, problem.transform.size > 1
    starts = [transform.to_coordinates(_least_squares_start(problem, first) if several_series else first)]
    if not several_series:
        others = [*_cancelling_starts(problem.structure), *_sparse_starts(problem)]
        starts += map(transform.from_partials, others)
    count = count or len(starts)
    starts = list(islice(chain(starts, _random_starts(problem, starts[0])), count))
    if not several_series:
        starts = _screened(problem, starts)
    optima = explore(problem, starts, _ITERATIONS) if starts[1:] else []
    tolerance = 1e-7 if several_series else 1e-9
    if optima:
        best, *other_maxima = refine(problem, optima, tolerance=tolerance, precise=False)
    else:
        best, other_maxima = maximize(problem, starts[0], tolerance=tolerance, precise=False), []
    return problem.estimate(_converged(best).point)._replace(search=summarize(best, other_maxima, count))


def _random_starts(problem: ArimaProblem, first: Array) -> Iterator[Array]:
    """Seeded random coefficients, with the noise covariance of the `first` start."""
    random, size = np.random.default_rng(0), problem.transform.size
    count = problem.structure.terms * size**2
    while True:
        partials = np.tanh(random.normal(0, 1, count)) / size
        yield problem.transform.from_partials(np.append(partials, first[count:]))


def _converged(optimum: Optimum) -> Optimum:
    if not math.isfinite(optimum.value):
        raise DataError(
            "the likelihood cannot be evaluated at any starting value: some value is almost exactly "
            "determined by earlier ones or by the other series. Leave out a redundant series"
        )
    if not optimum.converged:
        raise ConvergenceError(
            f"the fit did not converge: its last iterations still raised the log-likelihood by "
            f"{optimum.gain:.2g}. The model may have more parameters than the data can determine: "
            "try a lower order, or differencing"
        )
    return optimum


def _least_squares_start(problem: ArimaProblem, first: ArmaCoefficients) -> ArmaCoefficients:
    """For the exact likelihood of a vector MA part, conditional least squares is a cheap and close start."""
    if (
        problem.method == "cls"
        or problem.structure.is_autoregression
        or problem.data.schedule.measurement_variances.any()
    ):
        return first
    conditional = ArimaProblem(problem.structure, problem.data, "cls")
    optima = explore(conditional, [conditional.transform.to_coordinates(first)], _ITERATIONS // 2)
    if not optima:
        return first
    estimate = conditional.estimate(optima[0].point)
    return ArmaCoefficients(estimate.factors, operators.square_root(estimate.covariance))


def _cancelling_starts(structure: LagStructure) -> Iterator[Array]:
    """White noise, written in several ways: a mixed model often has maxima where two roots nearly cancel."""
    if structure.is_autoregression:
        return
    yield np.zeros(structure.terms)
    p, q, seasonal_p, seasonal_q = map(len, structure.lags)
    pairs = [(0, p)] if p and q else []
    if seasonal_p and seasonal_q:
        pairs.append((p + q, p + q + seasonal_p))
    for pair, value in product(pairs, (-0.8, 0.8)):
        start = np.zeros(structure.terms)
        start[list(pair)] = value
        yield start


def _sparse_starts(problem: ArimaProblem) -> Iterator[Array]:
    """Where few values have an observed neighbour, white noise is a stationary point of the likelihood."""
    structure, observed = problem.structure, np.flatnonzero(np.isfinite(problem.data.y[:, 0]))
    if not structure.terms or 2 * np.count_nonzero(np.diff(observed) == 1) >= len(observed):
        return
    persistent = np.zeros(structure.terms)
    first_is_ar = next(k for k, lags in enumerate(structure.lags) if lags) in (0, 2)
    persistent[0] = -0.5 if first_is_ar else 0.5
    yield persistent
    if (np.diff(observed) % 2).any():  # at even distances alone, the opposite sign has the same likelihood
        yield -persistent


def _screened(problem: ArimaProblem, starts: list[Array]) -> list[Array]:
    """The maxima of Whittle's likelihood that may be the greatest, or the starts if it cannot be trusted."""
    if problem.structure.is_autoregression or (approximate := whittle_problem(problem)) is None:
        return starts
    optima = explore(approximate, starts, _ITERATIONS)
    if not optima or not optima[0].converged:
        return starts
    points = [optimum.point for optimum in optima if optimum.value > optima[0].value - _WHITTLE_ERROR]
    factors = (lags for point in points for lags in problem.transform.to_coefficients(point)[0].factors)
    return points if max(map(operators.spectral_radius, factors)) < _WHITTLE_RADIUS else starts
