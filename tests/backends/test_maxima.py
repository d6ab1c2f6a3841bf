import re
import shlex
import subprocess
import sys
from fractions import Fraction
from functools import partial
from pathlib import Path

import known
import psutil
import pytest
import running

import afim

pytestmark = pytest.mark.xdist_group("maxima")

EXACT = ["linear", "soderstrom", "residue"]
AR1 = afim.arma(0.5)


@pytest.fixture
def maxima(engine):
    return engine("maxima")


@pytest.fixture
def alone(maxima, tmp_path):
    """Run a script with the command in its header."""

    def run(text):
        (tmp_path / "FILE").write_text(text, encoding="ascii")
        command = shlex.split(re.search(r"^ +(maxima .*) \*/$", text, re.MULTILINE)[1])
        done = subprocess.run(
            command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
        )
        return done.stdout.splitlines()

    return run


@pytest.fixture
def run_text(maxima):
    return partial(running.run_script, maxima, timeout=60)


outcome = partial(running.outcome, timeout=120)


def test_golden_script():
    golden = (Path(__file__).parent / "golden" / "maxima_arma22.mac").read_text(encoding="ascii")
    assert afim.script(known.model("arma22"), "maxima").replace(afim.__version__, "VERSION") == golden


@pytest.mark.parametrize("method", EXACT)
def test_script_alone_prints_matrix_determinant_and_verdict(alone, method):
    lines = alone(afim.script(known.model("arma22"), "maxima", method))
    first = lines.index("AFIM BEGIN 4 4") + 1
    rows = [line.strip("[]").split(",") for line in lines[first : first + 4]]
    assert rows == known.expected("arma22")["information"]
    assert lines[-2:] == ["determinant: 6103515625/1277343936", "verdict: identifiable"]


@pytest.mark.parametrize("model", [known.model("common-factor"), afim.arma("a", "-a")])
def test_script_alone_finds_a_singular_model(alone, model):
    assert alone(afim.script(model, "maxima"))[-2:] == ["determinant: 0", "verdict: not identifiable"]


def test_script_alone_factors_a_symbolic_determinant(alone):
    determinant, verdict = alone(afim.script(afim.arma("a", "b", convention="polynomial"), "maxima"))[-2:]
    assert "(symB-symA)^2/" in determinant
    assert verdict == "verdict: identifiable wherever the determinant is not 0"


def test_values_can_be_edited(alone):
    lines = alone(afim.script(AR1, "maxima").replace("arL1 = 1/2", "arL1 = 1/3"))
    assert "determinant: 9/8" in lines


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("integrate(x^n, x)$", "Is n equal to -1?"),
        ("integrate(exp(-k*x), x, 0, inf)$", "Is k positive, negative or zero?"),
        ("errcatch(asksign(q*(r - 1)))$", "Is q*(r-1) positive, negative or zero?"),
    ],
)
def test_a_question_is_an_error_and_the_next_run_works(maxima, run_text, text, question):
    run = run_text(text)
    assert (run.status, run.reason) == ("error", f'Maxima asked "{question}"')
    assert outcome(maxima, AR1, "linear").status == "agree"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/0$", "0 to a negative exponent"),
        ("x: (1 + ;", "incorrect syntax"),
        ("x: [1, 2", "end of file"),
        ("?car(1)$", "not of type"),
        ("quit()$", "Maxima ended unexpectedly"),
    ],
)
def test_an_error_carries_maximas_message(run_text, text, message):
    run = run_text(text)
    assert run.status == "error"
    assert message in run.reason


def test_an_error_after_the_result_is_still_an_error(run_text):
    run = run_text(afim.script(AR1, "maxima") + 'error("too late")$')
    assert run.status == "error"
    assert "too late" in run.reason


def test_no_state_reaches_the_next_script(run_text):
    script = afim.script(AR1, "maxima")
    assert run_text(script + "z: 3$ arL1: 2$ assume(n > 0)$ modulus: 7$ numer: true$").status == "finished"
    run = run_text('if facts() # [] or arrays # [] then error("left over")$\n' + script)
    assert (run.startup_seconds, run.reason, str(run._entries)) == (0, None, "[[4/3]]")


