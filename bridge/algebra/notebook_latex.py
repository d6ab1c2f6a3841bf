"""LaTeX for notebooks: text, names, numbers and matrices, in commands that TeX, MathJax and KaTeX share."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from afim.algebra.formulas import is_name
from afim.algebra.latex import latex, symbol_latex
from afim.algebra.rational_functions import Scalar

_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\backslash{}",
    "^": r"\hat{}",
    "~": r"\sim{}",
    "<": "{<}",
    ">": "{>}",
    "|": "{|}",
    "`": r"\grave{}",
}
_TEXT_PIECE = re.compile(f"[^{re.escape(''.join(_ESCAPES))}]+|.")
_ITALIC_BOX = re.compile(r"\\mbox\{\\textit(\{[^{}]*\})\}")
_LINE_WIDTH = 90


def text_latex(text: str) -> str:
    """Any text, as it is. Special characters stand outside `\\text`, where renderers agree on them."""
    pieces = _TEXT_PIECE.findall(" ".join(text.split()))
    return "".join(_ESCAPES.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def paragraph_latex(text: str) -> list[str]:
    """Text in lines of a readable width, since math mode breaks none."""
    return list(map(text_latex, textwrap.wrap(text, _LINE_WIDTH)))


def name_latex(name: str, all_names: str = "") -> str:
    """An identifier as a mathematical symbol, and any other label, such as `ar.L1`, as text."""
    return _without_boxes(symbol_latex(name, all_names)) if is_name(name) else text_latex(name)


def value_latex(value: Scalar) -> str:
    return _without_boxes(latex(value)).replace(r"\frac", r"\dfrac")


def matrix_latex(rows: Sequence[Sequence[str]]) -> str:
    gap = r" \\[1.5ex] " if any(r"\dfrac" in cell for row in rows for cell in row) else r" \\ "
    return r"\begin{pmatrix} " + gap.join(" & ".join(row) for row in rows) + r" \end{pmatrix}"


def _without_boxes(text: str) -> str:
    """KaTeX has no `\\mbox`, and MathJax may print the commands inside one."""
    return _ITALIC_BOX.sub(r"\\mathit\1", text).replace(r"\mbox", r"\text")
