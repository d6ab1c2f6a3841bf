"""The inputs of an ARMAX model: checks on their data, and the autoregression that is fitted to them.

That autoregression is used for the asymptotic information and to forecast random inputs. A fit's standard
errors are conditional on the inputs, and do not depend on it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afim.errors import DataError
from afim.io.observations import Observations
from afim.model.formatting import join_names
from afim.model.model import Model, form_of
from afim.statespace.arrays import Array
from afim.statespace.extrapolation import is_deterministic
from afim.statespace.rank import gram_factor, independent_columns

_MAX_ORDER = 12


def require_independent(values: Array, what: str) -> None:
    """Refuse columns of which one is a combination of the others and a constant."""
    if len(independent_columns(values - values.mean(axis=0))) < values.shape[1]:
        raise DataError(f"{what} are collinear: one is a combination of the others, so leave it out")


def require_complete(inputs: Observations) -> None:
    for row, column in np.argwhere(np.isnan(inputs.values))[:1]:
        raise DataError(
            f"{inputs.place(row, column)}: the input is missing. An input acts on all later rows, so it must "
            "be complete; a regressor of --xreg need not be"
        )


def input_process(x: Array, levels: Array) -> dict[str, Any]:
    """The keys `ar` and `covariance` for the differenced and centred inputs `x`.

    An input whose `levels` are deterministic is represented by white noise with the same mean square.
    """
    random = np.flatnonzero([not is_deterministic(column) for column in levels.T])
    covariance, ar = np.diag(np.mean(x**2, axis=0)), np.zeros((0, x.shape[1], x.shape[1]))
    if len(random):
        coefficients, covariance[random[:, None], random] = _autoregression(x[:, random])
        ar = np.zeros((len(coefficients), *covariance.shape))
        ar[:, random[:, None], random] = coefficients
    return {"ar": ar, "covariance": covariance}


def input_notes(names: Sequence[str] | None, levels: Array, model: Model) -> list[str]:
    names = names or [f"input {k + 1}" for k in range(levels.shape[1])]
    note = "The standard errors are conditional on the inputs, which must not respond to the noise."
    if random := [name for name, column in zip(names, levels.T, strict=True) if not is_deterministic(column)]:
        order = sum(len(factor.values) for factor in form_of(model).input_ar)
        note += (
            f" For forecasts, {join_names(random)} follow{'s' * (len(random) == 1)} the autoregression of "
            f"order {order} that BIC chose."
        )
    if deterministic := [name for name in names if name not in random]:
        note += (
            f" In the inputs' equation, white noise is only a placeholder for {join_names(deterministic)}."
        )
    return [note]


def _autoregression(x: Array) -> tuple[Array, Array]:
    """The coefficients and the noise covariance of an autoregression whose order BIC chooses.

    Yule–Walker estimates are always stationary, and reproduce the sample's first autocovariances.
    """
    rows, size = x.shape
    scale = np.sqrt(np.mean(x**2, axis=0))
    x = x / scale
    max_order = min(_MAX_ORDER, rows // (5 * size))
    gamma = [x[lag:].T @ x[: rows - lag] / rows for lag in range(max_order + 1)]
    best = np.linalg.slogdet(gamma[0])[1], np.zeros((0, size, size)), gamma[0]
    for order in range(1, max_order + 1):
        toeplitz = np.block(
            [[gamma[j - i] if j >= i else gamma[i - j].T for j in range(order)] for i in range(order)]
        )
        if len(gram_factor(toeplitz)) < len(toeplitz):
            break
        cross = np.hstack(gamma[1 : order + 1])
        ar = np.linalg.solve(toeplitz, cross.T).T
        covariance = gamma[0] - ar @ cross.T
        criterion = np.linalg.slogdet(covariance)[1] + order * size**2 * math.log(rows) / rows
        if criterion < best[0]:
            best = criterion, ar.reshape(size, order, size).swapaxes(0, 1), covariance
    _, ar, covariance = best
    return ar * scale[:, None] / scale, symmetric(covariance * np.outer(scale, scale))


def absent_lags(stem: str, lags: Sequence[int], rows: int, columns: int) -> list[str]:
    """The names of the coefficients at the lags below the longest that are not among `lags`."""
    cells = (
        [f"[{r + 1},{c + 1}]" for r in range(rows) for c in range(columns)] if rows * columns > 1 else [""]
    )
    return [
        f"{stem}.L{lag}{cell}"
        for lag in range(stem != "exog", max(lags, default=0))
        if lag not in lags
        for cell in cells
    ]


def symmetric(matrix: Array) -> Array:
    """The symmetric part of a matrix. A model's covariance must be exactly symmetric."""
    return (matrix + matrix.T) / 2
