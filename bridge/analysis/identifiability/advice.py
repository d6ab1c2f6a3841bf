"""Report blocks on the remedies for a model that is not identifiable.

The remedies are to reduce the order, to observe a hidden variable, to fix parameters, or to estimate only the
estimable functions.
"""

from __future__ import annotations

import json
import textwrap

from flint import fmpq

from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import format_digits, format_exact, to_plain
from afim.analysis.identifiability import explanations
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.information.routes import ON_BOUNDARY
from afim.analysis.spectral_density.rational_functions import to_ball
from afim.display import Block, Code, Heading, Table, Text
from afim.model.formatting import join_names


def remedy_blocks(analysis: LocalIdentification, estimable: EstimableFunctions, full: bool) -> list[Block]:
    null_space = null_space_blocks(analysis) if full else []
    if analysis.rank == 0:
        return [*null_space, Text("No parameter can be estimated at these values.")]
    reduced = _reduced_model_blocks(analysis)
    return [
        *null_space,
        *reduced,
        *_observation_blocks(analysis),
        *restriction_blocks(analysis, bool(reduced)),
        _untestable_text(len(analysis.to_fix) == 1),
        *_estimable_function_blocks(analysis, estimable, full),
    ]


def null_space_blocks(analysis: LocalIdentification, title: str = "Null space") -> list[Block]:
    if not (columns := [list(map(format_exact, vector)) for vector in analysis.dense_null_vectors()]):
        return []
    header = ["parameter", *(f"v{k}" for k in range(1, len(columns) + 1))]
    return [Heading(title), Table(header, list(zip(analysis.parameters, *columns, strict=True)))]


def toml_line(key: str, value: object) -> str:
    """The line `key = value` of a model file, wrapped only between the items of a list."""
    # textwrap may break at any space, so the spaces inside items are replaced while it runs.
    text = json.dumps(value, ensure_ascii=False, separators=(",\0", ": ")).replace(" ", "\1")
    line = f"{key} = {text}".replace("\0", " ")
    return textwrap.fill(
        line, 76, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    ).replace("\1", " ")


def _reduced_model_blocks(analysis: LocalIdentification) -> list[Block]:
    """The model that is left when common AR and MA factors are cancelled, as lines of a model file."""
    cancellations = explanations.cancellations(analysis.form)
    keys = {key: values for cancellation in cancellations for key, values in cancellation.keys.items()}
    if not cancellations:
        return []
    if not keys or analysis.form.named_parameters or analysis.model.fixed:
        return [Text("The best remedy is that smaller model.")]
    if not any(keys.values()) and len(keys) == len(analysis.form.ar + analysis.form.ma):
        return [Text("The best remedy is that smaller model, which has no coefficient to estimate.")]
    lines = []
    for key, values in keys.items():
        plain = [to_plain(value) if isinstance(value, fmpq) else value.text() for value in values]
        table, _, name = key.rpartition(".")
        line = toml_line(name, plain[0] if key == "covariance" else plain)
        lines.append(f"{line}  # in [{table}]" if table else line)
    return [Text("The best remedy is that smaller model:"), Code("\n".join(lines))]


def _observation_blocks(analysis: LocalIdentification) -> list[Block]:
    if len(analysis.form.variables) <= analysis.form.dimension:
        return []
    if not analysis.to_observe:
        return [Text("Observing the hidden variables would not make it identifiable (by a randomised test).")]
    which = join_names([name for names in analysis.to_observe for name in names])
    if len(analysis.to_observe) > 1:
        which = f"any one of {which}"
    return [Text(f"Observing {which} as well would make the model identifiable (verified).")]


def restriction_blocks(analysis: LocalIdentification, follows_remedy: bool) -> list[Block]:
    count = "one parameter" if len(analysis.to_fix) == 1 else f"{len(analysis.to_fix)} parameters"
    start = "Otherwise, fixing" if follows_remedy else "Fixing"
    return [
        Text(f"{start} {count} makes the rest identifiable (verified; no fewer will do):"),
        Code(toml_line("fixed", [*analysis.model.fixed, *analysis.to_fix])),
    ]


def _untestable_text(is_one: bool) -> Text:
    return Text(
        f"The data cannot test {'a value that is' if is_one else 'values that are'} fixed in this way. The "
        f"other estimates, and their t-ratios, depend on {'it' if is_one else 'them'}."
    )


def _estimable_function_blocks(
    analysis: LocalIdentification, estimable: EstimableFunctions, full: bool
) -> list[Block]:
    functions, errors = estimable.functions, estimable.standard_error_balls
    if not functions:
        return [Text("No function of the parameters was proved to be estimable; the search is limited.")]

    def value_text(value: Scalar) -> str:
        if analysis.form.field:
            return format_exact(value)
        with working_precision(128):
            return format_digits(to_ball(value, analysis.form.exact))

    header, rows = ["function", "value"], [[f.text(), value_text(f.value)] for f in functions]
    title, notes = "What can be estimated", []
    if len(functions) < analysis.rank:
        count = f"{len(functions)} of {analysis.rank}"
        notes.append(Text(f"Only {count} estimable functions were found; the search is limited."))
    if errors is not None:
        title += f", with n = {analysis.n}"
        header.append("asymptotic standard error")
        for row, error in zip(rows, errors, strict=True):
            row.append(format_digits(error, 4, pad=True) if error.is_finite() else "none")
        if analysis.generic_rank != analysis.rank:
            notes.append(Text("These standard errors are for a fit with that `fixed` line.", "note"))
        if on_boundary := [name for name, cause in analysis.irregular.items() if cause == ON_BOUNDARY]:
            notes.append(Text(f"The standard errors take {join_names(on_boundary)} as known.", "note"))
    return [Heading(title), *Table(header, rows).shortened(full), *notes]
