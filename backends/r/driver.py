"""The driver for R, which keeps one process running."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from afim.engines import DialogueDriver
from afim.errors import EngineError, UnavailableError

# Each request is a script's name and the mark to print after it. An error ends R, with its message.
_SERVER = """
unlink(tempdir(), recursive = TRUE)
if (!requireNamespace("gmp", quietly = TRUE)) {
  cat("its gmp package is not installed\\n")
  quit()
}
requests <- file("stdin", "r")
while (length(request <- readLines(requests, 2)) == 2) {
  source(request[1], local = new.env(parent = globalenv()))
  cat("\\n", request[2], "\\n", sep = "")
  flush(stdout())
}
"""
_VERSION = 'cat(sprintf("AFIM ENGINE R %s, gmp %s\\n", getRversion(), utils::packageVersion("gmp")))\n'


class RDriver(DialogueDriver):
    """Runs each script in an environment of its own."""

    def __init__(self, program: str) -> None:
        # .Renviron is still read, since it may say where the user's packages are.
        super().__init__(program, "--no-init-file", "--default-packages=methods,utils", "server.R")

    def start(self) -> str:
        Path("server.R").write_text(_SERVER, encoding="ascii")
        Path("version.R").write_text(_VERSION, encoding="ascii")
        # R may refuse a temporary folder with a space in its path. The server removes the one R then uses.
        if " " in str(Path.cwd()):
            for name in ("TMPDIR", "TMP", "TEMP"):
                os.environ.pop(name, None)
        lines: list[str] = []
        with contextlib.suppress(EngineError):
            lines.extend(self.answer("version.R", self.done))
        _, marker, version = "".join(lines).partition("AFIM ENGINE ")
        if not marker:
            raise UnavailableError(
                f"R cannot be used: {' '.join(''.join(lines).split())[-300:] or 'it said nothing'}"
            )
        return version.strip()

    def run(self, script: Path) -> None:
        for line in self.answer(script.name, self.done):
            print(line, end="")
