from fractions import Fraction
from itertools import permutations
from math import pi
from pathlib import Path

import known
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import afim
from afim.algebra.ideals import groebner
from afim.algebra.points import real_points
from afim.analysis.global_identification.decision import decide, decide_if_linear
from afim.analysis.global_identification.equations import EquivalenceEquations
from afim.analysis.global_identification.verification import EquivalenceVerifier
from afim.model.model import form_of

ROOT = Path(__file__).parents[3]
TENTHS = st.integers(-9, 9).filter(bool).map(lambda k: Fraction(k, 10))


def system(name):
    return afim.load(ROOT / f"tests/systems/{name}.toml")


def verdict(model):
    return decide(model, groebner).keys()


def exact(result):
    return [{name: Fraction(text) for name, text in point["values"].items()} for point in result["details"]]


def assert_assume_makes_it_unique(model, result):
    assert result["assume"]
    assert verdict(model.replace(assume=result["assume"]))["verdict"] == "unique"


def seasonal(value):
    return afim.arma([0, 0, 0, 0.5], seasonal={"period": 4, "ar": value})


def components(poles, variances, **keys):
    count = range(len(poles))
    return afim.equations(
        [
            "y[t] = " + " + ".join(f"x{k}[t]" for k in count),
            *(f"x{k}[t] = p{k}*x{k}[t-1] + u{k}[t]" for k in count),
        ],
        observed="y",
        noise={f"u{k}": f"v{k}" for k in count},
        parameters={f"p{k}": poles[k] for k in count} | {f"v{k}": variances[k] for k in count},
    ).replace(**keys)


@pytest.mark.parametrize(
    ("name", "real", "admissible"),
    [
        ("local-level", 1, 1),
        ("ar-plus-noise", 2, 1),
        ("trend-cycle", 2, 1),
        ("two-components", 8, 2),
        ("cyclic-svar", 2, 2),
    ],
)
def test_real_and_admissible_solutions(name, real, admissible):
    problem = EquivalenceEquations(form_of(system(name)))
    points = list(real_points(groebner(problem.equations)))
    assert len(points) == real
    assert all(map(EquivalenceVerifier(problem.statement).is_equivalent, points))
    result = verdict(system(name))
    assert (result["verdict"], len(result["equivalents"])) == (
        "finite" if admissible > 1 else "unique",
        admissible - 1,
    )


def test_an_equivalent_point_that_is_no_permutation():
    model = system("cyclic-svar")
    result = verdict(model)
    (point,) = exact(result)
    assert [round(float(point[k]), 4) for k in ("k1", "k2", "k3")] == [1.4515, 8.2457, 1.3925]
    assert (result["details"][0]["relation"], result["shared"]) == (None, [])

    def covariance(v):
        inverse = sympy.Matrix([[1, -v["k1"], 0], [0, 1, -v["k2"]], [-v["k3"], 0, 1]]).inv()
        return inverse * sympy.diag(v["v1"], v["v2"], v["v3"]) * inverse.T

    assert covariance(point) == covariance(model.values)
    assert_assume_makes_it_unique(model, result)


def test_neither_verdict_implies_the_other():
    assert (afim.check(seasonal(0.5)).identifiable, verdict(seasonal(0.5))["verdict"]) == (False, "unique")
    result = verdict(seasonal(0.2))
    assert (afim.check(seasonal(0.2)).identifiable, result["verdict"]) == (True, "finite")
    assert result["details"][0]["relation"] == "swaps ar.L4 with ar.S.L4"
    assert result["shared"] == ["ar.L1", "ar.L2", "ar.L3"]
    assert_assume_makes_it_unique(seasonal(0.2), result)


@settings(max_examples=12)
@given(st.lists(TENTHS, min_size=2, max_size=3, unique=True), st.data())
def test_planted_permutations(poles, data):
    variances = [abs(data.draw(TENTHS)) for _ in poles]
    model = components(poles, variances)
    result = verdict(model)
    planted = {
        tuple(v for part in zip(*order, strict=True) for v in part)
        for order in permutations(zip(poles, variances, strict=True))
    }
    assert {tuple(point.values()) for point in [model.values, *exact(result)]} == planted
    assert all(point["relation"] for point in result["details"])
    assert_assume_makes_it_unique(model, result)


