"""Fitting of one MARMA order, and order selection by information criteria.

For N observations of m × n matrices, a criterion is log det Σ + c (p + q)(m² + n²)/N, with c = 2 for AIC
and c = log N for BIC.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from afim.errors import ConvergenceError
from afim.estimation.marma.criterion import MarmaLoss, Weighting
from afim.estimation.marma.search import MultistartResult, search
from afim.estimation.marma.terms import MarmaCoefficients
from afim.statespace.arrays import Array


class MarmaProblem(NamedTuple):
    """A centred series of matrices, with the options of its estimation."""

    series: Array
    shape: tuple[int, int]
    method: str
    diagonal: bool
    starts: int

    def solve(self, p: int, q: int, extra_starts: tuple[MarmaCoefficients, ...] = ()) -> MultistartResult:
        weighting: Weighting = "equal" if self.method == "cls" else "diagonal" if self.diagonal else "full"
        # A common scale factor changes no estimate, and keeps fourth powers from overflowing.
        series = self.series / np.abs(self.series).max()
        return search(MarmaLoss(series, self.shape, p, q, weighting), self.starts, extra_starts)

    def efficient_residuals(self, terms: MarmaCoefficients) -> Array:
        """The residuals after maximising the likelihood from `terms`, or at `terms` if that fails.

        The portmanteau statistic is χ² only at an efficient estimate. At the least-squares estimate it is
        larger.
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


class OrderCriteria(NamedTuple):
    """The information criteria of one order, per observation, or the reason why its fit failed."""

    p: int
    q: int
    aic: float | None = None
    bic: float | None = None
    failure: str | None = None


def select_order(
    problem: MarmaProblem, max_p: int, max_q: int, by: str
) -> tuple[MultistartResult, list[OrderCriteria]]:
    """The best fit by the criterion `by`, and the criteria of all orders up to (`max_p`, `max_q`).

    White noise is listed but never selected, since it has no coefficients to estimate.
    """
    length, (rows, columns) = len(problem.series), problem.shape

    def candidate(p: int, q: int, residuals: Array) -> OrderCriteria:
        log_det, penalty = problem.log_determinant(residuals), (p + q) * (rows**2 + columns**2) / length
        return OrderCriteria(p, q, log_det + 2 * penalty, log_det + math.log(length) * penalty)

    table = [candidate(0, 0, problem.series)]
    fits: dict[tuple[int, int], MultistartResult] = {}
    for p, q in [(p, q) for p in range(max_p + 1) for q in range(max_q + 1)][1:]:
        # Starting from the smaller models too keeps a larger one from fitting worse.
        smaller = {(p - 1, q): p - 1, (p, q - 1): p + q - 1}
        extra_starts = tuple(
            _insert_zero_term(fits[key].terms, p, index) for key, index in smaller.items() if key in fits
        )
        try:
            fits[p, q] = problem.solve(p, q, extra_starts)
            table.append(candidate(p, q, fits[p, q].terms.residuals(problem.series)))
        except ConvergenceError as error:
            table.append(OrderCriteria(p, q, failure=str(error)))
    if not fits:
        last = table[-1]
        raise ConvergenceError(f"no order could be fitted; for MARMA({last.p},{last.q}), {last.failure}")
    scores: dict[tuple[int, int], Any] = {(row.p, row.q): getattr(row, by) for row in table}
    return fits[min(fits, key=scores.__getitem__)], table


def _insert_zero_term(terms: MarmaCoefficients, p: int, index: int) -> MarmaCoefficients:
    """The same model with a zero term inserted at `index`, and with `p` AR terms in all."""
    right = np.insert(terms.right, index, np.eye(terms.right.shape[1]), axis=0)
    return MarmaCoefficients(p, np.insert(terms.left, index, 0, axis=0), right)
