"""Reading models written as equations, and in state-space form."""

import linear
import numpy as np
import pytest
import sympy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from linear import written

import afim
from afim.model.model import form_of

LEVEL = {"design": 1, "transition": 1, "state_cov": "var_u", "obs_cov": "var_e"}
VALUES = {"var_e": 15099, "var_u": 1469.1}


@pytest.mark.parametrize("name", linear.NAMES)
def test_files_are_written_as_they_were_read(name):
    model = linear.model(name)
    assert afim.loads(model.to_toml()) == model
    for equation in afim.loads(model.to_toml()).to_dict()["equations"]:
        assert equation in (linear.FOLDER / f"{name}.toml").read_text(encoding="utf-8")
        assert equation in model.equation.splitlines()


def test_terms_may_stand_anywhere():
    plain = written("y[t] = 0.25*y[t-1] + a*y[t-2] + 0.5*e[t]", noise={"e": 1}, a=0.1)
    loose = written(
        "0 = −(2*y[ t ] - e[t-0])/2 + a*(y[t-2] + y[t-1]) + y[t-1]^1*(1/4 - a)", noise={"e": 1}, a=0.1
    )
    assert afim.information(loose) == afim.information(plain)
    text = "y[t] = s*x[t]\n\n x[t] = a*x[t-1] + e[t]\n"
    model = afim.equations(text, observed="y", noise={("e",): "s^2"}, parameters={"a": 0.5})
    assert model.symbols == ["s"]
    assert model.substitute(s=-0.5).equation == "y[t] = -0.5*x[t]\nx[t] = a*x[t-1] + e[t]\nVar(e) = 0.25"


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (["y[t] = y[t-1]*e[t]"], r"equation 1 \('y\[t\] = y\[t-1\]\*e\[t\]'\).*product of two variables"),
        (["y[t] = e[t]/y[t-1]"], r"y\[t-1\] stands in a divisor"),
        (["y[t] = y[t-1]^2 + e[t]"], "stands in a power"),
        (["y[t] = cos(y[t-1]) + e[t]"], "stands inside cos"),
        (["y[t] = x[t]", "x[t] = a*x[t+1] + e[t]"], r"equation 2 .* x\[t\+1\] is a lead"),
        (["y[t] = a*y + e[t]"], "y is a series, and needs its time"),
        (["y[t] = y*y[t-1] + e[t]"], "y is a series"),
        (["y[t] = t*e[t]"], "cannot depend on the time"),
        (["y[t] = a*y(t-1) + e[t]"], r"write a lag as y\[t-1\]"),
        (["y[t] = y[t-a] + e[t]"], "whole lag"),
        (["y[t] = y[t-1001] + e[t]"], "beyond the limit of 1,000"),
        (["y[t] = x[t-700]", "x[t] = w[t]", "w[t] = e[t]"], "beyond the limit of 2,000"),
        (["y[t] = e[t]"] * 151, "beyond the limit of 150"),
        (["y[t] + e[t]"], "one = between"),
        (["y[t] = x[t] + e[t]"], "equation 1 .* the variable x has no equation"),
        (["y[t] = x[t] + w[t]", "x[t] = a*x[t-1] + e[t]"], "the variable w has no equation"),
        (["y[t] = e[t]", "y[t] = a*y[t-1]"], "there are 2 for y"),
        (
            ["y[t] = x[t] + e[t]", "2*x[t] = 2*y[t]"],
            r"equations 1 .* and 2 .* do not determine y\[t\] and x\[t\]",
        ),
        (["y[t] = x[t]", "x[t-1] = e[t]"], "equation 2 .* contains no variable at time t"),
        (
            ["y[t] = x[t]", "x[t] = 2.5*a*x[t-1] + e[t]"],
            "equation 2 .* explosive.* x has a root of modulus 0.8,",
        ),
        (["y[t] = 2.5*y[t-1] - y[t-2] + e[t]"], "modulus 0.5,"),
        (["y[t] = s*y[t-1] + 2*y[t-2] + e[t]"], "whatever the symbols are"),
        (["y[t] = e[t]/(2*a - 1)"], "equation 1 .* division by zero"),
        (["y[t] = cos(1 + pi/12)*e[t]"], "pi must multiply the whole of an angle"),
        (["y[t] = cos(s + 1)*e[t]"], "multiple of one symbol"),
        (["y[t] = cos(sin(a))*e[t]"], "an angle holds cos or sin"),
        (["y[t] = cos(4000*a)*e[t]"], "angle is beyond the limit"),
        (["x[t] = e[t]"], "observed: no equation contains y"),
        (["y[t] = a*y[t-1]"], "no equation contains e"),
        (["y[t] = a[t]", "a[t] = e[t]"], "a is also the name of a series"),
    ],
)
def test_equations_that_are_refused(equations, message):
    with pytest.raises(afim.ModelError, match=message):
        written(*equations, noise={"e": 1}, a=0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"noise": {"e": 1, "u": 1, "e,u": 2}}, "covariance matrix of e and u is indefinite"),
        ({"noise": {"e": "-var_e", "u": 1}}, "variance of e cannot be negative"),
        ({"noise": {"e": 1, "e,u": 0}}, "u has a covariance and no variance"),
        ({"noise": {"e": 1, "u": 1, "e,u": 0, "u, e": 0}}, "given twice"),
        ({"noise": {"e": "level", "u": 1}}, "cannot depend on the series level"),
        ({"noise": ["e", "u"]}, "expected a table"),
        ({"observed": ["y", "y"]}, "given twice"),
        ({"observed": "e"}, "e is a noise"),
        ({"observed": None}, "`observed` is missing"),
        ({"parameters": None}, r"\[parameters\] is missing"),
        ({"ar": 0.5}, "does not take this key"),
    ],
)
def test_other_keys_that_are_refused(keys, message):
    with pytest.raises(afim.ModelError, match=message):
        linear.model("local-level").replace(**keys)


