"""A backend in a package of its own is found and run with no change to afim."""

import json
import os
import subprocess
import sys

import pytest

BACKEND = """
import sys
from afim.engines import Backend, CommandDriver, Engine, Method, Syntax

class Driver(CommandDriver):
    def start(self):
        return "Fractions 1.0"

BACKEND = Backend(
    name="toy",
    suffix=".py",
    syntax=Syntax(integer="F({p})", fraction="F({p}, {q})"),
    methods={"closed-form": Method()},
    locate=lambda: Engine("Fractions", "Python", "toy_backend:Driver", (sys.executable,)),
    install="pip install toy",
    templates="toy_backend",
)
"""
TEMPLATE = """from fractions import Fraction as F
a = {{ parameters[0].value }}
print(f"AFIM BEGIN 1 1\\n[{1 / (1 - a * a)}]\\nAFIM END 0")
"""


def compare(tmp_path, template, backends, methods):
    files = {
        "toy_backend/__init__.py": BACKEND,
        "toy_backend/toy/closed-form.j2": template,
        "toy-1.dist-info/METADATA": "Name: toy\nVersion: 1\n",
        "toy-1.dist-info/entry_points.txt": "[afim.backends]\ntoy = toy_backend:BACKEND\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = ["compare", "--ar", "0.3", "--backends", backends, "--methods", methods, "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "afim", *command],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    return json.loads(done.stdout)["runs"]


def test_a_backend_from_another_package(tmp_path):
    runs = compare(tmp_path, TEMPLATE, "toy", "closed-form")
    assert [(run["backend"], run["status"]) for run in runs] == [("toy", "agree"), ("native", "agree")]
    assert runs[0]["engine"] == "Fractions 1.0"


def test_a_broken_template_fails_its_own_run_alone(tmp_path):
    runs = compare(tmp_path, "\n\n{{ paramters }}", "toy,native", "closed-form,linear,soderstrom")
    assert [run["status"] for run in runs if run["status"] != "unsupported"] == ["error", "agree", "agree"]
    assert runs[0]["reason"].endswith("closed-form.j2, line 3: 'paramters' is undefined")


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"linear": "\n{% if %}"}, r"linear\.j2, line 2: Expected an expression"),
        ({"linear": '{% include "part.j2" %}', "part": "\n\n{{ 1 // 0 }}"}, r"part\.j2, line 3: ZeroDiv"),
        ({"linear": '\n{% include "none.j2" %}'}, r"linear\.j2, line 2: there is no native/none\.j2"),
        ({"other": ""}, r"there is no native/linear\.j2"),
        ({}, "a template of the native backend cannot be loaded"),
    ],
)
def test_each_fault_of_a_template_is_located(tmp_path, monkeypatch, files, said):
    from dataclasses import replace

    import afim
    from afim.codegen import registry, scripts

    package = tmp_path / tmp_path.name
    (package / "native" if files else package).mkdir(parents=True)
    (package / "__init__.py").touch()
    for name, text in files.items():
        (package / "native" / f"{name}.j2").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    backend = replace(registry.get_backend("native"), templates=package.name)
    with pytest.raises(afim.EngineError, match=said):
        scripts.render(afim.arma(0.5), backend, "linear", "information")
