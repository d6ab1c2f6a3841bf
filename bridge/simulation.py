"""`afim.simulate`: Gaussian sample paths of any model, drawn from its state-space form."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from afim.algebra.scalars import to_count
from afim.errors import DataError, InputError, UnsupportedError, singular_matrices_explained
from afim.io.model_columns import (
    input_columns,
    input_names,
    require_numeric_model,
    reshape_to_model,
    series_names,
)
from afim.io.reading import DataSource
from afim.model.model import Fitted, Model, form_of, sample_of
from afim.model.sample import Sample
from afim.model.studies import with_sample, with_study
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from afim.inference.design import Design
    from afim.inference.solver import Solver

MAX_VALUES = 10_000_000


def simulate(
    model: Model | Fitted,
    n: int | None = None,
    *,
    times: Any = None,
    units: int | str | None = None,
    pattern: str | Mapping[str, str] | None = None,
    seed: Any = None,
) -> NDArray[Any]:
    """Simulate `n` rows of a Gaussian path; by default, the study design saved in the model.

    That design includes its sampling times, missing values and measurement errors.

    The array has the shape (n,) for one series, (n, k) for k, and (n, rows, columns) for a matrix-valued
    model. A model's inputs follow the series as further columns: they are simulated too, unless the model
    holds deterministic ones. A continuous-time model is observed at increasing `times`, in its time unit, or
    else at 0, 1, 2 ….

    A study with `units` or groups gives a long table, as a structured array that `afim.fit` and
    `pandas.DataFrame` take. Its fields are `unit`, `time`, the series, and the inputs and regressors. `n` is
    then the number of rows of each unit. `units` and `pattern` replace those of the model file.

    For a fitted model, differences are integrated from zero, the regression is added, and a logarithm is
    inverted. `seed` is a whole number or a NumPy `Generator`.
    """
    model = with_study(model, {"units": units, "pattern": pattern})
    if has_units(model):
        columns = simulate_table(model, n, times, seed)
        return np.rec.fromarrays(list(columns.values()), names=list(columns)).view(np.ndarray)  # type: ignore[call-overload,no-any-return]
    path, _, _ = simulate_data(model, n, None if times is None else read_times(times), seed)
    return path if form_of(model).exog else reshape_to_model(path, model)


def has_units(model: Model) -> bool:
    return bool(sample_of(model).units or sample_of(model).groups)


@singular_matrices_explained()
def simulate_table(model: Model, n: int | None, times: Any, seed: Any) -> dict[str, NDArray[Any]]:
    """The columns of a long table of all the study's units, group after group."""
    from afim.inference.sampling import simulate_units
    from afim.inference.solver import Solver

    form = form_of(require_numeric_model(model))
    if form.exog or not form.time.is_discrete:
        raise InputError("units are simulated in discrete time and without [exog]; write inputs in [inputs]")
    sample, rows = _design(model, n, times)
    solver, random = Solver(form_of(with_sample(model, sample))), _generator(seed)
    groups = sample.by_group(rows)
    count = form.dimension * sum((group.units or 1) * (group.rows or rows) for group in groups)
    if count > MAX_VALUES:
        raise InputError(f"units × rows × series is {count:,}, beyond the limit of {MAX_VALUES:,}")
    parts, first_unit = [], 1
    for group in groups:
        length, units = group.rows or rows, group.units or 1
        path = _from_logarithm(simulate_units(solver, _built_design(solver, group, length), random), sample)
        columns = dict(zip(series_names(model), path.reshape(units * length, -1).T, strict=True))
        columns |= {name: np.tile(x, units) for name, x in _given_columns(model, group, length).items()}
        labels = {
            "unit": np.repeat(np.arange(units) + first_unit, length),
            "time": np.tile(np.arange(length) + 1, units),
        }
        parts.append({name + "_" * (name in columns): values for name, values in labels.items()} | columns)
        first_unit += units
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _generator(seed: Any) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = to_count(seed, "--seed", 0, 2**128)
    return np.random.default_rng(seed)


def _built_design(solver: Solver, sample: Sample, rows: int) -> Design:
    try:
        return solver.design(sample, rows)
    except UnsupportedError as error:
        raise InputError(f"{rows:,} rows cannot be simulated: {error}") from error


def _from_logarithm(path: Array, sample: Sample) -> Array:
    if sample.log and np.nanmax(np.abs(path)) > 700:
        raise InputError("the simulated logarithm is too large to exponentiate; simulate fewer values")
    return np.exp(path) if sample.log else path


def _given_columns(model: Model, sample: Sample, rows: int) -> dict[str, Array]:
    """The values of the equations' inputs and of the regressors, by the names that a fit looks for."""
    from afim.inference.inputs import planned_values

    given = {x.name: x for x in (*sample.regressors, *sample.named_inputs)}
    columns = input_columns(model) | {r.name: r.name for r in sample.regressors if not r.is_mean}
    return {
        column: planned_values(given[name], rows, sample.skipped_rows)[0] for name, column in columns.items()
    }


@singular_matrices_explained()
def simulate_data(
    model: Model, n: int | None, times: list[float] | None, seed: Any
) -> tuple[Array, dict[str, Array], list[float] | None]:
    """Return a path (the series, then the inputs), its regressors, and its times in the sample's unit."""
    form = form_of(require_numeric_model(model))
    from afim.inference.sampling import simulate_unit
    from afim.inference.solver import Solver
    from afim.statespace import operators
    from afim.statespace.floats import floats

    sample, rows = _design(model, n, times)
    solver = Solver(form_of(with_sample(model, sample)), sample.measurement_variance)
    design = _built_design(solver, sample, rows)
    schedule = design.schedule
    path, x = simulate_unit(solver, design, _generator(seed))
    path = _from_logarithm(path, sample)
    if x is not None:
        x = x + (floats(sample.input_mean) if sample.input_mean else 0)
        start = np.array(sample.inputs).T[: schedule.differencing_degree] if sample.inputs else x[:0]
        difference_operator = schedule._replace(measurement_variances=x).differencing()
        rest = operators.solve(difference_operator, x[len(start) :], start)
        path = np.hstack([path, np.vstack([start, rest])[:rows]])
    regressors = _given_columns(model, sample, rows)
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
        n = (sample.length() or sample.n) if by_row or form.is_study else (sample.n or sample.length())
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
