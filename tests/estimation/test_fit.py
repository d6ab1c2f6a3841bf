"""`fit` against R, against statsmodels, and against the models that made the data."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import ARIMA, VAR, VARMAX

import afim
from afim.optimize import maximize

EXAMPLES = Path(__file__).parents[2] / "examples"
VARMA = afim.arma([[[0.6, 0.2], [-0.3, 0.5]]], [[[0.4, 0], [0.2, 0.5]]], covariance=[[1, 0.5], [0.5, 2]])
NOISE = np.random.default_rng(0).normal(size=(80, 2))


def estimates(fit):
    return np.array(list(fit.estimates.values()))


def assert_recovers(fit, model):
    assert fit.parameters == model.parameters
    truth = np.array([float(value) for value in model.values.values()])
    assert np.all(np.abs(estimates(fit) - truth) < 3.5 * np.array(fit.standard_errors))
    assert fit.standard_errors == pytest.approx(afim.check(model, n=fit.n).standard_errors, rel=0.25)


@pytest.mark.parametrize(
    ("name", "order", "expected"),
    [
        ("A", (1, 0, 1), [0.9087, -0.5758]),
        ("C", (1, 1, 0), [0.8202]),
        ("D", (1, 0, 0), [0.8686]),
        ("E", (2, 0, 0), [1.4067, -0.7117]),
        ("F", (2, 0, 0), [-0.3388, 0.1866]),
    ],
)
def test_box_and_jenkins_series_match_r(real_data, name, order, expected):
    assert estimates(afim.fit(real_data / f"series_{name}.csv", order)) == pytest.approx(expected, abs=6e-5)


def test_the_airline_model_matches_r(real_data):
    fit = afim.fit(real_data / "series_G.csv", (0, 1, 1), seasonal=(0, 1, 1, 12), log=True)
    assert estimates(fit) == pytest.approx([-0.40183, -0.55694], abs=1e-5)
    assert fit.n == 131 and fit.standard_errors == pytest.approx([0.080557, 0.084577], abs=1e-5)


@pytest.mark.parametrize(
    ("order", "seasonal"), [((1, 0, 1), (0, 0, 0, 0)), ((3, 0, 0), (0, 0, 0, 0)), ((1, 0, 1), (1, 0, 0, 4))]
)
def test_one_series_reaches_the_maximum_of_statsmodels(order, seasonal):
    y = afim.simulate(afim.arma([0.6], [0.3], seasonal={"period": 4, "ar": [0.4]}), 200, seed=1) + 5
    fit, theirs = afim.fit(y, order, seasonal=seasonal), ARIMA(y, order=order, seasonal_order=seasonal).fit()
    assert estimates(fit) == pytest.approx(theirs.params[1:-1], abs=1e-3)
    assert (fit.log_likelihood, fit.aic, fit.bic) == pytest.approx(
        (theirs.llf, theirs.aic, theirs.bic), abs=1e-4
    )
    assert fit.residuals == pytest.approx(theirs.resid, abs=5e-3)


@pytest.mark.parametrize("order", [(1, 1), (2, 0)])
def test_several_series_are_at_a_maximum_of_the_likelihood_of_varmax(order):
    y = afim.simulate(VARMA, 300, seed=2) * [1, 10] + [3, 50]
    fit = afim.fit(y, (order[0], 0, order[1]))
    keys = fit.model.to_dict()
    lags = [np.hstack(keys[key]).ravel() for key in ("ar", "ma") if key in keys]
    point = np.concatenate([*lags, np.linalg.cholesky(keys["covariance"])[np.tril_indices(2)]])
    with warnings.catch_warnings(action="ignore"):
        theirs = VARMAX(y - keys["sample"]["mean"], order=order, trend="n")
    assert theirs.loglike(point) == pytest.approx(fit.log_likelihood, abs=1e-3)
    for step in 0.002 * np.vstack([np.diag(point), -np.diag(point)]):
        assert theirs.loglike(point + step) < theirs.loglike(point) + 1e-5


def test_least_squares_of_an_autoregression_is_ordinary_least_squares():
    y = afim.simulate(VARMA, 200, seed=3) + 4
    fit, theirs = afim.fit(y, (2, 0, 0), method="cls"), VAR(y).fit(2)
    assert np.array(fit.model.to_dict()["ar"]) == pytest.approx(theirs.coefs, abs=1e-5)
    assert fit.model.to_dict()["sample"]["mean"] == pytest.approx(theirs.mean())
    assert (fit.n, fit.log_likelihood) == pytest.approx((198, theirs.llf))
    assert fit.notes == ["The fit is conditional on the first 2 of 200 observations."]


@pytest.mark.parametrize("method", ["ml", "cls"])
def test_armax_is_recovered_with_its_input_process(method):
    exog = {"coefficients": [0, 1, 0.5], "ar": [0.7], "covariance": 2}
    model = afim.arma([0.6], [0.4], covariance=0.25, exog=exog, fixed=["exog.L0"])
    data = pd.DataFrame(afim.simulate(model, 1000, seed=4) + np.array([20, 5]), columns=["y", "x"])
    fit = afim.fit(data, (1, 0, 1), exog="x", exog_lags=[1, 2], method=method)
    assert_recovers(fit, model)
    keys = fit.model.to_dict()
    assert [*keys["exog"]["ar"], keys["exog"]["covariance"]] == pytest.approx([0.7, 2], rel=0.1)
    apart = afim.fit(data.y, (1, 0, 1), exog=data.x, exog_lags=range(1, 3), method=method)
    assert apart.model == fit.model


def test_seasonal_vector_and_exogenous_parts_together():
    exog = {"coefficients": [[[1, 0], [0.5, -1]]], "ar": [[[0.5, 0.3], [0, 0.4]]]}
    seasonal = {"period": 4, "ar": [[[0.4, -0.3], [0.1, 0.2]]]}
    model = afim.arma([[[0.5, 0.3], [-0.2, 0.4]]], seasonal=seasonal, exog=exog)
    data = afim.simulate(model, 1500, seed=5)
    fit = afim.fit(data[:, :2], (1, 0, 0), seasonal=(1, 0, 0, 4), exog=data[:, 2:])
    assert_recovers(fit, model)
    assert np.array(fit.model.to_dict()["exog"]["ar"]) == pytest.approx(np.array(exog["ar"]), abs=0.07)


def test_the_units_and_the_convention_change_only_what_they_must():
    y = afim.simulate(afim.arma([0.6], [0.3]), 200, seed=6)
    plain = afim.fit(y, (1, 0, 1))
    for scale, shift in (1e-9, 0), (1e9, 1e15):
        assert estimates(afim.fit(y * scale + shift, (1, 0, 1))) == pytest.approx(estimates(plain), abs=1e-4)
    assert estimates(afim.fit(y, (1, 0, 1), convention="box-jenkins")) == pytest.approx(
        estimates(plain) * [1, -1]
    )


def test_a_mean_is_estimated_unless_the_series_is_differenced():
    y = np.cumsum(NOISE[:, 0] + 3)
    assert "mean" not in afim.fit(y, (1, 1, 0)).model.to_dict()["sample"]
    assert afim.fit(y, (1, 1, 0), mean=True).model.to_dict()["sample"]["mean"] == pytest.approx([3], abs=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_white_noise_warns_of_near_cancellation(seed):
    fit = afim.fit(np.random.default_rng(seed).normal(size=300), (1, 0, 1))
    assert any("nearly cancel" in warning for warning in fit.warnings)


def test_overdifferencing_is_named():
    assert "differenced too often" in afim.fit(NOISE[:, 0], (0, 2, 1)).warnings[0]


@pytest.mark.parametrize(
    ("data", "order", "options", "cause"),
    [
        ([2.5] * 30, (1, 0, 0), {}, "constant"),
        (0.1 * np.arange(30), (1, 1, 0), {}, "constant after differencing"),
        (NOISE[:14, 0], (0, 1, 1), {"seasonal": (0, 1, 1, 12)}, "too short"),
        (np.sin(np.arange(50.0)), (2, 0, 0), {}, "exact recursion"),
        (NOISE[:, [0, 0]], (1, 0, 0), {}, "collinear"),
        (NOISE[:, 0], (1, 0, 0), {"log": True}, "row 3: .* has no logarithm"),
        (NOISE[:, 0], (1, 0, 0), {"exog": NOISE[1:, 1]}, "79 rows of inputs"),
        (NOISE[:, 0], (1, 1), {}, "the 3 numbers p,d,q"),
        (NOISE[:, 0], (1, 0, -1), {}, "--order, q"),
        (NOISE[:, 0], (1, 0, 0), {"seasonal": (1, 0, 0, 10**9)}, "--seasonal, s"),
        (NOISE[:, 0], (1, 0, 0), {"exog_lags": 2}, "needs the inputs"),
        (NOISE[:, 0], (1, 0, 0), {"method": "mle"}, "did you mean 'ml'"),
        (
            NOISE[:, 0],
            (1, 0, 0),
            {"width": 0.1},
            "--width does not apply to an ARIMA fit; it goes with --method mmm",
        ),
        (NOISE[:, 0], (1, 0, 0), {"method": "mmm", "seasonal": (1, 0, 0, 4)}, "--seasonal does not apply"),
        (NOISE[:, 0], (1, 0), {"kind": "carma", "method": "cls"}, "--method cls does not apply"),
        (NOISE[:, 0], (1, 1, 0), {"kind": "carma"}, "not differenced"),
        (NOISE, (1, 0, 0), {"shape": (2, 1), "penalty": "kl"}, "--penalty does not apply to --kind marma"),
        (None, (1, 0, 0), {}, "no data"),
    ],
)
def test_refusals_name_the_cause(data, order, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.fit(data, order, **options)


def test_inputs_of_other_dates_are_refused():
    y, x = (pd.Series(NOISE[:, k], pd.date_range(f"202{k}", periods=80)) for k in range(2))
    with pytest.raises(afim.DataError, match="runs from 2021-01-01"):
        afim.fit(y, (1, 0, 0), exog=x)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    with pytest.raises(afim.ConvergenceError, match="Difference the series"):
        afim.fit(1.05 ** np.arange(80) + NOISE[:, 0] / 10, (1, 0, 0), method="cls")
    monkeypatch.setattr(maximize, "ROUNDS", 1)
    monkeypatch.setattr(maximize, "ITERATIONS", 2)
    with pytest.raises(afim.ConvergenceError, match="did not converge"):
        afim.fit(afim.simulate(VARMA, 100, seed=1), (2, 0, 2), method="cls")


def test_the_saved_model_carries_its_sample_to_check(cli, tmp_path):
    path = tmp_path / "model.toml"
    fitted = cli(
        "fit",
        EXAMPLES / "monthly.csv",
        "--log",
        "--order",
        "0,1,1",
        "--seasonal",
        "0,1,1,12",
        "-o",
        path,
        "--json",
    )
    assert fitted.code == 0 and fitted.json["n"] == 131
    assert cli("check", path, "--json").json["standard_errors"] == fitted.json["standard_errors"]


def test_the_command_reads_ranges_of_input_lags(cli):
    shown = cli("fit", EXAMPLES / "furnace.csv", "--order", "1,0,0", "--exog", "gas", "--exog-lags", "1-2,4")
    names = {line.split()[0] for line in shown.out.splitlines() if line.startswith("exog")}
    assert names == {"exog.L1", "exog.L2", "exog.L4"}
    assert max(map(len, shown.out.splitlines())) <= 80


def test_the_data_are_never_overwritten(cli, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(text := (EXAMPLES / "series.csv").read_text())
    assert cli("fit", path, "--order", "1,0,0", "-o", path).code == 2 and path.read_text() == text


def test_the_command_reaches_the_other_estimators(cli, tmp_path):
    moments = cli("fit", "--method", "mmm", "--order", "2,0,0", "--acf", "0.81,0.43", "--n", "100", "--json")
    assert moments.json["estimates"]["ar.L1"] == pytest.approx(1.3921476969)
    assert (
        cli("simulate", EXAMPLES / "marma11.toml", "--n", 200, "--seed", 1, "-o", tmp_path / "m.csv").code
        == 0
    )
    matrices = cli(
        "fit", tmp_path / "m.csv", "--shape", "2,2", "--order", "1,0,0", "--diagonal", "--json"
    ).json
    assert matrices["definition"]["kind"] == "marma" and matrices["definition"]["covariance"][0][1] == 0
    arguments = ("fit", EXAMPLES / "series.csv", "--order", "1,0,0", "--json")
    smooth, plain = cli(*arguments, "--penalty", "roughness", "--strength", "100").json, cli(*arguments).json
    assert 0 < smooth["estimates"]["ar.L1"] < plain["estimates"]["ar.L1"]
