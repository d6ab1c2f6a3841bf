"""What to do about a model that is not identifiable: the second half of its report."""

from __future__ import annotations

import json
import textwrap

from flint import fmpq

from afim.algebra.functions import Scalar
from afim.algebra.precision import working_precision
from afim.algebra.scalars import readable, rounded, to_plain
from afim.analysis.identifiability import reasons
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.findings import Findings
from afim.analysis.information.routes import ON_BOUNDARY
from afim.analysis.systems.ring import ball
from afim.display import Block, Code, Heading, Table, Text
from afim.model.wording import listed


def blocks(analysis: Findings, estimable: EstimableFunctions, full: bool) -> list[Block]:
    found: list[Block] = []
    if full:
        columns = [[readable(value) for value in vector] for vector in analysis.dense_null_vectors()]
        header = ["parameter", *(f"v{k}" for k in range(1, len(columns) + 1))]
        found += [Heading("Null space"), Table(header, list(zip(analysis.parameters, *columns, strict=True)))]
    if analysis.rank == 0:
        return [*found, Text("No parameter can be estimated at these values.")]
    smaller = _smaller(analysis)
    return [
        *found,
        *smaller,
        *_observing(analysis),
        *_fixing(analysis, bool(smaller)),
        *_estimable(analysis, estimable, full),
    ]


def key_line(key: str, value: object) -> str:
    """A line of a model file, broken only between items."""
    text = json.dumps(value, ensure_ascii=False, separators=(",\0", ": ")).replace(" ", "\1")
    line = f"{key} = {text}".replace("\0", " ")
    return textwrap.fill(
        line, 76, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    ).replace("\1", " ")


def _smaller(analysis: Findings) -> list[Block]:
    found = reasons.cancellations(analysis.form)
    keys = {key: values for own in found for key, values in own.keys.items()}
    if not found:
        return []
    if not keys or analysis.form.named or analysis.model.fixed:
        return [Text("The best remedy is that smaller model.")]
    if not any(keys.values()) and len(keys) == len(analysis.form.ar + analysis.form.ma):
        return [Text("The best remedy is that smaller model, which has no coefficient to estimate.")]
    lines = []
    for key, values in keys.items():
        plain = [to_plain(value) if isinstance(value, fmpq) else value.text() for value in values]
        table, _, name = key.rpartition(".")
        lines.append(
            key_line(name, plain[0] if key == "covariance" else plain) + f"  # in [{table}]" * bool(table)
        )
    return [Text("The best remedy is that smaller model:"), Code("\n".join(lines))]


def _observing(analysis: Findings) -> list[Block]:
    if not (sets := analysis.to_observe):
        hidden = len(analysis.form.variables) > analysis.form.dimension
        return [Text("Observing the hidden variables would not cure it, to judge by a random test.")] * hidden
    which = listed([name for own in sets for name in own])
    which = f"any one of {which}" if len(sets) > 1 else which
    return [Text(f"Observing {which} as well would make the model identifiable (verified).")]


def _fixing(analysis: Findings, otherwise: bool) -> list[Block]:
    one = len(analysis.to_fix) == 1
    count = "one parameter" if one else f"{len(analysis.to_fix)} parameters"
    start = "Otherwise, fixing" if otherwise else "Fixing"
    return [
        Text(f"{start} {count} makes the rest identifiable (verified; no fewer will do):"),
        Code(key_line("fixed", [*analysis.model.fixed, *analysis.to_fix])),
        Text(
            f"The data cannot test {'a value that is' if one else 'values that are'} fixed in this way. The "
            f"other estimates, and their t-ratios, rest on {'it' if one else 'them'}."
        ),
    ]


def _estimable(analysis: Findings, estimable: EstimableFunctions, full: bool) -> list[Block]:
    functions, errors = estimable.functions, estimable.standard_error_balls
    if not functions:
        return [
            Text(
                "No function of the parameters was found that is proved to be estimable; the search is "
                "bounded."
            )
        ]

    def shown(value: Scalar) -> str:
        with working_precision(128):
            return readable(value) if analysis.form.field else rounded(ball(value, analysis.form.exact))

    header, rows = ["function", "value"], [[own.text(), shown(own.value)] for own in functions]
    if errors is not None:
        header.append("asymptotic error")
        for row, error in zip(rows, errors, strict=True):
            row.append(rounded(error, 4, pad=True) if error.is_finite() else "none")
    title = "What can be estimated" + f", with n = {analysis.n}" * (errors is not None)
    found: list[Block] = [Heading(title), *Table(header, rows).shortened(full)]
    if len(functions) < analysis.rank:
        found.append(
            Text(
                f"Only {len(functions)} of {analysis.rank} such functions were found; the search is bounded."
            )
        )
    if errors is not None and (analysis.generic_rank or analysis.rank + 1) > analysis.rank:
        found.append(Text("These errors are for a fit with that `fixed` line.", "note"))
    if errors is not None and (
        held := [name for name, why in analysis.irregular.items() if why == ON_BOUNDARY]
    ):
        found.append(Text(f"The errors take {listed(held)} as known.", "note"))
    return found
