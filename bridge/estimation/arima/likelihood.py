"""The Gaussian likelihood of a seasonal VARMAX model with a regression, exact or conditional.

The residuals are linear in the regression coefficients and in C(L), so those are concentrated out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.estimation.arima.structure import ArimaData, ArimaEstimate, LagStructure, lagged
from afim.estimation.arima.transform import ArmaTransform
from afim.inference.dataset import Dataset, Initialization, Unit, UnitMean
from afim.inference.design import Design, for_each_series
from afim.inference.problem import Problem
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import Innovations
from afim.statespace.representation import StateSpace


def initialization_for(structure: LagStructure, method: str) -> Initialization:
    """With inputs even `ml` is conditional on the presample, since the inputs before it are unknown."""
    if method == "cls":
        return "zero"
    return "conditional" if structure.input_lags else "stationary"


class ArimaProblem(Problem):
    """`method` is `ml`, `reml` or `cls`. A collinear regressor or input gets the coefficient 0."""

    transform: ArmaTransform

    def __init__(self, structure: LagStructure, data: ArimaData, method: str) -> None:
        self.structure, self.data, self.method = structure, data, method
        size, identity = data.y.shape[1], operators.identity(data.y.shape[1])
        inputs = np.hstack([data.x[:, :0], *(lagged(data.x, lag) for lag in structure.input_lags)])
        design = Design(data.schedule, for_each_series(data.regressors, size))
        initialization = initialization_for(structure, method)
        unit = Unit(design, data.y, initialization, structure.presample, for_each_series(inputs, size))
        self._least_squares = method == "cls" and size > 1
        dataset = (_MultivariateLeastSquares if self._least_squares else Dataset)([unit])
        dataset, self._kept = dataset.without_collinear_columns(
            DiscreteStateSpace(identity, identity, identity[0])
        )
        if method == "reml":
            dataset = dataset.with_restricted_likelihood()
        super().__init__(dataset, ArmaTransform(structure, size, method != "cls" and size > 1))

    def estimate(self, coordinates: Array) -> ArimaEstimate:
        (factors, root), _ = self.transform.to_coefficients(coordinates)
        innovations, size = self.innovations(coordinates, raw=True), len(root)
        assert innovations.prediction_errors is not None
        likelihood = innovations.concentrate()
        linear = np.zeros(len(self._kept))
        linear[self._kept] = likelihood.coefficients
        regression, exog = np.split(linear.reshape(-1, size), [self.data.regressors.shape[1]])
        unit = self.dataset.units[0]
        residuals = unit.by_row(
            innovations, innovations.prediction_errors @ np.append(1, -likelihood.coefficients)
        )
        if self._least_squares:
            covariance = residuals.T @ residuals / len(residuals)
        else:
            covariance = likelihood.scale * root @ root.T
        return ArimaEstimate(
            factors,
            covariance,
            regression,
            transposed(exog.reshape(len(self.structure.input_lags), self.data.x.shape[1], size)),
            float(likelihood.log_likelihood),
            residuals,
            unit.by_row(innovations, likelihood.residuals),
            restricted=self.dataset.restricted,
        )


class _MultivariateLeastSquares(Dataset):
    """Conditional least squares for several series, with Σ concentrated out as the residuals' covariance."""

    def innovations(
        self, process: StateSpace, means: Sequence[UnitMean] | None = None, *, raw: bool = False
    ) -> Innovations:
        innovations, size = super().innovations(process, means), self.units[0].series
        assert innovations.prediction_errors is not None
        shape = innovations.prediction_errors.shape
        errors = innovations.prediction_errors.reshape(-1, size, shape[1])
        for _ in range(3 if shape[1] > 1 else 1):  # iterated generalised least squares
            residuals = errors @ np.append(1, -innovations.concentrate().coefficients)
            root = np.linalg.cholesky(residuals.T @ residuals / len(residuals))
            whitened = (np.linalg.inv(root) @ errors).reshape(shape)
            innovations = innovations._replace(
                whitened=whitened, standard_deviations=np.tile(np.diag(root), len(errors))
            )
        return innovations
