"""The designs of tests/studies, closed forms, and the faults and cures of small studies."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import afim

STUDIES = Path(__file__).parents[2] / "studies"
NAMES = sorted(path.stem for path in STUDIES.glob("*.toml"))


def study(name):
    return afim.load(STUDIES / f"{name}.toml")


def model_of(equations, parameters, **keys):
    return afim.equations(equations, **{"observed": "y", "noise": {"e": "s"}} | keys, parameters=parameters)


@pytest.mark.parametrize("name", NAMES)
def test_each_design_has_its_rank_and_standard_errors(name):
    expected, model = json.loads((STUDIES / f"{name}.expected.json").read_text()), study(name)
    result = json.loads(json.dumps(afim.check(model).to_dict()))
    assert afim.loads(model.to_toml()) == model == pickle.loads(pickle.dumps(model))
    assert result["rank"] == expected["rank"]
    assert result["identifiable"] == (expected["rank"] == len(model.parameters))
    errors = {name: error or 0 for name, error in result["finite"]["standard_errors"].items()}
    assert errors == pytest.approx(
        {name: e or 0 for name, e in expected["standard_errors"].items()}, rel=2e-6
    )
    for name, figures in expected.get("derived", {}).items():
        assert {key: result["derived"][name][key] for key in figures} == pytest.approx(figures, rel=2e-6)


@pytest.mark.parametrize(
    ("clusters", "s", "tau2"), [((6, 6, 6, 6), 0.000475, 0.000225), ((1, 9, 2, 5), 3, 40)]
)
def test_a_stepped_wedge_has_the_variance_of_hussey_and_hughes(clusters, s, tau2):
    """Their equation (8), for I clusters and T periods."""
    x = np.repeat(np.triu(np.ones((4, 5)), 1), clusters, axis=0)
    (i, t), u, w, v = x.shape, x.sum(), (x.sum(axis=0) ** 2).sum(), (x.sum(axis=1) ** 2).sum()
    variance = i * s * (s + t * tau2) / ((i * u - w) * s + (u**2 + i * t * u - t * w - i * v) * tau2)
    groups = [{"units": n, "inputs": {"treated": {"step": k}}} for k, n in enumerate(clusters, 2)]
    model = study("stepped-wedge").replace(sample={"rows": 5, "groups": groups}).substitute(s=s, tau2=tau2)
    assert afim.check(model).finite["standard_errors"]["effect"] == pytest.approx(
        math.sqrt(variance), rel=1e-10
    )


def test_standard_errors_fall_with_the_root_of_the_units():
    few, many = (
        afim.check(study("growth-curves"), units=units).standard_errors for units in (120, 12 * 10**13)
    )
    assert np.divide(few, many) == pytest.approx(1e6, rel=1e-9)


def cures(result):
    for cure in result.study["cures"]:
        assert afim.check(result.model.replace(**cure["keys"])).identifiable
    return {cure["kind"]: cure["description"] for cure in result.study["cures"]}


def test_a_panel_of_two_waves_needs_one_more():
    result = afim.check(study("cross-lagged-panel"), rows=2)
    assert (result.rank, result.study["fault"], result.identifiable_parameters) == (
        9,
        "design",
        ["mx", "my"],
    )
    assert cures(result) == {"rows": "Observe one more row for each unit: rows = 3"}


def test_clusters_that_all_cross_over_at_once_need_another_group():
    groups = [{"units": 24, "inputs": {"treated": {"step": 4}}}]
    result = afim.check(study("stepped-wedge").replace(sample={"rows": 5, "groups": groups}))
    assert result.study["confounded"] == [["b4", "b5", "effect"]]
    assert result.null_space == [[0, 0, 0, -1, -1, 1, 0, 0]]
    assert "treated = { value = 0 }" in cures(result)["group"]
    assert len(result.estimable) == 2


def test_a_sinusoid_is_kept_exact():
    result = afim.check(study("one-sinusoid"))
    assert result.study["excitation"] == {"u": 2}
    assert "order 3" in cures(result)["input"]
    assert not result.study["null_space_is_exact"]
    assert np.array(result.null_space[0], float) == pytest.approx([1, -2 * math.cos(2 * math.pi / 7), 1, 0])
    assert (result.estimable, result.estimable_standard_errors) == (["b1 - b3"], [pytest.approx(0.1528755)])


def test_a_sinusoid_and_a_cosine_of_pi_keep_their_identity():
    equation = "y[t] = a*u[t] + b*(2*cos(2*pi/12)*u[t-1] - u[t-2]) + e[t]"
    model = model_of(equation, {"a": 1, "b": 1, "s": 1}, inputs={"u": {"sine": 12}}, sample={"rows": 40})
    assert afim.check(model).null_space == [[-1, 1, 0]]
    assert afim.check(model.replace(inputs={"u": {"sine": 11}})).identifiable


def test_a_parameter_that_moves_a_common_trend_has_no_standard_error():
    result = afim.check(study("mixed-frequency").substitute(phi=1))
    assert result.identifiable and list(result.irregular) == ["loading", "phi"]
    assert [error is None for error in result.standard_errors] == [True, True, False, False, False]


def test_another_density_is_refused_with_a_pattern():
    with pytest.raises(afim.InputError, match="gaps"):
        afim.check(afim.arma(0.5), rows=30, pattern="110", density="laplace")


def test_a_rounded_sinusoid_has_full_rank_and_a_warning():
    values = np.sin(2 * np.pi * np.arange(1, 141) / 7.1)
    sample = {"rows": 140, "missing": ["1-3"]}
    result = afim.check(study("one-sinusoid").replace(inputs={"u": {"values": values}}, sample=sample))
    assert (result.identifiable, result.rank, result.finite["identifiable"]) == (True, 4, False)
    assert "singular to rounding" in result.warnings[0]


def test_a_pattern_is_cured_at_the_same_cost_and_leaves_the_variance_estimable():
    result = afim.check(study("every-second-row"))
    assert cures(result) == {"pattern": 'Observe other rows: pattern = "0110"'}
    assert result.estimable_standard_errors == [pytest.approx(0.5)]
    assert afim.check(study("every-second-row"), rows=10**15).rank == 1
    assert "at any length" in str(afim.check(study("every-second-row").replace(sample={"pattern": "10"})))


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ({"value": 0}, 0),
        ({"value": 3}, 1),
        ({"step": 5}, 1),
        ({"pulse": 5}, 0),
        ({"pulse": 5, "every": 4}, 4),
        ({"trend": 2}, 3),
        ({"sine": 7.5}, 2),
        ({"repeat": [1, -1, 1, -1]}, 1),
        ({"repeat": [1, 1, 1, -1, -1, 1, -1]}, 7),
        ({"repeat": [1, 1, -2]}, 2),
        ({"values": [1, 2, 4] * 10}, 3),
    ],
)
def test_the_order_of_excitation(rule, order):
    model = model_of("y[t] = b*u[t] + e[t]", {"b": 1, "s": 1}, inputs={"u": rule}, sample={"rows": 30})
    assert afim.check(model).study["excitation"] == {"u": order}


def test_a_fault_of_the_model_is_told_from_one_of_the_design():
    parameters, inputs = {"a": 2, "b": 3, "c": 1, "s": 1}, {"u": {"step": 1}}
    model = model_of("y[t] = a*b*u[t] + c + e[t]", parameters, inputs=inputs, sample={"rows": 9})
    both, alone = afim.check(model), afim.check(model.replace(inputs={"u": {"step": 5}}))
    assert (both.study["fault"], both.rank, both.study["model_rank"]) == ("both", 2, 3)
    assert (alone.study["fault"], alone.study["cures"], alone.estimable) == ("model", [], ["a*b"])
    assert afim.check(model.replace(inputs={"u": {"step": 5}}, fixed=alone.to_fix)).identifiable


def test_an_effect_of_zero_hides_its_decay_only_at_that_value():
    result = afim.check(study("gradual-effect").substitute(omega=0))
    assert (result.rank, result.generic_rank, result.first_order) == (4, 5, True)


def test_a_late_step_is_found_in_a_long_study():
    model = study("gradual-effect").replace(inputs={"law": {"step": 2990}}, sample={"rows": 3000})
    assert afim.check(model).identifiable
    assert afim.check(model, missing="2991-3000").rank == 4


def test_symbols_give_the_generic_rank():
    assert afim.check(study("gradual-effect").substitute(delta="d", omega="w")).rank == 5
    assert afim.check(study("every-second-row").substitute(theta="a")).rank == 1


@pytest.mark.parametrize(("pattern", "rank"), [("10", 0), ("110", 1)])
def test_an_arma_model_estimates_its_noise_variance_too(pattern, rank):
    assert afim.check(afim.arma(ma=0.5), rows=60, pattern=pattern).rank == rank


def test_regressors_and_differences_count_in_a_study():
    quarters = {f"q{k}": {"pulse": k, "every": 4} for k in range(1, 5)}
    model = afim.arma(0.5).replace(regressors=quarters, sample={"rows": 24, "units": 2})
    assert afim.check(model).identifiable
    assert afim.check(model, mean=True).null_space == [[0, -1, 1, 1, 1, 1]]
    assert afim.check(model, difference=1).rank == 4
    assert afim.check(model, seasonal_difference=1, period=4).rank == 1


def test_a_constant_under_a_unit_root_is_a_drift():
    model = model_of("y[t] = c + y[t-1] + e[t]", {"c": 0.1, "s": 4}, sample={"rows": 101})
    assert afim.check(model).standard_errors[0] == pytest.approx(2 / 10)
    assert afim.check(model, step=(50, 1)).parameters == ["c", "s", "step"]


def test_rows_that_a_fit_skipped_are_the_past_of_its_inputs():
    whole = study("gradual-effect").replace(sample={"rows": 120, "missing": ["1-63"]})
    cut = study("gradual-effect").replace(sample={"rows": 57, "first_row": 64})
    assert afim.check(cut).standard_errors == pytest.approx(afim.check(whole).standard_errors, rel=1e-8)


def test_a_long_study_agrees_with_the_limit_of_its_information():
    """For a periodic input the information grows in proportion to the rows."""
    short, long = (afim.check(study("output-error"), rows=rows).standard_errors for rows in (210, 21_000))
    assert np.divide(short, long) == pytest.approx(10, rel=1e-9)


def test_an_asymptotic_matrix_is_refused_for_a_model_with_inputs():
    with pytest.raises(afim.InputError, match="depends on the study"):
        afim.information(study("output-error"))


@pytest.mark.parametrize(
    ("design", "verdict", "points"),
    [
        ({"pattern": "10"}, "finite", [{"ar.L1": -0.5}]),
        ({"missing": list(range(2, 41, 2))}, "finite", [{"ar.L1": -0.5}]),
        ({"pattern": "110"}, "unique", []),
        ({"pattern": "100"}, "undecided", []),
    ],
)
def test_global_identification_under_a_pattern(design, verdict, points):
    result = afim.check(afim.arma(0.5), rows=40, globally=True, backend="native", **design).globally
    assert (result["verdict"], result["equivalents"]) == (verdict, points)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("stepped-wedge", "unique"), ("one-sinusoid", "infinite"), ("growth-curves", "undecided")],
)
def test_global_identification_with_inputs(name, verdict):
    assert afim.check(study(name), globally=True, backend="native").globally["verdict"] == verdict
