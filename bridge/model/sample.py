"""The design of a study: how the data are, or will be, collected and transformed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence, Sized
from typing import NamedTuple

from flint import fmpq

from afim.errors import ModelError
from afim.model.groups import Group, Pattern, apportion
from afim.model.inputs import CONSTANT, Input
from afim.model.mean import MeanFunction, regression_mean
from afim.model.periodic_gaps import pattern_of_gaps
from afim.model.record import FitRecord
from afim.model.regressors import Regressor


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

    def without_empty_groups(self) -> Sample:
        """The sample without the groups whose share of its `units` rounds to none."""
        counts = apportion(self.total_units(), [group.units for group in self.groups] or [1])
        if all(counts):
            return self
        pairs = zip(self.groups, counts, strict=True)
        return self._replace(groups=tuple(group._replace(units=count) for group, count in pairs if count))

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

    def series_by_name(self) -> dict[str, Input]:
        """For a sample from `by_group`: the constant, regressors and inputs, as its group defines them."""
        return {given.name: given for given in (CONSTANT, *self.regressors, *self.named_inputs)}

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
