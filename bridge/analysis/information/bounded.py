"""The information matrix of a monic discrete-time form, in doubles with a rigorous error bound.

Let Pₕ and σₕ be the autocovariances of the regressor and adjoint processes of `cascades`. The information of
the coefficients, indexed by row r and column c, is

    G + Gᵀ,    G[(r, c), (r′, c′)] = Σ′ₕ Pₕ[c, c′] · σₕ[r′, r],

where Σ′ runs over h ≥ 0 and halves its first term. The truncated sum is a matrix product, and a bound on its
tail is added to the radius. There is no quadrature, and so no aliasing.

The bound uses ∞-norms. Let S and T be the two processes' transition matrices, and tₕ = ‖Sʰ‖ ‖Tʰ‖, so that
tₕ₊ₖ ≤ tₕ tₖ. Once t ≤ ½ at h = 2ᵐ, the sum of tₕ from H on is at most 2 t_H times the product of the 1 + t at
h = 1, 2, 4, …, 2ᵐ. That sum, times the largest entry of each state covariance and the norms of the four
outputs, bounds the tail of an entry of G.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, product
from math import prod
from typing import NamedTuple, TypeVar

import numpy as np

from afim.algebra.doubles import BallArray, round_up
from afim.algebra.threads import cached_property
from afim.analysis.information.cascades import DoublePrecisionError, ScoreProcesses
from afim.analysis.information.discrete import covariance_information
from afim.analysis.information.jacobian import SparseJacobian
from afim.model.form import Form
from afim.statespace.arrays import Indices

T = TypeVar("T")

_TAILS = {False: 2.0**-68, True: 2.0**-90}  # the tolerance for the truncated tail, by `fine`
_BATCH_ENTRIES = 2**21  # entries of the autocovariances that are in memory together
_TILE = 1024  # rows or columns in one block of a matrix product


class _DerivativeBlock(NamedTuple):
    """The coefficients' derivatives with respect to one parameter, as a dense block on the outputs used."""

    parameter: int
    rows: Indices
    columns: Indices
    block: BallArray


