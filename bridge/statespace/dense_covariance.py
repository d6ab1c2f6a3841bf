"""A sample that is only a few seasons long, as one stretch: its covariance is then cheaper than its state."""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.schedule import Schedule

_STATES, _TIMES, _VALUES = 64, 6, 3_000
_NUMBERS = 2**23


def dense_is_cheaper(process: DiscreteStateSpace, schedule: Schedule) -> bool:
    return (
        schedule.past == "stationary"
        and process.split is None
        and process.states > _STATES
        and schedule.errors.size <= min(_TIMES * process.states, _VALUES)
    )


def dense_systems(
    process: DiscreteStateSpace, moved: DiscreteStateSpace, schedule: Schedule
) -> tuple[BlockSystem, BlockSystem] | None:
    """The system, and that of the `moved` processes. None if the autocovariances die away too slowly."""
    rows, series = schedule.errors.shape
    if (found := _autocovariances(process, moved, rows)) is None:
        return None
    both = np.concatenate([transposed(found[:, :0:-1]), found], axis=1)
    matrices = both[:, np.subtract.outer(np.arange(rows), np.arange(rows)) + rows - 1].transpose(
        1, 3, 0, 2, 4
    )
    # The levels before the first row are the only states.
    matrices = schedule.summed(schedule.summed(matrices).transpose(3, 4, 2, 0, 1)).transpose(2, 0, 1, 3, 4)
    size, levels = rows * series, schedule.lost * series
    matrices = np.pad(matrices.reshape(-1, size, size), ((0, 0), (0, levels), (0, levels)))
    response = np.pad(
        schedule.summed(np.eye(size, levels).reshape(rows, series, levels)).reshape(size, levels),
        ((0, levels), (0, 0)),
    )
    count, still = len(matrices) - 1, np.zeros((levels, levels))
    others = StateSpaceBlock(
        np.broadcast_to(response, (count, *response.shape)), np.asarray(1j * matrices[1:])
    )
    return (
        BlockSystem(still, np.eye(levels), [(StateSpaceBlock(response, matrices[0]), 1)]),
        BlockSystem(np.zeros((count, levels, levels)), np.eye(levels), [(others, 1)]),
    )


def _autocovariances(process: DiscreteStateSpace, moved: DiscreteStateSpace, lags: int) -> Array | None:
    """Those of the process, then the imaginary parts of those moved, from the spectrum."""
    count, points = len(moved.covariance), 1 << (2 * max(lags, process.states)).bit_length()

    def on_circle(operator: Array) -> Array:
        return np.fft.rfft(operator, points, axis=-3)  # type: ignore[return-value]

    while points * (count + 1) * process.ma[0].size <= _NUMBERS:
        inverse = np.linalg.inv(on_circle(process.ar))
        transfer = inverse @ on_circle(process.ma)
        tail = np.abs(np.fft.irfft(transfer, axis=0))
        if (tail[points // 2 - lags // 2 :].max(axis=0) <= 1e-14 * tail.max(axis=(0, 2))[:, None]).all():
            slopes = (inverse @ (on_circle(moved.ma.imag) - on_circle(moved.ar.imag) @ transfer))[
                ..., process.seen, :
            ]
            transfer = transfer[:, process.seen]
            adjoint = transposed(transfer.conj())
            half = (slopes @ process.covariance + transfer @ moved.covariance.imag[:, None] / 2) @ adjoint
            spectra = np.concatenate(
                [(transfer @ process.covariance @ adjoint)[None], half + transposed(half.conj())]
            )
            return np.asarray(np.fft.irfft(spectra, axis=1)[:, :lags])
        points *= 2
    return None
