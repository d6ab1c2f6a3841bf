"""The search for a reproducer: shrink the model, isolate the call that is wrong, and confirm it by a run."""

from __future__ import annotations

import contextlib
import hashlib
import math
import re
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from afim import __version__
from afim.algebra.rational_functions import Scalar
from afim.codegen import scripts
from afim.codegen.variables import ascii_title
from afim.display import Block, Heading, Text
from afim.engines.runs import Run, file_stem
from afim.engines.session import Session
from afim.errors import EngineError, EngineTimeoutError, InputError
from afim.files import make_folder, write_atomically
from afim.model.model import Model
from afim.validation.comparison.reference import TRUSTED_METHODS, compare_with_reference
from afim.validation.comparison.reproducers.calls import Call, read_entries, suspect_calls
from afim.validation.comparison.reproducers.shrinking import shrink

_SEARCH_SECONDS = 115.0
"""The limit for one reproducer, engines' starts included. It leaves time to stop them within two minutes."""
_SHRINKING_SECONDS = 50.0
"""The part of that limit for shrinking the model."""
_TRIAL_SECONDS = 25.0
"""The deadline of one trial. An integrator that is sometimes wrong often gives no answer at all."""
_ANSWER = re.compile(r"^answer: *(.*?)\s*$", re.MULTILINE)


class WrongRun(NamedTuple):
    """A model on which a (backend, method) pair differed from the `reference` pair."""

    model: Model
    backend: str
    method: str
    reference: tuple[str, str]
    short: bool = False
    """Whether the script was of the style `short`."""


def wrong_runs(
    model: Model, outcomes: Sequence[tuple[str, str, str]], *, short: bool = False
) -> list[WrongRun]:
    """The runs that differ, from each (backend, method, status). In a tie, none is known to be wrong."""
    right = [(backend, method) for backend, method, status in outcomes if status == "agree"]
    right.sort(key=lambda pair: (pair[1] not in TRUSTED_METHODS, pair[0] != "native"))
    wrong = [(backend, method) for backend, method, status in outcomes if status == "differ"]
    return [WrongRun(model, *pair, right[0], short) for pair in wrong if right]


def write_reproducers(
    runs: Sequence[WrongRun],
    quantity: str,
    folder: Path,
    timeout: float,
    progress: Callable[[int, int, str], None] | None,
    sessions: Iterable[Session] = (),
) -> list[dict[str, Any]]:
    """Write a reproducer for each run, and return their JSON records. Open `sessions` are used again."""
    with contextlib.ExitStack() as stack:
        search = _Search(stack, quantity, folder, timeout, sessions)
        records: list[dict[str, Any]] = []
        for run in runs:
            if progress:
                progress(len(records), len(runs), f"finding a reproducer for {run.backend} {run.method}")
            records.append(search.reproduce(run))
        return records


def reproducer_blocks(records: list[dict[str, Any]]) -> list[Block]:
    lines: dict[str, int] = {}
    for record in records:
        if record["isolated"]:
            outcome = "{path} shows one call that gives {answer} instead of {expected}.".format(**record)
        elif record["path"]:
            outcome = f"{record['path']} is a whole script, since {record['reason']}."
        else:
            outcome = f"none, since {record['reason']}."
        line = f"{record['backend']} {record['method']}: {outcome}"
        lines[line] = lines.get(line, 0) + 1
    texts = [Text(line if count == 1 else f"{line} ({count} runs)") for line, count in lines.items()]
    return [Heading("Reproducers"), *texts] if texts else []


def _listed(entries: Iterable[Scalar]) -> str:
    return ", ".join(map(str, entries))


