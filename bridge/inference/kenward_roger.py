"""The small-sample variance of a linear contrast of the estimates, and its degrees of freedom.

Let Φ = (XᵀΓ⁻¹X)⁻¹ be the covariance of generalised least squares, and W the inverse of the expected
information of the restricted likelihood. Estimating Γ adds about Λ to Φ, and makes the estimate of Φ too
small by as much:

    Λ = Φ Σ Wᵢⱼ (Qᵢⱼ − Pᵢ Φ Pⱼ) Φ,    Pᵢ = XᵀΓ⁻¹ ∂ᵢΓ Γ⁻¹X,    Qᵢⱼ = XᵀΓ⁻¹ ∂ᵢΓ Γ⁻¹ ∂ⱼΓ Γ⁻¹X

The adjusted covariance is Φ + 2Λ (Kenward and Roger 1997, without the second derivatives of Γ). The degrees
of freedom are Satterthwaite's. All of these are inner products of the columns L⁻¹X and L⁻¹ ∂ᵢΓ Γ⁻¹X, where Γ
= L Lᵀ, and the Kalman filter gives those in linear time.

If the mean is not linear, X holds its derivatives. A parameter of both the mean and Γ then has a column of X
beside its restricted information, and Φ and W are blocks of the inverse of the whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.inference.covariance import invert_information, model_covariance
from afim.inference.design import Design
from afim.inference.expected import LARGE_BUDGET, ExpectedInformation
from afim.inference.solver import Solver
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array
from afim.statespace.blocks import transposed
from afim.statespace.rank import gram_factor, unit_columns

LEAST_DEGREES = 2.0
"""Satterthwaite's estimate is often below 1 in a short sample. This floor leaves the coverage as it is."""
_ROUNDING = 1e-11
"""The share of a parameter's information below which its restricted information is taken to be 0."""


class ContrastPrecision(NamedTuple):
    """The plug-in `variance` aᵀΦa, the `inflation` aᵀΛa, and the `degrees` of freedom.

    `direction` is the change of θ that goes with a rise of one standard error in the variance's estimate.
    """

    variance: float
    inflation: float
    degrees: float
    direction: Array

    @property
    def adjusted_error(self) -> float:
        return math.sqrt(self.variance + 2 * self.inflation)

    def half_width(self, level: float) -> float:
        """Half the length of the Kenward–Roger interval."""
        from scipy.special import stdtrit

        return float(stdtrit(self.degrees, (1 + level) / 2)) * self.adjusted_error


class RestrictedInformation:
    """The expected information of the restricted likelihood of some designs, at the `values` of θ.

    `in_mean` marks the parameters that the mean depends on, and `mean_only` those that Γ does not depend on
    too. The information is `factor`ᵀ `factor`, and like its `inverse` is in the units of θ.
    `regression_bias` is the first-order bias that estimating the mean gives to maximum likelihood. Raises
    LinAlgError if Γ is singular, and OverBudgetError. `expected` may be the unrestricted information at the
    same values, if that is at hand.
    """

    def __init__(
        self,
        solver: Solver,
        designs: Sequence[Design],
        values: Array,
        budget: float = LARGE_BUDGET,
        expected: ExpectedInformation | None = None,
    ) -> None:
        parameters, count = solver.parameters, solver.parameters.nonlinear
        with np.errstate(all="ignore"):
            expected = expected or ExpectedInformation(solver, values, budget)
            units = expected.by_unit(designs, with_sensitivities=True)
        unrestricted = np.sum([unit.from_covariance for unit in units], axis=0)
        whitened = np.vstack([unit.whitened for unit in units])
        self._free, self.in_mean = parameters.scales > 0, np.asarray(whitened.any(axis=0))
        self.mean_only = self.in_mean & np.append(
            np.diag(unrestricted) < 1e-20, np.ones(len(parameters.linear), bool)
        )
        sensitivities, start = np.zeros((count, len(whitened), self.in_mean.sum())), 0
        for unit in units:
            if unit.sensitivities is not None:
                rows = slice(start, start + len(unit.whitened))
                sensitivities[:, rows, np.asarray(unit.whitened[:, self.in_mean].any(axis=0))] = (
                    unit.sensitivities
                )
            start += len(unit.whitened)
        if not (np.isfinite(unrestricted).all() and np.isfinite(sensitivities).all()):
            raise np.linalg.LinAlgError("the information is not finite")

        regression, information, score = whitened[:, self.mean_only], unrestricted, np.zeros(count)
        if regression.size:
            root = invert_information(regression).root
            orthonormal = sensitivities[..., self.mean_only[self.in_mean]] @ root
            projected = (regression @ root).T @ orthonormal
            information = unrestricted - _gram(orthonormal) + _gram(projected) / 2
            score = -projected.trace(axis1=1, axis2=2) / 2  # the ordinary likelihood's, in expectation
        informative = np.diag(information) > _ROUNDING * np.diag(unrestricted)
        factor = gram_factor(information * np.outer(informative, informative))
        factor = np.vstack([np.pad(factor, ((0, 0), (0, len(parameters.linear)))), whitened])
        inverse = invert_information(factor)
        self._solver, self._scaled_inverse = solver, inverse
        self.inverse = inverse.scaled(parameters.scales)
        self.regression_bias: Array = self.inverse.root @ (score @ inverse.root[:count])
        self.factor = np.linalg.qr(factor, mode="r") / np.where(parameters.scales, parameters.scales, np.inf)

        # From here on, the directions of θ and the columns of X have uncorrelated estimates of variance 1.
        axes = np.asarray(np.linalg.qr(inverse.root[:count].T, mode="r")).T
        self._axes = axes * parameters.scales[:count, None]
        sensitivities = np.tensordot(axes, sensitivities, (0, 0)) @ inverse.root[self.in_mean]
        self._products = (whitened @ inverse.root).T @ sensitivities
        self._inflation = (
            transposed(sensitivities) @ sensitivities - transposed(self._products) @ self._products
        ).sum(axis=0)

    def covariance(self) -> ParameterCovariance:
        """The inverse by name, without the adjustment."""
        return model_covariance(self._solver, self._scaled_inverse, "restricted")

    def _is_estimable(self, gradient: Array) -> bool:
        """Whether the gradient is orthogonal to the null space. Fixed parameters do not count."""
        if not any(gradient[members].any() for members in self.inverse.confounded):
            return True
        columns, lengths = unit_columns(self.factor)
        scaled = np.where(self._free, gradient / lengths, 0)
        projected = columns.T @ (self.factor @ (self.inverse.root @ (gradient @ self.inverse.root)))
        return bool(np.abs(projected - scaled).max() <= 1e-6 * np.abs(scaled).max())

    def contrast(self, gradient: Array) -> ContrastPrecision | None:
        """The precision of `gradient`ᵀθ, or None if that is not estimable."""
        if not self._is_estimable(gradient):
            return None
        weights = gradient @ self.inverse.root
        if not 0 < (variance := float(weights @ weights)) < math.inf:
            return None
        weights = weights / math.sqrt(variance)
        log_gradient = self._products @ weights @ weights
        spread = float(np.linalg.norm(log_gradient))
        return ContrastPrecision(
            variance,
            variance * max(float(weights @ self._inflation @ weights), 0),
            max(2 / max(spread**2, 1e-12), LEAST_DEGREES),
            self._axes @ log_gradient / (spread or 1),
        )


def _gram(matrices: Array) -> Array:
    """tr(AᵢᵀAⱼ) for every pair along the first axis."""
    flat = matrices.reshape(len(matrices), -1)
    return flat @ flat.T
