"""Fitting one order, or every order up to a maximum with the paper's AIC and BIC."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from afim.errors import ConvergenceError
from afim.estimation.marma.criterion import Criterion, Weighting
from afim.estimation.marma.search import Found, search
from afim.estimation.marma.terms import Terms
from afim.statespace.arrays import Array


class Problem(NamedTuple):
    """A centred series, and how to fit it."""

    series: Array
    shape: tuple[int, int]
    method: str
    diagonal: bool
    starts: int

    def solve(self, p: int, q: int, hints: tuple[Terms, ...] = ()) -> Found:
        weighting: Weighting = "equal" if self.method == "cls" else "diagonal" if self.diagonal else "full"
        # One scale for all changes no estimate, and keeps fourth powers within the range of doubles.
        series = self.series / np.abs(self.series).max()
        return search(Criterion(series, self.shape, p, q, weighting), self.starts, hints)

    def efficient_residuals(self, terms: Terms) -> Array:
        """Those of the likelihood's maximum next to an estimate, if it has one there.

        The portmanteau statistic is χ² only at an efficient estimate. At that of least squares it is larger.
        """
        if self.method == "cls":
            with suppress(ConvergenceError):
                likelihood = self._replace(method="ml", starts=0)
                terms = likelihood.solve(terms.p, len(terms.left) - terms.p, (terms,)).terms
        return terms.residuals(self.series)

    def covariance(self, residuals: Array) -> Array:
        moments = residuals.T @ residuals / len(residuals)
        return np.diag(np.diag(moments)) if self.diagonal else (moments + moments.T) / 2

    def log_determinant(self, residuals: Array) -> float:
        return float(np.linalg.slogdet(self.covariance(residuals))[1])


class Candidate(NamedTuple):
    """One order's criteria, per observation, or the reason why it has none."""

    p: int
    q: int
    aic: float | None = None
    bic: float | None = None
    failure: str | None = None


def choose(problem: Problem, most_p: int, most_q: int, by: str) -> tuple[Found, list[Candidate]]:
    """The best fit other than white noise, which is no model here, and the table of all orders."""
    length, (rows, columns) = len(problem.series), problem.shape

    def candidate(p: int, q: int, residuals: Array) -> Candidate:
        misfit, penalty = problem.log_determinant(residuals), (p + q) * (rows**2 + columns**2) / length
        return Candidate(p, q, misfit + 2 * penalty, misfit + math.log(length) * penalty)

    table = [candidate(0, 0, problem.series)]
    found: dict[tuple[int, int], Found] = {}
    for p, q in [(p, q) for p in range(most_p + 1) for q in range(most_q + 1)][1:]:
        # Starting from the smaller models too keeps a larger one from fitting worse.
        smaller = {(p - 1, q): p - 1, (p, q - 1): p + q - 1}
        hints = tuple(_extended(found[key].terms, p, place) for key, place in smaller.items() if key in found)
        try:
            found[p, q] = problem.solve(p, q, hints)
            table.append(candidate(p, q, found[p, q].terms.residuals(problem.series)))
        except ConvergenceError as error:
            table.append(Candidate(p, q, failure=str(error)))
    if not found:
        last = table[-1]
        raise ConvergenceError(f"no order could be fitted; for MARMA({last.p},{last.q}), {last.failure}")
    scores: dict[tuple[int, int], Any] = {(row.p, row.q): getattr(row, by) for row in table}
    return found[min(found, key=scores.__getitem__)], table


def _extended(terms: Terms, p: int, place: int) -> Terms:
    """The same model, with a term of zero put in at a place."""
    right = np.insert(terms.right, place, np.eye(terms.right.shape[1]), axis=0)
    return Terms(p, np.insert(terms.left, place, 0, axis=0), right)
