"""The template variable `study`, which states a model and its design for the quantity `sample`."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.formulas import Formula, Operation
from afim.analysis.sample_information.design import (
    GroupDesign,
    group_designs,
    parameter_values,
    sources,
)
from afim.analysis.sample_information.route import MOVES_DIFFUSE_STATES, SINGULAR_COVARIANCE
from afim.codegen import systems
from afim.codegen.backend import Syntax
from afim.codegen.names import parameter_names, symbol_names
from afim.codegen.variables import FormulaPrinter, ascii_label, system_fields
from afim.model.draft import FormulaMatrix
from afim.model.form import Form
from afim.model.studies import estimated_names, with_noise_covariance


def sample_variables(form: Form, syntax: Syntax) -> dict[str, Any]:
    """The equations as typed, and each group's rows, patterns and rules. docs/backends.md lists them."""
    names, symbols, own = estimated_names(form), symbol_names(form.symbols), len(form.parameters)
    identifiers = parameter_names(names)
    # In formulas the added parameters are in brackets, since a symbol may have the name of one.
    keys = {name if k < own else f"[[{name}]]": identifiers[name] for k, name in enumerate(names)}
    values = FormulaPrinter(syntax, symbols)
    printer = FormulaPrinter(syntax, symbols | keys | {systems.LAG: "z"})
    typed: list[Formula] = list(form.parameter_formulas)
    stated = form
    if form.is_innovations_form:
        known = dict(zip(form.parameters, form.parameter_formulas, strict=True))
        rows = enumerate(form.covariance_formulas)
        typed += [formulas.substitute_names(entry, known) for r, row in rows for entry in row[: r + 1]]
        stated = with_noise_covariance(form, list(keys)[own:])
    typed += parameter_values(form)[len(typed) :]
    system, columns = systems.linear_system(stated), sources(form)
    forcing, regression, constants = _mean_terms(form, system)
    effects = [(fmpq(), *row) for row in form.forcing.covariance_formulas]

    def table(grid: FormulaMatrix) -> list[list[str]]:
        return [list(map(printer.entry, row)) for row in grid]

    return {
        "symbols": [{"name": safe, "label": ascii_label(name)} for name, safe in symbols.items()],
        "parameters": [
            {"name": identifiers[name], "label": ascii_label(name), "value": values.formula(formula)}
            for name, formula in zip(names, typed, strict=True)
        ],
        "system": system_fields(system, printer) | {"angles": []},
        "study": {
            "forcing": table(forcing),
            "regression": table(regression),
            "constants": table(constants),
            "inputs": [ascii_label(name or "1") for name, _ in columns],
            "multipliers": [0 if effect is None else effect + 1 for _, effect in columns],
            "effects": list(map(ascii_label, form.forcing.effects)),
            "effect_covariance": table(((fmpq(),) * (len(effects) + 1), *effects)),
            "differences": "*".join(f"(1 - z{syntax.power}{k})" for k in form.sample.differences()) or "1",
            "series": form.dimension,
            "groups": [_group(design, columns, values) for design in group_designs(form)],
            "moves_diffuse_states": MOVES_DIFFUSE_STATES,
            "singular_covariance": SINGULAR_COVARIANCE,
            "not_stationary": "the model has a root inside the unit circle",
        },
    }


def sample_fingerprint(form: Form) -> str:
    """A hash of the model and its design. It must never change: saved transcripts hold it."""
    variables = sample_variables(form, Syntax())
    stated = (
        "forcing",
        "regression",
        "constants",
        "multipliers",
        "effect_covariance",
        "differences",
        "groups",
    )
    parts = [variables["parameters"], variables["system"], *(variables["study"][key] for key in stated)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def _mean_terms(form: Form, system: systems.LinearSystem) -> list[FormulaMatrix]:
    """The inputs' coefficients in the equations, in the observed series, and in their differences."""
    columns = sources(form)
    grids: list[list[list[list[Formula]]]] = [
        [[[] for _ in columns] for _ in rows] for rows in (system.ar, system.observed, system.observed)
    ]
    for term in form.forcing.terms:
        lag = Operation("^", (systems.LAG,), term.lag)
        formula = Operation("*", (term.coefficient, lag)) if term.lag else term.coefficient
        grids[0][term.equation][columns.index((term.input, term.effect))].append(formula)
    for regressor, series, name in form.mean.terms:
        column = columns.index((regressor.name if regressor else "", None))
        grids[1 if regressor else 2][series][column].append(f"[[{name}]]")

    def total(terms: list[Formula]) -> Formula:
        return Operation("+", tuple(terms)) if terms[1:] else terms[0] if terms else fmpq()

    return [tuple(tuple(map(total, row)) for row in grid) for grid in grids]


def _group(
    design: GroupDesign, columns: list[tuple[str, int | None]], values: FormulaPrinter
) -> dict[str, Any]:
    rules = (design.inputs[name] for name, _ in columns)
    return design._asdict() | {
        "inputs": [rule._asdict() | {"numbers": list(map(values.number, rule.numbers))} for rule in rules],
        "errors": list(map(values.number, design.errors)),
    }
