import itertools
from fractions import Fraction

import known
import numpy as np
import pytest
import strategies
import sympy
from hypothesis import given
from hypothesis import strategies as st

import afim
from afim.algebra.matrices import to_flint
from afim.analysis.identifiability import nullspace


def assert_is_the_null_space(model):
    result, information = afim.check(model), afim.information(model)
    assert result.rank == to_flint(information._entries).rank()
    assert len(result.null_space) == len(model.parameters) - result.rank
    for vector in result.null_space:
        assert all(sum(a * b for a, b in zip(row, vector, strict=True)) == 0 for row in information.to_list())
    if 0 < result.rank < len(model.parameters):
        assert len(result.to_fix) == len(result.null_space)
        assert afim.information(model.replace(fixed=model.fixed + result.to_fix)).determinant() != 0
    return result


@pytest.mark.parametrize("name", known.NAMES)
def test_known_verdicts(name):
    result, expected = assert_is_the_null_space(known.model(name)), known.expected(name)
    assert (result.identifiable, result.rank) == (expected["identifiable"], expected["rank"])


@given(strategies.models())
def test_verdict_is_the_rank_of_the_matrix(model):
    assert_is_the_null_space(model)


def test_misses_none_of_the_324_models_that_floating_point_gets_half_wrong():
    values = [Fraction(k, 10) for k in range(-9, 10) if k]
    models = [
        afim.arma([a + b, -a * b], [a], convention="box-jenkins")
        for a, b in itertools.product(values, values)
    ]
    assert [afim.check(model).rank for model in models] == [2] * 324


@given(st.data(), st.integers(1, 3))
def test_planted_common_factor_is_found(data, size):
    identity = sympy.eye(size)
    common, *rests = (
        [
            identity,
            *(
                sympy.Matrix(lag).applyfunc(lambda v: sympy.Rational(round(100 * v), 100))
                for lag in data.draw(strategies.lags(size, 2, least))
            ),
        ]
        for least in (1, 0, 0)
    )
    ar, ma = (
        [
            sum((a * rest[k - i] for i, a in enumerate(common) if 0 <= k - i < len(rest)), 0 * identity)
            for k in range(1, len(common) + len(rest) - 1)
        ]
        for rest in rests
    )
    result = assert_is_the_null_space(afim.arma(ar, ma, convention="polynomial"))
    assert len(result.null_space) >= size * size * (len(common) - 1)


def test_unlucky_primes_change_nothing(monkeypatch):
    primes = nullspace.primes
    monkeypatch.setattr(nullspace, "primes", lambda: itertools.chain([3, 5, 7, 11, 13], primes()))
    for name in known.NAMES:
        assert afim.check(known.model(name)).rank == known.expected(name)["rank"]


def test_coefficients_that_are_equal_modulo_the_first_prime():
    assert afim.check(
        afim.arma(0.5, Fraction(1, 2) + Fraction(2**61 - 1, 2**70), convention="polynomial")
    ).identifiable


def test_null_vectors_with_long_entries():
    a, b = Fraction("0." + "31" * 40), Fraction("0." + "27" * 40)
    result = afim.check(afim.arma([a + b, -a * b], a, convention="box-jenkins"))
    assert result.null_space == [[1, -b, 1]]


COLLINEAR = {"coefficients": [[1, 2, 3]], "covariance": [[1, 0, 2], [0, 1, 0], [2, 0, 4]]}
LAGGED = {"coefficients": [[1, 2], [3, 4]], "ma": [[0, 0], [1, 0]], "covariance": [1, 0]}


