"""A model's lag operators, transfer function and spectral density, with the parameters as indeterminates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from flint import fmpq, fmpq_mpoly

from afim.algebra.evaluation import evaluate
from afim.algebra.rational_functions import Scalar, field
from afim.algebra.threads import cached_property
from afim.analysis.spectral_density.rational_functions import (
    LagFunctionField,
    Row,
    accumulate,
    product,
    solve,
    transposed,
)
from afim.model.draft import FormulaMatrix
from afim.model.form import Factor, Form


def ring_of(form: Form, names: Sequence[str]) -> LagFunctionField:
    """The rational functions in z and the given indeterminates."""
    return LagFunctionField(form._replace(field=field(tuple(names)), angles=(), with_tangents=None))


def z_coefficients(ring: LagFunctionField, value: fmpq_mpoly) -> list[fmpq_mpoly]:
    """The coefficients of 1, z, z², … in a polynomial, as polynomials in the ring's other indeterminates."""
    assert ring.base is not None
    return list(map(ring.base.context.from_dict, ring.terms_by_power(value)))


class SymbolicSystem:
    """The matrices of A(L) w = C(L) x + B(L) ε as sparse rows of rational functions.

    `values` gives an element of `ring` for each name in the form's formulas, which must have no cos or sin. A
    coefficient that is too large to expand raises `InputError`.
    """

    def __init__(self, form: Form, ring: LagFunctionField, values: Mapping[str, Scalar]) -> None:
        self.form, self.ring, self.values = form, ring, values
        self.z: Scalar = ring.field.symbol(ring.field.symbols[-1])
        self.size = len(form.ar[0].formulas[0]) if form.ar else form.dimension

    @classmethod
    def with_indeterminates(cls, form: Form, names: Sequence[str]) -> SymbolicSystem:
        """The model in which each of `names` is an indeterminate."""
        ring = ring_of(form, names)
        return cls(form, ring, {name: ring.field.symbol(name) for name in names})

    def matrix(self, grid: FormulaMatrix) -> list[Row]:
        rows = ([evaluate(entry, self.values) for entry in row] for row in grid)
        return [{c: value for c, value in enumerate(row) if value != 0} for row in rows]

    def factor(self, factor: Factor, period: int | None = None) -> list[Row]:
        """One factor as a matrix of polynomials in z. With `period=1`, z stands for the seasonal lag."""
        rows: list[Row] = [{r: fmpq(1)} if factor.first_lag else {} for r in range(len(factor.formulas[0]))]
        for lag, grid in enumerate(factor.formulas, factor.first_lag):
            weight = factor.sign * self.z ** (lag * (period or factor.period))
            for total, row in zip(rows, self.matrix(grid), strict=True):
                accumulate(total, weight, row)
        return rows

    def operator(self, factors: Sequence[Factor], size: int) -> list[Row]:
        """The product of some factors, or the identity matrix of this size if there are none."""
        identity: list[Row] = [{r: fmpq(1)} for r in range(size)]
        return reduce(product, map(self.factor, factors), identity)

    def determinant(self, rows: list[Row]) -> fmpq_mpoly:
        """The determinant of a matrix of polynomials, up to its sign."""
        try:
            return self.ring.field.parts(solve(rows, [{} for _ in rows])[1])[0]
        except ZeroDivisionError:
            return self.ring.field.one * 0

    @cached_property
    def ar(self) -> list[Row]:
        return self.operator(self.form.ar, self.size)

    @cached_property
    def ma(self) -> list[Row]:
        return self.operator(self.form.ma, self.size)

    @cached_property
    def exog(self) -> list[Row]:
        return self.factor(self.form.exog) if self.form.exog else [{} for _ in range(self.size)]

    @cached_property
    def covariance(self) -> list[Row]:
        return self.matrix(self.form.covariance_formulas)

    @cached_property
    def transfer_function(self) -> list[Row]:
        """The transfer function H from the noise: the observed rows of A⁻¹B."""
        rows = solve(self.ar, self.ma)[0]
        return [rows[r] for r in self.form.observed]

    @cached_property
    def input_transfer_function(self) -> list[Row]:
        """The transfer function A⁻¹C from the inputs."""
        return solve(self.ar, self.exog)[0]

    @cached_property
    def density(self) -> dict[tuple[int, int], Scalar]:
        """The upper triangle of the spectral density H(z) Σ H(1/z)ᵀ, by (row, column)."""
        conjugates = list(map(self.ring.conjugate_row, self.transfer_function))
        columns = transposed(conjugates, len(self.covariance))
        density: dict[tuple[int, int], Scalar] = {}
        for r, row in enumerate(product(self.transfer_function, self.covariance)):
            (upper,) = product([row], [{c: v for c, v in column.items() if c >= r} for column in columns])
            density |= {(r, c): upper.get(c, fmpq()) for c in range(r, len(conjugates))}
        return density

    @cached_property
    def carma_polynomials(self) -> tuple[Scalar, Scalar, Scalar]:
        """A CARMA model's AR polynomial α, its MA polynomial β and β's leading coefficient, with z for s."""
        alpha = self.ring.conjugate(self.ar[0][0]) * self.z ** len(self.form.ar[0].formulas)
        last = self.matrix(self.form.ma[0].formulas[-1])[0].get(0, fmpq()) if self.form.ma else fmpq(1)
        return alpha, self.ma[0][0], last
