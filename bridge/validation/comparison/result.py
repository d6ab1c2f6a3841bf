"""`afim.Comparison`: the runs of several engines on one model, and their report."""

from __future__ import annotations

from typing import Any

from afim.codegen.quantities import MATRIX_QUANTITIES, get_quantity, parameter_labels
from afim.display import Block, Result, Table, Text
from afim.engines.runs import Run
from afim.errors import InputError
from afim.model.model import Model, form_of
from afim.validation.comparison.reference import (
    choose_reference,
    compare_with_reference,
    status_without_reference,
)
from afim.validation.comparison.reproducers.search import reproducer_blocks


class Comparison(Result):
    """The `runs` of several engines on one model, each compared with the value that most reached.

    `against` is None unless a floating-point matrix was given. It then says whether that `agrees`, its
    `correct_digits`, its `worst` entry and the `likely_cause` of a difference.

    `reproducers` has a dictionary for each run that `reproducer` examined, with the `path` of its script,
    whether one call is `isolated` in it, and the engine's `answer` and the `expected` one.
    """

    def __init__(self, model: Model, quantity: str, runs: list[Run], *, strict: bool = False) -> None:
        self.strict = strict
        self.against: dict[str, Any] | None = None
        self.reproducers: list[dict[str, Any]] = []
        self.model = model
        self.quantity = quantity
        self._reference = choose_reference(runs)
        if self._reference:
            self.runs = [compare_with_reference(run, self._reference, model, quantity) for run in runs]
        else:
            self.runs = [status_without_reference(run, runs, model, quantity) for run in runs]

    @property
    def agree(self) -> bool:
        """Whether at least two exact runs finished, no run differs, and every transcript held a result.

        With `strict`, no backend may be `unanswered` either. A matrix given as `against` must agree, and
        then one exact result is enough.
        """
        return (
            (self.against["agrees"] if self.against else len(self._runs_with("agree")) >= 2)
            and not self._runs_with("differ")
            and not self._failed_transcripts()
            and not (self.strict and self.unanswered)
        )

    @property
    def unanswered(self) -> list[str]:
        """The backends with a run that failed, timed out or was unavailable, or with no supported run."""
        statuses: dict[str, set[str]] = {}
        for run in self.runs:
            if not run.imported:
                statuses.setdefault(run.backend, set()).add(run.status)
        return [
            backend
            for backend, seen in statuses.items()
            if seen == {"unsupported"} or seen & {"error", "timeout", "unavailable"}
        ]

    def _failed_transcripts(self) -> list[Run]:
        return [run for run in self.runs if run.imported and run.status not in ("agree", "close", "differ")]

    @property
    def independent_engines(self) -> int:
        """How many systems that share no arithmetic reached the same exact value."""
        return len({run.core for run in self._runs_with("agree") if run.core})

    def _runs_with(self, *statuses: str) -> list[Run]:
        return [run for run in self.runs if run.status in statuses]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """The result that most engines reached, as doubles."""
        from afim.statespace.floats import floats

        if self._reference is None or self.model.symbols or self.quantity not in MATRIX_QUANTITIES:
            raise InputError("the comparison has no matrix of numbers")
        return floats(self._reference._entries).astype(dtype or float)

    def to_dict(self) -> dict[str, Any]:
        keys = self.model._summary() | {
            "quantity": self.quantity,
            "parameters": parameter_labels(self.model, self.quantity),
            "agree": self.agree,
            "independent_engines": self.independent_engines,
            "unanswered": self.unanswered,
            "against": self.against,
            "reproducers": self.reproducers,
            "runs": [run.to_dict() for run in self.runs],
        }
        if self._reference and self._reference._entries:
            keys |= get_quantity(self.quantity).comparison_keys(form_of(self.model), self._reference._entries)
        return keys

    def _blocks(self, full: bool = False) -> list[Block]:
        rows = [
            [
                run.backend,
                f"{run.engine or run._source} (imported)" if run.imported else run.engine or "",
                run.method,
                run.status,
                format_duration(run.seconds),
                format_duration(run.startup_seconds or None),
            ]
            for run in self.runs
        ]
        blocks = [
            *self.model._blocks(),
            Table(["backend", "engine", "method", "status", "time", "start-up"], rows, "llllrr"),
        ]
        notes: dict[str, dict[str, list[str]]] = {}
        for run in self.runs:
            if run.reason and run.imported:
                of_engine = f" of {run.engine}" if run.engine else ""
                blocks.append(Text(f"The transcript{of_engine} in {run._source}: {run.reason}"))
            elif run.reason:
                notes.setdefault(run.reason, {}).setdefault(run.backend, []).append(run.method)
        for reason, backends in notes.items():
            names = "; ".join(f"{backend} {', '.join(methods)}" for backend, methods in backends.items())
            blocks.append(Text(f"{names}: {reason}"))
        passed_over = {(run.backend, reason): run.engine for run in self.runs for reason in run._passed_over}
        for (backend, reason), engine in passed_over.items():
            blocks.append(Text(f"{backend} ran on {engine}, because {reason}", "note"))
        for run in self.runs:
            blocks += [Text(f"{run.backend} {run.method}: {note}.", "note") for note in run._notes]
        blocks += self._summary() + reproducer_blocks(self.reproducers)
        if self.against is None:
            return blocks
        from afim.validation.numerical.accuracy import accuracy_blocks

        engines = blocks if len(self.runs) > 1 else self.model._blocks()
        return engines + accuracy_blocks(self.against)

    def _summary(self) -> list[Block]:
        agreeing, differing = self._runs_with("agree"), self._runs_with("differ")
        if differing and all(run.imported and run.core is None for run in differing):
            return [Text("A transcript differs. Its script or its engine may be at fault.", "bad")]
        if differing:
            count = len(self._runs_with("agree", "close", "differ"))
            verb = "differs" if len(differing) == 1 else "differ"
            return [Text(f"The engines disagree: {len(differing)} of {count} finished runs {verb}.", "bad")]
        if self._failed_transcripts():
            return [Text("A transcript could not be compared.", "bad")]
        if self.strict and self.unanswered:
            names = ", ".join(self.unanswered)
            return [Text(f"--strict needs an answer from every backend, and lacks one from {names}.", "bad")]
        if len(agreeing) < 2:
            return [
                Text(f"Nothing is confirmed: two exact runs must finish, and {len(agreeing)} did.", "bad")
            ]
        what, count = get_quantity(self.quantity).compared, self.independent_engines
        engines = f"{count} independent engine{'s' if count > 1 else ''}"
        blocks: list[Block] = [Text(f"{len(agreeing)} runs on {engines} agree exactly on {what}.", "good")]
        by_core: dict[str | None, dict[str, None]] = {}
        for run in agreeing:
            if run.core:
                by_core.setdefault(run.core, {})[run.backend] = None
        if any(run.core is None for run in agreeing):
            blocks.append(Text("A transcript whose engine is not known is not counted as one.", "note"))
        shared = [
            f"{' and '.join(names)} rest on {core}" for core, names in by_core.items() if len(names) > 1
        ]
        return [*blocks, Text(f"Counted once: {'; '.join(shared)}.", "note")] if shared else blocks


def format_duration(seconds: float | None) -> str:
    """A time as text, such as `0.52 ms` or `11.1 s`."""
    if seconds is None:
        return ""
    value, unit = (seconds * 1000, "ms") if seconds < 0.9995 else (seconds, "s")
    return f"{value:.0f} {unit}" if value >= 99.95 else f"{value:.3g} {unit}"
