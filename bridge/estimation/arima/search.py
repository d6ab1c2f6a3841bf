"""Finding the greatest likelihood among the stationary and invertible models."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, product

import numpy as np

from afim.errors import ConvergenceError
from afim.estimation.arima.likelihood import Likelihood, Point, Structure
from afim.estimation.arima.screening import Whittle, whittle
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.descent import Descent, descend

EDGE = 1 - 1e-4
"""How near the unit circle the search may go: no model, and no information, exists on it."""

ROUNDS = 12
STEPS = 30
_SETTLED = 0.02  # a round's gain in log-likelihood, too small to matter beside a standard error
_RIVAL = 30  # what an approximate log-likelihood may be off by,
_CLEAR = 0.95  # if the inverse roots are within this


def maximise(likelihood: Likelihood, first: Point, *, rough: bool = False) -> Point:
    """The best of the maxima that are reached from `first` and from other starts; or a `rough` one."""
    structure, size = likelihood.structure, len(first.root)
    chart = _Chart(structure, size, likelihood.exact and size > 1)

    def loss(vectors: Array, screen: Whittle | None = None) -> Array:
        points, excess = chart.points(vectors.reshape(-1, vectors.shape[-1]))
        heights = screen.heights(points) if screen else likelihood.heights(points, vectors.shape[1])
        return np.asarray(likelihood.values * np.log1p(excess**2) - heights).reshape(vectors.shape[:-1])

    def descent(vector: Array) -> Descent:
        curvature = np.diag(chart.information(vector) * likelihood.values / size)
        if size > 1:  # Gauss and Newton's, since the coefficients of several series are much correlated
            terms = likelihood.terms(
                chart.points(vector + 1e-6 * np.eye(len(vector) + 1, len(vector), -1))[0]
            )
            slopes = (terms[1:] - terms[0]) / 1e-6
            curvature = slopes @ slopes.T / np.mean(terms[0] ** 2) + 1e-4 * curvature
        return Descent(vector, curvature, chart.reach)

    if (
        size > 1
        and likelihood.exact
        and not structure.is_linear
        and not likelihood.data.schedule.errors.any()
    ):
        conditional = Likelihood(structure, likelihood.data, exact=False)
        first = maximise(conditional, first, rough=True)
        first = first._replace(root=operators.square_root(conditional.solution(first).covariance))
    vector = chart.vector(first)
    if len(vector):
        others = [*_other_starts(structure), *_sparse_starts(likelihood)] if size == 1 else []
        starts = [vector, *map(chart.stretched, others)]
        descents = None
        if not structure.is_linear and (screen := whittle(likelihood)):
            descents = _screened(partial(loss, screen=screen), list(map(descent, starts)), chart)
        best = descend(loss, descents or list(map(descent, starts)), 2 * STEPS if size == 1 else STEPS, 1e-4)
        vector = best.point if rough else _settle(loss, best, central=size == 1)
    factors, root = chart.points(vector[None])[0]
    return Point(tuple(lags[0] for lags in factors), root[0])


def _other_starts(structure: Structure) -> Iterator[Array]:
    """A mixed model often has several maxima, some where an AR root nearly cancels an MA root."""
    if structure.is_linear:
        return
    yield np.zeros(structure.terms)
    p, q, seasonal_p, seasonal_q = map(len, structure.lags)
    pairs = [(0, p)] * bool(p and q) + [(p + q, p + q + seasonal_p)] * bool(seasonal_p and seasonal_q)
    for pair, value in product(pairs, (-0.8, 0.8)):
        start = np.zeros(structure.terms)
        start[list(pair)] = value
        yield start


def _sparse_starts(likelihood: Likelihood) -> Iterator[Array]:
    """Where few values have a neighbour, the likelihood is level at white noise, and holds the search."""
    structure, seen = likelihood.structure, np.flatnonzero(np.isfinite(likelihood.data.y[:, 0]))
    if not structure.terms or 2 * np.count_nonzero(np.diff(seen) == 1) >= len(seen):
        return
    persistent = np.zeros(structure.terms)
    first_is_ar = next(k for k, lags in enumerate(structure.lags) if lags) in (0, 2)
    persistent[0] = -0.5 if first_is_ar else 0.5
    yield persistent
    if (np.diff(seen) % 2).any():  # at even distances alone, a series that alternates looks the same
        yield -persistent


def _screened(loss: Callable[[Array], Array], descents: list[Descent], chart: _Chart) -> list[Descent] | None:
    """One descent at each maximum of an approximate likelihood that may be the greatest; None if in doubt."""
    best = descend(loss, descents, 2 * STEPS, 1e-2)
    kept: list[Descent] = []
    for descent in sorted(descents, key=lambda descent: descent.value):
        if descent.value < best.value + _RIVAL and not any(map(descent.has_joined, kept)):
            kept.append(descent)
    if not kept or not best.settled:
        return None
    factors = chart.points(np.array([descent.point for descent in kept]))[0].factors
    return kept if all(operators.radius(lags) < _CLEAR for factor in factors for lags in factor) else None


def _settle(loss: Callable[[Array], Array], best: Descent, *, central: bool) -> Array:
    """More steps until they gain nothing. `central` differences cost twice, and give the last digits."""
    gain = math.inf
    for _ in range(ROUNDS):
        before = best.value
        descend(loss, [best], STEPS, 1e-11 if central else 1e-7, central=central)
        gain = before - best.value
        if best.value < math.inf and (best.settled or gain < _SETTLED):
            return best.point
    raise ConvergenceError(
        f"the fit did not converge: after {ROUNDS} rounds of up to {STEPS} steps, the last still raised the "
        f"log-likelihood by {gain:.2g}. The model may have more parameters than the data can settle: "
        "try a lower order, or differencing"
    )


class _Chart:
    """Coefficients as a vector in which every point is a stationary and invertible model.

    A factor of one series with all its lags has partial autocorrelations, which range over a box. Any other
    has its coefficients, which are drawn back to the edge if they cross it.
    """

    def __init__(self, structure: Structure, size: int, with_root: bool) -> None:
        self.size, self.with_root = size, with_root
        self.places = [[lag - 1 for lag in lags] for lags in structure.lags]
        self.boxed = [size == 1 and len(lags) == max(lags, default=0) for lags in structure.lags]
        self.ends = list(accumulate(len(lags) * size**2 for lags in structure.lags))
        counts = np.diff([0, *self.ends, self.ends[-1] + with_root * (size * (size + 1) // 2 - 1)])
        # The likelihood is singular at an AR factor's edge, so there the box is stretched by an inverse tanh.
        self.far = np.repeat([self.boxed[0], False, self.boxed[2], False, False], counts)
        self.reach = np.where(
            self.far, math.atanh(EDGE), np.repeat(np.where([*self.boxed, False], EDGE, np.inf), counts)
        )
        # The first variance is the scale, which is concentrated out.
        self.triangle = tuple(index[1:] for index in np.tril_indices(size))

    def stretched(self, plain: Array) -> Array:
        return np.where(self.far, np.arctanh(plain * self.far), plain)

    def information(self, vector: Array) -> Array:
        """About that of each coordinate in one observation."""
        stretched, plain = 1 - np.tanh(vector).clip(-0.95, 0.95) ** 2, 1 / (1 - vector.clip(-0.7, 0.7) ** 2)
        return np.asarray(np.where(self.far, stretched, plain))

    def vector(self, at: Point) -> Array:
        parts = []
        for lags, places, boxed in zip(at.factors, self.places, self.boxed, strict=True):
            lags = _within(lags, 0.98 if operators.radius(lags) > 0.999 else 1)[0]
            parts.append(
                operators.reflections(lags.ravel()).clip(-0.999, 0.999) if boxed else lags[places].ravel()
            )
        if self.with_root:
            root = np.linalg.cholesky(at.root @ at.root.T)
            root /= root[0, 0]
            np.fill_diagonal(root, np.log(np.diag(root)))
            parts.append(root[self.triangle])
        return self.stretched(np.concatenate(parts))

    def points(self, vectors: Array) -> tuple[Point, Array]:
        """The models, and how far each vector is beyond the edge."""
        *parts, entries = np.split(np.where(self.far, np.tanh(vectors), vectors), self.ends, axis=1)
        count, size, factors = len(vectors), self.size, []
        root, excess = np.zeros((count, size, size)), np.zeros(count)
        if self.with_root:
            root[:, self.triangle[0], self.triangle[1]] = entries
        root[:, range(size), range(size)] = np.exp(root[:, range(size), range(size)])
        for part, places, boxed in zip(parts, self.places, self.boxed, strict=True):
            lags = np.zeros((count, max(places, default=-1) + 1, size, size))
            lags[:, places] = (operators.from_reflections(part) if boxed else part).reshape(
                count, len(places), size, size
            )
            for k in range(0 if boxed else count):
                lags[k], beyond = _within(lags[k], EDGE)
                excess[k] += beyond
            factors.append(lags)
        return Point(tuple(factors), root), excess


def _within(lags: Array, limit: float) -> tuple[Array, float]:
    """The factor with its inverse roots scaled to lie within `limit`, and by how much they did not."""
    radius = operators.radius(lags)
    if radius <= limit:
        return lags, 0.0
    return lags * (limit / radius) ** np.arange(1, len(lags) + 1)[:, None, None], radius - limit
