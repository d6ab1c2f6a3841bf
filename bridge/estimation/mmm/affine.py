"""Functions over a box, each as a plane and a bound on the rest.

Plain balls forget which errors cancel, and a recursion then widens them at every step. Here only the
second-order terms are widened. The estimator's own formulas run on these numbers as they do on balls.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, arb_mat


class Affine:
    """At each point of the box the function lies in `centre` + `slopes` · (point − the box's middle).

    `slopes` is a row, and `offsets` is the column of balls that holds those differences.
    """

    def __init__(self, centre: arb, slopes: arb_mat, offsets: arb_mat) -> None:
        self.centre, self.slopes, self.offsets = centre, slopes, offsets
        self.swing: arb = (slopes * offsets)[0, 0]
        self.value = centre + self.swing

    @classmethod
    def variables(cls, box: Sequence[arb]) -> list[Affine]:
        offsets = arb_mat([[ball - ball.mid()] for ball in box])
        units = (arb_mat([[int(j == k) for j in range(len(box))]]) for k in range(len(box)))
        return [cls(ball.mid(), unit, offsets) for ball, unit in zip(box, units, strict=True)]

    def __add__(self, other: Affine | arb | int) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.centre + other.centre, self.slopes + other.slopes, self.offsets)
        return Affine(self.centre + other, self.slopes, self.offsets)

    def __mul__(self, other: Affine | arb | int) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.centre * other, self.slopes * other, self.offsets)
        a, b = self.centre.mid(), other.centre.mid()
        rest = (self.centre - a) * other.swing + (other.centre - b + other.swing) * self.swing
        return Affine(self.centre * other.centre + rest, self.slopes * b + other.slopes * a, self.offsets)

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
        """As a plain ball, since it serves only in conditions."""
        return abs(self.value)

    def __lt__(self, other: int) -> bool:
        return bool(self.value < other)

    def __le__(self, other: int) -> bool:
        return bool(self.value <= other)

    def __gt__(self, other: int) -> bool:
        return bool(self.value > other)
