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
from afim.analysis.global_identification.deciding import at_once, decide
from afim.analysis.global_identification.problem import Problem
from afim.analysis.global_identification.verifying import Verifier
from afim.model.model import form_of

ROOT = Path(__file__).parents[3]
TENTHS = st.integers(-9, 9).filter(bool).map(lambda k: Fraction(k, 10))


def system(name):
    return afim.load(ROOT / f"tests/systems/{name}.toml")


def verdict(model):
    return decide(model, groebner).keys()


def exact(found):
    return [{name: Fraction(text) for name, text in twin["values"].items()} for twin in found["details"]]


def assert_the_line_leaves_one(model, found):
    assert found["assume"]
    assert verdict(model.replace(assume=found["assume"]))["verdict"] == "unique"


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
    problem = Problem(form_of(system(name)))
    points = list(real_points(groebner(problem.equations)))
    assert len(points) == real
    assert all(map(Verifier(problem.statement).confirms, points))
    found = verdict(system(name))
    assert (found["verdict"], len(found["equivalents"])) == (
        "finite" if admissible > 1 else "unique",
        admissible - 1,
    )


def test_a_distant_twin():
    model = system("cyclic-svar")
    found = verdict(model)
    (twin,) = exact(found)
    assert [round(float(twin[k]), 4) for k in ("k1", "k2", "k3")] == [1.4515, 8.2457, 1.3925]
    assert (found["details"][0]["relation"], found["shared"]) == (None, [])

    def covariance(v):
        inverse = sympy.Matrix([[1, -v["k1"], 0], [0, 1, -v["k2"]], [-v["k3"], 0, 1]]).inv()
        return inverse * sympy.diag(v["v1"], v["v2"], v["v3"]) * inverse.T

    assert covariance(twin) == covariance(model.values)
    assert_the_line_leaves_one(model, found)


def test_neither_verdict_implies_the_other():
    assert (afim.check(seasonal(0.5)).identifiable, verdict(seasonal(0.5))["verdict"]) == (False, "unique")
    found = verdict(seasonal(0.2))
    assert (afim.check(seasonal(0.2)).identifiable, found["verdict"]) == (True, "finite")
    assert found["details"][0]["relation"] == "swaps ar.L4 with ar.S.L4"
    assert found["shared"] == ["ar.L1", "ar.L2", "ar.L3"]
    assert_the_line_leaves_one(seasonal(0.2), found)


@settings(max_examples=12)
@given(st.lists(TENTHS, min_size=2, max_size=3, unique=True), st.data())
def test_planted_permutations(poles, data):
    variances = [abs(data.draw(TENTHS)) for _ in poles]
    model = components(poles, variances)
    found = verdict(model)
    planted = {
        tuple(v for part in zip(*order, strict=True) for v in part)
        for order in permutations(zip(poles, variances, strict=True))
    }
    assert {tuple(twin.values()) for twin in [model.values, *exact(found)]} == planted
    assert all(twin["relation"] for twin in found["details"])
    assert_the_line_leaves_one(model, found)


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
    assert sorted(twin["a"] for twin in exact(verdict(model))) == sorted(set(roots) - {roots[0]})


@settings(max_examples=15)
@given(st.lists(TENTHS, min_size=3, max_size=3), TENTHS)
def test_planted_sign_of_a_factor(loadings, pole):
    model = afim.load(ROOT / "examples/one-factor.toml").replace(fixed=["vu"])
    model = model.substitute(dict(zip(["la", "lb", "lc"], loadings, strict=True)), phi=pole)
    found = verdict(model)
    assert exact(found) == [model.values | {name: -model.values[name] for name in ("la", "lb", "lc")}]
    assert found["details"][0]["relation"] == "changes the signs of la, lb and lc"
    assert found["shared"] == ["phi", "va", "vb", "vc"]


def test_irrational_twins_have_certain_digits():
    found = verdict(afim.arma("a^3 - a", parameters={"a": 0.5}))
    roots = [(sympy.sqrt(13) * side - 1) / 4 for side in (1, -1)]
    assert [twin["values"]["a"] for twin in found["details"]] == [str(root.evalf(20)) for root in roots]
    assert [twin["exact"] for twin in found["details"]] == [[], []]


def test_an_irrational_twin_on_the_boundary_is_admissible():
    """At a = ±√2 the measurement variance is exactly 0, as it is in the model."""
    variance = "(a^2 - 2)*(a - 1)"
    keys = {"observed": "y", "noise": {"e": variance, "u": "v"}, "parameters": {"a": 1, "v": 1}}
    found = verdict(afim.equations(["y[t] = x[t] + e[t]", "x[t] = x[t-1] + u[t]"], **keys))
    assert [twin["a"] for twin in found["equivalents"]] == pytest.approx([2**0.5, -(2**0.5)])


