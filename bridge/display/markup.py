"""Render a report's blocks as HTML, for notebooks and pages. Every string is escaped."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from afim.display.blocks import Block, Code, Equation, Heading, Table, Text


def render(blocks: Sequence[Block]) -> str:
    return "\n".join(map(_render_block, blocks))


def _render_block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h3>{escape(block.text)}</h3>"
    if isinstance(block, Text):
        text = escape(block.text).replace("\n", "<br>")
        if block.tone == "warning":
            text = f"<strong>Warning:</strong> {text}"
        elif block.tone in ("good", "bad"):
            text = f"<strong>{text}</strong>"
        return f'<p class="{block.tone}">{text}</p>'
    if isinstance(block, Equation):
        return (
            f'<p class="model"><strong>{escape(block.title)}</strong></p>'
            f'<pre class="equation" style="white-space:pre-wrap">{escape(block.text)}</pre>'
        )
    if isinstance(block, Code):
        return f"<pre><code>{escape(block.text)}</code></pre>"
    return _render_table(block)


def _render_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ({"l": "left", "r": "right"}[letter] for letter in table.alignment())
        content = "".join(
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{content}</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    return (
        '<div class="table" style="overflow-x:auto">'
        f"<table><thead>{row(table.header, 'th')}</thead><tbody>{body}</tbody></table></div>"
    )
