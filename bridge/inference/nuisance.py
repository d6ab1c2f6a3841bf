"""Parameters that have an effect only if a variance is positive, such as the frequency of a stochastic cycle.

The likelihood ratio for a variance of 0 then has none of the usual distributions, since the alternative can
choose those parameters to fit the noise (Davies 1987).
"""

from __future__ import annotations

import numpy as np

from afim.inference.constrained import covariance_rows
from afim.inference.solver import Solver
from afim.statespace.arrays import Array, Mask
from afim.statespace.blocks import transposed
from afim.statespace.rank import TOLERANCE, gram_factor

_POINTS = np.exp(1j * np.array([0.7, 1.9]))  # on the unit circle, at no frequency that a season has
_STEP = 1e-3  # of a parameter's large change


def unidentified_at_zero(solver: Solver, index: int) -> list[int]:
    """The indices in θ of the parameters that lose all effect when the variance at `index` is 0.

    The list is empty if that leaves some combination of the series without noise, which any data reject.
    """
    form, parameters = solver.form, solver.parameters
    if form.monic or not form.time.is_discrete or solver.has_known_dynamics:
        return []
    # The answer must not depend on estimates that happen to be 0.
    count = parameters.nonlinear
    steps = _STEP * parameters.units * (parameters.scales[:count] > 0)
    generic = parameters.values[:count] + steps * np.random.default_rng(0).uniform(10, 20, count)
    with_noise = np.vstack([generic, generic + np.diag(steps)])
    without_noise, row = with_noise.copy(), covariance_rows(solver)[index]
    without_noise[:, row] = 0
    try:
        spectra = _spectra(solver, without_noise)
        is_lost = _has_effect(_spectra(solver, with_noise)) & ~_has_effect(spectra)
    except np.linalg.LinAlgError:
        return []
    if len(gram_factor(spectra[0, 0].real / np.abs(spectra[0, 0]).max(initial=1e-300))) < form.dimension:
        return []
    return [int(k) for k in np.flatnonzero(is_lost) if k not in row]


def _spectra(solver: Solver, vectors: Array) -> Array:
    """The spectral densities at `_POINTS`, where each input counts as one more noise of its equation."""
    ar, ma = (
        np.einsum("pl,...lij->...pij", _POINTS[:, None] ** np.arange(operator.shape[-3]), operator)
        for operator in solver.structural_operators(vectors)
    )
    disturbances = ma @ solver.covariance(vectors)[:, None] @ transposed(ma.conj())
    for equation in {term.equation for term in solver.form.forcing.terms if term.input}:
        disturbances[..., equation, equation] += np.abs(disturbances[0]).max()
    responses = np.linalg.inv(ar)[..., list(solver.form.observed), :]
    return np.asarray(responses @ disturbances @ transposed(responses.conj()))


def _has_effect(spectra: Array) -> Mask:
    """Whether each later spectral density differs from the first."""
    sizes = np.sqrt(np.abs(spectra[0].diagonal(axis1=1, axis2=2)))
    limits = 1e-3 * TOLERANCE * sizes[:, :, None] * sizes[:, None]
    return np.asarray((np.abs(spectra[1:] - spectra[0]) > limits).any(axis=(1, 2, 3)))
