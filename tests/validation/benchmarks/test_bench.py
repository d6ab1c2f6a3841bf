"""What a cell may say, and the forms of the report. Nothing here depends on how fast anything is."""

import json
import re
import statistics
from dataclasses import replace

import pytest

import afim
from afim.validation.benchmarks import cells, published
from afim.validation.benchmarks.tables import cell_text

pytestmark = pytest.mark.thorough

AR1 = afim.arma([0.5])


@pytest.fixture(scope="module")
def tables():
    return afim.bench(backends="native,mathematica", methods="linear,integral", repeats=3, timeout=30)


@pytest.fixture
def tamper(monkeypatch):
    """`tamper(change)` passes each timed native soderstrom run through `change(run, number)`."""
    original, scripts = afim.Session._run, []

    def install(change):
        def run(session, model, method, *rest):
            found = original(session, model, method, *rest)
            if model is None or method != "soderstrom":
                return found
            scripts.append(found.script)
            return change(found, len(scripts) - 1)

        monkeypatch.setattr(afim.Session, "_run", run)
        return scripts

    return install


def test_cells(tables):
    found = {(cell["table"], cell["backend"], cell["method"]): cell for cell in tables.cells}
    assert tables.complete
    assert len(found) == len(tables.runs) == 8
    for table in ("arma22", "varma11"):
        timed = found[table, "native", "linear"]
        assert (timed["status"], len(timed["times"]), timed["published"]) == ("agree", 3, None)
        assert timed["seconds"] == statistics.median(timed["times"]) > 0
        assert found[table, "native", "integral"]["seconds"] is None
    assert found["varma11", "mathematica", "integral"]["published"] == {"text": "0.602 s", "seconds": 0.602}
    assert tables.runs[1].script == afim.script(tables._cases[0].model, "native")
    assert json.loads(tables.to_json())["machine"]["cores"] >= 1


def test_the_forms_of_the_report(tables, tmp_path):
    text = tables.to_text(full=True)
    assert max(map(len, text.splitlines())) <= 80
    assert re.search(r"afim +– +[0-9.]+ m?s ±[0-9]+%", text)
    assert "another machine: Intel Core i7-1165G7" in " ".join(text.split())
    assert "| paper: Mathematica | 0.367 s |  |" in tables.to_markdown()
    latex = tables.to_latex(full=True)
    assert latex.isascii()
    assert not re.search(r"(?<!\\)%|\?", latex)
    assert r"paper: Mathematica & 0.602 s &  \\" in latex
    panel = tables.plot(tmp_path / "times.svg").axes[0]
    assert panel.get_xscale() == "log"
    assert {"afim, linear", "paper: Mathematica, integral"} <= {t.get_text() for t in panel.get_yticklabels()}


