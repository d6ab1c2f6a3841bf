"""The text and tables of the `samplesize` report, built from `SampleSize.to_dict()`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from flint import fmpq

from afim.algebra.scalars import format_digits
from afim.analysis.checking import CheckAnalysis
from afim.analysis.checking.report import asymptotic_texts, verdict_blocks
from afim.analysis.densities import NoiseDensity
from afim.analysis.derived.report import derived_blocks
from afim.analysis.finite import report as finite_report
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.planning.lengths import LEVELS_OFF, MAX_VALUES
from afim.display import Block, Heading, Table, Text
from afim.model.formatting import join_names

_SMALL_SAMPLE, _FEW_UNITS = 50, 12


def unattainable_blocks(check: CheckAnalysis, full: bool) -> list[Block]:
    """The report if something that must reach the goal is not identifiable."""
    report = [*check.model._blocks(), Text("No sample is large enough.", "bad"), *verdict_blocks(check, full)]
    report += derived_blocks(check.derived, derived := check.derived_keys, full)
    names = check.null_space.identifiable_parameters if check.study and not check.local.first_order else []
    if names := names + [name for name, entry in derived.items() if entry["identifiable"]]:
        report.append(
            Text(f"For the size that the identifiable quantities need, give --only {','.join(names)}.")
        )
    return report


def blocks(
    check: CheckAnalysis,
    keys: Mapping[str, Any],
    values: Mapping[str, float],
    wanted: Sequence[str],
    design: str | None,
    density: NoiseDensity | None,
    full: bool,
) -> list[Block]:
    """`values` are those of the quantities to show, and `design` describes the study of the size found."""
    report = check.model._blocks()
    study, finite = check.sample, keys["finite"]
    unit, vary = study.form.time.units, finite["vary"] if finite else "rows"
    if not keys["identifiable"]:
        report.append(
            Text("Not all parameters are identifiable, so only what is identifiable is planned for.")
        )
    report += _headline(study, keys, wanted)
    columns = {"parameter": list(values), "value": [f"{value:.6g}" for value in values.values()]}
    if finite:
        sizes = finite["per_parameter"]
        columns[f"needs {vary}"] = [
            "—" if name in finite["unreached"] else _size_text(sizes[name]) for name in values
        ]
        if (large_sample := finite["large_sample"])["per_parameter"] != sizes:
            columns[f"large-sample {vary}"] = [
                "—" if name in large_sample["unreached"] else _size_text(large_sample["per_parameter"][name])
                for name in values
            ]
    if not (finite and (study.depends_on_design or vary == "units")):
        sizes = keys["per_parameter"]
        columns["asymptotic n" if finite else "needs"] = [
            _size_text(sizes[name]) if name in sizes else "" for name in values
        ]
    if density:
        with_density = keys["density"]["finite"] or keys["density"]
        sizes = with_density["per_parameter"]
        columns[f"if {density.title}"] = [
            _size_text(sizes[name]) if sizes.get(name) else "—" for name in values
        ]
        if size := with_density.get(vary) or with_density.get("n"):
            counted = vary if vary in with_density else unit
            text = f"With {density.title} noise and its own likelihood, {_size_text(size)} {counted} do."
            report.append(Text(text, "good"))
    report += Table(list(columns), list(zip(*columns.values(), strict=True))).shortened(full)
    if density:
        report.append(density.caveat())
    if design:
        sample = "length" if vary == "rows" else "size"
        note = (
            f"{design}. The {vary} come from the information of a sample of that {sample}, in floating point."
        )
        if f"large-sample {vary}" in columns:
            note += (
                " They are for the tests and intervals that `fit` gives, which allow for estimated "
                f"variances and autocorrelations. The large-sample {vary} are for estimate ± z standard "
                "errors, which does not."
            )
        if finite["unreached"].keys() & values.keys():
            note += f" A dash means that no number of {vary} was found to be enough."
        report.append(Text(note, "note"))

    has_size = vary == "rows" or study.sample.total_units() > 1
    has_parameters = has_size and values.keys() & study.values.keys()
    if has_parameters and finite and finite["delivered"] and keys["identifiable"]:
        given = study.rows and finite_report.size_text(study.sample, study.rows)
        report.append(Heading(f"What {given} deliver" if given else "What the fit delivers"))
        report += finite_report.precision(
            _restricted(finite["delivered"], values),
            study.sample,
            study.form.dimension,
            asymptotic_texts(check),
            full,
        )
    elif has_parameters and keys["delivered"]:
        rows = [
            [name, *(f"{v:#.4g}" for v in statistics.values())]
            for name, statistics in keys["delivered"].items()
            if name in values
        ]
        header = ["parameter", "standard error", "t-ratio", "power", f"{100 * check.level:.10g}% width"]
        report += [Heading(f"What {check.n} {unit} deliver"), *Table(header, rows).shortened(full)]
    derived = {name: entry for name, entry in keys["derived"].items() if name in values}
    if any(entry["standard_error"] for entry in derived.values()):
        report += derived_blocks(check.derived, derived, full)
    report += finite_report.simulation(keys["simulation"], values, check.level, full)
    size = finite["rows"] and finite["units"] and finite["rows"] * finite["units"] if finite else keys["n"]
    has_few_units = size and finite and study.form.forcing.effects and finite["units"] < _FEW_UNITS
    is_small = size and size < _SMALL_SAMPLE and (finite or study.form.time.is_discrete)
    if (has_few_units or is_small) and not keys["simulation"]:
        few = "units" if has_few_units else "rows"
        advice = f"Estimates from so few {few} are far from normal: check this size with --simulate."
        report.append(Text(advice, "note"))
    report += [Text(line, "warning") for line in keys["warnings"]]
    return report + [Text(line, "note") for line in keys["notes"]]


def _restricted(delivered: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The keys of a finite sample, with only some parameters in its tables."""
    return {
        key: {name: entry[name] for name in entry if name in names} if isinstance(entry, dict) else entry
        for key, entry in delivered.items()
    }


