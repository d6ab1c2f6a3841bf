"""Exact linear algebra on lists of rows, whose entries are fractions, rational functions or polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add, mul
from typing import TypeAlias, TypeVar, cast

from flint import fmpq, fmpq_mat, fmpq_mpoly

from afim.algebra.budget import Budget
from afim.algebra.polynomials import Polynomial, polynomial
from afim.algebra.rational_functions import Field, RationalFunction, Scalar

T = TypeVar("T")
Matrix: TypeAlias = Sequence[Sequence[Scalar]]
PolynomialMatrix: TypeAlias = list[list[Polynomial]]

_ZERO, _ONE = polynomial([]), polynomial([1])


def transpose(matrix: Sequence[Sequence[T]]) -> list[list[T]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def symmetric(upper: Sequence[list[T]]) -> list[list[T]]:
    """A symmetric matrix from its upper triangle, whose row i starts at the diagonal."""
    columns = zip(*[row[:1] * i + row for i, row in enumerate(upper)], strict=True)
    return [[*column[:i], *row] for i, (column, row) in enumerate(zip(columns, upper, strict=True))]


def field_of(matrix: Matrix) -> Field | None:
    """The field of the entries, or None if all are numbers."""
    return next((v.field for row in matrix for v in row if isinstance(v, RationalFunction)), None)


def to_flint(matrix: Matrix) -> fmpq_mat:
    """Convert a matrix without symbols to an `fmpq_mat`."""
    return fmpq_mat(cast("list[list[fmpq]]", [list(row) for row in matrix]))


def reduce_rows(rows: list[list[fmpq_mpoly]], budget: Budget | None = None) -> tuple[list[int], fmpq_mpoly]:
    """Fraction-free Gauss–Jordan elimination (Bareiss), in place.

    Returns the pivot columns and their minor d. Afterwards rows/d is the reduced row echelon form.
    """
    pivots: list[int] = []
    times = budget.product if budget else mul
    divisor = rows[0][0].context().constant(1)
    for column in range(len(rows[0])):
        top = len(pivots)
        candidates = [i for i in range(top, len(rows)) if not rows[i][column].is_zero()]
        if not candidates:
            continue
        best = min(candidates, key=lambda i: len(rows[i][column]))
        if best != top:  # negating one row preserves the determinant
            rows[top], rows[best] = rows[best], [-value for value in rows[top]]
        pivot = rows[top][column]
        for i, row in enumerate(rows):
            if i != top:
                factor, pairs = row[column], zip(row, rows[top], strict=True)
                rows[i] = [(times(pivot, a) - times(factor, b)) / divisor for a, b in pairs]
        pivots.append(column)
        divisor = pivot
    return pivots, divisor


def pivot_columns(matrix: Matrix) -> list[int]:
    """The indices of the columns that are linearly independent of the columns before them."""
    field = field_of(matrix)
    if field is not None:
        return reduce_rows([field.clear_denominators(row)[0] for row in matrix])[0]
    echelon, rank = to_flint(matrix).rref()
    return [next(c for c, value in enumerate(row) if value != 0) for row in echelon.tolist()[:rank]]


def kernel(matrix: Matrix) -> list[list[Scalar]]:
    """A basis of the null space, with one vector for each free column.

    A vector is 1 in its own free column, which is its last nonzero entry, and 0 in the other free columns.
    """
    width, field = len(matrix[0]), field_of(matrix)
    echelon: Matrix
    if field is None:
        reduced, rank = to_flint(matrix).rref()
        echelon = reduced.tolist()[:rank]
    else:
        rows = [field.clear_denominators(row)[0] for row in matrix]
        pivot_indices, divisor = reduce_rows(rows)
        echelon = [[field.fraction(value, divisor) for value in row] for row in rows[: len(pivot_indices)]]
    pivots = {next(c for c, value in enumerate(row) if value != 0): row for row in echelon}
    return [
        [-pivots[c][free] if c in pivots else fmpq(int(c == free)) for c in range(width)]
        for free in range(width)
        if free not in pivots
    ]


def generic_rank(rows: Sequence[Sequence[fmpq_mpoly]]) -> int:
    """The rank at a fixed pseudo-random point: a lower bound on the generic rank, nearly always equal."""
    point = [fmpq(pow(7, 101 + 13 * k, 2**61 - 1)) for k in range(rows[0][0].context().nvars())]
    return fmpq_mat([[entry(*point) for entry in row] for row in rows]).rank()


def determinant(matrix: Matrix) -> Scalar:
    field = field_of(matrix)
    if field is None:
        return to_flint(matrix).det()
    # Reducing at every step keeps entries far smaller than a common denominator would.
    rows = [list(row) for row in matrix]
    product: Scalar = fmpq(1)
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0] != 0), None)
        if index is None:
            return fmpq()
        pivot, *rest = rows.pop(index)
        product = product * (-pivot if index % 2 else pivot)
        rest = [value / pivot for value in rest]
        rows = [[a - row[0] * b for a, b in zip(row[1:], rest, strict=True)] for row in rows]
    return product


def inverse(matrix: Matrix) -> Matrix:
    """The inverse, within a `Budget`. Raises ZeroDivisionError if there is none."""
    size = len(matrix)
    if size == 1:
        return [[1 / matrix[0][0]]]
    field = field_of(matrix)
    if field is None:
        return to_flint(matrix).inv().tolist()
    rows = [
        field.clear_denominators([*row, *(fmpq(int(i == j)) for j in range(size))])[0]
        for i, row in enumerate(matrix)
    ]
    pivots, divisor = reduce_rows(rows, Budget())
    if pivots[-1] >= size:
        raise ZeroDivisionError
    return [[field.fraction(value, divisor) for value in row[size:]] for row in rows]


def least_eigenvalue_sign(matrix: Matrix) -> int:
    """The sign of the smallest eigenvalue of a symmetric matrix without symbols.

    It is 1 if the matrix is positive definite, 0 if it is only semidefinite, and −1 otherwise.
    """
    if all(value == 0 for i, row in enumerate(matrix) for j, value in enumerate(row) if i != j):  # diagonal
        signs = [cast("fmpq", row[i]) for i, row in enumerate(matrix)]
    else:
        # The eigenvalues are real, so det(x + M) has no positive root iff no coefficient is negative.
        signs = (-to_flint(matrix)).charpoly().coeffs()
    least = min(signs)
    return (least > 0) - (least < 0)


def identity(size: int) -> PolynomialMatrix:
    return [[_ONE if i == j else _ZERO for j in range(size)] for i in range(size)]


def constant(matrix: Matrix) -> PolynomialMatrix:
    return [[polynomial([value]) for value in row] for row in matrix]


def scaled(matrix: PolynomialMatrix, factor: Polynomial) -> PolynomialMatrix:
    return matrix if factor.is_one() else [[entry * factor for entry in row] for row in matrix]


def multiply(first: PolynomialMatrix, *others: PolynomialMatrix) -> PolynomialMatrix:
    for other in others:
        columns = list(zip(*other, strict=True))
        first = [[reduce(add, map(mul, row, column)) for column in columns] for row in first]
    return first


def adjugate(matrix: PolynomialMatrix) -> tuple[PolynomialMatrix, Polynomial]:
    """The adjugate and the determinant, by Faddeev–LeVerrier, which divides by integers only."""
    size = len(matrix)
    if size == 1:
        return [[_ONE]], matrix[0][0]
    current = identity(size)
    for k in range(1, size):
        product = multiply(matrix, current) if k > 1 else matrix
        shift = sum((product[i][i] for i in range(size)), _ZERO) * fmpq(1, k)
        current = [[shift - v if i == j else -v for j, v in enumerate(row)] for i, row in enumerate(product)]
    return current, reduce(add, map(mul, matrix[0], (row[0] for row in current)))
