"""The transfer functions from a study's noises, inputs and presample to its observations, with derivatives.

With d = det A(z) and Δ the differencing polynomial, every transfer function and every derivative of one is a
polynomial over the one denominator d²Δ. The rank of a study needs them modulo a prime, and its information
matrix needs them exactly, so the type of polynomial is left to a subclass.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from math import prod
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from flint import nmod_poly

from afim.algebra.polynomials import Polynomial, polynomial
from afim.analysis.spectral_density.operators import LagSystem, SystemEntries
from afim.model.studies import estimated_names

P = TypeVar("P", Polynomial, nmod_poly)
Cells: TypeAlias = dict[tuple[int, int], P]
"""The nonzero entries of a matrix of polynomials, by row and column."""
Column: TypeAlias = dict[int, P]
"""The nonzero entries of a vector of polynomials, by row."""

VALUE = -1
"""The key of a quantity itself, beside its derivatives, whose keys are the indices of the parameters."""


class Source(NamedTuple):
    """A series from which there is a transfer function to the observations.

    It is the noise of some `index`; an input by `name`, times the unit effect of that `index` if there is
    one; or a disturbance of the equation of that `index` before the sample, which excites the diffuse states.
    """

    kind: Literal["noise", "input", "presample"]
    index: int | None = None  # type: ignore[assignment]
    name: str = ""


class Transfer(ABC, Generic[P]):
    """The transfer functions of a system in discrete time.

    The denominator is `stable` times `unit_roots`, and the diffuse states are the solutions of `diffuse`.
    `numerators[source][j][i]` is the numerator for series i: of the derivative by parameter j of `names`, or
    for j = `VALUE` of the transfer function itself. The regression's value is left out, since nothing depends
    on it. `noise_covariances[j]` is likewise Σ or a derivative of it. `response[i]` is row i of the adjugate
    of A, for the observed variables.
    """

    def __init__(self, system: LagSystem) -> None:
        self._system, self.form = system, system.form
        self.names = estimated_names(self.form)
        self.zero: P = self._convert(polynomial([]))
        self.one: P = self._convert(polynomial([1]))
        entries = dict(enumerate((system.entries, *system.derivatives), VALUE))
        ar = {index: self._cells(part, "ar") for index, part in entries.items()}
        adjugate, determinant = self._adjugate(ar.pop(VALUE), system.size)
        self.response: list[list[P]] = [adjugate[row] for row in system.observed]

        # No root of a valid model lies inside the unit circle, so those shared with 1/z lie on it.
        on_circle = self._self_reciprocal_factor(determinant)
        self.has_unit_roots = on_circle.degree() > 0
        lags = self.form.sample.differences()
        differences = prod((self.one - self.one.left_shift(lag) for lag in lags), start=self.one)
        self.diffuse: P = on_circle * differences
        self.stable: P = (determinant // on_circle) ** 2
        self.unit_roots: P = on_circle * self.diffuse

        self.numerators: dict[Source, dict[int, Column[P]]] = {
            source: self._differentiate(columns, ar, adjugate, determinant)
            for source, columns in self._columns(entries).items()
        }
        self._add_regression(determinant**2, differences)
        self.noise_covariances: dict[int, dict[tuple[int, int], Any]] = self._noise_covariances(entries)

    @abstractmethod
    def _convert(self, value: Polynomial) -> P: ...

    @abstractmethod
    def _adjugate(self, cells: Cells[P], size: int) -> tuple[list[list[P]], P]:
        """d A⁻¹ and d, for d a constant multiple of det A."""

    @abstractmethod
    def _self_reciprocal_factor(self, value: P) -> P:
        """The greatest common divisor of a polynomial and its reciprocal, scaled to be 1 at z = 0."""

    def numerator_degree(self) -> int:
        degrees: list[int] = [
            entry.degree()
            for by_parameter in self.numerators.values()
            for column in by_parameter.values()
            for entry in column.values()
        ]
        return max([0, *degrees])

    def _cells(self, entries: SystemEntries, key: str) -> Cells[P]:
        return {(r, c): self._convert(entry) for (name, r, c), entry in entries.items() if name == key}

    def _columns(self, entries: dict[int, SystemEntries]) -> dict[Source, dict[int, Column[P]]]:
        """The column by which each source enters the equations, and its derivatives."""
        columns: dict[Source, dict[int, Column[P]]] = defaultdict(lambda: defaultdict(dict))
        for index, part in entries.items():
            for (row, noise), entry in self._cells(part, "ma").items():
                columns[Source("noise", noise)][index][row] = entry
        forcing = self.form.forcing
        for term, (value, gradient) in zip(forcing.terms, forcing.coefficients, strict=True):
            for index, scalar in ({VALUE: value} | gradient).items():
                column = columns[Source("input", term.effect, term.input)][index]
                added = self._convert(polynomial([scalar])).left_shift(term.lag)
                column[term.equation] = column.get(term.equation, self.zero) + added
        for row in range(self._system.size if self.diffuse.degree() else 0):
            columns[Source("presample", row)][VALUE][row] = self.one
        return columns

    def _differentiate(
        self, columns: dict[int, Column[P]], ar: dict[int, Cells[P]], adjugate: list[list[P]], determinant: P
    ) -> dict[int, Column[P]]:
        """The numerators of w = A⁻¹c and of ∂w = A⁻¹(∂c − ∂A w), for one source's column c. `ar` has ∂A."""
        path = [self._dot(row, columns[VALUE]) for row in adjugate]
        result = {VALUE: {i: path[row] * determinant for i, row in enumerate(self._system.observed)}}
        for index, derivative in ar.items():
            change = {row: entry * determinant for row, entry in columns[index].items()}
            for (row, column), entry in derivative.items():
                change[row] = change.get(row, self.zero) - entry * path[column]
            if not all(entry.is_zero() for entry in change.values()):
                result[index] = {i: self._dot(row, change) for i, row in enumerate(self.response)}
        return result

    def _add_regression(self, squared_determinant: P, differences: P) -> None:
        """A regressor is added after the differences are undone, and the constant before."""
        for regressor, series, name in self.form.mean.terms:
            source = Source("input", None, regressor.name if regressor else "")
            numerator = squared_determinant * differences if regressor else squared_determinant
            self.numerators.setdefault(source, {})[self.names.index(name)] = {series: numerator}

    def _dot(self, row: list[P], column: Column[P]) -> P:
        return sum((row[r] * entry for r, entry in column.items()), self.zero)

    def _noise_covariances(self, entries: dict[int, SystemEntries]) -> dict[int, dict[tuple[int, int], Any]]:
        """If the form takes Σ as known, the entries of its lower triangle are further parameters."""
        matrices = [self._cells(part, "covariance") for part in entries.values()]
        for r in range(len(self.form.covariance) if self.form.is_innovations_form else 0):
            matrices += [{(r, c): self.one, (c, r): self.one} for c in range(r + 1)]
        return {
            index: {cell: entry[0] for cell, entry in cells.items()}
            for index, cells in enumerate(matrices, VALUE)
        }