def _headline(study: FiniteSample, keys: Mapping[str, Any], wanted: Sequence[str]) -> list[Block]:
    """The opening sentences: the required sample size, or why none was found."""
    finite, sample = keys["finite"], study.sample
    everything = set(wanted) == {*study.values, *keys["derived"]}
    vary, units = finite["vary"] if finite else "rows", sample.total_units()
    if finite and finite[vary]:
        unit = f"rows for each of {units:,} units" if vary == "rows" and units > 1 else vary
        return [_size_sentence(finite[vary], unit, finite, keys["goal"], wanted, everything)]
    reasons = finite["unreached"] if finite else {}
    unreached = {name: reason for name, reason in reasons.items() if name in wanted}
    nonstandard = bool(
        sample.missing or sample.measurement_error or sample.measurement_variance or sample.inputs
    )
    # The asymptotic size is reported instead only if it exceeds the search limit and the study is one that
    # it describes: complete, evenly spaced and without measurement error or inputs.
    longest = MAX_VALUES // study.form.dimension
    exceeds_search = all((keys["per_parameter"].get(name) or 0) > longest for name in unreached)
    if unreached and (
        nonstandard or not exceeds_search or not study.form.time.is_discrete or vary == "units"
    ):
        names_by_reason = {
            reason: [name for name in unreached if unreached[name] == reason] for reason in unreached.values()
        }
        return _failures(study, vary, names_by_reason)

    report: list[Block] = []
    regression = study.form.mean.values
    unplanned = [] if finite else [name for name in wanted if regression.get(name)]
    if keys["n"]:
        covered = [name for name in wanted if name not in regression]
        unit = study.form.time.units
        report.append(
            _size_sentence(keys["n"], unit, keys, keys["goal"], covered, everything and not regression)
        )
        if nonstandard or sample.times or sample.spacing:
            caveat = "that size is asymptotic, for a series with no missing values or measurement error"
            report.append(Text(f"{caveat}. This study may need far more.", "warning"))
    if unplanned:
        report.append(
            Text(f"No length is found for {join_names(unplanned)}: the note below says why.", "bad")
        )
    if report:
        return report
    effects = {name: entry["value"] - entry["null"] for name, entry in keys["derived"].items()}
    if any((study.values | effects)[name] for name in wanted):
        return [Text("No parameter here has a standard error, so no sample size follows from one.", "bad")]
    return [Text("Every parameter is 0, so no sample makes one significant; try --width.", "bad")]


def _failures(study: FiniteSample, vary: str, names_by_reason: Mapping[str, list[str]]) -> list[Block]:
    units, report = study.sample.total_units(), list[Block]()
    has_units = units > 1 or bool(study.form.forcing.effects)
    for reason, names in names_by_reason.items():
        text = f"No {'length' if vary == 'rows' else 'number of units'} is found for {join_names(names)}: "
        if has_units and LEVELS_OFF in reason:
            text = f"No number of rows is enough for {join_names(names)}: with "
            text += f"{finite_report.count_text(units, 'units')}, "
        report.append(Text(f"{text}{reason}.", "bad"))
    if has_units and vary == "rows":
        report.append(Text("More units would add information: --vary units finds how many are needed."))
    return report


def _size_sentence(
    size: int, unit: str, sizes: Mapping[str, Any], goal: str, names: Sequence[str], everything: bool
) -> Text:
    """The sentence that states a sample size. `sizes` has the keys `per_parameter` and `binding`."""
    reached = [name for name in names if sizes["per_parameter"].get(name)]
    subject = join_names(reached)
    if everything:
        subject = "every parameter" if len(reached) == len(names) else "every non-zero parameter"
    binding = f" {sizes['binding']} needs the most." if len(reached) > 1 or everything else ""
    count = f"1 {unit.replace('s', '', 1)} gives" if size == 1 and unit[:4] in ("rows", "unit") else None
    return Text(f"{count or f'{_size_text(size)} {unit} give'} {subject} {goal}.{binding}", "good")


def _size_text(size: int | None) -> str:
    return "never" if size is None else f"{size:,}" if size < 10**15 else f"≈{format_digits(fmpq(size))}"
