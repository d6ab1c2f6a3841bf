import math
from fractions import Fraction

import known
import pytest
from scipy.stats import norm

import afim


def test_dharans_example_binds_at_the_maximum():
    result = afim.samplesize(afim.arma(0.8, 0.3, convention="box-jenkins"))
    assert (result.per_parameter, result.n, result.binding) == ({"ar.L1": 6, "ma.L1": 94}, 94, "ma.L1")


@pytest.mark.parametrize(
    ("perturbation", "n"), [(0, 96), (Fraction(1, 10**80), 96), (Fraction(-1, 10**80), 97)]
)
def test_rounding_is_exact(perturbation, n):
    """(1 − 0.2²) · 2² / 0.2² is exactly 96."""
    assert afim.samplesize(afim.arma(Fraction(1, 5) + perturbation)).n == n


def test_power_and_width():
    model, z = afim.arma(0.1), norm.ppf
    assert afim.samplesize(model, power=0.8).n == math.ceil(99 * (z(0.975) + z(0.8)) ** 2)
    assert afim.samplesize(model, 3, power=0.9).n == math.ceil(99 * (3 + z(0.9)) ** 2)
    assert afim.samplesize(model, 2, power=0.5).n == 396
    assert afim.samplesize(model, width=0.05, level=0.9).n == math.ceil(0.99 * (2 * z(0.95) / 0.05) ** 2)


@pytest.mark.parametrize(
    "name", ["varmax", "airline", "seasonal-varma", "marma11-normalised", "named-parameters"]
)
def test_the_size_is_the_first_that_delivers(name):
    model = known.model(name)
    result = afim.samplesize(model, 2.5)
    ratios = [
        afim.samplesize(model, n=n).delivered[result.binding]["t_ratio"] for n in (result.n - 1, result.n)
    ]
    assert abs(ratios[0]) < 2.5 <= abs(ratios[1])


def test_what_a_sample_delivers():
    figures = afim.samplesize(afim.arma(0.6), n=16).delivered["ar.L1"]
    z = norm.ppf(0.975)
    assert figures == pytest.approx(
        {"standard_error": 0.2, "t_ratio": 3, "power": norm.cdf(3 - z), "width": 0.4 * z}
    )


def test_zero_is_never_significant_but_has_an_interval():
    model = known.model("cubic")
    assert afim.samplesize(model).per_parameter["ar.L2"] is None
    assert afim.samplesize(model, width=0.1).per_parameter["ar.L2"] > 1000


def test_not_identifiable_gets_the_reason(cli):
    outcome = cli("samplesize", known.path("common-factor"))
    assert outcome.code == 1
    assert "share the factor" in outcome.text
    assert cli("samplesize", known.path("common-factor"), "--json").json["n"] is None


@pytest.mark.parametrize(
    "options",
    [{"t_ratio": 0}, {"power": 1}, {"power": 0.01}, {"width": 1, "power": 0.8}, {"level": 95}, {"n": 0}],
)
def test_bad_goals(options):
    with pytest.raises(afim.InputError):
        afim.samplesize(afim.arma(0.5), **options)


def test_a_study_may_go_on_beyond_its_pilot():
    pilot = afim.arma(0.5).replace(sample={"rows": 60}, regressors={"mean": 3})
    rows = afim.samplesize(pilot, power=0.8, step=(61, 1.2), only="step").finite["rows"]
    before, after = (
        afim.check(pilot, rows=n, step=(61, 1.2)).finite["power"]["step"] for n in (rows - 1, rows)
    )
    assert before < 0.8 <= after
    for length in ({}, {"rows": 60}, {"n": 50}):
        with pytest.raises(afim.InputError, match="row 61 is beyond the last row"):
            afim.check(pilot, step=(61, 1.2), **length)
