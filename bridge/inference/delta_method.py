"""The delta method: the variance of a function g of the estimates is ∇gᵀ V ∇g, for their covariance V.

If the model is not identifiable, V is a generalised inverse of the information. Every such inverse gives an
identifiable function the same variance.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array

_ROUNDING = 1e-11  # of a saved covariance's entries, relative to the standard errors


class DeltaMethod:
    """Standard errors of identifiable functions, from the covariance of the estimates.

    A function has one if it depends only on the parameters in `names`. Those have a standard error
    themselves, or else are `confounded` by an exact null space of the given `nullity` and by nothing more.
    """

    def __init__(self, covariance: ParameterCovariance, confounded: Collection[str], nullity: int) -> None:
        if covariance.matrix is None:
            covariance = covariance._replace(names=(), matrix=np.zeros((0, 0)))
        matrix, places = np.asarray(covariance.matrix), {name: k for k, name in enumerate(covariance.names)}
        deviations = np.sqrt(np.diag(matrix).clip(0))
        divisors = np.where(deviations > 0, deviations, 1)
        correlations = matrix / divisors / divisors[:, None]
        usable = set(covariance.standard_errors)
        if confounded and places.keys() >= set(confounded):
            indices = [places[name] for name in confounded]
            rank = (np.linalg.eigvalsh(correlations[np.ix_(indices, indices)]) > _ROUNDING).sum()
            if rank >= len(indices) - nullity:
                usable |= set(confounded)
        self.names = [name for name in covariance.names if name in usable]
        indices = [places[name] for name in self.names]
        self._deviations = deviations[indices]
        self._correlations = correlations[np.ix_(indices, indices)]

    def root(self) -> Array:
        """An R with R Rᵀ the covariance of the parameters in `names`."""
        try:
            factor = np.linalg.cholesky(self._correlations)
        except np.linalg.LinAlgError:  # it is a generalised inverse
            values, vectors = np.linalg.eigh(self._correlations)
            factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        return np.asarray(self._deviations[:, None] * factor)

    def standard_error(self, gradient: Mapping[str, float]) -> float | None:
        """None if the gradient is 0, or if it is not 0 for a parameter outside `names`."""
        used = {name for name, entry in gradient.items() if entry}
        if not used or not used <= set(self.names):
            return None
        scaled = self._deviations * [gradient.get(name, 0) for name in self.names]
        largest = np.abs(scaled).max()
        if not 0 < largest < np.inf:
            return None
        variance = (scaled / largest) @ self._correlations @ (scaled / largest)
        return float(largest * np.sqrt(variance)) if variance > 0 else None
