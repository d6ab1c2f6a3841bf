"""Observed data as a set of independent units, whose Gaussian log-likelihoods add.

The series and the columns of the regression are filtered together. The regression coefficients, and if asked
a common scale of all variances, are then concentrated out by generalised least squares over all units.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from afim.algebra.threads import cached_property
from afim.inference.design import Design
from afim.statespace import operators, scores
from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.banded import DifferencedSample
from afim.statespace.blocks import BLOCK_SIZE
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import CrossProducts, Innovations
from afim.statespace.rank import independent_columns
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import first_complete_row
from afim.statespace.unit_effects import WithUnitEffects

Initialization = Literal["stationary", "conditional", "zero"]
"""How a likelihood treats the time before the sample.

`stationary` gives the exact likelihood. `conditional` is given the first complete rows and the inputs. `zero`
also sets the noise before those rows to 0, which is conditional least squares.
"""

_MOST_PULSES = 50  # missing values, beyond which the Kalman filter is quicker than a dummy variable for each
_SMOOTHER_BYTES = 5e8


class UnitMean(NamedTuple):
    """The mean of a unit given its unit effects b, without the linear regression: `fixed` + `loadings` b.

    `fixed` has the axes (…, row, series), and `loadings` one more for the effects, whose covariance matrix is
    `effect_covariance`.
    """

    fixed: Array
    loadings: Array
    effect_covariance: Array


class Unit:
    """One unit's `values`, with NaN where missing, and its `design`.

    A likelihood that is not `stationary` is conditional on the rows that differences take and on `presample`
    more. `forcing` holds further regressors, which act on A(L) y as inputs do.

    `data` has axes for the rows, the series and the columns: the values, then the regression. `schedule`
    describes those rows, which have been differenced if no gap is in the way. The innovations' places count
    from row `first_row` of the values. So many values are `observed`.
    """

    is_filtered = True
    """Whether the likelihood comes from the Kalman filter, so that its smoother gives the gradient."""

    def __init__(
        self,
        design: Design,
        values: Array,
        initialization: Initialization = "stationary",
        presample: int = 0,
        forcing: Array | None = None,
    ) -> None:
        self.design, self.initialization, self.presample = design, initialization, presample
        self.rows, self.series = values.shape
        schedule = design.schedule
        if initialization != "stationary":
            self._skip = first_complete_row(
                schedule.measurement_variances, schedule.differencing_degree + presample
            )
        else:
            self._skip = (
                int(np.isfinite(schedule.measurement_variances).any(axis=1).argmax())
                if schedule.differences
                else 0
            )
        self._undifferenced = schedule = schedule._replace(
            measurement_variances=schedule.measurement_variances[self._skip :]
        )
        data = np.nan_to_num(np.concatenate([values[..., None], design.columns], axis=2)[self._skip :])
        if schedule.differences:  # a column that they remove must not survive as rounding error
            rounding = 2.0 ** (len(schedule.differences) - 50) * np.abs(data).max(axis=(0, 1), initial=0)
            data *= np.abs(schedule.differenced(data)).max(axis=(0, 1), initial=0) > rounding
        self.inputs = None if design.inputs is None else design.inputs[self._skip :]
        self.forcing = None if forcing is None else forcing[self._skip :]
        self.schedule, self.data = schedule.difference_if_possible(data)
        self.first_row = self._skip + schedule.differencing_degree - self.schedule.differencing_degree
        self.observed = int(np.isfinite(self.schedule.measurement_variances).sum())
        if initialization != "stationary":
            self.first_row += self.schedule.differencing_degree + presample

    @property
    def size(self) -> int:
        """The number of entries that one model's likelihood works on."""
        return self.data.size

    def changes(self) -> list[Array]:
        """The differences between each series' consecutive values, and then the values of each input."""
        observed = np.isfinite(self.schedule.measurement_variances)
        columns = [np.diff(self.data[observed[:, k], k, 0]) for k in range(self.series)]
        return [*columns, *(() if self.inputs is None else self.inputs.T)]

    def with_regressors(self, columns: Array) -> Unit:
        """The unit with more columns of the regression, which are given as the design's are."""
        more = Unit(self.design._replace(columns=columns), np.zeros(columns.shape[:2]))
        return self._with_data(np.concatenate([self.data, more.data[..., 1:]], axis=2))

    def with_columns(self, kept: Mask) -> Unit:
        """The unit with only the `kept` columns of the regression, and then of `forcing`."""
        count = self.data.shape[2] - 1
        unit = self._with_data(self.data[..., np.append(True, kept[:count])])
        unit.forcing = None if self.forcing is None else self.forcing[..., kept[count:]]
        return unit

    def _with_data(self, data: Array) -> Unit:
        unit = copy.copy(self)
        unit.data = data
        for derived in ("_columns_with_pulses", "_differenced_samples"):
            vars(unit).pop(derived, None)
        return unit

    def innovations(
        self, process: StateSpace, mean: UnitMean | None = None, *, raw: bool = False
    ) -> Innovations:
        """Filter the data, less a `mean`. Only a `stationary` likelihood takes several models at once."""
        data, process = self.data, self.with_effects(process, mean)
        if mean is not None:  # its leading axes become the data's
            data = data - self._like_data(mean.fixed[..., None]) * np.eye(1, data.shape[2])[0]
        if self.initialization == "stationary":
            return process.innovations(self.schedule, data, raw=raw)
        assert isinstance(process, DiscreteStateSpace)
        ma_part = process.ar_residuals(self.schedule, data, self.inputs, self.presample)
        if self.forcing is not None:
            ma_part = np.concatenate([ma_part, self.forcing[self.presample :]], axis=2)
        if self.initialization == "conditional":
            process, schedule, data = process.conditional_problem(self.schedule, ma_part)
            return process.innovations(schedule, data, raw=raw)
        errors, root = operators.solve(process.ma, ma_part), np.linalg.cholesky(process.covariance)
        whitened = (np.linalg.inv(root) @ errors).reshape(-1, ma_part.shape[2])
        deviations = np.tile(np.diag(root), len(ma_part))
        return Innovations(whitened, deviations, np.arange(len(whitened)), errors.reshape(whitened.shape))

    def with_effects(self, process: StateSpace, mean: UnitMean | None) -> StateSpace:
        """The model of this unit's `data`: the process, plus any unit effects."""
        if mean is None or not mean.effect_covariance.size:
            return process
        return WithUnitEffects(process, self._like_data(mean.loadings), mean.effect_covariance)

    def _like_data(self, columns: Array) -> Array:
        """Columns with the axes (…, row, series, column), cut and differenced as `data` is."""
        by_row = np.moveaxis(columns, -3, 0)[self._skip :]
        return np.moveaxis(self._undifferenced.difference_if_possible(by_row)[1], 0, -3)

    def by_row(self, innovations: Innovations, values: Array) -> Array:
        """Values that go with the innovations, as rows from the first that has one, with NaN in the gaps."""
        skipped = int(innovations.indices[0]) // self.series
        table = np.full((self.rows - self.first_row - skipped, self.series), np.nan)
        table.flat[innovations.indices - skipped * self.series] = values
        return table

    def differenced_sample(self, unit_roots: Array) -> DifferencedSample | None:
        """The data for the exact likelihood of one series' ARMA form. None if they need the Kalman filter.

        `unit_roots` are the coefficients of the model's own differences, beside those of the schedule.
        """
        if (key := unit_roots.tobytes()) not in self._differenced_samples:
            variances, sample = self.schedule.measurement_variances, None
            missing = np.isinf(variances)
            is_exact = self.is_filtered and self.initialization == "stationary"
            if is_exact and self.series == 1 and not variances[~missing].any():
                unit_roots = np.convolve(unit_roots, self.schedule.differencing()[:, 0, 0])
                sample = DifferencedSample.of(unit_roots, missing[:, 0], self.data[:, 0])
            self._differenced_samples[key] = sample
        return self._differenced_samples[key]

    @cached_property
    def _differenced_samples(self) -> dict[bytes, DifferencedSample | None]:
        return {}

    def fast_cross_products(self, process: StateSpace) -> CrossProducts | None:
        """The cross-products without the Kalman filter, if the model and the data allow that.

        The regression's columns come in another basis, which does not change the likelihood.
        """
        columns = self._columns_with_pulses
        if columns is None or (products := process.fast_cross_products(columns)) is None:
            return None
        return products.integrate_out(len(columns) - self.data.shape[2])

    @cached_property
    def _columns_with_pulses(self) -> Array | None:
        """The differenced columns of one series, orthogonalised, then a dummy variable for each gap."""
        variances = self.schedule.measurement_variances
        gaps = np.flatnonzero(variances)
        if self.initialization != "stationary" or self.series > 1:
            return None
        if len(gaps) > _MOST_PULSES or np.isfinite(variances[gaps]).any():
            return None
        if (
            len(gaps) and gaps[0] < self.schedule.differencing_degree
        ):  # the dummies would change the likelihood by a constant
            return None
        pulses = np.zeros((len(variances), len(gaps)))
        pulses[gaps, range(len(gaps))] = 1
        pulses, columns = self.schedule.differenced(pulses), self.schedule.differenced(self.data[:, 0])
        basis = np.linalg.qr(np.hstack([pulses, columns[:, 1:]]))[0]
        y = columns[:, 0] - basis @ (basis.T @ columns[:, 0])
        return np.vstack([y, basis[:, len(gaps) :].T, pulses.T])


