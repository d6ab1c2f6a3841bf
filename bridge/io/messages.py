"""Phrases that the reader's notes and error messages share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeAlias

RowTerm: TypeAlias = Literal["line", "row", "column"]
"""What holds one observation in the source: a line of text, a row, or a column of a wide table."""


def series_term(row_term: RowTerm) -> str:
    """Return the word for what holds one series in the source."""
    return "row" if row_term == "column" else "column"


def plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def abridged_list(items: Sequence[object]) -> str:
    """List the first five items and count the rest."""
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return ", ".join(map(str, items[:5])) + more


def describe_lines(row_term: RowTerm, lines: Sequence[int]) -> str:
    """Return a phrase such as `lines 3 to 9` or `rows 2, 7` for increasing line numbers."""
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"{row_term}s {lines[0]} to {lines[-1]}"
    return f"{plural(row_term, len(lines))} {abridged_list(lines)}"
