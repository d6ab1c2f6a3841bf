"""A fit reaches the maximum, or says that it did not."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import afim
from afim.estimation.diagnostics import ljung_box

FAULTS = Path(__file__).parents[1] / "faults"
NOISE = np.random.default_rng(0).normal(size=(2, 60))
TIME = np.arange(60.0)
thorough = pytest.mark.thorough


def fit_fault(name, **options):
    return afim.fit(FAULTS / f"{name}.csv", **{"model": FAULTS / f"{name}.toml"} | options)


def started_at(name, **values):
    keys = afim.load(FAULTS / f"{name}.toml").to_dict()
    return afim.Model(keys | {"parameters": keys["parameters"] | values})


def structural(*lines, **variances):
    keys = {"observed": ["y"], "equations": ["y[t] = m[t] + e[t]", *lines]}
    noise = {name[1:]: name for name in variances}
    return afim.Model({"kind": "equations", "noise": noise, "parameters": variances, **keys})


LEVEL = structural("m[t] = m[t-1] + u[t]", ve=1, vu=1)
TREND = structural("m[t] = m[t-1] + b[t-1] + u[t]", "b[t] = b[t-1] + z[t]", ve=1, vu=1, vz=1)


@pytest.mark.parametrize(
    ("name", "log_likelihood"),
    [("large-units-factor", -9020.415), ("large-units-svar", -3288.614), ("large-units-scales", -4002.834)],
)
def test_data_in_large_units_reach_the_maximum_from_one_start(name, log_likelihood):
    fit = fit_fault(name)
    assert fit.converged and fit.maxima == [pytest.approx(log_likelihood, abs=1e-3)]
    assert "from one starting point" in str(fit)


@pytest.mark.parametrize(
    ("name", "estimates"),
    [
        ("harmonics-stuck", [4.099, 0.2138, 0.1157]),
        pytest.param("harmonics-refused", [1.050, 0.2358, 0], marks=thorough),
        pytest.param("harmonics-linalg", [0.8553, 0.06578, 0.01889], marks=thorough),
    ],
)
def test_harmonics_are_fitted_without_a_mean(name, estimates):
    fit = fit_fault(name)
    assert list(fit.estimates.values()) == pytest.approx(estimates, rel=5e-4)
    assert fit.converged and not fit.regression


def test_the_likelihood_of_harmonics_is_that_of_the_filtered_series():
    fit, y = fit_fault("harmonics-stuck"), np.loadtxt(FAULTS / "harmonics-stuck.csv", skiprows=1)
    (h, q, s), rows, angles = fit.estimates.values(), np.arange(len(y)), (0.1308996939, 0.2617993878)
    walk = np.minimum.outer(rows, rows)
    covariance = h * np.eye(len(y)) + walk * (q + s * sum(linalg.toeplitz(np.cos(a * rows)) for a in angles))
    # Orthonormal contrasts are well conditioned. The filter's own differ from them by a Jacobian.
    polynomial = np.poly([1, *(np.exp(sign * 1j * a) for a in angles for sign in (1, -1))]).real
    basis, triangle = np.linalg.qr(linalg.convolution_matrix(polynomial, len(y), "valid").T)
    root = np.linalg.cholesky(basis.T @ covariance @ basis)
    whitened = np.linalg.solve(root, basis.T @ y)
    log_determinant = np.log(np.abs(np.diag(root) * np.diag(triangle))).sum()
    expected = -(whitened @ whitened + len(root) * math.log(2 * math.pi)) / 2 - log_determinant
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)


def test_planned_standard_errors_of_harmonics():
    errors = afim.check(afim.load(FAULTS / "harmonics-stuck.toml"), rows=200).to_dict()["finite"]
    assert list(errors["standard_errors"].values()) == pytest.approx([0.1242, 0.0604, 0.00679], rel=5e-4)


@thorough
def test_a_cycle_is_found_from_a_wrong_frequency_and_damping():
    fit = fit_fault("cycle", model=started_at("cycle", lam=146, r=0.008, vc=0.03, vu=413))
    assert fit.converged and fit.maxima[0] == pytest.approx(-337.656, abs=1e-3)
    assert fit.estimates["lam"] == pytest.approx(0.56125, abs=1e-4)


@pytest.mark.parametrize("angle", [10 * math.pi + 0.56, 4 * math.pi - 0.56])
def test_an_angle_is_folded(angle):
    fit = fit_fault("cycle", model=started_at("cycle", lam=round(angle, 3), r=0.94), starts=1)
    assert fit.estimates["lam"] == pytest.approx(0.56125, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 0, 1)},
        {"order": (1, 0, 1), "penalty": "roughness"},
        {"model": LEVEL},
        pytest.param({"order": (2, 1), "kind": "carma"}, marks=thorough),
    ],
)
def test_every_search_takes_starts_and_reports_its_maxima(options):
    fit = afim.fit(NOISE[0] + np.roll(NOISE[0], 1) + NOISE[1], starts=6, **options)
    keys = fit.to_dict()
    assert keys["converged"] is True and keys["maxima"][0] == keys["log_likelihood"]
    assert keys["maxima"] == sorted(keys["maxima"], reverse=True)
    assert "Its 6 starting points" in " ".join(str(fit).split())


def test_distinct_maxima_are_listed():
    """An ARMA(1,1) of white noise has a maximum towards each end of the line on which its roots cancel."""
    fit = afim.fit(NOISE[1], (1, 0, 1), starts=12)
    assert len(fit.maxima) > 1 and any("another local maximum" in line for line in fit.warnings)


def test_a_search_that_stops_on_a_slope_says_so():
    """A variance that is a formula is not transformed, so the search stops where it would turn negative."""
    keys = LEVEL.to_dict() | {"noise": {"e": "ve", "u": "vu - 1"}, "parameters": {"ve": 1, "vu": 2}}
    fit = afim.fit(np.diff(NOISE[0]), model=afim.Model(keys), starts=1)
    assert not fit.converged and fit.warnings[0].startswith("the search did not converge")


def test_a_mean_under_a_unit_root_is_a_drift():
    y = (NOISE[0] + 0.5).cumsum() + 2 * NOISE[1]
    fit, expected = afim.fit(y, model=LEVEL, mean=True), afim.fit(y, (0, 1, 1), mean=True)
    assert fit.regression["drift"]["estimate"] == pytest.approx(expected.regression["mean"]["estimate"], 1e-4)
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-5)


def test_a_parameter_named_mean_is_not_the_sample_mean():
    fit = afim.fit(NOISE[0] + 5, model=FAULTS / "named-mean.toml")
    expected = afim.fit(NOISE[0] + 5, (1, 0, 0))
    assert fit.estimates["mean"] == pytest.approx(expected.estimates["ar.L1"], rel=1e-4)
    assert fit.regression["sample.mean"] == pytest.approx(expected.regression["mean"], rel=1e-4)


def test_the_ljung_box_test_holds_its_size_with_mixed_frequencies():
    residuals = np.random.default_rng(0).normal(size=(400, 150, 2))
    residuals[:, np.arange(150) % 3 > 0, 0] = np.nan
    tests = [ljung_box(sample, 0, None)[0] for sample in residuals]
    assert tests[0].degrees == (33,)  # the slow series meets itself only at the lags 3, 6 and 9
    assert 0.025 < np.mean([test.p_value < 0.05 for test in tests]) < 0.075


@pytest.mark.parametrize(
    ("data", "model", "cause"),
    [
        (0 * TIME + 3, LEVEL, "constant"),
        (0.1 * TIME + 3, TREND, "no variation"),
        (NOISE[0, :7], FAULTS / "harmonics-stuck.toml", "2 values cannot determine 3 parameters"),
        (NOISE[0], structural("m[t] = m[t-1] + u[t]", ve=0, vu=0), "no likelihood at its starting values"),
    ],
)
def test_data_or_a_start_without_a_maximum_are_refused(data, model, cause):
    with pytest.raises(afim.DataError, match=cause) as caught:
        afim.fit(data, model=model)
    assert caught.value.exit_code == 2
