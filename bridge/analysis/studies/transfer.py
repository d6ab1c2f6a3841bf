"""The transfer functions from all that drives a study to its observations, with derivatives, modulo a prime.

With d = det A(z) and Δ the differencing polynomial, every transfer function and every derivative of one is a
polynomial over the one denominator d²Δ.
"""

from __future__ import annotations

from collections import defaultdict
from math import prod
from typing import Literal, NamedTuple, TypeAlias

from flint import nmod, nmod_mat, nmod_poly

from afim.analysis.spectral_density.operators import LagSystem, SystemEntries
from afim.analysis.studies.residues import StudyResidues
from afim.model.form import Form
from afim.model.studies import estimated_names

Entries: TypeAlias = dict[tuple[str, int, int], nmod_poly]
"""`SystemEntries` modulo a prime."""
Column: TypeAlias = dict[int, nmod_poly]
"""The nonzero entries of a vector of polynomials, by row."""


class Source(NamedTuple):
    """Something that drives the observations.

    It is the noise of some `index`; an input by `name`, times the unit effect of that `index` if there is
    one; or a disturbance of the equation of that `index` before the sample, which excites the diffuse states.
    """

    kind: Literal["noise", "input", "presample"]
    index: int | None = None  # type: ignore[assignment]
    name: str = ""


