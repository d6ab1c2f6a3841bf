"""The sample that statsmodels' estimates rest on, which need not be the rows that its results hold.

`apply`, `append` and `extend` keep the estimates and their covariance, and replace the rows and their count.
VARMAX's `extend` replaces the covariance too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from afim.adapters.reading import Reading
from afim.errors import InputError
from afim.statespace.arrays import Array

_ELSEWHERE = "estimated using a different dataset"
_FEW = 20  # rows of inputs, below which they say too little of those that are gone


class Origin(NamedTuple):
    """The sample is the reading's first `rows`; None if it is not among them.

    `n` is None if it cannot be told, and is then estimated from the `covariance`. That is given where the
    fit's own errors are to be kept. `clue` says how an `n` that is not certain was found.
    """

    rows: int | None
    n: int | None
    covariance: Array | None = None
    clue: str = ""


def is_applied(results: Any) -> bool:
    said = (
        (getattr(results, "cov_kwds", None) or {}).get("description"),
        getattr(results, "_summary_text", ""),
    )
    return any(_ELSEWHERE in (text or "") for text in said)


def _was_fitted(results: Any) -> bool:
    return hasattr(results, "mle_retvals") or hasattr(results, "fit_details")


def extension(results: Any) -> int:
    """If `extend` made these results, the rows that came before theirs, where statsmodels counts them."""
    model = results.model
    before = int(getattr(getattr(model, "_spec_arima", model), "trend_offset", 1)) - 1
    if before < 1 or _was_fitted(results):
        return 0
    if model.ssm is None:  # after remove_data()
        return before
    return before if model.ssm.initialization.initialization_type == "known" else 0


def origin_of(results: Any, reading: Reading, n: int | None) -> Origin:
    filtered = hasattr(results, "filter_results")
    kept = getattr(results, "cov_type", "") != "none"
    before = extension(results) if filtered else 0
    applied = is_applied(results)
    if not (applied or before or (filtered and not kept and not _was_fitted(results))):
        own = reading.observations(reading.rows) if reading.endog is not None or not filtered else None
        if own is not None:
            require_same(n, own)
            return Origin(reading.rows, own, _covariance(results) if reading.least_squares else None)
        reading.notes.append(
            "remove_data() has deleted the rows, so gaps and regressors' values are not in the model"
            + (", and n counts every row." if n is None else ".")
        )
        return Origin(None, n or reading.observations(reading.rows), _covariance(results) if kept else None)

    covariance = _covariance(results) if applied else None
    if covariance is None and reading.inputs and reading.rows < _FEW:
        raise InputError(
            "these results keep neither the estimates' covariance nor the inputs that they were fitted to, "
            f"and {reading.rows} new rows cannot stand for those; take over the results of fit() itself"
        )
    if before:
        reading.notes.append(
            "These results come from extend(). Row 1 of the model is the first of the earlier rows, so give "
            "a forecast the whole series."
        )
    elif covariance is not None and (rows := _leading_rows(results, reading, covariance)):
        require_same(n, own := reading.observations(rows))
        if rows < reading.rows:
            reading.notes.append(
                f"The estimates rest on the first {rows:,} of these {reading.rows:,} rows, as their "
                "covariance shows. The model's sample is those."
            )
        return Origin(rows, own, None if filtered else covariance)
    if n is not None:
        return Origin(None, n, covariance)
    if before:
        lost = sum(reading.sample.differences())
        return Origin(None, max(before - lost, 1), covariance, "from the row at which the extension starts")
    counted = None if filtered else _counted(results, reading)
    return Origin(None, counted, covariance)


def require_same(given: int | None, own: int) -> None:
    if given not in (None, own):
        raise InputError(
            f"n: the estimates rest on {own:,} observations, not {given:,}; afim.check(model, n) gives the "
            "errors for another length"
        )


def _covariance(results: Any) -> Array:
    return np.asarray(results.cov_params(), dtype=float)


def _leading_rows(results: Any, reading: Reading, covariance: Array) -> int | None:
    """After `append`, the sample is the leading rows whose scores or regressors give that covariance."""
    if reading.endog is None:
        return None
    if hasattr(results, "filter_results"):
        if results.cov_type != "opg":
            return None
        free = [place for place in range(len(covariance)) if place not in reading.held]
        scores = results.model.score_obs(np.asarray(results.params))[:, free]
        covariance = covariance[np.ix_(free, free)]
    else:
        scores, covariance = results.model._x, np.asarray(results.normalized_cov_params)
    # The leverages of a sample's own rows sum to the rank of its information.
    leverages = np.cumsum(np.sum(scores @ covariance * scores, axis=1))
    spread = np.sqrt(np.abs(np.diag(covariance)))
    if not (np.isfinite(leverages).all() and spread.all()):
        return None
    rank = np.linalg.matrix_rank(covariance / np.outer(spread, spread))
    count = int(np.argmin(np.abs(leverages - rank))) + 1
    again = covariance @ scores[:count].T @ scores[:count] @ covariance
    same = np.all(np.abs(again - covariance) <= 1e-5 * np.outer(spread, spread))
    return count + reading.rows - len(scores) if same else None


def _counted(results: Any, reading: Reading) -> int | None:
    """With a constant among the regressors X, its own entry of XᵀX is the number of rows."""
    if (terms := reading.terms) is None or not terms.has_constant():
        return None
    ones = np.zeros(len(reading.estimates))
    ones[terms.places[0]] = np.linalg.lstsq(terms.weights.T, terms.one)[0]
    count = float(ones @ np.linalg.lstsq(results.normalized_cov_params, ones, rcond=0)[0])
    return round(count) if count >= 1 and abs(count - round(count)) < 1e-3 else None