def test_the_report_leads_with_the_fastest_and_the_chart(tables, tmp_path):
    best = tables.fastest["varma11"]
    times = [cell["seconds"] for cell in tables.cells if cell["table"] == "varma11" and cell["seconds"]]
    assert best["seconds"] == min(times)
    assert best["published"] == {"backend": "mathematica", "method": "integral", "seconds": 0.602}
    assert best["ratio"] == 0.602 / best["seconds"]
    assert tables.to_dict()["tables"][1]["fastest"] == best
    text = str(tables)
    assert text.splitlines()[1].startswith("Fastest correct method: ")
    assert text.index("█") < text.index("Engine") and "unsupported" not in text
    afim.save_html(tables, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.index("<img") < page.index("Fastest correct method") < page.index("<table")


def test_neither_a_wrong_nor_a_floating_point_method_is_the_fastest():
    result = afim.Benchmark(
        published.paper_cases()[:1], {"maxima": "Maxima"}, ["integral", "residue", "linear"], "information"
    )
    for method, status, times in [
        ("integral", "differ", ()),
        ("residue", "close", (0.001,)),
        ("linear", "agree", (0.033,)),
    ]:
        result._cells["arma22", "maxima", method] = cells.TimingCell(
            afim.Run("maxima", method, status), times
        )
    said = "Maxima linear, 33 ms, 3.0 times as slow as the paper's fastest (Maxima residue, 11 ms, on another"
    assert said in " ".join(str(result).split())


def test_woxi_is_not_called_mathematica(engine, monkeypatch):
    engine("mathematica:woxi")
    monkeypatch.setenv("AFIM_WOLFRAM", "woxi")
    text = str(afim.bench(AR1, "mathematica", "linear", repeats=1))
    assert re.search(r"(?m)^woxi +[0-9.]+ m?s", text)
    assert "It is not Mathematica" in " ".join(text.split())


def test_a_wrong_answer_gets_no_time(cli):
    outcome = cli("bench", "--ar", 0.5, "--backends", "sympy", "--methods", "contour", "--timeout", 100)
    assert outcome.code == 3
    assert "SymPy wrong (0)" in outcome.text


def test_a_deadline():
    (cell,) = afim.bench(afim.arma([0.5, 0.1, 0.1], [0.3, 0.1]), "sympy", "integral", timeout=0.05).cells
    assert (cell["status"], cell["seconds"], cell["reason"]) == ("timeout", None, "no answer within 0.05 s")


def test_the_first_run_is_not_timed_and_no_model_is_repeated(tamper):
    scripts = tamper(lambda run, number: replace(run, seconds=[4.000001, 1.0, 3.0, 2.0][number]))
    result = afim.bench(AR1, "native", "soderstrom", repeats=3)
    assert len(set(scripts)) == 4
    assert result.cells[0]["times"] == [1, 3, 2]
    assert "afim 2 s ±50%" in " ".join(str(result).split())


def test_an_answer_from_a_cache_is_caught(tamper):
    right = afim.information(AR1)._entries
    tamper(lambda run, number: replace(run, _entries=right) if number == 2 else run)
    with cells.ModelVariants(AR1, "information") as trials:
        cell = cells.measure_cell(trials, "native", "soderstrom", 3, None)
    assert (cell_text(cell), cell.times) == ("wrong", ())
    assert "on variant 2" in cell.run.reason


def test_a_wrong_entry_is_named_as_one_of_its_quantity():
    with cells.ModelVariants(AR1, "spectrum") as models, afim.Session("native") as session:
        right = session._run(AR1, "linear", "spectrum", 60)
        wrong = replace(right, backend="other", _entries=[[*right._entries[0][:2], right._entries[0][0]]])
        assert models.checked(wrong).reason.startswith("π∫f″² is 4/3, but")


def test_an_unchecked_answer_gets_no_time(tamper):
    tamper(lambda run, number: replace(run, status="timeout", reason="too slow", _entries=None))
    (cell,) = afim.bench(AR1, "native", "linear").cells
    assert (cell["status"], cell["seconds"]) == ("error", None)
    assert "unchecked" in cell["reason"]


def test_an_interrupted_benchmark_keeps_its_cells(cli, tamper, tmp_path):
    def interrupt(run, number):
        if number == 2:  # the first two judged `linear`
            raise KeyboardInterrupt
        return run

    tamper(interrupt)
    files = ("-o", tmp_path / "t.json", "--html", tmp_path / "t.html")
    outcome = cli("bench", "--ar", 0.5, "--backends", "native", "--repeats", 1, *files)
    assert outcome.code == 130
    assert "not run" in outcome.text
    assert "was interrupted" in (tmp_path / "t.html").read_text(encoding="utf-8")
    saved = json.loads((tmp_path / "t.json").read_text())
    assert not saved["complete"]
    assert [(cell["method"], len(cell["times"])) for cell in saved["cells"]] == [("linear", 1)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--repeats 0", "repeats"),
        ("--methods lnear", "did you mean 'linear'"),
        ("--backends maple", "unknown backend"),
        ("--plot times.gif", "must end in"),
        ("-o no/folder.md", "there is no folder"),
        ("--json --format latex", "not both"),
    ],
)
def test_bad_input(cli, line, message):
    outcome = cli("bench", *line.split())
    assert outcome.code == 2
    assert message in outcome.err


def test_the_papers_cells_have_a_longer_deadline(monkeypatch):
    deadlines = {}

    def time_out(models, backend, method, repeats, timeout):
        deadlines[backend, method] = timeout
        return cells.TimingCell(afim.Run(backend, method, "timeout", reason="no answer"))

    monkeypatch.setattr("afim.validation.benchmarks.benchmark.measure_cell", time_out)
    text = " ".join(str(afim.bench(backends="maxima,octave")).split())
    assert {pair for pair, seconds in deadlines.items() if seconds and seconds > 151} == {
        *(("maxima", method) for method in ("integral", "residue")),
        *(("octave", method) for method in ("integral", "residue", "soderstrom")),
    }
    assert "`--backends maxima --methods integral --timeout SECONDS`" in text
    afim.bench(backends="maxima,octave", timeout=3)
    assert set(deadlines.values()) == {3}


def test_a_scripts_note_is_in_the_report(engine):
    engine("maxima")
    text = " ".join(str(afim.bench(afim.arma([0, 0, 0.25]), "maxima", "residue", repeats=1)).split())
    assert "Maxima residue: Maxima's residue fails at some poles" in text
