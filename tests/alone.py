"""Exported scripts, run as their headers say and not through afim."""

import os
import subprocess
import sys

import pytest

from afim.codegen.registry import get_backend
from afim.engines import find_program

COMMANDS = {
    "native": [sys.executable, "FILE"],
    "sympy": [sys.executable, "FILE"],
    "symengine": [sys.executable, "FILE"],
    "maxima": ["maxima", "--very-quiet", '--batch-string=batchload("FILE")$'],
    "mathematica": ["woxi", "run", "FILE"],
    "octave": ["octave-cli", "--no-history", "FILE"],
    "r": ["Rscript", "FILE"],
    "singular": ["Singular", "-q", "FILE"],
    "yacas": ["yacas", "-pc", "FILE"],
}


def run_alone(backend, text, folder, name=None):
    """All that the script prints, errors included."""
    program, *arguments = COMMANDS[backend]
    if not (found := find_program(program)) and not os.environ.get("AFIM_REQUIRE_ENGINES"):
        pytest.skip(f"{program} is not installed")
    name = name or f"exported{get_backend(backend).suffix}"
    (folder / name).write_text(text, encoding="utf-8")
    return subprocess.run(
        [found, *(argument.replace("FILE", name) for argument in arguments)],
        cwd=folder,
        env=os.environ | {"PYTHON": sys.executable, "PYTHONUTF8": "1", "MAXIMA_USERDIR": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    ).stdout
