"""Trends, seasons, regressors and gaps are carried over, and the errors are the estimation sample's."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VARMAX, AutoReg
from statsmodels.tsa.deterministic import CalendarFourier, CalendarSeasonality, DeterministicProcess, Fourier

import afim

pytestmark = pytest.mark.filterwarnings("ignore")

ROWS, STEPS = 160, 7
T = np.arange(1, ROWS + STEPS + 1)
NOISE = afim.simulate(afim.arma([[[0.6, 0.2], [-0.3, 0.5]]]), len(T), seed=1)
X = np.random.default_rng(2).normal(size=(len(T), 2)) + np.column_stack([0.05 * T, 3 * (T % 4 == 1)])
BOTH = (NOISE + 0.1 * T[:, None] + X + 5)[:ROWS]
Y, PAST, COMING = BOTH[:, 0], X[:ROWS], X[ROWS:]
HOLED = np.where(np.isin(T[:ROWS], [20, 21, 90, 158]), np.nan, Y)
MONTHS = pd.date_range("2000-01-01", periods=ROWS, freq="ME")


def taken_over(results, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = afim.from_statsmodels(results, **options)
    assert afim.loads(model.to_toml()) == model
    return model, " ".join(str(item.message) for item in caught if item.category is afim.AfimWarning)


def errors(model):
    return afim.check(model).finite["standard_errors"]


def at_start(model):
    return model.smooth(model.start_params)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (ARIMA, {"order": (1, 0, 1), "trend": "ct"}),
        (ARIMA, {"order": (1, 0, 0), "trend": "t"}),
        (ARIMA, {"order": (1, 1, 0), "trend": [0, 1, 1]}),
        (ARIMA, {"order": (0, 0, 0), "trend": "ct", "exog": PAST}),
        (ARIMA, {"order": (1, 1, 0), "seasonal_order": (0, 1, 0, 4), "trend": [0, 0, 1], "exog": PAST}),
        (SARIMAX, {"order": (2, 0, 0), "trend": "ct", "exog": PAST}),
        (SARIMAX, {"order": (1, 0, 0), "trend": "t", "trend_offset": 30}),
        (SARIMAX, {"order": (1, 1, 0), "seasonal_order": (1, 1, 0, 4), "trend": "ct"}),
        (SARIMAX, {"order": (1, 1, 0), "seasonal_order": (1, 0, 0, 4), "trend": "c"}),
        (SARIMAX, {"order": (2, 0, 0), "trend": "ct", "hamilton_representation": True}),
        (SARIMAX, {"order": (1, 0, 0), "exog": PAST, "mle_regression": False}),
    ],
)
def test_forecasts_of_one_series_are_statsmodels_own(kind, options):
    results = kind(HOLED, **options).smooth(kind(Y, **options).start_params)
    future = COMING if "exog" in options else None
    theirs = results.get_forecast(STEPS, exog=future)
    ours = afim.forecast(taken_over(results)[0], HOLED, STEPS, future=future)
    assert ours.values == pytest.approx(theirs.predicted_mean, rel=1e-6)
    if options.get("mle_regression", True):
        assert ours.upper == pytest.approx(theirs.conf_int()[:, 1], rel=1e-6)


def test_simple_differences_are_undone():
    results = at_start(SARIMAX(Y, PAST, order=(1, 1, 0), trend="ct", simple_differencing=True))
    theirs = results.forecast(STEPS, exog=COMING)
    ours = afim.forecast(taken_over(results)[0], Y, STEPS, future=COMING)
    assert ours.values == pytest.approx(Y[-1] + theirs.cumsum())


def process(*terms, **options):
    return {"trend": "n", "deterministic": DeterministicProcess(MONTHS, additional_terms=terms, **options)}


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "ct"},
        {"trend": "t"},
        {"trend": "ctt", "seasonal": True, "exog": PAST},
        {"trend": "n", "seasonal": True, "exog": PAST, "hold_back": 9},
        {"trend": "t", "seasonal": True},
        {"trend": "n", "exog": PAST},
        process(constant=True, order=1, fourier=2),
        process(Fourier(7.3, 1), constant=True, order=1),
        process(CalendarSeasonality("ME", "YE"), order=1),
    ],
)
def test_forecasts_of_autoreg_are_statsmodels_own(options):
    results = AutoReg(pd.Series(Y, MONTHS), [1, 3], **options).fit()
    inputs = {"exog": PAST, "future": pd.DataFrame(COMING, columns=["x1", "x2"])} if "exog" in options else {}
    model = taken_over(results)[0]
    theirs = results.forecast(STEPS, exog=inputs.get("future"))
    assert afim.forecast(model, Y, STEPS, **inputs).values == pytest.approx(theirs.to_numpy(), rel=1e-7)
    assert afim.check(model).standard_errors == pytest.approx(list(results.bse)[-len(model.parameters) :])
    assert afim.check(model, rows=ROWS + 40 * (not inputs)).finite["identifiable"]


def test_calendar_fourier_terms_become_inputs():
    options = process(CalendarFourier("YE", 1), constant=True)
    results = AutoReg(pd.Series(Y, MONTHS), 1, **options).fit()
    model, notes = taken_over(results)
    terms = options["deterministic"]
    ours = afim.forecast(
        model, Y, STEPS, exog=terms.in_sample().iloc[:, 1:], future=terms.out_of_sample(STEPS)
    )
    assert ours.values == pytest.approx(results.forecast(STEPS).to_numpy())
    assert model.parameters == ["ar.L1"] and "last inputs" in notes


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
def test_var_keeps_its_forecasts_and_standard_errors(trend):
    results = VAR(BOTH, PAST).fit(2, trend=trend)
    model = taken_over(results)[0]
    ours = afim.forecast(model, BOTH, STEPS, exog=PAST, future=COMING)
    assert ours.values == pytest.approx(results.forecast(BOTH, STEPS, COMING))
    theirs = results.stderr[results.k_trend :]
    assert afim.check(model).standard_errors == pytest.approx(np.roll(theirs, -2, axis=0).ravel())


@pytest.mark.parametrize("options", [{"trend": "ct", "trend_offset": 5}, {"trend": "ct", "exog": PAST}])
def test_forecasts_of_varmax_are_statsmodels_own(options):
    y = np.column_stack([HOLED, BOTH[:, 1]])
    results = VARMAX(y, order=(1, 0), **options).smooth(VARMAX(BOTH, order=(1, 0), **options).start_params)
    inputs = {"exog": PAST, "future": COMING} if "exog" in options else {}
    model = taken_over(results)[0]
    assert model.to_dict()["sample"]["missing"] == [[20, 1], [21, 1], [90, 1], [158, 1]]
    theirs = results.forecast(STEPS, exog=inputs.get("future"))
    assert afim.forecast(model, y, STEPS, **inputs).values == pytest.approx(theirs)


def test_a_smooth_input_has_least_squares_standard_errors():
    data = np.log(macrodata.load_pandas().data[["realcons", "realdpi"]])
    model = taken_over(AutoReg(data.realcons, 1, exog=data.realdpi).fit())[0]
    assert model.parameters == ["ar.L1", "exog.L0"]
    assert afim.check(afim.loads(model.to_toml())).standard_errors == pytest.approx(
        [0.0226, 0.0234], abs=5e-5
    )


def test_the_mean_has_a_delta_method_standard_error():
    results = AutoReg(NOISE[:, 0] + 3, 1).fit()
    constant, ar = results.params
    slopes = np.array([1, constant / (1 - ar)]) / (1 - ar)
    assert errors(taken_over(results)[0])["mean"] == pytest.approx(
        np.sqrt(slopes @ results.cov_params() @ slopes)
    )


def test_regressors_keep_their_names_and_get_standard_errors():
    frame = pd.DataFrame({"y": HOLED, "mean": PAST[:, 0], "trend": PAST[:, 1], "law": 1.0 * (T[:ROWS] > 80)})
    model = taken_over(ARIMA(frame.y, frame.iloc[:, 1:], order=(1, 0, 0), trend="ct").fit())[0]
    assert list(errors(model)) == ["ar.L1", "mean_", "trend_", "mean", "trend", "law"]
    assert model.to_dict()["regressors"]["law"]["step"] == 81 and model.n == ROWS - 4
    own = afim.fit(HOLED, (1, 0, 0), xreg=np.column_stack([T[:ROWS], frame.iloc[:, 1:]]))
    assert list(errors(model).values()) == pytest.approx(list(errors(own.model).values()), rel=2e-3)


LONG = afim.simulate(afim.arma([0.6], [0.3]), 700, seed=3) + 2
FITS = {
    "ARIMA": lambda **how: ARIMA(LONG[:600], order=(1, 0, 1)).fit(**how),
    "SARIMAX": lambda **how: SARIMAX(LONG[:600], order=(1, 0, 1), trend="ct").fit(disp=False, **how),
    "AutoReg": lambda **how: AutoReg(LONG[:600], 2).fit(**how),
}


@pytest.mark.parametrize("kind", FITS)
def test_new_rows_are_never_taken_for_the_sample(kind):
    results = FITS[kind]()
    original = taken_over(results)[0]
    appended, notes = taken_over(results.append(LONG[600:]))
    assert "first 600 of these 700" in notes and appended.n == original.n
    assert errors(appended) == pytest.approx(errors(original))

    theirs = [e for name, e in zip(results.model.data.param_names, results.bse, strict=True) if ".L" in name]
    applied, notes = taken_over(results.apply(LONG[600:]))
    assert afim.check(applied).standard_errors == pytest.approx(theirs)
    assert float(applied.to_dict()["covariance"]) == pytest.approx(original.to_dict()["covariance"])
    assert "rows" not in applied.to_dict()["sample"] and "do not hold the sample" in notes
    if kind == "AutoReg":
        assert applied.n == 598
        return
    assert applied.n == pytest.approx(600, rel=0.25) and "roughly" in notes
    assert taken_over(results.apply(LONG[600:]), n=600)[0].n == 600
    extended, notes = taken_over(later := results.extend(LONG[600:]))
    assert extended.n == 600 and "whole series" in notes
    assert afim.check(extended).standard_errors == pytest.approx(theirs)
    assert afim.forecast(extended, LONG, 3).values == pytest.approx(later.forecast(3))


def test_an_extended_varmax_has_the_standard_errors_of_the_earlier_rows():
    results = VARMAX(BOTH[:150], order=(1, 0), trend="ct").fit(disp=False, maxiter=2)
    model, notes = taken_over(later := results.extend(BOTH[150:]))
    assert model.n == 150 and "inferred from the row" in notes
    assert errors(model) == pytest.approx(errors(taken_over(results)[0]))
    assert afim.forecast(model, BOTH, 3).values == pytest.approx(later.forecast(3))
    with pytest.raises(afim.InputError, match="10 new rows cannot represent"):
        afim.from_statsmodels(at_start(VARMAX(BOTH[:150], PAST[:150])).extend(BOTH[150:], PAST[150:]))


def test_a_sandwich_is_kept_though_it_hides_the_variance():
    y, x = pd.Series(Y), pd.DataFrame(PAST)
    results = AutoReg(y[:120], 1, exog=x[:120]).fit(cov_type="HC0")
    model, notes = taken_over(results.apply(y[120:], x[120:]))
    assert model.n == 119 and "variance is that of the new rows" in notes
    assert afim.check(model).standard_errors == pytest.approx(list(results.bse)[1:])


def test_without_a_covariance_n_is_unknown():
    results = FITS["ARIMA"](cov_type="none")
    assert taken_over(results)[0].n == 600
    model, notes = taken_over(results.apply(LONG[600:]))
    assert model.n is None and "n=" in notes
    assert errors(taken_over(results.apply(LONG[600:]), n=600)[0]) == errors(taken_over(results)[0])
    with pytest.raises(afim.InputError, match="estimated from 600 observations, not 50"):
        afim.from_statsmodels(results, n=50)


@pytest.mark.parametrize("kind", FITS)
def test_results_without_their_data(kind):
    results = FITS[kind]()
    original, ahead = taken_over(results)[0], results.forecast(3)
    results.remove_data()
    model = taken_over(results)[0]
    assert model.n == original.n and errors(model) == pytest.approx(errors(original), rel=0.15)
    assert afim.forecast(model, LONG[:600], 3).values == pytest.approx(ahead)


def test_removed_regressors_are_asked_for_and_removed_inputs_refused():
    results = at_start(SARIMAX(Y, pd.DataFrame(PAST, columns=["a", "b"])))
    ahead = results.forecast(STEPS, exog=COMING)
    results.remove_data()
    model = taken_over(results)[0]
    assert list(errors(model)) == ["ar.L1", "a", "b"]
    assert afim.forecast(model, Y, STEPS, xreg=PAST, future=COMING).values == pytest.approx(np.array(ahead))
    results = AutoReg(Y, 1, exog=PAST).fit()
    results.remove_data()
    with pytest.raises(afim.InputError, match=r"remove_data\(\) has deleted the inputs"):
        afim.from_statsmodels(results)


def test_a_constant_column_is_the_constant():
    results = AutoReg(Y, 1, trend="n", exog=pd.DataFrame({"const": 2.0, "x": PAST[:, 0]})).fit()
    model = taken_over(results)[0]
    theirs = results.forecast(STEPS, exog=np.column_stack([np.full(STEPS, 2), COMING[:, 0]]))
    assert list(errors(model)) == ["ar.L1", "exog.L0", "mean"]
    ours = afim.forecast(model, Y, STEPS, exog=PAST[:, 0], future=COMING[:, 0])
    assert ours.values == pytest.approx(np.asarray(theirs))


def test_a_full_set_of_dummies_is_collinear_only_with_a_constant():
    dummies = pd.DataFrame(np.eye(4)[T[:ROWS] % 4], columns=list("pqrs"))
    results = VAR(pd.DataFrame(NOISE[:ROWS], columns=["a", "b"]), dummies).fit(1, trend="n")
    theirs = np.roll(results.stderr, -4, axis=0).ravel()
    assert afim.check(taken_over(results)[0]).standard_errors == pytest.approx(theirs)
    with pytest.raises(afim.DataError, match="collinear"):
        afim.from_statsmodels(AutoReg(Y, 1, exog=dummies).fit())
