"""Contrasts of one series that are free of both its diffuse states and its missing values.

They are combinations of the differences z = u(L) y, where u is the polynomial of the unit roots. Each is an
observation less a function of earlier ones.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache

import numpy as np
from scipy import sparse

from afim.statespace.arrays import Array, Mask

_LONGEST_REACH = 200  # differences, of one contrast
_MOST_PAIRS = 3_000_000
_ROUNDING = 1e-12


class GapContrasts:
    """`weights` has a row for each contrast and a column for each difference. A contrast ends at `rows`."""

    def __init__(self, contrasts: dict[int, dict[int, float]], differences: int) -> None:
        self.rows = np.array(list(contrasts))
        self.weights = sparse.csr_array(
            (
                [value for contrast in contrasts.values() for value in contrast.values()],
                [row for contrast in contrasts.values() for row in contrast],
                np.cumsum([0, *map(len, contrasts.values())]),
            ),
            shape=(len(contrasts), differences),
        )
        self._band_maps: dict[int, sparse.csc_array | None] = {}

    def covariance_bands(self, autocovariances: Array, widest: int) -> Array | None:
        """The covariances by model, contrast and lag, from those of z. None if the band is too wide."""
        lags = autocovariances.shape[-1]
        if lags not in self._band_maps:
            self._band_maps[lags] = self._band_map(lags)
        band_map = self._band_maps[lags]
        if band_map is None or band_map.shape[0] > widest * len(self.rows):
            return None
        return np.asarray(band_map @ autocovariances.T).T.reshape(len(autocovariances), len(self.rows), -1)

    def _band_map(self, lags: int) -> sparse.csc_array | None:
        """The linear map from so many autocovariances to the band, with a term for each pair of weights."""
        entries = self.weights.tocsc().tocoo()  # in order of time
        contrasts, times, weights = entries.row.astype(np.intp), entries.col, entries.data
        starts = np.searchsorted(times, times - lags + 1)
        counts = np.searchsorted(times, times + lags) - starts
        if counts.sum() > _MOST_PAIRS:
            return None
        first = np.repeat(np.arange(len(times)), counts)
        second = np.arange(len(first)) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        is_lower = contrasts[second] >= contrasts[first]
        first, second = first[is_lower], second[is_lower]
        distances = contrasts[second] - contrasts[first]
        width = int(distances.max()) + 1
        places = contrasts[first] * width + distances, np.abs(times[first] - times[second])
        return sparse.csc_array(
            (weights[first] * weights[second], places), shape=(len(self.rows) * width, lags)
        )


def gap_contrasts(missing: Mask, unit_roots: Array) -> GapContrasts | None:
    """None if there are no contrasts, or if one reaches far back. `unit_roots` are the coefficients of u."""
    return _gap_contrasts(missing.tobytes(), unit_roots.tobytes())


@lru_cache(maxsize=2)  # a fit, its standard errors and its intervals all have the same gaps
def _gap_contrasts(missing_bytes: bytes, root_bytes: bytes) -> GapContrasts | None:
    """Eliminate each missing value with the first difference that holds it, which is then dropped."""
    missing, unit_roots = np.frombuffer(missing_bytes, bool), np.frombuffer(root_bytes)
    count = len(missing) - len(unit_roots) + 1
    terms = [(k, value) for k, value in enumerate(unit_roots[::-1].tolist()) if value]
    unknowns_by_difference: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for time in np.flatnonzero(missing).tolist():
        for k, value in terms:
            unknowns_by_difference[time - k][time] = value
    contrasts: dict[int, dict[int, float]] = {}
    pivots: dict[int, tuple[dict[int, float], dict[int, float]]] = {}
    for row in range(count):
        unknowns, weights = unknowns_by_difference.get(row, {}), {row: 1.0}
        while times := unknowns.keys() & pivots.keys():
            pivot = pivots[time := max(times)]
            multiplier = unknowns[time] / pivot[0][time]
            for target, source in zip((unknowns, weights), pivot, strict=True):
                for key, value in source.items():
                    before = target.pop(key, 0.0)
                    if abs(after := before - multiplier * value) > _ROUNDING * abs(before):
                        target[key] = after
        if row - min(weights) > _LONGEST_REACH:
            return None
        if unknowns:
            pivots[max(unknowns)] = unknowns, weights
        else:
            contrasts[row] = weights
    return GapContrasts(contrasts, count) if contrasts else None
