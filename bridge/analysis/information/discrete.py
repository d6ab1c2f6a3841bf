"""The exact or ball-arithmetic information matrix of a discrete-time VARMA model, seasonal or with inputs.

Take the entries (r, c) and (r′, c′) of two coefficient matrices, at lags l and l′. Let (L, R, d) and
(L′, R′, d′) be the filters of their factors, from `residual_filters`. The information of the pair is

    G = ∮ z^(l − l′) · P(z)[c, c′] · σ(z)[r, r′] / (d(z) d′(1/z)) dz/(2πiz),
    P = R(z) Σ R′(1/z)ᵀ,    σ = L(z)ᵀ Σ⁻¹ L′(1/z).

So one sequence of cross-covariances of the filters 1/d and 1/d′ serves a whole pair of factors, and G depends
on the lags only through their difference. With J the Jacobian of the coefficients with respect to the
parameters, the information matrix is F = Jᵀ G J.
"""

from __future__ import annotations

from itertools import product
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq

from afim.algebra import matrices
from afim.algebra.matrices import Matrix, PolynomialMatrix
from afim.algebra.polynomials import Polynomial, polynomial, reverse
from afim.algebra.rational_functions import Scalar
from afim.analysis.information.arithmetic import Arithmetic, ShiftedRows
from afim.analysis.information.covariances import Covariances
from afim.analysis.information.residual_filters import DerivativeFilter, derivative_filters
from afim.model.form import CoefficientIndex, Form

T = TypeVar("T")
_FACTOR_KEYS = ("ar", "ma", "seasonal.ar", "seasonal.ma", "exog.coefficients")


class _FreeCells(NamedTuple):
    """The coefficients of one factor that depend on parameters: `rows` at each (lag, column) pair."""

    key: str
    lag_columns: list[tuple[int, int]]
    rows: tuple[int, ...]


def discrete_information(form: Form, arithmetic: Arithmetic[T], covariances: Covariances) -> list[list[T]]:
    """The information matrix of a monic form whose innovation covariance is known."""
    free_cells: dict[str, list[CoefficientIndex]] = {key: [] for key in _FACTOR_KEYS}
    for partials in form.jacobian:
        for cell in partials:
            free_cells[cell.key].append(cell)
    groups = [
        _FreeCells(key, sorted({(c.lag, c.column) for c in cells}), tuple(sorted({c.row for c in cells})))
        for key, cells in free_cells.items()
        if cells
    ]
    if not groups:
        return [[arithmetic.zero] * len(form.jacobian) for _ in form.jacobian]
    matrix = _BlockAssembler(form, arithmetic, covariances).matrix(groups)

    order = [(key, lag, row, column) for key, pairs, rows in groups for lag, column in pairs for row in rows]
    if form.jacobian == tuple({cell: 1} for cell in order):
        return matrix
    index = {cell: i for i, cell in enumerate(order)}
    jacobian = [[(index[cell], value) for cell, value in partials.items()] for partials in form.jacobian]
    if all(len(partials) == 1 and partials[0][1] == 1 for partials in jacobian):
        chosen = [partials[0][0] for partials in jacobian]
        return [[matrix[i][j] for j in chosen] for i in chosen]
    return arithmetic.chain_rule(jacobian, matrix)


def covariance_information(form: Form) -> list[list[Scalar]]:
    """The information from the innovation covariance: ½ tr(Σ⁻¹ ∂ᵢΣ Σ⁻¹ ∂ⱼΣ)."""
    precision = matrices.inverse(form.covariance)
    derivatives = [
        [(cell.row, cell.column, value) for cell, value in row.items() if cell.key == "covariance"]
        for row in form.jacobian
    ]

    def entry(i: int, j: int) -> Scalar:
        pairs = product(derivatives[i], derivatives[j])
        return sum((u * v * precision[b][c] * precision[d][a] for (a, b, u), (c, d, v) in pairs), fmpq()) / 2

    indices = range(len(derivatives))
    return [[entry(i, j) for j in indices] for i in indices]