def test_equations_may_have_a_twin_that_is_not_invertible():
    keys = {"observed": "y", "noise": {"e": "v"}, "parameters": {"m": 0.5, "v": 1}}
    assert exact(verdict(afim.equations("y[t] = e[t] + m*e[t-1]", **keys))) == [{"m": 2, "v": Fraction(1, 4)}]
    assert verdict(afim.arma(ma="m", covariance="v", parameters=keys["parameters"]))["verdict"] == "unique"


def test_a_twin_may_need_another_covariance():
    """(s + k)(s + 1) over 1 + s/k is the same process at k = 2 and k = 3, with covariances 4 and 9."""
    ma = "1/k + (k - 2)*(k - 3)"
    model = afim.carma(["k + 1", "k"], ma, covariance=4, parameters={"k": 2})
    found = verdict(model)
    assert (exact(found), found["details"][0]["covariance"]) == ([{"k": 3}], "9")
    assert verdict(model.replace(covariance="2*k"))["verdict"] == "unique"


def test_a_covariance_in_fixed_parameters_is_free():
    keys = {"covariance": "2*w", "parameters": {"k": 2, "w": 2}, "fixed": ["w"]}
    found = verdict(afim.carma(["k + 1", "k"], "1/k + (k - 2)*(k - 3)", **keys))
    assert (exact(found), found["details"][0]["covariance"]) == ([{"k": 3}], "9")
    assert "any noise covariance" in found["notes"][0]


def test_a_covariance_whose_slope_is_0_is_not_free():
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


def test_inputs_tell_what_the_noise_does_not():
    keys = {"ar": "a", "ma": "-a", "parameters": {"a": 0.5}}
    assert verdict(afim.arma(**keys))["verdict"] == "infinite"
    assert verdict(afim.arma(**keys, exog={"coefficients": [1], "ar": [0.3]}))["verdict"] == "unique"
    still = {"coefficients": [["a^2", "b^2"]], "covariance": [[1, 0], [0, 0]]}
    assert verdict(afim.arma(exog=still, parameters={"a": 1, "b": 2}))["verdict"] == "infinite"


def test_angles():
    model = afim.load(ROOT / "examples/cycle.toml")
    found = verdict(model)
    pairs = sorted((twin["rho"], twin["lam"]) for twin in found["equivalents"])
    assert pairs == [(-0.9, pytest.approx(0.5 - pi)), (-0.9, pytest.approx(pi - 0.5)), (0.9, -0.5)]
    assert_the_line_leaves_one(model, found)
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


def test_a_distant_family_behind_a_regular_matrix():
    model = afim.arma(["a*(a - 1)", "(a - 1)*b"], parameters={"a": 0, "b": 0})
    found = verdict(model)
    assert afim.check(model).identifiable
    assert (found["verdict"], found["equivalents"][0]["a"]) == ("infinite", 1)
    assert verdict(model.replace(assume="a < 1"))["verdict"] == "unique"


def test_complex_families_with_no_other_admissible_point():
    assert verdict(afim.arma("a^2 + b^2", parameters={"a": 0, "b": 0}))["verdict"] == "unique"
    keys = {"observed": "y", "noise": {"e": "p", "u": "q", "w": 1}, "parameters": {"p": 0, "q": 0}}
    assert verdict(afim.equations("y[t] = e[t] + u[t] + w[t]", **keys))["verdict"] == "unique"


def test_a_family_is_not_infinite_where_assume_leaves_one_end():
    model = afim.arma("a + b", parameters={"a": 0, "b": 0}).replace(assume=["a >= 0", "b >= 0"])
    assert at_once(model, afim.check(model)._vectors) is None
    assert verdict(model)["verdict"] == "unique"
    assert verdict(model.replace(assume="a >= 0"))["verdict"] == "infinite"


@pytest.mark.parametrize(
    "name", ["arma22", "varmax", "nilpotent", "nilpotent-restricted", "shared-eigenvalue"]
)
def test_the_linear_shortcut_agrees_with_the_search(name):
    model = known.model(name)
    assert at_once(model, afim.check(model)._vectors).verdict == verdict(model)["verdict"]


def test_a_solver_that_errs_is_caught():
    model = system("two-components")
    x = Problem(form_of(model)).context.gens()
    own = [x[0] - fmpq(9, 10), x[1] - fmpq(3, 10), x[2] - 1, x[3] - 2, x[4] - 1]
    with pytest.raises(afim.EngineError, match="do not include the model's own values"):
        decide(model, lambda _: [x[0], *own[1:]])
    with pytest.raises(afim.EngineError, match="does not give the model's spectral density"):
        decide(model, lambda _: [x[0] * own[0], *own[1:]])
