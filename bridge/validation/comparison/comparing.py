"""`afim.compare`: run several engines on one model in parallel, and compare their results exactly."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Unpack

from afim.codegen import registry
from afim.codegen.quantities import get_quantity
from afim.codegen.scripts import is_short, require_quantity
from afim.codegen.short_scripts import require_short_form
from afim.engines.runs import Run, file_stem
from afim.engines.session import Session, read_timeout
from afim.errors import InputError
from afim.files import StrPath, check_folder, make_folder
from afim.model.model import Fitted, Model, require_model
from afim.model.studies import StudyOptions
from afim.validation.comparison.reference import (
    choose_reference,
)
from afim.validation.comparison.reproducers.search import write_reproducers, wrong_runs
from afim.validation.comparison.result import Comparison
from afim.validation.comparison.transcripts import imported_runs


def compare(
    model: Model | Fitted,
    backends: str | Iterable[str | Session] | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    quantity: str = "information",
    style: str = "full",
    timeout: float | None = None,
    keep: StrPath | None = None,
    transcript: StrPath | Iterable[StrPath] | None = None,
    strict: bool = False,
    reproducer: StrPath | None = None,
    against: Any = None,
    tolerance: float | str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    on_interrupt: Callable[[Comparison], None] | None = None,
    n: int | None = None,
    rows: int | None = None,
    **study: Unpack[StudyOptions],
) -> Comparison:
    """Run the backends side by side, and compare their results exactly.

    `backends` holds names or open sessions, and is by default all, but for optional ones that are absent.
    `NAME@PROGRAM` is one installation of an engine, and `"all,r"` adds to the default. With `strict`, the
    result does not `agree` unless every backend gave an answer.
    `methods` is `linear` by default; `"all"` is every method that each backend has. `timeout` is each
    run's deadline, 120 seconds by default. `keep` is a folder for the scripts and their raw output.
    `progress` is called with (done, total, what finished). After Ctrl-C, `on_interrupt` gets what had
    finished.

    With `style="short"`, each engine runs the text of `afim.script(…, style="short")`. `native` has no such
    script, and gives the reference.

    `quantity="sample"` is the information of a whole study. `n`, `rows` and `study` add to its design, as in
    `check`.

    `transcript` is a file, or several, with what an exported script printed elsewhere. It is compared
    with the runs, and `backends` is then `native` by default. Another model's raises `InputError`.

    `reproducer` is a folder. For each run that differs it gets the smallest script found that shows the
    fault, for a bug report.

    `against` is a floating-point matrix of the `quantity`: an array, or a CSV, JSON or `.npy` file. It agrees
    if each entry's error over √(Fᵢᵢ Fⱼⱼ) is within `tolerance`, by default 1e-8. `backends` is then `native`
    too.

    If no run can serve as the reference, as when only integrators were asked for, `native` is added.
    """
    model = get_quantity(quantity).with_design(require_model(model), {"n": n, "rows": rows, **study})
    require_quantity(model, quantity)
    if short := is_short(style):
        require_short_form(model, quantity)
    seconds = read_timeout(timeout)
    reproducer_folder = None if reproducer is None else check_folder(reproducer)
    assessment = None
    if against is not None:
        from afim.validation.numerical.accuracy import assess_matrix

        assessment = assess_matrix(model, quantity, against, tolerance)
    elif tolerance is not None:
        raise InputError("--tolerance goes with --against")
    paths = [transcript] if isinstance(transcript, str | os.PathLike) else list(transcript or ())
    imported = [run for path in paths for run in imported_runs(path, model, quantity)]
    requested = name_list(backends, "backends", "native" if imported or assessment else "all")
    optional = []
    if "all" in requested:
        defaults = [
            b for b in registry.default_backends(quantity) if not short or b.short or b.name == "native"
        ]
        named = [_label(item) for item in requested if item != "all"]
        optional = [b.name for b in defaults if b.optional and b.name not in named]
        requested = expand_all(requested, [b.name for b in defaults])
    sessions = [item if isinstance(item, Session) else Session(item) for item in requested]
    temporary = [session for session, item in zip(sessions, requested, strict=True) if session is not item]
    plan = _methods_by_session(sessions, methods)
    folder = None if keep is None else make_folder(keep)
    if folder:
        _refuse_to_overwrite(paths, folder, plan)
    finished: dict[tuple[Session, str], Run] = {}

    def work(session: Session) -> None:
        for method in plan[session]:
            if not session._stopped.is_set():
                finished[session, method] = session._run(
                    model,
                    method,
                    quantity,
                    seconds,
                    folder,
                    short=short and session._backend.name != "native",
                )
                if progress:
                    progress(len(finished), sum(map(len, plan.values())), f"{session.backend} {method}")

    def runs() -> list[Run]:
        executed = [
            finished.get((session, method)) or Run(session.backend, method, "error", reason="interrupted")
            for session, names in plan.items()
            for method in names
        ]
        # An engine can be found and yet lack a package.
        return [
            run for run in executed if run.status != "unavailable" or run.backend not in optional
        ] + imported

    def comparison() -> Comparison:
        result = Comparison(model, quantity, runs(), strict=strict)
        result.against = assessment
        return result

    pool = ThreadPoolExecutor(len(plan))
    try:
        list(pool.map(work, list(plan)))
        tried = any((run.backend, run.method, run.imported) == ("native", "linear", False) for run in runs())
        if any(run._entries for run in runs()) and not choose_reference(runs()) and not tried:
            temporary.append(Session("native"))
            plan[temporary[-1]] = ["linear"]
            work(temporary[-1])
        result = comparison()
        if reproducer_folder:
            outcomes = [(run.backend, run.method, run.status) for run in result.runs if not run.imported]
            wrong = wrong_runs(model, outcomes, short=short)
            result.reproducers = write_reproducers(
                wrong, quantity, reproducer_folder, seconds, progress, plan
            )
        return result
    except BaseException as error:
        for session in plan:
            session._stop()
        pool.shutdown()
        for session in plan:
            session._stopped.clear()
        if on_interrupt and not isinstance(error, Exception):
            on_interrupt(comparison())
        raise
    finally:
        pool.shutdown()
        for session in temporary:
            session.close()


def name_list(value: Any, what: str, default: str = "all") -> list[Any]:
    """The distinct items of a list, or of a string with commas. None stands for `default`."""
    value = default if value is None else value
    items = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    items = list(dict.fromkeys([items] if isinstance(items, Session) else items))
    if not items:
        raise InputError(f"{what}: the list is empty")
    return items


def expand_all(items: list[Any], default_names: list[str]) -> list[Any]:
    """A list of backends with `all` replaced by the default ones. One that is also named appears once."""
    if "all" not in items:
        return items
    named = {_label(item): item for item in items if item != "all"}
    return list((dict(zip(default_names, default_names, strict=True)) | named).values())


def _label(item: str | Session) -> str:
    return item.backend if isinstance(item, Session) else registry.get_backend(item).label


def _methods_by_session(
    sessions: list[Session], methods: str | Iterable[str] | None
) -> dict[Session, list[str]]:
    asked = name_list(methods, "methods", "linear")
    if asked == ["all"]:
        return {session: list(session._backend.methods) for session in sessions}
    backends = [session._backend for session in sessions]
    names = list(dict.fromkeys(registry.method_name(name, backends) for name in asked))
    return dict.fromkeys(sessions, names)


def _refuse_to_overwrite(transcripts: list[StrPath], folder: Path, plan: dict[Session, list[str]]) -> None:
    """Refuse a `keep` folder in which a run's output would replace one of the transcripts."""
    pairs = [("native", "linear"), *((session.backend, name) for session in plan for name in plan[session])]
    kept = {os.path.realpath(folder / f"{file_stem(Run(*pair, 'agree'))}.out") for pair in pairs}
    for path in transcripts:
        if os.path.realpath(path) in kept:
            raise InputError(
                f"keep: a run's output would overwrite the transcript {path}; name another folder"
            )
