"""The parts of the report that all fits share: the estimates, the likelihood, the search and the warnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from afim.algebra.scalars import to_float
from afim.analysis.checking import Check
from afim.analysis.finite.sentences import COVARIANCE_ESTIMATORS
from afim.display import Block, Table, Text
from afim.display.numbers import format_estimate
from afim.model.formatting import join_names
from afim.model.model import Model, form_of, sample_of
from afim.model.record import ParameterCovariance
from afim.model.sample import Sample
from afim.optimize.summary import SearchSummary

METHODS = {
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood (REML)",
    "cls": "conditional least squares",
    "mmm": "modified moments",
}
_LISTED = 5
_CLOSE = 1.92  # half the 95% point of χ²(1): a likelihood-ratio test does not reject a maximum this close


def opening_blocks(model: Model, method: str, full: bool) -> list[Block]:
    """The fitted equation, and how it was fitted."""
    count = f" to {model.n:,} observations" if model.n else ""
    return [*model._blocks(full), Text(f"Fitted by {method}{count}. {sample_text(sample_of(model))}".strip())]


def sample_text(sample: Sample) -> str:
    """A sentence on how the y of the equation is made from the data; empty if it is the data."""
    times = {1: "once", 2: "twice"}
    counts = {"": sample.difference, f" at lag {sample.period}": sample.seasonal_difference}
    differences = [times.get(count, f"{count} times") + lag for lag, count in counts.items() if count]
    steps = ["less the regression"] * bool(sample.regressors)
    steps += [f"differenced {' and '.join(differences)}"] if differences else []
    steps += ["less its mean"] if sample.mean else []
    if not (steps or sample.log):
        return ""
    subject = sample.columns[0] if len(sample.columns) == 1 else "the series"
    return f"The equation describes {', '.join([('the log of ' if sample.log else '') + subject, *steps])}."


def estimate_blocks(model: Model, errors: Mapping[str, float], full: bool) -> list[Block]:
    regression = form_of(model).mean.values
    # The means of several series stand in the table of those series.
    elsewhere = len(sample_of(model).mean) if model.dimension > 1 else 0
    values = {name: float(value) for name, value in model.values.items()}
    values |= list(regression.items())[elsewhere:]
    rows = [
        [
            name,
            format_estimate(value, 6 if name in regression else 5),
            format_estimate(error := errors.get(name), 4),
            f"{value / error:.2f}" if error else "—",
        ]
        for name, value in values.items()
    ]
    return Table(["parameter", "estimate", "std. error", "t-ratio"], rows).shortened(full)


def summary_blocks(
    model: Model, errors: Mapping[str, float], measures: Mapping[str, float | None], full: bool
) -> list[Block]:
    """The noise variance, or a table of the series' means and noise variances; then `measures` of fit."""
    form, sample = form_of(model), sample_of(model)
    # In any other form the variances are parameters, and stand among the estimates.
    covariance: Any = form.covariance if form.is_innovations_form else ()
    variances = [format_estimate(to_float(row[k])) for k, row in enumerate(covariance)]
    facts = [f"{name} {value:.2f}" for name, value in measures.items() if value is not None]
    blocks: list[Block] = []
    if form.dimension == 1:
        facts = [*(f"noise variance {variance}" for variance in variances), *facts]
    elif variances or sample.mean:
        means = list(form.mean.values.items())[: len(sample.mean)]
        columns = {
            "series": sample.columns or [str(k + 1) for k in range(form.dimension)],
            "mean": [format_estimate(value, 6) for _, value in means],
            "its std. error": [format_estimate(errors.get(name), 4) for name, _ in means],
            "noise variance": variances,
        }
        shown = {title: column for title, column in columns.items() if column}
        blocks += Table(list(shown), list(zip(*shown.values(), strict=True))).shortened(full, 12)
    line = ", ".join(facts)
    return [*blocks, Text(f"{line[0].upper()}{line[1:]}.")] if line else blocks


def closing_blocks(
    check: Check, covariance: ParameterCovariance, warnings: Sequence[str], notes: Sequence[str]
) -> list[Block]:
    """What is not identifiable, the warnings, and the notes."""
    blocks: list[Block] = []
    if not check.identifiable:
        blocks.append(Text("The fitted model is not identifiable.", "bad"))
        blocks += [Text(line) for line in check.explanation]
    blocks += [Text(line, "warning") for line in warnings]
    if covariance.standard_errors:
        notes = [f"The standard errors come from {COVARIANCE_ESTIMATORS[covariance.basis]}.", *notes]
    return blocks + [Text(line, "note") for line in notes]


def search_text(search: SearchSummary, maxima: Sequence[float]) -> str:
    outcome = "converged" if search.converged else "did not converge"
    if search.starts == 1:
        return f"The search {outcome}, from one starting point; --starts tries more."
    text = f"The search {outcome}. Its {search.starts:,} starting points led to "
    if len(maxima) < 2:
        return text + ("one maximum." if search.converged else "no other maximum.")
    best = f"the best {_LISTED} have" if len(maxima) > _LISTED else "they have"
    values = join_names([f"{value:.2f}" for value in maxima[:_LISTED]])
    return f"{text}{len(maxima)} local maxima; {best} the log-likelihoods {values}."


def search_warnings(search: SearchSummary) -> list[str]:
    warnings = []
    if not search.converged:
        warnings.append(
            "the search did not converge: where it stopped, the log-likelihood was still rising by "
            f"{search.scaled_gradient:.2g} per standard error. It may be greatest at the edge of the valid "
            "models, as at a unit root. Try more --starts, fix a parameter or simplify the model."
        )
    if search.shortfalls[1:] and search.shortfalls[1] < _CLOSE:
        warnings.append(
            f"another local maximum has a log-likelihood only {search.shortfalls[1]:.2f} lower, so quite "
            "different values fit the data almost as well. Standard errors and Wald intervals do not allow "
            "for that."
        )
    return warnings
