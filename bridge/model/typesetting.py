"""A model's equations and values as LaTeX, for notebooks.

The equations are translated from the text that every report prints, so each kind of model writes them once.
"""

from __future__ import annotations

import re

from flint import fmpq

from afim.algebra import notation
from afim.algebra.notebook_latex import matrix_latex, name_latex, text_latex, value_latex
from afim.algebra.rational_functions import Scalar
from afim.model.form import Form
from afim.model.formatting import value_text
from afim.model.schema import Definition

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TO_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789")
_TOKEN = re.compile(
    r"`(?P<quoted>[^`]*)`"
    r"|(?P<words>[a-z]+(?: [a-z]+)+)"
    r"|(?P<label>(?:[a-z]+\.)+L[0-9]+(?:\.[a-z]+)?)"
    r"|\[(?P<time>t(?:[-−+][0-9]+)?)\]"
    rf"|(?P<superscript>[{_SUPERSCRIPTS}]+)|\^(?P<power>[0-9]+)"
    r"|(?P<function>Var|Cov|cos|sin)(?=\()"
    r"|(?P<mantissa>[0-9]+\.?[0-9]*)(?:e(?P<exponent>[-+]?[0-9]+))?"
    rf"|(?P<name>[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*)"
    r"|."
)
_SIGNS = {"−": "-", "·": r"\,", "*": r"\,", "…": r"\cdots ", "≈": r"{\approx}", ",": r",\ "} | {
    sign: sign for sign in "+-=/() "
}
_MOST_ROWS = 8
_MOST_MATRICES = 8
_VALUES_PER_LINE = 5
_MOST_VALUES = 40


def model_latex(definition: Definition, form: Form) -> list[str]:
    """Lines for math mode: the title, the equations, any coefficient matrices, and the named values."""
    kind = definition.kind
    equation = kind.equation(form)
    lines = [text_latex(kind.title()), *map(_equation_latex, equation.splitlines())]
    # Only an equation in the lag operator leaves its matrices and its noise covariance unstated.
    if form.time.is_discrete and len(form.shape) < 2 and not form.variables:
        lines += _matrix_lines(form)
    values = [
        f"{name_latex(name, equation)} = {_equation_latex(notation.write(formula, value_text))}"
        for name, formula in definition.named or ()
        if formula != name
    ]
    values[_MOST_VALUES:] = [r"\ldots"] if len(values) > _MOST_VALUES else []
    starts = range(0, len(values), _VALUES_PER_LINE)
    return lines + [r",\quad ".join(values[start : start + _VALUES_PER_LINE]) for start in starts]


def _equation_latex(line: str) -> str:
    def translate(token: re.Match[str]) -> str:
        if label := token["quoted"] or token["words"] or token["label"]:
            return f"{{{text_latex(label)}}}"
        if token["time"]:
            return "_{" + token["time"].replace("−", "-") + "}"
        if power := token["superscript"] or token["power"]:
            return f"^{{{power.translate(_TO_DIGITS)}}}"
        if token["function"]:
            return rf"\operatorname{{{token[0]}}}"
        if token["mantissa"]:
            scale = rf" \times 10^{{{int(token['exponent'])}}}" if token["exponent"] else ""
            return token["mantissa"] + scale
        if token["name"]:  # in braces, since it may have a subscript before that of time
            return f"{{{name_latex(token[0], line)}}}"
        return _SIGNS.get(token[0]) or text_latex(token[0])

    return _TOKEN.sub(translate, line)


def _value(value: Scalar) -> str:
    return _equation_latex(value_text(value)) if isinstance(value, fmpq) else value_latex(value)


def _matrix_lines(form: Form) -> list[str]:
    """The coefficient matrices that the equation only names, and the noise covariance, if they are small."""
    matrices = {
        text_latex(f"{factor.key.replace('.coefficients', '')}.L{lag * factor.period}"): [
            [factor.sign * value for value in row] for row in matrix
        ]
        for factor in form.factors
        for lag, matrix in enumerate(factor.values, factor.first_lag)
        if len(matrix) * len(matrix[0]) > 1
    }
    matrices[r"\operatorname{Var}(\epsilon)"] = [list(row) for row in form.covariance]
    if len(matrices) > _MOST_MATRICES or max(len(form.covariance), len(form.input_covariance)) > _MOST_ROWS:
        return []
    lines = []
    for name, matrix in matrices.items():
        cells = [list(map(_value, row)) for row in matrix]
        lines.append(f"{name} = {matrix_latex(cells) if len(cells) * len(cells[0]) > 1 else cells[0][0]}")
    return lines
