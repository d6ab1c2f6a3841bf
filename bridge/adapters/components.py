"""statsmodels' UnobservedComponents."""

from __future__ import annotations

import math
from decimal import Decimal, localcontext
from typing import Any

import numpy as np

from afim.adapters.reading import (
    Reading,
    exog_columns,
    given_names,
    held_places,
    state_coefficients,
    table,
)
from afim.adapters.writing import Writer, at, writer_for
from afim.model.sample import Sample


def unobserved_components(results: Any) -> Reading:
    model, estimates = results.model, np.asarray(results.params, dtype=float)
    slopes = np.arange(len(estimates))[None, len(estimates) - model.k_exog :]
    if model.k_exog and not model.mle_regression:
        estimates, slopes = state_coefficients(results, model.k_exog)
    parts = _Components(model, writer_for(results, estimates))
    reading = Reading(
        estimates,
        parts.writer.keys(),
        parts.writer.places(),
        int(results.nobs),
        table(model.endog),
        Sample(columns=given_names(model.data.orig_endog)),
        held_back=parts.unit_roots,
        held=held_places(results),
        regressors=exog_columns(model.data.orig_exog, model.exog, slopes),
    )
    if reading.regressors and reading.endog is None:
        names = [model.param_names[place].removeprefix("beta.") for place in slopes[0]]
        reading.regressors = reading.regressors._replace(names=names)
    if model.cycle and model.damped_cycle and not model.stochastic_cycle:
        reading.notes.append(
            "A damped cycle without noise is only the trace of an unknown start. In afim it has died out, so "
            "nothing identifies it, and forecasts lack it."
        )
    return reading


class _Components:
    """Writes each component's equations. `terms` sum to the series."""

    def __init__(self, model: Any, writer: Writer) -> None:
        self.model, self.writer = model, writer
        self.terms: list[str] = []
        self.unit_roots = 0
        # By key, since two trigonometric seasons may have the same name.
        self.first = dict(zip(model.parameters, np.cumsum([0, *model.parameters.values()]), strict=False))
        if model.level:
            self._trend()
        if model.seasonal:
            season = self._component("seasonal", model.seasonal_periods - 1)
            earlier = " + ".join(at(season, lag) for lag in range(1, model.seasonal_periods))
            writer.equate(season, [f"-({earlier})", *self._shock("seasonal_var", season)])
        for index, period in enumerate(model.freq_seasonal_periods if model.freq_seasonal else ()):
            for harmonic in range(1, model.freq_seasonal_harmonics[index] + 1):
                self._wave(f"freq_seasonal_var_{index}", period, harmonic)
        if model.cycle:
            self._cycle()
        if model.autoregressive:
            ar = self._component("autoregressive", 0)
            lags = self.first["ar_coeff"] + np.arange(model.ar_order)[:, None]
            writer.equate(ar, [*writer.lagged(lags, [ar]), *self._shock("ar_var", ar)])
        if model.irregular:
            self.terms.append(writer.shock("irregular", self._parameter("irregular_var")))
        writer.equate(writer.observed[0], self.terms)
        writer.equations.insert(0, writer.equations.pop())

    def _parameter(self, key: str) -> str:
        return self.writer.parameter(self.first[key])

    def _component(self, wanted: str, unit_roots: int) -> str:
        self.terms.append(at(name := self.writer.variable(wanted), 0))
        self.unit_roots += unit_roots
        return name

    def _shock(self, key: str, variable: str, factor: str = "") -> list[str]:
        """None for a component that is not stochastic."""
        return (
            [self.writer.shock(f"u_{variable}", factor + self._parameter(key))] if key in self.first else []
        )

    def _trend(self) -> None:
        level = self._component("level", 1 + self.model.trend)
        slope = [self.writer.variable("slope")] if self.model.trend else []
        self.writer.equate(level, [*(at(v, 1) for v in (level, *slope)), *self._shock("level_var", level)])
        for name in slope:
            self.writer.equate(name, [at(name, 1), *self._shock("trend_var", name)])

    def _wave(self, key: str, period: float, harmonic: int) -> None:
        """A rotation whose second state is scaled by the sine, so that only its square appears.

        With that square exactly 1 − cos², the roots stay on the unit circle though the cosine is rounded.
        """
        with localcontext(prec=60):
            cosine = Decimal(f"{math.cos(2 * math.pi * harmonic / period):.14f}").normalize() + 0
            square = 1 - cosine**2
        wave = self._component(f"wave_{period:g}_{harmonic}", 2 if square else 1)
        partner = [self.writer.variable(f"{wave}_aux")] if square else []
        cos, sin2 = ("" if v == 1 else "-" if v == -1 else f"{v:f}*" for v in (cosine, square))
        own = [cos + at(wave, 1)] * bool(cosine)
        self.writer.equate(wave, [*own, *(at(name, 1) for name in partner), *self._shock(key, wave)])
        for name in partner:
            own = [cos + at(name, 1)] * bool(cosine)
            self.writer.equate(name, [f"-{sin2}{at(wave, 1)}", *own, *self._shock(key, name, sin2)])

    def _cycle(self) -> None:
        damped = self.model.damped_cycle
        cycle, partner = self._component("cycle", 0 if damped else 2), self.writer.variable("cycle_aux")
        damping = f"{self._parameter('cycle_damp')}*" if damped else ""
        cos, sin = (f"{damping}{function}({self._parameter('cycle_freq')})*" for function in ("cos", "sin"))
        for name, terms in (
            (cycle, [cos + at(cycle, 1), sin + at(partner, 1)]),
            (partner, [cos + at(partner, 1), "-" + sin + at(cycle, 1)]),
        ):
            self.writer.equate(name, [*terms, *self._shock("cycle_var", name)])
