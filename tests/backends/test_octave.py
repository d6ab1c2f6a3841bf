import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import known
import psutil
import pytest
import running
import sympy

import afim
from afim.backends import octave as backend
from afim.codegen import scripts

pytestmark = [
    pytest.mark.thorough,
    pytest.mark.xdist_group("octave"),
    pytest.mark.filterwarnings("ignore:.*known to be wrong"),
]

AR1 = afim.arma(0.5)
slow = pytest.mark.slow


@pytest.fixture
def octave(engine):
    return engine("octave")


@pytest.fixture
def alone(octave, tmp_path):
    """Run a script with the command in its header."""

    def run(text):
        (tmp_path / "FILE").write_text(text, encoding="ascii")
        done = subprocess.run(
            re.search(r"Run it with: (.*)", text)[1].split(),
            cwd=tmp_path,
            env=os.environ | {"PYTHON": sys.executable},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


@pytest.fixture
def run_text(octave):
    return partial(running.run_script, octave, timeout=120)


outcome = partial(running.outcome, timeout=600)


def with_changes(session, **changes):
    """A session whose engine is started with other arguments or another environment."""
    found = replace(session._backend.locate(), **changes)
    other = afim.Session("octave")
    other._backend = replace(other._backend, locate=lambda: found)
    return other


def test_golden_script():
    golden = (Path(__file__).parent / "golden" / "octave_arma22.m").read_text(encoding="ascii")
    assert afim.script(known.model("arma22"), "octave").replace(afim.__version__, "VERSION") == golden


@pytest.mark.parametrize("method", backend.BACKEND.methods)
def test_scripts_are_ascii_and_call_no_python(method):
    text = afim.script(afim.arma("φ", exog={"coefficients": [2]}), "octave", method)
    assert text.isascii()
    assert not re.search(r"pycall|python_cmd|pyexec|pyeval|system\(", text)


@pytest.mark.parametrize("method", ["linear", pytest.param("soderstrom", marks=slow)])
def test_script_alone_prints_matrix_determinant_and_verdict(alone, method):
    lines = alone(afim.script(known.model("arma22"), "octave", method))
    first = lines.index("AFIM BEGIN 4 4") + 1
    rows = [line.strip("[]").split(", ") for line in lines[first : first + 4]]
    assert rows == known.expected("arma22")["information"]
    assert lines[-2:] == ["determinant: 6103515625/1277343936", "verdict: identifiable"]


@pytest.mark.slow
def test_a_decimal_edited_in_is_exact_and_a_singular_model_is_found(alone):
    text = afim.script(afim.arma(0.5, 0.25), "octave")
    text = text.replace("'1/2'", "'0.161290204'").replace("'1/4'", "'-161290204/10^9'")
    assert alone(text)[-2:] == ["determinant: 0", "verdict: not identifiable"]


@slow
def test_script_alone_factors_a_symbolic_determinant(alone):
    determinant, verdict = alone(afim.script(afim.arma("a", "b", convention="polynomial"), "octave"))[-2:]
    assert "(symA - symB)**2/" in determinant
    assert verdict == "verdict: identifiable wherever the determinant is not 0"


@slow
@pytest.mark.parametrize(
    ("name", "verdict"), [("arma22", "identifiable, judged"), ("common-factor", "not identifiable, or")]
)
def test_the_floating_point_verdict_says_what_it_is(alone, name, verdict):
    assert alone(afim.script(known.model(name), "octave", "residue"))[-1].startswith(f"verdict: {verdict}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("inv(sym('Matrix([[1, 1], [1, 1]])'))", "not invertible"),
        pytest.param("x = [1, 2", "parse error", marks=slow),
        pytest.param("input('value? ')", "EOF", marks=slow),
        pytest.param("exit(3)", "died", marks=slow),
    ],
)
def test_an_error_carries_octaves_message(run_text, text, message):
    run = run_text(text)
    assert run.status == "error"
    assert message in run.reason


