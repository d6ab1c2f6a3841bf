"""The spectral density f = H Σ H* of the observed series and its derivatives, as rational functions of z.

For A(L) w = B(L) ε, H is the observed rows of A⁻¹B, R is those of A⁻¹, and * is the transpose at 1/z. The
derivative is ∂f = X + X*, with

    X = R (∂B − ∂A A⁻¹B) Σ H* + ½ H ∂Σ H*.

Each nonzero entry of ∂A, ∂B or ∂Σ adds a rank-one term u v* to X. So the traces in the information matrix are
sums of products of scalars u* f⁻¹ v, and no matrix is formed for any parameter.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

from flint import fmpq

from afim.algebra import matrices
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.analysis.spectral_density.operators import Direction, LagSystem
from afim.analysis.spectral_density.rational_functions import (
    LagFunctionField,
    Row,
    accumulate,
    product,
    solve,
    transposed,
)

VectorKey: TypeAlias = tuple[str, int]
"""Names a vector: a column of R (`equation`), H (`noise`), HΣ (`ma`) or HΣ(A⁻¹B)* (`ar`)."""


class RankOneTerm(NamedTuple):
    """The matrix weight · u v*, where `left` and `right` name the vectors u and v."""

    weight: Scalar
    left: VectorKey
    right: VectorKey


class RationalDensity:
    """The spectral density f of a system, and the vectors from which its derivatives are built."""

    def __init__(self, system: LagSystem) -> None:
        self.system = system
        self.ring = ring = LagFunctionField(system.form)
        rows: dict[str, list[Row]] = {
            key: [{} for _ in range(system.shape(key)[0])] for key in ("ar", "ma", "covariance")
        }
        for (key, r, c), entry in system.entries.items():
            rows[key][r][c] = ring.lift(entry)
        self.series_count = len(system.observed)
        selection: list[Row] = [{row: fmpq(1)} for row in system.observed]
        r_columns, self.ar_determinant = solve(
            transposed(rows["ar"], system.size), transposed(selection, system.size)
        )
        h_columns = product(transposed(rows["ma"], system.noises), r_columns)
        h_sigma = product(rows["covariance"], h_columns)
        cross_density = solve(rows["ar"], product(rows["ma"], list(map(ring.conjugate_row, h_sigma))))[0]
        self.density = [cross_density[row] for row in system.observed]
        self._vectors = {"equation": r_columns, "noise": h_columns, "ma": h_sigma}
        self._vectors["ar"] = list(map(ring.conjugate_row, cross_density))

    def vector(self, key: VectorKey) -> Row:
        return self._vectors[key[0]][key[1]]

    def rank_one_terms(self, direction: Direction) -> list[RankOneTerm]:
        """The rank-one terms of X, where X + X* is the derivative of f along a direction."""
        terms = []
        for (key, r, c), derivative in self.system.directional_derivative(direction).items():
            weight = self.ring.lift(derivative)
            if key == "covariance":
                terms.append(RankOneTerm(weight / 2, ("noise", r), ("noise", c)))
            else:
                terms.append(RankOneTerm(weight if key == "ma" else -weight, ("equation", r), (key, c)))
        return terms

    def directional_derivative(self, direction: Direction) -> list[Scalar]:
        """The upper triangle of the derivative of f along a direction, row by row."""
        half: list[Row] = [{} for _ in range(self.series_count)]
        for weight, left, right in self.rank_one_terms(direction):
            conjugate = self.ring.conjugate_row(self.vector(right))
            for r, value in self.vector(left).items():
                accumulate(half[r], weight * value, conjugate)
        return [
            half[r].get(c, fmpq()) + self.ring.conjugate(half[c].get(r, fmpq()))
            for r in range(self.series_count)
            for c in range(r, self.series_count)
        ]

    @cached_property
    def transfer_determinant(self) -> Scalar:
        """The determinant of the transfer function H, or 1 if H is not square."""
        is_square = self.series_count == self.system.noises
        return matrices.determinant(self._dense(self._vectors["noise"])) if is_square else fmpq(1)

    @cached_property
    def inverse(self) -> tuple[dict[int, Row], Scalar]:
        """The rows of f⁻¹, and det f up to its sign.

        If f is singular, both are for a largest set of series whose spectral density is not.
        """
        try:
            return self._invert_block(list(range(self.series_count)))
        except ZeroDivisionError:
            return self._invert_block(matrices.pivot_columns(self._dense(self.density)))

    def _invert_block(self, series: list[int]) -> tuple[dict[int, Row], Scalar]:
        block = [
            {k: self.density[r][c] for k, c in enumerate(series) if c in self.density[r]} for r in series
        ]
        rows, determinant = solve(block, [{column: fmpq(1)} for column in series])
        return dict(zip(series, rows, strict=True)), determinant

    def _dense(self, rows: list[Row]) -> list[list[Scalar]]:
        return [[row.get(c, fmpq()) for c in range(self.series_count)] for row in rows]


class Traces:
    """Traces of products of two derivatives of f, each times a Hermitian W. The information has W = f⁻¹."""

    def __init__(self, density: RationalDensity, weight: dict[int, Row]) -> None:
        self.density, self.weight = density, weight
        self._weighted: Callable[[VectorKey], Row] = cache(self._weighted_row)
        self._inner: Callable[[VectorKey, VectorKey], Scalar] = cache(self._bilinear_form)

    def _weighted_row(self, key: VectorKey) -> Row:
        """The row vector u* W."""
        total: Row = {}
        for r, value in self.density.vector(key).items():
            accumulate(total, self.density.ring.conjugate(value), self.weight.get(r, {}))
        return total

    def _bilinear_form(self, first: VectorKey, second: VectorKey) -> Scalar:
        """The scalar u* W v."""
        if first > second:
            return self.density.ring.conjugate(self._inner(second, first))
        row, column = self._weighted(first), self.density.vector(second)
        return sum((row[k] * value for k, value in column.items() if k in row), fmpq())

    def inner_product(self, first: list[RankOneTerm], second: list[RankOneTerm]) -> Scalar:
        """tr(W Xᵢ W Xⱼ*). For i = j it is a squared norm, which bounds tr(W Xᵢ W Xᵢ)."""
        inner, conjugate = self._inner, self.density.ring.conjugate
        terms = (p * conjugate(q) * inner(b, d) * inner(c, a) for p, a, b in first for q, c, d in second)
        return sum(terms, fmpq())

    def integrands(self, first: list[RankOneTerm], second: list[RankOneTerm]) -> tuple[Scalar, Scalar]:
        """Two functions whose means over the unit circle add up to that of ½ tr(W ∂ᵢf W ∂ⱼf)."""
        inner = self._inner
        terms = (p * q * inner(b, c) * inner(d, a) for p, a, b in first for q, c, d in second)
        return self.inner_product(first, second), sum(terms, fmpq())
