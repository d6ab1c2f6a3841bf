"""The confidence intervals and tests of a fit's derived quantities.

A linear combination of regression coefficients has the same method as one coefficient. Any other function has
its profile-likelihood interval, because the delta method's is symmetric, and undercovers for a ratio, a
half-life or a variance. The delta method remains where there is no exact likelihood, or it costs too much.
"""

from __future__ import annotations

from afim.algebra.threads import DropsCacheWhenPickled, cached_property
from afim.analysis.derived.quantities import DerivedQuantities
from afim.analysis.finite.power import normal_critical_value, wald_p_value
from afim.estimation.intervals import FitIntervals
from afim.inference.formula_function import FormulaFunction
from afim.inference.intervals import PROFILE, WALD, Interval


class DerivedIntervals(DropsCacheWhenPickled):
    """By name, for the quantities that have a standard error. Each is computed on first use."""

    def __init__(self, parameters: FitIntervals, derived: DerivedQuantities) -> None:
        self._parameters, self._derived = parameters, derived

    @cached_property
    def _errors(self) -> dict[str, float]:
        return self._derived.standard_errors(self._derived.covariance) if self._derived.quantities else {}

    @cached_property
    def functions(self) -> dict[str, FormulaFunction]:
        quantities = self._derived.quantities
        return {
            name: FormulaFunction(quantity.formula, self._parameters.solver.parameters.names)
            for name, quantity in quantities.items()
        }

    def _method(self, name: str) -> str | None:
        """None leaves the choice to the method for a regression coefficient."""
        is_contrast = self.functions[name].is_linear_in(self._derived.sample.form.mean.values)
        if not self._parameters.affords_likelihood(profiles=0 if is_contrast else len(self._errors)):
            return WALD
        return None if is_contrast else PROFILE

    def intervals(self, level: float) -> dict[str, Interval]:
        return {name: self._interval(name, level) for name in self._errors}

    def _interval(self, name: str, level: float) -> Interval:
        if (method := self._method(name)) != WALD:
            interval = self._parameters.attempt(
                ("interval", name, level),
                lambda inference: inference.interval(self.functions[name], level, method),
            )
            if interval:
                return interval
        value, error = self._derived.quantities[name].value or 0.0, self._errors[name]
        half = normal_critical_value(level) * error
        return Interval(value, value - half, value + half, WALD, error)

    def p_values(self, level: float) -> dict[str, float]:
        """Those of the tests against each quantity's null value that go with the intervals."""
        return {name: self._p_value(name, interval) for name, interval in self.intervals(level).items()}

    def _p_value(self, name: str, interval: Interval) -> float:
        quantity, p_value = self._derived.quantities[name], None
        if interval.method != WALD:
            p_value = self._parameters.attempt(
                ("test", name),
                lambda inference: inference.p_value(self.functions[name], quantity.null, interval.method),
            )
        if p_value is None:
            return wald_p_value(quantity.effect or 0, self._errors[name])
        return p_value
