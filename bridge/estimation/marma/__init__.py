"""Estimation of matrix ARMA (MARMA) models, whose observations are matrices."""

from afim import limits
from afim.estimation.estimator import CONVENTION, LAGS, MEAN, SELECT, STARTS, Estimator, Option, counts

ESTIMATOR = Estimator(
    "--kind marma",
    "afim.estimation.marma.fitting:fit_marma",
    ("ml", "cls"),
    (
        MEAN,
        CONVENTION,
        Option(
            "shape",
            "ROWS,COLS",
            "marma: the matrix that the columns fill, column by column.",
            lambda given: counts(given, "shape", dict.fromkeys(("rows", "columns"), limits.DIMENSION), 1),
        ),
        Option("diagonal", None, "marma: a diagonal noise covariance.", bool),
        SELECT,
        LAGS,
        STARTS,
    ),
    lambda kind, _, options, data: (
        kind == "marma" if kind else "shape" in options or getattr(data, "ndim", 0) == 3
    ),
)
