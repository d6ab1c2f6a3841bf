"""Deadlines, crashes and signals, against the real engines. Nothing may be left behind."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time

import known
import psutil
import pytest

import afim
from afim.codegen import scripts
from afim.codegen.registry import backend_names
from afim.engines import process, reaper

pytestmark = pytest.mark.thorough

SMALL = afim.arma(0.5)
# One backend for each kind of driver: `native` and `sympy` run as `symengine` does.
DRIVEN = [name for name in backend_names() if name not in ("native", "sympy")]
ENDLESS = {
    ".py": "while True: pass\n",
    ".mac": "while true do 1$\n",
    ".wl": "While[True, 1];\n",
    ".m": "x = sym(2); while true; x = factor(x ^ 0 + 1); end\n",
    ".R": "repeat {}\n",
    ".sing": "int k; while (1) { k = 1; }\n",
    ".ys": "While(True) 1;\n",
}
CHATTY = {
    ".py": "while True: print('x' * 1000)\n",
    ".mac": "while true do print(10^1000)$\n",
    ".wl": "While[True, Print[10^1000]];\n",
    ".m": "while true; disp(repmat('x', 1, 1000)); fflush(stdout); end\n",
    ".R": "repeat writeLines(strrep('x', 1000))\n",
    ".sing": "while (1) { print(bigint(10)^1000); }\n",
    ".ys": "x := String(10^1000); While(True) Echo(x);\n",
}


@pytest.fixture(scope="module")
def present(engine):
    """The backends that are installed. They are tried before any test has a folder of its own."""
    found = []
    for backend in DRIVEN:
        with contextlib.suppress(pytest.skip.Exception):
            found.append(engine(backend).backend)
    return found


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A temporary folder of the test's own, by which its processes are told from all others."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def processes_of(folder):
    found = []
    for candidate in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            marks = [candidate.environ().get(reaper.MARK, ""), *candidate.cmdline()[-1:], candidate.cwd()]
            if any(mark.startswith(f"{folder}{os.sep}afim-") for mark in marks):
                found.append(candidate)
    return found


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def assert_nothing_left(folder):
    assert (processes_of(folder), list(folder.iterdir())) == ([], [])


def run_instead(session, by_suffix, monkeypatch, timeout):
    with monkeypatch.context() as patch:
        patch.setattr(scripts, "render", lambda *_: by_suffix[session._backend.suffix])
        return session._run(SMALL, "linear", "information", timeout)


@pytest.mark.parametrize(
    "backend", [pytest.param(name, marks=[pytest.mark.slow] * (name == "octave")) for name in DRIVEN]
)  # Octave takes seconds to start, and starts four times here
def test_survives_a_time_out_a_flood_and_a_crash(present, backend, scratch, monkeypatch):
    if backend not in present:
        pytest.skip(f"{backend} is not installed; `afim backends` says how to get it")
    expected = afim.information(SMALL)
    with afim.Session(backend) as session:
        assert session._run(None, "linear", "information", 120).reason is None
        run = run_instead(session, ENDLESS, monkeypatch, 0.3)
        assert (run.status, run.reason) == ("timeout", "no answer within 0.3 s")
        assert_nothing_left(scratch)

        with monkeypatch.context() as patch:
            patch.setattr(process, "OUTPUT_BYTES", 2**16)
            run = run_instead(session, CHATTY, monkeypatch, 120)
        assert run.status == "error"
        assert "more than the cap" in run.reason
        assert_nothing_left(scratch)

        assert session.information(SMALL) == expected
        worker = psutil.Process(session._running[1]._process.pid)

        def kill_the_engine():
            time.sleep(0.3)
            (worker.children() or [worker])[-1].kill()

        killer = threading.Thread(target=kill_the_engine)
        killer.start()
        run = run_instead(session, ENDLESS, monkeypatch, 120)
        killer.join()
        assert run.status == "error", run.reason
        assert_nothing_left(scratch)


@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name
)
def test_a_signal_ends_every_engine_and_keeps_what_finished(present, scratch, tmp_path, number):
    # Octave, slow to start, has the deepest tree of processes: it is left for the watcher, after a kill.
    chosen = ("maxima", "octave") if number == signal.SIGKILL else ("symengine", "r")
    present = ["native", *(name for name in present if name in chosen)]
    if len(present) == 1:
        pytest.skip(f"neither {' nor '.join(chosen)} is installed")
    # Every engine but the native one is given an endless script, which it marks as begun.
    program = f"""
