"""Keep a sweep within a licence's limit on concurrent engines, which is known only once it is reached."""

from __future__ import annotations

import contextlib
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

from afim.algebra.threads import cached_property
from afim.codegen import registry
from afim.engines.process import Worker
from afim.errors import AfimWarning, UnavailableError
from afim.validation.sweeps.driver import START_SECONDS
from afim.validation.sweeps.plans import Plan

_MAX_ATTEMPTS = 3
_PAUSE_SECONDS = 2.0
"""Pause between attempts: a licence can take a moment to be released after an engine stops."""


class LicenceLimit:
    """Starts the workers' licensed engines one worker at a time, and infers the limit from a failure.

    Every worker must get the same engines as the first, so that no sweep mixes an engine with its fallback.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._lock = threading.Lock()
        self._expected_engines: dict[str, str] | None = None
        self._holders: list[Worker] = []
        self._limit: int | None = None
        self._failures = 0

    @cached_property
    def _licensed_backends(self) -> set[str]:
        return {backend for backend, _ in self._plan.runs if _is_licensed(backend)}

    @property
    def reached(self) -> bool:
        return self._limit is not None and sum(worker.alive for worker in self._holders) >= self._limit

    def acquire(self, worker: Worker, start_engines: Callable[[float], dict[str, Any]]) -> bool:
        """Start a new worker's licensed engines with `start_engines(timeout)`; return whether it succeeded.

        If no worker can get an engine, raise UnavailableError, so that no model is recorded as having failed.
        """
        if not self._licensed_backends:
            return True
        with self._lock:
            if self.reached:
                return False
            reply = start_engines((2 * len(self._licensed_backends) + 1) * START_SECONDS)
            if self._expected_engines is None:
                for backend in reply["unavailable"]:
                    if backend in self._plan.required:
                        raise UnavailableError(f"{backend}: {reply['errors'][backend]}")
                self._expected_engines = reply["started"]
            holders = [holder for holder in self._holders if holder.alive]
            if reply["started"] == self._expected_engines:
                self._holders, self._failures = [*holders, worker], 0
                return True
            reason = "; ".join(f"{name}: {error}" for name, error in reply["errors"].items())
            reason = reason or "its engine is not the one with which the sweep began"
            if holders:
                self._limit = len(holders)
                message = f"only {self._limit} of the sweep's processes can have a licence ({reason})"
                warnings.warn(message, AfimWarning, stacklevel=1)
                return False
            self._failures += 1
            if self._failures >= _MAX_ATTEMPTS:
                raise UnavailableError(f"{reason}; the same command resumes the sweep")
            time.sleep(_PAUSE_SECONDS)
            return False


def _is_licensed(backend: str) -> bool:
    with contextlib.suppress(UnavailableError):
        return registry.get_backend(backend).locate().licensed
    return False
