import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import afim

UNEVEN = Path(__file__).parents[2] / "examples" / "uneven.csv"
SERIES = afim.simulate(afim.arma([0.7], [0.3]), 120, seed=4) + 5


def shape_roughness(model):
    found = afim.spectrum(model)
    return float(found.roughness["second"] / found.variance**2)


def assert_ever_smoother(fits):
    for weaker, stronger in pairwise(fits):
        assert shape_roughness(stronger.model) < shape_roughness(weaker.model)
        assert (
            afim.spectrum(stronger.model).roughness["second"]
            < afim.spectrum(weaker.model).roughness["second"]
        )
        assert stronger.log_likelihood < weaker.log_likelihood


def test_a_stronger_penalty_smooths_an_overfitted_arma():
    fits = [afim.fit(SERIES, (2, 0, 2), penalty="roughness", strength=strength) for strength in (0, 2, 20)]
    assert_ever_smoother(fits)
    assert fits[1].penalty["value"] == pytest.approx(math.log1p(shape_roughness(fits[1].model)))
    assert "penalised maximum likelihood" in fits[1].to_text()


@pytest.mark.slow
@pytest.mark.parametrize("order", [(2, 1), (4, 3)])
def test_a_stronger_penalty_smooths_a_carma(order):
    options = {"kind": "carma", "time": "time", "penalty": "roughness", "time_scale": 10}
    fits = [afim.fit(UNEVEN, order, strength=strength, **options) for strength in (0, 1, 10)]
    assert_ever_smoother(fits)
    gap = np.median(np.diff(np.loadtxt(UNEVEN, delimiter=",", skiprows=1)[:, 0])) / 10
    assert fits[1].penalty["value"] == pytest.approx(math.log1p(shape_roughness(fits[1].model) / gap**5))


@pytest.mark.parametrize(
    ("data", "order", "prior", "options"),
    [
        (SERIES, (1, 0, 1), afim.arma([0.2], [-0.5]), {}),
        (UNEVEN, (1, 0), afim.carma([3]), {"kind": "carma", "time": "time"}),
    ],
)
def test_the_divergence_draws_a_fit_to_the_prior(data, order, prior, options):
    weak, strong = (afim.fit(data, order, prior=prior, strength=s, **options) for s in (10, 1e7))
    assert weak.penalty["value"] == pytest.approx(afim.spectrum(weak.model, against=prior).kl)
    assert strong.penalty["value"] < weak.penalty["value"]
    assert strong.estimates == pytest.approx({k: float(v) for k, v in prior.values.items()}, abs=2e-3)
    assert strong.to_dict()["standard_errors_from"] == "penalised curvature"


@pytest.mark.parametrize(
    ("order", "options"),
    [
        ((1, 0, 1), {"convention": "box-jenkins"}),
        ((2, 1, 0), {}),
        ((1, 0, 0), {"seasonal": (1, 0, 0, 4), "mean": False}),
    ],
)
def test_no_strength_is_plain_maximum_likelihood(order, options):
    plain = afim.fit(SERIES, order, **options)
    found = afim.fit(SERIES, order, penalty="roughness", strength=0, **options)
    assert found.estimates == pytest.approx(plain.estimates, abs=1e-3)
    assert found.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)
    assert found.standard_errors == pytest.approx(plain.standard_errors, rel=0.3)


def test_the_penalty_does_not_depend_on_the_units():
    small, large = (
        afim.fit(SERIES * unit, (1, 0, 0), penalty="roughness", strength=5) for unit in (1e-6, 1e6)
    )
    assert small.estimates == pytest.approx(large.estimates, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"penalty": "rough"}, "did you mean 'roughness'"),
        ({"penalty": "kl"}, "needs a prior"),
        ({"strength": 2}, "needs a penalty"),
        ({"penalty": "roughness", "strength": -1}, "from 0 to 1e9"),
        ({"penalty": "roughness", "strength": math.nan}, "not a finite number"),
        ({"penalty": "roughness", "prior": afim.arma([0.5])}, "takes none"),
        ({"prior": afim.carma([1])}, "prior: .* continuous time"),
        ({"prior": afim.arma(["a"])}, "prior: .* give a value to a"),
        ({"penalty": "roughness", "seasonal": (1, 0, 0, 365)}, "lag 366 is beyond the limit"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.fit(SERIES, (1, 0, 0), **options)


def test_the_slope_penalty_finds_the_maximum_of_its_own_objective():
    """Against statsmodels' likelihood and a quadrature, on an AR(1)."""
    from scipy.optimize import minimize_scalar
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    peer, w = SARIMAX(SERIES - 5, order=(1, 0, 0), concentrate_scale=True), np.linspace(-np.pi, np.pi, 2001)

    def cost(a):
        shape = (1 - a * a) / (2 * np.pi * (1 + a * a - 2 * a * np.cos(w)))
        return 5 * np.log1p(np.trapezoid(np.gradient(shape, w) ** 2, w)) - peer.loglike([a])

    best = minimize_scalar(cost, bounds=(0, 0.95))
    fit = afim.fit(SERIES - 5, (1, 0, 0), mean=False, penalty="slope", strength=5)
    assert fit.estimates["ar.L1"] == pytest.approx(best.x, abs=1e-4)
    assert fit.penalty["objective"] == pytest.approx(-best.fun, abs=1e-2)


def test_the_slope_of_a_carma_is_counted_in_median_gaps():
    """For α(s) = s + a, ∫p′² = 1/(4πa³)."""
    gap = np.median(np.diff(np.genfromtxt(UNEVEN, delimiter=",", names=True)["time"])) / 10
    fit = afim.fit(UNEVEN, (1, 0), kind="carma", time="time", time_scale=10, penalty="slope")
    assert fit.penalty["value"] == pytest.approx(
        math.log1p(1 / (4 * np.pi * (fit.estimates["ar.L1"] * gap) ** 3))
    )
