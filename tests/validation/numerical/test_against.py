"""A user's floating-point matrix, or function, against the exact one."""

import json
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afim

EXAMPLES = Path(__file__).parents[3] / "examples"
MODEL = afim.arma([0.5, -0.3], [0.4, 0.1], covariance=2.5)
EXACT = np.asarray(afim.information(MODEL))
SIGNS = np.diag([1, 1, -1, -1])
MA_FIRST = np.ix_([2, 3, 0, 1], [2, 3, 0, 1])
lyapunov = runpy.run_path(EXAMPLES / "lyapunov.py")["information"]


def against(matrix, model=MODEL, **options):
    return afim.compare(model, against=matrix, **options).against


def test_the_digits_and_the_worst_entry():
    wrong = EXACT.copy()
    wrong[1, 2] += 3e-6 * np.sqrt(EXACT[1, 1] * EXACT[2, 2])
    keys = against(wrong)
    assert (keys["agrees"], keys["correct_digits"], keys["worst"]) == (False, 5, ["ar.L2", "ma.L1"])
    assert keys["likely_cause"] is None and against(wrong, tolerance=1e-5)["agrees"]
    assert against(lyapunov(MODEL))["correct_digits"] >= 14


@pytest.mark.parametrize(
    ("matrix", "phrases"),
    [
        (SIGNS @ EXACT @ SIGNS, ["sign convention", "MA coefficients"]),
        (EXACT[MA_FIRST], ["order of parameters (ma.L1, ma.L2, ar.L1, ar.L2)"]),
        (240 * EXACT, ["n = 240"]),
        (EXACT / 2.5, ["1 over the noise variance"]),
        (np.linalg.inv(EXACT).round(5), ["inverse"]),
        (
            np.linalg.inv(SIGNS @ EXACT @ SIGNS)[MA_FIRST] / 500,
            ["inverse", "1/n, for n = 500", "order", "sign"],
        ),
        (
            np.asarray(afim.information(MODEL.replace(convention="box-jenkins"))),
            ["numbers in the box-jenkins"],
        ),
        (-EXACT, ["Hessian"]),
        (np.tril(EXACT), ["one triangle"]),
    ],
)
def test_the_usual_mistakes_are_named(matrix, phrases):
    cause = against(matrix)["likely_cause"]
    assert all(phrase in cause for phrase in phrases), cause
    assert cause.count("; and ") == max(len(phrases) - 1, 0) or len(phrases) == 2


def test_no_cause_is_invented():
    assert against(EXACT + np.diag([0.3, 0, 0, 0]))["likely_cause"] is None
    assert against([[1.7]], afim.arma(0.5))["likely_cause"] is None


FRAME = pd.DataFrame(EXACT, MODEL.parameters, MODEL.parameters)
FILES = {
    "plain.csv": lambda path: np.savetxt(path, EXACT, delimiter=","),
    "spaces.txt": lambda path: np.savetxt(path, EXACT, header="from my program"),
    "pandas.csv": lambda path: pd.DataFrame(EXACT).to_csv(path),
    "shuffled.csv": lambda path: FRAME.iloc[::-1, ::-1].to_csv(path),
    "header.csv": lambda path: FRAME.iloc[::-1, ::-1].to_csv(path, index=False),
    "columns.csv": lambda path: FRAME.iloc[:, ::-1].to_csv(path),
    "titled.csv": lambda path: path.write_text("Information\n\n" + FRAME.to_csv().replace("\n", ",\n")),
    "r.txt": lambda path: FRAME.to_csv(path, sep=" ", index_label=False),
    "european.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "own.csv": lambda path: path.write_text(afim.information(MODEL).to_csv()),
    "own.json": lambda path: path.write_text(afim.information(MODEL).to_json()),
    "rows.json": lambda path: path.write_text(json.dumps(EXACT.tolist())),
    "array.npy": lambda path: np.save(path, EXACT),
}


@pytest.mark.parametrize("name", FILES)
def test_files_as_programs_write_them(name, tmp_path):
    FILES[name](tmp_path / name)
    assert against(tmp_path / name)["correct_digits"] == 15


@pytest.mark.parametrize(
    ("text", "code", "phrase"),
    [
        ("1.3333333333", 0, "has 10 correct digits"),
        ("133.33333333", 1, "n = 100"),
        ("1,0\n0,1", 2, "is 2 × 2, but the model's matrix is 1 × 1; leave out the noise variance"),
        ("[[NaN]]", 2, "row 1, column 1 is NaN"),
        ("[[1, 2], [3]]", 2, "all of one length"),
        ("[[true]]", 2, "is not a number"),
        ("", 2, "it is empty"),
    ],
)
def test_the_command(cli, tmp_path, text, code, phrase):
    (tmp_path / "m.csv").write_text(text)
    outcome = cli("compare", "--ar", 0.5, "--against", tmp_path / "m.csv")
    assert outcome.code == code and phrase in outcome.text + outcome.err


def test_coefficients_in_each_convention():
    model = afim.arma(0.5, 0.25, seasonal={"period": 4, "ma": [-0.75]}, covariance=2)
    for convention, signs in {"statsmodels": (1, 1), "box-jenkins": (1, -1), "polynomial": (-1, 1)}.items():
        arrays = model.coefficients(convention)
        assert (arrays.ar, arrays.ma, arrays.seasonal_ma) == (
            0.5 * signs[0],
            0.25 * signs[1],
            -0.75 * signs[1],
        )
        assert (arrays.covariance, arrays.period, arrays.seasonal_ar.shape) == (2, 4, (0,))
    vector = afim.load(EXAMPLES / "varma11.toml")
    assert vector.coefficients().ar.tolist() == np.array(vector.to_dict()["ar"], float).tolist()
    assert afim.load(EXAMPLES / "carma.toml").coefficients().ar.tolist() == [0.5, 1]
    assert afim.load(EXAMPLES / "local-level.toml").coefficients().ar.shape == (2, 2, 2)
    with pytest.raises(afim.InputError, match="has symbols"):
        afim.arma("a").coefficients()


