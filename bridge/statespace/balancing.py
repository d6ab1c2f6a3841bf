"""The typical sizes of the variables, equations and noises of A(L) w = B(L) ε.

They change with the units of the series as the series do. Measured in them, the coefficients of a model are
moderate whatever its units, which is what step sizes and rank decisions need.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array


class SystemScales(NamedTuple):
    variables: Array
    equations: Array
    noises: Array


def system_scales(ar: Array, ma: Array, covariance: Array) -> SystemScales:
    """A variable's size is its largest response to a noise. One without noise takes that of its equations."""
    noises, inverse = np.sqrt(np.abs(np.diag(covariance))), np.linalg.inv(ar[0])
    steps = len(ma) + len(ar) + len(inverse)
    responses = operators.solve(inverse @ ar, operators.padded(inverse @ ma * noises, steps))
    variables = np.abs(responses).max(axis=(0, 2))
    by_variable, by_noise = np.abs(ar).max(axis=0), np.abs(ma).max(axis=0)
    while True:
        equations = np.maximum((by_variable * variables).max(axis=1), (by_noise * noises).max(axis=1))
        completed = np.where(variables > 0, variables, _implied_sizes(by_variable, equations))
        if (completed == variables).all() or not np.isfinite(completed).all():
            break
        variables = completed
    noises = np.where(noises > 0, noises, _implied_sizes(by_noise, equations))
    return SystemScales(*(np.where(sizes > 0, sizes, 1.0) for sizes in (variables, equations, noises)))


def _implied_sizes(coefficients: Array, equations: Array) -> Array:
    """For each column, the least size at which it fills one of the equations. 0 if those have no size."""
    shares = (coefficients / np.where(equations > 0, equations, np.inf)[:, None]).max(axis=0)
    return np.asarray(1 / np.where(shares > 0, shares, np.inf))


def coefficient_scales(ar: Array) -> tuple[Array, Array]:
    """Sizes of the equations and of the variables, in which the coefficients of A(L) are nearest to 1.

    They do not depend on the variances. They are powers of 2, and all 1 if the coefficients are moderate.
    """
    magnitudes, size = np.abs(ar).max(axis=0), ar.shape[-1]
    rows, columns = np.nonzero(magnitudes)
    logs = np.log2(magnitudes[rows, columns])
    if np.abs(logs).max() < 8:
        return np.ones(size), np.ones(size)
    incidence = np.hstack([np.eye(size)[rows], -np.eye(size)[columns]])
    scales = 2.0 ** np.linalg.lstsq(incidence, logs, rcond=None)[0].round()
    return scales[:size], scales[size:]
