"""Chooses the estimator of a fit's parameter covariance, and records the result in the fitted model.

The estimators themselves are in `inference/covariance.py`, where plans use them too.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from afim.analysis.derived.asymptotic import wishart_covariance
from afim.analysis.finite.cautions import find_cautions
from afim.analysis.finite.precision import ExpectedPrecision
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.studies import identification_of
from afim.errors import UnsupportedError
from afim.estimation.saving import is_too_long_to_save, without_rows
from afim.inference.covariance import (
    covariance_from_matrix,
    expected_covariance,
    hessian_covariance,
    invert_information,
    named_covariance,
    observed_covariance,
)
from afim.inference.dataset import Dataset, Initialization, Unit
from afim.inference.expected import MEDIUM_BUDGET, ExpectedInformation
from afim.inference.kenward_roger import RestrictedInformation
from afim.inference.panel import UnitGroup, stacked_dataset
from afim.inference.solver import Solver
from afim.model.model import Model, form_of, sample_of
from afim.model.record import ParameterCovariance, noise_covariance_names
from afim.model.sample import Sample
from afim.model.studies import with_record, with_sample
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.representation import StateSpace

_HESSIAN_PARAMETERS = 12  # a Hessian takes the square of this number in evaluations of the likelihood
_NOISE_ENTRIES = 300  # of a noise covariance, beyond which only its variances are listed


class FittedData(NamedTuple):
    """The series after any logarithm, and the likelihood that was maximised for them.

    `robust` asks for a sandwich. `penalty` is the function of the model that was subtracted, if any.
    `restricted` says that the likelihood was REML's. With `groups` of units, the `values` have a first axis
    for the units.
    """

    values: Array
    initialization: Initialization = "stationary"
    presample: int = 0
    robust: bool = False
    penalty: Callable[[StateSpace], float] | None = None
    restricted: bool = False
    groups: Sequence[UnitGroup] = ()
    other_maxima: Sequence[Array] = ()
    """The nonlinear parameters at which other searches ended nearly as high as the estimate."""

    def dataset(self, solver: Solver, sample: Sample) -> Dataset:
        if self.groups:  # a sandwich needs the score of every unit
            stacks = [group.stacked(solver, sample, self.values) for group in self.groups]
            return stacked_dataset(solver, stacks, reduced=not self.robust)
        design = solver.design(sample, len(self.values))
        return Dataset([Unit(design, self.values, self.initialization, self.presample)])

    def residual_dataset(self, solver: Solver, sample: Sample) -> Dataset:
        """The data less the fitted regression, so that a large mean does not swamp finite differences."""
        if self.groups:
            return self.dataset(solver, sample)
        coefficients = solver.parameters.values[solver.parameters.nonlinear :]
        regression = solver.design(sample, len(self.values)).columns @ coefficients
        return self._replace(values=self.values - regression).dataset(solver, sample)


def attach_covariance(
    model: Model, covariance: ParameterCovariance | None = None, data: FittedData | None = None
) -> tuple[Model, ParameterCovariance, list[str]]:
    """The model with the covariance of its estimates recorded, that covariance, and notes for the report.

    Unless an estimator gives its own `covariance`, it is found from the model's sample and the `data`.
    """
    identification, notes = identification_of(model), []
    if covariance is None and sample_of(model).length():
        try:
            covariance = identification.with_exact_confounding(
                _sample_covariance(model, identification, data)
            )
        except UnsupportedError as error:
            notes.append(f"The sample's own information was not computed: {error}.")
    covariance = covariance or _asymptotic_covariance(model, identification)
    if covariance.standard_errors and not covariance.confounded:
        solver = Solver(form_of(model), sample_of(model).measurement_variance)
        covariance = _completed(model, solver, covariance)
        covariance = covariance._replace(cautions=find_cautions(solver, covariance))
    if not identification.identifiable:  # rounding must not pass for information
        covariance = covariance.without(set(model.parameters) - set(identification.identifiable_parameters))
    if is_too_long_to_save(sample_of(model)):
        model = with_sample(model, without_rows(sample_of(model), model.dimension))
        notes.append(
            "The sample is too long to be saved row by row, so the model file cannot plan other lengths of "
            "it."
        )
    model = with_record(model, covariance)
    errors = covariance.as_saved().standard_errors  # so that the fit and its file agree to the last digit
    return model, covariance._replace(standard_errors=errors), notes


def _sample_covariance(
    model: Model, identification: LocalIdentification, data: FittedData | None
) -> ParameterCovariance:
    """The inverse of the expected information, unless the likelihood or the cost calls for the data's own."""
    form, sample = form_of(model), sample_of(model)
    finite = FiniteSample(model, identification=identification)
    rows = sample.length()
    assert rows is not None
    if data and (data.robust or data.initialization != "stationary"):
        solver = finite.solver()
        return observed_covariance(
            solver, data.residual_dataset(solver, sample), solver.parameters.values, robust=data.robust
        )
    solver = finite.solver(identification.redundant)
    allows_hessian = (
        form.monic and len(form.parameters) <= _HESSIAN_PARAMETERS and not solver.parameters.fixed
    )
    prefers_hessian = allows_hessian and _has_unit_ma_root(solver, rows)
    if data and prefers_hessian and not data.groups and (covariance := _hessian_covariance(model, data)):
        return covariance
    designs = [unit.design for unit in data.dataset(solver, sample).units] if data and data.groups else None
    if data and data.restricted:
        with contextlib.suppress(np.linalg.LinAlgError):  # the expected information then says what is wrong
            information = RestrictedInformation(
                solver, designs or solver.designs(sample, rows), solver.parameters.values, 4 * MEDIUM_BUDGET
            )
            return information.covariance()
    if designs or identification.redundant:
        return expected_covariance(
            ExpectedInformation(solver, solver.parameters.values), designs or solver.designs(sample, rows)
        )
    if data and data.penalty:
        return _hessian_covariance(model, data) or ParameterCovariance("penalised", {})
    if data and allows_hessian and form.dimension == 1:
        # With a long season, the likelihood of one series is far cheaper than its expected information.
        try:
            return _expected_covariance(solver, sample, rows, MEDIUM_BUDGET / 3)
        except UnsupportedError:
            if covariance := _hessian_covariance(model, data):
                return covariance
    return _expected_covariance(solver, sample, rows, 4 * MEDIUM_BUDGET)


