"""Events and trends count from the data file's first row, whichever rows are read."""

import numpy as np
import pandas as pd
import pytest

import afim

T = np.arange(1, 121)
Y = 3 + 0.05 * T + 2.0 * (T >= 61) + 0.1 * (T - 19).clip(0) ** 1.0 + np.random.default_rng(0).normal(size=120)
DATED = pd.Series(Y, pd.date_range("2001-01-01", periods=120, freq="MS"), name="y")


def model(**regressors):
    return afim.Model({"ar": [0.3], "regressors": regressors})


def point_forecasts(*arguments, **options):
    return afim.forecast(*arguments, **options).values


@pytest.fixture(scope="module")
def fit():
    return afim.fit(DATED, model=model(law={"step": 61}, trend={"trend": 1}), rows=(31, 120))


def test_a_fit_to_later_rows_has_the_regressors_of_the_whole_file(fit):
    columns = {"law": 1.0 * (T >= 61)[30:], "trend": T[30:]}
    expected = afim.fit(Y[30:], (1, 0, 0), xreg=columns).regression
    for name, entry in expected.items():
        assert fit.regression[name] == pytest.approx(entry, rel=1e-3)
    assert fit.model.to_dict()["sample"]["first_row"] == 31


def test_a_ramp_may_start_before_the_rows_that_are_read():
    fit = afim.fit(Y, model=model(rise={"ramp": 20}), rows=(31, 120))
    expected = afim.fit(Y[30:], (1, 0, 0), xreg={"rise": T[30:] - 19})
    assert fit.regression["mean"] == pytest.approx(expected.regression["mean"], rel=1e-3)


@pytest.mark.parametrize("data", [DATED, DATED[::-1], DATED.drop(DATED.index[5:9])])
def test_an_autoregression_forecasts_the_same_from_any_later_rows(fit, data):
    expected = point_forecasts(fit, DATED, 3)
    assert point_forecasts(fit, data, 3, since="2008-01") == pytest.approx(expected, rel=1e-10)


def test_a_fit_without_a_first_row_counts_from_the_first_row_read(fit):
    keys = fit.model.to_dict()
    del keys["sample"]["first_row"]
    released = afim.Model(keys)
    expected = point_forecasts(released, Y[30:], 3)
    assert point_forecasts(released, DATED, 3, rows=(31, 120)) == pytest.approx(expected, rel=1e-10)
