"""`--simulate` on studies with units, groups, inputs, unit effects and patterns."""

from pathlib import Path

import pytest

import afim

STUDIES = Path(__file__).parents[2] / "studies"


def study(name):
    return afim.load(STUDIES / f"{name}.toml")


@pytest.mark.thorough
def test_a_plan_by_units_is_simulated_at_the_units_found():
    result = afim.samplesize(study("stepped-wedge"), power=0.8, vary="units", only="effect", simulate=12)
    effect = result.simulation["per_parameter"]["effect"]
    assert (result.simulation["units"], result.simulation["rows"], result.simulation["failed"]) == (39, 5, 0)
    assert effect["test"] == "Kenward-Roger" and effect["planned_power"] == pytest.approx(0.81, abs=0.01)
    assert effect["standard_error"] == pytest.approx(0.006638 * (24 / 39) ** 0.5, rel=0.1)
    assert "12 simulated studies of 39 units of 5 rows" in result.to_text()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("one-sinusoid", {"s": 1, "asymmetry": 0.8}), ("every-second-row", {"variance": 2.5})],
)
@pytest.mark.thorough
def test_only_what_is_identifiable_is_simulated(name, expected):
    results = afim.check(study(name), units=400, simulate=4).simulation["per_parameter"]
    assert {name: result["mean"] for name, result in results.items()} == pytest.approx(expected, rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["growth-curves", "cross-lagged-panel"])
def test_the_estimates_of_a_large_panel_are_within_their_standard_errors(name):
    result = afim.check(study(name), units=30_000, simulate=2)
    for parameter, value in result.finite["values"].items():
        simulated, error = (
            result.simulation["per_parameter"][parameter],
            result.finite["standard_errors"][parameter],
        )
        assert abs(simulated["mean"] - value) < 3 * error
        assert simulated["standard_error"] == pytest.approx(error, rel=0.1)
