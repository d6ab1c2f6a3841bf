"""The `[sample]` table of a model file: how the data are, or will be, collected and transformed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Sized
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra.scalars import decimal, to_count, to_plain, to_rational
from afim.errors import InputError, ModelError, quoted
from afim.model.draft import Draft, NamedParameters
from afim.model.groups import Group, Pattern, apportion, read_groups, read_pattern, write_group
from afim.model.inputs import (
    Input,
    plain_number,
    read_inputs,
    read_number,
    read_numbers,
    read_share,
    write_inputs,
)
from afim.model.mean import MeanFunction, regression_mean
from afim.model.periodic_gaps import pattern_of_gaps
from afim.model.readers import as_list, at_key, read_table
from afim.model.record import FitRecord, read_record, write_record
from afim.model.regressors import Regressor, read_regressors, write_regressor

TABLES = ("sample", "regressors", "fit")
_OWN_TABLES = ("named_inputs", "regressors", "record")  # the fields of `Sample` that are not keys of [sample]
_COUNTS = {
    "n": (1, 10**18),
    "rows": (1, 10**18),
    "first_row": (1, 10**18),
    "units": (1, 10**18),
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

    `first_row` is the row of the data file at which a fitted sample starts. Events and trends count the
    file's rows; gaps and listed values count the sample's.

    The study has independent `units`, by default one, or those of its `groups`. If both are given, the groups
    keep their proportions. `named_inputs` are the table `[inputs]`, and `inputs` the values of those in
    `[exog]`.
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
    dates: str = ""
    measurement_error: tuple[float, ...] = ()
    times: tuple[float, ...] = ()
    inputs: tuple[tuple[float, ...], ...] = ()
    units: int | None = None
    pattern: Pattern | None = None
    groups: tuple[Group, ...] = ()
    first_row: int | None = None
    named_inputs: tuple[Input, ...] = ()
    regressors: tuple[Regressor, ...] = ()
    record: FitRecord | None = None

    def differences(self) -> tuple[int, ...]:
        """The lag of each difference that is taken."""
        return (1,) * self.difference + (self.period or 1,) * self.seasonal_difference

    @property
    def skipped_rows(self) -> int:
        """The number of the data file's rows before the sample."""
        return (self.first_row or 1) - 1

    @property
    def counts_file_rows(self) -> bool:
        """Whether events and trends count from a data file's first row, even if only later rows are read.

        A fit that saved no `first_row` counts from the first row that is read.
        """
        return self.first_row is not None or self.record is None

    @property
    def has_fixed_rows(self) -> bool:
        """Whether every group has its own `rows`, so that those of the study have no effect."""
        return bool(self.groups) and all(group.rows for group in self.groups)

    def total_units(self) -> int:
        return self.units or sum(group.units for group in self.groups) or 1

    def by_group(self, rows: int) -> list[Sample]:
        """A sample without groups for each group, with its own `units` and `rows`, by default these."""
        groups = self.groups or (Group(1),)
        counts = apportion(self.total_units(), [group.units for group in groups])
        return [
            self._replace(
                rows=group.rows or rows,
                units=count,
                pattern=group.pattern.over(self.pattern) if group.pattern else self.pattern,
                groups=(),
                named_inputs=tuple({x.name: x for x in (*self.named_inputs, *group.inputs)}.values()),
            )
            for group, count in zip(groups, counts, strict=True)
        ]

    def periodic_gaps(self, names: Sequence[str]) -> Pattern | None:
        """The pattern that the listed gaps of these series follow, if they do."""
        has_pattern = self.pattern or any(group.pattern for group in self.groups)
        return None if has_pattern else pattern_of_gaps(self.gaps(), self.length() or 0, names)

    def continued(self, rows: int, series: int) -> Sample:
        """The design for so many rows. If it is longer than the file's, periodic gaps go on."""
        if rows > (self.length() or rows) and (pattern := self.periodic_gaps([""] * series)):
            return self._replace(missing=(), pattern=pattern)
        return self

    def given_series(self) -> Iterator[tuple[str, Input]]:
        """Each regressor and input, the groups' included, after its key in the model file."""
        yield from ((f"regressors.{regressor.name}", regressor) for regressor in self.regressors)
        yield from ((f"inputs.{given.name}", given) for given in self.named_inputs)
        for number, group in enumerate(self.groups, 1):
            yield from ((f"sample.groups, group {number}, inputs.{x.name}", x) for x in group.inputs)

    def gaps(self) -> tuple[Gap, ...]:
        return self.missing if isinstance(self.missing, tuple) else ()

    def mean_function(self, parameters: Collection[str]) -> MeanFunction:
        """The `mean` and the `regressors` as the mean of a form that has these other `parameters`."""
        return regression_mean([float(value) for value in self.mean], self.regressors, parameters)

    def lengths(self) -> Iterator[tuple[str, int]]:
        """The key and the length of each list that has an item for each row."""
        lists: dict[str, Sized] = {"sample.times": self.times}
        lists["sample.inputs"] = self.inputs[0] if self.inputs else ()
        lists["sample.measurement_error"] = self.measurement_error[1:] and self.measurement_error
        lists |= {f"regressors.{regressor.name}": regressor.values for regressor in self.regressors}
        lists |= {f"inputs.{given.name}": given.values for given in self.named_inputs}
        return ((key, len(values)) for key, values in lists.items() if values)

    def length(self) -> int | None:
        """The number of rows: as given, as implied by a list with an item for each, or the groups' most."""
        own = [group.rows or max((len(x.values) for x in group.inputs), default=0) for group in self.groups]
        of_groups = max(own) if own and all(own) else None
        return self.rows or next((length for _, length in self.lengths()), of_groups)

    def last_event_row(self) -> int:
        """The last row that a gap or an event names."""
        return max(
            [
                0,
                *(gap.last for gap in self.gaps()),
                *(x.at.row - self.skipped_rows for _, x in self.given_series()),
            ]
        )

    def require_within(self, rows: int) -> None:
        """Refuse a gap or an event after the last row."""
        rows = max([rows, *(group.rows or 0 for group in self.groups)])
        for gap in self.gaps():
            if gap.last > rows:
                key = "sample.missing"
                raise ModelError(f"{key}: row {gap.last:,} is beyond the last row, {rows:,}", key)
        for key, given in self.given_series():
            if (row := given.at.row) > (last := rows + self.skipped_rows):
                raise ModelError(
                    f"{key}: the {given.shape} at row {row:,} is beyond the last row, {last:,}",
                    key.partition(",")[0],
                )


