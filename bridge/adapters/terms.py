"""Trends and seasons, moved from the right of a difference equation to the levels of the series.

With a basis b that the lag maps to itself, b(t − 1) = S b(t), the equation Σ Pₖ y(t − k) = G b(t) has the
solution y = M b, where Σ Pₖ M Sᵏ = G. That is one linear system in M.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices

_EXACT = 1e-9
_HIGHEST = 8  # power of time that is looked for among given columns


class Terms(NamedTuple):
    """`shapes` has the basis, as keys of `[regressors]`. `lag` is S, and `one` makes 1 of the basis.

    Each of the fit's own terms has a row of `weights` on the basis, and a column of `places`.
    """

    names: list[str]
    shapes: list[dict[str, Any]]
    lag: Array
    one: Array
    weights: Array
    places: Indices

    def has_constant(self) -> bool:
        return bool(len(self.weights)) and _combination(self.weights.T, self.one) is not None

    def used(self, *, lagged: bool, removed: int) -> Indices:
        """The members of the basis that the solution holds, less the first few, which differences have
        `removed`.
        """
        used = np.asarray(self.weights.any(axis=0))
        while lagged and (more := self.lag[used].any(axis=0) & ~used).any():
            used |= more
        return np.flatnonzero(used[removed:]) + removed

    def solver(self, operator: Array) -> Array:
        """The matrix that takes G to M, each row by row."""
        system, power = 0 * np.kron(operator[0], self.lag), np.eye(len(self.lag))
        for matrix in operator:
            system += np.kron(matrix, power.T)
            power = power @ self.lag
        return np.asarray(np.linalg.inv(system), dtype=float)

    def summed(self, found: Array, differences: Sequence[int]) -> Array:
        """The path that has these differences. Only a basis of powers of time can have any."""
        for lag in differences:
            step = np.eye(len(self.lag)) - np.linalg.matrix_power(self.lag, lag)
            found = np.pad(np.linalg.solve(step[1:, :-1].T, found[:, :-1].T).T, ((0, 0), (1, 0)))
        return found


def _shifted(powers: Sequence[int], shift: int, size: int) -> Array:
    """Each (t + shift)^power, in powers of t."""
    rows = [[math.comb(p, k) * float(shift) ** max(p - k, 0) for k in range(size)] for p in powers]
    return np.reshape(rows, (len(powers), size))


def polynomial(powers: Sequence[int], places: Indices, shift: int = 0, room: int = 0) -> Terms:
    """The terms (row + shift)^power. The basis has `room` for the higher powers that sums of them need."""
    size = max(powers, default=0) + room + 1
    return Terms(
        [("mean", "trend")[power] if power < 2 else f"trend{power}" for power in range(size)],
        [{"trend": power} for power in range(size)],
        _shifted(range(size), -1, size),
        np.eye(size)[0],
        _shifted(powers, shift, size),
        places,
    )


def of_columns(names: Sequence[str], columns: Array, places: Indices) -> tuple[Terms, list[int]]:
    """The terms among these columns, and the others: those whose lags are no combination of the terms."""
    t = np.arange(1.0, len(columns) + 1)
    powers = {k: p for k, column in enumerate(columns.T) for p in range(_HIGHEST) if (column == t**p).all()}
    rest = [k for k in range(len(names)) if k not in powers]
    while True:
        one = _combination(columns[:, rest], t**0) if rest else None
        basis = np.column_stack([t**0 * (one is None), columns[:, rest]])
        lags, exact = _regressed(basis[1:], basis[:-1, 1:])
        if exact.all():
            break
        rest = [k for k, closed in zip(rest, exact, strict=True) if closed]
    trend = polynomial(list(powers.values()), places)
    size, count = len(trend.names), len(rest)
    lag = np.pad(trend.lag, (0, count))
    lag[size:, [0, *range(size, size + count)]] = lags.T
    weights = np.vstack([np.pad(trend.weights, ((0, 0), (0, count))), np.eye(size + count)[size:]])
    # A full set of dummies holds the constant, which must not be in the basis twice.
    fold, first = np.eye(size + count), int(one is not None)
    if one is not None:
        fold[0, size:] = one
    fold = fold[:, first:]
    terms = Terms(
        [*trend.names, *(names[k] for k in rest)][first:],
        [*trend.shapes, *(_shape(columns[:, k]) for k in rest)][first:],
        lag[first:] @ fold,
        fold[0],
        weights @ fold,
        places[:, [*powers, *rest]],
    )
    return terms, [k for k in range(len(names)) if k not in powers and k not in rest]


def _regressed(basis: Array, targets: Array) -> tuple[Array, Any]:
    """The weights for each target, and whether they give it exactly."""
    scale = np.abs(basis).max(axis=0, initial=0)
    scale[scale == 0] = 1
    weights = np.linalg.lstsq(basis / scale, targets)[0]
    slack = _EXACT * np.abs(targets).max(axis=0, initial=0)
    exact = np.abs(basis / scale @ weights - targets).max(axis=0, initial=0) <= slack
    return np.where(np.abs(weights) > slack / 1e3, weights, 0) / scale[:, None], exact


def _combination(basis: Array, target: Array) -> Array | None:
    weights, exact = _regressed(basis, target[:, None])
    return weights[:, 0] if exact[0] else None


def _shape(column: Array) -> dict[str, Any]:
    """A seasonal dummy is a pulse that recurs."""
    first, second, *_ = *np.flatnonzero(column).tolist(), 0, 0
    if second > first + 1 and (column == (np.arange(len(column)) % (second - first) == first)).all():
        return {"pulse": first + 1, "every": second - first}
    return {"values": column.tolist()}