def test_no_state_reaches_the_next_script(run_text):
    answer = "printf('AFIM BEGIN 1 1\\n[%d]\\nAFIM END 0\\n', {});"
    first = "1;\nfunction y = left(x)\n y = x;\nend\nglobal shared; shared = 1; kept = 2;\n"
    assert str(run_text(first + answer.format("left(kept)"))._entries) == "[[2]]"
    run = run_text(answer.format("exist('left') + exist('kept') + numel(who('global'))"))
    assert (run.startup_seconds, str(run._entries)) == (0, "[[0]]")


def test_one_octave_and_one_python_run_in_the_workers_folder(octave):
    worker = octave._running[1]
    children = psutil.Process(worker._process.pid).children(recursive=True)
    assert len(children) == 2
    assert children[1].cmdline()[0] == sys.executable
    assert Path(children[1].environ()["HOME"]) == worker.folder.resolve()
    assert (worker.folder / "writer.mat").exists()


def test_a_small_matrix_valued_model(octave, tmp_path):
    """The conformance suite's are slow here."""
    path = tmp_path / "model.toml"
    path.write_text('kind = "marma"\nar = [{ left = [[0.5, 0.1], [-0.2, 0.3]], right = [[0.8]] }]\n')
    assert outcome(octave, afim.load(path)).status == "agree"


def test_batches_and_cleared_denominators_change_nothing(octave, monkeypatch):
    model = afim.arma("1/3", "2/7", covariance=5)
    text = afim.script(model, "octave")
    assert text.count("250 / each") == text.count("> 20000") == 1
    text = text.replace("250 / each", "1 / each").replace("> 20000", "> 0")
    monkeypatch.setattr(scripts, "render", lambda *_: text)
    assert outcome(octave, model).status == "agree"


def test_too_many_symbols_are_refused_and_the_engine_goes_on(octave):
    run = octave._run(afim.arma(["a", "b", "c"], ["d", "e", "f"]), "linear", "information", 120)
    assert run.status == "unsupported"
    assert "with 6 symbols" in run.reason
    after = outcome(octave, AR1)
    assert (after.status, after.startup_seconds) == ("agree", 0)


@slow
@pytest.mark.parametrize("method", ["linear", "soderstrom"])
@pytest.mark.parametrize(
    "model",
    [
        afim.arma("1/(1 + a)", "1/b", covariance="1/(a + b)"),
        afim.arma("a", "b", exog={"coefficients": ["-c"], "ar": [0.5]}),
        afim.carma([3, "a"], ["b"]),
    ],
    ids=["quotients", "inputs", "carma"],
)
def test_symbols_in_awkward_places(octave, model, method):
    assert outcome(octave, model, method).status == "agree"


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        # residue merges the poles 0.99 and 0.9905.
        (afim.arma([1.9805, -0.980595]), "unreliable"),
        (afim.arma("1e-200"), "too small"),
    ],
)
def test_residue_refuses_where_it_would_be_wrong(octave, model, reason):
    run = outcome(octave, model, "residue")
    assert run.status == "unsupported"
    assert reason in run.reason


@slow
@pytest.mark.parametrize(("method", "name"), [("residue", "arma22"), ("soderstrom", "varma11")])
def test_the_integrals_are_the_terms_of_the_papers_formula_11(octave, method, name):
    """One for each row, column and summation index, with the entries of H in lowest terms."""
    model, z = known.model(name), sympy.Symbol("z")
    shown = "printf('TERM %s;%s;%s\\n', formula(b), formula(a), formula(c{u}));"
    text = re.sub(
        r"integrals\{i, j\}\{end \+ 1\} = .*", lambda _: shown, afim.script(model, "octave", method)
    )
    octave._run(None, method, "information", 120)
    printed = re.findall("TERM (.*)", octave._output_of(text, 120))
    terms = [map(sympy.sympify, line.split(";")) for line in printed]

    n, values = model.dimension, model.coefficients("polynomial")
    ar, ma = (
        [sympy.Matrix(n, n, [sympy.Rational(str(x)) for x in lag.flat]) for lag in lags]
        for lags in (values.ar, values.ma)
    )
    a, b = (sum((c * z**k for k, c in enumerate(lags, 1)), sympy.eye(n)) for lags in (ar, ma))
    g = [-(z**k) * a.inv() * b for k in range(len(ar))] + [z**k * sympy.eye(n) for k in range(len(ma))]
    h = sympy.kronecker_product(sympy.Matrix(g), b.inv().T).applyfunc(sympy.cancel)
    pairs = [(h[i, w], h[j, w]) for i in range(h.rows) for j in range(i + 1) for w in range(h.cols)]
    pairs = [pair for pair in pairs if 0 not in pair]
    for (top, inside, outside), (left, right) in zip(terms, pairs, strict=True):
        assert sympy.cancel(top / (inside * outside) - left * right.subs(z, 1 / z) / z) == 0
        assert sympy.cancel(outside / sympy.denom(left)).is_number


