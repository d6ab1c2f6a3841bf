"""What to do about a model that is not identifiable: the second half of its report."""

from __future__ import annotations

import json
import textwrap

from flint import fmpq

from afim.algebra.functions import Scalar
from afim.algebra.precision import working_precision
from afim.algebra.scalars import readable, rounded, to_plain
from afim.analysis.identifiability import reasons
from afim.analysis.identifiability.salvage import Salvage
from afim.analysis.information.routes import ON_BOUNDARY
from afim.analysis.systems.ring import ball
from afim.display import Block, Code, Heading, Table, Text
from afim.model.wording import listed


def blocks(check: Salvage, full: bool) -> list[Block]:
    found: list[Block] = []
    if full:
        columns = [[readable(value) for value in vector] for vector in check._dense_vectors()]
        header = ["parameter", *(f"v{k}" for k in range(1, len(columns) + 1))]
        found += [Heading("Null space"), Table(header, list(zip(check.parameters, *columns, strict=True)))]
    if check.rank == 0:
        return [*found, Text("No parameter can be estimated at these values.")]
    smaller = _smaller(check)
    return [*found, *smaller, *_observing(check), *_fixing(check, bool(smaller)), *_estimable(check, full)]


def key_line(key: str, value: object) -> str:
    """A line of a model file, broken only between items."""
    text = json.dumps(value, ensure_ascii=False, separators=(",\0", ": ")).replace(" ", "\1")
    line = f"{key} = {text}".replace("\0", " ")
    return textwrap.fill(
        line, 76, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    ).replace("\1", " ")


def _smaller(check: Salvage) -> list[Block]:
    found = reasons.cancellations(check._form)
    keys = {key: values for own in found for key, values in own.keys.items()}
    if not found:
        return []
    if not keys or check._form.named or check.model.fixed:
        return [Text("The best remedy is that smaller model.")]
    if not any(keys.values()) and len(keys) == len(check._form.ar + check._form.ma):
        return [Text("The best remedy is that smaller model, which has no coefficient to estimate.")]
    lines = []
    for key, values in keys.items():
        plain = [to_plain(value) if isinstance(value, fmpq) else value.text() for value in values]
        table, _, name = key.rpartition(".")
        lines.append(
            key_line(name, plain[0] if key == "covariance" else plain) + f"  # in [{table}]" * bool(table)
        )
    return [Text("The best remedy is that smaller model:"), Code("\n".join(lines))]


def _observing(check: Salvage) -> list[Block]:
    if not (sets := check.to_observe):
        hidden = len(check._form.variables) > check._form.dimension
        return [Text("Observing the hidden variables would not cure it, to judge by a random test.")] * hidden
    which = listed([name for own in sets for name in own])
    which = f"any one of {which}" if len(sets) > 1 else which
    return [Text(f"Observing {which} as well would make the model identifiable (verified).")]


def _fixing(check: Salvage, otherwise: bool) -> list[Block]:
    one = len(check.to_fix) == 1
    count = "one parameter" if one else f"{len(check.to_fix)} parameters"
    start = "Otherwise, fixing" if otherwise else "Fixing"
    return [
        Text(f"{start} {count} makes the rest identifiable (verified; no fewer will do):"),
        Code(key_line("fixed", [*check.model.fixed, *check.to_fix])),
        Text(
            f"The data cannot test {'a value that is' if one else 'values that are'} fixed in this way. The "
            f"other estimates, and their t-ratios, rest on {'it' if one else 'them'}."
        ),
    ]


def _estimable(check: Salvage, full: bool) -> list[Block]:
    functions, errors = check._functions, check._function_errors
    if not functions:
        return [
            Text(
                "No function of the parameters was found that is proved to be estimable; the search is "
                "bounded."
            )
        ]

    def shown(value: Scalar) -> str:
        with working_precision(128):
            return readable(value) if check._form.field else rounded(ball(value, check._form.exact))

    header, rows = ["function", "value"], [[own.text(), shown(own.value)] for own in functions]
    if errors is not None:
        header.append("asymptotic error")
        for row, error in zip(rows, errors, strict=True):
            row.append(rounded(error, 4, pad=True) if error.is_finite() else "none")
    title = "What can be estimated" + f", with n = {check.n}" * (errors is not None)
    found: list[Block] = [Heading(title), *Table(header, rows).shortened(full)]
    if len(functions) < check.rank:
        found.append(
            Text(f"Only {len(functions)} of {check.rank} such functions were found; the search is bounded.")
        )
    if errors is not None and (check.generic_rank or check.rank + 1) > check.rank:
        found.append(Text("These errors are for a fit with that `fixed` line.", "note"))
    if errors is not None and (held := [name for name, why in check.irregular.items() if why == ON_BOUNDARY]):
        found.append(Text(f"The errors take {listed(held)} as known.", "note"))
    return found
