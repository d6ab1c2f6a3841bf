"""A study's design as the exact information needs it: the observed values and the inputs' rules, by group.

Nothing is computed here, so scripts get the same description as the native engine.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.spectral_density.operators import has_trigonometric_terms
from afim.analysis.studies.rules import Rule, as_written, rule_of
from afim.errors import InputError, UnsupportedError
from afim.model.form import Form
from afim.model.inputs import CONSTANT, Input
from afim.model.model import Model, form_of, sample_of
from afim.model.sample import Sample
from afim.model.studies import estimated_names, noise_parameters, with_sample, with_study

_USE_CHECK = "`afim check` gives the verdict and the standard errors"
_I = TypeVar("_I", bound=Input)


class GroupDesign(NamedTuple):
    """The design of some `units`, each of so many `rows`.

    `patterns` has a repeating text for each series, with 1 for observed. `errors` are the standard deviations
    of measurement, which repeat down the rows. No event starts before the row `start`, which is at most 1.
    """

    units: int
    rows: int
    patterns: tuple[str, ...]
    inputs: dict[str, Rule]
    errors: tuple[fmpq, ...]
    start: int

    def observed(self) -> list[tuple[int, int]]:
        """The row, from 1, and the series, from 0, of each observed value."""
        return [
            (t, series)
            for t in range(1, self.rows + 1)
            for series, pattern in enumerate(self.patterns)
            if pattern[(t - 1) % len(pattern)] == "1"
        ]


def parameter_values(form: Form) -> list[Any]:
    """The exact values of the `estimated_names`."""
    return [*form.values, *noise_parameters(form).values(), *map(as_written, form.mean.values.values())]


def sources(form: Form) -> list[tuple[str, int | None]]:
    """Each pair of an input's name and a unit effect that enters the mean. The constant 1 is the first."""
    forced = [(term.input, term.effect) for term in form.forcing.terms]
    added = [(term.regressor.name, None) for term in form.mean.terms if term.regressor]
    return list(dict.fromkeys([(CONSTANT.name, None), *forced, *added]))


def with_rows(model: Model, n: object, rows: object, study: Mapping[str, Any]) -> Model:
    """The model with the options of `afim.check` written into its sample, whose `rows` are then set."""
    model = with_study(model, study, open_ended=n is not None or rows is not None)
    _require_scope(form_of(model))
    sample, length = sample_of(model), FiniteSample(model, n, rows).rows
    if length is None or length == sample.length():
        return model
    sample.require_within(length)

    def shortened(given: _I) -> _I:
        _require_values(given, length)
        return replace(given, values=given.values[:length])

    if 1 < len(sample.measurement_error) < length:
        raise InputError(f"sample.measurement_error: has fewer values than the {length:,} rows")
    longest = max([length, *(group.rows or 0 for group in sample.groups)])
    if longest > length and any(given.values for given in (*sample.named_inputs, *sample.regressors)):
        raise InputError(f"a group has {longest:,} rows, so the listed inputs cannot be cut to {length:,}")
    return with_sample(
        model,
        sample._replace(
            n=None,
            rows=length,
            record=None,
            measurement_error=sample.measurement_error[:length],
            named_inputs=tuple(map(shortened, sample.named_inputs)),
            regressors=tuple(map(shortened, sample.regressors)),
            groups=tuple(
                group if group.rows else group._replace(inputs=tuple(map(shortened, group.inputs)))
                for group in sample.groups
            ),
        ),
    )


def group_designs(form: Form) -> list[GroupDesign]:
    """Raises `InputError` if the study is incomplete, and `UnsupportedError` if it has no exact matrix."""
    _require_scope(form)
    if (rows := form.sample.length()) is None:
        raise InputError("the information of a sample needs its length: give --rows or --n, or [sample] rows")
    require_within(len(form.sample.groups), limits.SAMPLE_GROUPS, "groups")
    require_within(len(estimated_names(form)), limits.SAMPLE_PARAMETERS, "parameters")
    designs = [_group_design(form, group) for group in form.sample.by_group(rows)]
    most = max(len(design.observed()) for design in designs)
    require_within(most, limits.SAMPLE_VALUES, "observed values in a unit")
    if form.symbols:
        require_within(most, limits.SAMPLE_VALUES_WITH_SYMBOLS, "observed values in a unit, with symbols")
        require_within(
            max(d.rows for d in designs), 2 * limits.SAMPLE_VALUES_WITH_SYMBOLS, "rows, with symbols"
        )
    return designs


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UnsupportedError(
            f"the exact information of a sample is limited to {limit:,} {what}, and this study has "
            f"{count:,}; {_USE_CHECK} of far larger studies"
        )


def assumptions(form: Form) -> list[str]:
    """What the matrix takes for granted, beyond the model file."""
    notes = []
    if form.exog:
        notes.append(
            "The inputs in [exog] are random, follow their known process, and are seen in every row."
        )
    if isinstance(missing := form.sample.missing, fmpq) and missing:
        notes.append(
            f"The {decimal(100 * missing)}% of missing rows are one fixed random draw, the same as in "
            "`check`."
        )
    return notes


def _require_scope(form: Form) -> None:
    if not form.time.is_discrete:
        cause = "in continuous time it holds exponentials of the times, and is not rational"
    elif has_trigonometric_terms(form):
        cause = "it is not rational when the equations hold cos or sin"
    elif form.sample.inputs:
        cause = "it is not computed for listed values of the inputs in [exog]; write them in [inputs]"
    else:
        return
    raise UnsupportedError(f"there is no exact information of this sample: {cause}. {_USE_CHECK}")


def _group_design(form: Form, group: Sample) -> GroupDesign:
    rows = group.rows or 0
    require_within(rows, limits.SAMPLE_ROWS, "rows in a unit")
    patterns = group.pattern.cycles if group.pattern else ("1",) * form.dimension
    if group.missing:
        from afim.inference.missing import missing_mask  # it imports NumPy

        columns = missing_mask(group, rows, form.dimension).T
        patterns = tuple("".join("0" if gap else "1" for gap in column) for column in columns)
    series = group.series_by_name()
    inputs = {name: _rule(series[name], rows, group.skipped_rows) for name, _ in sources(form)}
    start = min(rule.start for rule in inputs.values())
    require_within(1 + rows - start, limits.SAMPLE_ROWS, "rows in a unit, counted from the first event")
    return GroupDesign(
        group.units or 1,
        rows,
        (*patterns, *("1",) * len(form.input_covariance)),
        inputs,
        tuple(map(as_written, group.measurement_error)) or (fmpq(),),
        start,
    )


def _rule(given: Input, rows: int, skipped: int) -> Rule:
    period = len(given.cycle) or (int(given.period.p) if given.period else 0)
    require_within(period, limits.SAMPLE_ROWS, "rows in the period of an input")
    _require_values(given, rows)
    return rule_of(given, rows, skipped=skipped)


def _require_values(given: Input, rows: int) -> None:
    if given.shape in ("values", "column") and len(given.values) < rows:
        held = f"stop at row {len(given.values):,}" if given.values else "are not in the file"
        raise InputError(f"the values of {given.name} {held}, and the study has {rows:,} rows")
