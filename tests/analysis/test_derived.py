"""Derived quantities in `check`: the exact decision, the delta method, and the errors."""

import json
import math
import pickle

import numpy as np
import pytest

import afim

TWO_NOISES = afim.equations(
    ["y[t] = phi*y[t-1] + u[t] + v[t]"],
    observed="y",
    noise={"u": "a", "v": "b"},
    parameters={"phi": 0.5, "a": 1, "b": 2},
)
PRODUCT = afim.equations(
    ["y[t] = a*b*y[t-1] + e[t]"], observed="y", noise={"e": "s"}, parameters={"a": 0.5, "b": 0.8, "s": 2}
)
COMMON_FACTOR = afim.arma(ar=[0.5], ma=[-0.5])


def derived(model, formula, **options):
    return afim.check(model, derived={"g": formula}, **options).derived["g"]


@pytest.mark.parametrize(
    ("model", "formula", "identifiable"),
    [
        (TWO_NOISES, "a + b", True),
        (TWO_NOISES, "a - b", False),
        (TWO_NOISES, "phi", True),
        (TWO_NOISES, "sqrt((a + b)/(1 - phi^2))", True),
        (TWO_NOISES, "exp(a)*exp(b)", True),
        (TWO_NOISES, "log(0.5)/log(phi)", True),
        (TWO_NOISES, "a + b + (a - 1)^2", False),  # its gradient is orthogonal at these values only
        (TWO_NOISES, "a + b + 1e-300*a", False),
        (TWO_NOISES, "exp(a) + exp(2*a)", False),
        (TWO_NOISES, "exp(a) + sqrt(b)", False),
        (TWO_NOISES, "a + b + 1e-100*exp(a)", False),
        (TWO_NOISES, "pi*log(2)*log(a + 1)/log(phi)", False),
        (TWO_NOISES, "exp(log(a)) + b", None),
        (TWO_NOISES, "sqrt(a^2) - a", None),
        (PRODUCT, "log(a) + log(b)", True),
        (PRODUCT, "sqrt(a)*sqrt(b)", True),
        (PRODUCT, "a^0.3*b^0.3", True),
        (PRODUCT, "2*pi/acos(a*b)", True),
        (PRODUCT, "cos(a)^2 + sin(a)^2 + s", True),
        (PRODUCT, "log(a)/log(b)", False),
        (PRODUCT, "8*a + 5*b", False),  # the tangent of a*b
        (COMMON_FACTOR, "ar.L1 + ma.L1", True),
        (COMMON_FACTOR, "(1 + ma.L1)/(1 - ar.L1)*sqrt(sigma2)", True),
        (COMMON_FACTOR, "ar.L1", False),
        (COMMON_FACTOR, "ar.L1 + ma.L1 + (ar.L1 - 0.5)^2", False),  # every point nearby has full rank
        (COMMON_FACTOR, "exp(ar.L1) + exp(-ma.L1)", False),
        (afim.carma(ar=[3, 2], ma=[0.25]), "sigma2/(2*ar.L1*ar.L2)", True),
        (afim.carma(ar=[3, 2], ma=[1]), "sigma2", False),
    ],
)
def test_the_decision_is_exact_or_undecided(model, formula, identifiable):
    assert derived(model, formula)["identifiable"] is identifiable


def test_a_point_of_lower_rank_whose_equivalent_points_are_unknown_is_undecided():
    model = afim.equations(
        ["y[t] = a^2*y[t-1] + e[t]"], observed="y", noise={"e": "s"}, parameters={"a": 0, "s": 1}
    )
    result = derived(model, "a^2")
    assert result["identifiable"] is None
    assert "first order" in result["explanation"]


def test_with_symbols_the_decision_is_generic_and_there_is_no_value():
    model = PRODUCT.substitute(a="a", b="b")
    results = afim.check(model, derived={"g": "log(a*b)", "h": "a + sqrt(b)"}).derived
    assert [(r["identifiable"], r["value"]) for r in results.values()] == [(True, None), (False, None)]


def test_the_scale_of_a_matrix_valued_term_cancels():
    model = afim.marma(ar=[{"left": [[0.5, 0.1], [0, 0.3]], "right": [[1, 0.2], [0.1, 0.8]]}])
    formulas = {"product": "ar.L1.left[1,1]*ar.L1.right[2,2]", "entry": "ar.L1.left[1,1]"}
    results = afim.check(model, 200, derived=formulas).derived
    assert [r["identifiable"] for r in results.values()] == [True, False]
    normalised = derived(model.replace(fixed=["ar.L1.right[1,1]"]), formulas["product"], n=200)
    assert results["product"]["standard_error"] == pytest.approx(normalised["standard_error"], rel=1e-6)


def dense_ar1_covariance(phi, variance, regressors):
    """The inverse information of (phi, variance, coefficients), from the dense covariance of the sample."""
    lags = np.abs(np.subtract.outer(*[np.arange(len(regressors))] * 2))
    gamma = variance * phi**lags / (1 - phi**2)
    changes = [
        np.linalg.solve(gamma, gamma * (lags / phi + 2 * phi / (1 - phi**2))),
        np.eye(len(gamma)) / variance,
    ]
    information = np.zeros((2 + regressors.shape[1],) * 2)
    information[:2, :2] = [[np.trace(a @ b) / 2 for a in changes] for b in changes]
    information[2:, 2:] = regressors.T @ np.linalg.solve(gamma, regressors)
    return np.linalg.inv(information)


