"""The one filter: from data to their innovations, and from those to the likelihood."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import BlockSystem, transposed
from afim.statespace.gains import Gain, gains


class Innovations(NamedTuple):
    """`whitened` has a row for each value that counts, and a column for each column of the data.

    Its rows are independent, with unit variance. `places` says which value each is, counting along the
    data's rows. `deviations` are what each was divided by. `errors` are the one-step prediction errors of
    whole rows, if they were asked for.
    """

    whitened: Array
    deviations: Array
    places: Indices
    errors: Array | None = None

    @property
    def log_determinant(self) -> Array:
        """Of the values' covariance."""
        return np.asarray(2 * np.log(self.deviations).sum(axis=-1))

    def cross_products(self) -> CrossProducts:
        return CrossProducts(
            transposed(self.whitened) @ self.whitened, self.log_determinant, len(self.places)
        )

    def profile(self, *, scaled: bool = True) -> ConcentratedLikelihood:
        """Regress the first column on the others; if `scaled`, fit a common factor of the variances too."""
        residuals, others = self.whitened[..., :1], self.whitened[..., 1:]
        coefficients = np.zeros((*others.shape[:-2], others.shape[-1], 1))
        if others.shape[-1]:
            basis, triangle = np.linalg.qr(others)
            shares = transposed(basis) @ residuals
            coefficients = np.linalg.solve(triangle, shares).astype(float)
            residuals = residuals - basis @ shares
        count, squares = len(self.places), np.square(residuals).sum(axis=(-2, -1))
        scale = squares / count if scaled else np.ones_like(squares)
        value = -(count * np.log(2 * math.pi * scale) + self.log_determinant + squares / scale) / 2
        return ConcentratedLikelihood(value, coefficients[..., 0], scale, residuals[..., 0])


class ConcentratedLikelihood(NamedTuple):
    """The likelihood at the best regression and scale. `residuals` are whitened, but for that scale."""

    log_likelihood: Array
    coefficients: Array
    scale: Array
    residuals: Array


class CrossProducts(NamedTuple):
    """All that a search needs of the innovations: the whitened columns' `products`, over their `values`."""

    products: Array
    log_determinant: Array
    values: int

    def without(self, count: int) -> CrossProducts:
        """With the last columns' coefficients integrated out, as the size of a missing value is."""
        if not count:
            return self
        own, crossed = self.products[..., -count:, -count:], self.products[..., -count:, :-count]
        products = self.products[..., :-count, :-count] - transposed(crossed) @ np.linalg.solve(own, crossed)
        return CrossProducts(products, self.log_determinant + np.linalg.slogdet(own)[1], self.values - count)

    def log_likelihood(self, *, scaled: bool = True) -> Array:
        """As `Innovations.profile` finds it."""
        squares = self.without(self.products.shape[-1] - 1).products[..., 0, 0]
        scale = squares / self.values if scaled else 1.0
        return np.asarray(
            -(self.values * np.log(2 * math.pi * scale) + self.log_determinant + squares / scale) / 2
        )


class Ending(NamedTuple):
    """The state after the last row: its mean for each column of the data, and what is not known of it."""

    mean: Array
    variance: Array
    diffuse: Array


def filtered(
    system: BlockSystem, errors: Array, data: Array, *, raw: bool = False, singular: bool = False
) -> tuple[Innovations, Ending]:
    """`data` has axes for the rows, the series and any number of columns. What is missing is not read."""
    return innovations(gains(system, errors, singular=singular), system, data, raw=raw)


class Step(NamedTuple):
    """A gain applied to the data. The stretches of its run stand side by side, each with all the columns.

    `means` are the predicted states before them, and `mean` the one after the last.
    """

    gain: Gain
    white: Array
    means: Array
    mean: Array


def innovations(
    found: Iterable[Gain], system: BlockSystem, data: Array, *, raw: bool = False
) -> tuple[Innovations, Ending]:
    return collected(steps(found, system, data), system, data, raw=raw)


