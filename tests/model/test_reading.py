import json
import pickle
import warnings
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import known
import numpy as np
import pandas as pd
import pytest
import strategies
import sympy
from hypothesis import given

import afim

CLEAN = '# Mélard\nconvention = "box-jenkins"\nar = [0.5, -0.25]\nma = [0.4]\n'


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.upper().encode(),
        f"```toml\n{CLEAN}```".encode(),
        CLEAN.replace("-", "−").encode(),
        CLEAN.replace("-0", "–0").encode("cp1252"),
        CLEAN.replace("0.", ".").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.replace("[0.4]", "0.4").encode(),
        CLEAN.replace("-0.25", "-1/4").encode(),
        CLEAN.replace('"box-jenkins"', "“Box Jenkins”").encode(),
        b'{"Convention": "box_jenkins", "AR": [5e-1, "-1/4"], "ma": 0.4, "seasonal": null}',
        '{"convention": "box-jenkins", "ar": [.5, −.25], "ma": [[[0.4]]]}'.encode("utf-16"),
    ],
    ids=range(19),
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "model.txt").write_bytes(data)
    assert afim.load(tmp_path / "model.txt") == afim.loads(CLEAN)


def test_single_matrix_is_one_lag():
    assert afim.loads("ar = [[0.5, 0.1], [0, 0.2]]") == afim.loads("ar = [[[0.5, 0.1], [0, 0.2]]]")


@pytest.mark.parametrize(
    "value",
    [
        0.1,
        np.float32(0.1),
        np.array([0.1], np.float32),
        pd.Series([0.1]),
        Decimal("0.1"),
        Fraction(1, 10),
        sympy.Rational(1, 10),
        "1/10",
        (0.1,),
    ],
)
def test_python_numbers_are_exact(value):
    assert afim.arma(value).values == {"ar.L1": Fraction(1, 10)}


def test_digits_beyond_a_double_are_kept():
    assert known.model("almost-common-factor").values["ma.L1"] == Fraction(1, 2) + Fraction(1, 10**24)


