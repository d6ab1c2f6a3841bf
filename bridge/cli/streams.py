"""Handle standard streams that are closed, full or not UTF-8.

An uncaught I/O error would exit with 1, which afim reserves for the answer "no".
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

import click

from afim.errors import InputError

_UNWRITABLE = (errno.ENOSPC, errno.EBADF, errno.EFBIG, errno.EDQUOT)


class _BestEffortStream:
    """Wraps standard error and ignores write errors, so that they do not change the exit code."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.flush()


def prepare() -> None:
    """Replace closed standard streams, set the output encoding to UTF-8, and wrap standard error."""
    for name in ("stdin", "stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            # The null device keeps the next file from getting this descriptor. It is opened the wrong way
            # round, so that using it still fails.
            mode, access = ("r", os.O_WRONLY) if name == "stdin" else ("w", os.O_RDONLY)
            setattr(
                sys, name, os.fdopen(os.open(os.devnull, access), mode, encoding="utf-8", errors="replace")
            )
        elif name != "stdin" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    sys.stderr = _BestEffortStream(sys.stderr)


@contextlib.contextmanager
def writing_output() -> Iterator[None]:
    """Flush standard output on exit, and convert a failed write to exit code 141 (broken pipe) or 2."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, *_UNWRITABLE):
            raise
        with contextlib.suppress(OSError):  # otherwise Python fails again when it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            # The reader, such as `head`, closed the pipe. Exit as for SIGPIPE; Click would exit with 1.
            raise click.exceptions.Exit(141) from None
        raise InputError(f"the output cannot be written: {error.strerror}") from error
