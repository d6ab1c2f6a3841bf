"""The inverse information matrix F⁻¹ in ball arithmetic, which costs far less than the exact inverse.

The precision is doubled until the enclosures are narrow enough.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from flint import arb, arb_mat

from afim.algebra.precision import working_precision
from afim.analysis.information.routes import Route

T = TypeVar("T")

FEW_PARAMETERS = 32
_EIGENVALUE_BITS = 40
_DOUBLE_BITS = 56


def has_ten_digits(value: arb) -> bool:
    """Whether the midpoint, rounded to ten digits, has an error below one unit in the last digit."""
    return value.rad() < 4e-11 * value.mid()


class BallCovariance:
    def __init__(self, route: Route) -> None:
        self.route = route
        self.bits = 128
        self.inverse: arb_mat | None = None

    def _refine(self, read: Callable[[arb_mat], T | None]) -> T:
        """Apply `read` to ever narrower enclosures of F⁻¹, until it returns a result other than None."""
        while True:
            with working_precision(self.bits):
                if self.inverse is None:
                    self.inverse = self.route.inverse()
                finite = all(self.inverse[i, i].is_finite() for i in range(self.inverse.nrows()))
                answer = read(self.inverse) if finite else None
                if answer is not None:
                    return answer
                self.bits, self.inverse = 2 * self.bits, None

    def refine_variances(self, read: Callable[[list[arb]], T | None]) -> T:
        return self._refine(lambda inverse: read([inverse[i, i] for i in range(inverse.nrows())]))

    def digits(self) -> int:
        return 15

    def variances(self) -> list[arb]:
        return self.refine_variances(
            lambda variances: (
                variances if all(v.rel_accuracy_bits() >= _DOUBLE_BITS for v in variances) else None
            )
        )

    def correlations(self) -> list[list[float]]:
        def read(inverse: arb_mat) -> list[list[float]] | None:
            scales = [
                arb() if i in self.route.irregular else inverse[i, i].rsqrt() for i in range(inverse.nrows())
            ]
            rows = [
                [value * left * right for value, right in zip(row, scales, strict=True)]
                for row, left in zip(inverse.tolist(), scales, strict=True)
            ]
            tolerance = arb(2) ** -_DOUBLE_BITS
            if not all(value.rad() < tolerance for row in rows for value in row):
                return None
            return [[round(float(value), 15) + 0.0 for value in row] for row in rows]

        return self._refine(read)

    def smallest_eigenvalue(self) -> arb:
        def read(inverse: arb_mat) -> arb | None:
            # However ill-conditioned F is, the largest eigenvalue of F⁻¹ is well-conditioned.
            if inverse.nrows() > FEW_PARAMETERS:
                from afim.analysis.precision.inverses import largest_eigenvalue

                largest = largest_eigenvalue(inverse)
                if largest is None:
                    return None
                if has_ten_digits(largest):
                    return 1 / largest
            return _reciprocal_of_largest_eigenvalue(inverse)

        return self._refine(read)


def _reciprocal_of_largest_eigenvalue(matrix: arb_mat) -> arb | None:
    """1/λ for the largest eigenvalue λ of a positive definite C, or None if the precision is too low.

    With tₘ = tr Cᵐ, (t₂ₘ/tₘ)^(1/m) ≤ λ ≤ t₂ₘ^(1/2m). The matrix is squared until these bounds agree.
    """
    log_trace, power = matrix.trace().log(), 1
    while True:
        matrix = matrix * matrix
        trace = matrix.trace()
        if trace.rel_accuracy_bits() < _EIGENVALUE_BITS + 8:
            return None
        lower, log_trace = (trace.log() - log_trace) / power, trace.log()
        power *= 2
        eigenvalue = (-lower.union(log_trace / power)).exp()
        if eigenvalue.rel_accuracy_bits() >= _EIGENVALUE_BITS:
            return eigenvalue
