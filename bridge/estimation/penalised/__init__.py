"""Penalties on the spectrum of one series, and the ARIMA fit that has one. The CARMA fit shares them."""

from afim.estimation.estimator import CONVENTION, MEAN, PENALTY, SEASONAL, STARTS, Estimator

ESTIMATOR = Estimator(
    "a penalised fit",
    "afim.estimation.penalised.fitting:fit_penalised_arma",
    ("ml",),
    (SEASONAL, MEAN, CONVENTION, *PENALTY, STARTS),
    lambda kind, method, given, data: any(option.name in given for option in PENALTY),
)