@pytest.mark.parametrize(
    "value", [True, [None], 1j, float("nan"), sympy.pi / 4, sympy.sqrt(2) / 2, {0.5}, object()]
)
def test_python_values_that_are_no_coefficient(value):
    with pytest.raises(afim.ModelError, match="ar, lag 1"):
        afim.arma(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ar = 0.5\ncovarience = 2", "m.toml, line 2: unknown key 'covarience'; did you mean 'covariance'?"),
        ("ar = 0.5\nsigma = 2", "line 2: the key 'sigma' is ambiguous"),
        ("ar = 0.5\nAR = 0.3", "'ar' is given twice"),
        ('{"ar": 0.5, "ar": 0.3}', "'ar' is given twice"),
        (
            "[seasonal]\nperiod = 4\nar = 0.5\nfixed = []",
            "line 4: seasonal: the key 'fixed' belongs at the top",
        ),
        ("ar = 0.5\nconvention = 'box'", "unknown convention 'box'"),
        ("ar = [[[0.5, 0], [0.1]]]", "ar, lag 1: row 2 has 1 entries, but row 1 has 2"),
        ("ar = [[0.5, 0], [0, 0.1]]\nma = 0.3", "line 2: ma, lag 1: is 1 × 1, but ar, lag 1 has dimension 2"),
        ("ar = [[0.5], [0.1]]", "expected a square matrix, not 2 × 1"),
        ("ar = [[0.5, nan], [0, 0]]", "ar, lag 1, row 1, column 2: 'nan' is not a finite number"),
        ('{"ar": [0.5, Infinity]}', "ar, lag 2: 'Infinity' is not a finite number"),
        ("ar = '1/0'", "ar, lag 1: division by zero"),
        ("ar = '1/k'\n[parameters]\nk = 0", "line 1: ar, lag 1: division by zero"),
        (
            "ar = [[0.5, 0], [0, 0]]\ncovariance = [[1, 0.2], [0.3, 1]]",
            "not symmetric: row 2, column 1 is 0.3",
        ),
        (
            "ar = [[0.5, 0], [0, 0]]\ncovariance = [[1, 2], [2, 1]]",
            "not positive definite: it has a negative",
        ),
        ("ar = [[0.5, 0], [0, 0]]\ncovariance = [[1, 1], [1, 1]]", "not positive definite: it is singular"),
        ("ar = [[0.5, 0], [0, 0]]\ncovariance = [['s', 's'], ['s', 's']]", "it is singular"),
        ("ar = 0.5\ncovariance = 0", "a variance must be positive"),
        ("ar = 0.5\ncovariance = 0,5", "write decimals with a point"),
        ("ar = [a]", 'go in "quotes"'),
        ("ar = [0.5, 0.1]\nfixed = ['ar.L3']", "line 2: fixed: unknown parameter 'ar.L3'; did you mean"),
        ("ar = 0.5\nfixed = 'AR.l1'", "no parameters: every coefficient is fixed"),
        ("covariance = 2", "for white noise, write"),
        ("kind = 'marma'\ncovariance = 'v'\nparameters = { v = 1 }", "needs `ar` or `ma`"),
        ("covariance = [[2, 1], [0, 2]]\nregressors = { mean = 0 }", "not symmetric"),
        (" \n", "empty"),
        (
            "ar = 'r'\n[exog]\ncoefficients = 1\nar = 'r'\n[parameters]\nr = 0.5",
            "cannot depend on the parameter r",
        ),
        ("ar = 'r'\n[parameters]\nr = 'k'\nk = 0.5", "cannot depend on the parameter k"),
        ("[seasonal]\nar = 0.5", "`period` is missing"),
        ("[seasonal]\nar = 0.5\nperiod = 4.5", "line 3: seasonal.period: expected a whole number"),
        ("[exog]\ncoefficients = [[1, 2], [3, 4]]", "ambiguous"),
        ("ar = 0.5\n[exog]\ncoefficients = [[1, 2]]\nar = 0.5", "exog.ar, lag 1: is 1 × 1, but"),
        ("ar = [{left = 0.5, right = 1}]", 'needs kind = "marma"'),
        ("kind = 'marma'\nar = [{left = 0.5}]", "needs both"),
        ("kind = 'carma'\nar = 1\nma = 1", "needs q < p"),
        ("kind = 'carma'\nar = 1\nconvention = 'r'", "eztao"),
        ("format_version = 2\nar = 0.5", "upgrade afim"),
        ("format_version = 2\nnew = 0.5", "upgrade afim"),
        # Limits
        ("ar = 1e999999999", "limit of 10,000"),
        ("ar = 1" + "0" * 30_000, "limit of 20,000"),
        ("[seasonal]\nar = 0.5\nperiod = 1000000000", "limit of 10,000"),
        ("[seasonal]\nar = [0.5, 0]\nperiod = 9000", "lag 18,000 is beyond"),
        ("ar = " + "[" * 10_000, "nesting"),
        ('{"ar": ' + "[" * 10_000, "nesting"),
        ("a." * 10_000 + "a = 1", "nesting"),
        (f"ar = {[0] * 1001}", "1,001 lags are beyond"),
        (f"ar = {[[0] * 151] * 151}", "dimension 151"),
        (f"ar = {[[0] * 80] * 80}", "6,400 parameters"),
        (f"ar = {[f'a{k}' for k in range(41)]}", "41 symbols"),
        ("#" * 2**21, "1 MiB"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals_name_the_file_and_the_cause(text, message):
    with pytest.raises(afim.ModelError, match=r"^m\.toml") as refusal:
        afim.loads(text, name="m.toml")
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ar": [-1.5, 0.7]}, "the AR polynomial 1 + 1.5z − 0.7z² has a root of modulus 0.533729"),
        ({"ar": [-1.5, 0.7]}, 'they would pass with convention = "polynomial"'),
        ({"ma": [1.2, -0.5]}, 'would pass with convention = "box-jenkins"'),
        ({"ar": [0.3, 0.7]}, "modulus 1, and every root must lie outside the unit circle; for a unit root"),
        (
            {"ma": [[0, 2], [1, 0]]},
            "not invertible: the determinant of the MA polynomial has a root of modulus 0.707107",
        ),
        ({"seasonal": {"period": 2, "ar": 4}}, "seasonal AR polynomial 1 − 4z² has a root of modulus 0.5"),
        ({"exog": {"coefficients": 1, "ar": 2}}, "exog.ar: not stationary"),
        ({"kind": "marma", "ar": {"left": [[0.9, 0], [0, 0]], "right": 2}}, "modulus 0.555556"),
        ({"kind": "carma", "ar": [0, 1]}, "has a root with real part 0"),
        ({"kind": "carma", "ar": [1, 1, 2]}, "real part 0.176605"),
        ({"ar": ["a", 1]}, "whatever the symbols are"),
        ({"ar": [["a", 0], [0, 2]]}, "whatever the symbols are"),
    ],
)
def test_stationarity_and_invertibility(keys, message):
    with pytest.raises(afim.ModelError) as refusal:
        afim.Model(keys)
    assert message in str(refusal.value)


