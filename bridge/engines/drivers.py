"""Base classes for drivers, which start an engine and pass it scripts.

A driver runs inside the worker process. Deadlines are enforced from outside, so it needs no timeouts.
"""

from __future__ import annotations

import contextlib
import os
import runpy
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from afim.errors import EngineError, UnavailableError


class Driver(ABC):
    """Runs many scripts on one engine. It needs no shutdown method: afim kills its whole process tree."""

    @abstractmethod
    def start(self) -> str:
        """Start the engine, load its packages, and return its name and version as it reports them.

        Raise `UnavailableError` if a part of it turns out to be missing.
        """

    @abstractmethod
    def run(self, script: Path) -> None:
        """Run a script to its end, passing all that it prints to standard output as it comes."""


class PythonDriver(Driver):
    """Runs Python scripts in the worker itself. `modules` are loaded first; the first gives the version."""

    def __init__(self, title: str, *modules: str) -> None:
        self.title = title
        self.modules = modules

    def start(self) -> str:
        try:
            loaded = [import_module(name) for name in self.modules]
        except ImportError as error:
            raise UnavailableError(str(error)) from error
        return f"{self.title} {loaded[0].__version__}"

    def run(self, script: Path) -> None:
        try:
            runpy.run_path(str(script), run_name="__main__")
        except SystemExit as system_exit:
            if system_exit.code:
                raise EngineError(f"the script exited with {system_exit.code}") from None


class CommandDriver(Driver):
    """Runs a program once for each script, with the script's path as its last argument."""

    def __init__(self, *command: str) -> None:
        self.command = command

    def run(self, script: Path) -> None:
        sys.stdout.flush()
        code = subprocess.run([*self.command, str(script)], stdin=subprocess.DEVNULL, check=False).returncode
        if code:
            raise EngineError(f"{Path(self.command[0]).name} exited with code {code}")


class DialogueDriver(Driver):
    """Keeps a program running on pipes, and has it print the marker `done` after each answer."""

    def __init__(self, *command: str) -> None:
        self.command = command
        self.done = f"done-{os.urandom(8).hex()}"
        self._process: subprocess.Popen[str] | None = None

    def answer(self, *lines: str) -> Iterator[str]:
        """Send some lines, of which the last must make the program print `done`, and yield its answer."""
        process = self._process = self._process or subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):  # a dead engine is reported below, with its final output
            process.stdin.write("\n".join([*lines, ""]))
            process.stdin.flush()
        # The length is limited, so that an endless line still reaches the cap on output.
        while line := process.stdout.readline(2**20):
            if self.done in line:
                return
            yield line
        raise EngineError(f"{Path(self.command[0]).name} exited with code {process.wait()}")
