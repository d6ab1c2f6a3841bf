"""`--simulate` on studies with units, groups, inputs, unit effects and patterns."""

from pathlib import Path

import numpy as np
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


@pytest.mark.thorough
def test_the_widths_and_medians_are_those_of_fits():
    model = afim.arma(0.5).replace(
        sample={"rows": 40},
        regressors={"mean": 3, "x": {"step": 21, "coefficient": 1}},
        derived={"relative": "x/mean"},
    )
    results = afim.check(model, simulate=3, seed=2).simulation["per_parameter"]
    fits = [
        afim.fit(
            afim.simulate(model, seed=seed),
            (1, 0, 0),
            xreg=np.arange(40) >= 20,
            derived={"relative": "x/mean"},
        )
        for seed in np.random.SeedSequence(2).spawn(3)
    ]
    for name in ("ar.L1", "x", "relative"):
        widths = [np.diff(fit.confidence_intervals[name]) for fit in fits]
        assert results[name]["width"] == pytest.approx(np.median(widths), rel=0.01)
    ratios = [fit.derived["relative"]["value"] for fit in fits]
    assert results["relative"]["median"] == pytest.approx(np.median(ratios), rel=1e-3)


@pytest.mark.parametrize(
    "task", [afim.samplesize, afim.simulate, lambda model: afim.check(model, simulate=2)]
)
def test_a_misspelt_name_is_pointed_out(task):
    model = afim.loads((STUDIES / "gradual-effect.toml").read_text().replace("phi*n", "phy*n"))
    with pytest.raises(
        afim.InputError, match=r"misspelt\? \[parameters\] lacks phy, and no coefficient contains phi"
    ):
        task(model)


def test_fewer_units_than_a_pilot_has_groups_are_drawn_from_them():
    keys = study("growth-curves").to_dict()
    keys["sample"]["groups"] = [{"units": 1, "inputs": {"dose": {"value": k}}} for k in range(20)]
    table = afim.simulate(afim.Model(keys), units=8, seed=0)
    doses = np.unique(table["dose"])
    assert len(np.unique(table["unit"])) == len(doses) == 8 and (doses < 10).sum() == 4
    with pytest.raises(afim.ModelError, match="group 3 has no units"):
        afim.simulate(study("growth-curves"), units=2)


def test_only_what_was_asked_for_is_printed():
    result = afim.samplesize(study("cross-lagged-panel"), 2, vary="units", only="c")
    rows = [line.split()[0] for line in result.to_text().splitlines() if line.strip()]
    assert rows.count("c") == 2 and not {"mx", "b", "dominance"} & set(rows)
    assert "\ndominance" in result.to_text(full=True) and result.finite["per_parameter"]["b"]
