"""The native engine's exact information of a study, against dense formulas, closed forms and `check`."""

import json
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from dense_studies import information_factor, random_study

import afim

STUDIES = Path(__file__).parents[1] / "studies"
AR1 = {"ar": [0.5], "covariance": 2}


def keys_of(name):
    return tomllib.loads((STUDIES / f"{name}.toml").read_text())


def sample(keys, **options):
    return afim.information(afim.Model(keys), quantity="sample", **options)


def exact_rank(matrix):
    from flint import fmpq, fmpq_mat

    return fmpq_mat([[fmpq(v.numerator, v.denominator) for v in row] for row in matrix.to_list()]).rank()


def assert_errors(matrix, errors, tolerance=2e-6):
    variances = np.diag(np.linalg.inv(matrix.to_numpy()))
    computed = dict(zip(matrix.parameters, np.sqrt(variances), strict=True))
    assert {name: computed[name] for name in errors} == pytest.approx(errors, rel=tolerance)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.thorough] * (path.stem == "mixed-frequency"))
        for path in sorted(STUDIES.glob("*.toml"))
    ],
)
def test_the_example_designs_have_their_known_ranks_and_errors(name):
    expected, matrix = json.loads((STUDIES / f"{name}.expected.json").read_text()), sample(keys_of(name))
    assert matrix.exact == (name != "one-sinusoid")
    assert (exact_rank(matrix) if matrix.exact else np.linalg.matrix_rank(matrix)) == expected["rank"]
    if expected["rank"] == len(matrix.parameters):
        assert_errors(matrix, expected["standard_errors"])
    else:
        assert matrix.determinant() == 0


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 80), marks=pytest.mark.thorough)], ids=["few", "many"]
)
def test_random_studies_agree_with_the_dense_formula_and_with_check(seeds):
    singular = 0
    for seed in seeds:
        keys, walks = random_study(seed)
        matrix, factor = sample(keys), information_factor(keys, walks)
        order = [matrix.parameters.index(name) for name in keys["parameters"]]
        expected = factor.T @ factor
        computed = matrix.to_numpy()[np.ix_(order, order)]
        assert np.abs(computed - expected).max() <= 1e-8 * max(np.abs(expected).max(), 1), seed
        if matrix.exact:
            assert exact_rank(matrix) == afim.check(afim.Model(keys)).rank, seed
            singular += exact_rank(matrix) < len(order)
    assert 0 < singular < len(seeds)


def test_the_stepped_wedge_has_the_variance_of_hussey_and_hughes():
    keys = keys_of("stepped-wedge")
    s, tau2 = sympy.symbols("s tau2")
    treated = np.repeat(np.triu(np.ones((4, 5), int), 1), 6, axis=0)
    i, t = treated.shape
    u, w, v = (int(x.sum()) for x in (treated, treated.sum(0) ** 2, treated.sum(1) ** 2))
    closed = i * s * (s + t * tau2) / ((i * u - w) * s + (u**2 + i * t * u - t * w - i * v) * tau2)

    def variance(matrix):
        means = [k for k, name in enumerate(matrix.parameters) if name not in ("s", "tau2")]
        position = means.index(matrix.parameters.index("effect"))
        return (
            matrix.to_sympy().extract(means, means).to_DM().to_field().inv().to_Matrix()[position, position]
        )

    values = {s: sympy.Rational("0.000475"), tau2: sympy.Rational("0.000225")}
    assert variance(sample(keys)) == closed.subs(values)
    keys["parameters"] |= {"s": "s", "tau2": "tau2"}
    assert sympy.cancel(variance(sample(keys)) - closed) == 0


def test_an_ar1_has_the_textbook_information_in_symbols():
    a, s = sympy.symbols("a s")
    matrix = sample({"ar": ["a"], "covariance": "s"}, n=5, mean=True)
    assert matrix.parameters == ["ar.L1", "sigma2", "mean"]
    expected = sympy.diag(
        sympy.Matrix([[2 * a**2 / (1 - a**2) ** 2 + 4 / (1 - a**2), a / (s * (1 - a**2))]]).col_join(
            sympy.Matrix([[a / (s * (1 - a**2)), 5 / (2 * s**2)]])
        ),
        (1 - a**2 + 4 * (1 - a) ** 2) / s,
    )
    assert (matrix.to_sympy() - expected).applyfunc(sympy.cancel) == sympy.zeros(3)


