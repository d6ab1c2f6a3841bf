"""The output of a short script, rewritten in the grammar of `transcript`. Nothing in it is evaluated as code.

information, in <seconds> seconds:
[<entry>, <entry>, …]            one row at a time, in square or curly brackets
determinant…
verdict: …
"""

from __future__ import annotations

import re
from collections.abc import Mapping

_OUTPUT = re.compile(
    r"^information, in +([0-9.eE+-]{1,30}) +seconds: *$(.*?)^(?=determinant)", re.MULTILINE | re.DOTALL
)
_ROW = re.compile(r"[\[{]([^][{}]*+)[\]}]")
_LINE_BREAK = re.compile(r"\\\r?\n>?|\n>|\s")  # Maxima and Wolfram kernels break long lines so
_NAME = re.compile(r"(?<![\w.])(?:\\\[[A-Za-z]+\]|[^\W\d])(?:\\\[[A-Za-z]+\]|\w)*+")


def marked_output(output: str, names: Mapping[str, str]) -> str:
    """The output with marks around its matrix, if any, and with the symbols renamed by `names`."""

    def with_marks(match: re.Match[str]) -> str:
        text = _NAME.sub(lambda name: names.get(name[0], name[0]), _LINE_BREAK.sub("", match[2]))
        rows = _ROW.findall(text) or [text]  # Octave prints a 1 × 1 matrix as a scalar
        size = f"{len(rows)} {rows[0].count(',') + 1}"
        return "\n".join([f"AFIM BEGIN {size}", *(f"[{row}]" for row in rows), f"AFIM END {match[1]}", ""])

    return _OUTPUT.sub(with_marks, output)
