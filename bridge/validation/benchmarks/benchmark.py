"""`afim.bench`: measure Tables 1 and 2 of Mélard (2025) on this machine, or the same table for any models."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afim.algebra.scalars import to_count
from afim.codegen import registry
from afim.codegen.backend import Backend, Engine
from afim.codegen.quantities import get_quantity
from afim.codegen.quantities.matrices import INFORMATION
from afim.codegen.scripts import require_quantity
from afim.display import Block, Result
from afim.display.cells import csv_text
from afim.display.figures import save_figure
from afim.engines.runs import Run
from afim.engines.session import DEFAULT_TIMEOUT, Session, read_timeout
from afim.errors import InputError, UnavailableError
from afim.files import StrPath
from afim.model.model import Fitted, Model, require_model
from afim.validation.benchmarks import changes, headline, published, tables
from afim.validation.benchmarks.cells import PAPER_DEADLINE, ModelVariants, imported_cells, measure_cell
from afim.validation.benchmarks.chart import timings_chart
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.storage import (
    DEFAULT_STORAGE,
    SavedRun,
    check_name,
    load_run,
    prepare_storage,
    save_run,
)
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.comparing import expand_all, name_list
from afim.validation.comparison.transcripts import imported_runs_by_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_REPEATS = 10_000


class Benchmark(Timings, Result):
    """A table of times for each model, with a row for each engine and a column for each method.

    `machine` describes the hardware and the versions, `date` is the start in UTC, and `quantity` is what was
    computed. `saved` is the file in which the run was saved, if it was.
    """

    saved: Path | None = None
    _earlier: SavedRun | None = None

    @property
    def comparison(self) -> dict[str, Any] | None:
        """With `compare`: the saved run's `path`, `date` and `machine`, and for each of its `cells` that was
        run again the `ratio` of the times and the `change`, such as `slower` or `within the noise`."""
        return changes.comparison(self, self._earlier) if self._earlier else None

    def save(self, name: str, storage: StrPath = DEFAULT_STORAGE) -> Path:
        """Save the run as pytest-benchmark does, in a new numbered file, and return its path."""
        self.saved = save_run(self, name, storage)
        return self.saved

    def to_csv(self) -> str:
        """A line for each cell, with times in seconds. With `compare`, it also has the cell's change."""
        keys = ["table", "backend", "engine", "method", "status", "seconds", "spread", "imported", "reason"]
        comparison = self.comparison or {"cells": []}
        changed = {(cell["table"], cell["backend"], cell["method"]): cell for cell in comparison["cells"]}
        change_keys = ["earlier_seconds", "ratio", "change"] if self._earlier else []
        rows: list[list[Any]] = [[*keys, "runs", *change_keys]]
        for (case, timing), cell in zip(self._ordered_cells(), self.cells, strict=True):
            change = changed.get((case.name, timing.row, cell["method"]), {})
            rows.append([*(cell[key] for key in keys), len(cell["times"]), *map(change.get, change_keys)])
        return csv_text(rows)

    @property
    def cells(self) -> list[dict[str, Any]]:
        """A dictionary for each cell that was run. `seconds` is None unless every answer was right."""
        cells = []
        for case, cell in self._ordered_cells():
            timing = case.published.get((self._backend_of(cell.row), cell.run.method))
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
            self._change_blocks()
            + tables.summary_blocks(self, bars=False)
            + tables.table_blocks(self, full=full, equations=False)
        )

    def to_dict(self) -> dict[str, Any]:
        paper = {"source": published.SOURCE, "machine": published.MACHINE}
        return {
            "complete": self.complete,
            "date": self.date,
            "quantity": self.quantity,
            "saved": self.saved and str(self.saved),
            "comparison": self.comparison,
            "machine": self.machine,
            "published": paper if self._cases[0].published else None,
            "tables": [
                {"table": s.name, "title": s.title, "fastest": self.fastest[s.name]} | s.model._summary()
                for s in self._cases
            ],
            "cells": self.cells,
        }

    def _blocks(self, full: bool = False) -> list[Block]:
        return (
            self._change_blocks()
            + tables.summary_blocks(self, bars=True)
            + tables.table_blocks(self, full=full)
        )

    def _change_blocks(self) -> list[Block]:
        keys = self.comparison
        return changes.change_blocks(self, keys, Path(keys["path"]).stem) if keys else []


