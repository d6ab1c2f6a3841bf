"""A fit's confidence intervals, tests and profiles by parameter name. Each is computed on first use."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from afim.algebra.threads import cached_property, single_blas_thread
from afim.analysis.finite.power import normal_critical_value, wald_p_value
from afim.errors import DataError, InputError, UnsupportedError, unknown_name_message
from afim.estimation.covariance import FittedData
from afim.inference.constrained import Function, covariance_rows
from afim.inference.expected import MEDIUM_BUDGET
from afim.inference.intervals import (
    LOG_WALD,
    PROFILE,
    WALD,
    Interval,
    SampleInference,
    is_affordable,
)
from afim.inference.nuisance import unidentified_at_zero
from afim.inference.parameters import mean_parameters
from afim.inference.solver import Solver
from afim.model.model import Model, form_of, sample_of
from afim.model.readers import as_list, split_names
from afim.model.record import MEASUREMENT_VARIANCE

T = TypeVar("T")

_CURVE_MARGIN = 0.9  # of the signed root, by which a profile's curve extends beyond its interval
_UNIT_OVERHEAD, _BATCH_SPEED = 300, 5  # the fixed cost of a unit, and the entries of a batch, in values
_WELL_DETERMINED = 5  # standard errors from 0, beyond which a variance's logarithm is nearly normal


class ProfileCurve(NamedTuple):
    """The `deviances` at some `values` of a parameter. In the `interval` they are below the critical one."""

    values: list[float]
    deviances: list[float]
    critical_deviance: float
    interval: Interval
    restricted: bool


class FitIntervals:
    """`errors` are the fit's standard errors. `data` is None if the fit has none, or has no likelihood.

    Without the exact likelihood of the data, every interval is Wald's. `profiled` names the parameters whose
    interval is to be the profile's where it would be Wald's. `failure` says why a better method was given up.
    """

    def __init__(self, model: Model, errors: Mapping[str, float], data: FittedData | None) -> None:
        self._model, self._errors = model, errors
        has_likelihood = data is not None and not (data.robust or data.penalty or form_of(model).exog)
        self._data = (
            data._replace(initialization="stationary", presample=0) if data and has_likelihood else None
        )
        self.profiled: list[str] = []
        self.derived: Mapping[str, Function] = {}
        """Further functions of θ by name, whose profiles may be asked for."""
        self.failure: str | None = None
        self._results: dict[tuple[Any, ...], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("solver", "inference")}

    @cached_property
    def solver(self) -> Solver:
        return Solver(form_of(self._model), sample_of(self._model).measurement_variance)

    @cached_property
    def inference(self) -> SampleInference | None:
        """Intervals and tests for any function of θ, or None if the fit is not by the exact likelihood."""
        if self._data is None:
            return None
        dataset = self._data.dataset(self.solver, sample_of(self._model))
        values = self.solver.parameters.values
        other_maxima = [
            point for point in self._data.other_maxima if len(point) == self.solver.parameters.nonlinear
        ]
        return SampleInference(self.solver, dataset, values, 4 * MEDIUM_BUDGET, other_maxima=other_maxima)

    @cached_property
    def names(self) -> list[str]:
        """The model's parameters, any measurement variance, and the coefficients of the mean."""
        form, measured = form_of(self._model), bool(sample_of(self._model).measurement_variance)
        return [*form.parameters, *[MEASUREMENT_VARIANCE] * measured, *form.mean.values]

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.solver.parameters.names)}

    @cached_property
    def _variances(self) -> list[str]:
        names = self.solver.parameters.names
        return [names[index] for index in covariance_rows(self.solver)]

    def intervals(self, level: float) -> dict[str, Interval]:
        names = dict.fromkeys([*self.names, *(name for name in self.profiled if name not in self.derived)])
        return {name: interval for name in names if (interval := self.interval(name, level))}

    def interval(self, name: str, level: float) -> Interval | None:
        """None for a parameter that the data cannot estimate."""
        index, method = self._indices[name], self._requested_method(name)
        if self._uses_likelihood(name):
            interval = self.attempt(
                ("interval", name, level, method), lambda inference: inference.interval(index, level, method)
            )
            if interval:
                return interval
        if (error := self._errors.get(name)) is None:
            return None
        value, half = float(self.solver.parameters.values[index]), normal_critical_value(level) * error
        if name in self._variances and value > half / 20:
            return Interval(value, value / math.exp(half / value), value * math.exp(half / value), LOG_WALD)
        return Interval(value, 0.0 if name in self._variances else value - half, value + half, WALD, error)

    def p_value(self, name: str) -> float | None:
        """That of the test of 0 that goes with `interval`.

        A variance has none without its likelihood, or if some parameters are `unidentified_at_zero`.
        """
        index, method = self._indices[name], self._requested_method(name)
        if self._uses_likelihood(name) and not self.unidentified_at_zero(name):
            p_value = self.attempt(
                ("test", name, method), lambda inference: inference.p_value(index, 0, method)
            )
            if p_value is not None:
                return p_value
        if (error := self._errors.get(name)) is None or name in self._variances:
            return None
        return wald_p_value(self.solver.parameters.values[index], error)

    def unidentified_at_zero(self, name: str) -> list[str]:
        """The parameters that have no effect if this one is a variance and is 0."""
        if name not in self._variances:
            return []
        return [
            self.solver.parameters.names[k] for k in unidentified_at_zero(self.solver, self._indices[name])
        ]

    def _requested_method(self, name: str) -> str | None:
        return PROFILE if name in self.profiled and name not in self.in_mean else None

    @cached_property
    def in_mean(self) -> list[str]:
        """The parameters of the mean: coefficients of constants, inputs and regressors."""
        form = form_of(self._model)
        return [*(form.parameters[index] for index in mean_parameters(form)), *form.mean.values]

    def _uses_likelihood(self, name: str) -> bool:
        """Whether the parameter's interval is not Wald's, and is affordable or was asked for."""
        if self._data is None or not (
            name in self._variances or name in self.in_mean or name in self.profiled
        ):
            return False
        if self.profiled:
            return True
        values, variances = self._equivalent_length, len(set(self._variances) & set(self.names))
        if not self.affords_likelihood(profiles=0):
            return False
        if name not in self._variances or is_affordable(self.solver, values, profiles=variances):
            return True
        return bool(
            self.solver.parameters.values[self._indices[name]]
            < _WELL_DETERMINED * self._errors.get(name, math.inf)
        )

    @cached_property
    def _equivalent_length(self) -> int:
        """The number of values of one series whose likelihood takes as long as that of the data."""
        assert self._data is not None
        if not self._data.groups:
            return self._data.values.size
        units = self._data.dataset(self.solver, sample_of(self._model)).units
        return sum(_UNIT_OVERHEAD + unit.size // (1 if unit.is_filtered else _BATCH_SPEED) for unit in units)

    def affords_likelihood(self, *, profiles: int) -> bool:
        """Whether the likelihood exists, and a refit and so many profiles are cheap or were asked for."""
        if self._data is None:
            return False
        if self.profiled or is_affordable(self.solver, self._equivalent_length, profiles=profiles):
            return True
        self.failure = "the model and the sample are too large for it, unless --profile is given"
        return False

    def attempt(self, key: tuple[Any, ...], compute: Callable[[SampleInference], T]) -> T | None:
        """The result of a computation, which is kept under the `key`. None, and a `failure`, if it fails."""
        if key not in self._results:
            self._results[key] = None
            try:
                with single_blas_thread(), np.errstate(all="ignore"):
                    self._results[key] = self.inference and compute(self.inference)
            except (UnsupportedError, DataError) as error:
                self.failure = str(error)
            except np.linalg.LinAlgError:
                self.failure = "the covariance matrix of the observations is singular to working precision"
        result: T | None = self._results[key]
        return result

    def request_profiles(self, given: bool | str | Sequence[str]) -> None:
        """`given` is True for all parameters. Text is a list of names, or `all`."""
        if isinstance(given, str):
            given = True if given == "all" and given not in self._indices else split_names(given)
        names = (
            [*self.names, *self.derived]
            if isinstance(given, bool)
            else [str(name) for name in as_list(given)]
        )
        self._require_profiles(names)
        self.profiled = names

    def _require_profiles(self, names: Sequence[str]) -> None:
        if self._data is None:
            raise InputError(
                "--profile needs the exact Gaussian likelihood of the data, so it does not apply with "
                "inputs, --robust, a penalty, moments, a matrix-valued model or another package's fit"
            )
        for name in names:
            if name not in (known := [*self._indices, *self.derived]):
                raise InputError(f"--profile: {unknown_name_message('parameter', name, known)}")

    def curve(self, name: str, level: float) -> ProfileCurve | None:
        """The profile of one parameter, or None if the data cannot estimate it."""
        self._require_profiles([name])
        estimand = self.derived[name] if name in self.derived else self._indices[name]

        def compute(inference: SampleInference) -> ProfileCurve | None:
            interval, profile = inference.interval(estimand, level, PROFILE), inference.profile(estimand)
            if interval is None or profile is None:
                return None
            critical = inference.critical_deviance(estimand, level)
            values, deviances = profile.curve((math.sqrt(critical) + _CURVE_MARGIN) ** 2)
            return ProfileCurve(values, deviances, critical, interval, inference.surface.dataset.restricted)

        return self.attempt(("curve", name, level), compute)
