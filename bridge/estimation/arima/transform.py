"""Coordinates in which every point is a stationary and invertible ARMA model.

A factor of one series that has all its lags is given by its partial autocorrelations, which range over a box
(Monahan 1984). Any other factor is given by its coefficients. If those put a root inside the unit circle, all
roots are scaled back to it, and a barrier leads the search back.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from afim.estimation.arima.structure import ArmaCoefficients, LagStructure
from afim.inference.dataset import Dataset
from afim.inference.problem import Evaluation, ParameterTransform
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import Innovations
from afim.statespace.reduced_form import ReducedForm

MAX_RADIUS = 1 - 1e-4
"""The largest inverse root that is searched: no model, and no information, exists on the unit circle."""
_BAND_ENTRIES = 4_000  # rows × lags


class ArmaTransform(ParameterTransform):
    """For `size` series. The coordinates end with the Cholesky factor of Σ if `with_covariance`.

    The first variance is the scale, which is concentrated out.
    """

    concentrates_scale = True

    def __init__(self, structure: LagStructure, size: int, with_covariance: bool) -> None:
        self.structure, self.size, self.with_covariance = structure, size, with_covariance
        self._places = [[lag - 1 for lag in lags] for lags in structure.lags]
        self._by_partials = [size == 1 and len(lags) == max(lags, default=0) for lags in structure.lags]
        p, q, seasonal_p, seasonal_q = (max(lags, default=0) for lags in structure.lags)
        self._longest_lag = max(p + structure.period * seasonal_p, q + structure.period * seasonal_q)
        self._ends = list(accumulate(len(lags) * size**2 for lags in structure.lags))
        self._triangle = tuple(index[1:] for index in np.tril_indices(size))
        counts = [*np.diff([0, *self._ends]), len(self._triangle[0]) if with_covariance else 0]
        # The likelihood is singular at an AR factor's boundary, so an inverse tanh stretches the box there.
        self._stretched = np.repeat([self._by_partials[0], False, self._by_partials[2], False, False], counts)
        if size == 1:
            limits = np.repeat(np.where([*self._by_partials, False], MAX_RADIUS, np.inf), counts)
            limits[self._stretched] = math.atanh(MAX_RADIUS)
            self.bounds = -limits, limits

    def scales(self, coordinates: Array) -> Array:
        return np.ones_like(coordinates)

    def information_diagonal(self, coordinates: Array) -> Array | None:
        """That of an AR(1) or MA(1) in each coordinate. Several series' coefficients are too correlated."""
        if self.size > 1:
            return None
        stretched = 1 - np.tanh(coordinates).clip(-0.95, 0.95) ** 2
        return np.asarray(np.where(self._stretched, stretched, 1 / (1 - coordinates.clip(-0.7, 0.7) ** 2)))

    def from_partials(self, partials: Array) -> Array:
        """The coordinates of one series' model, from its partial autocorrelations."""
        return np.where(self._stretched, np.arctanh(partials * self._stretched), partials)

    def to_coordinates(self, coefficients: ArmaCoefficients) -> Array:
        """The coordinates of a model, which is first moved into the valid region if it lies outside."""
        parts = []
        for lags, places, by_partials in zip(
            coefficients.factors, self._places, self._by_partials, strict=True
        ):
            if operators.spectral_radius(lags) > 0.999:
                lags = _with_roots_within(lags, 0.98)[0]
            partials = (
                operators.reflection_coefficients(lags.ravel()).clip(-0.999, 0.999) if by_partials else None
            )
            parts.append(lags[places].ravel() if partials is None else partials)
        if self.with_covariance:
            root = np.linalg.cholesky(coefficients.noise_root @ coefficients.noise_root.T)
            root /= root[0, 0]
            np.fill_diagonal(root, np.log(np.diag(root)))
            parts.append(root[self._triangle])
        return self.from_partials(np.concatenate(parts))

    def to_coefficients(self, coordinates: Array) -> tuple[ArmaCoefficients, Array]:
        """The coefficients, and by how much their inverse roots exceeded `MAX_RADIUS` before scaling."""
        batch, size = coordinates.shape[:-1], self.size
        unstretched = np.where(self._stretched, np.tanh(coordinates), coordinates)
        *parts, entries = (unstretched[..., a:b] for a, b in pairwise([0, *self._ends, None]))
        root, excess, factors = np.zeros((*batch, size, size)), np.zeros(batch), []
        if self.with_covariance:
            root[..., self._triangle[0], self._triangle[1]] = entries
        diagonal = root.reshape(*batch, -1)[..., :: size + 1]
        np.exp(diagonal, out=diagonal)
        for part, places, by_partials in zip(parts, self._places, self._by_partials, strict=True):
            if by_partials:
                factors.append(operators.from_reflection_coefficients(part)[..., None, None])
                continue
            lags = np.zeros((*batch, max(places, default=-1) + 1, size, size))
            lags[..., places, :, :] = part.reshape(*batch, len(places), size, size)
            # A batch is a point and its perturbations, so none is near the boundary unless the first is.
            if places and operators.spectral_radius(lags[(0,) * len(batch)]) > MAX_RADIUS - 1e-3:
                for index in np.ndindex(batch):
                    lags[index], beyond = _with_roots_within(lags[index], MAX_RADIUS)
                    excess[index] += beyond
            factors.append(lags)
        return ArmaCoefficients(tuple(factors), root), excess

    def evaluate(self, coordinates: Array, dataset: Dataset) -> Evaluation:
        (factors, root), excess = self.to_coefficients(coordinates)
        _, ma, _, seasonal_ma = factors
        ma_factors = None
        if self.size == 1:
            ma_factors = (
                (operators.monic(ma)[..., 0, 0], 1),
                (operators.monic(seasonal_ma)[..., 0, 0], self.structure.period),
            )
        process = DiscreteStateSpace(
            *self._operators(factors), root @ transposed(root), ma_factors=ma_factors
        )
        return Evaluation(process, barrier=dataset.values * np.log1p(excess**2))

    def fast_innovations(self, coordinates: Array, dataset: Dataset) -> Innovations | None:
        """For a short series, and for a moving average with gaps, a banded factorisation is quickest."""
        (unit,), ar_lags, _, seasonal_ar_lags, _ = dataset.units, *self.structure.lags
        is_short = unit.rows * (self._longest_lag + 1) <= _BAND_ENTRIES
        has_gaps = unit.observed < len(unit.data)
        if not (all(self._by_partials) and (is_short or (has_gaps and not (ar_lags or seasonal_ar_lags)))):
            return None
        if not (sample := unit.differenced_sample(np.ones(1))):
            return None
        factors, root = self.to_coefficients(coordinates)[0]
        ar, ma = self._operators(factors)
        innovations = sample.innovations(ReducedForm(ar[..., 0, 0], ma[..., 0]), root)
        return innovations and innovations._replace(restricted=dataset.restricted)

    def _operators(self, factors: Sequence[Array]) -> tuple[Array, Array]:
        """A(L) and B(L), from the coefficients of their regular and seasonal factors."""

        def multiplied(regular: Array, seasonal: Array) -> Array:
            if not seasonal.size:
                return operators.monic(regular)
            return operators.product(
                operators.monic(regular), operators.monic(seasonal, self.structure.period)
            )

        return multiplied(factors[0], factors[2]), multiplied(factors[1], factors[3])


def _with_roots_within(lags: Array, limit: float) -> tuple[Array, float]:
    """The factor with its inverse roots scaled to lie within `limit`, and by how much they did not."""
    radius = operators.spectral_radius(lags)
    if radius <= limit:
        return lags, 0.0
    return lags * (limit / radius) ** np.arange(1, len(lags) + 1)[:, None, None], radius - limit
