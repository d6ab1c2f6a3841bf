"""The warnings and the notes of a sample-size calculation. `finite` is that of `SampleSize`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from afim.algebra import formulas
from afim.analysis.checking import CheckAnalysis
from afim.analysis.finite import sentences
from afim.analysis.finite.report import count_text
from afim.analysis.finite.sample import CONTINUOUS_RECORD
from afim.model.formatting import join_names


def warnings(check: CheckAnalysis, finite: Mapping[str, Any], wanted: Sequence[str], vary: str) -> list[str]:
    """The warnings, each labelled with its size if the requested and required sizes differ."""
    requested, study = check.warnings, check.sample
    required = finite.get("warnings", [])
    given = study.rows if vary == "rows" else study.sample.total_units()
    if vary == "units" and given == 1 and study.covariance:  # the default, not a size asked about
        cautions = sentences.cautions(study.covariance, study.sample)
        requested = [text for text in requested if text not in cautions]
    if given and finite.get(vary) not in (None, given):
        requested = [_label_with_size(given, vary, warning) for warning in requested]
        required = [_label_with_size(finite[vary], vary, warning) for warning in required]
    return list(dict.fromkeys([*requested, *required, *_linearisation_warnings(check, wanted)]))


def _linearisation_warnings(check: CheckAnalysis, wanted: Sequence[str]) -> list[str]:
    quantities, names = check.derived.quantities, check.sample.values.keys()
    curved = [
        name
        for name in wanted
        if name in quantities and formulas.degree(quantities[name].formula, names) != 1
    ]
    if not curved:
        return []
    return [
        f"the plan for {join_names(curved)} rests on a linear approximation (the delta method). `fit` "
        "gives a profile-likelihood interval, which can be much wider: for a ratio whose denominator "
        "is not clearly different from 0, it is unbounded. Plan for the denominator's parameters too."
    ]


def notes(
    check: CheckAnalysis, finite: Mapping[str, Any] | None, failure: str | None, too_few_rows: int | None
) -> list[str]:
    """`failure` says why there is no `finite`. `too_few_rows` were given, but do not identify the study."""
    study, texts = check.sample, check.sample.notes()
    if finite:
        texts = [note for note in texts if note != CONTINUOUS_RECORD] + finite["assumptions"]
    elif failure:
        # Give the reason why the search failed, unless the note on missing sampling times explains it.
        texts = [note for note in texts if note != study.expected]
        if CONTINUOUS_RECORD not in texts or study.sample.times or study.sample.spacing:
            texts.insert(0, failure)
    if too_few_rows:
        texts.insert(
            0, f"With rows = {too_few_rows:,} the study is not identifiable, so it has no precision to show."
        )
    if study.sample.record and check.identifiable:
        texts.append(
            "The fit's estimates are taken as the true values. A pilot's are uncertain, so try a smaller "
            "effect too."
        )
    return list(dict.fromkeys(texts))


def _label_with_size(size: int, noun: str, warning: str) -> str:
    return f"at {count_text(size, noun)}, {warning}" if "this sample" in warning else warning
