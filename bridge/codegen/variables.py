"""What a template is told about a model, in its backend's syntax. docs/backends.md lists these variables."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula, Operation
from afim.analysis.global_identification.problem import statement
from afim.codegen import groebner, systems
from afim.codegen.names import parameter_names, symbol_names
from afim.engines.backend import Syntax
from afim.model.form import Factor, Form
from afim.model.parts import Grid
from afim.model.time import CONTINUOUS

_NOT_ASCII = re.compile(r"[^ -~]")
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.,\[\]]")
_MOVES_ROOT = "a parameter moves a root or a zero on the unit circle; add it to `fixed`, or use `afim check`"
_FINGERPRINTED: tuple[str, ...] = (
    "continuous",
    "parameters",
    "ar",
    "ma",
    "exog",
    "input_ar",
    "input_ma",
    "covariance",
    "input_covariance",
)


def fingerprint(form: Form) -> str:
    """Tells one model's scripts from another's, whatever the backend. Transcripts outlive a release."""
    if form.in_innovations:
        variables, keys = model_variables(form, Syntax()), _FINGERPRINTED
    else:
        variables, keys = system_variables(form, Syntax()), ("continuous", "parameters", "system")
    text = json.dumps([variables[key] for key in keys], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _names(form: Form, syntax: Syntax) -> tuple[dict[str, Any], _Printer, _Printer]:
    """The variables of every script, and printers for values and for coefficients."""
    symbols = symbol_names((*form.symbols, *(angle.name for angle in form.angles)))
    parameters = parameter_names(form.parameters)
    values = _Printer(syntax, symbols)
    # A named parameter that is left open shares its name with the symbol that is its value.
    coefficients = _Printer(syntax, symbols | parameters | {systems.LAG: "z"})
    labels = {angle.name: _NOT_ASCII.sub(_code_point, angle.name) for angle in form.angles}
    variables = {
        "continuous": form.time is CONTINUOUS,
        "symbols": [{"name": safe, "label": labels.get(n) or ascii_label(n)} for n, safe in symbols.items()],
        "parameters": [
            {"name": parameters[name], "label": ascii_label(name), "value": values.formula(formula)}
            for name, formula in zip(form.parameters, form.parameter_formulas, strict=True)
        ],
    }
    return variables, values, coefficients


def system_variables(form: Form, syntax: Syntax) -> dict[str, Any]:
    variables, values, coefficients = _names(form, syntax)
    stated = systems.equations(form)
    system = _system(stated, coefficients) | {
        "angles": [
            {key: values.formula(formula) for key, formula in turn._asdict().items()}
            for turn in systems.turns(form, stated)
        ],
    }
    return variables | {"system": system, "moves_root": _MOVES_ROOT}


def ideal_variables(form: Form, syntax: Syntax) -> dict[str, Any]:
    stated = statement(form)
    names = groebner.unknown_names(stated)
    printer, system = _Printer(syntax, names | {systems.LAG: "z"}), systems.equations(stated.form)
    ideal = {
        "unknowns": [
            {"name": names[name], "label": ascii_label(name), "value": printer.number(value)}
            for name, value in stated.values.items()
        ],
        "relations": list(map(printer.formula, stated.relations)),
        "guard": stated.guard and names[stated.guard],
        "orders": [sum(len(factor.formulas) for factor in side) for side in (form.ar, form.ma)],
        "plain": not stated.unknowns.turns,
    }
    return _names(form, syntax)[0] | {"system": _system(system, printer), "ideal": ideal}


def _system(stated: systems.Equations, printer: _Printer) -> dict[str, Any]:
    matrices = {key: getattr(stated, key) for key in ("ar", "ma", "covariance")}
    return {key: [list(map(printer.entry, row)) for row in grid] for key, grid in matrices.items()} | {
        "observed": stated.observed,
        "variables": list(map(ascii_label, stated.variables)),
    }


def model_variables(form: Form, syntax: Syntax) -> dict[str, Any]:
    variables, values, coefficients = _names(form, syntax)
    # These scripts take the covariance as known.
    known = dict(zip(form.parameters, form.parameter_formulas, strict=True))
    covariance = tuple(tuple(formulas.replaced(v, known) for v in row) for row in form.covariance_formulas)
    return variables | {
        "system": None,
        "dimension": form.dimension,
        "inputs": len(form.input_covariance),
        "ar": coefficients.factors(form.ar),
        "ma": coefficients.factors(form.ma),
        "exog": coefficients.factors([form.exog])[0] if form.exog else [],
        "input_ar": values.factors(form.input_ar),
        "input_ma": values.factors(form.input_ma),
        "covariance": values.matrix(covariance),
        "input_covariance": values.matrix(form.input_covariance_formulas) if form.exog else None,
    }


def ascii_label(name: str) -> str:
    """A name for a comment or a string, with nothing that could end either."""
    return _NOT_PLAIN.sub(_code_point, name)


def ascii_title(text: str) -> str:
    return _NOT_ASCII.sub(_code_point, text.replace("×", "x"))


def _code_point(match: re.Match[str]) -> str:
    return f"<U+{ord(match[0]):04X}>"


class _Printer:
    def __init__(self, syntax: Syntax, names: Mapping[str, str]) -> None:
        self.syntax = syntax
        self.names = names

    def number(self, value: fmpq) -> str:
        return self.syntax.number(str(value.p), str(value.q))

    def formula(self, formula: Formula) -> str:
        text = notation.write(formula, self.number, self.names.__getitem__, self.syntax.power, self.call)
        return text.replace("--", self.syntax.double_minus)

    def call(self, function: str, angle: str) -> str:
        return (self.syntax.cos if function == "cos" else self.syntax.sin).format(angle)

    def entry(self, formula: Formula) -> str:
        """With its terms of 0 and ±1 bare, since no language can round those."""
        terms = formula.operands if isinstance(formula, Operation) and formula.operator == "+" else [formula]
        texts = [str(term) if term in (0, 1, -1) else self.formula(term) for term in terms]
        return texts[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:])

    def rows(self, grid: Grid) -> list[list[str]]:
        return [[self.formula(entry) for entry in row] for row in grid]

    def matrix(self, grid: Grid) -> str:
        return self.syntax.table(self.rows(grid))

    def factors(self, factors: Sequence[Factor]) -> list[list[dict[str, Any]]]:
        return [
            [
                {
                    "lag": (index + factor.first_lag) * factor.period,
                    "sign": "+" if factor.sign > 0 else "-",
                    "matrix": self.matrix(grid),
                    "rows": self.rows(grid),
                }
                for index, grid in enumerate(factor.formulas)
            ]
            for factor in factors
        ]
