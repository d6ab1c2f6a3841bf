"""`afim.sweep`: check many models in parallel, and write one record for each."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from afim import __version__
from afim.algebra.scalars import to_count
from afim.codegen.quantities import get_matrix_quantity
from afim.codegen.quantities.matrices import INFORMATION
from afim.engines.session import read_timeout
from afim.errors import InputError
from afim.files import StrPath, check_folder
from afim.model.constructors import load
from afim.model.model import Fitted, Model, form_of, require_model, sample_of
from afim.validation.comparison.reproducers.search import (
    WrongRun,
    write_reproducers,
    wrong_runs,
)
from afim.validation.sweeps import dispatch, outputs, sources
from afim.validation.sweeps.designs import SAMPLE_NOT_USED, Designs, has_sample, has_study, varies_design
from afim.validation.sweeps.grids import MAX_MODELS, Grid
from afim.validation.sweeps.plans import Plan, planned_runs, require_engines
from afim.validation.sweeps.record_file import RecordFile
from afim.validation.sweeps.records import JsonLines, new_record
from afim.validation.sweeps.result import Sweep
from afim.validation.sweeps.shapes import read_shapes
from afim.validation.sweeps.summary import SweepSummary

if TYPE_CHECKING:
    from afim.validation.numerical.functions import UserFunction

GRID_OBSERVATIONS = 100
_HARD_MODELS = 200
_MAX_JOBS = 1024
_RECORD_VERSION = "0.1.0"
"""The release that defined the record format. It is part of every fingerprint, so it must not change."""


def sweep(
    models: Model | Fitted | StrPath | Iterable[Model | Fitted | StrPath] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    random: int | None = None,
    shapes: str | Iterable[str] | None = None,
    seed: int | None = None,
    n: int | None = None,
    designs: bool = False,
    level: float | str | None = None,
    only: str | Sequence[str] | None = None,
    backends: str | Iterable[str] | None = None,
    methods: str | Iterable[str] | None = None,
    quantity: str = "information",
    against: Callable[[Model], Any] | str | None = None,
    tolerance: float | str | None = None,
    matrices: bool = False,
    timeout: float | None = None,
    output: StrPath | TextIO | None = None,
    format: str | None = None,
    keep: StrPath | None = None,
    reproducer: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Sweep:
    """Check many models in parallel, and with `backends` or `methods` cross-validate each.

    The models are one of:

    - `models`: models, model files, folders of them, and JSON Lines files;
    - one model and a `grid`, from its symbols or named parameters to lists or `"START:STOP:STEP"`;
    - `random` models of some `shapes`, such as `"varma:n=2,p=1-2"`, drawn from `seed`, 0 by default.

    With `designs`, each record has the standard errors and the power of the model's own sample, for tests of
    size 1 − `level` (0.95). That is so by itself if a model has inputs, units or a pattern; if the `grid` has
    an axis `units`, `rows` or `pattern`; or if it is on several models. `only` names the quantities that the
    report and the plot show.

    The engines compare the `quantity`: `information` or `identification`.

    With `matrices`, each record holds the exact matrix and the model. `against` is a function from a `Model`
    to that matrix in floating point, or its `MODULE:FUNCTION`. It is run in this process on each model, whose
    coefficients are first rounded to doubles, and must be within `tolerance` (1e-8). Its default models are
    200 of the shape `hard`.

    Standard errors are for `n` observations: by default a fitted model's own, or 100 on a grid.
    `timeout` is the deadline of each check and each run, 120 seconds by default.

    Records stream to `output`, a path or a text stream, in the `format` `jsonl` or `csv`. A file
    that this same sweep began is resumed; any other that exists is refused. Disagreements are saved
    under `keep`, by default beside the output file. `progress` is called with (done, total, detail).
    `reproducer` is as in `afim.compare`; its scripts are found on this machine, after the last model.

    The work runs in `jobs` local processes, or on the Dask cluster at the address `scheduler`. The
    processes do not import the caller's script, so it needs no `if __name__ == "__main__"`.
    """
    if scheduler is not None and jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster's size is its workers' threads")
    thread_count = dispatch.available_cores() if jobs is None else to_count(jobs, "jobs", 1, _MAX_JOBS)
    if grid is not None and (models is None or random is not None):
        raise InputError("a grid needs one model, with symbols or named parameters")
    designs, model_grid = designs or level is not None or only is not None, None
    if grid is not None:
        if (model := _grid_model(models)) is None or designs or varies_design(model, grid):
            designs = True
        else:
            model_grid = Grid(model, grid)
    function = None
    if against is not None:
        from afim.validation.numerical.functions import UserFunction

        function = UserFunction(against, quantity, tolerance)
        if models is None:
            random, shapes = _HARD_MODELS if random is None else random, shapes or "hard"
    elif tolerance is not None:
        raise InputError("--tolerance goes with --against")
    plan = _make_plan(model_grid, n, timeout, backends, methods, quantity, bool(matrices or function))
    plan = plan._replace(as_doubles=function is not None)
    if scheduler is None:
        require_engines(plan)
    if reproducer is not None and not plan.runs:
        raise InputError("--reproducer concerns the engines' runs: name some, as in --backends maxima")
    reproducer_folder = None if reproducer is None else check_folder(reproducer)

    with outputs.translate_write_errors(), ExitStack() as stack:
        path, stream = outputs.open_destination(output, stack)
        folder = outputs.disagreement_folder(keep, path)
        source = _case_source(models, model_grid, random, shapes, seed, stack, path, quantity)
        compared, notes = None, []
        if designs or (not model_grid and has_study(source)):
            compared = Designs(source, grid, only, level)
            if n is not None and {"rows", "sample.rows"} & compared.axes.keys():
                raise InputError("give --n or an axis of rows, not both")
            source = compared.cases(source)
        elif _has_own_sample(model_grid.model) if model_grid else has_sample(source):
            notes.append(SAMPLE_NOT_USED)
        formatter = outputs.record_format(output, format, model_grid, compared, plan)
        fingerprint = _fingerprint(source, plan, function)
        if scheduler is None:
            executor = stack.enter_context(dispatch.local_executor(plan, thread_count))
        else:
            executor = stack.enter_context(dispatch.dask_executor(plan, scheduler))
        record_file = RecordFile(path, formatter if path else JsonLines(), fingerprint)
        summary = SweepSummary()
        stack.callback(record_file.close)
        for record in record_file.resume(source.size):
            summary.add(record)
            if function:
                function.count(record)
        resumed = record_file.size

        def report_progress() -> None:
            if progress:
                notes = summary.problem_counts()
                if not executor.thread_count():
                    notes.append("waiting for a worker")
                progress(record_file.size, source.size, f"({', '.join(notes)})" if notes else "")

        if stream:
            stream.write(formatter.header)
        for case, fields in dispatch.results_in_order(executor, plan, source.cases(resumed), report_progress):
            if folder and "files" in fields:  # saved first, so that no record names a missing folder
                fields["saved"] = outputs.save_files(
                    folder / f"{fingerprint}-{record_file.size}", fields["files"]
                )
            if function and fields.get("information") and fields["status"] == "ok":
                fields |= function.check(fields)
            record = new_record(
                fingerprint, record_file.size, case, fields, outputs.extra_keys(plan, compared)
            )
            record_file.append(record)
            summary.add(record)
            if function:
                function.count(record)
            if stream:
                stream.write(formatter.line(record))
                stream.flush()
    result = Sweep(plan, model_grid, record_file, summary, resumed, function, compared, notes)
    if reproducer_folder and summary.statuses["differ"]:
        wrong = [run for record in result for run in _wrong_runs(record)]
        result.reproducers = write_reproducers(wrong, quantity, reproducer_folder, plan.timeout, progress)
    return result


def _wrong_runs(record: dict[str, Any]) -> list[WrongRun]:
    if record["status"] != "differ" or not record["definition"]:
        return []
    outcomes = [(run["backend"], run["method"], run["status"]) for run in record["runs"] or ()]
    return wrong_runs(Model(record["definition"]), outcomes)


def _fingerprint(source: sources.CaseSource, plan: Plan, function: UserFunction | None) -> str:
    """Hash everything that determines the records, so that only the same sweep resumes a file."""
    identity = [source.identity, _RECORD_VERSION, plan.n, plan.runs]
    if plan.quantity != INFORMATION.name:  # the default is omitted, as in files written by 0.1.0
        identity.append(plan.quantity)
    if plan.matrices:
        identity.append(function.identity() if function else "matrices")
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return "s" + digest[:15]  # the letter keeps a spreadsheet from reading it as a number


def _grid_model(models: object) -> Model | None:
    """The one model of a grid, or None if the grid is on a folder or a list of them."""
    if isinstance(models, str | os.PathLike):
        return None if Path(models).is_dir() else load(models)
    return None if isinstance(models, Iterable) and not isinstance(models, Mapping) else require_model(models)


def _has_own_sample(model: Model) -> bool:
    sample = sample_of(model)
    return bool(sample.length() or sample.regressors or sample.missing)


def _make_plan(
    grid: Grid | None,
    n: int | None,
    timeout: float | None,
    backends: Any,
    methods: Any,
    quantity: str,
    matrices: bool,
) -> Plan:
    if n is not None:
        n = to_count(n, "n")
    elif grid and (grid.model.n is None or not form_of(grid.model).time.is_discrete):
        n = GRID_OBSERVATIONS
    get_matrix_quantity(quantity)
    only_matrices = matrices and backends is None and methods is None
    runs, required = ([], []) if only_matrices else planned_runs(backends, methods, quantity)
    model = grid.model.to_dict() if grid else None
    return Plan(__version__, n, read_timeout(timeout), runs, required, model, quantity, matrices)


def _case_source(
    models: object,
    grid: Grid | None,
    random: Any,
    shapes: Any,
    seed: Any,
    stack: ExitStack,
    path: Path | None,
    quantity: str,
) -> sources.CaseSource:
    if random is not None:
        if models is not None:
            raise InputError("give models or a number of random ones, not both")
        size = to_count(random, "random", 1, MAX_MODELS)
        families = read_shapes(shapes, discrete=get_matrix_quantity(quantity).discrete_only)
        return sources.random_cases(size, families, to_count(seed or 0, "seed", 0))
    if shapes is not None or seed is not None:
        raise InputError("shapes and a seed are for random models: say how many, as in --random 100")
    if models is None:
        raise InputError("no models: give files or folders, a model with --grid, or --random N")
    return sources.grid_cases(grid) if grid else sources.model_cases(models, stack, path and path.resolve())
