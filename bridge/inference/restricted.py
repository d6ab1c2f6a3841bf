"""The restricted likelihood (REML) of a dataset, also where the mean is not linear in its own parameters.

It is ℓ(θ) − ½ log det XᵀΓ⁻¹X, where X holds the derivatives of the mean by the parameters that only the mean
depends on. If the mean is not linear in them, X is taken once, at the maximum-likelihood estimate.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from afim.inference.dataset import Dataset, Unit, UnitMean
from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.statespace.arrays import Array, Mask
from afim.statespace.filtering import CrossProducts
from afim.statespace.information import COMPLEX_STEP
from afim.statespace.representation import StateSpace


def mean_derivatives(solver: Solver, design: Design, values: Array, wanted: Mask) -> Array:
    """The mean's derivatives by the nonlinear parameters that are `wanted`, by row, series and parameter."""
    count = solver.parameters.nonlinear
    if not wanted[:count].any():
        return design.columns[..., :0]
    steps = COMPLEX_STEP * solver.parameters.scales[:count]
    mean = solver.mean(values[:count] + 1j * np.diag(steps)[wanted[:count]], design)
    assert mean is not None
    return np.asarray(np.moveaxis(mean.fixed.imag, 0, -1) / steps[wanted[:count]])


def restricted_dataset(solver: Solver, dataset: Dataset, values: Array, mean_only: Mask) -> Dataset:
    """The data under the restricted likelihood. `mean_only` marks the parameters of X among all of θ."""
    count = solver.parameters.nonlinear
    if not mean_only[:count].any():
        return dataset.with_restricted_likelihood()
    units = [
        unit.with_regressors(mean_derivatives(solver, unit.design, values, mean_only))
        for unit in dataset.units
    ]
    with_derivatives, _ = Dataset(units).without_collinear_columns(solver.state_space(values[:count]))
    return _NonlinearMeanDataset(dataset.units, with_derivatives)


class _NonlinearMeanDataset(Dataset):
    """`with_derivatives` has the same values and regressors, and then the other columns of X."""

    def __init__(self, units: Sequence[Unit], with_derivatives: Dataset) -> None:
        super().__init__(units)
        self.restricted, self._with_derivatives = True, with_derivatives

    def log_likelihood(
        self, process: StateSpace, means: Sequence[UnitMean] | None, *, scaled: bool, nearby: bool = False
    ) -> Array:
        innovations = self._with_derivatives.innovations(process, means)
        whitened, own = innovations.whitened, self.units[0].data.shape[2]
        residuals = innovations._replace(whitened=whitened[..., :own]).concentrate().residuals
        diagonal = np.diagonal(np.linalg.qr(whitened[..., 1:], mode="r"), axis1=-2, axis2=-1)
        return CrossProducts(
            np.square(residuals).sum(axis=-1)[..., None, None],
            innovations.log_determinant + 2 * np.log(np.abs(diagonal)).sum(axis=-1),
            innovations.observations - diagonal.shape[-1],
        ).log_likelihood(scaled=scaled)
