"""Splitting delimited or space-aligned text into rows of cells, with comment lines kept separately."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence

from afim.errors import DataError
from afim.io.cells.separator_detection import detect_separator, split_line
from afim.io.cells.sheet import Row, Sheet, check_size, trim_row
from afim.io.options import ReadOptions

_SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#|%|//|!)")
_TRAILING_COMMENT = re.compile(r'^([^"#]*\d)(?<![^\W\d_] \d)\s+# .*')


def read_delimited_text(text: str, source: str, options: ReadOptions) -> Sheet:
    check_size(source, text.count("\n"))
    lines, separator = text.split("\n"), options.separator
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    comments = _find_comments(lines)
    if options.header in comments:
        lines[options.header - 1] = comments.pop(options.header)
    for line in comments:
        lines[line - 1] = ""
    if " # " in text:
        lines = [_TRAILING_COMMENT.sub(r"\1", line) for line in lines]
    if separator is None:
        top = max((options.header or 0) - 1, 0)
        first = next((line for line, content in enumerate(lines, 1) if content.strip()), 0)
        above = [comment for line, comment in comments.items() if line < first and comment]
        separator = detect_separator([""] * top + lines[top:], "".join(above[-1:]), options.decimal, source)
    fields = sum(len(line.split()) for line in lines) if separator == " " else text.count(separator)
    check_size(source, fields)

    rows = [row for row in _split_rows(lines, separator, source) if row.line not in comments]
    unaligned_lines: frozenset[int] = frozenset()
    if separator == " ":
        rows, unaligned_lines = _align_short_rows(rows, lines)
    return Sheet(
        source,
        rows,
        separator,
        comments=[trim_row(line, _split_comment(comment, separator)) for line, comment in comments.items()],
        empty_field_lines=frozenset(
            row.line for row in rows if not row.cells and lines[row.line - 1].strip()
        ),
        unaligned_lines=unaligned_lines,
    )


def _find_comments(lines: Sequence[str]) -> dict[int, str]:
    """Map line numbers to comment text. Marks other than # must occur twice: `% change` is a header."""
    marked = {k: match for k, line in enumerate(lines, 1) if (match := _COMMENT.match(line))}
    marks = Counter(match[1] for match in marked.values())
    data_lines = (k for k, line in enumerate(lines, 1) if k not in marked and re.search(r"\d", line))
    if not marked or (first := next(data_lines, None)) is None:
        return {}
    return {
        k: lines[k - 1].strip().lstrip(match[1]).strip(" ")
        for k, match in marked.items()
        if (match[1] == "#" or marks[match[1]] > 1)
        # Among the data, ##### is a number that was too wide for its cell.
        and not (k > first and re.match(r"#{3,}(?:[,;\t|]|$)", lines[k - 1]) and any(lines[k:]))
    }


def _split_comment(comment: str, separator: str) -> list[str]:
    """Split a comment that may be a header. It may use spaces, whatever separates the data."""
    fields = split_line(comment, separator)
    return fields if len(fields) > 1 else split_line(comment, " ")


def _split_rows(lines: Sequence[str], separator: str, source: str) -> list[Row]:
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
            is_missing_value = cells == [""] and '"' in lines[line - 1]
            rows.append(
                Row(line, [""]) if is_missing_value else trim_row(line, [cell.strip() for cell in cells])
            )
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{source}, line {line}: not a table: {error}") from error
    return rows


def _align_short_rows(rows: Sequence[Row], lines: Sequence[str]) -> tuple[list[Row], frozenset[int]]:
    """Assign the fields of short space-separated lines to columns by their right or left edges.

    Returns all the rows, and the numbers of the short lines that do not align with the full ones.
    """
    widths = Counter(len(row.cells) for row in rows if row.cells)
    width = max(widths, key=lambda width: (width * widths[width], width), default=0)
    short = {row.line: row for row in rows if 0 < len(row.cells) < width}
    full = [row for row in rows if len(row.cells) == width]

    def edges(row: Row, side: int) -> tuple[int, ...]:
        return tuple(match.span()[side] for match in re.finditer(r'"[^"]*"|\S+', lines[row.line - 1]))

    placed = {}
    for side in (1, 0) if short else ():
        sample = [edges(row, side) for row in full[:: len(full) // 200 + 1]]
        usual, count = Counter(sample).most_common(1)[0]
        if count < 0.75 * len(sample) or len(usual) != width:
            continue
        for line, row in short.items():
            row_edges = edges(row, side)
            if line not in placed and len(row_edges) == len(row.cells) and set(row_edges) <= set(usual):
                cells = dict(zip(row_edges, row.cells, strict=True))
                placed[line] = trim_row(line, [cells.get(edge, "") for edge in usual])
    return [placed.get(row.line, row) for row in rows], frozenset(short.keys() - placed.keys())
