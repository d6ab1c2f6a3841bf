import subprocess
import sys
from pathlib import Path

import known
import pytest

import afim


def run_alone(text, tmp_path):
    (tmp_path / "script.py").write_text(text, encoding="ascii")
    return subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize("backend", ["native", "sympy"])
@pytest.mark.thorough
def test_exported_script_runs_alone_and_can_be_edited(backend, tmp_path):
    out = run_alone(afim.script(known.model("arma22"), backend), tmp_path)
    assert "[425/48, 125/16, -2150/449, -2000/449]" in out
    assert out.endswith("determinant: 6103515625/1277343936\nverdict: identifiable\n")

    text = afim.script(afim.arma(0.3, -0.5), backend)
    edited = text.replace('"3/10"', '"0.5"').replace("[0.3]", "[0.5]")
    assert run_alone(edited, tmp_path).endswith("determinant: 0\nverdict: not identifiable\n")


@pytest.mark.parametrize("backend", ["native", "sympy"])
def test_coefficient_longer_than_python_compiles(backend, tmp_path):
    assert "verdict: identifiable" in run_alone(afim.script(afim.arma("0." + "3" * 4400), backend), tmp_path)


def test_users_text_stays_text(tmp_path):
    model = afim.arma("φ", "lambda").replace(sample={"columns": ['"""\nraise SystemExit(9)\n{{ 1/0 }}']})
    assert "verdict: identifiable wherever" in run_alone(afim.script(model, "native"), tmp_path)


def test_golden_script():
    golden = Path(__file__).parent / "golden" / "sympy_arma22.py.txt"
    text = afim.script(known.model("arma22"), "sympy").replace(afim.__version__, "VERSION")
    assert text == golden.read_text(encoding="ascii")
