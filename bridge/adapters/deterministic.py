"""Conversion of trends and seasonal terms in a difference equation to a regression in levels.

For a basis b closed under the lag operator, b(t − 1) = S b(t), the equation Σ Pₖ y(t − k) = G b(t) has
the solution y = M b, where Σ Pₖ M Sᵏ = G. That is one linear system in M.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from afim.statespace.arrays import Array, Indices

_TOLERANCE = 1e-9
_POWERS_TRIED = 8  # columns are compared with the powers of time below this


class DeterministicTerms(NamedTuple):
    """Deterministic terms, expressed in a basis b of functions of time that is closed under the lag.

    `basis_keys` describes each basis function by its keys in `[regressors]`. `lag` is the matrix S, and
    `constant` · b(t) = 1. Each term of the fit has a row of `weights` on the basis, and a column of
    `indices` that locates its coefficients among the estimates.
    """

    names: list[str]
    basis_keys: list[dict[str, Any]]
    lag: Array
    constant: Array
    weights: Array
    indices: Indices

    def has_constant(self) -> bool:
        return bool(len(self.weights)) and _combination(self.weights.T, self.constant) is not None

    def used(self, *, lagged: bool, removed: int) -> Indices:
        """The indices of the basis functions in the solution, except the first `removed` by differencing."""
        used = np.asarray(self.weights.any(axis=0))
        while lagged and (more := self.lag[used].any(axis=0) & ~used).any():
            used |= more
        return np.flatnonzero(used[removed:]) + removed

    def solver(self, operator: Array) -> Array:
        """The matrix that maps G to M, both flattened by rows."""
        system, power = 0 * np.kron(operator[0], self.lag), np.eye(len(self.lag))
        for matrix in operator:
            system += np.kron(matrix, power.T)
            power = power @ self.lag
        return np.asarray(np.linalg.inv(system), dtype=float)

    def integrate(self, path: Array, differences: Sequence[int]) -> Array:
        """Invert the `differences` of a path, given as coefficients in a polynomial basis."""
        for lag in differences:
            step = np.eye(len(self.lag)) - np.linalg.matrix_power(self.lag, lag)
            path = np.pad(np.linalg.solve(step[1:, :-1].T, path[:, :-1].T).T, ((0, 0), (1, 0)))
        return path


def _shifted_powers(powers: Sequence[int], shift: int, size: int) -> Array:
    """The coefficients of each (t + shift)^power in powers of t."""
    rows = [[math.comb(p, k) * float(shift) ** max(p - k, 0) for k in range(size)] for p in powers]
    return np.reshape(rows, (len(powers), size))


def polynomial_trend(
    powers: Sequence[int], indices: Indices, shift: int = 0, extra_degree: int = 0
) -> DeterministicTerms:
    """The terms (row + shift)^power, with `extra_degree` more powers in the basis for integrating them."""
    size = max(powers, default=0) + extra_degree + 1
    return DeterministicTerms(
        [("mean", "trend")[power] if power < 2 else f"trend{power}" for power in range(size)],
        [{"trend": power} for power in range(size)],
        _shifted_powers(range(size), -1, size),
        np.eye(size)[0],
        _shifted_powers(powers, shift, size),
        indices,
    )


def terms_from_columns(
    names: Sequence[str], columns: Array, indices: Indices
) -> tuple[DeterministicTerms, list[int]]:
    """The terms for the columns whose span is closed under the lag, and the indices of the other columns."""
    t = np.arange(1.0, len(columns) + 1)
    powers = {
        k: p
        for k, column in enumerate(columns.T)
        for p in range(_POWERS_TRIED)
        if np.allclose(column, t**p, rtol=1e-12, atol=0)
    }
    rest = [k for k in range(len(names)) if k not in powers]
    while True:
        constant = _combination(columns[:, rest], t**0) if rest else None
        basis = np.column_stack([t**0 * (constant is None), columns[:, rest]])
        lags, exact = _regress(basis[1:], basis[:-1, 1:])
        if exact.all():
            break
        rest = [k for k, closed in zip(rest, exact, strict=True) if closed]
    trend = polynomial_trend(list(powers.values()), indices)
    size, count = len(trend.names), len(rest)
    lag = np.pad(trend.lag, (0, count))
    lag[size:, [0, *range(size, size + count)]] = lags.T
    weights = np.vstack([np.pad(trend.weights, ((0, 0), (0, count))), np.eye(size + count)[size:]])
    # A full set of seasonal dummies spans the constant, which must then be dropped from the basis.
    reduction, first = np.eye(size + count), int(constant is not None)
    if constant is not None:
        reduction[0, size:] = constant
    reduction = reduction[:, first:]
    terms = DeterministicTerms(
        [*trend.names, *(names[k] for k in rest)][first:],
        [*trend.basis_keys, *(_regressor_keys(columns[:, k]) for k in rest)][first:],
        lag[first:] @ reduction,
        reduction[0],
        weights @ reduction,
        indices[:, [*powers, *rest]],
    )
    return terms, [k for k in range(len(names)) if k not in powers and k not in rest]


def _regress(basis: Array, targets: Array) -> tuple[Array, Any]:
    """The least-squares weights of each target on the basis, and whether its fit is exact."""
    scale = np.abs(basis).max(axis=0, initial=0)
    scale[scale == 0] = 1
    weights = np.linalg.lstsq(basis / scale, targets, rcond=None)[0]
    tolerance = _TOLERANCE * np.abs(targets).max(axis=0, initial=0)
    exact = np.abs(basis / scale @ weights - targets).max(axis=0, initial=0) <= tolerance
    return np.where(np.abs(weights) > tolerance / 1e3, weights, 0) / scale[:, None], exact


def _combination(basis: Array, target: Array) -> Array | None:
    """The weights that give `target` as a linear combination of the basis, or None if there are none."""
    weights, exact = _regress(basis, target[:, None])
    return weights[:, 0] if exact[0] else None


def _regressor_keys(column: Array) -> dict[str, Any]:
    """The `[regressors]` keys of a column: a periodic pulse if it is a seasonal dummy, else its values."""
    first, second, *_ = *np.flatnonzero(column).tolist(), 0, 0
    if second > first + 1 and (column == (np.arange(len(column)) % (second - first) == first)).all():
        return {"pulse": first + 1, "every": second - first}
    return {"values": column.tolist()}
