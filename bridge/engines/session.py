"""`afim.Session`: one backend's engine, kept running for many models."""

from __future__ import annotations

import math
import numbers
import re
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Self

from afim.analysis.information.result import Information
from afim.codegen import registry, scripts
from afim.codegen.backend import Engine
from afim.codegen.quantities import get_matrix_quantity
from afim.codegen.short_scripts import ShortScript
from afim.engines.parsing import ParsingTimeoutError, parse_output
from afim.engines.process import Worker
from afim.engines.runs import FAILURES, Run, file_stem, status_of
from afim.engines.short_output import marked_output
from afim.engines.transcript import engine_message, read_notes
from afim.errors import (
    EngineError,
    EngineTimeoutError,
    InputError,
    UnavailableError,
    UnsupportedError,
    quoted,
)
from afim.files import write_atomically
from afim.model.model import Fitted, Model, require_model

DEFAULT_TIMEOUT = 120.0
_FALLBACK_SHARE = 0.5
"""The share of the remaining time that an engine's start leaves for its fallback."""


def read_timeout(timeout: float | None) -> float:
    """Validate a timeout in seconds. None stands for the default."""
    if timeout is None:
        return DEFAULT_TIMEOUT
    if not isinstance(timeout, numbers.Real) or not 0 < timeout < math.inf:
        raise InputError(f"timeout: expected a positive number of seconds, not {quoted(timeout)}")
    return float(timeout)


