"""Resuming after a kill or a truncated file, and recovering from dead workers."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

import afim
from afim.validation.sweeps import dispatch, workers
from afim.validation.sweeps.record_file import RecordFile
from afim.validation.sweeps.records import JsonLines

pytestmark = pytest.mark.thorough

MODEL = afim.arma(["a"], ["b"])
GRID = {"a": "0:1:1/3", "b": "-1/3,0.5"}


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module", params=["jsonl", "csv"])
def finished(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / f"whole.{request.param}"
    return path, afim.sweep(MODEL, grid=GRID, output=path, jobs=1)


def test_a_file_cut_at_any_byte_keeps_just_its_whole_lines(finished, tmp_path):
    whole, result = finished
    data, records, path = whole.read_bytes(), list(result), tmp_path / "cut"
    for size in range(0, len(data) + 1, 7):
        path.unlink(missing_ok=True)
        path.write_bytes(data[:size] + b"\0" * (size % 3 * 300))
        record_file = RecordFile(path, result._record_file._formatter, records[0]["sweep"])
        record_file._next_sync = float("inf")
        kept = list(record_file.resume(len(records)))
        assert len(kept) == max(0, data[:size].count(b"\n") - (whole.suffix == ".csv"))
        for record in records[len(kept) :]:
            record_file.append(record)
        record_file._file.close()
        assert path.read_bytes() == data


def test_resuming_gives_the_same_file_and_summary(finished, tmp_path):
    whole, expected = finished
    path = tmp_path / whole.name
    path.write_bytes(whole.read_bytes()[:-400])
    result = afim.sweep(MODEL, grid=GRID, output=path, jobs=1, timeout=99)
    assert 0 < result.resumed < 8
    assert path.read_bytes() == whole.read_bytes()
    assert result.counts == expected.counts
    assert afim.sweep(MODEL, grid=GRID, output=path).resumed == 8


@pytest.mark.parametrize(
    "change",
    [
        {"n": 7},
        {"grid": GRID | {"b": "-1/3,0.6"}},
        {"backends": "sympy"},
        {"models": afim.arma(["b"], ["a"])},
    ],
    ids=str,
)
def test_another_sweeps_file_is_left_alone(finished, change):
    path, _ = finished
    before = path.read_bytes()
    with pytest.raises(afim.InputError, match="was not written by this sweep"):
        afim.sweep(**{"models": MODEL, "grid": GRID, "output": path} | change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", [b"my thesis", b"{}\n", b"\0\0\0data", b"\n"])
def test_an_unrelated_file_is_left_alone(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(afim.InputError, match="was not written by this sweep"):
        afim.sweep(random=1, output=tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == content


def test_a_file_with_a_line_missing_is_refused(finished, tmp_path):
    whole, _ = finished
    lines = whole.read_bytes().splitlines(keepends=True)
    path = tmp_path / whole.name
    path.write_bytes(b"".join(lines[:3] + lines[4:]))
    with pytest.raises(afim.InputError, match="line 4: not this sweep's next record"):
        afim.sweep(MODEL, grid=GRID, output=path)


def test_two_sweeps_cannot_share_a_file(tmp_path):
    record_file = RecordFile(tmp_path / "out", JsonLines(), "s")
    with pytest.raises(afim.InputError, match="another sweep is writing"):
        afim.sweep(random=1, output=tmp_path / "out")
    record_file.close()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_sweep_leaves_nothing_and_resumes(tmp_path, monkeypatch, number):
    path, scratch = tmp_path / "out.jsonl", tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    arguments = [
        "sweep",
        "--random",
        "1000000",
        "--shape",
        "arma",
        "--backends",
        "native",
        "-j",
        "1",
        "-o",
        path,
    ]
    process = subprocess.Popen([sys.executable, "-m", "afim", *arguments], stderr=subprocess.PIPE, text=True)
    try:
        until(lambda: path.exists() and path.read_bytes().count(b"\n") >= 5)
        children = psutil.Process(process.pid).children(recursive=True)
    finally:
        process.send_signal(number)
    said = process.communicate()[1]
    assert ("the same command resumes" in said) == (number == signal.SIGTERM)
    assert len(children) >= 2
    until(lambda: all(map(is_gone, children)) and not list(scratch.iterdir()))

    kept = path.read_bytes().count(b"\n")
    options = {"shapes": "arma", "backends": "native", "output": path, "jobs": 1}
    result = afim.sweep(random=kept + 5, **options)
    assert (result.resumed, result.agree) == (kept, True)
    assert [json.loads(line)["index"] for line in path.read_text().splitlines()] == list(range(kept + 5))
    with pytest.raises(afim.InputError, match="more than the 2 asked for"):
        afim.sweep(random=2, **options)


FAULTY = """
import os, time
from pathlib import Path
from afim.validation.sweeps.driver import SweepDriver

class Faulty(SweepDriver):
    def check(self, case):
        mark, value = Path(__file__).with_suffix(".died"), case["at"]["a"]
        if value == "1/5" or (value == "1/10" and not mark.exists()):
            mark.touch()
            os._exit(9)
        if value == "3/10":
            time.sleep(600)
        fields = super().check(case)
        if value == "2/5":
            self.last_check._local.null_vectors = [{}]
        return fields
"""


def test_a_worker_that_dies_hangs_or_gives_a_wrong_verdict(tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(FAULTY)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(workers, "_WORKER_ENGINE", replace(workers._WORKER_ENGINE, driver="faulty:Faulty"))
    before = set(psutil.Process().children(recursive=True))
    records = list(
        afim.sweep(afim.arma(["a"]), grid={"a": "0:0.5:0.1"}, backends="native", timeout=3, jobs=1)
    )
    assert [record["status"] for record in records] == ["ok", "ok", "error", "timeout", "differ", "ok"]
    assert "the worker's process died (exit code 9)" in records[2]["reason"]
    assert records[4]["reason"] == "the matrix has rank 1, but the verdict says 0"
    assert afim.Model(records[4]["definition"]) == afim.arma([0.4])
    assert set(psutil.Process().children(recursive=True)) <= before


def test_work_behind_a_slow_model_is_bounded(monkeypatch):
    """Memory stays flat only if cases stop being taken while the first is unanswered."""
    taken, seen = [], []

    def run_batch(pool_id, plan, cases):
        if cases[0] == 0:
            until(lambda: len(taken) >= 2 * dispatch._MAX_PENDING)
            time.sleep(0.2)
            seen.append(len(taken))
        return [{"twice": 2 * case} for case in cases], 1e-4

    monkeypatch.setattr(workers, "run_batch", run_batch)
    cases = (taken.append(case) or case for case in range(20_000))
    with dispatch.local_executor(None, 2) as pool:
        results = list(dispatch.results_in_order(pool, None, cases, lambda: None))
    assert results == [(case, {"twice": 2 * case}) for case in range(20_000)]
    assert seen[0] <= 2 * dispatch._MAX_PENDING + dispatch._MAX_BATCH
