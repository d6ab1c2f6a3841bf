"""Derived quantities and responses in a study, and the sample sizes that they need."""

import json
import math
from pathlib import Path

import pytest

import afim

STUDIES = Path(__file__).parents[1] / "studies"
UNKNOWN_SCALE = Path(__file__).parents[2] / "examples/unknown-scale.toml"


@pytest.mark.parametrize(
    "name", ["cross-lagged-panel", "every-second-row", "gradual-effect", "one-sinusoid", "output-error"]
)
def test_a_study_has_the_dense_formulas_standard_errors(name):
    derived = afim.check(afim.load(STUDIES / f"{name}.toml")).derived
    for key, expected in json.loads((STUDIES / f"{name}.expected.json").read_text())["derived"].items():
        assert derived[key]["identifiable"] is True
        assert {field: derived[key][field] for field in expected} == pytest.approx(expected, rel=1e-5)


def test_a_gradient_that_is_orthogonal_only_at_the_point_is_not_identifiable():
    model = afim.load(STUDIES / "every-second-row.toml").substitute(theta=0)
    derived = afim.check(model, derived={"g": "s", "sd": "sqrt(s)*sqrt(1 + theta^2)"}).derived
    assert [entry["identifiable"] for entry in derived.values()] == [True, False, True]
    assert derived["g"]["standard_error"] is None


def test_an_irrational_null_vector():
    formulas = {"g": "exp(b1 - b3)", "h": "log(b1)", "k": "b2 + 1.2469796037174672*b1"}
    derived = afim.check(afim.load(STUDIES / "one-sinusoid.toml"), derived=formulas).derived
    assert [derived[name]["identifiable"] for name in formulas] == [True, False, False]


@pytest.mark.parametrize("sample", [{"pattern": "10"}, {"missing": list(range(2, 101, 2))}])
def test_an_arma_model_with_every_second_row(sample):
    model = afim.arma(ma=[0.5], covariance=2).replace(sample={"rows": 100} | sample)
    derived = afim.check(model, derived={"variance": "sigma2*(1 + ma.L1^2)", "g": "sigma2"}).derived
    assert derived["variance"]["standard_error"] == pytest.approx(0.5)
    assert derived["g"]["identifiable"] is False
    assert afim.responses(model, 2).identifiable["e"]["y"] == [False, False, True]


def test_the_sum_of_collinear_effects_is_identifiable():
    model, formulas = afim.arma(ar=[0.5]), {"g": "step + step2", "h": "step"}
    twice, once = (
        afim.check(model, rows=40, step=[20, 20], derived=formulas),
        afim.check(model, rows=40, step=(20, 2)),
    )
    assert twice.derived["h"]["identifiable"] is False
    assert twice.derived["g"]["standard_error"] == pytest.approx(once.finite["standard_errors"]["step"])
    assert twice.derived["g"]["power"] == pytest.approx(once.finite["power"]["step"], abs=1e-3)


def test_the_step_response_to_an_input_tends_to_the_gain():
    expected = json.loads((STUDIES / "output-error.expected.json").read_text())["derived"]["gain"]
    result = afim.responses(afim.load(STUDIES / "output-error.toml"), 150, inputs=True, cumulative=True)
    assert result.responses["u"]["y"][:3] == pytest.approx([0, 1, 1.8])
    assert result.standard_errors["u"]["y"][-1] == pytest.approx(expected["standard_error"], rel=1e-5)
    assert set(result.variance_shares["u"]["y"]) == {None}


def test_the_asymptotic_size_has_the_closed_form():
    gain = {"formula": "1/(1 - ar.L1)", "null": 1.5}
    result = afim.samplesize(afim.arma(ar=[0.5]), derived={"gain": gain}, only="gain")
    assert (result.n, result.binding) == (math.ceil(0.75 * 4**2 * 2**2 / 0.5**2), "gain")


@pytest.mark.thorough
def test_a_multiple_of_a_regressor_needs_the_same_rows():
    result = afim.samplesize(afim.arma(ar=[0.5]), power=0.8, step=("50%", 1), derived={"g": "3*step"})
    assert result.finite["per_parameter"]["g"] == result.finite["per_parameter"]["step"]


def test_a_study_that_is_not_identifiable_has_a_length_for_its_variance():
    result = afim.samplesize(afim.load(STUDIES / "every-second-row.toml"), 6.1, only="variance")
    assert result.finite["rows"] == 2 * math.ceil(2 * 6.1**2) - 1


def test_the_length_found_is_the_first_with_that_power(cli):
    outcome = cli("samplesize", str(UNKNOWN_SCALE), "--power", "0.8", "--only", "half_life", "--json")
    rows, model = json.loads(outcome.out)["finite"]["rows"], afim.load(UNKNOWN_SCALE)
    shorter, found = (
        afim.check(model, rows=length).derived["half_life"]["power"] for length in (rows - 1, rows)
    )
    assert outcome.code == 0
    assert shorter < 0.8 <= found
    outcome = cli("samplesize", str(UNKNOWN_SCALE), "--only", "latent_sd")
    assert outcome.code == 1
    assert "--only half_life,signal_to_noise" in " ".join(outcome.out.split())


@pytest.mark.parametrize("rows", [None, 50])
def test_a_unit_root_absorbs_the_mean(rows):
    model = afim.load(UNKNOWN_SCALE.with_name("local-level.toml"))
    derived = afim.check(
        model, rows=rows, step=(25, 100), derived={"g": "mean + step", "h": "step/var_e"}
    ).derived
    assert [entry["identifiable"] for entry in derived.values()] == [False, True]


def test_a_simulation_treats_a_multiple_of_a_regressor_as_that_regressor():
    formulas = {"g": "2*step", "h": {"formula": "exp(ar.L1)", "null": 1}}
    result = afim.check(afim.arma(ar=[0.5]), rows=40, step=(20, 1), derived=formulas, simulate=4)
    step, multiple, other = (result.simulation["per_parameter"][name] for name in ("step", "g", "h"))
    assert multiple == pytest.approx(
        step | {key: 2 * step[key] for key in ("mean", "median", "spread", "standard_error", "width")}
    )
    assert other["test"] == "profile likelihood"
    assert "exp(ar.L1)" in result.to_text()
