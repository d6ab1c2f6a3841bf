"""Describe the machine on which a benchmark runs."""

from __future__ import annotations

import contextlib
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from afim import __version__


def describe_machine() -> dict[str, Any]:
    """Return the hardware and versions. `busy` is the fraction of CPU time now used by other work."""
    return {
        "processor": _processor(),
        "cores": psutil.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "busy": round(psutil.cpu_percent(0.3) / 100, 2),
        "versions": {
            "afim": __version__,
            "Python": platform.python_version(),
            "python-flint": version("python-flint"),
        },
    }


def _processor() -> str:
    name = ""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            name = subprocess.check_output(command, text=True, timeout=5)
        elif match := re.search(
            r"(?m)^model name\s*:(.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8")
        ):
            name = match[1]
    return " ".join((name or platform.processor() or platform.machine()).split())
