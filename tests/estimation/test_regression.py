"""Regressors, inputs, gaps and the errors of the sample itself, against R and statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VARMAX

import afim
from afim.estimation import saving

pytestmark = pytest.mark.filterwarnings("ignore")

FAULTS = Path(__file__).parents[1] / "faults"
AIRLINE = {"order": (0, 1, 1), "seasonal": (0, 1, 1, 12)}
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(160, 2))
Y = afim.simulate(afim.arma(0.6, 0.3), 160, seed=1) + X @ [2, -1] + 5
GAPPY = np.where(np.isin(np.arange(160), [0, 2, 40, 41, 42, 100, 159]), np.nan, Y)


def table(fit):
    """Every estimate with its error, the regression last."""
    own = zip(fit.estimates.values(), fit.standard_errors, strict=True)
    return np.array([*own, *(tuple(entry.values()) for entry in fit.regression.values())]).T


@pytest.mark.parametrize(
    ("name", "options", "estimates", "errors", "likelihood"),
    [
        ("presidents", {"order": (1, 0, 0)}, [0.8242, 56.1505], [4.6434], -416.89),
        (
            "lake_huron",
            {"order": (2, 0, 0), "xreg": "trend"},
            [1.0048, -0.2913, 579.0993, -0.0216],
            [0.2370, 0.0081],
            -101.20,
        ),
        ("seatbelts", AIRLINE | {"log": True, "xreg": "law"}, [-0.6923, -0.8816, -0.2450], [0.0552], 197.06),
        ("us_accidental_deaths", AIRLINE, [-0.4303, -0.5528], [], -425.44),
    ],
)
def test_the_figures_of_r(real_data, name, options, estimates, errors, likelihood):
    fit = afim.fit(real_data / f"{name}.csv", **options)
    # With its default tolerance R stops a unit or so short in the last digit of a mean.
    assert table(fit)[0] == pytest.approx(estimates, abs=1.2e-4)
    assert table(fit)[1, len(fit.parameters) :] == pytest.approx(errors, rel=0.01)
    assert fit.log_likelihood == pytest.approx(likelihood, abs=0.005)


def test_a_step_under_differencing():
    for way in ("exog", "xreg"):
        fit = afim.fit(FAULTS / "step.csv", **AIRLINE, **{way: "step"})
        assert table(fit)[:, 2] == pytest.approx([-0.6015, 0.546], rel=0.02)


@pytest.mark.parametrize(
    ("name", "exog", "lags"), [("trend", ["year"], 0), ("sine", ["x"], 2), ("dummies", ["q1", "q2", "q3"], 0)]
)
@pytest.mark.parametrize("robust", [False, True])
def test_deterministic_inputs_get_the_errors_of_least_squares(name, exog, lags, robust, tmp_path):
    data = pd.read_csv(FAULTS / f"{name}.csv")
    fit = afim.fit(data, (1, 0, 0), columns="y", exog=exog, exog_lags=lags, robust=robust)
    design = pd.concat(
        [data.y.shift(), *(data[exog].shift(lag) for lag in range(lags + 1)), data.y * 0 + 1], axis=1
    )
    theirs = OLS(data.y.values, design.values, missing="drop").fit(cov_type="HC1" if robust else "nonrobust")
    assert table(fit)[:, :-1] == pytest.approx(np.array([theirs.params, theirs.bse])[:, :-1], rel=1e-4)
    fit.save(tmp_path / "fit.toml")
    assert afim.check(afim.load(tmp_path / "fit.toml")).standard_errors == fit.standard_errors


def test_the_general_route_gives_least_squares_too():
    """A regressor takes the fit off the closed form. This one is a pulse that only removes the last row."""
    x, y = X[:, 0], np.append(Y[:-1], 99)
    for robust in (False, True):
        plain = afim.fit(y[:-1], (2, 0, 0), exog=x[:-1], robust=robust)
        general = afim.fit(y, (2, 0, 0), exog=x, xreg=np.arange(160) == 159, robust=robust)
        assert table(general)[:, :3] == pytest.approx(table(plain)[:, :3], rel=5e-3)


def test_several_series_with_an_input_have_the_errors_of_statsmodels():
    y = afim.simulate(afim.arma([[[0.6, 0.2], [-0.3, 0.5]]]), 160, seed=2) * [1, 30] + X
    fit, theirs = afim.fit(y, (1, 0, 0), exog=X[:, 0] * 7), VAR(y, X[:, :1] * 7).fit(1)
    assert fit.standard_errors == pytest.approx(theirs.stderr[[2, 3, 1]].ravel(), rel=1e-5)


def test_a_collinear_design_is_not_identifiable(cli, tmp_path):
    pd.DataFrame({"y": Y, "t": range(160), "one": 1}).to_csv(tmp_path / "d.csv", index=False)
    for flags, names in (
        ("--exog t --exog-lags 1", "exog.L0, exog.L1 and mean"),
        ("--xreg one", "mean and one"),
    ):
        fitted = cli(
            "fit",
            tmp_path / "d.csv",
            "--columns",
            "y",
            "--order",
            "1,0,0",
            *flags.split(),
            "-o",
            tmp_path / "m.toml",
        )
        checked = cli("check", tmp_path / "m.toml", "--json")
        assert (fitted.code, checked.code, checked.json["identifiable"]) == (1, 1, False)
        assert f"{names} are confounded" in fitted.text and f"{names} are" in checked.json["explanation"][0]


def test_a_regression_with_arma_errors_is_not_armax():
    fit = afim.fit(FAULTS / "regression.csv", (1, 0, 0), xreg=["x1", "x2"], mean=False)
    assert table(fit)[0] == pytest.approx([0.808, -0.827, -0.483], abs=5e-4)
    assert "use --xreg" in " ".join(afim.fit(FAULTS / "regression.csv", (1, 0, 0), exog=["x1", "x2"]).notes)


@pytest.mark.parametrize("d", [0, 1])
def test_gaps_and_regressors_reach_the_maximum_of_statsmodels(d):
    y = GAPPY + d * np.cumsum(X[::-1, 0])
    fit = afim.fit(y, (1, d, 1), xreg=X)
    theirs = SARIMAX(y, np.c_[np.ones((160, 1 - d)), X], order=(1, d, 1), use_exact_diffuse=True)
    (ar, ma, *regression), variance = table(fit)[0], fit.model.to_dict()["covariance"]
    best = theirs.fit([*regression, ar, ma, variance], disp=False, cov_type="oim")
    assert [*regression, ar, ma] == pytest.approx(best.params[:-1], abs=2e-3)
    assert fit.log_likelihood == pytest.approx(best.llf_obs[2 * d :].sum(), abs=1e-3)
    assert table(fit)[1, 2:] == pytest.approx(best.bse[:-3], rel=0.05)
    assert (fit.n, np.isfinite(fit.residuals).sum()) == (153 - d,) * 2
    ahead, future = best.get_forecast(3, exog=np.c_[np.ones((3, 1 - d)), X[:3]]), X[:3]
    ours = afim.forecast(fit, y, 3, xreg=X, future=future)
    assert np.array([ours.values, ours.standard_errors]) == pytest.approx(
        np.array([ahead.predicted_mean, ahead.se_mean]), abs=0.01
    )


def test_a_blank_holiday_is_as_in_r():
    """R's arima gives 0.01282 and 56.10."""
    fit = afim.fit(FAULTS / "holiday.csv", (1, 1, 0))
    assert (fit.estimates["ar.L1"], fit.log_likelihood) == (
        pytest.approx(0.01282, abs=2e-5),
        pytest.approx(56.10, abs=0.005),
    )


