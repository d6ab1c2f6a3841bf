"""Measure one cell of a benchmark table: repeated runs of one method on one engine, each checked."""

from __future__ import annotations

import itertools
import math
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from afim.engines.runs import Run
from afim.engines.session import DEFAULT_TIMEOUT, Session
from afim.model.model import Model
from afim.validation.benchmarks.variants import variants
from afim.validation.comparison.reference import compare_with_reference

DEADLINE = 60.0
INTEGRATOR_DEADLINE = 15.0
"""The timeout of an integration method that is known to be wrong on its engine, and often never returns."""
PAPER_DEADLINE = 200.0
"""The timeout of a cell for which the paper has a result. Its slowest took 151 seconds."""
MIN_SECONDS = 1e-6
"""Replaces a measured time of 0 in ratios and on logarithmic scales."""

_MAX_REPEATS, _MIN_REPEATS = 9, 3
_TARGET_SECONDS, _MAX_SECONDS = 3.0, 20.0
_SLOW_SECONDS = 5.0
"""The first run is a warm-up and is not timed, unless it takes this long, when loading is negligible."""
_TICKS, _AVERAGING_SECONDS, _AVERAGED_VARIANTS = 20, 2.0, 32
"""A time must span so many ticks of the engine's clock. Shorter runs are averaged, for up to so long."""


@dataclass(frozen=True)
class TimingCell:
    """The times of one method on one engine; empty unless every answer was correct.

    `run` is the first run, on the unperturbed model, or else the run that failed. Where the engine's clock is
    coarse, each time is the mean of about `iterations` runs.
    """

    run: Run
    times: tuple[float, ...] = ()
    iterations: int = 1

    @property
    def row(self) -> str:
        """The key of the table's row: the backend, or for a transcript the engine that it names."""
        return (
            f"{self.run.engine or self.run.backend} (transcript)" if self.run.imported else self.run.backend
        )

    @property
    def median(self) -> float | None:
        return statistics.median(self.times) if self.times else None

    @property
    def marker(self) -> str:
        """The star that marks a floating-point answer."""
        return "*" if self.run.status == "close" else ""

    @property
    def mad(self) -> float | None:
        """The median absolute deviation of the times, or None if there are fewer than two."""
        if len(self.times) < 2:
            return None
        median = statistics.median(self.times)
        return statistics.median(abs(seconds - median) for seconds in self.times)

    def to_dict(self) -> dict[str, Any]:
        keys = {
            "seconds": self.median,
            "spread": self.mad,
            "times": list(self.times),
            "iterations": self.iterations,
        }
        return self.run.to_dict() | keys


class ModelVariants:
    """A model (number 0) and its perturbed variants, with reference answers, for all of its cells."""

    def __init__(self, model: Model, quantity: str) -> None:
        self.quantity = quantity
        self._models = [model]
        self._variants = variants(model)
        self._sessions = {name: Session(name) for name in ("native", "sympy")}
        self._references: dict[tuple[int, str, str], Run] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for session in self._sessions.values():
            session.close()

    def run(self, session: Session, method: str, number: int, timeout: float) -> Run:
        """Run a method on variant `number`, and set the run's status by comparison with the reference."""
        while len(self._models) <= number:
            self._models.append(next(self._variants))
        return self.checked(
            session._run(self._models[number], method, self.quantity, timeout), number, timeout
        )

    def checked(self, run: Run, number: int = 0, timeout: float = DEFAULT_TIMEOUT) -> Run:
        if run._entries is None:
            return run
        model = self._models[number]
        # Native linear is the reference for all other runs. It is itself checked by another method, or
        # by SymPy for a quantity that has only that one.
        is_reference = (run.backend, run.method) == ("native", "linear")
        for checker in (
            [("native", "soderstrom"), ("sympy", "linear")] if is_reference else [("native", "linear")]
        ):
            if (number, *checker) not in self._references:
                session, limit = self._sessions[checker[0]], max(timeout, DEFAULT_TIMEOUT)
                self._references[number, *checker] = session._run(model, checker[1], self.quantity, limit)
            if (expected := self._references[number, *checker]).status != "unsupported":
                break
        if expected._entries is None:
            reason = f"finished, but is unchecked, since {' '.join(checker)} did not: {expected.reason}"
            return replace(run, status="error", reason=reason)
        return compare_with_reference(run, expected, model, self.quantity)


