"""Data brought to unit size, so that the search does not depend on their units; and the answer back."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.errors import DataError
from afim.estimation.arima.likelihood import Data, Solution, Structure
from afim.estimation.inputs import (
    absent_lags,
    input_notes,
    input_process,
    require_complete,
    require_independent,
    symmetric,
)
from afim.estimation.saving import regressor_keys, regressor_names, rounded_model, sample_keys
from afim.io.observations import Observations
from afim.io.transforms import levels, stationary
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.model.sample import Sample
from afim.statespace.arrays import Array
from afim.statespace.schedule import Schedule
from afim.statespace.study import constant


class Prepared:
    """`levels` are the series after any logarithm, with a gap where a value or a regressor is missing."""

    def __init__(
        self,
        series: Observations,
        inputs: Observations | None,
        xreg: Observations | None,
        sample: Sample,
        structure: Structure,
        mean: bool,
    ) -> None:
        self.series, self.inputs, self.xreg, self.sample, self.mean = series, inputs, xreg, sample, mean
        rows, size = series.values.shape
        self.regressors = xreg.values if xreg else np.zeros((rows, 0))
        self.unusable = np.asarray(np.isnan(self.regressors).any(axis=1))
        self.levels = np.where(self.unusable[:, None], np.nan, levels(series, sample))
        if inputs:
            require_complete(inputs)
        _, q, _, seasonal_q = structure.orders
        each = size * structure.terms + len(inputs.names if inputs else ()) * len(structure.input_lags)
        least = (
            max(structure.presample, q + seasonal_q * structure.period)
            + each
            + self.regressors.shape[1]
            + mean
            + size
            + 1
        )
        changes = stationary(series, sample, least=least, values=self.levels)
        x = stationary(inputs, sample._replace(log=False)) if inputs else np.zeros((len(changes), 0))
        # Where gaps leave no two rows side by side, the levels must give the units.
        changes = np.where(np.isfinite(changes).sum(axis=0) > 1, changes, self.levels[: len(changes)])
        (unit, self.centre, self.scale), (x, self.input_centre, self.input_scale) = (
            _standardised(v, mean) for v in (changes, x)
        )
        both = np.hstack([unit, x])
        if (whole := np.isfinite(both).all(axis=1)).sum() > both.shape[1] > 1:
            require_independent(both[whole], f"{series.source}: the columns")

        schedule = Schedule.of(self.levels)._replace(differences=sample.differences())
        ones = constant(schedule, rows)[:, None] if mean else np.zeros((rows, 0))
        y = self.levels - ones @ self.centre[None][: ones.shape[1]]
        if schedule.differences:
            y = y - y[np.isfinite(y).argmax(axis=0), range(size)]
        self.data = Data(schedule, y / self.scale, np.hstack([ones, np.nan_to_num(self.regressors)]), x)
        self.log_unit = -float(np.log(self.scale).mean())

    def model(self, structure: Structure, found: Solution, convention: str, n: int) -> Model:
        scale, size = self.scale, len(self.scale)
        signed = zip(SIGNS[convention] * 2, found.factors, strict=True)
        ar, ma, seasonal_ar, seasonal_ma = (
            sign * lags * scale[:, None] / scale + 0.0 for sign, lags in signed
        )
        keys: dict[str, Any] = {"convention": convention, "ar": ar, "ma": ma}
        keys["covariance"] = symmetric(found.covariance * np.outer(scale, scale))
        keys["fixed"] = [
            name
            for stem, lags in zip(("ar", "ma"), structure.lags, strict=False)
            for name in absent_lags(stem, lags, size, size)
        ]
        if any(structure.lags[2:]):
            keys["seasonal"] = {"period": structure.period, "ar": seasonal_ar, "ma": seasonal_ma}
        mean, coefficients = np.split(found.regression * scale, [int(self.mean)])
        table = sample_keys(
            self.series,
            self.sample,
            n,
            _means(self.centre + mean[0], scale) if self.mean else None,
            self.levels,
        )
        if self.inputs:
            operator = np.zeros((structure.input_lags[-1] + 1, *found.exog.shape[1:]))
            operator[list(structure.input_lags)] = found.exog * scale[:, None] / self.input_scale
            keys["exog"] = {
                "coefficients": operator,
                **input_process(self.data.x * self.input_scale, self.inputs.values),
            }
            keys["fixed"] += absent_lags("exog", structure.input_lags, *operator.shape[1:])
            table["input_mean"] = _means(self.input_centre, self.input_scale) if self.mean else None
            table["input_columns"] = list(self.inputs.names) if self.inputs.named else None
            table["inputs"] = self.inputs.values.T.tolist()
        study = {"sample": table}
        if self.xreg:
            study["regressors"] = regressor_keys(
                regressor_names(self.xreg), np.nan_to_num(self.regressors), coefficients
            )
        return rounded_model(keys, study)

    def notes(self, model: Model) -> list[str]:
        notes = [note for part in (self.series, self.inputs, self.xreg) if part for note in part.notes]
        if self.unusable.any():
            notes.append(f"A row that lacks a regressor counts as missing, and {self.unusable.sum():,} do.")
        if self.inputs:
            notes.append(
                "--exog fits ARMAX, A(L) y = C(L) x + B(L) ε: an input's effect builds up through A(L). For "
                "a regression with ARMA errors, as R's xreg and statsmodels' SARIMAX fit, use --xreg."
            )
            notes += input_notes(self.inputs.names if self.inputs.named else None, self.inputs.values, model)
        return list(dict.fromkeys(notes))


def _standardised(values: Array, centred: bool) -> tuple[Array, Array, Array]:
    """Values of unit size, with their centre and their scale."""
    centre = np.nanmean(values, axis=0) * centred
    peak = np.nanmax(np.abs(values - centre), axis=0)
    if not np.all((peak > 1e-140) & (peak < 1e140)):
        raise DataError(
            "the values are too large or too small for their variance to be a double: rescale them"
        )
    scale = np.sqrt(np.nanmean((values - centre) ** 2, axis=0))
    return (values - centre) / scale, centre, scale


def _means(means: Array, scales: Array) -> list[float]:
    return [round(float(m), 7 - int(np.log10(s))) for m, s in zip(means, scales, strict=True)]