def test_several_series_with_gaps_in_one():
    y = afim.simulate(afim.arma([[[0.6, 0.2], [-0.3, 0.5]]], covariance=[[1, 0.5], [0.5, 2]]), 120, seed=3)
    y[5:20:3, 0], y[60] = np.nan, np.nan
    fit = afim.fit(y, (1, 0, 0), mean=False)
    keys = fit.model.to_dict()
    point = [*np.ravel(keys["ar"]), *np.linalg.cholesky(keys["covariance"])[np.tril_indices(2)]]
    best = VARMAX(y, order=(1, 0), trend="n").fit(point, disp=False)
    assert (fit.log_likelihood, *point) == pytest.approx((best.llf, *best.params), abs=1e-3)
    assert keys["sample"]["missing"][:2] == [61, [6, 1]]


def test_an_input_beside_gaps_in_the_series():
    data = afim.simulate(afim.arma(0.6, 0.3, exog={"coefficients": [1], "ar": [0.5]}), 400, seed=4)
    whole = afim.fit(data[:, 0], (1, 0, 1), exog=data[:, 1])
    data[[0, 50, 51, 300], 0] = np.nan
    broken = afim.fit(data[:, 0], (1, 0, 1), exog=data[:, 1])
    assert broken.n == 395 and table(broken) == pytest.approx(table(whole), abs=0.02)
    with pytest.raises(afim.DataError, match="row 1: the input is missing"):
        afim.fit(data[:, 1], (1, 0, 0), exog=data[:, 0])


