"""The parent's side of a worker process: starting it, enforcing deadlines and an output cap, killing it."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from pathlib import Path
from typing import Any

from afim import errors
from afim.codegen.backend import Engine
from afim.codegen.installations import USER_FOLDER
from afim.engines import reaper
from afim.engines.transcript import engine_message
from afim.errors import EngineError, EngineTimeoutError

OUTPUT_BYTES = 128 * 2**20
_RERAISED_ERRORS = ("UnavailableError", "UnsupportedError")
# Lisp takes some of these for wildcards, and oct2py puts its working folder in a string, unescaped.
_UNSAFE_IN_PATH = re.compile(r'["\\*?[\]\n]')
# In a group of its own, a process is not sent the terminal's Ctrl-C: afim decides how it ends.
_OWN_PROCESS_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class _PipeBuffer:
    """The unread output of a pipe, up to the cap, collected by a background thread."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.ended = False
        self.changed = threading.Condition()

    def collect(self, descriptor: int) -> None:
        try:
            while len(self.data) <= OUTPUT_BYTES and (chunk := os.read(descriptor, 2**20)):
                with self.changed:
                    self.data += chunk
                    self.changed.notify_all()
        finally:
            os.close(descriptor)
            with self.changed:
                self.ended = True
                self.changed.notify_all()


class Worker:
    """One engine in a process of its own, with a temporary folder. `close` removes both."""

    def __init__(self, engine: Engine) -> None:
        self.folder = _new_folder()
        self.transcript = ""
        """What the engine printed during the last step, however that ended."""
        self._token = f"afim-{os.urandom(8).hex()}"
        self._output = _PipeBuffer()
        self._children: list[subprocess.Popen[bytes]] = []
        self._identity: list[Any] = []
        self._finalize = weakref.finalize(
            self, _kill_worker, self._children, self._identity, str(self.folder), os.getpid()
        )

        python, environment = [sys.executable, "-P"], dict(os.environ)
        if paths := environment.get("PYTHONPATH"):  # the worker starts in another folder
            environment["PYTHONPATH"] = os.pathsep.join(
                str(Path(p).absolute()) for p in paths.split(os.pathsep)
            )
        with contextlib.suppress(OSError):  # the working folder may have been deleted
            environment.setdefault(USER_FOLDER, str(Path.cwd()))
        self._children.append(
            subprocess.Popen(
                [*python, reaper.__file__, self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
                **_OWN_PROCESS_GROUP,
            )
        )
        environment |= dict.fromkeys((reaper.MARK, "TMPDIR", "TMP", "TEMP"), str(self.folder))
        environment |= {"AFIM_MATRIX_ONLY": "1", "PYTHONUTF8": "1", **engine.environment}
        reading, writing = os.pipe()
        threading.Thread(target=self._output.collect, args=(reading,), daemon=True).start()
        try:
            self._process = subprocess.Popen(
                [*python, "-u", "-m", "afim.engines.worker", self._token, engine.driver, *engine.arguments],
                stdin=subprocess.PIPE,
                stdout=writing,
                stderr=writing,
                cwd=self.folder,
                env=environment,
                **_OWN_PROCESS_GROUP,
            )
        finally:
            os.close(writing)
        self._children.append(self._process)
        self._identity += [self._process.pid, time.time()]
        _send(self._children[0], self._identity)

    @property
    def alive(self) -> bool:
        return self._finalize.alive and self._process.poll() is None

    def started(self, deadline: float) -> str:
        """Wait for the engine to start, and return its name and version."""
        return self._wait(deadline)

    def run(self, script: Path, deadline: float) -> None:
        """Run a script, leaving what it printed in `transcript`."""
        _send(self._process, str(script))
        self._wait(deadline)

    def close(self) -> None:
        self._finalize()

    def _wait(self, deadline: float) -> str:
        """Wait for the worker's report on the current step, and return its answer or raise its error."""
        output, mark = self._output, f"\n{self._token} ".encode()
        searched, mark_at, died = 0, -1, float("inf")
        with output.changed:
            while True:
                mark_at = output.data.find(mark, searched) if mark_at < 0 else mark_at
                searched = max(0, len(output.data) - len(mark))
                end = output.data.find(b"\n", mark_at + 1) if mark_at >= 0 else -1
                now = time.monotonic()
                # A dead worker's engine may hold the pipe open; allow a moment for its final output.
                died = min(died, now) if self._process.poll() is not None else died
                if end >= 0 or output.ended or now >= min(deadline, died + 0.2):
                    break
                output.changed.wait(min(deadline - now, 0.2))
            data = bytes(output.data)
            del output.data[: end + 1]
        self.transcript = data[: mark_at if end >= 0 else OUTPUT_BYTES].decode(errors="replace")
        if end < 0:
            raise self._failure(len(data), timed_out=now >= deadline and died > now)
        report = json.loads(data[mark_at + len(mark) : end])
        if "error" in report:
            kind = getattr(errors, report["error"]) if report["error"] in _RERAISED_ERRORS else EngineError
            last_output = engine_message(self.transcript) if kind is EngineError else ""
            raise kind(
                " ".join(report["message"].split())[:500]
                + (f"; the engine said: {last_output}" if last_output else "")
            )
        return str(report["answer"])

    def _failure(self, printed: int, *, timed_out: bool) -> EngineError:
        if printed > OUTPUT_BYTES:
            return EngineError(f"the engine printed more than the cap of {OUTPUT_BYTES / 2**20:g} MiB")
        if timed_out:
            return EngineTimeoutError("the deadline passed")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        code = self._process.returncode or 0
        cause = (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"exit code {code}"
        last_output = engine_message(self.transcript)
        return EngineError(
            f"the engine's process died ({cause})" + (f"; it said: {last_output}" if last_output else "")
        )


def _new_folder() -> Path:
    """A new temporary folder, under the system's own if the path of the user's is unsafe for engines."""
    if _UNSAFE_IN_PATH.search(Path(tempfile.gettempdir()).resolve().as_posix()):
        parents = [os.environ.get("SYSTEMROOT", "") + "/Temp"] if os.name == "nt" else ["/tmp", "/var/tmp"]
        for parent in parents:
            with contextlib.suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="afim-", dir=parent))
    return Path(tempfile.mkdtemp(prefix="afim-"))


def _send(child: subprocess.Popen[bytes], message: object) -> None:
    assert child.stdin is not None
    with contextlib.suppress(OSError, ValueError):  # a dead worker is reported by the wait for its answer
        child.stdin.write(json.dumps(message).encode() + b"\n")
        child.stdin.flush()


def _kill_worker(
    children: list[subprocess.Popen[bytes]], identity: list[Any], folder: str, owner: int
) -> None:
    if os.getpid() != owner:  # a forked copy does not own the engine
        return
    reaper.reap(folder, *identity)
    for child in reversed(children):
        child.kill()
        child.wait()
        if child.stdin:
            with contextlib.suppress(OSError):
                child.stdin.close()