class _BlockAssembler(Generic[T]):
    """Builds G, the information of the coefficients, with one block for each pair of factors."""

    def __init__(self, form: Form, arithmetic: Arithmetic[T], covariances: Covariances) -> None:
        self.form = form
        self.arithmetic = arithmetic
        self.covariances = covariances
        self.precision = matrices.inverse(form.covariance)
        self.sigmas: dict[object, tuple[ShiftedRows, int]] = {}

    def matrix(self, groups: list[_FreeCells]) -> list[list[T]]:
        noises = derivative_filters(self.form)
        upper: list[list[T]] = []
        for position, first in enumerate(groups):
            rows: list[list[T]] = [[] for _ in range(len(first.lag_columns) * len(first.rows))]
            for second in groups[position:]:
                parts = [
                    self.block(first, second, filters[first.key], filters[second.key], covariance)
                    for covariance, filters in noises
                    if first.key in filters and second.key in filters
                ]
                if not parts:  # the innovations and the inputs are independent
                    zero_row = [self.arithmetic.zero] * len(second.lag_columns) * len(second.rows)
                    parts = [[zero_row] * len(rows)]
                for row, *pieces in zip(rows, *parts, strict=True):
                    row += pieces[0] if len(pieces) == 1 else map(self.arithmetic.add, *pieces)
            upper += rows
        return matrices.symmetric(upper)

    def block(
        self,
        first: _FreeCells,
        second: _FreeCells,
        filter1: DerivativeFilter,
        filter2: DerivativeFilter,
        covariance: Matrix,
    ) -> list[list[T]]:
        """One white noise's contribution to a block of G. A diagonal block has only its upper triangle."""
        on_diagonal = first is second
        sigma, sigma_degree = self.sigma(first, second, filter1, filter2)
        p, p_degree = _cross_product(filter1.right, covariance, filter2.right)
        height, width = len(first.rows), len(second.rows)

        # One row of the product for each difference of lags and pair of columns that is needed.
        starts: dict[tuple[int, int], int] = {}
        layout = []
        for i, (lag, column) in enumerate(first.lag_columns):
            partners = second.lag_columns[i:] if on_diagonal else second.lag_columns
            keys = [(m - lag, column * len(filter2.right) + c) for m, c in partners]
            layout.append([starts.setdefault(key, len(starts) * height * width) for key in keys])
        max_difference = max(starts)[0]
        span = max_difference - min(starts)[0] + _width(p)
        high = max_difference + p_degree + sigma_degree
        window = self.covariances(
            filter1.denominator, filter2.denominator, high - (span + sigma.width - 2), high
        )
        values = self.arithmetic.hankel_product(
            ShiftedRows(p, [(max_difference - d, i) for d, i in starts], span), window, sigma
        )

        block = []
        for offsets in layout:
            for r in range(height):
                row: list[T] = []
                for offset in offsets:
                    row += values[offset + r * width : offset + (r + 1) * width]
                block.append(row[r:] if on_diagonal else row)
        return block

    def sigma(
        self, first: _FreeCells, second: _FreeCells, filter1: DerivativeFilter, filter2: DerivativeFilter
    ) -> tuple[ShiftedRows, int]:
        """The entries of zᵐ σ(z), and m. They are cached because most factors share their L."""
        key = (id(filter1.left), id(filter2.left), first.rows, second.rows)
        if key not in self.sigmas:
            entries, degree = _cross_product(
                [[row[r] for row in filter1.left] for r in first.rows],
                self.precision,
                [[row[r] for row in filter2.left] for r in second.rows],
            )
            rows = [(0, i) for i in range(len(entries))]
            self.sigmas[key] = ShiftedRows(entries, rows, _width(entries)), degree
        return self.sigmas[key]


def _width(entries: list[Polynomial]) -> int:
    return max([0] + [entry.degree() for entry in entries]) + 1


def _cross_product(
    first: PolynomialMatrix, weight: Matrix, second: PolynomialMatrix
) -> tuple[list[Polynomial], int]:
    """The entries of zᵐ · first(z) · weight · second(1/z)ᵀ by rows, and m, the degree of `second`."""
    if len(first) == len(weight) == len(second) == 1:
        return [first[0][0] * reverse(second[0][0]) * polynomial(weight[0])], max(second[0][0].degree(), 0)
    degree = _width([entry for row in second for entry in row]) - 1
    flipped = [[reverse(entry, degree) for entry in column] for column in zip(*second, strict=True)]
    if any(value != int(r == c) for r, row in enumerate(weight) for c, value in enumerate(row)):
        first = matrices.multiply(first, matrices.constant(weight))
    return [entry for row in matrices.multiply(first, flipped) for entry in row], degree
