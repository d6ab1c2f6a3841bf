"""`afim.responses`: impulse responses and variance shares, their identifiability and standard errors."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from afim import limits
from afim.algebra.scalars import to_count
from afim.analysis.derived.decision import Decision
from afim.analysis.derived.quantities import SampleFunctions
from afim.analysis.derived.report import IRREGULAR_POINT
from afim.analysis.finite.power import read_probability
from afim.analysis.finite.sample import FiniteSample
from afim.analysis.finite.sentences import COVARIANCE_ESTIMATORS
from afim.analysis.responses.horizon import Horizon
from afim.analysis.responses.modular import constant_along
from afim.analysis.responses.names import input_names, shock_names, variable_names
from afim.analysis.responses.numerical import NumericalResponses
from afim.analysis.responses.result import Responses
from afim.analysis.symbols import require_values
from afim.errors import InputError, unknown_name_message
from afim.inference.solver import Solver
from afim.model.formatting import join_names
from afim.model.model import Fitted, Model, require_model
from afim.model.readers import as_list
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array

_MAX_RESPONSES = 5_000_000


def responses(
    model: Model | Fitted,
    steps: int = 20,
    *,
    n: int | None = None,
    rows: int | None = None,
    level: float | str = 0.95,
    cumulative: bool = False,
    inputs: bool = False,
    shocks: str | Sequence[str] | None = None,
    variables: str | Sequence[str] | None = None,
) -> Responses:
    """Each variable's response to a shock of one standard deviation, and each shock's share of its variance.

    Both are given at steps 0 to `steps`, with an exact decision on whether they are identifiable. Correlated
    shocks are orthogonalised in the order written. `cumulative` sums the responses over the steps. `shocks`
    and `variables` choose some by name. With `inputs`, the responses are to a pulse of size 1 in each input
    instead.

    With `n` observations the standard errors are asymptotic. With `rows`, a `[sample]` or a fit, they are
    those of that sample. `level` is the confidence of the pointwise bands.
    """
    source, model = model, require_model(model)
    require_values(model, "an impulse response")
    steps, confidence = to_count(steps, "steps", 0, limits.LAG), read_probability(level, "level")
    all_variables, all_shocks = variable_names(model), (input_names if inputs else shock_names)(model)
    if not all_shocks:
        raise InputError("--inputs: the model has no inputs")
    if (steps + 1) * len(all_variables) * len(all_shocks) > _MAX_RESPONSES:
        raise InputError(f"steps × variables × shocks is beyond the limit of {_MAX_RESPONSES:,}")
    kept_variables = _chosen(variables, all_variables, "variable")
    kept_shocks = _chosen(shocks, all_shocks, "shock")

    sample = FiniteSample(model, n, rows)
    if sample.recorded:  # a fit holds its whole covariance matrix, and a model file only a small one
        sample.recorded = getattr(source, "_covariance", sample.recorded)
    if cumulative and not sample.form.time.is_discrete:
        raise InputError("--cumulative applies in discrete time")
    interval = sample.mean_interval() or 1.0
    # The inputs of an ARMAX model are differenced with its series, which leaves the responses as they are.
    differences = () if inputs and sample.form.exog else sample.sample.differences()
    horizon = Horizon(steps, sample.form.observed, differences, bool(cumulative), interval, bool(inputs))
    analysis = _Analysis(SampleFunctions(sample), horizon)

    def selected(array: Any) -> Any:
        return array[:, :, list(kept_variables.values())][..., list(kept_shocks.values())]

    errors = analysis.standard_errors()
    return Responses(
        model,
        list(kept_shocks),
        list(kept_variables),
        values=selected(analysis.numerical.values),
        identifiable=selected(analysis.identifiable),
        errors=None if errors is None else selected(errors),
        horizon=horizon,
        n=sample.n,
        level=confidence,
        notes=analysis.notes(all_shocks),
        warnings=analysis.warnings(),
    )


def _chosen(wanted: object, names: Sequence[str], what: str) -> dict[str, int]:
    chosen = as_list(names if wanted is None else wanted)
    if not len(chosen):
        raise InputError(f"--{what}s: expected at least one name")
    for name in chosen:
        if name not in names:
            raise InputError(f"--{what}s: {unknown_name_message(what, name, names)}")
    return {name: names.index(name) for name in chosen}


class _Analysis:
    """Arrays in the layout of `NumericalResponses.values`. `identifiable` holds True, False or None."""

    def __init__(self, functions: SampleFunctions, horizon: Horizon) -> None:
        self._functions, self._horizon, self._sample = functions, horizon, functions.sample
        sample, form = self._sample, self._sample.form
        self._solver = Solver(form, sample.sample.measurement_variance)
        self.numerical = NumericalResponses(self._solver, horizon)
        if not np.isfinite(self.numerical.values[0]).all():
            raise InputError("the responses are beyond the range of floating point")
        describes_sample = sample.has_explicit_design or sample.recorded or not form.time.is_discrete
        self._covariance: ParameterCovariance | None = (
            functions.covariance if describes_sample else functions.asymptotic_covariance_at_n()
        )
        self._undecided: Decision | None = None
        self.identifiable = self._decide()

    def _decide(self) -> Any:
        form, neighbourhood = self._sample.form, self._functions.neighbourhood
        identifiable = np.full(self.numerical.values.shape, True, dtype=object)
        # The responses of an ARMA model are its Wold representation, which the process determines.
        if not form.monic or self._horizon.of_inputs or self._functions.study_null_space:
            if not neighbourhood.exhaustive:
                identifiable[...], self._undecided = None, Decision.FIRST_ORDER
            for probe in neighbourhood.probes:
                identifiable[~constant_along(form, self._horizon, probe, neighbourhood.prime)] = False
        singular = self._depends_on(self._functions.numerically_confounded(self._covariance))
        if (singular := singular & identifiable.astype(bool)).any():
            identifiable[singular], self._undecided = None, Decision.NUMERICALLY_SINGULAR
        if self._horizon.of_inputs:  # they have no variance shares
            identifiable[1] = None
        return identifiable

    def _depends_on(self, names: Collection[str]) -> Any:
        parameters = self._solver.parameters
        indices = [k for k, name in enumerate(parameters.names[: parameters.nonlinear]) if name in names]
        return self.numerical.derivative_norms(np.diag(parameters.scales)[indices]) > 0

    def standard_errors(self) -> Array | None:
        """NaN where there is none."""
        if self._covariance is None:
            return None
        method, names = self._functions.delta_method(self._covariance), self._solver.parameters.names
        root, places = method.root(), {name: index for index, name in enumerate(names)}
        directions = np.zeros((root.shape[1], len(names)))
        directions[:, [places[name] for name in method.names]] = root.T
        errors = self.numerical.derivative_norms(directions)
        # A covariance between noises that a fit restricted to 0 is absent from the matrix, and is known.
        zeros = {name for name, value in self._functions.neighbourhood.values.items() if value == 0}
        known = zeros - {*self._covariance.names, *self._sample.form.parameters}
        errors[self._depends_on(set(names) - set(method.names) - known)] = np.nan
        errors[~self.identifiable.astype(bool)] = np.nan
        errors[..., np.logical_not(self.numerical.active)] = np.nan
        return errors

    def notes(self, shocks: Sequence[str]) -> list[str]:
        form, sample, horizon, notes = self._sample.form, self._sample.sample, self._horizon, []
        covariances = [entry for r, row in enumerate(form.covariance_formulas) for entry in row[:r]]
        if (
            len(shocks) > 1
            and not horizon.of_inputs
            and (form.is_innovations_form or any(entry != 0 for entry in covariances))
        ):
            order = ", ".join(shocks) if len(shocks) <= 8 else f"{shocks[0]} to {shocks[-1]}"
            notes.append(
                f"The shocks are orthogonalised by a Cholesky factor, in the order written: {order}. If they "
                "are correlated, another order gives other responses."
            )
        if inactive := [
            name for name, active in zip(shocks, self.numerical.active, strict=True) if not active
        ]:
            notes.append(f"No variance is left for {join_names(inactive)}, whose responses are therefore 0.")
        if horizon.differences:
            notes.append(
                "The responses of the observed series are those of their levels, before differencing."
            )
        if sample.log:
            notes.append("The responses are those of the logarithms of the series.")
        if (form.exog or form.forcing.inputs) and not horizon.of_inputs:
            notes.append("The inputs are held fixed; --inputs gives the responses to them.")
        if form.forcing.effects:
            notes.append("The unit effects are held at 0, so these figures are within a unit.")
        if not form.time.is_discrete:
            notes.append(
                f"A step is {horizon.interval:g} in the model's unit of time. The shock is a jump in the "
                "Wiener process, of its standard deviation over one unit of time."
            )
        if self._undecided:
            notes.append(f"Each figure marked ? {self._undecided.value}.")
        if self._covariance:
            basis = COVARIANCE_ESTIMATORS.get(self._covariance.basis, "the fit")
            notes.append(f"The standard errors are by the delta method, and come from {basis}.")
        return notes

    def warnings(self) -> list[str]:
        if self._covariance is None:
            return []
        regular = self._functions.neighbourhood.regular
        return [*self._functions.identification.boundary_warnings, *([] if regular else [IRREGULAR_POINT])]
