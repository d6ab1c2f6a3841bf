"""`afim.list_backends`: start each engine to see whether it is available, and optionally test it."""

from __future__ import annotations

import functools
import os
import platform
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from afim import __version__
from afim.codegen.registry import backend_names
from afim.display import Block, Heading, Result, Table, Text
from afim.engines.session import Session, read_timeout
from afim.validation import selftest
from afim.validation.comparison.comparing import expand_all, name_list


class Inventory(Result):
    """`backends` has a dictionary for each backend, as in `afim backends --json`."""

    def __init__(self, backends: list[dict[str, Any]]) -> None:
        self.backends = backends
        self._system = {
            "afim": __version__,
            "python": platform.python_version(),
            "platform": platform.platform(),
        }

    @property
    def available(self) -> list[str]:
        """The names of the backends whose engines started."""
        return [entry["backend"] for entry in self.backends if entry["available"]]

    @property
    def passed(self) -> bool | None:
        """Whether some engine was tested, each that is installed started, and no method failed.

        None if no test was asked for. An integrator that is known to be wrong does not count.
        """
        if not any("tests" in entry for entry in self.backends):
            return None
        return bool(self.available) and not self._failures()

    def _failures(self) -> list[str]:
        """The statuses of the engines that failed to start, and of the cases of each failed method."""
        starts = [e["status"] for e in self.backends if e["status"] not in ("available", "unavailable")]
        tests = [test for e in self.backends for test in e.get("tests", ()) if test["outcome"] == "failed"]
        return starts + [case["status"] for test in tests for case in test["cases"]]

    def to_dict(self) -> dict[str, Any]:
        tested = {} if self.passed is None else {"passed": self.passed, "system": self._system}
        return tested | {"backends": self.backends}

    def _blocks(self, full: bool = False) -> list[Block]:
        blocks = self._methods_table() if self.passed is None else self._test_report()
        notes = []
        for entry in self.backends:
            messages = [entry["reason"]] if entry["reason"] else []
            messages += [f"passed over: {reason}" for reason in entry["passed_over"]]
            if entry["script_only"]:
                methods = ", ".join(entry["script_only"])
                messages.append(
                    f"{entry['engine']} cannot run {methods}; `afim script` writes them all the same."
                )
            notes += [Text(f"{entry['backend']}: {words}") for words in messages]
        if notes:
            blocks += [Heading("What is missing"), *notes]
        if self.passed is None:
            return blocks
        return [
            Text(_hide_home_folder(b.text), b.tone) if isinstance(b, Text) else b
            for b in [*blocks, self._verdict()]
        ]

    def _methods_table(self) -> list[Block]:
        rows = [
            [
                entry["backend"],
                entry["engine"] if entry["available"] else "not available",
                ", ".join(f"{name}*" if name in entry["known_wrong"] else name for name in entry["methods"]),
            ]
            for entry in self.backends
        ]
        blocks: list[Block] = [Table(["backend", "engine", "methods"], rows, "lll")]
        if any("*" in methods for *_, methods in rows):
            blocks.append(Text("* Known to give wrong values; run only when asked for.", "note"))
        return blocks

    def _test_report(self) -> list[Block]:
        rows = []
        notes: dict[tuple[str, str, str], list[str]] = {}
        for entry in self.backends:
            for test in entry["tests"]:
                cases = test["cases"]
                right = sum(case["status"] in selftest.PASSED for case in cases)
                unsupported = sum(case["status"] == "unsupported" for case in cases)
                count = f"{right} of {len(cases)}" + (f", {unsupported} unsupported" if unsupported else "")
                rows.append([entry["engine"], test["method"], test["outcome"], count])
                # For a method that passed, only the JSON gives the reasons for unsupported cases.
                for case in cases if test["outcome"] != "passed" else ():
                    if case["status"] not in selftest.PASSED:
                        why = f"{case['reason']} ({case['status']})"
                        notes.setdefault((entry["engine"], test["method"], why), []).append(case["case"])
        lines = [
            f"{engine}, {method}, on {', '.join(names)}: {why}"
            for (engine, method, why), names in notes.items()
        ]
        blocks: list[Block] = [Text("afim {afim}, Python {python}, {platform}".format(**self._system))]
        if rows:
            blocks.append(Table(["engine", "method", "outcome", "cases right"], rows, "llll"))
        return [*blocks, Heading("What went wrong"), Text("\n".join(lines))] if lines else blocks

    def _verdict(self) -> Text:
        if self.passed:
            if all(test["outcome"] == "passed" for entry in self.backends for test in entry["tests"]):
                return Text("Every method passed.", "good")
            return Text("Every method passed, but for those known to be wrong.", "good")
        if self._failures():
            return Text("The test failed. Please paste this whole report into a bug report.", "bad")
        return Text("No engine could be tested.", "bad")


def _hide_home_folder(text: str) -> str:
    """Replace the user's home folder by `~`, since the report is meant for a public bug report."""
    home = os.environ.get("HOME") or os.environ.get("USERPROFILE") or ""
    return text.replace(home + os.sep, "~" + os.sep) if len(home) > 1 else text


def list_backends(
    backends: str | Iterable[str] | None = None,
    *,
    test: bool = False,
    timeout: float | None = None,
    progress: Callable[[int, int | None, str], None] | None = None,
) -> Inventory:
    """Start each backend's engine, and report its version, its methods, or how to install it.

    With `test`, each method is also given models whose answers are known. `progress` is then called
    with (cases done, None, what ran).
    """
    seconds = read_timeout(timeout)
    names = name_list(backends, "backends")
    sessions = [Session(name) for name in expand_all(names, backend_names())]
    done: list[str] = []

    def step(what: str) -> None:
        done.append(what)
        if progress:
            progress(len(done), None, what)

    def work(session: Session) -> dict[str, Any]:
        entry = _backend_entry(session, seconds)
        if test:
            entry["tests"] = []
            for method in entry["methods"] if entry["available"] else ():
                ran = functools.partial(step, f"{session.backend} {method}")
                entry["tests"].append(selftest.run_cases(session, method, timeout and seconds, ran))
        return entry

    with ThreadPoolExecutor(len(sessions)) as pool:
        try:
            return Inventory(list(pool.map(work, sessions)))
        finally:
            for session in sessions:  # first, since a second Ctrl-C may interrupt the slower `close`
                session._stopped.set()
            for session in sessions:
                session.close()


def _backend_entry(session: Session, timeout: float) -> dict[str, Any]:
    backend = session._backend
    run = session._run(None, next(iter(backend.methods)), "information", timeout)
    missing = session._running[0].missing if session._running else {}
    return {
        "backend": session.backend,
        "available": run.reason is None,
        "status": run.status if run.reason else "available",
        "engine": run.engine,
        "core": run.core,
        "methods": [name for name in backend.methods if name not in missing],
        "script_only": [name for name in backend.methods if name in missing],
        "known_wrong": [name for name, method in backend.methods.items() if method.caution],
        "reason": run.reason,
        "passed_over": session._passed_over,
        "install": backend.install,
    }
