"""The measurements of a benchmark, from which its tables and charts are built."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from datetime import UTC, datetime

from afim.validation.benchmarks.cells import TimingCell
from afim.validation.benchmarks.machine import describe_machine
from afim.validation.benchmarks.published import BenchmarkCase


class Timings:
    """The measured cells, by (model name, row, method). `labels` names the engine of each row."""

    def __init__(
        self, cases: list[BenchmarkCase], labels: dict[str, str], methods: list[str], quantity: str
    ) -> None:
        self._cases = cases
        self._labels = labels
        self._methods = methods
        self._cells: dict[tuple[str, str, str], TimingCell] = {}
        self._planned = len(cases) * len(labels) * len(methods)
        self._imported_rows: dict[str, str] = {}
        self.quantity = quantity
        self.date = datetime.now(UTC).isoformat(timespec="seconds")
        self.machine = describe_machine()

    @property
    def complete(self) -> bool:
        """Whether every cell was run; False after an interruption."""
        return sum(not cell.run.imported for cell in self._cells.values()) == self._planned

    def _backend_of(self, row: str) -> str:
        """The name under which the paper's timings for a row are listed."""
        return self._imported_rows.get(row, row.partition("@")[0])

    def _precedes_paper(self, row: str) -> bool:
        """Whether a row is the last of its backend, so that the paper's row comes next."""
        return (
            row == [other for other in self._labels if self._backend_of(other) == self._backend_of(row)][-1]
        )

    def _add_imported(self, case: BenchmarkCase, cell: TimingCell) -> None:
        """Add a cell from a transcript. Its row goes before the others of its backend."""
        self._cells[case.name, cell.row, cell.run.method] = cell
        self._imported_rows[cell.row] = cell.run.backend
        if cell.run.method not in self._methods:
            self._methods = [*self._methods, cell.run.method]
        if cell.row not in self._labels:
            rows = list(self._labels)
            same = (k for k, row in enumerate(rows) if self._backend_of(row) == cell.run.backend)
            rows.insert(next(same, 0), cell.row)
            self._labels = {row: self._labels.get(row, row) for row in rows}

    def _ordered_cells(self) -> Iterator[tuple[BenchmarkCase, TimingCell]]:
        for case, row, method in itertools.product(self._cases, self._labels, self._methods):
            if cell := self._cells.get((case.name, row, method)):
                yield case, cell

    def _timed_cells(self, case: BenchmarkCase) -> list[TimingCell]:
        return [cell for owner, cell in self._ordered_cells() if owner is case and cell.times]