def test_a_penalised_fit_takes_gaps():
    plain, weak = (
        afim.fit(GAPPY, (1, 1, 0), mean=True, **more)
        for more in ({}, {"penalty": "roughness", "strength": 0})
    )
    assert (*table(weak)[0], weak.log_likelihood) == pytest.approx(
        (*table(plain)[0], plain.log_likelihood), abs=1e-4
    )


def test_subsets_of_lags():
    y = afim.simulate(afim.arma([0.5, 0, 0.3], [0, 0.4]), 300, seed=5)
    fit, theirs = afim.fit(y, (3, 0, 2), ar_lags=[1, 3], ma_lags="2"), ARIMA(y, order=([1, 3], 0, [2])).fit()
    assert (fit.parameters, fit.model.fixed) == (["ar.L1", "ar.L3", "ma.L2"], ["ar.L2", "ma.L1"])
    assert (*fit.estimates.values(), fit.aic) == pytest.approx((*theirs.params[1:4], theirs.aic), abs=2e-3)


@pytest.mark.parametrize("method", ["ml", "cls"])
def test_the_order_is_chosen_on_the_same_rows(method):
    y = afim.simulate(afim.arma([0.5, 0.3]), 300, seed=6) * 1000
    fit = afim.fit(y, (3, 0, 1), select="bic", method=method)
    assert (fit.model.family, len(fit.selection)) == ("AR(2)", 8)
    row = next(row for row in fit.selection if (row.p, row.q) == (2, 0))
    same = afim.fit(y[method == "cls" :], (2, 0, 0), method=method)
    assert (row.aic, row.bic) == pytest.approx((same.aic, same.bic))
    assert afim.fit(X[:, 0], (1, 0, 0), select="bic").parameters == ["sigma2"]


def test_white_noise_errors_are_ordinary_least_squares():
    fit, theirs = afim.fit(Y, (0, 0, 0), xreg=X), OLS(Y, np.c_[np.ones(160), X]).fit()
    assert table(fit)[:, 1:] == pytest.approx(
        np.array([theirs.params, theirs.bse * (157 / 160) ** 0.5]), rel=1e-5
    )
    assert fit.parameters == ["sigma2"] and "Ljung–Box test rejects" in fit.warnings[0]


def test_the_ljung_box_test_is_that_of_statsmodels():
    fit = afim.fit(Y, (1, 0, 0), method="cls", lags=12)
    theirs = acorr_ljungbox(fit.residuals, [12], model_df=1).iloc[0]
    found = fit.to_dict()["tests"]["ljung_box"]
    assert (found["statistic"], found["p_value"], found["degrees"]) == (
        pytest.approx(theirs.lb_stat),
        pytest.approx(theirs.lb_pvalue),
        [11],
    )


def test_the_sandwich_is_that_of_statsmodels():
    y = Y + 3 * X[:, 0] * RANDOM.normal(size=160)
    fit = afim.fit(y, (1, 0, 0), xreg=X, robust=True)
    (ar, *regression), variance = table(fit)[0], fit.model.to_dict()["covariance"]
    theirs = SARIMAX(y, np.c_[np.ones(160), X], order=(1, 0, 0)).smooth(
        [*regression, ar, variance], cov_type="robust"
    )
    assert table(fit)[1] == pytest.approx(theirs.bse[[3, 0, 1, 2]] * (160 / 156) ** 0.5, rel=0.01)
    assert table(fit)[1, 2] > 1.3 * table(afim.fit(y, (1, 0, 0), xreg=X))[1, 2]


