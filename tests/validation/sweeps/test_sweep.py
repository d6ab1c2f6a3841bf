"""Sources, records, cross-validation and the map."""

import csv
import errno
import io
import json
import subprocess
import sys
from fractions import Fraction

import known
import numpy as np
import psutil
import pytest
from linear import written

import afim
from afim.validation.sweeps import chart
from afim.validation.sweeps.driver import SweepDriver
from afim.validation.sweeps.grids import Grid
from afim.validation.sweeps.loci import singular_set
from afim.validation.sweeps.plans import Plan

ARMA11 = afim.arma(["a"], ["b"])
GRID = {"a": "-1:1:0.25", "b": "-0.75:1:0.25"}


@pytest.fixture(scope="module")
def grid():
    return afim.sweep(ARMA11, grid=GRID, n=400, jobs=2)


def test_a_grid_against_the_closed_form(grid):
    records = list(grid)
    assert [record["index"] for record in records] == list(range(72))
    for record in records:
        a, b = map(Fraction, record["at"].values())
        assert record["status"] == ("outside" if max(abs(a), abs(b)) >= 1 else "ok")
        if record["status"] == "ok":
            assert record["identifiable"] == (a != -b)
        if record["identifiable"]:
            expected = [((1 - v * v) / 400) ** 0.5 * abs((1 + a * b) / (a + b)) for v in (a, b)]
            assert record["standard_errors"] == pytest.approx(expected, rel=1e-12)
    assert grid.counts == {"ok": 49, "outside": 23, "invalid": 0, "timeout": 0, "error": 0, "differ": 0}
    assert grid.agree is None
    assert "72 models: 42 identifiable, 7 not identifiable, 23 outside" in str(grid)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("0:0.3:0.1", ["0", "1/10", "1/5", "3/10"]),
        ("1:0:-1/3", ["1", "2/3", "1/3", "0"]),
        ("0:1:0.4", ["0", "2/5", "4/5"]),
        ("1/7, 0.5, .5", ["1/7", "1/2"]),
        ([0.1, Fraction(1, 3)], ["1/10", "1/3"]),
        (0.25, ["1/4"]),
    ],
)
def test_steps_are_exact(values, expected):
    assert [str(point["a"]) for point in Grid(ARMA11, {"a": values}).points()] == expected


