"""The two matrix products that dominate the cost of the discrete-time information, for each number type.

The first is (coefficients of P) × (Hankel matrix of covariances) × (coefficients of σ), with P and σ as
defined in `discrete`. The second is the chain rule Jᵀ G J. The number types are rationals, balls and rational
functions; the exact ones multiply numerators over a common denominator.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import repeat
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_mpoly, fmpz, fmpz_mat

from afim.algebra.matrices import symmetric, to_flint
from afim.algebra.polynomials import Polynomial, to_fmpq_poly
from afim.algebra.rational_functions import Field, Scalar
from afim.analysis.information.entries import Entry, all_reduced, reduced

T = TypeVar("T")
Jacobian: TypeAlias = Sequence[Sequence[tuple[int, Scalar]]]
"""For each parameter, the pairs (index of a coefficient that depends on it, derivative)."""
_NARROW = 8  # so few columns that looking for zero ones costs more than it saves


class ShiftedRows(NamedTuple):
    """A matrix of `width` columns. Its row (shift, i) holds the coefficients of zˢʰⁱᶠᵗ · polynomials[i]."""

    polynomials: Sequence[Polynomial]
    rows: Iterable[tuple[int, int]]
    width: int

    def sparse_rows(self, coefficients: Sequence[list[Any]]) -> tuple[list[list[Any]], Sequence[int]]:
        """The matrix without its zero columns, and the powers of z of the columns that remain.

        `coefficients` has a list for each polynomial. With a long seasonal period most columns are zero.
        """
        if self.width <= _NARROW:
            zeros = [0] * self.width
            dense = [(zeros[:shift] + coefficients[i] + zeros)[: self.width] for shift, i in self.rows]
            return dense, range(self.width)
        terms = [[(power, value) for power, value in enumerate(values) if value] for values in coefficients]
        rows = [{shift + power: value for power, value in terms[i]} for shift, i in self.rows]
        powers = sorted(set().union(*rows)) or [0]
        return [[row.get(power, 0) for power in powers] for row in rows], powers


class Arithmetic(Protocol[T]):
    """The operations that `discrete_information` needs from a number type."""

    zero: T

    def add(self, first: T, second: T) -> T: ...

    def hankel_product(self, left: ShiftedRows, window: Polynomial, right: ShiftedRows) -> list[T]:
        """Σₛₜ lₛ · rₜ · window[m − s − t] for each row l of `left`, then each row r of `right`.

        Here m is the largest value of s + t, and `window` holds consecutive cross-covariances.
        """

    def chain_rule(self, jacobian: Jacobian, information: list[list[T]]) -> list[list[T]]:
        """Jᵀ G J: the parameters' information, from the information G of the coefficients."""


def _hankel(
    window: list[Any], left: ShiftedRows, right: ShiftedRows, rows: Sequence[int], columns: Sequence[int]
) -> list[list[Any]]:
    """The selected rows and columns of the Hankel matrix whose entry (s, t) is window[max(s + t) − s − t]."""
    descending = [0] * (left.width + right.width - 1 - len(window)) + window[::-1]
    if len(columns) == right.width:
        return [descending[s : s + right.width] for s in rows]
    return [[descending[s + t] for t in columns] for s in rows]


class _IntegerMatrix(NamedTuple):
    """A coefficient matrix as integers over a common denominator, with a column for each of `powers`."""

    matrix: fmpz_mat
    powers: Sequence[int]
    denominator: fmpz


def _integer_matrix(shifted: ShiftedRows) -> _IntegerMatrix:
    polynomials = list(map(to_fmpq_poly, shifted.polynomials))
    common = reduce(fmpz.lcm, [p.denom() for p in polynomials])
    scaled = polynomials if len(polynomials) == 1 else [p * common for p in polynomials]
    rows, powers = shifted.sparse_rows([p.numer().coeffs() for p in scaled])
    return _IntegerMatrix(fmpz_mat(rows), powers, common)


def _dense_jacobian(jacobian: Jacobian, coefficient_count: int) -> fmpq_mat:
    matrix = fmpq_mat(len(jacobian), coefficient_count)
    for parameter, derivatives in enumerate(jacobian):
        for column, derivative in derivatives:
            assert isinstance(derivative, fmpq)
            matrix[parameter, column] = derivative
    return matrix


