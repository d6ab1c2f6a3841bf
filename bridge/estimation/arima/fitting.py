"""Fitting ARIMA models: seasonal, of several series, with inputs, a regression and gaps."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.errors import DataError, InputError
from afim.estimation.arima.least_squares import Autoregression
from afim.estimation.arima.likelihood import initialization_for
from afim.estimation.arima.result import ArimaFit
from afim.estimation.arima.selection import ArimaCandidate, ArimaTask, boundary_warnings, select_structure
from afim.estimation.arima.standardization import StandardizedSeries
from afim.estimation.arima.structure import LagStructure
from afim.estimation.covariance import FittedData
from afim.estimation.diagnostics import aliasing_warnings, ljung_box
from afim.estimation.estimator import NO_SEASON, FitRequest, Season
from afim.inference.covariance import covariance_from_matrix
from afim.io.reading import read_with_inputs
from afim.model.kinds.lagged import SIGNS
from afim.model.record import ParameterCovariance


def fit_arima(
    request: FitRequest,
    seasonal: Season = NO_SEASON,
    mean: bool | None = None,
    convention: str = "statsmodels",
    exog: Any = None,
    exog_lags: tuple[int, ...] | None = None,
    xreg: Any = None,
    ar_lags: tuple[int, ...] | None = None,
    ma_lags: tuple[int, ...] | None = None,
    select: str | None = None,
    lags: int | None = None,
    robust: bool = False,
    starts: int | None = None,
) -> ArimaFit:
    request = request.with_season(seasonal)
    series, extras = read_with_inputs(
        request.opened(), request.columns, {"exog": exog, "xreg": xreg}, gaps=True
    )
    inputs, regressors = extras.get("exog"), extras.get("xreg")
    if exog_lags is not None and not inputs:
        raise InputError("--exog-lags needs the inputs: give --exog")
    request.require_no_inputs(bool(inputs))
    factor_lags = (
        chosen_lags("ar", request.p, ar_lags),
        chosen_lags("ma", request.q, ma_lags),
        tuple(range(1, seasonal.p + 1)),
        tuple(range(1, seasonal.q + 1)),
    )
    structure = LagStructure(factor_lags, seasonal.period, (exog_lags or (0,)) if inputs else ())
    scaled = StandardizedSeries(
        series, inputs, regressors, request.sample, structure, request.takes_mean(mean)
    )
    has_gaps = bool(scaled.data.schedule.measurement_variances.any())
    if has_gaps and request.method == "cls":
        raise DataError(
            f"{series.source}: has missing values, and --method cls needs none; --method ml takes them"
        )
    task = ArimaTask(scaled.data, request.method, bool(has_gaps or regressors), series.source, starts)

    selection: list[ArimaCandidate] = []
    if select:
        log_scale = float(np.log(scaled.scale).mean())
        structure, selection = select_structure(task, structure, select, log_scale, request.progress)
    estimate, autoregression = task.solve(structure)
    model, size = scaled.model(structure, estimate, convention), len(series.names)

    notes = scaled.notes(model)
    rows = len(series) - scaled.data.schedule.differencing_degree
    if task.is_conditional(structure) and (given := rows - len(estimate.residuals)):
        notes.append(f"The fit is conditional on the first {given:,} of {rows:,} observations.")
    residuals = estimate.residuals * scaled.scale
    period = 0 if seasonal == NO_SEASON else seasonal.period
    return ArimaFit(
        model,
        test=ljung_box(estimate.whitened, size**2 * structure.terms, lags, period),
        select=select,
        selection=selection,
        orders=structure.orders,
        method=request.method,
        covariance=autoregression
        and _least_squares_covariance(structure, autoregression, scaled, convention, robust),
        data=FittedData(
            scaled.levels,
            initialization_for(structure, request.method),
            structure.presample,
            robust,
            restricted=estimate.restricted,
        ),
        log_likelihood=scaled.log_likelihood(estimate),
        estimated=task.count_parameters(structure),
        residuals=residuals[:, 0] if size == 1 else residuals,
        search=estimate.search,
        notes=notes,
        warnings=[*boundary_warnings(estimate), *aliasing_warnings(scaled.levels)],
    )


def chosen_lags(name: str, order: int, lags: tuple[int, ...] | None) -> tuple[int, ...]:
    if lags and 0 < order < lags[-1]:
        raise InputError(f"--{name}-lags: lag {lags[-1]} is beyond the order, {order}")
    return lags or tuple(range(1, order + 1))


def _least_squares_covariance(
    structure: LagStructure,
    autoregression: Autoregression,
    scaled: StandardizedSeries,
    convention: str,
    robust: bool,
) -> ParameterCovariance:
    """The covariance of an autoregression's coefficients, by name and in the data's units."""
    size = len(scaled.scale)
    groups = [
        ("ar", structure.lags[0], SIGNS[convention][0] * scaled.scale),
        ("exog", structure.input_lags, scaled.input_scale),
    ]
    names, divisors = [], []
    for stem, lags, scales in groups:
        for lag in lags:
            for column, scale in enumerate(scales, 1):
                cells = (
                    [f"[{row},{column}]" for row in range(1, size + 1)] if size * len(scales) > 1 else [""]
                )
                names.append([f"{stem}.L{lag}{cell}" for cell in cells])
                divisors.append(scale)
    if scaled.mean:
        names.append([f"mean[{row}]" for row in range(1, size + 1)] if size > 1 else ["mean"])
        divisors.append(1.0)
    matrix, collinear = autoregression.coefficient_covariance(robust=robust)
    units = np.outer(1 / np.array(divisors), scaled.scale).ravel()
    matrix *= units
    matrix *= units[:, None]
    basis = "robust" if robust else "least squares"
    covariance = covariance_from_matrix([name for group in names for name in group], matrix, basis)
    confounded = tuple(tuple(name for index in members for name in names[index]) for members in collinear)
    return covariance.without({name for members in confounded for name in members})._replace(
        confounded=confounded
    )
