"""Choosing among the four programs that run Wolfram Language."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from afim.engines import Engine, Program, named_program, require_package
from afim.errors import UnavailableError, unknown_name_message

_DRIVERS = "afim.backends.mathematica.drivers"
# A message such as `Power::infy: …`, or woxi's own report of a script that it cannot run.
ERROR_MARKS = r"\w::\w+:|^Error\b|not yet implemented in Woxi"
_FUNCTIONS = {
    "residue": "Residue",
    "residue-sum": "ResidueSum",
    "integral": "Integrate",
    "contour": "ContourIntegrate",
}
# Linux and Windows keep a folder for each version; macOS has one application for each product.
_KERNEL = Program(
    ("WolframKernel", "MathKernel"),
    "AFIM_WOLFRAM_KERNEL",
    (
        "/usr/local/Wolfram/*/*/Executables/WolframKernel",
        "/opt/Wolfram/*/*/Executables/WolframKernel",
        "{programs}/Wolfram*.app/Contents/MacOS/WolframKernel",
        "{programs}/Mathematica*.app/Contents/MacOS/WolframKernel",
        "{programs}/Wolfram Research/*/*/WolframKernel.exe",
    ),
)
_SCRIPT = Program(
    ("wolframscript",),
    "AFIM_WOLFRAMSCRIPT",
    (
        "{programs}/Wolfram*.app/Contents/MacOS/wolframscript",
        "{programs}/Mathematica*.app/Contents/MacOS/wolframscript",
        "{programs}/Wolfram Research/WolframScript/wolframscript.exe",
    ),
)
_WOXI = Program(("woxi",), "AFIM_WOXI")
_MATHICS = Program(("mathics3", "mathics"), "AFIM_MATHICS")


def locate() -> Engine:
    """The engine that a variable names, or else each that is installed, to be tried in turn."""
    if path := named_program():
        return _engine_by_file_name(path)
    if choice := os.environ.get("AFIM_WOLFRAM", "").strip().lower():
        if choice not in _ENGINES:
            raise UnavailableError(f"AFIM_WOLFRAM: {unknown_name_message('engine', choice, _ENGINES)}")
        return _ENGINES[choice][1]()
    for program, find in _ENGINES.values():
        if program.named:  # an engine that the user named is never replaced by another
            return find()
    first = None
    for _, find in reversed(_ENGINES.values()):
        with contextlib.suppress(UnavailableError):
            first = replace(find(), fallback=first)
    if first is None:
        raise UnavailableError("no Wolfram kernel, wolframscript, woxi or Mathics3 was found")
    return first


def _engine_by_file_name(path: str) -> Engine:
    """The engine of `mathematica@PROGRAM`. The four are started differently, so the file's name decides."""
    name = Path(path).name.lower()
    choice = next((key for key in ("wolframscript", "woxi", "mathics") if key in name), "kernel")
    return _ENGINES[choice][1]()


def _missing_methods(name: str, *methods: str) -> dict[str, str]:
    return {method: f"{name} has no working {_FUNCTIONS[method]}; it needs Mathematica" for method in methods}


def _kernel() -> Engine:
    path = _KERNEL.find()
    require_package("wolframclient")
    return Engine(
        "Mathematica",
        "Mathematica",
        f"{_DRIVERS}:KernelDriver",
        (path,),
        error_marks=ERROR_MARKS,
        licensed=True,
    )


def _wolframscript() -> Engine:
    command = (_SCRIPT.find(), "-file")
    return Engine(
        "wolframscript",
        "Mathematica",
        f"{_DRIVERS}:ScriptDriver",
        command,
        error_marks=ERROR_MARKS,
        licensed=True,
    )


def _woxi() -> Engine:
    return Engine(
        "woxi",
        core="woxi",
        driver=f"{_DRIVERS}:InterpreterDriver",
        arguments=(_WOXI.find(), "repl"),
        environment={"PYTHONUNBUFFERED": "1"},
        error_marks=ERROR_MARKS,
        missing=_missing_methods("woxi", *_FUNCTIONS),
    )


def _mathics() -> Engine:
    return Engine(
        "Mathics3",
        core="SymPy",
        driver=f"{_DRIVERS}:InterpreterDriver",
        # Its interactive loop would make folders in the user's home; a file on standard input does not.
        arguments=(_MATHICS.find(), "--quiet", "--no-readline", "--file", "-"),
        environment={
            "PYTHONUNBUFFERED": "1",
            "SYMPY_GROUND_TYPES": "python",  # with FLINT it would be no independent check on `native`
            "XDG_CONFIG_HOME": ".",  # for its history file
        },
        error_marks=ERROR_MARKS,
        missing=_missing_methods("Mathics3", "residue", "residue-sum", "contour")
        | {"short": "Mathics3 has no Adjugate, which a short script needs; use `--style full`"},
    )


_ENGINES: dict[str, tuple[Program, Callable[[], Engine]]] = {
    "kernel": (_KERNEL, _kernel),
    "wolframscript": (_SCRIPT, _wolframscript),
    "woxi": (_WOXI, _woxi),
    "mathics": (_MATHICS, _mathics),
}
