"""What inputs and regressors do after the data end."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afim
from afim.statespace.extrapolation import extrapolate, is_deterministic

FAULTS = Path(__file__).parents[1] / "faults"
T = np.arange(70.0)
RULES = {
    "line": 1990 + T,
    "rounded years": (1990 + T / 12).round(3),
    "parabola": (T - 9) ** 2,
    "dummy": T % 4 == 1,
    "year of a month": 1990 + T // 12,
    "step": T >= 31,
    "pulse": T == 31,
    "ended": (T >= 20) & (T < 30),
    "ramp": (T - 30).clip(0),
    "wave": (3 + np.sin(T * 0.37 + 1)).round(4),
}


@pytest.mark.parametrize("name", RULES)
def test_a_deterministic_pattern_is_extrapolated(name):
    column = RULES[name].astype(float)
    assert extrapolate(column[:60], 10) == pytest.approx(column[60:], abs=1e-3)


@pytest.mark.parametrize("ar", [[0], [0.99], [1.9, -0.9025], [1.6, -0.99]])
def test_a_random_series_is_not_extrapolated(ar):
    for seed in range(25):
        assert not is_deterministic(afim.simulate(afim.arma(ar), 20 + 10 * seed, seed=seed).round(2))


def test_a_trend_as_an_input_keeps_rising():
    fit = afim.fit(FAULTS / "trend.csv", (1, 0, 0), exog="year")
    ahead, told = (
        afim.forecast(fit, FAULTS / "trend.csv", 6, future=future)
        for future in (None, list(range(2011, 2017)))
    )
    assert ahead.values[-1] == pytest.approx(
        126.4, abs=0.1
    ) and "year is extrapolated from its pattern" in " ".join(ahead.notes)
    assert np.array([ahead.values, ahead.upper]) == pytest.approx(np.array([told.values, told.upper]))


def test_only_the_random_input_widens_the_intervals():
    x = afim.simulate(afim.arma(0.7), 70, seed=1)
    data = pd.DataFrame({"y": x + T / 10 + afim.simulate(afim.arma(0.5), 70, seed=2), "x": x, "t": T})
    fit = afim.fit(data, (1, 0, 0), exog=["x", "t"])
    alone, with_t = (
        afim.forecast(fit, data, 3, future=future) for future in (None, pd.DataFrame({"t": [70, 71, 72]}))
    )
    with_x = afim.forecast(fit, data, 3, future=pd.DataFrame({"x": [0, 0, 0]}))
    assert np.array([alone.values, alone.upper]) == pytest.approx(np.array([with_t.values, with_t.upper]))
    assert (
        with_x.standard_errors[0] ** 2 == pytest.approx(fit.model.to_dict()["covariance"])
        and with_x.standard_errors[0] < alone.standard_errors[0]
    )


def test_a_typed_regression_needs_no_columns():
    model = afim.arma(0.5).replace(
        regressors={"mean": 10, "trend": 0.1, "law": {"step": 3, "coefficient": -2}}
    )
    assert afim.forecast(model, [10.1, 10.2, 8.3, 9.4], 2).values == pytest.approx([8.5 + 0.5, 8.6 + 0.25])


@pytest.mark.parametrize("way", ["exog", "xreg"])
def test_holidays_need_future_values(way):
    data = pd.DataFrame(
        {"y": afim.simulate(afim.arma(0.5), 70, seed=3), "feast": np.isin(T, [3, 17, 24, 50])}
    )
    fit = afim.fit(data, (1, 0, 0), **{way: "feast"})
    with pytest.raises(afim.InputError, match=r"feast follows no pattern .* --future"):
        afim.forecast(fit, data, 2)
    with pytest.raises(afim.DataError, match="has no column of feast"):
        afim.forecast(fit, data, 2, future=pd.DataFrame({"fast": [0, 1]}))
    on, off = (afim.forecast(fit, data, 1, future=[value]).values[0] for value in (1, 0))
    assert on - off == pytest.approx(
        fit.estimates["exog.L0"] if way == "exog" else fit.regression["feast"]["estimate"]
    )


def test_an_unnamed_array_of_future_values_may_omit_periodic_regressors():
    model = afim.loads(
        "ar = [0.5]\n[regressors]\nx = { values = [0, 1, 0, 2, 5, 1], coefficient = 2 }\n"
        "q = { pulse = 2, every = 4, coefficient = 1 }\n"
    )
    y, past = np.arange(6.0), {"x": [0, 1, 0, 2, 5, 1]}
    named = afim.forecast(model, y, 2, future=pd.DataFrame({"x": [3, 4]}), xreg=pd.DataFrame(past))
    bare = afim.forecast(model, y, 2, future=np.array([3, 4]), xreg=pd.DataFrame(past))
    assert bare.values.tolist() == named.values.tolist()


def test_uneven_dates_are_forecast_at_dates(cli, tmp_path):
    (data := tmp_path / "data.csv").write_text("date,y\n2020-01-01,1\n2020-01-04,3\n2020-01-05,2\n")
    (model := tmp_path / "model.toml").write_text(afim.carma(["0.5"]).to_toml())
    dated, counted = (
        cli("forecast", model, data, "--time", "date", "--times", times, "--json").json
        for times in ("2020-01-07,2020-01-08T12:00", "6,7.5")
    )
    assert dated == counted and dated["times"] == ["2020-01-07 00:00:00", "2020-01-08 12:00:00"]
    assert dated["forecast"] == pytest.approx(2 * np.exp([-1, -1.75]))
    early = cli("forecast", model, data, "--time", "date", "--times", "2020-01-02")
    assert "2020-01-02 comes before the last observation, at 2020-01-05" in early.err


def test_a_regressor_with_a_gap_is_not_held_at_its_last_value():
    noise = afim.simulate(afim.arma(0.5), 70, seed=2)
    for x in (T, afim.simulate(afim.arma(0.7), 70, seed=1)):
        data = {"y": x + noise, "x": np.where(T == 5, np.nan, x)}
        fit = afim.fit(data, (1, 0, 0), xreg="x")
        with pytest.raises(afim.InputError, match=r"x has missing values.*--future"):
            afim.forecast(fit, data, 2)
        assert afim.forecast(fit, data, 2, future=[70, 71]).values == pytest.approx([70, 71], rel=0.3)
    data = {"y": 9 * (T >= 31) + noise, "x": np.where(T == 5, np.nan, T >= 31)}
    fit = afim.fit(data, (1, 0, 0), xreg="x")
    assert afim.forecast(fit, data, 2).values == pytest.approx(
        afim.forecast(fit, data, 2, future=[1, 1]).values
    )


def test_unverifiable_assumptions_are_noted():
    data = {"y": T + afim.simulate(afim.arma(0.5), 70, seed=2), "x": np.cos(T * T), "never": 0 * T}
    trend = afim.Model({"ar": [0.5], "regressors": {"trend": 1}})
    assert "For trend, the first row" in " ".join(afim.forecast(trend, data["y"], 1).notes)
    fit = afim.fit(data, (1, 0, 0), xreg=["x", "never"])
    notes = " ".join(afim.forecast(fit, data, 1, future={"x": [0], "never": [1]}).notes)
    assert "are confounded" in notes and "the first row" not in notes
    assert "No column was read for x" in " ".join(afim.fit(data, model=fit, columns="y", xreg="never").notes)


def test_columns_in_another_order_are_known_by_their_names():
    data = dict(zip("yzab", np.random.default_rng(0).normal(size=(4, 70)), strict=True))
    data["z"] += 100 + 3 * data["a"]
    fit, future = afim.fit(data, (1, 0, 0), exog=["a", "b"]), {"a": [1], "b": [0]}
    usual = afim.forecast(fit, data, 1, future=future)
    turned = afim.forecast(fit, data, 1, future=future, columns=["z", "y"], exog=["b", "a"])
    assert turned.names == ["y", "z"] and turned.values == pytest.approx(usual.values)


def test_measurement_errors_hold_for_each_of_several_series():
    model, error = afim.Model({"ar": [[[0.5, 0], [0, 0.5]]]}), np.ones(3)
    data = np.array([[1, 2], [2, 1], [np.nan, 3]])
    alone = afim.forecast(afim.arma(0.5), data[:, 1], 1, error=error)
    assert afim.forecast(model, data, 1, error=error).values[0, 1] == pytest.approx(alone.values[0])
    with pytest.raises(afim.InputError, match="after a logarithm"):
        afim.forecast(afim.Model(model.to_dict() | {"sample": {"log": True}}), data, 1, error=error)