def test_the_map(grid, tmp_path):
    figure = grid.plot(tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    first = figure.axes[0]
    assert (first.get_title(), first.get_xlabel(), first.get_ylabel()) == ("ar.L1", "a", "b")
    _, errors, curve = first.collections
    at_half_and_zero = errors.get_array()[3, 6]
    assert at_half_and_zero == pytest.approx((0.75 / 400) ** 0.5 * 2)
    points = curve.get_paths()[0].vertices
    assert abs(points.sum(axis=1)).max() < 1e-9
    assert 0.85 < abs(points).max() < 0.9
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["not stationary", "not invertible", "singular grid point", "singular curve"]


def test_a_singular_point_between_grid_points():
    model = afim.arma(["(r - 0.2)^2 - k^2", "(r - 0.2)*k"], parameters={"r": 0.1, "k": 0.1})
    figure = afim.sweep(model, grid={"k": "-0.45:0.45:0.3", "r": "-0.1:0.5:0.2"}, jobs=1).plot()
    assert "k" in figure.get_suptitle()
    points = figure.axes[0].lines[0].get_xydata()
    assert points.tolist() == [pytest.approx([0, 0.2])]


def test_singular_points_where_two_conditions_meet():
    model = afim.arma(["a^2 - 0.5", "b - a", 0.1], fixed=["ar.L3"])
    assert singular_set(model, ["a", "b"]) == {"curves": [], "angles": [], "points": [], "incomplete": False}
    model = afim.arma(["a"], ["-b/2"], exog={"coefficients": [1, "a^2 - a - 0.5"]})
    found = singular_set(model, ["b", "a"])
    assert found["curves"] == []
    assert sorted(found["points"]) == [pytest.approx([s * 2**0.5, s * 0.5**0.5]) for s in (-1, 1)]


@pytest.mark.parametrize(
    ("pole", "value"),
    [("cos(w)", np.cos), ("sin(3*w)", lambda w: np.sin(3 * w)), ("w*cos(1)", lambda w: w * np.cos(1))],
)
def test_a_singular_curve_with_angles_lies_where_the_roots_cancel(pole, value):
    model = written(f"y[t] = {pole}/2*y[t-1] + e[t] + m*e[t-1]", noise={"e": 1}, m="m", w="w")
    found, w = singular_set(model, ["w", "m"]), np.linspace(0.2, 3.5, 12)
    below, above = (
        np.prod(
            [
                chart._evaluate_curve(terms, found["angles"], w, -value(w) / 2 + gap)
                for terms in found["curves"]
            ],
            0,
        )
        for gap in (-1e-6, 1e-6)
    )
    assert (below * above < 0).all() and found["points"] == []


def test_singular_values_that_cannot_be_listed_are_no_failure():
    model = written(
        "y[t] = x[t] + e[t]", "x[t] = r*x[t-1] + u[t]", noise={"e": "h", "u": "q"}, r=1, h="h", q="q"
    )
    driver = object.__new__(SweepDriver)
    driver.set_plan(Plan(afim.__version__, None, 60, [], [], None))
    fields = driver.check({"text": model.to_toml()})
    assert (fields["status"], fields["identifiable"], "singular_when" in fields) == ("ok", True, False)
    assert "not listed" in fields["reason"]


def test_a_folder_with_bad_files(cli, tmp_path):
    for name in ("arma22", "common-factor"):
        known.model(name).save(tmp_path / f"{name}.toml")
    (tmp_path / "binary.json").write_bytes(b"\1\2\0" + b"x" * 50)
    (tmp_path / "explosive.toml").write_text("ar = [2]")
    (tmp_path / "notes.txt").write_text("not a model")
    (tmp_path / "symbols.toml").write_text('ar = ["a"]\nma = ["b"]')
    outcome = cli("sweep", tmp_path, "-j", 1)
    records = [json.loads(line) for line in outcome.out.splitlines()]
    assert outcome.code == 2
    assert [(r["status"], r["identifiable"]) for r in records] == [
        ("ok", True),
        ("invalid", None),
        ("ok", False),
        ("invalid", None),
        ("ok", True),
    ]
    assert "not stationary" in records[3]["reason"]
    assert records[4]["singular_when"] == ["a + b"]
    assert "explosive.toml" in outcome.err


def test_json_lines_and_models_in_csv(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [
        '{"ar": [0.5]}',
        "",
        "ar = [0.5]",
        '{"ar": [0.5',
        '{"ma": "' + "1" * 2**21 + '"}',
        '{"ma": [0.6]}',
    ]
    (tmp_path / "=1+1.jsonl").write_text("\r\n".join(lines), encoding="utf-16")
    stream = io.StringIO()
    models = iter(["=1+1.jsonl", known.model("airline")])
    result = afim.sweep(models, n=100, output=stream, format="csv", jobs=1)
    rows = list(csv.DictReader(io.StringIO(stream.getvalue())))
    assert [row["status"] for row in rows] == ["ok", "invalid", "invalid", "invalid", "ok", "ok"]
    assert rows[4]["name"] == "'=1+1.jsonl, line 6"
    assert json.loads(rows[4]["standard_errors"]) == [pytest.approx(0.08)]
    assert "limit of 1 MiB" in rows[3]["reason"]
    assert [record["rank"] for record in result] == [1, None, None, None, 1, 2]


@pytest.mark.thorough
def test_every_family_agrees_across_engines(cli, tmp_path):
    outcome = cli("sweep", "--random", 16, "--backends", "sympy", "-j", 1, "-o", tmp_path / "r.csv", "--json")
    assert outcome.code == 0
    assert (outcome.json["agree"], outcome.json["agreeing"]) == (True, 16)
    assert outcome.json["not_identifiable"] > 0
    assert [(run["backend"], run["agree"]) for run in outcome.json["runs"]] == [("native", 16), ("sympy", 16)]
    assert [path.name for path in tmp_path.iterdir()] == ["r.csv"]


def test_engines_stay_running():
    mine, seen = psutil.Process(), set()
    before = set(mine.children(recursive=True))

    def look(*_):
        seen.update(set(mine.children(recursive=True)) - before)

    assert afim.sweep(random=12, shapes="arma", backends="native", jobs=1, progress=look).agree
    assert len(seen) == 4  # the sweep's process and the engine's, each with its reaper


def test_a_missing_engine_is_refused_at_once(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli("sweep", "--random", 1000, "--backends", "maxima")
    assert (outcome.code, outcome.out) == (3, "")
    assert "maxima" in outcome.err


def test_a_full_disk():
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(afim.InputError, match="cannot be written: No space"):
        afim.sweep(random=1, output=Full())


@pytest.mark.thorough
def test_a_disagreement_is_saved(cli, tmp_path):
    """SymPy's integrator gives 0 for an AR(1)."""
    path = tmp_path / "out.jsonl"
    options = ("--backends", "sympy", "--methods", "contour", "-o", path)
    outcome = cli("sweep", "--ar", "a", "--grid", "a=0.5,2", *options, "-j", 1)
    assert outcome.code == 1
    assert "The engines disagree on 1 of 1 model." in outcome.text
    record = json.loads(path.read_text().splitlines()[0])
    assert (record["status"], record["agree"]) == ("differ", False)
    assert "is 0, but 4/3" in record["reason"]
    (folder,) = (tmp_path / "out-disagreements").iterdir()
    assert str(folder) == record["saved"]
    assert afim.load(folder / "model.toml") == afim.arma([0.5])
    assert (folder / "native_linear.py").read_text() == afim.script(afim.arma([0.5]), "native")
    assert "integrate" in (folder / "sympy_contour.py").read_text()
    assert "[0]" in (folder / "sympy_contour.out").read_text()


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text("import afim\nprint('once')\nprint(len(afim.sweep(random=4, jobs=2)))\n")
    assert subprocess.check_output([sys.executable, script], text=True, timeout=120).split() == ["once", "4"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "no models"),
        ("missing.toml", "cannot be read"),
        (".", "there are no models in ."),
        ("--random 0", "at least 1"),
        ("--seed 1", "for random models"),
        ("a.toml --random 3", "not both"),
        ("--ar a", "describe the model of a --grid"),
        ("--grid a=0:1:0.1", "needs one model"),
        ("--ar 0.5 --grid a=0", "no symbols or named parameters"),
        ("--ar alpha --grid alpah=0", "did you mean 'alpha'"),
        ("--ar a --grid a", "expected NAME="),
        ("--ar a --grid a=0 --grid a=1", "given twice"),
        ("--ar a --grid a=0:1", "START:STOP:STEP"),
        ("--ar a --grid a=0:1:0", "does not lead"),
        ("--ar a --grid a=1:0:0.1", "does not lead"),
        ("--ar a --grid a=0:1:1e-30", "more points than the limit"),
        ("--ar a --grid a=0,0.5 --plot m.png", "exactly two names"),
        ("--ar a,b,c --grid a=0,0.5 --grid b=0,0.1 --plot m.png", "give c one with --set"),
        ("--random 1 --backends simpy", "did you mean 'sympy'"),
        ("--random 1 -j 0", "jobs"),
        ("--random 1 -o no/folder.csv", "there is no folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("sweep", "-o", "out.jsonl", *line.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
