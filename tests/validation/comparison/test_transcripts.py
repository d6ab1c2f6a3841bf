"""`compare --transcript`. The files in transcripts/ were printed by scripts that afim 0.1.0 exported."""

import re
import subprocess
import textwrap
from importlib.metadata import EntryPoint
from pathlib import Path

import known
import pytest
import written

import afim
from afim.codegen import registry
from afim.codegen.registry import backend_names
from afim.codegen.variables import fingerprint
from afim.model.model import form_of
from afim.validation.comparison.transcripts import imported_runs

RELEASED = Path(__file__).parent / "transcripts"
ARMA22 = known.model("arma22")
SYMBOLIC = afim.arma("a", "1/" + "7" * 40)


def printed(session, model, method="linear", quantity="information"):
    assert session._run(model, method, quantity, 120).status in ("finished", "unsupported")
    return session._running[1].transcript


@pytest.fixture(scope="module")
def arma22(engine):
    return printed(engine("symengine"), ARMA22)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "out.txt").write_bytes(text.encode(encoding))
        return tmp_path / "out.txt"

    return save


@pytest.fixture
def judge(engine):
    return lambda path, model=ARMA22, **more: afim.compare(model, [engine("native")], transcript=path, **more)


@pytest.mark.parametrize("backend", backend_names())
def test_every_engine_is_named_and_its_values_are_read(engine, saved, judge, backend):
    model = afim.arma("-1/3", covariance="5/2")
    session = engine(backend)
    text = printed(session, model)
    run = judge(saved(text), model).runs[-1]
    assert (run.backend, run.method, run.status, run.imported) == (backend, "linear", "agree", True)
    assert (run.engine.lower(), run.core) == (session._version.lower(), session._running[0].core)
    assert re.search(r"AFIM VALUES \[-1/3(, ?5/2)?\]", text)


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def cut(line, width):
    return [line[k : k + width] for k in range(0, len(line), width)]


WRAPPINGS = {
    "windows": lambda text: "PS C:\\Users\\Zoë> python f.py\r\n" + text.replace("\n", "\r\n") + "PS C:\\> ",
    "colour": each_line(lambda line: f"\x1b]0;title\x07\x1b[1;32m{line}\x1b[0m\r"),
    "wolfram": each_line(lambda line: "\\\n \n>    ".join(cut(line, 41))),
    "notebook": each_line(lambda line: f"During evaluation of In[12]:= {line}\n"),
    "maxima": each_line(lambda line: "(%i7) " + "\\\n".join(cut(line, 41))),
    "words": each_line(lambda line: "\n".join(textwrap.wrap(line, 40))),
    "echo": each_line(
        lambda line: f'>>> print("AFIM BEGIN", [1])\n... \n+ {line}' if line[0] == "A" else line
    ),
    "srun": each_line(lambda line: f" 0: {line}"),
    "log": each_line(lambda line: f"2026-01-05T10:00:00.123Z {line}"),
    **{f"width-{w}": each_line(lambda line, w=w: "\n".join(cut(line, w))) for w in range(40, 46)},
}


@pytest.fixture(scope="module")
def symbolic(engine):
    return printed(engine("symengine"), SYMBOLIC).strip() + "\n"


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_as_terminals_save_it(symbolic, saved, wrapping, encoding):
    (run,) = imported_runs(saved(WRAPPINGS[wrapping](symbolic), encoding), SYMBOLIC, "information")
    assert run._entries == afim.information(SYMBOLIC)._entries, run.reason


def test_a_real_session_that_echoes_its_input(engine, saved, judge, tmp_path):
    (tmp_path / "f.mac").write_text(afim.script(ARMA22, "maxima"))
    command = [engine("maxima")._running[0].arguments[0], "-b", "f.mac"]
    text = subprocess.run(
        command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True
    ).stdout
    assert "(%i" in text
    result = judge(saved(text))
    assert (result.agree, result.independent_engines) == (True, 2)


