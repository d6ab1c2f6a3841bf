"""The tables `[noise]` and `[unit_effects]`: named random terms, with their variances and covariances."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra import linear_equations
from afim.algebra.formulas import Formula
from afim.algebra.matrices import Matrix
from afim.algebra.scalars import format_exact, to_formula
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import FormulaMatrix
from afim.model.formatting import join_names
from afim.model.kinds.simultaneous import read_name
from afim.model.validity import numeric_indices, submatrix_eigenvalue_sign


class RandomTerms:
    """The table under `key`, each of whose terms is called a `noun` in errors."""

    def __init__(self, table: object, key: str, noun: str) -> None:
        if not isinstance(table, Mapping):
            raise ModelError(f'{key}: expected a table with each variance, as in e = "var_e"', key)
        self.key = key
        self.covariances: dict[tuple[str, str], Formula] = {}
        for label, entry in table.items():
            parts = label if isinstance(label, tuple) else str(label).split(",")
            if len(parts) not in (1, 2):
                raise ModelError(f'{key}: {quoted(label)} must name one {noun}, or two as in "e,u"', key)
            pair = read_name(parts[0], key), read_name(parts[-1], key)
            if pair in self.covariances or pair[::-1] in self.covariances:
                raise ModelError(f"{key}: {_label(pair)} is given twice", key)
            try:
                self.covariances[pair] = to_formula(entry, functions=True)
            except InputError as error:
                raise ModelError(f"{key}, {_label(pair)}: {error}", key) from error
        self.names = [first for first, second in self.covariances if first == second]
        if incomplete := [name for pair in self.covariances for name in pair if name not in self.names]:
            raise ModelError(f"{key}: {incomplete[0]} has a covariance and no variance", key)
        if (count := len(self.names)) > limits.DIMENSION:
            raise ModelError(f"{key}: {count:,} {noun}s are beyond the limit of {limits.DIMENSION}", key)

    def matrix(self) -> FormulaMatrix:
        entries = self.covariances
        return tuple(
            tuple(entries.get((a, b), entries.get((b, a), fmpq())) for b in self.names) for a in self.names
        )

    def describe(self, row: int, column: int) -> str:
        """Identify an entry of the matrix in an error message."""
        return f"{self.key}, {_label((self.names[row], self.names[column]))}"

    def validate(self, covariance: Matrix) -> None:
        """Require the numerical part of the evaluated matrix to be positive semidefinite."""
        for r, name in enumerate(self.names):
            if isinstance(variance := covariance[r][r], fmpq) and variance < 0:
                raise ModelError(
                    f"{self.key}: the variance of {name} cannot be negative, and is {format_exact(variance)}",
                    f"{self.key}.{name}",
                )
        block = numeric_indices(covariance)
        if block and submatrix_eigenvalue_sign(covariance, block) < 0:
            for r in list(block):  # name only a minimal set of terms
                fewer = [c for c in block if c != r]
                if submatrix_eigenvalue_sign(covariance, fewer) < 0:
                    block = fewer
            raise ModelError(
                f"{self.key}: the covariance matrix of {join_names([self.names[r] for r in block])} is "
                "indefinite: their covariances are too large for their variances",
                self.key,
            )

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        return {_label(pair): plain(formula) for pair, formula in self.covariances.items()}

    def text(self) -> str:
        """Such as `Var(e) = s, Var(u) = q, Cov(e, u) = c`."""
        return ", ".join(
            f"{f'Var({a})' if a == b else f'Cov({a}, {b})'} = {linear_equations.write(formula)}"
            for (a, b), formula in self.covariances.items()
        )


def _label(pair: tuple[str, str]) -> str:
    return ",".join(dict.fromkeys(pair))
