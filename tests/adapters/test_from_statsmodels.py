"""Taken-over models have statsmodels' own estimates and, on long series, its standard errors."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, VAR, VARMAX, AutoReg

import afim

pytestmark = pytest.mark.filterwarnings("ignore")

N = 3000
SEASONAL = afim.arma([0.6], [0.3], seasonal={"period": 4, "ma": [-0.5]})
AR = [[0.6, 0.2], [-0.3, 0.5]]
COVARIANCE = [[1, 0.5], [0.5, 2]]
SHORT = afim.simulate(afim.arma([0.6], [0.3]), 200, seed=1)


def taken_over(results):
    """The model, and what was said to be left out."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = afim.from_statsmodels(results)
    assert all(item.category is afim.AfimWarning for item in caught)
    return model, " ".join(str(item.message) for item in caught)


def assert_agrees(model, values, errors):
    assert [float(value) for value in model.values.values()] == list(values)
    assert afim.check(model).standard_errors == pytest.approx(list(errors), rel=0.06)


def test_arima_with_a_mean():
    y = pd.Series(afim.simulate(afim.arma([0.6], [0.3]), N, seed=2) + 7, name="flow")
    results = ARIMA(y, order=(1, 0, 1)).fit(cov_type="oim")
    model, notes = taken_over(results)
    assert_agrees(model, results.params[1:3], results.bse[1:3])
    assert model.to_dict()["sample"] == {
        "n": N,
        "rows": N,
        "mean": [results.params["const"]],
        "columns": ["flow"],
    }
    assert not notes


@pytest.mark.parametrize("options", [{}, {"simple_differencing": True, "concentrate_scale": True}])
def test_sarimax_with_differences(options):
    y = afim.simulate(SEASONAL.replace(sample={"difference": 1, "seasonal_difference": 1}), N, seed=3)
    results = SARIMAX(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 4), **options).fit(disp=False)
    model, notes = taken_over(results)
    assert (model.parameters, model.n, notes) == (["ar.L1", "ma.L1", "ma.S.L4"], N - 5, "")
    assert_agrees(model, results.params[:3], results.bse[:3])
    assert model.to_dict()["covariance"] == pytest.approx(1, abs=0.1)


def test_skipped_lags_and_fixed_coefficients_are_fixed():
    y = afim.simulate(afim.arma([0.5, 0, 0.3], [0, 0.4]), N, seed=4)
    results = SARIMAX(y, order=([1, 3], 0, [2]), enforce_stationarity=False, enforce_invertibility=False).fit(
        disp=False, cov_type="oim"
    )
    model, _ = taken_over(results)
    assert model.fixed == ["ar.L2", "ma.L1"]
    assert_agrees(model, results.params[:3], results.bse[:3])
    held = ARIMA(SHORT, order=(1, 0, 1), trend="n").fit_constrained({"ma.L1": 0.25})
    assert taken_over(held)[0].fixed == ["ma.L1"]


def test_sarimax_regressors_give_the_model_of_the_errors():
    x = afim.simulate(afim.arma([0.8]), N, seed=5)
    results = SARIMAX(2 * x + afim.simulate(afim.arma([0.6], [0.3]), N, seed=6), x, order=(1, 0, 1)).fit(
        disp=False
    )
    model, notes = taken_over(results)
    assert model.family == "ARMA(1,1)" and not notes
    assert afim.check(model).finite["standard_errors"]["x1"] == pytest.approx(results.bse[0], rel=0.06)
    assert_agrees(model, results.params[1:3], results.bse[1:3])


def test_autoreg_with_subset_lags_and_an_input():
    data = afim.simulate(afim.arma([0.5, 0, 0.2], exog={"coefficients": [1], "ar": [0.7]}), N, seed=7) + 3
    results = AutoReg(data[:, 0], [1, 3], exog=data[:, 1]).fit()
    model, notes = taken_over(results)
    assert (model.parameters, model.n) == (["ar.L1", "ar.L3", "exog.L0"], N - 3) and "order 1" in notes
    assert_agrees(model, results.params[1:], results.bse[1:])


def test_var_with_an_input():
    truth = afim.arma(
        [AR, [[0.1, 0], [0, -0.2]]], covariance=COVARIANCE, exog={"coefficients": [[[1], [-1]]]}
    )
    data = afim.simulate(truth, N, seed=8)
    results = VAR(data[:, :2], data[:, 2:]).fit(2)
    rows = [2, 3, 4, 5, 1]  # statsmodels has a row for each regressor: constant, input, then lags
    assert_agrees(taken_over(results)[0], results.params[rows].ravel(), results.stderr[rows].ravel())


def test_varmax():
    y = afim.simulate(afim.arma([AR], [[[0.4, 0], [0.2, 0.5]]], covariance=COVARIANCE), 2000, seed=9)
    start = [*np.ravel(AR), 0.4, 0, 0.2, 0.5, 1, 0.5, 1.3]
    results = VARMAX(y, order=(1, 1), trend="n").fit(start, disp=False, maxiter=8)
    by_column = [0, 2, 1, 3, 4, 6, 5, 7]
    assert_agrees(taken_over(results)[0], results.params[by_column], results.bse[by_column])


@pytest.mark.parametrize(
    "make",
    [
        lambda y, x: (ARIMA(y[:, 0], order=(1, 0, 1)).fit(), y[:, 0], None),
        lambda y, x: (SARIMAX(y[:, 0], order=(1, 0, 1), trend="c").fit(disp=False), y[:, 0], None),
        lambda y, x: (ARIMA(y[:, 0].cumsum(), order=(1, 1, 0), trend="t").fit(), y[:, 0].cumsum(), None),
        lambda y, x: (AutoReg(y[:, 0], 2).fit(), y[:, 0], None),
        lambda y, x: (VARMAX(y, x[:-3], order=(2, 0)).fit(disp=False, maxiter=2), y, x),
    ],
)
def test_the_mean_is_kept_for_forecasts(make):
    data = afim.simulate(afim.arma([AR], exog={"coefficients": [[[1, 0.5], [0, -1]]]}), 153, seed=10) + 4
    results, y, x = make(data[:-3, :2], data[:, 2:])
    inputs = {} if x is None else {"exog": x[:-3], "future": x[-3:]}
    theirs = results.forecast(3) if x is None else results.forecast(3, exog=x[-3:])
    assert afim.forecast(taken_over(results)[0], y, 3, **inputs).values == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ARIMA(SHORT, order=(1, 0, 0)), r"call its fit\(\) first"),
        (lambda: "results", "not str"),
        (
            lambda: SARIMAX(SHORT, SHORT**2, time_varying_regression=True, mle_regression=False).filter(
                [0.5, 1, 1]
            ),
            "time-varying coefficients",
        ),
        (lambda: ARDL(SHORT[1:], 1, SHORT[:-1, None] ** 2, 1).fit(), "ARDL cannot be converted"),
        (lambda: AutoReg(1.05 ** np.arange(200) + SHORT, 1).fit(), "not stationary"),
    ],
)
def test_what_cannot_be_expressed_is_refused(make, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.from_statsmodels(make())
