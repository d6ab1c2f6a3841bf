"""Continuous-time ARMA models on unevenly spaced data."""

from afim.estimation.carma.times import read_time_scale
from afim.estimation.estimator import MEAN, PENALTY, STARTS, Estimator, Option

TIME = Option("time", "COLUMN", "The column of times, for carma or beside --unit.")
TIME_SCALE = Option("time_scale", "S", "carma: divide the times by S.", read_time_scale)
ERROR = Option("error", "COLUMN", "carma: the column of the measurement errors' standard deviations.")
ESTIMATOR = Estimator(
    "--kind carma",
    "afim.estimation.carma.fitting:fit_carma",
    ("ml",),
    (
        MEAN,
        TIME,
        TIME_SCALE,
        ERROR,
        Option(
            "measurement_variance", None, "carma: fit a variance of measurement, beyond any --error.", bool
        ),
        *PENALTY,
        STARTS,
    ),
    lambda kind, method, given, data: kind == "carma",
    order="p,q",
    packages=("numba",),
)