def test_a_saved_fit_keeps_its_errors_until_it_is_changed():
    fit = afim.fit(GAPPY, (1, 0, 1), xreg=X, robust=True)
    saved = afim.loads(fit.model.to_toml())
    assert afim.check(saved).standard_errors == fit.standard_errors
    assert afim.check(saved).finite["standard_errors"]["x1"] == fit.regression["x1"]["standard_error"]
    edited = afim.check(saved.replace(ar=[0.1]))
    assert edited.finite["basis"] == "expected" and "[fit] are not used" in edited.to_dict()["notes"][0]
    assert (
        afim.check(saved, rows=100).standard_errors
        == afim.check(afim.Model(saved.to_dict() | {"fit": None}), rows=100).standard_errors
    )


def test_a_long_sample_is_not_saved_row_by_row(monkeypatch):
    whole = afim.fit(pd.DataFrame({"y": Y, "x": X[:, 0]}), (1, 0, 0), xreg="x")
    monkeypatch.setattr(saving, "SAVED_VALUES", 100)
    data = pd.DataFrame({"y": Y, "x": X[:, 0]})
    fit = afim.fit(data, (1, 0, 0), xreg="x")
    saved = afim.loads(fit.model.to_toml())
    assert saved.to_dict()["regressors"]["x"]["column"] and "too long to be saved" in fit.notes[-1]
    assert afim.check(saved).finite["standard_errors"] == whole.check.finite["standard_errors"]
    assert "not in the file" in afim.check(saved, rows=50).to_dict()["notes"][0]
    assert (
        afim.forecast(saved, data, 1, future=[2]).values == afim.forecast(whole, data, 1, future=[2]).values
    )


@pytest.mark.parametrize(
    ("name", "lack"), [("armax", "does not hold the inputs"), ("carma", "does not hold the times")]
)
def test_an_early_file_says_what_it_lacks(name, lack):
    assert lack in afim.check(afim.load(FAULTS.parent / f"released/0.1.0/models/{name}.toml")).warnings[-1]


def test_an_early_file_gets_the_errors_of_its_length():
    result = afim.check(afim.load(FAULTS.parent / "released/0.1.0/models/seasonal.toml"))
    assert (
        result.standard_errors == list(result.finite["standard_errors"].values())
        and result.finite["rows"] == 144
    )


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (GAPPY, {"method": "cls"}, "--method ml takes them"),
        (Y, {"xreg": X[1:]}, "159 rows"),
        (Y, {"xreg": np.full(160, np.nan)}, "no values"),
        (Y, {"ar_lags": [1, 4]}, "lag 4 is beyond the order, 1"),
        (Y, {"ma_lags": [0]}, "--ma-lags"),
        (Y, {"error": X[:, 0]}, "goes with --kind carma"),
        (X[:, 0] * 2 + 1, {"xreg": X}, "exact recursion or regression"),
        (np.where(np.arange(160) < 3, Y, np.nan), {}, "too short"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.fit(data, (1, 0, 0), **options)


@pytest.mark.parametrize(("step", "ar"), [(2, 0.8), (3, 0.8), (3, -0.8)])
def test_values_without_neighbours_do_not_leave_the_search_at_white_noise(step, ar):
    y = afim.simulate(afim.arma(ar), 300, seed=1)
    fit = afim.fit(np.where(np.arange(300) % step, np.nan, y), (1, 0, 0))
    coarse = afim.fit(y[::step], (1, 0, 0))  # an AR(1) too
    assert fit.log_likelihood == pytest.approx(coarse.log_likelihood, abs=1e-5)
    assert fit.estimates["ar.L1"] == pytest.approx(
        np.sign(ar) * abs(coarse.estimates["ar.L1"]) ** (1 / step), abs=1e-4
    )
    assert f"a multiple of {step} apart" in " ".join(fit.warnings)
    assert "multiple" not in " ".join(coarse.warnings)
