"""Models with hidden variables keep statsmodels' names and order, its forecasts and its information."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import nile
from statsmodels.tsa.api import SARIMAX, SVAR, VAR, VARMAX, DynamicFactor, UnobservedComponents

import afim

pytestmark = pytest.mark.filterwarnings("ignore")

ROWS, STEPS = 120, 5
RANDOM = np.random.default_rng(1)
X = RANDOM.normal(size=(ROWS + STEPS, 2))
Y = RANDOM.normal(size=ROWS).cumsum() + X[:ROWS, 0]
Y[[30, 31, 117]] = np.nan
PANEL = pd.DataFrame(RANDOM.normal(size=(ROWS, 5)), columns=["a", "real gdp", "f1", "t", "y.5"])


def at_values(model):
    """Results at unremarkable values, which need no search."""
    random = np.random.default_rng(2)
    lags = [name.startswith(("L", "ar.", "ma.")) for name in model.param_names]
    return model.smooth(random.uniform(0.4, 0.9, len(lags)).round(2) / np.where(lags, 4, 1))


def assert_same(results, data, future=None, rel=1e-5):
    model = afim.from_statsmodels(results)
    theirs = dict(zip(results.model.param_names, np.asarray(results.params), strict=True))
    own = {
        name: v
        for name, v in theirs.items()
        if not name.startswith(("beta.", "intercept", "drift", "x1", "x2"))
    }
    assert [(name, float(value)) for name, value in model.values.items()][: len(own)] == list(own.items())
    assert afim.loads(model.to_toml()) == model
    ours, ahead = afim.forecast(model, data, STEPS, future=future), results.get_forecast(STEPS, exog=future)
    assert ours.values == pytest.approx(np.asarray(ahead.predicted_mean), rel=rel, abs=rel)
    if getattr(results.model, "mle_regression", True):
        assert ours.upper - ours.values == pytest.approx(1.959964 * np.asarray(ahead.se_mean), rel=rel)
    return model


@pytest.mark.parametrize(
    "options",
    [
        {"level": "local level", "exog": X[:ROWS]},
        {"level": "local level", "exog": X[:ROWS], "mle_regression": False},
        {"level": "local linear trend", "seasonal": 4},
        {"level": "smooth trend", "seasonal": 3, "stochastic_seasonal": False},
        {"level": "deterministic trend", "autoregressive": 2},
        {"level": "smooth trend", "cycle": True, "stochastic_cycle": True, "damped_cycle": True},
        {"level": "local level", "cycle": True, "stochastic_cycle": True},
        {"level": "local level", "freq_seasonal": [{"period": 4}, {"period": 7.5, "harmonics": 1}]},
        {"irregular": True, "autoregressive": 1},
    ],
)
def test_unobserved_components(options):
    results = at_values(UnobservedComponents(Y, **options))
    model = assert_same(results, Y, X[ROWS:] if "exog" in options else None)
    check = afim.check(model)
    assert check.identifiable and check.finite["rows"] == ROWS
    regular = [name for name in model.parameters if name not in check.irregular]
    assert all(check.finite["standard_errors"][name] > 0 for name in regular)


def test_the_nile():
    flow = nile.load_pandas().data.volume
    results = UnobservedComponents(flow, "local level", use_exact_diffuse=True).smooth([15099, 1469.1])
    model = afim.from_statsmodels(results)
    assert (model.parameters, model.n) == (["sigma2.irregular", "sigma2.level"], 99)
    assert model.equation.splitlines()[0] == "volume[t] = level[t] + irregular[t]"
    assert afim.check(model).standard_errors == pytest.approx(
        afim.fit(flow, model=model).standard_errors, rel=1e-3
    )
    held = UnobservedComponents(flow, "local level").fit_constrained({"sigma2.level": 1000}, disp=False)
    assert afim.from_statsmodels(held).fixed == ["sigma2.level"]


def test_two_factors_are_identified_up_to_a_rotation():
    model = assert_same(at_values(DynamicFactor(PANEL, 2, 1)), PANEL)
    check = afim.check(model)
    assert (check.rank, len(check.parameters), check.standard_errors) == (18, 19, None)
    assert check.identifiable_parameters == [f"sigma2.{name}" for name in PANEL]
    assert afim.check(model.replace(fixed=["loading.f2.real gdp"])).identifiable


@pytest.mark.parametrize(
    "options",
    [
        {"factor_order": 2, "error_order": 2, "exog": X[:ROWS]},
        {"factor_order": 1, "error_order": 1, "error_var": True, "error_cov_type": "scalar"},
        {"factor_order": 1, "error_cov_type": "unstructured"},
        {"factor_order": 0},
    ],
)
def test_dynamic_factors(options):
    data = PANEL.to_numpy()[:, :3]
    assert_same(at_values(DynamicFactor(data, 1, **options)), data, X[ROWS:] if "exog" in options else None)


def test_invalid_names_are_changed_with_a_warning():
    data = PANEL.iloc[:, :3].set_axis(["a*)", "a/)", "b [t]"], axis=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = afim.from_statsmodels(at_values(DynamicFactor(data, 1, 1)))
    assert model.parameters[:3] == ["loading.f1.a_)", "loading.f1.a_)_", "loading.f1.b _t_"]
    assert any("'loading.f1.a*)' is" in str(item.message) for item in caught)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (2, 0, 0), "trend": "c", "exog": X[:ROWS]},
        {"order": ([2], 1, 1), "seasonal_order": (1, 1, 1, 4), "trend": "ct"},
        {"order": (1, 0, 0), "concentrate_scale": True},
    ],
)
def test_sarimax_with_measurement_error(options):
    results = at_values(SARIMAX(Y, measurement_error=True, **options))
    assert_same(results, Y, X[ROWS:] if "exog" in options else None, rel=1e-4)


def test_measurement_error_is_not_identifiable_in_a_moving_average():
    def check(order):
        return afim.check(afim.from_statsmodels(at_values(SARIMAX(Y, order=order, measurement_error=True))))

    assert check((1, 0, 0)).identifiable
    assert check((1, 0, 1)).identifiable_parameters == ["ar.L1"]


@pytest.mark.parametrize("options", [{"order": (1, 1)}, {"trend": "ct", "error_cov_type": "diagonal"}])
def test_varmax_with_measurement_error(options):
    data = PANEL.iloc[:, :2]
    assert_same(at_values(VARMAX(data, measurement_error=True, **options)), data)
    with pytest.raises(afim.InputError, match="drive a latent process"):
        afim.from_statsmodels(at_values(VARMAX(data, X[:ROWS], measurement_error=True)))


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_a_recursive_svar_is_its_var(trend):
    truth = afim.arma([[[0.5, 0.1], [-0.2, 0.3]]], covariance=[[1, 0.5], [0.5, 2]])
    data = afim.simulate(truth, 500, seed=3) + 4
    a, b = np.array([[1, 0], ["E", 1]]), np.array([["E", 0], [0, "E"]])
    results, plain = SVAR(data, "AB", A=a, B=b).fit(maxlags=1, trend=trend), VAR(data).fit(1, trend=trend)
    model = afim.from_statsmodels(results)
    assert model.parameters == ["L1.y1.y1", "L1.y1.y2", "L1.y2.y1", "L1.y2.y2", "A.2.1", "B.1.1", "B.2.2"]
    ours = afim.forecast(model, data, STEPS)
    centre, _, upper = plain.forecast_interval(data, STEPS)
    assert ours.values == pytest.approx(centre) and ours.upper == pytest.approx(upper, rel=1e-4)
    errors = afim.check(model).standard_errors
    assert errors[:4] == pytest.approx(plain.stderr[-2:].ravel(), rel=0.02)
    assert errors[5] == pytest.approx(abs(results.B[0, 0]) / np.sqrt(2 * 500), rel=0.02)


def test_applied_results_keep_the_standard_errors_of_their_sample():
    y = afim.simulate(
        afim.state_space(design=1, transition=1, state_cov="q", obs_cov=2, parameters={"q": 1}), 500, seed=4
    )
    results = UnobservedComponents(y[:400], "local level").fit(disp=False)
    assert afim.from_statsmodels(results.append(y[400:])).n == 399
    model = afim.from_statsmodels(results.extend(y[400:]))
    assert model.n == pytest.approx(399, rel=0.3)
    assert afim.check(model).standard_errors == pytest.approx(list(results.bse))


def test_components_without_their_data():
    results = at_values(
        UnobservedComponents(Y, "local level", exog=pd.DataFrame(X[:ROWS], columns=["p", "q"]))
    )
    results.remove_data()
    errors = afim.check(afim.from_statsmodels(results)).finite["standard_errors"]
    assert list(errors) == ["sigma2.irregular", "sigma2.level", "p", "q"]
    assert list(errors.values()) == pytest.approx(list(results.bse))
