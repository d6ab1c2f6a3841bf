"""`afim.Session`: one backend's engine, kept running for many models."""

from __future__ import annotations

import math
import numbers
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Self

from afim.analysis.information.result import Information
from afim.analysis.information.values import Request
from afim.codegen import scripts
from afim.engines import registry
from afim.engines.backend import Engine
from afim.engines.process import Worker
from afim.engines.runs import FAILURES, Run, file_stem, status_of
from afim.errors import (
    EngineError,
    EngineTimeoutError,
    InputError,
    UnavailableError,
    UnsupportedError,
    quoted,
    unknown,
)
from afim.files import write_atomically
from afim.model.model import Fitted, Model, require_model

DEFAULT_TIMEOUT = 120.0


def seconds_allowed(timeout: float | None) -> float:
    if timeout is None:
        return DEFAULT_TIMEOUT
    if not isinstance(timeout, numbers.Real) or not 0 < timeout < math.inf:
        raise InputError(f"timeout: expected a positive number of seconds, not {quoted(timeout)}")
    return float(timeout)


class Session:
    """Keeps a backend's engine running, so that only the first model pays for its start.

    The engine starts when first needed, and again after a failure. Use the session in a `with`
    block, or `close` it; it can stand for its backend's name in `afim.compare`.
    """

    def __init__(self, backend: str) -> None:
        self._backend = registry.get_backend(backend)
        self._running: tuple[Engine, Worker] | None = None
        self._version: str | None = None
        self._settled: Engine | None = None
        self._passed_over: list[str] = []
        self._turn = threading.Lock()
        self._stopped = threading.Event()

    @property
    def backend(self) -> str:
        """Its name."""
        return self._backend.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<afim.Session {self.backend}: {self._version if self._running else 'not running'}>"

    def close(self) -> None:
        """End the engine, and remove its temporary files. It is safe from any thread."""
        running, self._running = self._running, None
        if running:
            running[1].close()

    def information(
        self,
        model: Model | Fitted,
        method: str = "linear",
        *,
        timeout: float | None = None,
        quantity: str = "information",
    ) -> Information:
        """As `afim.information`. The deadline, 120 seconds by default, includes the engine's start."""
        model = require_model(model)
        method = registry.get_method(self._backend, method)[0]
        if quantity not in registry.MATRICES:
            raise InputError(unknown("quantity", quantity, registry.MATRICES))
        run = self._run(model, method, quantity, seconds_allowed(timeout))
        if run._entries is None:
            raise FAILURES[run.status](f"{run.engine or self.backend}, method {method}: {run.reason}")
        scripts.warn_if_known_wrong(self._backend, method)
        found = Information(
            model, run._entries, self.backend, method, str(run.engine), run._tolerance is None
        )
        return found._as_asked(Request(quantity))

    def _locate(self) -> Engine:
        if self._running and self._running[1].alive:
            return self._running[0]
        self.close()
        return self._settled or self._backend.locate()

    def _start(self, engine: Engine, deadline: float) -> tuple[Engine, Worker, float]:
        """The first engine that starts, its running worker, and the seconds that it took."""
        if running := self._running:
            return *running, 0.0
        began = time.monotonic()
        refusals: list[str] = []
        while True:
            try:
                worker = self._launch(engine, deadline)
                break
            except UnavailableError as error:
                refusals.append(str(error))
                if engine.fallback is None:
                    raise UnavailableError("; ".join(refusals)) from error
                self.close()
                engine = engine.fallback
        if refusals or engine.fallback:  # one session's results all come from one engine
            self._settled, self._passed_over = replace(engine, fallback=None), refusals
        return engine, worker, time.monotonic() - began

    def _launch(self, engine: Engine, deadline: float) -> Worker:
        self._version = None
        try:
            worker = Worker(engine)
        except OSError as error:
            raise EngineError(f"the engine could not be started: {error}") from error
        self._running = engine, worker
        if self._stopped.is_set():  # `_stop` came while there was nothing yet to close
            self.close()
        self._version = worker.started(deadline)
        return worker

    def _stop(self) -> None:
        """Break off the run in another thread, and any that follows until `_stopped` is cleared."""
        self._stopped.set()
        self.close()

    def _run(
        self, model: Model | None, method: str, quantity: str, timeout: float, keep: Path | None = None
    ) -> Run:
        """Run a method, or with no model just start the engine. An engine's failure is a status.

        A finished run has entries and the status `finished`, which comparing it replaces.
        """
        run = Run(self.backend, method, "finished")
        with self._turn:
            deadline = time.monotonic() + timeout
            worker = None
            try:
                if method not in self._backend.methods:
                    raise UnsupportedError(registry.lacks(self._backend, method))
                if model is not None:
                    run = replace(run, script=scripts.render(model, self._backend, method, quantity))
                engine = self._locate()
                run = replace(run, engine=engine.name, core=engine.core)
                engine, worker, startup = self._start(engine, deadline)
                run = replace(run, engine=self._version, core=engine.core, startup_seconds=startup)
                if model is None:
                    return run
                worker.transcript = ""
                if method in engine.missing:
                    raise UnsupportedError(engine.missing[method])
                return self._execute(run, model, quantity, engine, worker, deadline)
            except EngineError as error:
                if run.startup_seconds is None and (tried := self._running):  # it may be a fallback
                    run = replace(run, engine=tried[0].name, core=tried[0].core)
                if not isinstance(error, UnsupportedError):  # the engine's state is unknown
                    self.close()
                return self._failed(run, error, timeout)
            except BaseException:
                self.close()
                raise
            finally:
                if keep and run.script:
                    stem = file_stem(run)
                    write_atomically(keep / f"{stem}{self._backend.suffix}", run.script)
                    if worker:
                        write_atomically(keep / f"{stem}.out", worker.transcript)

    def _execute(
        self, run: Run, model: Model, quantity: str, engine: Engine, worker: Worker, deadline: float
    ) -> Run:
        # A new name each time, since engines cache what they have read from a file.
        path = worker.folder / f"afim{time.monotonic_ns()}{self._backend.suffix}"
        try:
            path.write_text(run.script or "", encoding="utf-8")
        except OSError as error:
            raise EngineError(f"the script could not be written: {error}") from error
        worker.run(path, deadline)
        path.unlink(missing_ok=True)
        tolerance = self._backend.methods[run.method].tolerance
        entries, seconds = scripts.read_result(
            worker.transcript,
            model,
            quantity,
            exact=tolerance is None,
            error_marks=engine.error_marks,
        )
        return replace(run, seconds=seconds, _entries=entries, _tolerance=tolerance)

    def _failed(self, run: Run, error: EngineError, timeout: float) -> Run:
        reason = str(error)
        if self._stopped.is_set():
            return replace(run, status="error", reason="interrupted")
        if isinstance(error, UnavailableError):
            return replace(
                run, status="unavailable", engine=None, core=None, reason=f"{reason}; {self._backend.install}"
            )
        if isinstance(error, EngineTimeoutError):
            what = "the engine did not start" if run.startup_seconds is None else "no answer"
            reason = f"{what} within {timeout:g} s"
        return replace(run, status=status_of(error), reason=reason)
