"""Impulse responses and variance shares in floating point, with their derivatives by a complex step.

For A(L) w = B(L) ε and Var ε = C Cᵀ, with C lower triangular, the responses to orthogonal shocks of one
standard deviation are the coefficients of A(L)⁻¹ B(L) C. A shock's share of the variance of a forecast error
is its share of the squared responses up to that step (Lütkepohl 2005, section 2.3).
"""

from __future__ import annotations

import numpy as np

from afim.algebra import matrices
from afim.analysis.responses.horizon import Horizon
from afim.inference.solver import Solver
from afim.statespace.arrays import Array
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.information import COMPLEX_STEP

_BATCH_ENTRIES = 2**17
_NEGLIGIBLE = 1e-28  # of a variable's forecast-error variance, relative to that at the last step


class NumericalResponses:
    """`values` has the responses and then the variance shares, each by step, variable and shock.

    A share is NaN at a step where no shock has reached the variable yet, and always for an input. `active`
    says which shocks have any variance left after the earlier ones.
    """

    def __init__(self, solver: Solver, horizon: Horizon) -> None:
        self._solver, self._horizon = solver, horizon
        covariance = solver.form.covariance
        size = len(covariance)
        pivots = range(size) if solver.form.monic else matrices.pivot_columns(list(map(list, covariance)))
        self._pivots = list(pivots)
        with np.errstate(all="ignore"):
            responses = self._responses(None)
            # Each variable is measured in its largest response, which keeps the squares within range.
            largest = np.abs(responses).max(axis=(0, 2), keepdims=True)
            self._units = np.where(largest > 0, largest, 1)
            self._scaled = responses / self._units
            variances = (self._scaled**2).cumsum(axis=0)
            totals = variances.sum(axis=2, keepdims=True)
            self._totals = np.where(totals > _NEGLIGIBLE, totals, np.nan)
            if horizon.of_inputs:
                self._totals[...] = np.nan
            self.values: Array = np.stack([responses, variances / self._totals])
        self.active = [horizon.of_inputs or shock in pivots for shock in range(responses.shape[-1])]

    def derivative_norms(self, directions: Array) -> Array:
        """For each of the `values`, the Euclidean norm of its derivatives along the rows of `directions`.

        If those are the columns of a factor of the estimates' covariance, the norms are standard errors.
        """
        squares, centre = np.zeros_like(self.values), self._solver.parameters.values
        batch = max(1, _BATCH_ENTRIES // self._scaled.size)
        scaled, shares, totals = (part[:, None] for part in (self._scaled, self.values[1], self._totals))
        with np.errstate(all="ignore"):
            for start in range(0, len(directions), batch):
                perturbed = self._responses(centre + 1j * COMPLEX_STEP * directions[start : start + batch])
                derivatives = perturbed.imag / self._units / COMPLEX_STEP
                of_variances = (2 * scaled * derivatives).cumsum(axis=0)
                of_shares = (of_variances - shares * of_variances.sum(axis=3, keepdims=True)) / totals
                for total, part in zip(squares, (derivatives, of_shares), strict=True):
                    total += np.einsum("kdvs,kdvs->kvs", part, part)
        norms = np.sqrt(squares)
        norms[0] *= self._units
        return norms

    def _responses(self, vectors: Array | None) -> Array:
        """By step, then by any leading axis of `vectors`, then by variable and shock."""
        batch = () if vectors is None else vectors.shape[:-1]
        if self._solver.form.time.is_discrete:
            responses = self._discrete(vectors, batch)
        else:
            responses = self._continuous(self._solver.continuous(vectors))
        return np.asarray(self._horizon.accumulate(responses))

    def _discrete(self, vectors: Array | None, batch: tuple[int, ...]) -> Array:
        process = self._solver.discrete(vectors)
        length, ar = self._horizon.steps + 1, process.ar
        if self._horizon.of_inputs:
            impulses = self._input_operator(vectors) if process.exog is None else process.exog
        else:
            impulses = process.ma @ self._cholesky(process.covariance)[..., None, :, :]
        impulses = impulses[..., :length, :, :]
        responses = np.zeros((*batch, length, *impulses.shape[-2:]), np.result_type(impulses, ar))
        responses[..., : impulses.shape[-3], :, :] = impulses
        is_used = ar.reshape(-1, ar.shape[-3], process.size**2).any(axis=(0, 2))
        lags = np.flatnonzero(is_used)[1:]
        side_by_side = np.swapaxes(ar[..., lags, :, :], -3, -2).reshape(*ar.shape[:-3], process.size, -1)
        for step in range(1, length):
            if len(reached := lags[lags <= step]):
                past = responses[..., step - reached, :, :].reshape(*batch, -1, responses.shape[-1])
                responses[..., step, :, :] -= side_by_side[..., : past.shape[-2]] @ past
        return np.moveaxis(responses, -3, 0)

    def _input_operator(self, vectors: Array | None) -> Array:
        """The lag polynomial of the equations' inputs, times A(0)⁻¹. Unit effects are at their mean, 0."""
        solver, forcing = self._solver, self._solver.form.forcing
        vectors = solver.parameters.values if vectors is None else vectors
        lag_zero = solver.coefficients(solver.form.ar[0], vectors)[..., :1, :, :]
        lags, inputs = 1 + max(term.lag for term in forcing.terms), forcing.inputs
        operator = np.zeros((*vectors.shape[:-1], lags, lag_zero.shape[-1], len(inputs)), vectors.dtype)
        for equation, coefficient, name, lag, effect in forcing.terms:
            if name and effect is None:
                operator[..., lag, equation, inputs.index(name)] += solver.evaluate(coefficient, vectors)
        return np.asarray(np.linalg.solve(lag_zero, operator))

    def _cholesky(self, covariance: Array) -> Array:
        """Without complex conjugation, and with a column of zeros for each shock that is not `active`."""
        factor, remainder = np.zeros_like(covariance), covariance.copy()
        for j in self._pivots:
            column = remainder[..., j:, j] / np.sqrt(remainder[..., j, j, None])
            factor[..., j:, j] = column
            remainder[..., j:, j:] -= column[..., :, None] * column[..., None, :]
        return factor

    def _continuous(self, process: ContinuousStateSpace) -> Array:
        design, _, diffusion = process.dynamics()
        transition = process.transitions(np.array([self._horizon.interval]))[0][0]
        states = [diffusion[..., -1:] / np.sqrt(diffusion[..., -1:, -1:])]
        for _ in range(self._horizon.steps):
            states.append(transition @ states[-1])
        return np.asarray(design @ np.array(states))
