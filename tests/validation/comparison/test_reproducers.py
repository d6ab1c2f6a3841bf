"""Each reproducer is run as its reader would run it, without afim."""

import os
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

import afim
from afim.codegen import scripts
from afim.validation.comparison.reproducers import search, shrinking
from afim.validation.comparison.reproducers.calls import read_entries

OPTIONS = {"maxima": ["--very-quiet", "-b"], "sympy": [], "octave": []}


@pytest.mark.parametrize(
    ("backend", "method"),
    [
        ("maxima", "integral"),
        pytest.param("maxima", "contour", marks=pytest.mark.thorough),
        pytest.param("sympy", "integral", marks=pytest.mark.thorough),
        pytest.param("octave", "integral", marks=pytest.mark.slow),
    ],
)
def test_a_wrong_integral_is_isolated(engine, cli, tmp_path, backend, method):
    session = engine(backend)
    program = sys.executable if backend == "sympy" else session._running[0].arguments[0]
    model = ["--ar", "0.37"] if backend != "maxima" else ["--ar", "0.37", "--ma", "0.21"]
    arguments = ["--backends", backend, "--methods", method, "--reproducer", tmp_path / "bugs", "--json"]
    outcome = cli("compare", *model, *arguments)
    (record,) = outcome.json["reproducers"]
    assert (outcome.code, record["isolated"], record["engine"]) == (1, True, session._version)
    assert len(afim.Model(record["definition"]).parameters) == 1

    (path,) = (tmp_path / "bugs").iterdir()
    text = path.read_text(encoding="ascii")
    assert (str(path), len(text.splitlines()) <= 20) == (record["path"], True)
    assert session._version in text
    assert f"Its answer is {record['answer']}." in text
    printed = subprocess.run(
        [program, *OPTIONS[backend], path.name],
        cwd=path.parent,
        env=os.environ | {"PYTHON": sys.executable},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    ).stdout
    values = dict(re.findall(r"^(answer|expected|by quadrature): (\S+)", printed, re.MULTILINE))
    assert values["answer"] == record["answer"] != values["expected"] == record["expected"]
    assert float(values["by quadrature"]) == pytest.approx(float(Fraction(values["expected"])))


