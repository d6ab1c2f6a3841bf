"""Finding an engine's program on Linux, macOS and Windows, and saying how to install it there."""

from __future__ import annotations

import os
import platform
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from afim.codegen.installations import named_program, program_path
from afim.errors import UnavailableError, quoted

# A notebook that is started from the Dock has none of the package managers' folders on its PATH.
_PACKAGE_MANAGER_FOLDERS = ("/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin")


def find_program(*names: str) -> str | None:
    """The first of some programs on PATH or beside this interpreter, whose environment may not be active."""
    folders = (None, str(Path(sys.executable).parent))
    paths = (shutil.which(name, path=folder) for name in names for folder in folders)
    return next((str(Path(path).absolute()) for path in paths if path), None)


@dataclass(frozen=True)
class Program:
    """An engine's program: the one after the `@` of `BACKEND@PROGRAM`, else the one that `variable` names,
    else one of `names` on PATH, else the newest that an installer has left.

    Each of `installed` is a glob pattern for the program. It starts from the root, or from `{programs}`,
    which is each of the folders where the system keeps applications.
    """

    names: tuple[str, ...]
    variable: str
    installed: tuple[str, ...] = ()

    @property
    def named(self) -> str:
        """The program that the user named, without the quotes that Windows' `set` keeps around a path."""
        value = os.environ.get(self.variable, "").strip().removeprefix('"').removesuffix('"')
        return named_program() or value

    def find(self) -> str:
        """The program's path. One that was named is never replaced by another."""
        if self.named:
            if path := program_path(self.named):
                return path
            raise UnavailableError(f"{self.variable}: {quoted(self.named, 200)} is not a program")
        if path := find_program(*self.names) or self._newest():
            return path
        raise UnavailableError(f"{self.names[0]} was not found ({self.variable} can give its path)")

    def _newest(self) -> str | None:
        def version(path: Path) -> list[int]:
            return [
                int(part) for number in re.findall(r"\d+(?:\.\d+)+", str(path)) for part in number.split(".")
            ]

        patterns = [
            *self.installed,
            *(f"{folder}/{name}" for folder in _PACKAGE_MANAGER_FOLDERS for name in self.names),
        ]
        paths = [path for pattern in patterns for path in _glob_installed(pattern) if shutil.which(str(path))]
        return str(max(paths, key=version)) if paths else None


def _root() -> Path:
    return Path(os.environ.get("SYSTEMDRIVE", "") + "/")


def _glob_installed(pattern: str) -> list[Path]:
    start, _, rest = pattern.partition("/")
    if not start:
        folders = [_root()]
    elif platform.system() == "Windows":
        subfolders = {"PROGRAMFILES": "", "PROGRAMFILES(X86)": "", "LOCALAPPDATA": "Programs"}
        folders = [
            Path(os.environ[name], below) for name, below in subfolders.items() if os.environ.get(name)
        ]
    else:
        folders = [_root() / "Applications", Path(os.environ.get("HOME", "/"), "Applications")]
    return [path for folder in folders for path in sorted(folder.glob(rest))]


def install_hint(otherwise: str, *, apt: str = "", macos: str = "", windows: str = "") -> str:
    """The installation instructions for the current operating system."""
    by_system = {"Darwin": macos, "Windows": windows}
    return by_system.get(platform.system(), apt if shutil.which("apt-get") else "") or otherwise
