"""Rigorous midpoint-radius arithmetic on arrays, with double-double midpoints and products by BLAS.

The bounds assume IEEE doubles rounded to nearest, and a matrix product that adds up its k terms in any order,
with or without fused multiply-add. Overflow gives an infinity or NaN, which fails every later test of
accuracy. With u = 2⁻⁵³, such a product errs by at most k u/(1 − k u) times the sum of the terms' magnitudes.

If 2b + log₂ k ≤ 53, the leading b bits of each row on the left and each column on the right multiply without
error. The products with the remainders err by at most (k + 8) u times the norms of the row and the column.
The factors' radii add |A| r_B + r_A (|B| + r_B). Each bound is a sum of nonnegative terms, and `round_up`
covers its own rounding and underflow.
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


def round_up(bound: Any) -> Any:
    """Increase a computed bound enough to cover its own rounding errors and underflow.

    This is valid for a sum of up to 2²² nonnegative products.
    """
    return bound * (1 + 2.0**-30) + _FLOOR


def row_norm_bounds(rows: Array) -> Array:
    """Upper bounds of the Euclidean norms along the last axis."""
    norms: Array = round_up(np.sqrt(np.einsum("...i,...i->...", rows, rows)))
    return norms


def power_of_two(values: Array) -> Array:
    """The smallest power of two that exceeds each value."""
    return np.ldexp(1.0, np.frexp(values)[1])


@dataclass(frozen=True)
class BallArray:
    """Each true value is within `radius` of `high + low`, and |low| ≤ ROUNDOFF · |high|."""

    high: Array
    low: Array
    radius: Array

    @staticmethod
    def exactly(values: Array) -> BallArray:
        return BallArray(values, np.zeros(values.shape), np.zeros(values.shape))

    @staticmethod
    def zeros(*shape: int) -> BallArray:
        return BallArray.exactly(np.zeros(shape))

    @staticmethod
    def of(values: Iterable[Any], *shape: int) -> BallArray:
        """An array of the given shape from fractions or balls, listed row by row."""
        with working_precision(128):
            high, low, radius = np.array(list(map(_split_ball, values))).reshape(-1, 3).T
        return BallArray(*_two_sum(high, low), round_up(radius)).reshape(*shape)

    @staticmethod
    def joined(parts: Sequence[BallArray], axis: int = 0) -> BallArray:
        return BallArray(
            *(np.concatenate(arrays, axis) for arrays in zip(*(p._arrays for p in parts), strict=True))
        )

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.high, self.low, self.radius

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    def _map_arrays(self, function: Callable[[Array], Array]) -> BallArray:
        return BallArray(*map(function, self._arrays))

    def reshape(self, *shape: int) -> BallArray:
        return self._map_arrays(lambda array: array.reshape(shape))

    def transpose(self, *axes: int) -> BallArray:
        return self._map_arrays(lambda array: array.transpose(*axes))

    def __getitem__(self, index: Any) -> BallArray:
        return self._map_arrays(lambda array: array[index])

    def __setitem__(self, index: Any, other: BallArray) -> None:
        for target, source in zip(self._arrays, other._arrays, strict=True):
            target[index] = source

    def __bytes__(self) -> bytes:
        return b"".join(array.tobytes() for array in self._arrays)

    def magnitudes(self) -> Array:
        """Upper bounds of the absolute values."""
        bounds: Array = round_up(np.abs(self.high) + self.radius)
        return bounds

    def widened(self, error: Array | float) -> BallArray:
        return BallArray(self.high, self.low, round_up(self.radius + error))

    def scaled(self, powers: Array | float) -> BallArray:
        """The elementwise product with positive or negative powers of two, which needs no rounding."""
        return BallArray(self.high * powers, self.low * powers, round_up(self.radius * np.abs(powers)))

    def __add__(self, other: BallArray) -> BallArray:
        high, carry = _two_sum(self.high, other.high)
        lows = self.low + other.low
        carry += lows
        radius = self.radius + other.radius + ROUNDOFF * (np.abs(lows) + np.abs(carry))
        return BallArray(*_two_sum(high, carry), round_up(radius))

    def __matmul__(self, other: BallArray) -> BallArray:
        return self.times(other, fine=True)

    def times(self, other: BallArray, *, fine: bool) -> BallArray:
        """The matrix product, accurate to about 20 bits beyond double precision, or 40 more if `fine`.

        Each row and column is split into leading parts with so few bits that BLAS multiplies them without
        error (Ozaki, Ogita, Oishi and Rump). Only the products with the remainders are rounded.
        """
        terms = self.shape[-1]
        bits = (53 - terms.bit_length()) // 2
        lefts, left_rests = self._slices(-1, bits, 1 + fine)
        rights, right_rests = other._slices(-2, bits, 1 + fine)
        rounded = [*zip(lefts, reversed(right_rests), strict=True), (left_rests[-1], other.high)]
        high, low = lefts[0] @ rights[0], rounded[0][0] @ rounded[0][1]
        for left, right in rounded[1:]:
            low += left @ right

        row_norms = np.stack([row_norm_bounds(left) for left, _ in rounded], -1)
        column_norms = np.stack([row_norm_bounds(right.swapaxes(-1, -2)) for _, right in rounded], -2)
        radius = (row_norms * ((terms + 8) * ROUNDOFF)) @ column_norms
        if fine:
            high, carry = _two_sum(high, lefts[0] @ rights[1] + lefts[1] @ rights[0])
            low += carry
            radius += ROUNDOFF * np.abs(low)
        if other.radius.any():
            radius += np.abs(self.high) @ other.radius
        if self.radius.any():
            radius += self.radius @ (np.abs(other.high) + other.radius)
        return BallArray(*_two_sum(high, low), round_up(radius))

    def _slices(self, axis: int, bits: int, count: int) -> tuple[list[Array], list[Array]]:
        """Split the midpoints into `count` leading parts. Returns these, and the remainder after each.

        Along `axis`, the entries of a part are integer multiples, up to 2^bits, of one power of two.
        """
        unit = power_of_two(np.abs(self.high).max(axis, keepdims=True) + _FLOOR)
        rest, slices, rests = self.high, [], []
        for _ in range(count):
            unit = unit * 2.0**-bits
            shift = unit * (1.5 * 2.0**52)  # its unit in the last place is `unit`
            leading = rest + shift
            leading -= shift
            rest = rest - leading
            slices.append(leading)
            rests.append(rest + self.low)
        return slices, rests


def _two_sum(first: Array, second: Array) -> tuple[Array, Array]:
    """Knuth's TwoSum: the rounded sum and its exact rounding error."""
    total = first + second
    second_part = total - first
    error = second - second_part
    second_part -= total
    second_part += first
    error += second_part
    return total, error


def _split_ball(value: fmpq | arb) -> tuple[float, float, float]:
    """The high part, the low part and the radius of an enclosure of one number."""
    ball = arb(value)
    high = float(ball)
    rest = ball - high
    low = float(rest)
    return high, low, float((rest - low).abs_upper())
