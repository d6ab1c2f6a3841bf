"""The quantity `covariance`, against textbook formulas and SymPy's inverse of the information."""

import pickle
from fractions import Fraction

import known
import numpy as np
import pytest
import sympy

import afim
from afim.codegen import registry, scripts

a, b, s = sympy.symbols("a b s")


def covariance(model, **options):
    return afim.information(model, quantity="covariance", **options)


def local_level(irregular, level):
    return afim.equations(
        ["y[t] = x[t] + e[t]", "x[t] = x[t-1] + u[t]"],
        observed="y",
        noise={"e": "ve", "u": "vu"},
        parameters={"ve": irregular, "vu": level},
    )


def test_an_arma11_has_the_textbook_covariance_in_factors():
    result = covariance(afim.arma("a", "b"))
    assert result.to_dict()["matrix"][0][0] == "(1 - a)*(1 + a)*(1 + a*b)**2/(a + b)**2"
    shared = (1 + a * b) / (a + b) ** 2
    expected = shared * sympy.Matrix(
        [
            [(1 - a**2) * (1 + a * b), -(1 - a**2) * (1 - b**2)],
            [-(1 - a**2) * (1 - b**2), (1 - b**2) * (1 + a * b)],
        ]
    )
    assert (result.to_sympy() - expected).applyfunc(sympy.cancel).is_zero_matrix


MODELS = {
    "arma21": lambda: afim.arma(["a", "b"], ["c"], convention="box-jenkins"),
    "last-zero": lambda: afim.arma(["a", 0], ["c"], convention="polynomial"),
    "variance": lambda: afim.arma(["2*r", "-q"], covariance="r*s", parameters={k: k for k in "rqs"}),
    "only-variance": lambda: afim.arma(covariance="s", parameters={"s": "s"}),
    "variance-for-a-lag": lambda: afim.arma(["a", 0.25], covariance="s", parameters={k: k for k in "as"}),
    "restricted": lambda: afim.arma(["2*r", "-r^2"], "c", parameters={k: k for k in "rc"}),
    "airline": lambda: afim.arma(ma="a", seasonal={"ma": ["b"], "period": 4}),
    "only-seasonal": lambda: afim.arma(seasonal={"ar": ["a"], "ma": ["b"], "period": 12}),
    "var": lambda: afim.arma([["a", "b"], [0, "c"]], covariance=[["s", "r"], ["r", 1]]),
    "armax": lambda: afim.arma("a", "b", exog={"coefficients": ["c"], "covariance": "s"}),
    "carma": lambda: afim.carma(["a", "b"]),
}


@pytest.mark.parametrize("name", MODELS)
def test_with_symbols_it_inverts_the_information_at_any_values(name):
    model = MODELS[name]()
    values = {symbol: Fraction(k + 1, 17) for k, symbol in enumerate(model.symbols)}
    values |= {"s": 3} if "s" in values else {}
    numeric = model.substitute(values)
    expected = afim.information(numeric).to_sympy().inv()
    assert covariance(model).to_sympy().subs(values) == expected
    assert covariance(numeric).to_sympy() == expected
    assert afim.information(model).inverse() == covariance(model) == covariance(model, method="soderstrom")


@pytest.mark.parametrize("name", known.NAMES)
def test_every_known_matrix_is_inverted_or_refused_as_singular(name):
    information = afim.information(known.model(name))
    if information.determinant() == 0:
        for compute in (information.inverse, lambda: covariance(information.model)):
            with pytest.raises(afim.SingularInformationError, match="is singular"):
                compute()
    else:
        product = np.array(information.to_list()) @ np.array(covariance(information.model).to_list())
        assert (product == np.eye(len(product), dtype=int)).all()


def test_an_irrational_inverse_has_certain_digits_however_ill_conditioned():
    model = local_level(1, "1e-12")
    reference = afim.information(model, digits=90).to_sympy().inv()
    inverse = pickle.loads(pickle.dumps(afim.information(model, digits=20))).inverse()
    assert inverse == covariance(model, digits=20)
    for value, expected in zip(inverse.to_sympy(), reference, strict=True):
        assert abs(value / expected - 1) < 1e-19


