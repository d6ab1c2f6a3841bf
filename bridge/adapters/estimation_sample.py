"""The sample from which statsmodels estimated a model, which may differ from the data in its results.

`apply`, `append` and `extend` keep the estimates and their covariance, and replace the rows and their count.
VARMAX's `extend` replaces the covariance too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from afim.adapters.extracted_fit import ExtractedFit
from afim.errors import DataError, InputError
from afim.statespace.arrays import Array
from afim.statespace.rank import gram_factor

_APPLIED_MARKER = "estimated using a different dataset"
_MIN_INPUT_ROWS = 20  # fewer new rows of inputs cannot represent the inputs of the estimation sample


class EstimationSample(NamedTuple):
    """The estimation sample: the first `rows` of the results' data, or None if they do not contain it.

    `n` is None if it is unknown, and is then estimated from `covariance`, the covariance of the estimates.
    That is set only if the fit's own standard errors are to be kept. `inferred_from` says how an uncertain
    `n` was inferred.
    """

    rows: int | None
    n: int | None
    covariance: Array | None = None
    inferred_from: str = ""


def is_applied(results: Any) -> bool:
    """Whether statsmodels marks the parameters as estimated from other data, as after `apply`."""
    descriptions = (
        (getattr(results, "cov_kwds", None) or {}).get("description"),
        getattr(results, "_summary_text", ""),
    )
    return any(_APPLIED_MARKER in (text or "") for text in descriptions)


def _was_fitted(results: Any) -> bool:
    return hasattr(results, "mle_retvals") or hasattr(results, "fit_details")


def rows_before_extension(results: Any) -> int:
    """For results of `extend`, the number of earlier rows, if statsmodels records it; otherwise 0."""
    model = results.model
    earlier_rows = int(getattr(getattr(model, "_spec_arima", model), "trend_offset", 1)) - 1
    if earlier_rows < 1 or _was_fitted(results):
        return 0
    if model.ssm is None:  # after remove_data()
        return earlier_rows
    return earlier_rows if model.ssm.initialization.initialization_type == "known" else 0


def find_estimation_sample(results: Any, fit: ExtractedFit, n: int | None) -> EstimationSample:
    is_state_space = hasattr(results, "filter_results")
    has_covariance = getattr(results, "cov_type", "") != "none"
    earlier_rows = rows_before_extension(results) if is_state_space else 0
    applied = is_applied(results)
    only_filtered = is_state_space and not has_covariance and not _was_fitted(results)
    if not (applied or earlier_rows or only_filtered):
        fitted_n = fit.observations(fit.rows)
        if fit.endog is not None or not is_state_space:
            if fitted_n < 1 or _was_fitted(results) or not is_state_space:
                _require_enough_data(fit, fitted_n)
            check_sample_size(n, fitted_n)
            return EstimationSample(fit.rows, fitted_n, _covariance(results) if fit.least_squares else None)
        fit.notes.append(
            "remove_data() has deleted the rows, so gaps and regressors' values are not in the model"
            + (", and n counts every row." if n is None else ".")
        )
        return EstimationSample(None, n or fitted_n, _covariance(results) if has_covariance else None)

    covariance = _covariance(results) if applied else None
    if covariance is None and fit.inputs and fit.rows < _MIN_INPUT_ROWS:
        raise InputError(
            "these results keep neither the estimates' covariance nor the inputs that they were fitted to, "
            f"and {fit.rows} new rows cannot represent those; convert the results of fit() itself"
        )
    if earlier_rows:
        fit.notes.append(
            "These results come from extend(). Row 1 of the model is the first of the earlier rows, so give "
            "a forecast the whole series."
        )
    elif covariance is not None and (rows := _leading_rows(results, fit, covariance)):
        fitted_n = fit.observations(rows)
        check_sample_size(n, fitted_n)
        if rows < fit.rows:
            fit.notes.append(
                f"The covariance of the estimates shows that they come from the first {rows:,} of these "
                f"{fit.rows:,} rows. Those rows are the model's sample."
            )
        return EstimationSample(rows, fitted_n, None if is_state_space else covariance)
    if n is not None:
        return EstimationSample(None, n, covariance)
    if earlier_rows:
        inferred = max(earlier_rows - sum(fit.sample.differences()), 1)
        return EstimationSample(None, inferred, covariance, "from the row at which the extension starts")
    counted = None if is_state_space else _size_from_gram_matrix(results, fit)
    return EstimationSample(None, counted, covariance)


def _require_enough_data(fit: ExtractedFit, n: int) -> None:
    """Refuse what statsmodels fits although the data cannot determine it."""
    if fit.endog is None:
        return
    values, parameters = max(n, 0) * fit.endog.shape[1], len(fit.estimates) - len(fit.fixed_indices)
    if values < max(parameters, 1):
        raise DataError(
            f"the fit has {parameters:,} parameters, and only {values:,} values after any differences and "
            "initial rows, so its estimates are arbitrary"
        )
    if (np.fmax.reduce(fit.endog) == np.fmin.reduce(fit.endog)).any():
        raise DataError("the fit is of a constant series, so its estimates are arbitrary")


def check_sample_size(requested: int | None, fitted_n: int) -> None:
    if requested not in (None, fitted_n):
        raise InputError(
            f"n: the model was estimated from {fitted_n:,} observations, not {requested:,}; "
            "afim.check(model, n) gives the standard errors for another sample size"
        )


def _covariance(results: Any) -> Array:
    return np.asarray(results.cov_params(), dtype=float)


def _leading_rows(results: Any, fit: ExtractedFit, covariance: Array) -> int | None:
    """The number of leading rows whose scores or regressors reproduce `covariance`, or None.

    After `append`, those rows are the estimation sample.
    """
    if fit.endog is None:
        return None
    if hasattr(results, "filter_results"):
        if results.cov_type != "opg":
            return None
        free = [index for index in range(len(covariance)) if index not in fit.fixed_indices]
        scores = results.model.score_obs(np.asarray(results.params))[:, free]
        covariance = covariance[np.ix_(free, free)]
    else:
        scores, covariance = results.model._x, np.asarray(results.normalized_cov_params)
    # Over the estimation sample, the leverages sum to the rank of the information matrix.
    leverages = np.cumsum(np.sum(scores @ covariance * scores, axis=1))
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    if not (np.isfinite(leverages).all() and deviations.all()):
        return None
    rank = len(gram_factor(covariance / np.outer(deviations, deviations)))
    count = int(np.argmin(np.abs(leverages - rank))) + 1
    reproduced = covariance @ scores[:count].T @ scores[:count] @ covariance
    same = np.all(np.abs(reproduced - covariance) <= 1e-5 * np.outer(deviations, deviations))
    return count + fit.rows - len(scores) if same else None


def _size_from_gram_matrix(results: Any, fit: ExtractedFit) -> int | None:
    """The sample size from XᵀX, where it is the entry of the constant regressor; None without one."""
    if (terms := fit.terms) is None or not terms.has_constant():
        return None
    ones = np.zeros(len(fit.estimates))
    ones[terms.indices[0]] = np.linalg.lstsq(terms.weights.T, terms.constant, rcond=None)[0]
    count = float(ones @ np.linalg.lstsq(results.normalized_cov_params, ones, rcond=0)[0])
    return round(count) if count >= 1 and abs(count - round(count)) < 1e-3 else None
