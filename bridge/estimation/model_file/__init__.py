"""Maximum likelihood for the free parameters of any model file, from its own values."""

from afim.estimation.arima import AR_LAGS, EXOG, MA_LAGS, ROBUST, XREG
from afim.estimation.carma import ERROR, TIME, TIME_SCALE
from afim.estimation.estimator import CONVENTION, LAGS, MEAN, SEASONAL, STARTS, Estimator, Option, read_model

UNIT = Option("unit", "LIST", "The column that labels the independent units of a long table.")
ESTIMATOR = Estimator(
    "--model",
    "afim.estimation.model_file.fitting:fit_model",
    ("ml", "reml"),
    (
        Option("model", "MODEL", "Estimate this model file's parameters, in place of --order.", read_model),
        *(MEAN, EXOG, XREG, LAGS, ROBUST, UNIT, TIME, TIME_SCALE, ERROR, STARTS),
    ),
    lambda kind, method, given, data: "model" in given,
    order=None,
)
BY_ORDER = Estimator(
    "--order with --unit",
    "afim.estimation.model_file.by_order:fit_units_by_order",
    ("ml", "reml"),
    (UNIT, TIME, SEASONAL, MEAN, CONVENTION, XREG, AR_LAGS, MA_LAGS, LAGS, ROBUST, STARTS),
    lambda kind, method, given, data: "unit" in given and kind not in ("carma", "marma"),
)
