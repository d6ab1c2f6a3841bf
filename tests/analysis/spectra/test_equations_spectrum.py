"""The spectrum of one series that is written as equations."""

from fractions import Fraction

import linear
import numpy as np
import pytest
import sympy
from linear import written

import afim

ASKED = {"frequencies": [0, 1], "lags": [0, 1, 5], "bands": [(0, 1)], "weight": "2 + cos(w)"}
OTHER = afim.arma([0.3, -0.2], 0.4)


@pytest.mark.parametrize(("ma", "variance"), [(0.5, 4), (2, 1)])
def test_an_arma_has_its_released_measures_on_either_side_of_the_circle(ma, variance):
    model = written("y[t] = a*y[t-1] + e[t] + m*e[t-1]", noise={"e": variance}, a=0.6, m=ma)
    released = afim.arma(0.6, 0.5, covariance=4)
    found, right = (
        afim.spectrum(m, against=OTHER, partial_fractions=True, digits=30, **ASKED).to_dict()
        for m in (model, released)
    )
    assert (found["decimals"], found["roughness"]) == (right["decimals"], right["roughness"])
    assert afim.spectrum(OTHER, against=model).kl == pytest.approx(afim.spectrum(OTHER, against=released).kl)
    assert afim.spectrum(model, against=released).kl == 0


def test_a_sum_against_quadrature(tmp_path):
    z = linear.circle()
    f, g = 1 + 0.5 / abs(1 - 0.7 * z) ** 2, abs(1 - z) ** 2 * abs(1 + 0.3 * z) ** 2
    result = afim.spectrum(linear.model("ar-plus-noise"), against=afim.arma(0.5))
    assert result.variance == 1 + Fraction(50, 51)
    assert result.density(0) == pytest.approx((1 + 0.5 / 0.09) / (2 * np.pi))
    q = abs(1 - 0.5 * z) ** -2
    assert result.kl == pytest.approx(np.mean(f / f.mean() * np.log(f / f.mean() / q * q.mean())))
    touching = written("y[t] = e[t] - m*e[t-1] - 0.3*e[t-2]", noise={"e": 1}, m=0.7)
    result = afim.spectrum(touching, against=linear.model("ar-plus-noise"))
    assert result.kl == pytest.approx(np.mean(g / g.mean() * np.log(g / g.mean() / f * f.mean())))
    result.plot(tmp_path / "spectra.svg")
    assert "linear model of y" in (tmp_path / "spectra.svg").read_text(encoding="utf-8")


def test_unit_roots_are_differenced_away_and_the_report_says_so():
    model = linear.model("local-level").substitute(var_e="r", var_u="q")
    result = afim.spectrum(model)
    assert result.variance == sympy.sympify("q + 2*r") and result.autocovariance(1) == -sympy.Symbol("r")
    assert result.to_dict()["differences"] == ["1", "-1"] and "(1 − L) times it" in " ".join(
        str(result).split()
    )
    with pytest.raises(afim.InputError, match="different unit roots"):
        afim.spectrum(linear.model("local-level"), against=OTHER)


def test_the_angle_at_which_the_measures_hold_is_stated():
    result = afim.spectrum(afim.arma("cos(w)", parameters={"w": 0.5}))
    tangent = Fraction(result.to_dict()["notes"][0].partition("atan(")[2].partition(")")[0])
    assert result.variance == ((1 + tangent**2) / (2 * tangent)) ** 2
    assert float(result.variance) == pytest.approx(np.sin(0.5) ** -2, rel=1e-15)


def test_refusals():
    with pytest.raises(afim.InputError, match="one series"):
        afim.spectrum(linear.model("cyclic-svar"))
    with pytest.raises(afim.ModelError, match="no noise reaches"):
        afim.spectrum(linear.model("local-level").substitute(var_e=0, var_u=0))


def test_the_report_says_what_the_study_takes_out():
    def notes(model, **keys):
        return afim.spectrum(model.replace(**keys)).to_dict()["notes"]

    assert notes(OTHER, regressors={"mean": 1}) == []
    assert notes(OTHER, sample={"log": True, "difference": 1}) == [
        "These are the measures of the series after taking logs and differencing."
    ]
    (note,) = afim.spectrum(OTHER, against=OTHER.replace(sample={"difference": 1})).to_dict()["notes"]
    assert "different series" in note
    error, unit = notes(afim.carma(1), sample={"measurement_error": 0.1, "time_scale": 1000})
    assert "leave out the measurement error" in error and "1000 units" in unit


def test_the_report_says_that_inputs_are_left_out():
    model = written("y[t] = a*y[t-1] + e[t]", noise={"e": 3}, a=0.5)
    driven = model.replace(equations="y[t] = a*y[t-1] + u[t] + e[t]", inputs={"u": {"sine": 7}})
    result = afim.spectrum(driven)
    assert result.variance == 4
    assert "leave out the constant terms, inputs and unit effects" in result.to_dict()["notes"][0]