@pytest.mark.parametrize("command", [["matrix"], ["script", "--backend", "sympy"], ["compare"]])
def test_a_singular_matrix_is_exit_1_with_the_parameters_concerned(cli, command):
    outcome = cli(*command, "--ar", "0.5", "--ma", "-0.5", "--quantity", "covariance")
    assert (outcome.code, outcome.out) == (1, "")
    assert "(rank 1 of 2), so it has no inverse: ar.L1 and ma.L1 are not separately" in outcome.err


def test_only_an_exact_information_matrix_is_inverted():
    with pytest.raises(afim.InputError, match="this is the identification matrix"):
        afim.information(afim.arma(0.5), quantity="identification").inverse()


def test_standard_errors_are_formulas_whose_squares_are_the_variances(cli):
    result = covariance(afim.arma("a", "b"))
    assert "se[ar.L1] = abs((1 + a*b)/(a + b))*sqrt((1 - a)*(1 + a)/n)" in str(result)
    point = {a: sympy.Rational(-1, 2), b: sympy.Rational(1, 5)}  # a + b is negative here
    expected = afim.check(afim.arma(-0.5, 0.2), 100).standard_errors
    assert [float(v.subs(point)) for v in result.standard_errors(100).values()] == pytest.approx(expected)
    texts = cli("matrix", "--ar", "a", "--ma", "b", "--quantity", "covariance", "--json").json[
        "standard_errors"
    ]
    assert [float(sympy.S(text).subs(point | {"n": 100})) for text in texts] == pytest.approx(expected)


def test_the_sample_size_is_not_confused_with_a_symbol_named_n():
    assert "se[ar.L1] = sqrt((1 - n)*(1 + n)/n1)" in str(covariance(afim.arma("n")))
    with pytest.raises(afim.InputError, match="n: expected a positive number"):
        afim.information(afim.arma(0.5)).standard_errors(0)


def test_a_parameter_on_the_boundary_gets_a_warning_and_no_standard_errors():
    result = covariance(local_level(0, 1))
    assert result.to_dict()["standard_errors"] is None
    assert "not the covariance of the estimates" in result.to_dict()["notes"][0]
    with pytest.raises(afim.InputError, match="on the boundary"):
        result.standard_errors(100)


BACKENDS = [
    pytest.param(
        name, marks=[pytest.mark.thorough] if name not in ("maxima", "singular", "symengine") else []
    )
    for name in registry.backend_names()
    if "covariance" in registry.get_backend(name).quantities
]


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_engine_inverts_the_matrix_itself(engine, backend):
    models = [afim.arma([0.5, -0.3], ["0.4000000000000000000001"])]
    if backend != "octave":  # it takes seconds for each
        models += [afim.arma(0.5), afim.carma([3, 2])]
    if backend not in ("octave", "yacas"):
        equation = "y[t] = a*y[t-1] + e[t]"
        models += [afim.equations(equation, observed="y", noise={"e": "s"}, parameters={"a": 0.5, "s": 2})]
    if backend not in ("r", "yacas"):
        models += [afim.arma("a", "b")]
    for model in models:
        assert engine(backend).information(model, quantity="covariance") == covariance(model)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_script_edited_to_a_singular_model_prints_no_matrix(engine, backend, monkeypatch):
    model, session = afim.arma("0.375", "-0.125"), engine(backend)
    text = afim.script(model, backend, quantity="covariance")
    number = registry.get_backend(backend).syntax.number
    edited = text.replace("0.375", "0.125").replace(number(3, 8), number(1, 8))
    assert edited != text
    monkeypatch.setattr(scripts, "render", lambda *_: edited)
    with pytest.raises(afim.UnsupportedError, match="singular"):
        session.information(model, quantity="covariance")


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (
            afim.arma(["a", "e"], "b", seasonal={"period": 12, "ar": "c", "ma": "d"}),
            {"quantity": "covariance"},
        ),
        pytest.param(
            afim.arma(list("abcdefgh"), list("ijklmopq")),
            {"quantity": "covariance"},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            afim.arma(["a", "c"], ["b", "d"]), {"quantity": "sample", "n": 12}, marks=pytest.mark.thorough
        ),
    ],
)
def test_a_symbolic_inverse_that_grows_too_long_is_refused(model, options):
    with pytest.raises(afim.UnsupportedError, match="too long to compute; give some of them values"):
        afim.information(model, **options)
