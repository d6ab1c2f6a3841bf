"""The two stationary processes whose autocovariances make up the information, enclosed in doubles.

A cell at row r of a factor moves the residuals by L(z) eᵣ u, where u is one value that went into the factor.
The first process holds each such u. The second holds each Lᵀν, for a white noise ν of covariance Σ⁻¹.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import arb_mat

from afim.algebra.doubles import Array, Enclosure, above, power_of_two
from afim.algebra.matrices import Matrix, to_flint
from afim.algebra.precision import working_precision
from afim.model.form import Cell, Factor, Form

_NEGLIGIBLE = 2.0**-90
_SQUARINGS = 48


class BeyondDoubles(ArithmeticError):
    """The bounds grow too wide, or the work too long. Balls must take over."""


class _Filter(NamedTuple):
    """A factor in units of the noises' deviations, where one threshold suits every series."""

    factor: Factor
    lags: Enclosure

    def transposed(self) -> _Filter:
        return self._replace(lags=self.lags.transpose(0, 2, 1))


def depth(factor: Factor) -> int:
    """How many past values it holds."""
    return (len(factor.values) - 1 + factor.first_lag) * factor.period * len(factor.values[0][0])


class Cascade:
    """A state ξ that starts with a white noise, and gains the memory of each filter that is applied.

    ξ' = S ξ + (the next noise). A signal is a matrix whose rows read it off ξ, and `outputs` is one.
    """

    def __init__(self, noise: Enclosure, factors: Sequence[Factor]) -> None:
        self._noise, self._used = noise, noise.shape[0]
        self.size = self._used + sum(map(depth, factors))
        self._powers = [Enclosure.zeros(self.size, self.size)]
        self.outputs = self.places(0, 0)

    def places(self, start: int, count: int) -> Enclosure:
        return Enclosure.exactly(np.eye(count, self.size, start))

    def apply(self, own: _Filter, signal: Enclosure, *, inverse: bool = False) -> tuple[Enclosure, int]:
        """The filtered signal, and where the lags begin: of the input, or if `inverse` of the output."""
        factor, (_, height, width) = own.factor, own.lags.shape
        start, self._used = self._used, self._used + depth(factor)
        past = Enclosure.zeros(height, self.size)
        for index in range(1 - factor.first_lag, len(factor.values)):
            end = start + (index + factor.first_lag) * factor.period * width
            past[:, end - width : end] = own.lags[index]
        present = signal if factor.first_lag else own.lags[0] @ signal
        result = present + (past.scaled(-1.0) if inverse else past)
        if self._used > start:
            self._powers[0][start : start + width] = result if inverse else signal
            self._powers[0][start + width : self._used] = self.places(start, self._used - start - width)
        return result, start

    def power(self, level: int) -> Enclosure:
        """S to the power 2^level."""
        while len(self._powers) <= level:
            if len(self._powers) > _SQUARINGS or not self._powers[-1].radius.max() < 1:
                raise BeyondDoubles
            self._powers.append(self._powers[-1] @ self._powers[-1])
        return self._powers[level]

    def norm(self, level: int) -> float:
        """An upper bound of that power's largest sum along a row."""
        return float(above(self.power(level).magnitudes().sum(1).max()))

    @cached_property
    def variance(self) -> Enclosure:
        """Γ = Σ Sᵏ Q Sᵏᵀ by doubling. After K terms, what is left is Sᴷ Γ Sᴷᵀ."""
        total, level = Enclosure.zeros(self.size, self.size), 0
        total[: self._noise.shape[0], : self._noise.shape[0]] = self._noise
        while not (norm := self.norm(level)) * norm < _NEGLIGIBLE:
            total += self.power(level) @ total @ self.power(level).transpose()
            level += 1
        return total.widened(2 * norm * norm * total.magnitudes().max())

    def autocovariances(self, level: int, strides: int, together: int) -> Iterator[Enclosure]:
        """E[outputs(t + h) outputs(t)ᵀ] for h < strides · 2^level, with so many strides `together`."""
        count = self.outputs.shape[0]
        near = self._orbit(self.outputs, 0, 2**level, transposed=False)
        far = self._orbit(self.outputs @ self.variance, level, strides, transposed=True)
        for start in range(0, strides, together):
            block = near @ far[start * count : (start + together) * count].transpose()
            yield block.reshape(2**level, count, -1, count).transpose(2, 0, 1, 3).reshape(-1, count, count)

    def _orbit(self, rows: Enclosure, level: int, steps: int, *, transposed: bool) -> Enclosure:
        """The rows times each power of S^(2^level) below `steps`, by doubling, which keeps radii small."""
        wanted = steps * rows.shape[0]
        while rows.shape[0] < wanted:
            power = self.power(level).transpose() if transposed else self.power(level)
            rows, level = Enclosure.joined([rows, rows[: wanted - rows.shape[0]] @ power]), level + 1
        return rows


