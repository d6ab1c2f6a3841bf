"""Maximum likelihood for a CARMA model, plain or penalised."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from afim.algebra.scalars import to_count
from afim.errors import ConvergenceError, DataError, InputError, ModelError
from afim.estimation.carma.result import CarmaFit
from afim.estimation.carma.search import CarmaProblem, CarmaSearch
from afim.estimation.carma.times import read_errors, read_gaps, time_keys
from afim.estimation.covariance import FittedData
from afim.estimation.estimator import FitRequest
from afim.estimation.penalised.penalties import read_penalty
from afim.estimation.saving import sample_keys
from afim.estimation.scaling import centre_and_scale, rounded_means
from afim.io.reading import read_with_inputs
from afim.io.transforms import stationary_values
from afim.model.model import Model
from afim.model.time import CONTINUOUS
from afim.statespace.arrays import Array

MAX_ORDER = 12


def fit_carma(
    request: FitRequest,
    time: str | int | None = None,
    time_scale: float = 1.0,
    mean: bool = True,
    error: Any = None,
    measurement_variance: bool = False,
    penalty: str | None = None,
    strength: Any = None,
    prior: Model | None = None,
    starts: int | None = None,
) -> CarmaFit:
    """Fit CARMA(p,q) to one column of values at the series' times, which are divided by `time_scale`.

    `penalty` is `roughness`, `slope`, or `kl` with a CARMA `prior` in the same unit of time.
    """
    p, q = to_count(request.p, "order, p", 0, MAX_ORDER), request.q
    if q >= p:
        raise InputError(
            f"order: a CARMA model needs q < p, or its variance is infinite; here p = {p} and q = {q}"
        )
    chosen = read_penalty(penalty, strength, prior, CONTINUOUS)
    column = str(error) if isinstance(error, int) else error
    series, extras = read_with_inputs(
        request.opened(), request.columns, {"error": column}, timed=True, time=time, gaps=True
    )
    sample, deviations = request.sample, read_errors(series, extras.get("error"), log=request.sample.log)
    gaps = read_gaps(series, time_scale)
    values = stationary_values(series, sample, least=2 * (p + q + 2 + measurement_variance))
    observed = np.isfinite(values[:, 0])
    gaps = np.add.reduceat(np.append(gaps, 0), np.flatnonzero(observed))[:-1]
    if not 1e-100 < np.nanmax(np.abs(values)) < 1e100:
        raise DataError(
            f"{series.title(0)}: the values' size must lie between 1e-100 and 1e100; rescale them"
        )
    (centre,), (scale,) = centre_and_scale(values, mean)
    search = CarmaSearch(
        gaps,
        (values[observed, 0] - centre) / scale,
        np.square(deviations[observed] / scale),
        mean=mean,
        fits_measurement_variance=measurement_variance,
        penalty=chosen,
    )
    if p * abs(math.log10(search.interval)) > 70:
        raise DataError(
            f"{series.source}: a typical gap of {search.interval:.3g} would put the coefficients beyond the "
            "range of doubles; choose a time scale near the typical gap"
        )
    problem, optimum, summary = search.run(p, q, starts, request.progress)
    coefficients, point = _rounded_coefficients(problem, optimum.point, search.interval)
    process, likelihood = problem.transform.state_space(point), problem.likelihood(point)
    noise = likelihood.scale * process.covariance * scale**2 * search.interval ** (1 - 2 * p)
    means = rounded_means(centre + scale * likelihood.coefficients, np.array([scale])) if mean else None
    table = sample_keys(series, sample, int(observed.sum()), means) | time_keys(series, read_gaps(series, 1))
    table |= {
        "time_column": series.time_name,
        "time_scale": time_scale if time_scale != 1 else None,
        "measurement_variance": float(f"{process.measurement_variance * scale**2:.6g}") or None,
    }
    if errors := extras.get("error"):
        table |= {
            "measurement_error": deviations.tolist(),
            "error_column": errors.names[0] if errors.named else None,
        }
    keys = {
        "ar": coefficients[:p],
        "ma": coefficients[p:],
        "covariance": float(f"{noise:.9g}"),
        "sample": table,
    }
    try:
        model = Model({"kind": "carma", **keys})
    except ModelError as failure:  # the search stays among the valid models, but rounding can leave them
        raise ConvergenceError(f"the fit ran to the edge of the valid models: {failure}") from failure
    poles = [pole / search.interval for pole in problem.transform.roots(point).poles]
    return CarmaFit(
        model,
        time_scale=time_scale,
        time_name=series.time_name,
        fits_measurement_variance=measurement_variance,
        data=FittedData(values),
        estimated=p + q + 1 + mean + measurement_variance,
        log_likelihood=float(likelihood.log_likelihood - observed.sum() * math.log(scale)),
        search=summary,
        penalty=search.penalty,
        residuals=likelihood.residuals / math.sqrt(likelihood.scale),
        notes=series.notes,
        warnings=list(_resolution_warnings(poles, gaps)),
    )


def _rounded_coefficients(problem: CarmaProblem, point: Array, interval: float) -> tuple[list[float], Array]:
    """The coefficients to as few digits as keep the objective's value, and their coordinates."""
    coefficients = problem.transform.coefficients(point, interval)
    for digits in (6, 9, 12):
        rounded = [float(f"{value:.{digits}g}") for value in coefficients]
        nearby = problem.transform.with_coefficients(point, np.array(rounded), interval)
        if problem.value(nearby) > problem.value(point) - 1e-6:
            return rounded, nearby
    return coefficients.tolist(), point


def _resolution_warnings(poles: Sequence[complex], gaps: Array) -> Iterator[str]:
    """Warnings about roots of α that are too fast or too slow for the times observed."""
    shortest = gaps.min()
    fastest, slowest = max(-pole.real for pole in poles), min(-pole.real for pole in poles)
    frequency = max((pole.imag for pole in poles if -pole.real * shortest <= 5), default=0)
    if fastest * shortest > 5:
        yield (
            f"A root of α decays at the rate {fastest:.3g}, too fast to show in the shortest gap of "
            f"{shortest:.3g}. That rate is not determined: at most, the root stands for measurement noise."
        )
    if frequency * shortest > math.pi:
        yield f"The oscillation at frequency {frequency:.3g} is faster than the sampling: it may be an alias."
    if slowest * gaps.sum() < 1:
        yield (
            f"A root of α decays at the rate {slowest:.3g}, too slowly to show in a record of length "
            f"{gaps.sum():.3g}. The series may hold a trend or a fixed cycle."
        )