class RationalArithmetic:
    """Exact arithmetic that leaves fractions unreduced: a gcd per entry costs several times the rest."""

    zero: Entry = fmpq()

    def add(self, first: Entry, second: Entry) -> Entry:
        return reduced(first) + reduced(second)

    def hankel_product(self, left: ShiftedRows, window: Polynomial, right: ShiftedRows) -> list[Entry]:
        first, second, exact = _integer_matrix(left), _integer_matrix(right), to_fmpq_poly(window)
        hankel = fmpz_mat(_hankel(exact.numer().coeffs(), left, right, first.powers, second.powers))
        product = first.matrix * (hankel * second.matrix.transpose())
        return list(zip(product.entries(), repeat(first.denominator * second.denominator * exact.denom())))

    def chain_rule(self, jacobian: Jacobian, information: list[list[Entry]]) -> list[list[Entry]]:
        derivatives, scale = _dense_jacobian(jacobian, len(information)).numer_denom()
        numerators, denominator = to_flint(all_reduced(information)).numer_denom()
        product = (derivatives * numerators * derivatives.transpose()).tolist()
        common = repeat(denominator * scale**2)
        return symmetric([list(zip(row[i:], common, strict=False)) for i, row in enumerate(product)])


class BallArithmetic:
    """Ball arithmetic at the current precision of `flint.ctx`."""

    zero = arb()

    def add(self, first: arb, second: arb) -> arb:
        return first + second

    def hankel_product(
        self, left: ShiftedRows, window: Polynomial | arb_poly, right: ShiftedRows
    ) -> list[arb]:
        first, second = _integer_matrix(left), _integer_matrix(right)
        balls = window if isinstance(window, arb_poly) else arb_poly(to_fmpq_poly(window))
        balls *= 1 / (arb(first.denominator) * second.denominator)
        hankel = arb_mat(_hankel(balls.coeffs(), left, right, first.powers, second.powers))
        return (arb_mat(first.matrix) * (hankel * arb_mat(second.matrix.transpose()))).entries()

    def chain_rule(self, jacobian: Jacobian, information: list[list[arb]]) -> list[list[arb]]:
        derivatives = arb_mat(_dense_jacobian(jacobian, len(information)))
        return (derivatives * arb_mat(information) * derivatives.transpose()).tolist()


class SymbolicArithmetic:
    """Exact arithmetic on rational functions of a model's symbols."""

    zero: Scalar = fmpq()

    def __init__(self, field: Field) -> None:
        self.field = field

    def add(self, first: Scalar, second: Scalar) -> Scalar:
        return first + second

    def _numerators(self, shifted: ShiftedRows) -> tuple[list[list[fmpq_mpoly]], fmpq_mpoly]:
        """The dense coefficient matrix as polynomials in the symbols, and their common denominator."""
        zeros: list[Any] = [0] * shifted.width
        coefficients = [list(p.coeffs()) for p in shifted.polynomials]
        rows = [(zeros[:shift] + coefficients[i] + zeros)[: shifted.width] for shift, i in shifted.rows]
        flat, common = self.field.clear_denominators([value for row in rows for value in row])
        return [flat[start : start + shifted.width] for start in range(0, len(flat), shifted.width)], common

    def _dot(self, first: Sequence[fmpq_mpoly], second: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
        products = (a * b for a, b in zip(first, second, strict=True) if not a.is_zero())
        return sum(products, self.field.context.constant(0))

    def hankel_product(self, left: ShiftedRows, window: Polynomial, right: ShiftedRows) -> list[Scalar]:
        (first, first_denominator), (second, second_denominator) = map(self._numerators, (left, right))
        covariances, denominator = self.field.clear_denominators(window.coeffs())
        hankel = _hankel(covariances, left, right, range(left.width), range(right.width))
        middle = [[self._dot(column, line) for line in hankel] for column in second]
        denominator = denominator * first_denominator * second_denominator
        return [
            self.field.fraction(self._dot(row, column), denominator) for row in first for column in middle
        ]

    def chain_rule(self, jacobian: Jacobian, information: list[list[Scalar]]) -> list[list[Scalar]]:
        def apply(row: Sequence[Scalar]) -> list[Scalar]:
            return [sum((row[k] * value for k, value in partials), fmpq()) for partials in jacobian]

        return [apply(column) for column in zip(*map(apply, information), strict=True)]
