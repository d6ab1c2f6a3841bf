"""Simulating any model."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from afim.algebra.scalars import to_count
from afim.errors import DataError, InputError, UnsupportedError
from afim.io.model_columns import input_names, require_numbers, shaped
from afim.io.reading import Source
from afim.model.model import Fitted, Model, form_of, require_model, sample_of
from afim.model.sample import Sample
from afim.statespace.arrays import Array

VALUES = 10_000_000


class Drawn(NamedTuple):
    """`path` has the series and then the inputs. `times` are in the unit of the study's own."""

    path: Array
    regressors: dict[str, Array]
    times: list[float] | None


def simulate(model: Model | Fitted, n: int | None = None, *, times: Any = None, seed: Any = None) -> Array:
    """A Gaussian path of `n` rows. By default it is the model's own study, with its times, gaps and errors.

    The array has the shape (n,) for one series, (n, k) for k, and (n, rows, columns) for a matrix-valued
    model. A model's inputs follow the series as further columns: they are simulated too, unless the model
    holds deterministic ones. A continuous-time model is observed at increasing `times`, in its own unit, or
    else at 0, 1, 2 ….

    A fitted model gets its differences summed from zero, its regression back, and its logarithm undone.
    `seed` is a whole number or a NumPy `Generator`.
    """
    model = require_model(model)
    path = drawn(model, n, None if times is None else read_times(times), seed).path
    return path if form_of(model).exog else shaped(path, model)


def drawn(model: Model, n: int | None, times: list[float] | None, seed: Any) -> Drawn:
    form = form_of(require_numbers(model))
    from afim.statespace import operators
    from afim.statespace.drawing import draw
    from afim.statespace.floats import floats
    from afim.statespace.study import regressor_column, study_of
    from afim.statespace.unknowns import Unknowns

    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = to_count(seed, "--seed", 0, 2**128)
    sample, rows = _study(model, n, times)
    try:
        study = study_of(form, sample, rows)
    except UnsupportedError as error:
        raise InputError(f"{rows:,} rows cannot be drawn: {error}") from error
    unknowns, schedule = Unknowns(form, sample.measurement_variance), study.schedule
    coefficients = np.array(list(sample.regression().values()))
    path, x = draw(unknowns.process(unknowns.point), study, coefficients, np.random.default_rng(seed))
    if sample.log:
        if np.nanmax(np.abs(path)) > 700:
            raise InputError(
                "the path's logarithm wanders beyond what floating point can undo; simulate fewer values"
            )
        path = np.exp(path)
    if x is not None:
        x = x + (floats(sample.input_mean) if sample.input_mean else 0)
        start = np.array(sample.inputs).T[: schedule.lost] if sample.inputs else x[:0]
        summing = schedule._replace(errors=x).differencing()
        rest = operators.solve(summing, x[len(start) :], start)
        path = np.hstack([path, np.vstack([start, rest])[:rows]])
    regressors = {r.name: regressor_column(r, rows) for r in sample.regressors if not r.is_mean}
    if sample.measurement_error[1:]:
        regressors[sample.error_column or "error"] = np.array(sample.measurement_error)
    clock = list(sample.times) or [row * sample.spacing for row in range(rows)]
    return Drawn(path, regressors, None if form.time.in_rows else clock)


def _study(model: Model, n: int | None, times: list[float] | None) -> tuple[Sample, int]:
    """What belongs to particular rows is kept only if no others are asked for."""
    from afim.statespace.extrapolation import is_deterministic

    form, sample = form_of(model), sample_of(model)
    if times is not None and form.time.in_rows:
        raise InputError(f"--times applies to a continuous-time model, and this is {model.family}; give --n")
    if times is not None and n is not None:
        raise InputError("give --n or --times, not both")
    if sample.record and not any(is_deterministic(np.array(column)) for column in sample.inputs):
        sample = sample._replace(inputs=())
    if own := n is None and times is None:
        by_row = sample.missing or sample.regressors or sample.inputs or sample.times
        n = (sample.length() or sample.n) if by_row else (sample.n or sample.length())
        if n is None:
            raise InputError("give --n, the number of observations")
    rows = to_count(
        len(times) if times else n, "--n", 1, VALUES // (model.dimension + len(input_names(model)))
    )
    if not own:
        errors = sample.measurement_error * (len(sample.measurement_error) == 1)
        sample = sample._replace(
            missing=() if sample.gaps() else sample.missing, measurement_error=errors, times=()
        )
    if not form.time.in_rows and (
        times or not (sample.times or (sample.spacing and (own or not sample.record)))
    ):
        sample = sample._replace(times=tuple(times or ()), spacing=1.0, time_scale=0.0)
    return sample, rows


def read_times(times: Any, column: str | None = None) -> list[float]:
    """Increasing times, from a list, an array or a file."""
    source = Source(times, dates="ignore", wanted=column, name="times")
    given = source.read(source.time_column(None) if column is None else column)
    if len(given.names) > 1:
        raise DataError(f"{given.source}: has {len(given.names)} columns; name the one of times with --time")
    stamps = [float(cell) for cell in given.cells[0]]
    for row, (earlier, later) in enumerate(pairwise(stamps), 1):
        if later <= earlier:
            raise DataError(f"{given.place(row)}: the times must increase, but {later} follows {earlier}")
    return stamps
