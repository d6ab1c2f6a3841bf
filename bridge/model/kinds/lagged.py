"""The base of the kinds that list `ar` and `ma` coefficients by lag, and their sign conventions."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

from afim.algebra.formulas import Formula
from afim.errors import ModelError
from afim.model.draft import CoefficientGroup, Draft, FormulaMatrix, LagCoefficient
from afim.model.form import Form
from afim.model.kinds.carma_conventions import is_carma_convention
from afim.model.kinds.kind import Kind
from afim.model.readers import read_choice
from afim.model.validity import asymmetric_cell, check_covariance, first_unstable_factor, unstable_message

SIGNS = {"statsmodels": (-1, 1), "box-jenkins": (-1, -1), "polynomial": (1, 1)}
"""The signs with which `ar` and `ma` enter A(z) and B(z) in each convention."""
PROGRAMS = {
    "r": "statsmodels",
    "stata": "statsmodels",
    "matlab": "statsmodels",
    "sas": "box-jenkins",
    "minitab": "box-jenkins",
}
"""The convention in which each program prints its estimates, regular and seasonal."""


def read_convention(value: object) -> str:
    if is_carma_convention(value):
        raise ModelError(
            f'convention: {value} describes CARMA models, typed with kind = "carma"', "convention"
        )
    name = read_choice(value, "convention", (*SIGNS, *PROGRAMS), {"boxjenkins": "box-jenkins"})
    return PROGRAMS.get(name, name)


class LagPolynomialKind(Kind):
    ar: tuple[LagCoefficient, ...]
    ma: tuple[LagCoefficient, ...]
    covariance: FormulaMatrix

    def groups(
        self, side: int, terms: tuple[LagCoefficient, ...], table: str = "", period: int = 1
    ) -> tuple[CoefficientGroup, ...]:
        """The AR (`side` 0) or MA (`side` 1) factor of a table, as a tuple that is empty without terms."""
        if not terms:
            return ()
        name = ("ar", "ma")[side]
        stem = f"{name}.S" if period > 1 else table + name
        return (CoefficientGroup(table + name, stem, terms, SIGNS[self.convention][side], 1, period),)

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        lags = lag_keys(plain, ar=self.ar, ma=self.ma)
        return {"convention": self.convention, **lags, "covariance": write_matrix(plain, self.covariance)}

    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        check_covariance(form.covariance, "covariance", definite=True)
        if cell := asymmetric_cell(form):
            where = f"row {cell.row + 1}, column {cell.column + 1}"
            raise ModelError(
                f"covariance, {where}: not symmetric as a function of the parameters", "covariance"
            )
        if form.exog:
            check_covariance(form.input_covariance, "exog.covariance", definite=False)
        self.require_stable(form, lower)

    def require_stable(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        """Require stationarity and invertibility. The error names any sign convention that would pass."""
        if (failure := first_unstable_factor(form)) is None:
            return
        message, alternative, passing = unstable_message(*failure), copy.copy(self), []
        for convention in SIGNS:
            alternative.convention = convention
            if convention != self.convention and first_unstable_factor(lower(alternative.draft)) is None:
                passing.append(f'"{convention}"')
        if passing:
            message += (
                f'. The coefficients were read in the "{self.convention}" convention; '
                f"they would pass with convention = {' or '.join(passing)}"
            )
        raise ModelError(message, failure[0].key)


def lag_keys(plain: Callable[[Formula], Any], **groups: Sequence[LagCoefficient]) -> dict[str, Any]:
    """The model file's entries for these polynomials. Empty ones are left out."""

    def write_lag(term: LagCoefficient) -> Any:
        if len(term) == 1:
            return write_matrix(plain, term[0])
        left, right = ([list(map(plain, row)) for row in grid] for grid in term)
        return {"left": left, "right": right}

    return {key: list(map(write_lag, terms)) for key, terms in groups.items() if terms}


def write_matrix(plain: Callable[[Formula], Any], grid: FormulaMatrix) -> Any:
    return plain(grid[0][0]) if len(grid) == len(grid[0]) == 1 else [list(map(plain, row)) for row in grid]
