"""The algorithms for long lags, high orders and many symbols, against the plain ones."""

import pickle
import random

import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_poly

import afim
from afim.algebra import stability
from afim.algebra.high_degree_roots import polished_roots
from afim.algebra.precision import working_precision
from afim.analysis.identifiability import singular
from afim.analysis.information import routes
from afim.analysis.information.native import information_route
from afim.analysis.precision.long_arma import long_arma_inverse
from afim.model.model import form_of


def signal_and_noise(lag):
    equations = ["y[t] = x[t] + e[t]", f"x[t] = b*x[t-{lag}] + u[t]"]
    return afim.equations(
        equations, observed="y", noise={"e": "ve", "u": "vu"}, parameters={"b": 0.6, "ve": 1, "vu": 1}
    )


def symbolic_arma(p, q):
    return afim.arma([f"a{k}" for k in range(p)], [f"b{k}" for k in range(q)])


def test_a_model_at_lag_365_has_the_information_of_that_at_lag_1():
    assert afim.information(signal_and_noise(365)) == afim.information(signal_and_noise(1))
    assert "root near the unit circle (modulus 1.0014)" in afim.check(signal_and_noise(365)).warnings[0]


NAMED = {"a": 0.5, "b": 0.25, "c": 2}
STEPS = {
    "hidden": (3, lambda: signal_and_noise(3)),
    "seasonal": (2, lambda: afim.arma([0, "a"], seasonal={"ma": ["b"], "period": 6}, parameters=NAMED)),
    "shared-period": (
        4,
        lambda: afim.arma([0, 0, 0, "a"], seasonal={"ma": [0, "b"], "period": 2}, parameters=NAMED),
    ),
    "short-zero-factor": (3, lambda: afim.arma([0, 0, "a"], [0], parameters=NAMED)),
    "inputs": (2, lambda: afim.arma([0, "a"], exog={"coefficients": ["c", 0, "b"]}, parameters=NAMED)),
    "inputs-at-lag-1": (
        1,
        lambda: afim.arma([0, "a"], exog={"coefficients": ["c"], "ar": [0.5]}, parameters=NAMED),
    ),
    "free-zero": (1, lambda: afim.arma([0, 0.5])),
    "fixed-zero": (2, lambda: afim.arma([0, 0.5], fixed=["ar.L1"])),
    "fixed-lag-1": (1, lambda: afim.arma([0.25, 0.5], fixed=["ar.L1"])),
}


@pytest.mark.parametrize("name", STEPS)
def test_dividing_the_lags_leaves_the_information_unchanged(name, monkeypatch):
    step, model = STEPS[name][0], STEPS[name][1]()
    assert information_route(form_of(model)).lag_step == step
    divided = afim.information(model)
    monkeypatch.setattr(routes, "lag_step", lambda form: 1)
    assert divided == afim.information(model)


@pytest.mark.parametrize(("size", "used"), [(2, [1, 2, 7]), (3, [3, 6]), (2, [2, 4, 18]), (3, [])])
def test_the_lag_determinant_is_sympys(size, used):
    source, z = random.Random(size), sympy.Symbol("z")
    lags = [
        [[source.randint(-9, 9) * (lag in used) for _ in range(size)] for _ in range(size)]
        for lag in range(1, 20)
    ]
    matrix = sum((sympy.Matrix(lag) * z**k / 10 for k, lag in enumerate(lags, 1)), sympy.eye(size))
    expected = sympy.Poly(matrix.det(method="berkowitz"), z).all_coeffs()[::-1]
    determinant = stability.lag_determinant([[[fmpq(v, 10) for v in row] for row in lag] for lag in lags])
    assert list(map(str, determinant.coeffs())) == list(map(str, expected))


@pytest.mark.parametrize("step", [1, 4])
def test_polished_roots_enclose_flints_one_each(step):
    source = random.Random(step)
    value = fmpq_poly(fmpq_poly([source.randint(1, 9) * (-1) ** k for k in range(12)]).numer().inflate(step))
    with working_precision(200):
        roots, expected = polished_roots(value), [root for root, _ in value.complex_roots()]
    assert all(sum(root.overlaps(other) for root in roots) == 1 for other in expected)
    assert sum(root.imag.is_zero() for root in roots) == sum(root.imag.is_zero() for root in expected) > 0
    assert min(root.rel_accuracy_bits() for root in roots) >= 198


def test_roots_that_doubles_cannot_separate_are_left_to_flint():
    assert polished_roots(fmpq_poly([-2, 1]) * fmpq_poly([-2 - fmpq(1, 10**20), 1])) is None


@pytest.mark.parametrize(("middle", "expected"), [(3, False), (1, True)])
def test_a_zero_on_the_circle_is_decided_at_high_degree(middle, expected):
    # On the circle this is z⁵¹ (2 cos 51θ + ½ cos θ + middle).
    value = fmpq_poly([1, *[0] * 49, fmpq(1, 4), middle, fmpq(1, 4), *[0] * 49, 1])
    assert stability.has_zero_on_circle(value) is expected


@pytest.mark.parametrize(("p", "q", "fixed"), [(100, 0, None), (60, 40, None), (0, 100, ["ma.L7"])])
def test_the_verified_inverse_of_a_long_arma_is_within_its_bound(p, q, fixed):
    source = random.Random(p)
    ar, ma = ([source.randint(-9, 9) / 1000 + 0.3 * (k == n - 1) for k in range(n)] for n in (p, q))
    form = form_of(afim.arma(ar, ma, fixed=fixed))
    inverse = long_arma_inverse(form)
    with working_precision(128):
        expected = np.array(information_route(form).inverse().tolist(), dtype=float)
    deviations = np.sqrt(expected.diagonal())
    assert (abs(inverse.matrix - expected) / np.outer(deviations, deviations)).max() <= inverse.error < 1e-13


def test_the_singular_set_of_an_arma_is_the_resultant():
    z, result = sympy.Symbol("z"), afim.check(symbolic_arma(3, 3))
    ar, ma = (
        z**3 + sign * sum(sympy.Symbol(f"{c}{k}") * z ** (2 - k) for k in range(3))
        for c, sign in (("a", -1), ("b", 1))
    )
    [polynomial] = result.singular_when
    assert abs(sympy.cancel(polynomial / sympy.resultant(ar, ma, z))) == 1
    assert "zeros of the resultant" in result.explanation[1]


def test_a_singular_set_beyond_the_budget_is_left_out_and_the_verdict_stands(monkeypatch):
    monkeypatch.setattr(singular, "_MAX_TERM_PRODUCTS", 1000)
    result = afim.check(symbolic_arma(5, 5))
    assert (result.identifiable, result.singular_when) == (True, None)
    assert "exceptions are not listed, since their equations are too long" in result.explanation[0]


@pytest.mark.parametrize("name", [None, "records.csv"])
def test_a_pickled_sweep_keeps_its_records_without_its_file(name, tmp_path):
    output = name and tmp_path / name
    result = afim.sweep([afim.arma(0.5), afim.arma(0.5, -0.5)], output=output, jobs=1)
    records, summary, pickled = list(result), result.to_dict(), pickle.dumps(result)
    del result
    if output:
        output.unlink()
    copy = pickle.loads(pickled)
    assert (list(copy), copy.to_dict()) == (records, summary)
    assert [record["identifiable"] for record in copy] == [True, False]
    assert not list(tmp_path.iterdir())
