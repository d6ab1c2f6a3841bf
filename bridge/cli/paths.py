"""Click parameter types for file names, which protect files from being overwritten by mistake.

Give an input `type=READ`, and an output one of the `WRITE_` types. Before any work is done, an output is
rejected if it cannot be written, or would replace an input, another output, or a file of another kind. Only
one input can be standard input.
"""

from __future__ import annotations

import os
import stat
import sys
from pathlib import Path
from typing import NamedTuple, TextIO

import click

from afim import files
from afim.errors import InputError, quoted

_STDIN = "standard input"


class _FileUse(NamedTuple):
    name: str
    identity: object
    """Equal for all paths to one file. None for a pipe or a device, which cannot be overwritten."""
    written: bool


class FileName(click.types.StringParamType):
    """A file parameter. `kind` is the kind of file that an output may replace; None if its writer checks."""

    name = "file"

    def __init__(self, *, written: bool, kind: str | None = None, folder: bool = False) -> None:
        self._written, self._kind, self._folder = written, kind, folder

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> str:
        path = str(value)
        if param is None or ctx is None:
            return path
        if not path or (path == "-" and self._folder):
            name = param.opts[0] if isinstance(param, click.Option) else param.opts[0].upper()
            wanted = "folder" if self._folder else "file"
            raise InputError(f"{name}: expected the name of a {wanted}, not {quoted(path)}")
        if self._written and path in ("-", "/dev/stdout"):
            return "-"
        if self._written:
            if not self._folder:
                files.check_writable(path)
            identity = None if files.is_stream(path) else _path_identity(path)
            use = _FileUse(f"{param.opts[0]} {path}", identity, True)
        elif path == "-":
            use = _FileUse(_STDIN, _stream_identity(sys.stdin), False)
        else:
            use = _FileUse(path, _path_identity(path), False)
        # Click converts parameters one at a time, so each is compared with the earlier ones.
        uses = ctx.meta.setdefault(
            __name__, [_FileUse("standard output", _stream_identity(sys.stdout), True)]
        )
        for other in uses:
            if use.name == other.name == _STDIN:
                raise InputError("- is given twice, but standard input can be read only once")
            if use.identity is not None and use.identity == other.identity:
                _raise_if_overwritten(use, other)
        uses.append(use)
        if self._kind and use.identity is not None:
            files.check_replaceable(path, self._kind)
        return path


READ = FileName(written=False)
WRITE_MODEL = FileName(written=True, kind=files.MODEL)
WRITE_PAGE = FileName(written=True, kind=files.PAGE)
WRITE_PICTURE = FileName(written=True, kind=files.PICTURE)
WRITE_DATA = FileName(written=True, kind=files.DATA)
WRITE_TEXT = FileName(written=True, kind=files.TEXT)
WRITE_RECORDS = FileName(written=True)
WRITE_FOLDER = FileName(written=True, folder=True)


def _raise_if_overwritten(one: _FileUse, other: _FileUse) -> None:
    if one.written and other.written:
        raise InputError(f"{other.name} and {one.name} are one file, and each would overwrite the other")
    if one.written or other.written:
        output, source = (one, other) if one.written else (other, one)
        raise InputError(f"{output.name} would overwrite {source.name}, which this command reads")


def _path_identity(path: str) -> object:
    try:
        return _regular_file_identity(Path(path).stat())
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))


def _stream_identity(stream: TextIO | None) -> object:
    try:
        return stream and _regular_file_identity(os.fstat(stream.fileno()))
    except (OSError, ValueError, AttributeError):
        return None


def _regular_file_identity(status: os.stat_result) -> object:
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
