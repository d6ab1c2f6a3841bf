"""Reading, checking and writing the tables of a model file that describe its sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal, to_count, to_plain, to_rational
from afim.errors import InputError, ModelError, quoted, unknown_name_message
from afim.model.draft import Draft, NamedParameters
from afim.model.groups import Group, Pattern, read_groups, read_pattern, write_group
from afim.model.inputs import (
    plain_number,
    read_inputs,
    read_number,
    read_numbers,
    read_share,
    write_inputs,
)
from afim.model.readers import as_list, at_key, read_table
from afim.model.record import read_record, write_record
from afim.model.regressors import read_regressors, write_regressor
from afim.model.sample import Gap, Sample

TABLES = ("sample", "regressors", "fit")
_OWN_TABLES = ("named_inputs", "regressors", "record")  # the fields of `Sample` that are not keys of [sample]
_COUNTS = {
    "n": (1, 10**18),
    "rows": (1, 10**18),
    "first_row": (1, limits.SKIPPED_ROWS + 1),
    "units": (1, 10**18),
    "difference": (0, 10),
    "seasonal_difference": (0, 10),
    "period": (2, limits.LAG),
}
_TIMED = ("times", "spacing", "time_scale", "measurement_variance")


def declared_inputs(top: Mapping[str, Any]) -> dict[str, str]:
    """The names of the inputs that a model file defines, each with the key of the table that does so.

    A group's own values of a regressor are not among them.
    """

    def entry(table: object, key: str) -> Any:
        items = table.items() if isinstance(table, Mapping) else ()
        return next((value for name, value in items if str(name).strip().lower() == key), None)

    groups = entry(top.get("sample"), "groups")
    tables = [("sample.groups", entry(group, "inputs")) for group in as_list(groups)]
    tables.append(("inputs", top.get("inputs")))
    for key, table in tables:
        if not isinstance(table, Mapping | None):
            raise ModelError(f"{key}: expected a table of inputs, such as law = {{ step = 25 }}", key)
    regressors = top["regressors"] if isinstance(top.get("regressors"), Mapping) else {}
    declared = ((str(name), key) for key, table in tables for name in table or ())
    return {name: key for name, key in declared if key == "inputs" or name not in regressors}


def read_sample(top: Mapping[str, Any], draft: Draft, named: NamedParameters) -> Sample:
    """The `[sample]`, `[inputs]`, `[regressors]` and `[fit]` tables of a model file."""
    table = read_table(
        top.get("sample", {}), "sample", [name for name in Sample._fields if name not in _OWN_TABLES]
    )
    sample = Sample(
        **read_sample_fields(table, draft),
        named_inputs=read_inputs(top.get("inputs", {}), "inputs"),
        regressors=read_regressors(top.get("regressors", {}), len(draft.observed)),
        record=read_record(top["fit"]) if "fit" in top else None,
    )
    return checked_sample(sample, draft, named)


def read_sample_fields(table: Mapping[str, Any], draft: Draft, columns: Sequence[str] = ()) -> dict[str, Any]:
    """Keys of `[sample]` as the typed values of the fields of `Sample`. `columns` may name the series."""
    fields: dict[str, Any] = {}
    by_series = {"pattern": read_pattern, "groups": read_groups}
    for name in sorted(table, key=by_series.__contains__):
        with at_key(key := f"sample.{name}"):
            if name in by_series:
                numbers = [str(k + 1) for k in range(len(draft.observed))]
                names = draft.series_names() or fields.get("columns", columns)
                fields[name] = by_series[name](
                    table[name], key, names if len(set(names)) == len(numbers) else numbers
                )
            else:
                fields[name] = _field(name, table[name], draft)
    return fields


def checked_sample(
    sample: Sample, draft: Draft, named: NamedParameters, *, open_ended: bool = False
) -> Sample:
    """The sample with its seasonal period filled in. Fields that contradict each other are refused.

    If it is `open_ended`, as when a longer study is planned, an event may follow the last row.
    """
    if sample.seasonal_difference and not sample.period:
        sample = sample._replace(period=max((group.period for group in draft.groups()), default=1))
        if sample.period == 1:
            raise ModelError("sample: `seasonal_difference` needs a `period`", "sample")
    if sample.times and sample.spacing:
        raise ModelError("sample: give `times` or `spacing`, not both", "sample.spacing")
    taken = {name for name, _ in draft.all_parameters(named)} if sample.regressors else set()
    for name in (regressor.name for regressor in sample.regressors):
        if name in taken or (name == "mean" and sample.mean):
            other = "a parameter" if name in taken else "the `mean` of [sample]"
            raise ModelError(f"regressors: {quoted(name)} is also the name of {other}", f"regressors.{name}")
    if rows := sample.length():
        for key, length in sample.lengths():
            if length != rows:
                raise ModelError(f"{key}: has {length:,} values for {rows:,} rows", key)
        if not open_ended:
            sample.require_within(rows)
    check_groups(sample, draft, None if open_ended else rows)
    return sample


def check_groups(sample: Sample, draft: Draft, rows: int | None) -> None:
    """Refuse a group that has no units, observes nothing, or lacks the values of an input."""
    regressors = [regressor.name for regressor in sample.regressors]
    if clash := set(regressors).intersection(draft.forcing.inputs):
        name = min(clash)
        raise ModelError(f"regressors: {quoted(name)} is also the name of an input", f"regressors.{name}")
    for index, part in enumerate(sample.by_group(rows or 0)):
        key, place = ("sample.groups", f", group {index + 1}") if sample.groups else ("sample.pattern", "")
        if not part.units:
            raise ModelError(
                f"sample.units: with {sample.units:,} in the groups' proportions, group {index + 1} has no "
                "units",
                "sample.units",
            )
        if part.pattern and not part.pattern.observed(part.rows or limits.PATTERN):
            within = f" in {part.rows:,} rows" if part.pattern.observed(limits.PATTERN) else ""
            raise ModelError(f"{key}{place}: the pattern {part.pattern.text()} observes nothing{within}", key)
        inputs, known = (
            {given.name: given for given in part.named_inputs},
            [*draft.forcing.inputs, *regressors],
        )
        for name in draft.forcing.inputs:
            if name not in inputs:
                raise ModelError(
                    f"{key}{place}: the input {name} is not defined; give it in this group, or in [inputs]",
                    key,
                )
        for name, given in inputs.items():
            if name not in known:
                cause = unknown_name_message("input or regressor", name, known)
                raise ModelError(f"{key}{place}: {cause if known else 'the model has no inputs'}", key)
            count, is_own = len(given.values), given not in sample.named_inputs
            if count and part.rows and (count < part.rows or (is_own and count > part.rows)):
                raise ModelError(
                    f"{key}{place}, inputs.{name}: has {count:,} values for {part.rows:,} rows", key
                )


def _field(name: str, value: Any, draft: Draft) -> Any:
    key, outputs, inputs = f"sample.{name}", len(draft.observed), len(draft.input_covariance)
    if name in _TIMED and draft.time.is_discrete:
        raise InputError(f"{key}: applies in continuous time; in discrete time, list what is `missing`")
    if name in _COUNTS:
        return to_count(value, key, *_COUNTS[name])
    if name == "log":
        if not isinstance(value, bool):
            raise InputError(f"{key}: expected true or false, not {quoted(value)}")
        return value
    if name == "dates" and value != "ignore":
        raise InputError(f"{key}: the only value is `ignore`, not {quoted(value)}")
    if name in ("time_column", "error_column", "dates"):
        return str(value)
    if name == "missing":
        share = read_share(value, key)
        return tuple(_gap(item, key, outputs) for item in as_list(value)) if share is None else share
    if name == "times":
        times = read_numbers(value, key)
        for row, (earlier, later) in enumerate(pairwise(times), 2):
            if later <= earlier:
                raise InputError(f"{key}, row {row}: the times must increase, but {later} follows {earlier}")
        return times
    if name == "measurement_error":
        deviations = read_numbers(value, key)
        if (least := min(deviations)) < 0:
            place = f", row {deviations.index(least) + 1}" if len(deviations) > 1 else ""
            raise InputError(f"{key}{place}: a standard deviation cannot be negative, and this is {least:g}")
        return deviations
    if name in _TIMED:
        if (number := read_number(value, key)) <= 0:
            raise InputError(f"{key}: must be positive, not {number:g}")
        return number
    items = as_list(value)
    if name == "inputs" and len(items) and len(as_list(items[0])) == 1:  # one input may stand alone
        items = [items]
    expected = inputs if name.startswith("input") else outputs
    if len(items) not in (0, expected):
        raise InputError(f"{key}: has {len(items)} items for {expected} series")
    if name != "inputs":
        return tuple(to_rational(item, key) if name.endswith("mean") else str(item) for item in items)
    columns = tuple(read_numbers(item, key) for item in items)
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{key}: the inputs differ in length")
    return columns


def _gap(value: object, key: str, series: int) -> Gap:
    """A row or a range of them, such as `"7-9"`, alone or beside a series."""
    rows, *which = as_list(value) or [None]
    first, _, last = rows.partition("-") if isinstance(rows, str) else ("", "", "")
    gap = Gap(*(to_count(row, key) for row in ((first, last) if first and last else (rows, rows))))
    if gap.first > gap.last or len(which) > 1:
        raise InputError(
            f'{key}: expected a row, a range such as "7-9", or [row, series], not {quoted(value)}'
        )
    if which and to_count(which[0], f"{key}, series") > series:
        raise InputError(f"{key}: there is no series {which[0]}, since the model has {series}")
    return gap._replace(series=to_count(which[0], key)) if which else gap


def _plain(value: Any) -> Any:
    if isinstance(value, Pattern | Group):
        return value.plain() if isinstance(value, Pattern) else write_group(value)
    if isinstance(value, Gap):
        rows = value.first if value.first == value.last else f"{value.first}-{value.last}"
        return [rows, value.series] if value.series else rows
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, fmpq):
        return to_plain(value)
    return plain_number(value) if isinstance(value, float) else value


def write_sample(sample: Sample) -> dict[str, Any]:
    regressors, record = sample.regressors, sample.record
    table = {name: _plain(v) for name, v in sample._asdict().items() if v and name not in _OWN_TABLES}
    for name in table.keys() & {"measurement_error", "inputs"}:
        table[name] = table[name] if table[name][1:] else table[name][0]
    if "missing" in table and isinstance(sample.missing, fmpq):
        table["missing"] = f"{decimal(100 * sample.missing)}%"
    tables = {"inputs": write_inputs(sample.named_inputs)} if sample.named_inputs else {}
    if table or not (regressors or record or tables):
        tables["sample"] = table
    if regressors:
        tables["regressors"] = {regressor.name: write_regressor(regressor) for regressor in regressors}
    return tables | ({"fit": write_record(record)} if record else {})
