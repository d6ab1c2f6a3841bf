import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import known
import pytest
from linear import written

import afim
from afim.cli.main import COMMANDS
from afim.files import write_atomically

AFIM = [sys.executable, "-m", "afim"]


def test_version(cli):
    assert cli("--version").out == f"afim {afim.__version__}\n"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example_and_fits(cli, command):
    outcome = cli(*command, "--help")
    assert outcome.code == 0
    assert f"  afim {''.join(command)}" in outcome.out.partition("Example")[2]
    assert max(map(len, outcome.out.splitlines())) <= 80


def test_check_exits_with_the_verdict(cli):
    yes = cli("check", "--ar", "1.5,-0.7", "--ma", "-1,0.2", "--n", "100", "--json")
    assert (yes.code, yes.json["rank"], len(yes.json["standard_errors"]), yes.json["null_space"]) == (
        0,
        4,
        4,
        [],
    )
    no = cli("check", known.path("common-factor"), "--json")
    assert (no.code, no.json["identifiable"], no.json["null_space"]) == (1, False, [["1", "-3/10", "1"]])


def test_a_unique_process_whose_sample_is_confounded_is_a_no(cli, tmp_path):
    y = afim.simulate(afim.arma(0.5), 40, seed=1)
    afim.fit(y, (1, 0, 0), xreg=[1] * 40).save(tmp_path / "m.toml")
    outcome = cli("check", tmp_path / "m.toml", "--global", "--backend", "native", "--json")
    assert (outcome.code, outcome.json["global"]["verdict"], outcome.json["identifiable"]) == (
        1,
        "unique",
        False,
    )


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("check --ar .5 --ma -.5 --n 50 --simulate 9", 1, "nothing was simulated"),
        ("samplesize --ar .5 --ma -.5 --plot p.png", 1, "nothing was drawn"),
        ("matrix --ar .5 --json --format csv", 0, "--format csv is ignored"),
        ("matrix m.toml --format latex", 0, "assumed to keep the model invertible"),
        ("fit --method mmm --order 1,0,0 --acf 0.96 --n 900 -o -", 0, "unit circle"),
    ],
)
def test_what_the_output_cannot_say_goes_to_stderr(cli, tmp_path, monkeypatch, line, code, said):
    monkeypatch.chdir(tmp_path)
    written("y[t] = e[t] + m*e[t-1]", noise={"e": 1}, m="m").save("m.toml")
    outcome = cli(*line.split())
    assert outcome.code == code and said in " ".join(outcome.err.split())


def test_seasonal_flags_alone_stand_for_the_model_of_a_forecast(cli, tmp_path):
    (tmp_path / "y.csv").write_text("1\n-2\n4\n-6\n")
    outcome = cli("forecast", "--sar", "0.5", "--period", 2, tmp_path / "y.csv", "--steps", 2, "--csv")
    assert [float(row.split(",")[3]) for row in outcome.out.splitlines()[1:]] == pytest.approx([2, -3])


def test_flags_standard_input_and_files_give_one_matrix(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(known.path("varma11").read_bytes())))
    flags = "--ar", '[[0.6, "a"], [.4, -0.6]]', "--ma", "[[0.5, 0.76], [0.25, -0.5]]"
    for arguments in (
        ["-"],
        [known.path("varma11")],
        [*flags, "--convention", "polynomial", "--set", "a=1/5"],
    ):
        keys = cli("matrix", *arguments, "--format", "json", "--determinant").json
        assert keys["information"] == known.expected("varma11")["information"]
        assert keys["determinant"] == known.expected("varma11")["determinant"]


