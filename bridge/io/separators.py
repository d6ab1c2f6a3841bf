"""What separates a file's fields: one decision, in which every reading is weighed against the whole file.

The reading that makes numbers and dates of the most digits wins. Where others come close, as they do for
`12,5` and `1 234`, the one with the fewest objections wins; if that leaves two, the user is asked.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from afim.errors import DataError, quoted
from afim.io.choices import ONE_COLUMN, SEPARATORS
from afim.io.dates import is_date
from afim.io.numbers import is_number, read_number, shapes

_CLOSE = 0.9  # of the best reading's digits
# Characters of distinct shapes. Only files of long lines have more, and they leave no doubt.
_WEIGHED = 100_000
_WORD = re.compile(r"[^\W\d_]{2}")
_NAMES = {character: name for name, character in SEPARATORS.items()}


class _Reading(NamedTuple):
    separator: str
    rows: list[list[str]]
    """The fields of each shape of line."""
    width: int
    digits: int


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The fields of each line, taken alone."""
    for line in lines:
        line = line.replace("\t", " ").strip(" ") if separator == " " else line
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
        yield [field.strip() for field in fields]


def choose_separator(lines: Sequence[str], comment: str, mark: str | None, source: str) -> str:
    """`lines` are blank where a comment stood. The `comment` just above them may be a header."""
    shaped = shapes(lines)
    counts = _weighed(shaped)
    readings: list[_Reading] = []
    for separator in SEPARATORS.values():
        if separator == ONE_COLUMN or any(separator in shape for shape in counts):
            reading = _reading(separator, counts, mark)
            if all(reading.rows != other.rows for other in readings):
                readings.append(reading)
    best = max(reading.digits for reading in readings)
    close = [reading for reading in readings if reading.digits >= _CLOSE * best]
    if mark == ",":  # then a comma separates only where nothing else will do
        close = [one for one in close if one.separator != "," and one.digits == best] or close
    if len(close) == 1 or not best:
        return close[0].separator

    first = next(k for k, shape in enumerate(shaped) if shape in counts)
    heading = next((line for line in reversed(lines[:first]) if line.strip()), "")
    body = list(islice((line for line, shape in zip(lines, shaped, strict=True) if shape in counts), 50))
    against = [sum(_objections(reading, close, heading, comment, body)) for reading in close]
    left = [reading for reading, count in zip(close, against, strict=True) if count == min(against)]
    if len(left) > 1:
        raise DataError(_question(lines, shaped, list(counts), left, source))
    return left[0].separator


def _weighed(shaped: Sequence[str]) -> dict[str, int]:
    """How often each shape of line occurs. Lines with words are titles, unless they hold most digits."""
    counts = {shape: count for shape, count in Counter(shaped).most_common() if _digits(shape)}
    plain = {shape: count for shape, count in counts.items() if not _WORD.search(shape)}
    held = [sum(_digits(shape) * count for shape, count in some.items()) for some in (plain, counts)]
    kept, size = {}, 0
    for shape, count in (plain if 2 * held[0] >= held[1] else counts).items():
        kept[shape], size = count, size + len(shape)
        if size > _WEIGHED and len(kept) > 20:
            break
    return kept


def _digits(shape: str) -> int:
    return shape.count("1") + shape.count("0")


@lru_cache(maxsize=4096)
def _understood(field: str, mark: str | None) -> int:
    """The digits of a number or a date."""
    number = read_number(field, mark) if mark else is_number(field)
    return _digits(field) if number or is_date(field) else 0


def _reading(separator: str, counts: Mapping[str, int], mark: str | None) -> _Reading:
    rows = list(split(counts, separator))
    found = []
    widths: Counter[int] = Counter()
    for (shape, count), fields in zip(counts.items(), rows, strict=True):
        # Spaces are also what stands between words, so they do not separate a line that holds better.
        rivalled = (
            separator == " "
            and '"' not in shape
            and any(re.search("[,;|]", field) and not _understood(field, mark) for field in fields)
        )
        found.append(0 if rivalled else count * sum(_understood(field, mark) for field in fields))
        widths[len(fields)] += found[-1]
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    # Fields may be left off the end of a line, but a few lines cannot add a column to a file of one.
    digits = sum(some for some, fields in zip(found, rows, strict=True) if width > 1 or not any(fields[1:]))
    return _Reading(separator, rows, width, digits)


def _objections(
    reading: _Reading, close: Sequence[_Reading], heading: str, comment: str, body: Sequence[str]
) -> Iterator[bool]:
    separator, rivals = reading.separator, [other for other in close if other is not reading]
    yield any(other.digits > reading.digits for other in rivals)
    if separator == ONE_COLUMN:
        yield any(_heads(heading or comment, other, body[0]) for other in rivals)
        yield any(_counts_rows(body, other.separator) for other in rivals)
        return
    yield any(len(fields) != reading.width for fields in reading.rows)
    yield bool(heading) and len(_names(heading, separator)) < reading.width
    if separator in ", ":  # 11,04 and 11 037
        yield any(re.match(r"0\d", field) for fields in reading.rows for field in fields[1:])
    if separator == " ":
        yield any(other.separator == "\t" for other in rivals)


def _names(heading: str, separator: str) -> list[str]:
    """A comma in brackets, or between digits, is part of a name: `Sales (net, in 1,000)`."""
    return next(split([re.sub(r"\(.*?\)|\[.*?\]|\d,\d{3}\b", "x", heading)], separator), [])


def _heads(heading: str, reading: _Reading, line: str) -> bool:
    """Whether a heading is separated just as the lines are. Words are spaced in any case."""
    separator = reading.separator
    alike = (f"{separator} " in heading) == (f"{separator} " in line)
    names = _names(heading, separator)
    return separator != " " and alike and len(names) == reading.width and bool(names[-1])


def _counts_rows(body: Sequence[str], separator: str) -> bool:
    """Whether the first fields are row numbers or years."""
    leading = [fields[0] for fields in split(body, separator)]
    if len(leading) < 3 or not all(field.isdecimal() and len(field) < 20 for field in leading):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(leading)]
    usual, count = Counter(steps).most_common(1)[0]
    return all(step * usual > 0 for step in steps) and count >= 0.75 * len(steps)


def _question(
    lines: Sequence[str], shaped: Sequence[str], weighed: Sequence[str], left: Sequence[_Reading], source: str
) -> str:
    doubtful = {shape for shape, a, b in zip(weighed, left[0].rows, left[1].rows, strict=True) if a != b}
    row = next(row for row, shape in enumerate(shaped) if shape in doubtful)
    ways = [
        f"--separator {_NAMES[reading.separator]} to read it as "
        + " and ".join(map(quoted, next(split([lines[row]], reading.separator))[:4]))
        for reading in left
    ]
    return f"{source}, line {row + 1}: {quoted(lines[row].strip())} is ambiguous: give {', or '.join(ways)}"
