"""Measure one cell of a benchmark table: repeated runs of one method on one engine, each checked."""

from __future__ import annotations

import itertools
import statistics
import time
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
MIN_SECONDS = 1e-6
"""Replaces a measured time of 0 in ratios and on logarithmic scales."""

_MAX_REPEATS, _MIN_REPEATS = 9, 3
_TARGET_SECONDS, _MAX_SECONDS = 3.0, 20.0
_SLOW_SECONDS = 5.0
"""The first run is a warm-up and is not timed, unless it takes this long, when loading is negligible."""


@dataclass(frozen=True)
class TimingCell:
    """The times of one method on one engine; empty unless every answer was correct.

    `run` is the first run, on the unperturbed model, or else the run that failed.
    """

    run: Run
    times: tuple[float, ...] = ()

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
        keys = {"seconds": self.median, "spread": self.mad, "times": list(self.times)}
        return self.run.to_dict() | keys


class ModelVariants:
    """A model (number 0) and its perturbed variants, with reference answers, for all of its cells."""

    def __init__(self, model: Model) -> None:
        self._models = [model]
        self._variants = variants(model)
        self._native = Session("native")
        self._references: dict[tuple[int, str], Run] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._native.close()

    def run(self, session: Session, method: str, number: int, timeout: float) -> Run:
        """Run a method on variant `number`, and set the run's status by comparison with the reference."""
        while len(self._models) <= number:
            self._models.append(next(self._variants))
        model = self._models[number]
        run = session._run(model, method, "information", timeout)
        if run._entries is None:
            return run
        # Native linear is the reference for all other runs, and is itself checked by native soderstrom.
        reference = "soderstrom" if (session.backend, method) == ("native", "linear") else "linear"
        if (number, reference) not in self._references:
            limit = max(timeout, DEFAULT_TIMEOUT)
            self._references[number, reference] = self._native._run(model, reference, "information", limit)
        expected = self._references[number, reference]
        if expected._entries is None:
            reason = f"finished, but is unchecked, since native {reference} did not: {expected.reason}"
            return replace(run, status="error", reason=reason)
        return compare_with_reference(run, expected, model)


def deadline(session: Session, method: str) -> float:
    specification = session._backend.methods.get(method)
    return INTEGRATOR_DEADLINE if specification and specification.caution else DEADLINE


def measure_cell(
    trials: ModelVariants, backend: str, method: str, repeats: int | None, timeout: float | None
) -> TimingCell:
    """Time a method in a newly started engine, so that no answer can come from the engine's cache."""
    with Session(backend) as session:
        limit = timeout or deadline(session, method)
        start = session._run(None, method, "information", max(limit, DEADLINE))
        if start.reason:
            return TimingCell(start)
        start_time, first = time.monotonic(), start
        times: list[float] = []
        for number in itertools.count():
            run = replace(trials.run(session, method, number, limit), startup_seconds=start.startup_seconds)
            if run.status not in ("agree", "close") or run.seconds is None:
                prefix = f"right on the model itself, but on variant {number}: " if number else ""
                return TimingCell(replace(run, reason=f"{prefix}{run.reason}"))
            first = first if number else run
            if number or run.seconds >= _SLOW_SECONDS:
                times.append(run.seconds)
            if _has_enough_repeats(len(times), repeats, time.monotonic() - start_time):
                break
        return TimingCell(first, tuple(times))


def _has_enough_repeats(count: int, repeats: int | None, elapsed: float) -> bool:
    if repeats is not None:
        return count == repeats
    if count >= _MIN_REPEATS:
        return count >= _MAX_REPEATS or elapsed >= _TARGET_SECONDS
    return count > 0 and elapsed >= _MAX_SECONDS
