"""An ARIMA model that many units share, given by its order in place of a file."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.estimation.arima.fitting import chosen_lags
from afim.estimation.arima.result import ArimaFit
from afim.estimation.estimator import NO_SEASON, FitRequest, Season
from afim.estimation.inputs import absent_lags
from afim.estimation.model_file.fitting import fit_observed
from afim.estimation.model_file.units import column_list, observed_units
from afim.estimation.saving import differencing_keys, rounded_model
from afim.model.kinds.lagged import SIGNS


def fit_units_by_order(
    request: FitRequest,
    unit: Any,
    time: Any = None,
    seasonal: Season = NO_SEASON,
    convention: str = "statsmodels",
    xreg: Any = None,
    ar_lags: tuple[int, ...] | None = None,
    ma_lags: tuple[int, ...] | None = None,
    **options: Any,
) -> ArimaFit:
    regressors, sample = column_list(xreg, "--xreg"), request.with_season(seasonal).sample
    panel = request.opened().read_units(request.columns, unit, time=time, inputs=regressors)
    size = len(panel.names) - len(regressors)
    ar, ma = chosen_lags("ar", request.p, ar_lags), chosen_lags("ma", request.q, ma_lags)
    ar_sign, ma_sign = SIGNS[convention]

    def start(lags: Any, sign: int) -> Any:
        """Small coefficients, with signs for which the AR and the MA factors do not cancel."""
        used = np.isin(np.arange(1, max(lags, default=0) + 1), lags)
        return sign * 0.2 / max(len(lags), 1) * used[:, None, None] * np.eye(size) + 0.0

    keys: dict[str, Any] = {
        "convention": convention,
        "ar": start(ar, -ar_sign),
        "ma": start(ma, ma_sign),
        "covariance": np.eye(size),
        "fixed": absent_lags("ar", ar, size, size) + absent_lags("ma", ma, size, size),
    }
    if seasonal.p or seasonal.q:
        keys["seasonal"] = {
            "period": seasonal.period,
            "ar": start(range(1, seasonal.p + 1), -ar_sign),
            "ma": start(range(1, seasonal.q + 1), ma_sign),
        }
    model = rounded_model(keys, {"sample": differencing_keys(sample)})
    return fit_observed(request, model, observed_units(request, model, panel, 0, len(regressors)), **options)