def bench(
    model: Model | Fitted | Iterable[Model | Fitted] | Mapping[str, Model | Fitted] | None = None,
    backends: str | Iterable[str] | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    repeats: int | None = None,
    timeout: float | None = None,
    quantity: str = "information",
    n: int | None = None,
    rows: int | None = None,
    transcript: StrPath | Iterable[StrPath] | None = None,
    save: str | None = None,
    compare: StrPath | None = None,
    storage: StrPath = DEFAULT_STORAGE,
    progress: Callable[[int, int, str], None] | None = None,
    on_interrupt: Callable[[Benchmark], None] | None = None,
) -> Benchmark:
    """Time every method on every engine, one at a time. Without a `model`, on Mélard's two examples.

    `model` may be several models, in a list or by name. Each gets a table of the time to compute `quantity`.
    For the quantity `sample`, `n` or `rows` gives the length, as in `check`.
    A cell has `repeats` timed runs: by default up to 9, and fewer if they are slow. Each is on a
    slightly different model, and is checked. `timeout` is each run's deadline: by default 60
    seconds, 15 for an integrator that is known to be wrong, and 200 where the paper has a result.

    `transcript` names files with the output of scripts that were run elsewhere. They are checked, and fill a
    row of their own. `save` stores the run under that name in the folder `storage`. `compare` is the name,
    number or file of a saved run, and adds the changes since then.

    `progress` is called with (done, total, what is being measured). After Ctrl-C, `on_interrupt` gets the
    cells that had finished, and they are saved too.
    """
    cases = _cases(model, quantity, {"n": n, "rows": rows})
    count = None if repeats is None else to_count(repeats, "repeats", 1, _MAX_REPEATS)
    seconds = None if timeout is None else read_timeout(timeout)
    earlier = None if compare is None else load_run(compare, storage)
    if earlier:
        changes.require_comparable(earlier, cases, quantity)
    if save is not None:
        check_name(save)
        prepare_storage(storage)
    paths = [transcript] if isinstance(transcript, str | os.PathLike) else list(transcript or ())
    models = [case.model for case in cases]
    imported = [pair for path in paths for pair in imported_runs_by_model(path, models, quantity)]
    selected = _backends(backends, quantity)
    labels = {backend.label: _engine_label(backend) for backend in selected}
    result = Benchmark(cases, labels, _methods(methods, selected), quantity)
    result._earlier = earlier

    # Methods run in reverse column order, so that the integration methods, which can hang, come last.
    order = list(itertools.product(result._methods[::-1], cases, labels))
    try:
        with ExitStack() as stack:
            variants = {case.name: stack.enter_context(ModelVariants(case.model, quantity)) for case in cases}
            for index, case in enumerate(cases):
                runs = [variants[case.name].checked(run) for owner, run in imported if owner == index]
                for cell in imported_cells(runs):
                    result._add_imported(case, cell)
            for done, (method, case, backend) in enumerate(order):
                if progress:
                    progress(done, len(order), f"{labels[backend]} {method} on {case.model.family}")
                in_paper = case.published.get((result._backend_of(backend), method))
                limit = seconds or (PAPER_DEADLINE if in_paper and in_paper.was_run else None)
                cell = measure_cell(variants[case.name], backend, method, count, limit)
                result._cells[case.name, backend, method] = cell
    except (KeyboardInterrupt, SystemExit):
        if on_interrupt:
            on_interrupt(result)
        raise
    finally:
        if save is not None and result._cells:
            result.save(save, storage)
    return result


def _cases(models: object, quantity: str, size: Mapping[str, object]) -> list[BenchmarkCase]:
    """A table for each model. The paper's timings are shown only beside the quantity that it timed."""
    title = f"Time to compute the {get_quantity(quantity).noun}"
    if models is None:
        cases = published.paper_cases()
        if quantity != INFORMATION.name:
            cases = [case._replace(title=f"{title} of {case.name}", published={}) for case in cases]
    elif isinstance(models, Model | Fitted | str) or not isinstance(models, Iterable):
        cases = [BenchmarkCase("model", title, require_model(models), {})]
    else:
        named = models if isinstance(models, Mapping) else {f"model {k}": m for k, m in enumerate(models, 1)}
        cases = [
            BenchmarkCase(str(name), f"{title} of {name}", require_model(m), {}) for name, m in named.items()
        ]
    if not cases:
        raise InputError("there are no models to time")
    for index, case in enumerate(cases):
        try:
            cases[index] = case._replace(model=get_quantity(quantity).with_design(case.model, size))
            require_quantity(cases[index].model, quantity)
        except InputError as error:
            if len(cases) == 1:
                raise
            raise InputError(f"{case.name}: {error}") from error
    return cases


def _backends(requested: str | Iterable[str] | None, quantity: str = "information") -> list[Backend]:
    """Return the requested backends; by default all that are usable, with those of the paper first."""
    names = name_list(requested, "backends")
    if "all" not in names:
        return [registry.get_backend(name) for name in names]
    available = [b for b in registry.default_backends(quantity) if not b.optional or _start_engine(b)]
    available.sort(key=lambda b: (b.name not in published.SOFTWARE, b.name == "native"))
    return [registry.get_backend(name) for name in expand_all(names, [b.name for b in available])]


def _start_engine(backend: Backend) -> Engine | None:
    """Start a backend once, and return the engine that ran, or None if none did."""
    with Session(backend.label) as session:
        session._run(None, next(iter(backend.methods)), "information", DEFAULT_TIMEOUT)
        return session._running[0] if session._running else None


def _methods(requested: str | Iterable[str] | None, backends: list[Backend]) -> list[str]:
    known = list(dict.fromkeys([*published.COLUMNS, *(name for b in backends for name in b.methods)]))
    names = name_list(requested, "methods")
    wanted = known if names == ["all"] else [registry.method_name(name, backends) for name in names]
    return [name for name in known if name in wanted]


def _engine_label(backend: Backend) -> str:
    """Return the name of the engine that will run, which may be a fallback such as Woxi for Mathematica."""
    if backend.program:  # two installations of one engine must not share a label
        return backend.label
    try:
        engine = backend.locate()
        return ((engine.fallback and _start_engine(backend)) or engine).name
    except UnavailableError:
        return backend.name
