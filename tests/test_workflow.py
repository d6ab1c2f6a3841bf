"""CI requires only the engines that it installs."""

import re
from pathlib import Path

from afim.codegen.registry import backend_names

ROOT = Path(__file__).parents[1]
FROM_PIP = {"native", "sympy", "symengine", "mathematica"}
PROGRAMS = set(backend_names()) - FROM_PIP


def test_the_linux_job_installs_every_engine():
    packages = re.search(r"packages=\((.*)\)", (ROOT / ".ci/run").read_text())[1].split()
    assert {package.split("-")[0] for package in packages} == PROGRAMS


def test_the_other_jobs_install_each_engine_or_declare_it_absent():
    text = (ROOT / ".github/workflows/ci.yml").read_text()
    assert "setup-r" in text
    for system, installer in [("macos", "brew install"), ("windows", "choco install --yes --no-progress")]:
        installed = re.search(f"{installer} (.*)", text)[1].split()
        absent = re.search(rf"os: {system}-latest\s+absent: (.*)", text)[1].split(",")
        assert sorted([*installed, *absent, "r"]) == sorted(PROGRAMS)
