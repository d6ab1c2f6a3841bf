"""A converted fit has the likelihood that was fitted, on the rows that were fitted."""

import re
import warnings

import numpy as np
import pytest
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, AutoReg, UnobservedComponents

import afim

pytestmark = pytest.mark.filterwarnings("ignore")
RANDOM = np.random.default_rng(0)
Y = np.array(afim.simulate(afim.arma(0.6, 0.3), 150, seed=1)).ravel()


def converted(results):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = afim.from_statsmodels(results)
    return model, " ".join(str(warning.message) for warning in caught if warning.category is afim.AfimWarning)


def test_a_subclass_that_changes_the_model_is_noticed():
    class Halved(SARIMAX):
        def update(self, params, **options):
            params = self.handle_params(
                params, options.pop("transformed", True), options.pop("includes_fixed", False)
            )
            return super().update(params * [0.8, 1], **options)

    assert converted(SARIMAX(Y, order=(1, 0, 0)).fit(disp=False))[1] == ""
    assert "may not be the one that was fitted" in converted(Halved(Y, order=(1, 0, 0)).fit(disp=False))[1]


def test_rows_that_statsmodels_left_out_hold_no_information():
    """Given its first 25 rows, an autoregression's information is 47 times that of one observation."""
    truth = afim.arma(0.5, seasonal={"period": 12, "ar": [0.3, 0.2]})
    y = afim.simulate(truth, 72, seed=2)
    results = SARIMAX(y, order=(1, 0, 0), seasonal_order=(2, 0, 0, 12), enforce_stationarity=False).fit(
        disp=False
    )
    model, notes = converted(results)
    plain = afim.Model({key: model.to_dict()[key] for key in ("ar", "seasonal")})
    assert "left the first 25 rows out" in notes and model.n == 47
    assert afim.check(model).standard_errors == pytest.approx(afim.check(plain, 47).standard_errors, rel=1e-6)


def test_the_frequency_of_a_cycle_without_noise_has_a_standard_error():
    """In unit white noise, the frequency of a sinusoid of amplitude A has the variance 24 / (A² n³)."""
    rows = np.arange(200)
    y = 3 * np.cos(0.571 * rows + 1) + RANDOM.normal(size=200)
    peer = UnobservedComponents(y, "dconstant", cycle=True, irregular=True)
    results = peer.fit([1, 0.571], disp=False)
    model, notes = converted(results)
    assert afim.check(model).identifiable
    error = float(re.search(r"standard error is ([\d.e-]+\d)", notes)[1])
    assert error == pytest.approx((24 * results.params[0] / 9 / 200**3) ** 0.5, rel=0.1)


def test_unnamed_regressors_keep_their_names_beside_a_trend():
    results = ARIMA(Y, RANDOM.normal(size=(150, 2)), order=(1, 0, 0), trend="ct").fit()
    values = afim.check(converted(results)[0]).finite["values"]
    theirs = dict(zip(results.model.param_names, results.params, strict=True))
    assert [values[name] for name in ("trend", "x2", "x3")] == pytest.approx(
        [theirs[f"x{k}"] for k in (1, 2, 3)]
    )


def test_models_without_lags():
    walk, notes = converted(ARIMA(Y.cumsum(), order=(0, 1, 0)).fit())
    (variance,) = map(float, walk.values.values())
    assert notes == "" and afim.check(walk).standard_errors == pytest.approx([variance * (2 / 149) ** 0.5])
    results = VAR(RANDOM.normal(size=(80, 2)) + 5).fit(0)
    noise = converted(results)[0]
    assert np.array(afim.forecast(noise, results.endog, 1).values).ravel() == pytest.approx(results.params[0])


def test_a_trend_column_with_rounding_errors_is_still_a_trend():
    """With NumPy 1.26, statsmodels' column differs from t by 3e-14."""
    results = AutoReg(Y, 1, trend="ct", exog=RANDOM.normal(size=150)).fit()
    terms = results.model._deterministics.in_sample()
    results.model._deterministics._cached_in_sample = terms * [1, 1 + 3e-14]
    assert converted(results)[0].to_dict()["regressors"].keys() == {"mean", "trend"}


@pytest.mark.parametrize("exact", [False, True])
def test_coefficients_that_are_states_are_compared_by_recursive_residuals(exact):
    x = np.c_[np.random.default_rng(3).normal(size=150), np.arange(150) > 90]
    y = np.where(np.arange(150) % 7 == 3, np.nan, Y + x.sum(axis=1))
    peer = SARIMAX(y, x, order=(1, 0, 0), mle_regression=False, use_exact_diffuse=exact)
    model, notes = converted(peer.smooth([0.7, 1]))
    assert notes == "" and model.n == np.isfinite(y).sum()


def test_a_prior_that_is_not_diffuse_in_the_datas_units_is_noticed():
    """statsmodels gives a state the variance 1e6, which shrinks a coefficient of 1e9 to 0."""
    x = np.random.default_rng(3).normal(size=150)
    peer = SARIMAX(1e9 * (Y + x), x, order=(1, 0, 0), mle_regression=False)
    assert "may not be the one that was fitted" in converted(peer.smooth([0.7, 1e18]))[1]


def test_series_in_different_units_have_statsmodels_likelihood():
    assert converted(VAR(np.c_[Y[:75] * 1e-4, Y[75:] * 1e5]).fit(1))[1] == ""


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: ARIMA(np.full(30, 2.0), order=(1, 0, 0)).fit(), "constant series"),
        (lambda: AutoReg(np.zeros(30), 1).fit(), "constant series"),
        (lambda: ARIMA(Y[:3], order=(2, 0, 1)).fit(), "5 parameters, and only 3 values"),
        (lambda: UnobservedComponents(Y[:6], "lltrend", seasonal=12).smooth([1] * 4), "only 0 values"),
    ],
)
def test_a_fit_that_its_data_cannot_determine_is_refused(fit, cause):
    results = fit()
    with warnings.catch_warnings(), pytest.raises(afim.DataError, match=cause):
        warnings.simplefilter("error")
        afim.from_statsmodels(results)
