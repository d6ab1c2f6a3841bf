"""`BACKEND@PROGRAM`: the engine of a backend at the installation that the user names.

A backend's own `locate` runs while `named_program` holds the path, so a backend that finds its program
through `Program`, or runs on `PythonDriver`, needs no code for this.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from afim.codegen.backend import Engine
from afim.errors import UnavailableError, quoted

USER_FOLDER = "AFIM_USER_FOLDER"
"""The environment variable that gives a worker process the user's working folder, for relative paths."""

_PYTHON_DRIVERS = ("afim.engines:PythonDriver", "afim.engines.drivers:PythonDriver")
_NAMED_PROGRAM: ContextVar[str | None] = ContextVar("named_program", default=None)


def named_program() -> str | None:
    """Inside a backend's `locate`: the path of PROGRAM in `BACKEND@PROGRAM`, or None if there is none."""
    return _NAMED_PROGRAM.get()


def program_path(program: str) -> str | None:
    """The absolute path of a program that is given by its path or by its name on PATH.

    Links are not followed: a virtual environment's Python is a link, and its own path selects the packages.
    """
    text = os.path.expanduser(program)  # noqa: PTH111, since `Path` would drop the `./` of `./maxima`
    if Path(text).name != text:
        text = os.path.join(os.environ.get(USER_FOLDER, ""), text)  # noqa: PTH118
    path = shutil.which(text)
    return path and str(Path(path).absolute())


def locate_installation(locate: Callable[[], Engine], program: str) -> Engine:
    """The engine that `locate` declares, run by `program`. No other installation is tried."""
    path = program_path(program)
    if path is None:
        raise UnavailableError(f"{quoted(program, 200)} {_why_not_a_program(program)}")
    token = _NAMED_PROGRAM.set(path)
    try:
        engine = replace(locate(), fallback=None)
    finally:
        _NAMED_PROGRAM.reset(token)
    if engine.driver in _PYTHON_DRIVERS:
        driver = "afim.engines.other_python:OtherPythonDriver"
        return replace(engine, driver=driver, arguments=(path, *engine.arguments))
    if path not in engine.arguments:
        raise UnavailableError("this backend takes no program after `@`: its `locate` does not use `Program`")
    return engine


def _why_not_a_program(program: str) -> str:
    path = os.path.join(os.environ.get(USER_FOLDER, ""), os.path.expanduser(program))  # noqa: PTH111, PTH118
    if os.path.isdir(path):  # noqa: PTH112, since `Path.is_dir` raises for a name that is too long
        return "is a folder; name the program in it"
    if os.path.isfile(path):  # noqa: PTH113
        return "is not executable" if Path(program).name != program else f"is not on PATH; write ./{program}"
    return "was not found"
