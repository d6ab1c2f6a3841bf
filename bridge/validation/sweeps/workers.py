"""The pool of worker processes that check a sweep's models on one machine.

Local threads and Dask worker threads run the same task, `run_batch`. It passes each model to a worker
process: a new interpreter, which imports none of the caller's code and can be killed at a deadline.
"""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from afim import __version__
from afim.codegen.backend import Engine
from afim.engines.process import Worker
from afim.errors import EngineError, EngineTimeoutError
from afim.validation.sweeps.driver import REPLY_PREFIX, START_SECONDS
from afim.validation.sweeps.licences import LicenceLimit
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.sources import Case

_WORKER_ENGINE = Engine("afim", "FLINT", "afim.validation.sweeps.driver:SweepDriver")
_IDLE_SECONDS = 600.0
"""Idle workers are stopped after this long, in case their sweep was killed on another machine."""


class WorkerPool:
    """The worker processes of one sweep: one per concurrent thread, up to the licence limit."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._lock = threading.Condition()
        self._licences = LicenceLimit(plan)
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._idle_timer: threading.Timer | None = None
        self._closed = False

    def run_case(self, case: Case) -> dict[str, Any]:
        """Return the fields of a case's record. The case is retried once if its worker dies."""
        if "error" in case:
            return {"status": "invalid", "reason": case["error"]}
        plan = self._plan
        for _ in range(2):
            fields: dict[str, Any] = {}
            with self.worker() as worker:
                try:
                    fields |= call_worker(worker, "check", case, plan.timeout)
                    if plan.runs and fields["status"] == "ok":
                        seconds = (len(plan.runs) + 1) * (plan.timeout + START_SECONDS)
                        fields |= call_worker(worker, "compare", None, seconds)
                    return fields
                except EngineTimeoutError:
                    worker.close()
                    return fields | {"status": "timeout", "reason": f"no answer within {plan.timeout:g} s"}
                except EngineError as error:
                    worker.close()
                    reason = str(error).replace("the engine's", "the worker's")
                    fields |= {"status": "error", "reason": reason}
        return fields

    @contextmanager
    def worker(self) -> Iterator[Worker]:
        """Reserve a running worker for the calling thread."""
        worker = None
        while worker is None:
            worker = self._try_acquire()
        try:
            yield worker
        finally:
            self._release(worker)

    def _release(self, worker: Worker) -> None:
        with self._lock:
            self._busy.discard(worker)
            self._idle.append(worker)  # `_try_acquire` discards it if it has died
            self._lock.notify_all()

    def _try_acquire(self) -> Worker | None:
        """Return an idle worker or start one. Return None if the new worker gets no licence."""
        with self._lock:
            self._lock.wait_for(lambda: self._idle or self._closed or not self._licences.reached)
            while self._idle:
                worker = self._idle.pop()
                if worker.alive and not self._closed:
                    self._busy.add(worker)
                    return worker
                worker.close()
        try:
            worker = self._start_worker()
        except EngineError:  # retry once, since it may have been killed while starting
            worker = self._start_worker()
        licensed = False
        try:
            start_engines = partial(call_worker, worker, "start_licensed_engines", None)
            licensed = self._licences.acquire(worker, start_engines)
        finally:
            if not licensed:
                worker.close()
                self._release(worker)
        return worker if licensed else None

    def _start_worker(self) -> Worker:
        worker = None
        try:
            with self._lock:  # so that `close` cannot miss a worker that is being started
                if self._closed:
                    raise EngineError("the sweep has ended")
                worker = Worker(_WORKER_ENGINE)
                self._busy.add(worker)
            worker.started(time.monotonic() + START_SECONDS)
            call_worker(worker, "set_plan", self._plan, START_SECONDS)
        except (OSError, EngineError) as error:
            if worker:
                worker.close()
            raise EngineError(f"a worker could not be started: {error}") from error
        return worker

    def restart_idle_timer(self) -> None:
        with self._lock:
            if self._idle_timer:
                self._idle_timer.cancel()
            if not self._closed:
                self._idle_timer = threading.Timer(_IDLE_SECONDS, self._stop_idle_workers)
                self._idle_timer.daemon = True
                self._idle_timer.start()

    def _stop_idle_workers(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()

    def close(self) -> None:
        """Stop every worker, including those that other threads are using."""
        with self._lock:
            self._closed = True
            self._idle += self._busy
            if self._idle_timer:
                self._idle_timer.cancel()
            self._lock.notify_all()
        self._stop_idle_workers()


def call_worker(worker: Worker, method: str, argument: Any, seconds: float) -> Any:
    """Call a method of the worker's `SweepDriver` with a timeout, and return its result."""
    request = worker.folder / "request.json"
    try:
        request.unlink(missing_ok=True)  # ext4 would flush a file that is overwritten
        request.write_text(json.dumps([method, argument]), encoding="ascii")
    except OSError as error:
        raise EngineError(f"the request could not be written: {error}") from error
    worker.run(request, time.monotonic() + seconds)
    return json.loads(worker.transcript.rpartition(f"\n{REPLY_PREFIX}")[2].partition("\n")[0])


# A pool cannot be sent to a Dask worker, so tasks look it up by id. A closed pool stays registered, so
# that a task which arrives late starts no new process.
_POOLS: dict[str, WorkerPool] = {}


def run_batch(pool_id: str, plan: Plan, cases: list[Case]) -> tuple[list[dict[str, Any]], float]:
    """Return the record fields of each case, and the mean time per case in seconds."""
    if plan.version != __version__:
        raise EngineError(f"a worker has afim {__version__}, and the sweep was started by {plan.version}")
    pool = _POOLS.setdefault(pool_id, WorkerPool(plan))
    start = time.monotonic()
    try:
        fields = [pool.run_case(case) for case in cases]
    finally:
        pool.restart_idle_timer()
    return fields, (time.monotonic() - start) / len(cases)


def close_pool(pool_id: str, plan: Plan) -> None:
    _POOLS.setdefault(pool_id, WorkerPool(plan)).close()
