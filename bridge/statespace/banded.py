"""The innovations of one series whose differences are a moving average, by a banded Cholesky factorisation.

In a structural model of trends and seasons, u(L) y = Ψ(L) ε for the unit-root polynomial u, and only Σ = Var
ε has parameters. The covariance matrix of the differences is then banded, and linear in Σ. Where values are
missing, the differences are combined into contrasts that are free of them. Each contrast is an observation
less a function of earlier ones, so the factorisation gives the innovations of the Kalman filter.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import Innovations

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_WIDEST = 100  # band, beyond which the Kalman filter is quicker
_MOST_ENTRIES = 5_000_000  # of the bands of all entries of Σ
_ROUNDING = 1e-12
_CONDITION = 1e7
"""The trace of the contrasts' inverse correlation matrix, by which the log-likelihood's rounding error grows.

Beyond this the Kalman filter is used, which does not lose digits to differencing.
"""


class _Sample(NamedTuple):
    """What depends on the gaps, but not on Σ or the data.

    The contrasts end at the `rows`. `combinations` make them from the differences, unless there are no gaps.
    `bands` has the axes (entry of Σ, contrast, lag).
    """

    rows: Indices
    combinations: csr_array | None
    bands: Array
    probes: Array


class DifferencedMovingAverage:
    """u(L) y = Ψ(L) ε. `unit_roots` are the coefficients of u, and `weights` has a row of Ψ for each lag.

    `entries` marks the entries of Σ that may differ from 0.
    """

    def __init__(self, unit_roots: Array, weights: Array, entries: Mask) -> None:
        self.unit_roots, self.entries = unit_roots, np.nonzero(entries)
        self.autocovariances = np.array(
            [
                np.correlate(weights[:, i], weights[:, j], "full")[len(weights) - 1 :]
                for i, j in zip(*self.entries, strict=True)
            ]
        )
        self._latest: tuple[bytes, _Sample | None] = b"", None

    @staticmethod
    def of(process: DiscreteStateSpace, entries: Mask) -> DifferencedMovingAverage | None:
        """None unless there is one series, with unit roots that are well apart and no other AR roots."""
        roots = process.unit_roots
        if roots is None or len(process.observed_rows) > 1 or (process.layout and process.layout.harmonics):
            return None
        if len(roots) > _WIDEST or process.diffuse_states != len(roots) - 1:
            return None
        # Cramer's rule bounds the order of Ψ. Its later terms vanish only if u is all of det A.
        order = process.size * (len(process.ar) - 1) + len(process.ma)
        responses = operators.solve(process.ar, operators.padded(process.ma, 2 * order))
        responses = responses[:, process.observed_rows]
        weights = operators.apply(roots[:, None, None], responses)[:, 0]
        sizes = np.abs(roots).max() * np.maximum.accumulate(np.abs(responses[:, 0]))
        weights *= np.abs(weights) > _ROUNDING * sizes
        lags = np.flatnonzero(weights.any(axis=1))
        if not len(lags) or lags[-1] >= min(order, _WIDEST) or not entries.any():
            return None
        return DifferencedMovingAverage(roots, weights[lags[0] : lags[-1] + 1], entries)

    def innovations(self, covariance: Array, missing: Mask, columns: Array) -> Innovations | None:
        """Those of some `columns` of data, for one Σ or several. None if the filter is better suited."""
        from scipy.linalg import lapack

        key, sample = self._latest
        if key != missing.tobytes():
            self._latest = _, sample = missing.tobytes(), self._sample(missing)
        if sample is None:
            return None
        contrasts = np.array([np.convolve(column, self.unit_roots, "valid") for column in columns.T]).T
        if sample.combinations is not None:
            contrasts = sample.combinations @ contrasts
        # A column that the diffuse states explain leaves only rounding error.
        contrasts *= np.abs(contrasts).max(axis=0) > _ROUNDING * np.abs(columns).max(axis=0)
        batch, (_, count, width) = covariance.shape[:-2], sample.bands.shape
        entries = covariance[..., self.entries[0], self.entries[1]].reshape(-1, len(sample.bands))
        whitened, deviations = np.empty((len(entries), *contrasts.shape)), np.empty((len(entries), count))
        for k, values in enumerate(entries):
            band = (values @ sample.bands.reshape(len(values), -1)).reshape(count, width).T
            factor, failure = lapack.dpbtrf(band, lower=1)
            if failure:
                return None
            if k == 0:  # Hutchinson's estimate of the trace
                probes = lapack.dtbtrs(factor, sample.probes * np.sqrt(band[0, :, None]), uplo="L")[0]
                if not np.vdot(probes, probes) < _CONDITION * probes.shape[1]:
                    return None
            whitened[k], deviations[k] = lapack.dtbtrs(factor, contrasts, uplo="L")[0], factor[0]
        return Innovations(
            whitened.reshape(*batch, count, -1), deviations.reshape(*batch, count), sample.rows
        )

    def _sample(self, missing: Mask) -> _Sample | None:
        from scipy import sparse

        degree, order = len(self.unit_roots) - 1, self.autocovariances.shape[1] - 1
        count = len(missing) - degree
        if count <= order or count * self.autocovariances.size > _MOST_ENTRIES:
            return None
        rows, combinations = np.arange(count), None
        bands = np.repeat(self.autocovariances[:, None], count, axis=1)
        if missing.any():
            if not (contrasts := _contrasts_without(missing, self.unit_roots)):
                return None
            rows = np.array(list(contrasts))
            combinations = sparse.csr_array(
                (
                    [value for contrast in contrasts.values() for value in contrast.values()],
                    [row for contrast in contrasts.values() for row in contrast],
                    np.cumsum([0, *map(len, contrasts.values())]),
                ),
                shape=(len(rows), count),
            )
            earliest = np.array([min(contrast) for contrast in contrasts.values()])
            width = 1 + int((np.arange(len(rows)) - np.searchsorted(rows, earliest - order)).max())
            if width > _WIDEST or len(bands) * len(rows) * width > _MOST_ENTRIES:
                return None
            bands, lags = np.zeros((len(bands), len(rows), width)), np.arange(-order, order + 1)
            for band, autocovariances in zip(bands, self.autocovariances, strict=True):
                diagonals = np.repeat(autocovariances[np.abs(lags), None], count, axis=1)
                toeplitz = sparse.dia_array((diagonals, lags), shape=(count, count)).tocsr()
                matrix = (combinations @ toeplitz @ combinations.T).tocoo()
                lower = matrix.row >= matrix.col
                band[matrix.col[lower], (matrix.row - matrix.col)[lower]] = matrix.data[lower]
        return _Sample(
            rows + degree, combinations, bands, np.random.default_rng(0).normal(size=(len(rows), 3))
        )


def _contrasts_without(missing: Mask, unit_roots: Array) -> dict[int, dict[int, float]] | None:
    """Eliminate each missing value with the first difference that holds it, which is then dropped.

    Returns the weights of the differences in each contrast, by its last difference. None if one reaches far
    back.
    """
    count = len(missing) - len(unit_roots) + 1
    terms = [(k, value) for k, value in enumerate(unit_roots[::-1].tolist()) if value]
    coefficients: defaultdict[int, dict[int, float]] = defaultdict(
        dict
    )  # of the missing values, by difference
    for time in np.flatnonzero(missing).tolist():
        for k, value in terms:
            coefficients[time - k][time] = value
    contrasts: dict[int, dict[int, float]] = {}
    pivots: dict[int, tuple[dict[int, float], dict[int, float]]] = {}
    for row in range(count):
        unknowns, weights = coefficients.get(row, {}), {row: 1.0}
        while times := unknowns.keys() & pivots.keys():
            pivot = pivots[time := max(times)]
            multiplier = unknowns[time] / pivot[0][time]
            for target, source in zip((unknowns, weights), pivot, strict=True):
                for key, value in source.items():
                    before = target.pop(key, 0.0)
                    if abs(after := before - multiplier * value) > _ROUNDING * abs(before):
                        target[key] = after
        if row - min(weights) > 2 * _WIDEST:
            return None
        if unknowns:
            pivots[max(unknowns)] = unknowns, weights
        else:
            contrasts[row] = weights
    return contrasts
