"""The two ways to enlarge a study: more rows for each unit, or more units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from afim.algebra.threads import cached_property, single_blas_thread
from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.finite.cautions import find_cautions
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.finite.report import study_text
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.information.seasonal import seasonal_period
from afim.analysis.planning.lengths import MAX_VALUES
from afim.analysis.studies.identification import StudyIdentification
from afim.errors import InputError, UnsupportedError, unknown_name_message
from afim.inference.covariance import expected_covariance
from afim.inference.design import Design
from afim.inference.expected import MEDIUM_BUDGET
from afim.inference.power import PlannedTests
from afim.inference.replication import InformationCache, ReplicatedInformation, with_units
from afim.model.formatting import join_names
from afim.model.groups import FEW_GROUPS, apportion
from afim.model.record import ParameterCovariance
from afim.model.sample import Sample
from afim.model.studies import with_sample

MAX_UNITS = 10**12


class StudySizes(ABC):
    """A study at every size, from `minimum` to `maximum` of what the `noun` names.

    `budget` bounds the operations for one size. Methods raise UnsupportedError where a size has no figures.
    """

    noun: str
    minimum: int
    maximum: int
    last_event = 0
    """A size beyond which the information grows steadily."""

    def __init__(self, derived: DerivedQuantities, level: float, budget: float) -> None:
        self.derived, self.study, self.level = derived, derived.sample, level
        self.sample = self.study.sample
        self._precision = self.study.expected_precision(budget, derived.identification.redundant)
        self._unknowns = len(self._precision.solver.parameters.names)
        self._covariances: dict[int, ParameterCovariance] = {}
        self._tests: dict[int, StudyTests] = {}

    def covariance(self, size: int) -> ParameterCovariance:
        """With the standard errors of the derived quantities beside the parameters'."""
        if size not in self._covariances:
            self._covariances[size] = self.derived.with_standard_errors(self._covariance(size))
        return self._covariances[size]

    def with_cautions(self, size: int) -> ParameterCovariance:
        covariance = self.covariance(size)
        return covariance._replace(cautions=find_cautions(self._precision.solver, covariance))

    def tests(self, size: int) -> StudyTests:
        if size not in self._tests:
            self._tests[size] = self._planned_tests(size)
        return self._tests[size]

    def _has_enough_values(self, sample: Sample, rows: int) -> bool:
        """A sample with fewer values than parameters may have finite information, but cannot be fitted."""
        series, values = self.study.form.dimension, 0
        for group in sample.by_group(rows):
            length = group.rows or rows
            observed = group.pattern.observed(length) if group.pattern else length * series
            values += (group.units or 0) * max(observed - self.study.diffuse_rows * series, 0)
        return values > self._unknowns

    @abstractmethod
    def _covariance(self, size: int) -> ParameterCovariance: ...

    @abstractmethod
    def _planned_tests(self, size: int) -> StudyTests: ...

    @abstractmethod
    def guess(self, name: str, bound: float, asymptotic_n: int | None) -> int:
        """A size at which the standard error of `name` is near the `bound`."""

    @abstractmethod
    def at(self, size: int) -> FiniteSample:
        """The study of that size."""

    @abstractmethod
    def keys(self, size: int | None) -> dict[str, Any]:
        """The `rows`, the total of `units`, and the units of the `groups`, at a size if one was found."""

    @abstractmethod
    def text(self, size: int) -> str:
        """The design at that size, in words."""

    @abstractmethod
    def assumptions(self, size: int) -> Iterator[str]:
        """Sentences on how the design was carried over to that size."""


