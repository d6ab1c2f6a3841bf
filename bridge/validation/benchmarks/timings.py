"""The measurements of a benchmark, from which its tables and charts are built."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from afim.validation.benchmarks.cells import TimingCell
from afim.validation.benchmarks.machine import describe_machine
from afim.validation.benchmarks.published import BenchmarkCase


class Timings:
    """The measured cells, by (model name, backend, method). `labels` names each backend's engine."""

    def __init__(self, cases: list[BenchmarkCase], labels: dict[str, str], methods: list[str]) -> None:
        self._cases = cases
        self._labels = labels
        self._methods = methods
        self._cells: dict[tuple[str, str, str], TimingCell] = {}
        self.machine = describe_machine()

    @property
    def complete(self) -> bool:
        """Whether every cell was run; False after an interruption."""
        return len(self._cells) == len(self._cases) * len(self._labels) * len(self._methods)

    def _ordered_cells(self) -> Iterator[tuple[BenchmarkCase, TimingCell]]:
        for case, backend, method in itertools.product(self._cases, self._labels, self._methods):
            if cell := self._cells.get((case.name, backend, method)):
                yield case, cell

    def _timed_cells(self, case: BenchmarkCase) -> list[TimingCell]:
        return [cell for owner, cell in self._ordered_cells() if owner is case and cell.times]
