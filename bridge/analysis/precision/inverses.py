"""The inverse and largest eigenvalue of a positive definite matrix, in doubles with verified error bounds.

LAPACK's results are used only as approximations. The bounds come from their residuals.

For a symmetric approximation X and R = I − F X, F⁻¹ = X + X R + Rᵀ F⁻¹ R, and ‖R‖ ≤ ½ in the Frobenius norm
gives ‖F⁻¹‖ ≤ 2‖X‖. So entry (i, j) of M, the computed X + X R, errs by at most ‖Xᵢ‖ eⱼ + 2‖X‖ ‖Rᵢ‖ ‖Rⱼ‖ and
its own rounding, where eⱼ covers the radius of R's column and the rounding of X R. The result is an ε with
|F⁻¹ − M|ᵢⱼ ≤ ε √(Mᵢᵢ Mⱼⱼ). The largest eigenvalue of F⁻¹ then lies within ε tr M of that of M, whose
enclosure needs no gap between eigenvalues.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb, arb_mat

from afim.algebra.doubles import ROUNDOFF, Array, BallArray, power_of_two, round_up, row_norm_bounds
from afim.algebra.precision import working_precision
from afim.statespace.arrays import Indices

_RANGE = 2.0**200  # of a diagonal, so that nothing that matters overflows or underflows
_MARGIN = 2.0**-40
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class VerifiedInverse:
    """A symmetric approximation M of an inverse C, with |Cᵢⱼ − Mᵢⱼ| ≤ error · √(Mᵢᵢ Mⱼⱼ)."""

    matrix: Array
    error: float

    def digits(self) -> int:
        """The number of correct digits. A correlation's error is at most 2·`error`, plus its rounding."""
        return math.floor(-math.log10(round_up(4 * self.error + 24 * ROUNDOFF)))

    def variances(self) -> list[arb]:
        with working_precision(128):
            error_factor = arb(1, self.error)
            return [error_factor * value for value in self.matrix.diagonal().tolist()]

    def correlations(self) -> list[list[float]]:
        scales = 1 / np.sqrt(self.matrix.diagonal())
        rows: list[list[float]] = (
            (self.matrix * np.outer(scales, scales)).round(self.digits()) + 0.0
        ).tolist()
        return rows

    def largest_eigenvalue(self) -> arb:
        """An enclosure of the largest eigenvalue of C, or NaN if it cannot be verified.

        For M, a Rayleigh quotient is a lower bound, and t + ‖E‖ is an upper bound if t I − M = L Lᵀ + E.
        """
        matrix, size = self.matrix, len(self.matrix)
        gamma = (size + 2) * ROUNDOFF
        vector = _leading_vector(matrix)
        quadratic_form, squared_norm = float(vector @ (matrix @ vector)), float(vector @ vector)
        rounding = round_up(2 * gamma * (np.abs(vector) @ (np.abs(matrix) @ np.abs(vector))))

        upper_bound = quadratic_form / squared_norm * (1 + _MARGIN)
        shifted = -matrix
        shifted.flat[:: size + 1] += upper_bound
        try:
            cholesky = np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            return arb.nan()
        shifted -= cholesky @ cholesky.T
        cholesky = np.abs(cholesky)
        # For any positive w, a symmetric E has a norm of at most max (|E| w)ᵢ/wᵢ (Collatz).
        shifted, weights = np.abs(shifted), np.ones(size)
        for _ in range(4):
            weights, last = round_up(shifted @ weights + gamma * (cholesky @ (weights @ cholesky))), weights
            excess = round_up((weights / last).max() + ROUNDOFF * upper_bound)
            weights = weights / weights.max() + ROUNDOFF
        with working_precision(128):
            quotient = arb(quadratic_form, rounding) / arb(squared_norm, round_up(gamma * squared_norm))
            return quotient.union(arb(upper_bound) + excess) + arb(0, round_up(self.error * matrix.trace()))


@dataclass(frozen=True)
class _KroneckerInverse(VerifiedInverse):
    factors: tuple[VerifiedInverse, VerifiedInverse]

    def largest_eigenvalue(self) -> arb:
        with working_precision(128):
            return self.factors[0].largest_eigenvalue() * self.factors[1].largest_eigenvalue()


def kronecker(first: VerifiedInverse, second: VerifiedInverse, order: Indices) -> VerifiedInverse:
    """The Kronecker product of two verified inverses, with its rows and columns permuted by `order`."""
    outer, inner = np.divmod(order, len(second.matrix))
    matrix = first.matrix[outer][:, outer] * second.matrix[inner][:, inner]
    error = first.error + second.error + first.error * second.error + 2 * ROUNDOFF
    return _KroneckerInverse(matrix, round_up(error), (first, second))


def verified(inverse: BallArray) -> VerifiedInverse | None:
    """An enclosure of a symmetric inverse as a `VerifiedInverse`, or None if it is too wide."""
    matrix = np.tril(inverse.high) + np.tril(inverse.high, -1).T
    if not _in_range(matrix.diagonal()):
        return None
    deviations = np.sqrt(matrix.diagonal())
    error = round_up(((inverse.radius + np.abs(inverse.low)) / np.outer(deviations, deviations)).max())
    return VerifiedInverse(matrix, float(error)) if error < 2.0**-10 else None


