"""The lengths at which the tests and intervals that a fit will use meet a goal of power or of width."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cache

from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.finite.planned_tests import StudyTests
from afim.analysis.planning.lengths import LengthSearch
from afim.inference.intervals import variance_blocks
from afim.model.record import ParameterCovariance


class SmallSampleSearch:
    """Repeats a `large_sample` search, with each standard error replaced by its equivalent for the fit's
    test.

    `covariance_at` gives the large-sample covariance at a length. Without a `power` the goal is a width.
    """

    def __init__(
        self,
        derived: DerivedQuantities,
        large_sample: LengthSearch,
        covariance_at: Callable[[int], ParameterCovariance],
        level: float,
        power: float | None,
    ) -> None:
        study = derived.sample
        self._effects = study.values | derived.effects
        self._study, self._large_sample, self._covariance_at, self._power = (
            study,
            large_sample,
            covariance_at,
            power,
        )
        self._tests = cache(lambda rows: StudyTests(study, rows, level, derived.formulas_in_mean))
        solver = self._tests(large_sample.min_rows).solver
        self._variances = [solver.parameters.names[index] for index in variance_blocks(solver)]
        self.reasons = dict(large_sample.reasons)

    def _search(self, names: Collection[str]) -> LengthSearch:
        def covariance_at(rows: int) -> ParameterCovariance:
            covariance, tests = self._covariance_at(rows), self._tests(rows)
            errors = dict(covariance.standard_errors)
            for name in errors.keys() & set(names):
                if test := tests.of_parameter(name):
                    errors[name] = tests.equivalent_error(test, self._effects[name], self._power)
            return covariance._replace(standard_errors=errors)

        limits = self._large_sample
        return LengthSearch(
            covariance_at, self._study.values, limits.min_rows, limits.max_rows, limits.last_event
        )

    def smallest_length(self, name: str, bound: float, large_sample_rows: int | None) -> int | None:
        """The length for one parameter. Only a variance's test can succeed where Wald's never does."""
        if name in self._variances and self._power and self._study.values[name]:
            guess = min((large_sample_rows or 1_000) // 4, 250)
        elif large_sample_rows is None or self._tests(large_sample_rows).of_parameter(name) is None:
            return large_sample_rows
        else:
            guess = large_sample_rows
        search = self._search([name])
        rows = search.smallest_length(name, bound, guess)
        self.reasons.pop(name, None)
        self.reasons |= search.reasons
        return rows

    def first_length_for_all(self, bounds: Mapping[str, float], rows: int) -> int | None:
        search = self._search(bounds)
        length = search.first_length_for_all(bounds, rows)
        self.reasons |= search.reasons
        return length
