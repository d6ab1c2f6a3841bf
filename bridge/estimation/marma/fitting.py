"""MARMA estimation: checks of the input, the fit, and diagnostics of the residuals."""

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
from afim.estimation.estimator import FitRequest
from afim.estimation.marma.result import MatrixFit
from afim.estimation.marma.screening import screening_warnings, univariate_tests
from afim.estimation.marma.search import MultistartResult
from afim.estimation.marma.selection import MarmaProblem, OrderCriteria, select_order
from afim.estimation.marma.terms import MarmaCoefficients
from afim.estimation.saving import sample_keys
from afim.io.observations import Observations
from afim.io.transforms import stationary_values
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.statespace.arrays import Array
from afim.statespace.rank import has_singular_moments


def fit_marma(
    request: FitRequest,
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
    axes brings its own shape. `convention` sets the signs of the left factors.
    """
    p, q, method, mean = request.p, request.q, request.method, request.takes_mean(mean)
    if not p + q:
        raise InputError("order: with p = 0 and q = 0 there is nothing to estimate")
    series, sample = request.series(), request.sample
    shape = _matrix_shape(series, shape)
    size = math.prod(shape)
    if size * max(p, q) > limits.STATES or _coefficient_count(shape, p + q) > limits.PARAMETERS:
        raise InputError(
            f"order: beyond the limits of {limits.STATES:,} for dimension × order and "
            f"{limits.PARAMETERS:,} parameters"
        )

    values = stationary_values(series, sample, least=_min_observations(shape, p, q, diagonal))
    centre = values.mean(axis=0) if mean else None
    problem = MarmaProblem(values if centre is None else values - centre, shape, method, diagonal, starts)
    _check_scale_and_rank(series, problem)
    lags = _test_lags(lags, problem, p + q)
    optimum, table = select_order(problem, p, q, select) if select else (problem.solve(p, q), [])

    terms = optimum.terms.with_vector(_rounded(optimum.terms.vector()))
    residuals = terms.residuals(problem.series)
    noise = problem.covariance(residuals[terms.p if method == "cls" else 0 :])
    model = _build_model(terms, convention, noise, sample_keys(series, sample, len(values), centre))
    tests = _residual_tests(problem, terms, residuals, lags)
    screening = univariate_tests(
        series.names, series.values if sample.log or sample.difference else None, values, lags
    )
    untested = (
        "The residuals' mean and autocorrelation are not tested: that needs more observations than series, "
        "and no redundant series."
    )
    deviance_per_row = size * math.log(2 * math.pi * math.e) + problem.log_determinant(residuals)
    return MatrixFit(
        model,
        terms,
        tests=tests,
        series_tests=screening,
        lags=lags,
        select=select,
        selection=table,
        method=method,
        log_likelihood=-len(values) / 2 * deviance_per_row,
        estimated=len(model.parameters) + (size if diagonal else size * (size + 1) // 2) + size * bool(mean),
        residuals=residuals,
        search=optimum.summary,
        notes=[*series.notes, *([] if "mean" in tests else [untested])],
        warnings=[
            *screening_warnings(screening),
            *_search_warnings(optimum),
            *_selection_warnings(table, select),
            *_test_warnings(tests),
        ],
    )


def _matrix_shape(series: Observations, requested: Sequence[int] | None) -> tuple[int, int]:
    sides = requested or series.shape
    if sides is None:
        raise InputError("shape: give the numbers of rows and columns of each observed matrix")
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


def _coefficient_count(shape: tuple[int, int], terms: int) -> int:
    return terms * (shape[0] ** 2 + shape[1] ** 2 - 1)


def _min_observations(shape: tuple[int, int], p: int, q: int, diagonal: bool) -> int:
    """The minimum sample size. With fewer, a residual could be made zero and the likelihood unbounded."""
    size = math.prod(shape)
    if diagonal:
        return (p + q) * (sum(shape) - 1) + p + 3
    return size + min((p + q) * size, _coefficient_count(shape, p + q)) + p + 3


def _check_scale_and_rank(series: Observations, problem: MarmaProblem) -> None:
    sizes = np.abs(problem.series).max(axis=0)
    in_range = (sizes > 1e-60) & (sizes < 1e60)
    if not in_range.all():
        column = int(in_range.argmin())
        raise DataError(
            f"{series.title(column)}: values of size {sizes[column]:.0e} are out of range; rescale them"
        )
    if not problem.diagonal and has_singular_moments(problem.series):
        column = next(c for c in range(len(sizes)) if has_singular_moments(problem.series[:, : c + 1]))
        raise DataError(
            f"{series.title(column)}: a linear combination of the columns before it, so a full noise "
            "covariance is singular; leave it out, or ask for a diagonal covariance"
        )


def _test_lags(requested: int | None, problem: MarmaProblem, terms: int) -> int:
    """The number of lags to test: about ten by default, and enough for positive degrees of freedom."""
    length, size = problem.series.shape
    least = _coefficient_count(problem.shape, terms) // size**2 + 1
    if requested is None:
        return max(min(max(10, 2 * terms), length // 5), least)
    return to_count(requested, "lags", least, length - 1)


def _rounded(values: Array) -> Array:
    """Round to ten significant digits: beyond the optimiser's accuracy, and cheaper in exact arithmetic."""
    return np.array([float(f"{value:.10g}") for value in values.flat]).reshape(values.shape)


def _build_model(terms: MarmaCoefficients, convention: str, noise: Array, sample: dict[str, Any]) -> Model:
    ar_sign, ma_sign = SIGNS[convention]
    lefts = [*(-ar_sign * terms.left[: terms.p]), *(ma_sign * terms.left[terms.p :])]
    items = [{"left": a.tolist(), "right": b.tolist()} for a, b in zip(lefts, terms.right, strict=True)]
    lags = [f"ar.L{k + 1}" if k < terms.p else f"ma.L{k + 1 - terms.p}" for k in range(len(items))]
    pivots = [np.argwhere(right == 1)[0] + 1 for right in terms.right]
    fixed = [f"{lag}.right[{row},{column}]" for lag, (row, column) in zip(lags, pivots, strict=True)]
    keys = {"kind": "marma", "ar": items[: terms.p], "ma": items[terms.p :], "sample": sample}
    try:
        return Model(
            keys | {"convention": convention, "fixed": fixed, "covariance": _rounded(noise).tolist()}
        )
    except ModelError as error:
        raise ConvergenceError(
            f"the estimate lies on the boundary of the parameter space: {error}"
        ) from error


def _residual_tests(
    problem: MarmaProblem, terms: MarmaCoefficients, residuals: Array, lags: int
) -> dict[str, ResidualTest]:
    length, size = residuals.shape
    tests: dict[str, ResidualTest] = {}
    if length <= size + 1:
        return tests
    if not has_singular_moments(residuals):
        parameters = _coefficient_count(problem.shape, len(terms.left))
        tests["mean"] = diagnostics.mean_test(residuals)
        tests["portmanteau"] = diagnostics.portmanteau(problem.efficient_residuals(terms), lags, parameters)
    if problem.diagonal and size > 1:
        tests["diagonality"] = diagnostics.diagonality(residuals)
    return tests


def _search_warnings(optimum: MultistartResult) -> list[str]:
    if optimum.rejected_lower:
        return [
            f"{optimum.rejected_lower} of {optimum.start_count} starting points led to a better fit that is "
            "not invertible or did not converge. This is the best of the other fits; the order is probably "
            "too high."
        ]
    if optimum.reached == 1 < optimum.start_count:
        return [
            f"Only one of {optimum.start_count} starting points led to this estimate, "
            "so a better one may exist."
        ]
    return []


def _selection_warnings(table: Sequence[OrderCriteria], select: str | None) -> list[str]:
    if select is None:
        return []
    best = min((row for row in table if row.failure is None), key=lambda row: getattr(row, select))
    if best.p + best.q:
        return []
    return [f"{select.upper()} prefers white noise; this is the best of the other orders."]


def _test_warnings(tests: dict[str, ResidualTest]) -> list[str]:
    messages = {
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
    return [messages[name] for name, test in tests.items() if test.p_value < diagnostics.SIGNIFICANT]
