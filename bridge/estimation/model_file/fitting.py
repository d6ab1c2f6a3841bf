"""Maximum likelihood for a model that is given as a file: from its values and the data to its estimates."""

from __future__ import annotations

from itertools import count
from typing import Any

import numpy as np

from afim.algebra.scalars import to_count
from afim.analysis.global_identification.values import violated_assumptions
from afim.errors import ConvergenceError, DataError, InputError, ModelError, UnsupportedError, quoted
from afim.estimation.arima.result import ArimaFit
from afim.estimation.covariance import FittedData
from afim.estimation.diagnostics import ResidualTest, aliasing_warnings, ljung_box
from afim.estimation.estimator import MAX_SEARCHED, FitRequest
from afim.estimation.model_file.observations import ObservedSample, read_observed_sample
from afim.estimation.model_file.units import read_units_for
from afim.inference.dataset import Dataset
from afim.inference.frequencies import frequency_parameters
from afim.inference.intervals import restricted_maximum_likelihood
from afim.inference.maximum_likelihood import NO_LIKELIHOOD, maximum_likelihood
from afim.inference.panel import unit_residuals
from afim.inference.parameters import mean_parameters
from afim.inference.problem import Problem
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform
from afim.inference.univariate import has_diffuse_level
from afim.io.model_columns import require_numeric_model
from afim.model.estimates import model_at
from afim.model.formatting import join_names
from afim.model.model import Model, form_of, sample_of
from afim.model.roots import unit_root_parameters
from afim.model.studies import with_tables
from afim.statespace.arrays import Array, Mask

_HIGHEST_DRIFT = 6
_LEAST_SINE = 1e-3
_LEAST_UNITS_FOR_SANDWICH = 20


def fit_model(
    request: FitRequest,
    model: Model,
    exog: Any = None,
    xreg: Any = None,
    unit: Any = None,
    time: Any = None,
    time_scale: float | None = None,
    error: Any = None,
    **options: Any,
) -> ArimaFit:
    require_numeric_model(model)
    if unit is None:
        observed = read_observed_sample(request, model, exog, xreg, error, time, time_scale)
    elif time_scale is None and error is None and not sample_of(model).measurement_error:
        observed = read_units_for(request, model, unit, time, exog, xreg)
    else:
        raise InputError("--unit does not go with --time-scale, or with known measurement errors")
    return fit_observed(request, model, observed, **options)


