"""Sample sizes of studies with several units, against closed forms and against `check`."""

import json
import math
import pickle
from pathlib import Path
from statistics import NormalDist

import pytest
from scipy import stats

import afim
from afim.errors import InputError
from afim.model.groups import apportion

STUDIES = Path(__file__).parents[2] / "studies"
Z = NormalDist().inv_cdf(0.975) + NormalDist().inv_cdf(0.8)


def study(name):
    return afim.load(STUDIES / f"{name}.toml")


def two_arms(effect=0.5, arms=(0, 1), rows=4, units=10, **group):
    return afim.Model(
        {
            "kind": "equations",
            "observed": ["y"],
            "equations": ["y[t] = m + effect*arm[t] + k + e[t]"],
            "noise": {"e": "s"},
            "unit_effects": {"k": "tau2"},
            "parameters": {"m": 1, "effect": effect, "s": 1, "tau2": 0.5},
            "sample": {
                "rows": rows,
                "groups": [{"units": units, "inputs": {"arm": {"value": arm}}, **group} for arm in arms],
            },
        }
    )


def hussey_hughes_variance(groups, s=0.000475, tau2=0.000225, periods=5):
    """Hussey and Hughes (2007), for clusters that cross over in periods 2, 3, and so on."""
    treated = [[int(t > k) for t in range(periods)] for k, count in enumerate(groups) for _ in range(count)]
    clusters, u = len(treated), sum(map(sum, treated))
    w, v = sum(sum(column) ** 2 for column in zip(*treated, strict=True)), sum(sum(r) ** 2 for r in treated)
    between = u**2 + clusters * periods * u - periods * w - clusters * v
    return clusters * s * (s + periods * tau2) / ((clusters * u - w) * s + between * tau2)


def test_the_stepped_wedge_needs_the_clusters_of_hussey_and_hughes():
    finite = afim.samplesize(study("stepped-wedge"), power=0.8, vary="units", only="effect").finite

    def t_ratio(total):
        return 0.015 / math.sqrt(hussey_hughes_variance(apportion(total, [1] * 4)))

    assert finite["large_sample"]["units"] == next(n for n in range(4, 99) if t_ratio(n) >= Z) == 37
    assert (finite["units"], finite["rows"], finite["groups"]) == (39, 5, [10, 10, 10, 9])
    power = finite["large_sample"]["delivered"]["power"]["effect"]
    assert power == pytest.approx(stats.norm.cdf(t_ratio(24) - 1.959964), abs=1e-4)