def deadline(session: Session, method: str) -> float:
    specification = session._backend.methods.get(method)
    return INTEGRATOR_DEADLINE if specification and specification.caution else DEADLINE


class _FailedRunError(Exception):
    """A run gave no answer, or a wrong one."""

    def __init__(self, run: Run) -> None:
        self.run = run


def measure_cell(
    models: ModelVariants, backend: str, method: str, repeats: int | None, timeout: float | None
) -> TimingCell:
    """Time a method in a newly started engine, so that no answer can come from the engine's cache."""
    with Session(backend) as session:
        limit = timeout or deadline(session, method)
        start = session._run(None, method, models.quantity, max(limit, DEADLINE))
        if start.reason:
            return TimingCell(start)

        def timed_run(number: int) -> tuple[Run, float]:
            run = replace(models.run(session, method, number, limit), startup_seconds=start.startup_seconds)
            if run.status not in ("agree", "close") or run.seconds is None:
                prefix = f"right on the model itself, but on variant {number}: " if number else ""
                raise _FailedRunError(replace(run, reason=f"{prefix}{run.reason}"))
            return run, run.seconds

        try:
            began, (first, seconds) = time.monotonic(), timed_run(0)
            times = [seconds] if seconds >= _SLOW_SECONDS else []
            while not _has_enough_repeats(len(times), repeats, time.monotonic() - began):
                times.append(timed_run(len(times) + 1)[1])
            tick = clock_tick([seconds, *times])
            if statistics.median(times) > _TICKS * tick or (
                tick and len(times) < _MIN_REPEATS and all(times)
            ):
                return TimingCell(first, tuple(times))
            return _averaged_cell(first, lambda number: timed_run(number)[1], tick, repeats)
        except _FailedRunError as failure:
            return TimingCell(failure.run)


def imported_cells(runs: Sequence[Run]) -> list[TimingCell]:
    """A cell for each engine and method among the checked runs of transcripts."""
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        groups.setdefault((TimingCell(run).row, run.method), []).append(run)
    cells = []
    for group in groups.values():
        failed = next((run for run in group if run.status not in ("agree", "close")), None)
        times = tuple(run.seconds for run in group if run.seconds)
        cells.append(TimingCell(failed) if failed else TimingCell(group[0], times))
    return cells


def clock_tick(times: Sequence[float]) -> float:
    """The resolution of the clock that gave these times: their greatest common divisor, or 0 if all are 0."""
    return math.gcd(*(round(seconds * 1e6) for seconds in times)) / 1e6


def _averaged_cell(
    first: Run, seconds_of: Callable[[int], float], tick: float, repeats: int | None
) -> TimingCell:
    """Times that are each the mean of many runs in the same engine.

    A run starts at a random phase of the clock, so the mean of its coarse readings is unbiased.
    """
    numbers, began = itertools.cycle(range(1, _AVERAGED_VARIANTS + 1)), time.monotonic()
    means: list[float] = []
    counts = []
    while not _has_enough_repeats(len(means), repeats, time.monotonic() - began):
        end, readings = time.monotonic() + _AVERAGING_SECONDS, [seconds_of(next(numbers))]
        while sum(readings) <= _TICKS * (tick := clock_tick([tick, *readings])) and time.monotonic() < end:
            readings.append(seconds_of(next(numbers)))
        means.append(statistics.fmean(readings))
        counts.append(len(readings))
    if not statistics.median(means):
        return TimingCell(replace(first, reason=f"its clock did not advance in {max(counts):,} runs"))
    return TimingCell(first, tuple(means), round(statistics.median(counts)))


def _has_enough_repeats(count: int, repeats: int | None, elapsed: float) -> bool:
    if repeats is not None:
        return count == repeats
    if count >= _MIN_REPEATS:
        return count >= _MAX_REPEATS or elapsed >= _TARGET_SECONDS
    return count > 0 and elapsed >= _MAX_SECONDS
