"""Two stationary processes whose autocovariances give the information matrix, enclosed in doubles.

The derivative of the residuals with respect to a coefficient in row r of a factor is L(z) eᵣ u. Here u is the
lagged variable that the coefficient multiplies, and the filter L depends only on the factor. The regressor
process consists of all such u. The adjoint process consists of all Lᵀν, for a white noise ν with covariance
Σ⁻¹. Each is the output of a cascade of filters in state-space form.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import arb_mat

from afim.algebra.doubles import Array, BallArray, power_of_two, round_up
from afim.algebra.matrices import Matrix, to_flint
from afim.algebra.precision import working_precision
from afim.algebra.threads import cached_property
from afim.model.form import CoefficientIndex, Factor, Form

_NEGLIGIBLE = 2.0**-90
_MAX_SQUARINGS = 48


class DoublePrecisionError(ArithmeticError):
    """Doubles would give too wide a bound or take too long; the caller should use ball arithmetic."""


class _ScaledFilter(NamedTuple):
    """A factor rescaled by the noises' standard deviations, so that one tolerance suits every series."""

    factor: Factor
    lags: BallArray

    def transposed(self) -> _ScaledFilter:
        return self._replace(lags=self.lags.transpose(0, 2, 1))


def _state_size(factor: Factor) -> int:
    """The number of lagged values that a factor adds to the state."""
    return (len(factor.values) - 1 + factor.first_lag) * factor.period * len(factor.values[0][0])


class Cascade:
    """A white noise passed through a series of filters, in the state-space form ξₜ₊₁ = S ξₜ + noise.

    The state ξ holds the noise, followed by the lags that each filter needs. A signal, such as `outputs`, is
    represented by the matrix that maps ξ to it.
    """

    def __init__(self, noise: BallArray, factors: Sequence[Factor]) -> None:
        self._noise, self._used = noise, noise.shape[0]
        self.size = self._used + sum(map(_state_size, factors))
        self._powers = [BallArray.zeros(self.size, self.size)]
        self.outputs = self.select(0, 0)

    def select(self, start: int, count: int) -> BallArray:
        """The signal that consists of `count` consecutive components of the state."""
        return BallArray.exactly(np.eye(count, self.size, start))

    def apply(
        self, stage: _ScaledFilter, signal: BallArray, *, inverse: bool = False
    ) -> tuple[BallArray, int]:
        """Append a filter or its inverse to the cascade; return its output and the state index of its lags.

        The lags are those of the input signal, or with `inverse` those of the output.
        """
        factor, (_, height, width) = stage.factor, stage.lags.shape
        start, self._used = self._used, self._used + _state_size(factor)
        past = BallArray.zeros(height, self.size)
        for index in range(1 - factor.first_lag, len(factor.values)):
            end = start + (index + factor.first_lag) * factor.period * width
            past[:, end - width : end] = stage.lags[index]
        present = signal if factor.first_lag else stage.lags[0] @ signal
        result = present + (past.scaled(-1.0) if inverse else past)
        if self._used > start:
            self._powers[0][start : start + width] = result if inverse else signal
            self._powers[0][start + width : self._used] = self.select(start, self._used - start - width)
        return result, start

    def power(self, level: int) -> BallArray:
        """The transition matrix S to the power 2^level."""
        while len(self._powers) <= level:
            if len(self._powers) > _MAX_SQUARINGS or not self._powers[-1].radius.max() < 1:
                raise DoublePrecisionError
            self._powers.append(self._powers[-1] @ self._powers[-1])
        return self._powers[level]

    def norm(self, level: int) -> float:
        """An upper bound on the ∞-norm of S^(2^level)."""
        return float(round_up(self.power(level).magnitudes().sum(1).max()))

    @cached_property
    def variance(self) -> BallArray:
        """The state covariance Γ = Σ Sᵏ Q Sᵏᵀ, by doubling. The remainder after K terms is Sᴷ Γ Sᴷᵀ."""
        total, level = BallArray.zeros(self.size, self.size), 0
        total[: self._noise.shape[0], : self._noise.shape[0]] = self._noise
        norm = self.norm(level)
        while not norm * norm < _NEGLIGIBLE:  # also true for NaN
            total += self.power(level) @ total @ self.power(level).transpose()
            level += 1
            norm = self.norm(level)
        return total.widened(2 * norm * norm * total.magnitudes().max())

    def autocovariances(self, level: int, strides: int, strides_per_batch: int) -> Iterator[BallArray]:
        """E[outputs(t + h) outputs(t)ᵀ] for h < strides · 2^level, in batches of consecutive lags."""
        count = self.outputs.shape[0]
        short_lags = self._krylov_rows(self.outputs, 0, 2**level, transposed=False)
        long_lags = self._krylov_rows(self.outputs @ self.variance, level, strides, transposed=True)
        for start in range(0, strides, strides_per_batch):
            block = short_lags @ long_lags[start * count : (start + strides_per_batch) * count].transpose()
            yield block.reshape(2**level, count, -1, count).transpose(2, 0, 1, 3).reshape(-1, count, count)

    def _krylov_rows(self, rows: BallArray, level: int, steps: int, *, transposed: bool) -> BallArray:
        """`rows` times the first `steps` powers of S^(2^level), stacked. Doubling keeps the radii small."""
        wanted = steps * rows.shape[0]
        while rows.shape[0] < wanted:
            power = self.power(level).transpose() if transposed else self.power(level)
            rows, level = BallArray.joined([rows, rows[: wanted - rows.shape[0]] @ power]), level + 1
        return rows