def test_hard_models_are_exact_as_doubles_and_can_be_given_back(tmp_path):
    path = tmp_path / "answers.jsonl"
    records = list(
        afim.sweep(random=40, shapes=["hard", "hard:n=2,p=1-2,q=0-1"], matrices=True, output=path, jobs=1)
    )
    for record in records:
        model, arrays = afim.Model(record["definition"]), record["coefficients"]
        doubles = np.concatenate(
            [
                np.swapaxes(arrays[k], -1, -2) if model.dimension > 1 and arrays[k] else arrays[k]
                for k in ("ar", "ma")
            ],
            axis=None,
        )
        assert sorted(map(Fraction, doubles)) == sorted(model.values.values())
        assert record["identifiable"] and record["condition_number"] >= 1
    assert min(record["root_distance"] for record in records) < 1e-8
    again = afim.sweep(path, matrices=True, jobs=1)
    assert [record["information"] for record in again] == [record["information"] for record in records]


def test_a_function_is_ranked_and_its_failures_are_recorded():
    def routine(model):
        if len(model.parameters) == 3:
            raise ValueError("no such order")
        return lyapunov(model) if len(model.parameters) > 1 else [[1, 2]]

    result = afim.sweep(random=30, against=routine, jobs=1)
    records, ranking = list(result), result.against["ranking"]
    reasons = {record["reason"].partition("routine ")[2] for record in records if record["status"] == "error"}
    assert reasons == {
        "raised ValueError: no such order",
        "returned a matrix that is 1 × 2, but the model's matrix is 1 × 1",
    }
    errors = sorted((record["against"]["error"] for record in records if record["against"]), reverse=True)
    assert [entry["error"] for entry in ranking] == errors[:10] and result.agree is False
    assert "Where it loses most digits" in str(result)


@pytest.mark.parametrize(
    ("returned", "fault"),
    [([[np.nan]], "has an invalid entry: row 1, column 1 is NaN"), ([[1], []], "does not have rows")],
)
def test_an_invalid_result_is_described_in_a_sentence(returned, fault):
    (record,) = afim.sweep([afim.arma(0.5)], against=lambda model: returned, jobs=1)
    assert f"returned a matrix that {fault}" in record["reason"]


def test_a_studys_matrix_is_not_said_to_be_per_observation():
    exact = np.asarray(afim.information(MODEL, quantity="sample", rows=8))
    cause = against(exact / 8, quantity="sample", rows=8)["likely_cause"]
    assert cause == "a factor of 1/n, for n = 8; afim's matrix is that of the whole study"


def test_a_decimal_coefficient_is_not_blamed_on_the_function():
    """0.99999999 is 10⁻¹⁷ from its double, which moves the information in the ninth digit."""

    def exact_in_doubles(model):
        return [[float(1 / (1 - Fraction(model.coefficients().ar[0]) ** 2))]]

    result = afim.sweep([afim.arma(0.99999999)], against=exact_in_doubles, jobs=1)
    assert result.against["correct_digits"] == 15


def test_an_edited_function_does_not_resume_its_sweep(cli, tmp_path):
    source = tmp_path / "my_edited_routine.py"
    arguments = ["sweep", "--random", 2, "-j", 1, "--against", f"{source}:f", "-o", tmp_path / "out.csv"]
    source.write_text("def f(model):\n    return 1 / 0\n")
    assert cli(*arguments).code == 3 and cli(*arguments, "--json").json["resumed"] == 2
    source.write_text("def f(model):\n    return 2 / 0\n")
    assert cli(*arguments).code == 2
    summary = cli(*arguments[:-2])
    assert "exact matrix on" in summary.text and '"sweep"' not in summary.out
    assert (
        cli(*arguments[:-2], "--json").json["models"] == len(cli(*arguments[:-1], "-").out.splitlines()) == 2
    )
    assert "cannot be imported" in cli("sweep", "--against", "no_such_module:f").err


def test_a_misread_vector_model_is_recognised():
    ar, covariance = np.array([[0.5, 0.3], [-0.1, 0.2]]), [[2, 0.5], [0.5, 1]]
    model = afim.arma([ar], covariance=covariance)
    for other, cause in (
        (afim.arma([ar.T], covariance=covariance), "transposes"),
        (afim.arma([ar]), "leaves out"),
    ):
        assert (
            cause in afim.compare(model, against=np.asarray(afim.information(other))).against["likely_cause"]
        )


@pytest.mark.parametrize("against", [np.linalg.inv, "mine.py:information"])
def test_a_function_belongs_to_sweep(against):
    with pytest.raises(afim.InputError, match="sweep --against takes a function"):
        afim.compare(afim.arma(0.5), against=against)


@pytest.mark.parametrize(("ar", "ma"), [([0.5], [0.3, 0.1]), ([0.5, -0.2], [0.3])])
def test_a_wrong_sign_between_ar_and_ma_is_named_alike_whichever_has_more_lags(ar, ma):
    model = afim.arma(ar, ma)
    signs = np.diag([1] * len(ar) + [-1] * len(ma))
    result = afim.compare(
        model, backends="native", against=signs @ np.asarray(afim.information(model)) @ signs
    )
    assert "the MA coefficients" in result.to_dict()["against"]["likely_cause"]
