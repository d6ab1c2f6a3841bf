"""Detection of the field separator of a text file.

Each candidate is scored by the number of digits that end up in valid numbers and dates. Among candidates
with nearly the best score, as for `12,5` and `1 234`, the one with the fewest objections (uneven rows, a
header that does not match, and so on) is chosen. A tie is an error that asks for `--separator`.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from afim.errors import DataError, quoted
from afim.io.options import NO_SEPARATOR, SEPARATORS
from afim.io.parsing.dates import is_date
from afim.io.parsing.numbers import DecimalMark, digit_patterns, is_counter, is_number, parse_number

_CLOSE_FRACTION = 0.9  # of the best score
# Only files with long lines have more characters in distinct patterns, and their separator is obvious.
_MAX_SAMPLE_CHARACTERS = 100_000
_WORD = re.compile(r"[^\W\d_]{2}")
_SEPARATOR_NAMES = {character: name for name, character in SEPARATORS.items()}


class _Candidate(NamedTuple):
    separator: str
    rows: list[list[str]]
    """The fields of each distinct digit pattern of a line."""
    width: int
    digits: int


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip(" ")
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        fields = [line]
    return [field.strip() for field in fields]


def detect_separator(lines: Sequence[str], comment: str, mark: DecimalMark | None, source: str) -> str:
    """Return the separator of `lines`, whose comments are blanked. The `comment` above may be a header."""
    patterns = digit_patterns(lines)
    counts = _count_patterns(patterns)
    candidates: list[_Candidate] = []
    for separator in SEPARATORS.values():
        if separator == NO_SEPARATOR or any(separator in pattern for pattern in counts):
            candidate = _score_separator(separator, counts, mark)
            if all(candidate.rows != other.rows for other in candidates):
                candidates.append(candidate)
    best = max(candidate.digits for candidate in candidates)
    close = [candidate for candidate in candidates if candidate.digits >= _CLOSE_FRACTION * best]
    if mark == ",":  # with decimal commas, a comma is the separator only if no other scores best
        close = [other for other in close if other.separator != "," and other.digits == best] or close
    if len(close) == 1 or not best:
        return close[0].separator

    first = next(k for k, pattern in enumerate(patterns) if pattern in counts)
    header = next((line for line in reversed(lines[:first]) if line.strip()), "")
    body = [line for line, pattern in zip(lines, patterns, strict=True) if pattern in counts][:50]
    penalties = [sum(_objections(candidate, close, header, comment, body)) for candidate in close]
    tied = [candidate for candidate, count in zip(close, penalties, strict=True) if count == min(penalties)]
    if len(tied) > 1:
        splits = zip(counts, tied[0].rows, tied[1].rows, strict=True)
        ambiguous = {pattern for pattern, one, other in splits if one != other}
        row = next(row for row, pattern in enumerate(patterns) if pattern in ambiguous)
        advice = ", or ".join(_suggest_separator(lines[row], candidate.separator) for candidate in tied)
        raise DataError(f"{source}, line {row + 1}: {quoted(lines[row].strip())} is ambiguous: give {advice}")
    return tied[0].separator


def _count_patterns(patterns: Sequence[str]) -> dict[str, int]:
    """Count each digit pattern. Lines with words are left out as titles, unless they hold most digits."""
    counts = {pattern: count for pattern, count in Counter(patterns).most_common() if _count_digits(pattern)}
    wordless = {pattern: count for pattern, count in counts.items() if not _WORD.search(pattern)}
    digits = {pattern: _count_digits(pattern) * count for pattern, count in counts.items()}
    if 2 * sum(digits[pattern] for pattern in wordless) >= sum(digits.values()):
        counts = wordless
    kept, size = {}, 0
    for pattern, count in counts.items():
        kept[pattern], size = count, size + len(pattern)
        if size > _MAX_SAMPLE_CHARACTERS and len(kept) > 20:
            break
    return kept


def _count_digits(pattern: str) -> int:
    return pattern.count("1") + pattern.count("0")


@lru_cache(maxsize=4096)
def _parsed_digits(field: str, mark: DecimalMark | None) -> int:
    """Count the digits of a field that is a number or a date; any other field scores 0."""
    number = parse_number(field, mark) if mark else is_number(field)
    return _count_digits(field) if number or is_date(field) else 0


def _score_separator(separator: str, counts: Mapping[str, int], mark: DecimalMark | None) -> _Candidate:
    rows = [split_line(pattern, separator) for pattern in counts]
    scores = []
    widths: Counter[int] = Counter()
    for (pattern, count), fields in zip(counts.items(), rows, strict=True):
        # Spaces also occur between words, so they score nothing in a line that has another separator.
        has_other_separator = (
            separator == " "
            and '"' not in pattern
            and any(re.search("[,;|]", field) and not _parsed_digits(field, mark) for field in fields)
        )
        parsed = 0 if has_other_separator else sum(_parsed_digits(field, mark) for field in fields)
        scores.append(count * parsed)
        widths[len(fields)] += scores[-1]
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    # Fields may be left off the end of a line, but a few lines cannot add a column to a file of one.
    digits = sum(score for score, row in zip(scores, rows, strict=True) if width > 1 or not any(row[1:]))
    return _Candidate(separator, rows, width, digits)


def _objections(
    candidate: _Candidate, close: Sequence[_Candidate], header: str, comment: str, body: Sequence[str]
) -> Iterator[bool]:
    """Yield, for each kind of evidence against a candidate, whether it applies."""
    separator, rivals = candidate.separator, [other for other in close if other is not candidate]
    yield any(other.digits > candidate.digits for other in rivals)
    if separator == NO_SEPARATOR:
        yield any(_header_matches(header or comment, other, body[0]) for other in rivals)
        yield any(_starts_with_counter(body, other.separator) for other in rivals)
        return
    yield any(len(fields) != candidate.width for fields in candidate.rows)
    yield bool(header) and len(_header_names(header, separator)) < candidate.width
    if separator in ", ":  # a leading zero, as in 11,04 or 11 037, continues a number
        yield any(re.match(r"0\d", field) for fields in candidate.rows for field in fields[1:])
    if separator == " ":
        yield any(other.separator == "\t" for other in rivals)


def _header_names(header: str, separator: str) -> list[str]:
    """Split a header. A comma in brackets or between digits is part of a name: `Sales (net, in 1,000)`."""
    return split_line(re.sub(r"\(.*?\)|\[.*?\]|\d,\d{3}\b", "x", header), separator)


def _header_matches(header: str, candidate: _Candidate, line: str) -> bool:
    """Whether a header splits like the data. Spaces are no evidence, since any title has them."""
    separator = candidate.separator
    alike = (f"{separator} " in header) == (f"{separator} " in line)
    names = _header_names(header, separator)
    return separator != " " and alike and len(names) == candidate.width and bool(names[-1])


def _starts_with_counter(body: Sequence[str], separator: str) -> bool:
    """Whether the first fields are row numbers or years."""
    leading = [split_line(line, separator)[0] for line in body]
    are_whole = len(leading) > 2 and all(field.isdecimal() and len(field) < 20 for field in leading)
    return are_whole and is_counter(list(map(int, leading)))


def _suggest_separator(line: str, separator: str) -> str:
    fields = " and ".join(map(quoted, split_line(line, separator)[:4]))
    return f"--separator {_SEPARATOR_NAMES[separator]} to read it as {fields}"
