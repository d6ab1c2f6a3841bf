"""`afim.bench`: the paper's Tables 1 and 2, or the same table for any model, measured here."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from afim.algebra.scalars import to_count
from afim.codegen.scripts import require_quantity
from afim.display import Block, Result
from afim.display.figures import save_figure
from afim.engines import registry
from afim.engines.backend import Backend, Engine
from afim.engines.runs import Run
from afim.engines.session import DEFAULT_TIMEOUT, Session, seconds_allowed
from afim.errors import UnavailableError
from afim.files import StrPath
from afim.model.model import Fitted, Model, require_model
from afim.validation.benchmarks import headline, published, tables
from afim.validation.benchmarks.cells import Trials, measure
from afim.validation.benchmarks.chart import timings_chart
from afim.validation.benchmarks.published import Subject
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.comparing import name_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_REPEATS = 10_000


class Benchmark(Timings, Result):
    """A table of times for each model, with a row for each engine and a column for each method.

    `machine` describes the hardware and the versions.
    """

    @property
    def cells(self) -> list[dict[str, Any]]:
        """A dictionary for each cell that was run. `seconds` is None unless every answer was right."""
        found = []
        for subject, cell in self._ordered():
            figure = subject.published.get((cell.run.backend, cell.run.method))
            found.append(
                {"table": subject.name} | cell.to_dict() | {"published": figure and figure._asdict()}
            )
        return found

    @property
    def fastest(self) -> dict[str, dict[str, Any] | None]:
        """For each table, the fastest exact method. `ratio` is the paper's best time over its time."""
        return {subject.name: headline.fastest(self, subject) for subject in self._subjects}

    @property
    def runs(self) -> list[Run]:
        """For each of `cells`, its run on the model itself, or the run that failed."""
        return [cell.run for _, cell in self._ordered()]

    def plot(self, path: StrPath | None = None) -> Figure:
        """The times on a logarithmic scale, saved if a `path` is given."""
        figure = timings_chart(self)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_markdown(self, *, full: bool = False) -> str:
        """The tables and their notes."""
        return tables.markdown(self._blocks(full))

    def to_latex(self, *, full: bool = False) -> str:
        """The tables and their notes, to be put in a document."""
        return tables.latex(tables.lead(self, bars=False) + tables.blocks(self, full=full, equations=False))

    def to_dict(self) -> dict[str, Any]:
        paper = {"source": published.SOURCE, "machine": published.MACHINE}
        return {
            "complete": self.complete,
            "machine": self.machine,
            "published": paper if self._subjects[0].published else None,
            "tables": [
                {"table": s.name, "title": s.title, "fastest": self.fastest[s.name]} | s.model._summary()
                for s in self._subjects
            ],
            "cells": self.cells,
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        return tables.lead(self, bars=True) + tables.blocks(self, full=full)


def bench(
    model: Model | Fitted | None = None,
    backends: str | Iterable[str] | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    repeats: int | None = None,
    timeout: float | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    on_interrupt: Callable[[Benchmark], None] | None = None,
) -> Benchmark:
    """Time every method on every engine, one at a time. Without a `model`, on Mélard's two examples.

    A cell has `repeats` timed runs: by default up to 9, and fewer if they are slow. Each is on a
    slightly different model, and is checked. `timeout` is each run's deadline: by default 60
    seconds, and 15 for an integrator that is known to be wrong. `progress` is called with (done,
    total, what is being measured). After Ctrl-C, `on_interrupt` gets the cells that had finished.
    """
    if model is None:
        subjects = published.paper_subjects()
    else:
        require_quantity(model := require_model(model), "information")
        subjects = [Subject("model", "Time to compute the information", model, {})]
    count = None if repeats is None else to_count(repeats, "repeats", 1, _MOST_REPEATS)
    allowed = None if timeout is None else seconds_allowed(timeout)
    found = _backends(backends)
    result = Benchmark(
        subjects, {backend.name: _label(backend) for backend in found}, _methods(methods, found)
    )

    # The columns from the right, so that the integrators, which hang, come last.
    order = list(itertools.product(result._methods[::-1], subjects, result._labels))
    try:
        with ExitStack() as stack:
            trials = {subject.name: stack.enter_context(Trials(subject.model)) for subject in subjects}
            for done, (method, subject, backend) in enumerate(order):
                if progress:
                    progress(
                        done, len(order), f"{result._labels[backend]} {method} on {subject.model.family}"
                    )
                cell = measure(trials[subject.name], backend, method, count, allowed)
                result._cells[subject.name, backend, method] = cell
    except (KeyboardInterrupt, SystemExit):
        if on_interrupt:
            on_interrupt(result)
        raise
    return result


def _backends(given: str | Iterable[str] | None) -> list[Backend]:
    """By default the paper's rows, and then the rest."""
    names = ["all"] if given is None else name_list(given, "backends")
    if names != ["all"]:
        return [registry.get_backend(name) for name in names]
    found = [b for b in registry.default_backends() if not b.optional or _started(b)]
    return sorted(found, key=lambda b: (b.name not in published.SOFTWARE, b.name == "native"))


def _started(backend: Backend) -> Engine | None:
    with Session(backend.name) as session:
        session._run(None, next(iter(backend.methods)), "information", DEFAULT_TIMEOUT)
        return session._running[0] if session._running else None


def _methods(given: str | Iterable[str] | None, backends: list[Backend]) -> list[str]:
    known = list(dict.fromkeys([*published.COLUMNS, *(name for b in backends for name in b.methods)]))
    asked = ["all"] if given is None else name_list(given, "methods")
    wanted = known if asked == ["all"] else [registry.method_name(name, backends) for name in asked]
    return [name for name in known if name in wanted]


def _label(backend: Backend) -> str:
    """The name of the engine that will really run, which need not be the backend's."""
    try:
        engine = backend.locate()
        return ((engine.fallback and _started(backend)) or engine).name
    except UnavailableError:
        return backend.name
