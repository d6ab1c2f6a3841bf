"""From a series of matrices to a fitted MARMA model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afim import limits
from afim.algebra.scalars import to_count
from afim.errors import ConvergenceError, DataError, InputError, ModelError
from afim.estimation import diagnostics
from afim.estimation.diagnostics import ResidualTest
from afim.estimation.estimator import Request
from afim.estimation.marma.result import MatrixFit
from afim.estimation.marma.screening import screen, screening_warnings
from afim.estimation.marma.search import Found
from afim.estimation.marma.selection import Candidate, Problem, choose
from afim.estimation.marma.terms import Terms
from afim.estimation.saving import sample_keys
from afim.io.observations import Observations
from afim.io.transforms import stationary
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.statespace.arrays import Array


def fit_marma(
    request: Request,
    shape: Sequence[int] | None = None,
    diagonal: bool = False,
    select: str | None = None,
    lags: int | None = None,
    mean: bool | None = None,
    starts: int = 8,
    convention: str = "statsmodels",
) -> MatrixFit:
    """Estimate a MARMA model by conditional likelihood (`ml`) or least squares (`cls`).

    The columns of the data are the entries of a matrix of `shape`, column by column; an array with three
    axes brings its own shape. `convention` signs the left factors; the paper's is `box-jenkins`.
    """
    p, q, method, mean = request.p, request.q, request.method, request.takes_mean(mean)
    if not p + q:
        raise InputError("order: with p = 0 and q = 0 there is nothing to estimate")
    series, sample = request.series(), request.sample
    shape = _shape(series, shape)
    size = math.prod(shape)
    if size * max(p, q) > limits.STATES or _parameters(shape, p + q) > limits.PARAMETERS:
        raise InputError(
            f"order: beyond the limits of {limits.STATES:,} for dimension × order and "
            f"{limits.PARAMETERS:,} parameters"
        )

    values = stationary(series, sample, least=_least_rows(shape, p, q, diagonal))
    centre = values.mean(axis=0) if mean else None
    problem = Problem(values if centre is None else values - centre, shape, method, diagonal, starts)
    _require_usable(series, problem)
    lags = _lags(lags, problem, p + q)
    found, table = choose(problem, p, q, select) if select else (problem.solve(p, q), [])

    terms = found.terms._replace(left=_short(found.terms.left), right=_short(found.terms.right))
    residuals = terms.residuals(problem.series)
    noise = problem.covariance(residuals[terms.p if method == "cls" else 0 :])
    model = _model(terms, convention, noise, sample_keys(series, sample, len(values), centre))
    tests = _tests(problem, terms, residuals, lags)
    screening = screen(series.names, series.values if sample.log or sample.difference else None, values, lags)
    untested = (
        "The residuals are not tested: that needs more observations than series, and no redundant series."
    )
    misfit = size * math.log(2 * math.pi * math.e) + problem.log_determinant(residuals)
    return MatrixFit(
        model,
        terms,
        tests=tests,
        series_tests=screening,
        lags=lags,
        select=select,
        selection=table,
        method=method,
        log_likelihood=-len(values) / 2 * misfit,
        estimated=len(model.parameters) + (size if diagonal else size * (size + 1) // 2) + size * bool(mean),
        residuals=residuals,
        notes=[*series.notes, *([] if tests else [untested])],
        warnings=[
            *screening_warnings(screening),
            *_search_warnings(found),
            *_selection_warnings(table, select),
            *_test_warnings(tests),
        ],
    )


def _shape(series: Observations, given: Sequence[int] | None) -> tuple[int, int]:
    if (sides := given or series.shape) is None:
        raise InputError("shape: give the rows and columns of the matrix that each observation is")
    rows, columns = sides
    if series.shape not in (None, (rows, columns)):
        raise InputError(f"shape: {rows} × {columns} is not that of the array's matrices, {series.shape}")
    if rows * columns > limits.DIMENSION:
        raise InputError(f"shape: {rows} × {columns} is beyond the limit of {limits.DIMENSION} series")
    if rows * columns != len(series.names):
        raise DataError(
            f"{series.source}: {rows} × {columns} matrices need {rows * columns} columns, and there are "
            f"{len(series.names)} ({', '.join(series.names[:4])}{', …' if len(series.names) > 4 else ''}); "
            "choose the columns, or another shape"
        )
    return rows, columns


def _parameters(shape: tuple[int, int], terms: int) -> int:
    return terms * (shape[0] ** 2 + shape[1] ** 2 - 1)


def _least_rows(shape: tuple[int, int], p: int, q: int, diagonal: bool) -> int:
    """With fewer, some residual could be made to vanish, and the likelihood would have no maximum."""
    size = math.prod(shape)
    free = (p + q) * (sum(shape) - 1) if diagonal else size + min((p + q) * size, _parameters(shape, p + q))
    return free + p + 3


def _require_usable(series: Observations, problem: Problem) -> None:
    sizes = np.abs(problem.series).max(axis=0)
    for column in np.flatnonzero(~((sizes > 1e-60) & (sizes < 1e60)))[:1]:
        raise DataError(
            f"{series.title(column)}: values of size {sizes[column]:.0e} are out of range; rescale them"
        )
    if not problem.diagonal and diagnostics.singular(problem.series):
        column = next(c for c in range(len(sizes)) if diagnostics.singular(problem.series[:, : c + 1]))
        raise DataError(
            f"{series.title(column)}: a linear combination of the columns before it, so a full noise "
            "covariance is singular; leave it out, or ask for a diagonal covariance"
        )


def _lags(given: int | None, problem: Problem, terms: int) -> int:
    """By default about ten, and always enough to leave the test some degrees of freedom."""
    length, size = problem.series.shape
    least = _parameters(problem.shape, terms) // size**2 + 1
    if given is None:
        return max(min(max(10, 2 * terms), length // 5), least)
    return to_count(given, "lags", least, length - 1)


def _short(values: Array) -> Array:
    """Ten significant digits: more than the descent settles, and cheaper than seventeen in exact work."""
    return np.array([float(f"{value:.10g}") for value in values.flat]).reshape(values.shape)


def _model(terms: Terms, convention: str, noise: Array, sample: dict[str, Any]) -> Model:
    ar_sign, ma_sign = SIGNS[convention]
    lefts = [*(-ar_sign * terms.left[: terms.p]), *(ma_sign * terms.left[terms.p :])]
    items = [{"left": a.tolist(), "right": b.tolist()} for a, b in zip(lefts, terms.right, strict=True)]
    stems = [f"ar.L{k + 1}" if k < terms.p else f"ma.L{k + 1 - terms.p}" for k in range(len(items))]
    pivots = [np.argwhere(right == 1)[0] + 1 for right in terms.right]
    keys = {"kind": "marma", "ar": items[: terms.p], "ma": items[terms.p :], "sample": sample}
    fixed = [f"{stem}.right[{row},{column}]" for stem, (row, column) in zip(stems, pivots, strict=True)]
    try:
        return Model(keys | {"convention": convention, "fixed": fixed, "covariance": _short(noise).tolist()})
    except ModelError as error:
        raise ConvergenceError(f"the estimate lies on the border of the valid models: {error}") from error


def _tests(problem: Problem, terms: Terms, residuals: Array, lags: int) -> dict[str, ResidualTest]:
    length, size = residuals.shape
    if length <= size + 1 or diagnostics.singular(residuals):
        return {}
    efficient, parameters = problem.efficient_residuals(terms), _parameters(problem.shape, len(terms.left))
    tests = {
        "mean": diagnostics.mean_test(residuals),
        "portmanteau": diagnostics.portmanteau(efficient, lags, parameters),
    }
    if problem.diagonal and size > 1:
        tests["diagonality"] = diagnostics.diagonality(residuals)
    return tests


def _search_warnings(found: Found) -> list[str]:
    if found.lower:
        return [
            f"{found.lower} of {found.descents} starting points led to a closer fit that is not invertible "
            "or does not settle. This is the best of the rest; the order is probably too high."
        ]
    if found.reached == 1 < found.descents:
        return [
            f"Only one of {found.descents} starting points led to this estimate, so a better one may exist."
        ]
    return []


def _selection_warnings(table: Sequence[Candidate], select: str | None) -> list[str]:
    if select is None:
        return []
    best = min((row for row in table if row.failure is None), key=lambda row: getattr(row, select))
    return (
        []
        if best.p + best.q
        else [f"{select.upper()} prefers white noise; this is the best of the other orders."]
    )


def _test_warnings(tests: dict[str, ResidualTest]) -> list[str]:
    findings = {
        "mean": "The residuals do not have mean zero.",
        "portmanteau": (
            "The portmanteau test rejects the model: the residuals are autocorrelated, or their variance "
            "changes over time."
        ),
        "diagonality": (
            "The residuals of different series are correlated. The standard errors assume that they are "
            "not: estimate a full covariance."
        ),
    }
    return [findings[name] for name, test in tests.items() if test.p_value < diagnostics.SIGNIFICANT]