class BoundedInformation:
    """Encloses a form's information in doubles. Raises `DoublePrecisionError` if they are inadequate."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._jacobian = SparseJacobian(form.with_known_covariance().jacobian)
        if not self._jacobian.cells:
            raise DoublePrecisionError
        self._processes = ScoreProcesses(form, self._jacobian.cells)
        self._cascades = (self._processes.regressors, self._processes.adjoint)

    def kronecker(self) -> tuple[BallArray, BallArray, Indices] | None:
        """P₀, σ₀ and each parameter's index in P₀ ⊗ σ₀, if that is the information, as it is for a VAR."""
        form = self._form
        width, height = (cascade.outputs.shape[0] for cascade in self._cascades)
        unrestricted = self._jacobian.is_identity and self._jacobian.size == height * width
        if form.ma or len(form.ar) > 1 or not (unrestricted and form.is_innovations_form):
            return None
        first, second = (next(cascade.autocovariances(0, 1, 1))[0] for cascade in self._cascades)
        return first, second, self._processes.columns * height + self._processes.rows

    def matrix(self, *, fine: bool) -> BallArray:
        """An enclosure of the information matrix. With `fine` it is narrower, and costs more."""
        p_norms, sigma_norms = (round_up(cascade.outputs.magnitudes().sum(1)) for cascade in self._cascades)
        entries, cells = len(p_norms) ** 2 + len(sigma_norms) ** 2, len(self._jacobian.cells)
        # `tail` bounds the omitted part of an entry of G, for outputs of unit norm.
        level, strides, tail = self._truncation(entries, _TAILS[fine])
        batch = max(1, (_BATCH_ENTRIES // entries) >> level)
        compact = (
            cells <= max(_TILE, 2 * self._jacobian.size) and 4 * cells >= len(p_norms) * self._form.dimension
        )
        sum_over_lags = self._by_cells if compact else self._by_parameters

        half: BallArray | None = None
        for p, sigma in zip(
            *(cascade.autocovariances(level, strides, batch) for cascade in self._cascades), strict=True
        ):
            # The truncation lag came from norms, which overstate the terms, so more can be dropped.
            sizes = (p.magnitudes() / np.outer(p_norms, p_norms)).max((1, 2))
            sizes *= (sigma.magnitudes() / np.outer(sigma_norms, sigma_norms)).max((1, 2))
            remainders = np.append(sizes[::-1].cumsum()[::-1], 0)
            kept = max(int((~(remainders < _TAILS[fine])).sum()), 1 if half is None else 0)
            tail = round_up(tail + remainders[kept])
            if half is None:
                p[0] = p[0].scaled(0.5)
                half = sum_over_lags(p[:kept], sigma[:kept], fine)
            elif kept:
                half += sum_over_lags(p[:kept], sigma[:kept], fine)
        assert half is not None
        weights = self._jacobian.bound_transpose_times(
            round_up(p_norms[self._processes.columns] * sigma_norms[self._processes.rows])
        )
        total = (half + half.transpose()).widened(np.outer(round_up(2 * tail * weights), weights))
        add_covariance_information(self._form, total)
        return total

    def _truncation(self, entries: int, tolerance: float) -> tuple[int, int, float]:
        """(level, strides, tail): the sum over lags stops at strides · 2^level, and `tail` bounds the rest.

        With tₕ = ‖Sʰ‖ ‖Tʰ‖ for the two transition matrices, tₕ₊ₖ ≤ tₕ tₖ, and each h is a sum of powers of
        two.
        """
        # Beyond this lag, the polynomial method of `discrete` is cheaper.
        max_lag = (2**22 + 256 * self._form.dimension**4) // entries
        scale = prod(float(cascade.variance.magnitudes().max()) for cascade in self._cascades)
        norms: list[float] = []
        while not (norms and norms[-1] <= 0.5 and scale * norms[-1] < tolerance):
            if 2 ** len(norms) > 2 * max_lag:
                raise DoublePrecisionError
            norms.append(round_up(prod(cascade.norm(len(norms)) for cascade in self._cascades)))
            scale *= 1 + norms[-1]
        scale *= 2  # for the multiples of the last power
        level = min((len(norms) - 1) // 2, max(1, _BATCH_ENTRIES // entries).bit_length() - 1)

        def tail(strides: int) -> float:
            factors = [norm for k, norm in enumerate(norms[level:]) if strides >> k & 1]
            return float(round_up(prod(factors, start=scale)))

        max_strides = 2 ** (len(norms) - 1 - level)
        strides = next((count for count in range(1, max_strides) if tail(count) < tolerance), max_strides)
        return level, strides, tail(strides)

    def _by_cells(self, p: BallArray, sigma: BallArray, fine: bool) -> BallArray:
        """Jᵀ G J or its transpose, with one matrix product for each pair of left filters L."""
        offsets, lags = self._processes.offsets, p.shape[0]
        half = BallArray.zeros(len(offsets), len(offsets))
        groups = [np.flatnonzero(offsets == offset) for offset in np.unique(offsets)]
        for first, second in product(groups, repeat=2):
            (columns, c), (rows, r) = self._outputs(first)
            (other_columns, d), (other_rows, s) = self._outputs(second)
            left = p[:, columns[:, None], other_columns].reshape(lags, -1)
            right = sigma[:, other_rows, rows[:, None]].reshape(lags, -1)
            width = right.shape[1]
            indices = np.add.outer(c * len(other_columns) * width + r * len(other_rows), d * width + s)
            block = left.transpose().times(right, fine=fine).reshape(-1)[indices]
            half[np.ix_(first, second) if len(groups) > 1 else ...] = block
        return self._jacobian.transpose_times(self._jacobian.transpose_times(half).transpose())

    def _by_parameters(self, p: BallArray, sigma: BallArray, fine: bool) -> BallArray:
        """Jᵀ G J or its transpose without forming G, which is too large for a matrix-valued model."""
        processes, height, width = self._processes, sigma.shape[1], p.shape[1]
        half = BallArray.zeros(self._jacobian.size, len(processes.rows))
        p, sigma = p.transpose(2, 0, 1), sigma.transpose(1, 0, 2)

        def right_factor(derivative: _DerivativeBlock) -> BallArray:
            selected = p[derivative.columns].reshape(len(derivative.columns), -1)
            return derivative.block.times(selected, fine=fine).reshape(-1, width)

        for table in self._tables:
            for tile_columns in _tiles(range(len(table[0])), width):
                right = BallArray.joined([right_factor(table[0][k]) for k in tile_columns], 1)
                for lines in _tiles(table, height):
                    left = BallArray.joined([sigma[line[0].rows].reshape(-1, height) for line in lines], 1)
                    block = left.transpose().times(right, fine=fine).reshape(len(lines), height, -1, width)
                    parameters = [[line[k].parameter for k in tile_columns] for line in lines]
                    half[parameters] = block[:, processes.rows, :, processes.columns].transpose(1, 2, 0)
        return self._jacobian.transpose_times(half.transpose())

    @cached_property
    def _tables(self) -> list[list[list[_DerivativeBlock]]]:
        """The parameters, arranged in tables of which each needs only one matrix product.

        Along a line of a table they share their `rows`; down a column, their `columns` and `block`. The
        entries of a left or a right coefficient matrix of a matrix-valued model form one table.
        """
        lines = defaultdict(list)
        for parameters, cells, values in self._jacobian.groups:
            for k, parameter in enumerate(parameters):
                (columns, c), (rows, r) = self._outputs(cells[k])
                block = BallArray.zeros(len(rows), len(columns))
                block[r, c] = values[k]
                lines[rows.tobytes()].append(_DerivativeBlock(parameter, rows, columns, block))
        tables = defaultdict(list)
        for line in lines.values():
            key = tuple((derivative.columns.tobytes(), bytes(derivative.block)) for derivative in line)
            tables[key].append(line)
        return list(tables.values())

    def _outputs(self, cells: Indices) -> list[tuple[Indices, Indices]]:
        """For each process, the outputs that these coefficients use, and each coefficient's index in them."""
        used = self._processes.columns[cells], self._processes.rows[cells]
        return [np.unique(outputs, return_inverse=True) for outputs in used]


def add_covariance_information(form: Form, total: BallArray) -> None:
    """Add the information from Σ, whose score is uncorrelated with that of the coefficients."""
    jacobian = form.jacobian
    indices = [i for i, row in enumerate(jacobian) if any(cell.key == "covariance" for cell in row)]
    if indices:
        block = covariance_information(form._replace(jacobian=tuple(jacobian[i] for i in indices)))
        total[np.ix_(indices, indices)] += BallArray.of(chain(*block), len(indices), len(indices))


def _tiles(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    step = max(1, _TILE // size)
    return (items[start : start + step] for start in range(0, len(items), step))