import pathlib, sys
from afim.cli import main
from afim.codegen import scripts
from afim.engines import process
render, run = scripts.render, process.Worker.run
scripts.render = lambda m, b, *rest: render(m, b, *rest) if b.name == "native" else {ENDLESS!r}[b.suffix]
def marked(self, script, deadline):
    pathlib.Path({str(tmp_path)!r}, script.name + ".begun").touch()
    run(self, script, deadline)
process.Worker.run = marked
main()
"""
    arguments = [
        "compare",
        known.path("arma22"),
        "--backends",
        ",".join(present),
        "--json",
        "--keep",
        tmp_path,
    ]
    child = subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        eventually(lambda: len(list(tmp_path.glob("*.begun"))) == len(present))
        eventually((tmp_path / "native_linear.out").exists)
        time.sleep(0.2)
        assert len(processes_of(scratch)) >= len(present)
        child.send_signal(number)
        out, err = child.communicate(timeout=60)
    finally:
        child.kill()
    if number == signal.SIGKILL:
        eventually(lambda: not processes_of(scratch) and not list(scratch.iterdir()))
        return
    assert_nothing_left(scratch)
    assert (child.returncode, "Traceback" in err) == (128 + number, False)
    runs = json.loads(out)["runs"]
    assert [run["status"] for run in runs] == ["agree"] + ["error"] * (len(present) - 1)
    assert {run["reason"] for run in runs[1:]} == {"interrupted"}


@pytest.mark.parametrize("orphan", [False, True])
def test_engines_are_ended_where_no_environment_can_be_read(scratch, monkeypatch, orphan):
    """As on macOS. One engine stays in the worker's group when that dies; the other has left the group."""
    script = f"""
import os, subprocess, sys, time
command = [sys.executable, "-Sc", "import time; time.sleep(60)"]
child = subprocess.Popen(command, start_new_session={not orphan})
print(child.pid, flush=True)
{"os._exit(1)" if orphan else "time.sleep(60)"}
"""
    with afim.Session("symengine") as session, monkeypatch.context() as patch:
        session.information(SMALL)
        worker = session._running[1]
        patch.setattr(psutil.Process, "environ", lambda _: {})
        run = run_instead(session, {".py": script}, monkeypatch, 1)
    assert run.status == ("error" if orphan else "timeout")
    assert worker.transcript.strip().isdigit()
    assert_nothing_left(scratch)


def test_the_reaper_spares_an_unrelated_process_with_the_workers_id(tmp_path):
    stranger = subprocess.Popen(
        [sys.executable, "-Sc", "input()"], stdin=subprocess.PIPE, start_new_session=True
    )
    reaper.reap(str(tmp_path), stranger.pid, time.time() - 3600)
    stranger.communicate(b"\n")
    assert stranger.returncode == 0


def test_a_forgotten_session_is_ended(scratch):
    session = afim.Session("native")
    session.information(SMALL)
    assert processes_of(scratch)
    del session
    assert_nothing_left(scratch)


def test_a_session_keeps_its_engine():
    with afim.Session("native") as session:
        runs = [afim.compare(known.model(name), [session]).runs[0] for name in ("arma22", "cubic")]
    assert runs[0].startup_seconds > 0 == runs[1].startup_seconds


def test_native_has_a_deadline_when_given_one():
    with pytest.raises(afim.EngineTimeoutError):
        afim.information(afim.arma([f"a{k}" for k in range(9)], [f"b{k}" for k in range(9)]), timeout=1)
