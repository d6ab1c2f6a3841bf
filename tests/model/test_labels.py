"""Parameters whose names are no identifiers, as other packages' are."""

import pytest

import afim

NAMES = ["sigma2.level", "L1.e(real gdp).y-1", "cov.chol[1,1]"]
PLAIN = afim.arma(["a"], ["b/2"], covariance="c^2", parameters={"a": 0.5, "b": 0.4, "c": 2})
MODEL = afim.arma(
    [f"`{NAMES[0]}`"],
    [f"`{NAMES[1]}`/2"],
    covariance=f"`{NAMES[2]}`^2",
    parameters=dict(zip(NAMES, [0.5, 0.4, 2], strict=True)),
)


def test_names_survive_saving_fixing_and_setting():
    assert afim.loads(MODEL.to_toml()) == MODEL and MODEL.parameters == NAMES
    assert afim.check(MODEL, 100).standard_errors == afim.check(PLAIN, 100).standard_errors
    assert MODEL.replace(fixed=NAMES[1:]).parameters == NAMES[:1]
    assert MODEL.substitute({NAMES[2]: 3}).values[NAMES[2]] == 3
    assert MODEL.substitute({NAMES[0]: "r"}).symbols == ["r"]


def test_an_engine_gets_safe_names():
    model = MODEL.replace(fixed=NAMES[2:])
    assert "parSigma2level" in afim.script(model, "sympy")
    assert afim.information(model, "sympy") == afim.information(model)


def equation(text, **more):
    return afim.equations([text], observed="y", noise={"e": 1}, parameters={"ar.L1": 0.5} | more)


def test_in_an_equation():
    model = equation("y[t] = `ar.L1`*y[t-1] + e[t]")
    assert model.equation.startswith("y[t] = `ar.L1`*y[t-1]") and afim.loads(model.to_toml()) == model


def test_brackets_in_a_name_make_no_series():
    model = equation("y[t] = `a[1]`*y[t-1] + e[t] + `ar.L1`*e[t-1]", **{"a[1]": 0.1})
    assert afim.loads(model.to_toml()) == model
    assert afim.information(model)["a[1]", "a[1]"] == afim.information(afim.arma(0.1, 0.5))["ar.L1", "ar.L1"]


def test_in_an_assumption():
    lines = [f"`{NAMES[0]}` > `{NAMES[1]}`", f"`{NAMES[2]}` > 0"]
    assert afim.check(MODEL.replace(assume=lines), globally=True).to_dict()["global"]["verdict"] == "unique"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: equation("y[t] = ar.L1*y[t-1] + e[t]"), "goes in backticks"),
        (lambda: equation("y[t] = `ar.L2`*y[t-1] + e[t]"), "did you mean 'ar.L1'"),
        (lambda: equation("y[t] = `y[t-1]` + e[t]"), "unexpected"),
        (lambda: afim.arma(["`a.b`"]), r"not in \[parameters\]"),
        (lambda: afim.arma(["`a*)`"]), "unexpected"),
        (lambda: afim.arma(["a"], parameters={"a": 0.5, "b*)": 1}), "cannot be a name"),
        (lambda: afim.arma(["a"], parameters={"a": 0.5, "b\nc": 1}), "cannot be a name"),
        (lambda: afim.loads('ar = ["`a.b`"]\n[parameters]\na.b = 0.5'), "goes in quotes"),
    ],
)
def test_errors_name_the_cause(make, cause):
    with pytest.raises(afim.InputError, match=cause):
        make()
