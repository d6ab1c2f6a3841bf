"""Print results to standard output, and progress, warnings and errors to standard error."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

import click

import afim
from afim.display import Block, Result, Text, terminal

PRINTED_RESULT = "afim.printed_result"
"""The key of the result that a command printed, in the `meta` of its Click context."""

_QUIET_SECONDS = 1.5  # no progress is reported for work shorter than this


def terminal_width(stream: TextIO) -> int | None:
    """Return the width in columns, or None if the stream is not a terminal.

    Windows reports NUL as a terminal, but has no size for it.
    """
    try:
        return (os.get_terminal_size(stream.fileno()).columns or 80) if stream.isatty() else None
    except (OSError, ValueError):
        return None


def write(blocks: Sequence[Block], stream: TextIO) -> None:
    columns = terminal_width(stream)
    interactive, width = columns is not None, max(40, min(columns or 80, 120))
    colour = interactive and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    print(terminal.render(blocks, width, colour=colour), file=stream)


def print_result(result: Result, *, as_json: bool = False, full: bool = False) -> None:
    if context := click.get_current_context(silent=True):
        context.meta[PRINTED_RESULT] = result
    if as_json:
        print(result.to_json())
    else:
        write(result._blocks(full), sys.stdout)


def show_and_save(
    result: afim.Check | afim.Comparison, html: str | None, *, as_json: bool, full: bool = False
) -> None:
    """Print a result and write its HTML page, even if printing fails. For `-`, print only the page."""
    try:
        if html != "-":
            print_result(result, as_json=as_json, full=full)
    finally:
        if html:
            afim.save_html(result, html)


def print_error(message: str) -> None:
    """Print an error without wrapping it, so that it can be searched for."""
    print(f"afim: {terminal.printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    write([Text(message, "warning")], sys.stderr)


def print_status(message: str) -> None:
    print(terminal.printable(message), file=sys.stderr, flush=True)


@contextmanager
def working(activity: str) -> Iterator[None]:
    """Print "still working" during a long computation, and let Ctrl-C or SIGTERM kill the process at once.

    Python runs a signal handler only between calls, and one call to FLINT can take minutes, so the default
    handlers are restored. Use this only around work that leaves nothing to clean up.
    """
    finished = threading.Event()
    threading.Thread(target=_report_until, args=(finished, activity), daemon=True).start()
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {n: signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield
    finally:
        finished.set()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _report_until(finished: threading.Event, activity: str) -> None:
    """Print a line at growing intervals. A line is delayed while a call to FLINT holds the GIL."""
    interval, hint = _QUIET_SECONDS, " (Ctrl-C stops it)"
    while not finished.wait(interval):
        # Not through sys.stderr: a daemon thread that holds its lock at exit aborts the interpreter.
        with suppress(OSError):
            os.write(2, f"{activity}: still working{hint}{os.linesep}".encode())
        interval, hint = min(2 * interval, 30.0), ""


@contextmanager
def progress(activity: str) -> Iterator[Callable[[int, int | None, str], None]]:
    """Yield a callback of (done, total, detail) that draws a bar in a terminal, or else prints lines."""
    if terminal_width(sys.stderr):
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(20),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.fields[detail]}", markup=False),
        )
        with bars.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(activity, total=None, detail="")
            yield lambda done, total, detail: bar.update(
                task, completed=done, total=total, detail=terminal.printable(detail)
            )
        return

    next_report = time.monotonic() + _QUIET_SECONDS

    def report(done: int, total: int | None, detail: str) -> None:
        nonlocal next_report
        if time.monotonic() >= next_report:
            next_report = time.monotonic() + 5
            print_status(f"{activity}: {done}{'' if total is None else f' of {total}'} {detail}".rstrip())

    yield report
