"""The `[sample]` table of a model file: how the data are, or will be, collected and transformed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal, to_count, to_plain, to_rational
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import Draft, NamedParameters
from afim.model.mean import MeanFunction, regression_mean
from afim.model.readers import as_list, at_key, read_table
from afim.model.record import FitRecord, read_record, write_record
from afim.model.regressors import (
    Regressor,
    plain_number,
    read_number,
    read_numbers,
    read_regressors,
    read_share,
    write_regressor,
)

TABLES = ("sample", "regressors", "fit")
_COUNTS = {
    "n": (1, 10**18),
    "rows": (1, 10**18),
    "difference": (0, 10),
    "seasonal_difference": (0, 10),
    "period": (2, limits.LAG),
}
_TIMED = ("times", "spacing", "time_scale", "measurement_variance")


class Gap(NamedTuple):
    """Missing rows from `first` to `last`, of one `series` or, if that is 0, of all. All count from 1."""

    first: int
    last: int
    series: int = 0


class Sample(NamedTuple):
    """The design of a study, and the transformations that lead from its data to the model's process.

    These are, in order: logarithms, subtracting the regression, differences, and subtracting the mean.

    `rows` are as observed, and `n` counts the observations that are left. Inputs are differenced alike,
    without logs. `missing` lists gaps, or is the share of rows that are missing at random.
    `measurement_error` holds known standard deviations, one or one for each row, and `measurement_variance`
    is one that is estimated. The model's unit of time is `time_scale` units of `times` and `spacing`.
    """

    n: int | None = None
    rows: int | None = None
    log: bool = False
    difference: int = 0
    seasonal_difference: int = 0
    period: int | None = None
    mean: tuple[fmpq, ...] = ()
    columns: tuple[str, ...] = ()
    input_mean: tuple[fmpq, ...] = ()
    input_columns: tuple[str, ...] = ()
    missing: tuple[Gap, ...] | fmpq = ()
    spacing: float = 0.0
    time_scale: float = 0.0
    measurement_variance: float = 0.0
    time_column: str = ""
    error_column: str = ""
    measurement_error: tuple[float, ...] = ()
    times: tuple[float, ...] = ()
    inputs: tuple[tuple[float, ...], ...] = ()
    regressors: tuple[Regressor, ...] = ()
    record: FitRecord | None = None

    def differences(self) -> tuple[int, ...]:
        """The lag of each difference that is taken."""
        return (1,) * self.difference + (self.period or 1,) * self.seasonal_difference

    def gaps(self) -> tuple[Gap, ...]:
        return self.missing if isinstance(self.missing, tuple) else ()

    def mean_function(self, parameters: Collection[str]) -> MeanFunction:
        """The `mean` and the `regressors` as the mean of a form that has these other `parameters`."""
        return regression_mean([float(value) for value in self.mean], self.regressors, parameters)

    def lengths(self) -> Iterator[tuple[str, int]]:
        """The key and the length of each list that has an item for each row."""
        lists = {"sample.times": self.times, "sample.inputs": self.inputs[0] if self.inputs else ()}
        lists["sample.measurement_error"] = self.measurement_error[1:] and self.measurement_error
        lists |= {f"regressors.{regressor.name}": regressor.values for regressor in self.regressors}
        return ((key, len(values)) for key, values in lists.items() if values)

    def length(self) -> int | None:
        """The number of rows, as given or as implied by a list that has an item for each."""
        return self.rows or next((length for _, length in self.lengths()), None)

    def last_event_row(self) -> int:
        """The last row that a gap or an event names."""
        return max([0, *(gap.last for gap in self.gaps()), *(event.at.row for event in self.regressors)])

    def require_within(self, rows: int) -> None:
        """Refuse a gap or an event after the last row."""
        for gap in self.gaps():
            if gap.last > rows:
                key = "sample.missing"
                raise ModelError(f"{key}: row {gap.last:,} is beyond the last row, {rows:,}", key)
        for name, shape, _, position, *_ in self.regressors:
            if position.row > rows:
                key = f"regressors.{name}"
                raise ModelError(
                    f"{key}: the {shape} at row {position.row:,} is beyond the last row, {rows:,}", key
                )


def count_rows(gaps: Iterable[Gap], rows: int) -> int:
    """How many of the first `rows` lie in some gap."""
    count = reached = 0
    for first, last, _ in sorted(gaps):
        end = max(min(last, rows), reached)
        count += max(end - max(first - 1, reached), 0)
        reached = end
    return count


def read_sample(top: Mapping[str, Any], draft: Draft, named: NamedParameters) -> Sample:
    """The `[sample]`, `[regressors]` and `[fit]` tables of a model file."""
    table = read_table(top.get("sample", {}), "sample", Sample._fields[:-2])
    sample = Sample(
        **read_sample_fields(table, draft),
        regressors=read_regressors(top.get("regressors", {}), len(draft.observed)),
        record=read_record(top["fit"]) if "fit" in top else None,
    )
    return checked_sample(sample, draft, named)


def read_sample_fields(table: Mapping[str, Any], draft: Draft) -> dict[str, Any]:
    """Keys of `[sample]` as the typed values of the fields of `Sample`."""
    fields = {}
    for name, value in table.items():
        with at_key(f"sample.{name}"):
            fields[name] = _field(name, value, draft)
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
    return sample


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
    if name in ("time_column", "error_column"):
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
    if isinstance(value, Gap):
        rows = value.first if value.first == value.last else f"{value.first}-{value.last}"
        return [rows, value.series] if value.series else rows
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, fmpq):
        return to_plain(value)
    return plain_number(value) if isinstance(value, float) else value


def write_sample(sample: Sample) -> dict[str, Any]:
    *fields, regressors, record = sample
    table = {name: _plain(value) for name, value in zip(Sample._fields, fields, strict=False) if value}
    for name in table.keys() & {"measurement_error", "inputs"}:
        table[name] = table[name] if table[name][1:] else table[name][0]
    if "missing" in table and isinstance(sample.missing, fmpq):
        table["missing"] = f"{decimal(100 * sample.missing)}%"
    tables = {"sample": table} if table or not (regressors or record) else {}
    if regressors:
        tables["regressors"] = {regressor.name: write_regressor(regressor) for regressor in regressors}
    return tables | ({"fit": write_record(record)} if record else {})