@pytest.mark.parametrize("unit", [1, 1e-40, 1e40])
def test_the_delta_method_covers_coefficients_variance_and_regression(unit):
    model = afim.arma(ar=[0.6], covariance=2 * unit**2)
    result = derived(model, "step*sqrt((1 - ar.L1^2)/sigma2)", rows=15, step=(8, 3 * unit))
    covariance = dense_ar1_covariance(0.6, 2, np.column_stack([np.ones(15), np.arange(1, 16) >= 8]))
    value = 3 * math.sqrt(0.32)
    gradient = value * np.array([-0.6 / 0.64, -1 / 4, 0, 1 / 3])
    assert result["value"] == pytest.approx(value)
    assert result["standard_error"] == pytest.approx(math.sqrt(gradient @ covariance @ gradient), rel=1e-8)


def test_an_identifiable_function_has_the_standard_error_of_the_identified_model():
    covariance = dense_ar1_covariance(0.4, 2, np.zeros((30, 0)))
    results = afim.check(
        PRODUCT, rows=30, derived={"phi": "a*b", "life": "log(0.5)/log(phi)", "g": "a"}
    ).derived
    assert results["phi"]["standard_error"] == pytest.approx(math.sqrt(covariance[0, 0]), rel=1e-8)
    derivative = math.log(2) / math.log(0.4) ** 2 / 0.4
    assert results["life"]["standard_error"] == pytest.approx(
        derivative * math.sqrt(covariance[0, 0]), rel=1e-8
    )
    assert results["g"]["standard_error"] is results["g"]["power"] is None


def test_a_fixed_parameter_is_a_constant():
    result = derived(PRODUCT.replace(fixed=["b"]), "a*b", rows=30)
    assert result["standard_error"] == pytest.approx(derived(PRODUCT, "a*b", rows=30)["standard_error"])


def test_power_is_against_the_null_value():
    model = afim.arma(ar=[0.5])
    assert derived(model, {"formula": "1/(1 - ar.L1)", "null": 2}, n=500)["power"] == pytest.approx(0.05)
    assert derived(model, "1/(1 - ar.L1)", n=500)["power"] > 0.999


@pytest.mark.parametrize(
    ("formula", "cause"), [("(ar.L1 - 0.5)^2", "is 0"), ("sqrt(ar.L1 - 0.5)", "not exist")]
)
def test_the_delta_method_needs_a_gradient(formula, cause):
    result = derived(afim.arma(ar=[0.5]), formula, n=100)
    assert (result["value"], result["standard_error"]) == (0, None)
    assert cause in result["explanation"]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("ar.L2", "unknown name 'ar.L2'; did you mean 'ar.L1'"),
        ("1/(ar.L1 - 0.5)", "divides by zero"),
        ("1/log(2*ar.L1)", "divides by zero"),
        ("1/(log(ar.L1^2) - 2*log(ar.L1))", "divides by zero, as far as"),
        ("log(-ar.L1)", "logarithm of a number that is not positive"),
        ("sqrt(-sigma2)", "square root of a negative"),
        ("exp(exp(exp(20*ar.L1)))", "beyond the range"),
        ("((1 + ar.L1)^10000)^10000", "beyond the range"),
    ],
)
def test_a_formula_without_a_value_is_refused(formula, cause):
    with pytest.raises(afim.ModelError, match=cause):
        derived(afim.arma(ar=[0.5]), formula)


def test_definitions_cannot_grow_without_limit():
    formulas = {"g0": "ar.L1"} | {f"g{k + 1}": f"g{k}*g{k}" for k in range(60)}
    with pytest.raises(afim.ModelError, match="too long"):
        afim.check(afim.arma(ar=[0.5]), derived=formulas)


def test_the_result_survives_json_and_pickle():
    result = afim.check(PRODUCT, rows=30, derived={"g": "a*b"})
    assert json.loads(result.to_json())["derived"] == pickle.loads(pickle.dumps(result)).derived
    assert "g = a*b" in result.to_text()


@pytest.mark.parametrize("angle", ["2*pi/12", "2*pi/period", "period/20"])
def test_a_cycle_with_an_unknown_loading(angle):
    model = afim.equations(
        ["y[t] = b*x[t] + e[t]", f"x[t] = 2*rho*cos({angle})*x[t-1] - rho^2*x[t-2] + u[t]"],
        observed="y",
        noise={"e": "r", "u": "q"},
        parameters={"rho": 0.9, "b": 2, "q": 1, "r": 1} | ({"period": 12} if "period" in angle else {}),
    )
    results = afim.check(model, derived={"g": f"b*sqrt(q)*cos({angle})", "h": "b + sqrt(q)"}).derived
    assert [result["identifiable"] for result in results.values()] == [True, False]
    assert afim.responses(model, 2).identifiable["u"] == {"y": [True] * 3, "x": [False] * 3}
