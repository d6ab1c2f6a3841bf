"""The text report, the CSV and the LaTeX of a computed matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from afim.algebra import matrices
from afim.algebra.latex import latex
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import format_digits, substitute
from afim.analysis.information.entries import all_reduced, map_reduced
from afim.analysis.information.standard_errors import sample_size_name
from afim.analysis.information.values import MatrixValues, fraction_text
from afim.display import Block, Heading, Table, Text, cells
from afim.model.model import form_of

_MOST_PARAMETERS = 12
_LONGEST_FUNCTION = 400


def blocks(matrix: MatrixValues, full: bool) -> list[Block]:
    """The report. Unless `full`, a large matrix is cut to its leading block and long entries are rounded."""
    size = len(matrix._unreduced)
    shown = size if full else _MOST_PARAMETERS
    names = matrix._names[:shown]
    entries = all_reduced([row[:shown] for row in matrix._unreduced[:shown]])
    omissions = [f"Only the first {shown} of {size} parameters are shown."] if shown < size else []

    title = matrix._request.title.format(unit=form_of(matrix.model).time.unit)
    report = [*matrix.model._blocks(), Heading(title)]
    if all(matrix._fits(value) for row in entries for value in row):
        report.append(_table(names, entries, matrix._decimal))
    elif not (full or matrix._request.digits or matrices.field_of(entries)):
        report.append(_table(names, entries, format_digits))
        omissions.append("The entries are rounded to 6 digits.")
    else:
        lines = [
            f"{matrix._request.letter}[{names[r]}, {names[c]}] = {_abbreviate(matrix, entries[r][c], full)}"
            for r in range(len(names))
            for c in range(r, len(names))
        ]
        report.append(Text("\n".join(lines)))
    if omissions:
        everything = "everything exactly" if matrix.exact else "everything"
        report.append(Text(f"{' '.join(omissions)} --full or --json prints {everything}.", "note"))
    report += _standard_error_blocks(matrix, names, full)
    return [*report, *(Text(note, "warning") for note in matrix._request.notes), Text(matrix._how(), "note")]


def _standard_error_blocks(matrix: MatrixValues, names: Sequence[str], full: bool) -> list[Block]:
    if matrix._standard_errors is None:
        return []
    form = form_of(matrix.model)
    n, lines = sample_size_name(form), []
    for name, error in zip(names, matrix._standard_errors, strict=False):
        if form.symbols:
            text = error.text(str, n)
            text = text if full or len(text) <= _LONGEST_FUNCTION else _truncated(text)
        else:
            with working_precision(64):
                root = arb(substitute(error.radicand, {})).sqrt()
            text = f"{format_digits(root, min(6, matrix._request.digits or 6))}/sqrt({n})"
        lines.append(f"se[{name}] = {text}")
    return [Heading(f"Asymptotic standard errors from {n} {form.time.units}"), Text("\n".join(lines))]


def _table(names: Sequence[str], entries: matrices.Matrix, text_of: Callable[[fmpq], str]) -> Table:
    rows = [[text_of(value) for value in row if isinstance(value, fmpq)] for row in entries]
    return Table(["", *names], [[name, *row] for name, row in zip(names, rows, strict=True)])


def determinant_line(matrix: MatrixValues, full: bool) -> Block:
    by = "" if matrix.backend == "native" else " (by FLINT, from that matrix)"
    return Text(f"Determinant{by}: {_abbreviate(matrix, matrix._determinant, full)}")


def as_csv(matrix: MatrixValues, determinant: bool) -> str:
    def cell(value: Scalar) -> str:
        text = matrix._decimal(value)
        # In parentheses, a leading minus does not start a spreadsheet's formula.
        return f"({text})" if text.startswith("-") and not isinstance(value, fmpq) else text

    if matrix._request.digits:
        texts = [list(map(cell, row)) for row in matrix._entries]
    else:
        texts = map_reduced(matrix._unreduced, fraction_text, cell)
    rows = [[name, *row] for name, row in zip(matrix._names, texts, strict=True)]
    footer = [["determinant", cell(matrix._determinant)]] if determinant else []
    return cells.csv_text([["parameter", *matrix._names], *rows, *footer])


def as_latex(matrix: MatrixValues, determinant: bool) -> str:
    def cell(value: Scalar) -> str:
        if not isinstance(value, fmpq) or (matrix.exact and not matrix._request.digits):
            return latex(value)
        mantissa, _, power = matrix._decimal(value).partition("e")
        return rf"{mantissa} \times 10^{{{int(power)}}}" if power else mantissa

    lines = [
        f"% {matrix.engine}; parameters: {', '.join(matrix._names)}",
        rf"{matrix._request.letter} = \left(\begin{{array}}{{{'c' * len(matrix._unreduced)}}}",
        " \\\\\n".join("  " + " & ".join(map(cell, row)) for row in matrix._entries),
        r"\end{array}\right)",
    ]
    if determinant:
        lines.append(rf"\qquad \det {matrix._request.letter} = {cell(matrix._determinant)}")
    return "\n".join(lines) + "\n"


def _abbreviate(matrix: MatrixValues, value: Scalar, full: bool) -> str:
    if matrix._request.digits:
        return matrix._decimal(value)
    text = str(value) if matrix.exact else matrix._text(value)
    if full or len(text) <= (60 if isinstance(value, fmpq) else _LONGEST_FUNCTION):
        return text
    return _truncated(text, f"≈ {format_digits(value, 10)}" if isinstance(value, fmpq) else None)


def _truncated(text: str, approximation: str | None = None) -> str:
    return f"{approximation or text[:60] + '…'} ({len(text):,} characters; --full prints them)"
