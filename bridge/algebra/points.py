"""The exact real solutions of a zero-dimensional polynomial system, by the eigenvalue method.

The coordinates of a solution are joint eigenvalues of the matrices that multiply by each variable in the
quotient ring (Stickelberger's theorem). Each matrix in turn splits the space by the factors of its
characteristic polynomial, until one has an irreducible characteristic polynomial. It then generates a field,
in which all the other matrices are polynomials in it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from flint import fmpq_mat, fmpq_poly

from afim.algebra import matrices
from afim.algebra.algebraic import Real, RealRoot, real_zeros
from afim.algebra.ideals import Basis, divides, is_unit_ideal, remainder
from afim.algebra.precision import working_precision
from afim.errors import UnsupportedError

Point: TypeAlias = list[Real]
_MAX_SOLUTIONS = 2_000


def real_points(basis: Basis) -> Iterator[Point]:
    """The distinct real solutions of a system, from its reduced Gröbner basis."""
    if not is_unit_ideal(basis):
        yield from _common_eigenvalues(_multiplication_matrices(basis), 0)


def _multiplication_matrices(basis: Basis) -> list[fmpq_mat]:
    """One matrix per variable. Row k is the normal form of the variable times the k-th standard monomial."""
    context, leading = basis[0].context(), [p.monomial(0) for p in basis]
    count = context.nvars()
    standard = [(0,) * count]
    position = {standard[0]: 0}

    def times_variable(powers: tuple[int, ...], index: int) -> tuple[int, ...]:
        return (*powers[:index], powers[index] + 1, *powers[index + 1 :])

    for powers in standard:
        for other in (times_variable(powers, index) for index in range(count)):
            if other not in position and not any(divides(lead, other) for lead in leading):
                position[other] = len(standard)
                standard.append(other)
        if len(standard) > _MAX_SOLUTIONS:
            raise UnsupportedError(f"the equations have more than {_MAX_SOLUTIONS:,} complex solutions")
    operators = [fmpq_mat(len(standard), len(standard)) for _ in range(count)]
    for index, matrix in enumerate(operators):
        for row, powers in enumerate(standard):
            product = context.from_dict({times_variable(powers, index): 1})
            for other, value in remainder(product, basis).terms():
                matrix[row, position[tuple(map(int, other))]] = value
    return operators


def _common_eigenvalues(operators: Sequence[fmpq_mat], step: int) -> Iterator[Point]:
    """The real joint eigenvalues of commuting matrices. `step` selects the matrix that splits the space."""
    size, count = operators[0].nrows(), len(operators)
    # After the variables come sums of them, of which all but finitely many separate the solutions.
    weighted = (operator * (step - count + 1) ** k for k, operator in enumerate(operators))
    operator = operators[step] if step < count else sum(weighted, fmpq_mat(size, size))
    for factor, _ in operator.charpoly().factor()[1]:
        with working_precision(64):  # only their number is used, which is exact at any precision
            zeros = real_zeros(factor)
        if not zeros:
            continue
        if factor.degree() == size:
            coordinates = _polynomials_in_generator(operator, operators)
            for root in (RealRoot(factor, index) for index in range(len(zeros))):
                yield list(map(root.number, coordinates))
        else:
            restricted = _restrict_to_kernel(operators, _matrix_polynomial(factor, operator))
            yield from _common_eigenvalues(restricted, step + 1)


def _matrix_polynomial(factor: fmpq_poly, operator: fmpq_mat) -> fmpq_mat:
    total = fmpq_mat(operator.nrows(), operator.nrows())
    for coefficient in reversed(factor.coeffs()):
        total = total * operator
        for k in range(operator.nrows()):
            total[k, k] += coefficient
    return total


def _restrict_to_kernel(operators: Sequence[fmpq_mat], other: fmpq_mat) -> list[fmpq_mat]:
    """Restrict the operators to the null space of a matrix that commutes with them."""
    vectors = matrices.kernel(other.tolist())
    free_columns = [max(k for k, value in enumerate(vector) if value != 0) for vector in vectors]
    columns = matrices.to_flint(vectors).transpose()
    return [fmpq_mat([rows[k] for k in free_columns]) * columns for rows in (m.tolist() for m in operators)]


def _polynomials_in_generator(generator: fmpq_mat, operators: Sequence[fmpq_mat]) -> list[fmpq_poly]:
    """Each operator as a polynomial in `generator`, whose characteristic polynomial is irreducible."""
    size = generator.nrows()
    powers = [fmpq_mat(size, 1, [1] + [0] * (size - 1))]
    while len(powers) < size:
        powers.append(generator * powers[-1])
    images = fmpq_mat([(operator * powers[0]).entries() for operator in operators]).transpose()
    solution: Any = fmpq_mat([power.entries() for power in powers]).transpose().solve(images)
    return [fmpq_poly(column) for column in solution.transpose().tolist()]
