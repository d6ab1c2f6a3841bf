"""The response of a discrete-time system to given inputs, after it has settled under their past.

With forcing f, the state follows α′ = Tα + f. So it has settled at α₀ = Σ Tʲ f₋ⱼ, summed over j ≥ 0. If the
past of f satisfies a recurrence q(L) f = 0, then Σ zʲ f₋ⱼ is a rational function N(z)/q(z), and the sum is
q(T)⁻¹ N(T) in closed form. States with unit roots never settle. They are diffuse, and start at 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.discrete import DiscreteStateSpace

_SHORT = 256  # rows, up to which one Python loop for a whole batch costs less than importing LAPACK


class GivenSeries(NamedTuple):
    """An input's `values`, of which the first `lead` come before row 1. Time is their last axis.

    Its past satisfies q(L) x = 0, where q is the product of the `recurrence`'s polynomials. Each of those is
    given by its coefficients from lag 0. With none, the past is 0.
    """

    values: Array
    lead: int
    recurrence: tuple[Array, ...] = ()

    @property
    def order(self) -> int:
        return sum(len(factor) - 1 for factor in self.recurrence)


class ForcedInput(NamedTuple):
    """An input, with the matrix by which each of its lags forces the equations.

    Those matrices have a row for each variable, and a column for each response that is wanted.
    """

    series: GivenSeries
    by_lag: dict[int, Array]

    def forcing(self, first: int, last: int) -> Array:
        """The forcing from one row to another. Time is the third axis from the end."""
        values, lead, _ = self.series
        parts = (
            values[..., lead + first - 1 - lag : lead + last - lag, None, None] * matrix[..., None, :, :]
            for lag, matrix in self.by_lag.items()
        )
        return np.asarray(sum(parts))


def settled_response(process: DiscreteStateSpace, inputs: Sequence[ForcedInput], rows: int) -> Array:
    """The observed variables without noise, with the axes (…, row, series, response)."""
    forcing = np.asarray(sum(given.forcing(1, rows) for given in inputs))
    if process.ar.shape[-3] > 1:
        if with_past := [given for given in inputs if given.series.recurrence]:
            carried = _settled_state(process, with_past)
            carried = carried.reshape(*carried.shape[:-2], -1, *forcing.shape[-2:])[..., :rows, :, :]
            forcing[..., : carried.shape[-3], :, :] += carried
        _solve_in_place(process.ar, forcing)
    return forcing[..., process.observed_rows, :]


def _settled_state(process: DiscreteStateSpace, inputs: Sequence[ForcedInput]) -> Array:
    """T α₀, whose block j is what the time before row 1 adds to the equations of row 1 + j."""
    companion = operators.companion_matrix(process.ar, process.states)
    to_stable = from_stable = np.eye(process.states)
    if basis := process.unit_root_basis:
        stable = slice(basis.to_new.shape[-2] - basis.diffuse_states)
        to_stable, from_stable = basis.to_new[..., stable, :], basis.to_old[..., stable]
    transition = to_stable @ companion @ from_stable
    states = []
    for given in inputs:
        numerator = np.moveaxis(given.forcing(1 - given.series.order, 0), -3, 0)[::-1]
        for factor in given.series.recurrence:
            numerator = np.asarray(
                sum(factor[k] * _delayed(numerator, k) for k in map(int, np.flatnonzero(factor)))
            )
        loading = to_stable[..., : process.size]
        state = loading @ numerator[-1]
        for coefficient in numerator[-2::-1]:
            state = transition @ state + loading @ coefficient
        for factor in given.series.recurrence:
            powers = (factor[k] * np.linalg.matrix_power(transition, k) for k in np.flatnonzero(factor))
            state = np.linalg.solve(sum(powers), state)
        states.append(state)
    return np.asarray(companion @ from_stable @ sum(states))


def _delayed(series: Array, lag: int) -> Array:
    return np.concatenate([np.zeros_like(series[:lag]), series[: max(len(series) - lag, 0)]])


def _solve_in_place(ar: Array, series: Array) -> None:
    """Replace f by the solution w of ar(L) w = f that is 0 before row 1, for each model of a batch."""
    if series.shape[-3] > _SHORT:
        for index in np.ndindex(series.shape[:-3]):
            series[index] = operators.solve(ar[index], series[index])
        return
    lags = operators.used_lags(ar)[1:]
    for time in range(1, series.shape[-3]):
        for lag in (lag for lag in lags if lag <= time):
            series[..., time, :, :] -= ar[..., lag, :, :] @ series[..., time - lag, :, :]
