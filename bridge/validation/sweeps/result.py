"""The result of `afim.sweep`: its counts, records, report and chart."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from afim.display import Block, Result, Text
from afim.display.figures import save_figure
from afim.errors import InputError
from afim.files import StrPath
from afim.validation.comparison.reproducers.search import (
    reproducer_blocks,
)
from afim.validation.sweeps.designs import Designs
from afim.validation.sweeps.grids import Grid
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.record_file import RecordFile
from afim.validation.sweeps.summary import SweepSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from afim.validation.numerical.functions import UserFunction


class Sweep(Result):
    """The summary of a finished sweep. Iterating it reads the records back, one at a time.

    `resumed` is the number of records that the output file already held. `reproducers` is as in
    `Comparison`.
    """

    def __init__(
        self,
        plan: Plan,
        grid: Grid | None,
        record_file: RecordFile,
        summary: SweepSummary,
        resumed: int,
        function: UserFunction | None = None,
        designs: Designs | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._designs, self._notes = designs, list(notes)
        self._plan = plan
        self._grid = grid
        self._record_file = record_file
        self._counts = summary
        self._function = function
        self.resumed = resumed
        self.reproducers: list[dict[str, Any]] = []

    def __len__(self) -> int:
        return self._record_file.size

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return itertools.islice(self._record_file.records(), len(self))

    @property
    def counts(self) -> dict[str, int]:
        """How many records have each status: ok, outside, invalid, timeout, error and differ."""
        return dict(self._counts.statuses)

    @property
    def agree(self) -> bool | None:
        """Whether at least two exact runs finished on every compared model, and all runs agree.

        With `against`, the function must agree too. None if no model was compared.
        """
        outcomes = [self._counts.agreeing == self._counts.compared] if self._counts.compared else []
        outcomes += [self.against["agrees"]] if self.against else []
        return all(outcomes) if outcomes else None

    @property
    def against(self) -> dict[str, Any] | None:
        """How the function fared: whether it `agrees` everywhere, its fewest `correct_digits`, and the
        `ranking` of the ten models on which it loses most, each with its `condition_number` and `definition`.
        """
        return self._function.to_dict() if self._function else None

    def plot(self, path: StrPath | None = None) -> Figure:
        """Plot a grid with two axes: the valid region, the standard errors and the singular curve.

        A sweep of designs has their power against the units and the rows instead. The figure is saved if a
        `path` is given.
        """
        from afim.validation.sweeps.chart import plot_grid
        from afim.validation.sweeps.design_report import MAX_RECORDS, plot_designs

        if self._designs and len(self) > MAX_RECORDS:
            raise InputError(
                f"a chart shows at most {MAX_RECORDS:,} designs, and this sweep has {len(self):,}"
            )
        figure = (
            plot_designs(self._designs, list(self))
            if self._designs
            else plot_grid(self._grid, self._plan, self)
        )
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_dict(self) -> dict[str, Any]:
        keys = self._grid.symbolic_model()._summary() if self._grid else {}
        path = self._record_file.path
        keys |= {
            "models": len(self),
            "resumed": self.resumed,
            "output": path and str(path),
            "quantity": self._plan.quantity,
            "agree": self.agree,
            "against": self.against,
            "reproducers": self.reproducers,
            "level": self._designs and self._designs.level,
            "notes": self._notes,
        }
        return keys | self._counts.to_dict()

    def _blocks(self, full: bool = False) -> list[Block]:
        blocks = self._grid.symbolic_model()._blocks()[:1] if self._grid else []
        blocks += self._counts.blocks("design" if self._designs and self._designs.axes else "model")
        if self._designs:
            from afim.validation.sweeps.design_report import MAX_RECORDS, design_blocks

            blocks += design_blocks(self._designs, list(itertools.islice(self, MAX_RECORDS)), full)
        blocks += [Text(note, "note") for note in self._notes]
        blocks += self._function.blocks() if self._function else []
        blocks += reproducer_blocks(self.reproducers)
        if path := self._record_file.path:
            earlier = f"; {self.resumed:,} were there from an earlier run" if self.resumed else ""
            blocks.append(Text(f"The records are in {path}{earlier}.", "note"))
        return blocks
