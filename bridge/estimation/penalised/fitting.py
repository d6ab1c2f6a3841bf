"""Exact maximum likelihood for a seasonal ARMA model of one series, with a penalty on its spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from afim.errors import ConvergenceError, DataError, InputError
from afim.estimation.arima.likelihood import ArimaProblem
from afim.estimation.arima.selection import boundary_warnings
from afim.estimation.arima.standardization import StandardizedSeries
from afim.estimation.arima.structure import ArimaData, ArmaCoefficients, LagStructure
from afim.estimation.covariance import FittedData
from afim.estimation.diagnostics import aliasing_warnings
from afim.estimation.estimator import NO_SEASON, FitRequest, Progress, Season
from afim.estimation.penalised.penalties import Penalty, read_penalty
from afim.estimation.penalised.result import SpectralFit
from afim.inference.solver import Solver
from afim.model.model import Model, form_of
from afim.model.time import DISCRETE
from afim.optimize.maximize import Optimum, best_starts, maximize_from
from afim.optimize.summary import SearchSummary, summarize
from afim.statespace import operators

MAX_LAG = 120


def fit_penalised_arma(
    request: FitRequest,
    seasonal: Season = NO_SEASON,
    mean: bool | None = None,
    convention: str = "statsmodels",
    penalty: str | None = None,
    strength: Any = None,
    prior: Model | None = None,
    starts: int | None = None,
) -> SpectralFit:
    """`penalty` is `roughness`, `slope`, or `kl` with a `prior`. It applies to the differenced series."""
    request = request.with_season(seasonal)
    series = request.opened().read(request.columns, gaps=True)
    structure = _structure((request.p, request.q, seasonal.p, seasonal.q), seasonal.period)
    if not structure.terms:
        raise InputError("order: the model has no parameters, since it has no AR and no MA term")
    if structure.longest_lag > MAX_LAG:
        raise InputError(
            f"order: lag {structure.longest_lag:,} is beyond the limit of {MAX_LAG} for a penalised fit"
        )
    chosen = read_penalty(penalty, strength, prior, DISCRETE)
    assert chosen is not None
    if len(series.names) != 1:
        raise DataError(f"{series.source}: a penalty needs one series, and there are {len(series.names)}")

    scaled = StandardizedSeries(series, None, None, request.sample, structure, request.takes_mean(mean))
    problem, optimum, summary = _search(structure, scaled.data, chosen, starts, request.progress)
    estimate = problem.estimate(optimum.point)
    return SpectralFit(
        scaled.model(structure, estimate, convention),
        data=FittedData(scaled.levels),
        log_likelihood=scaled.log_likelihood(estimate),
        search=summary,
        penalty=chosen,
        residuals=estimate.whitened[np.isfinite(estimate.whitened)] * scaled.scale,
        notes=series.notes,
        warnings=[*boundary_warnings(estimate), *aliasing_warnings(series.values)],
    )


def _structure(orders: Sequence[int], period: int) -> LagStructure:
    return LagStructure(tuple(tuple(range(1, order + 1)) for order in orders), period)


def _search(
    structure: LagStructure, data: ArimaData, penalty: Penalty, count: int | None, progress: Progress | None
) -> tuple[ArimaProblem, Optimum, SearchSummary]:
    """Fit a few rising orders. Each starts from the last estimate, from random models and from the prior."""
    random, (p, q, *seasonal) = np.random.default_rng(0), structure.orders
    highest = max(p, q, 1)
    stages = sorted({1, min(2, highest), (highest + 1) // 2, highest})
    previous: Sequence[Any] = [np.zeros((0, 1, 1))] * 4
    for done, order in enumerate(stages):
        orders = (min(p, order), min(q, order), *seasonal)
        if progress:
            progress(done, len(stages), f"orders; searching ARMA({orders[0]},{orders[1]})")
        problem = ArimaProblem(_structure(orders, structure.period), data, "ml")
        problem.penalty = penalty.cost if penalty.strength else None
        models = [previous, *([_prior_factors(penalty.prior)] if penalty.prior and order == highest else [])]
        starts = [problem.transform.to_coordinates(_truncated(factors, orders)) for factors in models]
        # Only a model with both parts has the nearly cancelling roots that cause many maxima.
        total = count if count and order == highest else len(starts) + (5 if p and q else 1)
        draws = np.tanh(random.normal(0, 0.7, (max(20 * order, 2 * total), sum(orders))))
        starts = [*starts, *best_starts(problem.value, map(problem.transform.from_partials, draws), total)][
            :total
        ]
        if not (optima := maximize_from(problem, starts, final=order == highest)):
            raise ConvergenceError("the likelihood could not be evaluated at any starting point")
        previous = problem.transform.to_coefficients(optima[0].point)[0].factors
    return problem, optima[0], summarize(optima[0], optima, len(starts))


def _truncated(factors: Sequence[Any], orders: Sequence[int]) -> ArmaCoefficients:
    """The factors cut, or padded with zeros, to these orders."""
    return ArmaCoefficients(tuple(map(operators.padded, factors, orders)), np.ones((1, 1)))


def _prior_factors(prior: Model) -> list[Any]:
    form = form_of(prior)
    lags = {factor.key: Solver(form).coefficients(factor) for factor in (*form.ar, *form.ma)}
    return [lags.get(key, np.zeros((0, 1, 1))) for key in ("ar", "ma", "seasonal.ar", "seasonal.ma")]