@pytest.mark.parametrize(
    ("model", "sentence"),
    [
        (
            known.model("common-factor"),
            "AR and MA share the factor 1 − 0.5z; the model reduces to AR(1) with 0.3.",
        ),
        (afim.arma(0.5, -0.5), "the model reduces to white noise"),
        (afim.arma([0.5, 0], [0.3, 0]), "both end in 0"),
        (
            afim.arma(0.2, seasonal={"period": 4, "ar": 0.5, "ma": -0.5}),
            "Seasonal AR and MA share the factor 1 − 0.5z⁴",
        ),
        (afim.arma(0.5, -0.5, exog={"coefficients": [2, -1]}), "AR, MA and the input's polynomial share"),
        (known.model("nilpotent"), "ar.L1[1,2] and ma.L1[1,2] are confounded"),
        (known.model("marma11"), "left and right factors of ar.L1 and ma.L1 are identified only up to scale"),
        (afim.arma(0.5, exog=COLLINEAR), "Inputs 1 and 3 are collinear: −2·x1 + x3 = 0"),
        (afim.arma(0.5, exog=LAGGED), "Inputs 1 and 2 are collinear: −x2 + x1[t−1] = 0"),
        (afim.arma("t^3", parameters={"t": 0}), "fails to first order"),
        (afim.carma([4, 6, 4, 1], [3, 3, 1]), "the model reduces to CARMA(1,0) with 1"),
        (afim.carma([3, 2], [0.5]), "CARMA(1,0) with 1, and covariance 0.25"),
    ],
)
def test_explanations(model, sentence):
    assert sentence in " ".join(assert_is_the_null_space(model).explanation)


def test_marma_gets_the_fixed_line_that_identifies_it():
    result = afim.check(known.model("marma11"))
    line = next(line.strip() for line in str(result).splitlines() if "fixed = " in line)
    restricted = afim.loads(known.path("marma11").read_text() + line)
    assert restricted == known.model("marma11-normalised")


def test_rectangular_marma_is_a_restricted_varma():
    left, right = [[0.5, 0.1], [-0.2, 0.3]], [[1, 0.4, 0], [0.2, -0.5, 0.1], [0, 0.3, 0.2]]
    model = afim.marma([{"left": left, "right": right}])
    varma = model.to_varma()
    assert np.allclose(np.array(varma.to_dict()["ar"][0], float), np.kron(np.transpose(right), left))
    assert varma.to_toml().splitlines()[4].strip() in afim.check(model).to_text(full=True)
    assert (assert_is_the_null_space(model).rank, afim.check(varma).rank) == (12, 36)


def test_published_smallest_eigenvalue():
    assert f"{afim.check(known.model('varma11')).smallest_eigenvalue:.6g}" == "0.00670618"


def test_repeated_smallest_eigenvalue():
    assert afim.check(afim.arma([[0.6, 0], [0, 0.6]])).smallest_eigenvalue == 1.5625


def test_near_cancellation_warns_at_a_small_condition_number():
    result = afim.check(afim.arma(0.9871, -0.9949), n=5000)
    assert np.round(result.standard_errors, 6).tolist() == [0.005206, 0.003280]
    assert sum("nearly cancel" in warning for warning in result.warnings) == 1
    assert sum("root near the unit circle" in warning for warning in result.warnings) == 2


def test_no_warning_when_a_restriction_separates_the_roots():
    assert afim.check(afim.arma(0.5, -0.5, fixed="ma.L1"), n=100).warnings == []


@pytest.mark.parametrize("name", ["arma22", "shared-eigenvalue", "armax-rescued", "airline"])
def test_no_false_alarm(name):
    assert afim.check(known.model(name), n=500).warnings == []


@pytest.mark.parametrize("name", ["almost-common-factor", "varmax", "marma11-normalised", "named-parameters"])
def test_every_digit_of_the_standard_errors_is_right(name):
    model = known.model(name)
    inverse = to_flint(afim.information(model)._entries).inv()
    size = inverse.nrows()
    exact = sympy.Matrix(size, size, [sympy.Rational(int(v.p), int(v.q)) for v in inverse.entries()])
    result = afim.check(model, n=77)
    errors = [float(sympy.sqrt((exact[i, i] / 77).evalf(40))) for i in range(size)]
    assert result.standard_errors == pytest.approx(errors, rel=3e-16)
    assert result.t_ratios == pytest.approx(
        [v / e for v, e in zip(model.values.values(), errors, strict=True)]
    )
    assert result.correlations[0][1] == pytest.approx(
        float(exact[0, 1] / 77) / errors[0] / errors[1], abs=2e-15
    )


