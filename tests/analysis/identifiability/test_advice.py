from pathlib import Path

import known
import numpy as np
import pytest
import sympy

import afim
from afim.analysis.identifiability import symmetries

SYSTEMS = Path(__file__).parents[2] / "systems"
DOUBLE = afim.arma([0, 0, 0, 0.5], seasonal={"period": 4, "ar": 0.5})


def system(name):
    return afim.load(SYSTEMS / f"{name}.toml")


def words(result):
    return " ".join(str(result).split())


def gradients(result, values=None):
    point = {sympy.Symbol(name): value for name, value in (values or result.model.values).items()}
    return sympy.Matrix(list(map(sympy.sympify, result.estimable))).jacobian(list(point)).subs(point)


@pytest.mark.parametrize(
    ("model", "functions"),
    [
        (system("local-level-correlated"), ["var_u", "var_e + c"]),
        (system("one-noise"), ["phi", "v", "g*h"]),
        (system("one-noise").substitute(g="g", h="k"), ["phi", "v", "g*h"]),
        (system("trend-cycle-ar1"), ["p1", "vu", "ve + cv + p1*cv"]),
        (system("ar-plus-noise").substitute(phi=0), ["phi", "var_e + var_u"]),
        (afim.arma("beta/E", parameters={"beta": 1, "E": 2}), ["Symbol('E')/Symbol('beta')"]),
        (afim.arma(0.5, -0.5), ["Symbol('ar.L1') + Symbol('ma.L1')"]),
    ],
)
def test_simplest_functions(model, functions):
    assert afim.check(model).estimable == functions


@pytest.mark.parametrize(
    "model",
    [*map(known.model, ["common-factor", "nilpotent", "marma11"]), afim.carma([3, 2], [0.5]), DOUBLE],
)
def test_functions_are_as_many_as_the_rank_and_have_the_standard_errors_of_a_pseudoinverse(model):
    result = afim.check(model, 50)
    jacobian = gradients(result)
    assert jacobian.rank() == len(result.estimable) == result.rank
    assert (jacobian * sympy.Matrix(result.null_space).T).is_zero_matrix
    inverse = np.linalg.pinv(np.array(afim.information(model).to_list(), float), 1e-10)
    jacobian = np.array(jacobian, float)
    assert result.estimable_standard_errors == pytest.approx(
        np.sqrt(np.diag(jacobian @ inverse @ jacobian.T) / 50)
    )


def test_functions_of_a_rotation_hold_at_other_values_too():
    result = afim.check(system("two-factors"))
    other = result.model.substitute(l11=2, l32=-1, a12=0.3, a22=0.1)
    jacobian = gradients(result, other.values)
    assert jacobian.shape == (18, 19)
    assert (jacobian * sympy.Matrix(afim.check(other).null_space).T).is_zero_matrix


def test_the_report_says_that_the_generic_rank_comes_from_a_random_point():
    assert "the same at a random point" in words(afim.check(system("one-noise")))
    assert "random point" not in words(afim.check(system("ar-plus-noise").substitute(phi=0)))


def test_a_wrong_candidate_symmetry_is_rejected(monkeypatch):
    def solutions(self, terms):
        yield {2: self.context.constant(-8), 3: self.context.constant(5)}  # right only at p1 = 0.6

    monkeypatch.setattr(symmetries._SampledNullSpaces, "solutions", solutions)
    result = afim.check(system("trend-cycle-ar1"))
    assert symmetries.find_symmetries(result._local.form, result._local.null_vectors) == []


def test_reports_fewer_estimable_functions_than_the_rank():
    keys = {"design": [["g^3", 1]], "transition": [["a", "b"], [1, 0]], "state_cov": ["v", 0]}
    result = afim.check(afim.state_space(**keys, parameters={"a": 0.5, "b": 0.2, "g": 0, "v": 1}))
    assert (result.estimable, "Only 2 of 3" in words(result)) == (["a", "b"], True)
    result = afim.check(afim.arma(ma=[["a", "t^3"], [0, "a"]], parameters={"a": 0.5, "t": 0}))
    assert (result.estimable, "No function of the parameters was proved" in words(result)) == ([], True)


