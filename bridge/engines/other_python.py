"""The driver for `BACKEND@PYTHON`, which runs Python scripts in another interpreter, without afim."""

from __future__ import annotations

import json
import os
from pathlib import Path

from afim.engines.drivers import DialogueDriver
from afim.errors import UnavailableError

# Each request is a script's name and the marker to print after it. An exception ends the interpreter, with
# its traceback. The modules after the first only save time, and another version may lack them.
_SERVER = """
import contextlib, importlib, json, os, runpy, sys

requests, sys.stdin = sys.stdin, open(os.devnull)
if hasattr(sys, "set_int_max_str_digits"):
    sys.set_int_max_str_digits(0)
try:
    print("AFIM VERSION", importlib.import_module(sys.argv[1]).__version__)
except ImportError as error:
    print("AFIM MISSING", error)
for name in sys.argv[2:]:
    with contextlib.suppress(ImportError):
        importlib.import_module(name)
del sys.argv[1:]
for request in requests:
    script, done = json.loads(request)
    try:
        if script:
            runpy.run_path(script, run_name="__main__")
    except SystemExit as system_exit:
        if system_exit.code:
            raise
    print("\\n" + done)
"""


class OtherPythonDriver(DialogueDriver):
    """Takes a Python's path, followed by the arguments of `PythonDriver`."""

    def __init__(self, python: str, title: str, *modules: str) -> None:
        super().__init__(python, "-u", "afim_server.py", *modules)
        self.title = title

    def start(self) -> str:
        # These describe afim's own Python, and would put its packages before those of the named one.
        for variable in ("PYTHONPATH", "PYTHONHOME"):
            os.environ.pop(variable, None)
        Path("afim_server.py").write_text(_SERVER, encoding="ascii")
        version = None
        for line in self.answer(json.dumps([None, self.done])):
            if line.startswith("AFIM MISSING "):
                raise UnavailableError(f"{self.command[0]} cannot import {self.title}: {line[13:].strip()}")
            if line.startswith("AFIM VERSION "):
                version = line[13:].strip()
            print(line, end="")
        if version is None:
            raise UnavailableError(f"{self.command[0]} is not a Python interpreter")
        return f"{self.title} {version}"

    def run(self, script: Path) -> None:
        for line in self.answer(json.dumps([script.name, self.done])):
            print(line, end="")
