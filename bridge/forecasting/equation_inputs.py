"""The part of a forecast that comes from the equations' constants, inputs and unit effects.

A forecast f is linear in the data. With the mean μ and unit effects b, it is μ⁺ + f(y − μ) + H b, where ⁺
marks the future and H = Z⁺ − f(Z). So the effects add H E(b | y) to it, and H Var(b | y) Hᵀ to its variance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from afim.errors import DataError, InputError
from afim.estimation.matching import name_inputs
from afim.estimation.model_file.given_inputs import fill_input_gaps, matching_rules, rules_for
from afim.forecasting.exogenous import ExogenousPaths
from afim.inference.dataset import Unit, UnitMean
from afim.inference.design import Design
from afim.inference.inputs import given_series
from afim.inference.solver import Solver
from afim.io.observations import Observations
from afim.model.inputs import CONSTANT, Input
from afim.model.model import Model
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.forcing import GivenSeries
from afim.statespace.schedule import Schedule


def mean_path(
    model: Model, solver: Solver, y: Array, columns: Observations | None, paths: ExogenousPaths
) -> UnitMean:
    """The mean at every past and future row. Values of `y` that depend on a missing input become NaN."""
    form, rows = solver.form, paths.rows + paths.steps
    names = name_inputs(model, columns.source, columns.names) if columns else []
    levels, forcing = np.pad(y, ((0, paths.steps), (0, 0))), {}
    for name in dict.fromkeys(term.input for term in form.forcing.terms):
        past = None
        if columns and name in names:
            past = _past(solver, name, columns, names.index(name), levels)
        forcing[name] = _input(solver, name, past, paths)
    paths.note_origin([name for name in form.forcing.inputs if name not in names])
    y[:] = levels[: paths.rows]
    schedule = Schedule(np.zeros((rows, form.dimension)), form.sample.differences())
    mean = solver.mean(
        solver.parameters.values, Design(schedule, np.zeros((rows, form.dimension, 0)), None, forcing)
    )
    assert mean is not None
    return mean


def _past(solver: Solver, name: str, columns: Observations, index: int, levels: Array) -> Array:
    """An input's column without gaps. `levels` are the series with zeros for the rows to forecast."""
    rows = len(columns)
    values = np.pad(columns.values[:, index], (0, len(levels) - rows))[None]
    filled = fill_input_gaps(
        solver.form, name, values, levels[None], lambda _, row: columns.place(row, index)
    )[0]
    if np.isnan(levels[rows:]).any():
        last = int(np.flatnonzero(np.isnan(values[0]))[-1])
        raise DataError(
            f"{columns.place(last, index)}: the input {name} is missing, and the forecasts need it"
        )
    return filled[0, :rows]


def _input(solver: Solver, name: str, past: Array | None, paths: ExogenousPaths) -> GivenSeries:
    form, rows = solver.form, paths.rows + paths.steps
    sample, lags = form.sample, [term.lag for term in form.forcing.terms if term.input == name]
    if not name:
        return given_series(CONSTANT, rows, max(lags))
    given = Input(name, "column")
    if all(x.name != name for group in sample.groups for x in group.inputs):
        given = next(x for x in sample.named_inputs if x.name == name)
    if given.values:  # they start at the first row of the fitted sample
        shift = paths.skipped - sample.skipped_rows
        given = replace(given, values=given.values[shift:] if shift >= 0 else ())
    if past is None and given.shape in ("values", "column") and len(given.values) < paths.rows:
        raise InputError(f"the model has the input {name}: give its past in the data, or with --exog")
    length = sample.length() or paths.rows
    values = paths.column(given, past, length, needed=paths.steps > min(lags))
    rules = rules_for(form, name, length)
    # Before the first row, the input follows a rule of the model file that fits its past.
    rule = matching_rules(rules, values[None, : paths.rows], paths.skipped)[0]
    before = rules[rule] if rule >= 0 else Input(name, "values", values=(float(values[0]),))
    series = given_series(before, 1, max(lags), skipped=paths.skipped)
    return series._replace(values=np.append(series.values[: series.lead], values))


def with_unit_effects(
    solver: Solver, schedule: Schedule, y: Array, mean: UnitMean, forecast: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """What the unit effects add to the forecasts of `y`, which is less its mean, and to their variances."""
    loadings = mean.loadings @ operators.square_root(mean.effect_covariance)
    past, future = np.split(loadings, [len(y)])
    whitened = Unit(Design(schedule, past), y).innovations(solver.state_space()).whitened
    root = np.linalg.inv(np.linalg.qr(np.vstack([whitened[:, 1:], np.eye(past.shape[2])]), mode="r"))
    weights = (future - np.stack([forecast(past[..., k]) for k in range(past.shape[2])], axis=2)) @ root
    return weights @ (root.T @ whitened[:, 1:].T @ whitened[:, 0]), np.square(weights).sum(axis=2)
