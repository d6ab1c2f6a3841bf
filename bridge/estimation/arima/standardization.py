"""Data are centred and scaled for an ARIMA fit, so that it does not depend on their units.

The estimates are then written as a model in the original units.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.estimation.arima.structure import ArimaData, ArimaEstimate, LagStructure
from afim.estimation.inputs import (
    absent_lags,
    input_notes,
    input_process,
    require_complete,
    require_independent,
    symmetric,
)
from afim.estimation.saving import regressor_keys, regressor_names, rounded_model, sample_keys
from afim.estimation.scaling import centre_and_scale, rounded_means
from afim.inference.design import constant_column
from afim.io.observations import Observations
from afim.io.transforms import stationary_values, undifferenced_values
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.model.sample import Sample
from afim.statespace.schedule import Schedule


class StandardizedSeries:
    """`data` are what is fitted. `levels` are the series after any logarithm, in their own units.

    A row that lacks a regressor counts as missing.
    """

    def __init__(
        self,
        series: Observations,
        inputs: Observations | None,
        xreg: Observations | None,
        sample: Sample,
        structure: LagStructure,
        mean: bool,
    ) -> None:
        self.series, self.inputs, self.xreg, self.sample, self.mean = series, inputs, xreg, sample, mean
        rows, size = series.values.shape
        regressors = xreg.values if xreg else np.zeros((rows, 0))
        self._lacks_regressor = np.asarray(np.isnan(regressors).any(axis=1))
        self._regressors = np.nan_to_num(regressors)
        self.levels = np.where(self._lacks_regressor[:, None], np.nan, undifferenced_values(series, sample))
        if inputs:
            require_complete(inputs)
        input_terms = len(inputs.names) * len(structure.input_lags) if inputs else 0
        per_equation = size * structure.terms + input_terms + regressors.shape[1] + mean
        least = structure.longest_lag + per_equation + size + 1
        differences = stationary_values(series, sample, least=least, values=self.levels)
        x = (
            stationary_values(inputs, sample._replace(log=False))
            if inputs
            else np.zeros((len(differences), 0))
        )
        for column in np.flatnonzero(np.isfinite(differences).sum(axis=0) < 2):
            # Gaps leave no differences, so the changes between observed values must give the scale.
            changes = np.diff(self.levels[np.isfinite(self.levels[:, column]), column])
            differences[:, column] = np.resize(changes, len(differences))
        self._centre, self.scale = centre_and_scale(differences, mean)
        self._input_centre, self.input_scale = centre_and_scale(x, mean)
        x = (x - self._input_centre) / self.input_scale
        together = np.hstack([(differences - self._centre) / self.scale, x])
        complete = np.isfinite(together).all(axis=1)
        if complete.sum() > together.shape[1] > 1:
            require_independent(together[complete], f"{series.source}: the columns")

        schedule = Schedule.from_values(self.levels)._replace(differences=sample.differences())
        constant = constant_column(schedule, rows)[:, None] if mean else np.zeros((rows, 0))
        y = self.levels - constant * self._centre if mean else self.levels
        if schedule.differences:
            y = y - y[np.isfinite(y).argmax(axis=0), range(size)]
        # Where a mean or differences absorb a regressor's offset, it is removed, since it would cost digits.
        self._regressor_origin = self._regressors[self._lacks_regressor.argmin()] * bool(
            mean or schedule.differences
        )
        shifted = np.nan_to_num(regressors - self._regressor_origin)
        self.data = ArimaData(schedule, y / self.scale, np.hstack([constant, shifted]), x)

    def log_likelihood(self, estimate: ArimaEstimate) -> float:
        """The estimate's log-likelihood in the original units."""
        return estimate.log_likelihood - float(estimate.contrasts @ np.log(self.scale))

    def model(self, structure: LagStructure, estimate: ArimaEstimate, convention: str) -> Model:
        scale, size = self.scale, len(self.scale)
        signed = zip(SIGNS[convention] * 2, estimate.factors, strict=True)
        ar, ma, seasonal_ar, seasonal_ma = (
            sign * lags * scale[:, None] / scale + 0.0 for sign, lags in signed
        )
        keys: dict[str, Any] = {
            "convention": convention,
            "ar": ar,
            "ma": ma,
            "covariance": symmetric(estimate.covariance * np.outer(scale, scale)),
            "fixed": absent_lags("ar", structure.lags[0], size, size)
            + absent_lags("ma", structure.lags[1], size, size),
        }
        if any(structure.lags[2:]):
            keys["seasonal"] = {"period": structure.period, "ar": seasonal_ar, "ma": seasonal_ma}
        mean, coefficients = np.split(estimate.regression * scale, [int(self.mean)])
        if not self.sample.differences():
            mean = mean - self._regressor_origin @ coefficients
        means = rounded_means(self._centre + mean[0], scale) if self.mean else None
        table = sample_keys(self.series, self.sample, estimate.values // size, means, self.levels)
        if self.inputs:
            exog = np.zeros((structure.input_lags[-1] + 1, *estimate.exog.shape[1:]))
            exog[list(structure.input_lags)] = estimate.exog * scale[:, None] / self.input_scale
            process = input_process(self.data.x * self.input_scale, self.inputs.values)
            keys["exog"] = {"coefficients": exog, **process}
            keys["fixed"] += absent_lags("exog", structure.input_lags, *exog.shape[1:])
            table["input_mean"] = rounded_means(self._input_centre, self.input_scale) if self.mean else None
            table["input_columns"] = list(self.inputs.names) if self.inputs.named else None
            table["inputs"] = self.inputs.values.T.tolist()
        study = {"sample": table}
        if self.xreg:
            study["regressors"] = regressor_keys(regressor_names(self.xreg), self._regressors, coefficients)
        return rounded_model(keys, study)

    def notes(self, model: Model) -> list[str]:
        notes = [note for part in (self.series, self.inputs, self.xreg) if part for note in part.notes]
        if count := self._lacks_regressor.sum():
            notes.append(f"A row that lacks a regressor counts as missing, and {count:,} do.")
        if self.inputs:
            notes.append(
                "--exog fits ARMAX, A(L) y = C(L) x + B(L) ε: an input's effect builds up through A(L). For "
                "a regression with ARMA errors, as R's xreg and statsmodels' SARIMAX fit, use --xreg."
            )
            notes += input_notes(self.inputs.names if self.inputs.named else None, self.inputs.values, model)
        return list(dict.fromkeys(notes))
