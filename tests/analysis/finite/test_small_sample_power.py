"""The planned power of the fit's tests, against exact distributions and simulations that do not use afim."""

from pathlib import Path

import numpy as np
import pytest
from dense_studies import random_study
from scipy import linalg, stats

import afim

LEVEL = afim.load(Path(__file__).parents[3] / "examples/local-level.toml")
STUDIES = Path(__file__).parents[2] / "studies"


def boundary_powers(rows, ratio, studies=4000):
    """The likelihood-ratio tests of a local level's two variances, in a basis of independent contrasts."""
    contrasts, time = linalg.null_space(np.ones((1, rows))), np.arange(rows)
    eigenvalues = np.linalg.eigvalsh(contrasts.T @ np.minimum.outer(time, time) @ contrasts)
    squares = np.random.default_rng(0).chisquare(1, (rows - 1, studies)) * (1 + ratio * eigenvalues)[:, None]
    variances = 1 + np.append(0, np.geomspace(1e-6, 1e4, 110))[:, None] * eigenvalues
    twice = -np.log(variances).sum(axis=1)[:, None] - (rows - 1) * np.log(1 / variances @ squares)
    return np.mean(twice.max(axis=0) - twice[[0, -1]] > 2.7055, axis=1)


@pytest.mark.parametrize(("rows", "ratio"), [(50, 0.0973), (16, 1), (24, 0.02), (120, 5), (500, 0.0008)])
def test_the_power_for_a_variance_is_that_of_the_likelihood_ratio(rows, ratio):
    finite = afim.check(LEVEL.replace(parameters={"var_e": 1, "var_u": ratio}), rows=rows).finite
    powers = [finite["power"][name] for name in ("var_u", "var_e")]
    assert powers == pytest.approx(boundary_powers(rows, ratio), abs=0.04)
    assert finite["tests"]["var_u"] == "likelihood ratio at the boundary"


def test_an_autoregression_can_mimic_a_random_intercept():
    """Of 400 simulated studies, 90% rejected. Wald's ratio of 4.7 suggests 100%."""
    finite = afim.check(afim.load(STUDIES / "cross-lagged-panel.toml"), units=142).finite
    assert finite["power"]["vx"] == pytest.approx(0.90, abs=0.05)
    assert finite["large_sample"]["power"]["vx"] > 0.99


@pytest.mark.parametrize("seed", [8, 111, 112])
def test_a_variance_that_is_all_but_confounded_has_the_power_of_its_size(seed):
    powers = afim.check(afim.Model(random_study(seed)[0])).finite["power"]
    assert all(0.0499 < powers[name] < 0.07 for name in ("s", "q"))


def test_white_noise_has_the_power_of_the_t_test():
    finite = afim.check(afim.arma(0).replace(fixed=[]), rows=12, step=(7, 2)).finite
    assert finite["power"]["step"] < finite["large_sample"]["power"]["step"] - 0.1
    model = afim.Model({"covariance": "v", "parameters": {"v": 1}})
    finite = afim.check(model, rows=12, step=(7, 2)).finite
    assert finite["power"]["step"] == pytest.approx(
        stats.nct.sf(stats.t.ppf(0.975, 10), 10, 2 * 3**0.5), abs=1e-4
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "options", "rows", "large_sample"),
    [
        (afim.arma(0.5), {"step": ("50%", 1), "only": "step"}, 132, 116),
        (
            afim.arma(0.5).replace(
                regressors={
                    "mean": 0,
                    "time": {"trend": 1},
                    "slope": {"ramp": "50%"},
                    "step": {"step": "50%", "coefficient": 2.5},
                }
            ),
            {"only": "step"},
            66,
            48,
        ),
        (LEVEL, {"only": "var_u"}, 51, 227),
    ],
)
def test_sample_sizes_are_those_of_a_valid_test(model, options, rows, large_sample):
    finite = afim.samplesize(model, power=0.8, **options).finite
    assert finite["rows"] == pytest.approx(rows, rel=0.06) and finite["large_sample"]["rows"] == large_sample


def test_a_width_is_that_of_the_interval_that_a_fit_gives():
    model = afim.Model({"covariance": "v", "parameters": {"v": 1}, "sample": {"mean": 0}})
    sizes = afim.samplesize(model, width=1.5).finite["per_parameter"]
    rows = np.arange(3, 50)
    typical = np.exp([stats.chi2(n - 1).expect(np.log) / 2 for n in rows[:12]]) / np.sqrt(rows[:12] - 1)
    assert (
        sizes["mean"]
        == rows[np.argmax(2 * stats.t.ppf(0.975, rows[:12] - 1) * typical / np.sqrt(rows[:12]) <= 1.5)]
    )
    fit = afim.fit(stats.zscore(np.random.default_rng(0).normal(size=sizes["v"]), ddof=1), model=model)
    assert 1.43 < np.diff(fit.confidence_intervals["v"])[0] <= 1.5


def test_a_simulation_uses_the_tests_of_fit():
    model = afim.arma(0.5).replace(
        sample={"rows": 30}, regressors={"mean": 1, "x": {"step": 16, "coefficient": 1}}
    )
    found = afim.check(model, simulate=10, seed=3, level=0.6).simulation["per_parameter"]["x"]
    streams = np.random.SeedSequence(3).spawn(10)
    fits = [
        afim.fit(afim.simulate(model, seed=s), (1, 0, 0), xreg=np.arange(30) >= 15, level=0.6)
        for s in streams
    ]
    lower, upper = np.array([fit.confidence_intervals["x"] for fit in fits]).T
    assert 0 < found["coverage"] == np.mean((lower < 1) & (upper > 1)) == pytest.approx(1 - found["size"])
    assert (found["power"], found["test"]) == (np.mean((lower > 0) | (upper < 0)), "Kenward-Roger")


@pytest.mark.thorough
def test_a_simulation_gives_the_size_of_the_test_of_a_variance():
    found = afim.check(LEVEL, rows=32, simulate=12, seed=1).simulation["per_parameter"]["var_u"]
    assert found["size"] <= 0.17 < found["power"] and found["coverage"] >= 0.8


def test_an_autoregression_in_equations_has_the_same_warning():
    keys = {
        "kind": "equations",
        "observed": ["y"],
        "equations": ["y[t] = a*y[t-1] + e[t]"],
        "noise": {"e": "v"},
    }
    warning = afim.check(afim.Model(keys | {"parameters": {"a": 0.95, "v": 1}}), 60).warnings[-1]
    assert warning == afim.check(afim.arma(0.95), 60).warnings[-1].replace("the AR part", "a")


def test_an_attribute_holds_the_standard_errors_that_are_printed():
    result = afim.check(afim.arma(seasonal={"period": 12, "ma": [-0.9]}), 20)
    (error,) = result.sample_standard_errors
    assert f"{error:#.4g}" in str(result) and error > 5 * result.standard_errors[0]
