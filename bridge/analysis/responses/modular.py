"""Which impulse responses and variance shares are constant along a null vector, decided modulo a prime.

With Σ = U D Uᵀ for a unit lower triangular U, a response is P √D, where P is a coefficient of A⁻¹ B U. Its
derivative is 0 if and only if 2 D dP + P dD = 0. That condition is rational, and so are the shares.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, nmod_mat

from afim.algebra.polynomials import polynomial
from afim.analysis.derived.neighbourhood import Probe
from afim.analysis.derived.null_spaces import with_noise_parameters
from afim.analysis.responses.horizon import Horizon
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.spectral_density.point_evaluation import ModularEvaluator
from afim.model.form import Form
from afim.model.perturbation import form_at

_Operator: TypeAlias = dict[int, list[nmod_mat]]
"""A lag polynomial: by lag, its coefficient and the derivative of that."""


def constant_along(form: Form, horizon: Horizon, probe: Probe, prime: int) -> Any:
    """Whether each response and each share has derivative 0, in the layout of `NumericalResponses.values`."""
    system = _ModularSystem(form, probe, prime)
    impulses, variances, variance_changes = (
        (system.input_impulses(), 1, 0) if horizon.of_inputs else system.orthogonal_impulses()
    )
    weights, changes = map(horizon.accumulate, system.responses(impulses, horizon.steps))
    conditions = (2 * variances * changes + weights * variance_changes) % prime
    parts, part_changes = (part.cumsum(axis=0) for part in (weights**2 * variances, weights * conditions))
    totals, total_changes = (part.sum(axis=2, keepdims=True) for part in (parts, part_changes))
    return np.stack([conditions, (part_changes * totals - parts * total_changes) % prime]) == 0


class _ModularSystem:
    """A, B, Σ and the inputs' operator at a probe's point, and their derivatives along its direction."""

    def __init__(self, form: Form, probe: Probe, prime: int) -> None:
        form = form_at(with_noise_parameters(form), probe.point)
        system = LagSystem(form)
        evaluator = ModularEvaluator(system, prime)
        direction = {index: fmpq(probe.direction.get(name, 0)) for index, name in enumerate(form.parameters)}
        self.prime, self.noises = prime, len(form.covariance)
        self.size = system.size - len(form.input_covariance)
        self._inputs = len(form.input_covariance) or len(form.forcing.inputs)
        entries = dict(system.entries), system.directional_derivative(direction)
        for part in entries:  # the system holds −C(L) to the right of A(L)
            exog = {(r, c): entry for (key, r, c), entry in part.items() if key == "ar" and c >= self.size}
            part |= {("inputs", r, c - self.size): -entry for (r, c), entry in exog.items()}
        forcing = form.exact.forcing
        for term, (value, gradient) in zip(forcing.terms, forcing.coefficients, strict=True):
            if term.input and term.effect is None:
                place = "inputs", term.equation, forcing.inputs.index(term.input)
                change = sum((direction[index] * entry for index, entry in gradient.items()), fmpq())
                for part, coefficient in zip(entries, (value, change), strict=True):
                    part[place] = part.get(place, polynomial([])) + polynomial([coefficient]).left_shift(
                        term.lag
                    )
        self._entries = [evaluator.reduced(part) for part in entries]

    def _coefficients(self, key: str, rows: int, columns: int) -> _Operator:
        """A matrix's coefficient and its derivative, at each lag where they are not both 0."""
        lags: _Operator = {}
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

    def input_impulses(self) -> _Operator:
        zero = nmod_mat(self.size, self._inputs, self.prime)
        return {0: [zero, zero]} | self._coefficients("inputs", self.size, self._inputs)

    def orthogonal_impulses(self) -> tuple[_Operator, Any, Any]:
        """B U, the diagonal of D, and its derivative."""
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
        ma = {0: [nmod_mat(self.size, size, prime)] * 2} | self._coefficients("ma", self.size, size)
        impulses = {lag: [b * loadings, db * loadings + b * loading_changes] for lag, (b, db) in ma.items()}
        return impulses, variances, variance_changes

    def responses(self, impulses: _Operator, steps: int) -> tuple[Any, Any]:
        """P and dP by step, as arrays of integers, from A P = M and A dP = dM − dA P for the impulses M."""
        ar = self._coefficients("ar", self.size, self.size)
        leading, leading_change = ar.pop(0)
        inverse, zero = leading.inv(), impulses[0][0] * 0
        weights: list[nmod_mat] = []
        changes: list[nmod_mat] = []
        for step in range(steps + 1):
            right, right_change = impulses.get(step, (zero, zero))
            for lag, (a, a_change) in ar.items():
                if lag <= step:
                    right = right - a * weights[step - lag]
                    right_change = right_change - a * changes[step - lag] - a_change * weights[step - lag]
            weights.append(inverse * right)
            changes.append(inverse * (right_change - leading_change * weights[-1]))
        return _integers(weights), _integers(changes)


def _integers(matrices: list[nmod_mat]) -> Any:
    return np.array([[list(map(int, row)) for row in matrix.tolist()] for matrix in matrices], dtype=object)
