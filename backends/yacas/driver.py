"""The driver for Yacas, which starts in 30 ms and so is started for each script."""

from __future__ import annotations

import re
import subprocess
from pathlib import Path

from afim.engines import CommandDriver
from afim.errors import UnavailableError


class YacasDriver(CommandDriver):
    def __init__(self, program: str) -> None:
        super().__init__(program, "-pc")

    def start(self) -> str:
        Path("version.ys").write_text('WriteString("AFIM ENGINE " : Version()); NewLine();\n')
        done = subprocess.run(
            [*self.command, "version.ys"], capture_output=True, errors="replace", check=False
        )
        if not (version := re.search(r"AFIM ENGINE (\d[\d.]*)", done.stdout)):
            message = " ".join((done.stdout + done.stderr).split())[-300:] or "it said nothing"
            raise UnavailableError(f"Yacas cannot be used: {message}")
        return f"Yacas {version[1]}"

    def run(self, script: Path) -> None:
        # Yacas cannot read the environment, so a variable of its own stands for AFIM_MATRIX_ONLY.
        # The paths are relative, since Yacas puts them in a string, unescaped.
        loader = Path("load.ys")
        loader.write_text(f'afimMatrixOnly := True; Load("{script.name}");\n')
        super().run(loader)