AIRLINE = {"ma": [-0.4], "seasonal": {"period": 4, "ma": [-0.6]}}
VARMA = {
    "ar": [[[0.5, 0.1], [0.2, 0.3]]],
    "ma": [[[0.3, 0], [0.1, -0.4]]],
    "covariance": [[1, 0.3], [0.3, 2]],
}
LEVEL = {"kind": "equations", "observed": ["y"], "equations": ["y[t] = m[t] + e[t]", "m[t] = m[t-1] + h[t]"]}
LEVEL |= {"noise": {"e": "ve", "h": "vh"}, "parameters": {"ve": 1, "vh": 0.25}}
LATE = {"sample": {"rows": 20, "first_row": 6, "mean": 1}, "regressors": {"trend": 1, "law": {"step": 12}}}


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        (AR1, {"n": 20, "missing": "3,7-9", "step": "50%:1", "trend": 0.1}),
        (AR1, {"rows": 30, "missing": "20%", "measurement_error": 0.7}),
        (AR1, {"n": 20, "difference": 1, "mean": True, "ramp": 9, "missing": "2"}),
        (AR1 | LATE, {}),
        (AR1 | {"regressors": {"x": {"values": [1, 3, 2.5, 0, 4, 1, 2, 7, 1, 1]}}}, {"rows": 8}),
        (AIRLINE, {"rows": 30, "difference": 1, "seasonal_difference": 1, "missing": "3,12", "pulse": 20}),
        (VARMA, {"rows": 12, "pattern": "1=110", "units": 7, "mean": True}),
        (LEVEL, {"rows": 25, "step": 10, "mean": False}),
    ],
)
def test_released_designs_give_the_finite_standard_errors_of_check(keys, options):
    errors = afim.check(afim.Model(keys), **options).finite["standard_errors"]
    assert errors
    assert_errors(sample(keys, **options), errors)


def test_a_sine_of_period_four_is_exact_and_others_have_certain_digits():
    keys = keys_of("one-sinusoid")
    assert str(sample(keys, digits=30)["b1", "b2"]) == str((70 * sympy.cos(2 * sympy.pi / 7)).evalf(30))
    assert sample(keys | {"inputs": {"u": {"sine": 4}}})["b1", "b3"] == Fraction(-70)


def test_a_mean_that_a_unit_root_absorbs_has_no_information():
    assert "no information about mean" in sample(LEVEL, rows=6, mean=True).to_dict()["notes"][-1]


def equations(*texts, **parameters):
    observed = [text[0] for text in texts if text[0] in "xy"]
    keys = {"kind": "equations", "observed": observed, "equations": list(texts), "parameters": parameters}
    return keys | {"noise": {name: "s" for name in "eh" if f"{name}[t]" in "".join(texts)}}


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (AR1, {}, "needs its length"),
        (AR1, {"n": 401}, "limited to 400 observed values.*afim check"),
        (AR1, {"n": 10**12}, "limited to 1,000 rows"),
        ({"ar": ["a"]}, {"n": 13}, "limited to 12 observed values in a unit, with symbols"),
        (AR1, {"n": 9, "method": "soderstrom"}, "no method but"),
        ({"kind": "carma", "ar": [0.5]}, {"n": 9}, "continuous time"),
        (AR1 | {"regressors": {"x": {"values": [1, 3, 2]}}}, {"rows": 5}, "stop at row 3"),
        (equations("y[t] = a*y[t-1] + e[t]", a=1, s=1), {"rows": 5}, "a moves a unit root"),
        (equations("y[t] = cos(a)*y[t-1] + e[t]", a=1, s=1), {"rows": 5}, "cos or sin"),
        (equations("y[t] = e[t]", "x[t] = b*e[t]", b=2, s=1), {"rows": 3}, "not positive definite"),
        (
            equations("y[t] = y[t-1] + e[t]", "x[t] = b*y[t] + h[t]", b=2, s=1),
            {"rows": 4},
            "b moves a unit root, or the loadings",
        ),
    ],
)
def test_what_has_no_exact_matrix_is_refused_with_the_cause(keys, options, message):
    with pytest.raises(afim.AfimError, match=message):
        sample(keys, **options)


def test_a_floating_point_matrix_is_checked_under_the_studys_names():
    matrix = sample(AR1, n=6, mean=True).to_numpy()
    matrix[2, 2] *= 1.01
    result = afim.compare(afim.Model(AR1), quantity="sample", n=6, mean=True, against=matrix)
    assert (result.against["agrees"], result.against["worst"]) == (False, ["mean", "mean"])
    assert result.to_dict()["parameters"] == ["ar.L1", "sigma2", "mean"]


def test_a_design_is_refused_for_a_quantity_that_ignores_it():
    with pytest.raises(afim.InputError, match=r"--rows .* goes with --quantity sample"):
        afim.information(afim.Model(AR1), rows=5)
    with pytest.raises(TypeError, match="rwos"):
        afim.script(afim.Model(AR1), "sympy", rwos=5)
