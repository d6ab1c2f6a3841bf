"""A study's transfer functions modulo a prime."""

from __future__ import annotations

from flint import nmod, nmod_mat, nmod_poly

from afim.algebra.polynomials import Polynomial
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.studies.residues import StudyResidues
from afim.analysis.studies.transfer import Cells, Column, Source, Transfer
from afim.model.form import Form


class ModularTransfer(Transfer[nmod_poly]):
    """Raises ZeroDivisionError if the prime is unlucky. The `seed` is that of `StudyResidues`.

    No numerator, nor the denominator, has more than `length` coefficients.
    """

    def __init__(self, form: Form, prime: int, seed: int = 0) -> None:
        self.residues = StudyResidues(form, prime, seed)
        super().__init__(LagSystem(form))
        self.length = 1 + max(self.numerator_degree(), (self.stable * self.unit_roots).degree())
        self._matrices = {source: self._matrix(columns) for source, columns in self.numerators.items()}

    def _convert(self, value: Polynomial) -> nmod_poly:
        return self.residues.reduced_polynomial(value)

    def _self_reciprocal_factor(self, value: nmod_poly) -> nmod_poly:
        common = value.gcd(value.reverse())
        return common / common[0]

    def _adjugate(self, cells: Cells[nmod_poly], size: int) -> tuple[list[list[nmod_poly]], nmod_poly]:
        """By Gauss–Jordan elimination in power series."""
        zero, one = self.zero, self.one
        rows = [[cells.get((r, c), zero) for c in range(size)] for r in range(size)]
        terms = 1 + sum(max(0, *(entry.degree() for entry in row)) for row in rows)
        rows = [row + [one if r == c else zero for c in range(size)] for r, row in enumerate(rows)]
        determinant = one
        for column in range(size):
            pivot = next((r for r in range(column, size) if rows[r][column][0]), None)
            if pivot is None:
                raise ZeroDivisionError("A(0) is singular modulo the prime")
            rows[column], rows[pivot] = rows[pivot], rows[column]
            determinant = determinant.mul_low(rows[column][column], terms)
            inverse = rows[column][column].inverse_series_trunc(terms)
            rows[column] = leading = [entry.mul_low(inverse, terms) for entry in rows[column]]
            for r, row in enumerate(rows):
                if r != column and (multiple := row[column]):
                    pairs = zip(row, leading, strict=True)
                    rows[r] = [a - b.mul_low(multiple, terms) for a, b in pairs]
        adjugate = [[entry.mul_low(determinant, terms) for entry in row[size:]] for row in rows]
        return adjugate, determinant

    def _matrix(self, columns: dict[int, Column[nmod_poly]]) -> nmod_mat:
        """The numerators' coefficients: a row for each of their keys, with the series side by side."""
        rows: list[list[nmod | int]] = []
        for column in columns.values():
            parts = [column.get(i, self.zero) for i in range(len(self.response))]
            rows.append([part[k] for part in parts for k in range(self.length)])
        return nmod_mat(rows, self.residues.prime)

    def combine(self, source: Source, by_lag: list[nmod]) -> dict[int, nmod]:
        """The inner products of `by_lag` with the coefficients of each of a source's numerators."""
        products = self._matrices[source] * nmod_mat(len(by_lag), 1, by_lag, self.residues.prime)
        return dict(zip(self.numerators[source], products.entries(), strict=True))
