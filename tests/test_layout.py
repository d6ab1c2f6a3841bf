"""Rules of the architecture that import-linter cannot see."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import afim
from afim.estimation.fitting import OPTIONS
from afim.io.options import ReadOptions

SOURCE = Path(__file__).parents[1] / "bridge"


def outside_the_model(pattern):
    return [
        str(path.relative_to(SOURCE))
        for path in SOURCE.rglob("*.py")
        if SOURCE / "model" not in path.parents and re.search(pattern, path.read_text(encoding="utf-8"))
    ]


def test_a_model_is_opened_only_through_its_door():
    assert outside_the_model(r"form_of\(")
    assert not outside_the_model(r"\._definition|\._sympy_symbols|(?<!self)\._form\b")


def test_nothing_asks_for_a_models_kind():
    assert not outside_the_model(r"model\.kind\b")


def test_fit_takes_just_the_options_that_estimators_declare():
    common = {"data", "order", "kind", "method", "log", "columns", "progress", *ReadOptions._fields}
    common.remove("inherited")  # which is no keyword
    common |= {"level", "profile", "derived"}
    assert set(inspect.signature(afim.fit).parameters) == common | set(OPTIONS)


def test_a_verdict_imports_nothing_heavy():
    program = "import sys; from afim.cli.main import run; run(['check', '--ar', '.5']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "flint" in loaded
    libraries = {"numpy", "scipy", "sympy", "jinja2", "rich"}
    assert not (libraries | {"afim.engines", "afim.estimation", "afim.io"}) & set(loaded)