def test_the_command(arma22, saved, cli, tmp_path):
    outcome = cli(
        "compare", known.path("arma22"), "--transcript", saved(arma22 * 2), "--html", tmp_path / "p.html"
    )
    assert outcome.code == 0
    assert len(re.findall(r"symengine SymEngine \S+ \(imported\) linear agree", outcome.text)) == 2
    assert "symengine (imported)" in (tmp_path / "p.html").read_text(encoding="utf-8")

    wrong = saved(arma22.replace("125/44", "125/43") * 2)
    outcome = cli("compare", known.path("arma22"), "--transcript", wrong, "--json")
    runs = [(run["status"], run["imported"]) for run in outcome.json["runs"]]
    assert (outcome.code, runs) == (1, [("agree", False), ("differ", True), ("differ", True)])
    assert "another model" not in outcome.out
    assert cli("compare", "--ar", 0.5, "--transcript", wrong).code == 2


def test_transcripts_cannot_outvote_afim(arma22, saved, judge):
    wrong = arma22.replace("125/44", "125/43")
    other = wrong.replace("symengine", "maxima").replace("SymEngine", "Maxima")
    assert [run.status for run in judge(saved(wrong + other)).runs] == ["agree", "differ", "differ"]


@pytest.mark.parametrize(
    ("model", "edit", "said"),
    [
        (afim.arma([0.5, 0.1, 0.1], 0.3), "", "its parameters are 'ar.L1,ar.L2,ma.L1,ma.L2'"),
        (ARMA22.replace(ar=[-1.5, 0.6]), "", "ar.L2 has '7/10', not '3/5'"),
        (ARMA22.replace(covariance=2), "", "the covariance has '1', not '2'"),
        (ARMA22, "3/5", "ar.L2 has '3/5', not '7/10'"),
    ],
)
def test_another_model_is_refused(arma22, saved, model, edit, said):
    with pytest.raises(afim.InputError, match=f"is the transcript of another model: .*{said}"):
        afim.compare(model, transcript=saved(arma22.replace("7/10", edit or "7/10")))


def test_the_fingerprint_tells_what_values_cannot_and_never_changes(engine, saved):
    model = afim.arma(0.5, 0.25)
    path = saved(printed(engine("symengine"), model))
    with pytest.raises(afim.InputError, match="other coefficients, signs or inputs"):
        imported_runs(path, model.replace(convention="box-jenkins"), "information")
    assert imported_runs(path, model.replace(ar=["1/2"], sample={"n": 50}), "information")[0]._entries
    assert fingerprint(form_of(ARMA22)) == "5182afedec32"


def test_the_identification_matrix_of_equations(engine, saved):
    model = written.SQUARE["angle-ma"]()
    path = saved(printed(engine("symengine"), model, quantity="identification"))
    assert afim.compare(model, [engine("native")], quantity="identification", transcript=path).agree
    with pytest.raises(afim.InputError, match="computed the quantity 'identification'"):
        imported_runs(path, model, "information")
    with pytest.raises(afim.InputError, match="v has '2', not"):
        imported_runs(path, model.substitute(v=3), "identification")
    for change in ({"noise": {"e": "2*v"}}, {"equations": ["y[t] = 2*e[t] + sin(w)*e[t-1]"]}):
        with pytest.raises(afim.InputError, match="written for other coefficients"):
            imported_runs(path, model.replace(**change), "identification")
    assert fingerprint(form_of(model)) == "b8e11dc386c4"


def test_the_spectrum(engine, saved, judge):
    path = saved(printed(engine("symengine"), ARMA22, quantity="spectrum"))
    assert judge(path, quantity="spectrum").agree
    with pytest.raises(afim.InputError, match="computed the quantity 'spectrum'"):
        judge(path)


@pytest.mark.parametrize(
    ("damage", "status", "said"),
    [
        (lambda text: text[: text.index("AFIM END")], "error", "no end mark"),
        (lambda text: text[: text.index("param")] + "Killed\n", "error", "Killed"),
        (lambda text: text[: text.index("param")] + "AFIM UNSUPPORTED too old", "unsupported", "too old"),
        (lambda text: re.sub(r"\[125/16.*", "", text), "error", "3 × 4 printed"),
        (lambda text: text.replace("75/22", "3.409"), "error", "floating-point"),
        (lambda text: text.replace("75/22", "((symA+1)^9999)^9999"), "error", "too high a power"),
        (lambda text: text.replace("75/22", "__import__('os')"), "error", "cannot read"),
    ],
)
def test_what_cannot_be_judged_confirms_nothing(arma22, engine, saved, damage, status, said):
    result = afim.compare(ARMA22, [engine("native"), engine("symengine")], transcript=saved(damage(arma22)))
    assert (result.agree, result.runs[-1].status) == (False, status)
    assert said in result.runs[-1].reason