def _start(system: BlockSystem, data: Array) -> Array:
    batch = np.broadcast_shapes(system.variance.shape[:-2], data.shape[:-3])
    return np.zeros((*batch, len(system.diffuse), data.shape[-1]))


def steps(found: Iterable[Gain], system: BlockSystem, data: Array) -> Iterator[Step]:
    mean = _start(system, data)
    *batch, states, columns = mean.shape
    flat = data.reshape(*data.shape[:-3], -1, columns)
    for gain in found:
        count, width, size = gain.count, gain.stretch.values, len(gain.kept)
        seen = np.zeros((*flat.shape[:-2], width + states, count, columns))
        rows = flat[..., gain.first : gain.first + count * width, :]
        seen[..., :width, :, :] = rows.reshape(*flat.shape[:-2], count, width, columns).swapaxes(-3, -2)
        seen = gain.separated(seen.reshape(*seen.shape[:-2], -1))
        response = gain.separated(gain.stretch.response)
        means = np.empty((*batch, states, count * columns))
        for start in range(0, count * columns, columns):
            means[..., start : start + columns] = mean
            mean = response[..., size:, :] @ mean - seen[..., size:, start : start + columns]
        yield Step(gain, seen[..., :size, :] - response[..., :size, :] @ means, means, mean)


def collected(
    taken: Iterable[Step], system: BlockSystem, data: Array, *, raw: bool = False
) -> tuple[Innovations, Ending]:
    series, columns = data.shape[-2:]
    ending = Ending(_start(system, data), system.variance, system.diffuse)
    parts, raw_parts = [ending.mean[..., :0, :]], [np.zeros((0, columns))]
    places = [np.zeros(0, np.intp)]
    deviations = [np.zeros((*system.variance.shape[:-2], 0))]
    for gain, white, _, mean in taken:
        count, width = gain.count, gain.stretch.values
        parts.append(_stacked(white, count, columns))
        places.append((gain.first + width * np.arange(count)[:, None] + gain.kept).ravel())
        if raw:
            same_row = gain.kept[:, None] // series == gain.kept // series
            raw_parts.append(_stacked((gain.root * same_row) @ white, count, columns))
        deviations.append(np.tile(np.diagonal(gain.root, axis1=-2, axis2=-1), count))
        ending = Ending(mean, gain.following, gain.diffuse)
    result = Innovations(
        np.concatenate(parts, axis=-2), np.concatenate(deviations, axis=-1), np.concatenate(places)
    )
    # A column that unknown levels absorb must not live on as rounding.
    if system.diffuse.size and len(result.places):
        left = np.abs(result.whitened * result.deviations[..., None]).max(axis=-2, keepdims=True)
        result.whitened[...] *= left > _rounding(system, data)[..., None, :]
    return result._replace(errors=np.concatenate(raw_parts) if raw else None), ending


def _rounding(system: BlockSystem, data: Array) -> Array:
    """For each column, what may be left of it if unknown levels absorb it.

    Long gaps leave more. But only a column that the unit roots annul is allowed that, and data never are one.
    """
    size = np.fmax.reduce(np.abs(data), axis=(-3, -2))
    if (roots := system.unit_roots) is None or len(roots) > data.shape[-3]:
        return np.asarray(1e-12 * size)
    rest = np.lib.stride_tricks.sliding_window_view(data, len(roots), axis=-3) @ roots[::-1]
    annulled = np.abs(rest).max(axis=(-3, -2)) <= 1e-14 * np.abs(roots).sum() * size
    return np.asarray(np.where(annulled, 1e-8, 1e-12) * size)


def _stacked(side_by_side: Array, count: int, columns: int) -> Array:
    *batch, size, _ = side_by_side.shape
    return (
        side_by_side.reshape(*batch, size, count, columns)
        .swapaxes(-3, -2)
        .reshape(*batch, count * size, columns)
    )
