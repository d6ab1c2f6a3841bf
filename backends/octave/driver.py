"""The driver for Octave, which keeps one process running through oct2py."""

from __future__ import annotations

import os
import re
import shlex
import site
from pathlib import Path

from afim.engines import Driver
from afim.errors import EngineError, UnavailableError

_FUNCTION = re.compile(r"^\s*function\s+(?:[^=(\n]+=\s*)?(\w+)", re.MULTILINE)
# The package runs `python -i`, which would write a history file in the user's home.
_START = "pkg load symbolic; sympref quiet on; setenv('HOME', pwd); sym(1);"


def _name_without_quotes(program: str) -> str:
    """A name for the program that needs no shell quoting. Its folder is added to PATH if necessary.

    The symbolic package gives its Python to a shell unquoted, and on Windows oct2py takes quotes
    for part of Octave's path.
    """
    if shlex.quote(program) == program:
        return program
    os.environ["PATH"] = os.pathsep.join([str(Path(program).parent), *os.get_exec_path()])
    return Path(program).name


class OctaveDriver(Driver):
    """Uses the Octave that oct2py starts when it is imported."""

    def __init__(self, program: str, *options: str) -> None:
        self.program = program
        self.options = options

    def start(self) -> str:
        os.environ.update(
            OCTAVE_EXECUTABLE=shlex.join([_name_without_quotes(self.program), *self.options]),
            PYTHON=_name_without_quotes(os.environ["PYTHON"]),
            OCTAVE_CLI_OPTIONS="--no-history",
            OCT2PY_LOAD_OCTAVERC="false",
            OCT2PY_BACKEND="disable",
            # oct2py's default, /dev/shm, would outlive a killed worker. It puts the path in code, unescaped.
            OCT2PY_TEMP_DIR=".",
        )
        os.environ["PYTHONUSERBASE"] = site.getuserbase()  # which otherwise follows HOME
        os.environ.pop("OCT2PY_TIMEOUT", None)
        try:
            import oct2py
        except ImportError as error:
            raise UnavailableError(str(error)) from error
        if "octave" not in vars(oct2py):  # it has printed why
            raise EngineError("oct2py could not start Octave")
        self._octave, self._failure = oct2py.octave, oct2py.Oct2PyError

        if not self._octave.eval("numel(pkg('list', 'symbolic'))", nout=1):
            raise UnavailableError("Octave's symbolic package is not installed")
        self._evaluate(_START)
        return f"Octave {self._octave.eval('version', nout=1)}"

    def run(self, script: Path) -> None:
        self._evaluate(f"source('{script.name}');")
        # `clear all` would also end the symbolic package's Python, which is slow to start.
        functions = " ".join(_FUNCTION.findall(script.read_text(encoding="utf-8")))
        self._evaluate("clear -global; clear -variables;" + (f" clear {functions};" if functions else ""))

    def _evaluate(self, code: str) -> None:
        try:
            self._octave.eval(code, stream_handler=print, quiet=True)
        except self._failure as error:
            raise EngineError(str(error)) from None
