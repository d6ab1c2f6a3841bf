"""The inputs of a model's equations in a fit: matching their values to rules, and filling their gaps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from afim.algebra.scalars import to_rational
from afim.errors import DataError
from afim.inference.design import Design
from afim.inference.inputs import as_event, input_values
from afim.inference.solver import Solver
from afim.model.form import Form
from afim.model.inputs import Input, Position
from afim.statespace.arrays import Array, Indices, Mask
from afim.statespace.forcing import GivenSeries
from afim.statespace.schedule import Schedule


def rules_for(form: Form, name: str, rows: int) -> list[Input]:
    """The model file's rules for an input or a regressor, with positions in percent turned into rows."""
    skipped = form.sample.skipped_rows

    def resolved(position: Position) -> Position:
        return position if position.share is None else Position(position.among(rows) + skipped)

    rules = (
        replace(given, at=resolved(given.at), until=given.until and resolved(given.until))
        for _, given in form.sample.given_series()
        if given.name == name and given.shape not in ("values", "column")
    )
    return list(dict.fromkeys(rules))


def matching_rules(rules: Sequence[Input], values: Array, skipped: int = 0) -> Indices:
    """For each unit's row of values, the index of the first rule that gives all of them, or else −1."""
    indices = np.full(len(values), -1)
    for index, rule in reversed(list(enumerate(rules))):
        expected = input_values(rule, values.shape[1], skipped=skipped)
        is_close = np.abs(values - expected) <= 1e-9 * np.abs(expected).max()
        indices[(np.isnan(values) | is_close).all(axis=1)] = index
    return indices


def input_from_values(name: str, values: Array) -> Input:
    """Listed values as a constant or an event, if they are one, which a longer study can extend."""
    if (values == values[0]).all():
        return Input(name, "value", cycle=(to_rational(float(values[0]), name),))
    shape, row = as_event(values) or ("", 0)
    if row > 1:  # an event is 0 before row 1, where listed values stay at their first
        return Input(name, shape, Position(row))
    return Input(name, "values", values=tuple(values.tolist()))


def fill_input_gaps(
    form: Form, name: str, values: Array, levels: Array, place: Callable[[int, int], str]
) -> tuple[Array, int]:
    """An input's values by unit and row with gaps filled, and how many observations depend on a gap.

    Those become NaN in `levels`, which has the axes (unit, row, series). An input that no unit changes is
    taken to be constant. Before a unit's first row, an input stays at its first value.
    """
    is_missing, rows = np.isnan(values), np.arange(values.shape[1])
    if not is_missing.any():
        return values, 0
    is_observed = np.asarray(np.isfinite(levels).any(axis=2))
    first_known = np.argmax(~is_missing, axis=1)[:, None]
    latest = np.maximum.accumulate(np.where(is_missing, first_known, rows), axis=1)
    filled = np.nan_to_num(np.take_along_axis(values, latest, axis=1))
    if len(values) > 1 and (filled == filled[:, :1]).all():
        is_missing = is_missing & np.asarray(is_missing.all(axis=1))[:, None]
    is_missing = is_missing & (is_observed.cumsum(axis=1) > 0)
    reach, lasts = _affected_lags(form, name)
    if lasts and reach.any():
        later = np.pad(is_observed[:, ::-1].cumsum(axis=1)[:, ::-1] > 0, ((0, 0), (0, len(reach))))
        delay = int(np.argwhere(reach)[0, 0])
        for unit, row in np.argwhere(is_missing & later[:, rows + delay])[:1].tolist():
            raise DataError(
                f"{place(unit, row)}: the input {name} is missing. It acts on all later rows, so it must be "
                "given at every row up to the last observation"
            )
    before = np.isfinite(levels).sum()
    for lag, series in np.argwhere(reach[: len(rows)]).tolist():
        levels[:, lag:, series][is_missing[:, : len(rows) - lag]] = np.nan
    return filled, int(before - np.isfinite(levels).sum())


def _affected_lags(form: Form, name: str) -> tuple[Mask, bool]:
    """By lag and series, whether one value of an input or regressor has an effect; and whether that lasts."""
    if name not in form.forcing.inputs:
        return np.ones((1, form.dimension), bool), False
    solver, lead = Solver(form), max(term.lag for term in form.forcing.terms)
    longest = lead + solver.discrete().states  # a response that ends does so within this many rows
    rows, parameters = 2 * longest + 2, solver.parameters
    pulse = np.eye(1, lead + rows, lead)[0]
    forcing = {term.input: GivenSeries(pulse * (term.input == name), lead) for term in form.forcing.terms}
    schedule = Schedule(np.zeros((rows, form.dimension)), form.sample.differences())
    # A coefficient that starts at 0 does not stay there.
    generic = parameters.values + parameters.scales * np.random.default_rng(0).uniform(
        0.1, 0.2, len(parameters.names)
    )
    mean = solver.mean(generic, Design(schedule, np.zeros((rows, form.dimension, 0)), forcing=forcing))
    assert mean is not None
    sizes = np.abs(mean.fixed) + np.abs(mean.loadings).sum(axis=2)
    reach = sizes > 1e-13 * sizes[: longest + 1].max(axis=0)
    return reach, bool(reach[longest + 1 :].any())
