"""The tests that a fit will use in a study of one length, by parameter name."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from afim.algebra.formulas import Formula
from afim.algebra.threads import cached_property, single_blas_thread
from afim.analysis.finite.power import NORMAL, normal_critical_value
from afim.errors import UnsupportedError
from afim.inference.constrained import covariance_rows
from afim.inference.formula_function import FormulaFunction
from afim.inference.power import ContrastTest, PlannedTests
from afim.inference.solver import Solver
from afim.inference.variance_power import VarianceTest

if TYPE_CHECKING:
    from afim.analysis.finite.sample import FiniteSample

PlannedTest: TypeAlias = ContrastTest | VarianceTest


class StudyTests:
    """The tests have size 1 − `level`. Where a method gives None, the test is Wald's.

    That is so for the coefficients of the dynamics, for an ARMAX model, and where the computation is too
    large. `derived` has the formulas of the derived quantities that are tested as contrasts, to first order.
    `planned` may give the tests for other numbers of units than the study's.
    """

    def __init__(
        self,
        study: FiniteSample,
        rows: int,
        level: float,
        derived: Mapping[str, Formula] | None = None,
        planned: PlannedTests | None = None,
    ) -> None:
        self._derived, self._given = derived or {}, planned
        self._study, self._rows, self._level = study, rows, level
        self._by_name: dict[str, PlannedTest | None] = {}

    @cached_property
    def solver(self) -> Solver:
        return self._given.solver if self._given else self._study.fit_solver()

    @property
    def _planned(self) -> PlannedTests:
        return self._given or self._study.planned_tests(self._rows, self._level)

    def of_parameter(self, name: str) -> PlannedTest | None:
        """The test of a parameter or of a derived quantity."""
        if name not in self._by_name:
            self._by_name[name] = self._attempt(lambda: self._of_name(name))
        return self._by_name[name]

    def _of_name(self, name: str) -> PlannedTest | None:
        names = self.solver.parameters.names
        if name in self._derived:
            return self._planned.contrast(FormulaFunction(self._derived[name], names))
        return self._of_index(names.index(name)) if name in names else None

    def _of_index(self, index: int) -> PlannedTest | None:
        if index in covariance_rows(self.solver):
            test = self._planned.variance(index)
            return test if test and math.isfinite(test.score) else None
        may_be_in_mean = self._study.form.forcing.terms or index >= self.solver.parameters.nonlinear
        return self._planned.contrast(index) if may_be_in_mean else None

    def _attempt(self, compute: Callable[[], PlannedTest | None]) -> PlannedTest | None:
        if self._study.form.exog:
            return None
        try:
            with single_blas_thread(), np.errstate(all="ignore"):
                return compute()
        except (UnsupportedError, np.linalg.LinAlgError):
            return None

    def power(self, test: PlannedTest, effect: float) -> float:
        """The probability of rejecting a value `effect` from the truth; for a variance, of rejecting 0."""
        return test.power if isinstance(test, VarianceTest) else test.power(effect)

    def equivalent_error(self, test: PlannedTest, effect: float, power: float | None) -> float:
        """The standard error at which Wald's test would just reach the `power` when this one does.

        Without a `power`, it is that of a Wald interval as wide as this one. Either falls as the study grows.
        """
        critical = normal_critical_value(self._level)
        if power is None:
            return test.width / (2 * critical)
        if isinstance(test, VarianceTest):
            return abs(effect) / max(critical + test.score, 1e-3)
        return test.detectable(power) / (critical + NORMAL.inv_cdf(power))