@pytest.mark.parametrize("effect", [0.2, 0.8, 2])
def test_two_arms_need_the_units_of_the_exact_t_test(effect):
    def power(total):
        error = math.sqrt((0.5 + 1 / 4) * (1 / (total // 2) + 1 / (total - total // 2)))
        return stats.nct.sf(stats.t.ppf(0.975, total - 2), total - 2, effect / error)

    units = afim.samplesize(two_arms(effect), power=0.8, vary="units", only="effect").finite["units"]
    assert power(units - 1) < 0.8 <= power(units)


@pytest.mark.parametrize(
    "name", ["controlled-series", "cross-lagged-panel", "gradual-effect", "growth-curves", "mixed-frequency"]
)
def test_the_units_for_a_t_ratio_follow_from_the_dense_standard_errors(name):
    model, expected = study(name), json.loads((STUDIES / f"{name}.expected.json").read_text())
    finite = afim.samplesize(model, 200, vary="units").finite
    given = model.to_dict()["sample"]
    total = given.get("units") or sum(group["units"] for group in given.get("groups", [{"units": 1}]))
    for parameter, value in finite["delivered"]["values"].items():
        needed = total * (200 * expected["standard_errors"][parameter] / value) ** 2
        assert finite["per_parameter"][parameter] == pytest.approx(needed, rel=1e-4, abs=1.5)


@pytest.mark.parametrize(("name", "quantity"), [("growth-curves", "vj"), ("cross-lagged-panel", "dominance")])
@pytest.mark.thorough
def test_check_agrees_that_the_units_found_are_the_fewest(name, quantity):
    def power(units):
        result = afim.check(study(name), units=units)
        return result.derived[quantity]["power"] if result.derived else result.finite["power"][quantity]

    units = afim.samplesize(study(name), power=0.8, vary="units", only=quantity).finite["units"]
    assert power(units - 1) < 0.8 <= power(units)


def test_a_tiny_effect_needs_billions_of_units():
    units = afim.samplesize(two_arms(1e-4), power=0.8, vary="units", only="effect").finite["units"]
    assert units == pytest.approx(4 * 0.75 * Z**2 / 1e-8, rel=1e-6)


def test_a_huge_effect_leaves_a_degree_of_freedom_between_units():
    assert afim.samplesize(two_arms(500), power=0.8, vary="units", only="effect").finite["units"] == 3


def test_every_arm_of_a_design_keeps_a_unit():
    result = afim.samplesize(study("stepped-wedge"), 0.1, vary="units", only="effect")
    assert result.finite["groups"] == [1, 1, 1, 1]
    assert "would leave a group without a unit" in " ".join(result.to_dict()["notes"])


def test_fewer_units_than_a_pilot_has_groups_hold_its_average_information():
    pilot = two_arms(1.5, [0] * 20 + [1] * 20, units=1)
    result = afim.samplesize(pilot, 3, vary="units", only="effect")
    assert result.finite["units"] in (12, 13)  # 4 · 0.75 · (3 / 1.5)² = 12, to rounding
    assert "cannot cover all 40 groups" in " ".join(result.to_text().split())


def test_remaining_units_are_spread_over_equal_groups():
    counts = apportion(150, [1] * 100)
    assert abs(sum(counts[:50]) - 75) <= 1 and abs(sum(counts[::2]) - 75) <= 2


def test_no_number_of_rows_is_enough_for_an_effect_between_units():
    result = afim.samplesize(two_arms(), power=0.8, only="effect")
    text = " ".join(result.to_text().split())
    assert result.finite["rows"] is None and "--vary units" in text
    assert "No number of rows is enough for effect: with 20 units, its standard error levels off" in text
    assert f"at {math.sqrt(0.5 * 2 / 10):.3f}" in text


@pytest.mark.thorough
def test_the_limit_may_be_that_of_the_small_sample_test():
    finite = afim.samplesize(two_arms(1.35, units=5), power=0.8, only="effect").finite
    limit = stats.nct.sf(stats.t.ppf(0.975, 8), 8, 1.35 / math.sqrt(0.5 * 2 / 5))
    assert finite["large_sample"]["rows"] and finite["rows"] is None
    assert f"its power levels off at {100 * limit:.1f}"[:-1] in finite["unreached"]["effect"]


def test_many_units_need_few_rows():
    # The variance of the effect is (0.5 + 1 / rows) · 2 / 100.
    finite = afim.samplesize(two_arms(0.27, units=100), 2, only="effect").finite
    assert (finite["rows"], finite["units"]) == (math.ceil(1 / ((0.27 / 2) ** 2 * 50 - 0.5)), 200)


def test_rows_are_found_for_a_panel_that_is_too_short_to_be_identifiable():
    result = afim.samplesize(study("cross-lagged-panel"), 2, rows=2, only="mx")
    assert result.finite["rows"] == 3
    assert "With rows = 2 the study is not identifiable" in result.to_dict()["notes"][0]
    assert afim.samplesize(study("cross-lagged-panel"), 2, rows=2, only="a", vary="units").finite is None


def test_what_an_unidentifiable_study_does_identify_is_planned_for():
    # The variance of an estimate of s from n values is 2 s² / n.
    finite = afim.samplesize(study("one-sinusoid"), 21, vary="units", only=["s", "asymmetry"]).finite
    assert finite["per_parameter"]["s"] == math.ceil(2 * 21**2 / 140)
    assert finite["per_parameter"]["b1"] is None and finite["binding"] == "asymmetry"


def test_groups_with_their_own_rows_vary_in_units():
    model = two_arms()
    keys = model.to_dict()
    keys["sample"]["groups"] = [group | {"rows": 4} for group in keys["sample"]["groups"]]
    result = afim.samplesize(afim.Model(keys), width=1)
    assert result.finite["vary"] == "units"
    assert pickle.loads(pickle.dumps(result)).finite == result.finite
    with pytest.raises(InputError, match="every group has its own"):
        afim.samplesize(afim.Model(keys), vary="rows")


def test_bad_sizes_are_refused():
    with pytest.raises(InputError, match="needs the length of each unit"):
        afim.samplesize(afim.arma(0.5), vary="units")
    with pytest.raises(InputError, match="--vary"):
        afim.samplesize(afim.arma(0.5), vary="unit")


def test_power_is_drawn_against_units():
    pytest.importorskip("matplotlib")
    result = afim.samplesize(two_arms(), power=0.8, vary="units", only="effect")
    axes = result.plot().axes[0]
    units, power = axes.lines[0].get_data()
    assert axes.get_xlabel() == "units"
    assert [p >= 80 for p in power] == [n >= result.finite["units"] for n in units]


def test_a_pilot_fitted_with_a_mean_can_be_planned():
    pilot = afim.fit(STUDIES.parents[1] / "examples/diary.csv", (1, 0, 0), unit="day", time="beep")
    units = afim.samplesize(pilot, width=0.1, vary="units", only="ar.L1").finite["units"]
    width = 2 * NormalDist().inv_cdf(0.975) * pilot.standard_errors[0]
    assert units == pytest.approx(14 * (width / 0.1) ** 2, rel=0.02)


def test_a_variance_has_the_same_power_whether_or_not_equal_units_are_grouped():
    grouped, listed = two_arms(units=6), two_arms(arms=[0, 1] * 6, units=1)
    powers = [afim.check(model).finite["power"] for model in (grouped, listed)]
    assert powers[1] == pytest.approx(powers[0]) and powers[0]["tau2"] < 0.9