def test_standard_errors_of_functions_take_a_variance_of_0_as_known():
    keys = {"noise": {"e": "v", "u": 1}, "parameters": {"g": 0.5, "h": 1, "v": 0}}
    lines = ["y[t] = x[t] + e[t]", "x[t] = g*h*x[t-1] + u[t]"]
    result = afim.check(afim.equations(lines, observed="y", **keys), 75)
    errors = dict(zip(result.estimable, result.estimable_standard_errors, strict=True))
    assert errors == {"v": None, "g*h": pytest.approx(0.1)}
    assert "The standard errors take v as known." in words(result)


def test_a_pole_that_cancels_is_not_estimable():
    keys = {"observed": "y", "noise": {"e": "v + s^3"}, "parameters": {"a": 0.5, "m": -0.5, "v": 1, "s": 0}}
    assert "a" not in afim.check(afim.equations("y[t] = a*y[t-1] + e[t] + m*e[t-1]", **keys)).estimable


def test_hidden_variables_whose_observation_identifies_the_model():
    model = system("trend-cycle-ar1")
    assert afim.check(model).to_observe == [["trend"], ["c"]]
    assert afim.check(model.replace(observed=["y", "c"])).identifiable
    three = afim.equations(
        ["y[t] = a[t] + b[t] + e[t]", "a[t] = u[t]", "b[t] = v[t]"],
        observed="y",
        noise={"e": "p", "u": "q", "v": "r"},
        parameters={"p": 1, "q": 2, "r": 3},
    )
    assert afim.check(three).to_observe == [["a", "b"]]
    assert "would not make it identifiable" in words(afim.check(system("one-noise").replace(observed=["b"])))


@pytest.mark.parametrize(
    ("model", "first_order"),
    [
        (DOUBLE, True),
        (known.model("marma11"), True),
        (system("one-noise"), True),
        (system("ar-plus-noise").substitute(phi=0), True),
        (afim.arma("a + b", parameters={"a": 0.1, "b": 0.2}), False),
        (known.model("common-factor"), False),
        (system("local-level-correlated"), False),
    ],
)
def test_first_order_is_said_where_coefficients_are_not_linear(model, first_order):
    result = afim.check(model)
    assert (result.first_order, "first order" in words(result)) == (first_order, first_order)


@pytest.mark.parametrize(
    "model", [known.model("common-factor"), afim.carma([3, 2], [0.5]), afim.arma([0.5, 0], [0.3, 0])]
)
def test_the_smaller_model_comes_first_and_has_the_same_spectrum(model):
    text = str(afim.check(model))
    lines = text.partition("that smaller model:")[2].partition("Otherwise")[0]
    start = 'kind = "carma"' if model.kind == "carma" else f'convention = "{model.convention}"'
    smaller = afim.loads(start + lines)
    assert afim.check(smaller).identifiable
    assert afim.spectrum(smaller).variance == afim.spectrum(model).variance
    assert "The data cannot test a value that is fixed" in text


def test_white_noise_with_a_large_t_ratio_is_explained():
    assert "reduces to white noise. Only what is fixed" in words(
        afim.check(afim.arma(0.5, -0.5, fixed="ma.L1"), 100)
    )


def test_a_shared_root_of_several_series_is_judged_by_its_direction():
    assert afim.check(known.model("varma11"), 500).warnings == []
    (warning,) = afim.check(afim.arma([[0.5, 0.1], [0, -0.3]], [[-0.48, -0.1], [0, 0.6]])).warnings
    assert "same combination of the series" in warning


def test_inputs_can_be_collinear_at_some_values():
    model = afim.arma(0.5, exog={"coefficients": [[1, 2]], "covariance": [[1, "r"], ["r", 1]]})
    assert afim.check(model).to_dict()["singular_when"] == ["1 - r", "1 + r"]


def test_an_angle_of_0():
    cycle = afim.arma(["2*r*cos(w)", "-r^2"], parameters={"r": 0.9, "w": 0})
    assert afim.check(cycle, 100).to_dict()["to_fix"] == ["w"]
    scaled = afim.equations(
        "y[t] = a*b*y[t-1] + e[t] + sin(w)*e[t-1]",
        observed="y",
        noise={"e": 1},
        parameters={"a": 0.5, "b": 0.6, "w": 0},
    )
    assert "a*b" in afim.check(scaled).estimable
