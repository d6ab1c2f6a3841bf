"""The output of a short script, rewritten in the grammar of `transcript`. Nothing in it is evaluated as code.

information of model <fingerprint> by <engine> in <seconds> s:
<label>: [<entry>, <entry>, …]       one row at a time, in square or curly brackets; the label is optional
determinant…
verdict: …
"""

from __future__ import annotations

import re
from collections.abc import Mapping

SHORT_HEADING = "information of model"
_OUTPUT = re.compile(
    rf"""^{SHORT_HEADING.replace(" ", "[ ]")}\ (?P<model>\w+)\ by\ (?P<engine>[^"']{{1,200}}?)
    [\s>]+in[\s>]+(?P<seconds>[0-9.eE+-]{{1,30}})[\s>]+s:\ *$
    (?P<rows>.*?)^(?=determinant)(?:determinant:(?P<determinant>.*?)^(?=verdict:))?""",
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)
_LABEL = re.compile(r"^[^\s:]+:", re.MULTILINE)
_ROW = re.compile(r"[\[{]([^][{}]*+)[\]}]")
_LINE_BREAK = re.compile(r"\\\r?\n>?|\n>|\s")  # Maxima and Wolfram kernels break long lines so
_NAME = re.compile(r"(?<![\w.])(?:\\\[[A-Za-z]+\]|[^\W\d])(?:\\\[[A-Za-z]+\]|\w)*+")


def marked_output(output: str, names: Mapping[str, str]) -> str:
    """The output with a full script's marks around each matrix, and with the symbols renamed by `names`."""

    def renamed(text: str) -> str:
        return _NAME.sub(lambda name: names.get(name[0], name[0]), _LINE_BREAK.sub("", text))

    def with_marks(match: re.Match[str]) -> str:
        text = renamed(_LABEL.sub("", match["rows"]))
        rows = _ROW.findall(text) or [text]  # Octave prints a 1 × 1 matrix as a scalar
        engine = " ".join(match["engine"].split())
        lines = [
            f"AFIM MODEL {match['model']} information",
            # A Wolfram kernel's $Version starts with its number.
            f"AFIM ENGINE {'Mathematica ' if engine[:1].isdigit() else ''}{engine}",
            f"AFIM BEGIN {len(rows)} {rows[0].count(',') + 1}",
            *(f"[{row}]" for row in rows),
            f"AFIM END {match['seconds']}",
        ]
        if match["determinant"]:
            lines.append(f"determinant: {renamed(match['determinant'])}")
        return "\n".join([*lines, ""])

    return _OUTPUT.sub(with_marks, output)
