"""Finite-sample lengths of study, checked against `afim.check` and by simulation."""

from pathlib import Path

import numpy as np
import pytest

import afim

AR = afim.arma(0.5)
LEVEL = Path(__file__).parents[2] / "systems" / "local-level.toml"


def words(result):
    return " ".join(str(result).split())


def seasonal(period, value):
    return afim.arma(seasonal={"period": period, "ar": [value]})


def test_a_season_needs_more_rows_than_the_asymptotic_figure():
    result = afim.samplesize(seasonal(52, 0.35), power=0.8)
    assert (result.finite["rows"], result.finite["per_parameter"], result.n) == (102, {"ar.S.L52": 102}, 57)
    assert "102 rows give" in str(result)
    assert afim.samplesize(seasonal(365, 0.2), power=0.8).finite["rows"] > 365 + 189 // 2


@pytest.mark.parametrize(
    ("model", "study"),
    [
        (AR, {"step": ("50%", 1)}),
        (AR, {"ramp": ("30%", 0.01), "missing": "30%"}),
        (
            afim.arma(ma=-0.4, seasonal={"period": 12, "ma": [-0.6]}),
            {"difference": 1, "seasonal_difference": 1, "step": ("50%", 3)},
        ),
        (afim.arma([[[0.5, 0.2], [0.3, 0.1]]]), {}),
        (afim.carma(0.5), {"spacing": 2, "measurement_error": 0.5}),
        (afim.carma(0.5), {"times": [0, 0.1, 3, 3.5]}),
        (afim.arma(0.5, exog={"coefficients": [0.3]}), {}),
    ],
)
def test_each_length_delivers_and_one_row_less_does_not(model, study):
    for name, rows in afim.samplesize(model, power=0.8, **study).finite["per_parameter"].items():
        if name != "mean":
            short, enough = (
                afim.check(model, rows=length, **study).finite["power"][name] for length in (rows - 1, rows)
            )
            assert (short or 0) < 0.8 + 1e-5 and enough >= 0.8


def test_an_undetectable_effect_gets_a_reason():
    result = afim.samplesize(AR, power=0.8, pulse=("50%", 1))
    assert result.finite["rows"] is None and "levels off at 0.894" in result.finite["unreached"]["pulse"]
    assert "No length is found for pulse" in str(result)
    assert afim.samplesize(AR, power=0.8, pulse=("50%", 1), only="ar.L1").finite["rows"] == 24


def test_regressor_values_are_extended_by_their_pattern_or_within_their_range():
    def search(values):
        return afim.samplesize(AR.replace(regressors={"x": {"values": values, "coefficient": 0.1}})).finite

    assert search(np.arange(40) % 2)["rows"] > 40
    values = np.random.default_rng(0).normal(size=40)
    per_row = np.mean((values[1:] - 0.5 * values[:-1]) ** 2)
    assert search(values)["rows"] == pytest.approx((2 / 0.1) ** 2 / per_row, rel=0.1)


def test_beyond_the_longest_search_the_asymptotic_figure_leads():
    result = afim.samplesize(afim.arma(1e-4))
    assert result.finite["rows"] is None and "399,999,996 observations give" in str(result)


@pytest.mark.thorough
def test_the_chart_shows_the_power_that_check_gives(tmp_path):
    result = afim.samplesize(AR, power=0.8, step=("50%", 1), only="step")
    rows, power = result.plot(tmp_path / "power.png").axes[0].lines[0].get_data()
    assert power[20] == pytest.approx(
        100 * afim.check(AR, rows=rows[20], step=("50%", 1)).finite["power"]["step"]
    )
    assert (tmp_path / "power.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("model", "study"),
    [
        (AR, {"rows": 200, "step": ("50%", 0.6), "missing": "10%"}),
        (afim.arma(0.5, exog={"coefficients": [0.15], "ar": [0.5]}), {"rows": 150}),
        (afim.carma(0.5), {"rows": 300, "spacing": 1, "measurement_error": 0.3}),
    ],
)
@pytest.mark.thorough
def test_simulation_confirms_the_standard_errors_and_power(model, study):
    calls = []
    result = afim.check(model, simulate=60, seed=1, progress=lambda *state: calls.append(state), **study)
    assert (result.simulation["failed"], calls[-1][:2]) == (0, (59, 60))
    for name, found in result.simulation["per_parameter"].items():
        error = result.finite["standard_errors"][name]
        assert (found["spread"], found["standard_error"]) == (
            pytest.approx(error, rel=0.3),
            pytest.approx(error, rel=0.1),
        )
        assert found["coverage"] > 0.85 and found["power"] == pytest.approx(
            result.finite["power"][name], abs=0.17
        )
        assert abs(found["mean"] - result.finite["values"][name]) < error


