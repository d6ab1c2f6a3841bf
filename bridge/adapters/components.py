"""Reader for statsmodels' UnobservedComponents results, which writes each component as an equation."""

from __future__ import annotations

import math
from decimal import Decimal, localcontext
from itertools import accumulate
from typing import Any

import numpy as np

from afim.adapters.equation_writer import EquationWriter, at_lag, writer_for
from afim.adapters.extracted_fit import ExtractedFit, as_columns, exog_columns, state_coefficients
from afim.statespace.arrays import Array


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
        presample_rows=components.unit_roots,
        regressors=exog_columns(model.data.orig_exog, model.exog, exog_indices),
    )
    if fit.regressors and fit.endog is None:
        names = [model.param_names[index].removeprefix("beta.") for index in exog_indices[0]]
        fit.regressors = fit.regressors._replace(names=names)
    if model.cycle and not model.damped_cycle and not model.stochastic_cycle:
        index = components.first_index["cycle_freq"]
        name = next(name for name, place in fit.indices.items() if place == index)
        fit.keys["fixed"] = [name]
        fit.frequency_effect = name, _cycle_derivative(results, estimates[index])
    if model.cycle and model.damped_cycle and not model.stochastic_cycle:
        fit.notes.append(
            "A damped cycle without noise is a transient from the initial state. afim assumes that it has "
            "died out, so it is not identifiable and forecasts omit it."
        )
    return fit


def _cycle_derivative(results: Any, frequency: float) -> Array:
    """The derivative of a cos ωt + b sin ωt by ω, which is t times the sinusoid a quarter of a period on."""
    cycle = None if results.filtered_state is None else results.cycle.smoothed
    if cycle is None or len(cycle) < 3:
        return np.zeros(0)
    following = np.append(cycle[1:], 2 * math.cos(frequency) * cycle[-1] - cycle[-2])
    return np.asarray(np.arange(len(cycle)) * (following - math.cos(frequency) * cycle) / math.sin(frequency))


class _ComponentEquations:
    """Writes the equations of all components. The observed series is the sum of `terms`."""

    def __init__(self, model: Any, writer: EquationWriter) -> None:
        self.model, self.writer = model, writer
        self.terms: list[str] = []
        self.unit_roots = 0
        # The first index of each parameter group. Groups are found by key, since two
        # trigonometric seasons may have the same name.
        starts = accumulate(model.parameters.values(), initial=0)
        self.first_index = dict(zip(model.parameters, starts, strict=False))
        if model.level:
            self._trend()
        if model.seasonal:
            season = self._component("seasonal", model.seasonal_periods - 1)
            earlier = " + ".join(at_lag(season, lag) for lag in range(1, model.seasonal_periods))
            self._add_state(season, [f"-({earlier})"], "seasonal_var")
        for index, period in enumerate(model.freq_seasonal_periods if model.freq_seasonal else ()):
            for harmonic in range(1, model.freq_seasonal_harmonics[index] + 1):
                self._harmonic(f"freq_seasonal_var_{index}", period, harmonic)
        if model.cycle:
            self._cycle()
        if model.autoregressive:
            ar = self._component("autoregressive", 0)
            lags = self.first_index["ar_coeff"] + np.arange(model.ar_order)[:, None]
            self._add_state(ar, writer.lagged(lags, [ar]), "ar_var")
        if model.irregular:
            self.terms.append(writer.add_noise_term("irregular", self._parameter("irregular_var")))
        writer.add_equation(writer.observed[0], self.terms)
        writer.equations.insert(0, writer.equations.pop())

    def _parameter(self, key: str) -> str:
        return self.writer.parameter(self.first_index[key])

    def _component(self, wanted: str, unit_roots: int) -> str:
        name = self.writer.variable(wanted)
        self.terms.append(at_lag(name, 0))
        self.unit_roots += unit_roots
        return name

    def _add_state(self, name: str, terms: list[str], variance_key: str, factor: str = "") -> None:
        """Write a state's equation, with a disturbance unless the component is deterministic."""
        if variance_key in self.first_index:
            terms = [*terms, self.writer.add_noise_term(f"u_{name}", factor + self._parameter(variance_key))]
        self.writer.add_equation(name, terms)

    def _trend(self) -> None:
        level = self._component("level", 1 + self.model.trend)
        slope = [self.writer.variable("slope")] if self.model.trend else []
        self._add_state(level, [at_lag(name, 1) for name in (level, *slope)], "level_var")
        for name in slope:
            self._add_state(name, [at_lag(name, 1)], "trend_var")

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
        self._add_state(wave, [*diagonal, *(at_lag(name, 1) for name in auxiliary)], key)
        for name in auxiliary:
            diagonal = [cos + at_lag(name, 1)] if cosine else []
            self._add_state(name, [f"-{sin2}{at_lag(wave, 1)}", *diagonal], key, sin2)

    def _cycle(self) -> None:
        damped = self.model.damped_cycle
        cycle, auxiliary = self._component("cycle", 0 if damped else 2), self.writer.variable("cycle_aux")
        damping = f"{self._parameter('cycle_damp')}*" if damped else ""
        cos, sin = (f"{damping}{function}({self._parameter('cycle_freq')})*" for function in ("cos", "sin"))
        self._add_state(cycle, [cos + at_lag(cycle, 1), sin + at_lag(auxiliary, 1)], "cycle_var")
        self._add_state(auxiliary, [cos + at_lag(auxiliary, 1), "-" + sin + at_lag(cycle, 1)], "cycle_var")
