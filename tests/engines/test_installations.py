"""`BACKEND@PROGRAM`, `compare --strict`, and `all` among other backends."""

import json
import shlex
import shutil
import sys
import venv
from pathlib import Path

import pytest

import afim
from afim.codegen.registry import backend_names, get_backend
from afim.engines import Program

AR1 = afim.arma("1/2")


def program(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.fixture(scope="module")
def other_python(tmp_path_factory):
    """A Python without afim. Its `symengine` is the real one, under another version number."""
    import symengine

    folder = tmp_path_factory.mktemp("other") / "an env"
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    source = Path(symengine.__file__).parent
    for path in source.parent.glob("symengine*"):
        (packages / path.name).symlink_to(path)
    (packages / "version.pth").write_text("import symengine; symengine.__version__ = '0.0.7'\n")
    return folder / "bin/python"


def test_two_versions_side_by_side(cli, other_python, tmp_path, monkeypatch):
    monkeypatch.chdir(other_python.parent.parent)
    names = ["symengine", "symengine@bin/python", f"symengine@{other_python}"]
    outcome = cli(
        "compare", "--ar", 0.5, "--backends", ",".join(names), "--strict", "--json", "--keep", tmp_path
    )
    runs = outcome.json["runs"]
    assert (outcome.code, [run["backend"] for run in runs]) == (0, names)
    assert [run["engine"] == "SymEngine 0.0.7" for run in runs] == [False, True, True]
    assert outcome.json["independent_engines"] == 1
    assert len(list(tmp_path.glob("symengine*.out"))) == 3


def test_sessions_and_matrices(other_python):
    name = f"symengine@{other_python}"
    with afim.Session(name) as session:
        for a, expected in [("1/2", "4/3"), ("1/3", "9/8")]:
            keys = session.information(afim.arma(a)).to_dict()
            assert (keys["backend"], keys["engine"]) == (name, "SymEngine 0.0.7")
            assert keys["information"] == [[expected]]


@pytest.mark.thorough
def test_sweeps_and_benchmarks_with_a_relative_path(other_python, monkeypatch):
    monkeypatch.chdir(other_python.parent)
    names = ["symengine", "symengine@./python"]
    (record,) = afim.sweep(AR1, backends=names, jobs=1)
    assert [(run["backend"], run["status"]) for run in record["runs"][1:]] == [(n, "agree") for n in names]
    assert record["runs"][2]["engine"] == "SymEngine 0.0.7"
    cells = afim.bench(AR1, names, "linear", repeats=1).cells
    assert [(cell["backend"], cell["status"]) for cell in cells] == [(name, "agree") for name in names]
    with pytest.raises(afim.UnavailableError, match="cannot import SymPy"):
        afim.sweep(AR1, backends="sympy@./python")


@pytest.mark.thorough
@pytest.mark.parametrize("backend", backend_names())
def test_every_backend_runs_the_program_that_is_named(engine, backend, tmp_path):
    usual = engine(backend)._running[0]
    real = sys.executable if usual.driver.endswith("PythonDriver") else usual.arguments[0]
    body = f'touch {shlex.quote(str(tmp_path / "ran"))}; exec {shlex.quote(real)} "$@"'
    wrapper = program(tmp_path / Path(real).name, body)
    assert afim.information(AR1, f"{backend}@{wrapper}").to_dict()["information"] == [["4/3"]]
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "backend",
    [
        pytest.param(name, marks=[pytest.mark.thorough] * (name not in ("sympy", "maxima")))
        for name in backend_names()
    ],
)
def test_a_program_that_is_not_that_engine(engine, backend, tmp_path):
    engine(backend)
    other = program(tmp_path / "other", "echo usage: other FILE; exit 2")
    with pytest.raises(afim.UnavailableError, match=r"other' does not run \w+") as error:
        afim.information(AR1, f"{backend}@{other}")
    assert get_backend(backend).install not in str(error.value)


def test_a_program_that_cannot_be_run(tmp_path, other_python):
    (tmp_path / "text").touch()
    for name, cause in [
        (f"maxima@{tmp_path}/none", "none' was not found"),
        (f"sympy@{tmp_path}", "is a folder"),
        (f"r@{tmp_path}/text", "is not executable"),
        (f"sympy@{other_python}", "cannot import SymPy: No module named 'sympy'"),
    ]:
        with pytest.raises(afim.UnavailableError, match=cause):
            afim.information(AR1, name)
    with pytest.raises(afim.InputError, match="program after the @"):
        afim.Session("sympy@")
    silent = program(tmp_path / "silent", "exec sleep 60")
    with pytest.raises(afim.EngineTimeoutError, match="silent' runs Maxima"):
        afim.information(AR1, f"maxima@{silent}", timeout=0.3)


def test_strict(cli, engine):
    sessions = [engine("native"), engine("symengine")]
    lenient, strict = (afim.compare(AR1, [*sessions, "maxima@/none"], strict=s) for s in (False, True))
    assert (lenient.agree, strict.agree, strict.unanswered) == (True, False, ["maxima@/none"])
    assert "lacks one from maxima@/none" in " ".join(str(strict).split())
    assert afim.compare(AR1, sessions, "linear,residue", strict=True).agree
    assert afim.compare(AR1, sessions, "residue", strict=True).unanswered == ["native", "symengine"]
    arguments = ["--backends", "native,maxima@/none", "--methods", "linear,soderstrom", "--json"]
    outcome = cli("compare", "--ar", 0.5, *arguments, "--strict")
    assert (outcome.code, json.loads(outcome.out)["unanswered"]) == (3, ["maxima@/none"])


def test_all_among_other_backends(monkeypatch, engine):
    from afim.codegen import registry

    monkeypatch.setattr(registry, "default_backends", lambda _: [get_backend("native")])
    monkeypatch.setenv("AFIM_RSCRIPT", "none")
    runs = afim.compare(AR1, ["all", "r", engine("native")]).runs
    assert [(run.backend, run.status) for run in runs] == [("native", "agree"), ("r", "unavailable")]


def test_which_gets_only_strings(monkeypatch, tmp_path):
    """On Windows, Python 3.11's `shutil.which` fails on a `Path`."""
    from afim.engines import programs

    which, path = shutil.which, program(tmp_path / "tool", "")
    monkeypatch.setattr(shutil, "which", lambda name, **more: which(name.strip(), **more))
    monkeypatch.setattr(programs, "_glob_installed", lambda _: [path])
    assert Program(("no-such-tool",), "AFIM_TOOL").find() == str(path)
    monkeypatch.setenv("AFIM_TOOL", str(path))
    assert Program(("no-such-tool",), "AFIM_TOOL").find() == str(path)
