"""Short scripts: one function of a model's coefficient matrices and one call of it, to be printed in a paper.

Each backend's template `short.j2` holds the function. This module states the arguments of the call.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from afim import __version__
from afim.algebra import formulas, notation
from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import Formula, Operation
from afim.codegen.backend import Backend
from afim.codegen.names import symbol_names
from afim.codegen.short_syntax import ShortSyntax, SymbolName
from afim.codegen.variables import ascii_label, ascii_title, fingerprint, without_zeroth_powers
from afim.errors import UnsupportedError
from afim.model.draft import FormulaMatrix
from afim.model.form import CoefficientIndex, Factor, Form
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model, form_of, title_of
from afim.model.time import DISCRETE

MAX_LINES = 45
WIDTH = 100

_ARGUMENTS = {
    "ar": "ar",
    "ma": "ma",
    "seasonal.ar": "sar",
    "seasonal.ma": "sma",
    "exog.coefficients": "exog",
    "exog.ar": "xar",
    "exog.ma": "xma",
}
"""The function's argument for each factor of the model."""
_ESTIMATED = ("ar", "ma", "sar", "sma", "exog")
_EXACT_IN_DOUBLES = 10**15
_NO_BREAK, _NEVER_BREAK = "\0", "\1"
_USE_FULL = "use `--style full`"


class _Layout(NamedTuple):
    """What a script gives up to stay within `MAX_LINES`."""

    packed: bool = False
    """Whether several arguments share a line."""
    labels: bool = True
    """Whether the rows are printed with the parameters' names."""
    comments: bool = True
    """Whether the function's steps have comments."""
    signs: bool = True
    """Whether the function's description writes out the operators."""


_LAYOUTS = (
    _Layout(),
    _Layout(packed=True),
    _Layout(packed=True, labels=False),
    _Layout(packed=True, labels=False, comments=False),
    _Layout(packed=True, labels=False, comments=False, signs=False),
)
"""In order of preference."""


class ShortScript(NamedTuple):
    """A script's `text`, and for each symbol's name in its output, the name that a full script prints."""

    text: str
    printed_symbols: dict[str, str]


def require_short_form(model: Model, quantity: str) -> None:
    """Raise `UnsupportedError`, with the cause, unless a short script can compute this for the model."""
    form = form_of(model)
    if quantity != "information":
        cause = f"it computes only the information, not the quantity {quantity}"
    elif form.variables or form.time is not DISCRETE or len(form.shape) > 1:
        cause = f"it covers ARMA, VARMA, VARMAX and seasonal models, and not this one: {title_of(model)}"
    elif form.named_parameters:
        cause = "it estimates the coefficients themselves, and this model has [parameters]"
    elif not form.is_innovations_form:
        cause = "it takes a known covariance, and coefficients without cos and sin"
    else:
        return
    raise UnsupportedError(f"there is no short script for this: {cause}; {_USE_FULL}")


def build_short_script(
    model: Model, backend: Backend, method: str, quantity: str, render: Callable[[dict[str, Any]], str]
) -> ShortScript:
    """`render` fills in the backend's template. Raises `UnsupportedError` if there is no short script."""
    require_short_form(model, quantity)
    if backend.short is None:
        raise UnsupportedError(f"the {backend.name} backend has no short script; {_USE_FULL}")
    if method != "linear":
        raise UnsupportedError(f"a short script has only the linear method, not {method}; {_USE_FULL}")
    form = form_of(model)
    ar_sign, ma_sign = ("-" if sign < 0 else "+" for sign in SIGNS[model.convention])
    header = {
        "title": ascii_title(title_of(model)),
        "version": __version__,
        "heading": f"information of model {fingerprint(form)} by",
        "signs": {"ar": ar_sign, "ma": ma_sign},
    }

    def text(names: Mapping[str, SymbolName], layout: _Layout) -> str:
        assert backend.short
        variables = _variables(form, _ValuePrinter(backend.short, names), layout, ar_sign, ma_sign)
        return render(variables | header)

    placeholders = dict.fromkeys(form.symbols, SymbolName("_", "_"))
    names = backend.short.symbol_names(form.symbols, text(placeholders, _LAYOUTS[0]))
    safe_names = symbol_names(form.symbols)
    for layout in _LAYOUTS:
        script = text(names, layout)
        length = sum(bool(line.strip()) for line in script.splitlines())
        if length <= MAX_LINES:
            return ShortScript(
                script, {spelling: safe_names[symbol] for symbol, name in names.items() for spelling in name}
            )
    raise UnsupportedError(
        f"there is no short script for this: with the model's coefficients it would take {length} lines, "
        f"and the limit is {MAX_LINES}; {_USE_FULL}"
    )


