"""The one state-space form, many rows at a time.

From the state x at its first row, a stretch of rows gives their values and the state after them:

    [values; x′] = response · x + noise

A step of Python for each row would cost far more than the arithmetic. Any array may have leading axes,
which hold several models at once, and may be complex, which carries derivatives; nothing is conjugated.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array

BLOCK_SIZE = 32
"""In one stretch, unless the state is larger: about where arithmetic comes to outweigh calls."""


def transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


class StateSpaceBlock(NamedTuple):
    """`noise` is the covariance of the noise."""

    response: Array
    noise: Array

    @property
    def values(self) -> int:
        return int(self.response.shape[-2] - self.response.shape[-1])

    def then(self, later: StateSpaceBlock) -> StateSpaceBlock:
        count = self.values

        def through(matrix: Array) -> Array:
            return np.concatenate([matrix[..., :count, :], later.response @ matrix[..., count:, :]], axis=-2)

        noise = through(transposed(through(self.noise)))
        noise[..., count:, count:] += later.noise
        return StateSpaceBlock(through(self.response), noise)


class BlockSystem(NamedTuple):
    """The first state has mean 0 and `variance`, and is wholly unknown along the columns of `diffuse`.

    `stretches` cover the rows in order, each with the number of times that it is repeated. `unit_roots`
    are the coefficients of a polynomial in the lag that annuls whatever the unknown start can add.
    """

    variance: Array
    diffuse: Array
    stretches: Iterable[tuple[StateSpaceBlock, int]]
    unit_roots: Array | None = None


def one_row(
    design: Array, transition: Array, shocks: Array, measurement_variance: Array | float = 0.0
) -> StateSpaceBlock:
    """y = design · x + an error of variance `blur`, and x′ = transition · x + one of variance `shocks`."""
    series, states = design.shape[-2:]
    batch = np.broadcast_shapes(
        design.shape[:-2], transition.shape[:-2], shocks.shape[:-2], np.shape(measurement_variance)
    )
    kind = np.result_type(design, transition, shocks, measurement_variance)
    response = np.empty((*batch, series + states, states), kind)
    response[..., :series, :], response[..., series:, :] = design, transition
    noise = np.zeros((*batch, series + states, series + states), kind)
    noise[..., range(series), range(series)], noise[..., series:, series:] = (
        np.expand_dims(measurement_variance, -1),
        shocks,
    )
    return StateSpaceBlock(response, noise)


def repeated(row: StateSpaceBlock, rows: int, longest: int) -> Iterator[tuple[StateSpaceBlock, int]]:
    """Stretches for `rows` that are all alike, none of more than `longest` rows."""
    wanted = min(max(BLOCK_SIZE, row.response.shape[-1]), 8 * BLOCK_SIZE) / row.values
    ladder = [row]
    while 2 ** len(ladder) <= min(rows, longest, 1.5 * wanted):
        ladder.append(ladder[-1].then(ladder[-1]))
    for level in reversed(range(len(ladder))):
        count, rows = divmod(rows, 2**level)
        if count:
            yield ladder[level], count


def joined(rows: StateSpaceBlock) -> Iterator[tuple[StateSpaceBlock, int]]:
    """Stretches for rows that differ, given along the first axis."""
    rest = []
    while len(rows.response) > 1 and 2 * rows.values <= BLOCK_SIZE:
        if len(rows.response) % 2:
            rest.append(StateSpaceBlock(*(part[-1] for part in rows)))
        pairs = len(rows.response) // 2 * 2
        rows = StateSpaceBlock(*(part[0:pairs:2] for part in rows)).then(
            StateSpaceBlock(*(part[1::2] for part in rows))
        )
    for stretch in (*map(StateSpaceBlock, *rows), *reversed(rest)):
        yield stretch, 1
