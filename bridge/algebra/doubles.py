"""Arrays of real numbers, each enclosed by two doubles and a radius, and multiplied at the speed of BLAS.

The bounds assume IEEE doubles rounded to nearest, and a matrix product that adds up its k terms in any order,
fused or not. What overflows becomes an infinity or NaN, which passes no test. docs/methods.md has the proof.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from afim.algebra.precision import working_precision

Array: TypeAlias = NDArray[np.float64]

ROUNDOFF = 2.0**-53
_FLOOR = 2.0**-300


def above(bound: Any) -> Any:
    """Makes good what was lost to rounding and underflow in a sum of up to 2²² products that are not
    negative.
    """
    return bound * (1 + 2.0**-30) + _FLOOR


def lengths(rows: Array) -> Array:
    """Upper bounds of the Euclidean norms along the last axis."""
    found: Array = above(np.sqrt(np.einsum("...i,...i->...", rows, rows)))
    return found


def power_of_two(values: Array) -> Array:
    """The least that is above each value."""
    return np.ldexp(1.0, np.frexp(values)[1])


@dataclass(frozen=True)
class Enclosure:
    """Each true value is within `radius` of `high + low`, and |low| ≤ ROUNDOFF · |high|."""

    high: Array
    low: Array
    radius: Array

    @staticmethod
    def exactly(values: Array) -> Enclosure:
        return Enclosure(values, np.zeros(values.shape), np.zeros(values.shape))

    @staticmethod
    def zeros(*shape: int) -> Enclosure:
        return Enclosure.exactly(np.zeros(shape))

    @staticmethod
    def of(values: Iterable[Any], *shape: int) -> Enclosure:
        """From fractions or balls, row by row."""
        with working_precision(128):
            high, low, radius = np.array(list(map(_parts, values))).reshape(-1, 3).T
        return Enclosure(*_two_sum(high, low), above(radius)).reshape(*shape)

    @staticmethod
    def joined(parts: Sequence[Enclosure], axis: int = 0) -> Enclosure:
        return Enclosure(
            *(np.concatenate(own, axis) for own in zip(*(p._arrays for p in parts), strict=True))
        )

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.high, self.low, self.radius

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    def _rearranged(self, move: Callable[[Array], Array]) -> Enclosure:
        return Enclosure(*map(move, self._arrays))

    def reshape(self, *shape: int) -> Enclosure:
        return self._rearranged(lambda array: array.reshape(shape))

    def transpose(self, *axes: int) -> Enclosure:
        return self._rearranged(lambda array: array.transpose(*axes))

    def __getitem__(self, index: Any) -> Enclosure:
        return self._rearranged(lambda array: array[index])

    def __setitem__(self, index: Any, other: Enclosure) -> None:
        for own, theirs in zip(self._arrays, other._arrays, strict=True):
            own[index] = theirs

    def __bytes__(self) -> bytes:
        return b"".join(array.tobytes() for array in self._arrays)

    def magnitudes(self) -> Array:
        """Upper bounds of the absolute values."""
        found: Array = above(np.abs(self.high) + self.radius)
        return found

    def widened(self, error: Array | float) -> Enclosure:
        return Enclosure(self.high, self.low, above(self.radius + error))

    def scaled(self, powers: Array | float) -> Enclosure:
        """Times powers of two, of either sign."""
        return Enclosure(self.high * powers, self.low * powers, above(self.radius * np.abs(powers)))

    def __add__(self, other: Enclosure) -> Enclosure:
        high, carry = _two_sum(self.high, other.high)
        lows = self.low + other.low
        carry += lows
        radius = self.radius + other.radius + ROUNDOFF * (np.abs(lows) + np.abs(carry))
        return Enclosure(*_two_sum(high, carry), above(radius))

    def __matmul__(self, other: Enclosure) -> Enclosure:
        return self.times(other, fine=True)

    def times(self, other: Enclosure, *, fine: bool) -> Enclosure:
        """The matrix product, to about 20 bits more than a double holds, or 40 if `fine`.

        The leading bits of each row and column are sliced off, so few that BLAS multiplies them without error
        (Ozaki, Ogita, Oishi and Rump). Only the products with what remains are rounded.
        """
        terms = self.shape[-1]
        bits = (53 - terms.bit_length()) // 2
        lefts, left_rests = self._slices(-1, bits, 1 + fine)
        rights, right_rests = other._slices(-2, bits, 1 + fine)
        rounded = [*zip(lefts, reversed(right_rests), strict=True), (left_rests[-1], other.high)]
        high, low = lefts[0] @ rights[0], rounded[0][0] @ rounded[0][1]
        for left, right in rounded[1:]:
            low += left @ right

        down = np.stack([lengths(left) for left, _ in rounded], -1)
        across = np.stack([lengths(right.swapaxes(-1, -2)) for _, right in rounded], -2)
        radius = (down * ((terms + 8) * ROUNDOFF)) @ across
        if fine:
            high, carry = _two_sum(high, lefts[0] @ rights[1] + lefts[1] @ rights[0])
            low += carry
            radius += ROUNDOFF * np.abs(low)
        if other.radius.any():
            radius += np.abs(self.high) @ other.radius
        if self.radius.any():
            radius += self.radius @ (np.abs(other.high) + other.radius)
        return Enclosure(*_two_sum(high, low), above(radius))

    def _slices(self, axis: int, bits: int, count: int) -> tuple[list[Array], list[Array]]:
        """Whole multiples, up to 2^bits, of one power of two along the axis; and what each slice leaves."""
        unit = power_of_two(np.abs(self.high).max(axis, keepdims=True) + _FLOOR)
        rest, slices, rests = self.high, [], []
        for _ in range(count):
            unit = unit * 2.0**-bits
            shift = unit * (1.5 * 2.0**52)  # whose last place is the unit
            leading = rest + shift
            leading -= shift
            rest = rest - leading
            slices.append(leading)
            rests.append(rest + self.low)
        return slices, rests


def _two_sum(first: Array, second: Array) -> tuple[Array, Array]:
    """The rounded sum, and exactly what it lacks (Knuth)."""
    total = first + second
    share = total - first
    lack = second - share
    share -= total
    share += first
    lack += share
    return total, lack


def _parts(value: fmpq | arb) -> tuple[float, float, float]:
    ball = arb(value)
    high = float(ball)
    rest = ball - high
    low = float(rest)
    return high, low, float((rest - low).abs_upper())
