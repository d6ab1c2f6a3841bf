"""The driver for Singular, which starts in a twentieth of a second and so is started for each script."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from afim.engines import Driver
from afim.errors import EngineError, UnavailableError

_FLAGS = ("--quiet", "--no-rc", "--no-tty", "--no-shell")


class SingularDriver(Driver):
    def __init__(self, program: str) -> None:
        self.program = program

    def start(self) -> str:
        Path("version.sing").write_text('print("AFIM ENGINE " + string(system("version"))); quit;\n')
        output = ""
        try:
            for line in self._output_lines(Path("version.sing")):
                output += line
        except (EngineError, OSError) as error:
            output += f" ({error})"
        if not (version := re.search(r"AFIM ENGINE (\d)(\d)(\d)", output)):
            raise UnavailableError(
                f"Singular cannot be used: {' '.join(output.split())[-300:] or 'it said nothing'}"
            )
        return f"Singular {'.'.join(version.groups())}"

    def run(self, script: Path) -> None:
        for line in self._output_lines(script):
            print(line, end="")

    def _output_lines(self, script: Path) -> Iterator[str]:
        # The path is relative, since Singular interprets some characters that a folder's name may contain.
        with subprocess.Popen(
            [self.program, *_FLAGS, script.name],
            cwd=script.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            assert process.stdout
            while line := process.stdout.readline(2**20):
                yield line
        if process.returncode:
            raise EngineError(f"Singular exited with code {process.returncode}")
