"""Maximum likelihood for the free parameters of any model file, from its own values."""

from afim.estimation.arima import EXOG, ROBUST, XREG
from afim.estimation.carma import ERROR, TIME, TIME_SCALE
from afim.estimation.estimator import LAGS, MEAN, STARTS, Estimator, Option, read_model

ESTIMATOR = Estimator(
    "--model",
    "afim.estimation.model_file.fitting:fit_model",
    ("ml", "reml"),
    (
        Option("model", "MODEL", "Estimate this model file's parameters, in place of --order.", read_model),
        *(MEAN, EXOG, XREG, LAGS, ROBUST, TIME, TIME_SCALE, ERROR, STARTS),
    ),
    lambda kind, method, given, data: "model" in given,
    order=None,
)