class Processes:
    """`values` and `responses`, and for each cell the output of each that is its own."""

    def __init__(self, form: Form, cells: Sequence[Cell]) -> None:
        self._form = form
        self._units, self._input_units = _units(form.covariance), _units(form.input_covariance)
        self._filters = {f.key: _filter(f, self._units, self._units) for f in (*form.ar, *form.ma)}
        spots: dict[tuple[str, int, int], int] = {}
        self.columns = np.array([spots.setdefault((c.key, c.lag, c.column), len(spots)) for c in cells])
        self.values = self._values(list(spots))
        self.responses, sides = self._responses()
        self.sides = np.array([sides[cell.key] for cell in cells])
        """Cells on one side share their L."""
        used, self.rows = np.unique(self.sides + [cell.row for cell in cells], return_inverse=True)
        self.responses.outputs = self.responses.outputs[used]

    def _values(self, spots: Sequence[tuple[str, int, int]]) -> Cascade:
        form, size, inputs = self._form, len(self._units), len(self._input_units)
        noise = Enclosure.zeros(size + inputs, size + inputs)
        noise[:size, :size] = _matrix(form.covariance).scaled(1 / np.outer(self._units, self._units))
        driving = (form.exog, *form.input_ar, *form.input_ma) if form.exog else ()
        cascade = Cascade(noise, (*form.ar, *form.ma, *driving))

        # From B ∂ε = ∂A y − ∂B ε − ∂C x: where each factor's lags begin, and their signed units.
        memories: dict[str, tuple[int, Array]] = {}
        signal, x = cascade.places(0, size), cascade.places(size, inputs)
        for factor in reversed(form.ma):
            signal, start = cascade.apply(self._filters[factor.key], signal)
            memories[factor.key] = start, -factor.sign * self._units
        if form.exog:
            units = self._input_units
            noise[size:, size:] = _matrix(form.input_covariance).scaled(1 / np.outer(units, units))
            for factor in reversed(form.input_ma):
                x, _ = cascade.apply(_filter(factor, units, units), x)
            for factor in form.input_ar:
                x, _ = cascade.apply(_filter(factor, units, units), x, inverse=True)
            driven, start = cascade.apply(_filter(form.exog, self._units, units), x)
            signal, memories[form.exog.key] = signal + driven, (start, -units)
        for factor in form.ar:
            signal, start = cascade.apply(self._filters[factor.key], signal, inverse=True)
            memories[factor.key] = start, factor.sign * self._units

        rows = []
        for key, lag, column in spots:
            start, units = memories[key]
            row = cascade.places(start + (lag - 1) * len(units) + column, 1) if lag else x[[column]]
            rows.append(row.scaled(units[column]))
        cascade.outputs = Enclosure.joined(rows)
        return cascade

    def _responses(self) -> tuple[Cascade, dict[str, int]]:
        """With the first of each factor's outputs."""
        form, size = self._form, len(self._units)
        with working_precision(256):
            precision = Enclosure.of(
                arb_mat(to_flint(form.covariance)).inv(nonstop=True).entries(), size, size
            )
        cascade = Cascade(precision.scaled(np.outer(self._units, self._units)), (*form.ma, *form.ar[:-1]))
        signals, sides = [cascade.places(0, size)], {}
        for factor in reversed(form.ma):
            sides[factor.key] = len(signals) * size
            signals.append(
                cascade.apply(self._filters[factor.key].transposed(), signals[-1], inverse=True)[0]
            )
        if form.exog:
            sides[form.exog.key] = (len(signals) - 1) * size
        for factor in form.ar:
            sides[factor.key] = (len(signals) - 1) * size
            if factor is not form.ar[-1]:
                signals.append(cascade.apply(self._filters[factor.key].transposed(), signals[-1])[0])
        cascade.outputs = Enclosure.joined([signal.scaled(1 / self._units[:, None]) for signal in signals])
        return cascade, sides


def _matrix(matrix: Matrix) -> Enclosure:
    return Enclosure.of(chain(*matrix), len(matrix), len(matrix))


def _units(covariance: Matrix) -> Array:
    units = power_of_two(np.sqrt(Enclosure.of((row[i] for i, row in enumerate(covariance)), -1).high))
    if not (abs(np.log2(units)) < 100).all():
        raise BeyondDoubles
    return units


def _filter(factor: Factor, rows: Array, columns: Array) -> _Filter:
    lags = Enclosure.of(chain(*chain(*factor.values)), -1, len(rows), len(columns))
    return _Filter(factor, lags.scaled(columns / rows[:, None]))
