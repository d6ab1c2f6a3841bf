"""Derived quantities in a fit: intervals against Fieller's and Student's, and what is saved."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import afim

ROWS = 20
X = np.linspace(-1, 1, ROWS)
NOISE = np.random.default_rng(4).standard_normal(ROWS)


def regression(slope, derived):
    """A fit with white noise errors, and the least-squares coefficients, covariance and critical value."""
    series, design = 3 + slope * X + NOISE, np.column_stack([np.ones(ROWS), X])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, series)
    covariance = squares / (ROWS - 2) * np.linalg.inv(design.T @ design)
    fit = afim.fit(series, (0, 0, 0), xreg={"x": X}, derived=derived)
    return fit, coefficients, covariance, stats.t.ppf(0.975, ROWS - 2)


def test_a_ratio_has_fiellers_interval():
    fit, (a, b), v, t = regression(1.5, {"g": {"formula": "mean/x", "null": 1}})
    ends = np.roots([b**2 - t**2 * v[1, 1], -2 * (a * b - t**2 * v[0, 1]), a**2 - t**2 * v[0, 0]])
    assert fit.confidence_intervals["g"] == pytest.approx(sorted(ends), rel=2e-3)
    assert fit.intervals_from["g"] == "profile likelihood"
    statistic = abs(a - b) / math.sqrt(v[0, 0] - 2 * v[0, 1] + v[1, 1])
    assert fit.p_values["g"] == pytest.approx(2 * stats.t.sf(statistic, ROWS - 2), rel=0.02)


@pytest.mark.thorough
def test_a_ratio_whose_denominator_may_be_zero_is_unbounded():
    fit, (_, b), v, t = regression(0.1, {"g": "mean/x"})
    assert abs(b) < t * math.sqrt(v[1, 1])
    assert fit.confidence_intervals["g"] == (-math.inf, math.inf)


def test_a_contrast_has_students_interval():
    fit, coefficients, covariance, t = regression(1.5, {"g": "mean + x/2"})
    weights = np.array([1, 0.5])
    half = t * math.sqrt(weights @ covariance @ weights)
    assert fit.confidence_intervals["g"] == pytest.approx(
        weights @ coefficients + np.array([-half, half]), rel=1e-4
    )


def test_a_profile_is_invariant_and_the_quantities_are_saved(tmp_path):
    series = afim.simulate(afim.arma(ar=[0.7]), 80, seed=2)
    fit = afim.fit(series, (1, 0, 0), mean=False, derived={"life": "log(0.5)/log(ar.L1)"}, profile=["ar.L1"])
    expected = np.log(0.5) / np.log(fit.confidence_intervals["ar.L1"])
    assert fit.confidence_intervals["life"] == pytest.approx(expected, rel=5e-3)
    assert pickle.loads(pickle.dumps(fit)).confidence_intervals == fit.confidence_intervals
    fit.save(tmp_path / "model.toml")
    saved = afim.check(afim.load(tmp_path / "model.toml")).derived["life"]
    assert saved["standard_error"] == pytest.approx(fit.derived["life"]["standard_error"], rel=1e-9)


def test_without_a_likelihood_the_interval_is_the_delta_methods():
    series = afim.simulate(afim.arma(ar=[0.7]), 80, seed=2)
    fit = afim.fit(series, (1, 0, 0), robust=True, derived={"g": "2*ar.L1"})
    assert fit.intervals_from["g"] == "Wald"
    assert fit.confidence_intervals["g"] == pytest.approx(2 * np.array(fit.confidence_intervals["ar.L1"]))


def test_a_fit_is_saved_although_a_formula_has_no_value(cli, tmp_path):
    data, saved = tmp_path / "data.csv", tmp_path / "model.toml"
    np.savetxt(data, NOISE.cumsum())
    outcome = cli("fit", str(data), "--order", "1,0,0", "--derived", "g=log(-ar.L1)", "-o", str(saved))
    assert outcome.code == 2
    assert "has no value at these parameters" in outcome.err
    assert afim.load(saved).parameters == ["ar.L1"]


def test_an_unknown_name_is_refused():
    with pytest.raises(afim.ModelError, match="unknown name 'slope'"):
        regression(1, {"g": "slope"})
