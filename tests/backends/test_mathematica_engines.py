"""Which Wolfram Language engine is chosen, and the drivers of the two that need a licence."""

import os
import shlex
import sys
from pathlib import Path
from unittest.mock import Mock

import known
import pytest
import running

import afim
from afim.backends.mathematica import locating
from afim.codegen import scripts
from afim.engines import programs
from afim.engines.process import Worker
from afim.errors import EngineError, EngineTimeoutError, UnavailableError, UnsupportedError

STAND_IN = shlex.join([sys.executable, str(Path(__file__).with_name("wolfram_stand_in.py"))])


def program(path, body="exit 1"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def bare(monkeypatch, tmp_path):
    """A machine whose only engines are those that a test puts in this folder."""
    for variable in [name for name in os.environ if name.startswith(("AFIM_WO", "AFIM_MATHICS"))]:
        monkeypatch.delenv(variable)
    monkeypatch.setattr(
        programs,
        "find_program",
        lambda *names: next((str(tmp_path / n) for n in names if (tmp_path / n).exists()), None),
    )
    monkeypatch.setattr(programs, "_glob_installed", lambda _: [])
    monkeypatch.setattr(locating, "require_package", lambda _: None)
    return tmp_path


def test_order_of_preference(bare, monkeypatch):
    for name, expected in [
        ("mathics3", ("Mathics3", "SymPy")),
        ("woxi", ("woxi", "woxi")),
        ("wolframscript", ("wolframscript", "Mathematica")),
        ("WolframKernel", ("Mathematica", "Mathematica")),
    ]:
        program(bare / name)
        assert (locating.locate().name, locating.locate().core) == expected
    monkeypatch.setenv("AFIM_WOLFRAM", "woxi")
    assert locating.locate().name == "woxi"


def test_a_missing_engine_has_a_hint(bare):
    with pytest.raises(UnavailableError, match=r"woxi or Mathics3 was found; .*pip install woxi"):
        afim.information(afim.arma(0.5), backend="mathematica")


@pytest.mark.parametrize(
    ("variable", "value", "said"),
    [
        ("AFIM_WOLFRAM", "wox", "did you mean 'woxi'"),
        ("AFIM_WOLFRAM", "mathics", "mathics3 was not found"),
        ("AFIM_WOLFRAM", "kernel", "AFIM_WOLFRAM_KERNEL can give its path"),
        ("AFIM_WOLFRAM_KERNEL", "no-such-kernel", "'no-such-kernel' is not a program"),
        ("AFIM_MATHICS", "nowhere", "AFIM_MATHICS: 'nowhere' is not a program"),
    ],
)
def test_an_engine_that_was_named_is_not_replaced(bare, monkeypatch, variable, value, said):
    program(bare / "woxi")
    monkeypatch.setenv(variable, value)
    with pytest.raises(UnavailableError, match=said):
        locating.locate()


@pytest.fixture(params=["kernel", "wolframscript"])
def licensed(request, monkeypatch, tmp_path):
    """Install a shell script as the kernel or as wolframscript, and choose it."""
    if request.param == "kernel":
        pytest.importorskip("wolframclient")

    def install(body):
        monkeypatch.setenv("AFIM_WOLFRAM", request.param)
        monkeypatch.setenv("AFIM_WOLFRAM_KERNEL", str(program(tmp_path / "a kernel", body)))
        monkeypatch.setenv("PATH", str(program(tmp_path / "wolframscript", body).parent), prepend=os.pathsep)

    return install


def test_driver(engine, licensed, monkeypatch):
    engine("mathematica:woxi")
    licensed(f'exec {STAND_IN} "$@"')
    model = known.model("arma22")
    text = afim.script(model, "mathematica")

    def run(edited):
        monkeypatch.setattr(scripts, "render", lambda *_: edited)
        return session.information(model)

    with afim.Session("mathematica") as session:
        with pytest.raises(UnsupportedError, match="must be exact"):
            run(text.replace("3/2", "1.5"))
        result = run(text)
        assert result.engine == "Mathematica 14.1.0"
        assert result.to_dict()["information"] == known.expected("arma22")["information"]
        with pytest.raises(EngineError, match="Part::partw: Part 5 of"):
            run("{1, 2}[[5]];\n" + text)
        with pytest.raises(EngineError, match=r"not running anymore|holds no result"):
            run("Quit[]")


def test_an_engine_that_does_not_start_is_unavailable(licensed):
    licensed("echo The product is not activated.; exit 255")
    with pytest.raises(UnavailableError, match=r"does not start .*AFIM_WOLFRAM chooses another"):
        afim.information(afim.arma(0.5), backend="mathematica")


def test_an_engine_that_is_not_activated_does_not_hide_one_that_works(engine, request):
    woxi = engine("mathematica:woxi")._running[0].arguments[0]
    folder = request.getfixturevalue("bare")
    program(folder / "wolframscript", "echo The product is not activated.; exit 255")
    (folder / "woxi").symlink_to(woxi)
    listing = afim.list_backends("mathematica")
    (entry,) = listing.backends
    assert (entry["engine"].split()[0], entry["core"], entry["methods"]) == (
        "woxi",
        "woxi",
        ["linear", "soderstrom"],
    )
    assert "passed over: wolframscript does not start (The product is not activated.)" in " ".join(
        str(listing).split()
    )


def test_a_fallback_fails_under_its_own_name(bare, monkeypatch):
    program(bare / "wolframscript", "echo The product is not activated.; exit 255")
    program(bare / "woxi")
    attempts = iter([Worker.started, Mock(side_effect=EngineTimeoutError)])
    monkeypatch.setattr(Worker, "started", lambda *arguments: next(attempts)(*arguments))
    with afim.Session("mathematica") as session:
        run = session._run(afim.arma(0.5), "linear", "information", 120)
    assert (run.status, run.engine, run.core) == ("timeout", "woxi", "woxi")


def test_a_kernel_is_told_not_to_break_lines(engine):
    text = afim.script(afim.arma(0.5), "mathematica").replace("$Version", '"14.1.0 for Linux"')
    watched = text.replace("SetOptions[", 'Print["set ", ').replace("$Output", '{"stdout"}')
    session = engine("mathematica:woxi")
    assert running.run_script(session, watched, 60).status == "finished"
    assert "set stdoutPageWidth -> Infinity\n" in session._running[1].transcript
    assert "AFIM ENGINE Mathematica 14.1.0 for Linux\n" in session._running[1].transcript


def test_a_kernel_that_asks_for_a_key_is_refused_in_its_own_words(licensed):
    licensed("echo 'Mathematica cannot find a valid password.'; printf 'Activation key: '; read key")
    with pytest.raises(UnavailableError, match="cannot find a valid password") as error:
        afim.information(afim.arma(0.5), backend="mathematica", timeout=30)
    assert "install Mathematica" not in str(error.value)


@pytest.mark.thorough
def test_an_engine_that_hangs_leaves_time_for_the_next(engine, request):
    woxi, native = engine("mathematica:woxi")._running[0].arguments[0], engine("native")
    folder = request.getfixturevalue("bare")
    program(folder / "wolframscript", "exec sleep 600")
    (folder / "woxi").symlink_to(woxi)
    result = afim.compare(afim.arma(0.5), [native, "mathematica"], timeout=12)
    assert result.agree
    assert "because wolframscript did not start within 6 s" in " ".join(str(result).split())


def test_a_named_program_chooses_the_engine(bare):
    for name, title in [("woxi-0.4", "woxi"), ("wolframscript", "wolframscript"), ("math", "Mathematica")]:
        found = afim.Session(f"mathematica@{program(bare / name)}")._locate()
        assert (found.name, found.arguments[0], found.fallback) == (title, str(bare / name), None)
