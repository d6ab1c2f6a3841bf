"""`afim.Run`: the outcome of running one method on one backend."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import Any

from afim.algebra.matrices import Matrix
from afim.errors import EngineError, EngineTimeoutError, UnavailableError, UnsupportedError

FAILURES: dict[str, type[EngineError]] = {
    "unavailable": UnavailableError,
    "unsupported": UnsupportedError,
    "timeout": EngineTimeoutError,
    "error": EngineError,
}


@dataclass(frozen=True)
class Run:
    """The outcome of running one method on one backend.

    `status` is `agree`, `close`, `differ`, `unsupported`, `unavailable`, `timeout` or `error`,
    and `reason` explains any but the first. `engine` is the name and version of what ran, and
    `core` the system that did its arithmetic. `seconds` is the computation alone, as timed inside
    the engine; `startup_seconds` is 0 for an engine that was already running. `difference` gives
    the first entry that differs: its `row` and `column` from 1, its `value` and the `expected` one.
    An `imported` run was read from a transcript, and is named as that names it.
    """

    backend: str
    method: str
    status: str
    engine: str | None = None
    core: str | None = None
    seconds: float | None = None
    startup_seconds: float | None = None
    reason: str | None = None
    difference: dict[str, Any] | None = field(default=None, repr=False)
    script: str | None = field(default=None, repr=False)
    _entries: Matrix | None = field(default=None, repr=False)
    _tolerance: float | None = field(default=None, repr=False)
    imported: bool = False
    _source: str | None = field(default=None, repr=False)
    _caveat: str | None = field(default=None, repr=False)
    _contradiction: str | None = field(default=None, repr=False)
    _passed_over: tuple[str, ...] = field(default=(), repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        keys = ("backend", "method", "engine", "core", "status", "seconds", "startup_seconds", "reason")
        return {key: getattr(self, key) for key in (*keys, "difference", "imported")}


def file_stem(run: Run) -> str:
    """The file name for a run's script and output. Octave requires it to be a valid identifier."""
    name, _, program = run.backend.partition("@")
    if program:
        name = f"{name}_{hashlib.sha256(program.encode()).hexdigest()[:6]}"
    return f"{name}_{run.method}".replace("-", "_")


def status_of(error: EngineError) -> str:
    return next(status for status, kind in FAILURES.items() if isinstance(error, kind))