def fit_observed(
    request: FitRequest,
    model: Model,
    observed: ObservedSample,
    mean: bool | None = None,
    lags: int | None = None,
    robust: bool = False,
    starts: int | None = None,
) -> ArimaFit:
    form, sample = form_of(model), sample_of(model)
    if robust and observed.groups and len(observed.levels) < _LEAST_UNITS_FOR_SANDWICH:
        raise InputError(
            f"--robust takes each unit as one cluster, and needs at least {_LEAST_UNITS_FOR_SANDWICH} units"
        )
    if mean and form.forcing.has_constant:
        raise InputError("--mean: the equations have a constant term, so no mean is added to them")
    table = observed.tables["sample"]
    _require_estimable(model, "measurement_error" in table)
    request.require_no_inputs(bool(form.exog))
    data = FittedData(
        observed.levels, robust=robust, restricted=request.method == "reml", groups=observed.groups
    )
    if form.exog:
        data = data._replace(initialization="conditional", presample=Solver(form).discrete().presample)
    is_absorbed = sample.differences() or form.forcing.has_constant or has_diffuse_level(form)
    wants_mean = bool(sample.mean or not is_absorbed) if mean is None else mean
    if wants_mean and not any(regressor.is_mean for regressor in sample.regressors):
        table |= {"mean": [0] * model.dimension, "input_mean": observed.input_mean}
    solver, dataset, kept = _estimation_problem(model, observed, data)
    # With a unit root a mean cannot be estimated. It is left out, or if it was asked for, becomes a drift.
    if table.get("mean") and not kept[: model.dimension].any() and (mean or not sample.mean):
        del table["mean"]
        if mean:
            _add_drift(model, observed, data)
        solver, dataset, kept = _estimation_problem(model, observed, data)

    if request.progress:
        request.progress(0, None, "maximising the likelihood")
    estimator = restricted_maximum_likelihood if data.restricted else maximum_likelihood
    estimate, size = estimator(solver, dataset, starts), model.dimension
    nonlinear, coefficients = np.split(estimate.values, [solver.parameters.nonlinear])
    residuals, whitened = _residuals(solver, dataset, data, estimate.values)
    regression = np.zeros(len(kept))
    regression[kept] = coefficients
    table["n"] = int(np.isfinite(whitened).sum()) // size
    fitted = _fitted_model(model, solver, nonlinear, regression, observed.tables)

    dynamic = sum(any(cell.key != "covariance" for cell in cells) for cells in form.jacobian)
    # Variances shape the autocorrelations too, apart from their common scale.
    fitted_degrees = dynamic if form.monic else max(sum(map(bool, form.jacobian)) - size, 0)
    period = max((factor.period for factor in (*form.ar, *form.ma) if factor.period > 1), default=0)
    return ArimaFit(
        fitted,
        test=_residual_test(whitened, fitted_degrees, lags, period),
        method=request.method,
        data=data._replace(other_maxima=estimate.other_maxima),
        log_likelihood=estimate.log_likelihood,
        estimated=len(estimate.values),
        residuals=residuals[..., 0] if size == 1 else residuals,
        search=estimate.search,
        notes=observed.notes,
        warnings=[
            *(aliasing_warnings(observed.levels) if form.time.is_discrete and not data.groups else ()),
            *_collapsed_cycle_warnings(solver, nonlinear),
            *(
                f"the estimates break {quoted(line)} of `assume`, which the search is not held to."
                for line in violated_assumptions(fitted)
            ),
        ],
    )


def _collapsed_cycle_warnings(solver: Solver, vector: Array) -> list[str]:
    return [
        f"{solver.parameters.names[frequency.place]} puts the frequency of a cycle at 0 or π, where its "
        "two roots coincide and the information on the frequency vanishes. That parameter's standard error "
        "and interval are not valid."
        for frequency in frequency_parameters(solver)
        if abs(np.sin(frequency.angle(vector))) < _LEAST_SINE
    ]


def _residuals(solver: Solver, dataset: Dataset, data: FittedData, values: Array) -> Array:
    """The one-step prediction errors and the standardised innovations, by row and series, and by any unit."""
    if data.groups:
        residuals = np.empty((2, *data.values.shape))
        for group in data.groups:
            units = group.stacked(solver, solver.form.sample, data.values)
            residuals[:, group.members] = unit_residuals(solver, units, values)
        return residuals
    nonlinear, coefficients = np.split(values, [solver.parameters.nonlinear])
    innovations = Problem(dataset, IdentityTransform(solver)).innovations(nonlinear, raw=True)
    columns = np.array([innovations.prediction_errors, innovations.whitened]) @ np.append(1, -coefficients)
    return np.array([dataset.units[0].by_row(innovations, column) for column in columns])


def _residual_test(
    whitened: Array, parameters: int, lags: int | None, period: int
) -> tuple[ResidualTest, int] | None:
    """The Ljung–Box test. Units are pooled, with gaps between them so that no pair spans two."""
    if whitened.ndim == 3:
        longest = max(whitened.shape[1] - 1, 1)
        lags = min(max(10, 2 * period), longest) if lags is None else to_count(lags, "--lags", 1, longest)
        if lags * whitened.shape[2] ** 2 <= parameters:
            return None
        whitened = np.pad(whitened, ((0, 0), (0, lags), (0, 0)), constant_values=np.nan)
    return ljung_box(whitened.reshape(-1, whitened.shape[-1]), parameters, lags, period)


