"""Affine arithmetic: a function on a box is enclosed by a linear term and a ball for the remainder.

Ball arithmetic ignores the dependence between operands, so a recursion widens its balls at every step. Here
only the second-order terms are widened. `Affine` has the operators of `arb`, so the estimator's formulas
accept either.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, arb_mat


class Affine:
    """At each point x of a box, the function lies in `centre` + `gradient` · (x − the box's midpoint).

    `gradient` is a row vector, and `offsets` is the column of balls that encloses x − the midpoint.
    """

    def __init__(self, centre: arb, gradient: arb_mat, offsets: arb_mat) -> None:
        self.centre, self.gradient, self.offsets = centre, gradient, offsets
        self.linear_part: arb = (gradient * offsets)[0, 0]
        self.value = centre + self.linear_part

    @classmethod
    def variables(cls, box: Sequence[arb]) -> list[Affine]:
        """The coordinate functions of a box."""
        offsets = arb_mat([[ball - ball.mid()] for ball in box])
        units = (arb_mat([[int(j == k) for j in range(len(box))]]) for k in range(len(box)))
        return [cls(ball.mid(), unit, offsets) for ball, unit in zip(box, units, strict=True)]

    def __add__(self, other: Affine | arb | int) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.centre + other.centre, self.gradient + other.gradient, self.offsets)
        return Affine(self.centre + other, self.gradient, self.offsets)

    def __mul__(self, other: Affine | arb | int) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.centre * other, self.gradient * other, self.offsets)
        a, b = self.centre.mid(), other.centre.mid()
        remainder = (self.centre - a) * other.linear_part + (
            other.centre - b + other.linear_part
        ) * self.linear_part
        return Affine(
            self.centre * other.centre + remainder, self.gradient * b + other.gradient * a, self.offsets
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Affine:
        return self * -1

    def __sub__(self, other: Affine | arb | int) -> Affine:
        return self + -other

    def __rsub__(self, other: arb | int) -> Affine:
        return -self + other

    def __truediv__(self, other: Affine | arb | int) -> Affine:
        return self * (1 / other if isinstance(other, Affine) else 1 / arb(other))

    def __rtruediv__(self, other: arb | int) -> Affine:
        """1/x = 1/m − (x − m)/m² + (x − m)²/(m² x)."""
        m = self.centre.mid()
        step = (self.value - m) / m
        return ((self - m) * (-1 / (m * m)) + (1 / m + step * step / self.value)) * other

    def sqrt(self) -> Affine:
        """√x = s + (x − s²)/(2s) − (√x − s)²/(2s)."""
        m = self.centre.mid()
        s = m.sqrt()
        step = self.value.sqrt() - s
        return (self - m) / (2 * s) + (s - step * step / (2 * s))

    def __abs__(self) -> arb:
        """The absolute value as a plain ball, since it is used only in comparisons."""
        return abs(self.value)

    def __lt__(self, other: int) -> bool:
        return bool(self.value < other)

    def __le__(self, other: int) -> bool:
        return bool(self.value <= other)

    def __gt__(self, other: int) -> bool:
        return bool(self.value > other)
