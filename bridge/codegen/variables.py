"""The template variables that state a model, written in a backend's syntax. docs/backends.md lists them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula, Operation
from afim.analysis.global_identification.equations import PolynomialModel
from afim.codegen import scope, systems
from afim.codegen.backend import Syntax
from afim.codegen.names import parameter_names, symbol_names
from afim.model.draft import FormulaMatrix
from afim.model.form import Factor, Form
from afim.model.time import CONTINUOUS

_NOT_ASCII = re.compile(r"[^ -~]")
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.,\[\]]")
_MOVES_ROOT = "a parameter moves a root or a zero on the unit circle; add it to `fixed`, or use `afim check`"
_AS_TYPED = Syntax()
"""The syntax of fingerprints, in which no formula is rewritten."""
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
    """A hash of the model, the same for every backend. It must never change: saved transcripts hold it."""
    if form.is_innovations_form:
        variables, keys = arma_variables(form, _AS_TYPED), _FINGERPRINTED
    else:
        variables, keys = system_variables(form, _AS_TYPED), ("continuous", "parameters", "system")
    text = json.dumps([variables[key] for key in keys], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _common_variables(form: Form, syntax: Syntax) -> tuple[dict[str, Any], FormulaPrinter, FormulaPrinter]:
    """The variables that every script has, then a printer for values and one for coefficients."""
    symbols = symbol_names((*form.symbols, *(angle.name for angle in form.angles)))
    parameters = parameter_names(form.parameters)
    values = FormulaPrinter(syntax, symbols)
    # A named parameter with no value is also a symbol. In coefficients, the parameter's identifier wins.
    coefficients = FormulaPrinter(syntax, symbols | parameters | {systems.LAG: "z"})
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
    """The variables that state a model as a linear system A(L) w = B(L) ε."""
    variables, values, coefficients = _common_variables(form, syntax)
    system = systems.linear_system(form)
    angles = [
        {key: values.formula(formula) for key, formula in angle._asdict().items()}
        for angle in systems.rational_angles(form, system)
    ]
    return variables | {
        "integrand": "system",
        "system": system_fields(system, coefficients) | {"angles": angles},
        "moves_root": _MOVES_ROOT,
    }


def ideal_variables(form: Form, problem: PolynomialModel, syntax: Syntax) -> dict[str, Any]:
    """The variables from which a script forms the polynomial equations for global identification."""
    names = parameter_names(problem.values)
    printer = FormulaPrinter(syntax, names | {systems.LAG: "z"})
    ideal = {
        "unknowns": [
            {"name": names[name], "label": ascii_label(name), "value": printer.number(value)}
            for name, value in problem.values.items()
        ],
        "relations": list(map(printer.formula, problem.relations)),
        "guard": problem.determinant_ratio and names[problem.determinant_ratio],
        "orders": [sum(len(factor.formulas) for factor in side) for side in (form.ar, form.ma)],
        "plain": not problem.unknowns.angle_parameters,
    }
    return _common_variables(form, syntax)[0] | {
        "integrand": "system" if scope.needs_system(form) else form.time.name,
        "system": system_fields(systems.linear_system(problem.form), printer),
        "ideal": ideal,
    }


def system_fields(system: systems.LinearSystem, printer: FormulaPrinter) -> dict[str, Any]:
    matrices = {"ar": system.ar, "ma": system.ma, "covariance": system.covariance}
    return {key: [list(map(printer.entry, row)) for row in grid] for key, grid in matrices.items()} | {
        "observed": system.observed,
        "variables": list(map(ascii_label, system.variables)),
    }


def arma_variables(form: Form, syntax: Syntax) -> dict[str, Any]:
    """The variables that state a model by its lag polynomials, with a known noise covariance."""
    variables, values, coefficients = _common_variables(form, syntax)
    known = dict(zip(form.parameters, form.parameter_formulas, strict=True))
    covariance = tuple(
        tuple(formulas.substitute_names(v, known) for v in row) for row in form.covariance_formulas
    )
    return variables | {
        "integrand": form.time.name,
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
    """A name escaped so that it cannot end a comment or a string in any engine's language."""
    return _NOT_PLAIN.sub(_code_point, name)


def ascii_title(text: str) -> str:
    return _NOT_ASCII.sub(_code_point, text.replace("×", "x"))


def without_zeroth_powers(formula: Formula) -> Formula:
    """The formula with 1 for each x^0. In a model 0^0 is 1, and in several engines it is an error."""
    if not isinstance(formula, Operation):
        return formula
    if formula.operator == "^" and formula.exponent == 0:
        return fmpq(1)
    return formula._replace(operands=tuple(map(without_zeroth_powers, formula.operands)))


def _code_point(match: re.Match[str]) -> str:
    return f"<U+{ord(match[0]):04X}>"


class FormulaPrinter:
    def __init__(self, syntax: Syntax, names: Mapping[str, str]) -> None:
        self.syntax = syntax
        self.names = names

    def number(self, value: fmpq) -> str:
        return self.syntax.number(str(value.p), str(value.q))

    def formula(self, formula: Formula) -> str:
        formula = formula if self.syntax is _AS_TYPED else without_zeroth_powers(formula)
        text = notation.write(formula, self.number, self.names.__getitem__, self.syntax.power, self.call)
        return text.replace("--", self.syntax.double_minus)

    def call(self, function: str, angle: str) -> str:
        return (self.syntax.cos if function == "cos" else self.syntax.sin).format(angle)

    def entry(self, formula: Formula) -> str:
        """A polynomial entry. Terms of 0 and ±1 are left as plain literals, which no language rounds."""
        terms = formula.operands if isinstance(formula, Operation) and formula.operator == "+" else [formula]
        texts = [str(term) if term in (0, 1, -1) else self.formula(term) for term in terms]
        return texts[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:])

    def rows(self, grid: FormulaMatrix) -> list[list[str]]:
        return [[self.formula(entry) for entry in row] for row in grid]

    def matrix(self, grid: FormulaMatrix) -> str:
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
