import pickle
import sys
from pathlib import Path

import psutil
import pytest

import afim

SWAP = Path(__file__).parents[2] / "examples/two-components.toml"


def stand_in(tmp_path, monkeypatch, then):
    """A program that gives its version as Singular does, and does something else with any other script."""
    path = tmp_path / "Singular"
    path.write_text(f'#!/bin/sh\ncase "$*" in *version*) echo AFIM ENGINE 4313;; *) {then};; esac\n')
    path.chmod(0o755)
    monkeypatch.setenv("AFIM_SINGULAR", str(path))


posix = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")


def test_singular_finds_the_swap(cli, engine, tmp_path):
    version = engine("singular")._version
    outcome = cli("check", SWAP, "--global", "--json", "--html", tmp_path / "page.html")
    found = outcome.json["global"]
    assert (outcome.code, found["verdict"], found["engine"]) == (1, "finite", version)
    assert found["equivalents"] == [{"p": 0.3, "q": 0.9, "vu": 2, "vv": 1}]
    assert "swaps p with q" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_singular_follows_a_family(engine):
    engine("singular")
    assert afim.check(afim.carma([3, 2], [0.5]), globally=True).globally["verdict"] == "infinite"


def test_flint_is_used_without_singular(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("AFIM_SINGULAR", str(tmp_path / "absent"))
    result = afim.check(afim.load(SWAP).replace(assume="p > q"), globally=True)
    assert (result.globally["verdict"], result.globally["engine"]) == ("unique", "FLINT")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    outcome = cli("check", SWAP, "--global", "--backend", "singular")
    assert (outcome.code, "install" in outcome.err) == (3, True)
    outcome = cli("check", SWAP, "--global", "--timeout", "0.001")
    assert (outcome.code, "Singular does far more" in outcome.text, "install" in outcome.text) == (
        3,
        True,
        True,
    )


def test_the_exit_code_is_the_global_verdicts(cli):
    assert (
        cli(
            "check", "--ar", "0,0,0,0.5", "--sar", "0.5", "--period", 4, "--global", "--backend", "native"
        ).code
        == 0
    )
    assert cli("check", "--ar", 0.5, "--ma", -0.5, "--global").code == 1
    assert cli("check", "--ar", 0.5, "--json").json["global"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ar", "a", "--global"], "give a value to a"),
        (["--ar", 0.5, "--timeout", 1], "only the search of --global"),
        (["--ar", 0.5, "--global", "--backend", "maxima"], "known: singular, native"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli("check", *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)


@posix
@pytest.mark.thorough
def test_the_deadline_ends_the_engine_and_progress_is_shown(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, f"echo $$ > {tmp_path}/pid; exec sleep 600")
    stages = []
    found = afim.check(
        afim.load(SWAP), globally=True, timeout=5, progress=lambda *step: stages.append(step)
    ).globally
    assert (found["verdict"], found["equivalents"]) == ("undecided", [])
    assert "within 5 s, while finding a Gröbner basis" in found["reason"]
    assert stages[-1][1:] == (5, "s: finding a Gröbner basis")
    pid = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@posix
@pytest.mark.parametrize(
    ("then", "reason"),
    [
        ("echo '   ? out of memory'", "out of memory"),
        ("exit 14", "exited with code 14"),
        (r"printf 'AFIM BEGIN 1 1\n[1]\nAFIM END 0\n'", "do not include the model's own values"),
    ],
)
def test_a_failing_engine_gives_no_verdict(tmp_path, monkeypatch, then, reason):
    stand_in(tmp_path, monkeypatch, then)
    found = afim.check(afim.load(SWAP), globally=True).globally
    assert (found["verdict"], reason in found["reason"]) == ("undecided", True)
