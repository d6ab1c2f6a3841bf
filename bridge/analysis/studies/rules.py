"""An input as an exact function of the sample's row, and the linear recurrence that its past satisfies."""

from __future__ import annotations

from decimal import Decimal
from itertools import accumulate
from typing import Literal, NamedTuple

from flint import fmpq, fmpq_poly

from afim.model.inputs import EVENTS, Input

_DIFFERENCE = fmpq_poly([1, -1])


class Rule(NamedTuple):
    """An input as a function of the sample's row t. Templates read these fields.

    `indicator(first, last, every)` is 1 at those rows, `ramp(first, last)` rises by 1 at each of them, and
    `trend(power, offset)` is (t + offset)^power. `periodic` and `listed` have `numbers` from row 1, and
    `sine(offset)` has its period there.
    """

    name: Literal["indicator", "ramp", "trend", "periodic", "listed", "sine"]
    integers: tuple[int, ...] = ()
    numbers: tuple[fmpq, ...] = ()

    @property
    def is_event(self) -> bool:
        return self.name in ("indicator", "ramp")

    @property
    def start(self) -> int:
        """The first row of an event, if that is before row 1; otherwise 1."""
        return min(self.integers[0], 1) if self.is_event else 1

    def recurrence(self) -> fmpq_poly:
        """A polynomial in the lag operator that annihilates the input before `start`."""
        if self.is_event:
            return fmpq_poly([1])
        if self.name == "trend":
            return _DIFFERENCE ** (self.integers[0] + 1)
        if self.name == "listed":
            return _DIFFERENCE
        period = len(self.numbers) if self.name == "periodic" else int(self.numbers[0].p)
        return 1 - fmpq_poly([1]).left_shift(period)

    def values(self, times: range) -> list[int] | list[fmpq]:
        """The values at consecutive rows. A sine, whose values are irrational, has `half_turns`."""
        name, integers, numbers = self
        if self.is_event:
            first, last, *every = integers
            start = min(first, times.start)
            steps = [0] * (times.stop - start)
            for t in range(first, min(last + 1, times.stop), *every):
                steps[t - start] = 1
            return (list(accumulate(steps)) if name == "ramp" else steps)[times.start - start :]
        if name == "trend":
            return [(t + integers[1]) ** integers[0] for t in times]
        return [numbers[(t - 1) % len(numbers) if name == "periodic" else max(t - 1, 0)] for t in times]

    def half_turns(self, times: range) -> list[fmpq]:
        """For a sine, the angles at these rows as multiples of π."""
        return [2 * (t + self.integers[0]) / self.numbers[0] for t in times]


def rule_of(given: Input, rows: int, length: int | None = None, skipped: int = 0) -> Rule:
    """The rule for the first `rows` of a sample. `length` and `skipped` are as in `Input.event_rows`."""
    if given.shape in EVENTS:
        event = given.event_rows(rows, length, skipped)
        if given.shape == "ramp":
            return Rule("ramp", (event.start, event.stop - 1))
        return Rule("indicator", (event.start, event.stop - 1, event.step))
    if given.shape == "trend":
        return Rule("trend", (given.power, skipped))
    # Only at a period of 4 are all the values of a sine rational.
    if cycle := tuple(map(fmpq, (1, 0, -1, 0))) if given.period == 4 else given.cycle:
        phase = skipped % len(cycle)
        return Rule("periodic", numbers=cycle[phase:] + cycle[:phase])
    if given.period:
        return Rule("sine", (skipped,), (given.period,))
    return Rule("listed", numbers=tuple(map(as_written, given.values[:rows])))


def as_written(value: float | fmpq) -> fmpq:
    """A float stands for its shortest decimal."""
    return value if isinstance(value, fmpq) else fmpq(*Decimal(repr(float(value))).as_integer_ratio())