class ModularTransfer:
    """A discrete-time form modulo a prime. Raises ZeroDivisionError if the prime is unlucky.

    The denominator is `stable` times `unit_roots`. `numerators[source][j][i]` is the numerator for series i:
    of the derivative by parameter j of `names`, or for j = −1 of the transfer function itself. All have fewer
    than `length` coefficients. `response[i]` is row i of the adjugate of A, for the observed variables.
    """

    def __init__(self, form: Form, residues: StudyResidues) -> None:
        self.form, self.residues, self.names = form.exact, residues, estimated_names(form)
        self._system = system = LagSystem(form)
        self.zero, one = residues.polynomial(), residues.polynomial(1)
        entries, *derivatives = map(self._reduced, (system.entries, *system.derivatives))
        self._adjugate, self._determinant = _adjugate(_part(entries, "ar"), system.size, one)
        self.response = [self._adjugate[row] for row in system.observed]

        # No root of a valid model lies inside the unit circle, so those shared with 1/z lie on it.
        on_circle = self._determinant.gcd(self._determinant.reverse())
        on_circle /= on_circle[0]
        self.has_unit_roots = on_circle.degree() > 0
        self._differences = prod((1 - one.left_shift(lag) for lag in form.sample.differences()), start=one)
        self.diffuse = on_circle * self._differences
        self.stable, self.unit_roots = (self._determinant // on_circle) ** 2, on_circle * self.diffuse

        self.numerators = {
            source: self._differentiate(columns, derivatives)
            for source, columns in self._columns(entries, derivatives).items()
        }
        self._add_regression()
        polynomials = (
            p for by_name in self.numerators.values() for c in by_name.values() for p in c.values()
        )
        self.length = max(map(len, (self.stable * self.unit_roots, *polynomials)))
        self._matrices = {source: self._matrix(by_name) for source, by_name in self.numerators.items()}

        self.noise_covariance = {cell: entry[0] for cell, entry in _part(entries, "covariance").items()}
        self.noise_derivatives = [
            {cell: entry[0] for cell, entry in _part(partial, "covariance").items()}
            for partial in derivatives
        ]
        if form.is_innovations_form:
            cells = ((r, c) for r in range(len(form.covariance)) for c in range(r + 1))
            self.noise_derivatives += [{(r, c): one[0], (c, r): one[0]} for r, c in cells]

    def _reduced(self, entries: SystemEntries) -> Entries:
        number, polynomial = self.residues.number, self.residues.polynomial
        return {place: polynomial(*map(number, entry.coeffs())) for place, entry in entries.items()}

    def _columns(self, entries: Entries, derivatives: list[Entries]) -> dict[Source, dict[int, Column]]:
        """The column by which each source enters the equations, under −1, and its derivatives."""
        columns: dict[Source, dict[int, Column]] = defaultdict(lambda: defaultdict(dict))
        for index, part in enumerate((entries, *derivatives), -1):
            for (row, noise), entry in _part(part, "ma").items():
                columns[Source("noise", noise)][index][row] = entry
        forcing, residues = self.form.forcing, self.residues
        for term, (value, gradient) in zip(forcing.terms, forcing.coefficients, strict=True):
            for index, scalar in ({-1: value} | gradient).items():
                column = columns[Source("input", term.effect, term.input)][index]
                added = residues.polynomial(residues.number(scalar)).left_shift(term.lag)
                column[term.equation] = column.get(term.equation, self.zero) + added
        for row in range(self._system.size if self.has_unit_roots else 0):
            columns[Source("presample", row)][-1][row] = residues.polynomial(1)
        return columns

    def _differentiate(self, columns: dict[int, Column], derivatives: list[Entries]) -> dict[int, Column]:
        """The numerators of w = A⁻¹c and of ∂w = A⁻¹(∂c − ∂A w), for one source's column c."""
        path = [self._dot(row, columns[-1]) for row in self._adjugate]
        result = {-1: {i: path[row] * self._determinant for i, row in enumerate(self._system.observed)}}
        for index, partial in enumerate(derivatives):
            change = {row: entry * self._determinant for row, entry in columns[index].items()}
            for (row, column), entry in _part(partial, "ar").items():
                change[row] = change.get(row, self.zero) - entry * path[column]
            if any(change.values()):
                result[index] = {i: self._dot(row, change) for i, row in enumerate(self.response)}
        return result

    def _dot(self, row: list[nmod_poly], column: Column) -> nmod_poly:
        return sum((row[r] * entry for r, entry in column.items()), self.zero)

    def _add_regression(self) -> None:
        """A regressor is added after the differences are undone, and the constant before."""
        form, square = self.form, self._determinant**2
        for regressor, series, name in form.mean.terms:
            source = Source("input", None, regressor.name if regressor else "")
            numerator = square * self._differences if regressor else square
            self.numerators.setdefault(source, {})[self.names.index(str(name))] = {series: numerator}

    def _matrix(self, by_name: dict[int, Column]) -> nmod_mat:
        """The numerators' coefficients: a row for each key, with the series side by side."""
        rows: list[list[nmod | int]] = []
        for column in by_name.values():
            parts = [column.get(i, self.zero) for i in range(len(self.response))]
            rows.append([part[k] for part in parts for k in range(self.length)])
        return nmod_mat(rows, self.residues.prime)

    def combine(self, source: Source, by_lag: list[nmod]) -> dict[int, nmod]:
        """For each key of a source's numerators, their coefficients' inner product with some numbers."""
        products = self._matrices[source] * nmod_mat(len(by_lag), 1, by_lag, self.residues.prime)
        return dict(zip(self.numerators[source], products.entries(), strict=True))


def _part(entries: Entries, key: str) -> dict[tuple[int, int], nmod_poly]:
    return {(r, c): entry for (name, r, c), entry in entries.items() if name == key}


def _adjugate(
    entries: dict[tuple[int, int], nmod_poly], size: int, one: nmod_poly
) -> tuple[list[list[nmod_poly]], nmod_poly]:
    """d A⁻¹ and d, for d a constant multiple of det A, by Gauss–Jordan elimination in power series."""
    zero = one * 0
    rows = [[entries.get((r, c), zero) for c in range(size)] for r in range(size)]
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
                rows[r] = [a - b.mul_low(multiple, terms) for a, b in zip(row, leading, strict=True)]
    return [[entry.mul_low(determinant, terms) for entry in row[size:]] for row in rows], determinant