def test_a_refusal_is_exit_2_with_the_line(cli, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text((linear.FOLDER / "local-level.toml").read_text().replace("level[t-1]", "level[t+1]"))
    outcome = cli("check", path)
    assert outcome.code == 2 and "line 4: equation 2" in outcome.err


def test_unit_roots_of_any_kind_are_valid():
    for right in (
        "-y[t-1]",
        "2*y[t-1] - y[t-2]",
        "1.2*y[t-1] - y[t-2]",
        "y[t-52]",
        "2*cos(a)*y[t-1] - y[t-2]",
    ):
        assert afim.check(
            written(f"y[t] = {right} + e[t]", noise={"e": "v"}, fixed=["a"], a=1, v=1), 2
        ).standard_errors == [1]


def test_a_state_space_form_is_its_equations():
    model = afim.state_space(**LEVEL, parameters=VALUES)
    assert afim.information(model) == afim.information(linear.model("local-level"))
    assert model.equation.splitlines()[:2] == ["y[t] = state[t] + ε[t]", "state[t+1] = state[t] + η[t]"]
    phi = sympy.Symbol("phi")
    arma = afim.state_space(
        design=np.array([1, 0]),
        transition=sympy.Matrix([[phi, 1], [0, 0]]),
        selection=[1, "theta"],
        state_cov=2,
        observed="gdp",
        states=["now", "next"],
        parameters={"phi": 0.5, "theta": 0.3},
    )
    assert afim.information(arma).to_list() == afim.information(afim.arma(0.5, 0.3)).to_list()
    assert afim.loads(arma.to_toml()) == arma and form_of(arma).variables == ("gdp", "now", "next")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transition": 1.25}, "transition: explosive.* state has a root of modulus 0.8"),
        ({"transition": "1.00000001"}, "a root of modulus just under 1,"),
        ({"design": [[1, 0]]}, "design: has 2 columns, but transition has dimension 1"),
        ({"transition": [[1, 0]]}, "expected a square matrix"),
        ({"selection": [[1, 1]]}, "state_cov: is 1 × 1, but selection has dimension 2"),
        ({"selection": [[1, 1]], "state_cov": [[1, 2], [2, 1]]}, "state_cov: not positive definite"),
        (
            {"selection": [[1, 1]], "state_cov": [[1, "var_e - 15099"], [0, 1]]},
            "not symmetric as a function of the parameters",
        ),
        ({"obs_cov": "1/(var_e - 15099)"}, "obs_cov, row 1, column 1: division by zero"),
        ({"observed": ["a", "b"]}, "has 2 names"),
        ({"states": "y"}, "also the name"),
        ({"state_cov": None}, "`state_cov` is missing"),
    ],
)
def test_state_space_forms_that_are_refused(keys, message):
    with pytest.raises(afim.ModelError, match=message):
        afim.state_space(**LEVEL | keys, parameters=VALUES)


