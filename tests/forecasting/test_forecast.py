"""Forecasts against Gaussian conditioning, statsmodels, and their own coverage."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import SARIMAX, VARMAX

import afim

EXAMPLES = Path(__file__).parents[2] / "examples"
ARMAX = afim.arma([0.6], [0.4], covariance=0.25, exog={"coefficients": [1, 0.5], "ar": [0.7], "ma": [0.3]})


def test_an_autoregression_by_hand():
    found = afim.forecast(afim.arma([0.5], covariance=4).replace(sample={"mean": 10}), [9, 18], 3, level=0.9)
    assert found.values.tolist() == [14, 12, 11]
    assert found.standard_errors**2 == pytest.approx([4, 5, 5.25])
    assert found.upper - found.values == pytest.approx(1.6448536 * found.standard_errors)


@pytest.mark.parametrize("n", [8, 60])
def test_seasonal_arima_is_exact_on_short_series(n):
    seasonal = {"period": 4, "ar": [0.3], "ma": [-0.9]}
    model = afim.arma([0.5], [0.8], seasonal=seasonal).replace(
        sample={"difference": 1, "seasonal_difference": 1}
    )
    y = afim.simulate(model, n, seed=1)
    theirs = SARIMAX(y, order=(1, 1, 1), seasonal_order=(1, 1, 1, 4), use_exact_diffuse=True)
    expected, found = theirs.filter([0.5, 0.8, 0.3, -0.9, 1]).get_forecast(10), afim.forecast(model, y, 10)
    assert found.values == pytest.approx(expected.predicted_mean, rel=1e-6)
    assert found.standard_errors == pytest.approx(expected.se_mean, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_matrices_are_forecast_as_their_varma():
    model = afim.load(EXAMPLES / "marma11.toml")
    y, keys = afim.simulate(model, 12, seed=2), model.to_varma().to_dict()
    point = [*np.ravel(keys["ar"]), *-np.ravel(keys["ma"]), *np.eye(4)[np.tril_indices(4)]]
    expected = VARMAX(y.reshape(12, 4, order="F"), order=(1, 1), trend="n").filter(point).get_forecast(4)
    found = afim.forecast(model, y, 4)
    assert found.values == pytest.approx(expected.predicted_mean.reshape(4, 2, 2, order="F"))
    assert found.standard_errors == pytest.approx(expected.se_mean.reshape(4, 2, 2, order="F"))


def test_inputs_known_and_unknown():
    data = afim.simulate(ARMAX, 203, seed=3)
    y, x = data[:200].T
    known_inputs = afim.forecast(ARMAX, y, 3, exog=x, future=data[200:, 1])
    assert known_inputs.standard_errors**2 == pytest.approx(0.25 * np.cumsum([1, 1, 0.36]))
    unknown = afim.forecast(ARMAX, y, 3, exog=x)
    # The input's noise reaches y through (1 + 0.5L)(1 + 0.3L) / (1 − 0.6L)(1 − 0.7L).
    assert unknown.standard_errors**2 - known_inputs.standard_errors**2 == pytest.approx(
        np.cumsum(np.square([1, 2.1, 2.46]))
    )
    future_values = afim.forecast(afim.arma([0.7], [0.3]), x, 3).values
    assert unknown.values == pytest.approx(afim.forecast(ARMAX, y, 3, exog=x, future=future_values).values)


@pytest.mark.parametrize("name", ["seasonal-varma", "varmax", "marma11"])
def test_intervals_cover(name):
    model = afim.load(Path(__file__).parents[1] / "cases" / f"{name}.toml")
    model = model.replace(sample={"difference": 1})
    random, inside = np.random.default_rng(4), []
    for _ in range(150):
        data = afim.simulate(model, 43, seed=random)
        y, x = (
            (data[:, : model.dimension], data[:40, model.dimension :]) if name == "varmax" else (data, None)
        )
        found = afim.forecast(model, y[:40], 3, level=0.8, exog=x)
        inside.append((found.lower < y[40:]) & (y[40:] < found.upper))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.05)


def test_a_fitted_model_finds_its_columns_and_continues_the_dates(cli, tmp_path):
    data = pd.read_csv(EXAMPLES / "monthly.csv")
    fit = afim.fit(data, (0, 1, 1), seasonal=(0, 1, 1, 12), log=True)
    fit.save(tmp_path / "model.toml")
    data.assign(costs=data.sales**0.5).iloc[::-1, ::-1].to_csv(tmp_path / "more.csv", index=False)
    arguments = ("forecast", tmp_path / "model.toml", tmp_path / "more.csv", "--steps", 2)
    shown, expected = cli(*arguments, "--json").json, afim.forecast(fit, data, 2)
    assert shown["times"] == ["2024-01", "2024-02"] and shown["forecast"] == expected.values.tolist()
    assert expected.lower * expected.upper == pytest.approx(expected.values**2)
    assert expected.values == pytest.approx(data.sales[-12:-10], rel=0.3)
    assert cli(*arguments, "--csv").out.splitlines()[1].startswith("sales,1,2024-01,")
    assert expected.to_pandas().forecast.tolist() == shown["forecast"]


def test_the_chart_draws_the_forecasts(cli, tmp_path):
    found = afim.forecast(afim.arma([0.5]), [1, 8], 2)
    assert list(found.plot().axes[0].lines[1].get_ydata()) == [8, 4, 2]
    arguments = ("forecast", "--ar", "0.5", EXAMPLES / "series.csv", "--steps", 3, "--plot")
    assert cli(*arguments, tmp_path / "f.png").code == 0
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments, tmp_path / "f.bmp").code == 2


def dated(values, start):
    return pd.Series(values, pd.date_range(start, periods=len(values)))


@pytest.mark.parametrize(
    ("model", "data", "options", "cause"),
    [
        (afim.arma(["a"]), [1, 2], {}, "give each a value"),
        (afim.arma([0.5]), [1, 2], {"time_scale": 2}, "applies to continuous time"),
        (afim.arma([0.5]), [[1, 2], [4, 3]], {}, "1 in the model, but 2 here"),
        (afim.arma([0.5]), [1, 2], {"level": 95}, "between 0 and 1"),
        (afim.arma([0.5]), [1, 2], {"future": [1, 2]}, "model with inputs"),
        (afim.arma([0.5]).replace(sample={"difference": 2}), [1, 2], {}, "too short"),
        (ARMAX, [1, 2, 4], {}, "give their past"),
        (ARMAX, [1, 2, 4], {"exog": [3, 1, 2], "future": [1]}, "2 steps need as many"),
        (
            ARMAX,
            dated([1, 2, 4], "2020"),
            {"exog": [3, 1, 2], "future": dated([1, 2], "2020")},
            "not the step after",
        ),
    ],
)
def test_refusals_name_the_cause(model, data, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.forecast(model, data, 2, **options)
