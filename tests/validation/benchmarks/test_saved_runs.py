"""Many models, saved runs, transcripts and coarse clocks. The engine's times are replaced by known ones."""

import csv
import io
import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import afim
from afim.validation.benchmarks.changes import classify

pytestmark = pytest.mark.thorough

EXAMPLES = Path(__file__).parents[3] / "examples"
MODELS = {"first": afim.arma(0.5), "second": afim.arma(0.5, 0.2)}
QUICK = {"backends": "native", "methods": "linear", "repeats": 3}


@pytest.fixture
def clock(monkeypatch):
    """`clock(read)` makes each run report the time that `read()` gives."""
    original = afim.Session._run

    def install(read):
        def run(session, *arguments):
            finished = original(session, *arguments)
            return finished if finished.seconds is None else replace(finished, seconds=read())

        monkeypatch.setattr(afim.Session, "_run", run)

    return install


def about(seconds):
    jitter = itertools.cycle([1.00001, 1.01307, 0.99113, 1.00719, 0.98531])
    return lambda: round(seconds * next(jitter), 6)


@pytest.fixture(scope="module")
def storage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    afim.bench(MODELS, save="before", storage=folder, **QUICK)
    return folder


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        ([1, 1.1, 0.9], [2, 2.1, 1.9], "slower"),
        ([1, 1.1, 0.9], [0.5, 0.6, 0.4], "faster"),
        ([1, 1.001, 1.002], [1.05, 1.051, 1.052], "within the noise"),
        ([1, 2, 3], [1.5, 2.5, 3.5], "within the noise"),
        ([1.0 + k / 100 for k in range(8)] + [9], [2.0 + k / 100 for k in range(9)], "slower"),
        ([1], [9, 9, 9], "too few runs to tell"),
    ],
)
def test_which_changes_are_beyond_the_noise(before, after, change):
    assert classify(before, after) == change


def test_a_saved_run_holds_its_date_machine_versions_and_models(storage):
    (path,) = storage.glob("*/0001_before.json")
    saved = json.loads(path.read_text())
    assert [afim.Model(entry["definition"]) for entry in saved["afim"]["models"]] == list(MODELS.values())
    assert saved["datetime"].endswith("+00:00") and saved["afim"]["machine"]["versions"]["afim"]
    assert [entry["stats"]["rounds"] for entry in saved["benchmarks"]] == [3, 3]


def test_pytest_benchmark_reads_a_saved_run(storage):
    pytest.importorskip("pytest_benchmark")
    command = [sys.executable, "-m", "pytest_benchmark", "--storage", storage, "compare", "0001"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "information[second-native-linear]" in done.stdout


def test_a_change_is_marked_and_no_run_is_overwritten(clock, tmp_path):
    clock(about(1.0))
    first = afim.bench(MODELS["first"], save="base", storage=tmp_path, **QUICK).saved
    text = first.read_text()
    clock(about(3.0))
    later = afim.bench(MODELS, save="base", compare="base", storage=tmp_path, **QUICK)
    (cell,) = later.comparison["cells"]
    assert (cell["table"], cell["change"], round(cell["ratio"])) == ("first", "slower", 3)
    assert later.comparison["models_not_in_it"] == ["second"]
    assert "changed beyond the noise: 1 of 1" in str(later)
    assert (later.saved.name, first.read_text()) == ("0002_base.json", text)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (afim.arma(0.7), {"compare": "before"}, r"other models \(first and second\)"),
        ({"first": afim.arma(0.7)}, {"compare": 1}, "first has changed since"),
        (MODELS, {"compare": "before", "quantity": "spectrum"}, "timed the quantity information"),
        (MODELS, {"compare": "after"}, "no run called 'after'; the latest are 0001_before"),
        (MODELS, {"compare": EXAMPLES / "arma22.toml"}, "is not a run that"),
        (MODELS, {"save": "../elsewhere"}, "a name has only letters"),
        ([], {}, "no models"),
    ],
)
def test_refusals_come_before_any_measurement(storage, monkeypatch, model, options, cause):
    monkeypatch.delattr(afim.Session, "_run")
    with pytest.raises(afim.InputError, match=cause):
        afim.bench(model, storage=storage, **QUICK, **options)


def test_a_clock_of_whole_milliseconds_is_averaged(clock):
    phases = (k * (math.sqrt(5) - 1) / 2 % 1 for k in itertools.count())
    clock(lambda: math.floor(next(phases) + 0.4) / 1000)
    result = afim.bench(MODELS["first"], **QUICK)
    (cell,) = result.cells
    assert cell["seconds"] == pytest.approx(4e-4, rel=0.25) and cell["iterations"] > 5
    assert "is coarse" in str(result)


def test_a_transcript_fills_a_row_of_the_papers_tables(cli, tmp_path):
    """SymPy's output stands for that of an engine on another machine."""
    outputs = []
    for name in "arma22", "varma11":
        script = afim.script(afim.load(EXAMPLES / f"{name}.toml"), "sympy")
        outputs.append(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout)
    (tmp_path / "out.txt").write_text(outputs[0] + outputs[1] + outputs[0].replace("425/48", "425/47"))
    (tmp_path / "good.txt").write_text(outputs[0])
    arguments = ["bench", "--backends", "native", "--methods", "linear", "--repeats", 1, "--transcript"]
    assert cli(*arguments, tmp_path / "out.txt", "-o", tmp_path / "t.csv").code == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "t.csv").read_text())))
    imported = [(row["table"], row["status"], row["runs"]) for row in rows if row["imported"] == "True"]
    assert imported == [("arma22", "differ", "0"), ("varma11", "agree", "1")]
    other = cli(*arguments, tmp_path / "good.txt", EXAMPLES / "airline.toml", EXAMPLES / "armax.toml")
    assert other.code == 2 and "none of these models" in other.err


def test_a_quantity_with_one_native_method_is_checked_by_sympy():
    (cell,) = afim.bench(MODELS["first"], quantity="spectrum", **QUICK).cells
    assert (cell["status"], len(cell["times"])) == ("agree", 3)


@pytest.mark.thorough
def test_one_files_row_has_its_name_and_the_csv_has_the_change(cli, tmp_path):
    (tmp_path / "ar1.toml").write_text("ar = [0.5]\n")
    options = ["--backends", "native", "--methods", "linear", "--repeats", 1, "--storage", tmp_path]
    cli("bench", tmp_path / "ar1.toml", *options, "--save", "before")
    outcome = cli("bench", tmp_path / "ar1.toml", *options, "--compare", "before", "--format", "csv")
    (row,) = csv.DictReader(outcome.out.splitlines())
    assert (row["table"], row["change"]) == ("ar1", "too few runs to tell")
    assert float(row["ratio"]) == pytest.approx(float(row["seconds"]) / float(row["earlier_seconds"]))
