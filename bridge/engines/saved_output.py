"""Extraction of scripts' output from a file saved by a terminal, a notebook or a batch system.

This removes escape codes, prompts and line wrapping. The entries are then parsed by `transcript`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

_ESCAPES = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[=>]|\(B)|[\x00-\x08\x0e-\x1f]"
)
# No continuation of a wrapped row can start with one of these, so they are safe to remove.
_PROMPTS = re.compile(
    r"""(?:\s*+(?:
        \d{4}-\d\d-\d\d[T\ ][\d:.,]+Z?\s | \d+:(?:\s|$)            # a log's time; srun's task
      | (?:During\ evaluation\ of\ )?In\ ?\[\d+\]:=? | \(%[io]\d+\)   # Wolfram and IPython; Maxima
      | octave(?:[\w.-]*)(?::\d+)?> | >+ | \.\.\.:?                   # Octave; R, Python, Wolfram's wrap
      | \#\#\s | \#>                                                  # knitr
    ))*+(?:[\s+]*(?=AFIM\ ))?""",
    re.VERBOSE,
)
_MARK = re.compile(r"AFIM (SCRIPT|MODEL|ENGINE|VALUES|BEGIN|END|UNSUPPORTED)\b")
# A Wolfram kernel that prints in InputForm puts each string in quotes.
_QUOTED_MARK = re.compile(r'"AFIM (?:SCRIPT [\w-]+ [\w-]+|BEGIN[ "]+\d+[ "]+\d+)"?')
_VERDICT_LINES = ("determinant:", "verdict:")
_LINE_BREAK = re.compile(r"\s+|[\\#]\s*$")  # Wolfram and Maxima end a broken line with one of these


@dataclass(frozen=True)
class SavedOutput:
    """One script's output. `marks` maps the keyword of each `AFIM` line to the rest of that line.

    `heading` is the line of labels above the result, without spaces. `output` is the result as the script
    printed it, or all the text if there is no complete result. `text` also has what stands before and after.
    `determinant` is the printed value, in lines without spaces, up to the `verdict`. Both may be empty.
    """

    marks: dict[str, str]
    heading: str
    output: str
    text: str
    determinant: tuple[str, ...]
    verdict: str


def saved_outputs(text: str) -> list[SavedOutput]:
    """Each script's output, in order. Scripts of afim 0.1.0 print no marks but those around the result."""
    outputs: list[list[str]] = [[]]
    marks: set[str] = set()
    lines = [_PROMPTS.sub("", raw, count=1).strip() for raw in _ESCAPES.sub("", text).splitlines()]
    if any(map(_QUOTED_MARK.fullmatch, lines)):
        lines = [line.replace('"', "").strip() for line in lines]
    for line in lines:
        mark = match[1] if (match := _MARK.match(line)) else None
        if mark in marks or (mark == "SCRIPT" and marks):  # the previous output was cut short
            outputs.append([])
            marks = set()
        if line:
            outputs[-1].append(line)
        if mark:
            marks.add(mark)
        if mark in ("END", "UNSUPPORTED"):
            outputs.append([])
            marks = set()
    parsed = []
    for output, following in zip(outputs, [*outputs[1:], []], strict=True):
        length = _trailer_length(following)
        parsed.append(_parse_output(output, following[:length]))
        del following[:length]
    return [saved for saved in parsed if saved.marks]


def _trailer_length(lines: list[str]) -> int:
    """How many of the lines after a result belong to it: those up to its verdict, or all if none follows."""
    first_mark = next((k for k, line in enumerate(lines) if _MARK.match(line)), None)
    if first_mark is None:
        return len(lines)
    return max((k + 1 for k in range(first_mark) if lines[k].startswith(_VERDICT_LINES)), default=0)


def _parse_output(lines: list[str], trailer: list[str]) -> SavedOutput:
    text = "\n".join([*lines, *trailer])
    start, end = (
        next((k for k, line in enumerate(trailer) if line.startswith(word)), len(trailer))
        for word in _VERDICT_LINES
    )
    determinant = tuple(_LINE_BREAK.sub("", line.removeprefix("determinant:")) for line in trailer[start:end])
    verdict = trailer[end].removeprefix("verdict:").strip() if end < len(trailer) else ""
    positions = {match[1]: k for k, line in enumerate(lines) if (match := _MARK.match(line))}
    marks = {name: lines[k].removeprefix(f"AFIM {name}").strip() for name, k in positions.items()}
    if "VALUES" in marks:
        rows = _unwrapped_rows([marks["VALUES"], *lines[positions["VALUES"] + 1 :]])
        marks["VALUES"] = rows[0] if rows else ""
    first = positions.get("BEGIN", len(lines))
    headings = [
        k for k, line in enumerate(lines[:first]) if line.startswith(("parameters: ", "variance, pi *"))
    ]
    heading = "".join(_LINE_BREAK.sub("", line) for line in lines[headings[-1] : first]) if headings else ""
    if "BEGIN" in marks and "END" in marks:
        lines = [lines[first], *_unwrapped_rows(lines[first + 1 :]), lines[-1]]
    return SavedOutput(marks, heading, "\n".join(lines), text, determinant, verdict)


def _unwrapped_rows(lines: list[str]) -> list[str]:
    """The bracketed rows, each joined into one line. Input echoed between them is dropped."""
    rows: list[str] = []
    parts: list[str] = []
    for line in lines:
        if parts or line.startswith("["):
            parts.append(_LINE_BREAK.sub("", line))
            if line.endswith("]"):
                rows.append("".join(parts))
                parts = []
    return rows