class _Search:
    """Engines and results are kept between runs, since the models of a sweep shrink to the same few."""

    def __init__(
        self,
        stack: contextlib.ExitStack,
        quantity: str,
        folder: Path,
        timeout: float,
        sessions: Iterable[Session],
    ) -> None:
        self._stack, self._quantity, self._folder, self._timeout = stack, quantity, folder, timeout
        self._sessions = {session.backend: session for session in sessions}
        self._trials: dict[WrongRun, Run] = {}
        self._records: dict[WrongRun, dict[str, Any]] = {}
        self._deadline = 0.0

    def reproduce(self, wrong: WrongRun) -> dict[str, Any]:
        def is_wrong(model: Model) -> bool:
            seconds = min(_TRIAL_SECONDS, self._timeout)
            return self._trial(wrong._replace(model=model), seconds).status == "differ"

        began = time.monotonic()
        self._deadline = began + _SHRINKING_SECONDS
        smallest = wrong._replace(model=shrink(wrong.model, is_wrong, self._deadline))
        self._deadline = began + _SEARCH_SECONDS
        if smallest not in self._records:
            record = {"backend": wrong.backend, "method": wrong.method, "isolated": False}
            record |= dict.fromkeys(("engine", "path", "lines", "answer", "expected", "reason"))
            try:
                files = self._isolated_call(smallest)
            except EngineError as error:
                files = {"reason": str(error)} | self._whole_script(smallest)
            self._records[smallest] = record | {"definition": smallest.model.to_dict()} | files
        return self._records[smallest]

    def _seconds_left(self, limit: float = math.inf) -> float:
        """The time that the next step may take. Raises `EngineTimeoutError` if there is none."""
        seconds = self._deadline - time.monotonic()
        if seconds <= 0:
            raise EngineTimeoutError("the search reached its time limit")
        return min(seconds, limit)

    def _session(self, backend: str) -> Session:
        if backend not in self._sessions:
            self._sessions[backend] = self._stack.enter_context(Session(backend))
        return self._sessions[backend]

    def _started(self, backend: str, method: str) -> Session:
        """The backend's session. Its start counts towards the search's time limit, but not a trial's."""
        self._session(backend)._run(None, method, self._quantity, self._seconds_left())
        return self._sessions[backend]

    def _trial(self, trial: WrongRun, seconds: float) -> Run:
        def run(backend: str, method: str, short: bool = False) -> Run:
            session = self._started(backend, method)
            return session._run(trial.model, method, self._quantity, self._seconds_left(seconds), short=short)

        if trial not in self._trials:
            try:
                result = expected = run(*trial.reference)
                if expected._entries:
                    result = run(trial.backend, trial.method, trial.short)
                    result = compare_with_reference(result, expected, trial.model, self._quantity)
            except InputError as error:  # a smaller model may not have the quantity
                result = Run(trial.backend, trial.method, "unsupported", reason=str(error))
            except EngineTimeoutError as error:
                return Run(trial.backend, trial.method, "timeout", reason=str(error))
            if result.status == "timeout" and time.monotonic() >= self._deadline:
                return result  # it was cut short, and may finish in a later search
            self._trials[trial] = result
        return self._trials[trial]

    def _isolated_call(self, wrong: WrongRun) -> dict[str, Any]:
        """Raises `EngineError`, with the reason, if no single call is shown to be wrong."""
        session = self._started(wrong.backend, wrong.method)
        backend = session._backend
        if not (resources.files(backend.templates) / backend.name / "trace.j2").is_file():
            raise EngineError(f"the calls of a script for {backend.name} cannot be traced")
        try:
            tracing = scripts.render_template(backend, "trace", {"script": self._script(wrong)})
            calls = suspect_calls(session._output_of(tracing, self._seconds_left()))
        finally:
            session.close()  # a new engine has its own functions again, and an empty cache
        for call in calls:
            if record := self._confirmed(wrong, call):
                return record
        self._seconds_left()  # if the time is up, that is the reason
        raise EngineError("none of the calls that afim can check was wrong on its own")

    def _script(self, wrong: WrongRun) -> str:
        arguments = wrong.model, self._session(wrong.backend)._backend, wrong.method, self._quantity
        return scripts.render_short(*arguments).text if wrong.short else scripts.render(*arguments)

    def _confirmed(self, wrong: WrongRun, call: Call) -> dict[str, Any] | None:
        """Write the call's script if it gives a wrong answer. The text that is written has been run."""
        session = self._started(wrong.backend, wrong.method)
        expected = _listed(call.expected)
        variables = {
            "version": __version__,
            "engine": ascii_title(str(session._version)),
            "call": call,
            "expected": expected,
        }

        def run(stated_answer: str) -> tuple[str, str]:
            text = scripts.render_template(
                session._backend, "reproducer", variables | {"answer": stated_answer}
            )
            printed = _ANSWER.search(session._output_of(text, self._seconds_left(_TRIAL_SECONDS)))
            return text, _listed(read_entries(printed[1] if printed else ""))

        with contextlib.suppress(EngineError):  # no answer, or one that is not rational
            _, answer = run("")
            if answer != expected:
                text, repeated_answer = run(answer)
                if repeated_answer == answer:
                    values = {"answer": answer, "expected": expected, "isolated": True}
                    return self._write(wrong, text, session._version) | values
        return None

    def _whole_script(self, wrong: WrongRun) -> dict[str, Any]:
        """Write the smallest model's script, and beside it the model with the two answers in comments."""
        run = self._trial(wrong, self._timeout)
        if run.status == "timeout":  # nothing smaller was seen to differ, so this is the model compared
            return self._original_script(wrong)
        if run.status != "differ" or run.script is None:
            return {"reason": f"a second run did not differ ({run.reason or run.status})"}
        record = self._write(wrong, run.script, run.engine)
        comment = " ".join(f"{run.engine}, method {run.method}: {run.reason}".split())
        write_atomically(Path(record["path"]).with_suffix(".toml"), f"# {comment}\n{wrong.model.to_toml()}")
        difference = run.difference or {}
        return record | {"answer": difference.get("value"), "expected": difference.get("expected")}

    def _original_script(self, wrong: WrongRun) -> dict[str, Any]:
        """Write the script that differed in the comparison, without a second run."""
        record = self._write(wrong, self._script(wrong), self._session(wrong.backend)._version)
        write_atomically(Path(record["path"]).with_suffix(".toml"), wrong.model.to_toml())
        return record | {"reason": "the search reached its time limit; the script was not run a second time"}

    def _write(self, wrong: WrongRun, text: str, engine: str | None) -> dict[str, Any]:
        # The name depends on the text, so that no earlier reproducer is replaced by another.
        stem = file_stem(Run(wrong.backend, wrong.method, "differ"))
        suffix = self._sessions[wrong.backend]._backend.suffix
        path = self._folder / f"{stem}_{hashlib.sha256(text.encode()).hexdigest()[:6]}{suffix}"
        make_folder(self._folder)
        write_atomically(path, text)
        return {"engine": engine, "path": str(path), "lines": len(text.splitlines())}
