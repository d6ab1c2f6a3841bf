"""The gain from a likelihood that knows the noise's density."""

import math

import numpy as np
import pytest
from scipy import integrate, signal, stats

import afim

AR = afim.arma(0.5)
LAWS = {"laplace": stats.laplace(), "logistic": stats.logistic(), "t:5": stats.t(5), "t:7.5": stats.t(7.5)}


@pytest.mark.parametrize("name", LAWS)
def test_the_factor_is_the_information_of_the_density(name):
    law = LAWS[name]
    grid = np.linspace(0, 60, 60_001)
    information = 2 * integrate.simpson(np.gradient(law.logpdf(grid), grid) ** 2 * law.pdf(grid), x=grid)
    result = afim.check(AR, 400, density=name)
    assert result.density["factor"] == pytest.approx(law.var() * information, rel=1e-5)
    gaussian = result.finite["standard_errors"]["ar.L1"]
    assert result.density["standard_errors"]["ar.L1"] == pytest.approx(
        gaussian / math.sqrt(law.var() * information), rel=1e-5
    )


def test_simulated_estimates_are_as_precise_as_promised():
    """Least squares has the Gaussian standard error. The t likelihood, by reweighting, gains the factor."""
    y = signal.lfilter([1], [1, -0.5], np.random.default_rng(1).standard_t(4, (1500, 600)))
    past, now = y[:, :-1], y[:, 1:]
    least_squares = efficient = (past * now).sum(1) / (past**2).sum(1)
    for _ in range(10):
        weighted = past / (4 + (now - efficient[:, None] * past) ** 2)
        efficient = (weighted * now).sum(1) / (weighted * past).sum(1)
    result = afim.check(AR, 600, density="t:4")
    assert least_squares.std() == pytest.approx(result.finite["standard_errors"]["ar.L1"], rel=0.06)
    assert efficient.std() == pytest.approx(result.density["standard_errors"]["ar.L1"], rel=0.06)


def test_sample_sizes_shrink_by_the_factor():
    # n = 4 · 0.99/0.01 = 396 exactly, so that half of it is a whole number too.
    model = afim.arma("0.1")
    assert afim.samplesize(model).n == 396
    assert afim.samplesize(model, density="logistic").density["n"] == math.ceil(396 * 9 / math.pi**2)
    result = afim.samplesize(model, density="laplace")
    assert (result.n, result.density["n"]) == (396, 198)
    rows = result.density["finite"]["rows"]
    errors = [
        afim.check(model, n, density="laplace").density["standard_errors"]["ar.L1"] for n in (rows - 1, rows)
    ]
    assert errors[0] > 0.05 >= errors[1]
    assert f"With Laplace noise and its own likelihood, {rows} rows do." in str(result)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--ar", "0.5", "--density", "cauchy"], "expected laplace, logistic or a t"),
        (["--ar", "0.5", "--density", "t:2"], "more than 2 degrees"),
        (["--ar", "0.5", "--missing", "10%", "--density", "laplace"], "gaps"),
        (["examples/carma21.toml", "--density", "laplace"], "continuous time"),
        (["examples/local-level.toml", "--density", "laplace"], "equations"),
    ],
)
@pytest.mark.parametrize("command", ["check", "samplesize"])
def test_a_model_without_a_single_efficiency_factor_is_refused(
    cli, command, arguments, cause, monkeypatch, request
):
    monkeypatch.chdir(request.config.rootpath)
    result = cli(command, *arguments, "--n", "100")
    assert result.code == 2 and cause in " ".join(result.err.split())


def test_correlated_noises_are_refused():
    ar = [[["0.5", 0], [0, "0.2"]]]
    assert afim.check(afim.arma(ar), 100, density="laplace").density["factor"] == 2
    with pytest.raises(afim.InputError, match="correlated noises"):
        afim.check(afim.arma(ar, covariance=[[1, "0.5"], ["0.5", 1]]), 100, density="laplace")
