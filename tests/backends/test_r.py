import re
import subprocess
from pathlib import Path

import known
import pytest
import running

import afim

pytestmark = pytest.mark.xdist_group("r")

AR1 = afim.arma(0.5)


@pytest.fixture
def alone(engine, tmp_path):
    """Run a script with the command in its header."""

    def run(text):
        (tmp_path / "FILE").write_text(text, encoding="ascii")
        assert "Run it with: Rscript FILE\n" in text
        command = [engine("r")._running[0].arguments[0], "FILE"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


def test_golden_script():
    golden = (Path(__file__).parent / "golden" / "r_arma22.R").read_text(encoding="ascii")
    assert afim.script(known.model("arma22"), "r").replace(afim.__version__, "VERSION") == golden


def test_script_alone_prints_matrix_determinant_and_verdict(alone):
    lines = alone(afim.script(known.model("arma22"), "r"))
    assert [line[1:-1].split(", ") for line in lines if line[0] == "["] == known.expected("arma22")[
        "information"
    ]
    assert lines[-2:] == ["determinant: 6103515625/1277343936", "verdict: identifiable"]


def test_a_decimal_edited_in_is_exact_and_not_octal(alone):
    text = (
        afim.script(afim.arma(0.5, 0.25), "r")
        .replace('Q("1/2")', 'Q("0.017")')
        .replace('Q("1/4")', 'Q("-017/1000")')
    )
    assert alone(text)[-2:] == ["determinant: 0", "verdict: not identifiable"]


def test_derivatives_of_every_operation(engine):
    model = afim.arma(
        ["-(a - b)^3/(2 + a*b)", "a^2/b^-2 - 1/7"], "-a*a^0", parameters={"a": "1/3", "b": "-1/5"}
    )
    assert running.outcome(engine("r"), model, timeout=60).status == "agree"


def test_symbols_are_unsupported_and_the_engine_goes_on(engine):
    run = running.outcome(engine("r"), afim.arma("φ"), timeout=60)
    assert (run.status, run.reason) == ("unsupported", "the r backend has no symbols: give values to φ")
    after = running.outcome(engine("r"), AR1, timeout=60)
    assert (after.status, after.startup_seconds) == ("agree", 0)


def test_no_state_reaches_the_next_script(engine):
    script = afim.script(AR1, "r")
    assert running.run_script(engine("r"), script + "left <- 1", 60).status == "finished"
    assert running.run_script(engine("r"), 'stopifnot(!exists("left"))\n' + script, 60).status == "finished"


def test_an_error_carries_rs_message(engine):
    run = running.run_script(engine("r"), afim.script(AR1, "r").replace('Q("1/2")', 'Q("3/2")'), 60)
    assert run.status == "error"
    assert re.search("the model is not stationary", run.reason)


def test_r_without_gmp_is_unavailable(engine, tmp_path, monkeypatch):
    engine("r")
    (tmp_path / "site.R").write_text('assign(".lib.loc", .Library, envir = environment(.libPaths))\n')
    monkeypatch.setenv("R_PROFILE", str(tmp_path / "site.R"))
    with pytest.raises(afim.UnavailableError, match=r"its gmp package is not installed; .*gmp"):
        afim.information(AR1, backend="r")
