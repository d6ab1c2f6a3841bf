"""Maximum likelihood for a CARMA model, plain or penalised."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from afim.algebra.scalars import to_count
from afim.display import Block, Text
from afim.display.numbers import figure
from afim.errors import DataError, InputError
from afim.estimation.carma.search import Search
from afim.estimation.carma.times import read_errors, read_gaps, time_keys
from afim.estimation.estimator import Request
from afim.estimation.maximising import Standardised
from afim.estimation.penalties import SpectralFit, fitted_model, read_penalty
from afim.estimation.saving import sample_keys
from afim.io.reading import read_with
from afim.io.transforms import stationary
from afim.model.model import Model
from afim.model.time import CONTINUOUS
from afim.statespace.arrays import Array

MOST_ORDER = 12


class CarmaFit(SpectralFit):
    """A CARMA fit. The model's unit of time is `time_scale` units of the data's times.

    The `residuals` are the one-step prediction errors, each over its own standard deviation.
    `measurement_variance` has an `estimate` and a `standard_error`, if one was fitted.
    """

    def __init__(
        self, model: Model, *, time_scale: float, time_name: str | None, blurred: bool, **results: Any
    ) -> None:
        super().__init__(model, **results)
        self.time_scale = time_scale
        self._time_name = time_name
        found = {
            "estimate": self._sample.measurement_variance,
            "standard_error": self._record.standard_errors.get("measurement_variance"),
        }
        self.measurement_variance = found if blurred else None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "time_scale": self.time_scale,
            "measurement_variance": self.measurement_variance,
        }

    def _details(self, full: bool) -> list[Block]:
        clock = "the row's number" if self._time_name is None else f"column {self._time_name}"
        scale = "" if self.time_scale == 1 else f", divided by {self.time_scale:.15g}"
        text = f"Time is {clock}{scale}."
        if column := self._sample.error_column:
            text += f" The measurement errors are known, from column {column}."
        elif self._sample.measurement_error:
            text += " The measurement errors are known."
        elif not self.measurement_variance:
            text += (
                " The values are taken to be measured without error; see --error and --measurement-variance."
            )
        if found := self.measurement_variance:
            size = (
                f"{figure(found['estimate'])}, with a standard error of {figure(found['standard_error'], 4)}"
            )
            text += (
                " The fitted measurement variance is "
                f"{size if found['estimate'] else '0, the edge of its range'}."
            )
        return [Text(text), *super()._details(full)]


def fit_carma(
    request: Request,
    time: str | int | None = None,
    time_scale: float = 1.0,
    mean: bool = True,
    error: Any = None,
    measurement_variance: bool = False,
    penalty: str | None = None,
    strength: Any = None,
    prior: Model | None = None,
) -> CarmaFit:
    """Fit CARMA(p,q) to one column of values at the series' times, which are divided by `time_scale`.

    `penalty` is `roughness`, `slope`, or `kl` with a CARMA `prior` in the same unit of time.
    """
    p, q = to_count(request.p, "order, p", 0, MOST_ORDER), request.q
    if q >= p:
        raise InputError(
            f"order: a CARMA model needs q < p, or its variance is infinite; here p = {p} and q = {q}"
        )
    chosen = read_penalty(penalty, strength, prior, CONTINUOUS)
    column = str(error) if isinstance(error, int) else error
    series, more = read_with(
        request.opened(), request.columns, {"error": column}, timed=True, time=time, gaps=True
    )
    sample, deviations = request.sample, read_errors(series, more.get("error"), log=request.sample.log)
    gaps = read_gaps(series, time_scale)
    values = stationary(series, sample, least=2 * (p + q + 2 + measurement_variance))[:, 0]
    seen = np.isfinite(values)
    gaps = np.add.reduceat(np.append(gaps, 0), np.flatnonzero(seen))[:-1]
    data = Standardised(values[seen], series.title(0), mean=mean)
    search = Search(
        gaps, data.columns, np.square(deviations[seen] / data.spread), measurement_variance, chosen
    )
    if p * abs(math.log10(search.interval)) > 70:
        raise DataError(
            f"{series.source}: a typical gap of {search.interval:.3g} would put the coefficients beyond the "
            "range of doubles; choose a time scale near the typical gap"
        )
    summit = search.run(p, q, request.progress)
    search, point = search.without_idle_variance(p, summit.point)
    estimates, point = search.landscape(p).rounded(
        point, partial(search.coefficients, p), partial(search.locate, p)
    )
    best = data.restored(search.profile(p, point), search.interval ** (1 - 2 * p))
    variance = float(f"{search.measurement_variance(point) * data.spread**2:.6g}")
    table = sample_keys(series, sample, data.count, best.mean if mean else None)
    table |= {
        "time_scale": time_scale if time_scale != 1 else None,
        "measurement_variance": variance or None,
    }
    table |= time_keys(series, gaps=read_gaps(series, 1))
    table["time_column"] = series.time_name
    if "error" in more:
        table["measurement_error"] = deviations.tolist()
        table["error_column"] = more["error"].names[0] if more["error"].named else None
    model = fitted_model(
        {
            "kind": "carma",
            "ar": estimates[:p],
            "ma": estimates[p : p + q],
            "covariance": best.noise,
            "sample": table,
        }
    )
    errors = search.standard_errors(p, point)
    named = None if errors is None else dict(zip(model.parameters, errors, strict=False))
    if errors and named and variance:  # the search has the logarithm of its square root
        named["measurement_variance"] = 2 * variance * errors[-1]
    poles = [pole / search.interval for pole in search.roots(p, point).poles]
    return CarmaFit(
        model,
        time_scale=time_scale,
        time_name=series.time_name,
        blurred=measurement_variance,
        estimated=p + q + 1 + mean + measurement_variance,
        log_likelihood=best.log_likelihood,
        errors=named,
        converged=summit.converged,
        penalty=chosen,
        measured=search.measure(p, point),
        residuals=best.residuals,
        notes=series.notes,
        warnings=list(_unresolved(poles, gaps)),
    )


def _unresolved(poles: Sequence[complex], gaps: Array) -> Iterator[str]:
    """Warnings about roots of α that these times cannot pin down."""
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