SYMPY_FAULT = """
import sys, runpy, sympy.polys.matrices as m, sympy.polys.rings as r
owner = {owner}
right = owner.{name}
def wrong(*arguments, **options):
    value = right(*arguments, **options)
    return {wrong} if "/sympy/" not in sys._getframe(1).f_code.co_filename else value
owner.{name} = wrong
sys.argv = [argument for argument in sys.argv[1:] if argument != "-u"]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
MAXIMA_FAULT = """
(in-package :maxima)
(setf (symbol-function 'right-function) #'${name})
(defun ${name} (&rest arguments) (add 1 (apply #'right-function arguments)))
"""


def faulty_installation(folder, backend, program, **fault):
    """A program that starts the engine with one of its functions made wrong."""
    source = folder / ("fault.py" if backend == "sympy" else "fault.lisp")
    source.write_text((SYMPY_FAULT if backend == "sympy" else MAXIMA_FAULT).format(**fault))
    path = folder / "engine"
    path.write_text(f'#!/bin/sh\nexec "{program}" {"-u" if backend == "sympy" else "-p"} "{source}" "$@"\n')
    path.chmod(0o755)
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="the faulty engine is a shell script")
@pytest.mark.parametrize(
    ("backend", "method", "style", "fault"),
    [
        pytest.param("maxima", "residue", "full", {"name": "residue"}, marks=pytest.mark.thorough),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("maxima", "soderstrom", "full", {"name": "remainder"}),
                ("maxima", "linear", "full", {"name": "linsolve"}),
                ("maxima", "linear", "short", {"name": "linsolve"}),
                ("sympy", "linear", "short", {"name": "solve_den", "wrong": "(value[0], 2 * value[1])"}),
                ("sympy", "linear", "full", {"name": "adj_det", "wrong": "(value[0], 2 * value[1])"}),
                ("sympy", "linear", "full", {"name": "__mul__", "wrong": "value + value"}),
                ("sympy", "soderstrom", "full", {"name": "__mod__", "wrong": "value + 1"}),
            ]
        ),
    ],
)
def test_other_wrong_calls_are_isolated(engine, tmp_path, backend, method, style, fault):
    program = sys.executable if backend == "sympy" else engine(backend)._backend.locate().arguments[0]
    owner = "r.PolyElement" if fault["name"] == "__mod__" else "m.DomainMatrix"
    faulty = faulty_installation(tmp_path, backend, program, owner=owner, **fault)
    model = afim.arma("0.37", "0.21")
    result = afim.compare(
        model, f"native,{backend}@{faulty}", ["linear", method], style=style, reproducer=tmp_path
    )
    (record,) = [record for record in result.reproducers if record["method"] == method]
    assert record["isolated"], record["reason"]
    assert record["lines"] <= 20
    assert fault["name"] in Path(record["path"]).read_text(encoding="ascii")
    for command, printed in [(faulty, record["answer"]), (program, record["expected"])]:
        arguments = [command, *OPTIONS[backend], record["path"]]
        output = subprocess.run(arguments, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
        assert read_entries(re.search("(?m)^answer: (.*)", output)[1]) == read_entries(printed)


def test_another_fault_gets_the_whole_script_of_the_smallest_model(engine, tmp_path, monkeypatch):
    render = scripts.render

    def wrong_with_a_moving_average(model, backend, *arguments, **keywords):
        if backend.name == "symengine" and "ma" in model.to_dict():
            model = model.replace(ma=["1/7"])
        return render(model, backend, *arguments, **keywords)

    monkeypatch.setattr(scripts, "render", wrong_with_a_moving_average)
    result = afim.compare(afim.arma(["0.3", "0.1"], "0.42"), "native,symengine", reproducer=tmp_path)
    (record,) = result.reproducers
    assert (record["isolated"], record["answer"], record["expected"]) == (False, "49/48", "4/3")
    assert "is a whole script, since" in " ".join(str(result).split())
    saved = Path(record["path"]).with_suffix(".toml")
    assert afim.load(saved) == afim.arma(ma="1/2")
    assert re.match(
        r"# SymEngine \S+, method linear: .* is 49/48, but 4/3", saved.read_text(encoding="utf-8")
    )


@pytest.mark.parametrize(("step", "parameters"), [(20, 1), (200, 2)])
def test_the_search_ends_at_its_time_limit(engine, tmp_path, monkeypatch, step, parameters):
    """On a simulated clock, each start or run of Maxima takes `step` seconds, or all that it is allowed."""
    engine("maxima")
    now, run = [0.0], afim.Session._run

    def slow_run(session, model, method, quantity, timeout, **keywords):
        if session.backend == "maxima":
            now[0] += min(step * (1 if model or not now[0] else 4), timeout)
        return run(session, model, method, quantity, 60, **keywords)

    for module in (search, shrinking):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(afim.Session, "_run", slow_run)
    wrong = search.WrongRun(afim.arma("0.37", "0.21"), "maxima", "integral", ("native", "linear"))
    (record,) = search.write_reproducers([wrong], "information", tmp_path, 120, None)
    assert now[0] <= 120
    assert (record["isolated"], "time limit" in record["reason"]) == (False, True)
    model = afim.Model(record["definition"])
    assert len(model.parameters) == parameters
    assert afim.load(Path(record["path"]).with_suffix(".toml")) == model
    assert "integrate" in Path(record["path"]).read_text(encoding="utf-8")


def test_nothing_is_written_if_all_agree(engine, tmp_path):
    result = afim.compare(
        afim.arma(0.5), [engine("native"), engine("symengine")], reproducer=tmp_path / "bugs"
    )
    assert (result.agree, result.reproducers, list(tmp_path.iterdir())) == (True, [], [])


def test_bad_requests_are_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    for run in (afim.compare, afim.sweep):
        with pytest.raises(afim.InputError, match="cannot be made a folder"):
            run(afim.arma(0.5), backends="native", reproducer=tmp_path / "file/bugs")
    with pytest.raises(afim.InputError, match="name some"):
        afim.sweep(afim.arma(0.5), reproducer=tmp_path)


@pytest.mark.thorough
def test_the_models_of_a_sweep_share_a_reproducer(engine, tmp_path):
    engine("maxima")
    models = [afim.arma("0.6", "0.3"), afim.arma("0.7", "0.2")]
    result = afim.sweep(models, backends="maxima", methods="integral", reproducer=tmp_path, jobs=1)
    (path,) = tmp_path.iterdir()
    assert [record["path"] for record in result.to_dict()["reproducers"]] == [str(path)] * 2
    assert "(2 runs)" in " ".join(str(result).split())