def invert(matrix: BallArray, *, fine: bool) -> VerifiedInverse | None:
    """A verified inverse of an enclosed symmetric F, or None if F is nearly singular or too large or small.

    For a symmetric X and R = I − F X, F⁻¹ = X + X R + Rᵀ F⁻¹ R, and ‖F⁻¹‖ ≤ ‖X‖/(1 − ‖R‖). With `fine`, the
    products are more accurate and X is refined by Newton's iteration.
    """
    if not _in_range(matrix.high.diagonal()):
        return None
    scales = 1 / power_of_two(np.sqrt(matrix.high.diagonal()))
    matrix = matrix.scaled(np.outer(scales, scales))
    try:
        approximation = BallArray.exactly(_symmetric(np.linalg.inv(matrix.high)))
    except np.linalg.LinAlgError:
        return None

    for steps_left in reversed(range(_NEWTON_STEPS if fine else 1)):
        residual, sizes, errors = _residual(matrix.times(approximation, fine=fine))
        correction = _symmetric(approximation.high @ residual)
        refined = approximation.high + (approximation.low + correction)
        if not (row_norm_bounds(sizes) <= 0.5 and (refined.diagonal() > 0).all()):
            return None
        rows, deviations = row_norm_bounds(approximation.high), np.sqrt(refined.diagonal())
        first_order = (rows / deviations).max() * (errors / deviations).max() + 4 * ROUNDOFF
        second_order = 2 * row_norm_bounds(rows) * (sizes / deviations).max() ** 2
        if second_order <= first_order or not steps_left:
            break
        # Any matrix may serve as X, so the rounding error of this sum needs no radius.
        approximation = replace(approximation + BallArray.exactly(correction), radius=approximation.radius)

    error = float(round_up(first_order + second_order))
    refined *= np.outer(scales, scales)
    return VerifiedInverse(refined, error) if error < 2.0**-10 and _in_range(refined.diagonal()) else None


def _residual(product: BallArray) -> tuple[Array, Array, Array]:
    """The residual R = I − product, and two bounds for each column.

    The first bounds the norm of the true column. The second bounds the error of the computed column,
    including the rounding error of multiplying by it.
    """
    size = product.shape[0]
    residual = np.eye(size) - product.high
    residual -= product.low
    sizes = row_norm_bounds(residual.T)
    errors = round_up(row_norm_bounds(product.radius.T) + (size + 8) * ROUNDOFF * sizes + 8 * ROUNDOFF**2)
    return residual, round_up(sizes + errors), errors


def _symmetric(matrix: Any) -> Array:
    mean: Array = (matrix + matrix.T) / 2
    return mean


@np.errstate(all="ignore")
def largest_eigenvalue(matrix: arb_mat) -> arb | None:
    """The largest eigenvalue of a positive definite ball matrix of any scale, or None if it is too wide."""
    size = matrix.nrows()
    scale = max(matrix[i, i].mid() for i in range(size))
    if not scale > 0:
        return None
    enclosure = BallArray.of((matrix / scale).entries(), size, size)
    error = float(round_up((enclosure.radius + np.abs(enclosure.low)).max()))
    if not error <= 4 * ROUNDOFF:
        return None
    lower = np.tril(enclosure.high)
    return (
        VerifiedInverse(lower + np.tril(lower, -1).T, 0).largest_eigenvalue() + arb(0, round_up(size * error))
    ) * scale


def _in_range(diagonal: Array) -> bool:
    return bool(((diagonal > 1 / _RANGE) & (diagonal < _RANGE)).all())


def _leading_vector(matrix: Array) -> Array:
    """An approximate leading eigenvector, by the Lanczos method: a few dozen matrix-vector products."""
    size = len(matrix)
    start = np.sin(np.arange(1.0, size + 1) ** 2)  # pseudo-random, and the same in every run
    basis = np.empty((size, size))
    basis[0] = start / np.linalg.norm(start)
    diagonal, off_diagonal, next_check = np.empty(size), np.empty(size), 8
    for count in range(1, size + 1):
        krylov_basis = basis[:count]
        vector = matrix @ krylov_basis[-1]
        diagonal[count - 1] = vector @ krylov_basis[-1]
        for _ in range(2):
            vector -= (krylov_basis @ vector) @ krylov_basis
        off_diagonal[count - 1] = length = np.linalg.norm(vector)
        if count in (next_check, size) or not length > _MARGIN / 8 * diagonal[0]:
            values, vectors = np.linalg.eigh(
                np.diag(diagonal[:count]) + np.diag(off_diagonal[: count - 1], -1)
            )
            if count == size or not length * abs(vectors[-1, -1]) > _MARGIN / 8 * values[-1]:
                break
            next_check += next_check // 2
        basis[count] = vector / length
    leading: Array = vectors[:, -1] @ krylov_basis
    return leading