def test_the_users_init_file_is_not_read(maxima, tmp_path, monkeypatch):
    (tmp_path / "maxima-init.mac").write_text("quit()$")
    monkeypatch.setenv("MAXIMA_USERDIR", str(tmp_path))
    with afim.Session("maxima") as session:
        assert outcome(session, AR1, "linear").status == "agree"


def test_the_clock_is_finer_than_hundredths(maxima):
    times = [outcome(maxima, AR1, "linear").seconds for _ in range(3)]
    assert any(Fraction(str(seconds)) % Fraction(1, 100) for seconds in times)


@pytest.mark.parametrize(("name", "used"), [("arma22", True), ("varma11", True), ("cubic", False)])
def test_residue_uses_maximas_own_up_to_quadratics(maxima, name, used):
    """Were every pole to take the other way, the method would not be the paper's."""
    model = known.model(name)
    for report in (afim.compare(model, [maxima], "residue"), maxima.information(model, "residue")):
        assert ("partial fractions were used" in " ".join(str(report).split())) != used


def test_a_pole_that_residue_misses_is_not_lost(run_text):
    script = afim.script(AR1, "maxima", "residue")
    broken = script.replace("residue(integrand, z, rhs(pole))", "0")
    assert broken != script
    assert str(run_text(broken)._entries) == "[[4/3]]"


@pytest.mark.parametrize("method", EXACT)
def test_coefficients_that_are_quotients_of_symbols(maxima, method):
    model = afim.arma(["1/(1 + a)", "a/b"], "1/b", covariance="1/(a + b)")
    assert outcome(maxima, model, method).status == "agree"


@pytest.mark.parametrize("method", ["integral", "contour"])
def test_the_integrator_is_shown_right_or_wrong(maxima, method):
    assert outcome(maxima, AR1, method).status == "agree"
    wrong = outcome(maxima, afim.arma([0.5, -0.3]), method)
    assert wrong.status == "differ"
    assert " is 0, but " in wrong.reason
    with pytest.warns(afim.AfimWarning, match="known to be wrong"):
        afim.script(AR1, "maxima", method)


@pytest.mark.filterwarnings("ignore:.*known to be wrong")
@pytest.mark.parametrize(
    ("call", "reason"),
    [("integrate(matrix([f(angle)]),", "unevaluated"), ("integrate(matrix([angle]),", "not rational")],
)
def test_no_answer_from_the_integrator_leaves_the_engine_running(maxima, run_text, call, reason):
    run = run_text(afim.script(AR1, "maxima", "contour").replace("integrate(integrand,", call))
    assert run.status == "unsupported"
    assert reason in run.reason
    after = outcome(maxima, AR1, "linear")
    assert (after.status, after.startup_seconds) == ("agree", 0)


def test_a_missing_maxima_gives_the_hint(monkeypatch):
    monkeypatch.setenv("AFIM_MAXIMA", "nowhere")
    with pytest.raises(afim.UnavailableError, match=r"AFIM_MAXIMA: 'nowhere' is not a program; .*[Mm]axima"):
        afim.information(AR1, backend="maxima")


def test_it_needs_no_terminal_and_searches_only_its_own_folder(maxima, run_text):
    """Windows has no pseudo-terminal, and from 5.48 Maxima searches all that is below its user folder."""
    run_text(afim.script(AR1, "maxima") + '?format(true, "~&user folder ~a~%", maxima_userdir)$')
    worker = maxima._running[1]
    assert Path(re.search("user folder (.*)", worker.transcript)[1].strip()).samefile(worker.folder)
    if sys.platform != "win32":
        assert {child.terminal() for child in psutil.Process(worker._process.pid).children(True)} == {None}


def test_the_header_names_the_package_that_residue_needs():
    assert "maxima-share" in afim.script(AR1, "maxima", "residue")