@pytest.mark.parametrize("method", ["integral", "contour"])
def test_the_integrators_wrong_zero_is_shown(octave, method):
    run = outcome(octave, AR1, method)
    assert run.status == "differ"
    assert " is 0, but 4/3" in run.reason
    with pytest.warns(afim.AfimWarning, match="known to be wrong"):
        afim.script(AR1, "octave", method)


@slow
@pytest.mark.parametrize(
    ("integrand", "reason"), [("sin(sin(f) + f^3)", "unevaluated"), ("f", "not rational")]
)
def test_no_answer_from_the_integrator_is_unsupported(run_text, integrand, reason):
    run = run_text(afim.script(AR1, "octave", "contour").replace("int(integrand,", f"int({integrand},"))
    assert run.status == "unsupported"
    assert reason in run.reason


def test_a_missing_octave_gives_the_hint(monkeypatch):
    monkeypatch.setenv("AFIM_OCTAVE", "nowhere")
    with pytest.raises(afim.UnavailableError, match=r"'nowhere' is not a program; .*symbolic"):
        afim.information(AR1, backend="octave")


def test_oct2pys_own_variable_is_honoured(monkeypatch):
    monkeypatch.delenv("AFIM_OCTAVE", raising=False)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", sys.executable)
    assert backend._command() == (sys.executable,)
    monkeypatch.setenv("OCTAVE_EXECUTABLE", shlex.join([sys.executable, "run", "an octave"]))
    assert backend._command() == (sys.executable, "run", "an octave")
    monkeypatch.setenv("OCTAVE_EXECUTABLE", "nowhere at all")
    with pytest.raises(afim.UnavailableError, match="OCTAVE_EXECUTABLE: 'nowhere at all' is not"):
        backend._command()


@slow
def test_a_missing_symbolic_package_gives_the_hint(octave, tmp_path):
    start = tmp_path / "site.m"
    start.write_text(f"pkg global_list {tmp_path}/none; pkg local_list {tmp_path}/none;")
    environment = {**octave._backend.locate().environment, "OCTAVE_VERSION_INITFILE": str(start)}
    with with_changes(octave, environment=environment) as session:
        run = outcome(session, AR1)
    assert run.status == "unavailable"
    assert "symbolic package is not installed; apt install" in run.reason


@pytest.mark.slow
def test_programs_in_folders_with_spaces_and_an_odd_temporary_one(octave, tmp_path, monkeypatch):
    """On Windows oct2py would keep the quotes around such a path, so it must be given none."""
    found, folder = octave._backend.locate(), tmp_path / "Program Files"
    folder.mkdir()
    (tmp_path / "日本 l'été").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "日本 l'été"))
    (folder / "my-octave").symlink_to(found.arguments[0])
    (folder / "env").symlink_to(sys.prefix)
    python = folder / "env" / Path(sys.executable).relative_to(sys.prefix)
    environment = {**found.environment, "PYTHON": str(python)}
    with with_changes(octave, arguments=(str(folder / "my-octave"),), environment=environment) as session:
        assert outcome(session, AR1).status == "agree"
        (child,) = psutil.Process(session._running[1]._process.pid).children()
        assert child.environ()["OCTAVE_EXECUTABLE"] == "my-octave"
