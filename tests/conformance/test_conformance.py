"""One suite for every backend and method.

`<backend>.toml` lists, by method, the problems that are `slow` there, those that it reports as
`unsupported`, and those `beyond` its patience, which are left out. A table such as
["mathematica:mathics".linear] runs the suite on one more engine. With `quick`, all else is slow.
An entry under `unsupported` that the engine can do fails the test, so the lists stay true.
"""

import random
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import known
import pytest

import afim
from afim.analysis.information.native import exact_information
from afim.analysis.spectra.exact import SpectralDensity
from afim.codegen.registry import backend_names, get_backend
from afim.engines.runs import Run
from afim.model.model import form_of
from afim.validation.comparison.reference import compare_with_reference

VARMA = {"ma": [[0.5, 0.76], [0.25, -0.5]], "convention": "polynomial"}


def digits(count, seed):
    source = random.Random(seed)
    return "0.0" + "".join(source.choice("123456789") for _ in range(count - 1))


def matrices(size, order, seed):
    source = random.Random(seed)
    return [[[source.randint(-15, 15) / 100 for _ in range(size)] for _ in range(size)] for _ in range(order)]


PROBLEMS = {name: lambda name=name: known.model(name) for name in known.NAMES} | {
    "ar1": lambda: afim.arma(0.5),
    "ma1": lambda: afim.arma(ma=-0.3, covariance=7),
    "zeros": lambda: afim.arma([0, 0], [0]),
    "triple-pole": lambda: afim.arma([1.5, -0.75, 0.125], [0.5]),
    "pure-vma": lambda: afim.arma(**VARMA),
    "long-input": lambda: afim.arma(exog={"coefficients": [1, 0, 2], "ma": [3], "covariance": 2}),
    "collinear": lambda: afim.arma(0.5, exog={"coefficients": [[1, 2]], "covariance": [[1, 2], [2, 4]]}),
    "quotient": lambda: afim.arma(["1/(1 + k)", "-k^-3"], parameters={"k": 2, "unused": 1}),
    "double-minus": lambda: afim.arma(["-(-a*b)", "0.1 + -(-a/4)"], parameters={"a": 0.5, "b": 0.5}),
    "large-16-digits": lambda: afim.arma([digits(16, 1), digits(16, 2)], [digits(16, 3), digits(16, 4)]),
    "large-arma1212": lambda: afim.arma(*([m[0][0] / 2 for m in matrices(1, 12, seed)] for seed in (1, 2))),
    "large-varma22": lambda: afim.arma(matrices(3, 2, 1), matrices(3, 2, 2)),
    "large-entries": lambda: afim.arma(digits(2500, 1), digits(2500, 2)),
    "symbolic-arma11": lambda: afim.arma("a", "b", convention="polynomial"),
    "symbolic-arma22": lambda: afim.arma(["a", "b"], ["c", "d"]),
    "symbolic-varma11": lambda: afim.arma([["a", 0.2], [0.4, "b"]], **VARMA),
    "symbolic-covariance": lambda: afim.arma([[0.5, 0], [0.1, 0.2]], covariance=[["s", 0], [0, 1]]),
    "symbolic-armax": lambda: afim.arma("a", exog={"coefficients": ["c"], "covariance": "w"}),
    "symbolic-named": lambda: afim.arma(["2*r", "-r^2"], parameters={"r": "r"}),
    "symbolic-quotient": lambda: afim.arma("a/(1 + k)", parameters={"k": "k"}),
    "symbolic-singular": lambda: afim.arma("a", "-a"),
    "symbolic-names-1": lambda: afim.arma("beta*E", "I + e", covariance="z"),
    "symbolic-names-2": lambda: afim.arma("step - lambda", "a_1*φ", covariance="a1"),
    "carma10": lambda: afim.carma([2]),
    "carma21": lambda: afim.carma([3, 2], ["1/3"], covariance=5),
    "carma43": lambda: afim.carma([4, 6, 4, 1], [3, 3, 1]),
    "symbolic-carma": lambda: afim.carma(["a", "b"]),
    "spectrum-carma21": lambda: afim.carma([3, 2], ["1/3"], covariance=5),
    "spectrum-carma20": lambda: afim.carma([2, 1]),
    "spectrum-arma21": lambda: afim.arma([0.5, -0.25], [0.4], covariance=2),
    "spectrum-ma2": lambda: afim.arma(ma=[0.4, 0.2]),
    "spectrum-symbolic": lambda: afim.carma(["a"], covariance="s"),
}


def combinations():
    for backend in backend_names():
        tables = tomllib.loads((Path(__file__).parent / f"{backend}.toml").read_text(encoding="utf-8"))
        methods = get_backend(backend).methods
        plans = [(backend, name, tables.get(name, {})) for name in methods if not methods[name].caution]
        plans += [(key, name, t) for key in tables if ":" in key for name, t in tables[key].items()]
        for name, method, table in plans:
            for problem in PROBLEMS:
                listed = {
                    key for key, patterns in table.items() if any(fnmatch(problem, p) for p in patterns)
                }
                slow = "slow" in listed or ("quick" in table and "quick" not in listed)
                if "beyond" not in listed:
                    marks = [pytest.mark.xdist_group(name), *[pytest.mark.slow] * slow]
                    marks += [pytest.mark.thorough] * (name in ("octave", "mathematica:mathics"))
                    arguments = name, method, problem, "unsupported" in listed
                    yield pytest.param(*arguments, marks=marks, id=f"{name}-{method}-{problem}")


@pytest.mark.parametrize(("name", "method", "problem", "unsupported"), list(combinations()))
def test_exact_answer(engine, name, method, problem, unsupported):
    model, session = PROBLEMS[problem](), engine(name)
    quantity = "spectrum" if problem.startswith("spectrum") else "information"
    run = session._run(model, method, quantity, 600)
    if method in session._backend.methods and session._running and method in session._running[0].missing:
        assert run.status == "unsupported"
        return
    if unsupported and run.core != "Mathematica":  # the lists describe the free engines
        assert (run.status, bool(run.reason)) == ("unsupported", True), run.reason
        return
    if quantity == "spectrum":
        density = SpectralDensity.of(form_of(model))
        right = [[density.variance, density.roughness(1), density.roughness(2)]]
    else:
        right = exact_information(form_of(model))
    run = compare_with_reference(run, Run("native", "linear", "agree", _entries=right), model, quantity)
    assert run.status == ("agree" if run._tolerance is None else "close"), run.reason
    if problem in known.NAMES and run._tolerance is None:
        assert [list(map(str, row)) for row in run._entries] == known.expected(problem)["information"]
