"""A model's coefficient matrices as unevaluated formulas: the input to `lowering.lower`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from flint import fmpq

from afim.algebra.formulas import Formula
from afim.model.forcing import Forcing
from afim.model.time import Time

FormulaMatrix: TypeAlias = tuple[tuple[Formula, ...], ...]
"""A matrix of formulas, by rows. In a univariate model it is 1 × 1."""

LagCoefficient: TypeAlias = tuple[FormulaMatrix, ...]
"""One lag's coefficient: a single matrix, or the left and right factors of a matrix-valued model."""

NamedParameters: TypeAlias = tuple[tuple[str, Formula], ...] | None
"""The names and values in the table `[parameters]`, or None if the model has no such table."""


def identity_matrix(size: int) -> FormulaMatrix:
    return tuple(tuple(fmpq(int(r == c)) for c in range(size)) for r in range(size))


class CoefficientGroup(NamedTuple):
    """The coefficients of one lag polynomial, with its key in the model file and the prefix of their names.

    If `first_lag` is 1, the polynomial has I at lag 0. If it is 0, the matrix at lag 0 is given too, and may
    have any shape. The coefficients enter the polynomial multiplied by `sign`, at multiples of `period`.
    """

    key: str
    stem: str
    terms: tuple[LagCoefficient, ...]
    sign: int
    first_lag: int = 1
    period: int = 1

    def coefficients(self) -> Iterator[tuple[str, Formula]]:
        """Each coefficient with its name: by lag, left before right, column by column."""
        for index, term in enumerate(self.terms):
            for side, grid in enumerate(term):
                for column in range(len(grid[0])):
                    for row, entries in enumerate(grid):
                        yield self.name(index, side, row, column), entries[column]

    def name(self, index: int, side: int, row: int, column: int) -> str:
        """A coefficient's name, such as `ar.L1`, `ma.L2[1,3]` or `ar.L1.left[2,2]`."""
        term = self.terms[index]
        stem = f"{self.stem}.L{(index + self.first_lag) * self.period}"
        if len(term) == 2:
            stem += (".left", ".right")[side]
        elif len(term[0]) == len(term[0][0]) == 1:
            return stem
        return f"{stem}[{row + 1},{column + 1}]"


class Draft(NamedTuple):
    """A model as a kind reads it from its keys: the polynomials and covariances of a `Form`, unevaluated."""

    time: Time
    ar: tuple[CoefficientGroup, ...]
    ma: tuple[CoefficientGroup, ...]
    covariance: FormulaMatrix
    observed: tuple[int, ...]
    shape: tuple[int, ...]
    exog: CoefficientGroup | None = None
    input_ar: tuple[CoefficientGroup, ...] = ()
    input_ma: tuple[CoefficientGroup, ...] = ()
    input_covariance: FormulaMatrix = ()
    variables: tuple[str, ...] = ()
    locate: Callable[[str, int, int], tuple[str, str]] | None = None
    """Maps a group's key, row and column to the entry's key in the file and its description in an error."""
    forcing: Forcing = Forcing()

    def groups(self) -> list[CoefficientGroup]:
        """The polynomials that may be estimated, in parameter order. The inputs' own process never is."""
        groups = sorted((*self.ar, *self.ma), key=lambda group: group.period)
        return [*groups, self.exog] if self.exog else groups

    def series_names(self) -> list[str]:
        """The names of the observed series, or none if the model does not name its variables."""
        return [self.variables[row] for row in self.observed if self.variables]

    def all_parameters(self, named: NamedParameters) -> list[tuple[str, Formula]]:
        """The names and values of all parameters, free or fixed."""
        if named is not None:
            return list(named)
        return [item for group in self.groups() for item in group.coefficients()]
