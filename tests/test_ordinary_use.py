"""What people ask of their own files on a first day."""

import numpy as np
import pandas as pd
import pytest

import afim

NOISE = np.random.default_rng(0).normal(size=(90, 2))
LEVEL = {"noise": {"e": "ve", "u": "vu"}, "parameters": {"phi": 0.5, "ve": 1, "vu": 1}}


@pytest.mark.parametrize("method", ["ml", "cls"])
def test_a_random_walk_with_drift(method):
    steps = NOISE[:, 0] + 0.5
    y = np.append(0, steps.cumsum())
    fit = afim.fit(y, (0, 1, 0), mean=True, method=method)
    assert fit.estimates["sigma2"] == pytest.approx(steps.var(), rel=1e-5)
    assert fit.regression["mean"]["standard_error"] == pytest.approx(steps.std() / 90**0.5, rel=0.02)
    assert afim.forecast(fit, y, 2).values == pytest.approx(y[-1] + steps.mean() * np.array([1, 2]), abs=1e-4)
    plain = afim.fit(y, (0, 1, 0), method=method)
    assert plain.estimates["sigma2"] == pytest.approx(np.mean(steps**2), rel=1e-5)


def test_a_column_that_bears_one_of_the_models_names_takes_that_place():
    model = afim.equations(
        ["x[t] = phi*x[t-1] + u[t]", "sales[t] = x[t-1] + e[t]"], observed=["x", "sales"], **LEVEL
    )
    found = afim.forecast(model, pd.DataFrame(NOISE, columns=["sales", "lead"]), 1)
    assert found.names == ["lead", "sales"]
    assert found.values[0] == pytest.approx(NOISE[-1, 1] * np.array([0.5, 1]))
    assert "the model's x is the column lead" in " ".join(found.notes)


def test_days_within_months_order_the_rows_without_a_year(tmp_path):
    table = pd.DataFrame(
        {"ozone": NOISE[:, 0], "Month": np.arange(90) // 30 + 5, "Day": np.arange(90) % 30 + 1}
    )
    table.to_csv(path := tmp_path / "air.csv", index=False)
    fit = afim.fit(path, (1, 0, 0))
    assert fit.estimates == afim.fit(NOISE[:, 0], (1, 0, 0)).estimates
    assert "Month and Day give the order of the rows, but no dates" in " ".join(fit.notes)
    table.iloc[[0, 2, 1, *range(3, 90)]].to_csv(path, index=False)
    with pytest.raises(afim.DataError, match="not in order of time"):
        afim.fit(path, (1, 0, 0))


def test_years_that_are_a_regressor_still_date_the_rows():
    table = pd.DataFrame({"year": np.arange(1900, 1990), "y": NOISE[:, 0]})
    fit = afim.fit(table, (1, 0, 0), columns="y", xreg="year")
    assert afim.forecast(fit, table, 2).times == ["1990", "1991"]


def test_a_forecast_says_when_the_model_lacks_the_datas_mean():
    notes = (" ".join(afim.forecast(afim.arma(0.5), NOISE[:, 0] + level, 1).notes) for level in (0, 50))
    assert ["has a mean of 0" in note for note in notes] == [False, True]


def test_a_misspelt_parameter_is_suspected_first():
    model = afim.equations(["y[t] = x[t] + e[t]", "x[t] = phy*x[t-1] + u[t]"], observed=["y"], **LEVEL)
    assert "lacks phy, and no coefficient contains phi" in afim.check(model).explanation[0]