class Dataset:
    """Independent units that share all parameters. Where `means` are given, there is one for each unit.

    `values` counts the values that are observed, and `size` the entries of all columns. If `restricted`,
    the likelihood is that of the contrasts that are free of the regression (REML).
    """

    restricted = False

    def __init__(self, units: Sequence[Unit]) -> None:
        self.units = list(units)
        self.values = sum(unit.observed for unit in units)
        self.size = sum(unit.size for unit in units)
        self.takes_batches = all(unit.initialization == "stationary" for unit in units)

    def innovations(
        self, process: StateSpace, means: Sequence[UnitMean] | None = None, *, raw: bool = False
    ) -> Innovations:
        """Those of all units, one after another. Their places count rows as if the units were stacked."""
        parts = [
            unit.innovations(process, None if means is None else means[k], raw=raw)
            for k, unit in enumerate(self.units)
        ]
        return (parts[0] if len(parts) == 1 else self._stacked(parts))._replace(restricted=self.restricted)

    def with_restricted_likelihood(self) -> Self:
        """The same data under REML. The regressors must not be collinear."""
        dataset = copy.copy(self)
        dataset.restricted = any(unit.data.shape[2] > 1 for unit in self.units)
        return dataset

    def _stacked(self, parts: Sequence[Innovations]) -> Innovations:
        offsets = np.cumsum([0, *(unit.rows * unit.series for unit in self.units)])
        errors = [part.prediction_errors for part in parts if part.prediction_errors is not None]
        weights = [np.ones(len(part.indices)) if part.weights is None else part.weights for part in parts]
        return Innovations(
            np.concatenate([part.whitened for part in parts], axis=-2),
            np.concatenate([part.standard_deviations for part in parts], axis=-1),
            np.concatenate([part.indices + offset for part, offset in zip(parts, offsets, strict=False)]),
            np.concatenate(errors) if errors else None,
            weights=np.concatenate(weights),
        )

    def score_starts(self, innovations: Innovations) -> Indices:
        """The index of the first innovation of each unit, or if there is only one unit, of each time.

        Several units must have one length.
        """
        first = self.units[0]
        is_one_unit = len(self.units) == 1 and first.design.batch is None
        size = first.series if is_one_unit else first.design.schedule.measurement_variances.size
        return np.flatnonzero(np.diff(innovations.indices // size, prepend=-1))

    def without_collinear_columns(self, process: StateSpace) -> tuple[Self, Mask]:
        """The data without the regressors that add nothing to earlier ones, and a mask of those kept."""
        whitened = Dataset.innovations(self, process).whitened[:, 1:]
        kept = np.zeros(whitened.shape[1], bool)
        kept[independent_columns(whitened)] = True
        return type(self)([unit.with_columns(kept) for unit in self.units]), kept

    def log_likelihood(
        self, process: StateSpace, means: Sequence[UnitMean] | None, *, scaled: bool, nearby: bool = False
    ) -> Array:
        """The concentrated log-likelihood of one model, or of several along a first axis.

        `nearby` says that the models are one point and its finite-difference perturbations. One pass of the
        smoother then gives all their values to first order.
        """
        if means is None and all(unit.is_filtered for unit in self.units):
            may_skip_filter = len(self.units) == 1 and not self.restricted
            if may_skip_filter and (products := self.units[0].fast_cross_products(process)):
                return products.log_likelihood(scaled=scaled)
            if nearby and isinstance(process, DiscreteStateSpace) and self._fits_smoother(process):
                units = [
                    (process.system(unit.schedule), unit.schedule.measurement_variances, unit.data)
                    for unit in self.units
                ]
                return scores.first_order_log_likelihoods(units, scaled=scaled, restricted=self.restricted)
        return self.innovations(process, means).concentrate(scaled=scaled).log_likelihood

    def _fits_smoother(self, process: DiscreteStateSpace) -> bool:
        """Whether there is memory for the backward pass, which needs every Kalman gain."""
        states = process.filtered_states + max(
            unit.schedule.differencing_degree * unit.series for unit in self.units
        )
        values = sum(unit.schedule.measurement_variances.size for unit in self.units)
        return 64 * values * max(BLOCK_SIZE, states) < _SMOOTHER_BYTES
