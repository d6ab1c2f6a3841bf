"""The estimate for one structure, and the choice among several."""

from __future__ import annotations

import math
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

from afim.errors import ConvergenceError, DataError, InputError
from afim.estimation.arima.likelihood import Data, Likelihood, Solution, Structure
from afim.estimation.arima.linear import Autoregression, hannan_rissanen
from afim.estimation.arima.search import maximise
from afim.estimation.estimator import Progress
from afim.statespace import operators
from afim.statespace.arrays import Array

SEARCHED = 400
"""The most coefficients that are found by iteration."""

_SLOPES = 10**8  # observations × coefficients: the entries of the Jacobian
_CANDIDATES = 500
_FACTORS = ("AR", "MA", "seasonal AR", "seasonal MA")
_UNIT_ROOT = 0.999


class Problem(NamedTuple):
    """`plain` data have no gaps, and no regressor but a mean."""

    data: Data
    method: str
    plain: bool
    source: str

    def is_conditional(self, structure: Structure) -> bool:
        return self.method == "cls" or bool(structure.input_lags)

    def coefficients(self, structure: Structure) -> int:
        """In each equation."""
        _, y, columns, x = self.data
        return int(y.shape[1] * structure.terms + x.shape[1] * len(structure.input_lags) + columns.shape[1])

    def solve(self, structure: Structure) -> tuple[Solution, Autoregression | None]:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            # With no MA part, the likelihood given the presample is greatest at least squares.
            if structure.is_linear and self.plain and self.is_conditional(structure):
                direct = Autoregression(structure, self.data)
                solution = direct.solution
            else:
                direct, solution = None, self._searched(structure)
            self._require_noise(operators.square_root(solution.covariance))
        if self.method == "cls" or direct:
            for name, lags in zip(_FACTORS[::2], solution.factors[::2], strict=True):
                if operators.radius(lags) > 1 - 1.5e-4:
                    raise ConvergenceError(
                        f"the fit did not converge to a stationary model: its {name} part has a root on or "
                        "inside the unit circle. Difference the series (the d of --order p,d,q), or take "
                        "--log"
                    )
        return solution, direct

    def _searched(self, structure: Structure) -> Solution:
        count, values = self.data.y.shape[1] * self.coefficients(structure), self.data.y.size
        if count > SEARCHED or count * values > _SLOPES:
            raise InputError(
                f"{count:,} coefficients on {values:,} values are too many for an iterative fit "
                f"(the limits are {SEARCHED}, and {_SLOPES:,} for their product): choose fewer --columns, or "
                "fit an autoregression with --method cls, or a matrix-valued model with --shape"
            )
        first = hannan_rissanen(structure, self.data)
        self._require_noise(first.root)
        likelihood = Likelihood(structure, self.data, exact=self.method == "ml")
        return likelihood.solution(maximise(likelihood, first))

    def _require_noise(self, root: Array) -> None:
        if not np.linalg.svd(np.nan_to_num(root), compute_uv=False)[-1] > 1e-7:
            raise DataError(
                f"{self.source}: the data follow an exact recursion or regression, as a straight line or a "
                "sine wave does, so there is no noise to model"
            )


def at_the_edge(solution: Solution) -> list[str]:
    return [
        f"the {name} estimate is at the edge of the region searched, where standard errors mean little. "
        f"The series may be differenced too {'little' if name.endswith('AR') else 'often'}, or the order too "
        "high."
        for name, lags in zip(_FACTORS, solution.factors, strict=True)
        if operators.radius(lags) > _UNIT_ROOT
    ]


class Candidate(NamedTuple):
    """The criteria of the orders p, q, P and Q, or the reason why they have none."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    aic: float | None = None
    bic: float | None = None
    failure: str | None = None


def candidates(
    problem: Problem, most: Structure, units: float, progress: Progress | None
) -> list[tuple[Candidate, Structure]]:
    """Every structure up to the largest, each on the same rows. `units` turns a value's likelihood into the
    data's.
    """
    choices = [[lags[:count] for count in range(len(lags) + 1)] for lags in most.lags]
    if (total := math.prod(map(len, choices))) > _CANDIDATES:
        raise InputError(
            f"--select: {total:,} orders are more than the limit of {_CANDIDATES}; lower --order"
        )
    table, size = [], problem.data.y.shape[1]
    for done, lags in enumerate(product(*choices)):
        structure = most._replace(lags=lags)
        row = Candidate(*structure.orders)  # type: ignore[arg-type]
        if progress:
            progress(done, total, "orders")
        spare = (most.presample - structure.presample) * problem.is_conditional(structure)
        try:
            solution = problem._replace(data=problem.data.after(spare)).solve(structure)[0]
            values = int(np.isfinite(solution.whitened).sum())
            misfit = -2 * (solution.log_likelihood + values * units)
            count = size * problem.coefficients(structure) + size * (size + 1) // 2
            row = row._replace(aic=misfit + 2 * count, bic=misfit + math.log(values // size) * count)
        except ConvergenceError as error:
            row = row._replace(failure=str(error))
        table.append((row, structure))
    return table
