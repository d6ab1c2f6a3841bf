"""The tables and notes on a finite sample, from the keys that `summary` makes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from afim.analysis.finite.sentences import COVARIANCE_ESTIMATORS, is_mean
from afim.display import Block, Heading, Table, Text
from afim.display.numbers import format_estimate
from afim.model.formatting import join_names
from afim.model.inputs import EVENTS
from afim.model.sample import Sample, count_rows

STUDIES_WITH_WIDTHS = 50
"""The simulated studies whose intervals are measured, since the ends of a profile cost more than its test."""
_MOST_EVENTS = 6  # whose rows a note names
_MOST_GROUPS = 10  # whose units a note lists
_TESTS = {
    "Kenward-Roger": "the Kenward–Roger t test",
    "profile likelihood": "by the profile of the restricted likelihood",
    "likelihood ratio at the boundary": "the one-sided likelihood-ratio test of a variance",
}
_COVERAGE, _POWER = 0.03, 0.05  # shortfalls that are worth a warning, if chance cannot explain them


def percent(value: float | None) -> str:
    return "—" if value is None else f"{value:.1%}"


def count_text(count: int, plural: str) -> str:
    """Such as `1 unit`, or `1,200 units`."""
    return f"{count:,} {plural[:-1] if count == 1 else plural}"


def size_text(sample: Sample, rows: int | None) -> str:
    """Such as `72 rows`, or `120 units of 6 rows`."""
    lengths = sorted({group.rows or 0 for group in sample.by_group(rows or 0)})
    span = f"{lengths[0]:,} to " * (len(lengths) > 1) + f"{lengths[-1]:,}"
    text = f"{span} {'row' if span == '1' else 'rows'}"
    return f"{units:,} units of {text}" if (units := sample.total_units()) > 1 else text


def study_text(sample: Sample, rows: int | None, series: int) -> str:
    """Such as `72 rows, 3 of them with gaps, differenced at lags 1 and 12`."""
    parts = [size_text(sample, rows) if rows else "The sample"]
    if len(sample.groups) > _MOST_GROUPS:
        parts.append(f"in {len(sample.groups):,} groups")
    elif len(sample.groups) > 1:
        parts.append(f"in groups of {join_names([f'{group.units:,}' for group in sample.by_group(0)])}")
    if sample.pattern:
        parts.append(f"observed in the pattern {sample.pattern.text()}")
    if rows and sample.continued(rows, series) is not sample:
        parts.append("with the listed gaps repeated periodically")
    elif isinstance(sample.missing, tuple):
        if incomplete := count_rows(sample.missing, rows or 0):
            parts.append(f"{incomplete:,} of them with gaps")
    elif sample.missing:
        parts.append(f"{float(100 * sample.missing):g}% of them missing at random")
    if lags := sample.differences():
        parts.append(
            f"differenced at {'lags' if len(lags) > 1 else 'lag'} {join_names(list(map(str, lags)))}"
        )
    if sample.times:
        parts.append("at the times given")
    if sample.spacing:
        parts.append(f"{sample.spacing:g} apart")
    if sample.measurement_error or sample.measurement_variance:
        parts.append("with measurement error")
    if sample.inputs:
        parts.append("given the inputs")
    events = [event for event in sample.regressors if event.shape in EVENTS and not event.every]
    if rows and len(events) <= _MOST_EVENTS:
        parts += [
            f"{event.name} {'at' if event.shape == 'pulse' else 'from'} row {event.at.among(rows):,}"
            for event in events
        ]
    return ", ".join(parts)


def tests_text(methods: Mapping[str, str | None]) -> str:
    """Sentences, each after a space, that name the parameters whose test is not Wald's."""
    text = ""
    for method, title in _TESTS.items():
        if names := [name for name in methods if methods[name] == method]:
            subject = join_names(names) if len(names) <= _MOST_EVENTS else f"{len(names)} parameters"
            text += f" As in `fit`, the test of {subject} is {title}."
    return text


