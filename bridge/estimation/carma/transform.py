"""Coordinates in which every point is a stable CARMA model: the logarithms of its Routh parameters.

Time is measured in median gaps. A point holds the logarithms of the rates b₁, √b₂, √b₃, … of α's Routh
parameters, then the same for β. Taking β as stable too loses no spectral density. With measurement error the
scale cannot be concentrated out. The logarithm of the process's standard deviation then follows, and after it
that of the measurement error's, if that is estimated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.algebra.stability import routh_parameters
from afim.inference.dataset import Dataset
from afim.inference.problem import Evaluation, ParameterTransform
from afim.statespace.arrays import Array
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.routh import stable_polynomial, variance


class CarmaRoots(NamedTuple):
    """The roots of α and of β."""

    poles: Sequence[complex] = ()
    zeros: Sequence[complex] = ()

    def extended(self, poles: Sequence[complex], zeros: Sequence[complex], q: int) -> CarmaRoots:
        """With more poles, and with more zeros up to `q` in all."""
        return CarmaRoots([*self.poles, *poles], [*self.zeros, *zeros[: q - len(self.zeros)]])

    def coordinates(self) -> Array:
        """Roots are first mirrored into the left half-plane, and kept off the imaginary axis."""
        parts = []
        for roots in self:
            stable = [complex(-max(abs(root.real), 1e-6 * abs(root)), root.imag) for root in roots]
            parts.append(log_rates(np.atleast_1d(np.poly(stable)).real))
        return np.nan_to_num(np.concatenate(parts))


def _exponents(count: int) -> Array:
    return np.arange(1.0, count + 1).clip(max=2)


def log_rates(monic: Array) -> Array:
    """The coordinates of a polynomial, from its coefficients, highest first. NaN if it is unstable."""
    with np.errstate(all="ignore"):
        return np.asarray(np.log(routh_parameters(list(monic))) / _exponents(len(monic) - 1))


def _routh(logarithms: Array) -> Array:
    return np.exp(logarithms * _exponents(len(logarithms)))


class CarmaTransform(ParameterTransform):
    """For a CARMA(p, q) model, with 0, 1 or 2 standard `deviations` among the coordinates.

    `rates` are the lowest and the highest rate that is searched.
    """

    takes_batches = False

    def __init__(self, p: int, q: int, deviations: int, rates: tuple[float, float]) -> None:
        self.p, self.q, self.deviations = p, q, deviations
        self.concentrates_scale = not deviations
        lower, upper = (np.full(p + q + deviations, math.log(rate)) for rate in rates)
        self.bounds = lower, upper

    def scales(self, coordinates: Array) -> Array:
        return np.ones_like(coordinates)

    def information_diagonal(self, coordinates: Array) -> Array:
        return np.ones_like(coordinates)

    def evaluate(self, coordinates: Array, dataset: Dataset) -> Evaluation:
        return Evaluation(self.state_space(coordinates))

    def state_space(self, coordinates: Array) -> ContinuousStateSpace:
        routh, logs = _routh(coordinates[: self.p]), coordinates[self.p + self.q :]
        beta = stable_polynomial(_routh(coordinates[self.p : self.p + self.q]))
        beta = beta / beta[0]
        noise = math.exp(2 * logs[0]) / variance(routh, beta) if self.deviations else 1.0
        measurement_variance = math.exp(2 * logs[1]) if self.deviations == 2 else 0.0
        return ContinuousStateSpace(stable_polynomial(routh), beta, noise, measurement_variance, routh)

    def roots(self, coordinates: Array) -> CarmaRoots:
        process = self.state_space(coordinates)
        return CarmaRoots(
            *(list(map(complex, np.roots(side[::-1]))) for side in (process.alpha, process.beta))
        )

    def coefficients(self, coordinates: Array, interval: float) -> Array:
        """`ar` and then `ma`, as a model lists them, where a median gap is `interval` units of time."""
        process = self.state_space(coordinates)
        ar = process.alpha[-2::-1] / interval ** np.arange(1, self.p + 1)
        return np.append(ar, process.beta[1:] * interval ** np.arange(1, self.q + 1))

    def with_coefficients(self, coordinates: Array, coefficients: Array, interval: float) -> Array:
        """The inverse of `coefficients`, with the standard deviations of the `coordinates`."""
        beta = np.append(coefficients[self.p :][::-1], 1)
        rates = np.append(log_rates(np.append(1, coefficients[: self.p])), log_rates(beta / beta[0]))
        return np.append(rates + math.log(interval), coordinates[self.p + self.q :])
