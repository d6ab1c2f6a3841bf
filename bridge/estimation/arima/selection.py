"""The estimate for one lag structure, and the choice among several by AIC or BIC."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from afim.errors import ConvergenceError, DataError, InputError
from afim.estimation.arima.least_squares import Autoregression, hannan_rissanen
from afim.estimation.arima.likelihood import ArimaProblem, initialization_for
from afim.estimation.arima.search import find_maximum
from afim.estimation.arima.structure import FACTOR_NAMES, ArimaData, ArimaEstimate, LagStructure
from afim.estimation.estimator import MAX_SEARCHED, Progress
from afim.statespace import operators
from afim.statespace.arrays import Array

_JACOBIAN_ENTRIES = 10**8  # observations × coefficients
_CANDIDATES = 500
_NEAR_UNIT_ROOT = 0.999
_LEAST_NOISE = 1e-7  # as a share of the series' standard deviation


class ArimaTask(NamedTuple):
    """Data, and the method by which to fit them. `has_gaps_or_xreg` rules out linear least squares."""

    data: ArimaData
    method: str
    has_gaps_or_xreg: bool
    source: str
    starts: int | None = None

    def is_conditional(self, structure: LagStructure) -> bool:
        return initialization_for(structure, self.method) != "stationary"

    def count_coefficients(self, structure: LagStructure) -> int:
        """The number of coefficients in all equations, without the noise covariance."""
        _, y, regressors, x = self.data
        size = int(y.shape[1])
        return size * int(
            size * structure.terms + x.shape[1] * len(structure.input_lags) + regressors.shape[1]
        )

    def count_parameters(self, structure: LagStructure) -> int:
        size = int(self.data.y.shape[1])
        return self.count_coefficients(structure) + size * (size + 1) // 2

    def solve(self, structure: LagStructure) -> tuple[ArimaEstimate, Autoregression | None]:
        """The estimate, and the regression that gave it if no search was needed."""
        autoregression = None
        with np.errstate(all="ignore"):
            # With no MA part, the likelihood given the presample is greatest at least squares.
            if structure.is_autoregression and not self.has_gaps_or_xreg and self.is_conditional(structure):
                autoregression = Autoregression(structure, self.data)
            estimate = autoregression.estimate if autoregression else self._search(structure)
            self._require_noise(operators.square_root(estimate.covariance))
        if self.method == "cls" or autoregression:
            for name, lags in zip(FACTOR_NAMES[::2], estimate.factors[::2], strict=True):
                if operators.spectral_radius(lags) > 1 - 1.5e-4:
                    raise ConvergenceError(
                        f"the fit did not converge to a stationary model: its {name} part has a root on or "
                        "inside the unit circle. Difference the series (the d of --order p,d,q), or take "
                        "--log"
                    )
        return estimate, autoregression

    def _search(self, structure: LagStructure) -> ArimaEstimate:
        count, values = self.count_coefficients(structure), self.data.y.size
        if count > MAX_SEARCHED or count * values > _JACOBIAN_ENTRIES:
            raise InputError(
                f"{count:,} coefficients on {values:,} values are too many for an iterative fit (the limits "
                f"are {MAX_SEARCHED}, and {_JACOBIAN_ENTRIES:,} for their product): choose fewer --columns, "
                "or fit an autoregression with --method cls, or a matrix-valued model with --shape"
            )
        first = hannan_rissanen(structure, self.data)
        self._require_noise(first.noise_root)
        problem = ArimaProblem(structure, self.data, self.method)
        return find_maximum(problem, first, self.starts)

    def _require_noise(self, noise_root: Array) -> None:
        if not np.linalg.svd(np.nan_to_num(noise_root), compute_uv=False)[-1] > _LEAST_NOISE:
            raise DataError(
                f"{self.source}: the data follow an exact recursion or regression, as a straight line or a "
                f"sine wave does, so there is no noise to model. If there is noise, below {_LEAST_NOISE:g} "
                "of the series' size, subtract the level or trend first"
            )


def boundary_warnings(estimate: ArimaEstimate) -> list[str]:
    """A warning for each factor that has a root next to the unit circle."""
    return [
        f"the {name} estimate is at the edge of the region searched, where standard errors mean little. "
        f"The series may be differenced too {'little' if name.endswith('AR') else 'often'}, or the order too "
        "high."
        for name, lags in zip(FACTOR_NAMES, estimate.factors, strict=True)
        if operators.spectral_radius(lags) > _NEAR_UNIT_ROOT
    ]


class ArimaCandidate(NamedTuple):
    """The information criteria of the orders p, q, P and Q, or the reason why they have none."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    aic: float | None = None
    bic: float | None = None
    failure: str | None = None


def select_structure(
    task: ArimaTask, largest: LagStructure, criterion: str, log_scale: float, progress: Progress | None
) -> tuple[LagStructure, list[ArimaCandidate]]:
    """The best of all structures up to the `largest`, each fitted to the same rows; and the table of them.

    `log_scale` is the mean logarithm of the factors by which the series were divided.
    """
    choices = [[lags[:count] for count in range(len(lags) + 1)] for lags in largest.lags]
    if (total := math.prod(map(len, choices))) > _CANDIDATES:
        raise InputError(
            f"--select: {total:,} orders are more than the limit of {_CANDIDATES}; lower --order"
        )
    table: dict[LagStructure, ArimaCandidate] = {}
    for done, lags in enumerate(product(*choices)):
        if progress:
            progress(done, total, "orders")
        structure = largest._replace(lags=lags)
        p, q, seasonal_p, seasonal_q = structure.orders
        skipped = largest.presample - structure.presample if task.is_conditional(structure) else 0
        try:
            estimate = task._replace(data=task.data.after(skipped)).solve(structure)[0]
        except ConvergenceError as error:
            table[structure] = ArimaCandidate(p, q, seasonal_p, seasonal_q, failure=str(error))
            continue
        deviance = -2 * (estimate.log_likelihood - int(estimate.contrasts.sum()) * log_scale)
        count, rows = task.count_parameters(structure), estimate.values // task.data.y.shape[1]
        aic, bic = deviance + 2 * count, deviance + math.log(rows) * count
        table[structure] = ArimaCandidate(p, q, seasonal_p, seasonal_q, aic, bic)
    if not (fitted := [structure for structure, row in table.items() if not row.failure]):
        raise ConvergenceError(f"no order could be fitted; for the largest, {table[largest].failure}")
    return min(fitted, key=lambda structure: getattr(table[structure], criterion)), list(table.values())
