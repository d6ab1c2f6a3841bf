from functools import cache
from pathlib import Path

import dense
import numpy as np
import pytest

import afim
from afim import log_likelihood

EXAMPLES = Path(__file__).parents[2] / "examples"
UNEVEN = EXAMPLES / "uneven.csv"


def fit(data, order, **options):
    return afim.fit(data, order, kind="carma", time=1, **options)


@cache
def example():
    return fit(UNEVEN, (2, 1))


def path(model, times, seed=0):
    return np.column_stack([times, afim.simulate(model, times=times, seed=seed)])


def test_recovers_the_model_behind_the_example():
    found, truth = example(), afim.load(EXAMPLES / "carma.toml")
    for name, error in zip(found.parameters, found.standard_errors, strict=True):
        assert abs(found.estimates[name] - truth.values[name]) < 2 * error
    assert found.log_likelihood > log_likelihood(truth, UNEVEN, time=1)
    assert found.residuals.std() == pytest.approx(1, abs=0.01)
    assert found.warnings == []


def test_the_likelihood_is_that_of_the_saved_model(tmp_path):
    example().save(tmp_path / "fit.toml")
    again = log_likelihood(afim.load(tmp_path / "fit.toml"), UNEVEN, time=1)
    assert again == pytest.approx(example().log_likelihood, abs=1e-8)


def test_standard_errors_are_those_of_the_dense_expected_information():
    fitted = example()
    keys, times = fitted.model.to_dict(), np.loadtxt(UNEVEN, delimiter=",", skiprows=1)[:, 0]
    lags = np.abs(np.subtract.outer(times, times))

    def moments(point):
        """The autocovariance is a sum of residues at the roots of α."""
        alpha, beta = np.poly1d([1, *point[:2]]), np.poly1d([point[2], 1])
        weights = {r: beta(r) * beta(-r) / (alpha.deriv()(r) * alpha(-r)) for r in alpha.roots}
        covariance = point[3] * sum(weight * np.exp(r * lags) for r, weight in weights.items()).real
        return np.full(len(times), point[4]), covariance

    point = [*keys["ar"], *keys["ma"], keys["covariance"], *keys["sample"]["mean"]]
    covariance = np.linalg.inv(dense.information(moments, point))
    assert fitted.parameter_covariance["names"] == ["ar.L1", "ar.L2", "ma.L1", "sigma2", "mean"]
    assert np.array(fitted.parameter_covariance["matrix"]) == pytest.approx(covariance, rel=1e-4, abs=1e-9)
    from_file = afim.fit(UNEVEN, model=fitted.model)
    assert from_file.standard_errors == pytest.approx(fitted.standard_errors, rel=1e-3)


@pytest.mark.slow
def test_units_change_nothing_but_the_units():
    data = np.loadtxt(UNEVEN, delimiter=",", skiprows=1) * [1, 1e6]
    found = fit(data, (2, 1), time_scale=1000)
    expected = np.array(list(example().estimates.values())) * [1e3, 1e6, 1e-3]
    assert list(found.estimates.values()) == pytest.approx(expected, rel=1e-4)
    assert found.log_likelihood == pytest.approx(example().log_likelihood - len(data) * np.log(1e6))
    assert "divided by 1000" in found.to_text()


def test_even_times_give_the_discrete_autoregression():
    data = path(afim.carma([0.5]), np.arange(200.0))
    found, discrete = fit(data, (1, 0)), afim.fit(data[:, 1], (1, 0, 0))
    assert np.exp(-found.estimates["ar.L1"]) == pytest.approx(discrete.estimates["ar.L1"], abs=1e-4)
    assert found.log_likelihood == pytest.approx(discrete.log_likelihood, abs=1e-5)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [([0.02, 9], []), ([2, 1], []), pytest.param([0.35, 4.015, 1.2], [0.6, 0.25], marks=pytest.mark.slow)],
)
def test_reaches_the_true_models_likelihood_across_long_gaps(ar, ma):
    gaps = np.random.default_rng(5).exponential(0.5, 200)
    gaps[::50], gaps[7::40] = 1e4, 1e-5
    truth = afim.carma(ar, ma)
    data = path(truth, np.cumsum(gaps))
    assert fit(data, (len(ar), len(ma))).log_likelihood > log_likelihood(truth, data, time=1, mean=0)


def test_white_noise_has_no_rate_and_no_standard_error():
    data = np.column_stack([np.arange(60.0), np.resize([1.0, -1, 0.5, -0.7, 0.1], 60)])
    found = fit(data, (1, 0))
    assert found.standard_errors is None
    assert "no standard errors" in found.warnings[0]
    assert "not determined" in found.warnings[1]


@pytest.mark.parametrize(
    ("rows", "order", "cause"),
    [
        ("1,1 2,4 4,2 3,8 5,5 6,7 7,1", "1,0", "line 5, column t: the times must increase"),
        ("1,1 2,4 2,2 3,8 5,5 6,7 7,1", "1,0", "line 4, column t: the times must increase"),
        ("1,1 2,4 3,2 4,8 5,5 6,7 7,1", "2,2", "needs q < p"),
        ("1,1 2,4 3,2 4,8 5,5 6,7 7,1", "3,2", "too short"),
        ("1,1 2,4 3,2 4,8 5,5 6,7 7,1", "40,2", "limit of 12"),
        ("1,3 2,3 3,3 4,3 5,3 6,3 7,3", "1,0", "constant"),
    ],
)
def test_refusals(cli, tmp_path, rows, order, cause):
    (tmp_path / "data.csv").write_text("\n".join(["t,y", *rows.split()]))
    outcome = cli("fit", tmp_path / "data.csv", "--kind", "carma", "--time", "t", "--order", order)
    assert outcome.code == 2
    assert cause in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(("order", "paper"), [((2, 1), -5695.77), ((4, 3), -5658.18)])
def test_the_ice_core_fits_reach_the_papers_models(real_data, order, paper):
    data = np.loadtxt(real_data / "epica_domec.csv", delimiter=",", skiprows=1)
    data[:, 1] -= data[:, 1].mean()
    assert fit(data, order, time_scale=1000, mean=False).log_likelihood > paper
