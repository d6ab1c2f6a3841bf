"""Every fit keeps the covariance of all that it estimated, and its other figures come from that matrix."""

from pathlib import Path

import numpy as np
import pytest
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import VAR

import afim

EXAMPLES = Path(__file__).parents[2] / "examples"
FITS = {
    "arima": ("series.csv", {"order": (1, 0, 1)}),
    "robust": ("law.csv", {"order": (2, 0, 0), "columns": "rate", "xreg": "law", "robust": True}),
    "cls": ("series.csv", {"order": (2, 0, 0), "method": "cls"}),
    "armax": ("furnace.csv", {"order": (1, 0, 1), "exog": "gas", "exog_lags": [1, 2]}),
    "penalised": ("series.csv", {"order": (1, 0, 1), "penalty": "roughness"}),
    "mmm": ("series.csv", {"order": (1, 0, 1), "method": "mmm"}),
    "marma": ("matrices.csv", {"order": (1, 0, 0), "shape": (2, 2), "starts": 1, "method": "cls"}),
    "file": ("law.csv", {"model": EXAMPLES / "law.toml", "columns": "rate"}),
}


def as_array(covariance, names):
    places = [covariance["names"].index(name) for name in names]
    return np.array(covariance["matrix"], float)[np.ix_(places, places)]


@pytest.mark.parametrize(("data", "options"), FITS.values(), ids=FITS)
def test_errors_and_correlations_come_from_the_saved_matrix(data, options, tmp_path):
    fit = afim.fit(EXAMPLES / data, **options)
    covariance = fit.to_dict()["parameter_covariance"]
    assert {*fit.parameters, *fit.regression} < set(covariance["names"])
    assert any(name.startswith("sigma2") for name in covariance["names"])
    fit.save(tmp_path / "model.toml")
    check = afim.check(afim.load(tmp_path / "model.toml"))
    names = covariance["names"]
    assert as_array(check.parameter_covariance, names) == pytest.approx(
        as_array(covariance, names), abs=1e-12
    )
    matrix = as_array(covariance, fit.parameters)
    errors = np.sqrt(np.diag(matrix))
    assert check.standard_errors == pytest.approx(errors, rel=1e-10)
    assert np.array(check.correlations) == pytest.approx(matrix / np.outer(errors, errors), abs=1e-9)


@pytest.mark.parametrize("convention", ["statsmodels", "polynomial"])
@pytest.mark.parametrize("robust", [False, True])
def test_an_autoregression_has_the_covariance_of_least_squares(robust, convention):
    random = np.random.default_rng(0)
    x = random.normal(size=150).cumsum() / 5
    y = np.array(afim.simulate(afim.arma(0.5), 150, seed=1)).ravel() * (1 + abs(x)) * 1e3 + x * 500
    fit = afim.fit(y, (1, 0, 0), exog=x, robust=robust, convention=convention)
    peer = OLS(y[1:], add_constant(np.column_stack([y[:-1], x[1:]]))).fit(
        cov_type="HC1" if robust else "nonrobust"
    )
    signs = np.array([1 if convention == "statsmodels" else -1, 1])
    wanted = peer.cov_params()[1:, 1:] * np.outer(signs, signs)
    assert as_array(fit.parameter_covariance, ["ar.L1", "exog.L0"]) == pytest.approx(wanted, rel=1e-6)


def test_a_vector_autoregression_has_statsmodels_covariance():
    model = afim.arma([[[0.5, 0.2], [-0.1, 0.3]]], covariance=[[1, 0.6], [0.6, 2]])
    y = np.array(afim.simulate(model, 200, seed=2)) * [1, 1e4]
    names = [f"ar.L1[{row},{column}]" for column in (1, 2) for row in (1, 2)]
    found = as_array(afim.fit(y, (1, 0, 0), method="cls").parameter_covariance, names)
    assert found == pytest.approx(np.asarray(VAR(y).fit(1).cov_params())[2:, 2:], rel=1e-6)


def test_moment_estimates_have_the_correlation_that_simulation_shows():
    model = afim.arma(0.6, 0.3, convention="statsmodels")
    series = np.array(afim.simulate(model, 60_000, seed=3)).reshape(150, -1)
    fits = [afim.fit(y, (1, 0, 1), method="mmm", convention="box-jenkins") for y in series]
    simulated = np.corrcoef(np.array([list(fit.estimates.values()) for fit in fits]).T)[0, 1]
    assert np.median([fit.check.correlations[0][1] for fit in fits]) == pytest.approx(simulated, abs=0.1)


def test_what_is_confounded_is_saved_as_names():
    x = np.random.default_rng(0).normal(size=60)
    fit = afim.fit(afim.simulate(afim.arma(0.5), 60, seed=1), (1, 0, 0), xreg={"a": x, "b": 2 * x})
    assert fit.model.to_dict()["fit"]["confounded"] == [["a", "b"]]
    assert afim.check(afim.loads(fit.model.to_toml())).explanation[0].startswith("a and b are confounded")
    assert np.isnan(as_array(fit.parameter_covariance, ["a"])).all()


def test_a_mean_of_one_is_a_value_and_not_a_switch():
    means = [
        afim.check(afim.arma(0.5), n=100, mean=mean).finite["values"]["mean"] for mean in (1, True, 0, 2.5)
    ]
    assert means == [1, 0, 0, 2.5]
