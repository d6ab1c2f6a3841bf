"""The report blocks of the local identification analysis."""

from __future__ import annotations

from flint import fmpq

from afim.algebra.scalars import format_digits
from afim.analysis.identifiability import advice
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.local import LocalIdentification
from afim.display import Block, Heading, Table, Text

_STOCHASTIC_SINGULARITY = (
    "There are more series than independent noises, so some of them determine the others exactly. Such a "
    "model has no information matrix, and no standard errors."
)


def verdict_blocks(analysis: LocalIdentification, estimable: EstimableFunctions, full: bool) -> list[Block]:
    """Whether the model is identifiable, with the reasons and the remedies if it is not."""
    matrix = "information" if analysis.route.has_matrix else "identification"
    rank = f"the {matrix} matrix has rank {analysis.rank} of {len(analysis.parameters)}"
    if not analysis.identifiable:
        always = ", and is singular for all values of the symbols" if analysis.model.symbols else ""
        reasons = [Text(reason) for reason in analysis.explanation]
        order = " to first order" if analysis.first_order else ""
        return [
            Text(f"Not identifiable{order}: {rank}{always}.", "bad"),
            *reasons,
            *advice.remedy_blocks(analysis, estimable, full),
        ]
    if not analysis.form.field:
        blocks: list[Block] = [Text(f"Identifiable locally: {rank}.", "good")]
        if analysis.eigenvalue_ball is not None:
            blocks.append(Text(f"Smallest eigenvalue: {format_digits(analysis.eigenvalue_ball)}"))
        if not analysis.route.has_matrix:
            blocks.append(Text(_STOCHASTIC_SINGULARITY))
        return blocks
    where = "Elsewhere" if analysis.why_loci_unavailable or analysis.singular_loci else "Everywhere"
    text, *exclusions = analysis.explanation
    if len(text) > 1000 and not full:
        text = "The model is locally identifiable except on a set that is too long to show; --full prints it."
    return [Text(text, "good"), Text(f"{where} {rank}."), *map(Text, exclusions)]


def standard_error_blocks(analysis: LocalIdentification, full: bool) -> list[Block]:
    if analysis.standard_error_balls is None:
        note = Text(
            "Numerical standard errors need a value for every symbol; give them with --set. `afim matrix "
            "--quantity covariance` gives them as formulas.",
            "note",
        )
        return [note] if analysis.n and analysis.identifiable and analysis.form.field else []
    values = [value for value in analysis.form.values if isinstance(value, fmpq)]
    rows = [
        [
            name,
            format_digits(value),
            *(format_digits(v, 4, pad=True) if v.is_finite() else "none" for v in (error, ratio)),
        ]
        for name, value, error, ratio in zip(
            analysis.parameters, values, analysis.standard_error_balls, analysis.t_ratio_balls(), strict=True
        )
    ]
    return [
        Heading(f"Precision with n = {analysis.n} {analysis.form.time.units}"),
        *Table(["parameter", "value", "standard error", "t-ratio"], rows).shortened(full),
    ]
