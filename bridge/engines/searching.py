"""The search for twins, in a supervised process.

Forming the equations and isolating their roots are calls to FLINT, which nothing can interrupt. So the whole
search runs in a worker, whose child is the engine, and the deadline ends both.
"""

from __future__ import annotations

import contextlib
import io
import json
import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from flint import fmpq_mpoly

from afim.algebra import ideals
from afim.algebra.functions import field
from afim.analysis.global_identification.outcome import Outcome
from afim.codegen import scripts
from afim.engines import registry
from afim.engines.backend import Engine
from afim.engines.drivers import Driver
from afim.engines.process import Worker
from afim.engines.transcript import read_transcript
from afim.engines.worker import make_driver
from afim.errors import (
    EngineError,
    EngineTimeoutError,
    InputError,
    UnavailableError,
    UnsupportedError,
    unknown,
)
from afim.model.model import Model

SOLVERS = ("singular", "native")
_STAGE = "stage.txt"
_MARK = "AFIM OUTCOME "
_TICK = 0.25  # seconds


def solver_name(backend: str | None) -> str:
    """Singular if it is named or found."""
    if backend is not None and str(backend).lower() not in SOLVERS:
        raise InputError(unknown("backend for the global search", backend, SOLVERS))
    name = str(backend or SOLVERS[0]).lower()
    found = registry.get_backend(name)
    try:
        found.locate()
    except UnavailableError as error:
        if backend is not None:
            raise UnavailableError(f"{error}; {found.install}") from error
        return "native"
    return name


def search(
    model: Model, solver: str, timeout: float, progress: Callable[[int, int | None, str], None] | None = None
) -> Outcome:
    """Whatever goes wrong is `undecided`. `progress` is called with (seconds gone, allowed, the stage)."""
    began, done = time.monotonic(), threading.Event()
    try:
        worker = Worker(Engine("afim", "FLINT", f"{__name__}:SearchDriver", (solver,)))
    except OSError as error:
        return Outcome("undecided", f"the search could not be started: {error}.")

    def stage() -> str:
        with contextlib.suppress(OSError):
            return (worker.folder / _STAGE).read_text(encoding="utf-8") or "working"
        return "starting"

    def tick() -> None:
        while progress and not done.wait(_TICK):
            progress(int(time.monotonic() - began), math.ceil(timeout), f"s: {stage()}")

    ticker = threading.Thread(target=tick, daemon=True)
    advice = "" if solver != "native" else f" Singular does far more: {_how_to_get_singular()}."
    try:
        ticker.start()
        engine = worker.started(began + timeout)
        (path := worker.folder / "model.json").write_text(json.dumps(model.to_dict()), encoding="utf-8")
        worker.run(path, began + timeout)
        outcome = Outcome.read(json.loads(worker.transcript.rpartition(_MARK)[2]))
        return outcome._replace(engine=outcome.engine and engine)
    except EngineTimeoutError:
        reason = f"there was no answer within {timeout:g} s, while {stage()}; --timeout allows more."
        return Outcome("undecided", reason + advice)
    except (EngineError, OSError) as error:
        if isinstance(error, UnavailableError) and solver != "native":
            return Outcome("undecided", f"{error}; --backend native searches without it.")
        return Outcome("undecided", f"{error}." + advice * ("FLINT" in str(error)))
    finally:
        done.set()
        worker.close()
        ticker.join()


def _how_to_get_singular() -> str:
    return (
        registry.get_backend("singular").install if solver_name(None) == "native" else "leave out --backend"
    )


class SearchDriver(Driver):
    """Its scripts are models, as JSON."""

    def __init__(self, solver: str) -> None:
        self.backend = registry.get_backend(solver)
        self.engine = self.backend.locate()
        self.driver = None if solver == "native" else make_driver(self.engine.driver, *self.engine.arguments)
        self.used = False

    def start(self) -> str:
        return self.driver.start() if self.driver else "FLINT"

    def run(self, script: Path) -> None:
        from afim.analysis.global_identification.deciding import decide

        def say(stage: str) -> None:
            Path(_STAGE).write_text(stage, encoding="utf-8")

        try:
            outcome = decide(Model(json.loads(script.read_text(encoding="utf-8"))), self.basis, say)
        except (EngineError, InputError) as error:  # only a limit on size can refuse a model here
            raise UnsupportedError(str(error)) from error
        print(_MARK + json.dumps(outcome._replace(engine=self.backend.name if self.used else None)))

    def basis(self, polynomials: Sequence[fmpq_mpoly]) -> ideals.Basis:
        self.used = True
        if self.driver is None:
            return ideals.groebner(polynomials)
        context = polynomials[0].context()
        functions, given = field(context.names()), ideals.simplified(polynomials)
        if not given:
            return []
        path, printed = Path("ideal" + self.backend.suffix).absolute(), io.StringIO()
        path.write_text(
            scripts.filled(self.backend, "ideal", {"unknowns": context.names(), "polynomials": given})
        )
        with contextlib.redirect_stdout(printed):
            self.driver.run(path)
        names = {name: functions.symbol(name) for name in functions.symbols}
        rows, _ = read_transcript(printed.getvalue(), (None, 1), names, error_marks=self.engine.error_marks)
        return ideals.canonical([functions.parts(value)[0] for (value,) in rows])
