"""The text and tables of the `check` report."""

from __future__ import annotations

import heapq

from afim.algebra.scalars import format_digits
from afim.analysis.checking.analysis import CheckAnalysis
from afim.analysis.derived.report import derived_blocks
from afim.analysis.finite import report as finite_report
from afim.analysis.identifiability import report as local_report
from afim.display import Block, Code, Heading, Table, Text

_MAX_CORRELATION_TABLE = 8


def report_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    return [
        *check.model._blocks(),
        *verdict_blocks(check, full),
        *global_blocks(check, full),
        *precision_blocks(check, full),
        *_correlation_blocks(check, full),
        *(_equivalent_varma_blocks(check) if full else ()),
        *warning_blocks(check),
    ]


def verdict_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    """Whether the model is locally identifiable, with the reasons and the remedies if it is not."""
    if confounded := check.confounded_in_sample:
        source = (
            "the sample that it was fitted to" if check.sample.fitted else "this study, in floating point"
        )
        return [Text(f"Not identifiable from {source}.", "bad"), *map(Text, confounded)]
    if check.study:
        return check.study.blocks(full)
    return _planned_sample_blocks(check) + local_report.verdict_blocks(check.local, check.estimable, full)


def _planned_sample_blocks(check: CheckAnalysis) -> list[Block]:
    """The verdict on a planned sample, if it cannot identify a model that is identifiable."""
    covariance = check.sample.covariance if check.identifiable else None
    if covariance is None or not covariance.confounded:
        return []
    verdict = "Not identifiable from this sample: its information matrix is singular in floating point."
    return [
        Text(verdict, "bad"),
        *map(Text, check.sample.confounding(covariance)),
        Text("The design is at fault. The exit code, and what follows, are those of the model:"),
    ]


def global_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    result = check.global_identification
    return result.blocks(check.model, full) if result else []


def precision_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    blocks = _gaussian_blocks(check, full)
    if check.density and (keys := check.density_keys):
        blocks += check.density.blocks(keys, full)
    return blocks + derived_blocks(check.derived, check.derived_keys, full)


def asymptotic_texts(check: CheckAnalysis) -> dict[str, str]:
    """The asymptotic standard errors as text. With observed inputs they do not apply, and are omitted."""
    if check.sample.depends_on_design:
        return {}
    errors = zip(check.parameters, check.asymptotic_standard_errors or (), strict=False)
    irregular = check.local.irregular
    return {name: format_digits(error, 4, pad=True) for name, error in errors if name not in irregular}


def _gaussian_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    notes: list[Block] = [Text(note, "note") for note in check.notes]
    if (finite := check.finite_keys) is None or not check.has_sample_figures:
        return local_report.standard_error_blocks(check.local, full) + notes if check.identifiable else []
    form, sample = check.local.form, check.sample.sample
    size = check.n and f"n = {check.n} {form.time.units}"
    if form.is_study:
        size = finite_report.size_text(sample, check.sample.rows)
    return [
        Heading(f"Precision with {size}" if size else "Precision"),
        *finite_report.precision(finite, sample, form.dimension, asymptotic_texts(check), full),
        *notes,
        *finite_report.simulation(
            check.simulation, finite["values"] | check.derived.values, check.level, full
        ),
    ]


def _correlation_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    """The correlation matrix of the estimates, or for a large one its five largest entries."""
    names, matrix = check.regular_correlations() if check.n else ([], [])
    if (size := len(names)) < 2:
        return []
    blocks: list[Block]
    if full or size <= _MAX_CORRELATION_TABLE:
        rows = [
            [names[i], *(f"{matrix[i][j]:z.3f}" if j < i else "" for j in range(size - 1))]
            for i in range(1, size)
        ]
        blocks = [Heading("Correlations of the estimates"), Table(["", *names[:-1]], rows)]
    else:
        pairs = heapq.nsmallest(5, ((-abs(matrix[i][j]), j, i) for i in range(size) for j in range(i)))
        rows = [[names[j], names[i], f"{matrix[i][j]:z.3f}"] for _, j, i in pairs]
        blocks = [
            Heading("Strongest correlations of the estimates (--full prints them all)"),
            Table(["parameter", "parameter", "correlation"], rows, "llr"),
        ]
    if check.sample.covariance and not check.sample_correlations():
        blocks.append(Text("These correlations are asymptotic.", "note"))
    return blocks


def _equivalent_varma_blocks(check: CheckAnalysis) -> list[Block]:
    """For a matrix-valued model: the equivalent VARMA of its vectorised series."""
    if len(check.local.form.shape) < 2:
        return []
    varma = check.local.model.to_varma()
    return [Heading("The equivalent VARMA of the stacked columns"), Code(varma.to_toml().strip())]


def warning_blocks(check: CheckAnalysis) -> list[Block]:
    blocks: list[Block] = [Text(warning, "warning") for warning in check.warnings]
    if check.n and check.asymptotic_covariance and not check.local.form.is_innovations_form:
        blocks.append(Text("The standard errors assume Gaussian noise.", "note"))
    return blocks
