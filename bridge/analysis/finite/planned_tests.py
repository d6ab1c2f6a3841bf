"""The tests that a fit will use in a study of one length, by parameter name."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from afim.algebra.formulas import Formula
from afim.algebra.threads import cached_property, single_blas_thread
from afim.analysis.finite import sentences
from afim.analysis.finite.power import NORMAL, normal_critical_value, wald_power
from afim.errors import UnsupportedError
from afim.inference.constrained import covariance_rows
from afim.inference.formula_function import FormulaFunction
from afim.inference.nuisance import unidentified_at_zero
from afim.inference.power import ContrastTest, PlannedTests
from afim.inference.solver import Solver
from afim.inference.variance_power import VarianceTest
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array

if TYPE_CHECKING:
    from afim.analysis.finite.sample import FiniteSample

PlannedTest: TypeAlias = ContrastTest | VarianceTest
T = TypeVar("T")

_POWER_TOLERANCE = 0.05
_LONGEST_BIASED = 5_000  # values in a unit, beyond which the bias is a negligible part of a standard error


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

    def _attempt(self, compute: Callable[[], T]) -> T | None:
        if self._study.form.exog:
            return None
        try:
            with single_blas_thread(), np.errstate(all="ignore"):
                return compute()
        except (UnsupportedError, np.linalg.LinAlgError):
            return None

    def warnings(self, covariance: ParameterCovariance, values: Mapping[str, float]) -> list[str]:
        """Warnings for the parameters whose planned power, at these `values`, is misleading."""
        names, variances, warnings = self.solver.parameters.names, covariance_rows(self.solver), []
        critical = normal_critical_value(self._level)
        for name, value in values.items():
            if name not in names or not (error := covariance.standard_errors.get(name)):
                continue
            if (index := names.index(name)) in variances:
                if lost := [names[k] for k in unidentified_at_zero(self.solver, index)]:
                    cause = sentences.untestable_variance(name, lost)
                    warnings.append(
                        f"the power for {name} is that of a test that `fit` does not make. {cause}"
                    )
            elif self._regression_bias is not None and not self.of_parameter(name):
                bias = float(self._regression_bias[index])
                planned, biased = (wald_power(v, error, critical) or 0 for v in (value, value + bias))
                if abs(bias) < abs(value) and biased < planned - _POWER_TOLERANCE:
                    warnings.append(
                        f"estimating the mean biases {name} by about {bias:+.2g}, which its power does not "
                        f"allow for: {planned:.0%} becomes about {biased:.0%}. `--simulate` measures it."
                    )
        return warnings

    @cached_property
    def _regression_bias(self) -> Array | None:
        form = self._study.form
        has_mean = form.mean.values or form.forcing.terms
        if not has_mean or self._rows * form.dimension > _LONGEST_BIASED:
            return None
        return self._attempt(lambda: self._planned.information.regression_bias)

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
