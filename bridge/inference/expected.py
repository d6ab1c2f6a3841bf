"""The expected Fisher information of a finite sample, about all parameters together.

For each independent unit with mean μ(θ) and covariance Γ(θ), it is

    Fᵢⱼ = ∂ᵢμᵀ Γ⁻¹ ∂ⱼμ + ½ tr(Γ⁻¹ ∂ᵢΓ Γ⁻¹ ∂ⱼΓ),

and the units' informations add. The derivatives are taken by a complex step.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from afim.algebra.threads import cached_property
from afim.errors import UnsupportedError
from afim.inference.batches import Batch
from afim.inference.dataset import Unit, UnitMean
from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.model.formatting import join_names
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.banded import LONGEST_DENSE
from afim.statespace.blocks import BLOCK_SIZE, BlockSystem
from afim.statespace.covariance_products import whitened_covariance_derivatives
from afim.statespace.dense_covariance import dense_is_cheaper, dense_systems
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.filtering import apply_gains
from afim.statespace.gains import kalman_gains
from afim.statespace.information import COMPLEX_STEP, covariance_information
from afim.statespace.rank import gram_factor
from afim.statespace.representation import StateSpace
from afim.statespace.schedule import Schedule

SMALL_BUDGET, MEDIUM_BUDGET, LARGE_BUDGET = 5e9, 6e10, 4e12
"""Limits on floating-point operations: roughly a tenth of a second, a second and a minute."""
_BYTES = 2e9
_ROUNDING = 1e-24  # of information per observation, about a coefficient of size 1


class OverBudgetError(UnsupportedError):
    """The computation needs more operations or memory than it was allowed."""


class UnitInformation(NamedTuple):
    """The terms of one design, with θ measured in its `scales`. With Γ = L Lᵀ, and D the derivatives of the
    mean:

    `from_covariance` is ½ tr(Γ⁻¹ ∂ᵢΓ Γ⁻¹ ∂ⱼΓ), for the nonlinear parameters. `whitened` is L⁻¹D, with a
    column for every parameter. `sensitivities`, if asked for, holds L⁻¹ ∂ᵢΓ Γ⁻¹ D along a first axis, for the
    columns of `whitened` that are not 0. For m units the first is multiplied by m, and the others by √m.
    """

    from_covariance: Array
    whitened: Array
    sensitivities: Array | None = None


class ExpectedInformation:
    """The information at one value of θ, for any designs. `budget` bounds the operations of one call."""

    def __init__(self, solver: Solver, values: Array, budget: float = LARGE_BUDGET) -> None:
        self.solver, self.budget, self._remaining = solver, budget, budget
        self._count = count = solver.parameters.nonlinear
        self._perturbed_values = values[:count] + 1j * COMPLEX_STEP * np.diag(
            solver.parameters.scales[:count]
        )
        self._values = values[:count]

    @cached_property
    def process(self) -> StateSpace:
        return self.solver.state_space(self._values)

    def factor(self, designs: Sequence[Design]) -> Array:
        """An R with Rᵀ R the information of all the designs' units, with θ measured in its `scales`."""
        parts = self.by_unit(designs)
        from_covariance = np.sum([part.from_covariance for part in parts], axis=0)
        if not np.isfinite(from_covariance).all():
            raise np.linalg.LinAlgError("the information is not finite")
        root = operators.padded(gram_factor(from_covariance).T, len(self.solver.parameters.names)).T
        factor = np.vstack([root, *(part.whitened for part in parts)])
        factor[:, self.solver.parameters.fixed] = 0
        return factor

    def by_unit(
        self, designs: Sequence[Design], *, with_sensitivities: bool = False
    ) -> list[UnitInformation]:
        self._remaining = self.budget
        return [self._of_unit(design, with_sensitivities) for design in designs]

    def _of_unit(self, design: Design, with_sensitivities: bool) -> UnitInformation:
        if design.batch:
            return self._of_batch(design, design.batch, with_sensitivities)
        if terms := self._of_short_series(design, with_sensitivities):
            return terms
        count, width = self._count, len(self.solver.parameters.names)
        self._charge(
            0, 150 * count * min(self.process.states, design.schedule.measurement_variances.size) ** 2
        )
        process, perturbed, schedule, columns = self._filter_inputs(design)
        if not np.isfinite(schedule.measurement_variances).any():
            return UnitInformation(np.zeros((count, count)), np.zeros((0, width)))
        system, perturbed_system, size = self._systems(process, perturbed, schedule)
        all_gains, operations = [], 2 * count * size**2 * (6 * size + count)
        for gain in kalman_gains(system, schedule.measurement_variances):
            all_gains.append(gain)
            self._charge(operations * min(gain.count, 8) + 1e6, 40 * len(all_gains) * size**2)
        from_covariance = float(design.units) * covariance_information(all_gains, perturbed_system())
        if design.inputs is not None and self.solver.form.ar and self.solver.form.ma:
            from_covariance = float(design.units) * self._stationary_covariance_term(design)
        columns = math.sqrt(design.units) * columns
        whitened = apply_gains(all_gains, system, columns)[0].whitened if columns.size else np.zeros((0, 0))
        sensitivities, in_mean = None, np.asarray(whitened.any(axis=0))
        if with_sensitivities and in_mean.any():
            entries = count * schedule.measurement_variances.size * int(in_mean.sum())
            self._charge(30 * entries * size, 80 * entries)
            sensitivities = whitened_covariance_derivatives(
                all_gains, system, perturbed_system(), columns[..., in_mean]
            )
        whitened = np.pad(whitened, ((0, 0), (width - whitened.shape[1], 0)))
        return UnitInformation(from_covariance, whitened, sensitivities)

    def _of_short_series(self, design: Design, with_sensitivities: bool) -> UnitInformation | None:
        """From dense matrices, if there is one series and only the noise covariance has parameters."""
        solver, shape = self.solver, design.schedule.measurement_variances.shape
        if shape[0] > 2 * LONGEST_DENSE or shape[1] > 1 or not solver.has_known_dynamics:
            return None
        if not (sample := solver.differenced_sample(Unit(design, np.zeros(shape)))):
            return None
        covariances = solver.covariance(self._perturbed_values)
        terms = sample.whitened_derivatives(
            solver.reduced_form(self._values), covariances[0].real, covariances.imag / COMPLEX_STEP
        )
        if terms is None:
            return None
        relative, columns = terms[0], math.sqrt(design.units) * terms[1][:, 1:]
        flat, in_mean = relative.reshape(self._count, -1), columns.any(axis=0)
        return UnitInformation(
            design.units / 2 * flat @ flat.T,
            np.hstack([np.zeros((len(columns), self._count)), columns]),
            relative @ columns[:, in_mean] if with_sensitivities and in_mean.any() else None,
        )

    def _of_batch(self, design: Design, batch: Batch, with_sensitivities: bool) -> UnitInformation:
        mean, columns = self.solver.mean(self._perturbed_values, design), design.columns
        by_parameter = np.zeros((*columns.shape[:2], self._count))
        if mean is not None:
            by_parameter = np.moveaxis(mean.fixed.imag / COMPLEX_STEP, 0, -1)
        covariances = batch.covariances(self._perturbed, design.schedule, mean)
        terms = batch.information(
            covariances[0].real,
            covariances.imag / COMPLEX_STEP,
            np.concatenate([by_parameter, columns], axis=2),
            with_sensitivities=with_sensitivities,
        )
        return UnitInformation(*terms)

    def _stationary_covariance_term(self, design: Design) -> Array:
        """The covariance's term for an ARMAX model with given inputs, from the stationary law of its noise.

        The conditional likelihood takes the presample disturbances as independent of the presample values.
        That would credit it with information on AR and MA roots that cancel, as in an output-error model.
        """
        process, perturbed, parameters = self.process, self._perturbed, self.solver.parameters
        assert isinstance(process, DiscreteStateSpace) and isinstance(perturbed, DiscreteStateSpace)
        schedule = design.schedule.from_row(process.presample)
        schedule = schedule.difference_if_possible(schedule.measurement_variances)[0]
        system, perturbed_system, _ = self._systems(process, perturbed, schedule)
        term = covariance_information(
            list(kalman_gains(system, schedule.measurement_variances)), perturbed_system()
        )
        rounding = (
            _ROUNDING
            * schedule.measurement_variances.size
            * (parameters.scales[: self._count] / parameters.units) ** 2
        )
        kept = np.diag(term) > rounding
        return np.asarray(term * np.outer(kept, kept))

    def _filter_inputs(self, design: Design) -> tuple[StateSpace, StateSpace, Schedule, Array]:
        """The model to filter, its perturbations, the rows observed, and the derivatives of their mean.

        The derivatives are by all of θ, or only by the regression coefficients if the rest are 0.
        """
        process, perturbed = self.process, self._perturbed
        if (mean := self.solver.mean(self._perturbed_values, design)) is not None:
            by_parameter = np.moveaxis(mean.fixed.imag / COMPLEX_STEP, 0, -1)
            design = design._replace(columns=np.concatenate([by_parameter, design.columns], axis=2))
        if isinstance(process, DiscreteStateSpace) and process.exog is not None:
            assert isinstance(perturbed, DiscreteStateSpace)
            if design.inputs is not None:
                schedule, columns = _given_inputs(
                    process, perturbed, design, len(self.solver.parameters.names)
                )
                return process, perturbed, *schedule.difference_if_possible(columns)
            # Random inputs are observed with the series, and their own distribution has no parameters.
            more = ((0, 0), (0, process.exog.shape[-1]))
            schedule = design.schedule._replace(
                measurement_variances=np.pad(design.schedule.measurement_variances, more)
            )
            design = Design(schedule, np.pad(design.columns, (*more, (0, 0))))
            process, perturbed = process.joint_with_inputs(), perturbed.joint_with_inputs()
        unit = Unit(design, np.zeros(design.schedule.measurement_variances.shape))
        if mean is not None:  # the real part of a complex step is the value
            process = unit.with_effects(process, UnitMean(*(part[0].real for part in mean)))
        return process, unit.with_effects(perturbed, mean), unit.schedule, unit.data[..., 1:]

    @cached_property
    def _perturbed(self) -> StateSpace:
        """The models at θ + i·step in each direction, along a first axis."""
        perturbed = self.solver.state_space(self._perturbed_values)
        if (
            self.solver.moves_diffuse_states
            and isinstance(perturbed, DiscreteStateSpace)
            and perturbed.diffuse_states
        ):
            # A parameter that does this to a component with noise is already fixed. The spectral density does
            # not show one that does it to a component without noise.
            effects = perturbed.diffuse_effects()
            moving = np.abs(effects.imag).max(axis=(1, 2)) > 1e-6 * COMPLEX_STEP * np.abs(effects.real).max()
            if names := [self.solver.parameters.names[index] for index in np.flatnonzero(moving)]:
                raise UnsupportedError(
                    "the series share a component without noise in a way that depends on "
                    f"{join_names(names)}, so the standard errors depend on its size. The asymptotic ones "
                    "take that to be 0, and so are the largest"
                )
        return perturbed

    def _systems(
        self, process: StateSpace, perturbed: StateSpace, schedule: Schedule
    ) -> tuple[BlockSystem, Callable[[], BlockSystem], int]:
        """The system, a function that builds the costly perturbed one, and the size of their matrices."""
        count, values = self._count, schedule.measurement_variances.size
        diffuse = schedule.differencing_degree * schedule.measurement_variances.shape[1]
        if isinstance(process, DiscreteStateSpace) and dense_is_cheaper(process, schedule):
            assert isinstance(perturbed, DiscreteStateSpace)
            self._charge(0, 80 * count * values**2)
            if dense := dense_systems(process, perturbed, schedule):
                return dense[0], lambda: dense[1], (values + diffuse) * 3 // 4
        states = process.filtered_states + diffuse
        size = states + min(max(BLOCK_SIZE, states), 8 * BLOCK_SIZE, values)
        self._charge(400 * count * states**3, 150 * count * size**2)
        return process.system(schedule), partial(perturbed.system, schedule), size

    def _charge(self, operations: float, memory: float) -> None:
        """Count rough numbers of operations and bytes against the limits, before the work is done."""
        self._remaining -= operations
        if self._remaining < 0 or memory > _BYTES:
            raise OverBudgetError("the model and the sample are too large for it")


