"""Submit batches of cases to local threads or a Dask cluster, and collect the results in order."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeAlias

from afim.errors import AfimError, AfimWarning, EngineError, InputError, import_optional, quoted
from afim.validation.sweeps import workers
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.sources import Case

Batch: TypeAlias = Future[tuple[list[dict[str, Any]], float]]

_BATCH_SECONDS = 0.2
_MAX_BATCH = 50
_MAX_PENDING = 500
"""Cases per thread that may be submitted but not yet yielded. This bounds memory behind a slow case."""

_CONNECT_SECONDS = 10


class SweepExecutor(NamedTuple):
    """An executor, the id of its worker pools, and a function that counts its current threads."""

    executor: Executor
    pool_id: str
    thread_count: Callable[[], int]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def local_executor(plan: Plan, jobs: int) -> Iterator[SweepExecutor]:
    target = SweepExecutor(ThreadPoolExecutor(jobs), os.urandom(8).hex(), lambda: jobs)
    try:
        yield target
    finally:
        workers.close_pool(target.pool_id, plan)
        target.executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_executor(plan: Plan, address: str) -> Iterator[SweepExecutor]:
    distributed = import_optional("distributed", "dask")
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"scheduler: expected an address such as tcp://HOST:8786, not {quoted(address)}")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"scheduler: {quoted(address)} is not an address: {error}") from error
    except Exception as error:
        raise EngineError(f"no Dask scheduler answers at {quoted(address)}: {error}") from error
    threads: int | None = None
    next_poll = 0.0

    def thread_count() -> int:
        nonlocal threads, next_poll
        if not threads or time.monotonic() >= next_poll:  # workers come and go
            try:
                previous, threads = threads, sum(client.nthreads().values())
            except Exception as error:
                raise EngineError(f"the scheduler at {address} was lost") from error
            next_poll = time.monotonic() + 2
            if threads == 0 and previous != 0:
                state = "no workers yet" if previous is None else "no worker left"
                warnings.warn(
                    f"the scheduler at {address} has {state}; waiting for one", AfimWarning, stacklevel=2
                )
        return threads or 0

    pool_id = os.urandom(8).hex()
    try:
        thread_count()
        yield SweepExecutor(client.get_executor(pure=False), pool_id, thread_count)
    finally:
        with contextlib.suppress(Exception):  # an unreachable pool stops at its idle timeout
            if client.status == "running":
                client.run(
                    workers.close_pool, pool_id, plan, on_error="ignore", callback_timeout=_CONNECT_SECONDS
                )
        with contextlib.suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)


def results_in_order(
    target: SweepExecutor, plan: Plan, cases: Iterator[Case], on_poll: Callable[[], None]
) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Yield each case with the fields of its record. `on_poll` is called at least once a second.

    The batch size adapts so that a batch takes about `_BATCH_SECONDS`.
    """
    queue: deque[tuple[list[Case], Batch]] = deque()
    running: set[Batch] = set()
    size, pending = 1, 0
    while True:
        thread_count = max(1, target.thread_count())
        while len(running) < 2 * thread_count and pending < _MAX_PENDING * thread_count:
            if not (batch := list(itertools.islice(cases, size))):
                break
            with _translate_executor_errors():
                queue.append((batch, target.executor.submit(workers.run_batch, target.pool_id, plan, batch)))
            running.add(queue[-1][1])
            pending += len(batch)
        if not queue:
            return
        done, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        for future in done:
            if not future.cancelled() and future.exception() is None:
                target_size = int(_BATCH_SECONDS / max(future.result()[1], 1e-6))
                size = max(1, min(target_size, 2 * size, _MAX_BATCH))
        while queue and queue[0][1].done():
            batch, future = queue.popleft()
            pending -= len(batch)
            yield from zip(batch, _batch_fields(future, len(batch)), strict=True)
        on_poll()


def _batch_fields(future: Batch, size: int) -> list[dict[str, Any]]:
    with _translate_executor_errors():
        if type(future.exception()).__name__ == "KilledWorker":
            reason = "every Dask worker that was given this model died"
            return [{"status": "error", "reason": reason} for _ in range(size)]
        return future.result()[0]


@contextlib.contextmanager
def _translate_executor_errors() -> Iterator[None]:
    try:
        yield
    except AfimError:
        raise
    except CancelledError as error:
        raise EngineError("the scheduler was lost, or cancelled the sweep's tasks") from error
    except Exception as error:
        raise EngineError(f"the workers could not be used: {type(error).__name__}: {error}") from error
