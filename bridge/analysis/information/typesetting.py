"""A computed matrix as LaTeX, for notebooks."""

from __future__ import annotations

from afim.algebra.notebook_latex import matrix_latex, name_latex, paragraph_latex, value_latex
from afim.algebra.rational_functions import RationalFunction, Scalar
from afim.algebra.scalars import format_digits
from afim.analysis.information.values import MatrixValues
from afim.model.model import form_of

_MOST_PARAMETERS = 12
_MOST_TERMS = 1500  # in all entries; a browser takes seconds to typeset more


def matrix_lines(matrix: MatrixValues) -> list[str] | None:
    """The title, the matrix, its parameters and its caveats. None if the matrix is too large to typeset."""
    if len(matrix._unreduced) > _MOST_PARAMETERS:
        return None
    values = [value for row in matrix._entries for value in row]
    functions = [value for value in values if isinstance(value, RationalFunction)]
    if sum(len(value.numerator) + len(value.denominator) for value in functions) > _MOST_TERMS:
        return None
    request = matrix._request
    rounded = not (functions or request.digits or all(map(matrix._fits, values)))

    def cell(value: Scalar) -> str:
        if isinstance(value, RationalFunction) or (matrix.exact and not rounded and not request.digits):
            return value_latex(value)
        mantissa, _, power = (format_digits(value) if rounded else matrix._decimal(value)).partition("e")
        return rf"{mantissa} \times 10^{{{int(power)}}}" if power else mantissa

    names = matrix._names
    cells = [list(map(cell, row)) for row in matrix._entries]
    sentences = [
        *(["The entries are rounded to 6 digits."] if rounded else []),
        *request.notes,
        matrix._how(),
    ]
    return [
        *paragraph_latex(request.title.format(unit=form_of(matrix.model).time.unit)),
        request.letter + (r" \approx " if rounded else " = ") + matrix_latex(cells),
        r"\text{Parameters: }" + r",\ ".join(name_latex(name, "".join(names)) for name in names),
        *paragraph_latex(" ".join(sentences)),
    ]