class Session:
    """Keeps a backend's engine running, so that it is started only once for many models.

    The engine starts when first needed, and again after a failure. Use the session in a `with`
    block, or `close` it; it can stand for its backend's name in `afim.compare`. `backend` is a
    name, or `NAME@PROGRAM` for one installation of the engine, as in `sympy@venv/bin/python`.
    """

    def __init__(self, backend: str) -> None:
        self._backend = registry.get_backend(backend)
        self._running: tuple[Engine, Worker] | None = None
        self._version: str | None = None
        self._chosen_engine: Engine | None = None
        self._passed_over: list[str] = []
        self._run_lock = threading.Lock()
        self._stopped = threading.Event()

    @property
    def backend(self) -> str:
        """The name of the backend, or `NAME@PROGRAM`."""
        return self._backend.label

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
        method = registry.require_method(self._backend, method)
        record = get_matrix_quantity(quantity)
        model, request = record.with_design(model, {}), record.request()
        run = self._run(model, method, quantity, read_timeout(timeout))
        if run._entries is None:
            raise FAILURES[run.status](f"{run.engine or self.backend}, method {method}: {run.reason}")
        scripts.warn_if_known_wrong(self._backend, method)
        matrix = Information(
            model, run._entries, self.backend, method, str(run.engine), run._tolerance is None
        )
        return matrix._with_request(request)._with_notes(f"{note}." for note in run._notes)

    def _locate(self) -> Engine:
        if self._running and self._running[1].alive:
            return self._running[0]
        self.close()
        return self._chosen_engine or self._backend.locate()

    def _start(self, engine: Engine, deadline: float) -> tuple[Engine, Worker, float]:
        """Start the engine, or else its fallbacks in turn. Returns the engine, its worker and the seconds."""
        if running := self._running:
            return *running, 0.0
        began = time.monotonic()
        reasons: list[str] = []
        while True:
            seconds = (deadline - time.monotonic()) * (1 - _FALLBACK_SHARE if engine.fallback else 1)
            try:
                worker = self._launch(engine, time.monotonic() + seconds)
                break
            except UnavailableError as error:
                reasons.append(str(error))
                if engine.fallback is None:
                    raise UnavailableError("; ".join(reasons)) from error
            except EngineTimeoutError:
                if engine.fallback is None:
                    raise
                reasons.append(f"{engine.name} did not start within {seconds:.3g} s{self._last_output()}")
            self.close()
            engine = engine.fallback
        if reasons or engine.fallback:  # one session's results all come from one engine
            self._chosen_engine, self._passed_over = replace(engine, fallback=None), reasons
        return engine, worker, time.monotonic() - began

    def _launch(self, engine: Engine, deadline: float) -> Worker:
        self._version = None
        try:
            worker = Worker(engine)
        except OSError as error:
            raise EngineError(f"the engine could not be started: {error}") from error
        self._running = engine, worker
        if self._stopped.is_set():  # `_stop` was called before there was a worker to close
            self.close()
        try:
            version = worker.started(deadline)
            banners = self._backend.banners
            if self._backend.program and banners and not any(re.search(b, version) for b in banners):
                raise EngineError(f"it gave the version {quoted(version, 100)}")
        except EngineError as error:
            if self._backend.program is None or isinstance(error, EngineTimeoutError):
                raise
            program = quoted(self._backend.program, 200)
            raise UnavailableError(f"{program} does not run {engine.name}: {error}") from error
        self._version = version
        return worker

    def _last_output(self) -> str:
        running = self._running
        message = engine_message(running[1].transcript) if running else ""
        return f"; it said: {message}" if message else ""

    def _stop(self) -> None:
        """Interrupt the run in another thread, and every later one until `_stopped` is cleared."""
        self._stopped.set()
        self.close()

    def _run(
        self,
        model: Model | None,
        method: str,
        quantity: str,
        timeout: float,
        keep: Path | None = None,
        *,
        short: bool = False,
    ) -> Run:
        """Run a method, or only start the engine if `model` is None. A failure is returned as a status.

        A successful run has the status `finished`, until it is compared with a reference.
        """
        run = Run(self.backend, method, "finished")
        with self._run_lock:
            deadline = time.monotonic() + timeout
            worker, short_script = None, None
            try:
                if method not in self._backend.methods:
                    raise UnsupportedError(registry.missing_method_message(self._backend, method))
                if model is not None and short:
                    short_script = scripts.render_short(model, self._backend, method, quantity)
                    run = replace(run, script=short_script.text)
                elif model is not None:
                    run = replace(run, script=scripts.render(model, self._backend, method, quantity))
                engine = self._locate()
                run = replace(run, engine=engine.name, core=engine.core)
                engine, worker, startup = self._start(engine, deadline)
                run = replace(run, engine=self._version, core=engine.core, startup_seconds=startup)
                run = replace(run, _passed_over=tuple(self._passed_over))
                if model is None:
                    return run
                worker.transcript = ""
                if reason := engine.missing.get("short" if short else method):
                    raise UnsupportedError(reason)
                return self._execute(run, model, quantity, engine, worker, deadline, short_script)
            except EngineError as error:
                running = self._running
                if run.startup_seconds is None and running:  # the engine that failed may be a fallback
                    run = replace(run, engine=running[0].name, core=running[0].core)
                failed_run = self._failed_run(run, error, timeout)
                if not isinstance(error, UnsupportedError):  # the engine's state is unknown
                    self.close()
                return failed_run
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
        self,
        run: Run,
        model: Model,
        quantity: str,
        engine: Engine,
        worker: Worker,
        deadline: float,
        short_script: ShortScript | None = None,
    ) -> Run:
        self._send(run.script or "", worker, deadline)
        tolerance = self._backend.methods[run.method].tolerance
        output = worker.transcript
        if short_script:
            output = marked_output(output, short_script.printed_symbols)
        entries, seconds = parse_output(
            output,
            model,
            quantity,
            exact=tolerance is None,
            error_marks=engine.error_marks,
            deadline=deadline,
        )
        return replace(
            run, seconds=seconds, _entries=entries, _tolerance=tolerance, _notes=read_notes(output)
        )

    def _send(self, script: str, worker: Worker, deadline: float) -> None:
        # A new name each time, since engines cache what they have read from a file.
        path = worker.folder / f"afim{time.monotonic_ns()}{self._backend.suffix}"
        try:
            path.write_text(script, encoding="utf-8")
        except OSError as error:
            raise EngineError(f"the script could not be written: {error}") from error
        worker.run(path, deadline)
        path.unlink(missing_ok=True)

    def _output_of(self, script: str, timeout: float) -> str:
        """What the running engine prints for any script, up to an error or the deadline."""
        with self._run_lock:
            if self._running is None:
                raise EngineError("the engine is not running")
            worker = self._running[1]
            worker.transcript = ""
            try:
                self._send(script, worker, time.monotonic() + timeout)
            except EngineError:
                self.close()
            return worker.transcript

    def _failed_run(self, run: Run, error: EngineError, timeout: float) -> Run:
        reason = str(error)
        if self._stopped.is_set():
            return replace(run, status="error", reason="interrupted")
        if isinstance(error, UnavailableError):
            # Installing does not help with a program that was named, or one that refused for its licence.
            running = self._running
            if self._backend.program is None and not (running and running[0].licensed):
                reason = f"{reason}; {self._backend.install}"
            return replace(run, status="unavailable", engine=None, core=None, reason=reason)
        if isinstance(error, ParsingTimeoutError):
            reason = f"the engine answered, but {reason} within {timeout:g} s"
        elif isinstance(error, EngineTimeoutError) and run.startup_seconds is None:
            reason = f"the engine did not start within {timeout:g} s{self._last_output()}"
            if self._backend.program:
                reason += f"; check that {quoted(self._backend.program, 200)} runs {run.engine}"
        elif isinstance(error, EngineTimeoutError):
            reason = f"no answer within {timeout:g} s"
        return replace(run, status=status_of(error), reason=reason)
