"""From delimited text to rows of cells, with its comments set aside."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence

from afim.errors import DataError
from afim.io.choices import Choices
from afim.io.separators import choose_separator, split
from afim.io.sheets import Row, Sheet, check_size, trimmed

_SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#|%|//|!)")
_REMARK = re.compile(r'^([^"#]*\d)(?<![^\W\d_] \d)\s+# .*')


def text_sheet(text: str, source: str, choices: Choices) -> Sheet:
    check_size(source, text.count("\n"), 1)
    lines, separator = text.split("\n"), choices.separator
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    comments = _comments(lines)
    if choices.header in comments:
        lines[choices.header - 1] = comments.pop(choices.header)
    for line in comments:
        lines[line - 1] = ""
    if " # " in text:
        lines = [_REMARK.sub(r"\1", line) for line in lines]
    if separator is None:
        top = max((choices.header or 0) - 1, 0)
        first = next((line for line, content in enumerate(lines, 1) if content.strip()), 0)
        above = [comment for line, comment in comments.items() if line < first and comment]
        separator = choose_separator([""] * top + lines[top:], "".join(above[-1:]), choices.decimal, source)
    fields = sum(len(line.split()) for line in lines) if separator == " " else text.count(separator)
    check_size(source, fields, 1)

    rows = [row for row in _rows(lines, separator, source) if row.line not in comments]
    loose: frozenset[int] = frozenset()
    if separator == " ":
        rows, loose = _aligned(rows, lines)
    return Sheet(
        source,
        rows,
        separator,
        comments=[trimmed(line, _fields(comment, separator)) for line, comment in comments.items()],
        hollow=frozenset(row.line for row in rows if not row.cells and lines[row.line - 1].strip()),
        loose=loose,
    )


def _comments(lines: Sequence[str]) -> dict[int, str]:
    """The text of each comment, by its line. One line that starts with % is a heading, as in `% change`."""
    marked = {k: found for k, line in enumerate(lines, 1) if (found := _COMMENT.match(line))}
    marks = Counter(found[1] for found in marked.values())
    plain = (k for k, line in enumerate(lines, 1) if k not in marked and re.search(r"\d", line))
    if not marked or (first := next(plain, None)) is None:
        return {}
    return {
        k: lines[k - 1].strip().lstrip(found[1]).strip(" ")
        for k, found in marked.items()
        if (found[1] == "#" or marks[found[1]] > 1)
        # Among the data, ##### is a number that was too wide for its cell.
        and not (k > first and re.match(r"#{3,}(?:[,;\t|]|$)", lines[k - 1]) and any(lines[k:]))
    }


def _fields(comment: str, separator: str) -> list[str]:
    """A header in a comment may be spaced, whatever separates the data."""
    fields = next(split([comment], separator))
    return fields if len(fields) > 1 else next(split([comment], " "))


def _rows(lines: Sequence[str], separator: str, source: str) -> list[Row]:
    reader = csv.reader(
        (line.replace("\t", " ").strip() + "\n" if separator == " " else line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > line:
                raise csv.Error("a quotation mark is never closed")
            # A lone "" is how a missing value is written in a file of one column.
            gap = cells == [""] and '"' in lines[line - 1]
            rows.append(Row(line, [""]) if gap else trimmed(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{source}, line {line}: not a table: {error}") from error
    return rows


def _aligned(rows: Sequence[Row], lines: Sequence[str]) -> tuple[list[Row], frozenset[int]]:
    """Spaces do not show which field a short line lacks, unless the columns are aligned.

    Returns the rows with their fields in place, and the lines for which that could not be done.
    """
    widths = Counter(len(row.cells) for row in rows if row.cells)
    width = max(widths, key=lambda width: (width * widths[width], width), default=0)
    short = {row.line: row for row in rows if 0 < len(row.cells) < width}
    full = [row for row in rows if len(row.cells) == width]

    def edges(row: Row, side: int) -> tuple[int, ...]:
        return tuple(found.span()[side] for found in re.finditer(r'"[^"]*"|\S+', lines[row.line - 1]))

    placed = {}
    for side in (1, 0) if short else ():
        sample = [edges(row, side) for row in full[:: len(full) // 200 + 1]]
        usual, count = Counter(sample).most_common(1)[0]
        for line, row in short.items() if count >= 0.75 * len(sample) and len(usual) == width else ():
            own = edges(row, side)
            if line not in placed and len(own) == len(row.cells) and set(own) <= set(usual):
                cells = dict(zip(own, row.cells, strict=True))
                placed[line] = trimmed(line, [cells.get(edge, "") for edge in usual])
    return [placed.get(row.line, row) for row in rows], frozenset(short.keys() - placed.keys())
