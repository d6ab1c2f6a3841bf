"""Which impulse responses and variance shares are constant along a null vector, decided modulo a prime.

With Σ = U D Uᵀ for a unit lower triangular U, a response is P √D, where P is a coefficient of A⁻¹ B U. Its
derivative is 0 if and only if 2 D dP + P dD = 0. That condition is rational, and so are the shares.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import fmpq, nmod_mat

from afim.analysis.derived.neighbourhood import Probe
from afim.analysis.derived.null_spaces import form_at, with_noise_parameters
from afim.analysis.responses.horizon import Horizon
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.model.form import Form


def constant_along(form: Form, horizon: Horizon, probe: Probe, prime: int) -> Any:
    """Whether each response and each share has derivative 0, in the layout of `NumericalResponses.values`."""
    system = _ModularSystem(form, probe, prime)
    loadings, loading_changes, variances, variance_changes = system.orthogonal_noise()
    weights, changes = map(horizon.accumulate, system.responses(loadings, loading_changes, horizon.steps))
    conditions = (2 * variances * changes + weights * variance_changes) % prime
    parts, part_changes = (part.cumsum(axis=0) for part in (weights**2 * variances, weights * conditions))
    totals, total_changes = (part.sum(axis=2, keepdims=True) for part in (parts, part_changes))
    return np.stack([conditions, (part_changes * totals - parts * total_changes) % prime]) == 0


class _ModularSystem:
    """A, B and Σ at a probe's point, and their derivatives along its direction. Inputs are left out."""

    def __init__(self, form: Form, probe: Probe, prime: int) -> None:
        form = form_at(with_noise_parameters(form), probe.point)
        system = LagSystem(form)
        evaluator = ModularEvaluator(system, prime)
        direction = {index: fmpq(probe.direction.get(name, 0)) for index, name in enumerate(form.parameters)}
        self.prime, self.noises = prime, len(form.covariance)
        self.size = system.size - len(form.input_covariance)
        self._entries = evaluator.entries, evaluator.reduced(system.directional_derivative(direction))

    def _coefficients(self, key: str, rows: int, columns: int) -> dict[int, list[nmod_mat]]:
        """A matrix's coefficient and its derivative, at each lag where they are not both 0."""
        lags: dict[int, list[nmod_mat]] = {}
        for order, entries in enumerate(self._entries):
            for (name, row, column), entry in entries.items():
                if name != key or row >= rows or column >= columns:
                    continue
                for lag, value in enumerate(entry.coeffs()):
                    if int(value):
                        if lag not in lags:
                            lags[lag] = [nmod_mat(rows, columns, self.prime) for _ in self._entries]
                        lags[lag][order][row, column] = value
        return lags

    def orthogonal_noise(self) -> tuple[nmod_mat, nmod_mat, Any, Any]:
        """U, its derivative, the diagonal of D, and its derivative."""
        size, prime = self.noises, self.prime
        zero = nmod_mat(size, size, prime)
        remainder, change = self._coefficients("covariance", size, size).get(0, (zero, zero))
        columns, column_changes, pivots = [], [], []
        for j in range(size):
            pivot, pivot_change = remainder[j, j], change[j, j]
            column = nmod_mat(size, 1, [int(r == j) for r in range(size)], prime)
            column_change = column * 0
            if int(pivot):
                column, moved = remainder * column * (1 / pivot), change * column
                column_change = (moved - column * pivot_change) * (1 / pivot)
            square, cross = column * column.transpose(), column_change * column.transpose()
            remainder = remainder - square * pivot
            change = change - square * pivot_change - (cross + cross.transpose()) * pivot
            columns.append(column.entries())
            column_changes.append(column_change.entries())
            pivots.append((int(pivot), int(pivot_change)))
        loadings, loading_changes = (nmod_mat(part, prime).transpose() for part in (columns, column_changes))
        variances, variance_changes = np.array(pivots, dtype=object).T
        return loadings, loading_changes, variances, variance_changes

    def responses(self, loadings: nmod_mat, loading_changes: nmod_mat, steps: int) -> tuple[Any, Any]:
        """P and dP by step, as arrays of integers, from A P = B U and A dP = d(B U) − dA P."""
        ar, ma = (
            self._coefficients("ar", self.size, self.size),
            self._coefficients("ma", self.size, self.noises),
        )
        leading, leading_change = ar.pop(0)
        inverse, zero = leading.inv(), nmod_mat(self.size, self.noises, self.prime)
        weights: list[nmod_mat] = []
        changes: list[nmod_mat] = []
        for step in range(steps + 1):
            b, b_change = ma.get(step, (zero, zero))
            right, right_change = b * loadings, b_change * loadings + b * loading_changes
            for lag, (a, a_change) in ar.items():
                if lag <= step:
                    right = right - a * weights[step - lag]
                    right_change = right_change - a * changes[step - lag] - a_change * weights[step - lag]
            weights.append(inverse * right)
            changes.append(inverse * (right_change - leading_change * weights[-1]))
        return _integers(weights), _integers(changes)


def _integers(matrices: list[nmod_mat]) -> Any:
    return np.array([[list(map(int, row)) for row in matrix.tolist()] for matrix in matrices], dtype=object)
