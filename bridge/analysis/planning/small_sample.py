"""The sizes at which the tests and intervals that a fit will use meet a goal of power or of width."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from afim.analysis.planning.lengths import LEVELS_OFF, LengthSearch
from afim.analysis.planning.sizes import StudySizes
from afim.inference.constrained import covariance_rows
from afim.model.record import ParameterCovariance


class SmallSampleSearch:
    """Repeats a `large_sample` search for the fit's tests. Without a `power` the goal is a width.

    Each standard error is replaced by the one at which Wald's test would do as well as the fit's.
    """

    def __init__(self, sizes: StudySizes, large_sample: LengthSearch, power: float | None) -> None:
        self._sizes, self._large_sample, self._power = sizes, large_sample, power
        self._values = sizes.study.values
        self._effects = self._values | sizes.derived.effects
        solver = sizes.tests(sizes.minimum).solver
        self._variances = [solver.parameters.names[index] for index in covariance_rows(solver)]
        self.reasons = dict(large_sample.reasons)

    def _search(self, names: Collection[str]) -> LengthSearch:
        def covariance_at(size: int) -> ParameterCovariance:
            covariance, tests = self._sizes.covariance(size), self._sizes.tests(size)
            errors = dict(covariance.standard_errors)
            for name in errors.keys() & set(names):
                if test := tests.of_parameter(name):
                    errors[name] = tests.equivalent_error(test, self._effects[name], self._power)
            return covariance._replace(standard_errors=errors)

        limits = self._large_sample
        return LengthSearch(
            covariance_at, self._values, limits.min_rows, limits.max_rows, limits.last_event, limits.noun
        )

    def smallest_length(self, name: str, bound: float, large_sample_size: int | None) -> int | None:
        """The size for one parameter. Only a variance's test can succeed where Wald's never does."""
        if name in self._variances and self._power and self._values[name]:
            guess = (large_sample_size or 1_000) // 2
        elif large_sample_size is None or self._sizes.tests(large_sample_size).of_parameter(name) is None:
            return large_sample_size
        else:
            guess = large_sample_size
        search = self._search([name])
        size = search.smallest_length(name, bound, guess)
        self.reasons.pop(name, None)
        self.reasons |= search.reasons
        tests = self._sizes.tests(search.longest)
        # The search saw an equivalent standard error, which would mean nothing to the reader.
        if LEVELS_OFF in search.reasons.get(name, "") and (test := tests.of_parameter(name)):
            self.reasons[name] = (
                f"its power {LEVELS_OFF} {tests.power(test, self._effects[name]):.1%}"
                if self._power
                else f"the width of its interval {LEVELS_OFF} {test.width:.4g}"
            ) + ", however long the study"
        return size

    def first_length_for_all(self, bounds: Mapping[str, float], size: int) -> int | None:
        search = self._search(bounds)
        length = search.first_length_for_all(bounds, size)
        self.reasons |= search.reasons
        return length
