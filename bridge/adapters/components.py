"""Reader for statsmodels' UnobservedComponents results, which writes each component as an equation."""

from __future__ import annotations

import math
from decimal import Decimal, localcontext
from typing import Any

import numpy as np

from afim.adapters.equation_writer import EquationWriter, at_lag, writer_for
from afim.adapters.extracted_fit import (
    ExtractedFit,
    as_columns,
    column_names,
    exog_columns,
    fixed_parameter_indices,
    state_coefficients,
)
from afim.model.sample import Sample


def read_unobserved_components(results: Any) -> ExtractedFit:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    exog_indices = np.arange(len(estimates))[None, len(estimates) - model.k_exog :]
    if model.k_exog and not model.mle_regression:
        estimates, exog_indices = state_coefficients(results, model.k_exog)
    components = _ComponentEquations(model, writer_for(results, estimates))
    fit = ExtractedFit(
        estimates,
        components.writer.keys(),
        components.writer.indices(),
        int(results.nobs),
        as_columns(model.endog),
        Sample(columns=column_names(model.data.orig_endog)),
        presample_rows=components.unit_roots,
        fixed_indices=fixed_parameter_indices(results),
        regressors=exog_columns(model.data.orig_exog, model.exog, exog_indices),
    )
    if fit.regressors and fit.endog is None:
        names = [model.param_names[index].removeprefix("beta.") for index in exog_indices[0]]
        fit.regressors = fit.regressors._replace(names=names)
    if model.cycle and model.damped_cycle and not model.stochastic_cycle:
        fit.notes.append(
            "A damped cycle without noise is a transient from the initial state. afim assumes that it has "
            "died out, so it is not identifiable and forecasts omit it."
        )
    return fit


class _ComponentEquations:
    """Writes the equations of all components. The observed series is the sum of `terms`."""

    def __init__(self, model: Any, writer: EquationWriter) -> None:
        self.model, self.writer = model, writer
        self.terms: list[str] = []
        self.unit_roots = 0
        # The first index of each parameter group. Groups are found by key, since two
        # trigonometric seasons may have the same name.
        self.first_index = dict(
            zip(model.parameters, np.cumsum([0, *model.parameters.values()]), strict=False)
        )
        if model.level:
            self._trend()
        if model.seasonal:
            season = self._component("seasonal", model.seasonal_periods - 1)
            earlier = " + ".join(at_lag(season, lag) for lag in range(1, model.seasonal_periods))
            writer.add_equation(season, [f"-({earlier})", *self._shock("seasonal_var", season)])
        for index, period in enumerate(model.freq_seasonal_periods if model.freq_seasonal else ()):
            for harmonic in range(1, model.freq_seasonal_harmonics[index] + 1):
                self._harmonic(f"freq_seasonal_var_{index}", period, harmonic)
        if model.cycle:
            self._cycle()
        if model.autoregressive:
            ar = self._component("autoregressive", 0)
            lags = self.first_index["ar_coeff"] + np.arange(model.ar_order)[:, None]
            writer.add_equation(ar, [*writer.lagged(lags, [ar]), *self._shock("ar_var", ar)])
        if model.irregular:
            self.terms.append(writer.shock("irregular", self._parameter("irregular_var")))
        writer.add_equation(writer.observed[0], self.terms)
        writer.equations.insert(0, writer.equations.pop())

    def _parameter(self, key: str) -> str:
        return self.writer.parameter(self.first_index[key])

    def _component(self, wanted: str, unit_roots: int) -> str:
        name = self.writer.variable(wanted)
        self.terms.append(at_lag(name, 0))
        self.unit_roots += unit_roots
        return name

    def _shock(self, key: str, variable: str, factor: str = "") -> list[str]:
        """A list of the component's disturbance, which is empty if the component is deterministic."""
        if key not in self.first_index:
            return []
        return [self.writer.shock(f"u_{variable}", factor + self._parameter(key))]

    def _trend(self) -> None:
        level = self._component("level", 1 + self.model.trend)
        slope = [self.writer.variable("slope")] if self.model.trend else []
        self.writer.add_equation(
            level, [*(at_lag(v, 1) for v in (level, *slope)), *self._shock("level_var", level)]
        )
        for name in slope:
            self.writer.add_equation(name, [at_lag(name, 1), *self._shock("trend_var", name)])

    def _harmonic(self, key: str, period: float, harmonic: int) -> None:
        """Write one harmonic of a trigonometric seasonal, as a rotation of two states.

        The second state is scaled by the sine, so that only sin² appears. With sin² exactly 1 − cos², the
        roots stay on the unit circle although the cosine is rounded.
        """
        with localcontext(prec=60):
            cosine = Decimal(f"{math.cos(2 * math.pi * harmonic / period):.14f}").normalize() + 0
            square = 1 - cosine**2
        wave = self._component(f"wave_{period:g}_{harmonic}", 2 if square else 1)
        auxiliary = [self.writer.variable(f"{wave}_aux")] if square else []
        cos, sin2 = ("" if v == 1 else "-" if v == -1 else f"{v:f}*" for v in (cosine, square))
        diagonal = [cos + at_lag(wave, 1)] if cosine else []
        self.writer.add_equation(
            wave, [*diagonal, *(at_lag(name, 1) for name in auxiliary), *self._shock(key, wave)]
        )
        for name in auxiliary:
            diagonal = [cos + at_lag(name, 1)] if cosine else []
            self.writer.add_equation(
                name, [f"-{sin2}{at_lag(wave, 1)}", *diagonal, *self._shock(key, name, sin2)]
            )

    def _cycle(self) -> None:
        damped = self.model.damped_cycle
        cycle, auxiliary = self._component("cycle", 0 if damped else 2), self.writer.variable("cycle_aux")
        damping = f"{self._parameter('cycle_damp')}*" if damped else ""
        cos, sin = (f"{damping}{function}({self._parameter('cycle_freq')})*" for function in ("cos", "sin"))
        for name, terms in (
            (cycle, [cos + at_lag(cycle, 1), sin + at_lag(auxiliary, 1)]),
            (auxiliary, [cos + at_lag(auxiliary, 1), "-" + sin + at_lag(cycle, 1)]),
        ):
            self.writer.add_equation(name, [*terms, *self._shock("cycle_var", name)])