def _given_inputs(
    process: DiscreteStateSpace, perturbed: DiscreteStateSpace, design: Design, width: int
) -> tuple[Schedule, Array]:
    """The rows after the presample of an ARMAX model, and the derivatives of their mean by all of θ.

    The inputs' part of those comes from A ∂μ = ∂C x − ∂A μ.
    """
    assert process.exog is not None and perturbed.exog is not None
    presample = process.presample
    unit = Unit(design, np.zeros(design.schedule.measurement_variances.shape), "conditional", presample)
    schedule, x = unit.schedule, unit.inputs
    assert x is not None
    path = operators.solve(process.ar, operators.apply(process.exog, x))
    perturbed_ar = np.broadcast_to(perturbed.ar, (len(perturbed.exog), *process.ar.shape))
    by_parameter = [
        operators.apply(exog.imag, x) - operators.apply(ar.imag, path)
        for exog, ar in zip(perturbed.exog, perturbed_ar, strict=True)
    ]
    regression = replace(process, exog=None).ar_residuals(schedule, unit.data[..., 1:], None, presample)
    filtered = np.pad(regression, ((0, 0), (0, 0), (width - regression.shape[2], 0)))
    filtered[..., : len(by_parameter)] += np.stack(by_parameter, axis=2)[presample:] / COMPLEX_STEP
    later = schedule._replace(
        measurement_variances=schedule.measurement_variances[schedule.differencing_degree + presample :],
        past="given",
    )
    return later, later.integrated(operators.solve(process.ar, filtered))
