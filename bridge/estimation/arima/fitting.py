"""Fitting ARIMA models: seasonal, of several series, with inputs, a regression and gaps."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.analysis.finite.figures import Figures
from afim.analysis.finite.planner import confounded
from afim.errors import ConvergenceError, DataError, InputError
from afim.estimation.arima.likelihood import Structure
from afim.estimation.arima.linear import Autoregression
from afim.estimation.arima.prepared import Prepared
from afim.estimation.arima.result import ArimaFit
from afim.estimation.arima.solving import Candidate, Problem, at_the_edge, candidates
from afim.estimation.diagnostics import aliasing, ljung_box
from afim.estimation.errors import from_data, of_one_series
from afim.estimation.estimator import NO_SEASON, Request, Season
from afim.io.reading import read_with


def fit_arima(
    request: Request,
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
) -> ArimaFit:
    request = seasonal.of(request)
    series, more = read_with(request.opened(), request.columns, {"exog": exog, "xreg": xreg}, gaps=True)
    if exog_lags is not None and "exog" not in more:
        raise InputError("--exog-lags needs the inputs: give --exog")
    chosen = (_subset("ar", request.p, ar_lags), _subset("ma", request.q, ma_lags))
    chosen += (_subset("", seasonal.p), _subset("", seasonal.q))  # type: ignore[assignment]
    structure = Structure(chosen, seasonal.period, (exog_lags or (0,)) * ("exog" in more))
    ready = Prepared(
        series, more.get("exog"), more.get("xreg"), request.sample, structure, request.takes_mean(mean)
    )
    gaps = bool(ready.data.schedule.errors.any())
    if gaps and request.method == "cls":
        raise DataError(
            f"{series.source}: has missing values, and --method cls needs none; --method ml takes them"
        )
    problem = Problem(ready.data, request.method, not (gaps or "xreg" in more), series.source)

    table: list[Candidate] = []
    if select:
        tried = candidates(problem, structure, ready.log_unit, request.progress)
        table = [row for row, _ in tried]
        ranked = sorted(
            (pair for pair in tried if not pair[0].failure), key=lambda pair: getattr(pair[0], select)
        )
        if not ranked:
            raise ConvergenceError(f"no order could be fitted; for the largest, {table[-1].failure}")
        structure = ranked[0][1]
    solution, direct = problem.solve(structure)

    values = int(np.isfinite(solution.whitened).sum())
    size = len(series.names)
    model = ready.model(structure, solution, convention, values // size)
    figures = None
    if direct:
        figures = _least_squares(structure, direct, ready, robust)
    elif robust or problem.is_conditional(structure):
        past = "rest" if request.method == "cls" else "given" if structure.input_lags else "stationary"
        figures = from_data(model, ready.levels, past, structure.presample, robust=robust)  # type: ignore[arg-type]
    elif size == 1:
        figures = of_one_series(model, ready.levels)
    notes = ready.notes(model)
    rows = len(series) - ready.data.schedule.lost
    if problem.is_conditional(structure) and (held := rows - len(solution.residuals)):
        notes.append(f"The fit is conditional on the first {held:,} of {rows:,} observations.")
    residuals = solution.residuals * ready.scale
    period = 0 if seasonal == NO_SEASON else seasonal.period
    return ArimaFit(
        model,
        test=ljung_box(solution.whitened, size**2 * structure.terms, lags, period),
        select=select,
        selection=table,
        orders=structure.orders,
        method=request.method,
        figures=figures,
        log_likelihood=solution.log_likelihood
        - float((np.isfinite(solution.whitened) * np.log(ready.scale)).sum()),
        estimated=size * problem.coefficients(structure) + size * (size + 1) // 2,
        residuals=residuals[:, 0] if size == 1 else residuals,
        notes=notes,
        warnings=[*at_the_edge(solution), *aliasing(ready.levels)],
    )


def _subset(name: str, order: int, lags: tuple[int, ...] | None = None) -> tuple[int, ...]:
    if lags and 0 < order < lags[-1]:
        raise InputError(f"--{name}-lags: lag {lags[-1]} is beyond the order, {order}")
    return lags or tuple(range(1, order + 1))


def _least_squares(structure: Structure, direct: Autoregression, ready: Prepared, robust: bool) -> Figures:
    """The errors by name, in the data's units."""
    size = len(ready.scale)
    regressors = [
        (f"ar.L{lag}", c, size, unit) for lag in structure.lags[0] for c, unit in enumerate(ready.scale)
    ]
    units = ready.input_scale
    regressors += [
        (f"exog.L{lag}", c, len(units), unit) for lag in structure.input_lags for c, unit in enumerate(units)
    ]
    names = [
        [stem + f"[{r + 1},{c + 1}]" * (size * width > 1) for r in range(size)]
        for stem, c, width, _ in regressors
    ]
    names += [["mean" + f"[{r + 1}]" * (size > 1) for r in range(size)]] * ready.mean
    errors, found = direct.errors(robust=robust)
    errors = errors * ready.scale / np.array([*(unit for *_, unit in regressors), *[1] * ready.mean])[:, None]
    return Figures(
        {
            name: float(error)
            for name, error in zip(np.ravel(names).tolist(), errors.flat, strict=True)
            if np.isfinite(error)
        },
        "robust" if robust else "least squares",
        tuple(confounded([name for index in group for name in names[index]]) for group in found.groups),
    )
