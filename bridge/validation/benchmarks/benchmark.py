"""`afim.bench`: measure Tables 1 and 2 of Mélard (2025) on this machine, or the same table for any model."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from afim.algebra.scalars import to_count
from afim.codegen import registry
from afim.codegen.backend import Backend, Engine
from afim.codegen.scripts import require_quantity
from afim.display import Block, Result
from afim.display.figures import save_figure
from afim.engines.runs import Run
from afim.engines.session import DEFAULT_TIMEOUT, Session, read_timeout
from afim.errors import UnavailableError
from afim.files import StrPath
from afim.model.model import Fitted, Model, require_model
from afim.validation.benchmarks import headline, published, tables
from afim.validation.benchmarks.cells import ModelVariants, measure_cell
from afim.validation.benchmarks.chart import timings_chart
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.comparing import name_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_REPEATS = 10_000


class Benchmark(Timings, Result):
    """A table of times for each model, with a row for each engine and a column for each method.

    `machine` describes the hardware and the versions.
    """

    @property
    def cells(self) -> list[dict[str, Any]]:
        """A dictionary for each cell that was run. `seconds` is None unless every answer was right."""
        cells = []
        for case, cell in self._ordered_cells():
            timing = case.published.get((cell.run.backend, cell.run.method))
            cells.append({"table": case.name} | cell.to_dict() | {"published": timing and timing._asdict()})
        return cells

    @property
    def fastest(self) -> dict[str, dict[str, Any] | None]:
        """The fastest exact method of each table. `ratio` is the paper's best time divided by this one."""
        return {case.name: headline.fastest(self, case) for case in self._cases}

    @property
    def runs(self) -> list[Run]:
        """For each of `cells`, the run on the unperturbed model, or the run that failed."""
        return [cell.run for _, cell in self._ordered_cells()]

    def plot(self, path: StrPath | None = None) -> Figure:
        """Plot the times on a logarithmic scale, and save the figure if a `path` is given."""
        figure = timings_chart(self)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_markdown(self, *, full: bool = False) -> str:
        """The tables and their notes, as Markdown."""
        return tables.markdown(self._blocks(full))

    def to_latex(self, *, full: bool = False) -> str:
        """The tables and their notes, as a LaTeX fragment."""
        return tables.latex(
            tables.summary_blocks(self, bars=False) + tables.table_blocks(self, full=full, equations=False)
        )

    def to_dict(self) -> dict[str, Any]:
        paper = {"source": published.SOURCE, "machine": published.MACHINE}
        return {
            "complete": self.complete,
            "machine": self.machine,
            "published": paper if self._cases[0].published else None,
            "tables": [
                {"table": s.name, "title": s.title, "fastest": self.fastest[s.name]} | s.model._summary()
                for s in self._cases
            ],
            "cells": self.cells,
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        return tables.summary_blocks(self, bars=True) + tables.table_blocks(self, full=full)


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
        cases = published.paper_cases()
    else:
        require_quantity(model := require_model(model), "information")
        cases = [BenchmarkCase("model", "Time to compute the information", model, {})]
    count = None if repeats is None else to_count(repeats, "repeats", 1, _MAX_REPEATS)
    seconds = None if timeout is None else read_timeout(timeout)
    selected = _backends(backends)
    result = Benchmark(
        cases, {backend.name: _engine_label(backend) for backend in selected}, _methods(methods, selected)
    )

    # Methods run in reverse column order, so that the integration methods, which can hang, come last.
    order = list(itertools.product(result._methods[::-1], cases, result._labels))
    try:
        with ExitStack() as stack:
            trials = {case.name: stack.enter_context(ModelVariants(case.model)) for case in cases}
            for done, (method, case, backend) in enumerate(order):
                if progress:
                    progress(done, len(order), f"{result._labels[backend]} {method} on {case.model.family}")
                cell = measure_cell(trials[case.name], backend, method, count, seconds)
                result._cells[case.name, backend, method] = cell
    except (KeyboardInterrupt, SystemExit):
        if on_interrupt:
            on_interrupt(result)
        raise
    return result


def _backends(requested: str | Iterable[str] | None) -> list[Backend]:
    """Return the requested backends; by default all that are usable, with those of the paper first."""
    names = name_list(requested, "backends")
    if names != ["all"]:
        return [registry.get_backend(name) for name in names]
    available = [b for b in registry.default_backends() if not b.optional or _start_engine(b)]
    return sorted(available, key=lambda b: (b.name not in published.SOFTWARE, b.name == "native"))


def _start_engine(backend: Backend) -> Engine | None:
    """Start a backend once, and return the engine that ran, or None if none did."""
    with Session(backend.name) as session:
        session._run(None, next(iter(backend.methods)), "information", DEFAULT_TIMEOUT)
        return session._running[0] if session._running else None


def _methods(requested: str | Iterable[str] | None, backends: list[Backend]) -> list[str]:
    known = list(dict.fromkeys([*published.COLUMNS, *(name for b in backends for name in b.methods)]))
    names = name_list(requested, "methods")
    wanted = known if names == ["all"] else [registry.method_name(name, backends) for name in names]
    return [name for name in known if name in wanted]


def _engine_label(backend: Backend) -> str:
    """Return the name of the engine that will run, which may be a fallback such as Woxi for Mathematica."""
    try:
        engine = backend.locate()
        return ((engine.fallback and _start_engine(backend)) or engine).name
    except UnavailableError:
        return backend.name
