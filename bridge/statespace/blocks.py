"""The state-space form, with consecutive time steps combined into blocks.

A block maps the state x at its first time to all its observations y, stacked, and the state x′ after it:

    [y; x′] = response · x + noise

For one time step, response = [Z; T] and Var noise = diag(H, Q). Filtering by blocks is faster, because a
Python loop over single steps costs far more than the arithmetic.

Any array may have leading batch axes, which hold several models. It may be complex, for complex-step
differentiation, so nothing is conjugated.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from afim.statespace.arrays import Array

BLOCK_SIZE = 32
"""Observations per block, unless the state is larger. At this size arithmetic outweighs call overhead."""


def transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


class StateSpaceBlock(NamedTuple):
    """[y; x′] = `response` · x + a disturbance whose covariance is `noise`."""

    response: Array
    noise: Array

    @property
    def observations(self) -> int:
        """The number of scalar observations in the block: time steps × series."""
        return int(self.response.shape[-2] - self.response.shape[-1])

    def then(self, later: StateSpaceBlock) -> StateSpaceBlock:
        """The block that covers this one and then `later`."""
        count = self.observations

        def propagate(matrix: Array) -> Array:
            return np.concatenate([matrix[..., :count, :], later.response @ matrix[..., count:, :]], axis=-2)

        noise = propagate(transposed(propagate(self.noise)))
        noise[..., count:, count:] += later.noise
        return StateSpaceBlock(propagate(self.response), noise)


class BlockSystem(NamedTuple):
    """A state-space model for a whole sample.

    The initial state has mean 0 and covariance P∗ + κ A Aᵀ with κ → ∞, where P∗ is `variance` and A is
    `diffuse`. `blocks` cover the sample in order, each with its number of repetitions. `unit_roots` holds the
    coefficients of a lag polynomial that annihilates the diffuse states' contribution to the series.
    """

    variance: Array
    diffuse: Array
    blocks: Iterable[tuple[StateSpaceBlock, int]]
    unit_roots: Array | None = None
    clustered_roots: bool = False
    """Whether some of those roots are so close that the first observations barely separate them."""


def single_step_block(
    design: Array, transition: Array, state_covariance: Array, measurement_variance: Array | float = 0.0
) -> StateSpaceBlock:
    """The block for one time step: y = design · x + ε and x′ = transition · x + η.

    Var ε is `measurement_variance` · I, and Var η is `state_covariance`.
    """
    series, states = design.shape[-2:]
    batch = np.broadcast_shapes(
        design.shape[:-2], transition.shape[:-2], state_covariance.shape[:-2], np.shape(measurement_variance)
    )
    dtype = np.result_type(design, transition, state_covariance, measurement_variance)
    response = np.empty((*batch, series + states, states), dtype)
    response[..., :series, :], response[..., series:, :] = design, transition
    noise = np.zeros((*batch, series + states, series + states), dtype)
    noise[..., range(series), range(series)] = np.expand_dims(measurement_variance, -1)
    noise[..., series:, series:] = state_covariance
    return StateSpaceBlock(response, noise)


def time_invariant_blocks(
    step: StateSpaceBlock, rows: int, longest: int, first: int = 0
) -> Iterator[tuple[StateSpaceBlock, int]]:
    """Cover `rows` identical time steps with blocks of at most `longest` steps, by repeated doubling.

    Yields each block with its number of repetitions. The `first` steps, however many, form one block.
    """
    if first := min(first, rows):
        yield _repeated(step, first), 1
        rows -= first
    target_rows = min(max(BLOCK_SIZE, step.response.shape[-1]), 8 * BLOCK_SIZE) / step.observations
    doublings = [step]
    while 2 ** len(doublings) <= min(rows, longest, 1.5 * target_rows):
        doublings.append(doublings[-1].then(doublings[-1]))
    for power in reversed(range(len(doublings))):
        count, rows = divmod(rows, 2**power)
        if count:
            yield doublings[power], count


def _repeated(step: StateSpaceBlock, count: int) -> StateSpaceBlock:
    if count == 1:
        return step
    half = _repeated(step, count // 2)
    return half.then(half).then(step) if count % 2 else half.then(half)


def time_varying_blocks(steps: StateSpaceBlock) -> Iterator[tuple[StateSpaceBlock, int]]:
    """Merge time-varying steps, given along the first axis, pairwise into blocks that each occur once."""
    unpaired = []
    while len(steps.response) > 1 and 2 * steps.observations <= BLOCK_SIZE:
        if len(steps.response) % 2:
            unpaired.append(StateSpaceBlock(*(part[-1] for part in steps)))
        paired = len(steps.response) // 2 * 2
        steps = StateSpaceBlock(*(part[0:paired:2] for part in steps)).then(
            StateSpaceBlock(*(part[1::2] for part in steps))
        )
    for block in (*map(StateSpaceBlock, *steps), *reversed(unpaired)):
        yield block, 1
