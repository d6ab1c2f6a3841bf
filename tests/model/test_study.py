"""`[sample]` and `[regressors]`."""

import numpy as np
import pytest

import afim

STUDY = """
ar = [[[0.5, 0], [0.1, 0.2]]]

[sample]
rows = 6
missing = [2, "4-5", [6, 2]]
measurement_error = [0, 0.1, 0.2, 0.3, 0.4, 0.5]

[regressors]
mean = { coefficient = [10, 20] }
trend = 0.5
"a law, =1" = { step = "50%", until = 5, coefficient = 1 }
fair = { pulse = 1, every = 2 }
square = { trend = 2 }
price = { values = [1, 2.5, 3, 4, 5, 7], coefficient = -1 }
"""


def test_a_study_is_written_as_it_was_read(tmp_path):
    model = afim.loads(STUDY)
    for name in ("m.toml", "m.json"):
        model.save(tmp_path / name)
        assert afim.load(tmp_path / name) == model
    assert model.to_dict()["sample"]["missing"] == [2, "4-5", [6, 2]]


def test_a_study_is_simulated_with_its_gaps_and_its_regression():
    model = afim.loads(STUDY).replace(covariance=[1e-20, 1e-20])
    model = model.replace(sample=model.to_dict()["sample"] | {"measurement_error": None})
    nan = float("nan")
    right = [[9.5, 19.5], [nan, nan], [8.5, 18.5], [nan, nan], [nan, nan], [6, nan]]
    assert afim.simulate(model, seed=1) == pytest.approx(np.array(right), nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[sample]\nrows = 50\nmissing = [7, 51]",
            "line 4: sample.missing: row 51 is beyond the last row, 50",
        ),
        ("[sample]\nmissing = [0]", "at least 1"),
        ("[sample]\nmissing = [[3, 2]]", "no series 2"),
        ('[sample]\nmissing = ["9-3"]', "expected a row, a range"),
        ('[sample]\nmissing = "100%"', "below 100%"),
        ("[sample]\nmeasurement_error = -0.1", "cannot be negative"),
        ("[sample]\nrows = 3\nmeasurement_error = [1, 2]", "has 2 values for 3 rows"),
        ("[sample]\ntimes = [1, 2]", "applies in continuous time"),
        ('kind = "carma"\n[sample]\ntimes = [1, 3, 2]', "row 3: the times must increase"),
        ("[sample]\ninputs = [1, 2]", "1 items for 0 series"),
        (
            "[sample]\nrows = 5\n[regressors]\nx = { values = [1, 2] }",
            "regressors.x: has 2 values for 5 rows",
        ),
        ("[regressors]\nx = { values = [] }", "has no values"),
        ('[regressors]\nx = { values = [1, "nan"] }', "row 2"),
        ("[sample]\nrows = 5\n[regressors]\nx = { step = 6 }", "step at row 6 is beyond the last row"),
        ("[regressors]\nx = { step = 2, pulse = 3 }", "exactly one of"),
        ("[regressors]\nx = 1", "exactly one of"),
        ("[regressors]\nx = { step = 2, every = 3 }", "goes with a pulse"),
        ("[regressors]\nx = { step = 9, until = 3 }", "before it starts"),
        ("[regressors]\nx = { stepp = 9 }", "did you mean 'step'"),
        ('[regressors]\n"ar.L1" = { step = 9 }', "also the name of a parameter"),
        ("[sample]\nmean = 1\n[regressors]\nmean = 2", "also the name"),
    ],
)
def test_bad_studies_name_the_cause(text, cause, cli, tmp_path):
    (tmp_path / "m.toml").write_text(f"ar = [0.5]\n{text}")
    outcome = cli("check", tmp_path / "m.toml")
    assert outcome.code == 2 and cause in outcome.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rows 20 --missing 21", "beyond the last row"),
        ("--n 20 --step 25", "beyond the last row"),
        ("--n 20 --rows 20", "not both"),
        ("--rows 20 --measurement-error -1", "negative"),
        ("--rows 20 --step 5:1:2", "a position and a size"),
        ("--simulate 10", "--simulate needs a length"),
        ("--rows 20 --level 95", "between 0 and 1"),
    ],
)
def test_bad_flags_name_the_cause(flags, cause, cli):
    outcome = cli("check", "--ar", 0.5, *flags.split())
    assert outcome.code == 2 and cause in outcome.err


def test_flags_stand_for_the_keys(cli):
    flags = "--ar 0.5 --rows 50 --missing 7,20-22 --step 50%:2 --step 40 --trend 0.1 --json"
    regressors = {
        "mean": 0,
        "trend": 0.1,
        "step": {"step": 26, "coefficient": 2},
        "step2": {"step": 40, "coefficient": 1},
    }
    typed = afim.check(
        afim.arma(0.5).replace(sample={"rows": 50, "missing": [7, 20, 21, 22]}, regressors=regressors)
    )
    found = cli("check", *flags.split()).json
    assert (found["finite"], found["n"]) == (typed.finite, 46)
    assert afim.check(typed.model, 46).finite == typed.finite


def test_a_step_in_white_noise():
    model = afim.loads("covariance = 4\n[regressors]\nmean = 0\nlaw = { step = 11, coefficient = 1 }")
    assert model.values == {"sigma2": 4} and afim.loads(model.to_toml()) == model
    error = afim.check(model, 50).to_dict()["finite"]["standard_errors"]["law"]
    assert error == pytest.approx(2 * (1 / 10 + 1 / 40) ** 0.5)
    pair = afim.Model({"covariance": [[2, 1], [1, 3]], "regressors": {"mean": 0}})
    assert pair.values == {"sigma2_1_1": 2, "sigma2_1_2": 1, "sigma2_2_2": 3}