def _has_unit_ma_root(solver: Solver, rows: int) -> bool:
    """Whether an MA root is too near the unit circle for so many rows to tell it from one on the circle.

    A root and its reciprocal give the same likelihood. So on the circle, where estimates pile up, the score
    is 0 for all data and the expected information is singular. The observed information is not.
    """
    return solver.form.time.is_discrete and any(
        (1 - operators.spectral_radius(solver.coefficients(factor))) * rows / factor.period < 0.5
        for factor in solver.form.ma
    )


def _expected_covariance(solver: Solver, sample: Sample, rows: int, budget: float) -> ParameterCovariance:
    covariance = ExpectedPrecision(solver, sample, budget).covariance(rows)
    # A CARMA root that has run off to infinity loses its standard error. That is no fault of the design.
    return covariance if solver.form.time.is_discrete else covariance._replace(confounded=())


def _hessian_covariance(model: Model, data: FittedData) -> ParameterCovariance | None:
    sample, penalty = sample_of(model), data.penalty
    solver = Solver(form_of(model), sample.measurement_variance, compiled=penalty is not None)
    dataset = data.residual_dataset(solver, sample)
    return hessian_covariance(
        solver, dataset.with_restricted_likelihood() if data.restricted else dataset, penalty
    )


def _asymptotic_covariance(model: Model, identification: LocalIdentification) -> ParameterCovariance:
    errors = dict(zip(model.parameters, identification.standard_errors or (), strict=False))
    if not (errors and all(errors.values())):
        return ParameterCovariance("asymptotic", {name: error for name, error in errors.items() if error})
    deviations = np.array(list(errors.values()))
    matrix = np.array(identification.correlations) * np.outer(deviations, deviations)
    return covariance_from_matrix(model.parameters, matrix, "asymptotic")


def _completed(model: Model, solver: Solver, covariance: ParameterCovariance) -> ParameterCovariance:
    """The covariance with blocks for the noise covariance and the regression, if an estimator left them out.

    For Gaussian noise, the estimates of those are asymptotically independent of the rest.
    """
    form, sample = form_of(model), sample_of(model)
    names, blocks = solver.parameters.names, [covariance]
    has_noise = any(
        name in covariance.names for name in noise_covariance_names(form.dimension, form.parameters)
    )
    if form.is_innovations_form and model.n and not has_noise and covariance.basis != "statsmodels":
        blocks.append(_noise_block(solver, model.n))
    linear, rows = set(solver.parameters.linear), sample.length()
    if rows and linear and not linear & set(covariance.names):
        blocks.append(_regression_block(solver, sample, rows))
    errors = {name: error for block in blocks for name, error in block.standard_errors.items()}
    errors = {name: errors[name] for name in names if name in errors}
    if any(block.matrix is None for block in blocks):
        return covariance._replace(standard_errors=errors, names=(), matrix=None)
    present = {name for block in blocks for name in block.names}
    places = {name: place for place, name in enumerate(name for name in names if name in present)}
    matrix = np.zeros((len(places), len(places)))
    for block in blocks:
        indices = np.array([places[name] for name in block.names], np.intp)
        matrix[np.ix_(indices, indices)] = block.matrix
    return covariance._replace(standard_errors=errors, names=tuple(places), matrix=matrix)


def _noise_block(solver: Solver, n: int) -> ParameterCovariance:
    """The covariance of the noise covariance's estimate. An entry that is exactly 0 was not estimated."""
    sigma, first = solver.covariance(), len(solver.form.parameters)
    i, j = np.tril_indices(len(sigma))
    kept = np.flatnonzero(sigma[i, j] != 0)
    if len(kept) > _NOISE_ENTRIES:
        kept = np.flatnonzero(i == j)
    i, j = i[kept], j[kept]
    matrix = wishart_covariance(sigma, i, j) / n
    return covariance_from_matrix([solver.parameters.names[first + k] for k in kept], matrix, "asymptotic")


def _regression_block(solver: Solver, sample: Sample, rows: int) -> ParameterCovariance:
    """(Xᵀ Γ⁻¹ X)⁻¹, as in generalised least squares."""
    whitened = np.zeros((0, len(solver.parameters.linear)))
    unit = Unit(solver.design(sample, rows), np.zeros((rows, solver.form.dimension)))
    with contextlib.suppress(np.linalg.LinAlgError):  # then the regression has no standard errors
        whitened = unit.innovations(solver.state_space()).whitened[:, 1:]
    return named_covariance(solver.parameters.linear, invert_information(whitened), "expected")
