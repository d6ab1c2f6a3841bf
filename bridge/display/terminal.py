"""Render a report's blocks as text of a given width.

Rich is not used, because importing its tables takes longer than all the rest of `afim check`.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from itertools import zip_longest

from afim.display.blocks import Block, Code, Equation, Heading, Table, Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_COLOURS = {"good": "1;32", "bad": "1;31", "warning": "33", "note": "2", "heading": "1"}
_GAP = "  "

Painter = Callable[[str, str], str]


def printable(text: str) -> str:
    """Replace control characters, so that text from a file or an engine cannot control the terminal."""
    return _CONTROL.sub("\ufffd", text)


def render(blocks: Sequence[Block], width: int = 80, *, colour: bool = False) -> str:
    def paint(text: str, tone: str) -> str:
        return f"\x1b[{_COLOURS[tone]}m{text}\x1b[0m" if colour and tone in _COLOURS else text

    text = ""
    for previous, block in zip([None, *blocks], blocks, strict=False):
        separator = "" if previous is None else "\n" if isinstance(previous, Heading) else "\n\n"
        text += separator + _render_block(block, width, paint)
    return text


def _wrap(text: str, width: int, indent: str = "", hang: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(
        width, indent, indent + hang, break_long_words=False, break_on_hyphens=False
    )
    return [line for paragraph in printable(text).split("\n") for line in wrapper.wrap(paragraph) or [""]]


def _render_block(block: Block, width: int, paint: Painter) -> str:
    if isinstance(block, Heading):
        return paint("\n".join(_wrap(block.text, width)), "heading")
    if isinstance(block, Text):
        prefix, hang = ("Warning: ", "  ") if block.tone == "warning" else ("", "")
        return paint("\n".join(_wrap(prefix + block.text, width, hang=hang)), block.tone)
    if isinstance(block, Equation):
        return "\n".join([paint(printable(block.title), "heading"), *_wrap(block.text, width, "  ", "    ")])
    if isinstance(block, Code):
        return textwrap.indent(printable(block.text), "  ")
    return _render_table(block, width, paint)


def _render_table(table: Table, width: int, paint: Painter) -> str:
    """Wrap left-aligned columns to fit the width. Columns that still do not fit go in panels below."""
    rows = [[printable(cell).replace("\n", " ") for cell in row] for row in (table.header, *table.rows)]
    align = table.alignment()
    widths = [max(len(row[c]) for row in rows) for c in range(len(align))]
    for c in sorted(range(len(align)), key=lambda c: -widths[c]):
        excess = sum(widths) + len(_GAP) * (len(widths) - 1) - width
        if excess > 0 and align[c] == "l":
            longest_word = max((len(word) for row in rows for word in row[c].split()), default=0)
            widths[c] = min(widths[c], max(widths[c] - excess, longest_word, 20))

    panels = [[0]]
    for c in range(1, len(align)):
        if len(panels[-1]) > 1 and sum(widths[k] + len(_GAP) for k in panels[-1]) + widths[c] > width:
            panels.append([0])
        panels[-1].append(c)

    def lines(row: Sequence[str], columns: list[int]) -> str:
        cells = [[row[c]] if len(row[c]) <= widths[c] else _wrap(row[c], widths[c]) for c in columns]
        return "\n".join(
            _GAP.join(
                text.ljust(widths[c]) if align[c] == "l" else text.rjust(widths[c])
                for c, text in zip(columns, line, strict=True)
            ).rstrip()
            for line in zip_longest(*cells, fillvalue="")
        )

    return "\n\n".join(
        "\n".join([paint(lines(rows[0], columns), "heading"), *(lines(row, columns) for row in rows[1:])])
        for columns in panels
    )
