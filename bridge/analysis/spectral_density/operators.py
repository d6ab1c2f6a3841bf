"""A discrete-time model as sparse polynomial matrices, A(L) w = B(L) ε with Var ε = Σ; w includes inputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from flint import fmpq

from afim.algebra.formulas import Formula, angles
from afim.algebra.matrices import identity, multiply
from afim.algebra.polynomials import Polynomial, polynomial
from afim.algebra.rational_functions import Scalar
from afim.model.form import Factor, Form

Direction: TypeAlias = Mapping[int, Scalar]
"""A sparse vector in parameter space, by parameter index."""
SystemEntries: TypeAlias = dict[tuple[str, int, int], Polynomial]
"""The nonzero entries of A, B and Σ, by matrix (`ar`, `ma` or `covariance`), row and column."""


class LagSystem:
    """The `entries` of A, B and Σ, and their `derivatives` with respect to each parameter.

    w has `size` components, of which those in `observed` are seen, and ε has `noises` components.
    """

    def __init__(self, form: Form) -> None:
        self.form = form = form.exact
        innovations, inputs = len(form.covariance), len(form.input_covariance)
        outputs = len(form.ar[0].values[0]) if form.ar else innovations
        self.size, self.noises = outputs + inputs, innovations + inputs
        self.observed = (*form.observed, *range(outputs, self.size))
        self.entries: SystemEntries = {}
        self.derivatives: list[SystemEntries] = [{} for _ in form.jacobian]

        self._add_product("ar", form.ar, outputs, 0, 0)
        self._add_product("ma", form.ma, outputs, 0, 0)
        if form.exog:
            self._add_product("ar", [form.exog], outputs, 0, outputs, sign=-1)
            self._add_product("ar", form.input_ar, inputs, outputs, outputs)
            self._add_product("ma", form.input_ma, inputs, outputs, innovations)
        for start, matrix in ((0, form.covariance), (innovations, form.input_covariance)):
            for r, row in enumerate(matrix, start):
                for c, value in enumerate(row, start):
                    if value != 0:
                        self.entries["covariance", r, c] = polynomial([value])
        for derivatives, cells in zip(self.derivatives, form.jacobian, strict=True):
            for cell, derivative in cells.items():
                if cell.key == "covariance":
                    derivatives[cell.key, cell.row, cell.column] = polynomial([derivative])

    def _add_product(
        self, key: str, factors: Sequence[Factor], size: int, top: int, left: int, sign: int = 1
    ) -> None:
        """Store a product of factors as the block at (top, left), and its derivatives."""
        matrices = [factor.matrix() for factor in factors] or [identity(size)]
        for r, row in enumerate(multiply(*matrices), top):
            for c, entry in enumerate(row, left):
                _add(self.entries, (key, r, c), entry if sign > 0 else -entry)
        for k, factor in enumerate(factors):
            before = multiply(*matrices[:k]) if k else identity(size)
            after = multiply(*matrices[k + 1 :]) if matrices[k + 1 :] else identity(len(matrices[k][0]))
            for partials, cells in zip(self.derivatives, self.form.jacobian, strict=True):
                for cell, value in cells.items():
                    if cell.key != factor.key:
                        continue
                    term = polynomial([sign * factor.sign * value]).left_shift(cell.lag)
                    rows = [r for r in range(size) if not before[r][cell.row].is_zero()]
                    for r in rows:
                        for c, entry in enumerate(after[cell.column]):
                            if not entry.is_zero():
                                _add(partials, (key, top + r, left + c), before[r][cell.row] * term * entry)

    def directional_derivative(self, direction: Direction) -> SystemEntries:
        """The derivative of A, B and Σ along a direction in parameter space."""
        total: SystemEntries = {}
        for index, weight in direction.items():
            for position, derivative in self.derivatives[index].items():
                _add(total, position, derivative * polynomial([weight]))
        return total

    def degree(self) -> int:
        """An upper bound on the degree of every minor of [A B], at these and nearby parameter values."""
        row_degrees = [0] * self.size
        for entries in (self.entries, *self.derivatives):
            for (key, row, _), entry in entries.items():
                if key != "covariance":
                    row_degrees[row] = max(row_degrees[row], entry.degree())
        return sum(row_degrees)

    def shape(self, key: str) -> tuple[int, int]:
        return self.noises if key == "covariance" else self.size, self.size if key == "ar" else self.noises


def formula_entries(form: Form) -> Iterator[Formula]:
    """The entries of A, B, C, Σ and the forcing that are formulas, as opposed to plain numbers."""
    factors = (*form.ar, *form.ma, *([form.exog] if form.exog else []))
    for grid in (*(grid for factor in factors for grid in factor.formulas), form.covariance_formulas):
        yield from (entry for row in grid for entry in row if not isinstance(entry, fmpq))
    yield from (entry for *_, entry in form.forcing.formulas() if not isinstance(entry, fmpq))


def has_trigonometric_terms(form: Form) -> bool:
    """Whether any formula has cos or sin. `form.angles` alone is empty if every angle equals 0."""
    return bool(form.angles) or any(True for entry in formula_entries(form) for _ in angles(entry))


def unit_vectors(indices: Sequence[int]) -> list[Direction]:
    """The unit vectors of these parameters."""
    return [{index: fmpq(1)} for index in indices]


def _add(entries: SystemEntries, position: tuple[str, int, int], value: Polynomial) -> None:
    total = entries.pop(position) + value if position in entries else value
    if not total.is_zero():
        entries[position] = total
