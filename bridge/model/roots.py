"""The determinant of the AR polynomial, its unit roots, and the boundary of the parameter space.

All functions are exact. Those that take a form need one in discrete time and without symbols.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_poly

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.polynomials import inflate, to_fmpq_poly
from afim.algebra.stability import lag_determinant, self_reciprocal_factor
from afim.model.form import Factor, Form
from afim.model.perturbation import perturbed


class EquationBlock(NamedTuple):
    """A set of equations that must be solved simultaneously, and their equally many variables."""

    rows: list[int]
    columns: list[int]

    def submatrix(self, matrix: Matrix) -> Matrix:
        return [[matrix[r][c] for c in self.columns] for r in self.rows]

    def determinant(self, lags: Sequence[Matrix]) -> fmpq_poly:
        """det A(z)/det A(0) for this block, from the numerical matrices of A at every lag from 0."""
        first, *rest = (matrices.to_flint(self.submatrix(lag)) for lag in lags)
        while rest and rest[-1] == fmpq_mat(len(self.rows), len(self.rows)):
            rest.pop()
        inverse = first.inv()
        return lag_determinant([(inverse * lag).tolist() for lag in rest])


def maximum_matching(supports: Sequence[Sequence[int]]) -> dict[int, int]:
    """A maximum bipartite matching, as a map from column to row, by augmenting paths.

    `supports` lists the nonzero columns of each row.
    """
    row_of: dict[int, int] = {}

    def augment(row: int, visited: set[int]) -> bool:
        for column in sorted(supports[row], key=row_of.__contains__):
            if column not in visited:
                visited.add(column)
                if column not in row_of or augment(row_of[column], visited):
                    row_of[column] = row
                    return True
        return False

    for row in range(len(supports)):
        augment(row, set())
    return row_of


def triangular_blocks(lags: Sequence[Matrix]) -> list[EquationBlock]:
    """The diagonal blocks of the block-triangular form of a structurally nonsingular matrix polynomial."""
    size = len(lags[0])
    supports = [[c for c in range(size) if any(lag[r][c] != 0 for lag in lags)] for r in range(size)]
    row_of = maximum_matching(supports)
    reach = [sum(1 << c for c in supports[row_of[column]]) for column in range(size)]
    # Warshall's transitive closure, on bit sets. Variables that reach the same set form one block.
    for k in range(size):
        reach = [bits | reach[k] if bits >> k & 1 else bits for bits in reach]
    groups: dict[int, list[int]] = {}
    for column, bits in enumerate(reach):
        groups.setdefault(bits, []).append(column)
    return [EquationBlock(sorted(row_of[c] for c in columns), columns) for columns in groups.values()]


@lru_cache(maxsize=4)
def _determinants(factor: Factor) -> list[fmpq_poly]:
    if factor.first_lag:
        return [to_fmpq_poly(inflate(factor.determinant, factor.period))]
    return [block.determinant(factor.values) for block in triangular_blocks(factor.values)]


def ar_determinant(form: Form) -> fmpq_poly:
    """det A(z)/det A(0)."""
    return prod((part for factor in form.ar for part in _determinants(factor)), start=fmpq_poly([1]))


def unit_root_factor(form: Form) -> fmpq_poly:
    """The factor of det A(z) whose zeros are those on the unit circle, scaled to 1 at z = 0."""
    return prod(map(factor_unit_roots, form.ar), start=fmpq_poly([1]))


def factor_unit_roots(factor: Factor) -> fmpq_poly:
    """The same for one factor of A. One that starts with I has none, since it must be stationary."""
    parts = [] if factor.first_lag else _determinants(factor)
    return prod(map(self_reciprocal_factor, parts), start=fmpq_poly([1]))


def unit_root_parameters(form: Form) -> list[int]:
    """The indices of the parameters whose change moves a unit root, off the circle or along it."""
    roots = unit_root_factor(form)
    if roots.is_one() or all(cell.key == "covariance" for cells in form.jacobian for cell in cells):
        return []
    cells = {
        (factor.key, r, c)
        for factor in form.ar
        for block in triangular_blocks(factor.values)
        if not self_reciprocal_factor(block.determinant(factor.values)).is_one()
        for r in block.rows
        for c in block.columns
    }
    return [
        index
        for index, derivatives in enumerate(form.jacobian)
        if any((cell.key, cell.row, cell.column) in cells for cell in derivatives)
        and not (ar_determinant(perturbed(form, index)) % roots).is_zero()
    ]


def boundary_parameters(form: Form) -> list[int]:
    """The indices of the parameters at the boundary of Σ ⪰ 0, such as a variance of 0."""
    if matrices.least_eigenvalue_sign(form.covariance) > 0:
        return []
    null_space = matrices.to_flint(matrices.kernel(form.covariance))
    indices = []
    for index, derivatives in enumerate(form.jacobian):
        d_covariance = fmpq_mat(null_space.ncols(), null_space.ncols())
        for cell, derivative in derivatives.items():
            if cell.key == "covariance" and isinstance(derivative, fmpq):
                d_covariance[cell.row, cell.column] = derivative
        projected = null_space * d_covariance
        if not any(projected.entries()):
            continue
        # If the null space only rotates, Σ becomes indefinite at second order, unless it keeps its rank.
        if (
            any((projected * null_space.transpose()).entries())
            or matrices.least_eigenvalue_sign(perturbed(form, index).covariance) < 0
        ):
            indices.append(index)
    return indices
