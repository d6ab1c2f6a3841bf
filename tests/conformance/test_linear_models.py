"""Any linear model on every engine whose templates take one. What one cannot do must be `unsupported`."""

from fnmatch import fnmatch
from pathlib import Path

import known
import linear
import pytest
import written

import afim
from afim.backends.native.exact import exact_matrix
from afim.codegen.registry import backend_names, get_backend
from afim.engines.runs import Run
from afim.validation.comparison.reference import compare_with_reference

ENGINES = [name for name in backend_names() if get_backend(name).scope != "innovations"]
MODELS = (
    written.SQUARE | written.OTHERS | {name: lambda name=name: linear.model(name) for name in linear.NAMES}
)
PROBLEMS = [f"{name}/identification" for name in MODELS] + [
    f"{name}/information" for name in (*written.SQUARE, "cyclic-svar", "gas-furnace")
]
UNSUPPORTED = {
    "symengine": ["angle-*cycle/*"],
    "mathematica": ["angle-*cycle/*"],
    "octave": ["angle-cycle/*"],
    "r": ["angle-*", "symbolic-*"],
}
# The default run gives the engines in Python nearly all, and the others one problem of each kind.
SLOW = {name: ["angle-cycle/*", "gas-*", "two-factors/*"] for name in ("native", "sympy", "symengine")}
EACH_KIND = [
    *(f"{name}/information" for name in ("arima", "delayed", "states", "variance", "zero-lag", "signs")),
    *(f"{name}/identification" for name in ("trend-cycle", "one-noise", "symbolic-level", "angle-quotient")),
]
QUICK = dict.fromkeys(set(ENGINES) - set(SLOW), EACH_KIND) | {"octave": ["arima/information"]}


def listed(table, name, problem):
    return any(fnmatch(problem, pattern) for pattern in table.get(name, ()))


def case(name, *arguments, slow=False):
    marks = [pytest.mark.xdist_group(name), *[pytest.mark.slow] * slow]
    return pytest.param(name, *arguments, marks=marks)


def compared_with(right, session, model, quantity, method="linear"):
    run = session._run(model, method, quantity, 600)
    return compare_with_reference(
        run, Run("native", "linear", "agree", _entries=right._entries), model, quantity
    )


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        case(name, p, slow=p not in QUICK[name] if name in QUICK else listed(SLOW, name, p))
        for name in ENGINES
        for p in PROBLEMS
    ],
)
def test_exact_answer(engine, name, problem):
    label, quantity = problem.split("/")
    model = MODELS[label]()
    run = compared_with(exact_matrix(model, quantity, "linear"), engine(name), model, quantity)
    refused = listed(UNSUPPORTED, name, problem) and run.core != "Mathematica"
    assert run.status == ("unsupported" if refused else "agree"), run.reason


@pytest.mark.parametrize(
    "name", [case(name, slow=name in ("sympy", "symengine", "mathematica", "octave")) for name in ENGINES]
)
def test_a_cycle_in_state_space_form(engine, name):
    model = afim.load(Path(__file__).parents[2] / "examples/cycle.toml").replace(fixed=["rho", "var_e"])
    run = compared_with(
        exact_matrix(model, "identification", "linear"), engine(name), model, "identification"
    )
    able = run.core in ("FLINT", "Maxima", "Singular", "Mathematica") or name == "sympy"
    assert run.status == ("agree" if able else "unsupported"), run.reason


@pytest.mark.parametrize(
    ("name", "method"),
    [
        case(name, method, slow=name == "octave")
        for name in ENGINES
        for method, declared in get_backend(name).methods.items()
        if method != "linear" and not declared.caution
    ],
)
def test_every_method(engine, name, method):
    for label, quantity in (("trend-cycle-ar1", "identification"), ("delayed", "information")):
        model, session = MODELS[label](), engine(name)
        run = compared_with(exact_matrix(model, quantity, "linear"), session, model, quantity, method)
        finished = "agree"
        if get_backend(name).methods[method].tolerance:  # a fourfold pole is beyond floating point
            finished = "close" if quantity == "information" else "unsupported"
        assert run.status == ("unsupported" if method in session._running[0].missing else finished), (
            run.reason
        )


@pytest.mark.parametrize(
    ("name", "family"),
    [
        case(name, family, slow=name == "octave" or (name != "symengine" and family == "varmax"))
        for name in ENGINES
        for family in ("arma22", "varmax", "airline")
        if (name, family) != ("octave", "varmax")  # which is beyond its patience, so it has the next test
    ],
)
def test_a_released_model_as_equations_has_its_released_answer(engine, name, family):
    model = written.as_equations(known.model(family))
    found = engine(name).information(model, timeout=600)
    assert [list(map(str, row)) for row in found.to_list()] == known.expected(family)["information"]


@pytest.mark.parametrize("name", [case("octave", slow=True)])
def test_a_small_varmax_as_equations(engine, name):
    model = afim.arma([[0.5, 0], [0.25, 0]], [[0, 0.5], [0, 0]], exog={"coefficients": [[[1], [2]]]})
    found = engine(name).information(written.as_equations(model), timeout=600)
    assert found.to_list() == afim.information(model).to_list()


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        case("mathematica:mathics", problem, slow=True)
        for problem in ("ar-plus-noise/identification", "delayed/information", "angle-ma/identification")
    ],
)
def test_on_another_interpreter(engine, name, problem):
    test_exact_answer(engine, name, problem)


@pytest.mark.parametrize("name", [case(name, slow=name == "octave") for name in ENGINES])
@pytest.mark.parametrize("quantity", ["information", "identification"])
def test_a_parameter_that_moves_a_unit_root_gets_no_number(engine, name, quantity):
    with pytest.raises(afim.UnsupportedError, match=r"moves.* `fixed`"):
        engine(name).information(written.ar1(phi=1, v=1), quantity=quantity)
