"""`afim.simulate`: Gaussian sample paths of any model, drawn from its state-space form."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from afim.algebra.scalars import to_count
from afim.errors import DataError, InputError, UnsupportedError
from afim.io.model_columns import input_names, require_numeric_model, reshape_to_model
from afim.io.reading import DataSource
from afim.model.model import Fitted, Model, form_of, require_model, sample_of
from afim.model.sample import Sample
from afim.model.studies import with_sample
from afim.statespace.arrays import Array

MAX_VALUES = 10_000_000


def simulate(model: Model | Fitted, n: int | None = None, *, times: Any = None, seed: Any = None) -> Array:
    """Simulate `n` rows of a Gaussian path; by default, the study design saved in the model.

    That design includes its sampling times, missing values and measurement errors.

    The array has the shape (n,) for one series, (n, k) for k, and (n, rows, columns) for a matrix-valued
    model. A model's inputs follow the series as further columns: they are simulated too, unless the model
    holds deterministic ones. A continuous-time model is observed at increasing `times`, in its time unit, or
    else at 0, 1, 2 ….

    For a fitted model, differences are integrated from zero, the regression is added, and a logarithm is
    inverted. `seed` is a whole number or a NumPy `Generator`.
    """
    model = require_model(model)
    path, _, _ = simulate_data(model, n, None if times is None else read_times(times), seed)
    return path if form_of(model).exog else reshape_to_model(path, model)


def simulate_data(
    model: Model, n: int | None, times: list[float] | None, seed: Any
) -> tuple[Array, dict[str, Array], list[float] | None]:
    """Return a path (the series, then the inputs), its regressors, and its times in the sample's unit."""
    form = form_of(require_numeric_model(model))
    from afim.inference.inputs import input_values
    from afim.inference.sampling import simulate_unit
    from afim.inference.solver import Solver
    from afim.statespace import operators
    from afim.statespace.floats import floats

    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = to_count(seed, "--seed", 0, 2**128)
    sample, rows = _design(model, n, times)
    solver = Solver(form_of(with_sample(model, sample)), sample.measurement_variance)
    try:
        design = solver.design(sample, rows)
    except UnsupportedError as error:
        raise InputError(f"{rows:,} rows cannot be simulated: {error}") from error
    schedule = design.schedule
    path, x = simulate_unit(solver, design, np.random.default_rng(seed))
    if sample.log:
        if np.nanmax(np.abs(path)) > 700:
            raise InputError("the simulated logarithm is too large to exponentiate; simulate fewer values")
        path = np.exp(path)
    if x is not None:
        x = x + (floats(sample.input_mean) if sample.input_mean else 0)
        start = np.array(sample.inputs).T[: schedule.differencing_degree] if sample.inputs else x[:0]
        difference_operator = schedule._replace(measurement_variances=x).differencing()
        rest = operators.solve(difference_operator, x[len(start) :], start)
        path = np.hstack([path, np.vstack([start, rest])[:rows]])
    regressors = {
        r.name: input_values(r, rows, skipped=sample.skipped_rows) for r in sample.regressors if not r.is_mean
    }
    if len(sample.measurement_error) > 1:
        regressors[sample.error_column or "error"] = np.array(sample.measurement_error)
    sampling_times = list(sample.times) or [row * sample.spacing for row in range(rows)]
    return path, regressors, None if form.time.is_discrete else sampling_times


def _design(model: Model, n: int | None, times: list[float] | None) -> tuple[Sample, int]:
    """The sample design to simulate, and its number of rows.

    Row-specific gaps, measurement errors and times are kept only if neither `n` nor `times` is given.
    """
    from afim.statespace.extrapolation import is_deterministic

    form, sample = form_of(model), sample_of(model)
    if times is not None and form.time.is_discrete:
        raise InputError(f"--times applies to a continuous-time model, and this is {model.family}; give --n")
    if times is not None and n is not None:
        raise InputError("give --n or --times, not both")
    if sample.record and not any(is_deterministic(np.array(column)) for column in sample.inputs):
        sample = sample._replace(inputs=())
    default_design = n is None and times is None
    if default_design:
        by_row = sample.missing or sample.regressors or sample.inputs or sample.times
        n = (sample.length() or sample.n) if by_row else (sample.n or sample.length())
        if n is None:
            raise InputError("give --n, the number of observations")
    rows = to_count(
        len(times) if times else n, "--n", 1, MAX_VALUES // (model.dimension + len(input_names(model)))
    )
    if not default_design:
        errors = sample.measurement_error if len(sample.measurement_error) == 1 else ()
        sample = sample._replace(
            missing=() if sample.gaps() else sample.missing, measurement_error=errors, times=()
        )
    has_timing = sample.times or (sample.spacing and (default_design or not sample.record))
    if not form.time.is_discrete and (times or not has_timing):
        sample = sample._replace(times=tuple(times or ()), spacing=1.0, time_scale=0.0)
    return sample, rows


def read_times(times: Any, column: str | None = None) -> list[float]:
    """Increasing times, from a list, an array or a file."""
    source = DataSource(times, dates="ignore", wanted=column, name="times")
    table = source.read(source.time_column(None) if column is None else column)
    if len(table.names) > 1:
        raise DataError(f"{table.source}: has {len(table.names)} columns; name the one of times with --time")
    stamps = [float(cell) for cell in table.cells[0]]
    for row, (earlier, later) in enumerate(pairwise(stamps), 1):
        if later <= earlier:
            raise DataError(f"{table.place(row)}: the times must increase, but {later} follows {earlier}")
    return stamps
