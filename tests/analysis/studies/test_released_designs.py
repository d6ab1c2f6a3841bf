"""Designs in the syntax of earlier releases: listed gaps, observed inputs, feedback and control series."""

from pathlib import Path

import numpy as np
import pytest

import afim

FAULTS = Path(__file__).parents[2] / "faults"


def with_inputs(model, values):
    return model.replace(sample={"inputs": list(values)})


def test_listed_gaps_that_are_periodic_go_on():
    listed = afim.load(FAULTS / "listed-gaps.json")
    by_pattern = listed.replace(sample={"pattern": {"gdp": "001"}})
    result = afim.check(listed, rows=600)
    assert result.finite["standard_errors"] == pytest.approx(
        afim.check(by_pattern, rows=600).finite["standard_errors"]
    )
    assert any('pattern = { gdp = "001" }' in warning for warning in result.warnings)
    assert "600 rows, with the listed gaps repeated periodically." in " ".join(str(result).split())
    assert "120 rows, 80 of them with gaps." in " ".join(str(afim.check(listed)).split())
    plan = " ".join(str(afim.samplesize(listed, power=0.8, only="loading")).split())
    assert "789 rows, with the listed gaps repeated periodically." in plan
    assert not afim.check(afim.arma(0.5), rows=200, missing=[3, 6, 9, 12, 150]).warnings


def test_an_output_error_model_learns_only_from_its_input():
    """The response to the pulse is 0.1·b·fᵏ, in white noise of variance 1."""
    model, k = afim.load(FAULTS / "weak-pulse.json"), np.arange(99)
    jacobian = 0.1 * np.array([k * 0.9 ** (k - 1.0), 0.9**k])
    errors = list(afim.check(model).finite["standard_errors"].values())
    assert errors == pytest.approx(np.sqrt(np.diag(np.linalg.inv(jacobian @ jacobian.T))), rel=1e-6)
    assert afim.check(with_inputs(model, np.zeros(200))).finite["standard_errors"] == {"f": None, "b": None}


@pytest.mark.parametrize(
    "values", [np.zeros(70), np.sin(2 * np.pi * np.arange(70) / 7)], ids=["zero", "sine"]
)
def test_the_report_leads_with_the_verdict_on_the_sample(values, tmp_path):
    model = with_inputs(afim.arma(exog={"coefficients": [1, 0.5, 0.2]}), values)
    result = afim.check(model)
    assert result.identifiable and not result.finite["identifiable"]
    assert (
        0 < str(result).index("Not identifiable from this sample") < str(result).index("Identifiable locally")
    )
    (record,) = afim.sweep([model], n=70, jobs=1)
    assert record["standard_errors"] == [None] * 3 and "inputs of its sample" in record["reason"]


def test_a_known_feedback_law_adds_nothing_to_the_output():
    """In closed loop y is an AR(2), with coefficients −a − 0.3b and −0.2b."""
    result = afim.check(afim.load(FAULTS / "feedback.toml"), 1000)
    first, second = 0.5, -0.2
    of_ar = np.array([[1 - second**2, -first * (1 + second)], [-first * (1 + second), 1 - second**2]]) / 1000
    to_parameters = np.linalg.inv([[-1, -0.3], [0, -0.2]])
    assert result.standard_errors == pytest.approx(np.sqrt(np.diag(to_parameters @ of_ar @ to_parameters.T)))
    assert "u is a known function of y" in " ".join(result.to_dict()["notes"])
    assert afim.samplesize(afim.load(FAULTS / "feedback.toml"), power=0.8).n < 1000


def test_an_input_written_as_an_equation_is_said_to_be_zero():
    equations = ["y[t] = b*u[t-1] + e[t]", "u[t] = 2*cos(1)*u[t-1] - u[t-2]"]
    result = afim.check(afim.equations(equations, observed="y", noise={"e": 1}, parameters={"b": 1}))
    assert any("u has no noise" in text and "[inputs]" in text for text in result.explanation)


def test_a_control_series_stays_in_its_past_range():
    x = np.loadtxt(FAULTS / "control.csv", delimiter=",", skiprows=1)[:, 1]
    pilot = afim.load(FAULTS / "control.toml").replace(regressors={"x": {"values": x, "coefficient": 1.5}})
    result = afim.check(pilot.substitute(h=1.166, q=0.0316), rows=100, step=(71, 1))
    assert result.finite["standard_errors"]["step"] == pytest.approx(0.62, abs=0.01)
    assert "past range" in " ".join(result.to_dict()["notes"])