def _add_drift(model: Model, observed: ObservedSample, data: FittedData) -> None:
    """Add the lowest power of time that the unit roots do not absorb, unless a regressor already holds it."""
    regressors, size = observed.tables["regressors"], model.dimension
    name = next(name for k in count() if (name := "drift" + "_" * k) not in {*regressors, *model.parameters})
    for power in range(1, _HIGHEST_DRIFT + 1):
        drift = {name: {"trend": power}}
        alone = observed._replace(tables=observed.tables | {"regressors": drift})
        if _estimation_problem(model, alone, data)[2].any():
            joint = observed._replace(tables=observed.tables | {"regressors": regressors | drift})
            if _estimation_problem(model, joint, data)[2][-size:].any():
                regressors |= drift
                term = "t" if power == 1 else f"t^{power}"
                observed.notes.append(
                    f"The unit root absorbs a mean, so --mean fits {name}, the slope on {term}."
                )
            return


def _require_estimable(model: Model, has_measurement_error: bool) -> None:
    form = form_of(model)
    unknowns = Solver(form, sample_of(model).measurement_variance).parameters.nonlinear
    if unknowns > MAX_SEARCHED:
        raise InputError(
            f"--model: {unknowns:,} unknowns are more than the limit of {MAX_SEARCHED} for a search"
        )
    if form.monic or not form.time.is_discrete:
        return
    if moving := [form.parameters[index] for index in unit_root_parameters(form)]:
        raise InputError(
            f"--model: the start has a unit root that {join_names(moving)} would move. Add that to `fixed`, "
            "or start from a stationary value"
        )
    if not (has_measurement_error or any(map(any, form.covariance))):
        raise DataError(NO_LIKELIHOOD)
    if len(form.covariance) < form.dimension and not has_measurement_error:
        raise InputError(
            "--model: with more series than noises there is no likelihood; add a measurement error"
        )


def _estimation_problem(
    model: Model, observed: ObservedSample, data: FittedData
) -> tuple[Solver, Dataset, Mask]:
    """The solver of the model with the data's study, the data, and a mask of the regressors that are kept."""
    start = with_tables(model, observed.tables)
    solver = Solver(form_of(start), sample_of(start).measurement_variance)
    try:
        dataset = data.dataset(solver, sample_of(start))
        if not solver.parameters.linear:
            return solver, dataset, np.zeros(0, bool)
        return solver, *dataset.without_collinear_columns(solver.state_space())
    except UnsupportedError as error:
        raise InputError(f"--model: {error}; give the column in the data") from error
    except np.linalg.LinAlgError as error:
        raise DataError(NO_LIKELIHOOD) from error


def _fitted_model(
    model: Model, solver: Solver, nonlinear: Array, regression: Array, tables: dict[str, Any]
) -> Model:
    """The model at its estimates, to seven digits unless it needs more to stay valid.

    Short coefficients keep exact work on the model quick.
    """
    rows = [[float(f"{value:.12g}") for value in row] for row in regression.reshape(-1, model.dimension)]
    sample = tables["sample"] | ({"mean": rows.pop(0)} if tables["sample"].get("mean") else {})
    regressors = {
        name: keys | {"coefficient": row}
        for (name, keys), row in zip(tables["regressors"].items(), rows, strict=True)
    }
    in_mean = mean_parameters(solver.form)
    # The variance of a component next to a unit root depends on the coefficient's distance from 1.
    distance = np.abs(np.abs(nonlinear) - 1).min(initial=1)
    for digits in (7, 11, 17)[int(distance < 1e-5) + int(distance < 1e-9) :]:
        # A mean may be very much larger than its standard error.
        wanted = [max(digits, 12 * (index in in_mean)) for index in range(len(nonlinear))]
        rounded = np.array(
            [float(f"{value:.{count}g}") for value, count in zip(nonlinear, wanted, strict=True)]
        )
        values = dict(zip(model.parameters, rounded.tolist(), strict=False))
        covariance = solver.parameters.noise_covariance(rounded)
        if (index := solver.parameters.measurement_index) is not None:
            sample["measurement_variance"] = float(rounded[index]) or None
        try:
            fitted = model_at(model, values, None if covariance is None else covariance.tolist())
            return with_tables(fitted, tables | {"sample": sample, "regressors": regressors})
        except ModelError as error:
            failure = error
    raise ConvergenceError(f"the fit ran to the edge of the valid models: {failure}")
