"""The JSON keys and the report blocks of the local identification analysis."""

from __future__ import annotations

import heapq
from typing import Any, Protocol

from flint import fmpq

from afim.algebra.scalars import format_digits, serialised
from afim.analysis.identifiability import advice
from afim.analysis.identifiability.estimability import EstimableFunctions
from afim.analysis.identifiability.local import LocalIdentification
from afim.display import Block, Code, Heading, Table, Text

_MAX_CORRELATION_TABLE = 8
_STOCHASTIC_SINGULARITY = (
    "There are more series than independent noises, so some of them determine the others exactly. Such a "
    "model has no information matrix, and no standard errors."
)


class CorrelatedEstimates(Protocol):
    """Parameters with the correlation matrix of their estimates, asymptotic or of a given sample."""

    @property
    def parameters(self) -> list[str]: ...
    @property
    def irregular(self) -> dict[str, str]: ...
    @property
    def correlations(self) -> list[list[float]] | None: ...


def json_keys(analysis: LocalIdentification, estimable: EstimableFunctions) -> dict[str, Any]:
    result = analysis.model._summary() | {
        "identifiable": analysis.identifiable,
        "rank": analysis.rank,
        "generic_rank": analysis.generic_rank,
        "parameters": analysis.parameters,
        "identifiable_parameters": analysis.identifiable_parameters,
        "irregular": analysis.irregular,
        "null_space": [[serialised(value) for value in vector] for vector in analysis.dense_null_vectors()],
        "explanation": analysis.explanation,
        "first_order": analysis.first_order,
        "to_fix": analysis.to_fix,
        "to_observe": analysis.to_observe,
        "estimable": estimable.expressions,
        "estimable_values": [serialised(function.value) for function in estimable.functions],
        "estimable_standard_errors": estimable.standard_errors,
        "smallest_eigenvalue": analysis.smallest_eigenvalue,
        "n": analysis.n,
        "standard_errors": analysis.standard_errors,
        "t_ratios": analysis.t_ratios,
        "correlations": analysis.correlations if analysis.n else None,
        "digits_certain": True,
        "certain_digits": analysis.certain_digits,
        "warnings": analysis.boundary_warnings,
    }
    if analysis.form.field:
        result["symbols"] = analysis.model.symbols
        result["singular_when"] = (
            None if analysis.why_loci_unavailable else list(map(serialised, analysis.singular_polynomials))
        )
    return result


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


def regular_correlations(estimates: CorrelatedEstimates) -> tuple[list[str], list[list[float]]]:
    """The parameters that have standard errors, and their correlations."""
    rows = {
        name: [value for value in row if value is not None]
        for name, row in zip(estimates.parameters, estimates.correlations or (), strict=False)
        if name not in estimates.irregular
    }
    return list(rows), list(rows.values())


def correlation_blocks(estimates: CorrelatedEstimates, full: bool) -> list[Block]:
    """The correlation matrix of the estimates, or for a large one its five largest entries."""
    names, matrix = regular_correlations(estimates)
    size = len(names)
    if size < 2:
        return []
    if full or size <= _MAX_CORRELATION_TABLE:
        rows = [
            [names[i], *(f"{matrix[i][j]:z.3f}" if j < i else "" for j in range(size - 1))]
            for i in range(1, size)
        ]
        return [Heading("Correlations of the estimates"), Table(["", *names[:-1]], rows)]
    pairs = heapq.nsmallest(5, ((-abs(matrix[i][j]), j, i) for i in range(size) for j in range(i)))
    rows = [[names[j], names[i], f"{matrix[i][j]:z.3f}"] for _, j, i in pairs]
    return [
        Heading("Strongest correlations of the estimates (--full prints them all)"),
        Table(["parameter", "parameter", "correlation"], rows, "llr"),
    ]


def equivalent_varma_blocks(analysis: LocalIdentification, full: bool) -> list[Block]:
    """For a matrix-valued model in a full report: the equivalent VARMA of its vectorised series."""
    if not full or len(analysis.form.shape) < 2:
        return []
    return [
        Heading("The equivalent VARMA of the stacked columns"),
        Code(analysis.model.to_varma().to_toml().strip()),
    ]
