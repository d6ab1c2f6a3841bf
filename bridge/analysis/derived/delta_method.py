"""The delta method: the variance of a function g of the estimates is ∇gᵀ V ∇g, for their covariance V.

If the model is not identifiable, V is a generalised inverse of the information. Every such inverse gives an
identifiable function the same variance.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from afim.analysis.identifiability.local import LocalIdentification
from afim.model.record import ParameterCovariance
from afim.model.studies import noise_parameters
from afim.statespace.arrays import Array, Indices
from afim.statespace.floats import floats

_ROUNDING = 1e-11  # of a saved covariance's entries, relative to the standard errors


def asymptotic_covariance(identification: LocalIdentification) -> ParameterCovariance | None:
    """The asymptotic covariance of the parameters and of the noise covariance, for one observation.

    If the model is not identifiable, it is that of the model with `to_fix` fixed. It is None with symbols,
    and if there is no information matrix.
    """
    model, form = identification.model, identification.form
    if form.field or not identification.route.has_matrix:
        return None
    names, restricted = list(form.parameters), identification
    if 0 < identification.rank < len(names):
        restricted = LocalIdentification(model.replace(fixed=[*model.fixed, *identification.to_fix]))
    noise = noise_parameters(form)
    count, known = len(names), [*identification.to_fix, *noise]
    matrix = np.zeros((count + len(noise),) * 2)
    if covariance := restricted.covariance:
        deviations = np.array([float(variance.sqrt()) for variance in covariance.variances()])
        indices = [names.index(name) for name in restricted.parameters]
        matrix[np.ix_(indices, indices)] = np.outer(deviations, deviations) * covariance.correlations()
        known += [name for name in restricted.parameters if name not in restricted.irregular]
    if noise and form.time.is_discrete:  # a continuously observed path reveals its noise variance exactly
        matrix[count:, count:] = wishart_covariance(floats(form.covariance), *np.tril_indices(form.dimension))
    names += noise
    errors = dict(zip(names, np.sqrt(np.diag(matrix)).tolist(), strict=True))
    kept = {name: errors[name] for name in known if name not in identification.irregular}
    return ParameterCovariance("asymptotic", kept, tuple(names), matrix)


def wishart_covariance(sigma: Array, rows: Indices, columns: Indices) -> Array:
    """n Cov(sᵢⱼ, sₖₗ) = σᵢₖ σⱼₗ + σᵢₗ σⱼₖ, for some entries of the sample covariance of Gaussian noise."""
    i, j = rows, columns
    with np.errstate(over="ignore"):
        return np.asarray(
            sigma[np.ix_(i, i)] * sigma[np.ix_(j, j)] + sigma[np.ix_(i, j)] * sigma[np.ix_(j, i)]
        )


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
