"""The ARMA form of one observed variable of a system A(L) w = B(L) ε.

By Cramer's rule det A(L) y = g(L) B(L) ε, where g is y's row of the adjugate of A. If u is the factor of the
determinant whose roots are on the unit circle, the differences z = u(L) y are stationary, and

    φ(L) z = Ψ(L) ε,    with φ = det A / u and Ψ = g B.

These polynomials are interpolated from their values on a circle of radius below 1, where A is never singular.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afim.algebra.threads import cached_property
from afim.statespace import operators
from afim.statespace.arrays import Array, Mask
from afim.statespace.blocks import transposed

_ROUNDING = 1e-13  # of a coefficient, as a share of its polynomial's largest
_OBSERVABLE = 1e-6  # the least ratio of singular values at which a unit root counts as shown by the series


class ReducedForm(NamedTuple):
    """`ar` has the coefficients of φ and `ma` a row of Ψ for each lag, from 0. Leading axes hold models."""

    ar: Array
    ma: Array

    def ma_autocovariances(self, covariance: Array) -> Array:
        """Those of Ψ(L) ε, from lag 0 to its order, where Var ε is `covariance`."""
        products = self.ma @ covariance @ transposed(self.ma)
        return np.asarray(products.reshape(*products.shape[:-2], -1) @ _subdiagonals(products.shape[-1]))


@lru_cache(maxsize=4)
def _subdiagonals(size: int) -> Array:
    """The matrix that sums each subdiagonal of a flattened square matrix."""
    distances = np.subtract.outer(np.arange(size), np.arange(size))
    return np.asarray(distances.reshape(-1, 1) == np.arange(size), float)


class Reduction:
    """Finds the reduced form of the variable in `column`, at any values of the coefficients.

    `ar` and `ma` are A and B at some given values, and `ar_entries` marks the entries of A that may differ
    from 0 at others. `unit_roots` are the coefficients of u.
    """

    def __init__(self, ar: Array, ma: Array, ar_entries: Mask, column: int, unit_roots: Array) -> None:
        degrees = (ar_entries * np.arange(len(ar_entries))[:, None, None]).max(axis=0)
        degree = int(min(degrees.max(axis).sum() for axis in (0, 1)))  # a bound for det A and for g
        self.unit_roots, self._stationary_lags = unit_roots, degree - len(unit_roots) + 2
        self.count = count = degree + len(ma)
        self._radii = 0.5 ** (np.arange(count) / count)
        points = 0.5 ** (1 / count) * np.exp(-2j * np.pi * np.arange(count // 2 + 1) / count)
        self._powers = points[:, None] ** np.arange(max(count, len(ar_entries), len(unit_roots)))
        self._unit_roots = self._powers[:, : len(unit_roots)] @ unit_roots
        self._selector = np.eye(len(degrees))[:, [column]]
        self._ar, self._ma = ar, ma

    @cached_property
    def at_given_values(self) -> ReducedForm:
        return self.reduced_form(self._ar, self._ma)

    def reduced_form(self, ar: Array, ma: Array) -> ReducedForm:
        ar_values = self._values(ar)
        determinants = np.linalg.det(ar_values) / np.linalg.det(ar[..., :1, :, :])
        selector = np.broadcast_to(self._selector, (*ar_values.shape[:-1], 1))
        rows = np.linalg.solve(transposed(ar_values), selector).swapaxes(-1, -2)
        weights = determinants[..., None] * (rows @ self._values(ma))[..., 0, :]
        values = np.concatenate([(determinants / self._unit_roots)[..., None], weights], axis=-1)
        coefficients = np.fft.irfft(values, self.count, axis=-2) / self._radii[:, None]
        sizes = np.abs(coefficients)
        coefficients *= sizes > _ROUNDING * sizes.max(axis=-2, keepdims=True)
        stationary = _trimmed(coefficients[..., : self._stationary_lags, :1])
        return ReducedForm(stationary[..., 0], _trimmed(coefficients[..., 1:]))

    def shows_all_unit_roots(self) -> bool:
        """Whether u shares no root with g, so that each unit root adds a diffuse state to the series."""
        if not (degree := len(self.unit_roots) - 1):
            return True
        row = self.reduced_form(self._ar, operators.identity(len(self._selector))).ma
        row = row / np.abs(row).max(axis=0).clip(1e-300)
        responses = operators.padded(row, len(row) + 2 * degree - 1)[:, None]
        responses = operators.solve(self.unit_roots[:, None, None], responses)[len(row) :, 0]
        hankel = sliding_window_view(responses, degree, axis=0).reshape(-1, degree)
        singular_values = np.linalg.svd(hankel, compute_uv=False)
        return bool(singular_values[-1] > _OBSERVABLE * max(singular_values[0], 1))

    def _values(self, operator: Array) -> Array:
        *batch, lags, rows, columns = operator.shape
        values = self._powers[:, :lags] @ operator.reshape(*batch, lags, -1)
        return np.asarray(values.reshape(*batch, -1, rows, columns))


def _trimmed(coefficients: Array) -> Array:
    """Polynomials with the axes (…, lag, polynomial), up to their highest degree."""
    return coefficients[..., : int(coefficients.nonzero()[-2].max(initial=0)) + 1, :]
