"""The inverse of a positive definite matrix and its largest eigenvalue: found in doubles, and then proved.

Nothing is assumed of LAPACK. Its answers are guesses, whose residuals are bounded.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb, arb_mat

from afim.algebra.doubles import ROUNDOFF, Array, Enclosure, above, lengths, power_of_two
from afim.algebra.precision import working_precision
from afim.statespace.arrays import Indices

_RANGE = 2.0**200  # of a diagonal, so that nothing that matters overflows or underflows
_MARGIN = 2.0**-40
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class Inverse:
    """A symmetric M, with |Cᵢⱼ − Mᵢⱼ| ≤ error · √(Mᵢᵢ Mⱼⱼ) for the true C."""

    matrix: Array
    error: float

    def digits(self) -> int:
        """A correlation is off by at most twice the error, and by its rounding to so many places."""
        return math.floor(-math.log10(above(4 * self.error + 24 * ROUNDOFF)))

    def variances(self) -> list[arb]:
        with working_precision(128):
            spread = arb(1, self.error)
            return [spread * value for value in self.matrix.diagonal().tolist()]

    def correlations(self) -> list[list[float]]:
        scales = 1 / np.sqrt(self.matrix.diagonal())
        rows: list[list[float]] = (
            (self.matrix * np.outer(scales, scales)).round(self.digits()) + 0.0
        ).tolist()
        return rows

    def largest_eigenvalue(self) -> arb:
        """At least a Rayleigh quotient; and at most t + ‖E‖, where t I − M = L Lᵀ + E."""
        matrix, size = self.matrix, len(self.matrix)
        gamma = (size + 2) * ROUNDOFF
        vector = _leading_vector(matrix)
        top, bottom = float(vector @ (matrix @ vector)), float(vector @ vector)
        rounding = above(2 * gamma * (np.abs(vector) @ (np.abs(matrix) @ np.abs(vector))))

        ceiling = top / bottom * (1 + _MARGIN)
        shifted = -matrix
        shifted.flat[:: size + 1] += ceiling
        try:
            root = np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            return arb.nan()
        shifted -= root @ root.T
        root = np.abs(root)
        # For any positive w, a symmetric E has a norm of at most max (|E| w)ᵢ/wᵢ (Collatz).
        shifted, weights = np.abs(shifted), np.ones(size)
        for _ in range(4):
            weights, last = above(shifted @ weights + gamma * (root @ (weights @ root))), weights
            excess = above((weights / last).max() + ROUNDOFF * ceiling)
            weights = weights / weights.max() + ROUNDOFF
        with working_precision(128):
            quotient = arb(top, rounding) / arb(bottom, above(gamma * bottom))
            return quotient.union(arb(ceiling) + excess) + arb(0, above(self.error * matrix.trace()))


@dataclass(frozen=True)
class _Kronecker(Inverse):
    factors: tuple[Inverse, Inverse]

    def largest_eigenvalue(self) -> arb:
        with working_precision(128):
            return self.factors[0].largest_eigenvalue() * self.factors[1].largest_eigenvalue()


def kronecker(first: Inverse, second: Inverse, order: Indices) -> Inverse:
    """Their Kronecker product, with its rows and columns in this order."""
    outer, inner = np.divmod(order, len(second.matrix))
    matrix = first.matrix[outer][:, outer] * second.matrix[inner][:, inner]
    error = first.error + second.error + first.error * second.error + 2 * ROUNDOFF
    return _Kronecker(matrix, above(error), (first, second))


def invert(matrix: Enclosure, *, fine: bool) -> Inverse | None:
    """Of the symmetric matrix that is enclosed. None if it is too near singular, or beyond the range.

    For a symmetric X and R = I − F X, F⁻¹ = X + X R + Rᵀ F⁻¹ R, and ‖F⁻¹‖ ≤ ‖X‖/(1 − ‖R‖).
    """
    if not _in_range(matrix.high.diagonal()):
        return None
    units = 1 / power_of_two(np.sqrt(matrix.high.diagonal()))
    matrix = matrix.scaled(np.outer(units, units))
    try:
        guess = Enclosure.exactly(_symmetric(np.linalg.inv(matrix.high)))
    except np.linalg.LinAlgError:
        return None

    for steps_left in reversed(range(_NEWTON_STEPS if fine else 1)):
        residual, sizes, errors = _residual(matrix.times(guess, fine=fine))
        correction = _symmetric(guess.high @ residual)
        better = guess.high + (guess.low + correction)
        if not (lengths(sizes) <= 0.5 and (better.diagonal() > 0).all()):
            return None
        rows, deviations = lengths(guess.high), np.sqrt(better.diagonal())
        first_order = (rows / deviations).max() * (errors / deviations).max() + 4 * ROUNDOFF
        second_order = 2 * lengths(rows) * (sizes / deviations).max() ** 2
        if second_order <= first_order or not steps_left:
            break
        guess = replace(guess + Enclosure.exactly(correction), radius=guess.radius)  # a guess is what it is

    error = float(above(first_order + second_order))
    better *= np.outer(units, units)
    return Inverse(better, error) if error < 2.0**-10 and _in_range(better.diagonal()) else None


def _residual(product: Enclosure) -> tuple[Array, Array, Array]:
    """I − product; and by column, bounds of its true size, and of its error with that of using it."""
    size = product.shape[0]
    residual = np.eye(size) - product.high
    residual -= product.low
    sizes = lengths(residual.T)
    errors = above(lengths(product.radius.T) + (size + 8) * ROUNDOFF * sizes + 8 * ROUNDOFF**2)
    return residual, above(sizes + errors), errors


def _symmetric(matrix: Any) -> Array:
    mean: Array = (matrix + matrix.T) / 2
    return mean


@np.errstate(all="ignore")
def largest_eigenvalue(matrix: arb_mat) -> arb | None:
    """Of a positive definite matrix in balls, at any magnitude. None if the balls are too wide."""
    size = matrix.nrows()
    unit = max(matrix[i, i].mid() for i in range(size))
    if not unit > 0:
        return None
    enclosure = Enclosure.of((matrix / unit).entries(), size, size)
    error = float(above((enclosure.radius + np.abs(enclosure.low)).max()))
    if not error <= 4 * ROUNDOFF:
        return None
    lower = np.tril(enclosure.high)
    return (
        Inverse(lower + np.tril(lower, -1).T, 0).largest_eigenvalue() + arb(0, above(size * error))
    ) * unit


def _in_range(diagonal: Array) -> bool:
    return bool(((diagonal > 1 / _RANGE) & (diagonal < _RANGE)).all())


def _leading_vector(matrix: Array) -> Array:
    """By Lanczos's method, which needs a few dozen products with a vector."""
    size = len(matrix)
    start = np.sin(np.arange(1.0, size + 1) ** 2)  # unremarkable, and the same each time
    basis = np.empty((size, size))
    basis[0] = start / np.linalg.norm(start)
    diagonal, beside, due = np.empty(size), np.empty(size), 8
    for count in range(1, size + 1):
        known = basis[:count]
        vector = matrix @ known[-1]
        diagonal[count - 1] = vector @ known[-1]
        for _ in range(2):
            vector -= (known @ vector) @ known
        beside[count - 1] = length = np.linalg.norm(vector)
        if count in (due, size) or not length > _MARGIN / 8 * diagonal[0]:
            values, vectors = np.linalg.eigh(np.diag(diagonal[:count]) + np.diag(beside[: count - 1], -1))
            if count == size or not length * abs(vectors[-1, -1]) > _MARGIN / 8 * values[-1]:
                break
            due += due // 2
        basis[count] = vector / length
    leading: Array = vectors[:, -1] @ known
    return leading