class RowSizes(StudySizes):
    """The units stay as they are, and so do the rows of a group that has its own."""

    noun = "rows"

    def __init__(self, derived: DerivedQuantities, level: float, budget: float) -> None:
        super().__init__(derived, level, budget)
        study, sample = self.study, self.sample
        self._season = seasonal_period(study.form) - 1
        self.last_event = max(sample.last_event_row(), sample.period or 0, self._season)
        self.maximum = MAX_VALUES // study.form.dimension // max(len(sample.groups), 1)
        least = study.diffuse_rows + (2 if sample.total_units() == 1 else 1)
        self.minimum = _first(lambda rows: self._has_enough_values(sample, rows), least, self.maximum)
        if isinstance(exact := derived.identification, StudyIdentification):
            with suppress(UnsupportedError):  # listed values cannot be made longer
                self.minimum = _first(
                    lambda rows: exact.rank_with(sample, rows) >= exact.rank, self.minimum, exact.length
                )

    def _covariance(self, size: int) -> ParameterCovariance:
        return self._precision.covariance(size)

    def _planned_tests(self, size: int) -> StudyTests:
        return StudyTests(self.study, size, self.level, self.derived.formulas_in_mean)

    def guess(self, name: str, bound: float, asymptotic_n: int | None) -> int:
        rows = -(-(asymptotic_n or 64) // self.sample.total_units())
        return rows + self.study.diffuse_rows + self._season

    def at(self, size: int) -> FiniteSample:
        return FiniteSample(self.study.model, rows=size)

    def keys(self, size: int | None) -> dict[str, Any]:
        groups = [group.units for group in self.sample.by_group(0)]
        return {"rows": size, "units": sum(filter(None, groups)), "groups": groups}

    def text(self, size: int) -> str:
        return study_text(self.sample, size, self.study.form.dimension)

    def assumptions(self, size: int) -> Iterator[str]:
        groups, given = self.sample.groups, self.sample.length()
        if numbers := [k for k, group in enumerate(groups, 1) if group.rows]:
            yield f"The number of rows is not varied in {_groups_text(numbers)}, where the file gives it."
        # A pattern that is as long as the study was probably not meant to repeat.
        numbers = [
            k
            for k, group in enumerate(groups, 1)
            if given and group.pattern and not group.rows
            if any("0" in cycle and given <= len(cycle) < size for cycle in group.pattern.cycles)
        ]
        if numbers:
            yield (
                f"Beyond the rows in the file, the pattern repeats in {_groups_text(numbers)}. For units "
                "that drop out, give the group its own `rows` in place of a pattern."
            )


class UnitSizes(StudySizes):
    """The size is the total of the units, and the groups keep their proportions.

    Each group's information is computed once, so the cost does not depend on the size.
    """

    noun, maximum = "units", MAX_UNITS

    def __init__(self, derived: DerivedQuantities, level: float, budget: float) -> None:
        super().__init__(derived, level, budget)
        assert self.study.rows is not None
        solver, self._rows = self._precision.solver, self.study.rows
        self._weights = [group.units for group in self.sample.groups] or [1]
        self._designs = solver.designs(self.sample, self._rows)
        self._information = ReplicatedInformation(solver, solver.parameters.values, budget)
        self._fit_solver = self.study.fit_solver()
        self._cache = InformationCache(self._fit_solver, MEDIUM_BUDGET)

        least = self._covering_total if len(self._weights) <= FEW_GROUPS else 2
        self.minimum = _first(
            lambda units: self._has_enough_values(self._sample_of(units), self._rows), least, self.maximum
        )
        # With no more units than unit-level coefficients, nothing is left to estimate an effect's variance.
        if self.study.form.forcing.effects:
            ample = self._covering_total + 4 * self._unknowns
            with suppress(UnsupportedError, np.linalg.LinAlgError), single_blas_thread():
                rank = self._restricted_rank(ample)
                self.minimum = _first(lambda units: self._restricted_rank(units) >= rank, self.minimum, ample)

    @cached_property
    def _covering_total(self) -> int:
        """The smallest total that gives every group a unit."""
        return _first(
            lambda total: all(apportion(total, self._weights)), len(self._weights), sum(self._weights)
        )

    def _counts(self, total: int) -> list[int] | list[float]:
        """Whole numbers if they give every group a unit, and otherwise the groups' exact shares."""
        if all(counts := apportion(total, self._weights)):
            return counts
        whole = sum(self._weights)
        return [total * weight / whole for weight in self._weights]

    def _designs_of(self, total: int) -> list[Design]:
        pairs = zip(self._designs, self._counts(total), strict=True)
        return [with_units(design, count) for design, count in pairs]

    def _sample_of(self, total: int) -> Sample:
        return self.sample._replace(units=total).without_empty_groups()

    def _covariance(self, size: int) -> ParameterCovariance:
        covariance = expected_covariance(self._information, self._designs_of(size))
        return covariance._replace(extensions=self._designs[0].extensions)

    def _planned(self, total: int) -> PlannedTests:
        return PlannedTests(self._fit_solver, self._designs_of(total), self.level, MEDIUM_BUDGET, self._cache)

    def _restricted_rank(self, total: int) -> int:
        return int(self._planned(total).information.inverse.root.shape[1])

    def _planned_tests(self, size: int) -> StudyTests:
        formulas = self.derived.formulas_in_mean
        return StudyTests(self.study, self._rows, self.level, formulas, self._planned(size))

    def guess(self, name: str, bound: float, asymptotic_n: int | None) -> int:
        total = sum(self._weights)
        ratio = self.covariance(total).standard_errors.get(name, bound) / bound
        return int(min(total * min(ratio, 1e9) ** 2, self.maximum)) + 1

    def at(self, size: int) -> FiniteSample:
        return FiniteSample(with_sample(self.study.model, self._sample_of(size)), rows=self._rows)

    def keys(self, size: int | None) -> dict[str, Any]:
        return {"rows": self._rows, "units": size, "groups": size and self._counts(size)}

    def text(self, size: int) -> str:
        if all(apportion(size, self._weights)):
            return study_text(self.sample._replace(units=size), self._rows, self.study.form.dimension)
        return f"{size:,} units, drawn from {len(self._weights):,} groups"

    def assumptions(self, size: int) -> Iterator[str]:
        if not all(apportion(size, self._weights)):
            yield (
                f"{size:,} units cannot cover all {len(self._weights):,} groups, so each unit is taken to "
                "hold the groups' average information. The figures hold if the new units resemble the "
                "groups as a whole."
            )
        elif size == self._covering_total and 1 < len(self._weights) <= FEW_GROUPS:
            yield "In these proportions, a smaller total would leave a group without a unit."


SIZES: dict[str, type[StudySizes]] = {sizes.noun: sizes for sizes in (RowSizes, UnitSizes)}


def read_vary(vary: object, study: FiniteSample) -> str:
    """What is to be varied: by default the rows, unless every group has its own."""
    has_fixed_rows = study.sample.has_fixed_rows
    if vary is None:
        return "units" if has_fixed_rows else "rows"
    if not isinstance(vary, str) or vary not in SIZES:
        raise InputError(f"--vary: {unknown_name_message('size', vary, SIZES)}")
    if vary == "rows" and has_fixed_rows:
        raise InputError(
            "--vary rows: every group has its own `rows`; remove some of those, or vary the units"
        )
    if vary == "units" and study.rows is None:
        raise InputError("--vary units needs the length of each unit: give --rows, or `rows` in [sample]")
    return vary


def _first(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The first number from `low` for which a condition holds, if it holds from there on and at `high`."""
    step = 1
    while (last := low + step - 1) < high and not holds(last):
        low, step = last + 1, 2 * step
    return low + bisect_left(range(low, min(last, high)), True, key=holds)


def _groups_text(numbers: list[int]) -> str:
    if len(numbers) > FEW_GROUPS:
        return f"{len(numbers):,} groups"
    return f"{'groups' if numbers[1:] else 'group'} {join_names(list(map(str, numbers)))}"