class ScoreProcesses:
    """The `regressors` and `adjoint` processes for some coefficients of a form.

    Coefficient i uses output `columns[i]` of the regressors and output `rows[i]` of the adjoint.
    """

    def __init__(self, form: Form, cells: Sequence[CoefficientIndex]) -> None:
        self._form = form
        self._scales = _noise_scales(form.covariance)
        self._input_scales = _noise_scales(form.input_covariance)
        self._filters = {f.key: _scaled_filter(f, self._scales, self._scales) for f in (*form.ar, *form.ma)}
        variables: dict[tuple[str, int, int], int] = {}
        keys = [(cell.key, cell.lag, cell.column) for cell in cells]
        self.columns = np.array([variables.setdefault(key, len(variables)) for key in keys])
        self.regressors = self._regressors(list(variables))
        self.adjoint, offsets = self._adjoint()
        self.offsets = np.array([offsets[cell.key] for cell in cells])
        """Where each coefficient's Lᵀν starts among the adjoint signals. Equal offsets mean the same L."""
        used, self.rows = np.unique(self.offsets + [cell.row for cell in cells], return_inverse=True)
        self.adjoint.outputs = self.adjoint.outputs[used]

    def _regressors(self, variables: Sequence[tuple[str, int, int]]) -> Cascade:
        form, size, inputs = self._form, len(self._scales), len(self._input_scales)
        noise = BallArray.zeros(size + inputs, size + inputs)
        noise[:size, :size] = _enclose(form.covariance).scaled(1 / np.outer(self._scales, self._scales))
        driving = (form.exog, *form.input_ar, *form.input_ma) if form.exog else ()
        cascade = Cascade(noise, (*form.ar, *form.ma, *driving))

        # From B ∂ε = ∂A y − ∂B ε − ∂C x: the state index of each factor's lags, and their signed scales.
        lag_blocks: dict[str, tuple[int, Array]] = {}
        signal, x = cascade.select(0, size), cascade.select(size, inputs)
        for factor in reversed(form.ma):
            signal, start = cascade.apply(self._filters[factor.key], signal)
            lag_blocks[factor.key] = start, -factor.sign * self._scales
        if form.exog:
            scales = self._input_scales
            noise[size:, size:] = _enclose(form.input_covariance).scaled(1 / np.outer(scales, scales))
            for factor in reversed(form.input_ma):
                x, _ = cascade.apply(_scaled_filter(factor, scales, scales), x)
            for factor in form.input_ar:
                x, _ = cascade.apply(_scaled_filter(factor, scales, scales), x, inverse=True)
            driven, start = cascade.apply(_scaled_filter(form.exog, self._scales, scales), x)
            signal, lag_blocks[form.exog.key] = signal + driven, (start, -scales)
        for factor in form.ar:
            signal, start = cascade.apply(self._filters[factor.key], signal, inverse=True)
            lag_blocks[factor.key] = start, factor.sign * self._scales

        rows = []
        for key, lag, column in variables:
            start, scales = lag_blocks[key]
            row = cascade.select(start + (lag - 1) * len(scales) + column, 1) if lag else x[[column]]
            rows.append(row.scaled(scales[column]))
        cascade.outputs = BallArray.joined(rows)
        return cascade

    def _adjoint(self) -> tuple[Cascade, dict[str, int]]:
        """The adjoint process, and the index of each factor's first output."""
        form, size = self._form, len(self._scales)
        with working_precision(256):
            inverse = arb_mat(to_flint(form.covariance)).inv(nonstop=True)
            precision = BallArray.of(inverse.entries(), size, size)
        cascade = Cascade(precision.scaled(np.outer(self._scales, self._scales)), (*form.ma, *form.ar[:-1]))
        signals, offsets = [cascade.select(0, size)], {}
        for factor in reversed(form.ma):
            offsets[factor.key] = len(signals) * size
            signal, _ = cascade.apply(self._filters[factor.key].transposed(), signals[-1], inverse=True)
            signals.append(signal)
        if form.exog:
            offsets[form.exog.key] = (len(signals) - 1) * size
        for factor in form.ar:
            offsets[factor.key] = (len(signals) - 1) * size
            if factor is not form.ar[-1]:
                signals.append(cascade.apply(self._filters[factor.key].transposed(), signals[-1])[0])
        cascade.outputs = BallArray.joined([signal.scaled(1 / self._scales[:, None]) for signal in signals])
        return cascade, offsets


def _enclose(matrix: Matrix) -> BallArray:
    return BallArray.of(chain(*matrix), len(matrix), len(matrix))


def _noise_scales(covariance: Matrix) -> Array:
    """Powers of two near the standard deviations, so that rescaling by them is exact."""
    scales = power_of_two(np.sqrt(BallArray.of((row[i] for i, row in enumerate(covariance)), -1).high))
    if not (abs(np.log2(scales)) < 100).all():
        raise DoublePrecisionError
    return scales


def _scaled_filter(factor: Factor, rows: Array, columns: Array) -> _ScaledFilter:
    lags = BallArray.of(chain(*chain(*factor.values)), -1, len(rows), len(columns))
    return _ScaledFilter(factor, lags.scaled(columns / rows[:, None]))