def test_the_digits_are_certain_at_any_dimension():
    result = afim.check(afim.arma(0.5 * np.eye(17)), n=300)
    assert result.standard_errors == pytest.approx([0.05] * 289, rel=1e-14, abs=0)
    keys = result.to_dict()
    assert (keys["digits_certain"], keys["certain_digits"]) == (True, 14)
    assert afim.check(afim.arma(0.5)).certain_digits == 15


def test_nothing_is_estimated_without_identification():
    keys = afim.check(known.model("common-factor"), n=100).to_dict()
    assert (keys["standard_errors"], keys["smallest_eigenvalue"]) == (None, 0)


@pytest.mark.parametrize(
    ("keys", "polynomials", "words"),
    [
        ({"ar": "a", "ma": "b", "convention": "polynomial"}, ["a - b"], "identifiable unless a = b."),
        ({"ar": "a", "ma": 0.5}, ["1 + 2*a"], "unless a = −0.5."),
        ({"ar": ["a", "b"]}, [], "for all values"),
        ({"ar": "a", "ma": "a^2 + 2*a - 4"}, [], "for all values"),  # they would cancel at a = 1 and a = −4
        (
            {"ar": "a", "ma": "b", "seasonal": {"period": 4, "ar": "c", "ma": "d"}},
            ["a + b", "c + d"],
            "a = -b, or c = -d",
        ),
        (
            {"ar": "a", "ma": -0.5, "exog": {"coefficients": "c"}},
            ["1 - 4*a + 4*a**2 + c**2"],
            "c = 0 and a = 0.5",
        ),
        ({"ar": "t^3", "parameters": {"t": "t"}}, ["t"], "unless t = 0"),
        ({"kind": "carma", "ar": ["a", "b"], "ma": "c"}, ["1 - a*c + b*c**2"], "unless 1 + b*c^2 = a*c"),
        ({"ar": "a", "ma": "-a"}, ["0"], "singular for all values"),
    ],
)
def test_condition_for_singularity(keys, polynomials, words):
    result = afim.check(afim.Model(keys))
    assert result.to_dict()["singular_when"] == polynomials
    assert words in " ".join(str(result).split())


def test_condition_is_the_resultant():
    a, b, c, d, z = sympy.symbols("a b c d z")
    (found,) = afim.check(afim.arma(["a", "b"], ["c", "d"], convention="polynomial")).singular_when
    assert sympy.cancel(found / sympy.resultant(z**2 + a * z + b, z**2 + c * z + d, z)) in (1, -1)


@pytest.mark.parametrize(
    "keys",
    [
        {"ar": [["a", 0], [0, 0.25]], "ma": [[0.5, "b"], [0, -0.5]]},
        {"ar": [["a", "b"], [0, 0]], "ma": [[0.25, 0.5], [0, 0]], "fixed": ["ma.L1[1,2]", "ma.L1[2,2]"]},
        {"ar": ["a", 0, "b"], "ma": [0.5], "fixed": ["ar.L2"]},
        {"ar": "a", "ma": 0.25, "exog": {"coefficients": [1, "b"]}},
    ],
)
def test_condition_matches_the_verdict_on_a_grid(keys):
    model = afim.Model(keys)
    product = sympy.Mul(*afim.check(model).singular_when)
    for a, b in itertools.product([sympy.Rational(k, 4) for k in range(-2, 3)], repeat=2):
        if abs(a) + abs(b) < 1:
            assert afim.check(model.substitute(a=a, b=b)).identifiable == (
                product.subs({"a": a, "b": b}) != 0
            )
