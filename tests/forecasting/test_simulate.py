"""Simulated paths have their model's moments, from the first value on."""

from pathlib import Path

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acovf

import afim

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_start_is_stationary():
    model, random = afim.arma([0.98], [0.5], covariance=2), np.random.default_rng(1)
    starts = np.array([afim.simulate(model, 2, seed=random) for _ in range(1000)])
    gamma = arma_acovf([1, -0.98], [1, 0.5], 2, sigma2=2)
    assert np.var(starts[:, 0]) == pytest.approx(gamma[0], rel=0.12)
    assert np.var(np.diff(starts)) == pytest.approx(2 * (gamma[0] - gamma[1]), rel=0.12)


def test_a_seasonal_model_has_its_autocovariances():
    y = afim.simulate(afim.load(EXAMPLES / "airline.toml"), 100_000, seed=2)
    expected = arma_acovf([1], np.convolve([1, -0.4], [1, *[0] * 11, -0.6]), 15)
    assert [np.mean(y[k:] * y[: len(y) - k]) for k in range(15)] == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("size", [2, 5])
def test_matrices_obey_their_equation(size):
    left, right = np.random.default_rng(3).uniform(-1, 1, (2, size, size)) / size**0.5
    y = afim.simulate(afim.marma([{"left": left, "right": right}]), 5000, seed=3)
    noise = (y[1:] - left @ y[:-1] @ right).reshape(4999, -1)
    assert np.cov(noise.T) == pytest.approx(np.eye(size**2), abs=0.07)


def test_inputs_follow_their_own_process_and_drive_the_series():
    model = afim.arma([0.5], covariance=0.25, exog={"coefficients": [2, -1], "ar": [0.7], "covariance": 3})
    y, x = afim.simulate(model, 20_000, seed=4).T
    noises = [y[1:] - 0.5 * y[:-1] - 2 * x[1:] + x[:-1], x[1:] - 0.7 * x[:-1]]
    assert np.cov(noises) == pytest.approx(np.diag([0.25, 3]), rel=0.04, abs=0.02)


def test_continuous_time_at_uneven_times():
    # α = (s + 1)(s + 2) and β = 1 + s/3 give the autocovariance (16 e^−h − 5 e^−2h) / 108.
    times = np.cumsum(np.tile([0.25, 1.0], 20_000))
    y = afim.simulate(afim.carma([3, 2], ["1/3"]), times=times, seed=5)
    moments = [np.mean(y**2), np.mean(y[1:-1:2] * y[2::2]), np.mean(y[::2] * y[1::2])]
    assert moments == pytest.approx(
        [(16 * np.exp(-h) - 5 * np.exp(-2 * h)) / 108 for h in (0, 0.25, 1)], abs=0.004
    )


def test_a_fitted_model_has_its_transformations_undone():
    plain = afim.arma([0.5], covariance=0.01)
    fitted = plain.replace(sample={"n": 30, "log": True, "difference": 1, "mean": 0.2})
    expected = np.exp(np.cumsum(afim.simulate(plain, 30, seed=6) + 0.2))
    assert afim.simulate(fitted, seed=6) == pytest.approx(expected)


def test_the_command_writes_what_the_function_returns(cli, tmp_path):
    lines = cli("simulate", EXAMPLES / "marma11.toml", "--n", 3, "--seed", 7).out.splitlines()
    first = afim.simulate(afim.load(EXAMPLES / "marma11.toml"), 3, seed=7)[0]
    assert lines[0] == "y1_1,y2_1,y1_2,y2_2"
    assert [float(cell) for cell in lines[1].split(",")] == first.ravel(order="F").tolist()
    afim.carma([1]).save(tmp_path / "model.toml")
    (tmp_path / "times.csv").write_text("age,depth\n0.5,7\n2,3\n2.25,4\n")
    shown = cli("simulate", tmp_path / "model.toml", "--times", tmp_path / "times.csv", "--time", "age")
    assert [line.split(",")[0] for line in shown.out.splitlines()] == ["time", "0.5", "2.0", "2.25"]


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (afim.arma([0.5]), {}, "give --n"),
        (afim.arma([0.5]), {"n": 10**12}, "within the limit"),
        (afim.arma([0.5]), {"n": 5, "seed": -1}, "--seed"),
        (afim.arma([0.5]), {"times": [1, 2]}, "continuous-time"),
        (afim.carma([1]), {"times": [1, 3, 2]}, "row 3: the times must increase"),
        (afim.arma(seasonal={"period": 9000, "ar": [0.5]}), {"n": 5}, "beyond the limit"),
    ],
)
def test_refusals_name_the_cause(model, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.simulate(model, **options)


def test_a_path_may_be_shorter_than_its_inputs_differences():
    step = np.arange(40) >= 20
    fit = afim.fit(afim.simulate(afim.arma(0.5), 40, seed=1), (1, 2, 0), exog=step)
    assert afim.simulate(fit, 1, seed=1).shape == (1, 2)
