"""The innovations of one series with the reduced form φ(L) u(L) y = Ψ(L) ε, by a banded Cholesky factor.

After the first few, the differences z = u(L) y are replaced by φ(L) z, so that their covariance matrix is
banded (Ansley 1979). Where values are missing, they are combined into contrasts instead, which have a band
only if φ = 1. Each transformed value is an observation less a function of earlier ones, so the factorisation
gives the innovations of the Kalman filter.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array, Mask
from afim.statespace.blocks import transposed
from afim.statespace.filtering import Innovations
from afim.statespace.reduced_form import ReducedForm

if TYPE_CHECKING:
    from afim.statespace.gap_contrasts import GapContrasts

WIDEST = 100
"""The width of a band, beyond which the Kalman filter is quicker."""
LONGEST_DENSE = 200
"""The number of values, beyond which the Kalman filter is quicker than their full covariance matrix."""
_MOST_ENTRIES = 20_000_000  # of the bands of one call
_ROUNDING = 1e-12
_CONDITION = 1e7
"""The trace of the contrasts' inverse correlation matrix, by which the log-likelihood's rounding error grows.

Beyond this the Kalman filter is used, which does not lose digits to differencing.
"""


class DifferencedSample:
    """The `contrasts` of some columns of data for one series, which end at the rows `indices`.

    Methods return None where the Kalman filter is quicker or more accurate.
    """

    def __init__(self, unit_roots: Array, columns: Array, gaps: GapContrasts | None) -> None:
        contrasts = np.array([np.convolve(column, unit_roots, "valid") for column in columns.T])
        contrasts = contrasts.reshape(columns.shape[1], len(columns) - len(unit_roots) + 1).T
        self._gaps, self._differences, rows = gaps, len(contrasts), np.arange(len(contrasts))
        if gaps:
            contrasts, rows = gaps.weights @ contrasts, gaps.rows
        # A column that the diffuse states explain leaves only rounding error.
        is_left = np.abs(contrasts).max(axis=0) > _ROUNDING * np.abs(columns).max(axis=0)
        self.contrasts, self.indices = contrasts * is_left, rows + len(unit_roots) - 1
        self._probes = _random_vectors().take(rows, axis=0, mode="wrap")

    @staticmethod
    def of(unit_roots: Array, missing: Mask, columns: Array) -> DifferencedSample | None:
        """`unit_roots` are the coefficients of u. The columns are 0 where values are `missing`."""
        if len(missing) < len(unit_roots):
            return None
        if not missing.any():
            return DifferencedSample(unit_roots, columns, None)
        from afim.statespace.gap_contrasts import gap_contrasts

        gaps = gap_contrasts(missing, unit_roots)
        return DifferencedSample(unit_roots, columns, gaps) if gaps else None

    def innovations(self, form: ReducedForm, covariance: Array) -> Innovations | None:
        """For one model with Var ε = `covariance`, or for several. Raises LinAlgError if φ is explosive."""
        from scipy.linalg import lapack

        if not (transformed := self._transformed(form, covariance)):
            return None
        bands, whitened = transformed
        deviations = np.empty(bands.shape[:2])
        for k, band in enumerate(bands):
            factor, failure = lapack.dpbtrf(band.T, lower=1)
            if failure or (k == 0 and not self._is_well_conditioned(factor, band[:, :1])):
                return None
            whitened[k], deviations[k] = lapack.dtbtrs(factor, whitened[k], uplo="L")[0], factor[0]
        batch = covariance.shape[:-2]
        return Innovations(
            whitened.reshape(*batch, *whitened.shape[1:]), deviations.reshape(*batch, -1), self.indices
        )

    def whitened_derivatives(
        self, form: ReducedForm, covariance: Array, derivatives: Array
    ) -> tuple[Array, Array] | None:
        """L⁻¹ ∂Γ L⁻ᵀ for each of the `derivatives` of Var ε, and L⁻¹ times the contrasts, where Γ = L Lᵀ."""
        from scipy.linalg import lapack

        count = len(self.indices)
        if count > LONGEST_DENSE:
            return None
        if not (transformed := self._transformed(form, np.concatenate([covariance[None], derivatives]))):
            return None
        bands, contrasts = transformed
        factor, failure = lapack.dpbtrf(bands[0].T, lower=1)
        if failure or not self._is_well_conditioned(factor, bands[0, :, :1]):
            return None
        inverse = lapack.dtbtrs(factor, np.eye(count), uplo="L")[0]
        rows, lags = np.nonzero(np.add.outer(np.arange(count), np.arange(bands.shape[2])) < count)
        matrices = np.zeros((len(derivatives), count, count))
        matrices[:, rows, rows + lags] = matrices[:, rows + lags, rows] = bands[1:, rows, lags]
        return inverse @ matrices @ inverse.T, inverse @ contrasts[0]

    def _is_well_conditioned(self, factor: Array, variances: Array) -> bool:
        """By Hutchinson's estimate of the trace."""
        from scipy.linalg import lapack

        probes = lapack.dtbtrs(factor, self._probes * np.sqrt(variances), uplo="L")[0]
        return bool(np.vdot(probes.T, probes.T) < _CONDITION * probes.shape[1])

    def _transformed(self, form: ReducedForm, covariance: Array) -> tuple[Array, Array] | None:
        """The values' covariances by model, value and lag, and the values by model, value and column."""
        order, count = form.ar.shape[-1] - 1, len(self.indices)
        is_dense = bool(self._gaps and order)
        if count <= max(order, form.ma.shape[-2]) or (is_dense and self._differences > LONGEST_DENSE):
            return None
        autocovariances = form.ma_autocovariances(covariance)
        autocovariances = autocovariances.reshape(-1, autocovariances.shape[-1])
        models = len(autocovariances)
        if autocovariances.size * count > _MOST_ENTRIES:
            return None
        values = np.repeat(self.contrasts[None], models, axis=0)
        if order:
            ar = np.broadcast_to(form.ar, (models, order + 1))
            if not (np.abs(operators.reflection_coefficients(ar[:, 1:])) < 1).all():
                raise np.linalg.LinAlgError("the differences are not stationary")
            cross, first = _covariances_with_past(ar, autocovariances)
            if not self._gaps:
                for lag in range(1, order + 1):
                    values[:, order:] += ar[:, lag, None, None] * self.contrasts[order - lag : count - lag]
                return _ansley_bands(autocovariances, cross, first, order, count), values
            autocovariances = np.array(
                [_continued(*pair, self._differences) for pair in zip(ar, first, strict=True)]
            )
        if not self._gaps:
            return np.repeat(autocovariances[:, None], count, axis=1), values
        widest = count if is_dense else min(WIDEST, _MOST_ENTRIES // (models * count))
        bands = self._gaps.covariance_bands(autocovariances, widest)
        return None if bands is None else (bands, values)


@cache
def _random_vectors() -> Array:
    """Standard normal columns for Hutchinson's estimate, the same in every run."""
    return np.random.default_rng(0).normal(size=(1009, 3))


def _covariances_with_past(ar: Array, ma_autocovariances: Array) -> tuple[Array, Array]:
    """The covariances h of Ψ(L) ε with z, and γ of z with itself, by model and by lag to the higher order.

    They solve φ(L⁻¹) h = `ma_autocovariances`, and the Yule–Walker equations φ(L) γ = h.
    """
    size = max(ar.shape[1], ma_autocovariances.shape[1])
    lags, coefficients = np.arange(size), np.zeros((len(ar), 2 * size))
    coefficients[:, : ar.shape[1]] = ar
    forwards = coefficients[:, lags - lags[:, None]]  # a negative lag reads the zeros at the end
    # In equation k, the terms with j > k fold back onto positive lags.
    folded = transposed(forwards) + coefficients[:, lags + lags[:, None]] * (lags > 0)
    right_side = np.zeros((len(ar), size, 1))
    right_side[:, : ma_autocovariances.shape[1], 0] = ma_autocovariances
    cross = np.linalg.solve(forwards, right_side)
    return np.asarray(cross[..., 0], float), np.asarray(np.linalg.solve(folded, cross)[..., 0], float)


def _ansley_bands(ma_autocovariances: Array, cross: Array, first: Array, order: int, count: int) -> Array:
    """The covariances of `order` differences and then of φ(L) z, by model, value and lag."""
    bands = np.zeros((len(cross), count, cross.shape[1]))
    bands[:, order:, : ma_autocovariances.shape[1]] = ma_autocovariances[:, None]
    both_first = np.add.outer(np.arange(order), np.arange(cross.shape[1])) < order
    bands[:, :order] = np.where(both_first, first[:, None], cross[:, None])
    return bands


def _continued(ar: Array, first: Array, count: int) -> Array:
    """So many autocovariances, from the `first` ones and the recursion φ(L) γ = 0."""
    forcing = operators.padded(np.convolve(ar, first)[: len(first)], count)
    return operators.solve(ar[:, None, None], forcing[:, None])[:, 0]
