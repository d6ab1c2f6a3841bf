"""The blocks of a report. Their strings are plain text, which no renderer interprets as markup."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

Tone: TypeAlias = Literal["plain", "good", "bad", "warning", "note"]


class Heading(NamedTuple):
    text: str


class Text(NamedTuple):
    """A paragraph. One whose tone is `warning` is shown after the word "Warning:"."""

    text: str
    tone: Tone = "plain"


class Equation(NamedTuple):
    title: str
    text: str


class Code(NamedTuple):
    """Lines to be copied, which are never wrapped."""

    text: str


class Table(NamedTuple):
    """A table of text. `align` has `l` or `r` for each column; the default is `l` followed by all `r`."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""

    def alignment(self) -> str:
        return self.align or "l" + "r" * (len(self.header) - 1)

    def shortened(self, full: bool, most: int = 40) -> list[Block]:
        """The table as blocks. Unless `full`, one with more than `most` rows loses its middle rows."""
        if full or len(self.rows) <= most:
            return [self]
        rows = [*self.rows[: most // 2], ["…"] * len(self.header), *self.rows[-(most // 4) :]]
        note = f"{len(rows) - 1} of {len(self.rows):,} rows are shown; --full prints them all."
        return [self._replace(rows=rows), Text(note, "note")]


Block: TypeAlias = Heading | Text | Equation | Code | Table