def precision(
    finite: Mapping[str, Any], sample: Sample, series: int, asymptotic: Mapping[str, str], full: bool
) -> list[Block]:
    """`asymptotic` holds, as text, the asymptotic standard errors that are shown beside the sample's."""
    errors, rows = finite["standard_errors"], []
    for name, value in finite["values"].items():
        error = errors[name]
        row = [
            name,
            f"{value:.6g}",
            format_estimate(error, 4),
            format_estimate(error and value / error, 4),
            percent(finite["power"][name]),
        ]
        rows.append([*row, asymptotic.get(name, "")] if asymptotic else row)
    header = ["parameter", "value", "standard error", "t-ratio", "power"]
    blocks = Table([*header, "asymptotic s.e."] if asymptotic else header, rows).shortened(full)
    if effects := [
        f"{size:.4g} for {name}" for name, size in finite["detectable"].items() if size and not is_mean(name)
    ]:
        wanted = f"{100 * finite['detectable_power']:.10g}%"
        blocks.append(Text(f"The smallest effect detected with {wanted} power is {join_names(effects)}."))
    note = (
        f"{study_text(sample, finite['rows'], series)}. The standard errors come from "
        f"{COVARIANCE_ESTIMATORS.get(finite['basis'], 'the fit')}, in floating point. Power is that of a "
        f"two-sided test at the {100 - 100 * finite['level']:.10g}% level.{tests_text(finite['tests'])}"
    )
    return [*blocks, Text(note, "note")]


def simulation(
    summary: Mapping[str, Any] | None, values: Mapping[str, float], level: float, full: bool
) -> list[Block]:
    """The results for the quantities whose true `values` are given."""
    if summary is None:
        return []
    results = {name: result for name, result in summary["per_parameter"].items() if name in values}
    estimates = [
        [
            name,
            f"{values[name]:.6g}",
            *(format_estimate(result[key], 4) for key in ("median", "spread", "standard_error")),
        ]
        for name, result in results.items()
    ]
    tests = [
        [
            name,
            "∞" if result["width"] is None else format_estimate(result["width"], 4),
            *(percent(result[key]) for key in ("coverage", "size", "power", "planned_power")),
        ]
        for name, result in results.items()
    ]
    fitted = summary["studies"] - summary["failed"]
    coverage_margin, power_margin = 2 * math.sqrt(level * (1 - level) / fitted), 1 / math.sqrt(fitted)
    first = f", the latter of the first {STUDIES_WITH_WIDTHS} studies" * (fitted > STUDIES_WITH_WIDTHS)
    note = (
        "Each was fitted by maximum likelihood, from the true values. The standard error (s.e.) and the "
        f"interval's width are medians{first}. "
        "The size is how often a true value is rejected, which for a variance is 0 in further studies. The "
        f"coverage is of {100 * level:.10g}% intervals. By chance alone it may be off by "
        f"{100 * coverage_margin:.1f} points, and the power by up to {100 * power_margin:.1f}."
    ) + tests_text({name: result["test"] for name, result in results.items()})
    if summary["failed"]:
        note += f" {summary['failed']:,} fits did not converge, and are left out."
    units = f"{summary['units']:,} units of " * (summary["units"] > 1)
    blocks = [
        Heading(f"{summary['studies']:,} simulated studies of {units}{count_text(summary['rows'], 'rows')}"),
        *Table(["parameter", "value", "median", "std. dev.", "s.e."], estimates).shortened(full),
        *Table(["parameter", "width", "coverage", "size", "power", "planned"], tests).shortened(full),
        Text(note, "note"),
    ]
    if narrow := [
        name for name, result in results.items() if _falls_short(result["coverage"], level, _COVERAGE, fitted)
    ]:
        blocks.append(
            Text(f"the intervals for {join_names(narrow)} have less than their nominal coverage.", "warning")
        )
    if weak := [
        name
        for name, result in results.items()
        if _falls_short(result["power"], result["planned_power"], _POWER, fitted)
    ]:
        blocks.append(Text(f"the tests of {join_names(weak)} have less power than was planned.", "warning"))
    return blocks


def _falls_short(share: float, expected: float, margin: float, studies: int) -> bool:
    """Whether a simulated share is too low by more than a `margin`, and by an exact binomial test at 1%."""
    from scipy.special import bdtr

    return share < expected - margin and bool(bdtr(round(share * studies), studies, expected) < 0.01)