def test_a_simulated_study_is_fitted_as_fit_would():
    model = afim.arma(0.5, 0.3).replace(
        sample={"rows": 80, "missing": [9]}, regressors={"mean": 1, "x": {"step": 40}}
    )
    found = afim.check(model, simulate=2, seed=7).simulation["per_parameter"]
    streams = np.random.SeedSequence(7).spawn(2)
    fits = [
        afim.fit(afim.simulate(model, seed=stream), (1, 0, 1), xreg=np.arange(80) >= 39) for stream in streams
    ]
    assert found["ma.L1"]["mean"] == pytest.approx(
        np.mean([fit.estimates["ma.L1"] for fit in fits]), abs=1e-3
    )
    assert found["x"]["standard_error"] == pytest.approx(
        np.mean([fit.regression["x"]["standard_error"] for fit in fits]), rel=1e-3
    )


def test_the_command_simulates_the_length_that_it_finds(cli):
    found = cli("samplesize", "--ar", 0.5, "--step", "50%", "--power", 0.8, "--simulate", 3, "--json").json
    assert (
        found["simulation"]["rows"]
        == found["finite"]["rows"]
        > found["finite"]["large_sample"]["rows"]
        == 116
    )


def test_a_parameter_on_a_boundary_gets_no_size(cli):
    outcome = cli("samplesize", LEVEL, "--set", "var_u=0", "--width", 5000, "--n", 100, "--json").json
    assert outcome["per_parameter"]["var_u"] is None and list(outcome["delivered"]) == ["var_e"]
    assert "boundary" in outcome["finite"]["unreached"]["var_u"] and outcome["finite"]["binding"] == "var_e"


@pytest.mark.thorough
def test_a_slowly_decreasing_standard_error_is_not_a_plateau():
    """Near a unit root, a step's information is about 1 + rows · (1 − a)²/4."""
    found = afim.samplesize(afim.arma(0.998), power=0.8, step=("50%", 2.75), only="step").finite
    assert (
        found["rows"]
        > found["large_sample"]["rows"]
        == pytest.approx(((2.8016 / 2.75) ** 2 - 1) * 4 / 0.002**2, rel=0.05)
    )


@pytest.mark.thorough
def test_the_length_meets_every_goal_though_an_event_moves_among_gaps():
    for value in (0.3, 0.35, 0.4, 0.45):
        study = {"pulse": ("50%", 4), "missing": "40%"}
        rows = afim.samplesize(afim.arma(value), power=0.8, **study).finite["rows"]
        result = afim.check(afim.arma(value), rows=rows, **study)
        assert min(result.finite["power"]["pulse"], result.finite["power"]["ar.L1"]) >= 0.8
    assert "depend on which nearby rows are missing" in words(result)


def test_a_length_leaves_more_values_than_unknowns():
    assert afim.samplesize(AR, width=1000, step="50%").finite["rows"] == 5


def test_an_asymptotic_size_is_not_reported_for_a_different_design():
    text = words(afim.samplesize(afim.arma(1e-4), missing="50%"))
    assert "No length is found for ar.L1" in text and "observations give" not in text
    text = words(afim.samplesize(afim.carma(0.5), step="50%"))
    assert "units of time give ar.L1 a" in text and "No length is found for step" in text


@pytest.mark.thorough
def test_the_mean_of_a_unit_root_model_does_not_affect_the_size():
    result = afim.samplesize(afim.load(LEVEL), width=10_000, step=("50%", 300), simulate=2)
    assert result.finite["binding"] == "var_e"
    assert result.finite["unreached"] == {"mean": "it cannot be estimated in a model with a unit root"}
    assert list(result.simulation["per_parameter"]) == ["var_e", "var_u", "step"]


def test_a_simulation_warns_when_power_is_below_the_plan():
    result = afim.check(afim.arma(ma=0.9), rows=20, simulate=8)
    planned = result.simulation["per_parameter"]["ma.L1"]["planned_power"]
    assert planned == pytest.approx(result.finite["power"]["ma.L1"])
    assert "the tests of ma.L1 have less power than was planned" in words(result)


def test_a_pilot_says_what_is_assumed_and_which_length_is_short():
    y = np.array(afim.simulate(afim.arma(0.6), 30, seed=2), float).cumsum() + (np.arange(30) >= 15)
    y[4] = np.nan
    result = afim.samplesize(afim.fit(y, (1, 0, 0), xreg=np.arange(30) >= 15), width=0.4, only="ar.L1")
    for phrase in ("taken as the true values", "none is missing", "x from row 16", "at 30 rows, this sample"):
        assert phrase in words(result)


def test_a_probability_that_rounds_to_1_is_accepted():
    almost = "0." + "9" * 20
    found = afim.samplesize(AR, power=almost, level=almost, rows=40, step="50%", only="ar.L1").finite
    assert found["rows"] > 1000 and found["delivered"]["detectable"]["step"] is None