def test_cos_and_sin_are_refused_where_they_would_be_rounded():
    for make in (
        lambda: afim.arma("cos(1)"),
        lambda: afim.carma("cos(a)", parameters={"a": 1}),
        lambda: afim.arma("a", parameters={"a": "cos(1)"}),
    ):
        with pytest.raises(afim.ModelError, match=r"\[parameters\]|no functions"):
            make()


def read_or_refused(equations):
    try:
        model = written(*equations, noise={"e": "v"}, a=0.5, v=1)
    except afim.ModelError:
        return
    again = afim.loads(model.to_toml())
    assert afim.loads(again.to_toml()) == again
    first, second = form_of(model), form_of(again)
    assert (first.ar[0].values, first.ma[0].values, first.jacobian) == (
        second.ar[0].values,
        second.ma[0].values,
        second.jacobian,
    )
    assert "rank" in str(afim.check(model, 10))


TOKENS = [
    *"+-*/^()[]=,. tyxea012\n\0é²٣",
    "[t]",
    "[t-1]",
    "[t+",
    "y[t]",
    "e[t]",
    "cos(",
    "1e9999",
    "**",
    "nan",
]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 2), st.sampled_from(TOKENS)), max_size=3))
@example([(7, 0, "(" * 500)])
def test_damaged_equations_are_read_or_refused(edits):
    text = "y[t] = x[t] + cos(a)*e[t];x[t] = a*(x[t-1] - y[t-2])/4 + e[t-1]"
    for start, length, token in edits:
        text = text[:start] + token + text[start + length :]
    read_or_refused(text.split(";"))


COEFFICIENTS = st.recursive(
    st.sampled_from(["a", "0", "1", "0.5", "1/3", "-2", "cos(a)"]),
    lambda inner: st.builds("({}){}({})".format, inner, st.sampled_from("+-*/"), inner),
    max_leaves=3,
)
SIDES = st.recursive(
    st.sampled_from(["y[t]", "x[t]", "y[t-1]", "x[t-2]", "e[t]", "e[t-1]"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-"), inner)
        | st.builds("({})*({})".format, COEFFICIENTS, inner)
        | st.builds("-({})/({})".format, inner, COEFFICIENTS)
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(SIDES, SIDES)
def test_generated_equations_are_read_or_refused(first, second):
    read_or_refused([f"3*y[t] = x[t] + {first}", f"3*x[t] + e[t] = {second}"])


def test_a_variance_cannot_depend_on_the_time():
    with pytest.raises(afim.ModelError, match="variance cannot depend on the time"):
        afim.equations("y[t] = e[t]", observed="y", noise={"e": "v*t"}, parameters={"v": 1})


def test_a_flat_selection_is_a_row_if_there_is_one_state():
    keys = {"design": 1, "transition": "a", "state_cov": [1, 1], "parameters": {"a": 0.5}}
    assert afim.state_space(selection=[1, 2], **keys) == afim.state_space(selection=[[1, 2]], **keys)
