"""The search for observationally equivalent parameter values (`check --global`), under a deadline.

Forming the equations and isolating their roots are calls to FLINT, which cannot be interrupted. So the whole
search runs in a worker process, whose child is the Gröbner basis engine, and the deadline ends both.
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
from afim.algebra.rational_functions import field
from afim.analysis.checking import CheckAnalysis
from afim.analysis.global_identification.decision import decide, decide_if_linear
from afim.analysis.global_identification.result import GlobalIdentification
from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.studies import has_exact_rank
from afim.codegen import registry, scripts
from afim.codegen.backend import Engine
from afim.engines.drivers import Driver
from afim.engines.process import Worker
from afim.engines.session import read_timeout
from afim.engines.transcript import read_transcript
from afim.engines.worker import make_driver
from afim.errors import (
    EngineError,
    EngineTimeoutError,
    InputError,
    UnavailableError,
    UnsupportedError,
    unknown_name_message,
)
from afim.model.model import Model

_IN_PROCESS = "native"  # the one solver that needs no script
_STAGE_FILE = "stage.txt"
_MARK = "AFIM OUTCOME "
_PROGRESS_SECONDS = 0.25

Progress = Callable[[int, int | None, str], None]


def global_verdict(
    check: CheckAnalysis, backend: str | None, timeout: float | None, progress: Progress | None
) -> GlobalIdentification:
    """The verdict on global identifiability. No search is started if the local result implies it."""
    seconds, solver = read_timeout(timeout), _choose_solver(backend)
    model, form = check.local.model, check.local.form

    def of_process(model: Model) -> GlobalIdentification:
        analysis = LocalIdentification(model) if form.is_study else check.local
        return decide_if_linear(model, analysis.null_vectors) or _search(model, solver, seconds, progress)

    try:
        if not (form.is_study or form.sample.missing):
            return of_process(model)
        if has_exact_rank(form):
            from afim.analysis.studies.equivalence import study_verdict

            return study_verdict(model, check.sample.rows, of_process)
        verdict = of_process(model)
        return verdict._replace(notes=(*verdict.notes, "The search does not take the gaps into account."))
    except UnsupportedError as error:
        return GlobalIdentification("undecided", f"{error}.")


def _choose_solver(name: str | None) -> str:
    """The solver that was named, which must be installed, or else the preferred one of those that are."""
    solvers = {solver.name: solver for solver in registry.groebner_solvers()}
    if name is None:
        return next(solver.name for solver in solvers.values() if registry.is_installed(solver))
    if str(name).partition("@")[0].lower() not in solvers:
        raise InputError(unknown_name_message("backend for the global search", name, solvers))
    solver = registry.get_backend(name)
    if solver.name == _IN_PROCESS and solver.program:
        raise InputError("the native global search runs only in this Python; leave out the @")
    try:
        solver.locate()
    except UnavailableError as error:
        raise UnavailableError(str(error) if solver.program else f"{error}; {solver.install}") from error
    return solver.label


def _better_solver_advice(solver: str) -> str:
    """A sentence that recommends the preferred solver to a user of the native one."""
    best = registry.groebner_solvers()[0]
    if solver != _IN_PROCESS or best.name == solver:
        return ""
    remedy = "leave out --backend" if registry.is_installed(best) else best.install
    return f" {best.name.capitalize()} does far more: {remedy}."


def _search(model: Model, solver: str, timeout: float, progress: Progress | None) -> GlobalIdentification:
    """Any failure gives the verdict `undecided`. `progress` gets (seconds elapsed, the limit, the stage)."""
    began, done = time.monotonic(), threading.Event()
    try:
        worker = Worker(Engine("afim", "FLINT", f"{__name__}:SearchDriver", (solver,)))
    except OSError as error:
        return GlobalIdentification("undecided", f"the search could not be started: {error}.")

    def stage() -> str:
        with contextlib.suppress(OSError):
            return (worker.folder / _STAGE_FILE).read_text(encoding="utf-8") or "working"
        return "starting"

    def tick() -> None:
        while progress and not done.wait(_PROGRESS_SECONDS):
            progress(int(time.monotonic() - began), math.ceil(timeout), f"s: {stage()}")

    ticker = threading.Thread(target=tick, daemon=True)
    advice = _better_solver_advice(solver)
    try:
        ticker.start()
        engine = worker.started(began + timeout)
        (path := worker.folder / "model.json").write_text(json.dumps(model.to_dict()), encoding="utf-8")
        worker.run(path, began + timeout)
        outcome = GlobalIdentification.read(json.loads(worker.transcript.rpartition(_MARK)[2]))
        return outcome._replace(engine=outcome.engine and engine)
    except EngineTimeoutError:
        reason = f"there was no answer within {timeout:g} s, while {stage()}; --timeout allows more."
        return GlobalIdentification("undecided", reason + advice)
    except (EngineError, OSError) as error:
        if isinstance(error, UnavailableError) and solver != _IN_PROCESS:
            return GlobalIdentification("undecided", f"{error}; --backend native searches without it.")
        return GlobalIdentification("undecided", f"{error}." + (advice if "FLINT" in str(error) else ""))
    finally:
        done.set()
        worker.close()
        ticker.join()


class SearchDriver(Driver):
    """Runs the search inside the worker. Its `script` is a model file in JSON."""

    def __init__(self, solver: str) -> None:
        self.backend = registry.get_backend(solver)
        self.engine = self.backend.locate()
        self.driver = (
            None if solver == _IN_PROCESS else make_driver(self.engine.driver, *self.engine.arguments)
        )
        self.solver_used = False

    def start(self) -> str:
        return self.driver.start() if self.driver else "FLINT"

    def run(self, script: Path) -> None:
        def report_stage(stage: str) -> None:
            Path(_STAGE_FILE).write_text(stage, encoding="utf-8")

        try:
            model = Model(json.loads(script.read_bytes()))
            outcome = decide(model, self.groebner_basis, report_stage)
        except (EngineError, InputError) as error:  # only a limit on size can refuse a model here
            raise UnsupportedError(str(error)) from error
        print(_MARK + json.dumps(outcome._replace(engine=self.backend.name if self.solver_used else None)))

    def groebner_basis(self, polynomials: Sequence[fmpq_mpoly]) -> ideals.Basis:
        self.solver_used = True
        if self.driver is None:
            return ideals.groebner(polynomials)
        context = polynomials[0].context()
        functions, generators = field(context.names()), ideals.simplify_generators(polynomials)
        if not generators:
            return []
        path, printed = Path("ideal" + self.backend.suffix).absolute(), io.StringIO()
        variables = {"unknowns": context.names(), "polynomials": generators}
        path.write_text(scripts.render_template(self.backend, "ideal", variables))
        with contextlib.redirect_stdout(printed):
            self.driver.run(path)
        names = {name: functions.symbol(name) for name in functions.symbols}
        rows, _ = read_transcript(printed.getvalue(), (None, 1), names, error_marks=self.engine.error_marks)
        return ideals.canonical_basis([functions.parts(value)[0] for (value,) in rows])