@pytest.mark.parametrize(
    ("text", "said"), [("", "no line starts"), (afim.script(ARMA22, "r"), "is the script")], ids="ab"
)
def test_what_is_no_transcript(saved, text, said):
    with pytest.raises(afim.InputError, match=said):
        afim.compare(ARMA22, transcript=saved(text))


@pytest.mark.parametrize(
    ("name", "named", "status", "independent"),
    [
        ("maxima", "Maxima 5.46.0", "agree", 2),
        ("sympy", None, "agree", 1),
        ("octave-residue", None, "close", 1),
    ],
)
def test_a_released_scripts_output(judge, name, named, status, independent):
    result = judge(RELEASED / f"0.1.0-{name}.txt")
    assert (result.runs[-1].engine, result.runs[-1].status) == (named, status)
    assert result.independent_engines == independent


def test_a_released_script_cannot_always_be_told_from_another_models(judge):
    path = RELEASED / "0.1.0-sympy.txt"
    for model in (afim.arma([0.5, 0.1, 0.1], 0.3), afim.arma([0.5, 0.1], 0.3)):
        with pytest.raises(afim.InputError, match="another model"):
            judge(path, model)
    run = judge(path, ARMA22.replace(ar=[-1.5, 0.6])).runs[-1]
    assert run.status == "differ"
    assert run.reason.endswith("it may be of another model")


def test_a_broken_plugin_does_not_stop_a_transcript(arma22, saved, judge, monkeypatch):
    broken = EntryPoint("broken", "no_such_package:BACKEND", "afim.backends")
    monkeypatch.setitem(registry._entry_points(), "broken", broken)
    assert judge(saved(arma22)).agree


def exported(backend, ending="determinant: 4/3\nverdict: identifiable\n"):
    stamps = f"AFIM SCRIPT {backend} linear\nAFIM MODEL {fingerprint(form_of(afim.arma(0.5)))} information\n"
    return f"{stamps}AFIM BEGIN 1 1\n[4/3]\nAFIM END 0.1\n{ending}"


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        ("singular", "   ? div by 0"),
        ("r", "Error: object 'a' not found"),
        ("maxima", " -- an error. To debug this try: debugmode(true);"),
        ("octave", "error: 'a' undefined"),
        ("sympy", "Traceback (most recent call last):"),
        ("mathematica", "Power::infy: Infinite expression 1/0 encountered."),
    ],
)
def test_an_error_message_spoils_only_its_own_output(saved, judge, backend, message):
    good = exported(backend)
    before, after = f"{message}\n{good}", good.replace("verdict", f"{message}\nverdict")
    runs = judge(saved(good + before + after + good), afim.arma(0.5)).runs[1:]
    assert [run.status for run in runs] == ["agree", "error", "error", "agree"]
    assert message.strip() in runs[1].reason


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("determinant: 5/3\nverdict: identifiable", "differ", "determinant is '5/3'"),
        ("determinant: 4/3\nverdict: not identifiable", "differ", "matrix is not singular"),
        ("determinant: 1.333\nverdict: identifiable", "error", "floating-point"),
        ("determinant: 4\\\n/3\n(%i9) print(1)\nverdict: identifiable\nexit", "agree", ""),
        ("determinant: too long for woxi\nverdict: undecided", "agree", ""),
    ],
)
def test_the_determinant_and_the_verdict_are_checked(saved, judge, ending, status, said):
    run = judge(saved(exported("sympy", ending)), afim.arma(0.5)).runs[-1]
    assert (run.status, said in (run.reason or "")) == (status, True)


def test_lines_in_quotes(saved, judge):
    text = each_line(lambda line: f'"{line}"')(exported("mathematica"))
    assert judge(saved(text), afim.arma(0.5)).agree
    assert not judge(saved(text.replace("determinant: 4", "determinant: 5")), afim.arma(0.5)).agree