@pytest.mark.parametrize("name", known.NAMES)
def test_reports_fit_80_columns_without_colour(cli, name):
    for arguments in (["check", "--n", "200"], ["matrix", "--determinant"], ["samplesize", "--n", "200"]):
        out = cli(*arguments, known.path(name)).out
        assert known.model(name).equation.split()[0] in out
        assert max(map(len, out.splitlines())) <= 80
        assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check"], "no model"),
        (["chek"], "did you mean 'check'"),
        (["check", "absent.toml"], "absent.toml: cannot be read"),
        (["check", known.FOLDER], "cannot be read"),
        (["check", known.path("cubic"), "--ar", "0.5"], "not both"),
        (["check", "--ar", "0.5,,0.1"], "ar, lag 2"),
        (["check", "--ar", "0.5", "--n", "-3"], "whole number of at least 1"),
        (["check", "--ar", "0.5", "--html", "absent/page.html"], "there is no folder"),
        (["check", "--ar", "a", "--set", "a"], "NAME=VALUE"),
        (["compare", "--ar", "0.5", "--timeout", "nan"], "--timeout"),
        (["script", "--ar", "0.5", "--backend", "matlab"], "unknown backend"),
        (["script", known.path("varma11"), "--backend", "sympy", "--quantity", "spectrum"], "series"),
        (["samplesize", "--ar", "a"], "a value for every symbol"),
        (["samplesize", "--ar", "0.5", "--only", ""], "unknown"),
        (["check", "--ar", "0.5", "--period", "12"], "--period goes with"),
        (["check", "--ar", "0.5", "--html", "-", "--json"], "both the page and the report"),
        (["bench", "--html", "-", "--format", "latex"], "both the page and the report"),
    ],
)
def test_bad_input_is_exit_2_on_stderr(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    "arguments", [["script", "--backend", "sympy", "-o"], ["simulate", "--n", "3", "-o"], ["check", "--html"]]
)
def test_no_output_overwrites_an_input(cli, tmp_path, arguments):
    (tmp_path / "m.toml").write_text("ar = 0.5")
    (tmp_path / "link").symlink_to(tmp_path / "m.toml")
    outcome = cli(*arguments, tmp_path / "link", tmp_path / "m.toml")
    assert (outcome.code, (tmp_path / "m.toml").read_text()) == (2, "ar = 0.5")
    assert "would overwrite" in outcome.err


def test_a_dash_is_standard_output(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(cli("simulate", "--ar", "0.5", "--n", "3", "-o", "-").out.splitlines()) == 4
    fitted = cli("fit", "--method", "mmm", "--order", "1,0,0", "--acf", "0.8", "--n", "225", "-o", "-")
    assert afim.loads(fitted.out).n == 225
    assert cli("check", "--ar", "0.5", "--html", "-").out.lstrip().startswith("<!DOCTYPE html>")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*AFIM, "check", "--ar", "0.5"], stdout=full, stderr=-1, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "afim: the output cannot be written: No space left on device\n",
    )


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(afim.InputError, match="No space left"):
        write_atomically(tmp_path / "kept", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


def test_check_loads_nothing_heavy():
    program = """
import json, sys
import afim
early = [name for name in sys.modules if name.startswith("flint")]
from afim.cli.main import run
run(["check", "--ar", "0.5", "--ma", "0.3"])
afim.information(afim.arma(0.5))
heavy = {"sympy", "numpy", "symengine", "jinja2", "rich", "psutil", "pexpect", "oct2py"}
early += heavy & set(sys.modules)
run(["check", "--ar", "0.5", "--ma", "0.3", "--n", "100", "--missing", "10%"])
print(json.dumps(early + sorted((heavy - {"numpy"} | {"scipy"}) & set(sys.modules))))
"""
    out = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert json.loads(out.splitlines()[-1]) == []


def test_an_ascii_terminal_gets_no_traceback():
    environment = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*AFIM, "check", "--ar", "0.5"], capture_output=True, env=environment, check=True)
    assert b"Identifiable" in done.stdout


def test_a_closed_pipe_gets_no_traceback():
    child = subprocess.Popen([*AFIM, "matrix", known.path("marma11"), "--json"], stdout=-1, stderr=-1)
    child.stdout.close()
    assert child.stderr.read() == b""
    assert child.wait() == 141


@pytest.mark.thorough
def test_long_work_says_so_and_stops_on_ctrl_c():
    ar, ma = (",".join(f"{letter}{k}" for k in range(9)) for letter in "ab")
    child = subprocess.Popen([*AFIM, "matrix", "--ar", ar, "--ma", ma], stdout=-1, stderr=-1, text=True)
    try:
        assert "Ctrl-C stops it" in child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.communicate(timeout=30)[1]
        assert child.returncode == -signal.SIGINT
    finally:
        child.kill()


@pytest.mark.parametrize("files", [("data.csv", "model.toml"), ("model.toml", "data.csv")])
def test_a_model_beside_the_data_of_a_fit_needs_its_flag(cli, files):
    outcome = cli("fit", *files)
    assert outcome.code == 2 and "--model model.toml" in outcome.err