def _variables(
    form: Form, printer: _ValuePrinter, layout: _Layout, ar_sign: str, ma_sign: str
) -> dict[str, Any]:
    """The variables of `short.j2`. docs/backends.md lists them."""
    factors = {_ARGUMENTS[factor.key]: factor for factor in form.factors}
    periods = [factors[name].period for name in ("sar", "sma") if name in factors]
    known = dict(zip(form.parameters, form.parameter_formulas, strict=True))

    def lags(*names: str) -> dict[str, str]:
        return {
            name: printer.lags(factors[name].formulas if name in factors else (), known) for name in names
        }

    arguments = lags("ar", "ma")
    if periods:
        arguments |= lags("sar", "sma") | {"period": str(periods[0])}
    if form.exog:
        arguments |= lags("exog", "xar", "xma") | {"Omega": printer.matrix(form.input_covariance_formulas)}
    arguments["Sigma"] = printer.matrix(form.covariance_formulas)

    estimated = _estimated_positions(form, [factors[name] for name in _ESTIMATED if name in factors])
    description = _description(ar_sign, ma_sign, seasonal=bool(periods), inputs=bool(form.exog))
    return {
        "arguments": arguments,
        "seasonal": bool(periods),
        "inputs": bool(form.exog),
        "symbols": list(printer.names.values()),
        "estimated": estimated,
        "estimated_from_1": estimated and [position + 1 for position in estimated],
        "polynomial": _is_polynomial(form),
        "description": description if layout.signs else description[:1],
        "labels": [ascii_label(name) for name in form.parameters] if layout.labels else [],
        "identifiable": "identifiable" + (" wherever the determinant is not 0" if form.symbols else ""),
        "packed": layout.packed,
        "comments": layout.comments,
        "wrap": partial(_wrap, continuation=printer.syntax.continuation),
    }


def _estimated_positions(form: Form, factors: Sequence[Factor]) -> list[int] | None:
    """Each parameter's index among all the coefficients, or None if the two lists are the same."""
    coefficients = [
        CoefficientIndex(factor.key, lag * factor.period, row, column)
        for factor in factors
        for lag, matrix in enumerate(factor.formulas, factor.first_lag)
        for column in range(len(matrix[0]))
        for row in range(len(matrix))
    ]
    index = {coefficient: position for position, coefficient in enumerate(coefficients)}
    positions = [index[coefficient] for (coefficient,) in form.jacobian]
    return None if positions == list(range(len(coefficients))) else positions


def _is_polynomial(form: Form) -> bool:
    """Whether the integrand's coefficients are polynomials: no symbol is in a denominator or in Σ."""
    matrices = [form.input_covariance, *(matrix for factor in form.factors for matrix in factor.values)]
    entries = [entry for matrix in matrices for row in matrix for entry in row]
    return all(isinstance(entry, fmpq) for row in form.covariance for entry in row) and all(
        isinstance(entry, fmpq) or entry.denominator.is_constant() for entry in entries
    )


def _description(ar_sign: str, ma_sign: str, *, seasonal: bool, inputs: bool) -> list[str]:
    """The function's first comment: the parameters in order and the equations, then the operators' signs."""
    operators = f"A = I {ar_sign} ar_1 L {ar_sign} ..., B = I {ma_sign} ma_1 L {ma_sign} ..."
    if seasonal and inputs:
        return [
            "On vec(ar, ma, sar, sma, exog) in A As y = C x + B Bs e, Ax x = Bx u; Var u = Omega.",
            f"{operators}, and the others alike; C = exog_1 + exog_2 L + ...",
        ]
    if inputs:
        return [
            "On vec(ar, ma, exog) in A y = C x + B e and Ax x = Bx u; Var e = Sigma, Var u = Omega.",
            f"{operators}, and Ax, Bx alike; C = exog_1 + exog_2 L + ...",
        ]
    if seasonal:
        return [
            "The Fisher information on vec(ar, ma, sar, sma) in A As y = B Bs e, where Var e = Sigma.",
            f"Here {operators}, and As, Bs are alike in L^period.",
        ]
    return [
        "The Fisher information per observation on vec(ar, ma) in A(L) y = B(L) e; Var e = Sigma.",
        f"With L the lag operator, {operators}",
    ]


