"""The rows or the units at which a finite sample meets a precision goal, for Wald's tests and for a fit's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import to_float
from afim.algebra.threads import cached_property
from afim.analysis.checking import CheckAnalysis
from afim.analysis.derived.report import explanation
from afim.analysis.finite import sentences, summary
from afim.analysis.planning.goals import PrecisionGoal
from afim.analysis.planning.lengths import UNIT_ROOT_MEAN, LengthSearch
from afim.analysis.planning.sizes import SIZES, StudySizes
from afim.analysis.planning.small_sample import SmallSampleSearch
from afim.inference.expected import LARGE_BUDGET, MEDIUM_BUDGET
from afim.model.record import ParameterCovariance


class FiniteSampleSize:
    """`effects` holds, by name, the distance from the null hypothesis of everything that is planned for.

    Only the `wanted` names count towards the overall size. `vary` is `"rows"` or `"units"`.
    """

    def __init__(
        self,
        check: CheckAnalysis,
        goal: PrecisionGoal,
        effects: Mapping[str, float],
        wanted: list[str],
        vary: str,
    ) -> None:
        self._check, self._study, self._goal = check, check.sample, goal
        self.effects, self.wanted, self.vary = effects, wanted, vary

    @cached_property
    def sizes(self) -> StudySizes:
        budget = LARGE_BUDGET if self._study.has_explicit_design else 4 * MEDIUM_BUDGET
        if self.vary == "rows":  # each parameter needs several lengths, so they share the limit
            budget /= 2 + len({*self._study.values, *self.effects})
        return SIZES[self.vary](self._check.derived, self._check.level, budget)

    def search(self, asymptotic: Mapping[str, int | None]) -> dict[str, Any]:
        """The keys of `SampleSize.finite`. The `asymptotic` sizes serve as first guesses.

        Raises UnsupportedError or InputError if some size has no finite-sample figures.
        """
        study, axis, goal = self._study, self.sizes, self._goal
        with working_precision(128):
            bounds = {
                name: max(float(goal.max_standard_error(fmpq(*value.as_integer_ratio()))), 1e-300)
                for name, value in self.effects.items()
            }
        lengths = LengthSearch(
            axis.covariance, study.values, axis.minimum, axis.maximum, axis.last_event, axis.noun
        )
        sizes: dict[str, int | None] = dict.fromkeys([*study.values, *self.effects])
        for name, value in self.effects.items():
            guess = asymptotic.get(name) if study.form.time.is_discrete else None
            if reason := self._reason_not_to_search(name, guess):
                lengths.reasons[name] = reason
            elif value or goal.width:
                sizes[name] = lengths.smallest_length(
                    name, bounds[name], axis.guess(name, bounds[name], guess)
                )
        result = large_sample = self._combined(lengths, sizes, bounds)
        if not (goal.t_ratio or goal.wald_critical_value()):
            tests = SmallSampleSearch(axis, lengths, to_float(goal.power) if goal.power else None)
            sizes = sizes | {name: tests.smallest_length(name, bounds[name], sizes[name]) for name in bounds}
            result = self._combined(tests, sizes, bounds)
        at_required, assumptions, on_power = ParameterCovariance("expected", {}), [], []
        if size := result[self.vary]:
            at_required = axis.with_cautions(size) if self._check.identifiable else axis.covariance(size)
            assumptions = list(axis.assumptions(size))
            if goal.power and not goal.wald_critical_value():
                on_power = axis.tests(size).warnings(at_required, self.effects)
        return result | {
            "vary": self.vary,
            "warnings": sentences.cautions(at_required, study.sample) + on_power,
            "assumptions": sentences.assumptions(at_required) + assumptions,
            "delivered": self._delivered(goal.wald_critical_value()),
            "large_sample": large_sample | {"delivered": self._delivered(goal.critical_value())},
        }

    def _delivered(self, critical_value: float | None) -> dict[str, Any] | None:
        return summary.finite_keys(self._study, self._check.level, self._check.power, critical_value)

    def _reason_not_to_search(self, name: str, asymptotic_n: int | None) -> str | None:
        derived, maximum = self._check.derived, self.sizes.maximum
        if cause := self._check.local.irregular.get(name):
            return f"it {cause}"
        if name in derived.quantities and not derived.has_delta_method(name):
            return "it" + (explanation(derived, name, has_error=False) or name).removeprefix(name).rstrip(".")
        if asymptotic_n and asymptotic_n > maximum and self.vary == "rows" and not self._study.sample.inputs:
            return f"it needs more than the search limit of {maximum:,} rows"
        return None

    def _combined(
        self, search: LengthSearch | SmallSampleSearch, sizes: dict[str, int | None], bounds: dict[str, float]
    ) -> dict[str, Any]:
        """The length at which all wanted parameters meet the goal, from the `sizes` at which each does."""
        needs, rows = {name: size for name in self.wanted if (size := sizes.get(name))}, None
        # An intervention option adds a mean implicitly. With a unit root that mean cannot be estimated,
        # and it does not affect the sample size.
        reasons = {search.reasons[name] for name in self.wanted if name in search.reasons}
        if needs and reasons <= {UNIT_ROOT_MEAN}:
            rows = search.first_length_for_all({name: bounds[name] for name in needs}, max(needs.values()))
        binding = max(needs, key=needs.__getitem__) if rows else None
        unreached = dict(search.reasons)
        return self.sizes.keys(rows) | {"binding": binding, "per_parameter": sizes, "unreached": unreached}
