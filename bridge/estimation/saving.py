"""The keys of a fitted model's file: its rounded estimates, and the description of its sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from afim.errors import ConvergenceError, ModelError
from afim.inference.inputs import as_event
from afim.io.observations import Observations
from afim.model.model import Model
from afim.model.sample import Sample
from afim.model.schema import covariance_as_parameters
from afim.statespace.arrays import Array

SAVED_VALUES = 30_000
"""The most numbers that a model file holds row by row, which keeps it within the limit on its size."""


def sample_keys(
    series: Observations, sample: Sample, n: int, mean: Any = None, values: Array | None = None
) -> dict[str, Any]:
    """The `[sample]` table of a model fitted to `n` transformed observations less their `mean`."""
    return {
        "n": n,
        "rows": len(series),
        "missing": gap_keys(series.values if values is None else values),
        "log": sample.log,
        **differencing_keys(sample),
        "mean": None if mean is None else [float(value) for value in np.ravel(mean)],
        "columns": list(series.names) if series.named else None,
        "dates": "ignore" if series.dates_ignored else None,
    }


def differencing_keys(sample: Sample) -> dict[str, Any]:
    return {
        "difference": sample.difference,
        "seasonal_difference": sample.seasonal_difference,
        "period": sample.period if sample.seasonal_difference else None,
    }


def gap_keys(values: Array) -> list[Any]:
    """The `missing` of `[sample]`: rows, and pairs of a row and a series."""
    missing = np.isnan(values)
    whole = np.asarray(missing.all(axis=1))
    return [*(np.flatnonzero(whole) + 1).tolist(), *(np.argwhere(missing & ~whole[:, None]) + 1).tolist()]


def is_too_long_to_save(sample: Sample) -> bool:
    """Whether the sample holds more than `SAVED_VALUES` numbers row by row."""
    further_inputs = sum(map(len, sample.inputs[1:]))  # `lengths` has the first
    return sum(length for _, length in sample.lengths()) + further_inputs + len(sample.gaps()) > SAVED_VALUES


def without_rows(sample: Sample, series: int) -> Sample:
    """The sample with nothing that is listed row by row. Very many gaps become a percentage of the rows."""
    regressors = tuple(replace(r, shape="column", values=()) if r.values else r for r in sample.regressors)
    named = tuple(replace(x, shape="column", values=()) if x.values else x for x in sample.named_inputs)
    missing = sample.missing
    if len(sample.gaps()) >= SAVED_VALUES:
        count = sum((gap.last - gap.first + 1) * (1 if gap.series else series) for gap in sample.gaps())
        missing = fmpq(100 * count // (series * (sample.rows or 1)), 100)
    return sample._replace(
        regressors=regressors, named_inputs=named, inputs=(), times=(), measurement_error=(), missing=missing
    )


def regressor_names(columns: Observations) -> list[str]:
    count = len(columns.names)
    return (
        list(columns.names) if columns.named else ["x"] if count == 1 else [f"x{k + 1}" for k in range(count)]
    )


def regressor_keys(names: Sequence[str], columns: Array, coefficients: Array) -> dict[str, Any]:
    """The `[regressors]` table, from a row of coefficients for each column.

    A step, pulse or ramp is saved by its first row, and any other column by its values.
    """
    keys = {}
    for name, column, row in zip(names, columns.T, coefficients, strict=True):
        event = as_event(column)
        # The coefficients are not rounded: with large offsets or near collinearity, their terms cancel.
        keys[name] = (dict([event]) if event else {"values": column.tolist()}) | {"coefficient": row.tolist()}
    return keys


def rounded_model(keys: dict[str, Any], study: dict[str, Any]) -> Model:
    """The model rounded to six digits, for fast exact arithmetic, or to more if it is otherwise invalid."""
    covariance = keys["covariance"]
    deviations = np.sqrt(np.diag(covariance))
    digits = 6 + int(np.log10(np.linalg.cond(covariance / np.outer(deviations, deviations))))
    try:
        return Model(_with_a_parameter(_rounded(keys, digits)) | study)
    except ModelError as error:
        if (error.key or "").partition(".")[0] in study:
            raise
        try:
            return Model(_with_a_parameter(_rounded(keys, 17)) | study)
        except ModelError as error:
            raise ConvergenceError(f"the fit did not converge to a valid model: {error}") from error


def _with_a_parameter(keys: dict[str, Any]) -> dict[str, Any]:
    """White noise has no coefficient, so its covariance is what is estimated."""
    if any(keys.get(key) for key in ("ar", "ma", "seasonal", "exog")):
        return keys
    return keys | covariance_as_parameters(keys["covariance"])


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item, digits) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return [_rounded(item, digits) for item in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
