"""pmdarima and statsforecast: stand-ins shaped like version 2.1.1 of each, and the packages if they are
there.
"""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import ARIMA, SARIMAX

import afim

pytestmark = pytest.mark.filterwarnings("ignore")

TRUTH = afim.arma([0.6], [0.3], seasonal={"period": 4, "ar": [0.4]})
X = np.random.default_rng(1).normal(size=(205, 2))
LEVEL = afim.simulate(TRUTH, 200, seed=1) + 0.5
Y = LEVEL.cumsum() + X[:200] @ [1, -2]


def stand_in(package, kind, **attributes):
    return type(kind, (), {"__module__": f"{package}.models", **attributes})()


def test_pmdarima_is_the_statsmodels_results_inside():
    results = SARIMAX(Y, X[:200], order=(1, 1, 1), trend="c").smooth([0.2, 1, -2, 0.6, 0.3, 1])
    arima = stand_in("pmdarima", "ARIMA", arima_res_=results)
    for fitted in arima, stand_in("pmdarima", "AutoARIMA", model_=arima):
        assert afim.from_statsmodels(fitted) == afim.from_statsmodels(results)


def test_statsforecast_gives_the_model_that_statsmodels_would():
    coefficients = {"ar1": 0.6, "ma1": 0.3, "sar1": 0.4, "drift": 0.5, "ex_1": 1.0, "ex_2": -2.0}
    found = {"coef": coefficients, "sigma2": 1.5, "arma": (1, 1, 1, 0, 4, 1, 0), "x": Y, "lambda": None}
    found |= {"mask": np.arange(6) != 1, "xreg": np.column_stack([np.arange(1.0, 201), X[:200]])}
    arima = stand_in("statsforecast", "ARIMA", model_=found)
    same = ARIMA(Y, pd.DataFrame(X[:200], columns=["x1", "x2"]), (1, 1, 1), (1, 0, 0, 4), trend="t")
    with same.fix_params({"ma.L1": 0.3}):
        expected = afim.from_statsmodels(same.smooth([0.5, 1, -2, 0.6, 0.4, 1.5]))
    for fitted in arima, stand_in("statsforecast", "StatsForecast", fitted_=np.array([[arima]])):
        assert afim.from_statsmodels(fitted) == expected


@pytest.mark.parametrize(
    ("fitted", "cause"),
    [
        (stand_in("pmdarima", "ARIMA"), r"call its fit\(\) first"),
        (stand_in("pmdarima", "Pipeline", steps=[]), "its transformations"),
        (stand_in("statsforecast", "AutoARIMA"), r"call its fit\(\) first"),
        (stand_in("statsforecast", "AutoETS", model_={"par": []}), "AutoETS cannot be converted"),
        (stand_in("statsforecast", "StatsForecast", fitted_=np.empty((3, 2))), "3 series × 2 models"),
    ],
)
def test_refusals(fitted, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.from_statsmodels(fitted)


def test_pmdarima_itself():
    pmdarima = pytest.importorskip("pmdarima")
    for fitted in (
        pmdarima.ARIMA((1, 1, 1), (1, 0, 0, 4)).fit(Y, X[:200]),
        pmdarima.ARIMA((1, 1, 0)).fit(Y[:190], X[:190]).update(Y[190:], X[190:200]),
        pmdarima.ARIMA((1, 1, 0), out_of_sample_size=10).fit(Y, X[:200]),
        pmdarima.AutoARIMA(d=1, max_p=2, max_q=2).fit(Y, X[:200]),
    ):
        ours = afim.forecast(afim.from_statsmodels(fitted), Y, 5, future=X[200:])
        assert ours.values == pytest.approx(fitted.predict(5, X[200:]), rel=1e-6)


def test_statsforecast_itself():
    models = pytest.importorskip("statsforecast.models")
    season = {"season_length": 4, "seasonal_order": (1, 0, 0)}
    for model, y, x in (
        (models.ARIMA((1, 1, 1), include_drift=True, **season), Y, X),
        (models.ARIMA((1, 0, 1), **season), LEVEL, None),
        (models.ARIMA((1, 0, 0), include_drift=True), LEVEL, X),
        (models.ARIMA((1, 0, 0), season_length=4, seasonal_order=(0, 1, 0), include_drift=True), Y, None),
        (models.AutoARIMA(d=1, max_p=2, max_q=2), Y, X),
        (models.AutoARIMA(d=1, max_p=2, max_q=2), Y + np.arange(200), None),
        (models.AutoARIMA(d=0, max_p=2, max_q=2), LEVEL + 5, X),
        (models.AutoRegressive([1, 4]), LEVEL, None),
    ):
        past, future = (None, None) if x is None else (x[:200], x[200:])
        taken = afim.from_statsmodels(model.fit(y, past))
        ours, theirs = afim.forecast(taken, y, 5, future=future), model.predict(5, future, level=[95])
        assert ours.values == pytest.approx(theirs["mean"], rel=1e-5)
        assert ours.upper == pytest.approx(np.asarray(theirs["hi-95"]), rel=1e-5)
    assert taken.parameters == ["ar.L1", "ar.L4"]