def test_stationarity_is_decided_beyond_doubles():
    assert afim.arma([0.3, "0.6" + "9" * 50]).parameters == ["ar.L1", "ar.L2"]


def test_conventions_describe_one_process():
    spellings = {
        "statsmodels": (0.5, 0.3),
        "r": (0.5, 0.3),
        "box-jenkins": (0.5, -0.3),
        "polynomial": (-0.5, 0.3),
    }
    equations = {afim.arma(*pair, convention=name).equation for name, pair in spellings.items()}
    assert equations == {"(1 − 0.5L) y = (1 + 0.3L) ε"}


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("name", known.NAMES)
def test_saved_files_open_whole(tmp_path, name, suffix):
    model = known.model(name).replace(sample={"n": 50, "log": True, "difference": 1})
    model.save(tmp_path / f"m{suffix}")
    assert afim.load(tmp_path / f"m{suffix}") == model == pickle.loads(pickle.dumps(model))
    assert [path.name for path in tmp_path.iterdir()] == [f"m{suffix}"]


@given(strategies.models())
def test_text_round_trip(model):
    assert afim.loads(model.to_toml()) == afim.loads(json.dumps(model.to_dict())) == model


def test_awkward_names_round_trip():
    model = afim.arma("φ*lambda", parameters={"φ": 0.5}).replace(sample={"columns": ['a "b"\n#[\\']})
    assert afim.loads(model.to_toml()) == model


def test_substitute_and_immutability():
    model = afim.arma(["2*r", "-r^2"], "k/2", parameters={"r": 0.1})
    assert model.substitute(r=0.6, k="1/3").equation == "(1 − 1.2L + 0.36L²) y = (1 + (1/6)L) ε"
    with pytest.raises(afim.InputError, match="unknown symbol"):
        model.substitute(kk=1)
    with pytest.raises(AttributeError):
        model.kind = "carma"


def test_a_guessed_code_page_is_named(tmp_path):
    text = '# θ\nar = ["φ"]'
    (tmp_path / "greek.toml").write_bytes(text.encode("cp1253"))
    with pytest.warns(afim.AfimWarning, match="Windows-1252, which gives 'ö'"):
        afim.load(tmp_path / "greek.toml")
    for data in (text.encode(), text.encode("utf-16"), "# θ\nar = 0.5".encode("cp1253")):
        (tmp_path / "greek.toml").write_bytes(data)
        with warnings.catch_warnings(action="error"):
            afim.load(tmp_path / "greek.toml")


def test_repr_can_be_printed_in_any_encoding(monkeypatch):
    monkeypatch.setattr("sys.stdout", SimpleNamespace(encoding="cp1252"))
    assert repr(afim.arma(0.5)) == "<afim.Model AR(1): (1 - 0.5L) y = epsilon>"


@pytest.mark.parametrize("mark", ['"""', "'''"])
def test_repair_leaves_a_long_string_alone(mark):
    text = f'kind = "equations"\nobserved = "y"\nequations = {mark}\ny[t] = a*y[t - 1] + e[t]\n{mark}\n'
    rest = "noise = {{ e = 1 }}\nparameters = {{ a = {} }}"
    assert afim.loads(text + rest.format("1/7")) == afim.loads(text + rest.format('"1/7"'))
