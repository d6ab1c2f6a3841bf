import subprocess
import sys
from pathlib import Path

import known
import pytest
from flint import fmpq

import afim
from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.codegen import scripts

pytestmark = pytest.mark.xdist_group("symengine")

METHODS = ["linear", "soderstrom"]
VARMA = afim.arma([["a", 0.2], [0.4, "b"]], [[0.5, 0.76], [0.25, -0.5]], convention="polynomial")

# An attempt ends the process, since SymEngine might catch an ImportError and go on.
WATCHED = """
import os, runpy, sys

class Watch:
    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("sympy", "mpmath", "flint", "afim"):
            print("imports", name, flush=True)
            os._exit(3)

sys.meta_path.insert(0, Watch())
runpy.run_path(sys.argv[1], run_name="__main__")
"""


@pytest.fixture
def alone(tmp_path):
    """Run a script in a Python that lets it use no other algebra system."""

    def run(text, code=0):
        (tmp_path / "script.py").write_text(text, encoding="ascii")
        command = [sys.executable, "-c", WATCHED, "script.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == code, done.stdout[-200:] + done.stderr
        return done.stdout.splitlines()

    return run


@pytest.fixture
def outcome(engine):
    def compared(model, method="linear"):
        runs = afim.compare(model, [engine("native"), engine("symengine")], method).runs
        return runs[-1]

    return compared


def test_golden_script():
    golden = (Path(__file__).parent / "golden" / "symengine_arma22.py.txt").read_text(encoding="ascii")
    assert afim.script(known.model("arma22"), "symengine").replace(afim.__version__, "VERSION") == golden


@pytest.mark.parametrize("method", METHODS)
def test_script_alone_prints_matrix_determinant_and_verdict(alone, method):
    lines = alone(afim.script(known.model("arma22"), "symengine", method))
    assert [line.strip("[]").split(", ") for line in lines[6:10]] == known.expected("arma22")["information"]
    assert lines[-2:] == ["determinant: 6103515625/1277343936", "verdict: identifiable"]


@pytest.mark.parametrize(
    "model", [known.model("common-factor"), known.model("nilpotent"), afim.arma("a", "-a")]
)
def test_a_singular_matrix_gets_its_verdict_and_no_crash(alone, model):
    assert alone(afim.script(model, "symengine"))[-2:] == ["determinant: 0", "verdict: not identifiable"]


def test_symbolic_determinant(alone):
    model = afim.arma("a", "b", convention="polynomial")
    determinant, verdict = alone(afim.script(model, "symengine"))[-2:]
    a, b = fmpq(2, 7), fmpq(-3, 5)
    value = evaluate(formulas.parse(determinant.removeprefix("determinant: ")), {"symA": a, "symB": b})
    assert value == (a - b) ** 2 / ((1 - a**2) * (1 - b**2) * (1 - a * b) ** 2)
    assert verdict == "verdict: identifiable wherever the determinant is not 0"


@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        (VARMA, "identifiable wherever"),
        (afim.arma([["a", 0.2], [0.4, "b"]], [["-a", -0.2], [-0.4, "-b"]]), "undecided"),
    ],
)
def test_a_determinant_that_would_swell_is_taken_at_a_point(alone, model, verdict):
    lines = alone(afim.script(model, "symengine"))
    assert lines[-2].startswith("determinant: too large to multiply out; at ")
    assert lines[-1].startswith(f"verdict: {verdict}")


def test_the_watch_sees_symengine_fall_back_on_sympy(alone):
    assert alone("import symengine\nsymengine.Symbol('x')._sympy_()", code=3) == ["imports sympy"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        (known.model("varmax"), "information"),
        (afim.arma("a", exog={"coefficients": ["c"], "covariance": "w"}), "information"),
        (afim.carma(["a", "b"]), "information"),
        (afim.carma([3, 2], [0.5]), "spectrum"),
        (afim.arma(0.5, 0.4), "spectrum"),
    ],
)
def test_no_script_touches_sympy(alone, model, quantity, method):
    lines = alone(afim.script(model, "symengine", method, quantity=quantity))
    assert any(line.startswith("AFIM END") for line in lines)


def test_the_worker_does_not_import_sympy(engine, monkeypatch):
    model = afim.arma("a", "b")
    script = afim.script(model, "symengine") + "assert 'sympy' not in sys.modules"
    monkeypatch.setattr(scripts, "render", lambda *_: script)
    run = engine("symengine")._run(model, "linear", "information", 60)
    assert (run.status, run.core, run.reason) == ("finished", "SymEngine", None)


@pytest.mark.parametrize(
    "model",
    [
        afim.arma(list("abc"), list("def")),
        afim.arma([["a", "b"], ["c", "d"]], [["e", "f"], ["g", "h"]]),
        afim.arma(["a", *[0] * 50, "b"]),
    ],
)
def test_what_would_swell_is_refused_and_the_engine_goes_on(engine, outcome, model):
    session = engine("symengine")
    with pytest.raises(afim.UnsupportedError, match="SymEngine has no gcd"):
        session.information(model, timeout=30)
    after = outcome(afim.arma("a", "b"))
    assert (after.status, after.startup_seconds) == ("agree", 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "model",
    [
        afim.arma("1/(1 + a)", "a/b", covariance="1/(a + b)"),
        afim.arma([0.5, "a/(1 + a) + 1/(1 + a) - 1"]),  # 0, though `expand` cannot tell
    ],
)
def test_coefficients_that_are_quotients_of_symbols(outcome, model, method):
    assert outcome(model, method).status == "agree"


def test_a_coefficient_too_long_for_a_python_literal(alone):
    lines = alone(afim.script(afim.arma("1/1" + "0" * 4400), "symengine"))
    assert lines[6] == f"[1{'0' * 8800}/{'9' * 8800}]"


def test_an_error_carries_symengines_message(engine, monkeypatch):
    monkeypatch.setattr(scripts, "render", lambda *_: "import symengine\nsymengine.S('1 +* 2')")
    with pytest.raises(afim.EngineError, match="syntax error"):
        engine("symengine").information(afim.arma(0.5))


def test_a_missing_symengine_gives_the_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "symengine", None)
    with pytest.raises(afim.UnavailableError, match="not installed; pip install symengine"):
        afim.information(afim.arma(0.5), backend="symengine")
