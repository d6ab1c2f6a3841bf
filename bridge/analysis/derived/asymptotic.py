"""The asymptotic covariance of all estimates in floating point, for the delta method."""

from __future__ import annotations

import numpy as np

from afim.analysis.identifiability.local import LocalIdentification
from afim.model.record import ParameterCovariance
from afim.model.studies import noise_parameters
from afim.statespace.arrays import Array, Indices
from afim.statespace.floats import floats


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