@given(st.lists(TENTHS, min_size=1, max_size=4), TENTHS, st.booleans())
def test_planted_roots_of_a_coefficient(roots, ma, continuous):
    """The coefficient has the same value at each root, and at no other real number."""
    coefficient = "1/2 + (1 + a^2)*" + "*".join(f"(a - ({root}))" for root in roots)
    parameters = {"a": roots[0], "b": abs(ma) / 2}
    model = (
        afim.carma([coefficient, 1], "b", parameters=parameters)
        if continuous
        else afim.arma(coefficient, "b", parameters=parameters)
    )
    assert sorted(point["a"] for point in exact(verdict(model))) == sorted(set(roots) - {roots[0]})


@settings(max_examples=15)
@given(st.lists(TENTHS, min_size=3, max_size=3), TENTHS)
def test_planted_sign_of_a_factor(loadings, pole):
    model = afim.load(ROOT / "examples/one-factor.toml").replace(fixed=["vu"])
    model = model.substitute(dict(zip(["la", "lb", "lc"], loadings, strict=True)), phi=pole)
    result = verdict(model)
    assert exact(result) == [model.values | {name: -model.values[name] for name in ("la", "lb", "lc")}]
    assert result["details"][0]["relation"] == "changes the signs of la, lb and lc"
    assert result["shared"] == ["phi", "va", "vb", "vc"]


def test_irrational_equivalent_points_have_certain_digits():
    result = verdict(afim.arma("a^3 - a", parameters={"a": 0.5}))
    roots = [(sympy.sqrt(13) * side - 1) / 4 for side in (1, -1)]
    assert [point["values"]["a"] for point in result["details"]] == [str(root.evalf(20)) for root in roots]
    assert [point["exact"] for point in result["details"]] == [[], []]


def test_an_irrational_equivalent_point_on_the_boundary_is_admissible():
    """At a = ±√2 the measurement variance is exactly 0, as it is in the model."""
    variance = "(a^2 - 2)*(a - 1)"
    keys = {"observed": "y", "noise": {"e": variance, "u": "v"}, "parameters": {"a": 1, "v": 1}}
    result = verdict(afim.equations(["y[t] = x[t] + e[t]", "x[t] = x[t-1] + u[t]"], **keys))
    assert [point["a"] for point in result["equivalents"]] == pytest.approx([2**0.5, -(2**0.5)])


def test_equations_may_have_an_equivalent_point_that_is_not_invertible():
    keys = {"observed": "y", "noise": {"e": "v"}, "parameters": {"m": 0.5, "v": 1}}
    assert exact(verdict(afim.equations("y[t] = e[t] + m*e[t-1]", **keys))) == [{"m": 2, "v": Fraction(1, 4)}]
    assert verdict(afim.arma(ma="m", covariance="v", parameters=keys["parameters"]))["verdict"] == "unique"


def test_an_equivalent_point_may_need_another_covariance():
    """(s + k)(s + 1) over 1 + s/k is the same process at k = 2 and k = 3, with covariances 4 and 9."""
    ma = "1/k + (k - 2)*(k - 3)"
    model = afim.carma(["k + 1", "k"], ma, covariance=4, parameters={"k": 2})
    result = verdict(model)
    assert (exact(result), result["details"][0]["covariance"]) == ([{"k": 3}], "9")
    assert verdict(model.replace(covariance="2*k"))["verdict"] == "unique"


def test_a_covariance_in_fixed_parameters_is_free():
    keys = {"covariance": "2*w", "parameters": {"k": 2, "w": 2}, "fixed": ["w"]}
    result = verdict(afim.carma(["k + 1", "k"], "1/k + (k - 2)*(k - 3)", **keys))
    assert (exact(result), result["details"][0]["covariance"]) == ([{"k": 3}], "9")
    assert "any noise covariance" in result["notes"][0]


def test_a_covariance_whose_derivative_is_0_is_not_free():
    """s + k cancels, which leaves (1 + (k − 2)²)/k² = 1/4."""
    model = afim.carma(["k + 1", "k"], "1/k", covariance="1 + (k - 2)^2", parameters={"k": 2})
    check = afim.check(model)
    assert (check.identifiable, list(check.irregular)) == (True, ["k"])
    assert exact(verdict(model)) == [{"k": Fraction(10, 3)}]
    with pytest.raises(afim.UnsupportedError, match="about k is infinite"):
        afim.script(model, "sympy")
    second_order = model.replace(covariance="k^2 + (k - 2)^2")
    assert (afim.check(second_order).identifiable, verdict(second_order)["verdict"]) == (False, "unique")


