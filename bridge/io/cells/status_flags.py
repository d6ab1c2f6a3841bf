"""Removal of the status flags that statistical offices print beside values, such as `21.4 p` or `: c`."""

from __future__ import annotations

import re

from afim.errors import quoted
from afim.io.cells.sheet import Row, Sheet
from afim.io.messages import describe_lines
from afim.io.parsing.dates import is_date
from afim.io.parsing.numbers import is_number

# Letters after a number must be Eurostat's flags, in their alphabetical order: `5 k` and `5 bn` are not 5.
_FLAGGED = re.compile(
    r"(?P<value>.{0,40}?\d|.{0,40}?[A-Za-z](?= *[\[(]))"
    r"(?: +(?=\w)(?:b?d?e?f?i?p?r?s?u?|n|z)| *(?:[\[(](?:[a-jln-z](?:, ?[a-z])*|note \d+)[\])] ?)+| ?[*†]+)"
    r"|(?P<gap>:) ?[a-z]{0,3}(?: ?[@|][a-z])?",
    re.IGNORECASE,
)


def remove_status_flags(sheet: Sheet) -> Sheet:
    """Return the sheet with each flagged number, period or missing value bare, and a note on them."""
    texts = {c for row in sheet.rows for c in row.cells if isinstance(c, str) and not c[-1:].isdigit()}
    bare = {}
    for text in texts - {":"}:
        match = _FLAGGED.fullmatch(text)
        if match and (match["gap"] or is_number(match["value"]) or is_date(match["value"])):
            bare[text] = match["gap"] or match["value"]
    if not bare:
        return sheet
    flagged = [row for row in sheet.rows if not bare.keys().isdisjoint(row.cells)]
    example = next(cell for cell in flagged[0].cells if cell in bare)
    note = (
        f"Status flags were dropped in {describe_lines(sheet.row_term, [row.line for row in flagged])}: "
        f"{quoted(example)} was read as {'missing' if bare[example] == ':' else bare[example]}."
    )
    rows = [Row(line, [bare.get(cell, cell) for cell in cells]) for line, cells in sheet.rows]
    return sheet._replace(rows=rows, notes=(*sheet.notes, note))
