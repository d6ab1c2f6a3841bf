"""The covariance matrix of a whole sample, as a single block for the Kalman filter.

For a sample of only a few long seasons, this matrix is cheaper to factor than the state is to filter. The
autocovariances are the inverse FFT of the spectral density H Σ H*, where H = A⁻¹B is the transfer function.
"""

from __future__ import annotations

import numpy as np

from afim.statespace.arrays import Array
from afim.statespace.blocks import BlockSystem, StateSpaceBlock, transposed
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.schedule import Schedule

_MIN_STATES = 64
_MAX_OBSERVATIONS_PER_STATE = 6
_MAX_OBSERVATIONS = 3_000
_MAX_FFT_ENTRIES = 2**23


def dense_is_cheaper(process: DiscreteStateSpace, schedule: Schedule) -> bool:
    return (
        schedule.past == "stationary"
        and process.unit_root_basis is None
        and process.states > _MIN_STATES
        and schedule.measurement_variances.size
        <= min(_MAX_OBSERVATIONS_PER_STATE * process.states, _MAX_OBSERVATIONS)
    )


def dense_systems(
    process: DiscreteStateSpace, perturbed: DiscreteStateSpace, schedule: Schedule
) -> tuple[BlockSystem, BlockSystem] | None:
    """One-block systems for the process and for its complex-step perturbations.

    Returns None if the autocovariances decay too slowly for the FFT.
    """
    rows, series = schedule.measurement_variances.shape
    if (autocovariances := _autocovariances(process, perturbed, rows)) is None:
        return None
    two_sided = np.concatenate([transposed(autocovariances[:, :0:-1]), autocovariances], axis=1)
    lags = np.subtract.outer(np.arange(rows), np.arange(rows))
    matrices = two_sided[:, lags + rows - 1].transpose(1, 3, 0, 2, 4)
    # The only states are the diffuse presample values of an integrated series. Integrate on both sides.
    matrices = schedule.integrated(matrices).transpose(3, 4, 2, 0, 1)
    matrices = schedule.integrated(matrices).transpose(2, 0, 1, 3, 4)
    size, diffuse = rows * series, schedule.differencing_degree * series
    matrices = np.pad(matrices.reshape(-1, size, size), ((0, 0), (0, diffuse), (0, diffuse)))
    effects = schedule.integrated(np.eye(size, diffuse).reshape(rows, series, diffuse))
    response = np.pad(effects.reshape(size, diffuse), ((0, diffuse), (0, 0)))
    count, zero_variance = len(matrices) - 1, np.zeros((diffuse, diffuse))
    perturbed_block = StateSpaceBlock(
        np.broadcast_to(response, (count, *response.shape)), np.asarray(1j * matrices[1:])
    )
    return (
        BlockSystem(zero_variance, np.eye(diffuse), [(StateSpaceBlock(response, matrices[0]), 1)]),
        BlockSystem(np.zeros((count, diffuse, diffuse)), np.eye(diffuse), [(perturbed_block, 1)]),
    )


def _autocovariances(process: DiscreteStateSpace, perturbed: DiscreteStateSpace, lags: int) -> Array | None:
    """The autocovariances of the process, then the imaginary parts of those of its perturbations.

    The frequency grid is doubled until aliasing is negligible. Returns None if it grows too large first.
    """
    count, points = len(perturbed.covariance), 1 << (2 * max(lags, process.states)).bit_length()

    def frequency_response(operator: Array) -> Array:
        return np.fft.rfft(operator, points, axis=-3)  # type: ignore[return-value]

    while points * (count + 1) * process.ma[0].size <= _MAX_FFT_ENTRIES:
        inverse = np.linalg.inv(frequency_response(process.ar))
        transfer = inverse @ frequency_response(process.ma)
        tail = np.abs(np.fft.irfft(transfer, axis=0))
        if (tail[points // 2 - lags // 2 :].max(axis=0) <= 1e-14 * tail.max(axis=(0, 2))[:, None]).all():
            d_ar, d_ma = frequency_response(perturbed.ar.imag), frequency_response(perturbed.ma.imag)
            d_transfer = (inverse @ (d_ma - d_ar @ transfer))[..., process.observed_rows, :]
            transfer = transfer[:, process.observed_rows]
            adjoint = transposed(transfer.conj())
            half = (
                d_transfer @ process.covariance + transfer @ perturbed.covariance.imag[:, None] / 2
            ) @ adjoint
            spectra = np.concatenate(
                [(transfer @ process.covariance @ adjoint)[None], half + transposed(half.conj())]
            )
            return np.asarray(np.fft.irfft(spectra, axis=1)[:, :lags])
        points *= 2
    return None