def test_a_line_along_a_variance_of_0():
    lines = [
        "y[t] = a/(2 + a)*y[t-2] + x[t] + e[t]",
        "x[t] = b*y[t-1] + w[t] + u[t]",
        "w[t] = c^2*w[t-1] + e[t]",
    ]
    keys = {"noise": {"e": "v", "u": 0.2}, "parameters": {"a": 0.5, "b": 0.7, "c": 0.5, "v": 0}}
    assert verdict(afim.equations(lines, observed="y", **keys))["verdict"] == "infinite"


def test_inputs_identify_a_common_factor():
    keys = {"ar": "a", "ma": "-a", "parameters": {"a": 0.5}}
    assert verdict(afim.arma(**keys))["verdict"] == "infinite"
    assert verdict(afim.arma(**keys, exog={"coefficients": [1], "ar": [0.3]}))["verdict"] == "unique"
    constant_input = {"coefficients": [["a^2", "b^2"]], "covariance": [[1, 0], [0, 0]]}
    assert verdict(afim.arma(exog=constant_input, parameters={"a": 1, "b": 2}))["verdict"] == "infinite"


def test_angles():
    model = afim.load(ROOT / "examples/cycle.toml")
    result = verdict(model)
    pairs = sorted((point["rho"], point["lam"]) for point in result["equivalents"])
    assert pairs == [(-0.9, pytest.approx(0.5 - pi)), (-0.9, pytest.approx(pi - 0.5)), (0.9, -0.5)]
    assert_assume_makes_it_unique(model, result)
    with pytest.raises(afim.UnsupportedError, match="both inside and outside"):
        verdict(afim.arma("a*cos(a)", parameters={"a": 0.5}))


@pytest.mark.parametrize(
    "model",
    [
        *map(system, ["local-level-correlated", "trend-cycle-ar1", "two-factors", "one-noise"]),
        *map(known.model, ["common-factor", "marma11"]),
        afim.carma([3, 2], [0.5]),
        components([0.5, 0.5], [1, 2]),
        system("ar-plus-noise").substitute(var_u=0),
        afim.arma("a^2 + b^2", parameters={"a": 0.5, "b": 0}),
    ],
)
def test_infinite(model):
    assert verdict(model)["verdict"] == "infinite"


def test_a_distant_family_despite_a_nonsingular_information_matrix():
    model = afim.arma(["a*(a - 1)", "(a - 1)*b"], parameters={"a": 0, "b": 0})
    result = verdict(model)
    assert afim.check(model).identifiable
    assert (result["verdict"], result["equivalents"][0]["a"]) == ("infinite", 1)
    assert verdict(model.replace(assume="a < 1"))["verdict"] == "unique"


def test_complex_families_with_no_other_admissible_point():
    assert verdict(afim.arma("a^2 + b^2", parameters={"a": 0, "b": 0}))["verdict"] == "unique"
    keys = {"observed": "y", "noise": {"e": "p", "u": "q", "w": 1}, "parameters": {"p": 0, "q": 0}}
    assert verdict(afim.equations("y[t] = e[t] + u[t] + w[t]", **keys))["verdict"] == "unique"


def test_a_family_is_not_infinite_where_assume_leaves_one_end():
    model = afim.arma("a + b", parameters={"a": 0, "b": 0}).replace(assume=["a >= 0", "b >= 0"])
    assert decide_if_linear(model, afim.check(model)._local.null_vectors) is None
    assert verdict(model)["verdict"] == "unique"
    assert verdict(model.replace(assume="a >= 0"))["verdict"] == "infinite"


@pytest.mark.parametrize(
    "name", ["arma22", "varmax", "nilpotent", "nilpotent-restricted", "shared-eigenvalue"]
)
def test_the_linear_shortcut_agrees_with_the_search(name):
    model = known.model(name)
    assert decide_if_linear(model, afim.check(model)._local.null_vectors).verdict == verdict(model)["verdict"]


def test_a_solver_that_errs_is_caught():
    model = system("two-components")
    x = EquivalenceEquations(form_of(model)).context.gens()
    model_point = [x[0] - fmpq(9, 10), x[1] - fmpq(3, 10), x[2] - 1, x[3] - 2, x[4] - 1]
    with pytest.raises(afim.EngineError, match="do not include the model's own values"):
        decide(model, lambda _: [x[0], *model_point[1:]])
    with pytest.raises(afim.EngineError, match="does not give the model's spectral density"):
        decide(model, lambda _: [x[0] * model_point[0], *model_point[1:]])
