"""Finding the table among a sheet's titles, comments and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from afim.errors import DataError
from afim.io.dates import is_date
from afim.io.numbers import is_missing, is_number
from afim.io.rows import (
    after_a_lone_zero,
    heading,
    is_damaged,
    is_data,
    is_footer,
    is_pandas_header,
    is_remark,
    is_word,
    merit,
    shown,
    skipped,
)
from afim.io.sheets import Row, Sheet, check_size
from afim.io.tables import Table, kind_of

_LIKE_A_NUMBER = re.compile(r"\W*\d+(?:[.,]\d|\D?$)")


def table_in(sheet: Sheet, wanted: Sequence[str], line: int | None) -> Table:
    """The rows of data and their header, whose `line` may be given. Every other row is named in a note."""
    rows = [row for row in sheet.rows if row.cells]
    # Above a heading, an empty field is a blank row and not a missing value.
    rows[:-1] = [row for row, below in pairwise(rows) if row.cells != [""] or not is_word(below.cells[0])]
    if line and all(row.line != line for row in rows):
        raise DataError(f"{sheet.source}: --header {line}: there is nothing in that {sheet.word}")
    kinds = _kinds(sheet, [row for row in rows if row.line > (line or 0)] or rows)
    header, first = _start(sheet, rows, kinds, wanted, line)
    last = len(rows)
    while last > first + 1 and is_footer(rows[last - 1], rows[first], kinds):
        last -= 1
    again = [row for row in rows[first:last] if header and len(row.cells) > 1 and row.cells == header.cells]
    body = [row for row in rows[first:last] if row.cells != again[0].cells] if again else rows[first:last]
    if not body:
        raise DataError(f"{sheet.source}: has no data below its header")
    check_placed(sheet, body)
    if commented := header is None and line is None:
        header = _commented_header(sheet, body)
    names, body = _fitted(sheet, header, body)

    word, inside = sheet.word, range(body[0].line, body[-1].line)
    among = [*again, *(row for row in sheet.comments if row.line in inside)]
    notes = [
        *sheet.notes,
        *skipped(word, [row for row in rows[:first] if row is not header or not names], "above"),
        *skipped(word, sorted(among), "among"),
        *skipped(word, rows[last:], "below"),
        *(_doubts(word, header if names else None, body) if line is None else ()),
    ]
    width = max(len(names), *(len(row.cells) for row in body))
    return Table(
        sheet.source,
        names + [""] * (width - len(names)),
        [[row.cell(c) for row in body] for c in range(width)],
        [row.line for row in body],
        word,
        notes,
        continental=sheet.delimiter == ";",
        commented=commented and bool(names),
        blank=[row.line for row in sheet.rows if not row.cells and row.line in inside],
        hollow=sheet.hollow,
    )


def check_placed(sheet: Sheet, body: Sequence[Row]) -> None:
    """Refuse a line of which it is not known which fields it lacks. The last one simply stops."""
    for row in body[:-1] if sheet.loose else ():
        if row.line in sheet.loose and not (len(row.cells) == 1 and is_date(row.cells[0])):
            raise DataError(
                f"{sheet.source}, line {row.line}: has fewer fields than the others, and spaces do not show "
                f"which are missing; write NA for each: {shown(row)}"
            )


def _kinds(sheet: Sheet, rows: Sequence[Row]) -> dict[int, str]:
    """What each column holds, in the rows that have figures and are well below the top."""
    width = max((len(row.cells) for row in rows), default=0)
    check_size(sheet.source, len(rows), width)
    for step in (len(rows) // 200 + 1, 1):
        sample = [row for row in rows[::step] if any(map(is_number, row.cells))]
        kinds = {c: kind_of([row.cell(c) for row in sample[len(sample) // 4 :]]) for c in range(width)}
        if "number" in kinds.values():
            return kinds
    for column, name in enumerate(rows[0].cells if len(rows) > 1 else ()):
        if is_word(name) and all(is_missing(row.cell(column)) for row in rows[1:]):
            raise DataError(
                f"{sheet.source}, column {name}: has no values: all {len(rows) - 1:,} are missing"
            )
    found = f"; {sheet.word} {rows[-1].line} is {shown(rows[-1])}" if rows else ": it is empty"
    raise DataError(f"{sheet.source}: has no column of numbers{found}")


def _start(
    sheet: Sheet, rows: Sequence[Row], kinds: Mapping[int, str], wanted: Sequence[str], line: int | None
) -> tuple[Row | None, int]:
    """The header, and where the data start."""
    top = next((k for k, row in enumerate(rows) if row.line == line), None) if line else None
    after = _after_details(rows, kinds) if top is None else top + 1
    first = next((k for k in range(after, len(rows)) if is_data(rows[k], kinds)), after)
    if line == 0:
        return None, first
    if top is None and not first:
        return (rows[0], 1) if is_pandas_header(rows) else (None, 0)
    if top is None:
        blank = max(
            (row.line for row in sheet.rows if not row.cells and row.line < rows[first].line), default=0
        )
        width = max(c + 1 for c, kind in kinds.items() if kind != "empty")
        top = max(
            range(max(after - 1, 0), first),
            key=lambda k: (*merit(rows[k], wanted, width, near=rows[k].line > blank), k),
        )
    # Below the header only a row of units may be skipped; any other must be read, or refused.
    first = next((k for k in range(top + 1, first) if not is_remark(rows[k])), first)
    if (
        first < len(rows)
        and set(rows[first].cells) == {"-"}
        and all("-" not in r.cells for r in rows[first + 1 :])
    ):
        first += 1  # no units, in a file whose gaps are not written so
    if line is None and first < len(rows) and all(map(is_word, (row := rows[first]).cells)):
        raise DataError(
            f"{sheet.source}, {sheet.word} {row.line}: {shown(row)} is not a number; "
            f"if it is the header, give --header {row.line}"
        )
    return rows[top], first


def _after_details(rows: Sequence[Row], kinds: Mapping[int, str]) -> int:
    """The row below a header that follows a small table of details, such as a station's position; or 0."""
    figures = 0
    for k, (above, row) in enumerate(pairwise(rows[:100]), 1):
        figures += is_data(above, kinds)
        if figures > min(5, len(rows) // 5):
            break
        filled = sum(kind != "empty" for kind in kinds.values())
        heads = len(row.cells) >= filled > 1 and all(map(is_word, row.cells))
        if figures and heads and row.line > above.line + 1 and all(row.cells != r.cells for r in rows[:k]):
            return k + 1
    return 0


def _commented_header(sheet: Sheet, body: Sequence[Row]) -> Row | None:
    """One of the last two comments above the data, if it has a word for each column. Units may follow."""
    above = [row for row in sheet.comments if row.line < body[0].line and any(map(is_word, row.cells))]
    width = max(len(row.cells) for row in body[:100])
    if width == 1 == len(above):
        return Row(above[0].line, [" ".join(above[0].cells)])
    fitting = [
        row
        for row in above[-2:]
        if len(row.cells) == width
        and 2 * sum(map(is_word, row.cells)) >= width
        and not is_number(row.cells[-1])
    ]
    # A sentence ends in a stop, and a short one may have as many words by chance.
    fitting = [row for row in fitting if not str(row.cells[-1]).endswith((".", ":"))]
    return fitting[0] if len(fitting) > 1 and width > 3 else fitting[-1] if fitting else None


def _fitted(sheet: Sheet, header: Row | None, body: list[Row]) -> tuple[list[str], list[Row]]:
    """The names, and the rows, none of which has more fields."""
    names = [] if header is None else [heading(cell) for cell in header.cells]
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    extra, leading = usual - len(names), [str(row.cells[0]) for row in body[:3]]
    if names and extra > 0 and sheet.delimiter:
        counted = all(text.isdecimal() and len(text) < 9 for text in leading)
        if sheet.delimiter == " " and len(names) > 1 and is_date(" ".join(body[0].cells[: extra + 1])):
            body = [Row(line, [" ".join(cells[: extra + 1]), *cells[extra + 1 :]]) for line, cells in body]
            usual -= extra
        elif extra == 1 and counted and {int(b) - int(a) for a, b in pairwise(leading)} == {1}:
            names.insert(0, "")  # R gives row numbers and years no heading
    if len(names) == 1 < usual:
        names = []  # a title
    width = len(names) or usual
    for row in body if sheet.delimiter else ():
        if len(row.cells) > width:
            raise DataError(
                f"{sheet.source}, line {row.line}: has {len(row.cells)} fields, but "
                f"{'the header has' if names else 'most lines have'} {width}: {shown(row)}"
            )
    return names, body


def _doubts(word: str, header: Row | None, body: Sequence[Row]) -> list[str]:
    """A note on a first row that may be either a header or a value."""
    if header and len(header.cells) == 1:
        name = heading(header.cells[0])
        if is_damaged(name) or _LIKE_A_NUMBER.match(name):
            return [f"Took {word} {header.line}, {shown(header)}, for the header."]
    elif header is None and after_a_lone_zero(body) and all("." in str(row.cells[0]) for row in body[1:]):
        line = body[0].line
        return [f"Took the 0 in {word} {line} for an observation; if pandas wrote it, give --header {line}."]
    return []