def _wrap(statement: str, indent: str = "", *, continuation: str) -> str:
    """Break a statement at its spaces, and within a matrix's row only if the row is too long."""
    width, later = WIDTH - len(continuation), indent + "    "
    # In Wolfram Language a line that ends before `=` is a whole statement.
    statement = statement.replace(" = ", f"{_NEVER_BREAK}={_NO_BREAK}")
    words = [w.replace(_NO_BREAK, " ") if len(later + w) > width else w for w in statement.split(" ")]
    lines = textwrap.wrap(
        " ".join(words),
        width,
        initial_indent=indent,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"{continuation}\n".join(lines).replace(_NO_BREAK, " ").replace(_NEVER_BREAK, " ")


class _ValuePrinter:
    """Writes coefficients. The spaces at which a line should not be broken are `_NO_BREAK`."""

    def __init__(self, syntax: ShortSyntax, names: Mapping[str, SymbolName]) -> None:
        self.syntax = syntax
        self.names = names

    def lags(self, matrices: Sequence[FormulaMatrix], known: Mapping[str, Formula]) -> str:
        """The list of an operator's coefficients, in which a 1 × 1 matrix is a scalar."""
        grids = [[[formulas.substitute_names(entry, known) for entry in row] for row in m] for m in matrices]
        texts = [self.entry(g[0][0]) if len(g) == len(g[0]) == 1 else self.matrix(g) for g in grids]
        return self.syntax.sequence.format(", ".join(texts))

    def matrix(self, grid: Sequence[Sequence[Formula]]) -> str:
        rows = [[_simplified(entry) for entry in row] for row in grid]
        if rows == [[int(r == c) for c in range(len(rows))] for r in range(len(rows))]:
            return self.syntax.identity.format(len(rows))
        numbers = [[entry for entry in row if isinstance(entry, fmpq)] for row in rows]
        if self.syntax.integer_matrix and numbers == rows:
            q = math.lcm(*(int(entry.q) for row in numbers for entry in row))
            if all(max(abs(int((entry * q).p)), q) < _EXACT_IN_DOUBLES for row in numbers for entry in row):
                integers = self._rows([[str(entry * q) for entry in row] for row in numbers])
                divisor = f" / {q}".replace(" ", _NO_BREAK) if q > 1 else ""
                return self.syntax.integer_matrix.format(integers) + divisor
        return self.syntax.matrix.format(self._rows([list(map(self.entry, row)) for row in rows]))

    def _rows(self, rows: Sequence[Sequence[str]]) -> str:
        texts = (self.syntax.row.format(", ".join(row)).replace(" ", _NO_BREAK) for row in rows)
        return self.syntax.row_separator.join(texts)

    def entry(self, formula: Formula) -> str:
        text = notation.write(
            _simplified(formula), self._number, lambda name: self.names[name].identifier, self.syntax.power
        )
        return text.replace(" ", _NO_BREAK)

    def _number(self, value: fmpq) -> str:
        if value.q == 1:
            return str(value) if abs(value) < _EXACT_IN_DOUBLES else self.syntax.exact_integer.format(p=value)
        return self.syntax.fraction.format(p=value.p, q=value.q)


def _simplified(formula: Formula) -> Formula:
    """The formula with its numbers combined, since Python and Octave would round a quotient of bare integers.

    Two minus signs cancel too, since `--` is a decrement in Wolfram Language and in Octave.
    """
    formula = without_zeroth_powers(formula)
    if not isinstance(formula, Operation):
        return formula
    if not any(formulas.names(formula)):
        value = evaluate(formula, {})
        assert isinstance(value, fmpq)
        return value
    operands = [_simplified(operand) for operand in formula.operands]
    numbers = tuple(operand for operand in operands if isinstance(operand, fmpq))
    others = [operand for operand in operands if not isinstance(operand, fmpq)]
    if formula.operator == "-" and isinstance(others[0], Operation) and others[0].operator == "-":
        return others[0].operands[0]
    if formula.operator == "*" and numbers:
        factor = math.prod(numbers, start=fmpq(1))
        numerator = [fmpq(abs(factor.p))] if abs(factor.p) != 1 else []
        divisor = [Operation("^", (fmpq(factor.q),), -1)] if factor.q != 1 else []
        product = Operation("*", (*numerator, *others, *divisor))
        return Operation("-", (product,)) if factor < 0 else product
    if len(numbers) > 1:
        operands = [sum(numbers, fmpq()), *others]
    return formula._replace(operands=tuple(operands))