def count_rows(gaps: Iterable[Gap], rows: int) -> int:
    """How many of the first `rows` lie in some gap."""
    count = reached = 0
    for first, last, _ in sorted(gaps):
        end = max(min(last, rows), reached)
        count += max(end - max(first - 1, reached), 0)
        reached = end
    return count


def declared_inputs(top: Mapping[str, Any]) -> dict[str, str]:
    """The names of the inputs that a model file defines, each with the key of the table that does so."""

    def entry(table: object, key: str) -> Any:
        items = table.items() if isinstance(table, Mapping) else ()
        return next((value for name, value in items if str(name).strip().lower() == key), None)

    groups = entry(top.get("sample"), "groups")
    tables = [("sample.groups", entry(group, "inputs")) for group in as_list(groups)]
    tables.append(("inputs", top.get("inputs")))
    for key, table in tables:
        if not isinstance(table, Mapping | None):
            raise ModelError(f"{key}: expected a table of inputs, such as law = {{ step = 25 }}", key)
    return {str(name): key for key, table in tables for name in table or ()}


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
    if clash := {regressor.name for regressor in sample.regressors}.intersection(draft.forcing.inputs):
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
        if part.pattern and not part.pattern.observed(part.rows or limits.LAG):
            within = f" in {part.rows:,} rows" if part.pattern.observed(limits.LAG) else ""
            raise ModelError(f"{key}{place}: the pattern {part.pattern.text()} observes nothing{within}", key)
        inputs = {given.name: given for given in part.named_inputs}
        for name in draft.forcing.inputs:
            if name not in inputs:
                raise ModelError(
                    f"{key}{place}: the input {name} is not defined; give it in this group, or in [inputs]",
                    key,
                )
            count, is_own = len(inputs[name].values), inputs[name] not in sample.named_inputs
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
