"""Weighted second moments of the residuals' derivatives in plain doubles, for estimators' standard errors.

Let the state w hold the lags of the series y, the innovations ε, the inputs x and their noise η, with wₜ₊₁ =
S wₜ + noise and Var w = Γ. The derivative of the residual with respect to parameter i is ∂ᵢε = B(L)⁻¹ Mᵢ w,
where Mᵢ is sparse. With T the companion matrix of B, E the first block of its columns, and the Gramian O = Σₖ
(Tᵀ)ᵏ E W Eᵀ Tᵏ for a weight matrix W,

    E[∂ᵢεᵀ W ∂ⱼε] = Gᵢⱼ + Gⱼᵢ,    Gᵢⱼ = ⟨Mᵢ, Σ′ₕ (Eᵀ O Tʰ E) Mⱼ (Γ (Sᵀ)ʰ)⟩,

where Σ′ runs over h ≥ 0 and halves its first term. W = Σ⁻¹ gives the information matrix. The terms are
Kronecker products acting on vec Mⱼ, and those products are never formed. There is no error bound.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from afim.algebra.scalars import to_float
from afim.errors import ConvergenceError, InputError, UnsupportedError
from afim.inference.solver import Solver
from afim.model.form import CoefficientIndex, Form
from afim.model.time import DISCRETE
from afim.statespace import operators
from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import transposed
from afim.statespace.floats import floats

_NEGLIGIBLE = 1e-16
_DOUBLINGS = 48
_DIRECT_LAGS = 64
_DIRECT_ENTRIES = 2**24


class _SparseMatrix(NamedTuple):
    """A sparse matrix M in coordinate format."""

    rows: Indices
    columns: Indices
    values: Array

    def factorise(self, lefts: Array, rights: Array) -> tuple[Array, Array]:
        """Two short stacks of arrays a and b with Σₖ aₖ ⊗ bₖ = Σ M[r, c] · lefts[r] ⊗ rights[c].

        In a matrix-valued model a parameter enters n² coefficients, but only n rows and n columns of M.
        """
        rows, row_index = np.unique(self.rows, return_inverse=True)
        columns, column_index = np.unique(self.columns, return_inverse=True)
        block = np.zeros((len(rows), len(columns)))
        block[row_index, column_index] = self.values
        if len(rows) <= len(columns):
            return lefts[rows], np.tensordot(block, rights[columns], 1)
        return np.tensordot(block.T, lefts[rows], 1), rights[columns]


class ResidualDerivatives:
    """The derivatives of a model's residuals with respect to its parameters, as a stationary process."""

    def __init__(self, form: Form) -> None:
        if form.time is not DISCRETE or form.field:
            raise UnsupportedError("floating point needs a discrete-time model without symbols")
        try:
            self.covariance = floats(form.covariance)
        except InputError as error:
            raise _precision_error() from error
        with np.errstate(all="ignore"):
            state = _LagState(form)
            # Scaled by the noises' standard deviations, so that one tolerance suits every series.
            self._scales = scales = state.noise_scales
            self._transition = state.transition * state.scales / state.scales[:, None]
            self._state_covariance = operators.solve_lyapunov(
                self._transition, state.noise_covariance / np.outer(state.scales, state.scales)
            )
            ma = transposed(state.ma * scales / scales[:, None])
            self._companion = operators.companion_matrix(ma, max(len(ma) - 1, 1) * len(scales)).T
            self._derivatives = [
                _SparseMatrix(rows, columns, values * state.scales[columns] / scales[rows])
                for rows, columns, values in map(state.derivative_matrix, form.jacobian)
            ]

    @np.errstate(all="ignore")
    def product(self, weight: Array) -> Array:
        """The matrix of E[∂ᵢεᵀ W ∂ⱼε], for a symmetric weight matrix W."""
        weight = weight * np.outer(self._scales, self._scales)
        size, count = len(weight), len(self._derivatives)
        if not np.isfinite(self._state_covariance).all():
            raise _precision_error()
        padded_weight = np.pad(weight, (0, len(self._companion) - size))
        gramian = operators.solve_lyapunov(self._companion.T, padded_weight)[:size]
        responses, moments, squares = self._terms()
        # If no doubling steps follow, applying the Gramian first leaves fewer rows to sum.
        lefts = responses if squares else gramian @ responses
        lefts, rights = lefts.transpose(2, 0, 1).copy(), moments.transpose(1, 0, 2).copy()
        rows, columns, values = map(np.concatenate, zip(*self._derivatives, strict=True))
        parameters = np.repeat(np.arange(count), [len(derivative.rows) for derivative in self._derivatives])

        half = np.empty((count, count))
        for j, derivative in enumerate(self._derivatives):
            left, right = derivative.factorise(lefts, rights)
            total = np.tensordot(left, right, ((0, 1), (0, 1)))
            for inverse, transition in squares:
                total += inverse @ total @ transition.T
            total -= left[:, 0].T @ right[:, 0] / 2
            total = gramian @ total if squares else total
            half[j] = np.bincount(parameters, total[rows, columns] * values, count)
        if not np.isfinite(half).all():
            raise _precision_error()
        return half + half.T

    def _terms(self) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """Tʰ E and Γ (Sᵀ)ʰ for h < H, and the powers H, 2H, 4H, … of T and S to sum the rest by doubling."""
        size = len(self._scales)
        inverse, transition = np.eye(len(self._companion)), np.eye(len(self._transition))
        responses, moments = [], []
        for _ in range(min(_DIRECT_LAGS, 1 + _DIRECT_ENTRIES // transition.size)):
            responses.append(inverse[:, :size])
            moments.append(self._state_covariance @ transition.T)
            inverse, transition = self._companion @ inverse, self._transition @ transition
            if _is_negligible(inverse, transition):
                break
        return np.array(responses), np.array(moments), list(_repeated_squares(inverse, transition))


class _LagState:
    """The state-space form of w, which stacks y and ε from lag 1, and x and η from lag 0."""

    def __init__(self, form: Form) -> None:
        size, inputs = form.dimension, len(form.input_covariance)
        numeric = Solver(form)
        self.factors = {factor.key: (factor, numeric.factor(factor)) for factor in (*form.ar, *form.ma)}
        ar, self.ma = numeric.operator(form.ar, size), numeric.operator(form.ma, size)
        input_ar, input_ma = numeric.operator(form.input_ar, inputs), numeric.operator(form.input_ma, inputs)
        exog = numeric.factor(form.exog) if form.exog else np.zeros((0, size, 0))
        noise, input_noise = numeric.covariance(), floats(form.input_covariance).reshape(inputs, inputs)

        counts = [len(ar) - 1, len(self.ma) - 1, max(len(exog), len(input_ar) - 1), len(input_ma) - 1]
        widths = [size, size, inputs, inputs]
        y, e, x, h, states = np.cumsum([0, *np.multiply(counts, widths)])
        self.origins = {"ar": y - size, "ma": e - size, "exog": x}
        self.inputs = inputs
        self.noise_scales = np.sqrt(np.diag(noise))
        input_scales = np.where(np.diag(input_noise) > 0, np.sqrt(np.diag(input_noise)), 1)
        self.scales = np.concatenate(
            [np.tile(self.noise_scales, counts[0] + counts[1]), np.tile(input_scales, counts[2] + counts[3])]
        )

        self.transition, selection = np.zeros((states, states)), np.zeros((states, size + inputs))
        for start, count, width, shock in zip((y, e, x, h), counts, widths, (0, 0, size, size), strict=True):
            if count:
                block = slice(start, start + count * width)
                self.transition[block, block] = np.eye(count * width, k=-width)
                selection[start : start + width, shock : shock + width] = np.eye(width)
        links = [(x, x, -input_ar[1:]), (x, h, input_ma[1:])]
        links += [(y, y, -ar[1:]), (y, e, self.ma[1:]), (y, x, exog)] if form.ar else []
        for row, column, lags in links:
            if lags.size:
                wide = np.hstack(list(lags))
                self.transition[row : row + len(wide), column : column + wide.shape[1]] = wide
        joint_covariance = np.pad(noise, (0, inputs)) + np.pad(input_noise, (size, 0))
        self.noise_covariance = selection @ joint_covariance @ selection.T

    def derivative_matrix(self, derivatives: dict[CoefficientIndex, Any]) -> _SparseMatrix:
        """The matrix M of one parameter, from B ∂ε = ∂A y − ∂B ε − ∂C x."""
        entries: defaultdict[tuple[int, int], float] = defaultdict(float)
        for cell, derivative in derivatives.items():
            value = to_float(derivative)
            for row, column, multiple in self._terms_of(cell):
                entries[row, column] += value * multiple
        rows, columns = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
        return _SparseMatrix(rows, columns, np.array(list(entries.values())))

    def _terms_of(self, cell: CoefficientIndex) -> Iterator[tuple[int, int, float]]:
        """A coefficient's terms (row, column, value) in M, after expanding regular × seasonal."""
        if cell.key not in self.factors:
            yield cell.row, self.origins["exog"] + cell.lag * self.inputs + cell.column, -1
            return
        side, size = cell.key[-2:], len(self.noise_scales)
        sign = self.factors[cell.key][0].sign * (1 if side == "ar" else -1)
        origin = self.origins[side] + cell.lag * size
        other_key = f"seasonal.{side}" if cell.key == side else side
        if other_key not in self.factors:
            yield cell.row, origin + cell.column, sign
        elif cell.key == side:
            seasonal = self.factors[other_key][1][:, cell.column]
            for lag, column in zip(*np.nonzero(seasonal), strict=True):
                yield cell.row, origin + lag * size + column, sign * seasonal[lag, column]
        else:
            regular = self.factors[other_key][1][:, :, cell.row]
            for lag, row in zip(*np.nonzero(regular), strict=True):
                yield row, origin + lag * size + cell.column, sign * regular[lag, row]


def _is_negligible(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(first) * np.linalg.norm(second) < _NEGLIGIBLE)


def _repeated_squares(first: Array, second: Array) -> Iterator[tuple[Array, Array]]:
    """The two matrices and their repeated squares, until the map X ↦ first · X · secondᵀ is negligible."""
    for _ in range(_DOUBLINGS):
        if _is_negligible(first, second):
            return
        yield first, second
        first, second = first @ first, second @ second
    raise _precision_error()


def _precision_error() -> ConvergenceError:
    return ConvergenceError(
        "floating point cannot give this model's information: a root is too near the unit circle, "
        "the covariance is too near singular, or a value is beyond the range of doubles"
    )
