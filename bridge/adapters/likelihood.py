"""afim's likelihood for a converted fit: compared with the other package's, and limited to the same rows."""

from __future__ import annotations

import math

import numpy as np

from afim.adapters.extracted_fit import ExtractedFit
from afim.analysis.finite.sample import FiniteSample
from afim.errors import AfimError
from afim.inference.covariance import invert_information, model_covariance
from afim.inference.dataset import Unit
from afim.inference.expected import MEDIUM_BUDGET, ExpectedInformation
from afim.inference.solver import Solver
from afim.model.model import Model, form_of, sample_of
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array
from afim.statespace.rank import TOLERANCE, gram_factor, independent_columns

_LATE_TOLERANCE, _TOTAL_TOLERANCE = 0.02, 1.0
"""The differences of log-likelihood that are ignored: in the second half of the rows, and in all."""


def filter_columns(model: Model, values: Array) -> tuple[Array, Array]:
    """The standardised one-step prediction errors of some values and then of each regressor, and their
    standard deviations. Both have a row for each time, with NaN for a value that is not in the likelihood."""
    solver = Solver(form_of(model))
    design, process = solver.design(sample_of(model), len(values)), solver.discrete()
    unit = Unit(design, values, *(("conditional", process.presample) if process.exog is not None else ()))
    innovations = unit.innovations(process)

    def by_row(column: Array) -> Array:
        table = unit.by_row(innovations, column)
        return np.pad(table, ((len(values) - len(table), 0), (0, 0)), constant_values=np.nan)

    whitened = np.stack(list(map(by_row, innovations.whitened.T)), axis=-1)
    return whitened, by_row(innovations.standard_deviations)


def likelihood_notes(model: Model, fit: ExtractedFit, rows: int) -> list[str]:
    """A warning if the two packages give the same rows different log-likelihoods at the same estimates."""
    if fit.endog is None or fit.log_likelihoods is None:
        return []
    try:
        with np.errstate(all="ignore"):
            whitened, deviations = filter_columns(model, fit.endog[:rows])
    except (AfimError, np.linalg.LinAlgError) as error:
        return [f"afim could not evaluate the likelihood to check the conversion: {error}."]
    residuals = whitened @ np.append(1, [-value for value in form_of(model).mean.values.values()])
    if fit.state_regressors:
        residuals, inflation = _recursive_residuals(residuals[:, 0], whitened[:, 0, -fit.state_regressors :])
        residuals, deviations = residuals[:, None], deviations * inflation[:, None]
    terms = -(math.log(2 * math.pi) + residuals**2) / 2 - np.log(deviations)
    if np.ndim(fit.log_likelihoods) == 0:
        return _total_notes(float(fit.log_likelihoods), terms, residuals)
    theirs = fit.log_likelihoods[:rows]
    # A row of which some value went to the diffuse initialisation is left out on both sides.
    is_whole = (np.isnan(terms) == np.isnan(fit.endog[:rows])).all(axis=1)
    compared = np.isfinite(theirs) & is_whole
    ours, theirs = np.nansum(terms, axis=1)[compared], theirs[compared]
    totals = f"{theirs.sum():.2f} in the results and {ours.sum():.2f} in afim, on the same rows"
    if abs(np.sum((ours - theirs)[len(ours) // 2 :])) > _LATE_TOLERANCE:
        return [
            f"The log-likelihood is {totals}. So the converted model may not be the one that was fitted, as "
            "with a subclass that changes the model, an initialisation whose effect persists, or data in "
            "units too extreme for the other package."
        ]
    if abs(ours.sum() - theirs.sum()) > _TOTAL_TOLERANCE:
        return [
            f"The log-likelihood is {totals}. Only the first rows differ, so the two initialise the process "
            "differently, and afim's own estimates would differ."
        ]
    return []


def _recursive_residuals(residuals: Array, regressors: Array) -> tuple[Array, Array]:
    """Brown, Durbin and Evans's recursive residuals, and the factors by which they were standardised.

    They are the innovations when the coefficients are diffuse states, and NaN until those are determined.
    """
    rows = np.flatnonzero(np.isfinite(residuals))
    x, errors = regressors[rows], residuals[rows]
    x = np.linalg.qr(x[:, independent_columns(x)])[0]
    moments = np.cumsum(x[:-1, :, None] * x[:-1, None], axis=0)  # of the rows before each, from the second on
    products = np.cumsum(x[:-1] * errors[:-1, None], axis=0)
    known = np.flatnonzero(np.linalg.eigvalsh(moments).min(axis=1, initial=1) > TOLERANCE)
    weights = np.linalg.solve(moments[known], x[known + 1, :, None])[..., 0]
    recursive, inflation = np.full((2, len(residuals)), np.nan)
    recursive[rows[known + 1]] = errors[known + 1] - np.sum(weights * products[known], axis=1)
    inflation[rows[known + 1]] = np.sqrt(1 + np.sum(weights * x[known + 1], axis=1))
    return recursive / inflation, inflation


def _total_notes(theirs: float, terms: Array, residuals: Array) -> list[str]:
    """For results that keep only their total, at the maximum likelihood estimate of the variance."""
    count, scale = np.isfinite(terms).sum(), np.nanmean(residuals**2)
    ours = np.nansum(terms) + count * (scale - 1 - math.log(scale)) / 2
    if abs(ours - theirs) <= _TOTAL_TOLERANCE:
        return []
    return [
        f"The log-likelihood is {theirs:.2f} in the results and {ours:.2f} in afim. So the converted model, "
        "or its likelihood, is not the one that was fitted."
    ]


def conditional_covariance(model: Model, rows: int, given_rows: int) -> ParameterCovariance:
    """The covariance of estimates from the likelihood of the later rows, given the first ones.

    Its information is that of all the rows less that of the first.
    """
    solver = FiniteSample(model).solver()
    information = ExpectedInformation(solver, solver.parameters.values, 4 * MEDIUM_BUDGET)
    design = solver.design(sample_of(model), rows)
    variances = design.schedule.measurement_variances.copy()
    variances[given_rows:] = np.inf
    first = design._replace(schedule=design.schedule._replace(measurement_variances=variances))
    whole, part = information.factor([design]), information.factor([first])
    return model_covariance(
        solver, invert_information(gram_factor(whole.T @ whole - part.T @ part)), "expected"
    )
