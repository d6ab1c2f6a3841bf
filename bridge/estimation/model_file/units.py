"""Reading a long table of units for a fit, and describing their designs as the groups of its sample."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from afim import limits
from afim.errors import DataError, InputError
from afim.estimation.estimator import FitRequest, items
from afim.estimation.matching import name_inputs, order_of_series
from afim.estimation.model_file.given_inputs import (
    fill_input_gaps,
    input_from_values,
    matching_rules,
    rules_for,
)
from afim.estimation.model_file.observations import ObservedSample, lost_values_note, require_defined_inputs
from afim.estimation.saving import SAVED_VALUES, differencing_keys
from afim.inference.design import CELLS
from afim.inference.inputs import input_values
from afim.inference.panel import UnitGroup
from afim.io.model_columns import column_names, data_regressors, input_columns, require_width
from afim.io.units import Panel
from afim.model.inputs import Input, write_inputs
from afim.model.model import Model, form_of, sample_of
from afim.model.regressors import write_regressor
from afim.statespace.arrays import Array, Indices

_SAVED_GROUPS = 100


def read_units_for(
    request: FitRequest, model: Model, unit: Any, time: Any, exog: Any, xreg: Any
) -> ObservedSample:
    """Read the series, inputs and regressors that a model file names."""
    form, source, names = form_of(model), request.opened(), column_names(model)
    if not form.time.is_discrete or form.exog:
        raise InputError(
            "--unit applies to a model in discrete time without [exog]; write inputs in [inputs], and use "
            "them in equations"
        )
    if exog is not None and not form.forcing.inputs:
        raise InputError("--exog applies to a model with inputs")
    inputs = column_list(exog, "--exog") or [
        name for name in input_columns(model).values() if source.has([name])
    ]
    saved = [regressor.name for regressor in data_regressors(form.sample) if source.has([regressor.name])]
    regressors = column_list(xreg, "--xreg") or saved
    columns = names if request.columns is None and names and source.has(names) else request.columns
    panel = source.read_units(columns, unit, time=time, inputs=[*inputs, *regressors])
    return observed_units(request, model, panel, len(inputs), len(regressors))


def column_list(given: Any, flag: str) -> list[str]:
    names = [] if given is None else items(given) if isinstance(given, str | list | tuple) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"with --unit, {flag} names columns of the same table as the series")
    return names


def observed_units(
    request: FitRequest, model: Model, panel: Panel, inputs: int, regressors: int
) -> ObservedSample:
    """The panel's columns are the series, so many `inputs`, and so many `regressors`."""
    form, sample, notes = form_of(model), sample_of(model), list(panel.notes)
    size, rows = len(panel.names) - inputs - regressors, panel.rows
    require_width(panel.source, panel.names[:size], model.dimension, "series", "--columns")
    order, order_notes = order_of_series(panel.names[:size], column_names(model) if panel.named else [])
    table = _as_array(panel)
    levels, is_log = table[..., order], sample.log or request.sample.log
    if is_log:
        for unit, row, column in np.argwhere(levels <= 0)[:1].tolist():
            raise DataError(
                f"{panel.place(unit, row)}: {levels[unit, row, column]:g} has no logarithm; every value must "
                "be positive"
            )
        levels = np.log(levels)

    spelling = {regressor.name.lower(): regressor.name for regressor in sample.regressors}
    regressor_names = [
        spelling.get(name.lower()) or re.sub(r"\W|^(?=\d)", "_", name)
        for name in panel.names[size + inputs :]
    ]
    names = [*name_inputs(model, panel.source, panel.names[size : size + inputs]), *regressor_names]
    notes += [*order_notes, *require_defined_inputs(model, names, rows)]
    rules, choices, listed = [], np.zeros((len(levels), len(names)), np.intp), {}
    for index, name in enumerate(names):
        values = table[..., size + index]
        # A rule that listed values express as well needs no group of its own.
        rules.append(
            [x for x in rules_for(form, name, rows) if x != input_from_values(name, input_values(x, rows))]
        )
        choices[:, index] = matching_rules(rules[-1], values)
        if len(others := np.flatnonzero(choices[:, index] < 0)):
            kept, listed[name] = levels[others], np.zeros_like(values)
            place = partial(_place, panel, others)
            listed[name][others], lost = fill_input_gaps(form, name, values[others], kept, place)
            levels[others] = kept
            notes += lost_values_note(name, lost)

    has_values = np.flatnonzero(np.isfinite(levels).any(axis=(1, 2)))
    if not len(has_values):
        raise DataError(f"{panel.source}: no row has both an observation and the inputs that it depends on")
    if empty := len(levels) - len(has_values):
        notes.append(f"Units without an observation, left out: {empty:,}.")
    levels, choices = levels[has_values], choices[has_values]
    shared = [(rules_for(form, x.name, rows) or [x])[0] for x in sample.named_inputs if x.name not in names]
    groups = []
    for choice in np.unique(choices, axis=0) if names else choices[:1]:
        members = np.flatnonzero((choices == choice).all(axis=1))
        own = {
            name: listed[name][has_values[members]] for name, k in zip(names, choice, strict=True) if k < 0
        }
        groups.append(
            UnitGroup(members, tuple(each[k] for each, k in zip(rules, choice, strict=True) if k >= 0), own)
        )

    saved, is_complete = _saved_groups(levels, groups)
    if not is_complete:
        notes.append(
            f"The units have too many designs to save, so the model file's groups are {len(saved):,} "
            "representative ones. Its standard errors in [fit] are those of all the units."
        )
    if rows > (longest := limits.PATTERN // size) and any("pattern" in group for group in saved):
        notes.append(
            f"The model file holds the gaps of only the first {longest:,} rows, and a plan repeats them. Its "
            "standard errors in [fit] allow for all the gaps."
        )
    study = {
        "rows": rows,
        "units": len(levels),
        "groups": None if saved == [{"units": len(levels)}] else saved,
        "log": is_log,
        **differencing_keys(sample),
        "columns": [panel.names[k] for k in order] if panel.named else None,
    }
    by_column = {name: {"column": column} for name, column in zip(names, panel.names[size:], strict=True)}
    tables: dict[str, Any] = {
        "sample": study,
        "regressors": {regressor.name: write_regressor(regressor) for regressor in sample.regressors}
        | {name: {"column": True} for name in regressor_names},
    }
    if form.forcing.inputs:
        tables["inputs"] = write_inputs(shared) | {name: by_column[name] for name in names[:inputs]}
    return ObservedSample(tables, levels, [], notes, tuple(groups))


def _place(panel: Panel, units: Indices, unit: int, row: int) -> str:
    return panel.place(int(units[unit]), row)


def _as_array(panel: Panel) -> Array:
    """The panel's values by unit, row and column."""
    shape = len(panel.values), panel.rows, len(panel.names)
    if np.prod(shape, dtype=float) > CELLS:
        raise DataError(
            f"{panel.source}: {shape[0]:,} units × {shape[1]:,} times × {shape[2]:,} columns is beyond the "
            f"limit of {CELLS:,}. If each unit has times of its own, give --time a column that counts from "
            "its start"
        )
    table = np.full(shape, np.nan)
    for unit, values in zip(table, panel.values, strict=True):
        unit[: len(values)] = values
    return table


def _saved_groups(levels: Array, groups: Sequence[UnitGroup]) -> tuple[list[dict[str, Any]], bool]:
    """The `groups` of `[sample]`, one for each design, and whether they are those of all the units."""
    is_observed = np.isfinite(levels)
    units = [(group, k, unit) for group in groups for k, unit in enumerate(group.members.tolist())]
    numbers: dict[tuple[Any, ...], int] = {}
    keys = (
        (id(group), is_observed[unit].tobytes(), *(values[k].tobytes() for values in group.listed.values()))
        for group, k, unit in units
    )
    designs = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    by_row = levels.shape[1] * (1 + max(len(group.listed) for group in groups))
    most = max(min(_SAVED_GROUPS, SAVED_VALUES // by_row), 2)
    chosen = np.arange(len(units))
    if len(numbers) > most:
        spanning = _spanning_units(groups)[: most // 2]
        evenly = np.linspace(0, len(units) - 1, most - len(spanning)).round().astype(np.intp)
        chosen = np.append(spanning, np.argsort(designs, kind="stable")[evenly])
    _, firsts, counts = np.unique(designs[chosen], return_index=True, return_counts=True)
    saved = [
        {"units": count}
        | _design_keys(is_observed[unit], group.rules, {n: v[k] for n, v in group.listed.items()})
        for (group, k, unit), count in zip((units[i] for i in chosen[firsts]), counts.tolist(), strict=True)
    ]
    return saved, len(numbers) <= most


def _spanning_units(groups: Sequence[UnitGroup]) -> Indices:
    """A unit of each group, and for each listed input those with its extremes, so that a rare one is kept."""
    starts = np.cumsum([0, *(len(group.members) for group in groups)])
    places = [
        start + place
        for group, start in zip(groups, starts, strict=False)
        for place in (0, *(f(x) // x.shape[1] for x in group.listed.values() for f in (np.argmin, np.argmax)))
    ]
    return np.unique(places)


def _design_keys(is_observed: Array, rules: Sequence[Input], listed: Mapping[str, Array]) -> dict[str, Any]:
    rows = int(np.flatnonzero(is_observed.any(axis=1))[-1]) + 1
    longest = limits.PATTERN // is_observed.shape[1]
    cycles = [
        "".join(map(str, column)) for column in is_observed[: min(rows, longest)].T.astype(int).tolist()
    ]
    keys = {
        "rows": rows < len(is_observed) and rows,
        "pattern": not is_observed[:rows].all() and {str(k): cycle for k, cycle in enumerate(cycles, 1)},
        "inputs": write_inputs(
            [*rules, *(input_from_values(name, values[:rows]) for name, values in listed.items())]
        ),
    }
    return {key: value for key, value in keys.items() if value}
