"""The moments of the residuals' derivatives in plain doubles, with any weight, for an estimator's errors.

Let the state w hold the lags of y, ε, x and η, with w' = S w + noise and Var w = Γ. Parameter i moves
the residual by ∂ᵢε = B(L)⁻¹ Mᵢ w, where Mᵢ is sparse. With T the companion matrix of B, E the first
block of its columns, and O = Σₖ (Tᵀ)ᵏ E W Eᵀ Tᵏ,

    E[∂ᵢεᵀ W ∂ⱼε] = Gᵢⱼ + Gⱼᵢ,    Gᵢⱼ = ⟨Mᵢ, Σ′ₕ (Eᵀ O Tʰ E) Mⱼ (Γ (Sᵀ)ʰ)⟩,

where Σ′ runs over h ≥ 0 and halves its first term. W = Σ⁻¹ gives the information. The sum is one of
Kronecker products acting on vec Mⱼ, and those products are never formed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from afim.algebra.scalars import to_float
from afim.errors import ConvergenceError, InputError, UnsupportedError
from afim.model.form import Cell, Form
from afim.model.time import DISCRETE
from afim.statespace import operators
from afim.statespace.arrays import Array, Indices
from afim.statespace.blocks import transposed
from afim.statespace.floats import Floats, floats

_NEGLIGIBLE = 1e-16
_DOUBLINGS = 48
_DIRECT_LAGS = 64
_DIRECT_ENTRIES = 2**24


class _Sparse(NamedTuple):
    rows: Indices
    columns: Indices
    values: Array

    def between(self, lefts: Array, rights: Array) -> tuple[Array, Array]:
        """Two short stacks a and b with Σₖ aₖ ⊗ bₖ = Σ M[r, c] · lefts[r] ⊗ rights[c].

        An entry of a left or a right factor touches n² cells, but only n rows and n columns.
        """
        rows, down = np.unique(self.rows, return_inverse=True)
        columns, across = np.unique(self.columns, return_inverse=True)
        block = np.zeros((len(rows), len(columns)))
        block[down, across] = self.values
        if len(rows) <= len(columns):
            return lefts[rows], np.tensordot(block, rights[columns], 1)
        return np.tensordot(block.T, lefts[rows], 1), rights[columns]


class Sensitivities:
    """The derivatives of a model's residuals by its parameters, as a stationary process."""

    def __init__(self, form: Form) -> None:
        if form.time is not DISCRETE or form.field:
            raise UnsupportedError("floating point needs a discrete-time model without symbols")
        try:
            self.covariance = floats(form.covariance)
        except InputError as error:
            raise _beyond_doubles() from error
        with np.errstate(all="ignore"):
            state = _State(form)
            # In units of the noise's deviations, one threshold suits every series.
            self._units = units = state.noise_units
            self._transition = state.transition * state.units / state.units[:, None]
            self._moments = operators.stein(
                self._transition, state.shocks / np.outer(state.units, state.units)
            )
            ma = transposed(state.ma * units / units[:, None])
            self._inverse = operators.transition(ma, max(len(ma) - 1, 1) * len(units)).T
            self._directions = [
                _Sparse(rows, columns, values * state.units[columns] / units[rows])
                for rows, columns, values in map(state.direction, form.jacobian)
            ]

    def product(self, weight: Array) -> Array:
        """E[∂ᵢεᵀ W ∂ⱼε] for a symmetric weight W."""
        return self._product(weight * np.outer(self._units, self._units))

    @np.errstate(all="ignore")
    def _product(self, weight: Array) -> Array:
        size, count = len(weight), len(self._directions)
        if not np.isfinite(self._moments).all():
            raise _beyond_doubles()
        gramian = operators.stein(self._inverse.T, np.pad(weight, (0, len(self._inverse) - size)))[:size]
        responses, moments, squares = self._terms()
        # With nothing left to double, the sum can be taken on the few rows that it is needed for.
        lefts = responses if squares else gramian @ responses
        lefts, rights = lefts.transpose(2, 0, 1).copy(), moments.transpose(1, 0, 2).copy()
        rows, columns, values = map(np.concatenate, zip(*self._directions, strict=True))
        owners = np.repeat(np.arange(count), [len(direction.rows) for direction in self._directions])

        half = np.empty((count, count))
        for j, direction in enumerate(self._directions):
            left, right = direction.between(lefts, rights)
            total = np.tensordot(left, right, ((0, 1), (0, 1)))
            for inverse, transition in squares:
                total += inverse @ total @ transition.T
            total -= left[:, 0].T @ right[:, 0] / 2
            total = gramian @ total if squares else total
            half[j] = np.bincount(owners, total[rows, columns] * values, count)
        if not np.isfinite(half).all():
            raise _beyond_doubles()
        return half + half.T

    def _terms(self) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """Tʰ E and Γ (Sᵀ)ʰ for h < H, and the powers H, 2H, 4H, … of T and S that finish the sum."""
        size = len(self._units)
        inverse, transition = np.eye(len(self._inverse)), np.eye(len(self._transition))
        responses, moments = [], []
        for _ in range(min(_DIRECT_LAGS, 1 + _DIRECT_ENTRIES // transition.size)):
            responses.append(inverse[:, :size])
            moments.append(self._moments @ transition.T)
            inverse, transition = self._inverse @ inverse, self._transition @ transition
            if _vanished(inverse, transition):
                break
        return np.array(responses), np.array(moments), list(_squares(inverse, transition))


class _State:
    """The layout and the dynamics of w = (y from lag 1, ε from lag 1, x from lag 0, η from lag 0)."""

    def __init__(self, form: Form) -> None:
        size, inputs = form.dimension, len(form.input_covariance)
        own = Floats(form)
        self.factors = {factor.key: (factor, own.factor(factor)) for factor in (*form.ar, *form.ma)}
        ar, self.ma = own.operator(form.ar, size), own.operator(form.ma, size)
        input_ar, input_ma = own.operator(form.input_ar, inputs), own.operator(form.input_ma, inputs)
        exog = own.factor(form.exog) if form.exog else np.zeros((0, size, 0))
        noise, input_noise = own.covariance(), floats(form.input_covariance).reshape(inputs, inputs)

        counts = [len(ar) - 1, len(self.ma) - 1, max(len(exog), len(input_ar) - 1), len(input_ma) - 1]
        widths = [size, size, inputs, inputs]
        y, e, x, h, states = np.cumsum([0, *np.multiply(counts, widths)])
        self.origins = {"ar": y - size, "ma": e - size, "exog": x}
        self.inputs = inputs
        self.noise_units = np.sqrt(np.diag(noise))
        input_units = np.where(np.diag(input_noise) > 0, np.sqrt(np.diag(input_noise)), 1)
        self.units = np.concatenate(
            [np.tile(self.noise_units, counts[0] + counts[1]), np.tile(input_units, counts[2] + counts[3])]
        )

        self.transition, entry = np.zeros((states, states)), np.zeros((states, size + inputs))
        for start, count, width, shock in zip((y, e, x, h), counts, widths, (0, 0, size, size), strict=True):
            if count:
                block = slice(start, start + count * width)
                self.transition[block, block] = np.eye(count * width, k=-width)
                entry[start : start + width, shock : shock + width] = np.eye(width)
        links = [(x, x, -input_ar[1:]), (x, h, input_ma[1:])]
        links += [(y, y, -ar[1:]), (y, e, self.ma[1:]), (y, x, exog)] if form.ar else []
        for row, column, lags in links:
            if lags.size:
                wide = np.hstack(list(lags))
                self.transition[row : row + len(wide), column : column + wide.shape[1]] = wide
        self.shocks = entry @ (np.pad(noise, (0, inputs)) + np.pad(input_noise, (size, 0))) @ entry.T

    def direction(self, slopes: dict[Cell, Any]) -> _Sparse:
        """One parameter's M, from B ∂ε = ∂A y − ∂B ε − ∂C x."""
        entries: defaultdict[tuple[int, int], float] = defaultdict(float)
        for cell, slope in slopes.items():
            value = to_float(slope)
            for row, column, multiple in self._spread(cell):
                entries[row, column] += value * multiple
        rows, columns = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
        return _Sparse(rows, columns, np.array(list(entries.values())))

    def _spread(self, cell: Cell) -> Iterator[tuple[int, int, float]]:
        """Where a cell lands in M, once its factor is multiplied by the other: regular × seasonal."""
        if cell.key not in self.factors:
            yield cell.row, self.origins["exog"] + cell.lag * self.inputs + cell.column, -1
            return
        side, size = cell.key[-2:], len(self.noise_units)
        sign = self.factors[cell.key][0].sign * (1 if side == "ar" else -1)
        origin = self.origins[side] + cell.lag * size
        other = self.factors.get(f"seasonal.{side}" if cell.key == side else side)
        if other is None:
            yield cell.row, origin + cell.column, sign
        elif cell.key == side:
            for lag, column in zip(*np.nonzero(line := other[1][:, cell.column]), strict=True):
                yield cell.row, origin + lag * size + column, sign * line[lag, column]
        else:
            for lag, row in zip(*np.nonzero(line := other[1][:, :, cell.row]), strict=True):
                yield row, origin + lag * size + cell.column, sign * line[lag, row]


def _vanished(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(first) * np.linalg.norm(second) < _NEGLIGIBLE)


def _squares(first: Array, second: Array) -> Iterator[tuple[Array, Array]]:
    """The two matrices, squared again and again until X ↦ first · X · secondᵀ vanishes."""
    for _ in range(_DOUBLINGS):
        if _vanished(first, second):
            return
        yield first, second
        first, second = first @ first, second @ second
    raise _beyond_doubles()


def _beyond_doubles() -> ConvergenceError:
    return ConvergenceError(
        "floating point cannot give this model's information: a root is too near the unit circle, "
        "the covariance is too near singular, or a value is beyond the range of doubles"
    )
